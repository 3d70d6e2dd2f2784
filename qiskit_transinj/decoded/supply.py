"""Accepted resource states, drawn as they are handed over: with their faults not yet decoded."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from qiskit_transinj.codes.surface import RotatedSurfaceCode
from qiskit_transinj.decoded.segment import Segment
from qiskit_transinj.decoded.states import Flags, LogicalStates
from qiskit_transinj.gadgets.source import Source
from qiskit_transinj.resolver.cliffords import EQUATORIAL_GATES, nearest_clifford
from qiskit_transinj.resolver.heralded import Bits, row_keys
from qiskit_transinj.resolver.states import Floats, bloch_amplitudes
from qiskit_transinj.simulation.faults.error_model import ErrorModel, error_model
from qiskit_transinj.simulation.faults.frames import SAMPLING_TOLERANCE, FrameScorer
from qiskit_transinj.simulation.faults.sampler import FaultSampler
from qiskit_transinj.simulation.noise.model import CircuitNoise
from qiskit_transinj.simulation.stim_circuit import NUM_LOGICALS

MIN_ACCEPTANCE = 1e-5
_MAX_TABLE_BITS = 12
_ATTEMPTS_AT_ONCE = 2**15


class Supply:
    """Attempts of the injection that ``source`` has for ``angle``."""

    def __init__(self, source: Source, angle: float, distance: int, noise: CircuitNoise) -> None:
        self.injection = injection = source(angle)
        if injection.output_code != RotatedSurfaceCode(distance):
            raise ValueError(
                f"The protocol injects into {injection.output_code!r:.60}, but the patches have "
                f"distance {distance}: make them the same, with grow_to or distance."
            )
        self._model = error_model(injection, noise, "decode")
        self.segment, self._sampler = _analysed(self._model, distance)
        self._scorer = FrameScorer(injection, noise)
        table = self._scorer.table(_MAX_TABLE_BITS)
        if table is None or not len(table[0]):
            raise ValueError(
                f"{injection!r:.120} must accept 1 to {2**_MAX_TABLE_BITS} trajectories, or have a "
                "Pauli frame: change its accept rule, or use engine='channels'."
            )
        self._table = table
        self._corrections = self._gates(table[0].bloch)

    def successes(self, attempts: int, rng: np.random.Generator) -> Flags:
        """Make ``attempts``, and return which are accepted."""
        return rng.permutation(attempts) < len(self._attempt(attempts, rng)[0])

    def draw(self, shots: int, rng: np.random.Generator) -> tuple[Bits, LogicalStates, Flags]:
        """Make attempts until each shot has an accepted state of its own.

        Return the events of the injection's segment, the states before the logical flips in those,
        and whether the controller takes each to need X, Z and then S, shape (shots, 3).
        """
        found, accepted, tried = [], 0, 0
        while accepted < shots:
            if (accepted + 20) < MIN_ACCEPTANCE * tried:
                raise ValueError(
                    f"{self.injection!r:.120} is accepted {accepted} times in {tried} attempts: "
                    "lower the noise, or choose another protocol."
                )
            wanted = 1.2 * (shots - accepted + 8) * (tried + 2) / (accepted + 1)
            attempts = min(math.ceil(wanted), _ATTEMPTS_AT_ONCE)
            found.append(self._attempt(attempts, rng))
            accepted, tried = accepted + len(found[-1][0]), tried + attempts
        # Attempts come sorted by their faults.
        chosen = rng.permutation(accepted)[:shots]
        effects, bloch, heralded = (np.concatenate(x)[chosen] for x in zip(*found, strict=True))
        events = np.hstack([effects[:, self._model.num_observables :], effects[:, :NUM_LOGICALS]])
        # A mixed state is a pure one that is sometimes replaced by its opposite.
        length = np.linalg.norm(bloch, axis=1)
        sign = np.where(2 * rng.random(shots) < 1 + length, 1, -1)
        states = LogicalStates(bloch_amplitudes(bloch * (sign / length)[:, None]))
        return events, states, self._corrections[heralded]

    def _attempt(
        self, attempts: int, rng: np.random.Generator
    ) -> tuple[Bits, Floats, NDArray[np.intp]]:
        """Return, for each accepted attempt: its effects, its state, and its row of the table."""
        effects, counts = self._sampler.sample(attempts, rng)
        frames = effects[:, : self._model.num_observables].copy()
        frames[:, :NUM_LOGICALS] = 0
        _, first, kind = np.unique(row_keys(frames), return_index=True, return_inverse=True)
        # Each distinct frame is given its index as its weight, by which it is known again.
        labels = np.arange(len(first))
        weighed = self._scorer.weigh(frames[first], labels, self._table, SAMPLING_TOLERANCE)
        labels, chances, held = map(np.concatenate, zip(*weighed, strict=True))
        rows = np.repeat(np.arange(len(effects)), counts)
        kinds = labels.argsort()[kind[rows]]
        heralded = (chances.cumsum(axis=1)[kinds] <= rng.random((len(rows), 1))).sum(axis=1)
        kept = heralded < chances.shape[1]
        return effects[rows[kept]], held[kinds[kept], heralded[kept]], heralded[kept]

    def _gates(self, heralded: Floats) -> Flags:
        nearest, _ = nearest_clifford(heralded, self.injection.judge.goal, "clifford")
        if nearest.max() >= len(EQUATORIAL_GATES):
            raise ValueError(
                f"{self.injection!r:.120} accepts states off the equator, which a teleportation "
                "cannot correct: accept them only up to a Pauli, or use engine='channels'."
            )
        return EQUATORIAL_GATES[nearest]


@lru_cache(maxsize=64)
def _analysed(model: ErrorModel, distance: int) -> tuple[Segment, FaultSampler]:
    return Segment(model.graph, checks=distance**2 - 1, outputs=1), FaultSampler(model)
