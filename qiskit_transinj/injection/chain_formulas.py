"""The closed forms of chain injection, in radians.

``physical_angles`` is one chain's angles, or one row for each of several chains.
"""

import numpy as np
from numpy.typing import ArrayLike

from qiskit_transinj.arguments import real_number, whole_number
from qiskit_transinj.resolver.states import Floats, is_clifford_angle


def chain_angle(physical_angles: ArrayLike) -> float:
    """Return the logical angle of accepted chains, once their signs are fixed.

    Each chain gives tan(θ_c/2) = Π tan(θ_j/2), and the θ_c add up.
    """
    half = parse_chains(physical_angles) / 2
    return _angle(np.sin(half), np.cos(half))


def chain_physical_angle(angle: float, length: int) -> float:
    """Return the θ_p that gives the logical ``angle`` when every qubit of one chain has it.

    tan(θ_p/2) = tan(angle/2)^(1/length), with the sign of tan(angle/2).

    >>> round(chain_physical_angle(0.01, 3), 6)
    0.33872
    """
    angle, length = real_number("angle", angle), whole_number("length", length, 1)
    return float(equal_physical_angles(angle, length))


def equal_physical_angles(angles: ArrayLike, length: int) -> Floats:
    """Return ``chain_physical_angle`` for each of many angles."""
    half = np.divide(angles, 2)
    parts = np.array([np.sin(half), np.cos(half)])
    # A root would blow up the rounding error in cos(π/2).
    sine, cosine = np.where(is_clifford_angle(2 * half), parts.round(6), parts)
    physical = 2 * np.arctan2(abs(sine) ** (1 / length), abs(cosine) ** (1 / length))
    return np.where(sine * cosine < 0, -physical, physical)


def chain_acceptance(physical_angles: ArrayLike) -> float:
    """Return the probability that every X check reads 0, without noise.

    Each chain of odd length gives Π cos²(θ_j/2) + Π sin²(θ_j/2), and these multiply.
    """
    half = parse_chains(physical_angles) / 2
    return float(np.prod(np.cos(half).prod(axis=1) ** 2 + np.sin(half).prod(axis=1) ** 2))


def chain_angle_after_fault(physical_angles: ArrayLike, *, chain: int = 0, qubit: int = 0) -> float:
    """Return the logical angle if a Z fault on one ``qubit`` of one ``chain`` passes unseen.

    The fault adds π to that physical angle. One chain of d equal angles then gives
    −2 atan(tan^(d−2)(θ_p/2)).
    """
    half = parse_chains(physical_angles) / 2
    site = (
        whole_number("chain", chain, 0, len(half) - 1),
        whole_number("qubit", qubit, 0, half.shape[1] - 1),
    )
    sines, cosines = np.sin(half), np.cos(half)
    sines[site], cosines[site] = cosines[site], -sines[site]
    return _angle(sines, cosines)


def chain_angle_over_rotated(physical_angles: ArrayLike, over_rotation: float) -> float:
    """Return the logical angle if every physical angle is scaled by 1 + ``over_rotation``.

    A small logical angle is then scaled by (1 + ε)^length.
    """
    scale = 1 + real_number("over_rotation", over_rotation, -1, 1)
    return chain_angle(scale * parse_chains(physical_angles))


def chain_qubit_rounds(physical_angles: ArrayLike, rows: int, *, rounds: int = 2) -> float:
    """Return the expected qubit-rounds for one accepted state, without noise.

    An attempt holds the data qubits and ancillas of a patch with ``rows`` rows for its first round
    and ``rounds`` more, and runs to its end.
    """
    chains, columns = parse_chains(physical_angles).shape
    qubits = 2 * whole_number("rows", rows, max(2, 2 * chains - 1)) * columns - 1
    return qubits * (1 + whole_number("rounds", rounds, 1)) / chain_acceptance(physical_angles)


def parse_chains(physical_angles: ArrayLike) -> Floats:
    """Return finite angles of shape (chains, length)."""
    try:
        angles = np.array(physical_angles, dtype=float)
    except (TypeError, ValueError):
        angles = np.empty(0)
    if angles.ndim not in (1, 2) or not angles.size or not np.isfinite(angles).all():
        raise ValueError(
            f"physical_angles is {physical_angles!r:.80}: give a finite angle for each qubit of a "
            "chain, or one such list for each chain."
        )
    return np.atleast_2d(angles)


def _angle(sines: Floats, cosines: Floats) -> float:
    sine, cosine = sines.prod(axis=1), cosines.prod(axis=1)
    return float(2 * np.arctan2(np.where(cosine < 0, -sine, sine), abs(cosine)).sum())
