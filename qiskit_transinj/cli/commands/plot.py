"""Draw the infidelity and the acceptance in a sweep's results file."""

import io
from argparse import ArgumentParser, Namespace
from pathlib import Path

import qiskit_transinj as ti
from qiskit_transinj.files.writing import require_writable_path, write_whole

_FORMATS = ("png", "svg", "pdf")


def add_arguments(parser: ArgumentParser) -> None:
    """Add this command's arguments."""
    parser.add_argument("file", help="the results file of a sweep")
    parser.add_argument("-o", "--output", type=Path, required=True, help="a .png, .svg or .pdf")
    parser.add_argument(
        "-x", help="p, distance, angle or another label (default: what varies most)"
    )
    parser.add_argument("-y", help="only this: infidelity, trace_distance or acceptance")


def run(arguments: Namespace) -> None:
    """Draw the file."""
    import matplotlib

    if (file_format := arguments.output.suffix.lower()[1:]) not in _FORMATS:
        raise ValueError(f"{arguments.output} names no format: end it in .png, .svg or .pdf.")
    require_writable_path(arguments.output, arguments.file)
    matplotlib.use("Agg")
    figure = ti.plot_sweep(ti.read_sweep(arguments.file), arguments.x, arguments.y)
    picture = io.BytesIO()
    figure.savefig(picture, format=file_format, dpi=150)
    write_whole(arguments.output, picture.getvalue())
