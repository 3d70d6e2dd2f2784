import math

import numpy as np
import pytest

import qiskit_transinj as ti


def resolved(code, angles):
    """The logical angle and the acceptance of one chain on the top row, from the resolver."""
    phases = [*angles, *[0] * (code.num_qubits - len(angles))]
    states = [ti.bloch_state(math.pi / 2, phase) for phase in phases]
    heralded = ti.TrajectoryResolver(code, states).resolve([0] * code.num_checks)
    z_checks = sum(check.basis == "Z" for check in code.checks)
    angle = (-1) ** (code.columns // 2) * math.atan2(heralded.bloch[1], heralded.bloch[0])
    return angle, heralded.probability * 2**z_checks


@pytest.mark.parametrize("angle", [1e-10, -1e-7, 1e-3, 0.3, math.pi / 2, -2.5, math.pi])
@pytest.mark.parametrize(("distance", "chains"), [(3, 1), (3, 2), (5, 3), (7, 1)])
def test_angle_and_acceptance(angle, distance, chains):
    code = ti.RotatedSurfaceCode(distance)
    injection = ti.ChainInjection.for_angle(code, angle, chains=chains)
    x, y, _ = injection.herald([[0] * code.num_checks] * 3).bloch
    assert abs(math.remainder(math.atan2(y, x) - angle, math.tau)) < 1e-12 * abs(angle)
    # The form is the same for tan and 1/tan, and tan(π/2) has no float.
    tangent = (
        0 if angle / chains == math.pi else abs(math.tan(angle / chains / 2)) ** (2 / distance)
    )
    expected = ((1 + tangent**distance) / (1 + tangent) ** distance) ** chains
    assert injection.acceptance == pytest.approx(expected, rel=1e-10)
    assert ti.chain_acceptance(injection.physical_angles) == pytest.approx(injection.acceptance)


def test_unequal_angles_a_fault_and_over_rotation():
    code, angles = ti.RotatedSurfaceCode(3, 5), np.array([0.3, -0.8, 0.5, 1.1, 0.2])
    assert (ti.chain_angle(angles), ti.chain_acceptance(angles)) == pytest.approx(
        resolved(code, angles)
    )
    faulty, _ = resolved(code, angles + math.pi * np.eye(5)[3])
    assert ti.chain_angle_after_fault(angles, qubit=3) == pytest.approx(faulty)
    assert ti.chain_angle_over_rotated(angles, 0.2) == pytest.approx(
        resolved(code, 1.2 * angles)[0]
    )
    assert ti.chain_angle_after_fault([0.4] * 5) == pytest.approx(
        -2 * math.atan(math.tan(0.2) ** 3)
    )


def test_qubit_rounds():
    injection = ti.ChainInjection(ti.RotatedSurfaceCode(3, 5), 0.1, chains=2)
    expected = injection.circuit().num_qubits * 3 / injection.acceptance
    assert ti.chain_qubit_rounds(injection.physical_angles, 3) == pytest.approx(expected)
