import math

import numpy as np
import pytest

import qiskit_transinj as ti
from tests.oracles import bloch_of, project

D3, T = ti.RotatedSurfaceCode(3), ti.bloch_state(math.pi / 2, math.pi / 4)


def misses(injection, state):
    """The trace distance by which some accepted trajectories miss, by state-vector projection."""
    for heralded in injection.accepted_states()[:6]:
        bloch, _ = project(injection.code, injection.state, heralded.trajectory)
        np.testing.assert_allclose(heralded.bloch, bloch, atol=1e-8)
        corrected = heralded.statevector.evolve(injection.correction(heralded).to_operator())
        yield np.linalg.norm(bloch_of(corrected) - bloch_of(state)) / 2


def test_the_papers_solution_for_t():
    state = ti.bloch_state(2.44580563149781, 1.3616970885685595)
    listed = [f"000000{z}" for z in ("010011", "010110", "011010", "110010")]
    injection = ti.TransversalInjection(ti.UnrotatedSurfaceCode(3), state, accept=listed, target=T)
    assert injection.acceptance == pytest.approx(4.6957e-4, rel=1e-4)
    assert max(misses(injection, T)) < 1e-6


def test_the_search_finds_t():
    injection = ti.aim(D3, T)
    assert injection.acceptance >= 0.21
    assert max(misses(injection, T)) <= 1e-9


@pytest.mark.parametrize("code", [D3, ti.five_qubit_code()], ids=repr)
def test_a_target_off_the_equator(code):
    target = ti.bloch_state(1.1, 0.6)
    pauli, clifford = ti.aim(code, target, frame="pauli"), ti.aim(code, target)
    near = ti.aim(code, target, tolerance=0.05)
    assert 0 < pauli.acceptance <= clifford.acceptance + 1e-12 <= near.acceptance + 2e-12
    assert max(*misses(pauli, target), *misses(clifford, target)) <= 1e-9
    assert max(misses(near, target)) <= 0.05
    for heralded in pauli.accepted_states():
        np.testing.assert_allclose(abs(heralded.bloch), abs(bloch_of(target)), atol=1e-8)


def test_on_a_large_code_acceptance_is_a_rule():
    injection = ti.aim(ti.RotatedSurfaceCode(7), T, tolerance=0.02)
    assert isinstance(injection.accept, ti.NearState)
    stats = ti.simulate(injection, None, shots=20_000, seed=1)
    assert stats.acceptance > 0.03
    assert stats.trace_distance <= 0.02
