"""What every method of resolving offers, and how its precision is watched."""

from abc import ABC, abstractmethod

import numpy as np

from qiskit_transinj.resolver.heralded import Bits
from qiskit_transinj.resolver.states import Floats

JITTER = 4e-15


class Method(ABC):
    """Resolves one product state on one code. Results are rows (x, y, z, log probability).

    Attributes:
        name: What users know the method by.
        batch_size: How many trajectories it should be given at a time.
    """

    name: str
    batch_size: int

    @abstractmethod
    def sample(self, shots: int, rng: np.random.Generator) -> tuple[Bits, Floats]:
        """Return trajectories drawn by the Born rule, and their results."""

    @abstractmethod
    def estimate(self, trajectories: Bits) -> tuple[Floats, Floats]:
        """Return results in doubles, for the true inputs and for inputs moved by a jitter."""

    @abstractmethod
    def exact(self, trajectories: Bits) -> Floats:
        """Return results that are right to double precision, however long that takes."""

    def require_affordable(self, evaluations: int, *, sampling: bool = False) -> None:  # noqa: B027
        """Refuse work whose cost is past the method's limit, if it has one."""


def jitter(shape: tuple[int, ...]) -> Floats:
    """Return fixed pseudo-random shifts, some twenty times the size of a rounding error.

    Whatever magnifies rounding errors magnifies these more, so two results that differ only by
    them bound the error of both.
    """
    rng = np.random.default_rng(0)
    return JITTER * rng.uniform(0.5, 1.5, shape) * rng.choice([-1, 1], shape)
