"""Every way to hand over a T state, with its error and its cost."""

import math
from dataclasses import astuple, replace
from functools import lru_cache

import numpy as np

from qiskit_transinj.arguments import whole_number
from qiskit_transinj.codes.surface import MAX_DISTANCE
from qiskit_transinj.factories.cultivation_errors import cultivated_state
from qiskit_transinj.factories.sources.distilled import distilled_sources, handed_over
from qiskit_transinj.factories.sources.points import SourcePoint, points_for
from qiskit_transinj.factories.sources.source import TSource, patch_qubits
from qiskit_transinj.progress import progress_scope
from qiskit_transinj.rates.model import logical_rates
from qiskit_transinj.rates.strength import strength_of
from qiskit_transinj.simulation.noise.model import CircuitNoise, pauli_noise

__all__ = ["TSource", "t_sources"]

# How many faults it takes to spoil a state on a large patch.
_FAULTS = {"injected": 1, "cultivated": 3}
# A source is not offered if fewer of its attempts were kept: its error is not known.
_FEWEST_KEPT = 100

# Gidney, Shutty and Jones's data (doi:10.5281/zenodo.13777072) for fault distance 5 and a patch of
# 15, as Microsoft's QDK tabulates it: for each p, the error and the qubit-rounds at three gaps.
_PUBLISHED = {
    5e-4: [(4.3e-11, 19_000), (1.1e-9, 9_200), (3.2e-8, 7_400)],
    1e-3: [(2.1e-9, 57_000), (3.2e-8, 28_800), (3.0e-7, 16_600)],
}
_PUBLISHED_NAMES = ("published", "published, fewer retries", "published, fewest retries")
# At the first gap. At the others they are taken to fall as the qubit-rounds do.
_PUBLISHED_ATTEMPTS = {5e-4: 10, 1e-3: 100}
_PUBLISHED_QUBITS = 463


def t_sources(noise: CircuitNoise | None, distance: int, *, progress: bool = True) -> list[TSource]:
    """Return the ways to make a T state on a patch of ``distance``, largest error first.

    Figures for ``CircuitNoise.uniform(p)`` and ``uniform(p, idle=p)`` come with the package. Any
    other mix of faults is measured on first use, and kept on disk.

    Args:
        noise: The noise.
        distance: The distance of the patch that takes the state.
        progress: Whether a measurement shows a progress bar on a terminal.

    >>> t_sources(CircuitNoise.uniform(1e-3, idle=1e-3), 15)[0].name
    'injected'
    """
    noise, distance = pauli_noise(noise), whole_number("distance", distance, 3, MAX_DISTANCE)
    with progress_scope(progress):
        points, distilled = _prepared(noise)
    sources = [
        *_direct(points, noise, distance),
        *(handed_over(source, own, distance) for own, source in distilled),
        *_published(noise, distance),
    ]
    return sorted(sources, key=lambda source: -source.error)


@lru_cache(maxsize=64)
def _prepared(noise: CircuitNoise) -> tuple[list[SourcePoint], list[tuple[int, TSource]]]:
    """Return what serves every distance: the points, and distilled sources with their distances."""
    faults = replace(noise, over_rotation=0.0)
    points = points_for(faults)
    try:
        rates = logical_rates(faults)
    except ValueError:  # Above the threshold, surgery only adds errors.
        return points, []
    return points, distilled_sources(lambda distance: _direct(points, noise, distance), rates)


def _direct(points: list[SourcePoint], noise: CircuitNoise, distance: int) -> list[TSource]:
    """Return the injected and the cultivated source, each from its largest distance that fits."""
    strength, sources = float(f"{strength_of(noise):.4g}"), []
    for name in _FAULTS:
        own = [point for point in points if point.source == name and point.accepted >= _FEWEST_KEPT]
        fitting = [p.distance for p in own if p.distance <= distance and p.strength >= strength]
        if fitting:
            row = sorted(point for point in own if point.distance == max(fitting))
            sources.append(_over_rotated(_interpolated(row, strength, distance), noise))
    return [source for source in sources if source.error < 0.5]


def _interpolated(row: list[SourcePoint], strength: float, distance: int) -> TSource:
    """Return the source at ``strength``, from points of one distance with rising strengths.

    The error is a power of the strength between points, and below them that of the fewest faults
    that spoil a state. The logarithm of the attempts is piecewise linear, from 0 without noise.
    """
    weakest, strengths = row[0], [point.strength for point in row]
    if strength < weakest.strength:
        power = min(_FAULTS[weakest.source], (weakest.distance + 1) // 2)
        error = weakest.error * (strength / weakest.strength) ** power
    else:
        errors = [point.error for point in row]
        error = math.exp(np.interp(math.log(strength), np.log(strengths), np.log(errors)))
    lost = [math.log(point.shots / point.accepted) for point in row]
    attempts = math.exp(np.interp(strength, [0, *strengths], [0, *lost]))
    wasted = float(np.interp(strength, strengths, [point.wasted for point in row]))
    counted = weakest.distance == distance and strength >= weakest.strength
    return TSource(
        name=weakest.source,
        error=error,
        qubits=patch_qubits(distance),
        rounds=weakest.rounds + (attempts - 1) * wasted,
        attempts=attempts,
        origin="measured" if counted else "extrapolated",
    )


def _over_rotated(source: TSource, noise: CircuitNoise) -> TSource:
    """Add what over-rotated T gates do, which is known exactly before the state is grown."""
    if not noise.over_rotation:
        return source
    if source.name == "injected":
        missed = math.sin(noise.over_rotation * math.pi / 8) ** 2
        return replace(source, error=source.error + missed)
    turned, plain = cultivated_state(noise), cultivated_state(replace(noise, over_rotation=0.0))
    retries = plain.acceptance / turned.acceptance
    return replace(
        source,
        error=source.error + max(turned.infidelity - plain.infidelity, 0.0),
        rounds=source.rounds * retries,
        attempts=source.attempts * retries,
    )


def _published(noise: CircuitNoise, distance: int) -> list[TSource]:
    """Return the published figures for the weakest noise that is no weaker than ``noise``."""
    if noise.over_rotation or max(astuple(noise)) > max(_PUBLISHED):
        return []
    p = min(p for p in _PUBLISHED if p >= max(astuple(noise)))
    return [
        TSource(
            name=f"cultivated at fault distance 5 ({name})",
            error=error,
            qubits=max(patch_qubits(distance), _PUBLISHED_QUBITS),
            rounds=volume / _PUBLISHED_QUBITS,
            attempts=_PUBLISHED_ATTEMPTS[p] * volume / _PUBLISHED[p][0][1],
            origin="published",
        )
        for name, (error, volume) in zip(_PUBLISHED_NAMES, _PUBLISHED[p], strict=True)
    ]
