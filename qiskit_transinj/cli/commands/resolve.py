"""Print the logical state that each trajectory heralds in transversal injection.

A trajectory has one bit for each check, X checks first, and reads from left to right.
"""

from argparse import ArgumentParser, Namespace

import qiskit_transinj as ti
from qiskit_transinj.cli.numbers import angle, count
from qiskit_transinj.cli.terminal import print_json, working
from qiskit_transinj.resolver.heralded import trajectory_label
from qiskit_transinj.resolver.states import bloch_angles
from qiskit_transinj.tables import text_table

_MAX_PRINTED_BITS = 2**26


def add_arguments(parser: ArgumentParser) -> None:
    """Add this command's arguments."""
    add = parser.add_argument
    add("trajectories", nargs="*", metavar="TRAJECTORY", help="such as 0100_1001")
    add("--code", choices=["rotated", "unrotated"], default="rotated", help="default: rotated")
    add("-d", "--distance", type=count, default=3, help="the code distance (default: 3)")
    add("--theta", type=angle, required=True, help="the input state's polar angle, such as pi/2")
    add("--phi", type=angle, default=0.0, help="its azimuth (default: 0)")
    add("--sample", type=count, metavar="SHOTS", help="draw trajectories by the Born rule")
    add("--all", action="store_true", help="list every possible trajectory")
    add("--seed", type=int, help="fixes the sample")
    add("--json", action="store_true", help="print JSON, not a table")


def run(arguments: Namespace) -> None:
    """Resolve the trajectories."""
    if bool(arguments.trajectories) + (arguments.sample is not None) + arguments.all != 1:
        raise ValueError("Give exactly one of: trajectories, --sample SHOTS, or --all.")
    lattice = ti.RotatedSurfaceCode if arguments.code == "rotated" else ti.UnrotatedSurfaceCode
    code = lattice(arguments.distance)
    if (arguments.sample or 0) > (most := _MAX_PRINTED_BITS // (code.num_checks + 256)):
        raise ValueError(f"--sample is {arguments.sample}: give at most {most} at this distance.")
    with working("Resolving"):
        resolver = ti.TrajectoryResolver(code, ti.bloch_state(arguments.theta, arguments.phi))
        states = [resolver.resolve(trajectory) for trajectory in arguments.trajectories]
        if arguments.all:
            states = list(resolver.resolve_all())
        elif not states:
            states = list(resolver.sample(arguments.sample, arguments.seed))

    names = ["trajectory", "x", "y", "z", "theta", "phi", "probability", "log_probability"]
    rows = [
        [
            trajectory_label(state.trajectory, limit=None),
            *(state.bloch + 0.0).tolist(),
            *bloch_angles(state.bloch).tolist(),
            state.probability,
            state.log_probability,
        ]
        for state in states
    ]
    if arguments.json:
        print_json([dict(zip(names, row, strict=True)) for row in rows])
    else:
        print(text_table([names, *([label, *map("{:.6g}".format, rest)] for label, *rest in rows)]))
