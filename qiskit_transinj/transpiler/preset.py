"""The pass as the init stage of Qiskit's preset pipelines."""

import inspect
from dataclasses import fields
from typing import Any

from qiskit.dagcircuit import DAGCircuit
from qiskit.providers import BackendV2
from qiskit.transpiler import (
    AnalysisPass,
    Layout,
    PassManager,
    PassManagerConfig,
    StagedPassManager,
    TranspilerError,
    generate_preset_pass_manager,
)

from qiskit_transinj.costs.options import Options
from qiskit_transinj.gadgets.injected_rz import NAME as INJECTED_RZ
from qiskit_transinj.transpiler.inject_rotations import InjectRotations


def generate_injection_pass_manager(
    optimization_level: int = 2, backend: BackendV2 | None = None, **pass_options: Any
) -> StagedPassManager:
    """Return Qiskit's preset pass manager, with ``InjectRotations`` as its init stage.

    Args:
        optimization_level: From 0 to 3, for the later stages.
        backend: The backend to compile for.
        pass_options: Those of ``InjectRotations``. Any other, such as ``initial_layout``,
            ``coupling_map`` or ``seed_transpiler``, goes to ``generate_preset_pass_manager``.
    """
    own = {f.name: pass_options.pop(f.name) for f in fields(Options) if f.name in pass_options}
    known = inspect.signature(generate_preset_pass_manager).parameters.keys() - {"init_method"}
    for name in pass_options.keys() - known:
        raise TypeError(f"{name!r} is no option of InjectRotations or of Qiskit's presets.")
    target = pass_options.get("target") or getattr(backend, "target", None)
    if target is not None and INJECTED_RZ in target:  # Its own stages inject, with its options.
        if own:
            raise ValueError(
                f"An InjectionBackend compiles with its own options: give {', '.join(own)} to the "
                "backend, or call InjectRotations by itself."
            )
        return generate_preset_pass_manager(optimization_level, backend, **pass_options)
    inject = InjectRotations(**own)
    if isinstance(pass_options.get("initial_layout"), Layout):
        pass_options["initial_layout"] = pass_options["initial_layout"].copy()
    manager = generate_preset_pass_manager(
        optimization_level, backend, init_method="transinj", **pass_options
    )
    (_, fit) = manager.init.to_flow_controller().tasks
    fit.owns_layout = True
    manager.init = PassManager([inject, fit])
    return manager


class FitToBackend(AnalysisPass):
    """Checks that the backend can run the gadgets, and finds the added qubits a place."""

    def __init__(self, config: PassManagerConfig) -> None:
        super().__init__()
        self._config = config
        self._given: Any = None if config.initial_layout is None else config.initial_layout.copy()
        # A list of integers is Qiskit's own copy. A Layout may be the user's object.
        self.owns_layout = isinstance(config.initial_layout, list)

    def run(self, dag: DAGCircuit) -> None:
        """Raise ``TranspilerError``, or complete the layout."""
        self._require_room(dag)
        self._require_control_flow(dag)
        if self._given:
            self._complete_layout(dag)
        elif not self._config.coupling_map:  # No layout stage follows, and observables need one.
            self.property_set["layout"] = Layout.generate_trivial_layout(*dag.qubits)

    def _require_room(self, dag: DAGCircuit) -> None:
        target, coupling = self._config.target, self._config.coupling_map
        size = coupling.size() if coupling else target and target.num_qubits
        if size and dag.num_qubits() > size:
            raise TranspilerError(
                f"With its gadgets the circuit needs {dag.num_qubits()} qubits, and the backend "
                f"has {size}: use a larger backend, fewer wires, or level='logical'."
            )

    def _require_control_flow(self, dag: DAGCircuit) -> None:
        offered = set(self._config.target or self._config.basis_gates or ())
        remedies = {
            "if_else": "use a backend with dynamic circuits",
            "while_loop": "give attempts=k to unroll the retries, or use level='logical'",
        }
        used = dag.count_ops()
        for name, remedy in remedies.items():
            if offered and name in used and name not in offered:
                raise TranspilerError(
                    f"The gadgets need {name}, which the backend lacks: {remedy}."
                )

    def _complete_layout(self, dag: DAGCircuit) -> None:
        """Extend the layout in place, because the layout stage already holds that object."""
        layout, inputs = self._config.initial_layout, self.property_set["num_input_qubits"]
        added = dag.qubits[inputs:]
        if added and not self.owns_layout:
            raise TranspilerError(
                "initial_layout must be extended to the gadgets' qubits: give it as a list of "
                "integers, or use generate_injection_pass_manager."
            )
        if isinstance(layout, list):
            if len(self._given) == inputs:
                layout[:] = self._given + self._nearest_free(self._given, len(added))
            return
        for qubit in layout.get_virtual_bits().keys() - self._given.get_virtual_bits().keys():
            del layout[qubit]
        places = self._nearest_free(list(layout.get_physical_bits()), len(added))
        for qubit, place in zip(added, places, strict=True):
            layout[qubit] = place

    def _nearest_free(self, taken: list[int], count: int) -> list[int]:
        coupling = self._config.coupling_map
        free = set(range(coupling.size() if coupling else len(taken) + count)).difference(taken)
        if not coupling or not set(taken) <= set(coupling.physical_qubits):
            return sorted(free)[:count]
        distances = coupling.distance_matrix[taken].sum(axis=0)
        return sorted(free, key=lambda qubit: (distances[qubit], qubit))[:count]
