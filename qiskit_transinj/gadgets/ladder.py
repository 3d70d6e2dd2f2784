"""The ladder: what is owed after each teleportation that went the wrong way.

Whatever is owed is split into quarter turns, which are Clifford gates, and a rest of at most π/4,
which is injected. If that goes the wrong way, twice the rest is owed on the next rung.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from qiskit.circuit import ParameterExpression

from qiskit_transinj.arguments import real_number
from qiskit_transinj.gadgets.source import Source
from qiskit_transinj.resolver.states import Floats, reduced_angle

T_ANGLE = math.pi / 4
# The gate for 1, 2 and 3 quarter turns about Z.
QUARTER_TURNS = {1: "s", 2: "z", 3: "sdg"}

MAX_RUNGS = 400

_MOST_ROUNDING = 1e-10


class Rung(NamedTuple):
    """Apply S^``quarters``, then teleport ``angle`` from ``source``. The last may have neither."""

    quarters: int
    angle: float | ParameterExpression = 0.0
    source: Source | None = None


def split_angle(angle: float) -> tuple[int, float]:
    """Return the quarter turns in ``angle``, from 0 to 3, and the rest, from −π/4 to π/4.

    A non-zero multiple of π/4 is recognised through rounding error. Nothing is rounded to zero.

    >>> split_angle(11 * math.pi / 2), split_angle(1e-300)
    ((3, 0.0), (0, 1e-300))
    """
    reduced = reduced_angle(angle)
    eighths = round(reduced / T_ANGLE)
    if abs(reduced - eighths * T_ANGLE) <= min(1e-14 * abs(angle), _MOST_ROUNDING):
        quarters = int(eighths / 2)
        return quarters % 4, (eighths - 2 * quarters) * T_ANGLE
    quarters = round(reduced / (2 * T_ANGLE))
    return quarters % 4, reduced - quarters * 2 * T_ANGLE


def split_angles(angles: ArrayLike) -> tuple[NDArray[np.int8], Floats]:
    """Return :func:`split_angle` of each of many angles."""
    rests = np.array(angles, dtype=float).ravel()
    quarters = np.zeros(len(rests), dtype=np.int8)
    for place in np.flatnonzero(~(abs(rests) < T_ANGLE - _MOST_ROUNDING)):
        quarters[place], rests[place] = split_angle(real_number("angle", rests[place].item()))
    return quarters, rests


def climb(angles: Floats) -> Iterator[tuple[NDArray[np.int8], Floats]]:
    """Yield the quarter turns and the rest of each rung in turn, for many ladders side by side.

    ``angles`` are rests from :func:`split_angle`. A ladder has ended once its rest is zero.
    """
    quarters, slack = np.zeros(len(angles), dtype=np.int8), 4e-15
    while True:
        yield quarters, angles
        # The rounding error in an angle such as 3π/64 doubles with it.
        owed, slack = 2 * angles, min(2 * slack, _MOST_ROUNDING)
        owed = np.where(abs(abs(owed) - T_ANGLE) <= slack, np.copysign(T_ANGLE, owed), owed)
        quarters = (np.sign(owed) * (abs(owed) > T_ANGLE)).astype(np.int8)
        angles = owed - quarters * (2 * T_ANGLE)
