"""Post-selected checks whose hook errors raise a flag."""

from collections.abc import Sequence

from qiskit.circuit import Clbit, Qubit

from qiskit_transinj.codes.pauli_string import PauliString
from qiskit_transinj.injection.rounds import syndrome_round
from qiskit_transinj.surgery.readings import Reading
from qiskit_transinj.surgery.recorder import Recorder


def fresh_clbits(recorder: Recorder, count: int) -> list[Clbit]:
    """Add ``count`` clbits to the recorder's circuit, and return them."""
    clbits = [Clbit() for _ in range(count)]
    recorder.circuit.add_bits(clbits)
    return clbits


def measure_flagged(recorder: Recorder, checks: Sequence[Reading], flag: Qubit) -> list[Reading]:
    """Measure the operators of ``checks`` in turn, and return their new readings.

    The ancilla visits ``flag`` first and last. The two visits cancel, unless a fault between them
    is spreading from the ancilla to the data. That fires a detector.
    """
    readings = []
    for basis, qubits, _ in checks:
        result, raised = fresh_clbits(recorder, 2)
        tour, dual = [flag, *qubits, flag], "Z" if basis == "X" else "X"
        visits = tuple(range(len(tour)))
        check = PauliString.uniform(basis, visits)
        recorder.prepare(dual, [flag])
        for step in syndrome_round([check], [visits], tour, recorder.ancillas[:1], [result]):
            if step.name != "barrier":
                recorder.circuit.append(step, copy=False)
        recorder.measure(dual, [flag], [raised])
        recorder.detect([raised])
        readings.append(Reading(basis, qubits, (result,)))
    return readings
