"""Spending a resource state on a qubit."""

from qiskit.circuit import ParameterExpression, QuantumCircuit

from qiskit_transinj.arguments import real_number


def rz_gadget(angle: float | ParameterExpression | None = None) -> QuantumCircuit:
    """Return the circuit that spends Rz(θ)|+⟩ on qubit 1 to turn qubit 0 about Z.

    If the clbit reads 0, qubit 0 has had Rz(θ). If it reads 1, it has had Rz(−θ), and Rz(2θ) is
    still owed. Each happens half of the time.

    Args:
        angle: θ, to prepare the resource from |0⟩ first. By default qubit 1 already holds it.

    >>> [instruction.name for instruction in rz_gadget()]
    ['cx', 'measure']
    """
    circuit = QuantumCircuit(2, 1, name="rz_gadget")
    if angle is not None:
        circuit.h(1)
        circuit.rz(checked_angle(angle), 1)
    circuit.cx(0, 1)
    circuit.measure(1, 0)
    return circuit


def rx_gadget(angle: float | ParameterExpression | None = None) -> QuantumCircuit:
    """Return the circuit that spends Rx(θ)|0⟩ on qubit 1 to turn qubit 0 about X.

    It is :func:`rz_gadget` with X and Z exchanged: the clbit reads 0 for Rx(θ) and 1 for Rx(−θ).

    Args:
        angle: θ, to prepare the resource from |0⟩ first. By default qubit 1 already holds it.
    """
    circuit = QuantumCircuit(2, 1, name="rx_gadget")
    if angle is not None:
        circuit.rx(checked_angle(angle), 1)
    circuit.cx(1, 0)
    circuit.h(1)
    circuit.measure(1, 0)
    return circuit


def checked_angle(angle: float | ParameterExpression) -> float | ParameterExpression:
    """Return ``angle`` as a finite float, unless it has unbound parameters."""
    if isinstance(angle, ParameterExpression) and angle.parameters:
        return angle
    return real_number("angle", angle)
