"""The heralded amplitudes as exact polynomials in those of the input."""

import numpy as np
import sympy

from qiskit_transinj.arguments import instance_of
from qiskit_transinj.codes.stabilizer import StabilizerCode
from qiskit_transinj.resolver.heralded import Trajectory, parse_trajectory
from qiskit_transinj.resolver.trellis import Trellis

MAX_BIT_OPERATIONS = 10**12


def amplitude_polynomials(
    code: StabilizerCode, trajectory: Trajectory
) -> tuple[sympy.Expr, sympy.Expr]:
    """Return (α_L, β_L) for the input α|0⟩ + β|1⟩ on every qubit, up to one common factor.

    They are polynomials in ``sympy.symbols("alpha beta")``. The coefficients are integers, or
    Gaussian integers if the code has Y terms, and the first one has a positive real part.

    >>> from qiskit_transinj import UnrotatedSurfaceCode
    >>> amplitude_polynomials(UnrotatedSurfaceCode(2), "00 00")
    (alpha**5 + 2*alpha**2*beta**3 + alpha*beta**4, 2*alpha**3*beta**2 + 2*alpha**2*beta**3)
    """
    instance_of("code", code, StabilizerCode, "UnrotatedSurfaceCode(3)")
    bits, trellis, n = parse_trajectory(trajectory, code.num_checks), Trellis(code), code.num_qubits
    # Evaluated at α = 1 and a large enough β, a polynomial's coefficients are its digits.
    digit_bits = trellis.num_generators + 2
    if (cost := trellis.cost * digit_bits * n) > MAX_BIT_OPERATIONS:
        raise ValueError(
            f"The polynomials of this {n}-qubit code take {cost:.2g} bit operations, and the limit "
            f"is {MAX_BIT_OPERATIONS:.0e}: use a smaller code, or TrajectoryResolver for numbers."
        )
    inputs = np.array([[[1, 0], [1 << digit_bits, 0]]] * n, dtype=object)
    parts = trellis.amplitudes(inputs, bits[None])
    digits = [[_digits(value, digit_bits, n + 1) for value in part[0]] for part in parts]
    real, imag = np.array(digits, dtype=object)
    lead = next(((a, b) for a, b in zip(real.flat, imag.flat, strict=True) if a or b), (1, 0))
    while not (lead[0] > 0 and lead[1] >= 0):
        lead, real, imag = (-lead[1], lead[0]), -imag, real
    alpha, beta = sympy.symbols("alpha beta")
    zero, one = (
        sympy.Add(*((a[k] + sympy.I * b[k]) * alpha ** (n - k) * beta**k for k in range(n + 1)))
        for a, b in zip(real, imag, strict=True)
    )
    return zero, one


def _digits(value: int, bits: int, count: int) -> list[int]:
    """Return the signed digits of ``value`` in base 2^bits, lowest first."""
    digits, half = [], 1 << bits - 1
    for _ in range(count):
        value, digit = divmod(value + half, 1 << bits)
        digits.append(digit - half)
    return digits
