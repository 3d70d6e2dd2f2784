"""The frame engine: exact Pauli noise at any distance, with no state vector.

After the product state all is Clifford. Faults that pass unseen leave a *frame*: flips f of the
recorded trajectory, and a logical Pauli L. If the ideal trajectory is s, the experimenter sees
s ⊕ f and believes in its state, while the patch holds L·state(s).
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qiskit_transinj.injection.protocol import Injection
from qiskit_transinj.injection.rules import AcceptList
from qiskit_transinj.resolver.heralded import Bits, HeraldedStates, every_trajectory, row_keys
from qiskit_transinj.resolver.resolver import TOLERANCE
from qiskit_transinj.resolver.states import Floats
from qiskit_transinj.simulation.faults.error_model import error_model
from qiskit_transinj.simulation.faults.sampler import Counts, FaultSampler
from qiskit_transinj.simulation.noise.model import CircuitNoise
from qiskit_transinj.simulation.stats import InjectionStats, tally
from qiskit_transinj.simulation.stim_circuit import NUM_LOGICALS

# Sampling error is far larger than this, and few trajectories need more digits to meet it.
SAMPLING_TOLERANCE = 1e-4

_RARE_ERROR = 1e-5
_THRIFT = 1024
_MAX_TABLE_BITS, _MAX_SUMMED_BITS = 10, 12
_BYTES_AT_ONCE = 2**22
# A sweep makes an engine for each batch, and its other threads wait while it does.
_sampler = lru_cache(maxsize=4)(FaultSampler)


class Shots(NamedTuple):
    """Accepted shots: how many, the state that they hold, and what was heralded."""

    counts: NDArray
    actual: Floats
    heralded: HeraldedStates


class FrameScorer:
    """Finds what attempts with given frames come to.

    A frame is a row of the Stim circuit's observables: two logical flips, then f.
    """

    def __init__(self, injection: Injection, noise: CircuitNoise) -> None:
        self.injection = injection
        self._actual = injection.judge.resolver
        if noise.over_rotation:
            self._actual = injection.recipe.resolver(noise.actual_angle)
        self._rows_at_once = max(1, _BYTES_AT_ONCE // (injection.code.num_checks + 64))

    def table(self, max_bits: int) -> tuple[HeraldedStates, float] | None:
        """Return trajectories that stand for all accepted ones, and the log of how many each does.

        Return ``None`` if that would take more than 2^max_bits of them.
        """
        injection, accept = self.injection, self.injection.accept
        free = injection.code.num_checks - len(injection.fixed_checks)
        if injection.pauli_frame is not None:
            return injection.judge.reference, free * math.log(2)
        size = len(accept) if isinstance(accept, AcceptList) else 2**free
        return (injection.accepted_states(), 0.0) if size <= 2**max_bits else None

    def weigh(
        self, frames: Bits, weights: NDArray, table: tuple[HeraldedStates, float], tolerance: float
    ) -> Iterator[tuple[NDArray, Floats, Floats]]:
        """Yield, for a few frames at a time, their weights and what they make of the table.

        That is the chance of recording each of its trajectories, shape (frames, table), and the
        state then held, shape (frames, table, 3).
        """
        accepted, log_multiplicity = table
        frames, weights = _merge_equal(frames, weights)
        step = max(1, self._rows_at_once // max(1, len(accepted)))
        for start in range(0, len(frames), step):
            some = frames[start : start + step, None]
            ideal = accepted.trajectories ^ some[..., NUM_LOGICALS:]
            states = self._resolved(ideal.reshape(-1, ideal.shape[2]), tolerance)
            chances = np.exp(states.log_probability + log_multiplicity).reshape(ideal.shape[:2])
            held = states.bloch.reshape(*chances.shape, 3) * logical_signs(some)
            yield weights[start : start + step], chances, held

    def _resolved(self, trajectories: Bits, tolerance: float) -> HeraldedStates:
        """Resolve ``trajectories``. If a small code has fewer than that, resolve each once."""
        checks = trajectories.shape[1]
        if checks > _MAX_TABLE_BITS or len(trajectories) <= 2**checks:
            return self._actual.resolve_batch(trajectories, tolerance=tolerance)
        every, places = every_trajectory(checks, {}), 1 << np.arange(checks)[::-1]
        return self._actual.resolve_batch(every, tolerance=tolerance)[trajectories @ places]

    def expect(
        self, frames: Bits, weights: Floats, shots: int, rng: np.random.Generator
    ) -> tuple[InjectionStats, float]:
        """Return sums over the frames, and the factor that makes them weighted expectations.

        They are over every trajectory if there are few enough, and otherwise over ``shots``.
        """
        if self.exact_table is not None:
            summed = self._summed(frames, weights, self.exact_table)
            return tally_shots(self.injection, summed), 1
        total = weights.sum()
        counts = rng.multinomial(shots, weights / total) if total else np.zeros(0, dtype=int)
        return tally_shots(self.injection, self.draw(frames, counts, rng)), total / shots

    @cached_property
    def exact_table(self) -> tuple[HeraldedStates, float] | None:
        """The table that :meth:`expect` sums over."""
        return self.table(_MAX_SUMMED_BITS)

    def _summed(
        self, frames: Bits, weights: Floats, table: tuple[HeraldedStates, float]
    ) -> Iterator[Shots]:
        for totals, chances, held in self.weigh(frames, weights, table, TOLERANCE):
            rows, columns = chances.nonzero()
            counts = totals[rows] * chances[rows, columns]
            yield Shots(counts, held[rows, columns], table[0][columns])

    def draw(self, frames: Bits, counts: Counts, rng: np.random.Generator) -> Iterator[Shots]:
        """Yield the accepted ones among ``counts[k]`` shots of each frame, sampled one by one."""
        ends = counts.cumsum()
        for start in range(0, counts.sum(), self._rows_at_once):
            shots = np.arange(start, min(start + self._rows_at_once, ends[-1]))
            some = frames[ends.searchsorted(shots, side="right")]
            ideal = self._actual.sample(len(some), rng, workers=1)
            recorded = ideal.trajectories ^ some[:, NUM_LOGICALS:]
            kept, heralded = self.injection.judge.trajectories(
                recorded, SAMPLING_TOLERANCE, ideal.log_probability
            )
            held = (ideal.bloch * logical_signs(some))[kept]
            # The same trajectory of the same input is the same state, whatever the rounding.
            if self._actual is self.injection.judge.resolver:
                same = ~some[kept].any(axis=1)
                held[same] = heralded.bloch[same]
            yield Shots(np.ones(len(held), dtype=np.int64), held, heralded)


class FrameEngine:
    """Samples attempts of ``injection``. The options are those of ``simulate``."""

    def __init__(
        self, injection: Injection, noise: CircuitNoise, *, closing: str, reuse_ancilla: bool
    ) -> None:
        self._model = error_model(injection, noise, closing, reuse_ancilla)
        self._sampler = _sampler(self._model)
        self._scorer = FrameScorer(injection, noise)
        # Then a shot with no frame is accepted and perfect, whatever its trajectory.
        self._clean_is_perfect = (
            injection.accept is None and injection.target is None and not noise.over_rotation
        )
        self._table = self._scorer.table(_MAX_TABLE_BITS)

    @cached_property
    def batch_size(self) -> int:
        """A number of shots that takes little memory, and a fraction of a second."""
        sampler, width = self._sampler, self._model.effects.shape[1]
        resolved = sampler.listed_share
        if self._table is None:
            resolved = sampler.faulty_share + 1 / _THRIFT if self._clean_is_perfect else 1
        rows = 4 * _BYTES_AT_ONCE / (width + 256)
        return max(64, int(min(2**24, rows / max(resolved, 1e-9))))

    def run(self, shots: int, rng: np.random.Generator) -> InjectionStats:
        """Return the statistics of ``shots`` attempts."""
        injection = self._scorer.injection
        if self._table is None or not injection.recipe.disturbed:
            stats = tally_shots(injection, self.accepted_shots(shots, rng, thrifty=True))
            return replace(stats, shots=shots)
        effects, counts = self._sampler.sample(shots, rng)
        frames = self._model.decode(effects)
        parts = self._scorer.weigh(frames, counts, self._table, SAMPLING_TOLERANCE)
        sums = (self._expected_stats(*part, self._table[0], rng) for part in parts)
        return replace(sum(sums, tally_shots(injection, [])), shots=shots)

    def _expected_stats(
        self,
        totals: Counts,
        chances: Floats,
        held: Floats,
        reference: HeraldedStates,
        rng: np.random.Generator,
    ) -> InjectionStats:
        """Return the sums for some frames, if rotations disturb the checks of ``reference``.

        At a small angle a fault nearly always discards, so its error is too rare to be drawn. Each
        attempt then adds its expected error: the mean is the same, and the variance far lower.
        """
        injection = self._scorer.injection
        drawn = tally_shots(injection, [_hits(totals, chances, held, reference, rng)])
        heralded, kept = np.broadcast_to(reference.bloch, held[:, 0].shape), totals * chances[:, 0]
        means = tally(injection, kept, held[:, 0], heralded)
        if means.infidelity_sum >= _RARE_ERROR * means.accepted or not drawn.accepted:
            return drawn
        squares = tally(injection, kept * chances[:, 0], held[:, 0], heralded)
        scale = drawn.accepted / means.accepted
        return replace(
            drawn,
            infidelity_sum=scale * means.infidelity_sum,
            displacement_sum=tuple(scale * part for part in means.displacement_sum),  # type: ignore[arg-type]
            infidelity_square_sum=scale**2 * squares.infidelity_square_sum,
            displacement_square_sum=scale**2 * squares.displacement_square_sum,
        )

    def accepted_shots(
        self, shots: int, rng: np.random.Generator, thrifty: bool = False
    ) -> Iterator[Shots]:
        """Yield the accepted ones among ``shots`` attempts.

        If ``thrifty``, one perfect shot in many stands for all of them. That leaves every statistic
        exact but the mean stabilizer distance, which it makes a little noisier.
        """
        effects, counts = self._sampler.sample(shots, rng)
        frames = self._model.decode(effects)
        if self._table is not None and self._is_table_quicker(frames, counts, thrifty):
            for part in self._scorer.weigh(frames, counts, self._table, SAMPLING_TOLERANCE):
                yield _hits(*part, self._table[0], rng)
            return
        if thrifty and self._clean_is_perfect:
            clean = ~frames.any(axis=1)
            total, counts = int(counts[clean].sum()), counts * ~clean
            size = min(total, max(256, total // _THRIFT))
            states = self._scorer.injection.judge.resolver.sample(size, rng, workers=1)
            shares = np.diff(np.arange(size + 1) * total // max(size, 1))
            yield Shots(shares, states.bloch, states)
        yield from self._scorer.draw(frames, counts, rng)

    def _is_table_quicker(self, frames: Bits, counts: Counts, thrifty: bool) -> bool:
        """The table takes a row for each frame and trajectory, and drawing one for each shot."""
        injection = self._scorer.injection
        if injection.pauli_frame is not None or not (thrifty and self._clean_is_perfect):
            return True
        rows = len(np.unique(row_keys(frames))) << injection.code.num_checks
        return counts[frames.any(axis=1)].sum() > rows


def _hits(
    totals: Counts, chances: Floats, held: Floats, table: HeraldedStates, rng: np.random.Generator
) -> Shots:
    """Draw which trajectory of the table each attempt records, if any."""
    chances = chances / np.maximum(1, chances.sum(axis=1, keepdims=True))
    hits = rng.multinomial(totals, np.pad(chances, ((0, 0), (0, 1))))[:, :-1]
    rows, columns = hits.nonzero()
    return Shots(hits[rows, columns], held[rows, columns], table[columns])


def tally_shots(injection: Injection, shots: Iterable[Shots]) -> InjectionStats:
    """Return the sums over ``shots``."""
    parts = (tally(injection, some.counts, some.actual, some.heralded.bloch) for some in shots)
    return sum(parts, tally(injection, np.zeros(0, dtype=int), *np.zeros((2, 0, 3))))


def logical_signs(frames: Bits) -> Floats:
    """Return what the frames' logical flips do to (⟨X_L⟩, ⟨Y_L⟩, ⟨Z_L⟩)."""
    x, z = frames[..., 0], frames[..., 1]
    return 1.0 - 2.0 * np.stack([x, x ^ z, z], axis=-1)


def _merge_equal(frames: Bits, weights: NDArray) -> tuple[Bits, NDArray]:
    _, first, inverse = np.unique(row_keys(frames), return_index=True, return_inverse=True)
    return frames[first], np.bincount(inverse, weights, len(first)).astype(weights.dtype)
