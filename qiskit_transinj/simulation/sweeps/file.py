"""The results file of a sweep: JSON Lines, only ever appended to.

::

    {"format": "qiskit-transinj-sweep", "version": 1}
    {"task": KEY, "labels": {...}, "definition": {...}}
    {"batch": KEY, "seed": 7, "start": 0, "stats": {...}}

A batch is the shots from ``start`` on of its task, drawn from (seed, KEY, start). A last line that
was cut short belongs to a batch that never finished, and is dropped.
"""

import codecs
import json
import os
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import IO, Any

import portalocker

from qiskit_transinj.arguments import real_number, whole_number
from qiskit_transinj.simulation.stats import InjectionStats
from qiskit_transinj.simulation.sweeps.results import SweepPoint, SweepResults
from qiskit_transinj.simulation.sweeps.tasks import Label, SweepTask, checked_labels

HEADER = {"format": "qiskit-transinj-sweep", "version": 1}

_MAX_LINE_BYTES = 2**28


@dataclass
class TaskRecord:
    """A task's labels, and its finished batches by (start, seed)."""

    labels: dict[str, Label]
    batches: dict[tuple[int, int], InjectionStats] = field(default_factory=dict)

    def total(self) -> InjectionStats:
        """Return the sum, taken in an order that does not depend on which batch finished first."""
        return sum((self.batches[key] for key in sorted(self.batches)), InjectionStats())


class SweepFile:
    """The records of a sweep, which also go to ``stream`` if there is one."""

    def __init__(self, stream: IO[bytes] | None = None) -> None:
        self.tasks: dict[str, TaskRecord] = {}
        self._stream = stream

    def add_task(self, task: SweepTask) -> TaskRecord:
        """Return the task's record, which is made if it is new."""
        if task.key not in self.tasks:
            self._write({"task": task.key, "labels": task.labels, "definition": task.definition})
        return self.tasks.setdefault(task.key, TaskRecord(dict(task.labels)))

    def add_batch(self, key: str, seed: int, start: int, stats: InjectionStats) -> None:
        """Record a finished batch."""
        sums = {name: value for name, value in asdict(stats).items() if name != "task"}
        line = {"batch": key, "seed": seed, "start": start, "stats": sums}
        self._write(line)
        self._take(line)

    def load(self, stream: IO[bytes], path: Path) -> int:
        """Take in the records of ``stream``, and return the length of its whole lines."""
        first = stream.readline(4096)
        text = first.removeprefix(codecs.BOM_UTF8)
        if _encode(HEADER)[:-1].startswith(text):  # Empty, or cut short in its first write.
            return 0
        _require_header(text, path)
        length = len(first)
        for number, line in enumerate(iter(lambda: stream.readline(_MAX_LINE_BYTES), b""), start=2):
            try:
                if line.strip():
                    self._take(json.loads(line))
            except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
                torn = isinstance(error, json.JSONDecodeError) and not line.endswith(b"\n")
                if torn and len(line) < _MAX_LINE_BYTES and line.startswith((b"{", b"\0")):
                    break
                raise ValueError(
                    f"Line {number} of {path} is no sweep record ({error!r:.100}): mend or remove "
                    "that line, or give another file."
                ) from None
            length += len(line)
        return length

    def _take(self, line: dict[str, Any]) -> None:
        if "task" in line:
            self.tasks.setdefault(line["task"], TaskRecord(checked_labels(line["labels"])))
        elif line != HEADER:  # Files may have been joined end to end.
            key = whole_number("start", line["start"], 0), whole_number("seed", line["seed"], 0)
            self.tasks[line["batch"]].batches.setdefault(key, _stats(line["stats"], line["batch"]))

    def _write(self, line: dict[str, Any]) -> None:
        data = _encode(line)
        while self._stream and data:
            data = data[self._stream.write(data) :]


def read_sweep(path: str | os.PathLike[str]) -> SweepResults:
    """Return every point in a sweep's file. A sweep may still be writing to it."""
    records = SweepFile()
    with open(path, "rb") as stream:
        records.load(stream, Path(path))
    return SweepResults(SweepPoint(task.labels, task.total()) for task in records.tasks.values())


@contextmanager
def appending_to(path: str | os.PathLike[str] | None) -> Iterator[SweepFile]:
    """Open a sweep's file for this process alone, and make it if it is missing."""
    if path is None:
        yield SweepFile()
        return
    with open(path, "a+b", buffering=0) as stream:
        try:
            portalocker.lock(stream, portalocker.LOCK_EX | portalocker.LOCK_NB)
        except portalocker.LockException:
            raise ValueError(
                f"Another sweep is writing to {path}: wait for it, or give another file."
            ) from None
        _locked.add(stream)
        records = SweepFile(stream)
        stream.seek(0)
        with open(stream.fileno(), "rb", closefd=False) as buffered:
            length = records.load(buffered, Path(path))
        if length < stream.seek(0, os.SEEK_END):
            stream.truncate(length)
        stream.seek(max(0, length - 1))
        if stream.read(1) != b"\n":
            stream.write(b"\n" if length else _encode(HEADER))
        yield records
        os.fsync(stream.fileno())


def _require_header(line: bytes, path: Path) -> None:
    try:
        header = json.loads(line.decode())
    except (ValueError, RecursionError):
        header = None
    if not isinstance(header, dict) or header.get("format") != HEADER["format"]:
        raise ValueError(
            f"{path} is not a sweep's results file in UTF-8, for it starts with {line[:24]!r}: "
            "give another file."
        )
    if header.get("version") != HEADER["version"]:
        raise ValueError(
            f"{path} has format version {header.get('version')!r:.20}, and this release reads "
            f"version {HEADER['version']}: upgrade qiskit-transinj, or give another file."
        )


def _stats(sums: dict[str, Any], task: str) -> InjectionStats:
    shots = whole_number("shots", sums["shots"], 1)
    accepted = whole_number("accepted", sums["accepted"], 0, shots)
    checked: dict[str, Any] = {"errors": whole_number("errors", sums["errors"], 0, accepted)}
    for name, zero in asdict(InjectionStats(target=(0, 0, 0))).items():
        if isinstance(zero, float):
            checked[name] = real_number(name, sums[name], 0)
        elif isinstance(zero, tuple) and (name != "target" or sums[name] is not None):
            x, y, z = (real_number(name, part) for part in sums[name])
            checked[name] = x, y, z
    return InjectionStats(shots, accepted, **checked, task=task)


def _encode(line: dict[str, Any]) -> bytes:
    return json.dumps(line, allow_nan=False).encode() + b"\n"


def _close_locked() -> None:
    for stream in list(_locked):
        stream.close()


# A forked worker would otherwise keep the lock alive after the sweep itself has been killed.
_locked: weakref.WeakSet[IO[bytes]] = weakref.WeakSet()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_close_locked)
