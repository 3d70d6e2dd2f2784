"""What the same rotations would cost as Clifford+T, with distilled T states."""

import math
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np

from qiskit_transinj.arguments import one_of
from qiskit_transinj.costs.options import Options
from qiskit_transinj.factories.distillation import distill_to
from qiskit_transinj.gadgets.ladder import T_ANGLE
from qiskit_transinj.gadgets.source import Source
from qiskit_transinj.gadgets.synthesis import Factory, Synthesis
from qiskit_transinj.simulation.logical.ladder import MARGIN, state_errors

_TIGHTEST = 1e-30


@dataclass(frozen=True)
class CliffordTCost:
    """The cost of the rotations as T gates, within a total trace distance of ``error``.

    Half of the error is shared equally among the rotations that are not T gates, and the rest
    among the T states. Distillation's own Clifford gates are taken to be free and perfect.

    Attributes:
        error: The error allowed.
        t_count: The mean number of T gates by mixed fallback. A rotation within its share of the
            error of a Clifford gate takes none.
        levels: The levels of 15-to-1 distillation, or ``None`` if no number is enough.
        injections: The raw T states, from the protocol that makes all this cheapest.
        attempts: The attempts that those take.
        qubit_rounds: The space-time cost of those attempts.
    """

    error: float
    t_count: int
    levels: int | None
    injections: float
    attempts: float
    qubit_rounds: float


def mixed_fallback_t_count(error: float) -> float:
    """Return the mean number of T gates that make one arbitrary Rz to within ``error``.

    The method is that of Kliuchnikov, Lauter, Minko, Paetznick and Petit (arXiv:2203.10064), and
    the fit 0.53·log₂(1/ε) + 5.3 is the one that Beverland et al. use (arXiv:2211.07629).

    >>> round(mixed_fallback_t_count(1e-10), 1)
    22.9
    """
    return 0.53 * math.log2(1 / min(max(error, _TIGHTEST), 1)) + 5.3


def synthesis_for(options: Options) -> Synthesis | None:
    """Return what finishes large rungs. The sequence and its T states each get half the error."""
    if options.synthesize_above is None:
        return None
    half = options.synthesis_error / 2
    t_count = mixed_fallback_t_count(half)
    return Synthesis(
        above=float(options.synthesize_above),
        error=half,
        t_count=t_count,
        factory=_factory(options, half / t_count),
    )


def _factory(options: Options, target: float) -> Factory:
    """Return the factory that the user has named, or the cheapest that reaches ``target``."""
    from qiskit_transinj.factories.sources import t_sources

    offered = {source.name: source for source in t_sources(options.assumed_noise, options.distance)}
    if options.t_source is not None:
        best = offered[one_of("t_source", options.t_source, offered)]
    elif good := [source for source in offered.values() if source.error <= target]:
        best = min(good, key=lambda source: source.qubit_rounds)
    else:
        lowest = min((source.error for source in offered.values()), default=0.5)
        raise ValueError(
            f"synthesis_error={options.synthesis_error:g} needs T states with an error of "
            f"{target:.2g}, and the best at distance {options.distance} under this noise has "
            f"{lowest:.2g}: raise the distance or synthesis_error, or name a t_source from "
            f"{list(offered)}."
        )
    return Factory(
        name=best.name, error=best.error, attempts=best.attempts, qubit_rounds=best.qubit_rounds
    )


def clifford_t_cost(
    angles: Mapping[float, float], error: float, *, sources: Iterable[Source], options: Options
) -> CliffordTCost:
    """Return the cost of ``angles``, which are from −π/4 to π/4 and map to how often each runs.

    The raw T states come from the cheapest of ``sources``.
    """
    others = sorted((abs(angle), count) for angle, count in angles.items() if abs(angle) != T_ANGLE)
    t_count = sum(count for angle, count in angles.items() if abs(angle) == T_ANGLE)
    budget = error / 2 if others else error
    if others:
        t_count += _synthesized(others, budget)
    t_count = round(t_count)
    cost = partial(CliffordTCost, error=error, t_count=t_count)
    if not t_count:
        return cost(levels=0, injections=0.0, attempts=0.0, qubit_rounds=0.0)

    costs = [cost(levels=None, injections=math.inf, attempts=math.inf, qubit_rounds=math.inf)]
    for source in dict.fromkeys(sources):
        raw = state_errors(source, options.assumed_noise, np.array([T_ANGLE]))
        acceptance, raw_error = raw.acceptance.item(), MARGIN * raw.infidelity.item()
        with suppress(ValueError, ZeroDivisionError):  # Too poor to distil, or never accepted.
            distilled = distill_to(raw_error, min(1, budget / t_count * (1 + 1e-9)))
            levels, states = distilled.levels, t_count * distilled.injections
            attempts = states / acceptance
            rounds = attempts * source(T_ANGLE).qubit_rounds
            found = cost(levels=levels, injections=states, attempts=attempts, qubit_rounds=rounds)
            costs.append(found)
    return min(costs, key=lambda found: found.qubit_rounds)


def _synthesized(rotations: list[tuple[float, float]], budget: float) -> float:
    """Return the T count of sorted (angle, count) pairs that share the error ``budget``."""
    angles, counts = np.transpose(rotations)
    each = budget / counts.sum()
    return float(counts @ (np.sin(angles / 2) > each)) * mixed_fallback_t_count(each)
