"""The operations that the decoder has not settled yet. It is all that the decoder ever holds."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple, Self

import numpy as np

from qiskit_transinj.decoded.hardware import Hardware
from qiskit_transinj.decoded.segment import PatchOperation
from qiskit_transinj.decoded.states import Flags
from qiskit_transinj.decoded.window import layouts
from qiskit_transinj.resolver.heralded import Bits

Sampled = tuple[PatchOperation, Bits]


class TimeStep(NamedTuple):
    """One operation, and the waiting of every other live patch for its ``rounds``."""

    operations: tuple[PatchOperation, ...]
    rounds: int


class Backlog:
    """The latest steps of some shots, with a row of events for each shot and operation.

    A step is settled once it is ``hardware.lookahead`` rounds old. Its events then have the
    corrections in them, so their observables are the logical errors that the decoder has left.
    """

    def __init__(
        self, hardware: Hardware, steps: Sequence[TimeStep] = (), events: Sequence[Bits] = ()
    ) -> None:
        self._hardware, self._steps, self._events = hardware, list(steps), list(events)

    @classmethod
    def joined(cls, backlogs: Sequence[Self], rows: Flags | slice) -> Self:
        """Return the chosen ``rows`` among the shots of ``backlogs``, which have one ``key``."""
        parts = zip(*(backlog._events for backlog in backlogs), strict=True)
        events = [np.concatenate(part)[rows] for part in parts]
        return cls(backlogs[0]._hardware, backlogs[0]._steps, events)

    @property
    def key(self) -> Hashable:
        """A value that is equal for backlogs of the same steps."""
        return tuple(
            (rounds, *((each.name, each.patches, each.clbit) for each in operations))
            for operations, rounds in self._steps
        )

    @property
    def readout_delay(self) -> int:
        """The rounds that must still pass until every clbit is settled."""
        remaining = self._hardware.lookahead
        for step in reversed(self._steps):
            if any(operation.clbit is not None for operation in step.operations):
                return remaining
            remaining -= step.rounds
        return 0

    def latest(self, patch: int) -> Sampled:
        """Return the operation that left a live ``patch`` as it is now."""
        return next(each for each in reversed(self._sampled) if patch in each[0].patches)

    def add(self, step: TimeStep, events: Sequence[Bits]) -> list[Sampled]:
        """Add a step, and return the operations that this settles. ``events`` change in place."""
        self._steps.append(step)
        self._events += events
        ages = np.cumsum([step.rounds for step in self._steps[:0:-1]])
        return self._settle(int(np.count_nonzero(ages >= self._hardware.lookahead)))

    def flush(self) -> list[Sampled]:
        """Settle and return all that is left, once every patch has been read out."""
        return self._settle(len(self._steps))

    @property
    def _sampled(self) -> list[Sampled]:
        operations = (operation for step in self._steps for operation in step.operations)
        return list(zip(operations, self._events, strict=True))

    def _settle(self, steps: int) -> list[Sampled]:
        if not steps:
            return []
        sampled, final = self._sampled, sum(len(step.operations) for step in self._steps[:steps])
        for places, layout in layouts([operation for operation, _ in sampled], final):
            self._hardware.window(layout).correct([self._events[place] for place in places])
        del self._steps[:steps], self._events[:final]
        return sampled[:final]
