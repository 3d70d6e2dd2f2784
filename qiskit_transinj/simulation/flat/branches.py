"""The exact distribution of a circuit that branches, by following each outcome in turn."""

import operator
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import Clbit, Delay, Gate, Measure, Reset, Store
from qiskit.circuit.classical import expr
from qiskit.quantum_info import DensityMatrix, Operator, Statevector
from qiskit_aer.library.control_flow_instructions import AerJump, AerMark

from qiskit_transinj.simulation.aer.channels import superoperator
from qiskit_transinj.simulation.flat.circuit import FlatCircuit, FlatStep
from qiskit_transinj.simulation.noise.channels import is_pauli_channel

# A rarer branch is rounding error, or the tail of a loop.
_NEGLIGIBLE = 1e-15
# Seconds for a step, and for each amplitude in it.
_PER_STEP, _PER_AMPLITUDE = 1e-4, 2e-8
# The branches that wait their turn hold no more amplitudes than this.
_MOST_AMPLITUDES = 2**24
_KNOWN = (Gate, Measure, Reset, Delay, Store, AerJump, AerMark)
_OPERATORS = {"LOGIC_AND": operator.and_, "LOGIC_OR": operator.or_, "BIT_XOR": operator.xor}
# What each outcome does to the qubit.
_MEASURED = Operator([[1, 0], [0, 0]]), Operator([[0, 0], [0, 1]])
_RESET = Operator([[1, 0], [0, 0]]), Operator([[0, 1], [0, 0]])


class Distribution(NamedTuple):
    """Distinct keys, whose bit i is clbit i, and the chance of each."""

    keys: NDArray
    chances: NDArray[np.float64]


class _Branch(NamedTuple):
    """Just before the step at ``place``. The state's trace is the branch's chance."""

    place: int
    bits: int
    state: Statevector | DensityMatrix


def branch_distribution(flat: FlatCircuit, seconds: float) -> Distribution | None:
    """Return the distribution, or ``None`` if that would take longer than about ``seconds``."""
    others = [step.operation for step in flat.steps if not isinstance(step.operation, _KNOWN)]
    size = (4 if others else 2) ** flat.num_qubits
    if size > _MOST_AMPLITUDES or not all(map(is_pauli_channel, others)):
        return None
    steps_left = seconds / (_PER_STEP + _PER_AMPLITUDE * size)
    if steps_left < sum(step.weight for step in flat.steps):
        return None
    stepper, ends = _Stepper(flat), []
    start = (DensityMatrix if others else Statevector).from_int(0, 2**flat.num_qubits)
    pending = [_Branch(0, 0, start)]
    while pending:
        if (steps_left := steps_left - 1) < 0 or len(pending) * size > _MOST_AMPLITUDES:
            return None
        if (branch := pending.pop()).place < stepper.readout:
            pending += stepper.following(branch)
        else:
            ends.append(stepper.read_out(branch))
            steps_left -= 10
    if not ends:
        return None
    keys, chances = map(np.concatenate, zip(*ends, strict=True))
    keys, places = np.unique(keys, return_inverse=True)
    return Distribution(keys, np.bincount(places, chances) / chances.sum())


class _Stepper:
    """Applies steps to branches. Those from ``readout`` on only measure, and are taken at once."""

    def __init__(self, flat: FlatCircuit) -> None:
        self._steps = steps = flat.steps
        self._num_clbits = flat.source.num_clbits
        self._index = {bit: k for k, bit in enumerate([*flat.source.clbits, *flat.added_clbits])}
        marks = (k for k, step in enumerate(steps) if isinstance(step.operation, AerMark))
        self._marks = {steps[place].operation.params[0]: place for place in marks}
        others = (k for k, step in enumerate(steps) if not isinstance(step.operation, Measure))
        self.readout = max(others, default=-1) + 1

    def following(self, branch: _Branch) -> Iterator[_Branch]:
        step, bits = self._steps[branch.place], branch.bits
        operation, after = step.operation, branch._replace(place=branch.place + 1)
        if isinstance(operation, Measure | Reset):
            yield from self._collapsed(step, after)
        elif isinstance(operation, Gate):
            yield after._replace(state=branch.state.evolve(operation, list(step.qubits)))
        elif is_pauli_channel(operation):
            channel = superoperator(operation)
            yield after._replace(state=branch.state.evolve(channel, list(step.qubits)))
        elif isinstance(operation, Store):
            value = _value(operation.rvalue, bits, self._index)
            yield after._replace(bits=_written(bits, self._index[operation.lvalue.var], value))
        elif isinstance(operation, AerJump) and _value(operation.condition_expr, bits, self._index):
            yield after._replace(place=self._marks[operation.params[0]])
        else:
            yield after

    def read_out(self, branch: _Branch) -> Distribution:
        last = self._steps[self.readout :]
        qubits = sorted({step.qubits[0] for step in last}) or [0]
        chances = branch.state.probabilities(qubits)
        possible = np.flatnonzero(chances > _NEGLIGIBLE)
        outcomes = possible.astype(np.int64 if self._num_clbits < 63 else object)
        keys = np.full_like(outcomes, branch.bits % 2**self._num_clbits)
        for step in last:
            values = outcomes >> qubits.index(step.qubits[0]) & 1
            keys = _written(keys, self._index[step.clbits[0]], values)
        return Distribution(keys, chances[possible])

    def _collapsed(self, step: FlatStep, after: _Branch) -> Iterator[_Branch]:
        for value, effect in enumerate(_MEASURED if step.clbits else _RESET):
            state, bits = after.state.evolve(effect, list(step.qubits)), after.bits
            for clbit in step.clbits:
                bits = _written(bits, self._index[clbit], value)
            if state.trace().real > _NEGLIGIBLE:
                yield _Branch(after.place, bits, state)


def _written(bits: Any, place: int, value: Any) -> Any:
    return bits & ~(1 << place) | value << place


def _value(node: expr.Expr | None, bits: int, index: Mapping[Clbit, int]) -> int:
    """Return the bit that ``Logic`` has expressed. No condition at all is true."""
    if node is None:
        return 1
    if isinstance(node, expr.Value):
        return int(node.value)
    if isinstance(node, expr.Var):
        return bits >> index[node.var] & 1
    if isinstance(node, expr.Unary):
        return 1 - _value(node.operand, bits, index)
    return _OPERATORS[node.op.name](_value(node.left, bits, index), _value(node.right, bits, index))
