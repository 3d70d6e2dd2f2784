"""How many sites and factories a method should have, and what the machine then does."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qiskit_transinj.machine.faults import ScheduleErrors, errors_of
from qiskit_transinj.machine.methods import RzMethod, angles_of
from qiskit_transinj.machine.prices import Prices
from qiskit_transinj.machine.scheduling.floor import FloorPlan, Tile, floor_plan
from qiskit_transinj.machine.scheduling.placement import Conversation
from qiskit_transinj.machine.scheduling.products import Kind
from qiskit_transinj.machine.scheduling.scheduler import Schedule, schedule
from qiskit_transinj.machine.scheduling.tasks import Tasks, draw_tasks
from qiskit_transinj.machine.scheduling.workload import Workload
from qiskit_transinj.resolver.states import Floats

# A machine is tried on at least the first of these many tasks, and at most the second. The one
# that is chosen runs at most the third.
_FEWEST_TASKS, _TRIAL_TASKS, _FINAL_TASKS = 2_000, 6_000, 120_000
_MOST_SUPPLIERS = 10_000
# With its share of the lanes, a patch takes this many tiles.
_SPREAD = 2.25
_TYPICAL_ROUTE = 3
_SCALES = 1 / 4, 1 / 2, 1, 2, 4


class Job:
    """A workload, with what every machine for it has in common.

    Attributes:
        workload: One shot.
        angles: Its angles.
        conversation: Which of its patches merge.
        census: The operands of each ``Kind``: row k counts the operations with more than k.
    """

    def __init__(self, workload: Workload) -> None:
        self.workload, self.angles = workload, angles_of(workload)
        self.conversation = Conversation(workload)
        operands = workload.weights * (workload.patches.T >= 0)
        self.census = np.array([np.bincount(workload.kinds, row, len(Kind)) for row in operands])
        self.delay = float((workload.weights * workload.values)[workload.kinds == Kind.DELAY].sum())


class Sketch(NamedTuple):
    """A closed-form guess at a method's best machine. It only says which methods to schedule."""

    qubit_rounds: float
    error: float
    sites: float
    factories: float


def sketch(job: Job, method: RzMethod, prices: Prices) -> Sketch:
    """Return the guess. Its error is the schedule's alone.

    With supply of area B for work V, a program of depth C takes about √(C² + (V/B)²) rounds. Beside
    data of area A, the product of area and time is least at B³ = A·V²/C².
    """
    merge, injected, patches = prices.durations.merge, method.injected, job.conversation.size
    merges = method.merges
    on_sites = injected.making + merge * (merges if method.sequences else injected.states)
    in_factories = method.t_count * (method.source.rounds + 2 * merge) if method.source else 0.0
    gates = job.census[0] @ prices.durations.plain + job.delay
    depth = max((gates + merge * merges) / job.workload.parallelism, 1)
    area, tiles = _SPREAD * max(patches, 1), _factory_tiles(method, prices)
    work = _SPREAD * on_sites + (1.5 * tiles + 0.75) * in_factories
    supply = (area * (work / depth) ** 2) ** (1 / 3)
    rounds = math.hypot(depth, work / supply) if work else depth

    turning = 0.5 if method.t_count > injected.states else 0.1
    routed = merges + job.census[0, Kind.CONTROLLED]
    error = (
        np.sum(job.census.T * prices.plain.sum(axis=2))
        + merges * (sum(prices.merged) + prices.turn * turning)
        + routed * _TYPICAL_ROUTE * prices.lane
        + patches * rounds * sum(prices.wait)
    )
    pace = supply / work if work else 0.0
    volume = prices.tile * (area + supply) * rounds
    return Sketch(volume, float(error), on_sites * pace, in_factories * pace)


class Point(NamedTuple):
    """What one number of sites and factories gives."""

    physical_qubits: int
    rounds: float
    error: float


@dataclass(frozen=True, kw_only=True, eq=False)
class Machine:
    """A method on a floor plan, and its schedule.

    Attributes:
        workload: What was scheduled: several shots of a short program, or windows of a long one.
        sampled: Whether that is windows.
        tradeoff: The same method with fewer and more sites and factories.
    """

    method: RzMethod
    prices: Prices
    workload: Workload
    sampled: bool
    tasks: Tasks
    plan: FloorPlan
    schedule: Schedule
    tradeoff: tuple[Point, ...] = ()

    @cached_property
    def faults(self) -> ScheduleErrors:
        """The schedule's errors."""
        return errors_of(self.workload, self.tasks, self.schedule, self.prices)

    @property
    def error_by_cause(self) -> dict[str, float]:
        """All the errors."""
        return self.method.errors | self.faults.by_cause

    @cached_property
    def point(self) -> Point:
        """The qubits, the rounds with one for the first preparation, and the error."""
        tiles = np.count_nonzero(self.plan.tiles[self.plan.tiles != Tile.FACTORY])
        factory = max(self.method.source.qubits, self.prices.tile) if self.method.source else 0
        qubits = int(tiles * self.prices.tile + len(self.plan.factories) * factory)
        rounds = round(self.faults.rounds + 1, 6)  # Or rounding error could count as a round.
        return Point(qubits, rounds, sum(self.error_by_cause.values()))

    @property
    def qubit_rounds(self) -> float:
        """The space-time cost."""
        return self.point.physical_qubits * self.point.rounds

    @property
    def mean_route(self) -> float:
        """The mean number of lane tiles in a route."""
        weights = self.workload.weights[self.tasks.row] * self.tasks.routed
        return float(weights @ self.schedule.length / weights.sum()) if weights.any() else 0.0

    @property
    def traffic(self) -> Floats:
        """For each tile, the share of the schedule for which a route holds it."""
        rounds = np.max(self.schedule.start + self.tasks.rounds, initial=1)
        return self.schedule.traffic.reshape(self.plan.tiles.shape) / rounds


class Workshop:
    """Schedules one draw of a method's tasks on any number of sites and factories."""

    def __init__(self, job: Job, method: RzMethod, prices: Prices, most_tasks: float) -> None:
        self._job, self._method, self._prices = job, method, prices
        whole, merges = job.workload, method.merges
        per_rotation = max(merges / max(job.angles.counts.sum(), 1), 1)
        per_row = 1 + max(merges - job.angles.counts.sum(), 0) / max(whole.weights.sum(), 1)
        rows = whole.windows(most_tasks, per_rotation=per_rotation, merge=prices.durations.merge)
        self.sampled = rows is not whole
        shots = _FEWEST_TASKS / (per_row * len(rows) + 2 * job.conversation.size + 1)
        self._workload = rows.shots(math.ceil(shots))
        durations = prices.durations
        if source := method.source:
            durations = durations._replace(factory=source.rounds, factory_attempts=source.attempts)
        self._tasks = draw_tasks(
            self._workload,
            replace(method.injected.ladders, t_counts=method.t_counts),
            job.angles.columns(self._workload),
            durations,
            np.random.default_rng(0),
        )

    def machine(self, sites: int, factories: int, *, keep_routes: bool = False) -> Machine:
        """Return the machine with so many sites and factories."""
        tiles = _factory_tiles(self._method, self._prices)
        plan = floor_plan(
            self._job.conversation, sites=sites, factories=factories, factory_tiles=tiles
        )
        return Machine(
            method=self._method,
            prices=self._prices,
            workload=self._workload,
            sampled=self.sampled,
            tasks=self._tasks,
            plan=plan,
            schedule=schedule(self._workload, self._tasks, plan, keep_routes=keep_routes),
        )


def best_machine(job: Job, method: RzMethod, prices: Prices, budget: float = 0.0) -> Machine:
    """Return the machine with the fewest qubit-rounds, among those within ``budget`` if any is."""
    workshop, guess = Workshop(job, method, prices, _TRIAL_TASKS), sketch(job, method, prices)
    tried: dict[tuple[int, int], Point] = {}

    def counts(sites: float, factories: float) -> tuple[int, int]:
        first, second = (min(max(round(n), n > 0), _MOST_SUPPLIERS) for n in (sites, factories))
        return int(first), int(second)

    def cost(supply: tuple[int, int]) -> tuple[bool, float]:
        if supply not in tried:
            tried[supply] = workshop.machine(*supply).point
        qubits, rounds, error = tried[supply]
        return error > budget, qubits * rounds

    best = min((counts(k * guess.sites, k * guess.factories) for k in _SCALES), key=cost)
    for more_sites, more_factories in (1.6, 1), (1, 1.6), (1.25, 1.25):
        for power in 1, -1:
            by_sites, by_factories = more_sites**power, more_factories**power
            while cost(step := counts(best[0] * by_sites, best[1] * by_factories)) < cost(best):
                best = step

    if workshop.sampled:
        workshop = Workshop(job, method, prices, _FINAL_TASKS)
    machine = workshop.machine(*best)
    # The trials may have seen less of the program, so their curve is moved onto the final figures.
    scale = machine.point.rounds / tried[best].rounds
    tradeoff: list[Point] = []
    for qubits, rounds, error in sorted(tried.values()):
        if not tradeoff or scale * rounds < tradeoff[-1].rounds:
            tradeoff.append(Point(qubits, scale * rounds, error))
    return replace(machine, tradeoff=tuple(tradeoff))


def _factory_tiles(method: RzMethod, prices: Prices) -> int:
    """Return the tiles that one factory takes on the plan. It may overhang by a tenth of one."""
    return max(math.ceil(method.source.qubits / prices.tile - 0.1), 1) if method.source else 1
