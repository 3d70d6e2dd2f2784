"""Two patches joined into one.

The patches face each other as mirror images, so their checkerboards line up at every distance and
the seam needs no qubits of its own. For ZZ at d = 3::

    a6 --- a7 --- a8        The top rows touch, so the product of the seam checks, [Z],
     |  Z   |  X   | Z      is Z_L Z_L.
    a3 --- a4 --- a5
  Z  |  X   |  Z   |        The weight-2 X checks on a1 a2 and on b1 b2 are joined while the
    a0 --- a1 --- a2        patches are. The split measures them apart again.
     | [Z]  |  X   | [Z]
    b0 --- b1 --- b2        Both Z_L, and X_L X_L, commute with every check here, so the split
  Z  |  X   |  Z   |        needs no correction.
    b3 --- b4 --- b5
     |  Z   |  X   | Z
    b6 --- b7 --- b8

XX is the same with the left columns touching.
"""

from collections.abc import Iterable

import numpy as np

from qiskit_transinj.codes.surface import RotatedSurfaceCode
from qiskit_transinj.surgery.patch import Patch
from qiskit_transinj.surgery.readings import Reading
from qiskit_transinj.surgery.recorder import Block


def merged_block(basis: str, first: Patch, second: Patch) -> Block:
    """Return the code, and its data qubits, that measures ``basis`` ⊗ ``basis`` on two patches."""
    d = first.code.distance
    across = "ZX".index(basis)
    one, other = np.arange(2 * d * d).reshape(2, d, d)
    grid = np.concatenate([np.flip(one, across), other], axis=across)
    if d % 2:  # RotatedSurfaceCode has an X check in its top left corner.
        grid = np.flip(grid, 1 - across)
    qubits = first.qubits + second.qubits
    return RotatedSurfaceCode(*grid.shape), [qubits[index] for index in grid.flat]


def seam(basis: str, first: Patch, second: Patch, readings: Iterable[Reading]) -> list[Reading]:
    """Return those of a merged round's ``readings`` whose product is ``basis`` ⊗ ``basis``."""
    edges = {*first.logical(basis), *second.logical(basis)}
    return [each for each in readings if each.basis == basis and edges.issuperset(each.qubits)]
