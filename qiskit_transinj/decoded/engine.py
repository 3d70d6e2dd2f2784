"""Running a circuit's shots in batches, on processes or on any executor."""

import signal
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import closing, contextmanager
from functools import partial
from typing import Any, NamedTuple

import loky
import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import QuantumCircuit

from qiskit_transinj.arguments import Seed, generator, one_of, whole_number
from qiskit_transinj.batches import results_in_order, worker_count, worker_pool
from qiskit_transinj.costs.options import Options
from qiskit_transinj.decoded.cohort import Cohort
from qiskit_transinj.decoded.controller import Controller
from qiskit_transinj.decoded.hardware import hardware_for
from qiskit_transinj.decoded.instructions import Listing, listing
from qiskit_transinj.decoded.states import Flags, states_that_fit
from qiskit_transinj.progress import progress_display
from qiskit_transinj.simulation.noise.model import CircuitNoise, pauli_noise

MAX_SHOTS = 10**8

_BATCH_SHOTS, _BATCH_BYTES = 1280, 2**26
# For this long, an idle worker keeps its matching graphs for the next circuit.
_IDLE_SECONDS = 20


class Decoded(NamedTuple):
    """What independent shots came to.

    Attributes:
        bits: Shape (shots, clbits). Column k is the circuit's clbit k.
        rounds: How long each shot took.
    """

    bits: Flags
    rounds: NDArray[np.int64]


class _Assignment(NamedTuple):
    """All that a worker needs."""

    listing: Listing
    distance: int
    noise: CircuitNoise
    made_ahead: bool
    entropy: list[int]


def run_decoded(
    circuit: QuantumCircuit,
    options: Options,
    *,
    shots: int,
    seed: Seed = None,
    made_ahead: bool = True,
    workers: int | None = None,
    executor: Any = None,
    progress: bool = True,
) -> Decoded:
    """Run ``circuit`` on patches of ``options.distance`` under ``options.noise``, and decode it.

    Args:
        circuit: The user's circuit, or one at the gate level.
        options: Those of the pass. Without a noise there is none.
        shots: How many.
        seed: Fixes the result, whatever the workers and the executor.
        made_ahead: Whether a resource state is ready when it is needed. If not, every patch waits
            through each of its attempts.
        workers: How many batches run at a time, as for ``sweep``.
        executor: As for ``sweep``. By default processes, because matching holds Python's lock.
        progress: Whether to show progress in a terminal or a notebook.
    """
    shots = whole_number("shots", shots, 1, MAX_SHOTS)
    one_of("made_ahead", made_ahead, (False, True))
    entropy = generator(seed).integers(2**63, size=2)
    noise = pauli_noise(options.noise)
    if noise.measure > 0.5:
        raise ValueError(
            f"measure is {noise.measure}, but matching takes every fault to be less likely than "
            "not: give 0.5 or less."
        )
    width, program = worker_count(workers), listing(circuit, options)
    job = _Assignment(program, options.distance, noise, made_ahead, entropy.tolist())
    batches = _batches(job, shots)
    width = min(width, len(batches), states_that_fit(program.num_qubits))
    with progress_display(progress) as display:
        bar = display.add_task(f"Decoding {shots:,} shots at d={job.distance}", total=shots)
        parts = []
        if executor is None and width == 1:
            parts = [_run(job, batch, partial(display.advance, bar)) for batch in batches]
        else:
            pooled = _processes(width) if executor is None else worker_pool(executor, workers)
            calls = ((job, batch) for batch in batches)
            with (
                pooled as (pool, width),
                closing(results_in_order(pool, width, _run, calls)) as results,
            ):
                for part in results:
                    parts.append(part)
                    display.advance(bar, len(part.bits))
    return Decoded(*map(np.concatenate, zip(*parts, strict=True)))


def _batches(job: _Assignment, shots: int) -> list[range]:
    """Return batches of equal size, which depends on nothing but the job."""
    qubits = job.listing.num_qubits
    shot_bytes = 16 * 2**qubits + 4 * (qubits + 2) * job.distance**3
    count = -(-shots // max(1, min(_BATCH_SHOTS, _BATCH_BYTES // shot_bytes)))
    return [range(k * shots // count, (k + 1) * shots // count) for k in range(count)]


def _run(job: _Assignment, batch: range, advance: Callable[[float], None] | None = None) -> Decoded:
    """Run one batch. ``advance`` is told how many shots' worth of work each instruction was."""
    instructions, num_qubits, num_clbits, _ = job.listing
    hardware = hardware_for(job.distance, job.noise)
    rng = np.random.default_rng([*job.entropy, batch.start])
    cohorts = [
        Cohort(hardware, rng, shots=len(batch), num_qubits=num_qubits, num_clbits=num_clbits)
    ]
    controller = Controller(made_ahead=job.made_ahead)
    for instruction in instructions:
        cohorts = controller.run([instruction], cohorts)
        if advance:
            advance(len(batch) / len(instructions))
    for cohort in cohorts:
        cohort.finish()
    order = np.concatenate([cohort.shots for cohort in cohorts]).argsort()
    parts = zip(*((cohort.bits, cohort.rounds) for cohort in cohorts), strict=True)
    return Decoded(*(np.concatenate(part)[order] for part in parts))


@contextmanager
def _processes(width: int) -> Iterator[tuple[Executor, int]]:
    """Yield processes that need no ``__main__`` guard, and that end at once on Ctrl-C."""
    # A worker keeps its matching graphs, which loky would take for a leak and restart it.
    keep = {"LOKY_MAX_MEMORY_LEAK_SIZE": "1e15"}
    no_ctrl_c = signal.SIGINT, signal.SIG_IGN
    pool = loky.get_reusable_executor(
        width, timeout=_IDLE_SECONDS, initializer=signal.signal, initargs=no_ctrl_c, env=keep
    )
    try:
        yield pool, width
    except BaseException:
        pool.shutdown(kill_workers=True)
        raise
