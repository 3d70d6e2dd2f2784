"""The encoded level: each of the user's qubits is a patch, and lattice surgery joins them."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from qiskit.circuit import Barrier, ClassicalRegister, Clbit, QuantumCircuit, QuantumRegister, Qubit
from qiskit.circuit.classical import expr

from qiskit_transinj.gadgets.composites import COMPOSITES
from qiskit_transinj.gadgets.levels.logical import Placed, placed
from qiskit_transinj.gadgets.levels.patch import PatchLevel, Site
from qiskit_transinj.gadgets.levels.verdict import Parity, decoded_faults
from qiskit_transinj.gadgets.registers import DATA, DETECTED, Workspace
from qiskit_transinj.injection.protocol import Injection
from qiskit_transinj.injection.stages.expressions import joined
from qiskit_transinj.surgery.builder import LatticeSurgery
from qiskit_transinj.surgery.patch import Patch

# Each operation as steps that the builder has, on which of its operands.
_STEPS: dict[str, list[tuple]] = {
    **{name: [(name, 0)] for name in ("x", "y", "z", "h", "s", "sdg")},
    "reset": [("prepare", 0)],
    "cx": [("cx", 0, 1)],
    **COMPOSITES,
}


class EncodedLevel(PatchLevel):
    """Writes a whole circuit on patches. A user's qubit is the top left corner of its patch.

    States are injected on the spare patch, which the Clifford gates borrow in between.

    Args:
        workspace: Where the added registers come from.
        num_qubits: How many qubits the user has.
        distance: The distance of every patch.
        options: Those of ``PatchLevel``, which has one wire here.
    """

    encodes = True

    def __init__(
        self, workspace: Workspace, num_qubits: int, distance: int, **options: Any
    ) -> None:
        self._distance, rest = distance, distance**2 - 1
        self._data = [workspace.add(QuantumRegister, DATA, rest) for _ in range(num_qubits)]
        *self._syndromes, self._spare_syndrome = (
            workspace.add(ClassicalRegister, "syndrome", rest) for _ in range(num_qubits + 1)
        )
        scratch = LatticeSurgery.scratch_size(distance)
        self._scratch = workspace.add(ClassicalRegister, "scratch", scratch)
        self._detected = workspace.add(ClassicalRegister, DETECTED, 1)
        super().__init__(workspace, 1, **options)
        for injection in self._injections.values():
            if injection.output_code != self._spare.code:
                raise ValueError(
                    f"The protocol injects into {injection.output_code!r:.60}, but the user's "
                    f"patches are {self._spare.code}: make them the same, with grow_to or distance."
                )

    def start(self, qubits: Sequence[Qubit]) -> Iterator[Placed]:
        """Yield the preparation of every patch in |0⟩."""
        for index, qubit in enumerate(qubits):
            surgery, (patch,) = self._surgery_on([qubit], [index])
            surgery.prepare(patch)
            yield from placed(surgery.circuit)

    def operation(self, step: Placed, indices: Sequence[int], last: bool) -> Iterable[Placed]:
        """Return a Clifford or non-unitary operation. ``last``: its qubits are not used again."""
        operation, qubits, clbits = step
        if not qubits:
            return [step]
        physical = [*qubits, *(qubit for index in indices for qubit in self._data[index])]
        if operation.name == "barrier":
            return [(Barrier(len(physical), operation.label), physical, ())]
        if operation.name == "delay":
            return [(operation, [qubit], ()) for qubit in physical]
        surgery, patches = self._surgery_on(qubits, indices, clbits)
        if operation.name == "measure":
            surgery.measure(patches[0], clbits[0])
            if not last:  # The readout has ended the patch.
                surgery.prepare(patches[0])
                with surgery.circuit.if_test(expr.lift(clbits[0])):
                    surgery.x(patches[0])
        elif operation.name in _STEPS:
            for method, *operands in _STEPS[operation.name]:
                getattr(surgery, method)(*(patches[operand] for operand in operands))
        else:
            raise ValueError(
                f"{operation.name!r} has no encoded form: remove it, or use level='patch'."
            )
        return placed(surgery.circuit)

    def _add_resources(self) -> list[Sequence[Qubit]]:
        size = self._distance**2
        self._sites = [self._add_site(qubits=size, checks=3 * size - 2, readout=1)]
        self._spare = Patch(self._sites[0].patch, self._spare_syndrome)
        return [self._spare.qubits]

    def _body(self, index: int, site: Site, owed: Clbit) -> QuantumCircuit:
        body = super()._body(index, site, owed)
        body.add_register(self._data[index], self._syndromes[index], *self._shared)
        return body

    def _gate(self, body: QuantumCircuit, index: int, name: str) -> None:
        getattr(self._surgery(body), name)(self._patch(self._target, index))

    def _teleport(
        self, body: QuantumCircuit, index: int, injection: Injection, site: Site
    ) -> Parity:
        surgery, registers = self._surgery(body), site.registers_of(injection)
        if faults := decoded_faults(injection, registers):
            (detected,) = self._detected
            body.store(detected, joined(expr.logic_or, [expr.lift(detected), *faults]))
        surgery.adopt(self._spare, registers[injection.num_rounds - 1])
        surgery.teleport(self._spare, self._patch(self._target, index), site.readout[0])
        return [expr.lift(site.readout[0])]

    @property
    def _shared(self) -> list[ClassicalRegister]:
        return [self._spare_syndrome, self._scratch, self._detected]

    def _patch(self, qubit: Qubit, index: int) -> Patch:
        return Patch([qubit, *self._data[index]], self._syndromes[index])

    def _surgery(self, circuit: QuantumCircuit) -> LatticeSurgery:
        ancillas, detected = self._sites[0].ancillas, self._detected[0]
        ancillas = ancillas[: 1 if self._reuse_ancilla else None]  # Any others are for blocks.
        return LatticeSurgery(circuit, self._spare, ancillas, self._scratch, detected=detected)

    def _surgery_on(
        self, qubits: Sequence[Qubit], indices: Sequence[int], clbits: Sequence[Clbit] = ()
    ) -> tuple[LatticeSurgery, list[Patch]]:
        """Return a builder on an empty circuit, and the patches of ``qubits``."""
        patches = [self._patch(*pair) for pair in zip(qubits, indices, strict=True)]
        bits = [bit for patch in patches for bit in (*patch.qubits, *patch.syndrome)]
        site = self._sites[0]
        circuit = QuantumCircuit([*bits, *clbits], site.patch, site.ancillas, *self._shared)
        return self._surgery(circuit), patches
