"""The logical error of a resource state as it is handed over: decoded, on the full patch."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qiskit_transinj.codes.surface import SurfaceCode
from qiskit_transinj.gadgets.source import NamedSource
from qiskit_transinj.injection.protocol import Injection
from qiskit_transinj.resolver.cliffords import ROTATIONS
from qiskit_transinj.resolver.heralded import HeraldedStates
from qiskit_transinj.resolver.resolver import TOLERANCE
from qiskit_transinj.resolver.states import Floats
from qiskit_transinj.simulation.faults.frames import FrameScorer
from qiskit_transinj.simulation.logical.frame_law import FrameLaw, frame_law
from qiskit_transinj.simulation.logical.rz_curves import chain_curve, corner_curve, turned
from qiskit_transinj.simulation.noise.model import CircuitNoise, pauli_noise

# A state that grows past this distance is taken to be only as good as one that stops there.
LARGEST_ANALYSED = 17

_SAMPLED_TRAJECTORIES = 20_000
_ROUNDING = 2e-13
_OFFSETS = np.concatenate(
    [np.geomspace(1e-13, 1e-2, 12), np.linspace(0.04, math.pi / 4 - 1e-4, 20)]
)


class LogicalError(NamedTuple):
    """What noise does to a resource state. For many angles, each field has one more axis in front.

    Attributes:
        acceptance: The share of attempts kept.
        displacement: The mean accepted Bloch vector in the target's frame, less the target's.
    """

    acceptance: Any
    displacement: Floats


def logical_error(
    injection: Injection, noise: CircuitNoise | None, *, rough: bool = False
) -> LogicalError:
    """Return the logical error of an injection that has a target. See ``frame_law``."""
    if injection.target is None:
        raise ValueError(f"{injection!r} has no target, so it is no resource: use for_angle().")
    noise = pauli_noise(noise)
    law = frame_law(injection, noise, _handed_over(injection), rough=rough)
    scorer = FrameScorer(injection, noise)
    table = scorer.exact_table
    accepted, displacement = _sampled(scorer, law) if table is None else _summed(scorer, law, table)
    if not accepted:
        raise ValueError(f"{injection!r} is almost never accepted: use a smaller patch.")
    return LogicalError(law.silence * accepted, displacement / accepted)


def logical_errors(
    source: Callable[[float], Injection],
    noise: CircuitNoise | None,
    angles: ArrayLike,
    *,
    rough: bool = False,
) -> LogicalError:
    """Return the logical errors of ``source(angle)``, an Rz resource, for many angles at once.

    ``source`` must be one protocol with the same code and options at every angle. Chains, and
    protocols that herald their input up to a Pauli, have closed forms. Any other is interpolated
    if there are many angles.
    """
    noise, angles = pauli_noise(noise), np.asarray(angles, dtype=float).ravel()
    angles = np.where(abs(angles) <= math.pi, angles, np.arctan2(np.sin(angles), np.cos(angles)))
    if isinstance(source, NamedSource):
        source = source.grown_at_most(LARGEST_ANALYSED)
    typical = source(1.0)
    if typical.pauli_frame is not None:
        law = frame_law(typical, noise, _handed_over(typical), rough=rough)
        if typical.recipe.chains:
            return LogicalError(*chain_curve(typical.recipe, law, noise, angles))
        return LogicalError(*corner_curve(law, noise, angles))
    distinct, inverse = np.unique(angles, return_inverse=True)
    if len(distinct) > len(_OFFSETS):
        return _interpolated(source, noise, angles)
    acceptance, displacement = _one_by_one(source, noise, distinct, rough)
    return LogicalError(acceptance[inverse], displacement[inverse])


def _summed(
    scorer: FrameScorer, law: FrameLaw, table: tuple[HeraldedStates, float]
) -> tuple[float, Floats]:
    """Return the chance of an accepted trajectory, and that times the mean displacement."""
    judge, heralded = scorer.injection.judge, table[0].bloch
    kept, shifts = np.zeros(len(heralded)), np.zeros_like(heralded)
    for weights, chances, held in scorer.weigh(law.frames, law.probabilities, table, TOLERANCE):
        chances = weights[:, None] * chances
        kept += chances.sum(axis=0)
        shifts += np.einsum("ft,fti->ti", chances, np.nan_to_num(held - heralded))
    corrections = ROTATIONS[judge.corrections(heralded)]
    misses = np.einsum("tij,tj->ti", corrections, heralded) - judge.goal
    misses[np.square(misses).sum(axis=1) < _ROUNDING**2] = 0
    return kept.sum(), np.einsum("tij,tj->i", corrections, shifts) + kept @ misses


def _sampled(scorer: FrameScorer, law: FrameLaw) -> tuple[float, Floats]:
    """Return the same from a sample of the trajectories."""
    clean, rng = ~law.frames.any(axis=1), np.random.default_rng(0)
    accepted, displacement = 0.0, np.zeros(3)
    for rows in clean, ~clean:  # Apart, so that the sample does not miss the faulty ones.
        frames, weights = law.frames[rows], law.probabilities[rows]
        sums, scale = scorer.expect(frames, weights, _SAMPLED_TRAJECTORIES, rng)
        accepted += scale * sums.accepted
        displacement += scale * np.array(sums.displacement_sum)
    return accepted, displacement


def _handed_over(injection: Injection) -> str:
    """Return the closing. What the last round has missed stays, if there is a decoder for it."""
    return "decode" if isinstance(injection.code, SurfaceCode) else "discard"


def _one_by_one(
    source: Callable[[float], Injection], noise: CircuitNoise, angles: Floats, rough: bool = False
) -> tuple[Floats, Floats]:
    errors = [logical_error(source(angle), noise, rough=rough) for angle in angles.tolist()]
    displacements = np.reshape([error.displacement for error in errors], (-1, 3))
    return np.array([error.acceptance for error in errors]), displacements


def _interpolated(
    source: Callable[[float], Injection], noise: CircuitNoise, angles: Floats
) -> LogicalError:
    """Use that ±offset + kπ/2 all come from one injection, and differ only in the correction."""
    signed = angles - np.round(angles / (math.pi / 2)) * (math.pi / 2)
    nodes = np.append(_OFFSETS, math.pi / 4)  # A T state has more hits than its neighbours.
    acceptance, displacement = _one_by_one(source, noise, nodes)
    along, across = ((displacement * turned(nodes, *unit)).sum(axis=1) for unit in np.eye(2))

    def at(values: Floats) -> Floats:
        near = np.interp(abs(signed), _OFFSETS, values[:-1])
        return np.where(abs(abs(signed) - math.pi / 4) < 1e-12, values[-1], near)

    displacements = turned(angles, at(along), np.sign(signed) * at(across))
    displacements[:, 2] = np.sign(signed) * at(displacement[:, 2])
    return LogicalError(at(acceptance), displacements)
