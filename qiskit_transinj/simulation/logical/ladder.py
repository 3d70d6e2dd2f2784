"""The exact channel of a ladder, averaged over its outcomes.

A resource for the angle θ, with the mean Bloch vector (x, y, z), has w = (x + iy)·e^(−iθ). Spending
it keeps the qubit's populations, and multiplies ⟨1|ρ|0⟩ by e^(iθ)·w or by the conjugate, as the
outcome falls. So a ladder is Rz(θ) and then a factor c₀ on ⟨1|ρ|0⟩, where

    c_j = w_j / 2 + conj(w_j) · c_(j+1) / 2
    1 − c_j = Re(1 − w_j) + conj(w_j) · (1 − c_(j+1)) / 2.

Re(1 − w) is twice the state's infidelity: a coherent error δ counts only as δ²/4. Half the diamond
distance from Rz(θ) is |1 − c₀| / 2, which adds up over a circuit. Everything here is 1 − c or
1 − w, called the *loss*, so that a tiny error is not rounded away.
"""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qiskit_transinj.gadgets.ladder import T_ANGLE
from qiskit_transinj.gadgets.source import CustomSource, Source
from qiskit_transinj.gadgets.source_table import SYNTHESIZED, Ladders, SourceTable
from qiskit_transinj.gadgets.synthesis import Factory, Synthesis
from qiskit_transinj.resolver.states import Floats
from qiskit_transinj.simulation.logical.rz_curves import turned
from qiskit_transinj.simulation.logical.state_error import (
    LogicalError,
    logical_error,
    logical_errors,
)
from qiskit_transinj.simulation.noise.model import CircuitNoise, pauli_noise

Losses = NDArray[np.complex128]

# A promised error is this multiple of the channel's, for what the states' estimates leave out.
MARGIN = 1.2
# With more ladders than this, each state's loss is interpolated, to about one part in 10⁴.
MAX_EXACT = 2000
_NODES_PER_OCTAVE, _OCTAVES = 64, 80
# Falling angles. π/4 has a node to itself: some protocols herald T more often than its neighbours.
NODES = T_ANGLE * np.append(
    1, 2.0 ** -(np.arange(_NODES_PER_OCTAVE * _OCTAVES + 1) / _NODES_PER_OCTAVE + 1e-10)
)
_RUNGS_AT_ONCE = 2**18


class StateErrors(NamedTuple):
    """For each of many resource states: the share of attempts kept, and the loss 1 − w."""

    acceptance: Floats
    loss: Losses

    @property
    def infidelity(self) -> Floats:
        """What a state adds to its ladder's error, each time that it is spent."""
        return self.loss.real / 2


class RungErrors(NamedTuple):
    """The parts of some ladders' losses. The arrays are shaped as those of ``ladders``.

    Attributes:
        columns: Where these ladders stand among the angles that were asked for.
        ladders: Their rungs.
        acceptance: The share of attempts kept, or 1 where no source is used.
        losses: What each rung adds to 1 − c₀. The chance of reaching it is in that.
        truncation: What running out adds to each ladder's.
    """

    columns: slice
    ladders: Ladders
    acceptance: Floats
    losses: Losses
    truncation: Losses


def ladder_losses(table: SourceTable, noise: CircuitNoise | None, angles: ArrayLike) -> Losses:
    """Return 1 − c for the ladder of each angle, which may be any real number of radians.

    The ladder is Rz(angle), and then ⟨1|ρ|0⟩ times c: a further Rz(arg c), and Z with the chance
    (1 − |c|) / 2. A rung that Clifford+T finishes is taken to dephase by its whole error.
    """
    angles = np.asarray(angles, dtype=float).ravel()
    total = np.zeros(len(angles), dtype=complex)
    for part in rung_errors(table, noise, angles):
        total[part.columns] = part.losses.sum(axis=0) + part.truncation
    return total


def rung_errors(
    table: SourceTable, noise: CircuitNoise | None, angles: Floats
) -> Iterator[RungErrors]:
    """Yield the losses of the ladders rung by rung, for some thousands of ``angles`` at a time."""
    noise = pauli_noise(noise)
    find = state_errors if len(angles) <= MAX_EXACT or table.listed else _interpolated
    width = _RUNGS_AT_ONCE // table.rungs
    for start in range(0, len(angles), width):
        columns = slice(start, start + width)
        ladders = table.ladders(angles[columns])
        acceptance, loss = np.ones_like(ladders.angles), np.zeros_like(ladders.angles, complex)
        for index in np.flatnonzero(np.bincount(ladders.sources[ladders.sources >= 0])):
            uses = ladders.sources == index
            acceptance[uses], loss[uses] = find(table.sources[index], noise, ladders.angles[uses])
        if table.synthesis:
            uses = ladders.sources == SYNTHESIZED
            loss[uses] = _synthesis_loss(table.synthesis, noise, ladders.angles[uses])
        reach = np.ones_like(loss)
        reach[1:] = np.cumprod((1 - loss[:-1].conj()) / 2, axis=0)
        truncation = -reach[-1] * np.expm1(-1j * ladders.missed)
        yield RungErrors(columns, ladders, acceptance, reach * loss.real, truncation)


def state_errors(source: Source, noise: CircuitNoise | None, angles: Floats) -> StateErrors:
    """Return the errors of the states that ``source`` makes for ``angles``."""
    found = _logical_errors(source, noise, angles)
    x, y, _ = found.displacement.T
    loss = -(x + 1j * y) * np.exp(-1j * angles)
    return StateErrors(np.broadcast_to(found.acceptance, len(angles)), loss)


def displacements(source: Source | Factory, noise: CircuitNoise | None, angles: Floats) -> Floats:
    """Return each resource state's mean Bloch vector less its target's, shape (m, 3)."""
    if isinstance(source, Factory):
        return -2 * _t_error(source, noise) * turned(angles, 1, 0)
    return np.broadcast_to(_logical_errors(source, noise, angles).displacement, (len(angles), 3))


@lru_cache(maxsize=128)
def errors_at_nodes(source: Source, noise: CircuitNoise) -> StateErrors:
    """Return :func:`state_errors` at ``NODES``."""
    return state_errors(source, noise, NODES)


def _interpolated(source: Source, noise: CircuitNoise, angles: Floats) -> StateErrors:
    """Use that the state for −θ is the mirror image of that for θ."""
    size = np.maximum(abs(angles), NODES[-1])
    place = np.where(size == T_ANGLE, 0, 1 + _NODES_PER_OCTAVE * np.log2(T_ANGLE / size))
    node = np.minimum(place.astype(np.intp), len(NODES) - 2)
    share = np.minimum(place - node, 1)
    acceptance, loss = (
        values[node] + share * np.diff(values)[node] for values in errors_at_nodes(source, noise)
    )
    return StateErrors(acceptance, np.where(angles < 0, loss.conj(), loss))


def _logical_errors(source: Source, noise: CircuitNoise | None, angles: Floats) -> LogicalError:
    if isinstance(source, CustomSource):
        return logical_error(source.injection, noise)
    return logical_errors(source, noise, angles)


def _t_error(factory: Factory, noise: CircuitNoise | None) -> float:
    """A factory is held to the error that it was chosen for, under any noise but none."""
    return 0.0 if noise in (None, CircuitNoise()) else factory.error


def _synthesis_loss(synthesis: Synthesis, noise: CircuitNoise, angles: Floats) -> Floats:
    from_states = synthesis.t_counts(angles) * _t_error(synthesis.factory, noise)
    return np.minimum(2 * (synthesis.errors(angles) + from_states), 1)
