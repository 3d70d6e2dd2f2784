"""Binding parameters inside control flow.

When Qiskit 2.6 copies a circuit, the copies share each gate in a block that is no standard gate.
``assign_parameters`` then changes that gate in all of them, and rebinds its definition only once.
The instruction around the gate does keep each circuit's own parameters.
"""

import copy
from collections.abc import Mapping, Sequence

from qiskit.circuit import (
    CircuitInstruction,
    Gate,
    Operation,
    Parameter,
    ParameterExpression,
    QuantumCircuit,
)

from qiskit_transinj.gadgets.injected_rz import InjectedRz
from qiskit_transinj.gadgets.resource_state import ResourceState


def bound(
    circuit: QuantumCircuit, values: Mapping[Parameter, float] | Sequence[float]
) -> QuantumCircuit:
    """Return ``circuit`` with these values. It is unchanged, and can be bound again."""
    return unshared(circuit).assign_parameters(values)


def unshared(circuit: QuantumCircuit) -> QuantumCircuit:
    """Return ``circuit`` with gates of its own in its blocks, at its own angles.

    Raises:
        ValueError: If binding another copy has changed a gate that is not one of ours.
    """
    return _unshared(circuit, in_block=False) if circuit.has_control_flow_op() else circuit


def _unshared(circuit: QuantumCircuit, in_block: bool) -> QuantumCircuit:
    changed: dict[int, CircuitInstruction] = {}
    for place, step in enumerate(circuit.data):
        if step.is_control_flow():
            operation = step.operation
            blocks = operation.blocks
            own = [_unshared(block, in_block=True) for block in blocks]
            if any(new is not old for new, old in zip(own, blocks, strict=True)):
                changed[place] = step.replace(operation=operation.replace_blocks(own))
        elif in_block and not step.is_standard_gate() and any(map(_is_angle, step.params)):
            changed[place] = step.replace(operation=_own(step))
    if not changed:
        return circuit
    result = circuit.copy_empty_like()
    for place, step in enumerate(circuit.data):
        result._append(changed.get(place, step))
    return result


def at_angle(operation: Operation, angle: float | ParameterExpression) -> Gate | None:
    """Return a gate of ours with its recipes and another angle, or ``None`` for any other."""
    if rotation := InjectedRz.from_operation(operation):
        return InjectedRz(angle, rotation.table)
    if state := ResourceState.from_operation(operation):
        return ResourceState(angle, state.source)
    return None


def _own(step: CircuitInstruction) -> Operation:
    operation = step.operation
    if ours := at_angle(operation, step.params[0]):
        return ours
    for own, shared in zip(step.params, operation.params, strict=True):
        if _is_angle(own) and own != shared and str(own) != str(shared):  # NaN differs from itself.
            raise ValueError(
                f"{operation.name!r:.80} has the parameter {own} in a block, but Qiskit made it "
                f"{shared} when another copy was bound: compile first and bind after, or build "
                "the circuit afresh for each value."
            )
    return copy.deepcopy(operation)


def _is_angle(parameter: object) -> bool:
    return isinstance(parameter, float | ParameterExpression)
