"""Print the qubits, the time and the whole error of the machine that a circuit needs."""

from argparse import ArgumentParser, Namespace

import qiskit_transinj as ti
from qiskit_transinj.cli.options import add_pass_arguments, input_circuit, pass_options
from qiskit_transinj.cli.terminal import print_json

# The estimate chooses these unless they are given.
_CHOSEN = {
    "distance": "the code distance (default: the one that meets the budget most cheaply)",
    "synthesis_error": "the error of a rung that Clifford+T finishes (default: chosen)",
}


def add_arguments(parser: ArgumentParser) -> None:
    """Add this command's arguments."""
    add_pass_arguments(parser, "uniform noise (default: 1e-3)")
    for action in parser._actions:
        if action.dest in _CHOSEN:
            action.default, action.help = None, _CHOSEN[action.dest]
    add = parser.add_argument
    add(
        "--error-budget",
        type=float,
        metavar="X",
        help="the error allowed in one shot (default: 0.01, or none with --distance)",
    )
    add("--round-time", type=float, default=1e-6, metavar="SECONDS", help="default: 1e-6")
    add("--way", choices=["injection", "clifford_t", "mix"], help="try no other")
    add("--json", action="store_true", help="print JSON, not a table")


def run(arguments: Namespace) -> None:
    """Estimate the file."""
    options = {name: value for name, value in pass_options(arguments).items() if value is not None}
    options.setdefault("noise", ti.CircuitNoise.uniform(1e-3))
    estimate = ti.estimate_resources(
        input_circuit(arguments),
        error_budget=arguments.error_budget,
        round_time=arguments.round_time,
        way=arguments.way,
        **options,
    )
    if arguments.json:
        print_json(estimate.to_dict())
    else:
        print(estimate)
