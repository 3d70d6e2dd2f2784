"""Where the counts for a noise come from: the shipped tables, the cache, or a new measurement."""

import csv
from collections.abc import Iterable, Sequence
from functools import lru_cache
from pathlib import Path

import numpy as np

from qiskit_transinj.cache import cached
from qiskit_transinj.rates.counts import ROW, Counts, Survey, count_errors
from qiskit_transinj.rates.strength import with_strength
from qiskit_transinj.simulation.noise.model import CircuitNoise

TABLES = {
    Path(__file__).with_name("uniform.csv"): CircuitNoise.uniform(1e-3),
    Path(__file__).with_name("uniform_idle.csv"): CircuitNoise.uniform(1e-3, idle=1e-3),
}
# Noise up to this strength is well below the threshold, whatever its mix.
STRONGEST = 0.075
SHIPPED = Survey(
    distances=(2, 3, 4, 5, 7, 9), strengths=(0.025, 0.05, 0.09), errors=400, events=1.2e6
)
FIRST_USE = Survey(
    distances=(2, 3, 4, 5, 7), strengths=(0.025, 0.045, STRONGEST), errors=400, events=3e5
)

_CODE = (
    "codes",
    "injection/stages/rounds.py",
    "rates",
    "simulation/faults",
    "simulation/noise",
    "simulation/surgery_errors.py",
    "surgery",
)


def counts_for(noise: CircuitNoise) -> Counts:
    """Return the counts for this mix of noise, at strengths up to :data:`STRONGEST`."""
    mix = with_strength(noise, STRONGEST)
    for path, shipped in TABLES.items():
        if mix == with_strength(shipped, STRONGEST):
            return read_table(path)
    return measured(mix, FIRST_USE)


def measured(mix: CircuitNoise, survey: Survey) -> Counts:
    """Return the counts of ``survey``, from the cache if they are there."""

    def compute() -> dict[str, Counts]:
        return {"counts": count_errors(mix, survey)}

    return cached(f"logical rates {mix!r} {survey!r}", compute, _CODE)["counts"]


@lru_cache
def read_table(path: Path) -> Counts:
    """Return the rows of a table."""
    return np.loadtxt(path, dtype=ROW, delimiter=",", skiprows=1, encoding="utf-8")


def write_table(path: Path, names: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write ``rows`` as CSV, under the ``names`` of their columns."""
    with path.open("w", encoding="utf-8") as file:
        csv.writer(file, lineterminator="\n").writerows([names, *rows])
