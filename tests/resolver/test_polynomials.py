import numpy as np
import pytest
import sympy

import qiskit_transinj as ti
from qiskit_transinj.resolver.states import bloch_vectors

a, b = sympy.symbols("alpha beta")
EVEN, SAME = 2 * a**3 * b**2 + 2 * a**2 * b**3, a**4 * b + a**3 * b**2 + a**2 * b**3 + a * b**4


@pytest.mark.parametrize(
    ("trajectory", "zero", "one"),
    [
        ("0000", a**5 + 2 * a**2 * b**3 + a * b**4, EVEN),
        ("0001", SAME, SAME),
        ("0010", SAME, SAME),
        ("0011", b**5 + 2 * a**3 * b**2 + a**4 * b, EVEN),
        ("1001", SAME - 2 * a**2 * b**3 - 2 * a * b**4, SAME - 2 * a**4 * b - 2 * a * b**4),
    ],
)
def test_distance_two(trajectory, zero, one):
    assert ti.amplitude_polynomials(ti.UnrotatedSurfaceCode(2), trajectory) == (zero, one)


@pytest.mark.parametrize("code", [ti.UnrotatedSurfaceCode(6), ti.five_qubit_code()], ids=repr)
def test_they_evaluate_to_the_heralded_state(code):
    (heralded,) = ti.TrajectoryResolver(code, [0.6, 0.48 + 0.64j]).sample(1, seed=2)
    values = {a: 15, b: 12 + 16 * sympy.I}
    polynomials = ti.amplitude_polynomials(code, heralded.trajectory)
    amplitudes = [complex(polynomial.xreplace(values).expand()) for polynomial in polynomials]
    np.testing.assert_allclose(bloch_vectors(amplitudes), heralded.bloch, atol=1e-9)


def test_a_code_that_is_too_large_is_refused():
    code = ti.UnrotatedSurfaceCode(17)
    with pytest.raises(ValueError, match="the limit"):
        ti.amplitude_polynomials(code, [0] * code.num_checks)
