"""Independent faults as the rows of a sparse matrix: what the engines that draw them share."""

import itertools
from collections.abc import Collection, Iterator, Sequence

import numpy as np
import stim
from scipy.sparse import csr_array

from qiskit_transinj.resolver.states import Floats

Columns = tuple[int, ...]


def listed_faults(model: stim.DetectorErrorModel) -> Iterator[tuple[float, list[Columns]]]:
    """Yield each fault's probability, and each part's columns: detectors, then observables."""
    offsets = {"D": 0, "L": model.num_detectors}
    for line in str(model.flattened()).splitlines():  # Text is much faster than Stim's objects.
        if line.startswith("error"):
            probability, _, targets = line[len("error(") :].partition(")")
            parts = (part.split() for part in targets.split("^"))
            columns = [tuple([offsets[t[0]] + int(t[1:]) for t in part]) for part in parts]
            yield float(probability), columns


def bit_matrix(rows: Sequence[Collection[int]], width: int) -> csr_array:
    """Return the matrix whose row k has ones in the columns ``rows[k]``."""
    starts = np.fromiter(itertools.chain([0], map(len, rows)), np.int32).cumsum(dtype=np.int32)
    columns = np.fromiter(itertools.chain.from_iterable(rows), np.int32, starts[-1])
    return csr_array((np.ones(len(columns), np.uint8), columns, starts), shape=(len(rows), width))


def poisson_means(chances: Floats) -> Floats:
    """Return the mean of the Poisson number of each fault that it equals, since two cancel."""
    return -np.log1p(-np.minimum(2 * chances, 1 - 2**-53)) / 2
