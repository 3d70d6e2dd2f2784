"""What a circuit's rotations cost, found without building their ladders."""

import itertools
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
from qiskit.circuit import QuantumCircuit

from qiskit_transinj.arguments import instance_of
from qiskit_transinj.gadgets.ladder import climb
from qiskit_transinj.gadgets.registers import compiled_level
from qiskit_transinj.resolver.states import Floats
from qiskit_transinj.transpiler.choice import Choices, Chooser
from qiskit_transinj.transpiler.options import Options, Protocol
from qiskit_transinj.transpiler.program import Branching, Program, collector_paused, known_passes
from qiskit_transinj.transpiler.reduction import reduce_circuit
from qiskit_transinj.transpiler.report import CostReport, ProtocolCost

# Clifford+T costs about the same at almost every angle, so this stands in for an unbound one.
_TYPICAL_ANGLE = 0.4


def estimate_cost(
    circuit: QuantumCircuit, protocol: Protocol = "auto", **pass_options: Any
) -> CostReport:
    """Return what ``InjectRotations`` with these options would make ``circuit`` cost.

    >>> circuit = QuantumCircuit(3)
    >>> _ = circuit.ccx(0, 1, 2), circuit.rz(0.3, 2)
    >>> report = estimate_cost(circuit, distance=5)
    >>> report.rotations, round(report.injections, 3)
    (8, 9.0)
    """
    instance_of("circuit", circuit, QuantumCircuit, "QuantumCircuit(2)")
    options = Options(protocol, **pass_options)
    if compiled_level(circuit):
        raise ValueError(
            f"The circuit {circuit.name!r:.60} already holds gadgets: cost the original, or read "
            "property_set['injection_cost']."
        )
    with collector_paused():
        return cost_of(reduce_circuit(circuit), options, Chooser(options))


def cost_of(program: Program, options: Options, chooser: Chooser) -> CostReport:
    """Return the report on a reduced circuit."""
    counts: dict[float, float] = Counter()  # type: ignore[assignment]
    unbound = 0
    for angle, repeats in program.rotations():
        if isinstance(angle, float):
            counts[angle] += repeats
        else:
            unbound += repeats
    angles, weights = np.array([list(counts), list(counts.values())], dtype=float)

    parts: dict[str, Floats] = {}
    for number, choices, uses in _rungs(angles, weights, unbound, options, chooser):
        columns = _costs(choices, options, chooser) * uses
        columns[0] *= number == 0
        totals = np.stack([np.bincount(choices.source, column) for column in columns], axis=1)
        for source in np.flatnonzero(totals[:, 1]):
            name = chooser.sources[source].name
            parts[name] = parts.get(name, 0) + totals[source]
    rotations, injections, attempts, qubit_rounds, error, failure = sum(
        parts.values(), np.zeros(6)
    ).tolist()

    # A ladder that runs out leaves Rz(owed), which is |sin(owed/2)| from the identity.
    quarters, rests = next(itertools.islice(climb(angles), options.rungs, None))
    missed = abs(np.sin(quarters * np.pi / 4 + rests / 2)) * (rests != 0)
    truncation = float(weights @ missed + unbound) / 2**options.rungs
    if unbound:
        counts[_TYPICAL_ANGLE] += unbound
    return CostReport(
        round(rotations), injections, attempts, qubit_rounds, error + truncation, truncation,
        min(failure, 1.0), _unbounded_loops(program),
        {name: ProtocolCost(round(row[0]), *row[1:5].tolist()) for name, row in parts.items()},
        dict(counts), options,
    )  # fmt: skip


def _rungs(
    angles: Floats, weights: Floats, unbound: int, options: Options, chooser: Chooser
) -> Iterator[tuple[int, Choices, Floats]]:
    """Yield each rung's number, its choices, and how often each is expected to be used."""
    for number, (_, rests) in zip(range(options.rungs), climb(angles), strict=False):
        if rests.any():
            yield number, chooser.choose(rests[rests != 0]), weights[rests != 0] / 2**number
        if unbound:
            yield number, chooser.for_any_angle, np.array([unbound / 2**number])


def _costs(choices: Choices, options: Options, chooser: Chooser) -> Floats:
    """Return rows of the fields of ``ProtocolCost``, and of the failure, for one use of each."""
    ones = np.ones(len(choices.source))
    with np.errstate(divide="ignore", over="ignore"):
        attempts, failure = 1 / choices.acceptance, 0 * ones
        if options.attempts and options.level != "logical":
            failure = (1 - choices.acceptance) ** options.attempts
            attempts[:] = np.polyval(np.ones(options.attempts), 1 - choices.acceptance)
        qubit_rounds = attempts * np.take(chooser.qubit_rounds, choices.source)
    return np.array([ones, ones, attempts, qubit_rounds, choices.error, failure])


def _unbounded_loops(program: Program) -> int:
    return sum(
        step.operation.name in ("while_loop", "for_loop")
        and known_passes(step.operation) is None
        and any(step.blocks[0].rotations())
        for step, _ in program.walk()
        if isinstance(step, Branching)
    )
