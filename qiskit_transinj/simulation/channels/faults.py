"""Which channels strike in each shot. Shots with the same faults are counted together."""

from collections import Counter
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from qiskit_transinj.simulation.flat.circuit import FlatStep
from qiskit_transinj.simulation.noise.channels import faults_of, is_pauli_channel

# The faults of one shot, in order: each is the index of a step, and the Pauli that it applies.
Pattern: TypeAlias = tuple[tuple[int, str], ...]


class FaultLaw:
    """The Pauli channels among ``steps``.

    Attributes:
        mean: The expected number of faults in a shot.
    """

    def __init__(self, steps: Sequence[FlatStep]) -> None:
        self._channels = [
            (index, faults_of(step.operation))
            for index, step in enumerate(steps)
            if is_pauli_channel(step.operation)
        ]
        self._chances = np.minimum([sum(faults.values()) for _, faults in self._channels], 1)
        self.mean = float(self._chances.sum())

    def expected_patterns(self, shots: int) -> float:
        """Return about how many distinct patterns ``shots`` shots have."""
        terms = np.array([chance for _, faults in self._channels for chance in faults.values()])
        clean = np.exp(-self.mean)
        singles = -np.expm1(-shots * clean * terms).sum()
        return min(shots, 1 + singles + shots * (1 - clean * (1 + self.mean)))

    def draw(self, shots: int, rng: np.random.Generator) -> Counter[Pattern]:
        """Return how many of ``shots`` shots have each pattern, in time linear in the faults."""
        struck: dict[int, list[tuple[int, str]]] = {}
        hits = rng.binomial(shots, self._chances)
        for channel in np.flatnonzero(hits):
            (index, faults), number = self._channels[channel], hits[channel]
            chances = np.array(list(faults.values()))
            kinds = [(index, pauli) for pauli in faults]
            drawn = rng.choice(len(kinds), number, p=chances / chances.sum()).tolist()
            chosen = rng.choice(shots, number, replace=False).tolist()
            for shot, kind in zip(chosen, drawn, strict=True):
                struck.setdefault(shot, []).append(kinds[kind])
        patterns: Counter[Pattern] = Counter(map(tuple, struck.values()))
        patterns[()] = shots - len(struck)
        return +patterns
