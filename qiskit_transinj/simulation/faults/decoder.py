"""The one decoder: minimum-weight matching on a detector error model."""

import itertools
import re
import threading
from collections import defaultdict

import numpy as np
import stim
from numpy.typing import NDArray

from qiskit_transinj.resolver.heralded import Bits
from qiskit_transinj.simulation.faults.few_faults import FewFaults
from qiskit_transinj.simulation.faults.rows import listed_faults

# The chance to give an edge that is no real fault, but lets any event be matched.
LAST_RESORT = 1e-300
# From 0.5 up, three favoured edges can weigh less than the two of a true pair of faults.
_STRENGTH = 0.4
# A bounded gain is worth ever less of an edge as the noise falls, so it costs no distance.
_MOST_GAIN = 8


class Decoder:
    """Predicts which observables have flipped. Threads may share one.

    Args:
        model: Faults that fire at most two detectors each, or are decomposed into such parts.
        correlated: Match twice. The second pass favours the edges that share a fault with those
            of the first, such as the two halves of a Y error. It takes about twice as long.
        distance: The model's distance. A shot that ⌊(``distance`` − 1)/2⌋ faults explain then
            gets their answer, however unlikely they are, unless some fault is likelier than not.
    """

    def __init__(
        self, model: stim.DetectorErrorModel, *, correlated: bool = False, distance: int = 1
    ) -> None:
        import pymatching  # It takes half a second to import, and most runs decode nothing.

        self._detectors, self._few = model.num_detectors, None
        text = str(model)
        if re.search(r"error\((1\)|0\.[5-9])", text):
            # PyMatching correlates no faults this likely, and takes none that is certain.
            model = stim.DetectorErrorModel(text.replace("error(1)", "error(0.999999999)"))
            correlated = False
        elif most := (distance - 1) // 2:
            faults = (parts for chance, parts in listed_faults(model) if chance > LAST_RESORT)
            self._few = FewFaults(
                faults, detectors=model.num_detectors, observables=model.num_observables, most=most
            )
        self._matching = pymatching.Matching.from_detector_error_model(
            tempered(model) if correlated else model, enable_correlations=correlated
        )
        self._correlated = correlated
        self._lock = threading.Lock()

    def predict(self, syndromes: Bits, *, bit_packed: bool = False) -> Bits:
        """Return the flips (shots, observables) for ``syndromes`` of shape (shots, detectors).

        With ``bit_packed``, both have eight bits in a byte, lowest first, as Stim packs them.
        """
        with self._lock:
            flips = self._matching.decode_batch(
                np.ascontiguousarray(syndromes),
                bit_packed_shots=bit_packed,
                bit_packed_predictions=bit_packed,
                enable_correlations=self._correlated,
            )
        if self._few:
            if bit_packed:
                syndromes = np.unpackbits(syndromes, 1, self._detectors, bitorder="little")
            found, exact = self._few.explain(syndromes)
            flips[found] = np.packbits(exact, axis=1, bitorder="little") if bit_packed else exact
        return flips

    def weights(self, syndromes: Bits) -> NDArray[np.float64]:
        """Return the log odds against the edges that plain matching picks in each shot."""
        with self._lock:
            return self._matching.decode_batch(syndromes, return_weights=True)[1]


def tempered(model: stim.DetectorErrorModel) -> stim.DetectorErrorModel:
    """Return the same edges with the same chances, but less strongly correlated.

    At full strength one matched edge makes several others almost free, though only one of them
    can share its fault. So one fault can defeat distance 3, and two can defeat 5. Here two edges
    fail together with a geometric mean of their true chance and that of independent ones, up to a
    fixed multiple of the latter. So a favoured edge keeps most of its weight.
    """
    chances: dict[str, float] = defaultdict(float)
    together: dict[tuple[str, str], float] = defaultdict(float)
    for line in str(model.flattened()).splitlines():  # Text is much faster than Stim's objects.
        if line.startswith("error"):
            head, _, targets = line.partition(") ")
            chance = float(head.rpartition("(")[2])
            edges = sorted(edge for edge in targets.split(" ^ ") if "D" in edge)
            for edge in edges:
                chances[edge] += chance - 2 * chance * chances[edge]
            for pair in itertools.combinations(edges, 2):
                together[pair] += chance
    alone, lines = dict(chances), []
    for (one, other), chance in together.items():
        apart = chances[one] * chances[other]
        mean = min(chance**_STRENGTH * apart ** (1 - _STRENGTH), _MOST_GAIN * apart)
        lines.append(f"error({mean}) {one} ^ {other}")
        alone[one] -= mean
        alone[other] -= mean
    lines += [f"error({chance}) {edge}" for edge, chance in alone.items() if chance > 0]
    if model.num_detectors:
        lines.append(f"detector D{model.num_detectors - 1}")
    if model.num_observables:
        lines.append(f"logical_observable L{model.num_observables - 1}")
    return stim.DetectorErrorModel("\n".join(lines))
