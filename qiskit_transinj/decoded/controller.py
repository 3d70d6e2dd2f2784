"""The machine's classical side: what each shot does next, from what has been decoded so far."""

from collections.abc import Iterable, Sequence

import numpy as np

from qiskit_transinj.decoded.cohort import Cohort
from qiskit_transinj.decoded.conditions import Condition
from qiskit_transinj.decoded.instructions import Command, Instruction, Ladder, Loop, Switch
from qiskit_transinj.decoded.supply import Supply
from qiskit_transinj.gadgets.circuits.blocks import JUMPS
from qiskit_transinj.gadgets.ladder import QUARTER_TURNS

MAX_PASSES = 10_000

Cohorts = list[Cohort]


class Controller:
    """Takes cohorts through instructions, parting them where they branch and joining them after.

    Args:
        made_ahead: Whether a resource state is ready when it is needed. If not, the patches wait
            through each of its attempts.
        outcomes: What the first teleportations of a single branch are to be taken for: 1 if
            negated. The others fall as they may.
    """

    def __init__(self, *, made_ahead: bool, outcomes: Iterable[bool] = ()) -> None:
        self._made_ahead = made_ahead
        self._outcomes = iter(outcomes)
        self._jumped: dict[str, Cohorts] = {}  # Out of the innermost loop's body, by each jump.

    def run(self, instructions: Sequence[Instruction], cohorts: Cohorts) -> Cohorts:
        """Return the shots that reach the end of ``instructions``."""
        for instruction in instructions:
            if not cohorts:
                break
            if isinstance(instruction, Command):
                cohorts = self._command(instruction, cohorts)
            elif isinstance(instruction, Ladder):
                cohorts = self._ladder(instruction, cohorts)
            elif isinstance(instruction, Switch):
                cohorts = self._switch(instruction, cohorts)
            else:
                cohorts = self._loop(instruction, cohorts)
            cohorts = Cohort.merged(cohorts)
        return cohorts

    def _command(self, command: Command, cohorts: Cohorts) -> Cohorts:
        if command.name in JUMPS:
            self._jumped[command.name] += cohorts
            return []
        for cohort in cohorts:
            cohort.apply(*command)
        return cohorts

    def _ladder(self, ladder: Ladder, owing: Cohorts) -> Cohorts:
        patch = ladder.patch
        done: Cohorts = []
        rungs = (column[:, 0].tolist() for column in ladder.table.ladders([ladder.angle])[:3])
        for quarters, angle, source in zip(*rungs, strict=True):
            if quarters % 4:
                self._command(Command(QUARTER_TURNS[quarters % 4], (patch,)), owing)
            if not (angle and owing):
                break
            supply = owing[0].hardware.supply(ladder.table.sources[source], angle)
            ready, owing = self._supplied(supply, Cohort.merged(owing)), []
            forced = next(self._outcomes, None)
            for cohort in ready:
                negated, needs_s = cohort.teleport(patch, supply, forced)
                with_s, without = cohort.split(needs_s)
                self._command(Command("s", (patch,)), with_s)
                for parts, rows in (with_s, needs_s), (without, ~needs_s):
                    for part in parts:
                        wrong, right = part.split(negated[rows])
                        owing, done = owing + wrong, done + right
        return done + owing

    def _supplied(self, supply: Supply, cohorts: Cohorts) -> Cohorts:
        """Return the cohorts once each shot has had an accepted attempt."""
        if self._made_ahead:
            return cohorts
        injection = supply.injection
        until_verdict = injection.recipe.selection_rounds
        ready: Cohorts = []
        for _ in range(MAX_PASSES):
            trying, cohorts = Cohort.merged(cohorts), []
            for cohort in trying:
                cohort.wait(until_verdict)
                accepted, discarded = cohort.split(supply.successes(len(cohort), cohort.rng))
                ready, cohorts = ready + accepted, cohorts + discarded
            if not cohorts:
                ready = Cohort.merged(ready)
                for cohort in ready:
                    cohort.wait(injection.num_rounds - until_verdict)
                return ready
        raise ValueError(
            f"{injection!r:.120} was discarded {MAX_PASSES} times in a row: lower the "
            "noise, or use made_ahead=True."
        )

    def _switch(self, switch: Switch, cohorts: Cohorts) -> Cohorts:
        done: Cohorts = []
        for values, block in switch.cases:
            taken, cohorts = _parted(cohorts, switch.target, values)
            done += self.run(block, taken)
        return done + cohorts

    def _loop(self, loop: Loop, cohorts: Cohorts) -> Cohorts:
        outer, done = self._jumped, []
        for _ in range(loop.limit if isinstance(loop.limit, int) else MAX_PASSES + 1):
            if isinstance(loop.limit, Condition):
                cohorts, ended = _parted(cohorts, loop.limit, (1,))
                done += ended
            if not cohorts:
                break
            self._jumped = jumped = {"break_loop": done, "continue_loop": []}
            cohorts = Cohort.merged(self.run(loop.body, cohorts) + jumped["continue_loop"])
        if cohorts and isinstance(loop.limit, Condition):
            raise ValueError(f"A while loop has made {MAX_PASSES} passes: let it end sooner.")
        self._jumped = outer
        return done + cohorts


def _parted(
    cohorts: Cohorts, target: Condition, values: tuple[int, ...] | None
) -> tuple[Cohorts, Cohorts]:
    """Return the shots in which ``target`` has one of ``values``, and the others."""
    if values is None:
        return cohorts, []
    taken, others = [], []
    for cohort in cohorts:
        cohort.await_bits()
        matching, rest = cohort.split(np.array([v in values for v in target.values(cohort.bits)]))
        taken += matching
        others += rest
    return Cohort.merged(taken), Cohort.merged(others)
