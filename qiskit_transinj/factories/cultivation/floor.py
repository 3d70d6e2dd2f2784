"""The error that no decoder can remove: three faults that together fire no detector."""

import numpy as np
import stim

from qiskit_transinj.simulation.faults.rows import listed_faults


def silent_triples(circuit: stim.Circuit) -> float:
    """Return the chance of three faults that flip the observable and leave no trace.

    Only faults that would discard on their own are combined, so it is a lower bound on the error
    of a kept attempt. Unlike a count of rare errors, it has no sampling noise.
    """
    strict = {k for k, place in circuit.get_detector_coordinates().items() if place == [0]}
    # A set of symptoms is named by the XOR of random keys. The last is the observable's.
    keys = np.random.default_rng(0).integers(1, 2**63, circuit.num_detectors + 1)
    faults = {}
    for chance, (symptoms,) in listed_faults(circuit.detector_error_model()):
        if not strict.isdisjoint(symptoms):
            faults[int(np.bitwise_xor.reduce(keys[list(symptoms)]))] = chance
    names = np.array(sorted(faults), dtype=np.int64)
    chances, total = np.array([faults[name] for name in names.tolist()]), 0.0
    for name, first in faults.items():
        wanted = names ^ name ^ keys[-1]
        third = np.searchsorted(names, wanted) % len(names)
        total += first * chances @ (chances[third] * (names[third] == wanted))
    return float(total) / 6
