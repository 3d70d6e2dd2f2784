"""Decoded errors, counted over experiments, distances and strengths of one mix of noise."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import stim
from numpy.typing import NDArray

from qiskit_transinj.progress import progress_display
from qiskit_transinj.rates.experiments import FLOWS, KINDS, experiment
from qiskit_transinj.rates.strength import with_strength
from qiskit_transinj.simulation.noise.model import CircuitNoise
from qiskit_transinj.simulation.surgery_errors import logical_flips

# One row of counts. "errors" counts the shots with any of the kinds.
ROW = np.dtype(
    [("experiment", "U9"), ("distance", int), ("strength", float), ("shots", int), ("errors", int)]
    + [(kind, int) for kind in KINDS]
)
Counts = NDArray[np.void]

_PROBABILITY = re.compile(r"^(M|[XYZ]_ERROR|DEPOLARIZE[12])\((.*?)\)", re.MULTILINE)


@dataclass(frozen=True, kw_only=True)
class Survey:
    """Which points to count, and how well.

    Attributes:
        distances: The distances.
        strengths: The strengths, as :func:`strength_of` gives them.
        errors: A point ends once it has this many errors.
        events: Or after the shots that hold about this many detection events, which is what
            decoding takes its time for. If it ends with few errors, weaker noise is not tried.
    """

    distances: Sequence[int]
    strengths: Sequence[float]
    errors: int
    events: float


def count_errors(mix: CircuitNoise, survey: Survey, *, progress: bool = True) -> Counts:
    """Return the rows of every experiment, for noise in the proportions of ``mix``."""
    rows = []
    pairs = list(itertools.product(survey.distances, FLOWS))
    with progress_display(progress) as display:
        task = display.add_task("Measuring logical error rates", total=sum(d for d, _ in pairs))
        for index, (distance, name) in enumerate(pairs):
            rng = np.random.default_rng([0, index])
            rows += count_experiment(name, distance, mix, survey=survey, rng=rng).tolist()
            display.advance(task, distance)
    return np.array(rows, dtype=ROW)


def count_experiment(
    name: str, distance: int, mix: CircuitNoise, *, survey: Survey, rng: np.random.Generator
) -> Counts:
    """Return the rows of one experiment at one distance, from the strongest noise down."""
    weakest = min(survey.strengths)
    # Building the circuit is slow, so it is built once and its probabilities are scaled.
    text = str(experiment(name, distance).stim_circuit(with_strength(mix, weakest)))
    rows = []
    for strength in sorted(survey.strengths, reverse=True):
        circuit = _scaled(text, strength / weakest)
        limit = int(survey.events / (strength * circuit.num_detectors)) + 1
        patterns = np.zeros(1 << len(FLOWS[name]), dtype=int)
        for wrong in logical_flips(circuit, distance, limit, rng):
            patterns += np.bincount(wrong, minlength=len(patterns))
            if patterns[1:].sum() >= survey.errors:
                break
        errors = patterns[1:].sum()
        rows.append((name, distance, strength, patterns.sum(), errors, *_by_kind(name, patterns)))
        if errors < survey.errors / 20:
            break
    return np.array(rows, dtype=ROW)


def _scaled(text: str, factor: float) -> stim.Circuit:
    def scaled(match: re.Match[str]) -> str:
        # An ancilla that has long been unused cannot be more than fully mixed.
        return f"{match[1]}({min(float(match[2]) * factor, 0.75)})"

    return stim.Circuit(_PROBABILITY.sub(scaled, text))


def _by_kind(name: str, patterns: NDArray[np.int_]) -> list[int]:
    """Return the count of each of ``KINDS``, given that of each pattern of broken flows."""
    counts = dict.fromkeys(KINDS, 0)
    for bit, kind in enumerate(FLOWS[name]):
        has_bit = np.arange(len(patterns)) >> bit & 1
        counts[kind] = patterns[1 << bit] if kind == "outcome" else int(patterns @ has_bit)
    return list(counts.values())
