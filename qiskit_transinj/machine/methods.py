"""The ways to make a program's rotations at one distance, and what each asks of the machine."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from qiskit_transinj.costs.choice import Chooser
from qiskit_transinj.costs.clifford_t import mixed_fallback_t_count, synthesis_for
from qiskit_transinj.costs.options import Options
from qiskit_transinj.factories.sources import TSource, t_sources
from qiskit_transinj.gadgets.ladder import T_ANGLE
from qiskit_transinj.gadgets.source_table import rung_angles
from qiskit_transinj.gadgets.synthesis import Synthesis
from qiskit_transinj.machine.scheduling.products import Kind
from qiskit_transinj.machine.scheduling.tasks import LadderWork
from qiskit_transinj.machine.scheduling.workload import Integers, Workload
from qiskit_transinj.resolver.states import Floats
from qiskit_transinj.simulation.logical.ladder import MARGIN, MAX_EXACT, rung_errors

# A state that is kept less often than this cannot be waited for.
LEAST_ACCEPTANCE = 1e-7


class Angles(NamedTuple):
    """A program's angles, rising, and how often each runs. An angle serves up to its ``top``."""

    values: Floats
    counts: Floats
    tops: Floats

    def columns(self, workload: Workload) -> Integers:
        """Return the angle that stands for each row's."""
        return np.minimum(self.tops.searchsorted(workload.values), len(self.tops) - 1)


def angles_of(workload: Workload) -> Angles:
    """Return the distinct angles, or if there are thousands, one from each band of them."""
    rotates = workload.kinds == Kind.ROTATION
    if not rotates.any():
        return Angles(np.array([T_ANGLE]), np.zeros(1), np.array([T_ANGLE]))
    values, inverse = np.unique(workload.values[rotates], return_inverse=True)
    counts = np.bincount(inverse, workload.weights[rotates]).astype(float)
    if len(values) <= MAX_EXACT:
        return Angles(values, counts, values)
    # Time goes by the count and the error by the angle, so the bands are narrow in both.
    done = np.cumsum(counts / counts.sum() + counts * values / (counts @ values))
    bands = np.where(values == T_ANGLE, MAX_EXACT, (done * (MAX_EXACT / 2 - 2)).astype(int))
    firsts = np.flatnonzero(np.diff(bands, prepend=-1))
    lasts = np.append(firsts[1:], len(values)) - 1
    totals = np.add.reduceat(counts, firsts)
    means = np.add.reduceat(counts * values, firsts) / totals
    return Angles(means.clip(values[firsts], values[lasts]), totals, values[lasts])


@dataclass(frozen=True, kw_only=True, eq=False)
class Injected:
    """The injected part of each angle's ladder.

    Attributes:
        counts: How often each angle runs.
        ladders: The rungs, with no T gates.
        errors: What each rung's state adds to its ladder's error.
        truncation: What running out adds.
        options: The pass's options that chose the recipes.
    """

    counts: Floats
    ladders: LadderWork
    errors: Floats
    truncation: Floats
    options: dict[str, Any]

    def below(self, above: float) -> Self:
        """Return the ladders as far as their first rung that is larger than ``above``."""
        large = np.logical_or.accumulate(abs(self.ladders.angles) > above)
        injected = np.minimum(self.ladders.injected, (~large).sum(axis=0))
        return replace(self, ladders=replace(self.ladders, injected=injected))

    @cached_property
    def rest(self) -> tuple[Floats, Floats]:
        """The angle that each ladder leaves to Clifford+T, or 0, and how often it comes to that."""
        injected = self.ladders.injected
        angles = self.ladders.angles[injected, np.arange(len(injected))]
        return angles, self.counts * 0.5**injected * (angles != 0)

    @cached_property
    def uses(self) -> Floats:
        """How many states each rung spends."""
        rungs = np.arange(len(self.errors))[:, None]
        return (rungs < self.ladders.injected) * 0.5**rungs * self.counts

    @cached_property
    def states(self) -> float:
        """The number of states."""
        return float(self.uses.sum())

    @cached_property
    def making(self) -> float:
        """The rounds of all attempts."""
        acceptance = np.maximum(self.ladders.acceptance, 1e-100)
        rounds = self.ladders.attempt / acceptance + self.ladders.settling
        return float(np.sum(self.uses * rounds))

    @cached_property
    def acceptance(self) -> float:
        """The lowest acceptance of any state."""
        return float(self.ladders.acceptance[self.uses > 0].min(initial=1))

    @cached_property
    def error(self) -> float:
        """The error of the states, as the cost report has it."""
        errors = np.sum(self.errors * (self.uses > 0), axis=0)
        return float(self.counts @ (errors + self.truncation * (self.rest[0] == 0)))


def free_states(angles: Angles, options: Options) -> Injected:
    """Return the ladders as they would be if states took no time and had no error."""
    quarters, rests, _ = rung_angles(angles.values, options.rungs, None)
    ladders = LadderWork(
        angles=rests,
        quarters=quarters % 2 == 1,
        acceptance=np.ones_like(rests),
        attempt=np.zeros(rests.shape, dtype=int),
        settling=np.zeros(rests.shape, dtype=int),
        injected=np.count_nonzero(rests, axis=0),
        t_counts=np.zeros(len(angles.values)),
    )
    errors = np.zeros_like(rests)
    return Injected(
        counts=angles.counts, ladders=ladders, errors=errors, truncation=errors[0], options={}
    )


def injected_states(angles: Angles, options: Options, **chosen: Any) -> Injected:
    """Return the ladders with the recipes that the pass takes, given the ``chosen`` options too."""
    options = replace(options, synthesize_above=None, t_source=None, **chosen)
    table, free = Chooser(options).table(angles.values), free_states(angles, options)
    parts = list(rung_errors(table, options.assumed_noise, angles.values))
    injections = [source(T_ANGLE) for source in table.sources]
    rounds = np.array([(made.recipe.selection_rounds, made.num_rounds) for made in injections])
    verdict, whole = rounds.T[:, np.hstack([part.ladders.sources for part in parts]).clip(0)]
    ladders = replace(
        free.ladders,
        acceptance=np.hstack([part.acceptance for part in parts]),
        attempt=verdict,
        settling=whole - verdict,
    )
    return Injected(
        counts=angles.counts,
        ladders=ladders,
        errors=MARGIN * abs(np.hstack([part.losses for part in parts])) / 2,
        truncation=abs(np.hstack([part.truncation for part in parts])) / 2,
        options=chosen,
    )


@dataclass(frozen=True, eq=False)
class RzMethod:
    """One way to make all the rotations: what is injected, and what finishes the rest."""

    injected: Injected
    synthesis: Synthesis | None = None
    source: TSource | None = None

    @cached_property
    def t_counts(self) -> Floats:
        """The mean T gates that finish each angle's ladder, if it comes to that."""
        angles, _ = self.injected.rest
        return self.synthesis.t_counts(angles) if self.synthesis else np.zeros(len(angles))

    @cached_property
    def t_count(self) -> float:
        """The mean number of T gates."""
        return float(self.injected.rest[1] @ self.t_counts)

    @cached_property
    def sequences(self) -> float:
        """The mean number of synthesized rotations."""
        return float(self.injected.rest[1] @ (self.t_counts > 1))

    @property
    def merges(self) -> float:
        """The mean number of merges: one for each state, and two for each sequence."""
        return self.injected.states + self.t_count + 2 * self.sequences

    @property
    def omitted(self) -> float:
        """The mean number of rotations that are so small that their sequence is empty."""
        return float(self.injected.rest[1] @ (self.t_counts == 0))

    @cached_property
    def errors(self) -> dict[str, float]:
        """The errors that no schedule changes."""
        angles, counts = self.injected.rest
        return {
            "states": self.injected.error,
            "t_states": self.t_count * self.source.error if self.source else 0.0,
            "synthesis": float(counts @ self.synthesis.errors(angles)) if self.synthesis else 0.0,
        }

    @property
    def error(self) -> float:
        """The sum of ``errors``."""
        return sum(self.errors.values())

    @property
    def options(self) -> dict[str, Any]:
        """The options with which the pass makes rotations this way."""
        if not self.synthesis:
            return self.injected.options
        return self.injected.options | {
            "synthesize_above": self.synthesis.above,
            "synthesis_error": 2 * self.synthesis.error,
            "t_source": self.synthesis.factory.name,
        }


def finished_by(injected: Injected, options: Options) -> RzMethod:
    """Return the method of the pass itself, which finishes large rungs only if it is told to."""
    if (synthesis := synthesis_for(options)) is None:
        return RzMethod(injected)
    offered = {source.name: source for source in t_sources(options.assumed_noise, options.distance)}
    return RzMethod(injected.below(synthesis.above), synthesis, offered[synthesis.factory.name])


def factories(options: Options) -> Iterator[tuple[Synthesis, TSource]]:
    """Yield each source of T states at this distance, with a synthesis that draws on it."""
    for source in t_sources(options.assumed_noise, options.distance):
        named = replace(options, synthesize_above=0.0, t_source=source.name)
        if source.error < 0.5 and (synthesis := synthesis_for(named)):
            yield synthesis, source


def adjusted(synthesis: Synthesis, *, above: float, error: float) -> Synthesis:
    """Return ``synthesis`` for rungs larger than ``above``, with sequences of this ``error``."""
    return replace(synthesis, above=above, error=error, t_count=mixed_fallback_t_count(error))
