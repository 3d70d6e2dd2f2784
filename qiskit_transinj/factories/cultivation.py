"""Magic state cultivation at fault distance 3.

The stages are those of Gidney, Shutty and Jones (arXiv:2409.17595): unitary injection into the
distance-3 colour code (the Steane code), a round of checks, and two measurements of the
transversal (X + Y)/√2. The escape is by lattice surgery and growth, after Hirano, Toshio, Itogawa
and Fujii (arXiv:2510.24615). Both papers lay their checks out on a square grid. Here each check has
one ancilla and one flag qubit, which may reach any data qubit.
"""

from collections.abc import Sequence

from qiskit.circuit import ClassicalRegister, QuantumCircuit, QuantumRegister, Qubit

from qiskit_transinj.arguments import whole_number
from qiskit_transinj.codes.catalog import steane_code
from qiskit_transinj.factories.escape import escape, steane_checks
from qiskit_transinj.factories.flagged import measure_flagged
from qiskit_transinj.surgery.patch import MAX_DISTANCE, Patch
from qiskit_transinj.surgery.readings import Reading
from qiskit_transinj.surgery.recorder import Recorder

LOGICAL_CHECKS = 2

# A weight-3 X_L that avoids qubits 0, 1 and 3, each of which lies in only one X check.
_SEED_LINE = (2, 4, 5)
# No run of neighbours in this order is a codeword, so two hook errors make no logical one.
_TOUR = (0, 1, 3, 2, 5, 6, 4)


def cultivation_circuit(
    escape_to: int | None = None, *, reuse_ancilla: bool = False, stand_in: bool = False
) -> QuantumCircuit:
    """Return one attempt to cultivate T|+⟩. Keep it if the register ``discard`` reads 0.

    Args:
        escape_to: The distance of the rotated patch that the state ends in, from 3 up. The patch
            is the register ``patch``, with its last round in ``syndrome``. ``detected`` tells
            whether its last d rounds saw a fault, which is for a decoder and discards nothing.
            With ``None`` the state stays in the register ``steane``, with every check at +1.
        reuse_ancilla: Measure the checks of the patch in turn with one ancilla, not in parallel.
        stand_in: Put S in place of every T. That cultivates S|+⟩ with Clifford gates alone.

    >>> operations = cultivation_circuit().count_ops()
    >>> operations["t"], operations["tdg"]
    (8, 7)
    """
    size = 0 if escape_to is None else whole_number("escape_to", escape_to, 3, MAX_DISTANCE) ** 2
    steane, flag = QuantumRegister(7, "steane"), QuantumRegister(1, "flag")
    ancillas = QuantumRegister(size - 1 if size and not reuse_ancilla else 1, "ancilla")
    discard = ClassicalRegister(1, "discard")
    circuit = QuantumCircuit(steane, flag, ancillas, discard, name="cultivation")
    recorder = Recorder(circuit, list(ancillas), discard[0])
    turn, turn_back = (circuit.s, circuit.sdg) if stand_in else (circuit.t, circuit.tdg)

    def require(checks: list[Reading]) -> None:
        for reading in measure_flagged(recorder, checks, flag[0]):
            recorder.detect(reading.clbits)

    recorder.prepare("X", [steane[_SEED_LINE[0]]])
    turn(steane[_SEED_LINE[0]])
    _encode(recorder, steane)
    require(steane_checks(steane))
    # T† X T on all seven qubits is the logical (X + Y)/√2.
    turn(steane)
    require([Reading("X", tuple(steane[qubit] for qubit in _TOUR))] * LOGICAL_CHECKS)
    turn_back(steane)

    if size:
        qubits, syndrome = QuantumRegister(size, "patch"), ClassicalRegister(size - 1, "syndrome")
        detected = ClassicalRegister(1, "detected")
        circuit.add_register(qubits, detected, syndrome)
        escape(recorder, steane, flag[0], Patch(qubits, syndrome), detected[0])
    return circuit


def _encode(recorder: Recorder, steane: Sequence[Qubit]) -> None:
    """Spread the seed qubit along ``X_L``, then add each X check in superposition."""
    seed, *line = _SEED_LINE
    checks = [check.qubits for check in steane_code().checks if check.basis == "X"]
    pivots = [qubits[0] for qubits in checks]
    recorder.prepare("X", [steane[qubit] for qubit in pivots])
    recorder.prepare("Z", [steane[q] for q in range(len(steane)) if q not in (seed, *pivots)])
    for control, *targets in [(seed, *line), *checks]:
        recorder.circuit.cx(steane[control], [steane[target] for target in targets])
