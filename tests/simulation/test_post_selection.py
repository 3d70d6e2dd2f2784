import pytest

import qiskit_transinj as ti
from tests.oracles import assert_agree

NOISE, STATE = ti.CircuitNoise.uniform(1e-3), ti.bloch_state(1.7728, 3.3237)
D3 = ti.RotatedSurfaceCode(3)


def test_the_best_trajectories_are_stabilizer_states_unless_those_are_excluded():
    injection = ti.TransversalInjection(D3, STATE)
    best = ti.post_selection_table(injection, NOISE, shots=2_000_000, seed=1)
    assert best.stats.infidelity < 0.05e-3
    assert best.stats.stabilizer_distance < 0.01
    assert best.frequencies[:-1].sum() < 0.2 <= best.frequencies.sum()
    useful = ti.post_selection_table(
        injection, NOISE, shots=2_000_000, seed=1, min_stabilizer_distance=0.05
    )
    assert useful.stats.stabilizer_distance >= 0.05
    assert useful.stats.infidelity > 1e-3

    again = ti.simulate(
        ti.TransversalInjection(D3, STATE, accept=useful), NOISE, shots=10**6, seed=2
    )
    assert_agree(
        again.infidelity,
        useful.stats.infidelity,
        again.infidelity_stderr,
        useful.stats.infidelity_stderr,
    )


def test_a_table_flatters_itself_on_the_shots_that_built_it():
    injection = ti.TransversalInjection(ti.RotatedSurfaceCode(4), STATE)
    table = ti.post_selection_table(injection, NOISE, shots=100_000, seed=1)
    assert table.stats.infidelity - table.training_infidelity > 3 * table.stats.infidelity_stderr


def test_a_protocol_with_nothing_to_rank_is_refused():
    with pytest.raises(ValueError, match="equally good"):
        ti.post_selection_table(ti.CornerInjection(D3, STATE), NOISE, shots=10)
