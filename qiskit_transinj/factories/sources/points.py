"""Measured points of injected and cultivated T states: shipped, cached or new."""

import csv
import math
import operator
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from qiskit_transinj.cache import cached
from qiskit_transinj.codes.surface import RotatedSurfaceCode
from qiskit_transinj.factories.cultivation.floor import silent_triples
from qiskit_transinj.factories.cultivation_errors import (
    LAYERS_PER_ROUND,
    cultivation_stim_circuit,
    simulate_cultivation,
)
from qiskit_transinj.injection.corner import CornerInjection
from qiskit_transinj.progress import progress_display
from qiskit_transinj.rates import store
from qiskit_transinj.rates.strength import strength_of, with_strength
from qiskit_transinj.simulation.noise.model import CircuitNoise
from qiskit_transinj.simulation.simulate import simulate

TABLES = {Path(__file__).with_name(path.name): mix for path, mix in store.TABLES.items()}
STRENGTHS = (0.025, 0.05, 0.075)

# On first use: the strength at which errors are quickest to count, and the shots at each distance.
_QUICKEST = 0.05
_FIRST_USE = {
    "injected": {3: 20_000, 5: 20_000},
    "cultivated": {3: 200_000, 5: 500_000, 7: 1_000_000},
}
_WATCHED = {"rounds": 1, "watch": 4, "grow_rounds": 4}
_CODE = "codes", "factories", "injection", "rates/strength.py", "resolver", "simulation", "surgery"


class SourcePoint(NamedTuple):
    """One run of a source. With no error seen, ``error`` is what one would have made.

    A cultivated ``error`` is raised to that of three silent faults, if chance has left it below.
    ``rounds`` is the length of an attempt that is kept, and ``wasted`` the mean of the others.
    """

    source: str
    distance: int
    strength: float
    shots: int
    accepted: int
    errors: int
    error: float
    rounds: float
    wasted: float


def measure_point(
    source: str,
    distance: int,
    noise: CircuitNoise,
    *,
    shots: int,
    max_errors: int | None = None,
    seed: int = 1,
) -> SourcePoint:
    """Run ``"injected"`` or ``"cultivated"``. Only the latter stops at ``max_errors``."""
    if source == "injected":
        injection = CornerInjection.for_angle(
            RotatedSurfaceCode(3), math.pi / 4, site="middle", grow_to=distance, **_WATCHED
        )
        run = simulate(injection, noise, shots=shots, seed=seed)
        counts = run.shots, run.accepted, run.errors
        error = run.infidelity if run.errors else run.infidelity_stderr
        rounds, wasted = float(injection.num_rounds), float(injection.recipe.selection_rounds)
    else:
        stats = simulate_cultivation(
            distance, noise, shots=shots, seed=seed, max_errors=max_errors, progress=False
        )
        counts = stats.shots, stats.accepted, stats.errors
        circuit = cultivation_stim_circuit(distance, noise)
        sampled = stats.error if stats.errors else stats.error_stderr
        error = max(sampled, stats.factor * silent_triples(circuit))
        rounds = circuit.num_ticks / LAYERS_PER_ROUND
        spent = stats.rounds * stats.shots - rounds * stats.accepted
        wasted = spent / max(stats.shots - stats.accepted, 1)
    figures = [float(f"{figure:.4g}") for figure in (error, rounds, wasted)]
    return SourcePoint(source, distance, float(f"{strength_of(noise):.4g}"), *counts, *figures)


def points_for(noise: CircuitNoise) -> list[SourcePoint]:
    """Return points with the mix of faults in ``noise``, some of them at least as strong."""
    strength = float(f"{strength_of(noise):.4g}")
    for path, mix in TABLES.items():
        if not strength or (strength <= max(STRENGTHS) and _same_mix(noise, mix)):
            return read_table(path)
    reference = with_strength(noise, max(strength, _QUICKEST))

    def compute() -> dict[str, np.ndarray]:
        plan = [(name, *run) for name, runs in _FIRST_USE.items() for run in runs.items()]
        with progress_display() as display:
            points = [
                measure_point(name, distance, reference, shots=shots, max_errors=30)
                for name, distance, shots in display.track(plan, description="Measuring T states")
            ]
        return {"points": np.array(points, dtype=str)}

    return _parsed(cached(f"T states {reference!r}", compute, _CODE)["points"].tolist())


def read_table(path: Path) -> list[SourcePoint]:
    """Return the points of a table."""
    return _parsed(csv.reader(path.read_text(encoding="utf-8").splitlines()[1:]))


def _same_mix(one: CircuitNoise, other: CircuitNoise) -> bool:
    return with_strength(one, _QUICKEST) == with_strength(other, _QUICKEST)


def _parsed(rows: Iterable[list[str]]) -> list[SourcePoint]:
    kinds = SourcePoint.__annotations__.values()
    return [SourcePoint(*map(operator.call, kinds, row)) for row in rows]
