"""A user's ``NoiseModel``, adapted to loops and to fewer qubits.

A model has no public way to change its errors. So each function here edits a copy's private tables,
and then checks the outcome through the public ``to_dict``.
"""

import copy
import warnings
from collections.abc import Sequence
from dataclasses import replace

from qiskit.circuit import Delay, Gate, QuantumCircuit
from qiskit_aer.noise import NoiseModel

from qiskit_transinj.gadgets.circuits.blocks import leaves
from qiskit_transinj.gadgets.composites import CLIFFORDS
from qiskit_transinj.gadgets.injected_rz import InjectedRz
from qiskit_transinj.gadgets.registers import compiled_level
from qiskit_transinj.simulation.aer.channels import as_kraus
from qiskit_transinj.simulation.flat.circuit import FlatCircuit, FlatStep, flattened
from qiskit_transinj.simulation.flat.expansion import expanded

_TABLES = ["_default_quantum_errors", "_local_quantum_errors", "_local_readout_errors"]
_NOT_REWRITTEN = {"measure", "reset", "delay", "injected_rz", "resource_state"}


def drawn_afresh(model: NoiseModel) -> NoiseModel:
    """Return a copy of ``model`` whose errors are drawn again on each pass of a loop."""
    fresh = _editable(model)
    for errors in (fresh._default_quantum_errors, *fresh._local_quantum_errors.values()):
        errors.update({key: as_kraus(error) for key, error in errors.items()})
    # With one term, there is nothing for Aer to draw ahead of the shot.
    described = fresh.to_dict()["errors"]
    _require(all(len(error.get("instructions", ())) <= 1 for error in described))
    return fresh


def on_wires(model: NoiseModel, wires: Sequence[int]) -> NoiseModel:
    """Return ``model`` for a circuit whose qubit i is ``wires[i]``, and without its passes."""
    place = {wire: index for index, wire in enumerate(wires)}

    def moved(errors: dict) -> dict:
        kept = (qubits for qubits in errors if place.keys() >= set(qubits))
        return {tuple(place[qubit] for qubit in qubits): errors[qubits] for qubits in kept}

    narrow = _editable(model)
    narrow._local_quantum_errors = {
        name: moved(errors) for name, errors in narrow._local_quantum_errors.items()
    }
    narrow._local_readout_errors = moved(narrow._local_readout_errors)
    narrow._custom_noise_passes = []
    _require(_local_errors(narrow) == moved(_local_errors(model)))
    return narrow


def with_relaxation(flat: FlatCircuit, model: NoiseModel) -> FlatCircuit:
    """Return ``flat`` with what a device's model adds to each delay, which goes by its qubit."""
    _require(hasattr(model, "_pass_manager"))
    if (passes := model._pass_manager()) is None:
        return flat
    steps = []
    for step in flat.steps:
        if not isinstance(step.operation, Delay):
            steps.append(step)
            continue
        if step.operation.unit == "expr":
            raise ValueError("A delay lasts for a stretch, so its noise is unknown: give its time.")
        alone = QuantumCircuit(flat.source.num_qubits)
        alone.append(step.operation, [flat.wires[step.qubits[0]]])
        parts = flattened(expanded(passes.run(alone))).steps
        steps += [step._replace(operation=part.operation) for part in parts]
    return replace(flat, steps=steps)


def warn_of_spared_gates(steps: Sequence[FlatStep], model: NoiseModel) -> None:
    """Warn of gates that a model has never heard of, if they are wide or it is a device's."""
    known = {*model.basis_gates, *model.noise_instructions}
    gates = (step.operation for step in steps if isinstance(step.operation, Gate))
    gates = (gate for gate in gates if model.noise_qubits or gate.num_qubits > 2)
    spared = {gate.name for gate in gates if known.isdisjoint([gate.name, gate.label])}
    if spared and not model.is_ideal():
        warnings.warn(
            f"The NoiseModel has no {', '.join(sorted(spared))} in its basis, so these gates run "
            "without noise, as on Aer: to strike them, transpile for the model's device first.",
            stacklevel=2,
        )


def warn_of_rewritten_gates(
    circuit: QuantumCircuit, steps: Sequence[FlatStep], model: NoiseModel
) -> None:
    """Warn of a model's errors that strike nothing, if the pass may have taken their gates away."""
    keys = {getattr(step.operation, "label", None) or step.operation.name for step in steps}
    lost = set(model.noise_instructions) - keys - CLIFFORDS - _NOT_REWRITTEN
    if lost and _may_be_compiled(circuit):
        warnings.warn(
            f"The NoiseModel's errors on {', '.join(sorted(lost)):.200} strike nothing here. "
            "InjectRotations rewrites such gates, so if the circuit had them, their noise is lost: "
            "put the errors on the gates of the compiled circuit, or label each Clifford gate "
            "before compiling and put its error on the label.",
            stacklevel=4,
        )


def _may_be_compiled(circuit: QuantumCircuit) -> bool:
    """The pass leaves no mark on a Clifford circuit, but that its gates are of a few kinds."""
    gates = [step.operation for step, _ in leaves(circuit) if isinstance(step.operation, Gate)]
    if compiled_level(circuit) or any(map(InjectedRz.from_operation, gates)):
        return True
    return circuit.layout is None and all(gate.name in CLIFFORDS or gate.label for gate in gates)


def _local_errors(model: NoiseModel) -> dict[tuple[int, ...], list]:
    found: dict[tuple[int, ...], list] = {}
    for error in model.to_dict()["errors"]:
        for qubits in error.get("gate_qubits", ()):
            found.setdefault(tuple(qubits), []).append((error["operations"], error.get("id")))
    return found


def _editable(model: NoiseModel) -> NoiseModel:
    _require(all(hasattr(model, table) for table in [*_TABLES, "_custom_noise_passes"]))
    return copy.deepcopy(model)


def _require(as_expected: bool) -> None:
    if not as_expected:
        raise ValueError(
            "This version of Aer keeps a NoiseModel's errors in a way that is not supported: "
            "install qiskit-aer 0.18, or give a CircuitNoise."
        )
