"""The table and the rungs of each of a program's rotations."""

import warnings
from collections.abc import Iterable, Iterator
from functools import cached_property

from qiskit_transinj.costs.choice import Chooser
from qiskit_transinj.costs.options import Options
from qiskit_transinj.costs.rotations import gathered, unbound_source
from qiskit_transinj.gadgets.ladder import Rung
from qiskit_transinj.gadgets.source_table import SYNTHESIZED, SourceTable
from qiskit_transinj.gadgets.synthesis import Finish
from qiskit_transinj.reduction.program import Angle, Program, Rotation


class ProgramLadders:
    """A rotation that came as an ``InjectedRz`` keeps its table. The others get the chooser's.

    Attributes:
        groups: The rotations under the table that they came with, or under ``None``.
    """

    def __init__(self, program: Program, options: Options) -> None:
        self._program, self._chooser = program, Chooser(options)
        self.groups = gathered(program, self._chooser)

    def table(self, rotation: Rotation) -> SourceTable:
        """Return the table that the rotation's gate carries."""
        return rotation.table or self._chooser.table([rotation.angle])

    def rungs(self, rotation: Rotation) -> list[Rung | Finish]:
        """Return the rotation's ladder."""
        own, angle = rotation.table, rotation.angle
        if isinstance(angle, float):
            return self._bound[own][angle]
        table = self.groups[own].table
        return [Rung(0, angle * 2.0**k, unbound_source(table)) for k in range(table.rungs)]

    def all_rungs(self) -> Iterator[Rung]:
        """Yield the rungs of every rotation, but for those that Clifford+T finishes."""
        for step, _ in self._program.all_steps():
            if isinstance(step, Rotation):
                yield from (rung for rung in self.rungs(step) if isinstance(rung, Rung))

    @cached_property
    def _bound(self) -> dict[SourceTable | None, dict[Angle, list[Rung | Finish]]]:
        return {own: _rungs(each.table, each.angles.tolist()) for own, each in self.groups.items()}


def warn_of_kept_recipes(tables: Iterable[SourceTable | None], options: Options) -> None:
    """Warn if options that the user has set are not those of the gates in the input."""
    default = Options()
    for table in filter(None, tables):
        if table.listed:
            continue
        protocols = {getattr(source, "protocol", None) for source in table.sources}
        above = table.synthesis.above if table.synthesis else None
        differs = {
            "protocol": protocols != {options.protocol},
            "distance": table.distance != options.distance,
            "tolerance": table.rungs != options.rungs,
            "synthesize_above": above != options.synthesize_above,
        }
        given = (name for name in differs if getattr(options, name) != getattr(default, name))
        if ignored := [name for name in given if differs[name]]:
            warnings.warn(
                f"The circuit's InjectedRz gates keep their own {' and '.join(ignored)}. To choose "
                "again, compile the original circuit, or circuit.decompose('injected_rz*').",
                stacklevel=2,
            )


def _rungs(table: SourceTable, angles: list[float]) -> dict[Angle, list[Rung | Finish]]:
    ladders = table.ladders(angles)
    rungs: dict[Angle, list[Rung | Finish]] = {}
    for column, whole in enumerate(angles):
        rows = (part[:, column].tolist() for part in ladders[:3])
        rungs[whole] = [_rung(table, *row) for row in zip(*rows, strict=True) if any(row[:2])]
    return rungs


def _rung(table: SourceTable, quarters: int, angle: float, source: int) -> Rung | Finish:
    if table.synthesis and source == SYNTHESIZED:
        return Finish(quarters, table.synthesis.gates(angle), table.synthesis.factory)
    return Rung(quarters, angle, table.sources[source] if angle else None)
