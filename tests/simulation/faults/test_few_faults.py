"""The search for few faults, against a list of every set of them."""

import itertools

import numpy as np
import pytest

from qiskit_transinj.simulation.faults.few_faults import FewFaults

DETECTORS, FAULTS = 12, 24


@pytest.mark.parametrize("most", [1, 2, 3, 4])
@pytest.mark.parametrize("seed", range(3))
def test_every_syndrome_gets_its_fewest_faults_if_they_are_few_enough(seed, most):
    rng = np.random.default_rng(seed)
    fired = np.array([rng.permutation(DETECTORS) < rng.integers(1, 5) for _ in range(FAULTS)])
    fewest = {}
    for size in range(most + 1):
        for chosen in itertools.combinations(range(FAULTS), size):
            fewest.setdefault(tuple(fired[list(chosen)].sum(axis=0) % 2), size)
    # Each fault flips an observable of its own, and its two parts share a detector that cancels.
    faults = [
        [(*np.flatnonzero(row[1:]) + 1, 0), (DETECTORS + k, *[0] * (not row[0]))]
        for k, row in enumerate(fired)
    ]
    search = FewFaults(faults, detectors=DETECTORS, observables=FAULTS, most=most)
    syndromes = np.array(list(itertools.product([0, 1], repeat=DETECTORS)), dtype=np.uint8)
    found, flips = search.explain(syndromes)
    assert found.tolist() == [tuple(row) in fewest for row in syndromes]
    assert np.array_equal(flips @ fired % 2, syndromes[found])
    assert flips.sum(axis=1).tolist() == [fewest[tuple(row)] for row in syndromes[found]]


def test_it_gives_up_on_a_string_that_is_too_long_to_find():
    # Thirty like faults join each detector to the next, so n links take some 30^(n − 1) steps.
    faults = [[(k, k + 1)] for k in range(12) for _ in range(30)]
    syndromes = np.zeros((3, 13), dtype=np.uint8)
    syndromes[:, 0] = syndromes[[0, 1, 2], [3, 12, 2]] = 1
    found, _ = FewFaults(faults, detectors=13, observables=1, most=12).explain(syndromes)
    assert found.tolist() == [True, False, True]
