"""Which source makes a rung of any angle: all that a rotation needs to know its ladder."""

import base64
import json
import zlib
from dataclasses import asdict, dataclass, field
from functools import cached_property, lru_cache
from itertools import islice, pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qiskit_transinj.arguments import real_number, whole_number
from qiskit_transinj.gadgets.ladder import MAX_RUNGS, T_ANGLE, climb, split_angles
from qiskit_transinj.gadgets.source import NamedSource, Source, source_from_json, source_to_json
from qiskit_transinj.gadgets.synthesis import Factory, Synthesis
from qiskit_transinj.resolver.states import Floats

FORMAT_VERSION = 1
# In place of a source's index: nothing is teleported, or Clifford+T finishes the ladder.
NO_SOURCE, SYNTHESIZED = -1, -2
_MAX_TEXT = 2**26


class Ladders(NamedTuple):
    """Ladders side by side: row j is rung j, reached with the chance 2^−j, and column k is angle k.

    Attributes:
        quarters: The quarter turns that a rung applies first.
        angles: What it then teleports or synthesizes, from −π/4 to π/4. 0 once the ladder is over.
        sources: An index into the table's sources, or ``NO_SOURCE``, or ``SYNTHESIZED``.
        missed: For each ladder, the angle that is still owed if it runs out.
    """

    quarters: NDArray[np.int8]
    angles: Floats
    sources: NDArray[np.intp]
    missed: Floats


@dataclass(frozen=True, kw_only=True)
class SourceTable:
    """The source of each rung, by the size of its angle.

    Attributes:
        sources: Source k makes the angles with ``bounds[k − 1] < |angle| ≤ bounds[k]``.
        bounds: Rising, and one fewer than the sources.
        rungs: The most teleportations in one ladder.
        listed: The sources are a user's, each for one angle, and ``bounds`` lists those, signed.
        unbound: The source for a ladder that is written out before its angle is known, if any.
        synthesis: What finishes large rungs, if anything.
    """

    sources: tuple[Source, ...] = field(hash=False)
    bounds: tuple[float, ...] = ()
    rungs: int
    listed: bool = False
    unbound: Source | None = field(default=None, hash=False)
    synthesis: Synthesis | None = None

    def __post_init__(self) -> None:
        whole_number("rungs", self.rungs, 1, MAX_RUNGS)
        bounds = [real_number("A bound", bound, -T_ANGLE, T_ANGLE) for bound in self.bounds]
        rising = all(low < high for low, high in pairwise(bounds))
        if not rising or len(self.sources) != len(bounds) + (not self.listed):
            raise ValueError(
                f"The bounds {self.bounds!r:.80} do not part {len(self.sources)} sources: give "
                "one between each two, in rising order."
            )

    @cached_property
    def distance(self) -> int | None:
        """The distance of the patches, or ``None`` if the sources are a user's."""
        return max((s.distance for s in self.sources if isinstance(s, NamedSource)), default=None)

    def index(self, angles: Floats) -> NDArray[np.intp]:
        """Return the index of the source for each of these rungs' angles."""
        if not self.listed:
            return np.searchsorted(self.bounds, abs(angles))
        for angle in np.setdiff1d(angles, self.bounds)[:1]:
            raise ValueError(
                f"The gate's own injections include none for the angle {angle:.6g}: change or "
                "invert a rotation before it is compiled with a function as its protocol."
            )
        return np.searchsorted(self.bounds, angles)

    def ladders(self, angles: ArrayLike) -> Ladders:
        """Return the ladders of any real ``angles``. The arrays have ``rungs + 1`` rows."""
        quarters, rests, missed = rung_angles(angles, self.rungs, self.synthesis)
        sources = np.where(rests != 0, SYNTHESIZED, NO_SOURCE)
        injected = is_injected(rests, self.synthesis)
        sources[injected] = self.index(rests[injected])
        return Ladders(quarters, rests, sources, missed)


def rung_angles(
    angles: ArrayLike, rungs: int, synthesis: Synthesis | None
) -> tuple[NDArray[np.int8], Floats, Floats]:
    """Return the ``quarters``, ``angles`` and ``missed`` of :class:`Ladders`."""
    first_quarters, first_rests = split_angles(angles)
    rows = list(islice(climb(first_rests), rungs + 1))
    quarters, rests = (np.array(column) for column in zip(*rows, strict=True))
    quarters[0] = first_quarters
    if synthesis:
        finished = np.logical_or.accumulate(abs(rests[:-1]) > synthesis.above)
        quarters[1:][finished], rests[1:][finished] = 0, 0
    # After the last teleportation, only a Clifford gate can still be applied.
    ran_out = rests[-1] != 0
    missed = np.where(ran_out, rests[-1] + 2 * T_ANGLE * quarters[-1], 0)
    quarters[-1, ran_out], rests[-1] = 0, 0
    return quarters, rests, missed


def is_injected(angles: Floats, synthesis: Synthesis | None) -> NDArray[np.bool_]:
    """Return which of these rungs take a state from a source."""
    return (angles != 0) & (abs(angles) <= (synthesis.above if synthesis else T_ANGLE))


@lru_cache(maxsize=64)
def table_to_text(table: SourceTable) -> str:
    """Return the table's JSON, compressed, because QPY writes it again for every gate."""
    stored = {
        "version": FORMAT_VERSION,
        "sources": [json.loads(source_to_json(source)) for source in table.sources],
        "bounds": table.bounds,
        "rungs": table.rungs,
        "listed": table.listed,
        "unbound": table.unbound and json.loads(source_to_json(table.unbound)),
        "synthesis": table.synthesis and asdict(table.synthesis),
    }
    data = json.dumps(stored, separators=(",", ":")).encode()
    return base64.b85encode(zlib.compress(data, level=9)).decode()


@lru_cache(maxsize=64)
def table_from_text(text: str) -> SourceTable:
    """Return the table that :func:`table_to_text` stored."""
    try:
        text = zlib.decompressobj().decompress(base64.b85decode(text), _MAX_TEXT).decode()
    except (ValueError, zlib.error):
        raise _damaged(text) from None
    try:
        stored = json.loads(text)
        if stored["version"] != FORMAT_VERSION:
            raise ValueError(
                f"A rotation's recipes have format {stored['version']!r:.20}, and this release "
                f"reads format {FORMAT_VERSION}: upgrade qiskit-transinj, or compile again."
            )
        return SourceTable(
            sources=tuple(source_from_json(json.dumps(source)) for source in stored["sources"]),
            bounds=tuple(stored["bounds"]),
            rungs=stored["rungs"],
            listed=stored["listed"],
            unbound=stored["unbound"] and source_from_json(json.dumps(stored["unbound"])),
            synthesis=stored["synthesis"] and _synthesis(**stored["synthesis"]),
        )
    except (LookupError, TypeError, RecursionError, json.JSONDecodeError):
        raise _damaged(text) from None


def _damaged(text: str) -> ValueError:
    return ValueError(
        f"A rotation's recipes are damaged ({text!r:.60}): compile the circuit again."
    )


def _synthesis(factory: dict[str, Any], **fields: float) -> Synthesis:
    return Synthesis(factory=Factory(**factory), **fields)
