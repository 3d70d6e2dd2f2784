import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import poisson

import qiskit_transinj as ti
from qiskit_transinj.rates import model, store
from qiskit_transinj.rates.counts import Survey, count_experiment
from qiskit_transinj.rates.experiments import FLOWS
from qiskit_transinj.rates.fit import Fit

UNIFORM = ti.CircuitNoise.uniform(1e-3)
IDLING = ti.CircuitNoise.uniform(1e-3, idle=1e-3)


@pytest.mark.parametrize("noise", [UNIFORM, IDLING])
@pytest.mark.parametrize("name", FLOWS)
def test_a_shipped_point_is_measured_again(name, noise):
    counts = ti.logical_rates(noise).counts
    (old,) = counts[
        (counts["experiment"] == name) & (counts["distance"] == 3) & (counts["strength"] == 0.05)
    ]
    survey = Survey(distances=[3], strengths=[0.05], errors=400, events=1e5)
    (new,) = count_experiment(name, 3, noise, survey=survey, rng=np.random.default_rng(1))
    for kind in "errors", *FLOWS[name]:
        pooled = (old[kind] + new[kind]) / (old["shots"] + new["shots"])
        sigma = math.sqrt(pooled * (1 / old["shots"] + 1 / new["shots"]))
        assert abs(old[kind] / old["shots"] - new[kind] / new["shots"]) <= 5 * sigma


def test_idling_alone_can_be_counted_though_unused_ancillas_are_fully_mixed():
    survey = Survey(distances=[3], strengths=[0.025, 0.2], errors=50, events=1e4)
    mix, rng = ti.CircuitNoise(idle=1e-4), np.random.default_rng(1)
    strong, weak = count_experiment("s", 3, mix, survey=survey, rng=rng)
    assert strong["errors"] / strong["shots"] > weak["errors"] / weak["shots"]


@pytest.mark.parametrize("noise", [UNIFORM, IDLING])
@pytest.mark.parametrize("name", FLOWS)
def test_a_fit_without_the_largest_distance_predicts_it_within_counting_noise(name, noise):
    counts = ti.logical_rates(noise).counts
    largest = counts["distance"] == counts["distance"].max()
    fit = Fit(name, counts[~largest])
    points = counts[largest & (counts["experiment"] == name)]
    assert len(points)
    for point in points:
        predicted = -math.expm1(-fit.error(point["distance"], point["strength"])) * point["shots"]
        low, high = predicted / 1.5, predicted * 1.5
        assert poisson.ppf(1e-3, low) <= point["errors"] <= poisson.isf(1e-3, high)


def test_the_rates_are_those_of_simulated_operations():
    # A rate also covers the faults that reach into the next operation, so it is a little higher.
    noise = ti.CircuitNoise.uniform(1.4e-3, idle=1.4e-3)
    rates = ti.logical_rates(noise)
    for name, rate in {
        "idle": rates.wait(5, 5),
        "measure_xx": rates.merge("X", 5),
        "s": rates.s(5),
    }.items():
        run = ti.simulate_surgery(name, 5, noise, shots=int(200 / rate.error), seed=1)
        assert 0.55 < run.error / rate.error < 1.35


@pytest.mark.parametrize("distance", [3, 4])
def test_the_durations_are_those_of_the_circuits(distance):
    rates = ti.logical_rates(None)
    for name, rate in [("s", rates.s(distance)), ("cx", rates.cx(distance))]:
        surgery, patches = ti.LatticeSurgery.allocate(len(rate.x), distance)
        getattr(surgery, name)(*patches)
        ancilla = (surgery.circuit.qregs[-1][0],)
        resets = sum(s.name == "reset" and s.qubits == ancilla for s in surgery.circuit.data)
        assert (rate.rounds, rate.error, rate.extrapolated) == (resets, 0, False)


@pytest.mark.parametrize("idle", [0, 1])
def test_errors_fall_with_distance_and_with_the_noise(idle):
    strong, weak, weaker = (
        ti.logical_rates(ti.CircuitNoise.uniform(p, idle=idle * p)) for p in (1e-3, 1e-5, 1e-6)
    )
    for name in "wait", "h", "s", "cx":
        errors = [getattr(strong, name)(distance).error for distance in range(3, 41, 2)]
        assert np.all(np.diff(errors) < 0)
        ratio = getattr(weak, name)(5).error / getattr(weaker, name)(5).error
        assert ratio == pytest.approx(1000, rel=0.05)


@pytest.mark.parametrize("noise", [UNIFORM, IDLING])
def test_no_extrapolated_gate_is_safer_than_waiting(noise):
    rates = ti.logical_rates(noise)
    for distance in 11, 15, 31:
        for rate in rates.h(distance), rates.s(distance), rates.cx(distance):
            assert rate.error >= 0.999 * len(rate.x) * rates.wait(distance, rate.rounds).error


def test_a_route_adds_errors_across_it():
    rates = ti.logical_rates(IDLING)
    near, far = rates.merge("Z", 7), rates.merge("Z", 7, route=4)
    assert far.z[0] > 2 * near.z[0]
    assert far.outcome > near.outcome
    assert far.x == near.x


def test_extrapolation_is_marked():
    assert not ti.logical_rates(IDLING).cx(5).extrapolated
    assert ti.logical_rates(IDLING).cx(11).extrapolated
    assert ti.logical_rates(ti.CircuitNoise.uniform(1e-4)).cx(5).extrapolated


def test_other_noise_is_measured_once_for_all_its_strengths(tmp_path, monkeypatch):
    monkeypatch.setenv("TRANSINJ_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(model, "_logical_rates", model._logical_rates.__wrapped__)
    survey = replace(store.FIRST_USE, distances=[3], strengths=[0.045], events=2e4)
    monkeypatch.setattr(store, "FIRST_USE", survey)
    noise = ti.CircuitNoise(gate2=4e-3, measure=2.5e-3)
    rate = ti.logical_rates(noise).cx(3)
    run = ti.simulate_surgery("cx", 3, noise, shots=5000, seed=1)
    assert rate.error == pytest.approx(run.error, rel=0.35)
    monkeypatch.setattr(store, "count_errors", None)
    weaker = ti.logical_rates(ti.CircuitNoise(gate2=4e-4, measure=2.5e-4)).cx(3)
    assert weaker.extrapolated
    assert weaker.error < rate.error / 30


@pytest.mark.parametrize("noise", [ti.CircuitNoise.uniform(0.015), ti.CircuitNoise(measure=1)])
def test_noise_above_the_threshold_is_refused(noise):
    with pytest.raises(ValueError, match="threshold"):
        ti.logical_rates(noise)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda rates: rates.h(1), "distance is 1"),
        (lambda rates: rates.merge("Y", 3), "basis is 'Y'"),
        (lambda rates: rates.cx(3, route=-1), "route is -1"),
        (lambda rates: rates.wait(3, math.nan), "rounds is nan"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(ValueError, match=message):
        call(ti.logical_rates(UNIFORM))
