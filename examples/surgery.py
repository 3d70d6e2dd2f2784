"""Measures the figures of docs/surgery.md.

python examples/surgery.py [section ...]
"""

import math
import sys

import numpy as np
import pymatching
import stim

import qiskit_transinj as ti
from qiskit_transinj.rates.fit import Fit
from qiskit_transinj.simulation.faults.decoder import Decoder

UNIFORM, IDLING = ti.CircuitNoise.uniform(1e-3), ti.CircuitNoise.uniform(1e-3, idle=1e-3)
MERGES = "teleport", "measure_zz", "measure_xx"


def row(*cells):
    """Print one line of a Markdown table."""
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def rates():
    """The fitted rates at d = 3, 5, 7, 11 and 15. A star marks an extrapolation."""
    for noise in UNIFORM, IDLING:
        fitted = ti.logical_rates(noise)
        for name, rate in {
            "Waiting for d rounds": lambda r, d: r.wait(d, d),
            "`ZZ` merge": lambda r, d: r.merge("Z", d),
            "CNOT": lambda r, d: r.cx(d),
            "H": lambda r, d: r.h(d),
            "S": lambda r, d: r.s(d),
        }.items():
            each = (rate(fitted, d) for d in (3, 5, 7, 11, 15))
            row(name, noise.idle, *(f"{r.error:.1e}{'*' * r.extrapolated}" for r in each))


def prediction():
    """What a fit without the largest distance predicts there, over each count of 50 or more."""
    for noise in UNIFORM, IDLING:
        counts = ti.logical_rates(noise).counts
        largest = counts["distance"] == counts["distance"].max()
        for point in counts[largest & (counts["errors"] >= 50)]:
            fit = Fit(point["experiment"], counts[~largest])
            predicted = -np.expm1(-fit.error(point["distance"], point["strength"]))
            ratio = predicted * point["shots"] / point["errors"]
            row(noise.idle, point["experiment"], point["strength"], point["errors"], f"{ratio:.2f}")


def cnot():
    """One CNOT with idling: plain, as we decode it, fully correlated, and that in six layers."""
    for distance, shots in (5, 30_000), (7, 50_000):
        circuit = ti.surgery_stim_circuit("cx", distance, IDLING)
        cells = []
        for each, modes in (circuit, ["plain", "ours", "full"]), (_six_layers(circuit), ["full"]):
            model = each.detector_error_model(decompose_errors=True)
            sampler = each.compile_detector_sampler(seed=1)
            events, flips = sampler.sample(shots, separate_observables=True, bit_packed=True)
            for mode in modes:
                if mode == "full":
                    matching = pymatching.Matching.from_detector_error_model(
                        model, enable_correlations=True
                    )
                    packed = {"bit_packed_shots": True, "bit_packed_predictions": True}
                    guesses = matching.decode_batch(events, enable_correlations=True, **packed)
                else:
                    ours = {"correlated": True, "distance": distance}
                    decoder = Decoder(model, **(ours if mode == "ours" else {}))
                    guesses = decoder.predict(events, bit_packed=True)
                errors = (guesses != flips).any(axis=1).sum()
                cells.append(f"{errors / shots:.2e} ± {errors**0.5 / shots:.0e}")
        row(distance, *cells)


def pairs():
    """Every pair of faults at d=5 and p = 1e-5: how many, how many are lost, and their chance."""
    p = 1e-5
    operations = "prepare", "measure", "h", "idle", *MERGES, "s", "cx"
    for operation, alone in [("s", True), *((name, False) for name in operations)]:
        circuit = ti.surgery_stim_circuit(operation, 5, ti.CircuitNoise.uniform(p))
        graph = circuit.detector_error_model(decompose_errors=True)
        decoder = Decoder(graph, correlated=True, distance=1 if alone else 5)
        model = circuit.detector_error_model()
        chances = np.array([fault.args_copy()[0] for fault in model if fault.type == "error"])
        each = np.packbits(np.eye(len(chances), dtype=bool), axis=1, bitorder="little")
        events, flips, _ = model.compile_sampler().sample(
            len(chances), bit_packed=True, recorded_errors_to_replay=each
        )
        lost, chance = 0, 0.0
        for k in range(len(chances)):
            guesses = decoder.predict(events[:k] ^ events[k], bit_packed=True)
            wrong = (guesses != flips[:k] ^ flips[k]).any(axis=1)
            lost, chance = lost + wrong.sum(), chance + chances[k] * chances[:k][wrong].sum()
        name = f"{operation}, by matching alone" if alone else operation
        row(name, f"{math.comb(len(chances), 2):,}", lost, f"{chance / p**2:.1f} p²")


def _six_layers(circuit):
    """Return the circuit with no noise in its layers of H, as if X had a reset and a readout."""
    layers = [layer.splitlines() for layer in str(circuit).split("TICK")]
    lines = []
    for layer in layers:
        is_free = any(line.startswith("H ") for line in layer)
        lines += [line for line in layer if not (is_free and line.startswith("DEPOLARIZE1"))]
    return stim.Circuit("\n".join(lines))


if __name__ == "__main__":
    by_name = {section.__name__: section for section in (rates, prediction, cnot, pairs)}
    if unknown := set(sys.argv[1:]) - set(by_name):
        sys.exit(f"There is no section {unknown.pop()!r}: choose from {', '.join(by_name)}.")
    for name in sys.argv[1:] or by_name:
        print(f"\n{by_name[name].__doc__}")
        by_name[name]()
