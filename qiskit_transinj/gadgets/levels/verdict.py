"""The resolver's answers about an attempt, as expressions that a circuit can evaluate."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from qiskit.circuit import ClassicalRegister
from qiskit.circuit.classical import expr
from scipy.spatial.distance import cdist

from qiskit_transinj.injection.protocol import Injection
from qiskit_transinj.injection.recipe import Recipe
from qiskit_transinj.injection.stages.expressions import joined, parity
from qiskit_transinj.injection.stages.stage import IDEAL, Record
from qiskit_transinj.resolver.cliffords import EQUATORIAL_GATES, ROTATIONS, nearest_clifford
from qiskit_transinj.resolver.heralded import Bits, HeraldedStates

MAX_TABLE = 4096

_WIDEST_COMPARISON = 31  # Aer compares larger constants wrongly, and says nothing.

Parity = list[expr.Expr]


class Verdict(NamedTuple):
    """Whether to discard an attempt, and which of X, Z and then S take its state to the target.

    Each gate is needed if an odd number of its terms are true.
    """

    discard: expr.Expr
    x: Parity
    z: Parity
    s: Parity


def verdict(injection: Injection, registers: Sequence[ClassicalRegister]) -> Verdict:
    """Return the verdict on an attempt of ``injection`` whose bits are in these registers."""
    recipe, first = injection.recipe, registers[0]
    surprise = partial(_surprise, recipe, dict(zip(recipe.registers, registers, strict=True)))
    faults = [surprise(alarm.records) for alarm in recipe.alarms]
    if frame := injection.pauli_frame:
        faults += [surprise([recipe.heralding_record(check)]) for check in sorted(recipe.disturbed)]
        reference = injection.judge.reference
        x, z, s = ([expr.lift(True)] * int(g) for g in _corrections(injection, reference)[0])
        x += [expr.lift(first[check]) for check in frame.x_checks]
        z += [expr.lift(first[check]) for check in frame.z_checks]
    else:
        states = injection.accepted_states()
        tables = [states.trajectories[needed] for needed in _corrections(injection, states).T]
        x, z, s = ([_among(first, table)] if len(table) else [] for table in tables)
        faults.append(expr.logic_not(_among(first, states.trajectories)))
    return Verdict(joined(expr.logic_or, faults), x, z, s)


def decoded_faults(injection: Injection, registers: Sequence[ClassicalRegister]) -> list[expr.Expr]:
    """Return whether each detector has fired that discards nothing, and is left to a decoder."""
    recipe = injection.recipe
    numbered = dict(zip(recipe.registers, registers, strict=True))
    return [
        _surprise(recipe, numbered, detector.records)
        for detector in recipe.detectors("decode")
        if not detector.discards and detector.records[0][0] in numbered  # Not the closing round.
    ]


def _surprise(
    recipe: Recipe, registers: Mapping[int, ClassicalRegister], records: Sequence[Record]
) -> expr.Expr:
    expected = sum(recipe.reference[check] for k, check in records if k == IDEAL) % 2
    odd = parity([expr.lift(registers[k][check]) for k, check in records if k != IDEAL])
    return expr.logic_not(odd) if expected else odd


def _corrections(injection: Injection, states: HeraldedStates) -> np.ndarray:
    """Return whether each state needs X, Z and S, shape (m, 3)."""
    if not 0 < len(states) <= MAX_TABLE:
        raise ValueError(
            f"{injection!r:.120} accepts {len(states)} trajectories, and a circuit can look up "
            f"1 to {MAX_TABLE}: change its accept rule, or use level='logical'."
        )
    target = injection.judge.goal
    distances = cdist(states.bloch, target @ ROTATIONS[: len(EQUATORIAL_GATES)]) / 2
    if (distances.min(axis=1) > nearest_clifford(states.bloch, target, "clifford")[1] + 1e-9).any():
        raise ValueError(
            f"{injection!r:.120} accepts states off the equator, which the gadget cannot correct: "
            "accept them only up to a Pauli, or use level='logical'."
        )
    return EQUATORIAL_GATES[distances.argmin(axis=1)]


def _among(register: ClassicalRegister, trajectories: Bits) -> expr.Expr:
    def matches(bits: list[int]) -> expr.Expr:
        if len(bits) <= _WIDEST_COMPARISON:
            return expr.equal(register, sum(bit << check for check, bit in enumerate(bits)))
        return joined(expr.logic_and, [_is(register, *pair) for pair in enumerate(bits)])

    return joined(expr.logic_or, [matches(bits) for bits in trajectories.tolist()])


def _is(register: ClassicalRegister, check: int, bit: int) -> expr.Expr:
    return expr.lift(register[check]) if bit else expr.logic_not(register[check])
