"""What is done to the qubits in one attempt: a short list of stages."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np
from qiskit.circuit import ClassicalRegister, QuantumCircuit, QuantumRegister

from qiskit_transinj.arguments import whole_number
from qiskit_transinj.codes.gf2 import RowSpace, to_mask
from qiskit_transinj.codes.orders import reordered
from qiskit_transinj.codes.stabilizer import StabilizerCode
from qiskit_transinj.codes.surface import MAX_DISTANCE, Position, SurfaceCode
from qiskit_transinj.injection.chain_resolver import ChainResolver
from qiskit_transinj.injection.stages.grow import Growth
from qiskit_transinj.injection.stages.measure import Measure, checks_near
from qiskit_transinj.injection.stages.prepare import Prepare
from qiskit_transinj.injection.stages.rotate import Chain, Rotate
from qiskit_transinj.injection.stages.rounds import MAX_ROUNDS
from qiskit_transinj.injection.stages.stage import FLAGS, Detector, Ledger, Record, Stage, Wires
from qiskit_transinj.resolver.heralded import Bits
from qiskit_transinj.resolver.resolver import TrajectoryResolver
from qiskit_transinj.resolver.states import Floats, amplitudes_at

S = TypeVar("S")

MAX_CHECK_MEASUREMENTS = 500_000
WATCHED_GROWN_ROUNDS = 2


class PauliFrame(NamedTuple):
    """The checks whose parity calls for an X correction, and those for a Z correction."""

    x_checks: tuple[int, ...]
    z_checks: tuple[int, ...]


class Plan(NamedTuple):
    """The options that every protocol has. ``Injection`` documents them."""

    rounds: int = 2
    grow_to: int | None = None
    grow_rounds: int | None = None
    watch: int | None = None
    order: str | None = None

    def checked(self, code: StabilizerCode) -> Self:
        """Return this plan with its defaults filled in, if it suits ``code``."""
        rounds, grow_to, grow_rounds, watch, order = self
        if grow_to is not None:
            grow_to = Growth.to(code, grow_to).large.distance
            grow_rounds = grow_to if grow_rounds is None else grow_rounds
            grow_rounds = whole_number("grow_rounds", grow_rounds, 1, MAX_ROUNDS)
        elif grow_rounds is not None:
            raise ValueError(f"grow_rounds is {grow_rounds!r} but nothing grows: give grow_to too.")
        if watch is not None:
            watch = whole_number("watch", watch, 1, 2 * MAX_DISTANCE)
            if not isinstance(code, SurfaceCode):
                raise ValueError(f"watch is {watch}, but only a surface code is decoded: omit it.")
        reordered(code, order)
        rounds = whole_number("rounds", rounds, 1, MAX_ROUNDS)
        return type(self)(rounds, grow_to, grow_rounds, watch, order)


@dataclass(frozen=True, eq=False)
class Recipe:
    """The ``preparation``, and the ``stages`` after it. Every circuit and detector is theirs."""

    preparation: Prepare
    stages: tuple[Stage, ...]
    plan: Plan

    @classmethod
    def build(cls, preparation: Prepare, chains: Sequence[Chain], plan: Plan) -> Self:
        """Return the stages that ``plan`` asks for, with a round and ``chains`` first if any."""
        code, places = preparation.code, _injected_places(preparation, chains)

        def watched(measured: Any) -> Sequence[int]:
            if plan.watch is None:
                return range(measured.num_checks if measured is code else 0)
            return checks_near(measured, places, plan.watch)

        small = partial(Measure, code, watched=watched(code), order=plan.order)
        stages: list[Stage] = [small(1), Rotate(code, tuple(chains))] if chains else []
        stages.append(small(plan.rounds))
        if plan.grow_to is not None and plan.grow_rounds is not None:
            growth = Growth.to(code, plan.grow_to)
            first = min(plan.grow_rounds, WATCHED_GROWN_ROUNDS) if plan.watch else 0
            stages += growth, Measure(growth.large, first, watched(growth.large))
            stages.append(Measure(growth.large, plan.grow_rounds - first, watched=()))
        return cls(preparation, tuple(stages), plan)

    def stage(self, kind: type[S]) -> S | None:
        """Return the first stage of this kind, if there is one."""
        return next((stage for stage in self.stages if isinstance(stage, kind)), None)

    @property
    def code(self) -> StabilizerCode:
        """The code that the state is injected into."""
        return self.preparation.code

    @cached_property
    def rotate(self) -> Rotate:
        """The stage that turns chains, or one that turns none."""
        return self.stage(Rotate) or Rotate(self.code, ())

    @property
    def chains(self) -> tuple[Chain, ...]:
        """The chains that are turned."""
        return self.rotate.chains

    @property
    def layout(self) -> Hashable:
        """All that the faults depend on. The angles are not part of it."""
        blocks = tuple((chain.qubits, chain.widths) for chain in self.chains)
        return self.code, self.plan, tuple(self.preparation.eigenstates.items()), blocks

    @cached_property
    def selection_rounds(self) -> int:
        """The number of rounds that decide whether the attempt is kept."""
        return sum(s.rounds for s in self.stages if isinstance(s, Measure) and s.watched)

    @cached_property
    def round_codes(self) -> tuple[StabilizerCode, ...]:
        """The code that each round measures."""
        return tuple(s.code for s in self.stages if isinstance(s, Measure) for _ in range(s.rounds))

    @cached_property
    def embedding(self) -> tuple[int, ...]:
        """The circuit's qubit for each data qubit of ``code``."""
        growth = self.stage(Growth)
        return growth.embedding if growth else tuple(range(self.code.num_qubits))

    @cached_property
    def registers(self) -> dict[int, tuple[str, int]]:
        """The name and size of each classical register, in order: by round, and the ``FLAGS``."""
        rounds = {k: (f"round{k}", code.num_checks) for k, code in enumerate(self.round_codes)}
        flags = self.rotate.flags
        return rounds | ({FLAGS: ("flags", len(flags))} if flags else {})

    @property
    def disturbed(self) -> frozenset[int]:
        """The checks that the preparation fixes and the rotations make random."""
        return self.rotate.disturbed

    @cached_property
    def reference(self) -> Bits:
        """The trajectory with the fixed bits, and 0 everywhere else."""
        bits, fixed = np.zeros(self.code.num_checks, dtype=np.uint8), self.preparation.fixed_checks
        bits[list(fixed)] = list(fixed.values())
        return bits

    @cached_property
    def unknown_checks(self) -> tuple[int, ...]:
        """The checks whose ideal bit in the heralding round is random."""
        known = self.preparation.fixed_checks.keys() - self.disturbed
        return tuple(check for check in range(self.code.num_checks) if check not in known)

    def num_ancillas(self, reuse_ancilla: bool) -> int:
        """Return one for each check; or if they are reused, one, or one for each flag."""
        _, flags = self.registers.get(FLAGS, ("", 1))
        return flags if reuse_ancilla else self.round_codes[-1].num_checks

    def circuit(self, reuse_ancilla: bool) -> QuantumCircuit:
        """Return the circuit of one attempt. See ``Injection.circuit``."""
        codes = self.round_codes
        if (size := sum(code.num_checks for code in codes)) > MAX_CHECK_MEASUREMENTS:
            raise ValueError(
                f"{len(codes)} rounds make {size} check measurements, and a circuit may hold "
                f"{MAX_CHECK_MEASUREMENTS}: use fewer rounds or a smaller distance."
            )
        registers = {k: ClassicalRegister(size, name) for k, (name, size) in self.registers.items()}
        data = QuantumRegister(codes[-1].num_qubits, "data")
        ancillas = QuantumRegister(self.num_ancillas(reuse_ancilla), "ancilla")
        circuit = QuantumCircuit(data, ancillas, *registers.values(), name="injection")
        patch = [data[qubit] for qubit in self.embedding]
        wires = Wires(circuit, patch, list(ancillas), reuse_ancilla, registers)
        for stage in self.preparation, *self.stages:
            stage.write(wires)
        return circuit

    def detectors(self, closing: str) -> list[Detector]:
        """Return the detectors, with a perfect closing round's: first those that discard."""
        if closing not in self._detectors:
            self._detectors[closing] = self._accounted(closing)
        return self._detectors[closing]

    @cached_property
    def _detectors(self) -> dict[str, list[Detector]]:
        return {}

    def _accounted(self, closing: str) -> list[Detector]:
        code, ledger = self.round_codes[-1], Ledger()
        last = Measure(code, 1, watched=range(code.num_checks if closing == "discard" else 0))
        for stage in self.preparation, *self.stages, last:
            stage.account(ledger)
        return sorted(ledger.detectors, key=lambda detector: not detector.discards)

    @cached_property
    def alarms(self) -> list[Detector]:
        """The detectors of the circuit itself that discard the attempt."""
        return [detector for detector in self.detectors("decode") if detector.discards]

    def heralding_record(self, check: int) -> Record:
        """Return the first reading of ``check`` that the rotations can no longer change."""
        return int(check in self.disturbed), check

    def resolver(self, actual: Callable[[Floats], Floats] | None = None) -> Any:
        """Return the resolver of ideal trajectories, with each angle put through ``actual``."""
        if not self.chains:
            states = self.preparation.states
            turned = amplitudes_at(actual(self.preparation.angles)) if actual else states
            return TrajectoryResolver(self.code, turned)
        chains = self.chains
        if actual:
            chains = tuple(c._replace(angles=tuple(actual(np.array(c.angles)))) for c in chains)
        return ChainResolver(self.code, chains)

    @cached_property
    def frame(self) -> PauliFrame | None:
        """How the heralded state depends on the trajectory, if that is only by a Pauli.

        A qubit's own Pauli leaves its eigenstate alone, but flips checks and logical operators.
        If such Paulis reach every trajectory from ``reference``, all are equally likely and differ
        only by those logical flips.
        """
        checks, fixed = self.code.num_checks, self.preparation.fixed_checks
        eigenstates = self.preparation.eigenstates
        free = [check for check in range(checks) if check not in fixed]
        flips = [self.code.flipped_by(q, pauli) for q, (pauli, _) in eigenstates.items()]
        span = RowSpace(to_mask(k for k in flipped if k < checks) for flipped in flips)
        if span.rank < len(free):
            return None
        if self.chains:  # Their signs are fixed in the circuit.
            return PauliFrame((), ())
        causes = {check: span.solve(1 << check) or 0 for check in free}

        def flipping(logical: int) -> tuple[int, ...]:
            paulis = to_mask(row for row, flipped in enumerate(flips) if logical in flipped)
            return tuple(check for check in free if (causes[check] & paulis).bit_count() % 2)

        return PauliFrame(x_checks=flipping(checks + 1), z_checks=flipping(checks))


def _injected_places(preparation: Prepare, chains: Sequence[Chain]) -> list[Position]:
    """Return where the qubits lie that are turned, or start in neither |0⟩ nor |+⟩."""
    places = getattr(preparation.code, "positions", ())
    plain = {q for q, s in preparation.eigenstates.items() if s in (("X", False), ("Z", False))}
    plain.difference_update(*(chain.qubits for chain in chains))
    return [place for qubit, place in enumerate(places) if qubit not in plain] or list(places)
