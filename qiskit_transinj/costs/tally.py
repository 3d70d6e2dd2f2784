"""What a circuit's rotations cost, found without building their ladders."""

import math
from collections import defaultdict
from collections.abc import Collection
from dataclasses import replace
from functools import lru_cache

import numpy as np

from qiskit_transinj.costs.options import Options
from qiskit_transinj.costs.report import SEQUENCES, CostReport, ProtocolCost
from qiskit_transinj.costs.rotations import Rotations, unbound_source
from qiskit_transinj.gadgets.ladder import T_ANGLE
from qiskit_transinj.gadgets.source import Source
from qiskit_transinj.gadgets.source_table import SYNTHESIZED, SourceTable
from qiskit_transinj.gadgets.synthesis import Synthesis
from qiskit_transinj.reduction.program import Branching, Program, known_passes
from qiskit_transinj.resolver.states import Floats
from qiskit_transinj.simulation.logical.ladder import (
    MARGIN,
    RungErrors,
    ladder_losses,
    rung_errors,
    state_errors,
)

# Clifford+T costs about the same at almost every angle, so this stands in for an unbound one.
_TYPICAL_ANGLE = 0.4
_TRIAL_ANGLES = np.linspace(0.01, T_ANGLE - 0.001, 60)


def cost_of(program: Program, groups: Collection[Rotations], options: Options) -> CostReport:
    """Return the report on a reduced circuit, whose rotations are ``groups``."""
    tally = _Tally(options)
    counts: dict[float, float] = defaultdict(float)
    for group in groups:
        tally.add_ladders(group.table, group.angles, group.counts)
        for angle, count in zip(group.angles.tolist(), group.counts.tolist(), strict=True):
            counts[angle] += count
        if group.unbound:
            tally.add_unbound(group.table, group.unbound)
            counts[_TYPICAL_ANGLE] += group.unbound
    totals = sum(tally.parts.values(), np.zeros(6))
    rotations, injections, attempts, qubit_rounds, error, failure = totals.tolist()
    return CostReport(
        rotations=round(rotations),
        injections=injections,
        attempts=attempts,
        qubit_rounds=qubit_rounds,
        error=error + tally.truncation,
        truncation=tally.truncation,
        failure=min(failure, 1.0),
        unbounded_loops=_unbounded_loops(program),
        by_protocol={
            name: ProtocolCost(round(row[0]), *row[1:5].tolist())
            for name, row in tally.parts.items()
        },
        _angles=dict(counts),
        _options=options,
    )


class _Tally:
    """Sums the fields of ``ProtocolCost``, and then the failure, under each recipe's name."""

    def __init__(self, options: Options) -> None:
        self._options = options
        self.parts: dict[str, Floats] = defaultdict(lambda: np.zeros(6))
        self.truncation = 0.0

    def add_ladders(self, table: SourceTable, angles: Floats, counts: Floats) -> None:
        """Add the ladders of bound angles."""
        if table.synthesis and self._options.level == "logical":
            table = replace(table, synthesis=table.synthesis.written_out())
        for part in rung_errors(table, self._options.assumed_noise, angles):
            self._require_acceptance(part)
            weights, sources = counts[part.columns], part.ladders.sources
            uses = np.outer(0.5 ** np.arange(len(sources)), weights)
            errors = weights * abs(part.losses) / 2
            # A ladder that runs out lacks an Rz, which is |sin(angle/2)| from the identity.
            self.truncation += float(uses[-1] @ abs(np.sin(part.ladders.missed / 2)))
            for index in np.flatnonzero(np.bincount(sources[sources >= 0])):
                own = sources == index
                self._add_states(
                    table.sources[index],
                    rotations=weights @ own[0],
                    uses=uses[own],
                    acceptance=part.acceptance[own],
                    error=errors[own].sum(),
                )
            if table.synthesis and (own := sources == SYNTHESIZED).any():
                self._add_sequences(
                    table.synthesis,
                    rotations=weights @ own[0],
                    states=uses[own] @ table.synthesis.t_counts(part.ladders.angles[own]),
                    error=errors[own].sum(),
                )

    def add_unbound(self, table: SourceTable, count: int) -> None:
        """Add rotations whose angle is unknown, as if it were the worst."""
        noise = self._options.assumed_noise
        if self._options.level == "gate" and not table.listed:
            worst = abs(ladder_losses(table, noise, _TRIAL_ANGLES)).argmax()
            self.add_ladders(table, _TRIAL_ANGLES[[worst]], np.array([count]))
            return
        source, run_out = unbound_source(table), 0.5**table.rungs
        states = state_errors(source, noise, np.linspace(0, math.pi, 181))
        uses = 2 * count * (1 - run_out)
        self._add_states(
            source,
            rotations=count,
            uses=np.array([uses]),
            acceptance=np.array([states.acceptance.min()]),
            error=uses * states.infidelity.max(),
        )
        self.truncation += count * run_out

    def _add_states(
        self, source: Source, *, rotations: float, uses: Floats, acceptance: Floats, error: float
    ) -> None:
        limit = self._options.attempts if self._options.level in ("patch", "encoded") else None
        if limit:
            attempts = float(uses @ np.polyval(np.ones(limit), 1 - acceptance))
            failure = float(uses @ (1 - acceptance) ** limit)
        else:
            with np.errstate(divide="ignore", over="ignore"):
                attempts, failure = float((uses / acceptance).sum()), 0.0
        qubit_rounds = attempts * _qubit_rounds(source)
        row = rotations, uses.sum(), attempts, qubit_rounds, MARGIN * error, failure
        self.parts[source.name] += row

    def _add_sequences(
        self, synthesis: Synthesis, *, rotations: float, states: float, error: float
    ) -> None:
        factory = synthesis.factory
        attempts, qubit_rounds = states * factory.attempts, states * factory.qubit_rounds
        row = rotations, states, attempts, qubit_rounds, MARGIN * error, 0.0
        self.parts[f"{SEQUENCES} ({factory.name})"] += row

    def _require_acceptance(self, part: RungErrors) -> None:
        floor, worst = self._options.min_acceptance, part.acceptance.argmin()
        if floor is not None and part.acceptance.flat[worst] < floor:
            raise ValueError(
                f"min_acceptance is {floor}, but the best protocol for the angle "
                f"{part.ladders.angles.flat[worst]:.3g} has {part.acceptance.flat[worst]:.3g} "
                "under this noise: lower it."
            )


@lru_cache(maxsize=128)
def _qubit_rounds(source: Source) -> int:
    """Return the cost of one attempt, which is the same at every angle."""
    return source(T_ANGLE).qubit_rounds


def _unbounded_loops(program: Program) -> int:
    return sum(
        step.operation.name in ("while_loop", "for_loop")
        and known_passes(step.operation) is None
        and any(step.blocks[0].rotations())
        for step, _ in program.all_steps()
        if isinstance(step, Branching)
    )
