"""Trajectories, and the states that they herald."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, overload

import numpy as np
from numpy.typing import NDArray
from qiskit.quantum_info import Statevector

from qiskit_transinj.resolver.states import Floats, bloch_amplitudes

Bits = NDArray[np.uint8]
Trajectory = str | Sequence[int] | NDArray[Any]

MAX_LISTED_BITS = 20
IMPOSSIBLE = np.array([np.nan, np.nan, np.nan, -np.inf])


@dataclass(frozen=True, eq=False, repr=False)
class HeraldedState:
    """The logical state of a patch right after its checks were measured, with no correction.

    Attributes:
        trajectory: One bit for each check, in check order. 1 means eigenvalue −1.
        bloch: (⟨X_L⟩, ⟨Y_L⟩, ⟨Z_L⟩).
        log_probability: The natural logarithm of the trajectory's probability without noise.
    """

    trajectory: tuple[int, ...]
    bloch: Floats
    log_probability: float

    @property
    def probability(self) -> float:
        """The trajectory's probability. On a large patch it underflows: use the logarithm."""
        return math.exp(self.log_probability)

    @property
    def statevector(self) -> Statevector:
        """The logical qubit's state, with a real first amplitude."""
        return Statevector(bloch_amplitudes(self.bloch))

    def __repr__(self) -> str:
        x, y, z = self.bloch + 0.0
        return (
            f"HeraldedState(trajectory={trajectory_label(self.trajectory)!r}, "
            f"bloch=({x:.6g}, {y:.6g}, {z:.6g}), log_probability={self.log_probability:.6g})"
        )


@dataclass(frozen=True, eq=False, repr=False)
class HeraldedStates:
    """Many heralded states, as arrays. An index gives one, and a slice or a mask gives some.

    Attributes:
        trajectories: Shape (m, checks), of 0 and 1.
        bloch: Shape (m, 3). NaN for an impossible trajectory.
        log_probability: Shape (m,). −inf for an impossible trajectory.
    """

    trajectories: Bits
    bloch: Floats
    log_probability: Floats

    @property
    def probability(self) -> Floats:
        """Each trajectory's probability. On a large patch it underflows: use the logarithm."""
        return np.exp(self.log_probability)

    def __len__(self) -> int:
        return len(self.trajectories)

    @overload
    def __getitem__(self, key: int | np.integer) -> HeraldedState: ...
    @overload
    def __getitem__(self, key: slice | NDArray[Any] | list[int]) -> "HeraldedStates": ...
    def __getitem__(self, key: Any) -> "HeraldedState | HeraldedStates":
        if isinstance(key, int | np.integer):
            bits = tuple(self.trajectories[key].tolist())
            return HeraldedState(bits, self.bloch[key], float(self.log_probability[key]))
        return HeraldedStates(self.trajectories[key], self.bloch[key], self.log_probability[key])

    def __iter__(self) -> Iterator[HeraldedState]:
        return (self[index] for index in range(len(self)))

    def __repr__(self) -> str:
        lines = [f"  {state}" for state in self[:5]] + ["  ..."] * (len(self) > 5)
        return "\n".join([f"HeraldedStates, {len(self)} in all:", *lines])


def trajectory_label(bits: Iterable[int], limit: int | None = 64) -> str:
    """Return a trajectory as a string, check 0 first, cut short after ``limit`` bits."""
    label = "".join(map(str, bits))
    return label if limit is None or len(label) <= limit else label[:limit] + "…"


def parse_trajectory(trajectory: Trajectory, num_checks: int) -> Bits:
    """Return one trajectory's bits. In a string, spaces and underscores are ignored."""
    if isinstance(trajectory, str):
        text = "".join(trajectory.split()).replace("_", "")
        if stray := text.strip("01"):
            raise ValueError(
                f"The trajectory {trajectory!r:.80} holds {stray[0]!r}: write it with 0 and 1 only."
            )
        trajectory = np.frombuffer(text.encode(), dtype=np.uint8) - np.uint8(ord("0"))
    bits = np.asarray(trajectory)
    if bits.ndim != 1:
        raise ValueError(
            f"The trajectory is {trajectory!r:.80}: give a string or a list of {num_checks} bits."
        )
    return parse_trajectories(bits[None], num_checks)[0]


def parse_trajectories(trajectories: Iterable[Trajectory], num_checks: int) -> Bits:
    """Return the bits of many trajectories, shape (m, num_checks)."""
    if isinstance(trajectories, str) or not isinstance(trajectories, Iterable):
        raise ValueError(
            f"trajectories is {trajectories!r:.80}: give a list of them, even if there is only one."
        )
    if not (isinstance(trajectories, np.ndarray) and trajectories.ndim == 2):
        rows = [parse_trajectory(row, num_checks) for row in trajectories]
        return np.array(rows, dtype=np.uint8).reshape(-1, num_checks)
    if trajectories.shape[1] != num_checks:
        raise ValueError(
            f"The trajectory has {trajectories.shape[1]} bits but the code has {num_checks} "
            "checks: give one bit for each check."
        )
    if trajectories.dtype != np.uint8 or trajectories.max(initial=0) > 1:
        for stray in trajectories[(trajectories != 0) & (trajectories != 1)][:1].tolist():
            raise ValueError(f"The trajectory holds {stray!r}: give bits, 0 or 1.")
    return np.array(trajectories, dtype=np.uint8, order="C")


def every_trajectory(num_checks: int, fixed: Mapping[int, int]) -> Bits:
    """Return, in lexical order, every trajectory in which the checks ``fixed`` have those bits."""
    free = [check for check in range(num_checks) if check not in fixed]
    if len(free) > MAX_LISTED_BITS:
        raise ValueError(
            f"There are 2^{len(free)} trajectories, and at most 2^{MAX_LISTED_BITS} can be listed: "
            "sample them instead, or use a smaller code."
        )
    numbers = np.arange(2 ** len(free), dtype=">u4").view(np.uint8).reshape(-1, 4)
    trajectories = np.empty((len(numbers), num_checks), dtype=np.uint8)
    trajectories[:, free] = np.unpackbits(numbers, axis=1)[:, 32 - len(free) :]
    trajectories[:, list(fixed)] = list(fixed.values())
    return trajectories


def row_keys(bits: Bits) -> NDArray[np.bytes_]:
    """Return one key for each row, which sorts and compares as the row does, but faster."""
    packed = np.ascontiguousarray(np.packbits(bits, axis=1))
    return packed.view(f"S{packed.shape[1]}")[:, 0]
