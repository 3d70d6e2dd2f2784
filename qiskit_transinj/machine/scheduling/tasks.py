"""One random draw of a workload: the merges of each operation, and how long each state takes.

A rung of a ladder is one merge with a site's state, and a T gate is one merge with a factory's. If
an S is then owed, it is applied to the spent patch before its readout, so the data do not wait.

A synthesized rotation takes a site to work on. A merge copies the rotation's product onto it, its
T gates turn it about X and Z by turns, and a second merge is the check of the fallback method.
"""

from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qiskit_transinj.machine.scheduling.products import Kind
from qiskit_transinj.machine.scheduling.workload import Integers, Workload
from qiskit_transinj.resolver.states import Floats

Flags = NDArray[np.bool_]

SITE, FACTORY, NO_SUPPLY = 0, 1, -1
# A ladder's first state is begun this many mean making times before it is due, if a site is free.
_LEAD = 2
# At most so many sites make attempts at one state, and no more than it takes on average.
MAX_TEAM = 6


class Role(IntEnum):
    """What a task is. A ``PLAIN`` one is a whole operation that spends no state."""

    PLAIN = 0
    RUNG = 1
    T = 2
    OPEN = 3
    SEQUENCE = 4
    CLOSE = 5


@dataclass(frozen=True, kw_only=True)
class LadderWork:
    """What the machine does for each angle. Row j of a matrix is rung j, and a column is an angle.

    Attributes:
        angles: What each rung turns by.
        quarters: Whether it first needs a quarter turn.
        acceptance: The share of its attempts that are kept.
        attempt: The rounds until one is kept or discarded.
        settling: The further rounds of the one that is kept.
        injected: For each angle, how many rungs are injected if none of them settles it.
        t_counts: The mean T gates that then finish it: 0 for none, and 1 for a T gate.
    """

    angles: Floats
    quarters: Flags
    acceptance: Floats
    attempt: Integers
    settling: Integers
    injected: Integers
    t_counts: Floats


class Durations(NamedTuple):
    """How many rounds things take.

    Attributes:
        plain: Each ``Kind`` that spends no state.
        merge: A merge.
        turn: An S on a spent patch.
        factory: A factory's mean for one state.
        factory_attempts: How many attempts that mean is made of.
    """

    plain: Integers
    merge: int
    turn: int
    factory: float = 1.0
    factory_attempts: float = 1.0


class Tasks(NamedTuple):
    """The tasks of each operation in turn.

    Attributes:
        row: Its operation in the workload.
        role: Its ``Role``.
        rounds: How long it runs.
        supply: ``SITE``, ``FACTORY`` or ``NO_SUPPLY``: where its state comes from.
        making: The rounds of all attempts at that state. For a factory, at its next one.
        attempt: The rounds of one of a site's attempts, until it is kept or discarded.
        settling: The further rounds of the one that is kept.
        team: How many sites may make those attempts side by side.
        lead: How long before the task is due a site may begin it.
        turning: The rounds of the S that the spent patch then takes, if any. It borrows the lane
            tile through which the patch was merged.
        negation: What a wrong outcome costs: sin² of the angle that it negates.
        on_data: Whether it acts on the operation's patches.
        routed: Whether it needs lane tiles.
        side: The side of the work site that it touches: 0 for X, and 1 for Z.
        opens: Whether its site stays on as the work site.
        may_go_on: Whether another injected rung may follow.
        goes_on: Whether one does.
    """

    row: Integers
    role: Integers
    rounds: Integers
    supply: Integers
    making: Integers
    attempt: Integers
    settling: Integers
    team: Integers
    lead: Integers
    turning: Integers
    negation: Floats
    on_data: Flags
    routed: Flags
    side: Integers
    opens: Flags
    may_go_on: Flags
    goes_on: Flags


def draw_tasks(
    workload: Workload,
    ladders: LadderWork,
    columns: Integers,
    durations: Durations,
    rng: np.random.Generator,
) -> Tasks:
    """Return the tasks of one draw. ``columns`` has each row's column in ``ladders``."""
    rotates = workload.kinds == Kind.ROTATION
    # Stratified draws give the ladders their true mean length, even if there are few.
    chances = (rng.permutation(rotates.sum()) + rng.random()) / max(rotates.sum(), 1)
    needed = np.zeros(len(workload), dtype=int)
    needed[rotates] = np.floor(1 - np.log2(1 - chances))
    injected = np.minimum(needed, ladders.injected[columns])
    mean = np.where(needed > injected, ladders.t_counts[columns], 0)
    t_gates = (mean + rng.random(len(workload))).astype(int)
    counts = np.maximum(injected + t_gates + 2 * (mean > 1), 1)

    row = np.repeat(np.arange(len(workload)), counts)
    index = np.arange(len(row)) - (counts.cumsum() - counts)[row]
    past, last = index - injected[row], index == counts[row] - 1
    role = np.select(
        [past < 0, mean[row] == 0, mean[row] == 1, past == 0, last],
        [Role.RUNG, Role.PLAIN, Role.T, Role.OPEN, Role.CLOSE],
        Role.SEQUENCE,
    )
    is_rung, from_factory = role == Role.RUNG, (role == Role.T) | (role == Role.SEQUENCE)
    rung, column = np.where(is_rung, index, 0), columns[row]

    acceptance = np.where(is_rung, ladders.acceptance[rung, column], 1.0)
    attempt = np.where(is_rung, ladders.attempt[rung, column], 1.0)
    settling = is_rung * ladders.settling[rung, column]
    acceptance[from_factory] = 1 / max(durations.factory_attempts, 1)
    attempt[from_factory] = durations.factory * acceptance[from_factory]

    fails = needed[row] > index + 1
    owed = (workload.quarters[row] & (index == 0)) ^ (fails & ladders.quarters[rung + 1, column])
    turns = np.where(from_factory, rng.random(len(row)) < 0.5, is_rung & owed)
    # A rotation that is too small to make leaves only its quarter turn, if it has one.
    kinds = np.where(rotates & workload.quarters, Kind.S, workload.kinds)[row]
    plain = np.where(kinds == Kind.DELAY, workload.values[row], durations.plain[kinds])
    may_go_on = is_rung & (index + 1 < ladders.injected[column])
    return Tasks(
        row=row,
        role=role,
        rounds=np.where(role == Role.PLAIN, plain, durations.merge).astype(int),
        supply=np.select([from_factory, is_rung | (role == Role.OPEN)], [FACTORY, SITE], NO_SUPPLY),
        making=np.maximum(np.rint(attempt * rng.geometric(acceptance)), 1).astype(int) + settling,
        attempt=attempt.astype(int),
        settling=settling,
        team=np.where(is_rung, np.rint(1 / acceptance).clip(1, MAX_TEAM), 1).astype(int),
        lead=np.where(index == 0, np.ceil(_LEAD * attempt / acceptance) + settling, 0).astype(int),
        turning=turns * durations.turn,
        negation=np.select(
            [is_rung, from_factory], [np.sin(ladders.angles[rung, column]) ** 2, 0.5], 1.0
        ),
        on_data=role != Role.SEQUENCE,
        routed=(role != Role.PLAIN) | (kinds == Kind.CONTROLLED) | (kinds == Kind.S),
        side=np.where(role == Role.SEQUENCE, (past + 1) % 2, 1),
        opens=role == Role.OPEN,
        may_go_on=may_go_on,
        goes_on=may_go_on & fails,
    )
