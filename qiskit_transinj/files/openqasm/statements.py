"""Running statements. What is known is worked out, and the rest becomes Qiskit's control flow."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any, NamedTuple

import numpy as np
from openqasm3 import ast
from qiskit.circuit import Parameter

from qiskit_transinj.files.openqasm import operations, variables
from qiskit_transinj.files.openqasm.expressions import (
    as_meant,
    count,
    evaluate,
    evaluate_as,
    holds,
    inclusive_range,
    type_of,
)
from qiskit_transinj.files.openqasm.state import (
    FrameKind,
    RereadError,
    State,
    UnrollError,
    Variable,
)
from qiskit_transinj.files.openqasm.values import (
    Type,
    UnboundError,
    binary,
    cast,
    is_measured,
    truth,
)
from qiskit_transinj.files.openqasm.words import Term, Word, condition, either
from qiskit_transinj.reduction.limits import require_size

MAX_WHILE_PASSES = 50_000
_LOOPS = (FrameKind.LOOP, FrameKind.KEPT, FrameKind.UNROLLED)


class Exit(NamedTuple):
    """The statement that ended a block early, and what it returns."""

    node: ast.Statement
    value: Any = None


def run_block(
    statements: Iterable[Any], state: State, names: dict[str, Variable] | None = None
) -> Exit | None:
    """Run statements in a scope of their own, which starts with ``names``."""
    with state.using(names=state.names.new_child(dict(names or {})).new_child()):
        line = state.line
        for statement in statements:
            if left := run(statement, state):
                return left
        state.line = line
    return None


def run(node: Any, state: State) -> Exit | None:
    """Run one statement."""
    state.line = node.span.start_line
    state.step()
    if isinstance(node, ast.ClassicalDeclaration | ast.ConstantDeclaration):
        variables.declare(node, state)
        return None
    used = state.scratch_used
    left = _run(node, state)
    if left is None:
        state.scratch_used = used
    return left


def _run(node: Any, state: State) -> Exit | None:
    circuit = state.circuit
    match node:
        case ast.QuantumGate(modifiers=[]) if node.name.name in state.subroutines:
            # The specification's examples also call a subroutine as if it were a gate.
            arguments: list[Any] = [*node.arguments, *node.qubits]
            state.subroutines[node.name.name](arguments, ())
        case ast.QuantumGate() | ast.QuantumPhase():
            operations.call_gate(node, state)
        case ast.QuantumMeasurementStatement(target=None):
            evaluate(node.measure, state)
        case ast.QuantumMeasurementStatement():
            variables.assign(node.target, "", node.measure, state)
        case ast.ClassicalAssignment():
            variables.assign(node.lvalue, node.op.name[:-1], node.rvalue, state)
        case ast.QuantumReset():
            circuit.reset(operations.all_qubits([node.qubits], state))
        case ast.QuantumBarrier():
            # pytket lists bits too.
            operands = [x for x in node.qubits if not isinstance(evaluate(x, state), Word)]
            if operands or not node.qubits:
                circuit.barrier(operations.all_qubits(operands, state))
        case ast.DelayInstruction():
            length = operations.timing(node.duration, state)
            circuit.delay(qarg=operations.all_qubits(node.qubits, state), **length)
        case ast.QuantumNop():
            circuit.noop(operations.all_qubits(node.operands, state))
        case ast.AliasStatement():
            variables.alias(node, state)
        case ast.ExpressionStatement():
            evaluate(node.expression, state)
        case ast.CompoundStatement():
            return run_block(node.statements, state)
        case ast.Box():
            with circuit.box(**operations.timing(node.duration, state) if node.duration else {}):
                return run_block(node.body, state)
        case ast.BranchingStatement():
            cases = [(holds(node.condition, state), node.if_block)]
            return _branch(cases, node.else_block, node, state)
        case ast.SwitchStatement():
            return _switch(node, state)
        case ast.ForInLoop():
            return _for(node, state)
        case ast.WhileLoop():
            return _while(node, state)
        case ast.BreakStatement() | ast.ContinueStatement():
            return _jump(node, state)
        case ast.ReturnStatement() | ast.EndStatement():
            return _leave(node, state)
        case _:
            raise ValueError("cal, defcal and defcalgrammar are not read: define gates with gate")
    return None


def _branch(cases: list[tuple[Term, Any]], other: Any, node: Any, state: State) -> Exit | None:
    """Run the first block whose term holds, or else ``other``."""
    cases = [case for case in cases if case[0] is not False]
    if not cases or cases[0][0] is True:
        return run_block(cases[0][1] if cases else other, state)
    (term, block), *rest = cases
    with state.inside(FrameKind.BRANCH, node):
        with state.circuit.if_test(condition(term)) as otherwise:
            run_block(block, state)
        if rest or other:
            with otherwise:
                _branch(rest, other, node, state)
    return None


def _switch(node: ast.SwitchStatement, state: State) -> Exit | None:
    target = evaluate_as(node.target, Type("int"), state)
    cases = [([count(x, state) for x in labels], case.statements) for labels, case in node.cases]
    other = node.default.statements if node.default else []
    whole = is_measured(target) and target.register is not None and target.kind == "uint"
    if whole and not any(label >> len(target.bits) for labels, _ in cases for label in labels):
        with state.inside(FrameKind.BRANCH, node), state.circuit.switch(target.register) as case:
            for labels, block in [*cases, *[([case.DEFAULT], other)] * bool(other)]:
                with case(*labels):
                    run_block(block, state)
        return None
    tested = []
    for labels, block in cases:
        term: Term = False
        for label in labels:
            term = either(term, truth(binary("==", as_meant(node.target, target, label), label)))
        tested.append((term, block))
    return _branch(tested, other, node, state)


def _for(node: ast.ForInLoop, state: State) -> Exit | None:
    name, of = node.identifier.name, type_of(node.type, state)
    values = _loop_values(node.set_declaration, state)
    if not values:
        return None
    numbered = of.kind in ("int", "uint") and isinstance(values, range | tuple)
    if id(node) not in state.findings.unrolled and numbered:
        with _kept(node, state) as indices, state.circuit.for_loop(values) as index:
            indices.add(index)
            return run_block(node.block, state, {name: Variable(index)})
    state.step(len(values) * len(node.block))
    repeats = state.repeats * len(values)
    require_size(repeats * state.size_of(node.block))
    with state.using(repeats=repeats):
        return _unrolled(node, ({name: Variable(cast(x, of))} for x in values), state)


def _loop_values(node: Any, state: State) -> Sequence[Any]:
    if isinstance(node, ast.RangeDefinition):
        if node.start is None or node.end is None:
            raise ValueError("a loop's range needs a start and an end")
        step = count(node.step, state) if node.step else 1
        return inclusive_range(count(node.start, state), count(node.end, state), step)
    if isinstance(node, ast.DiscreteSet):
        items = [evaluate(item, state) for item in node.values]
    elif isinstance(value := evaluate(node, state), np.ndarray | Word):
        items = [Word((bit,)) for bit in value.bits] if isinstance(value, Word) else list(value)
    else:
        raise ValueError("a loop goes over a range, a set, an array or bits")
    return tuple(items) if all(type(item) is int for item in items) else items


def _while(node: ast.WhileLoop, state: State) -> Exit | None:
    def goes_on() -> Term:
        before = state.operations
        term = holds(node.while_condition, state)
        if state.operations > before:
            raise ValueError("a while loop's condition acts on qubits: do that in its body")
        return term

    def passes() -> Iterator[dict[str, Variable]]:
        for _ in range(MAX_WHILE_PASSES):
            if (term := goes_on()) is False:
                return
            if term is not True:  # Only now has the condition come to a measured bit.
                raise ValueError("this condition mixes counting with measurement: use a break")
            yield {}
        raise ValueError(f"this loop has over {MAX_WHILE_PASSES:,} passes, the limit: shorten it")

    if not isinstance(term := goes_on(), bool):
        with state.inside(FrameKind.LOOP, node), state.circuit.while_loop(condition(term)):
            return run_block(node.block, state)
    if term and id(node) not in state.findings.unrolled:
        with _kept(node, state), state.circuit.while_loop(condition(True)):
            state.jumped.discard(escape := (id(node), ast.BreakStatement))
            run_block(node.block, state)
            if escape not in state.jumped:
                raise ValueError("this loop never ends: give it a break")
            return None
    return _unrolled(node, passes(), state)


@contextmanager
def _kept(node: ast.QASMNode, state: State) -> Iterator[set[Parameter]]:
    """Try to keep a loop, and carry on if its passes differ. Add its index to what is yielded."""
    indices: set[Parameter] = set()
    before = state.operations, state.scratch_used, state.line, dict(state.notes)
    try:
        with state.inside(FrameKind.KEPT, node):
            yield indices
    except (UnrollError, UnboundError) as error:
        own = error.node is node if isinstance(error, UnrollError) else indices & error.parameters
        if not own:
            raise
        state.findings.unrolled.add(id(node))
        state.operations, state.scratch_used, state.line, state.notes = before


def _unrolled(node: Any, passes: Iterable[dict[str, Variable]], state: State) -> Exit | None:
    jump = state.findings.jumps.get(id(node))
    with _escapable(node, state, jump is ast.BreakStatement):
        for names in passes:
            state.step()
            state.jumped.discard((id(node), ast.ContinueStatement))
            used = state.scratch_used
            with (
                _escapable(node, state, jump is ast.ContinueStatement),
                state.inside(FrameKind.UNROLLED, node),
            ):
                left = run_block(node.block, state, names)
            if left and not isinstance(left.node, ast.ContinueStatement):
                return None if isinstance(left.node, ast.BreakStatement) else left
            state.scratch_used = used
    return None


def _escapable(node: ast.QASMNode, state: State, needed: bool) -> ExitStack:
    """Return a loop of one pass if ``needed``, which a measurement may make a ``break`` leave."""
    stack = ExitStack()
    if needed:
        stack.enter_context(state.inside(FrameKind.LOOP, node))
        stack.enter_context(state.circuit.for_loop(range(1)))
    return stack


def _jump(node: ast.Statement, state: State) -> Exit | None:
    place = max(i for i, frame in enumerate(state.frames) if frame.kind in _LOOPS)
    loop, *inner = state.frames[place:]
    if loop.kind is FrameKind.UNROLLED:
        # After a measured continue, the rest of the pass depends on that measurement too.
        skipped = (id(loop.node), ast.ContinueStatement) in state.jumped
        if not (inner or (skipped and isinstance(node, ast.BreakStatement))):
            return Exit(node)
        if id(loop.node) not in state.findings.jumps:
            state.findings.jumps[id(loop.node)] = type(node)
            raise RereadError
        if state.findings.jumps[id(loop.node)] is not type(node):
            raise ValueError("an unrolled loop may break or continue on a measurement, not both")
    state.jumped.add((id(loop.node), type(node)))
    if loop.kind is FrameKind.UNROLLED or isinstance(node, ast.BreakStatement):
        state.circuit.break_loop()
    else:
        state.circuit.continue_loop()
    return None


def _leave(node: ast.ReturnStatement | ast.EndStatement, state: State) -> Exit:
    for frame in reversed(state.frames):
        if frame.kind is FrameKind.CALL:
            if isinstance(node, ast.EndStatement):
                raise ValueError("end is not read in a subroutine: use return")
            break
        if frame.kind is FrameKind.KEPT:
            raise UnrollError(frame.node)
        if frame.kind is not FrameKind.UNROLLED:
            raise ValueError("return and end are not read under a measured condition: use else")
    returned = getattr(node, "expression", None)
    return Exit(node, evaluate(returned, state) if returned else None)
