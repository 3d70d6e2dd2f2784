"""One operation's share of a program's error model, analysed once and used wherever it occurs.

A segment opens and closes with a perfect round. Neither is ever run or shown to the decoder. They
only define the *handover*: for each check, whether the bit that the machine holds differs from the
check's true value. One segment's handover flips the detectors of the next that read those bits.
Faults are Paulis, so segments joined in this way have exactly the faults of the whole circuit.

A row of *events* has one column for each detector, then for each check handed over, then for each
observable. Each patch that is left has two observables: whether ``X_L`` and whether ``Z_L`` has
changed sign. If there is an outcome, a last one tells whether it is wrong.
"""

from typing import NamedTuple

import numpy as np
import stim
from scipy.sparse import csr_array

from qiskit_transinj.injection.protocol import Injection
from qiskit_transinj.resolver.heralded import Bits
from qiskit_transinj.simulation.faults.rows import Columns, bit_matrix, listed_faults, poisson_means

# The patch on which resource states are made.
SPARE = -1


class Segment:
    """The matching graph of one operation, and how it joins its neighbours.

    Args:
        graph: Decomposed faults. Its last detectors are the closing round's.
        checks: The number of checks of one patch.
        outputs: How many patches are left: the first of the operands.
        entries: For each check of each patch that comes in, the events that a wrong bit flips.

    Attributes:
        edges: The events of each distinct part of a fault.
        chances: The chance of each.
        errors: Each fault's probability, and its rows of ``edges``.
    """

    def __init__(
        self,
        graph: stim.DetectorErrorModel,
        *,
        checks: int,
        outputs: int,
        entries: Bits | None = None,
    ) -> None:
        self.checks, self.outputs = checks, outputs
        self.num_detectors = graph.num_detectors - outputs * checks
        self.first_observable = graph.num_detectors
        self.width = graph.num_detectors + graph.num_observables
        self.entries = csr_array((0, self.width) if entries is None else entries, dtype=np.uint8)
        self.inputs = self.entries.shape[0] // checks
        rows: dict[Columns, int] = {}
        self.errors = [
            (probability, tuple([rows.setdefault(part, len(rows)) for part in parts]))
            for probability, parts in listed_faults(graph)
        ]
        self.edges = bit_matrix(list(rows), self.width)
        probabilities = np.array([probability for probability, _ in self.errors])
        self.chances = probabilities @ bit_matrix([parts for _, parts in self.errors], len(rows))

    def entry(self, operand: int) -> csr_array:
        """Return the events that each wrong bit of one incoming patch flips."""
        return self.entries[operand * self.checks : (operand + 1) * self.checks]

    def received(self, wrong_bits: Bits) -> Bits:
        """Return the events that follow from the handovers of all incoming patches."""
        return (csr_array(wrong_bits) @ self.entries).toarray() & 1


class EventSampler:
    """Draws the events of the independent faults in ``model``."""

    def __init__(self, model: stim.DetectorErrorModel) -> None:
        errors = list(listed_faults(model))
        width = model.num_detectors + model.num_observables
        self._events = bit_matrix([columns for _, (columns,) in errors], width)
        chances = np.array([probability for probability, _ in errors])
        means = poisson_means(chances)
        self._total, self._cumulative = means.sum(), means.cumsum()

    def sample(self, shots: int, rng: np.random.Generator) -> Bits:
        """Return a row of events for each shot."""
        starts = np.append(0, rng.poisson(self._total, shots).cumsum())
        faults = self._cumulative[:-1].searchsorted(self._total * rng.random(starts[-1]))
        ones = np.ones(len(faults), dtype=np.uint8)
        struck = csr_array((ones, faults, starts), shape=(shots, self._events.shape[0]))
        return (struck @ self._events).toarray() & 1


class PatchOperation(NamedTuple):
    """One use of a segment.

    Attributes:
        name: A method of ``LatticeSurgery``, ``"inject"``, or ``"reset"``: a ``"prepare"`` that
            forgets what the patch held.
        patches: Its operands.
        segment: Its faults.
        clbit: Where a readout's result goes, if it is wanted.
        injection: What an ``"inject"`` runs.
    """

    name: str
    patches: tuple[int, ...]
    segment: Segment
    clbit: int | None = None
    injection: Injection | None = None

    def handover(self, patch: int) -> slice:
        """Return the columns of the checks that ``patch`` takes to its next operation."""
        start = self.segment.num_detectors + self.patches.index(patch) * self.segment.checks
        return slice(start, start + self.segment.checks)

    def flips(self, patch: int) -> slice:
        """Return the columns that tell whether ``X_L`` and ``Z_L`` of ``patch`` changed sign."""
        start = self.segment.first_observable + 2 * self.patches.index(patch)
        return slice(start, start + 2)
