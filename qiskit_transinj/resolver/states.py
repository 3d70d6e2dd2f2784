"""One-qubit states, as amplitudes, Bloch vectors and angles."""

import cmath
import math
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray
from qiskit.quantum_info import Statevector

from qiskit_transinj.arguments import real_number

Floats = NDArray[np.float64]
Amplitudes = NDArray[np.complex128]
States: TypeAlias = Statevector | Sequence[Statevector] | ArrayLike

EIGENSTATE_TOLERANCE = 1e-15
NORM_TOLERANCE = 1e-8

# Rows: +X, +Y, +Z, −X, −Y, −Z. Unnormalised, so that they are exact.
_EIGENSTATES = np.array([[1, 1], [1, 1j], [1, 0], [1, -1], [1, -1j], [0, 1]])


def bloch_state(theta: float, phi: float) -> Statevector:
    """Return cos(θ/2)|0⟩ + e^{iφ} sin(θ/2)|1⟩, for angles in radians."""
    return Statevector(amplitudes_at([real_number("theta", theta), real_number("phi", phi)]))


def rz_resource(angle: float) -> Statevector:
    """Return Rz(angle)|+⟩, up to a global phase."""
    return Statevector(np.array([1, cmath.exp(1j * real_number("angle", angle))]) * math.sqrt(0.5))


def is_clifford_angle(angle: Any) -> Any:
    """Return whether ``angle``, or each of an array, is a multiple of π/2 but for rounding."""
    quarter_turns = angle / (math.pi / 2)
    return abs(quarter_turns - (quarter_turns + 0.5) // 1) <= 1e-14 * abs(quarter_turns)


def reduced_angle(angle: float) -> float:
    """Return the same rotation as an angle from −π to π. A huge angle loses nothing."""
    return angle if abs(angle) <= math.pi else math.atan2(math.sin(angle), math.cos(angle))


def product_state(state: States, num_qubits: int) -> Amplitudes:
    """Return the amplitudes, shape (num_qubits, 2), of one state for all or a list of one each.

    A state within 1e-15 of a Pauli eigenstate becomes that eigenstate exactly.
    """
    try:
        amplitudes = np.array(state, dtype=complex)
    except (TypeError, ValueError):
        amplitudes = np.empty(0, dtype=complex)
    if amplitudes.shape not in ((2,), (num_qubits, 2)):
        listed = amplitudes.ndim == 2 and amplitudes.shape[1] == 2
        given = f"a list of {len(amplitudes)} states" if listed else " ".join(repr(state).split())
        many = f", or a list of {num_qubits} with one for each data qubit" * (num_qubits > 1)
        raise ValueError(
            f"state is {given:.80}: "
            f"give a one-qubit Statevector such as bloch_state(1.1, 0.6){many}."
        )
    amplitudes = amplitudes.reshape(-1, 2)
    norms = np.linalg.norm(amplitudes, axis=1)
    for index in np.flatnonzero(~(abs(norms - 1) <= NORM_TOLERANCE)):
        raise ValueError(
            f"The state {amplitudes[index].tolist()} has norm {norms[index]:.9g}: "
            "give a normalised state with finite amplitudes."
        )
    units = _EIGENSTATES / np.linalg.norm(_EIGENSTATES, axis=1, keepdims=True)
    orthogonal_part = amplitudes[:, :1] * units[:, 1] - amplitudes[:, 1:] * units[:, 0]
    qubits, axes = np.nonzero(abs(orthogonal_part) <= EIGENSTATE_TOLERANCE / 2)
    amplitudes[qubits] = units[axes]
    return np.broadcast_to(amplitudes, (num_qubits, 2))


def bloch_vectors(amplitudes: ArrayLike) -> Floats:
    """Return (⟨X⟩, ⟨Y⟩, ⟨Z⟩) along the last axis, for amplitudes (α, β) of any norm."""
    alpha, beta = np.moveaxis(np.asarray(amplitudes, dtype=complex), -1, 0)
    overlap = 2 * alpha.conj() * beta
    zero, one = (alpha.conj() * alpha).real, (beta.conj() * beta).real
    return np.stack([overlap.real, overlap.imag, zero - one], axis=-1) / (zero + one)[..., None]


def bloch_angles(bloch: ArrayLike) -> Floats:
    """Return (θ, φ) along the last axis, with φ in (−π, π] and φ = 0 at the poles."""
    x, y, z = np.moveaxis(np.asarray(bloch, dtype=float) + 0.0, -1, 0)  # + 0.0 clears −0.0.
    phi = np.arctan2(y, x)
    return np.stack([np.arctan2(np.hypot(x, y), z), np.where(phi > -np.pi, phi, np.pi)], axis=-1)


def bloch_amplitudes(bloch: ArrayLike) -> Amplitudes:
    """Return (α, β) along the last axis, with α real, for Bloch vectors of any length."""
    return amplitudes_at(bloch_angles(bloch))


def amplitudes_at(angles: ArrayLike) -> Amplitudes:
    """Return (cos(θ/2), e^{iφ} sin(θ/2)) along the last axis, for angles (θ, φ) along it."""
    theta, phi = np.moveaxis(np.asarray(angles), -1, 0)
    return np.stack([np.cos(theta / 2), np.exp(1j * phi) * np.sin(theta / 2)], axis=-1)


def pauli_eigenstates(amplitudes: Amplitudes) -> dict[int, tuple[str, bool]]:
    """Return, for each qubit in a Pauli eigenstate, that Pauli and whether its value is −1."""
    cross = amplitudes[:, :1] * _EIGENSTATES[:, 1] - amplitudes[:, 1:] * _EIGENSTATES[:, 0]
    return {q: ("XYZ"[axis % 3], axis > 2) for q, axis in np.argwhere(cross == 0).tolist()}


def stabilizer_distance(bloch: ArrayLike) -> Floats:
    """Return the trace distance from each pure state to the nearest stabilizer state."""
    low, middle, high = np.moveaxis(np.sort(np.abs(bloch), axis=-1), -1, 0)
    return np.sqrt((low**2 + middle**2) / (2 + 2 * high))  # √((1 − high)/2), without cancellation
