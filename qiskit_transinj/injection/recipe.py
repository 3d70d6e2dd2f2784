"""What is done to the qubits in one attempt, as plain data."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qiskit_transinj.codes.gf2 import RowSpace, to_mask
from qiskit_transinj.codes.stabilizer import StabilizerCode
from qiskit_transinj.injection.growth import Growth
from qiskit_transinj.resolver.heralded import Bits
from qiskit_transinj.resolver.resolver import fixed_checks
from qiskit_transinj.resolver.states import (
    Amplitudes,
    Floats,
    amplitudes_at,
    bloch_angles,
    bloch_vectors,
    pauli_eigenstates,
)


class Chain(NamedTuple):
    """``Rz(angles[k])`` on ``qubits[k]``, applied after a first round.

    The first angle is negated if that round's ``sign_checks`` have odd parity.
    """

    qubits: tuple[int, ...]
    angles: tuple[float, ...]
    sign_checks: tuple[int, ...]


class PauliFrame(NamedTuple):
    """The checks whose parity calls for an X correction, and those for a Z correction."""

    x_checks: tuple[int, ...]
    z_checks: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Recipe:
    """Prepare ``states``; if there are ``chains``, measure and rotate; measure; perhaps grow."""

    code: StabilizerCode
    states: Amplitudes
    rounds: int
    chains: tuple[Chain, ...] = ()
    growth: Growth | None = None

    @property
    def heralding_round(self) -> int:
        """The first round after the last non-Clifford gate."""
        return int(bool(self.chains))

    @property
    def selection_rounds(self) -> int:
        """The number of rounds that decide whether the attempt is kept."""
        return self.heralding_round + self.rounds

    @cached_property
    def round_codes(self) -> tuple[StabilizerCode, ...]:
        """The code that each round measures."""
        grown = (self.growth.large,) * self.growth.rounds if self.growth else ()
        return (self.code,) * self.selection_rounds + grown

    @property
    def embedding(self) -> tuple[int, ...]:
        """The circuit's qubit for each data qubit of ``code``."""
        return self.growth.embedding if self.growth else tuple(range(self.code.num_qubits))

    @cached_property
    def preparation(self) -> Floats:
        """The angles (θ, φ) of each data qubit's ``U(θ, φ, 0)``, shape (n, 2)."""
        return bloch_angles(bloch_vectors(self.states))

    @cached_property
    def eigenstates(self) -> dict[int, tuple[str, bool]]:
        """For each qubit prepared in a Pauli eigenstate, that Pauli and whether it is −1."""
        return pauli_eigenstates(self.states)

    @cached_property
    def fixed_checks(self) -> dict[int, int]:
        """The checks whose bits the preparation fixes, and those bits."""
        return fixed_checks(self.code, self.states)

    @cached_property
    def reference(self) -> Bits:
        """The trajectory with the fixed bits, and 0 everywhere else."""
        bits = np.zeros(self.code.num_checks, dtype=np.uint8)
        bits[list(self.fixed_checks)] = list(self.fixed_checks.values())
        return bits

    def inputs(self, actual: Callable[[Floats], Floats] | None = None) -> Amplitudes:
        """Return the product state to resolve, with each gate's angle passed through ``actual``.

        A chain's rotations commute with the Z checks, and |+⟩ is unmoved by measuring the X checks,
        so they may be taken to come before the first round.
        """
        states = amplitudes_at(actual(self.preparation)) if actual else np.array(self.states)
        for chain in self.chains:
            angles = np.array(chain.angles)
            states[list(chain.qubits), 1] *= np.exp(1j * (actual(angles) if actual else angles))
        return states

    @cached_property
    def frame(self) -> PauliFrame | None:
        """How the heralded state depends on the trajectory, if that is only by a Pauli.

        A qubit's own Pauli leaves its eigenstate alone, but flips checks and logical operators.
        If such Paulis reach every trajectory from ``reference``, all are equally likely and differ
        only by those logical flips.
        """
        checks = self.code.num_checks
        free = [check for check in range(checks) if check not in self.fixed_checks]
        flips = [self.code.flipped_by(q, pauli) for q, (pauli, _) in self.eigenstates.items()]
        span = RowSpace(to_mask(k for k in flipped if k < checks) for flipped in flips)
        if span.rank < len(free):
            return None
        if self.chains:  # Their signs are fixed in the circuit.
            return PauliFrame((), ())
        causes = {check: span.solve(1 << check) or 0 for check in free}

        def flipping(logical: int) -> tuple[int, ...]:
            paulis = to_mask(row for row, flipped in enumerate(flips) if logical in flipped)
            return tuple(check for check in free if (causes[check] & paulis).bit_count() % 2)

        return PauliFrame(x_checks=flipping(checks + 1), z_checks=flipping(checks))
