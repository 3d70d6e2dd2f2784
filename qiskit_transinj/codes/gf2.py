"""Linear algebra over GF(2), on rows held as the bits of Python integers."""

from collections.abc import Iterable, Sequence

import numpy as np


def to_mask(indices: Iterable[int]) -> int:
    """Return the row that has ones at ``indices``, which are distinct."""
    return sum(1 << int(index) for index in indices)


def to_indices(mask: int) -> tuple[int, ...]:
    """Return the positions of a row's ones, in ascending order."""
    return tuple(index for index, bit in enumerate(reversed(f"{mask:b}")) if bit == "1")


def to_matrix(masks: Sequence[int], width: int) -> np.ndarray:
    """Return the rows as bits, shape (len(masks), width)."""
    matrix = np.zeros((len(masks), width), dtype=np.uint8)
    for row, mask in zip(matrix, masks, strict=True):
        row[list(to_indices(mask))] = 1
    return matrix


class RowSpace:
    """The span of some rows, which remembers how each of its members is made from them.

    A combination is a mask whose bit k selects the k-th row given.

    Attributes:
        relations: For each row that earlier ones span, a combination that sums to zero.
    """

    def __init__(self, rows: Iterable[int]) -> None:
        self._pivots: dict[int, tuple[int, int]] = {}
        self.relations: list[int] = []
        for index, row in enumerate(rows):
            rest, combination = self._reduce(row)
            combination |= 1 << index
            if rest:
                self._pivots[rest.bit_length()] = rest, combination
            else:
                self.relations.append(combination)

    @property
    def rank(self) -> int:
        """The dimension of the span."""
        return len(self._pivots)

    def solve(self, row: int) -> int | None:
        """Return a combination that sums to ``row``, or ``None`` if there is none."""
        rest, combination = self._reduce(row)
        return None if rest else combination

    def _reduce(self, row: int) -> tuple[int, int]:
        combination = 0
        while pivot := self._pivots.get(row.bit_length()):
            row ^= pivot[0]
            combination ^= pivot[1]
        return row, combination
