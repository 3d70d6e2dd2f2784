"""The patch level: each resource state is injected on a real patch, retried until it is heralded.

The user's qubit is still one wire. It controls ``X_L``, and ``Z_L`` is then read out. No correction
touches the patch: X on the resource only swaps the meaning of that outcome, and Z and S commute
with the teleportation, so they are applied to the user's qubit. Nothing is decoded, so under noise
a grown patch is no better here than a small one.
"""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from qiskit.circuit import (
    ClassicalRegister,
    Clbit,
    IfElseOp,
    ParameterExpression,
    QuantumCircuit,
    QuantumRegister,
    Qubit,
    WhileLoopOp,
)
from qiskit.circuit.classical import expr
from qiskit.circuit.library import UGate

from qiskit_transinj.gadgets.circuits.inlining import inlined
from qiskit_transinj.gadgets.ladder import QUARTER_TURNS, Rung
from qiskit_transinj.gadgets.levels.logical import GATES, LogicalLevel
from qiskit_transinj.gadgets.levels.verdict import Parity, Verdict, verdict
from qiskit_transinj.gadgets.registers import ANCILLA, FAILED, PATCH, Workspace
from qiskit_transinj.injection.protocol import Injection
from qiskit_transinj.injection.stages.expressions import parity
from qiskit_transinj.injection.stages.stage import FLAGS

# A protocol for an unbound angle is the same circuit for every angle but for one gate.
_ANY_ANGLE = 0.5


class Site(NamedTuple):
    """The bits on which one resource state at a time is made and spent.

    ``rounds`` has a register for each (round or ``FLAGS``, size) that some injection needs.
    """

    patch: QuantumRegister
    ancillas: QuantumRegister
    rounds: dict[tuple[int, int], ClassicalRegister]
    readout: ClassicalRegister
    retry: ClassicalRegister
    failed: list[ClassicalRegister]

    def registers_of(self, injection: Injection) -> list[ClassicalRegister]:
        """Return those of ``rounds`` that stand for the registers of the injection's circuit."""
        return [self.rounds[shape] for shape in _shapes(injection)]


class PatchLevel(LogicalLevel):
    """Writes ladders at the patch level.

    Args:
        workspace: Where the added registers come from.
        wires: How many patches can be in use at once.
        rungs: Every rung that will be asked for.
        attempts: How many tries to unroll, or ``None`` for a ``while`` loop.
        reuse_ancilla: Measure a patch's checks in turn with one ancilla.
    """

    def __init__(
        self,
        workspace: Workspace,
        wires: int,
        *,
        rungs: Iterable[Rung],
        attempts: int | None,
        reuse_ancilla: bool,
    ) -> None:
        self._attempts, self._reuse_ancilla = attempts, reuse_ancilla
        self._injections: dict[tuple, Injection] = {}
        for _, angle, source in rungs:
            if source is not None and (angle, source) not in self._injections:
                unbound = isinstance(angle, ParameterExpression)
                self._injections[angle, source] = source(_ANY_ANGLE if unbound else angle)
        super().__init__(workspace, wires)

    def _add_resources(self) -> list[Sequence[Qubit]]:
        codes = {injection.output_code for injection in self._injections.values()}
        sizes = {
            "qubits": max(code.num_qubits for code in codes),
            "checks": max(code.num_checks for code in codes),
            "readout": max(len(code.logicals[1].qubits) for code in codes),
        }
        self._sites = [self._add_site(**sizes) for _ in range(self.wires)]
        return [site.patch for site in self._sites]

    def _add_site(self, *, qubits: int, checks: int, readout: int) -> Site:
        shapes = {shape for injection in self._injections.values() for shape in _shapes(injection)}
        flags = max((size for k, size in shapes if k == FLAGS), default=1)
        add = self.workspace.add
        return Site(
            patch=add(QuantumRegister, PATCH, qubits),
            ancillas=add(QuantumRegister, ANCILLA, flags if self._reuse_ancilla else checks),
            rounds={shape: add(ClassicalRegister, "round", shape[1]) for shape in sorted(shapes)},
            readout=add(ClassicalRegister, "readout", readout),
            retry=add(ClassicalRegister, "retry", 1),
            failed=[add(ClassicalRegister, FAILED, 1)] if self._attempts else [],
        )

    def _rung(self, index: int, rung: Rung, wire: int) -> IfElseOp:
        site, owed = self._sites[wire], self._owed[wire]
        body = self._body(index, site, owed)
        if rung.quarters % 4:
            self._gate(body, index, QUARTER_TURNS[rung.quarters % 4])
        if rung.source is not None:
            injection = self._injections[rung.angle, rung.source]
            found = verdict(injection, site.registers_of(injection))
            self._retry(body, site, self._attempt(site, injection, rung.angle, found))
            outcome = self._teleport(body, index, injection, site)
            self._correct(body, index, found, outcome, owed)
        return IfElseOp((owed, 1), body)

    def _body(self, index: int, site: Site, owed: Clbit) -> QuantumCircuit:
        """Return an empty block with the user's qubit first, and all that a rung uses."""
        registers = *site.rounds.values(), site.readout, site.retry, *site.failed
        return QuantumCircuit([self._target], site.patch, site.ancillas, *registers, [owed])

    def _gate(self, body: QuantumCircuit, index: int, name: str) -> None:
        """Apply a one-qubit Clifford gate to the user's qubit."""
        body.append(GATES[name], [self._target])

    def _attempt(
        self, site: Site, injection: Injection, angle: float | ParameterExpression, found: Verdict
    ) -> QuantumCircuit:
        """Return one attempt on the site's bits, which sets ``site.retry`` if it is discarded."""
        attempt = injection.circuit(reuse_ancilla=self._reuse_ancilla)
        if isinstance(angle, ParameterExpression):
            (place,) = (k for k, instruction in enumerate(attempt.data) if instruction.name == "u")
            attempt.data[place] = attempt.data[place].replace(UGate(math.pi / 2, angle, 0))
        data, ancillas = map(len, attempt.qregs)
        qubits = [*site.patch[:data], *site.ancillas[:ancillas]]
        block = QuantumCircuit(qubits, *site.registers_of(injection), site.retry)
        # compose would leave inner blocks on the attempt's own bits, which Qiskit cannot draw.
        for step in inlined(attempt, qubits, block.clbits[:-1], into=block):
            block._append(step)
        block.store(site.retry[0], found.discard)
        return block

    def _retry(self, body: QuantumCircuit, site: Site, attempt: QuantumCircuit) -> None:
        """Repeat ``attempt`` until it is kept."""
        (retry,) = site.retry
        body.store(retry, True)
        repeat = (IfElseOp if self._attempts else WhileLoopOp)((retry, 1), attempt)
        for _ in range(self._attempts or 1):
            body.append(repeat, attempt.qubits, attempt.clbits, copy=False)
        for (failed,) in site.failed:
            body.store(failed, expr.logic_or(failed, retry))

    def _teleport(
        self, body: QuantumCircuit, index: int, injection: Injection, site: Site
    ) -> Parity:
        """Spend the patch, and return what is odd if its angle was applied negated."""
        logical_x, logical_z = injection.output_code.logicals
        for qubit, pauli in logical_x.factors.items():
            body.append(GATES[f"c{pauli.lower()}"], [self._target, site.patch[qubit]])
        if logical_x.negative:
            body.z(self._target)
        outcome = [expr.lift(True)] * logical_z.negative
        for (qubit, pauli), bit in zip(logical_z.factors.items(), site.readout, strict=False):
            if pauli != "Z":
                body.append(GATES["h" if pauli == "X" else "sx"], [site.patch[qubit]])
            body.measure(site.patch[qubit], bit)
            outcome.append(expr.lift(bit))
        return outcome

    def _correct(
        self, body: QuantumCircuit, index: int, found: Verdict, outcome: Parity, owed: Clbit
    ) -> None:
        body.store(owed, parity(outcome + found.x))
        # When the angle was negated, so was the quarter turn in it: that takes S† = SZ to undo.
        negated_s = [expr.logic_and(owed, parity(found.s))] if found.s else []
        for name, terms in ("s", found.s), ("z", found.z + negated_s):
            if terms:
                with body.if_test(parity(terms)):
                    self._gate(body, index, name)


def _shapes(injection: Injection) -> list[tuple[int, int]]:
    return [(k, size) for k, (_, size) in injection.recipe.registers.items()]
