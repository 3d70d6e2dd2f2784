"""Decoding the older of some segments, with the newer ones as a look ahead.

The window's future end is an open boundary. Only the corrections in the older segments are kept.
What they flip in the newer ones is passed on, and those are decoded again in the next window.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np
import rustworkx
import stim
from scipy.sparse import csr_array, eye_array, vstack

from qiskit_transinj.collector import collector_paused
from qiskit_transinj.decoded.segment import PatchOperation, Segment
from qiskit_transinj.resolver.heralded import Bits
from qiskit_transinj.resolver.states import Floats
from qiskit_transinj.simulation.faults.decoder import LAST_RESORT, Decoder
from qiskit_transinj.simulation.faults.rows import Columns


class Member(NamedTuple):
    """A segment's place in a window.

    Attributes:
        segment: The segment.
        final: Whether its corrections are kept.
        decides: Whether its outcome is wanted now, although it is not final.
        successors: For each patch that it leaves, the member and the operand that take it, if any.
    """

    segment: Segment
    final: bool
    decides: bool
    successors: tuple[tuple[int, int] | None, ...]


Layout = tuple[Member, ...]


def layouts(operations: Sequence[PatchOperation], final: int) -> list[tuple[list[int], Layout]]:
    """Return the windows that settle the first ``final`` operations, and the places of members.

    Operations that no patch connects go into separate windows, which keeps the layouts few.
    """
    segments = [operation.segment for operation in operations]
    graph = rustworkx.PyGraph()
    graph.add_nodes_from(range(len(operations)))
    makers: dict[int, tuple[int, int]] = {}
    takers: dict[tuple[int, int], tuple[int, int]] = {}
    for place, segment in enumerate(segments):
        patches = operations[place].patches
        for operand, patch in enumerate(patches[: segment.inputs]):
            if maker := makers.pop(patch, None):
                takers[maker] = place, operand
                graph.add_edge(maker[0], place, None)
        makers |= {patch: (place, k) for k, patch in enumerate(patches[: segment.outputs])}

    def member(place: int, places: list[int]) -> Member:
        taken = (takers.get((place, k)) for k in range(segments[place].outputs))
        successors = tuple(taker and (places.index(taker[0]), taker[1]) for taker in taken)
        decides = place >= final and operations[place].name == "teleport"
        return Member(segments[place], place < final, decides, successors)

    return [
        (places, tuple(member(place, places) for place in places))
        for places in map(sorted, rustworkx.connected_components(graph))
        if places[0] < final
    ]


class Window:
    """The decoder of one layout. Its columns are those of the members' events, side by side."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._starts = np.cumsum([0, *(member.segment.width for member in layout)])

    def correct(self, events: Sequence[Bits]) -> None:
        """Apply the corrections to the members' ``events``, in place."""
        pairs = zip(events, self._layout, strict=True)
        syndromes = np.hstack([rows[:, : member.segment.num_detectors] for rows, member in pairs])
        if not syndromes.any():
            return
        decoder, columns = self._decoder
        flips = decoder.predict(syndromes)
        for rows, start, stop in zip(events, self._starts, self._starts[1:], strict=False):
            first, last = columns.searchsorted([start, stop])
            rows[:, columns[first:last] - start] ^= flips[:, first:last]

    @cached_property
    @collector_paused()
    def _decoder(self) -> tuple[Decoder, np.ndarray]:
        """The decoder, and the column that each of its observables stands for."""
        detectors = np.concatenate(
            [
                start + np.arange(member.segment.num_detectors)
                for start, member in zip(self._starts, self._layout, strict=False)
            ]
        )
        edges = self._edges()
        corrections = vstack(self._corrections(edges), format="csr")
        columns = np.unique(corrections.indices)
        ends = _rows(vstack(edges, format="csr")[:, detectors])
        flips = _rows(corrections[:, columns])
        segments = [member.segment for member in self._layout]
        texts = iter(_edge_texts(ends, flips, np.concatenate([s.chances for s in segments])))
        lines = [f"logical_observable L{k}" for k in range(len(columns))]
        for segment in segments:
            text_of = list(islice(texts, len(segment.chances))).__getitem__
            for probability, rows in segment.errors:
                if parts := " ^ ".join(filter(None, map(text_of, rows))):
                    lines.append(f"error({probability}) {parts}")
        # If some kinds of noise are off, an earlier window may pass on what no fault explains.
        lines += [f"error({LAST_RESORT}) D{k}" for k in range(len(detectors))]
        model = stim.DetectorErrorModel("\n".join(lines))
        # A teleportation is decided together with its injection, which one fault can defeat.
        injects = any(member.decides for member in self._layout)
        distance = 1 if injects else math.isqrt(segments[0].checks + 1)
        return Decoder(model, correlated=True, distance=distance), columns

    def _edges(self) -> list[csr_array]:
        """Return the columns that each edge of each member flips, through every handover."""
        width = self._starts[-1]
        places: dict[int, csr_array] = {}
        for index, (segment, _, _, successors) in reversed(list(enumerate(self._layout))):
            own = eye_array(segment.width, width, k=self._starts[index], dtype=np.uint8).tocsr()
            passed = [
                self._layout[taker[0]].segment.entry(taker[1]) @ places[taker[0]]
                if taker
                else csr_array((segment.checks, width), dtype=np.uint8)
                for taker in successors
            ]
            rows = own[: segment.num_detectors], *passed, own[segment.first_observable :]
            places[index] = vstack(rows, format="csr")
        return [_odd(member.segment.edges @ places[k]) for k, member in enumerate(self._layout)]

    def _corrections(self, edges: list[csr_array]) -> list[csr_array]:
        """Return what is to be flipped if the matching takes each of ``edges``."""
        by_final, by_any = np.ones(self._starts[-1], np.uint8), np.zeros(self._starts[-1], np.uint8)
        for start, (segment, final, decides, _) in zip(self._starts, self._layout, strict=False):
            by_final[start : start + segment.num_detectors] = not final
            by_any[start + segment.width - 1] = decides
        return [
            _odd(own.multiply(by_final if member.final else by_any).tocsr())
            for member, own in zip(self._layout, edges, strict=True)
        ]


def _edge_texts(ends: list[Columns], flips: list[Columns], chances: Floats) -> list[str]:
    """Return each edge in Stim's syntax. Edges with the same ends take the likeliest flips.

    One with no ends cannot be matched, and one with over two is a product of others. Both get "".
    """
    options: dict[Columns, dict[Columns, float]] = defaultdict(lambda: defaultdict(float))
    for pair, flipped, chance in zip(ends, flips, chances.tolist(), strict=True):
        if 1 <= len(pair) <= 2:
            options[pair][flipped] += chance
    texts = {}
    for pair, weights in options.items():
        likeliest = max(weights, key=weights.__getitem__)
        texts[pair] = " ".join([*(f"D{k}" for k in pair), *(f"L{k}" for k in likeliest)])
    return [texts.get(pair, "") for pair in ends]


def _odd(matrix: csr_array) -> csr_array:
    matrix.data &= 1
    matrix.eliminate_zeros()
    return matrix


def _rows(matrix: csr_array) -> list[Columns]:
    matrix.sort_indices()
    columns, starts = matrix.indices.tolist(), matrix.indptr.tolist()
    return [tuple(columns[start:stop]) for start, stop in pairwise(starts)]
