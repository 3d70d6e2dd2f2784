"""Small codes that everyone knows."""

from qiskit_transinj.codes.stabilizer import StabilizerCode


def five_qubit_code() -> StabilizerCode:
    """Return the [[5, 1, 3]] code, whose checks are the cyclic shifts of XZZXI."""
    return StabilizerCode(["XZZXI", "IXZZX", "XIXZZ", "ZXIXZ"], "X" * 5, "Z" * 5)


def steane_code() -> StabilizerCode:
    """Return the [[7, 1, 3]] code. X check k, and Z check k, holds q where q + 1 has bit k set."""
    checks = [_label(pauli, 1 << k, 7) for pauli in "XZ" for k in range(3)]
    return StabilizerCode(checks, "X" * 7, "Z" * 7)


def reed_muller_code() -> StabilizerCode:
    """Return the [[15, 1, 3]] code, on which a transversal T is the logical T†.

    X check k holds q where q + 1 has bit k set. The Z checks are the same four sets, then their
    six pairwise intersections.
    """
    singles = [1 << k for k in range(4)]
    pairs = [a | b for a in singles for b in singles if a < b]
    checks = [_label("X", bits, 15) for bits in singles]
    checks += [_label("Z", bits, 15) for bits in singles + pairs]
    return StabilizerCode(checks, "X" * 15, "Z" * 15)


def _label(pauli: str, bits: int, num_qubits: int) -> str:
    return "".join(pauli if k & bits == bits else "I" for k in range(num_qubits, 0, -1))
