"""The physical circuit of one branch, written for Stim.

Rz(θ) is a sum of I and Z. So a CZ from a reference qubit in |+⟩ stands for every angle at once, and
any fault that could change the rotation shows on the reference. That makes the circuit Clifford.
The same steps are written a second time with one qubit for each patch. The stabilizer flows of that
small circuit are the observables.
"""

from collections.abc import Iterable, Sequence
from itertools import chain, count

import stim
from qiskit.circuit import CircuitInstruction, Clbit, QuantumCircuit, Qubit

from qiskit_transinj.codes.pauli_string import PauliString
from qiskit_transinj.decoded.backlog import TimeStep
from qiskit_transinj.decoded.operations import append_operation
from qiskit_transinj.decoded.segment import PatchOperation
from qiskit_transinj.gadgets.circuits.inlining import inlined
from qiskit_transinj.injection.protocol import Injection
from qiskit_transinj.simulation.faults.encoded_writer import EncodedWriter
from qiskit_transinj.simulation.noise.model import CircuitNoise
from qiskit_transinj.simulation.noise.placement import add_noise
from qiskit_transinj.surgery.builder import LatticeSurgery

_LOGICAL_GATES = {"prepare": "R", "reset": "R", "h": "H", "s": "S", "sdg": "S_DAG", "cx": "CX"}
_TURNS = ("u", "rz", "rzz")


class BranchWriter(EncodedWriter):
    """Writes steps on ``num_patches`` patches, a spare patch, the ancillas, and references.

    Attributes:
        outcomes: For each teleportation and each of the user's readouts, the records whose parity
            is its outcome before decoding.
    """

    def __init__(
        self, num_patches: int, distance: int, noise: CircuitNoise, injection_noise: CircuitNoise
    ) -> None:
        self._surgery, patches = LatticeSurgery.allocate(max(num_patches, 1), distance)
        self._surgery.circuit.add_bits([outcome := Clbit()])
        super().__init__(self._surgery.circuit)
        self._patches, self._outcome = [*patches, self._surgery.spare], outcome
        self._noise, self._injection_noise = noise, injection_noise
        taken = {qubit for patch in self._patches for qubit in patch.qubits}
        self._ancillas = [qubit for qubit in self._circuit.qubits if qubit not in taken]
        self.outcomes: list[list[int]] = []
        self._noisy: dict[tuple[str, tuple[int, ...], int], QuantumCircuit] = {}
        self._logical, self._references = stim.Circuit(), 0
        self._place = 0, 0, 0

    def write_steps(self, steps: Iterable[TimeStep]) -> None:
        """Write each step's operations one after another."""
        time, numbers = 0, count()
        for step in steps:
            for operation in step.operations:
                self._place = operation.patches[0], next(numbers), time
                if operation.injection:
                    self._inject(operation.injection)
                else:
                    self._operate(operation, step.rounds * (operation.name == "idle"))
            time += step.rounds

    def write_observables(self) -> None:
        """Measure what is known of the references, and declare every parity that is fixed."""
        first, numbers = len(self._patches), count()
        for flow in self._logical.flow_generators():
            paulis = str(flow.output_copy()[first:]).lstrip("+-")
            places = [k for k, pauli in enumerate(paulis) if pauli != "_"]
            records = [r for outcome in flow.measurements_copy() for r in self.outcomes[outcome]]
            if places:
                qubits = tuple(self._circuit.num_qubits + k for k in places)
                records.append(self.measure(PauliString(qubits, paulis.replace("_", ""))))
            if records:
                self.observable(next(numbers), records)

    def detector(self, records: Iterable[int], *_: float, discards: bool = False) -> None:
        """Declare a detector of the operation that is being written."""
        super().detector(records, *self._place, int(discards))

    def write_turn(self, gate: CircuitInstruction, negated: Sequence[int], linked: bool) -> None:
        """Write what stands for a non-Clifford ``gate``.

        Args:
            gate: A ``u`` that prepares a qubit, or a rotation about Z or ZZ.
            negated: The records whose parity negates its angle.
            linked: Whether its Z is part of the patch's ``Z_L``.
        """
        qubits = [self._index[qubit] for qubit in gate.qubits]
        if gate.name == "u":
            self.line("H", *qubits)
        for control in [*qubits, *self._targets(negated)] if linked else ():
            self.line("CZ", control, self._circuit.num_qubits + self._references)

    def _operate(self, operation: PatchOperation, waiting: int) -> None:
        name, places = operation.name, operation.patches
        if (name, places, waiting) not in self._noisy:
            surgery, patches = self._surgery, [self._patches[place] for place in places]
            surgery.circuit.clear()
            append_operation(surgery, name, patches, self._outcome, waiting)
            used = {qubit for instruction in surgery.circuit.data for qubit in instruction.qubits}
            self._noisy[name, places, waiting] = add_noise(surgery.circuit, self._noise, used)
        self.write(self._noisy[name, places, waiting].data)

        wires = [place % len(self._patches) for place in places]
        if name in _LOGICAL_GATES:
            self._logical.append(_LOGICAL_GATES[name], wires)
        elif name == "teleport" or operation.clbit is not None:
            if name == "teleport":
                self._logical.append("CX", wires)
            self._logical.append("M", wires[-1:])
            self.outcomes.append(self.parity([self._outcome]))
        if name in ("measure", "teleport"):
            self._logical.append("R", wires[-1:])

    def _inject(self, injection: Injection) -> None:
        attempt, spare = add_noise(injection.circuit(), self._injection_noise), self._surgery.spare
        wires = dict(zip(attempt.qubits, [*spare.qubits, *self._ancillas], strict=False))
        registers = dict(zip(injection.recipe.registers, map(list, attempt.cregs), strict=True))
        registers[injection.num_rounds - 1] = list(spare.syndrome)
        clbits = dict(zip(attempt.clbits, chain(*registers.values()), strict=True))

        self.line("RX", self._circuit.num_qubits + self._references)
        linked = self._write_attempt(injection, attempt, wires, clbits)
        self._judge(injection, registers)

        resource, reference = len(self._patches) - 1, len(self._patches) + self._references
        self._logical.append("RX", [resource, reference])
        if linked:
            self._logical.append("CZ", [resource, reference])
        self._references += 1

    def _write_attempt(
        self,
        injection: Injection,
        attempt: QuantumCircuit,
        wires: dict[Qubit, Qubit],
        clbits: dict[Clbit, Clbit],
    ) -> bool:
        """Write the gates of an attempt, and return whether any was linked to the reference."""
        chains, carriers = injection.recipe.chains, _carriers(injection)
        linked = False
        signs = (row.sign_checks for row in chains if row.sign_checks)
        for instruction in attempt.data:
            inner, negated = [instruction], []
            if instruction.name == "if_else":  # Its two branches differ only in an angle's sign.
                block = instruction.operation.blocks[1]
                inner = inlined(block, instruction.qubits, instruction.clbits, into=attempt)
                negated = self.parity(attempt.cregs[0][check] for check in next(signs))
            for step in inner:
                placed = step.replace(
                    qubits=map(wires.get, step.qubits), clbits=map(clbits.get, step.clbits)
                )
                if step.name in _TURNS:
                    carries = attempt.find_bit(step.qubits[-1]).index in carriers
                    self.write_turn(placed, negated, carries)
                    linked |= carries
                else:
                    self.write([placed])
        return linked

    def _judge(self, injection: Injection, bits: dict[int, list[Clbit]]) -> None:
        """Write the attempt's detectors, and the Pauli frame that its trajectory heralds."""
        recipe = injection.recipe
        for detector in recipe.detectors("decode"):
            if detector.records[0][0] in bits:  # The closing round is never run.
                known = (bits[k][check] for k, check in detector.records if k in bits)
                self.detector(self.parity(known), discards=detector.discards)
        for check in sorted(recipe.disturbed):
            self.detector(self.parity([bits[1][check]]), discards=True)
        if frame := injection.pauli_frame:
            for basis, checks in ("X", frame.x_checks), ("Z", frame.z_checks):
                for record in self._targets(self.parity(bits[0][check] for check in checks)):
                    for qubit in self._surgery.spare.logical(basis):
                        self.line(f"C{basis}", record, self._index[qubit])


def _carriers(injection: Injection) -> set[int]:
    """Return the qubits whose non-Clifford gates are linked to the reference."""
    recipe, code = injection.recipe, injection.code
    if recipe.chains:
        qubits: Iterable[int] = recipe.chains[0].qubits
    elif injection.pauli_frame:
        qubits = range(code.num_qubits)
    elif not recipe.preparation.eigenstates:
        qubits = code.logicals[1].qubits
    else:
        raise ValueError(
            f"{injection!r:.120} has no Clifford circuit that stands for it: give it a Pauli "
            "frame, or turn every qubit, or use a named protocol."
        )
    return {recipe.embedding[qubit] for qubit in qubits}
