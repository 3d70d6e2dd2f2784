"""The independent faults of an injection circuit, as sparse matrices."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Self

import numpy as np
import stim
from qiskit.circuit import QuantumCircuit
from scipy.sparse import hstack, vstack

from qiskit_transinj.collector import collector_paused
from qiskit_transinj.injection.protocol import Injection
from qiskit_transinj.resolver.heralded import Bits
from qiskit_transinj.simulation.faults.clusters import Clusters, signatures, silent_clusters
from qiskit_transinj.simulation.faults.decoder import Decoder
from qiskit_transinj.simulation.faults.graph import Edges, detector_error_model, edges_of
from qiskit_transinj.simulation.faults.rows import poisson_means
from qiskit_transinj.simulation.faults.tracer import FaultTracer
from qiskit_transinj.simulation.noise.model import CircuitNoise
from qiskit_transinj.simulation.stim_circuit import NUM_LOGICALS, annotate

_LAST_RESORT = 1e-30


class ErrorModel:
    """The error model of an injection's ``circuit``. Each row of a matrix is one fault.

    A fault is *loud* if it fires a detector that discards the attempt, and *quiet* otherwise.

    Attributes:
        probabilities: Each fault's.
        alarms: The discarding detectors that it fires.
        effects: The observables that it flips, then the decoded detectors that it fires.
        loud: Whether it fires any alarm.
        detectors: The alarms, then the decoded detectors.
    """

    def __init__(
        self, injection: Injection, circuit: QuantumCircuit, noise: CircuitNoise, closing: str
    ) -> None:
        self.detectors = injection.recipe.detectors(closing)
        self.num_observables = NUM_LOGICALS + injection.code.num_checks
        self._disturbed = [NUM_LOGICALS + check for check in injection.recipe.disturbed]
        num_alarms = sum(detector.discards for detector in self.detectors)
        tracer = FaultTracer(circuit, self.num_observables)
        annotate(tracer, injection, circuit, noise, closing)
        self.probabilities, matrix = tracer.faults()
        first, last = self.num_observables, self.num_observables + num_alarms
        self.alarms = matrix[:, first:last]
        self.effects = hstack([matrix[:, :first], matrix[:, last:]], format="csr")
        self.loud = np.diff(self.alarms.indptr) > 0

    def decode(self, effects: Bits) -> Bits:
        """Return the observables that are left flipped, given rows of ``effects``."""
        observables, syndromes = np.hsplit(effects, [self.num_observables])
        if syndromes.any():
            observables = observables.copy()
            observables[:, :NUM_LOGICALS] ^= self.decoder.predict(syndromes)
        return observables

    @property
    def num_decoded(self) -> int:
        """The number of detectors that do not discard."""
        return self.effects.shape[1] - self.num_observables

    @cached_property
    def clusters(self) -> Clusters:
        """The sets of faults that fire no alarm."""
        return silent_clusters(self.probabilities, self.alarms, self.effects)

    @property
    def silence(self) -> float:
        """The chance that no alarm fires: that each one's faults come in even numbers."""
        means = poisson_means(self.probabilities[self.loud])
        alike = np.unique(signatures(self.alarms)[self.loud], return_inverse=True)[1]
        return float(np.prod((1 + np.exp(-2 * np.bincount(alike, means))) / 2))

    @cached_property
    def edges(self) -> list[Edges]:
        """The matching graphs of the X checks, which predict ⟨X_L⟩, and of the Z checks."""
        chances, effects = self.clusters
        # The decoder knows no angle, so it counts on no rotation to hide a fault.
        plain = np.diff(effects[:, self._disturbed].indptr) == 0
        # Any other fault is an edge of last resort, so that whatever is drawn can be matched.
        chances = np.concatenate([chances[plain], self.probabilities * _LAST_RESORT])
        effects = vstack([effects[plain], self.effects], format="csr")
        fired, flips = effects[:, self.num_observables :], effects[:, :NUM_LOGICALS].toarray()
        bases = np.array([d.basis for d in self.detectors if not d.discards])
        return [
            edges_of(chances, fired, flips[:, index], np.flatnonzero(bases == basis))
            for index, basis in enumerate("XZ")
        ]

    @cached_property
    def graph(self) -> stim.DetectorErrorModel:
        """Both matching graphs, with the decoded detectors numbered from 0."""
        return detector_error_model(self.edges, self.num_decoded)

    @cached_property
    def decoder(self) -> Decoder:
        """Matching on the detectors that do not discard."""
        return Decoder(self.graph)


@dataclass(frozen=True)
class FaultLayout:
    """An injection, compared only by what its faults depend on. Its angles are not part of that."""

    key: Hashable
    injection: Injection = field(compare=False)

    @classmethod
    def of(cls, injection: Injection) -> Self:
        """Return the layout of ``injection``."""
        return cls((injection.recipe.layout, injection.accept is None), injection)


def error_model(
    injection: Injection, noise: CircuitNoise, closing: str, reuse_ancilla: bool = False
) -> ErrorModel:
    """Return the error model. The latest few are kept, and serve every angle."""
    return _error_model(FaultLayout.of(injection), noise, closing, reuse_ancilla)


@lru_cache(maxsize=16)
@collector_paused()
def _error_model(layout: FaultLayout, noise: CircuitNoise, closing: str, reuse: bool) -> ErrorModel:
    circuit = layout.injection.circuit(reuse_ancilla=reuse)
    return ErrorModel(layout.injection, circuit, noise, closing)
