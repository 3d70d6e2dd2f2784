"""The logical error rates of one noise, at any distance."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from qiskit_transinj.arguments import one_of, real_number, whole_number
from qiskit_transinj.progress import progress_scope
from qiskit_transinj.rates.counts import ROW, Counts
from qiskit_transinj.rates.experiments import FLOWS, KINDS, lane_lines, waited_rounds
from qiskit_transinj.rates.fit import Fit
from qiskit_transinj.rates.rate import Rate
from qiskit_transinj.rates.store import FIRST_USE, STRONGEST, counts_for, measured
from qiskit_transinj.rates.strength import strength_of, with_strength
from qiskit_transinj.simulation.noise.model import CircuitNoise, pauli_noise
from qiskit_transinj.simulation.surgery_errors import simulate_surgery

MAX_DISTANCE = 1001


class LogicalRates:
    """What each operation of :class:`LatticeSurgery` adds to the error of a decoded program.

    :func:`logical_rates` makes one. Every method takes any distance from 2, and returns a
    :class:`Rate`. A ``route`` is the number of d × d tiles of lane between two operands.

    Attributes:
        noise: The noise.
        counts: The simulated errors that the rates are fitted to.
    """

    def __init__(self, noise: CircuitNoise, counts: Counts) -> None:
        self.noise, self.counts = noise, counts
        self._strength = strength_of(noise)
        self._fits = {name: Fit(name, counts) for name in FLOWS}
        self._fitted: dict[tuple[str, int], tuple[dict[str, float], bool]] = {}

    def wait(self, distance: int, rounds: float = 1) -> Rate:
        """Return the rate of one patch that only measures its checks, for ``rounds`` rounds."""
        kinds, rounds = self._kinds("wait", distance), real_number("rounds", rounds, 0)
        share = rounds / waited_rounds(distance)
        return self._rate("wait", distance, {k: share * rate for k, rate in kinds.items()}, rounds)

    def merge(self, basis: str, distance: int, route: float = 0) -> Rate:
        """Return the rate of measuring ZZ or XX, for the ``basis`` ``"Z"`` or ``"X"``."""
        name = f"merge {one_of('basis', basis, 'XZ')}"
        kinds = self._kinds(name, distance)
        across, outcome = self._lane(basis, distance, route)
        # After a ZZ merge, a Z on one operand is a Z on the other, so they share that error.
        first, second = f"{basis.lower()}0", f"{basis.lower()}1"
        kinds[first] = kinds[second] = (kinds[first] + across) / 2
        kinds["outcome"] += outcome
        return self._rate(name, distance, kinds, distance + 1)

    def cx(self, distance: int, route: float = 0) -> Rate:
        """Return the rate of a CNOT, control first. The route leads from it to the spare patch."""
        rounds = 2 * whole_number("distance", distance, 2, MAX_DISTANCE) + 1
        kinds = self._gate("cx", distance, 2 * rounds)
        across, outcome = self._lane("Z", distance, route)
        kinds["z0"] += across
        kinds["x1"] += outcome
        return self._rate("cx", distance, kinds, rounds)

    def h(self, distance: int) -> Rate:
        """Return the rate of H."""
        return self._rate("h", distance, self._gate("h", distance, 2), 2)

    def s(self, distance: int) -> Rate:
        """Return the rate of S or S†, which borrow the tile beside the operand."""
        rounds = 2 * whole_number("distance", distance, 2, MAX_DISTANCE)
        return self._rate("s", distance, self._gate("s", distance, rounds), rounds)

    def prepare(self, basis: str, distance: int) -> Rate:
        """Return the rate of preparing |0⟩ or |+⟩, for the ``basis`` ``"Z"`` or ``"X"``."""
        name = f"prepare {one_of('basis', basis, 'XZ')}"
        return self._rate(name, distance, self._kinds(name, distance), 1)

    def measure(self, basis: str, distance: int) -> Rate:
        """Return the rate of a readout in ``"Z"`` or ``"X"``. It fits into the round before it."""
        name = f"measure {one_of('basis', basis, 'XZ')}"
        return self._rate(name, distance, self._kinds(name, distance), 0)

    def __repr__(self) -> str:
        return f"logical_rates({self.noise!r})"

    def _lane(self, basis: str, distance: int, route: float) -> tuple[float, float]:
        """Return what a route adds to a merge: strings across it, and wrong outcomes."""
        lines, length = lane_lines(distance), real_number("route", route, 0) * distance
        kinds = self._kinds(f"route {basis}", distance)
        # Strings cross the patches as they do the lane. Only the checks between give the outcome.
        across = kinds[f"{basis.lower()}0"] * length / (2 * distance + lines)
        return across, kinds["outcome"] * length / (lines + 1)

    def _gate(self, name: str, distance: int, patch_rounds: int) -> dict[str, float]:
        """Return a gate's kinds of error, with no less in all than its operands' waiting has.

        Where both were counted, a gate errs about that much or more. Further out their separate
        curves can cross, and a busy patch would then be safer than an idle one.
        """
        kinds = self._kinds(name, distance)
        fitted, least = self._rate(name, distance, kinds, 0), self.wait(distance, patch_rounds)
        if fitted.extrapolated and 0 < fitted.error < least.error:
            return {kind: rate / fitted.error * least.error for kind, rate in kinds.items()}
        return kinds

    def _kinds(self, name: str, distance: int) -> dict[str, float]:
        key = name, whole_number("distance", distance, 2, MAX_DISTANCE)
        if key not in self._fitted:
            fit, noisy = self._fits[name], self._strength > 0
            rates = fit.rates(distance, self._strength) if noisy else {}
            self._fitted[key] = rates, noisy and not fit.covers(distance, self._strength)
        return dict.fromkeys(KINDS, 0.0) | self._fitted[key][0]

    def _rate(self, name: str, distance: int, kinds: dict[str, float], rounds: float) -> Rate:
        operands = 2 if name.startswith(("merge", "cx")) else 1
        return Rate(
            x=(kinds["x0"], kinds["x1"])[:operands],
            z=(kinds["z0"], kinds["z1"])[:operands],
            outcome=kinds["outcome"],
            error=float(self._fits[name].overlap * sum(kinds.values())),
            rounds=rounds,
            extrapolated=self._fitted[name, distance][1],
        )


def logical_rates(noise: CircuitNoise | None, *, progress: bool = True) -> LogicalRates:
    """Return the logical error rates under ``noise``, fitted to decoded circuits.

    Counts for ``CircuitNoise.uniform(p)`` and ``uniform(p, idle=p)`` come with the package. Any
    other mix of faults is measured on first use, and kept on disk for all its strengths.

    Raises:
        ValueError: If the noise is above the threshold, so that no distance helps.
    """
    with progress_scope(progress):
        return _logical_rates(pauli_noise(noise))


@lru_cache(maxsize=64)
def _logical_rates(noise: CircuitNoise) -> LogicalRates:
    strength = strength_of(noise)
    if not strength:
        return LogicalRates(noise, np.zeros(0, dtype=ROW))
    if strength <= 1.001 * STRONGEST:
        return LogicalRates(noise, counts_for(noise))
    _require_below_threshold(noise)
    survey = replace(FIRST_USE, strengths=(strength,))
    own = measured(with_strength(noise, strength), survey)
    return LogicalRates(noise, np.concatenate([counts_for(noise), own]))


def _require_below_threshold(noise: CircuitNoise) -> None:
    if noise.measure > 0.5:
        raise ValueError(
            f"measure is {noise.measure}, so most bits are wrong, which is far above the threshold "
            "of the surface code. Lower the noise."
        )
    small, large = (
        simulate_surgery("measure_zz", distance, noise, shots=4000, seed=1) for distance in (5, 7)
    )
    if large.errors > 0.85 * small.errors + 10:
        raise ValueError(
            f"{noise!r} is at or above the threshold of the surface code: a merge fails "
            f"{small.error:.0%} of the time at distance 5 and {large.error:.0%} at distance 7, so "
            "no distance makes a program reliable. Lower the noise."
        )
