"""The pass that replaces each rotation by a heralded teleportation gadget."""

from collections import Counter
from typing import Any

from qiskit.circuit import QuantumCircuit
from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import PropertySet, TransformationPass, TranspilerError

from qiskit_transinj.collector import collector_paused
from qiskit_transinj.costs.options import Options, Protocol
from qiskit_transinj.costs.rotations import at_own_distance
from qiskit_transinj.costs.tally import cost_of
from qiskit_transinj.gadgets.circuits.blocks import MAX_NESTING
from qiskit_transinj.gadgets.levels.encoded import EncodedLevel
from qiskit_transinj.gadgets.levels.logical import LogicalLevel
from qiskit_transinj.gadgets.levels.patch import PatchLevel
from qiskit_transinj.gadgets.registers import Workspace, compiled_level, reserved_bits
from qiskit_transinj.reduction.program import Rotation
from qiskit_transinj.reduction.reducer import reduce_circuit
from qiskit_transinj.simulation.noise.model import CircuitNoise
from qiskit_transinj.transpiler.assembly import Assembler
from qiskit_transinj.transpiler.ladders import ProgramLadders, warn_of_kept_recipes
from qiskit_transinj.transpiler.limits import require_writable


class InjectRotations(TransformationPass):
    """Reduces a circuit to Clifford gates and Rz, and teleports each Rz from injected states.

    The user's qubits and clbits keep their indices, and registers named ``transinj_…`` follow
    them. The ``CostReport`` is left in ``property_set["injection_cost"]``.

    An ``InjectedRz`` in the input keeps its own recipes, and is written out at ``level``. The
    options that choose recipes apply only to the other rotations.

    Args:
        protocol: ``"transversal"``, ``"corner"``, ``"middle"`` or ``"chain"``. ``"auto"`` takes
            for each rung the recipe with the lowest error among all of theirs. A function from an
            angle to an ``Injection`` gives any other recipe.
        distance: The code distance.
        level: ``"gate"``: a rotation is one ``InjectedRz``. ``"logical"``: it is a ladder, and a
            resource state is one wire. ``"patch"``: the state is a real patch. ``"encoded"``: so
            is each of the user's qubits.
        noise: By which recipes are chosen and costed. By default, uniform 1e-3.
        tolerance: The largest chance that a ladder runs out of rungs.
        attempts: For real patches: how many tries to unroll. ``None`` retries in a ``while`` loop.
        chains: The number of chains for ``protocol="chain"``.
        min_acceptance: The lowest acceptance that ``"auto"`` may take. By default 5%, or the
            highest that there is if no protocol reaches that.
        wires: How many resource states can be in use at once.
        reuse_ancilla: Measure a patch's checks in turn with one ancilla, not each with its own.
        native_rzz: The hardware has a two-qubit ``Rzz`` gate, which chains may use.
        synthesize_above: Finish a ladder by Clifford+T at its first rung above this angle, which
            is from 0 to π/4. By default every rung is injected.
        synthesis_error: The error of a rung that is so finished, with that of its T states.
        t_source: The name of the factory that makes those. By default, the cheapest whose states
            take no more than half of ``synthesis_error``.

    >>> circuit = QuantumCircuit(1)
    >>> _ = circuit.t(0)
    >>> [step.name for step in InjectRotations()(circuit).data][:5]
    ['reset', 'resource_state', 'cx', 'measure', 'if_else']
    """

    def __init__(
        self,
        protocol: Protocol = "auto",
        *,
        distance: int = 3,
        level: str = "logical",
        noise: CircuitNoise | None = None,
        tolerance: float = 1e-9,
        attempts: int | None = None,
        chains: int = 1,
        min_acceptance: float | None = None,
        wires: int = 1,
        reuse_ancilla: bool = True,
        native_rzz: bool = False,
        synthesize_above: float | None = None,
        synthesis_error: float = 1e-6,
        t_source: str | None = None,
    ) -> None:
        super().__init__()
        self._options = Options(
            protocol,
            distance=distance,
            level=level,
            noise=noise,
            tolerance=tolerance,
            attempts=attempts,
            chains=chains,
            min_acceptance=min_acceptance,
            wires=wires,
            reuse_ancilla=reuse_ancilla,
            native_rzz=native_rzz,
            synthesize_above=synthesize_above,
            synthesis_error=synthesis_error,
            t_source=t_source,
        )

    def __call__(
        self, circuit: QuantumCircuit, property_set: PropertySet | dict | None = None
    ) -> QuantumCircuit:
        """Return the compiled circuit. The gate level keeps the order of its operations."""
        if self._options.level != "gate" or not isinstance(circuit, QuantumCircuit):
            try:
                return super().__call__(circuit, property_set)
            except RecursionError:  # Qiskit copies every definition before the pass sees one.
                raise TranspilerError(
                    f"The circuit's definitions nest more than {MAX_NESTING} deep, which is the "
                    "limit: flatten it."
                ) from None
        # A pass manager would hold the input and the output as DAGs too, in twice the memory.
        compiled = self._compile(circuit)
        if property_set is not None:
            property_set["injection_cost"] = self.property_set["injection_cost"]
        return compiled

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        """Return the circuit with gadgets. What cannot be compiled raises ``TranspilerError``."""
        circuit = self._compile(dag_to_circuit(dag, copy_operations=False))
        indices = self.property_set["original_qubit_indices"]
        permutation = self.property_set["virtual_permutation_layout"]
        for index, qubit in list(enumerate(circuit.qubits))[dag.num_qubits() :]:
            if indices is not None:
                indices[qubit] = len(indices)
            if permutation is not None:
                permutation[qubit] = index
        return circuit_to_dag(circuit, copy_operations=False)

    def _compile(self, circuit: QuantumCircuit) -> QuantumCircuit:
        try:
            with collector_paused():
                return self._written_out(circuit)
        except ValueError as error:
            raise TranspilerError(str(error)) from None

    def _written_out(self, circuit: QuantumCircuit) -> QuantumCircuit:
        earlier = compiled_level(circuit)
        frozen = reserved_bits(circuit).intersection(circuit.qubits) if earlier else ()
        program = reduce_circuit(circuit, frozen, keep_labelled=self._options.level != "encoded")
        tables = Counter(s.table for s, _ in program.all_steps() if isinstance(s, Rotation))
        options, rotations = at_own_distance(self._options, tables), tables.total()
        if earlier and (earlier != options.level or (earlier == "encoded" and rotations)):
            raise ValueError(
                f"The circuit is already compiled at level={earlier!r}, and its gadgets cannot be "
                "compiled again: run the pass once, on the whole original circuit."
            )
        require_writable(program, options)
        ladders = ProgramLadders(program, options)
        warn_of_kept_recipes(tables, self._options)
        if not (earlier and not rotations and self.property_set["injection_cost"]):
            self.property_set["injection_cost"] = cost_of(program, ladders.groups.values(), options)
        if earlier and not rotations:
            return circuit

        level = _level(circuit, ladders, options, rotations=rotations)
        compiled = Assembler(ladders, level).circuit(program)
        # A parameter that has cancelled out must still be there to bind.
        for parameter in set(circuit.parameters).difference(compiled.parameters):
            compiled.global_phase += 0 * parameter
        return compiled


def _level(
    circuit: QuantumCircuit, ladders: ProgramLadders, options: Options, *, rotations: int
) -> LogicalLevel | None:
    """Return what writes the ladders, or ``None`` if there are none to write."""
    if options.level == "gate":
        return None
    workspace = Workspace(circuit)
    wires = max(1, min(options.wires, rotations, circuit.num_qubits))
    physical: dict[str, Any] = {
        "rungs": ladders.all_rungs(),
        "attempts": options.attempts,
        "reuse_ancilla": options.reuse_ancilla,
    }
    if options.level == "encoded":
        return EncodedLevel(workspace, circuit.num_qubits, options.distance, **physical)
    if options.level == "patch" and rotations:
        return PatchLevel(workspace, wires, **physical)
    # Even with no rotation, a user's register that is named like ours must be outranked.
    return LogicalLevel(workspace, wires) if rotations or workspace.clashes else None
