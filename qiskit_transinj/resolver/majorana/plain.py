"""The Majorana scan written plainly, one link at a time, in any kind of number.

It is the readable twin of the compiled scan, and takes over where doubles are not enough.
"""

import decimal
import math
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qiskit_transinj.resolver.heralded import IMPOSSIBLE, Bits
from qiskit_transinj.resolver.majorana.modes import MajoranaNetwork, covariance_blocks
from qiskit_transinj.resolver.method import jitter
from qiskit_transinj.resolver.states import Amplitudes, Floats

# An arbitrary 126-bit prime. It divides a given non-zero probability about once in 10³⁷.
_PRIME = 0x2C1B3C6D9F4E8A7153D0B8E2F6A49D1F


def plain_scan(
    network: MajoranaNetwork,
    bloch: NDArray,
    trajectories: Bits,
    divide: Callable[[Any, Any], Any] = np.divide,
) -> tuple[NDArray, NDArray]:
    """Return the heralded Bloch vectors (m, 3), and 2^(n−1) times the probabilities (m,).

    Args:
        network: The code.
        bloch: The qubits' Bloch vectors, shape (n, 3). Their type is the type of all arithmetic.
        trajectories: Shape (m, checks).
        divide: Elementwise division in that type.
    """
    signs = _link_signs(network, trajectories).astype(bloch.dtype)
    blocks = covariance_blocks(bloch)
    ending_at = {q: link for link, (_, q) in enumerate(network.links)}
    live: list[int] = []
    covariance = np.zeros((len(trajectories), 0, 0), dtype=bloch.dtype)
    weight = np.ones(len(trajectories), dtype=bloch.dtype)
    for qubit in network.order:
        old, live = covariance, [*live, *range(4 * qubit, 4 * qubit + 4)]
        covariance = np.zeros((len(old), len(live), len(live)), dtype=bloch.dtype)
        covariance[:, :-4, :-4], covariance[:, -4:, -4:] = old, blocks[qubit]
        for link in [ending_at[mode] for mode in live[-4:] if mode in ending_at]:
            p, q = map(live.index, network.links[link])
            rest = [slot for slot in range(len(live)) if slot not in (p, q)]
            # The link reads s with probability (1 + s M_pq)/2. After that,
            # M_ij += s (M_iq M_jp − M_ip M_jq)/(1 + s M_pq).
            twice_probability = 1 + signs[link] * covariance[:, p, q]
            left = divide(covariance[:, rest, q], twice_probability[:, None])
            right = divide(covariance[:, rest, p], signs[link][:, None])
            outer = left[:, :, None] * right[:, None, :]
            covariance = covariance[:, rest][:, :, rest] + (outer - outer.swapaxes(1, 2))
            live = [live[slot] for slot in rest]
            weight = divide(weight * twice_probability, 1)
    left_and_top = network.faces[network.num_checks :][:2]
    x, z = (face.sign * signs[face.links].prod(axis=0) for face in left_and_top)
    corners = [covariance[:, live.index(p), live.index(q)] for p, q in network.readout]
    return np.stack([x * corners[0], x * z * corners[1], z * corners[2]], axis=1), weight


def _link_signs(network: MajoranaNetwork, trajectories: Bits) -> NDArray[np.int64]:
    owed = np.ones((len(network.faces), len(trajectories)), dtype=np.int64)
    owed[: network.num_checks] -= 2 * trajectories.T
    signs = np.ones((len(network.links), len(trajectories)), dtype=np.int64)
    for face, link, parent in network.tree:
        signs[link] = owed[face] * network.faces[face].sign
        owed[parent] *= signs[link]
    return signs


def precise_scan(network: MajoranaNetwork, amplitudes: Amplitudes, trajectories: Bits) -> Floats:
    """Return rows (x, y, z, log probability) that are right to double precision.

    The probability is a rational function of the amplitudes, so arithmetic modulo a prime tells
    zero from tiny. For the rest, the digits are doubled until two results agree.
    """
    bloch = _bloch_as(Fraction, amplitudes)
    residues = _modular_divide(*np.frompyfunc(Fraction.as_integer_ratio, 1, 2)(bloch))
    results = np.tile(IMPOSSIBLE, (len(trajectories), 1))
    pending = np.flatnonzero(plain_scan(network, residues, trajectories, _modular_divide)[1])
    digits = 38
    while len(pending):
        previous = results[pending]
        results[pending] = _decimal_scan(network, bloch, trajectories[pending], digits)
        with np.errstate(invalid="ignore"):
            pending = pending[~np.all(abs(results[pending] - previous) < 1e-9, axis=1)]
        digits *= 2
    return results


def extended_scan(
    network: MajoranaNetwork, amplitudes: Amplitudes, trajectories: Bits
) -> tuple[Floats, Floats]:
    """Return rows (x, y, z, log probability) in long doubles, for true and for jittered inputs.

    On x86 that gives three more digits, in a small part of the time that ``precise_scan`` takes.
    """
    bloch = _bloch_as(np.longdouble, amplitudes).astype(np.longdouble)
    shift = jitter(bloch.shape) * (np.finfo(np.longdouble).eps / np.finfo(float).eps)
    with np.errstate(all="ignore"):
        true, jittered = (
            np.column_stack([heralded, np.log(weights) - network.num_checks * math.log(2)])
            for inputs in (bloch, bloch + shift)
            for heralded, weights in [plain_scan(network, inputs, trajectories)]
        )
        return true.astype(float), jittered.astype(float)


def _bloch_as(kind: type, amplitudes: Amplitudes) -> NDArray:
    """Return the Bloch vectors, worked out in numbers of this ``kind``."""
    parts = np.ascontiguousarray(amplitudes).view(float).tolist()
    a, b, c, d = np.array([list(map(kind, qubit)) for qubit in parts], dtype=object).T
    zero, one = a * a + b * b, c * c + d * d
    return (np.array([2 * (a * c + b * d), 2 * (a * d - b * c), zero - one]) / (zero + one)).T


def _modular_divide(numerators: Any, denominators: Any) -> Any:
    invert = np.frompyfunc(lambda value: pow(value, -1, _PRIME) if value % _PRIME else 0, 1, 1)
    return numerators * invert(denominators) % _PRIME


def _decimal_scan(
    network: MajoranaNetwork, bloch: NDArray, trajectories: Bits, digits: int
) -> Floats:
    context = decimal.Context(digits, Emin=decimal.MIN_EMIN, Emax=decimal.MAX_EMAX, traps=[])
    with decimal.localcontext(context):
        rounded = np.frompyfunc(lambda x: Decimal(x.numerator) / x.denominator, 1, 1)(bloch)
        heralded, weights = plain_scan(network, rounded, trajectories, _decimal_divide)
        logs = [float(weight.ln()) - network.num_checks * math.log(2) for weight in weights]
    return np.column_stack([heralded.astype(float), logs])


def _decimal_divide(numerators: Any, denominators: Any) -> Any:
    return numerators * (Decimal(1) / denominators)
