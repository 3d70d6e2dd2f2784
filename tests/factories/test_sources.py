import dataclasses
import itertools
import math

import numpy as np
import pytest

import qiskit_transinj as ti
from qiskit_transinj.factories.sources import distilled, points
from qiskit_transinj.rates.strength import with_strength

IDLING = ti.CircuitNoise.uniform(1e-3, idle=1e-3)


def by_name(noise, distance):
    return {source.name: source for source in ti.t_sources(noise, distance)}


@pytest.mark.parametrize("path", points.TABLES, ids=lambda path: path.stem)
@pytest.mark.parametrize(("source", "shots"), [("injected", 20_000), ("cultivated", 300_000)])
def test_a_shipped_point_is_measured_again(path, source, shots):
    (old,) = [point for point in points.read_table(path) if point[:3] == (source, 3, 0.05)]
    noise = with_strength(points.TABLES[path], old.strength)
    new = points.measure_point(source, 3, noise, shots=shots, seed=2)
    kept = [(point.accepted / point.shots, point.accepted) for point in (old, new)]
    for (one, count), (other, again) in kept, [(p.error, p.errors) for p in (old, new)]:
        # The gaps are a sample of 10,000, which limits what is known of the acceptance.
        spread = math.sqrt(1 / min(count, 10_000) + 1 / min(again, 10_000))
        assert abs(math.log(one / other)) < 5 * spread
    assert new.rounds == old.rounds


@pytest.mark.parametrize("idling", [False, True])
def test_uniform_noise_is_never_simulated_and_weaker_noise_is_better(monkeypatch, idling):
    monkeypatch.setattr(points, "measure_point", None)
    found = [by_name(ti.CircuitNoise.uniform(p, idle=p * idling), 9) for p in (1e-5, 1e-4, 1.7e-3)]
    for name, power in ("injected", 1), ("cultivated", 3):
        weak, middle, strong = (sources[name] for sources in found)
        assert middle.error / weak.error == pytest.approx(10**power)
        assert middle.error < strong.error
        assert 1 < weak.attempts < middle.attempts < strong.attempts
        assert weak.origin == "extrapolated"


@pytest.mark.parametrize("distance", [3, 4, 15, 51])
def test_sources_are_sorted_and_each_distilled_one_is_worth_its_cost(distance):
    sources = ti.t_sources(IDLING, distance)
    assert sources == sorted(sources, key=lambda source: -source.error)
    assert all(("published" in s.name) == (s.origin == "published") for s in sources)
    assert len({source.name for source in sources}) == len(sources)
    assert all(source.qubits >= 2 * distance**2 - 1 for source in sources)
    blocks = [source for source in sources if "distilled" in source.name]
    assert blocks[-1].error < 1e-10
    if distance == 3:
        assert all(a.qubit_rounds <= b.qubit_rounds for a, b in itertools.pairwise(blocks))


def test_published_figures_are_not_offered_for_stronger_noise():
    assert all(s.origin != "published" for s in ti.t_sources(ti.CircuitNoise.uniform(1.1e-3), 15))


def test_on_large_patches_a_block_reaches_the_closed_form():
    rates, raw = ti.logical_rates(ti.CircuitNoise.uniform(1e-4)), by_name(IDLING, 5)["injected"]
    large, small = (distilled.distilled(raw, distance, rates) for distance in (21, 3))
    assert large.error == pytest.approx(ti.distill(raw.error).error)
    assert large.attempts == pytest.approx(ti.distill(raw.error).injections * raw.attempts)
    assert small.error > 100 * large.error


def test_four_t_states_and_eleven_merges_distil():
    """Wire 0 starts in |+⟩ and is the output. Each odd set of wires but {0} takes a T."""
    bits = np.array(list(itertools.product([0, 1], repeat=distilled.WIRES)))
    sets = [row for row in bits if row.sum() % 2 and row[1:].any()]
    assert sum(row.sum() > 1 for row in sets) == distilled.STEPS - 1
    state = np.exp(1j * math.pi / 4 * (bits @ np.transpose(sets) % 2).sum(axis=1)) / math.sqrt(32)
    output = state.reshape(2, 16).sum(axis=1) / 4  # The other four read + in X.
    np.testing.assert_allclose(output, np.array([1, np.exp(-1j * math.pi / 4)]) / math.sqrt(2))


def test_over_rotation_spoils_injection_more_than_cultivation():
    plain = by_name(IDLING, 15)
    turned = by_name(dataclasses.replace(IDLING, over_rotation=0.02), 15)
    extra = {name: turned[name].error - plain[name].error for name in ("injected", "cultivated")}
    assert extra["injected"] == pytest.approx((0.02 * math.pi / 4) ** 2 / 4, rel=1e-3)
    assert 0 < extra["cultivated"] < extra["injected"] / 100


def test_another_mix_is_measured_once(monkeypatch, tmp_path):
    monkeypatch.setenv("TRANSINJ_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(points, "_FIRST_USE", {"injected": {3: 500}, "cultivated": {3: 2000}})
    first = points.points_for(ti.CircuitNoise(gate2=1e-3, measure=3e-3))
    assert [point.source for point in first if point.accepted > 100] == ["injected", "cultivated"]
    monkeypatch.setattr(points, "measure_point", None)
    assert points.points_for(ti.CircuitNoise(gate2=2e-4, measure=6e-4)) == first


def test_without_noise_every_state_is_perfect():
    found = by_name(None, 5)
    assert found["injected"].error == found["cultivated"].error == 0
    assert found["cultivated"].attempts == 1


def test_the_shipped_state_at_distance_15_meets_its_target():
    source = by_name(IDLING, 15)["cultivated"]
    assert source.origin == "measured"
    assert source.error <= 1e-5
    assert source.attempts <= 10
