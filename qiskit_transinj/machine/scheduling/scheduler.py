"""The schedule: when each task runs, which site serves it, and along which route.

Events are taken in order of time. An operation begins once those before it on its patches have
ended. Each of its tasks claims a site or a factory, waits for the state, waits for a route, and
runs. No route is booked ahead, so a task that waits blocks no other. While it waits for an injected
state, the idle sites nearby make attempts too.
"""

import heapq
from typing import NamedTuple

import numpy as np

from qiskit_transinj.compiled import compiled
from qiskit_transinj.machine.scheduling.floor import FloorPlan
from qiskit_transinj.machine.scheduling.products import MAX_WEIGHT, X
from qiskit_transinj.machine.scheduling.routes import Lanes, find_route, lanes_of, tiles_apart
from qiskit_transinj.machine.scheduling.suppliers import (
    Suppliers,
    idle_sites,
    soonest,
    suppliers_of,
)
from qiskit_transinj.machine.scheduling.tasks import FACTORY, MAX_TEAM, NO_SUPPLY, SITE, Tasks
from qiskit_transinj.machine.scheduling.warmup import Tiered
from qiskit_transinj.machine.scheduling.workload import Integers, Workload

# Distance counts this many times more in choosing among those that queue, to keep routes short.
_QUEUE_BIAS = 4


class Schedule(NamedTuple):
    """What happened to each task, in rounds and in tile numbers.

    Attributes:
        start: When it began. It ends ``Tasks.rounds`` later.
        supplier: The site or factory whose state it spent, or −1.
        begun: When that state was begun.
        ready: When that state was ready.
        work: The site on which its rotation is being synthesized, or −1.
        spare: The site that began the next rung's state meanwhile, or −1.
        borrowed: The lane tile that an S on the spent patch held afterwards, or −1.
        length: The lane tiles in its route.
        offset: Where these are in ``routes``.
        joined: When other sites joined in the attempts at its state, or −1.
        team: The site that began those attempts, and then the others. −1 fills the row.
        routes: The tiles of all routes, if they were kept.
        traffic: For each tile, the rounds for which routes held it.
    """

    start: Integers
    supplier: Integers
    begun: Integers
    ready: Integers
    work: Integers
    spare: Integers
    borrowed: Integers
    length: Integers
    offset: Integers
    joined: Integers
    team: Integers
    routes: Integers
    traffic: Integers


class _Operations(NamedTuple):
    """Each one's data ports and successors, where it wants its states, and how far it has come."""

    ports: Integers
    home: Integers
    successors: Integers
    blockers: Integers
    task: Integers
    stop: Integers
    claimed: Integers
    work: Integers
    since: Integers


def schedule(
    workload: Workload, tasks: Tasks, plan: FloorPlan, *, keep_routes: bool = False
) -> Schedule:
    """Return the schedule of ``tasks`` on ``plan``, which must have the suppliers they need."""
    rows, successors = np.arange(len(workload)), workload.successors
    placed = (workload.patches >= 0) & (workload.patches < len(plan.data))
    ports = np.full(placed.shape, -1)
    sides = (workload.letters[placed] != X).astype(int)
    ports[placed] = plan.ports[plan.data[workload.patches[placed]], sides]
    claimed, work, since = np.full((3, len(rows)), -1)
    operations = _Operations(
        ports=ports,
        home=ports[:, 0].copy(),
        successors=successors,
        blockers=np.bincount(successors[successors >= 0], minlength=len(rows)),
        task=tasks.row.searchsorted(rows),
        stop=tasks.row.searchsorted(rows, side="right"),
        claimed=claimed,
        work=work,
        since=since,
    )
    columns, teams = np.full((10, len(tasks.row)), -1), np.full((len(tasks.row), MAX_TEAM), -1)
    traffic = np.zeros(plan.tiles.size, dtype=np.int64)
    result = Schedule._make([*columns, teams, rows[:0], traffic])
    run = _RUN.for_work(len(tasks.row))
    suppliers, lanes = suppliers_of(plan, tasks), lanes_of(plan)
    routes = run(operations, tasks, suppliers, lanes, result=result, keep_routes=keep_routes)
    if (result.start < 0).any():
        raise ValueError("The floor plan lacks a site or a factory that the program needs: add it.")
    return result._replace(routes=np.array(routes, dtype=np.int64))


@compiled
def _run(
    operations: _Operations,
    tasks: Tasks,
    suppliers: Suppliers,
    lanes: Lanes,
    result: Schedule,
    keep_routes: bool,
) -> list[int]:
    events = [(0, first) for first in np.flatnonzero(operations.blockers == 0)]
    waiting = [[0][:0], [0][:0]]  # For a site, and for a factory.
    routes, ends = [0][:0], np.zeros((MAX_WEIGHT + 2, 2), dtype=np.int64)
    while events:
        now, row = heapq.heappop(events)
        if row < 0:  # The site ~row has been helping with a state, and another has made it.
            site = int(~row)
            suppliers.taken[site] = False
            if waiting[SITE]:
                other = _next_served(operations, suppliers, waiting[SITE], site, lanes.columns)
                _claim(operations, tasks, suppliers, result, row=other, supplier=site, earliest=now)
                heapq.heappush(events, (now, other))
            continue
        task = operations.task[row]
        if task == operations.stop[row]:
            for successor in operations.successors[row]:
                if successor >= 0:
                    operations.blockers[successor] -= 1
                    if not operations.blockers[successor]:
                        heapq.heappush(events, (now, successor))
            continue

        # The state.
        supply = tasks.supply[task]
        if supply != NO_SUPPLY and operations.claimed[row] < 0:
            earliest = now - tasks.lead[task]
            best = soonest(suppliers, supply, operations.home[row], earliest, lanes.columns)
            if best < 0:
                operations.since[row] = now
                waiting[supply].append(row)
                continue
            _claim(operations, tasks, suppliers, result, row=row, supplier=best, earliest=earliest)
        if result.ready[task] > now:
            if supply == SITE and tasks.team[task] > 1 and not waiting[SITE]:
                for site in _team_up(
                    operations, tasks, suppliers, result, row=row, now=now, columns=lanes.columns
                ):
                    heapq.heappush(events, (suppliers.free[site], ~site))
            heapq.heappush(events, (result.ready[task], row))
            continue

        # The route.
        supplier, work = operations.claimed[row], operations.work[row]
        count, length, end = 0, 0, now + tasks.rounds[task]
        if tasks.routed[task]:
            count = _ends(operations, suppliers, tasks, row, ends)
            length, later = find_route(lanes, ends, count, now)
            if not length:
                heapq.heappush(events, (later, row))
                continue

        # The task runs.
        result.start[task], result.length[task], result.offset[task] = now, length, len(routes)
        result.work[task] = suppliers.tiles[work] if work >= 0 else -1
        for tile in lanes.route[:length]:
            lanes.free[tile] = end
            result.traffic[tile] += end - now
            if keep_routes:
                routes.append(tile)
            if tasks.turning[task] and tile in (ends[count - 1, 0], ends[count - 1, 1]):
                result.borrowed[task] = tile
        if tasks.turning[task]:
            lanes.free[result.borrowed[task]] += tasks.turning[task]
            result.traffic[result.borrowed[task]] += tasks.turning[task]
        operations.task[row], operations.claimed[row] = task + 1, -1
        heapq.heappush(events, (end, row))

        # The next rung's state is begun where there is room, before it is known to be needed.
        if tasks.may_go_on[task] and not waiting[SITE]:
            for spare in idle_sites(suppliers, operations.home[row], now, lanes.columns)[:1]:
                result.spare[task] = suppliers.tiles[spare]
                if tasks.goes_on[task]:
                    _claim(
                        operations, tasks, suppliers, result, row=row, supplier=spare, earliest=now
                    )
                else:
                    suppliers.free[spare] = suppliers.ready[spare] = end

        # A site stays with a synthesized rotation from its first merge with the data to its second.
        if tasks.opens[task]:
            operations.work[row], operations.home[row] = supplier, suppliers.tiles[supplier]
            continue
        if work >= 0 and tasks.on_data[task]:
            operations.work[row], supplier, supply = -1, work, SITE
        if supplier < 0:
            continue
        free = end + tasks.turning[task]
        suppliers.taken[supplier], suppliers.free[supplier] = False, free
        suppliers.ready[supplier] = free + (tasks.making[task] if supply == FACTORY else 0)
        if waiting[supply]:
            other = _next_served(operations, suppliers, waiting[supply], supplier, lanes.columns)
            _claim(operations, tasks, suppliers, result, row=other, supplier=supplier, earliest=end)
            heapq.heappush(events, (end, other))
    return routes


@compiled
def _claim(
    operations: _Operations,
    tasks: Tasks,
    suppliers: Suppliers,
    result: Schedule,
    row: int,
    supplier: int,
    earliest: int,
) -> None:
    """Give ``supplier`` to the row's next task. A site begins that state from ``earliest`` on."""
    task = operations.task[row]
    operations.claimed[row], suppliers.taken[supplier] = supplier, True
    result.supplier[task] = suppliers.tiles[supplier]
    result.begun[task], result.ready[task] = suppliers.free[supplier], suppliers.ready[supplier]
    if tasks.supply[task] == SITE:
        result.begun[task] = max(result.begun[task], earliest)
        result.ready[task] = result.begun[task] + tasks.making[task]


@compiled
def _team_up(
    operations: _Operations,
    tasks: Tasks,
    suppliers: Suppliers,
    result: Schedule,
    row: int,
    now: int,
    columns: int,
) -> list[int]:
    """Share the attempts that the row's state still takes, and return the sites that will fail."""
    task = operations.task[row]
    now, attempt = max(now, result.begun[task]), tasks.attempt[task]
    helpers = idle_sites(suppliers, operations.home[row], now, columns)[: tasks.team[task] - 1]
    left = result.ready[task] - tasks.settling[task] - now
    if left <= 0 or not helpers:
        return helpers[:0]
    # The first site is partway through an attempt, so in each lap it finishes before the others.
    failures, partial = divmod(left - 1, attempt)
    team = helpers.copy()
    team.insert(0, operations.claimed[row])
    laps, winner = divmod(failures, len(team))
    verdict = now + laps * attempt + (attempt if winner else partial + 1)
    for k, site in enumerate(team):
        suppliers.taken[site], result.team[task, k] = True, suppliers.tiles[site]
        suppliers.free[site] = suppliers.ready[site] = verdict
    operations.claimed[row], result.supplier[task] = team.pop(winner), result.team[task, winner]
    result.joined[task], result.ready[task] = now, verdict + tasks.settling[task]
    return team


@compiled
def _ends(
    operations: _Operations, suppliers: Suppliers, tasks: Tasks, row: int, ends: Integers
) -> int:
    """Fill in the ports that the row's next route must join, and return how many there are."""
    count, task = 0, operations.task[row]
    work, supplier = operations.work[row], operations.claimed[row]
    if tasks.opens[task]:
        work, supplier = supplier, -1
    for port in operations.ports[row]:
        if tasks.on_data[task] and port >= 0:
            ends[count, 0] = ends[count, 1] = port
            count += 1
    if work >= 0:
        ends[count, 0] = ends[count, 1] = suppliers.ports[work, tasks.side[task]]
        count += 1
    if supplier >= 0:  # Its patch can be made either way round.
        ends[count, 0], ends[count, 1] = suppliers.ports[supplier, 0], suppliers.ports[supplier, 1]
        count += 1
    return count


@compiled
def _next_served(
    operations: _Operations, suppliers: Suppliers, queue: list[int], supplier: int, columns: int
) -> int:
    """Take from ``queue`` the row that has waited longest and is nearest to ``supplier``."""
    first, lowest = 0, np.inf
    for k, row in enumerate(queue):
        apart = tiles_apart(suppliers.tiles[supplier], operations.home[row], columns)
        score = operations.since[row] + _QUEUE_BIAS * suppliers.rounds_per_tile * apart
        if score < lowest:
            first, lowest = k, score
    return queue.pop(first)


_RUN = Tiered(_run, patience=40_000)
