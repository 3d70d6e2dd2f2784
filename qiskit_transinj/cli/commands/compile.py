"""Replace each rotation of a circuit by a teleportation gadget.

The output is OpenQASM 3, or QPY if its name ends in .qpy. Only QPY keeps the recipes that noisy
runs at the logical level need.
"""

import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

import qiskit_transinj as ti
from qiskit_transinj.cli.options import add_pass_arguments, input_circuit, pass_options
from qiskit_transinj.cli.terminal import working
from qiskit_transinj.files.writing import FORMATS, circuit_bytes, require_writable_path, write_whole


def add_arguments(parser: ArgumentParser) -> None:
    """Add this command's arguments."""
    add_pass_arguments(parser, "the uniform noise by which recipes are chosen (default: 1e-3)")
    parser.add_argument("-o", "--output", default="-", help="default: standard output")
    parser.add_argument("--format", choices=FORMATS, help="default: by the output's name")


def run(arguments: Namespace) -> None:
    """Compile the file."""
    path = None if arguments.output == "-" else Path(arguments.output)
    file_format = arguments.format or ("qpy" if path and path.suffix.lower() == ".qpy" else "qasm3")
    if path:
        require_writable_path(path, arguments.file)
    elif file_format == "qpy" and sys.stdout.isatty():
        raise ValueError("QPY is binary and would garble the terminal: give --output.")
    inject = ti.InjectRotations(**pass_options(arguments))
    circuit = input_circuit(arguments)
    with working("Compiling"):
        compiled = inject(circuit)
        data = circuit_bytes(compiled, file_format)
    if path:
        write_whole(path, data)
    else:
        sys.stdout.buffer.write(data)
    cost = inject.property_set["injection_cost"]
    print(
        f"{cost.rotations} rotations, {cost.injections:.3g} expected injections, "
        f"{compiled.num_qubits} qubits",
        file=sys.stderr,
    )
