"""The Stim circuit of an injection, derived from the circuit that Qiskit gets."""

import itertools
from collections.abc import Iterator
from dataclasses import replace

import stim
from qiskit.circuit import QuantumCircuit

from qiskit_transinj.arguments import instance_of
from qiskit_transinj.codes.pauli_string import PauliString
from qiskit_transinj.gadgets.circuits.inlining import inlined
from qiskit_transinj.injection.protocol import Injection
from qiskit_transinj.injection.recipe import Recipe
from qiskit_transinj.injection.stages.rotate import ROTATE, Chain
from qiskit_transinj.injection.stages.rounds import barrier
from qiskit_transinj.injection.stages.stage import IDEAL
from qiskit_transinj.simulation.faults.stim_writer import StimWriter
from qiskit_transinj.simulation.faults.tracer import FaultTracer
from qiskit_transinj.simulation.noise.channels import Channel
from qiskit_transinj.simulation.noise.model import CircuitNoise, pauli_noise
from qiskit_transinj.simulation.noise.placement import NoisyStep, Strike, noisy_steps

# The observables: the flips of X_L and of Z_L, then one for each check.
NUM_LOGICALS = 2

_ROTATIONS = {"rz", "rzz", "if_else"}
_PREPARING = {"reset", "h", "u", "X_ERROR", "DEPOLARIZE1"}


def stim_circuit(
    injection: Injection,
    noise: CircuitNoise | None = None,
    *,
    closing: str | None = None,
    reuse_ancilla: bool = False,
) -> stim.Circuit:
    """Return the Clifford circuit whose faults are those of ``injection`` under ``noise``.

    A perfect measurement of the checks stands for the ideal trajectory, and the logical qubit is
    paired with a reference qubit, the last one. The non-Clifford gates are left out, and their
    noise stays. A perfect round closes the circuit.

    - A detector has the coordinates (check, 0, round, 1 if it discards the attempt else 0).
      A block's flag has its number for the check, and −2 for the round.
    - Observables 0 and 1 tell whether ⟨X_L⟩ and ⟨Z_L⟩ have changed sign.
    - Observable 2 + k tells whether the recorded bit of check k differs from the ideal one. Corner
      and middle injection have none of these: their effect is a Pauli, counted in 0 and 1.

    Args:
        injection: The protocol.
        noise: The noise. Its ``over_rotation`` is no fault and does not show here.
        closing: As for ``simulate``.
        reuse_ancilla: As for ``Injection.circuit``.
    """
    instance_of("injection", injection, Injection, "CornerInjection.for_angle(code, 0.3)")
    circuit = injection.circuit(reuse_ancilla=reuse_ancilla)
    writer = StimWriter(circuit)
    annotate(writer, injection, circuit, pauli_noise(noise), injection.closing(closing))
    return writer.circuit()


def annotate(
    writer: StimWriter | FaultTracer,
    injection: Injection,
    circuit: QuantumCircuit,
    noise: CircuitNoise,
    closing: str,
) -> None:
    """Write what :func:`stim_circuit` returns, given the injection's ``circuit``."""
    recipe = injection.recipe
    code, output = recipe.code, injection.output_code

    def paired(operator: PauliString, pauli: str) -> PauliString:
        return PauliString((*operator.qubits, circuit.num_qubits), operator.paulis + pauli)

    def embedded(operator: PauliString) -> PauliString:
        qubits = tuple(recipe.embedding[qubit] for qubit in operator.qubits)
        return PauliString(qubits, operator.paulis, operator.negative)

    records = {(IDEAL, k): writer.measure(embedded(check)) for k, check in enumerate(code.checks)}
    start = [
        writer.measure(paired(embedded(op), p)) for op, p in zip(code.logicals, "XZ", strict=True)
    ]
    # For each check and logical operator, records whose parity says that it has been flipped.
    flips: list[list[int]] = [[] for _ in code.checks] + [[record] for record in start]

    steps = _clifford_part(circuit, noise, recipe)
    if recipe.chains:
        writer.write(itertools.takewhile(lambda step: not _starts_rotations(step), steps))
        writer.write([barrier(())])
        for chain, operands in _turned(circuit, recipe):
            # Rz(θ) X = X Rz(−θ), and Rz(−θ)|+⟩ = X Rz(θ)|+⟩. So an odd number of X faults on the
            # operands before their rotations acts as one more X after them.
            row = writer.measure(paired(PauliString.uniform("Z", operands), "Z"))
            negated = [row, start[1], *(records[IDEAL, check] for check in chain.sign_checks)]
            for flipped in code.flipped_by(chain.qubits[0], "X"):
                flips[flipped] += negated
    writer.write(steps)

    for k, register in zip(recipe.registers, circuit.cregs, strict=True):
        records |= {(k, check): writer.records[clbit] for check, clbit in enumerate(register)}
    records |= {(injection.num_rounds, k): writer.measure(c) for k, c in enumerate(output.checks)}
    for flip, logical, pauli in zip(flips[-2:], output.logicals, "XZ", strict=True):
        flip.append(writer.measure(paired(logical, pauli)))

    for detector in recipe.detectors(closing):
        k, check = detector.records[0]
        compared = [records[record] for record in detector.records]
        writer.detector(compared, check, 0, k, int(detector.discards))

    hidden = recipe.unknown_checks
    for check in hidden:
        k, _ = record = recipe.heralding_record(check)
        flips[check] += records[record], records[k - 1, check]
    if (frame := injection.pauli_frame) and not recipe.chains:
        flips[-2] += [record for check in frame.z_checks for record in flips[check]]
        flips[-1] += [record for check in frame.x_checks for record in flips[check]]
        hidden = ()
    for index, flip in [*enumerate(flips[-2:]), *((NUM_LOGICALS + c, flips[c]) for c in hidden)]:
        writer.observable(index, flip)


def _starts_rotations(step: NoisyStep) -> bool:
    return step.name == "barrier" and getattr(step, "label", None) == ROTATE


def _turned(circuit: QuantumCircuit, recipe: Recipe) -> Iterator[tuple[Chain, tuple[int, ...]]]:
    """Yield each chain, and the qubits that its rotations act on."""
    rotations = (step for step in circuit.data if step.name in _ROTATIONS)
    for chain in recipe.chains:
        gates = itertools.islice(rotations, len(chain.angles))
        yield chain, tuple(circuit.find_bit(qubit).index for gate in gates for qubit in gate.qubits)


def _clifford_part(
    circuit: QuantumCircuit, noise: CircuitNoise, recipe: Recipe
) -> Iterator[NoisyStep]:
    """Yield all but the rotations and the making of the product state. Their noise stays."""
    patch = {circuit.qubits[qubit] for qubit in recipe.embedding}
    unborn, just_reset = set(patch), False
    for step in noisy_steps(circuit, replace(noise, over_rotation=0)):
        name, after_reset, just_reset = step.name, just_reset, False
        if name == "if_else" and not isinstance(step, Strike):
            # A rotation, whose two branches differ only in the angle's sign.
            branch = inlined(step.operation.blocks[0], step.qubits, step.clbits, into=circuit)
            yield from (part for part in branch if isinstance(part.operation, Channel))
        elif name in _ROTATIONS:
            continue
        elif name not in _PREPARING or (qubit := step.qubits[0]) not in patch:
            yield step
        elif name == "reset":
            unborn.remove(qubit)
            just_reset = True
        elif after_reset and name == "X_ERROR":
            # A flipped reset gives the orthogonal state, and so does depolarising, as a mixture.
            yield Strike("DEPOLARIZE1", (1.5 * step.params[0],), step.qubits)
        elif name not in ("h", "u") and qubit not in unborn:
            yield step
