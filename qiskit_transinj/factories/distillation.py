"""What 15-to-1 distillation (Bravyi and Kitaev 2005) yields and costs, in closed form.

With independent inputs of infidelity p, perfect Clifford gates and u = 1 − 2p::

    acceptance = (1 + 15u⁸) / 16
    error      = (1 − 15u⁷ + 15u⁸ − u¹⁵) / (2 (1 + 15u⁸))  →  35p³

Only the infidelity of an input matters: averaged over its outcome, the T gadget turns any fault of
the state into a Z error of that probability.
"""

import math
from dataclasses import dataclass
from fractions import Fraction

from qiskit_transinj.arguments import real_number, whole_number

INPUTS = 15
MAX_LEVELS = 100


@dataclass(frozen=True)
class DistillationStats:
    """Levels of 15-to-1 distillation in a row.

    Attributes:
        errors: The infidelity of the raw states, and then of each level's output.
        acceptances: The probability that a block of each level is accepted.
    """

    errors: tuple[float, ...]
    acceptances: tuple[float, ...]

    @property
    def levels(self) -> int:
        """The number of levels."""
        return len(self.acceptances)

    @property
    def error(self) -> float:
        """The infidelity of the final T state."""
        return self.errors[-1]

    @property
    def injections(self) -> float:
        """The expected number of raw states for one final state, if rejected blocks are redone."""
        return math.prod((INPUTS / acceptance for acceptance in self.acceptances), start=1.0)


def distill(error: float, levels: int = 1) -> DistillationStats:
    """Return what ``levels`` levels make of T states whose infidelity is ``error``.

    >>> stats = distill(1e-3, levels=2)
    >>> print(f"{stats.error:.3e} from {stats.injections:.1f} raw states")
    1.514e-21 from 228.4 raw states
    """
    stats = DistillationStats((real_number("error", error, 0, 1),), ())
    for _ in range(whole_number("levels", levels, 0, MAX_LEVELS)):
        stats = _one_more_level(stats)
    return stats


def distill_to(error: float, target: float) -> DistillationStats:
    """Return the fewest levels, perhaps none, that take ``error`` to ``target`` or below.

    >>> distill_to(2e-3, 1e-10).levels
    2
    """
    stats = distill(error, levels=0)
    if real_number("target", target, 0, 1) == 0 < stats.error:
        raise ValueError(f"target is {target!r}, which no level reaches: give a positive error.")
    while stats.error > target:
        stats = _one_more_level(stats)
        if stats.errors[-1] >= stats.errors[-2]:
            raise ValueError(
                f"error is {error!r}, which distillation does not lower: inject states with an "
                "infidelity below its threshold, 0.141."
            )
    return stats


def _one_more_level(stats: DistillationStats) -> DistillationStats:
    u = 1 - 2 * Fraction(stats.error)  # In floats the numerator cancels to nothing below p = 1e-6.
    acceptance = (1 + 15 * u**8) / 16
    error = (1 - 15 * u**7 + 15 * u**8 - u**15) / (32 * acceptance)
    return DistillationStats((*stats.errors, float(error)), (*stats.acceptances, float(acceptance)))
