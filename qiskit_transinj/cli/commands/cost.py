"""Print what a circuit's rotations cost by injection, beside Clifford+T."""

from argparse import ArgumentParser, Namespace

import qiskit_transinj as ti
from qiskit_transinj.cli.options import add_pass_arguments, input_circuit, pass_options
from qiskit_transinj.cli.terminal import print_json, working


def add_arguments(parser: ArgumentParser) -> None:
    """Add this command's arguments."""
    add_pass_arguments(parser, "uniform noise (default: 1e-3)")
    parser.add_argument("--json", action="store_true", help="print JSON, not a table")


def run(arguments: Namespace) -> None:
    """Cost the file."""
    circuit = input_circuit(arguments)
    with working("Costing"):
        report = ti.estimate_cost(circuit, **pass_options(arguments))
        values = report.to_dict()
    if arguments.json:
        print_json(values)
    else:
        print(report)
