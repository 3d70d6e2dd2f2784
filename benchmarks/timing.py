"""Timing on a fixed number of cores."""

import os
import time
from contextlib import contextmanager
from functools import partial


@contextmanager
def cores(count):
    """Confine this thread, and those that it starts, to ``count`` cores where the system can."""
    if not hasattr(os, "sched_setaffinity"):
        yield
        return
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, sorted(allowed)[:count])
    try:
        yield
    finally:
        os.sched_setaffinity(0, allowed)


def seconds(work, repeats=3, count=1):
    """Return the shortest time that ``work()`` takes on ``count`` cores."""
    times = []
    with cores(count):
        for _ in range(repeats):
            start = time.perf_counter()
            work()
            times.append(time.perf_counter() - start)
    return min(times)


def rate(work, duration=0.5):
    """Return the shots a second of ``work(shots)`` on one core, in runs of about ``duration``."""
    work(shots := 8)
    while (taken := seconds(partial(work, shots), 1)) < duration / 4:
        shots *= 4
    shots = max(shots, int(shots * duration / taken))
    return shots / seconds(partial(work, shots))
