"""Aiming transversal injection: the search for the input that heralds a target most often."""

import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial import polynomial

from qiskit_transinj.arguments import Seed, generator, instance_of
from qiskit_transinj.codes.stabilizer import StabilizerCode
from qiskit_transinj.injection.rules import NearState
from qiskit_transinj.injection.transversal import TransversalInjection
from qiskit_transinj.resolver.cliffords import preimages
from qiskit_transinj.resolver.heralded import Bits, every_trajectory
from qiskit_transinj.resolver.resolver import TrajectoryResolver
from qiskit_transinj.resolver.states import (
    Amplitudes,
    Floats,
    States,
    bloch_amplitudes,
    bloch_vectors,
)
from qiskit_transinj.resolver.trellis import Trellis

MAX_QUBITS = 250

_MAX_SOLVED_QUBITS = 25
_MAX_LISTED_CHECKS = 12
_SAMPLE_SIZE = 2**12
_MAX_POLYNOMIALS = 1200
_SHORTLIST = 48
_GRID_SIZE = 300
_EXACT = 1e-6


def aim(
    code: StabilizerCode,
    target: States,
    *,
    tolerance: float = 1e-9,
    frame: str = "clifford",
    rounds: int = 2,
    seed: Seed = 0,
) -> TransversalInjection:
    """Return the transversal injection with the highest acceptance found for ``target``.

    A trajectory heralds the target exactly where a polynomial in β/α vanishes. On up to 25 qubits
    those roots are tried, for every trajectory if there are at most 2¹² and otherwise for a sample.
    So are the target's own Clifford images. With a tolerance, a grid and a local search follow.

    The result's ``state`` is the input. Its ``accept`` is a ``NearState`` rule, and on a small code
    ``accepted_states()`` lists what that keeps.

    Args:
        code: Any code of up to 250 qubits.
        target: A one-qubit state.
        tolerance: The trace distance by which a corrected state may miss the target.
        frame: The corrections allowed: ``"clifford"``, ``"pauli"`` or ``"none"``.
        rounds: For the injection.
        seed: For the samples and the local search.
    """
    instance_of("code", code, StabilizerCode, "RotatedSurfaceCode(3)")
    if code.num_qubits > MAX_QUBITS:
        raise ValueError(
            f"The code has {code.num_qubits} qubits, and aim() takes {MAX_QUBITS}: use the Walk."
        )
    rule, rng = NearState(target, tolerance=tolerance, frame=frame), generator(seed)
    goal, score = bloch_vectors(rule.target.data), _scorer(code, rule, int(rng.integers(2**32)))
    candidates = list(preimages(goal, "clifford")[1])
    if code.num_qubits <= _MAX_SOLVED_QUBITS:
        candidates += list(_exact_inputs(code, bloch_amplitudes(preimages(goal, frame)[1]), rng))
    if rule.tolerance > _EXACT:
        candidates += list(_spiral(_GRID_SIZE))
    found = sorted(((score(bloch), bloch) for bloch in candidates), key=lambda pair: -pair[0])
    if rule.tolerance > _EXACT:
        found = [_climb(score, *pair, rng) for pair in found[:4]]
    acceptance, best = max(found, key=lambda pair: pair[0])
    if acceptance < 1e-20:
        raise ValueError(
            f"No input was found that heralds {rule!r}: allow a larger tolerance or frame, or use "
            "a smaller code."
        )
    return TransversalInjection(code, bloch_amplitudes(best), rounds=rounds, accept=rule)


def _scorer(code: StabilizerCode, rule: NearState, seed: int) -> Callable[[Floats], float]:
    """Return the acceptance as a function of the input's Bloch vector."""

    def score(bloch: Floats) -> float:
        resolver = TrajectoryResolver(code, bloch_amplitudes(bloch))
        if code.num_checks > _MAX_LISTED_CHECKS:
            return float(rule(resolver.sample(_SAMPLE_SIZE, seed)).mean())
        states = resolver.resolve_roughly(every_trajectory(code.num_checks, {}))
        return float(states.probability[rule(states)].sum())

    return score


def _exact_inputs(code: StabilizerCode, goals: Amplitudes, rng: np.random.Generator) -> Floats:
    """Return the inputs at which the most probability heralds one of ``goals`` exactly."""
    pairs, repeats = _distinct_polynomials(code, _trajectories_to_solve(code, rng))
    inputs, chances = [], []
    for (zero, one), repeat in zip(pairs, repeats, strict=True):
        roots = np.concatenate([np.roots((zero * b - one * a)[::-1]) for a, b in goals])
        roots = roots[np.abs(roots) < 1e4]
        weight = sum(abs(polynomial.polyval(roots, part)) ** 2 for part in (zero, one))
        chances.append(repeat * weight / (1 + abs(roots) ** 2) ** code.num_qubits)
        inputs.append(bloch_vectors(np.column_stack([np.ones(len(roots)), roots])))
    bloch = np.concatenate(inputs)
    # The offset keeps round coordinates away from the edges of the cells.
    cells = np.floor(bloch / _EXACT + 0.37)
    _, first, cell = np.unique(cells, axis=0, return_index=True, return_inverse=True)
    totals = np.bincount(cell.ravel(), np.concatenate(chances))
    return bloch[first[np.argsort(-totals)[:_SHORTLIST]]]


def _trajectories_to_solve(code: StabilizerCode, rng: np.random.Generator) -> Bits:
    if code.num_checks <= _MAX_LISTED_CHECKS:
        return every_trajectory(code.num_checks, {})
    resolvers = (TrajectoryResolver(code, state) for state in bloch_amplitudes(_spiral(32)))
    return np.unique(np.vstack([r.sample(16, rng).trajectories for r in resolvers]), axis=0)


def _distinct_polynomials(code: StabilizerCode, trajectories: Bits) -> tuple[Amplitudes, Floats]:
    """Return the coefficients of (α_L, β_L) in β/α, shape (m, 2, n + 1), and their repeats."""
    trellis, size = Trellis(code), code.num_qubits + 1
    values = []
    for turn in np.arange(size) * math.tau / size:
        inputs = np.broadcast_to([[1, 0], [math.cos(turn), math.sin(turn)]], (size - 1, 2, 2))
        real, imag = trellis.amplitudes(inputs, trajectories)
        values.append(real + 1j * imag)
    flat = (np.fft.fft(np.stack(values, axis=-1)) / size).round().reshape(len(trajectories), -1)
    flat = flat[flat.any(axis=1)]
    lead = flat[np.arange(len(flat)), (flat != 0).argmax(axis=1), None]
    rephased = (flat * abs(lead) / lead).round(9) + 0
    distinct, repeats = np.unique(rephased, axis=0, return_counts=True)
    common = np.argsort(-repeats, kind="stable")[:_MAX_POLYNOMIALS]
    return distinct[common].reshape(-1, 2, size), repeats[common].astype(float)


def _spiral(size: int) -> Floats:
    """Return points spread evenly over the sphere."""
    z = 1 - (2 * np.arange(size) + 1) / size
    azimuth = np.arange(size) * math.pi * (3 - math.sqrt(5))
    radius = np.sqrt(1 - z**2)
    return np.column_stack([radius * np.cos(azimuth), radius * np.sin(azimuth), z])


def _climb(
    score: Callable[[Floats], float], height: float, bloch: Floats, rng: np.random.Generator
) -> tuple[float, Floats]:
    """Try ever smaller random steps. The acceptance has cliffs, so it has no useful gradient."""
    for step in np.geomspace(0.15, 0.002, 40):
        trial = bloch + rng.normal(scale=step, size=3)
        if (reached := score(trial)) > height:
            height, bloch = reached, trial / np.linalg.norm(trial)
    return height, bloch
