"""Writing a file whole or not at all."""

import io
import os
import secrets
import shutil
from contextlib import suppress
from pathlib import Path

from qiskit import QuantumCircuit, qasm3, qpy
from qiskit.circuit import CircuitInstruction, Parameter, ParameterExpression

from qiskit_transinj.files.openqasm.gates import defined_gate
from qiskit_transinj.gadgets.circuits.binding import at_angle
from qiskit_transinj.gadgets.circuits.blocks import rewritten

FORMATS = ("qasm3", "qpy")
_ANGLE = Parameter("theta")


def circuit_bytes(circuit: QuantumCircuit, file_format: str) -> bytes:
    """Return ``circuit`` as OpenQASM 3 or as QPY."""
    if file_format == "qasm3":
        # Written as fractions of π, angles would be rounded and tiny ones lost.
        circuit = rewritten(circuit, _with_formal_angle)
        return qasm3.dumps(circuit, disable_constants=True, allow_aliasing=True).encode()
    stream = io.BytesIO()
    qpy.dump(circuit, stream)
    return stream.getvalue()


def _with_formal_angle(step: CircuitInstruction) -> list[CircuitInstruction]:
    """Define a gate of ours by an angle of its own, if it is called with a formula.

    Qiskit would write the formula in both the definition and the call, and so apply it twice.
    """
    if step.is_standard_gate() or not any(isinstance(x, ParameterExpression) for x in step.params):
        return [step]
    if not (formal := at_angle(step.operation, _ANGLE)):
        return [step]
    return [step.replace(defined_gate(formal.name, step.params, formal.definition))]


def require_writable_path(path: Path, *inputs: str | Path | None) -> None:
    """Refuse a path that cannot be written, or that is one of ``inputs``, before any long work."""
    if path.is_dir():
        raise ValueError(f"{path} is a folder: give a file's name.")
    if not path.parent.is_dir():
        raise ValueError(f"The folder {path.parent} does not exist: make it first.")
    for other in filter(None, inputs):
        if path.resolve() == Path(other).resolve():
            raise ValueError(f"{path} is also the input, which would be lost: give another name.")
    if path.exists() and not os.access(path, os.W_OK):
        raise ValueError(f"{path} is read-only: give another name.")
    if path.is_file() or not path.exists():
        try:
            (draft := _draft_of(path.resolve())).touch(exist_ok=False)
            draft.unlink()
        except OSError as error:
            raise ValueError(
                f"{path} cannot be written ({error.strerror}): give another folder."
            ) from None


def write_whole(path: Path, data: bytes) -> None:
    """Write ``data`` beside ``path``, and only then move it there."""
    if path.exists() and not path.is_file():  # A device or a pipe must not be replaced.
        path.write_bytes(data)
        return
    path = path.resolve()
    draft = _draft_of(path)
    try:
        with open(draft, "xb") as stream:
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())
        if path.exists():
            shutil.copymode(path, draft)
        draft.replace(path)
    except OSError as error:
        raise OSError(f"{path} could not be written: {error.strerror}.") from None
    finally:
        with suppress(OSError):
            draft.unlink()


def _draft_of(path: Path) -> Path:
    return path.with_name(f".{secrets.token_hex(8)}.part")
