"""Which batches of a task to run next.

A task's shots lie on a line, cut at places that depend on the task alone. With a goal for the
error, it is tested each time that the finished stretch has doubled. So neither the number of
workers nor an interruption changes what is drawn.
"""

import math
from collections.abc import Iterator

from qiskit_transinj.simulation.sweeps.file import TaskRecord

# An error bar that rests on fewer errors is itself too uncertain to stop on.
MIN_ERRORS = 20


class BatchQueue:
    """Hands out the missing batches of one task, as ranges of shots.

    Attributes:
        running: How many batches have been handed out and not yet recorded.
    """

    def __init__(
        self, record: TaskRecord, num_qubits: int, shots: int, relative_error: float | None
    ) -> None:
        self.running = 0
        self._record, self._shots, self._relative_error = record, shots, relative_error
        self._largest = 2 ** int(31 - 1.5 * math.log2(max(num_qubits, 9)))  # A few seconds at most.
        self._smallest = min(2**16, self._largest)
        self._goal = shots
        if relative_error is not None:
            reached = max((start + s.shots for (start, _), s in record.batches.items()), default=0)
            self._goal = self._smallest
            while self._goal < reached:
                self._goal *= 2
        self._pending = self._missing()

    def next_batch(self) -> range | None:
        """Return a batch to run, or ``None`` if there is none before those running are recorded."""
        batch = next(self._pending, None)
        while not (batch or self.running) and self._goal < self._shots and self.progress() < 1:
            self._goal *= 2
            self._pending = self._missing()
            batch = next(self._pending, None)
        self.running += batch is not None
        return batch

    def progress(self) -> float:
        """Return the share of the work that is done, by whichever goal is nearer."""
        done = sum(stats.shots for stats in self._record.batches.values()) / self._shots
        if self._relative_error is not None and (stats := self._record.total()).errors:
            allowed = self._relative_error * stats.infidelity
            precise = (allowed / stats.infidelity_stderr) ** 2 if stats.infidelity_stderr else 1
            done = max(done, min(precise, stats.errors / MIN_ERRORS))
        return min(done, 1)

    def _missing(self) -> Iterator[range]:
        goal, position = min(self._goal, self._shots), 0
        batches = self._record.batches.items()
        finished = sorted((start, stats.shots) for (start, _), stats in batches)
        # Joined files cover parts of the line more than once, with other seeds. All of it counts.
        wanted = goal - sum(shots for _, shots in finished)
        for start, shots in [*finished, (goal, 0)]:
            while position < min(start, goal) and wanted > 0:
                size = min(max(self._smallest, 2 ** position.bit_length() // 8), self._largest)
                batch = range(position, min((position // size + 1) * size, start, goal))[:wanted]
                yield batch
                position, wanted = batch.stop, wanted - len(batch)
            position = max(position, start + shots)
