import numpy as np
import pytest

import qiskit_transinj as ti

SURFACE = [ti.RotatedSurfaceCode(*shape) for shape in [(2,), (3,), (4,), (3, 5), (4, 3), (2, 5)]]
SURFACE += [ti.UnrotatedSurfaceCode(d) for d in (2, 3, 4)]


def supports(code):
    return [np.flatnonzero(p.x | p.z).tolist() for p in code.stabilizers]


def test_checks_are_in_the_documented_order():
    rotated, unrotated = ti.RotatedSurfaceCode(3), ti.UnrotatedSurfaceCode(2)
    assert supports(rotated)[:4] == [[1, 2], [0, 1, 3, 4], [4, 5, 7, 8], [6, 7]]
    assert supports(rotated)[4:] == [[0, 3], [1, 2, 4, 5], [3, 4, 6, 7], [5, 8]]
    assert supports(unrotated) == [[0, 1, 2], [2, 3, 4], [0, 2, 3], [1, 2, 4]]
    assert (str(rotated.logical_x), str(rotated.logical_z)) == ("IIXIIXIIX", "IIIIIIZZZ")


@pytest.mark.parametrize("code", SURFACE, ids=repr)
def test_a_surface_code_is_a_valid_code_with_a_schedule_free_of_clashes(code):
    general = ti.StabilizerCode(code.stabilizers, code.logical_x, code.logical_z)
    assert general.num_checks == code.num_qubits - 1
    visits = [
        pair
        for check, layers in zip(code.checks, code.schedule, strict=True)
        for pair in zip(check.qubits, layers, strict=True)
    ]
    assert len(set(visits)) == len(visits)


@pytest.mark.parametrize("distance", [1, 0, -3, 2.5, "3", True, 152, 10**9])
@pytest.mark.parametrize("lattice", [ti.RotatedSurfaceCode, ti.UnrotatedSurfaceCode])
def test_a_bad_distance_is_refused(lattice, distance):
    with pytest.raises(ValueError, match=f"distance is {distance!r}.*from 2 to 151"):
        lattice(distance)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((["XXI", "ZII"], "XXX", "ZZZ"), "XXI and ZII do not commute"),
        ((["ZZI", "IZZ", "ZIZ"], "XXX", "ZZZ"), "ZZI, IZZ, ZIZ are dependent"),
        ((["ZZI"], "XXX", "ZZZ"), "ZZI leave k=2"),
        ((["ZZI", "IZZ"], "XXI", "ZZZ"), "XXI does not commute with stabilizer IZZ"),
        ((["ZZI", "IZZ"], "ZII", "ZZZ"), "ZII and logical_z ZZZ commute"),
        ((["ZZ", "IZZ"], "XXX", "ZZZ"), "ZZ has 2 qubits"),
        ((["iZZ"], "XX", "ZI"), "not Hermitian"),
        ((["ZQ"], "XX", "ZI"), "'ZQ' is no Pauli label"),
    ],
)
def test_a_bad_code_is_refused_by_name(arguments, message):
    with pytest.raises(ValueError, match=message):
        ti.StabilizerCode(*arguments)
