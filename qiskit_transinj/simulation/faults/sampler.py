"""Sparse sampling: draw the few faults of each shot, and never touch the rest of the circuit.

A fault of probability p is the same as a Poisson number of them, with mean −ln(1 − 2p)/2, since two
cancel. So a shot has a Poisson number of faults in all, each drawn by its share of the total. Shots
with one loud fault are discarded, and shots with at most one quiet fault are alike, so both are
only counted. So are shots with two loud faults, unless those fire the same alarms. The others are
drawn one by one.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaln, xlogy

from qiskit_transinj.compiled import compiled
from qiskit_transinj.resolver.heralded import Bits
from qiskit_transinj.resolver.states import Floats
from qiskit_transinj.simulation.faults import clusters
from qiskit_transinj.simulation.faults.error_model import ErrorModel
from qiskit_transinj.simulation.faults.rows import poisson_means

Counts = NDArray[np.int64]

_GUIDES_PER_FAULT = 8


class _Pool(NamedTuple):
    """Some faults, ready to be drawn from."""

    cumulative: Floats  # of the faults' shares
    guide: NDArray[np.int32]  # where in ``cumulative`` to start looking
    signatures: NDArray[np.uint64]  # XOR of a random word for each alarm
    starts: Counts  # The effects of fault k are columns[starts[k]:starts[k + 1]].
    columns: Counts


class FaultSampler:
    """Draws the shots that no alarm discards.

    Alarms are compared by 64-bit signatures, so a shot slips past them with probability 2⁻⁶⁴.

    Attributes:
        listed_share: An upper estimate of the share of shots that come back as rows of their own.
        faulty_share: The same, for the shots that come back with any fault.
    """

    def __init__(self, model: ErrorModel) -> None:
        self._width = model.effects.shape[1]
        signatures = clusters.signatures(model.alarms)
        # A fault that is more likely than not is a sure one, which is sometimes undone.
        sure = model.probabilities > 0.5
        self._sure_signature = np.bitwise_xor.reduce(signatures[sure])
        self._sure_effects = sure.astype(np.uint8) @ model.effects % 2
        chances = np.minimum(model.probabilities, 1 - model.probabilities)
        means = poisson_means(chances)

        def pool(chosen: NDArray[np.bool_]) -> tuple[_Pool, Floats]:
            members = np.flatnonzero(chosen & (means > 0))
            members = members[np.argsort(signatures[members], kind="stable")]
            effects, cumulative = model.effects[members], means[members].cumsum()
            total = cumulative[-1] if len(members) else 0.0
            cumulative /= total
            slots = _GUIDES_PER_FAULT * len(cumulative)
            guide = cumulative.searchsorted(np.arange(slots) / slots, side="right").astype(np.int32)
            indices = effects.indptr.astype(np.int64), effects.indices.astype(np.int64)
            return _Pool(cumulative, guide, signatures[members], *indices), _poisson(total)

        self._loud, self._loud_law = pool(model.loud)
        self._quiet, self._quiet_law = pool(~model.loud)
        # Faults with the same alarms are neighbours in the pool, and these are their bounds.
        last = np.flatnonzero(np.diff(self._loud.signatures, append=np.uint64(0)))
        self._bounds = np.append(0, self._loud.cumulative[last])
        silent = model.silence
        cancelled = 2 * abs(silent - self._loud_law[0])
        self.listed_share = min(1.0, cancelled + silent * self._quiet_law[2:].sum())
        self.faulty_share = min(1.0, cancelled + silent * self._quiet_law[1:].sum())

    def sample(self, shots: int, rng: np.random.Generator) -> tuple[Bits, Counts]:
        """Return rows of effects, and how many of ``shots`` have each."""
        by_loud = rng.multinomial(shots, self._loud_law)
        calm = pairs = 0
        if not self._sure_signature:
            (calm, _, pairs), by_loud[:3] = by_loud[:3].tolist(), 0
        longer = _draw(rng, self._loud, by_loud, self._sure_signature, self._width)
        cancelled = np.vstack([_effects(self._loud, self._pairs(pairs, rng), self._width), longer])
        by_quiet = rng.multinomial(len(cancelled), self._quiet_law)
        quiet = _draw(rng, self._quiet, by_quiet, np.uint64(0), self._width)
        cancelled ^= quiet[rng.permutation(len(quiet))]

        by_quiet = rng.multinomial(calm, self._quiet_law)
        (clean, single), by_quiet[:2] = by_quiet[:2].tolist(), 0
        several = _draw(rng, self._quiet, by_quiet, np.uint64(0), self._width)
        shares = np.diff(self._quiet.cumulative, prepend=0)
        singles = rng.multinomial(single, shares) if single else np.zeros(0, dtype=np.int64)
        seen = np.flatnonzero(singles)
        nothing = np.zeros((1, self._width), dtype=np.uint8)
        lone = _effects(self._quiet, seen[:, None], self._width)
        effects = np.vstack([nothing, lone, several, cancelled])
        ones = np.ones(len(several) + len(cancelled), dtype=np.int64)
        return effects ^ self._sure_effects, np.concatenate([[clean], singles[seen], ones])

    def _pairs(self, shots: int, rng: np.random.Generator) -> Counts:
        """Return the two faults of each silent one among ``shots`` shots with two loud faults."""
        shares = np.diff(self._bounds)
        counts = rng.multinomial(shots, np.append(shares**2, 0))[:-1]
        alike = np.repeat(np.arange(len(shares)), counts)[:, None]
        draws = self._bounds[alike] + shares[alike] * rng.random((len(alike), 2))
        return self._loud.cumulative[:-1].searchsorted(draws, side="right")


@compiled
def _effects(pool: _Pool, faults: Counts, width: int) -> Bits:
    """Return the sum of the effects of each row of ``faults``."""
    effects = np.zeros((len(faults), width), dtype=np.uint8)
    for row in range(len(faults)):
        for fault in faults[row]:
            for k in range(pool.starts[fault], pool.starts[fault + 1]):
                effects[row, pool.columns[k]] ^= 1
    return effects


def _poisson(mean: float) -> Floats:
    """Return the Poisson law, cut off where its tail is below 1e-20."""
    counts = np.arange(int(mean + 12 * mean**0.5) + 16)
    law = np.exp(xlogy(counts, mean) - mean - gammaln(counts + 1))
    return law / law.sum()


@compiled
def _draw(
    rng: np.random.Generator, pool: _Pool, shots: Counts, wanted: np.uint64, width: int
) -> Bits:
    """Draw ``shots[k]`` sets of k faults, and return the effects of those that sign as wanted."""
    cumulative, guide, signatures, starts, columns = pool
    chosen = np.empty(len(shots), dtype=np.int64)
    kept = [0] * 0  # For each kept shot: its faults, then −1.
    rows = 0
    for size in range(len(shots)):
        for _ in range(shots[size]):
            signature = np.uint64(0)
            for k in range(size):
                draw = rng.random()
                fault = np.int64(guide[int(draw * len(guide))])
                while cumulative[fault] <= draw:
                    fault += 1
                chosen[k] = fault
                signature ^= signatures[fault]
            if signature == wanted:
                for k in range(size):
                    kept.append(chosen[k])
                kept.append(-1)
                rows += 1
    # Handing these to _effects would make the whole sampler 6 to 16% slower.
    effects = np.zeros((rows, width), dtype=np.uint8)
    row = 0
    for entry in kept:
        if entry < 0:
            row += 1
        else:
            for k in range(starts[entry], starts[entry + 1]):
                effects[row, columns[k]] ^= 1
    return effects
