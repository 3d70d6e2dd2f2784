"""Checks a schedule against the rules of the machine. It imports nothing from the package.

It reads the grid, the list of tasks, and when and where each ran. It works out for itself which
tiles touch: a patch's Z sides are above and below it, and its X sides are left and right.
"""

from collections import defaultdict
from itertools import pairwise

LANE, DATA, SITE, FACTORY = 1, 2, 3, 4
LETTER_X, LETTER_Z = 1, 2
PLAIN, RUNG, T, OPEN, SEQUENCE, CLOSE = range(6)
CONTROLLED, S, SYNC = 1, 3, 7


def violations(machine):
    """Return every broken rule, as text that starts with `tile`, `route`, `state` or `order`."""
    grid = {
        (row, column): int(tile)
        for row, line in enumerate(machine.plan.tiles)
        for column, tile in enumerate(line)
    }
    tasks = list(_tasks(machine))
    seats = {tile for task in tasks for tile, _ in task["data"]}
    found = [f"tile {tile} is no data patch" for tile in seats if grid[tile] != DATA]
    if len(set(machine.plan.data.tolist())) < len(machine.workload.qubits):
        found.append("tile shared by two qubits")
    for check in _routes, _states, _overlaps, _order:
        found += check(tasks, grid)
    return found


def _tasks(machine):
    workload, tasks, ran, seats = (
        machine.workload,
        machine.tasks,
        machine.schedule,
        machine.plan.data,
    )

    def at(number):
        return divmod(int(number), machine.plan.tiles.shape[1]) if number >= 0 else None

    for k, row in enumerate(tasks.row.tolist()):
        patches = [patch for patch in workload.patches[row].tolist() if patch >= 0]
        operands = zip(patches, workload.letters[row].tolist(), strict=False)
        yield {
            "number": k,
            "row": row,
            "kind": workload.kinds[row],
            "step": tasks.role[k],
            "patches": patches,
            "data": [(at(seats[p]), letter) for p, letter in operands if p < len(seats)],
            "start": ran.start[k],
            "end": ran.start[k] + tasks.rounds[k],
            "turning": tasks.turning[k],
            "borrowed": at(ran.borrowed[k]),
            "making": tasks.making[k],
            "attempt": tasks.attempt[k],
            "settling": tasks.settling[k],
            "begun": ran.begun[k],
            "team": {
                at(tile): ran.joined[k] if place else ran.begun[k]
                for place, tile in enumerate(ran.team[k])
                if tile >= 0
            },
            "ready": ran.ready[k],
            "supplier": at(ran.supplier[k]),
            "work": at(ran.work[k]),
            "spare": at(ran.spare[k]),
            "route": [at(tile) for tile in ran.routes[ran.offset[k] :][: ran.length[k]]],
        }


def _beside(tile, letter=None):
    row, column = tile
    z_sides, x_sides = (
        {(row - 1, column), (row + 1, column)},
        {(row, column - 1), (row, column + 1)},
    )
    return {LETTER_X: x_sides, LETTER_Z: z_sides, None: x_sides | z_sides}[letter]


def _routes(tasks, grid):
    letter = LETTER_Z
    for task in tasks:
        name, route = f"route of task {task['number']}", set(task["route"])
        if task["step"] == PLAIN and task["kind"] not in (CONTROLLED, S):
            continue
        if any(grid[tile] != LANE for tile in route):
            yield f"{name} leaves the lanes"
        reached = set(task["route"][:1])
        while more := {near for tile in reached for near in _beside(tile)} & route - reached:
            reached |= more
        if reached != route:
            yield f"{name} is in pieces"
        # The T gates of a sequence turn about Z and X by turns. The data merge with a Z side.
        letter = LETTER_X + LETTER_Z - letter if task["step"] == SEQUENCE else LETTER_Z
        ends = [] if task["step"] == SEQUENCE else list(task["data"])
        if task["step"] in (SEQUENCE, CLOSE):
            ends.append((task["work"], letter))
        if task["step"] in (RUNG, T, OPEN, SEQUENCE):
            ends.append((task["supplier"], LETTER_Z if task["step"] == OPEN else None))
        for tile, side in ends:
            if tile is None or not route & _beside(tile, side):
                yield f"{name} misses the side {side} of {tile}"


def _states(tasks, grid):
    for task in tasks:
        wanted = {RUNG: SITE, OPEN: SITE, T: FACTORY, SEQUENCE: FACTORY}.get(task["step"])
        if wanted is None:
            continue
        if grid.get(task["supplier"]) != wanted:
            yield f"state of task {task['number']} comes from the wrong tile"
        making = task["making"] if wanted == SITE else 1
        if task["team"]:
            yield from _shared_attempts(task, grid)
            making = 1
        if not 0 <= task["begun"] <= task["ready"] - making <= task["start"] - making:
            yield f"state of task {task['number']} is spent before it is made"


def _shared_attempts(task, grid):
    """The attempt that is kept is the supplier's, and all that were drawn have ended by then."""
    verdict, length = task["ready"] - task["settling"], task["attempt"]
    ends = [
        (end, tile)
        for tile, begun in task["team"].items()
        for end in range(begun + length, verdict + 1, length)
    ]
    drawn = (task["making"] - task["settling"]) // length
    earlier = sum(end < verdict for end, _ in ends)
    if (verdict, task["supplier"]) not in ends or not earlier < drawn <= len(ends):
        yield f"state of task {task['number']} is not the last of its {drawn} attempts"
    if any(grid[tile] != SITE for tile in task["team"]):
        yield f"state of task {task['number']} is tried on the wrong tile"


def _overlaps(tasks, grid):
    held, opened = defaultdict(list), {}
    for task, following in zip(tasks, [*tasks[1:], None], strict=True):
        span, done = (task["start"], task["end"]), task["end"] + task["turning"]
        for tile in task["route"] + [tile for tile, _ in task["data"]]:
            held[tile].append(span)
        if task["turning"]:
            held[task["borrowed"]].append((task["end"], done))
            if task["borrowed"] not in _beside(task["supplier"]).intersection(task["route"]):
                yield f"tile {task['borrowed']} is not where task {task['number']} was merged"
        if task["step"] == OPEN:
            opened[task["row"]] = task["supplier"], task["begun"]
        elif task["supplier"]:
            for tile, begun in (task["team"] or {task["supplier"]: task["begun"]}).items():
                verdict = task["ready"] - task["settling"]
                held[tile].append((begun, done if tile == task["supplier"] else verdict))
        if task["work"] and task["work"] != opened[task["row"]][0]:
            yield f"tile {task['work']} was not opened for task {task['number']}"
        if task["step"] == CLOSE:
            held[task["work"]].append((opened[task["row"]][1], done))
        # A state that was begun for a rung that never came holds its site all the same.
        if task["spare"] and (following is None or following["row"] != task["row"]):
            held[task["spare"]].append(span)
    for tile, spans in held.items():
        for (_, end), (start, _) in pairwise(sorted(spans)):
            if start < end:
                yield f"tile {tile} ({grid[tile]}) is used twice in round {start}"


def _order(tasks, _):
    free = defaultdict(int)
    for task in sorted(tasks, key=lambda task: (task["row"], task["number"])):
        for patch in task["patches"]:
            if task["start"] < free[patch]:
                yield f"order: task {task['number']} starts before patch {patch} is done"
            free[patch] = task["end"]
