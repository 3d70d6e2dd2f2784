"""Reproduces the figures of docs/factories.md, and the tables behind ``t_sources``.

    python examples/cultivation.py before escape sources   # prints the figures
    python examples/cultivation.py injected cultivated     # writes those rows of the tables

``escape`` takes about 5 minutes on one core, and ``cultivated`` about 8. Write the rows again
after any change to the circuits, the noise or the decoder.
"""

import itertools
import sys

import qiskit_transinj as ti
from qiskit_transinj.factories.cultivation.floor import silent_triples
from qiskit_transinj.factories.sources.points import STRENGTHS, TABLES, measure_point, read_table
from qiskit_transinj.rates.store import write_table
from qiskit_transinj.rates.strength import with_strength

IDLING, FREE = ti.CircuitNoise.uniform(1e-3, idle=1e-3), ti.CircuitNoise.uniform(1e-3)
LONG_SHOTS, LONG_SEEDS = 5_000_000, (1, 2)
# Errors on large patches are too rare to count in weak noise, and too few are kept in strong.
CULTIVATED = {3: STRENGTHS, 5: STRENGTHS, 7: STRENGTHS[1:], 9: STRENGTHS[1:2], 11: STRENGTHS[1:2]}


def before():
    """Before the escape: acceptance, real T, stand-in, factor."""
    for noise in IDLING, FREE:
        real, stand_in = (ti.cultivated_state(noise, stand_in=s) for s in (False, True))
        figures = real.acceptance, real.infidelity, stand_in.infidelity
        print(noise, *(f"{x:.3g}" for x in (*figures, real.infidelity / stand_in.infidelity)))


def escape():
    """Escaped to d=15 with idling: least gap, attempts, errors seen, error."""
    runs = [ti.simulate_cultivation(15, IDLING, shots=LONG_SHOTS, seed=s) for s in LONG_SEEDS]
    for gap in *range(0, 51, 10), runs[0].min_gap:
        kept, errors = map(sum, zip(*(run.counts.kept(gap) for run in runs), strict=True))
        error, attempts = runs[0].factor * errors / kept, LONG_SHOTS * len(runs) / kept
        print(gap, f"{attempts:.2f}", errors, f"{error:.2g} ± {error / errors**0.5:.1g}")
    for noise in IDLING, FREE:
        stats = ti.simulate_cultivation(11, noise, shots=2000, seed=1)
        floor = stats.factor * silent_triples(ti.cultivation_stim_circuit(11, noise))
        print(f"d=11, idle={noise.idle}: {stats.acceptance:.2f} kept, silent faults {floor:.2g}")


def sources():
    """The sources of T states at d=15."""
    for noise in IDLING, FREE:
        print(noise)
        for s in ti.t_sources(noise, 15):
            print(f"{s.name}: {s.error:.2g}, {s.qubits} qubits, {s.rounds:.0f} rounds, {s.origin}")


def injected():
    """Measuring the injected rows."""
    for path, mix in TABLES.items():
        points = [
            measure_point("injected", distance, with_strength(mix, strength), shots=40_000)
            for distance, strength in itertools.product((3, 5, 7), STRENGTHS)
        ]
        _replace_rows(path, points)


def cultivated():
    """Measuring the cultivated rows."""
    for path, mix in TABLES.items():
        points = [
            measure_point("cultivated", d, with_strength(mix, s), shots=10**7, max_errors=30)
            for d, strengths in CULTIVATED.items()
            for s in strengths
        ]
        if mix == IDLING:
            runs = [
                measure_point("cultivated", 15, mix, shots=LONG_SHOTS, seed=s) for s in LONG_SEEDS
            ]
            points.append(_pooled(runs))
        _replace_rows(path, points)


def _pooled(runs):
    sums = {key: sum(getattr(run, key) for run in runs) for key in ("shots", "accepted", "errors")}
    error = sum(run.error * run.accepted for run in runs) / sums["accepted"]
    return runs[0]._replace(**sums, error=float(f"{error:.4g}"))


def _replace_rows(path, points):
    others = [point for point in read_table(path) if point.source != points[0].source]
    write_table(path, points[0]._fields, sorted(others + points))


if __name__ == "__main__":
    by_name = {part.__name__: part for part in (before, escape, sources, injected, cultivated)}
    if not sys.argv[1:] or set(sys.argv[1:]) - set(by_name):
        sys.exit(f"Name some of: {', '.join(by_name)}.")
    for name in sys.argv[1:]:
        print(f"\n{by_name[name].__doc__}")
        by_name[name]()
