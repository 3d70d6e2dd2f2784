"""A circuit as the machine runs it: the gate level, with a channel wherever the machine errs."""

import itertools
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from qiskit.circuit import QuantumCircuit

from qiskit_transinj.collector import collector_paused
from qiskit_transinj.costs.choice import Chooser
from qiskit_transinj.costs.options import Options
from qiskit_transinj.costs.rotations import gathered
from qiskit_transinj.costs.tally import cost_of
from qiskit_transinj.machine.step_errors import StepErrors, step_errors
from qiskit_transinj.reduction.program import Branching, Kept, Program, Step
from qiskit_transinj.reduction.reducer import reduce_circuit
from qiskit_transinj.simulation.flat.circuit import require_unrollable
from qiskit_transinj.simulation.noise.channels import PauliChannel
from qiskit_transinj.simulation.noise.model import CircuitNoise
from qiskit_transinj.transpiler.assembly import Assembler
from qiskit_transinj.transpiler.ladders import ProgramLadders

# A qubit of the whole circuit, and its independent chances of X and of Z.
_Flip = tuple[int, float, float]


def noisy_circuit(
    circuit: QuantumCircuit, options: Options, *, progress: bool
) -> tuple[QuantumCircuit, dict[str, float]]:
    """Return a bound circuit on the machine of ``estimate_resources``, and its error by cause.

    Its ``InjectedRz`` gates still lack their ladders' channels.
    """
    require_unrollable(circuit)
    if not is_noisy(options):  # No recipe matters, so none is searched for.
        options = replace(options, protocol="corner", chains=1, min_acceptance=None)
    with collector_paused():
        program = reduce_circuit(circuit)
        ladders = ProgramLadders(program, options)
        causes: dict[str, float] = {}
        if is_noisy(options):
            flips, causes, _ = machine_errors(program, options, progress=progress)
            program, _ = _with_flips(program, range(circuit.num_qubits), flips, itertools.count())
        return Assembler(ladders).circuit(program), causes


def machine_errors(program: Program, options: Options, *, progress: bool) -> StepErrors:
    """Return the estimate's errors. Gates that bring other recipes count with those."""
    errors = step_errors(program, options, progress=progress)
    chooser = Chooser(options)
    groups = gathered(program, chooser)
    others = [own for own, each in groups.items() if own and own != chooser.table(each.angles)]
    if not others:
        return errors
    if not (callable(options.protocol) and all(own.listed for own in others)):
        warnings.warn(
            "The circuit's InjectedRz gates were compiled with other options than the backend's, "
            "and keep their own recipes. For the backend's, run the original circuit, or "
            "circuit.decompose('injected_rz*').",
            stacklevel=5,
        )
    ladders = {"states": cost_of(program, groups.values(), options).error}
    causes = errors.error_by_cause | ladders | {"t_states": 0.0, "synthesis": 0.0}
    return errors._replace(error_by_cause=causes)


def is_noisy(options: Options) -> bool:
    """Return whether the machine errs at all."""
    return options.noise not in (None, CircuitNoise())


def _with_flips(
    program: Program,
    qubits: Sequence[int],
    flips: Mapping[int, list[_Flip]],
    places: Iterator[int],
) -> tuple[Program, list[_Flip]]:
    """Return a block on these ``qubits`` with its channels, and the flips that lie outside it."""
    own = {qubit: index for index, qubit in enumerate(qubits)}
    steps: list[Step] = []
    outside: list[_Flip] = []
    for step in program.steps:
        here = list(flips.get(next(places), ()))
        if isinstance(step, Branching):
            inner = [qubits[qubit] for qubit in step.qubits]
            parts = [_with_flips(block, inner, flips, places) for block in step.blocks]
            step = step._replace(blocks=[block for block, _ in parts])
            here += [flip for _, left in parts for flip in left]
        outside += [flip for flip in here if flip[0] not in own]
        channels = [Kept(_channel(x, z), (own[qubit],)) for qubit, x, z in here if qubit in own]
        measures = isinstance(step, Kept) and step.operation.name == "measure"
        steps += [*channels, step] if measures else [step, *channels]
    return replace(program, steps=steps), outside


def _channel(x: float, z: float) -> PauliChannel:
    return PauliChannel({"X": x * (1 - z), "Y": x * z, "Z": z * (1 - x)})
