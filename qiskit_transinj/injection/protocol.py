"""What all protocols share: prepare a product state, measure the checks, keep or discard."""

import copy
import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, Self, final

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import QuantumCircuit
from qiskit.quantum_info import Clifford, Statevector

from qiskit_transinj.arguments import instance_of, whole_number
from qiskit_transinj.codes.stabilizer import StabilizerCode
from qiskit_transinj.injection.circuits import attempt_circuit
from qiskit_transinj.injection.cliffords import clifford, nearest_clifford
from qiskit_transinj.injection.growth import Growth
from qiskit_transinj.injection.recipe import Chain, PauliFrame, Recipe
from qiskit_transinj.injection.rounds import MAX_ROUNDS
from qiskit_transinj.injection.rules import AcceptList, Mask, NearState, Rule
from qiskit_transinj.resolver.heralded import (
    MAX_LISTED_BITS,
    Bits,
    HeraldedState,
    HeraldedStates,
    Trajectory,
    every_trajectory,
    parse_trajectory,
    trajectory_label,
)
from qiskit_transinj.resolver.resolver import TrajectoryResolver
from qiskit_transinj.resolver.states import Floats, States, bloch_vectors, product_state

_MIN_HITS = 100


class Injection:
    """An immutable recipe for a logical state. A protocol is a subclass that fills it in.

    An attempt is kept if its rounds agree, if every check that the preparation fixes has its
    value, and if ``accept`` takes the trajectory.

    Args:
        code: The code.
        state: The state of every data qubit, or a list with one for each.
        rounds: How often the checks are measured.
        accept: A list of trajectories, or a function from ``HeraldedStates`` to an array of
            booleans, such as a ``NearState``. ``None`` keeps every trajectory.
        target: The state that a Clifford makes of each accepted one, if there is such a state.
        grow_to: The distance to which an accepted surface-code patch is then grown.
        grow_rounds: How often the grown patch is measured. By default, ``grow_to`` times.
    """

    def __init__(
        self,
        code: StabilizerCode,
        state: States,
        *,
        rounds: int = 2,
        accept: Iterable[Trajectory] | Rule | None = None,
        target: States | None = None,
        grow_to: int | None = None,
        grow_rounds: int | None = None,
    ) -> None:
        instance_of("code", code, StabilizerCode, "RotatedSurfaceCode(3)")
        if grow_to is None and grow_rounds is not None:
            raise ValueError(f"grow_rounds is {grow_rounds!r} but nothing grows: give grow_to too.")
        self._recipe = Recipe(
            code,
            product_state(state, code.num_qubits),
            whole_number("rounds", rounds, 1, MAX_ROUNDS),
            growth=None if grow_to is None else Growth.to(code, grow_to, grow_rounds),
        )
        if accept is not None and (isinstance(accept, Iterable) or not callable(accept)):
            accept = AcceptList(accept, code.num_checks)
        if target is None and isinstance(accept, NearState):
            target = accept.target
        self._accept: Rule | None = accept
        self._target: Any = None if target is None else product_state(target, 1)[0]

    def _with_chains(self, chains: Iterable[Chain]) -> Self:
        """Add rotations after a first round. Only for use while the injection is being built."""
        self._recipe = replace(self._recipe, chains=tuple(chains))
        return self

    def _accepting(self, accept: Rule) -> Self:
        """Return a copy that keeps attempts by another rule."""
        other = copy.copy(self)
        other._accept = accept
        vars(other).pop("acceptance", None)
        return other

    @property
    def code(self) -> StabilizerCode:
        """The code that the state is injected into."""
        return self._recipe.code

    @property
    def output_code(self) -> StabilizerCode:
        """The code that holds the state at the end: the larger one, if the patch grows."""
        return self._recipe.round_codes[-1]

    @property
    def rounds(self) -> int:
        """The number of rounds after the last non-Clifford gate and before any growth."""
        return self._recipe.rounds

    @property
    def num_rounds(self) -> int:
        """The number of all rounds, with a chain's first and those of a grown patch."""
        return len(self._recipe.round_codes)

    @property
    def qubit_rounds(self) -> int:
        """The space-time cost of one whole attempt, with an ancilla for each check."""
        return sum(code.num_qubits + code.num_checks for code in self._recipe.round_codes)

    @property
    def accept(self) -> Rule | None:
        """The rule or the list of trajectories to keep, or ``None`` for all."""
        return self._accept

    @property
    def target(self) -> Statevector | None:
        """The state aimed at, if there is one."""
        return None if self._target is None else Statevector(self._target.copy())

    @property
    def fixed_checks(self) -> dict[int, int]:
        """The checks that must have a given bit in every round, and those bits."""
        return dict(self._recipe.fixed_checks)

    @property
    def pauli_frame(self) -> PauliFrame | None:
        """The checks whose parities give the correction, if that is all there is to know.

        If it is not ``None``, any values of the checks that are not fixed are accepted. They herald
        the same state as when they all read 0, once X is applied for an odd parity of ``x_checks``
        and Z for an odd parity of ``z_checks``.
        """
        return self._recipe.frame if self._accept is None else None

    @final
    def circuit(self, *, reuse_ancilla: bool = False, basis: str | None = None) -> QuantumCircuit:
        """Return one attempt: data qubits first, then ancillas, with registers round0, round1, ….

        Args:
            reuse_ancilla: Measure the checks in turn with one ancilla, not in parallel.
            basis: ``"X"``, ``"Y"`` or ``"Z"``, to end in a logical readout. It measures each data
                qubit into the register ``readout``.
        """
        return attempt_circuit(self._recipe, reuse_ancilla, basis)

    @final
    def herald(self, trajectories: Sequence[Trajectory]) -> HeraldedState | None:
        """Return the state that an attempt has made, or ``None`` if it must be discarded.

        Args:
            trajectories: One for each of ``num_rounds``. Those of a grown patch are a decoder's
                business and discard nothing.
        """
        codes = self._recipe.round_codes
        given = len(trajectories) if hasattr(trajectories, "__len__") else None
        if isinstance(trajectories, str) or given != len(codes):
            raise ValueError(
                f"trajectories is {trajectories!r:.80}: give a list of {len(codes)}, one a round."
            )
        rounds = [
            parse_trajectory(t, c.num_checks) for t, c in zip(trajectories, codes, strict=True)
        ]
        kept, states = self._herald_batch([bits[None] for bits in rounds])
        return states[0] if kept[0] else None

    def correction(self, heralded: HeraldedState) -> Clifford:
        """Return the one-qubit Clifford that takes an accepted state to the target."""
        if self._target is None:
            raise ValueError(f"{self!r} has no target to correct to: use for_angle() or aim().")
        instance_of("heralded", heralded, HeraldedState, "an accepted result of herald()")
        kept, _ = self._judge(parse_trajectory(heralded.trajectory, self.code.num_checks)[None])
        if not kept[0]:
            raise ValueError(
                f"The trajectory {trajectory_label(heralded.trajectory)} is not accepted, so it "
                "has no correction: discard the attempt."
            )
        return clifford(self._corrections(heralded.bloch[None])[0])

    def accepted_states(self) -> HeraldedStates:
        """Return every accepted trajectory with its state. At most 2²⁰ can be tried."""
        if isinstance(self._accept, AcceptList):
            return self._judge(self._accept.trajectories)[1]
        fixed = self._recipe.fixed_checks
        return self._judge(every_trajectory(self.code.num_checks, fixed))[1]

    @cached_property
    def acceptance(self) -> float:
        """The probability that an attempt is kept, without noise.

        It is exact, except for a rule on a code with over 2²⁰ trajectories. There it is estimated
        from a seeded sample of up to 2²⁰.
        """
        free = self.code.num_checks - len(self._recipe.fixed_checks)
        if self._recipe.chains:
            logs = self._judge(self._recipe.reference[None])[1].log_probability
            return min(1.0, float(np.exp(logs + free * math.log(2)).sum()))
        if self._accept is None:
            return 1.0
        if free <= MAX_LISTED_BITS or isinstance(self._accept, AcceptList):
            return min(1.0, float(self.accepted_states().probability.sum()))
        shots = min(2**20, 2**26 // self.code.num_qubits)
        hits = int(np.count_nonzero(self._accept(self._resolver.sample(shots, seed=0))))
        if hits < _MIN_HITS:
            raise ValueError(
                f"Only {hits} of {shots} sampled trajectories are accepted, too few to give the "
                "acceptance: use simulate() with more shots, a wider tolerance, or the Walk."
            )
        return hits / shots

    def __repr__(self) -> str:
        growth = self._recipe.growth
        options = {"rounds": self.rounds, "accept": self._accept}
        options |= (
            {"grow_to": growth.large.distance, "grow_rounds": growth.rounds} if growth else {}
        )
        listed = [f"{name}={value!r}" for name, value in options.items() if value is not None]
        return f"{type(self).__name__}({', '.join([repr(self.code), self._describe(), *listed])})"

    def _describe(self) -> str:
        """Return the protocol's own arguments, as the user might write them."""
        if (self._recipe.states != self._recipe.states[0]).any():
            return f"<{self.code.num_qubits} states>"
        return "bloch_state({:.6g}, {:.6g})".format(*self._recipe.preparation[0])

    @cached_property
    def _resolver(self) -> TrajectoryResolver:
        return TrajectoryResolver(self.code, self._recipe.inputs())

    def _herald_batch(self, rounds: Sequence[Bits]) -> tuple[Mask, HeraldedStates]:
        """Return which shots are kept, and the states of those. Each round is (shots, checks)."""
        first, *later = rounds[: self._recipe.selection_rounds]
        kept = np.ones(len(first), dtype=bool)
        for bits in later:
            kept &= (bits == first).all(axis=1)
        kept[kept.copy()], states = self._judge(first[kept])
        return kept, states

    def _judge(self, trajectories: Bits, tolerance: float = 1e-9) -> tuple[Mask, HeraldedStates]:
        """Return which trajectories are accepted, and the states of those."""
        fixed = list(self._recipe.fixed_checks)
        kept = (trajectories[:, fixed] == self._recipe.reference[fixed]).all(axis=1)
        states = self._states(trajectories[kept], tolerance)
        passed = np.isfinite(states.log_probability)
        if self._accept is not None:
            passed[passed.copy()] = self._accept(states[passed])
        kept[kept.copy()] = passed
        return kept, states[passed]

    def _states(self, trajectories: Bits, tolerance: float) -> HeraldedStates:
        if not self._recipe.chains:
            return self._resolver.resolve_batch(trajectories, tolerance=tolerance)
        # Rz(−θ)|+⟩ = X Rz(θ)|+⟩, so a negated angle only flips checks. Its qubit is not on Z_L.
        unsigned = trajectories.copy()
        for chain in self._recipe.chains:
            if chain.sign_checks:
                negated = np.bitwise_xor.reduce(trajectories[:, chain.sign_checks], axis=1)
                unsigned[:, self.code.flipped_by(chain.qubits[0], "X")] ^= negated[:, None]
        states = self._resolver.resolve_batch(unsigned, tolerance=tolerance)
        return replace(states, trajectories=trajectories)

    def _corrections(self, bloch: Floats) -> NDArray[np.intp]:
        """Return the index of the Clifford that takes each accepted state to the target."""
        frame = self._accept.frame if isinstance(self._accept, NearState) else "clifford"
        return nearest_clifford(bloch, bloch_vectors(self._target), frame)[0]
