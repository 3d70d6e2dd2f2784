"""Reading a circuit from OpenQASM 2, OpenQASM 3 or QPY. The content tells which, not the name."""

import io
import re
import sys
from contextlib import nullcontext, redirect_stderr
from pathlib import Path

from qiskit import QuantumCircuit, qasm2, qasm3, qpy

from qiskit_transinj.files.qasm_text import MAX_TEXT_BYTES, qasm_text, require_modest

MAX_QPY_BYTES = 2**29
# Qiskit's OpenQASM 3 parser is written in Python, and copies each definition where it is used.
MAX_QASM3_BYTES = 2**22
_QASM3_WEIGHT = 100
_QPY_MARK = b"QISKIT"


def read_circuit(name: str) -> QuantumCircuit:
    """Return the circuit in the file ``name``, or on standard input if that is ``"-"``."""
    with nullcontext(sys.stdin.buffer) if name == "-" else open(name, "rb") as stream:
        data = stream.read(len(_QPY_MARK))
        is_qpy = data == _QPY_MARK
        data += stream.read(MAX_QPY_BYTES if is_qpy else MAX_TEXT_BYTES)
    try:
        return _from_qpy(data) if is_qpy else _from_qasm(qasm_text(data, Path(name).parent))
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # Damaged input makes the parsers raise anything, even panics.
        reason = str(getattr(error, "message", error)) or "it is damaged"
        reason = re.sub(r"^(?:<input>:|L)?(\d+)[,:]C?\d+: ", r"line \1: ", reason)
        label = "standard input" if name == "-" else name
        raise ValueError(f"Cannot read {label}: {reason.rstrip('.'):.300}.") from None


def _from_qpy(data: bytes) -> QuantumCircuit:
    if len(data) > MAX_QPY_BYTES:
        raise ValueError(f"it is over {MAX_QPY_BYTES >> 20} MiB, the limit for QPY: split it")
    circuits = qpy.load(io.BytesIO(data))
    if len(circuits) != 1:
        raise ValueError(f"it holds {len(circuits)} circuits: save one in each file")
    return circuits[0]


def _from_qasm(text: str) -> QuantumCircuit:
    if not text.strip():
        raise ValueError("it is empty: give OpenQASM 2, OpenQASM 3 or QPY")
    version = re.match(r"\s*OPENQASM\s+(\d)", text)
    if version[1] == "3" if version else re.search(r"stdgates\.inc|\bqubit\b", text):
        return _from_qasm3(text)
    require_modest(text, 1)
    return qasm2.loads(
        text,
        include_path=(),
        # A gate that the file defines is the file's, even under a name that Qiskit knows.
        custom_instructions=[
            gate
            for gate in qasm2.LEGACY_CUSTOM_INSTRUCTIONS
            if not re.search(rf"gate\s+{gate.name}\b", text)
        ],
        custom_classical=qasm2.LEGACY_CUSTOM_CLASSICAL,
    )


def _from_qasm3(text: str) -> QuantumCircuit:
    if len(text) > MAX_QASM3_BYTES:
        raise ValueError(
            f"it is over {MAX_QASM3_BYTES >> 20} MiB, the limit for OpenQASM 3: use QPY"
        )
    require_modest(text, _QASM3_WEIGHT)
    complaints = io.StringIO()
    try:
        with redirect_stderr(complaints):
            return qasm3.loads(text)
    except Exception as error:
        # The place of a syntax error is printed, or known only to the error's cause.
        cause = error.__cause__.args[0] if error.__cause__ and error.__cause__.args else None
        if token := getattr(cause, "offendingToken", None):
            raise ValueError(f"line {token.line}: {token.text!r:.40} is not expected") from None
        if complaints.getvalue():
            raise ValueError(complaints.getvalue().splitlines()[0]) from None
        raise
