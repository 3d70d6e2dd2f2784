"""The one description of an attempt's circuit. Aer runs it, and Stim's is derived from it."""

from collections.abc import Mapping, Sequence

from qiskit.circuit import ClassicalRegister, QuantumCircuit, QuantumRegister, Qubit

from qiskit_transinj.arguments import one_of
from qiskit_transinj.codes.pauli_string import PauliString
from qiskit_transinj.codes.stabilizer import StabilizerCode
from qiskit_transinj.codes.surface import SurfaceCode
from qiskit_transinj.injection.expressions import parity
from qiskit_transinj.injection.recipe import Chain, Recipe
from qiskit_transinj.injection.rounds import barrier, extend, syndrome_round

MAX_CHECK_MEASUREMENTS = 500_000

# The labels of the barriers that end the preparation and that enclose the chains' rotations.
PREPARED, ROTATE, ROTATED = "prepared", "rotate", "rotated"
READOUT = "readout"


def attempt_circuit(recipe: Recipe, reuse_ancilla: bool, basis: str | None) -> QuantumCircuit:
    """Return the circuit of one attempt. See ``Injection.circuit``."""
    one_of("basis", basis, [None, "X", "Y", "Z"])
    codes = recipe.round_codes
    if (size := sum(code.num_checks for code in codes)) > MAX_CHECK_MEASUREMENTS:
        raise ValueError(
            f"{len(codes)} rounds make {size} check measurements, and a circuit may hold "
            f"{MAX_CHECK_MEASUREMENTS}: use fewer rounds or a smaller distance."
        )
    data = QuantumRegister(codes[-1].num_qubits, "data")
    ancillas = QuantumRegister(1 if reuse_ancilla else codes[-1].num_checks, "ancilla")
    records = [ClassicalRegister(code.num_checks, f"round{k}") for k, code in enumerate(codes)]
    circuit = QuantumCircuit(data, ancillas, *records, name="injection")
    patch = [data[qubit] for qubit in recipe.embedding]

    circuit.reset(patch)
    for index, (qubit, (theta, phi)) in enumerate(zip(patch, recipe.preparation, strict=True)):
        if recipe.eigenstates.get(index) == ("X", False):
            circuit.h(qubit)
        elif theta:
            circuit.u(theta, phi, 0, qubit)
    extend(circuit, [barrier(circuit.qubits, PREPARED)])
    for k, (code, record) in enumerate(zip(codes, records, strict=True)):
        if recipe.chains and k == recipe.heralding_round:
            _rotate(circuit, recipe.chains, patch, records[0])
        if recipe.growth and k == recipe.selection_rounds:
            _prepare_fresh(circuit, recipe.growth.fresh)
            patch = list(data)
        used = ancillas[: code.num_checks] if len(ancillas) > code.num_checks else list(ancillas)
        extend(circuit, syndrome_round(code.checks, code.schedule, patch, used, list(record)))
    if basis:
        _read_out(circuit, readout_paulis(codes[-1], basis))
    return circuit


def logical_operator(code: StabilizerCode, basis: str) -> PauliString:
    """Return ``X_L``, ``Y_L`` or ``Z_L``."""
    return PauliString.from_pauli(getattr(code, f"logical_{basis.lower()}"))


def readout_paulis(code: StabilizerCode, basis: str) -> str:
    """Return the Pauli in which each data qubit is measured, qubit 0 first, for a logical readout.

    The qubits off the logical operator are chosen so that many checks can be read as well.
    """
    spare = [basis] * code.num_qubits
    if basis == "Y" and isinstance(code, SurfaceCode):
        spare = ["Z" if column >= row else "X" for row, column in code.positions]
    factors = logical_operator(code, basis).factors
    return "".join(factors.get(qubit, pauli) for qubit, pauli in enumerate(spare))


def _rotate(
    circuit: QuantumCircuit, chains: Sequence[Chain], patch: list[Qubit], first: ClassicalRegister
) -> None:
    circuit.barrier(label=ROTATE)
    for chain in chains:
        for k, (qubit, angle) in enumerate(zip(chain.qubits, chain.angles, strict=True)):
            if k or not chain.sign_checks:
                circuit.rz(angle, patch[qubit])
                continue
            negated = parity(first[check] for check in chain.sign_checks)
            with circuit.if_test(negated) as otherwise:
                circuit.rz(-angle, patch[qubit])
            with otherwise:
                circuit.rz(angle, patch[qubit])
    circuit.barrier(label=ROTATED)


def _prepare_fresh(circuit: QuantumCircuit, fresh: Mapping[int, str]) -> None:
    for qubit, basis in fresh.items():
        circuit.reset(qubit)
        if basis == "X":
            circuit.h(qubit)
    circuit.barrier()


def _read_out(circuit: QuantumCircuit, paulis: str) -> None:
    register = ClassicalRegister(len(paulis), READOUT)
    circuit.add_register(register)
    for qubit, pauli in enumerate(paulis):
        if pauli == "X":
            circuit.h(qubit)
        elif pauli == "Y":
            circuit.sx(qubit)
    circuit.measure(range(len(paulis)), register)
