"""A gate as the hardware applies it, when every non-Clifford angle is a little too large."""

import math

from qiskit.circuit import CircuitInstruction, Gate
from qiskit.circuit.library import CPhaseGate, PhaseGate
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Clifford, Operator

from qiskit_transinj.gadgets.composites import CLIFFORDS
from qiskit_transinj.simulation.noise.model import CircuitNoise

# The standard gates whose parameters are angles of rotation, and the quarter turns between those
# angles that make them Clifford gates.
_CLIFFORD_STEP = {
    **dict.fromkeys(["rx", "ry", "rz", "p", "r", "u", "u1", "u2", "u3"], 1),
    **dict.fromkeys(["rxx", "ryy", "rzz", "rzx"], 1),
    **dict.fromkeys(["crx", "cry", "crz", "cp", "cu1"], 2),
}
_WITH_AN_ANGLE = {
    "t": PhaseGate(math.pi / 4),
    "tdg": PhaseGate(-math.pi / 4),
    "cs": CPhaseGate(math.pi / 2),
    "csdg": CPhaseGate(-math.pi / 2),
}
_EXACT = {"reset", *CLIFFORDS}


def over_rotated(instruction: CircuitInstruction, noise: CircuitNoise) -> CircuitInstruction:
    """Return ``instruction`` with its angles scaled. Only a Clifford gate is spared."""
    if not noise.over_rotation or instruction.name in _EXACT:
        return instruction
    gate, standard = instruction.operation, instruction.is_standard_gate()
    if standard and (gate := _WITH_AN_ANGLE.get(gate.name, gate)).name in _CLIFFORD_STEP:
        if gate.is_parameterized():
            raise ValueError(
                f"The angle of {gate.name} depends on a loop's index, so it cannot be "
                "over-rotated: write the loop out."
            )
        step = _CLIFFORD_STEP[gate.name]
        angles = [step * noise.actual_angle(float(angle) / step) for angle in gate.params]
        return instruction.replace(operation=gate.base_class(*angles))
    if not _is_clifford(gate):
        raise ValueError(
            f"over_rotation has no rule for {gate.name!r:.80}, which is neither a Clifford gate "
            "nor a rotation: transpile the circuit to rz, sx and cx first."
        )
    return instruction


def _is_clifford(gate: Gate) -> bool:
    try:
        Clifford.from_matrix(Operator(gate).data)
    except (QiskitError, TypeError):
        return False
    return True
