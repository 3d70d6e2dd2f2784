"""Run a circuit on a simulated error-corrected machine, and show what the noise did.

Without --level, the errors of rotations, Clifford gates and waiting all count. With it, the circuit
is compiled to that level, and only what the level holds is noisy. A circuit without measurements
has all its qubits measured. One that is already compiled to ladders runs as it is.
"""

import warnings
from argparse import ArgumentParser, Namespace
from typing import Any

from qiskit import QuantumCircuit

import qiskit_transinj as ti
from qiskit_transinj.cli.numbers import count
from qiskit_transinj.cli.options import add_pass_arguments, input_circuit, pass_options
from qiskit_transinj.cli.terminal import print_json, working
from qiskit_transinj.tables import text_table

# A shot on real patches takes Aer a fraction of a second for each rotation.
_DEFAULT_SHOTS = {"gate": 1024, "logical": 1024, "patch": 64, "encoded": 8}
_MAX_ROWS, _ROWS_OF_MANY = 32, 8

# What --json prints.
_Report = dict[str, Any]


def add_arguments(parser: ArgumentParser) -> None:
    """Add this command's arguments."""
    add_pass_arguments(parser, "uniform noise to simulate (default: none)")
    parser.set_defaults(level=None)
    add = parser.add_argument
    add(
        "--engine",
        choices=["channels", "decoded"],
        help="give each logical operation its error (the default), or decode the physical circuit",
    )
    add("--shots", type=count, help="default: 1024, but 64 or 8 at the patch or the encoded level")
    add("--seed", type=int, help="fixes the result")
    add("--device", choices=["auto", "CPU", "GPU"], default="auto", help="Aer's (default: auto)")
    add("--workers", type=count, help="for --engine decoded (default: one for each core)")
    add("--no-ideal", dest="ideal", action="store_false", help="skip the run without noise")
    add("--json", action="store_true", help="print JSON, with every outcome")


def run(arguments: Namespace) -> None:
    """Run the file."""
    from qiskit_transinj.gadgets.circuits.blocks import leaves
    from qiskit_transinj.gadgets.registers import compiled_level
    from qiskit_transinj.simulation.aer.devices import choose_device

    choose_device(arguments.device)
    options = pass_options(arguments)
    options["level"] = arguments.level or "gate"
    inject, circuit = ti.InjectRotations(**options), input_circuit(arguments)
    if circuit.parameters:
        raise ValueError(f"{circuit.parameters[0].name!r} has no value: give --bind NAME=ANGLE.")
    earlier = compiled_level(circuit)
    level = earlier or arguments.level
    if level and arguments.engine:
        raise ValueError(
            f"--engine takes a circuit as it was written, not at the level {level!r}: give only "
            "one of --engine and --level, and a file that is not compiled."
        )
    if not (earlier or any(instruction.clbits for instruction, _ in leaves(circuit))):
        circuit.measure_all()
    if not circuit.num_clbits:
        raise ValueError("The circuit has no qubits to measure: declare some.")
    if not (level or arguments.engine or _has_rates(options["noise"])):
        level = "gate"
    shots = _DEFAULT_SHOTS[level or "gate"] if arguments.shots is None else arguments.shots
    if level:
        with working("Compiling"):
            compiled = circuit if earlier else inject(circuit)
        report = _at_a_level(compiled, options["noise"], shots, arguments)
        if options["noise"] and not earlier:
            error = ti.estimate_cost(circuit, **options).error
            report |= {"predicted_error": error, "error_by_cause": {"states": error}}
    else:
        report = _on_the_backend(circuit, options, shots, arguments)
    if arguments.ideal and report["counts"]:
        report |= _comparison(circuit, report["counts"], arguments)
    if arguments.json:
        print_json(report)
    else:
        print("\n".join([*_table(report), *_notes(report)]))


def _has_rates(noise: "ti.CircuitNoise | None") -> bool:
    try:
        ti.logical_rates(noise)
    except ValueError as error:
        warnings.warn(f"Only the rotations are noisy in this run. {error}", stacklevel=1)
        return False
    return True


def _on_the_backend(
    circuit: QuantumCircuit, options: dict[str, Any], shots: int, arguments: Namespace
) -> _Report:
    engine = arguments.engine or "channels"
    backend = ti.InjectionBackend(max(1, circuit.num_qubits), engine=engine, **options)
    backend.set_options(device=arguments.device, workers=arguments.workers)
    result = backend.run(circuit, shots=shots, seed_simulator=arguments.seed).result()
    tallies = {"shots": shots, "failed": 0, "detected": 0, "counts": dict(result.get_counts())}
    return tallies | result.results[0].metadata


def _at_a_level(
    compiled: QuantumCircuit, noise: "ti.CircuitNoise | None", shots: int, arguments: Namespace
) -> _Report:
    found = ti.run_on_aer(
        compiled, noise, shots=shots, seed=arguments.seed, device=arguments.device
    )
    tallies = {"shots": shots, "failed": found.failed, "detected": found.detected}
    return tallies | {"counts": dict(found), "method": found.method}


def _comparison(circuit: QuantumCircuit, counts: dict[str, int], arguments: Namespace) -> _Report:
    from qiskit_transinj.simulation.ideal import compared_with_ideal

    # With the run's own seed, a sampled ideal could repeat its very shots.
    seed = None if arguments.seed is None else arguments.seed + 1
    with working("Finding the ideal distribution"):
        found = compared_with_ideal(circuit, counts, seed=seed, device=arguments.device)
    return {
        "ideal": found.expected,
        "ideal_shots": found.ideal_shots,
        "distance_from_ideal": found.distance,
        "sampling_error": found.sampling_error,
    }


def _table(report: _Report) -> list[str]:
    counts, ideal = report["counts"], report.get("ideal", {})
    weights = {key: max(counts.get(key, 0), ideal.get(key, 0)) for key in {*counts, *ideal}}
    keys = sorted(key for key, weight in weights.items() if weight >= 0.05)
    if hides := len(keys) > _MAX_ROWS:
        keys = sorted(keys, key=lambda key: -weights[key])[:_ROWS_OF_MANY]
    rows = [[key, counts.get(key, 0), ideal.get(key, 0)] for key in keys]
    if hides:
        shown = [sum(row[column] for row in rows) for column in (1, 2)]
        rows.append(["others", *(max(0, sum(counts.values()) - part) for part in shown)])
    cells = [["outcome", "count", "ideal"], *([key, n, f"{mean:,.1f}"] for key, n, mean in rows)]
    return [text_table([row[: 3 if "ideal" in report else 2] for row in cells])]


def _notes(report: _Report) -> list[str]:
    notes = []
    if "ideal" in report:
        distance, spread = report["distance_from_ideal"], report["sampling_error"]
        notes.append(f"Distance from the ideal: {distance:.2g} ± {spread:.2g} from sampling")
    if report.get("predicted_error"):
        causes = sorted(report["error_by_cause"].items(), key=lambda pair: -pair[1])
        parts = ", ".join(f"{cause} {error:.2g}" for cause, error in causes if error)
        notes.append(f"Predicted error: {report['predicted_error']:.2g} ({parts})")
    if report.get("ideal_shots"):
        notes.append(f"The ideal column is scaled from {report['ideal_shots']:,} noiseless shots.")
    if failed := report["failed"]:
        notes.append(f"{failed} of {report['shots']} shots ran out of attempts, and are left out.")
    if detected := report["detected"]:
        notes.append(f"{detected} of the counted shots saw a fault, which nothing corrected.")
    return ["", *notes] if notes else []
