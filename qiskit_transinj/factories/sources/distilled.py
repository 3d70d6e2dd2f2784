"""15-to-1 distillation by lattice surgery, priced with the measured rates of its operations.

It is the circuit of ``distillation_circuit``, with each T on a parity made by one merge::

        w w w           w: the five wires.      r: two sites that take inputs in turn.
      o - - - r         -: a lane.              o: the patch that is handed over.
        w w r

As in Litinski (arXiv:1905.06903), four wires start as T states, which leaves 11 merges. After its
merge an input holds the parity, so it takes the S correction itself, and is read out in X.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

from qiskit_transinj.factories.distillation import INPUTS, distill
from qiskit_transinj.factories.sources.source import TSource, patch_qubits
from qiskit_transinj.rates.model import LogicalRates

WIRES, TILES, LANE = 5, 11, 3
# The 11 merges, and one to move the output away.
STEPS = 12
DISTANCES = range(5, 42, 2)
# A dearer factory is offered only if it divides the error by this much.
_GAIN = 3
_GOOD_ENOUGH = 1e-18


def distilled(source: TSource, distance: int, rates: LogicalRates) -> TSource:
    """Return one block of patches of ``distance``, with enough copies of ``source`` to feed it.

    An input's merge, S and readout add to its error, which the block distils. A Z on one of the
    four check wires discards. Any other logical error of a wire counts in full, which is a bound.
    """
    merge = rates.merge("Z", distance, route=LANE)
    spending = merge.error + rates.s(distance).error + rates.measure("X", distance).error
    ideal = distill(min(source.error + spending, 0.5))
    duration = STEPS * merge.rounds
    discards = (WIRES - 1) * rates.wait(distance, duration).z[0]
    acceptance = ideal.acceptances[0] * math.exp(-min(discards, 100))
    feeders = math.ceil(INPUTS * source.rounds / duration)
    measured = source.origin == "measured" and not merge.extrapolated
    return TSource(
        name=f"{source.name}, distilled at distance {distance}",
        error=ideal.error + STEPS * (WIRES * merge.x[0] + sum(merge.z)),
        qubits=TILES * 2 * (distance + 1) ** 2 + feeders * source.qubits,
        rounds=duration / acceptance,
        attempts=INPUTS * source.attempts / acceptance,
        origin="measured" if measured else "extrapolated",
    )


def distilled_sources(
    inputs: Callable[[int], list[TSource]], rates: LogicalRates
) -> list[tuple[int, TSource]]:
    """Return the factories of one and two levels that are worth their cost, with their distances.

    ``inputs`` gives the raw sources at a distance.
    """

    def improved(feeds: Iterable[tuple[int, TSource]]) -> Iterator[tuple[int, TSource]]:
        for distance, source in feeds:
            if (better := distilled(source, distance, rates)).error < source.error:
                yield distance, better

    first = _worthwhile(improved((d, source) for d in DISTANCES for source in inputs(d)))
    second = improved(
        (distance, handed_over(source, own, distance))
        for own, source in first
        for distance in range(own + 2, DISTANCES.stop, 2)
    )
    return _worthwhile([*first, *second])


def handed_over(source: TSource, own: int, distance: int) -> TSource:
    """Return ``source`` with room for its patch to grow from ``own`` to ``distance``."""
    room = max(patch_qubits(distance) - patch_qubits(own), 0)
    return replace(source, qubits=source.qubits + room)


def _worthwhile(candidates: Iterable[tuple[int, TSource]]) -> list[tuple[int, TSource]]:
    kept, best = [], 1.0
    for distance, source in sorted(candidates, key=lambda pair: pair[1].qubit_rounds):
        if best > _GOOD_ENOUGH and source.error * _GAIN <= best:
            kept.append((distance, source))
            best = source.error
    return kept
