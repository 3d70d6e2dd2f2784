"""The arguments that several commands share."""

from argparse import ArgumentParser, Namespace
from dataclasses import fields, replace
from typing import Any

from qiskit import QuantumCircuit

import qiskit_transinj as ti
from qiskit_transinj.cli.numbers import binding, count
from qiskit_transinj.cli.terminal import working
from qiskit_transinj.injection.named import PROTOCOLS

_NOISE_FIELDS = {
    "gate1": "the error of a one-qubit gate",
    "gate2": "the error of a two-qubit gate",
    "reset": "the error of a reset",
    "measure": "the error of a measurement",
    "idle": "the error of a qubit that waits for one layer",
    "over_rotation": "the relative error of each non-Clifford angle",
}


def add_noise_arguments(parser: ArgumentParser, **uniform: Any) -> None:
    """Add ``--noise``, with these further settings, and an option for each kind of noise."""
    group = parser.add_argument_group("noise")
    group.add_argument("-p", "--noise", type=float, metavar="P", **uniform)
    for name, meaning in _NOISE_FIELDS.items():
        group.add_argument(f"--{name.replace('_', '-')}", type=float, metavar="X", help=meaning)


def noise_from(arguments: Namespace, p: float | None) -> "ti.CircuitNoise | None":
    """Return uniform noise ``p`` with the other options put over it, or ``None`` if none is set."""
    given = {name: value for name in _NOISE_FIELDS if (value := vars(arguments)[name]) is not None}
    if p is None and not given:
        return None
    return replace(ti.CircuitNoise.uniform(p or 0), **given)


def add_pass_arguments(parser: ArgumentParser, noise_help: str) -> None:
    """Add the input file, and the options of ``InjectRotations``."""
    parser.add_argument("file", help="OpenQASM 2, OpenQASM 3 or QPY; - for standard input")
    add = parser.add_argument_group("the pass").add_argument
    add("--protocol", choices=["auto", *PROTOCOLS], default="auto", help="default: auto")
    add("-d", "--distance", type=count, default=3, help="the code distance (default: 3)")
    add(
        "--level",
        choices=["gate", "logical", "patch", "encoded"],
        default="logical",
        help="a rotation is one gate, or a ladder on a wire, on a patch, or between patches "
        "(default: logical; but run uses the backend)",
    )
    add("--tolerance", type=float, default=1e-9, help="the chance that a ladder runs out (1e-9)")
    add("--attempts", type=count, help="unroll this many tries, in place of a while loop")
    add("--chains", type=count, default=1, help="for --protocol chain (default: 1)")
    add("--min-acceptance", type=float, help="the lowest acceptance that auto may take")
    add("--wires", type=count, default=1, help="resource states in use at once (default: 1)")
    add(
        "--separate-ancillas",
        dest="reuse_ancilla",
        action="store_false",
        help="give each check its own ancilla",
    )
    add("--native-rzz", action="store_true", help="use Rzz gates, for chains in blocks")
    add(
        "--synthesize-above",
        type=float,
        metavar="ANGLE",
        help="finish a ladder by Clifford+T at its first rung above this angle",
    )
    add(
        "--synthesis-error",
        type=float,
        default=1e-6,
        metavar="X",
        help="the error of a rung that Clifford+T finishes (default: 1e-6)",
    )
    add("--t-source", metavar="NAME", help="its T states (default: the cheapest that will do)")
    add(
        "--bind",
        type=binding,
        action="append",
        default=[],
        metavar="NAME=ANGLE",
        help="give a parameter its value; may be repeated",
    )
    add_noise_arguments(parser, help=noise_help)


def pass_options(arguments: Namespace) -> dict[str, Any]:
    """Return the keyword arguments of ``InjectRotations``."""
    from qiskit_transinj.costs.options import Options

    options = {field.name: vars(arguments)[field.name] for field in fields(Options)}
    return options | {"noise": noise_from(arguments, arguments.noise)}


def input_circuit(arguments: Namespace) -> QuantumCircuit:
    """Return the circuit in the input file, with its parameters bound."""
    from qiskit_transinj.files.reading import read_circuit

    with working(f"Reading {arguments.file}"):
        circuit = read_circuit(arguments.file)
    known = [parameter.name for parameter in circuit.parameters]
    for name, _ in arguments.bind:
        if name not in known:
            raise ValueError(f"The circuit has no parameter {name!r}: bind one of {known}.")
    return circuit.assign_parameters(dict(arguments.bind)) if arguments.bind else circuit
