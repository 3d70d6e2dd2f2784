"""Rules that keep or discard an attempt by what it heralds."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np
from numpy.typing import NDArray
from qiskit.quantum_info import Statevector

from qiskit_transinj.arguments import one_of, real_number
from qiskit_transinj.resolver.cliffords import GROUP_SIZES, nearest_clifford
from qiskit_transinj.resolver.heralded import (
    HeraldedStates,
    Trajectory,
    parse_trajectories,
    row_keys,
    trajectory_label,
)
from qiskit_transinj.resolver.states import States, bloch_vectors, product_state

Mask = NDArray[np.bool_]
Rule = Callable[[HeraldedStates], Mask]


class NearState:
    """Keeps the states that a correction takes to within ``tolerance`` of ``target``.

    Args:
        target: A one-qubit state.
        tolerance: A trace distance. For two states on the equator it is sin(Δφ/2).
        frame: The corrections allowed: ``"clifford"``, ``"pauli"`` or ``"none"``.
    """

    def __init__(self, target: States, *, tolerance: float = 1e-9, frame: str = "clifford") -> None:
        self.target = Statevector(product_state(target, 1)[0].copy())
        self.tolerance = real_number("tolerance", tolerance, 1e-14, 1)
        self.frame = one_of("frame", frame, GROUP_SIZES)

    def __call__(self, states: HeraldedStates) -> Mask:
        """Return which of ``states`` to keep."""
        target = bloch_vectors(self.target.data)
        return nearest_clifford(states.bloch, target, self.frame)[1] <= self.tolerance

    def __repr__(self) -> str:
        target = self.target.data.round(6).tolist()
        return f"NearState({target}, tolerance={self.tolerance:g}, frame={self.frame!r})"


class AcceptList:
    """Keeps the trajectories on a list. Iterating gives them as strings, in lexical order."""

    def __init__(self, trajectories: Iterable[Trajectory], num_checks: int) -> None:
        self.trajectories = np.unique(parse_trajectories(trajectories, num_checks), axis=0)
        if not len(self.trajectories):
            raise ValueError("accept is empty: list a trajectory, or give None to keep them all.")
        self.trajectories.flags.writeable = False
        self._keys = row_keys(self.trajectories)

    def __call__(self, states: HeraldedStates) -> Mask:
        """Return which of ``states`` to keep."""
        keys = row_keys(states.trajectories)
        return self._keys.take(self._keys.searchsorted(keys), mode="clip") == keys

    def __iter__(self) -> Iterator[str]:
        return (trajectory_label(bits, limit=None) for bits in self.trajectories.tolist())

    def __len__(self) -> int:
        return len(self.trajectories)

    def __repr__(self) -> str:
        return repr(list(self)) if len(self) <= 4 else f"<{len(self)} trajectories>"
