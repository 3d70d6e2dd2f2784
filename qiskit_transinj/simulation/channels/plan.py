"""A way to get a circuit's counts, in batches."""

import time
import warnings
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from qiskit_transinj.progress import duration, tracked
from qiskit_transinj.simulation.aer.execution import stop_if_exiting

# A batch's share of its plan's work, and its counts. Bit i of a key is clbit i.
Batch: TypeAlias = tuple[float, Mapping[int, int]]

_LONG_SECONDS = 3600
# The first batch can be slow to start, so the pace is not judged sooner.
_SETTLED_SECONDS = 10
_SHORTEST_SECONDS = 1e-3


@dataclass(frozen=True)
class RunPlan:
    """Nothing runs until :func:`carry_out` is called.

    Attributes:
        method: Its name, for people.
        seconds: About how long it will take.
        batches: Does the work, a batch at a time.
        faster: What a user who cannot wait should do.
    """

    method: str
    seconds: float
    batches: Iterator[Batch]
    faster: str


def carry_out(plans: Sequence[RunPlan], *, progress: bool) -> list[Counter[int]]:
    """Return the counts of each plan. If they will take hours, warn as soon as that is known."""
    if not plans:
        return []
    slowest = max(plans, key=lambda plan: plan.seconds)
    title = "Running" if len(plans) == 1 else f"Running {len(plans):,} circuits"
    seconds = sum(plan.seconds + _SHORTEST_SECONDS for plan in plans)
    warned, start, done = _warn_if_long(seconds, slowest), time.monotonic(), 0.0
    totals = [Counter[int]() for _ in plans]
    with tracked(f"{title} ({slowest.method})", 1, enabled=progress, seconds=seconds) as advance:
        for plan, total in zip(plans, totals, strict=True):
            for share, counts in plan.batches:
                total.update(counts)
                advance(part := share * (plan.seconds + _SHORTEST_SECONDS) / seconds)
                done, elapsed = done + part, time.monotonic() - start
                if not warned and elapsed > _SETTLED_SECONDS:
                    warned = _warn_if_long(elapsed / done, slowest)
                stop_if_exiting()
    return totals


def _warn_if_long(seconds: float, plan: RunPlan) -> bool:
    if seconds > _LONG_SECONDS:
        message = f"This run will take about {duration(seconds)}. To be faster, {plan.faster}."
        warnings.warn(message, stacklevel=4)
    return seconds > _LONG_SECONDS
