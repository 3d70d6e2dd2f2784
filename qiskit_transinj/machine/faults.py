"""The logical errors that a schedule collects, apart from those of the states that it spends."""

from typing import NamedTuple

import numpy as np

from qiskit_transinj.machine.prices import Prices
from qiskit_transinj.machine.scheduling.products import Kind, X
from qiskit_transinj.machine.scheduling.scheduler import Schedule
from qiskit_transinj.machine.scheduling.tasks import Role, Tasks
from qiskit_transinj.machine.scheduling.workload import Integers, Workload
from qiskit_transinj.resolver.states import Floats


class ScheduleErrors(NamedTuple):
    """Expected numbers in one shot. The rows are the workload's, with their weights applied.

    Attributes:
        rounds: The length of the shot.
        by_cause: The errors, under ``merges``, ``gates``, ``routes``, ``waiting`` and ``readout``.
        x: The X errors on each operand, from the start of its operation to that of its next.
        z: The Z errors likewise.
        axis: The errors that are a rotation's whole product.
    """

    rounds: float
    by_cause: dict[str, float]
    x: Floats
    z: Floats
    axis: Floats


def errors_of(
    workload: Workload, tasks: Tasks, schedule: Schedule, prices: Prices
) -> ScheduleErrors:
    """Return the errors of ``schedule``."""
    weights, held = workload.weights[tasks.row], workload.patches >= 0

    def by_row(values: np.ndarray) -> np.ndarray:
        return np.bincount(tasks.row, weights * values, len(workload))

    # Operations that spend no state.
    plain = tasks.role == Role.PLAIN
    kinds = np.where((workload.kinds == Kind.ROTATION) & workload.quarters, Kind.S, workload.kinds)
    flips = by_row(plain)[:, None, None] * prices.plain[kinds] * held[..., None]
    ends = np.isin(kinds, [Kind.MEASURE, Kind.RESET])
    gates, readout = flips[~ends].sum(), flips[ends].sum()

    # Merges. An X on a spent patch negates its angle if it strikes before the merge's middle.
    along, across = prices.merged
    on_work = (tasks.role == Role.SEQUENCE) | (tasks.role == Role.CLOSE)
    spent = along + tasks.negation * across / 2 + prices.readout + (tasks.turning > 0) * prices.turn
    others = (schedule.supplier >= 0) * spent + on_work * (along + across)
    axis = by_row(~plain * (others + tasks.negation * prices.outcome))
    merged = by_row(~plain & tasks.on_data)[:, None, None] * held[..., None] * prices.merged
    merges = axis.sum() + merged.sum()
    flips += merged

    # Routes. A gate's own figure has its spare patch, which is one of the route's tiles.
    tiles = np.maximum(schedule.length - plain, 0)
    each = prices.lane + tasks.negation * prices.lane_outcome
    lanes = tiles * np.where(plain, prices.gate_lane, each)
    operands = held.sum(axis=1)
    shared = by_row(lanes * tasks.on_data / (operands[tasks.row] + ~plain))
    flips[..., 0] += shared[:, None] * held
    axis += np.maximum(by_row(lanes) - shared * operands, 0)

    # Waiting: of states until they are spent, of work sites between T gates, and of the data.
    wait_x, wait_z = prices.wait
    stale = np.where(schedule.supplier >= 0, schedule.start - schedule.ready, 0)
    between = on_work * (schedule.start - np.roll(schedule.start + tasks.rounds, 1))
    waits = by_row(stale * (wait_z + tasks.negation * wait_x) + between * (wait_x + wait_z))
    clock = _Clock(schedule.start + tasks.rounds, tasks.rounds, weights)
    idle, fresh = _idle_rounds(workload, tasks, schedule, clock)

    # A fresh |0⟩ errs by X, which an H turns into Z.
    prepared = fresh * workload.weights[:, None] * prices.plain[Kind.RESET].sum()
    is_x, is_h = workload.letters == X, (kinds == Kind.H)[:, None]
    by_cause = {
        "merges": merges,
        "gates": gates,
        "routes": weights @ lanes,
        "waiting": waits.sum() + idle.sum() * (wait_x + wait_z),
        "readout": readout + prepared.sum(),
    }
    return ScheduleErrors(
        rounds=clock.total,
        by_cause={cause: float(error) for cause, error in by_cause.items()},
        x=np.where(is_x, flips[..., 0], flips[..., 1]) + idle * wait_x + prepared * ~is_h,
        z=np.where(is_x, flips[..., 1], flips[..., 0]) + idle * wait_z + prepared * is_h,
        axis=axis + waits,
    )


class _Clock:
    """Turns the schedule's rounds into those of one shot, where tasks stand for more or less."""

    def __init__(self, ends: Integers, rounds: Integers, weights: Floats) -> None:
        ticks, first = np.unique(ends[rounds > 0], return_index=True)
        self._ticks = np.append(0, ticks)
        self._times = np.append(0, np.cumsum(np.diff(self._ticks) * weights[rounds > 0][first]))
        self.total = float(self._times[-1])

    def __call__(self, rounds: Integers) -> Floats:
        return np.interp(rounds, self._ticks, self._times)


def _idle_rounds(
    workload: Workload, tasks: Tasks, schedule: Schedule, clock: _Clock
) -> tuple[np.ndarray, np.ndarray]:
    """Return how long each operand waits until its next use, and whether it is prepared first.

    A patch is prepared when it is first used, and holds nothing from a readout to its next use.
    """
    kinds, following = workload.kinds, workload.next_uses
    rows = np.arange(len(workload))
    begins = clock(schedule.start[tasks.row.searchsorted(rows)])
    ends = clock((schedule.start + tasks.rounds)[tasks.row.searchsorted(rows, side="right") - 1])
    busy = workload.weights * np.bincount(tasks.row, tasks.rounds * tasks.on_data, len(rows))
    busy[kinds == Kind.DELAY] = 0

    used = (workload.patches >= 0) & ~np.isin(kinds, [Kind.SYNC, Kind.RELEASE])[:, None]
    kept = used & (kinds != Kind.MEASURE)[:, None] & (following >= 0)
    until = np.where(kept & (kinds[following] != Kind.RESET), begins[following], ends[:, None])
    idle = used * np.maximum(until - (begins + busy)[:, None], 0)

    fresh = used & (kinds != Kind.RESET)[:, None]
    successors = following[kept]
    same = workload.patches[successors] == workload.patches[kept][:, None]
    fresh[successors, same.argmax(axis=1)] = False
    return idle, fresh
