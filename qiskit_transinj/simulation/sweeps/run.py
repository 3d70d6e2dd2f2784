"""Running a sweep on threads, on any executor, or on a Dask cluster."""

import json
import os
from collections.abc import Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from typing import Any

from qiskit_transinj.arguments import generator, instance_of, real_number, whole_number
from qiskit_transinj.batches import worker_pool
from qiskit_transinj.progress import progress_display
from qiskit_transinj.simulation.simulate import MAX_SHOTS
from qiskit_transinj.simulation.stats import InjectionStats
from qiskit_transinj.simulation.sweeps.file import SweepFile, appending_to
from qiskit_transinj.simulation.sweeps.queues import BatchQueue
from qiskit_transinj.simulation.sweeps.results import SweepPoint, SweepResults
from qiskit_transinj.simulation.sweeps.tasks import SweepTask, run_batch


def sweep(
    tasks: Iterable[SweepTask],
    *,
    shots: int,
    relative_error: float | None = None,
    path: str | os.PathLike[str] | None = None,
    seed: int | None = None,
    workers: int | None = None,
    executor: Any = None,
    progress: bool = True,
) -> SweepResults:
    """Simulate every task, and return their statistics.

    Args:
        tasks: From ``sweep_grid``, or made by hand.
        shots: The most attempts for each task, with those already in the file.
        relative_error: A task stops early once its infidelity's standard error is this share of it.
        path: A results file. What it holds is not run again, and each finished batch is appended.
        seed: Fixes the results, whatever the workers and the interruptions.
        workers: How many batches run at a time. By default one for each core, or on Dask one for
            each thread of the cluster.
        executor: A ``concurrent.futures.Executor`` or a Dask ``Client``. By default, threads.
        progress: Whether to show progress in a terminal or a notebook.
    """
    tasks = [
        instance_of("A task", task, SweepTask, "one from sweep_grid()")
        for task in (tasks if isinstance(tasks, Iterable) else [tasks])
    ]
    distinct = {task.key: task for task in reversed(tasks)}
    shots = whole_number("shots", shots, 1, MAX_SHOTS)
    if relative_error is not None:
        relative_error = real_number("relative_error", relative_error, 1e-9, 1)
    seed = int(generator(None).integers(2**53)) if seed is None else whole_number("seed", seed, 0)
    with worker_pool(executor, workers) as (pool, width), appending_to(path) as records:
        queues = {}
        for task in tasks:
            record, size = records.add_task(task), task.injection.output_code.num_qubits
            queues[task.key] = BatchQueue(record, size, shots, relative_error)
        with progress_display(progress) as display:
            bar = display.add_task(f"Sweeping {len(distinct)} tasks", total=len(distinct))
            shares = {key: queue.progress() for key, queue in queues.items()}
            for key in _run(distinct, queues, records, pool, width=width, seed=seed):
                shares[key] = queues[key].progress()
                display.update(bar, completed=sum(shares.values()))
    return SweepResults(SweepPoint(task.labels, records.tasks[task.key].total()) for task in tasks)


def _run(
    tasks: dict[str, SweepTask],
    queues: dict[str, BatchQueue],
    records: SweepFile,
    pool: Executor,
    *,
    width: int,
    seed: int,
) -> Iterator[str]:
    """Keep the pool busy until no task wants more, and yield the key of each recorded batch."""
    running: dict[Future[InjectionStats], tuple[str, int]] = {}
    unfinished = dict(queues)

    def record(future: Future[InjectionStats]) -> str:
        key, start = running.pop(future)
        records.add_batch(key, seed, start, future.result())
        queues[key].running -= 1
        return key

    try:
        while unfinished:
            for key, queue in list(unfinished.items()):
                while len(running) < 2 * width and (batch := queue.next_batch()):
                    work = json.dumps(tasks[key].definition), [seed, int(key, 16), batch.start]
                    running[pool.submit(run_batch, *work, len(batch))] = key, batch.start
                if len(running) == 2 * width:
                    break
                if not queue.running:
                    del unfinished[key]
            yield from map(record, wait(running, return_when=FIRST_COMPLETED).done)
    finally:  # After a failure or an interrupt, keep whatever has finished.
        for future in list(running):
            if not future.cancel() and future.done() and not future.exception():
                record(future)
