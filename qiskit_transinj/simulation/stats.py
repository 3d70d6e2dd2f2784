"""The statistics of many attempts."""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from qiskit.quantum_info import DensityMatrix

from qiskit_transinj.injection.protocol import Injection
from qiskit_transinj.resolver.cliffords import ROTATIONS
from qiskit_transinj.resolver.states import Floats, stabilizer_distance

Vector = tuple[float, float, float]

# A smaller infidelity is rounding error.
_NO_ERROR = 1e-26


class Attempts:
    """Statistics in which ``accepted`` of ``shots`` attempts were kept."""

    shots: int
    accepted: int

    @property
    def acceptance(self) -> float:
        """The share of attempts that were kept."""
        return self.accepted / self.shots if self.shots else math.nan

    @property
    def acceptance_stderr(self) -> float:
        """Its standard error, which is not zero even if all or none were kept."""
        return binomial_stderr(self.accepted, self.shots)


@dataclass(frozen=True, repr=False)
class InjectionStats(Attempts):
    """Sums over attempts. Those of one task add up with ``+`` and ``sum``.

    With no accepted shot, every mean is NaN. With no error seen, the infidelity is 0 and its
    standard error is what one error would have made. For a chain whose infidelity is below 1e-5,
    the sums are of what each attempt is expected to add, given its faults.

    Attributes:
        shots: The number of attempts.
        accepted: How many were kept.
        errors: How many of those held another state than the heralded one.
        infidelity_sum: Over the accepted shots, of 1 − |⟨heralded|actual⟩|².
        infidelity_square_sum: Of its square.
        stabilizer_distance_sum: Of the heralded state's trace distance from the nearest
            stabilizer state.
        displacement_sum: Of the actual Bloch vector, once corrected, less the target's.
        displacement_square_sum: Of its squared length.
        target: The target's Bloch vector, or ``None``.
        task: A hash of the injection, the noise and the circuit's options.
    """

    shots: int = 0
    accepted: int = 0
    errors: int = 0
    infidelity_sum: float = 0.0
    infidelity_square_sum: float = 0.0
    stabilizer_distance_sum: float = 0.0
    displacement_sum: Vector = (0.0, 0.0, 0.0)
    displacement_square_sum: float = 0.0
    target: Vector | None = None
    task: str | None = None

    @property
    def infidelity(self) -> float:
        """The mean infidelity of an accepted state to the state heralded for it."""
        return self._mean(self.infidelity_sum)

    @property
    def infidelity_stderr(self) -> float:
        """Its standard error."""
        return self._stderr(self.infidelity, self.infidelity_square_sum)

    @property
    def undrawn_error(self) -> float:
        """How much faults that never came up may add to the infidelity, at 95% confidence.

        The standard error cannot know of them. All of them together are rarer than 3 in ``shots``,
        and each is taken to leave a wholly wrong state.
        """
        return min(1.0, 3 / self.accepted) if self.accepted else math.nan

    @property
    def stabilizer_distance(self) -> float:
        """The mean trace distance of a kept state from the nearest stabilizer state.

        It is 0.383 for T states, and near 0 if the kept states are of no use as a resource.
        """
        return self._mean(self.stabilizer_distance_sum)

    @property
    def displacement(self) -> Floats | None:
        """The mean accepted Bloch vector in the target's frame, less the target's."""
        return self.target and np.array([self._mean(part) for part in self.displacement_sum])

    @property
    def mean_state(self) -> DensityMatrix | None:
        """The mean accepted state in the target's frame, if there is a target and a kept shot."""
        if self.displacement is None or not self.accepted:
            return None
        return density_matrix(self.displacement + np.array(self.target))

    @property
    def trace_distance(self) -> float | None:
        """That state's trace distance from the target, if there is one."""
        return None if self.displacement is None else math.hypot(*self.displacement) / 2

    @property
    def trace_distance_stderr(self) -> float | None:
        """A bound on its root-mean-square error."""
        if self.trace_distance is None:
            return None
        return self._stderr(self.trace_distance, self.displacement_square_sum / 4)

    def _mean(self, total: float) -> float:
        return total / self.accepted if self.accepted else math.nan

    def _stderr(self, mean: float, square_sum: float) -> float:
        if not self.infidelity_sum or self.accepted == 1:
            return self._mean(1)
        return math.sqrt(max(self._mean(square_sum) - mean**2, 0) / (self.accepted - 1))

    def __add__(self, other: Self) -> Self:
        if not isinstance(other, InjectionStats):
            return NotImplemented
        if self.task and other.task and self.task != other.task:
            raise ValueError(
                f"These statistics are of different tasks, {self.task} and {other.task}: add only "
                "runs with the same injection, noise, closing and reuse_ancilla."
            )
        sums = {name: np.add(getattr(self, name), getattr(other, name)).tolist() for name in _SUMS}
        sums["displacement_sum"] = tuple(sums["displacement_sum"])
        return replace(
            self, **sums, target=self.target or other.target, task=self.task or other.task
        )

    def __radd__(self, other: int) -> Self:
        return self if other == 0 else NotImplemented

    def __repr__(self) -> str:
        parts = [f"shots={self.shots}", f"accepted={self.accepted}"]
        if not self.accepted:
            return f"InjectionStats({', '.join(parts)}, no shot was accepted)"
        parts.append(f"acceptance={with_error(self.acceptance, self.acceptance_stderr)}")
        if not self.infidelity_sum:
            parts.append(f"no error seen: infidelity < {self.undrawn_error:.2g} at 95%")
        else:
            parts.append(f"infidelity={with_error(self.infidelity, self.infidelity_stderr)}")
            if self.undrawn_error > self.infidelity_stderr:
                parts.append(f"undrawn errors may add {self.undrawn_error:.2g}")
            if self.trace_distance is not None and self.trace_distance_stderr is not None:
                distance = with_error(self.trace_distance, self.trace_distance_stderr)
                parts.append(f"trace_distance={distance}")
        parts.append(f"stabilizer_distance={self.stabilizer_distance:.3g}")
        return f"InjectionStats({', '.join(parts)})"


_SUMS = [name for name in InjectionStats.__dataclass_fields__ if name not in ("target", "task")]


def tally(
    injection: Injection, counts: NDArray[Any], actual: Floats, heralded: Floats
) -> InjectionStats:
    """Return the sums for ``counts[k]`` accepted shots with the k-th pair of Bloch vectors.

    The counts may be probabilities. ``shots`` is left at 0.
    """
    infidelity = infidelities(actual, heralded)
    stats = InjectionStats(
        accepted=counts.sum().item(),
        errors=counts[infidelity > 0].sum().item(),
        infidelity_sum=float((counts * infidelity).sum()),
        infidelity_square_sum=float((counts * infidelity**2).sum()),
        stabilizer_distance_sum=float((counts * stabilizer_distance(heralded)).sum()),
    )
    if injection.target is None:
        return stats
    target = injection.judge.goal
    corrections = ROTATIONS[injection.judge.corrections(heralded)]
    shift = np.einsum("kij,kj->ki", corrections, actual) - target
    square = np.square(shift).sum(axis=1)
    counts = counts * (square > 4 * _NO_ERROR)
    return replace(
        stats,
        displacement_sum=tuple(np.einsum("k,ki->i", counts, shift).tolist()),
        displacement_square_sum=float((counts * square).sum()),
        target=tuple(target.tolist()),
    )


def infidelities(actual: Floats, heralded: Floats) -> Floats:
    """Return 1 − |⟨heralded|actual⟩|² for pairs of pure states, precise when it is small."""
    infidelity = np.square(actual - heralded).sum(axis=1) / 4
    return np.where(infidelity > _NO_ERROR, infidelity, 0)


def density_matrix(bloch: Floats) -> DensityMatrix:
    """Return the state with this Bloch vector."""
    x, y, z = bloch
    return DensityMatrix(np.array([[1 + z, x - 1j * y], [x + 1j * y, 1 - z]]) / 2)


def binomial_stderr(hits: float, trials: float) -> float:
    """Return the standard error of hits/trials, as if one more hit and one more miss were seen."""
    share = (hits + 1) / (trials + 2)
    return math.sqrt(share * (1 - share) / trials) if trials else math.nan


def with_error(value: float, stderr: float) -> str:
    """Return ``value ± stderr``, to the digits that mean something.

    >>> with_error(0.0048613, 0.0000214)
    '0.004861 ± 2.1e-05'
    """
    digits = 4
    if value and stderr:
        digits = math.floor(math.log10(abs(value))) - math.floor(math.log10(stderr)) + 2
    return f"{value:.{min(max(digits, 1), 8)}g} ± {stderr:.2g}"
