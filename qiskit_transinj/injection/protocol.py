"""What all protocols share: prepare a product state, measure the checks, keep or discard."""

import copy
import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, Self, final

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.quantum_info import Clifford, Statevector

from qiskit_transinj.arguments import instance_of, one_of
from qiskit_transinj.codes.stabilizer import StabilizerCode
from qiskit_transinj.codes.surface import SurfaceCode
from qiskit_transinj.injection.judge import Judge
from qiskit_transinj.injection.recipe import PauliFrame, Plan, Recipe
from qiskit_transinj.injection.rules import AcceptList, NearState, Rule
from qiskit_transinj.injection.stages.prepare import Prepare
from qiskit_transinj.injection.stages.readout import read_out
from qiskit_transinj.injection.stages.rotate import Chain
from qiskit_transinj.injection.stages.stage import FLAGS
from qiskit_transinj.resolver.cliffords import clifford
from qiskit_transinj.resolver.heralded import (
    MAX_LISTED_BITS,
    HeraldedState,
    HeraldedStates,
    Trajectory,
    every_trajectory,
    parse_trajectory,
    trajectory_label,
)
from qiskit_transinj.resolver.states import States, product_state

_MIN_HITS = 100


class Injection:
    """An immutable recipe for a logical state. A protocol is a subclass that fills it in.

    An attempt is kept if its rounds agree, if every check that the preparation fixes has its
    value, and if ``accept`` takes the trajectory. With ``watch``, only the checks near the
    injection are held to that.

    Args:
        code: The code.
        state: The state of every data qubit, or a list with one for each.
        rounds: How often the checks are measured.
        accept: A list of trajectories, or a function from ``HeraldedStates`` to an array of
            booleans, such as a ``NearState``. ``None`` keeps every trajectory.
        target: The state that a Clifford makes of each accepted one, if there is such a state.
        grow_to: The distance to which an accepted surface-code patch is then grown.
        grow_rounds: How often the grown patch is measured. By default, ``grow_to`` times.
        watch: Discard only on this many rings of checks around the qubits that carry the state,
            and decode the others. The first two rounds of a grown patch are then watched too. By
            default every check discards before the growth, and none after it.
        order: The order of the CNOTs before any growth, as the corners that an X check and a Z
            check visit. By default "SW SE NW NE / SW NW SE NE".

    Attributes:
        judge: Keeps or discards many attempts at a time. The engines use it.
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
        watch: int | None = None,
        order: str | None = None,
    ) -> None:
        instance_of("code", code, StabilizerCode, "RotatedSurfaceCode(3)")
        preparation = Prepare(code, product_state(state, code.num_qubits))
        plan = Plan(rounds, grow_to, grow_rounds, watch, order).checked(code)
        if accept is not None and (isinstance(accept, Iterable) or not callable(accept)):
            accept = AcceptList(accept, code.num_checks)
        if target is None and isinstance(accept, NearState):
            target = accept.target
        aimed = None if target is None else product_state(target, 1)[0]
        self.judge = Judge(Recipe.build(preparation, (), plan), accept, aimed)

    def _with_chains(self, chains: Sequence[Chain]) -> Self:
        """Add rotations after a first round. Only for use while the injection is being built."""
        recipe = Recipe.build(self.recipe.preparation, chains, self.recipe.plan)
        self.judge = replace(self.judge, recipe=recipe)
        return self

    def accepting(self, accept: Rule) -> Self:
        """Return a copy that keeps attempts by another rule."""
        if self.recipe.chains:
            raise ValueError(f"All trajectories of {self!r} are equally good: keep them all.")
        other = copy.copy(self)
        other.judge = replace(self.judge, accept=accept)
        vars(other).pop("acceptance", None)
        return other

    @property
    def recipe(self) -> Recipe:
        """The stages of an attempt."""
        return self.judge.recipe

    @property
    def code(self) -> StabilizerCode:
        """The code that the state is injected into."""
        return self.recipe.code

    @property
    def output_code(self) -> StabilizerCode:
        """The code that holds the state at the end: the larger one, if the patch grows."""
        return self.recipe.round_codes[-1]

    @property
    def rounds(self) -> int:
        """The number of rounds after the last non-Clifford gate and before any growth."""
        return self.recipe.plan.rounds

    @property
    def num_rounds(self) -> int:
        """The number of all rounds, with a chain's first and those of a grown patch."""
        return len(self.recipe.round_codes)

    @property
    def qubit_rounds(self) -> int:
        """The space-time cost of one whole attempt, with an ancilla for each check."""
        return sum(code.num_qubits + code.num_checks for code in self.recipe.round_codes)

    @property
    def accept(self) -> Rule | None:
        """The rule or the list of trajectories to keep, or ``None`` for all."""
        return self.judge.accept

    @property
    def target(self) -> Statevector | None:
        """The state aimed at, if there is one."""
        return None if self.judge.target is None else Statevector(self.judge.target.copy())

    @property
    def fixed_checks(self) -> dict[int, int]:
        """The checks that must have a given bit in every round, and those bits."""
        return dict(self.recipe.preparation.fixed_checks)

    @property
    def pauli_frame(self) -> PauliFrame | None:
        """The checks whose parities give the correction, if that is all there is to know.

        If it is not ``None``, any values of the checks that are not fixed are accepted. They herald
        the same state as when they all read 0, once X is applied for an odd parity of ``x_checks``
        and Z for an odd parity of ``z_checks``.
        """
        return self.recipe.frame if self.accept is None else None

    @final
    def circuit(self, *, reuse_ancilla: bool = False, basis: str | None = None) -> QuantumCircuit:
        """Return one attempt: data qubits first, then ancillas, with registers round0, round1, ….

        Chains in blocks have the register ``flags`` after those.

        Args:
            reuse_ancilla: Measure the checks in turn with one ancilla, not in parallel. Blocks
                still take one for each of their flags.
            basis: ``"X"``, ``"Y"`` or ``"Z"``, to end in a logical readout. It measures each data
                qubit into the register ``readout``.
        """
        one_of("basis", basis, [None, "X", "Y", "Z"])
        circuit = self.recipe.circuit(reuse_ancilla)
        if basis:
            read_out(circuit, self.output_code, basis)
        return circuit

    @final
    def herald(
        self, trajectories: Sequence[Trajectory], *, flags: Trajectory | None = None
    ) -> HeraldedState | None:
        """Return the state that an attempt has made, or ``None`` if it must be discarded.

        Args:
            trajectories: One for each of ``num_rounds``. What is not watched is a decoder's
                business, and discards nothing.
            flags: For chains in blocks, the bits of the register ``flags``, the first on the left.
        """
        codes = self.recipe.round_codes
        given = len(trajectories) if hasattr(trajectories, "__len__") else None
        if isinstance(trajectories, str) or given != len(codes):
            raise ValueError(
                f"trajectories is {trajectories!r:.80}: give a list of {len(codes)}, one a round."
            )
        rounds = [
            parse_trajectory(t, c.num_checks) for t, c in zip(trajectories, codes, strict=True)
        ]
        _, size = self.recipe.registers.get(FLAGS, ("", 0))
        if (flags is None) == (size > 0):
            raise ValueError(
                f"flags is {flags!r:.80}, and the circuit has {size} flags: give "
                f"{'their bits' if size else 'none'}."
            )
        rounds += [] if flags is None else [parse_trajectory(flags, size)]
        kept, states = self.judge.attempts([bits[None] for bits in rounds])
        return states[0] if kept[0] else None

    def correction(self, heralded: HeraldedState) -> Clifford:
        """Return the one-qubit Clifford that takes an accepted state to the target."""
        if self.judge.target is None:
            raise ValueError(f"{self!r} has no target to correct to: use for_angle() or aim().")
        instance_of("heralded", heralded, HeraldedState, "an accepted result of herald()")
        bits = parse_trajectory(heralded.trajectory, self.code.num_checks)
        kept, _ = self.judge.trajectories(bits[None])
        if not kept[0]:
            raise ValueError(
                f"The trajectory {trajectory_label(heralded.trajectory)} is not accepted, so it "
                "has no correction: discard the attempt."
            )
        return clifford(self.judge.corrections(heralded.bloch[None])[0])

    def accepted_states(self) -> HeraldedStates:
        """Return every accepted trajectory with its state. At most 2²⁰ can be tried."""
        if isinstance(self.accept, AcceptList):
            return self.judge.trajectories(self.accept.trajectories)[1]
        fixed = self.recipe.preparation.fixed_checks
        return self.judge.trajectories(every_trajectory(self.code.num_checks, fixed))[1]

    @cached_property
    def acceptance(self) -> float:
        """The probability that an attempt is kept, without noise.

        It is exact, except for a rule on a code with over 2²⁰ trajectories. There it is estimated
        from a seeded sample of up to 2²⁰.
        """
        free = self.code.num_checks - len(self.recipe.preparation.fixed_checks)
        if self.recipe.chains:
            logs = self.judge.reference.log_probability
            return min(1.0, float(np.exp(logs + free * math.log(2)).sum()))
        if self.accept is None:
            return 1.0
        if free <= MAX_LISTED_BITS or isinstance(self.accept, AcceptList):
            return min(1.0, float(self.accepted_states().probability.sum()))
        shots = min(2**20, 2**26 // self.code.num_qubits)
        hits = int(np.count_nonzero(self.accept(self.judge.resolver.sample(shots, seed=0))))
        if hits < _MIN_HITS:
            raise ValueError(
                f"Only {hits} of {shots} sampled trajectories are accepted, too few to give the "
                "acceptance: use simulate() with more shots, a wider tolerance, or the Walk."
            )
        return hits / shots

    def closing(self, asked: str | None = None) -> str:
        """Return what the perfect closing round is used for: ``"discard"`` or ``"decode"``."""
        one_of("closing", asked, [None, "discard", "decode"])
        decoded = self.recipe.plan.grow_to or self.recipe.plan.watch
        if decoded and asked == "discard":
            raise ValueError(
                "closing is 'discard', but a patch with grow_to or watch is decoded: omit closing."
            )
        if asked == "decode" and not isinstance(self.code, SurfaceCode):
            raise ValueError("closing is 'decode', but matching needs a surface code: omit it.")
        return asked or ("decode" if decoded else "discard")

    def __setstate__(self, state: dict[str, Any]) -> None:
        if old := state.pop("_recipe", None):  # The first release pickled this.
            held = vars(old)
            preparation = Prepare(held["code"], held["states"])
            recipe = Recipe.build(preparation, held["chains"], Plan(held["rounds"]))
            state["judge"] = Judge(recipe, state.pop("_accept"), state.pop("_target"))
            state["_widths"] = (1,) * len(recipe.chains[0].qubits) if recipe.chains else ()
        vars(self).update(state)

    def __repr__(self) -> str:
        options = {"rounds": self.rounds, "accept": self.accept} | self.recipe.plan._asdict()
        listed = [f"{name}={value!r}" for name, value in options.items() if value is not None]
        return f"{type(self).__name__}({', '.join([repr(self.code), self._describe(), *listed])})"

    def _describe(self) -> str:
        """Return the protocol's own arguments, as the user might write them."""
        if (self.recipe.preparation.states != self.recipe.preparation.states[0]).any():
            return f"<{self.code.num_qubits} states>"
        return "bloch_state({:.6g}, {:.6g})".format(*self.recipe.preparation.angles[0])
