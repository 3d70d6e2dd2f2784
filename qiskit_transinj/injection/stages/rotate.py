"""Turning chains about Z between two rounds, qubit by qubit or in blocks.

A block uses the ancillas between its qubits, so every gate joins neighbours::

    a ──●───────────────●──────     The block (a, b, c). For (a, b), leave out c and the
    1 ──X──────┤     ├──X──flag     second ancilla. An X fault on an ancilla would negate
    b ─────X───┤ Rzz ├──X──────     the angle, so each is measured as a flag that discards.
    2 ──X──●────────────●──X───flag
    c ──●──────────────────●───
"""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from qiskit.circuit import Qubit
from qiskit.circuit.library import RZGate, RZZGate

from qiskit_transinj.codes.stabilizer import StabilizerCode
from qiskit_transinj.injection.stages.expressions import parity
from qiskit_transinj.injection.stages.stage import FLAGS, Detector, Ledger, Wires
from qiskit_transinj.resolver.heralded import Bits

ROTATE, ROTATED = "rotate", "rotated"  # The barriers before the rotations, and after the stage.


class Chain(NamedTuple):
    """A row of ``qubits``, cut into blocks. Block j is turned by exp(−i·angles[j]·Z…Z/2).

    The first angle is negated if the first round's ``sign_checks`` have odd parity. With no
    ``widths``, each qubit is a block.
    """

    qubits: tuple[int, ...]
    angles: tuple[float, ...]
    sign_checks: tuple[int, ...]
    widths: tuple[int, ...] = ()

    @property
    def blocks(self) -> list[tuple[int, ...]]:
        """The qubits of each block."""
        ends = itertools.accumulate(self.widths or [1] * len(self.qubits), initial=0)
        return [self.qubits[start:stop] for start, stop in itertools.pairwise(ends)]

    def seams(self, code: StabilizerCode) -> list[int]:
        """Return the X check between each block and the next, which tells their Z errors apart."""
        pairs = itertools.pairwise(self.blocks)
        return [min(_checks_on(code, left[-1], right[0], basis="X")) for left, right in pairs]


class _BlockGates(NamedTuple):
    """One block's gates: CNOTs that gather its parity onto ``operands``, in two layers."""

    operands: list[Qubit]
    copies: list[tuple[Qubit, Qubit]]
    folds: list[tuple[Qubit, Qubit]]


@dataclass(frozen=True)
class Rotate:
    """Apply the rotations of ``chains`` to ``code``."""

    code: StabilizerCode
    chains: tuple[Chain, ...]

    @cached_property
    def disturbed(self) -> frozenset[int]:
        """The X checks that the rotations make random."""
        return frozenset(check for chain in self.chains for check in chain.seams(self.code))

    @cached_property
    def flags(self) -> list[int]:
        """For each pair of neighbours in a block, the check whose ancilla lies beside both."""
        blocks = (block for chain in self.chains for block in chain.blocks)
        pairs = (pair for block in blocks for pair in itertools.pairwise(block))
        return [self._plaquette(*pair) for pair in pairs]

    def write(self, wires: Wires) -> None:
        """Append the gates. All rotations are in one layer."""
        circuit = wires.circuit
        places = range(len(self.flags)) if wires.reuse_ancilla else self.flags
        ancillas = [wires.ancillas[place] for place in places]
        free = iter(ancillas)
        turns = [[_turn([wires.patch[q] for q in b], free) for b in c.blocks] for c in self.chains]
        every = list(itertools.chain(*turns))
        gather = [pair for turn in every for pair in turn.copies]
        gather += [pair for turn in every for pair in turn.folds]
        if ancillas:
            circuit.barrier()
            circuit.reset(ancillas)
        for pair in gather:
            circuit.cx(*pair)
        circuit.barrier(label=ROTATE)
        for chain, blocks in zip(self.chains, turns, strict=True):
            _write_rotations(wires, chain, [block.operands for block in blocks])
        for pair in reversed(gather):
            circuit.cx(*pair)
        for ancilla, flag in zip(ancillas, wires.registers.get(FLAGS, ()), strict=True):
            circuit.measure(ancilla, flag)
        circuit.barrier(label=ROTATED)

    def account(self, ledger: Ledger) -> None:
        """Expect every flag to read 0, and nothing of the disturbed checks."""
        ledger.detectors += [Detector(((FLAGS, k),), "Z", True) for k in range(len(self.flags))]
        for check in self.disturbed:
            del ledger.expected[check]

    def unsigned(self, trajectories: Bits) -> Bits:
        """Return the trajectories that herald the same states if no angle is ever negated."""
        # Rz(−θ)|+⟩ = X Rz(θ)|+⟩, so a negated angle only flips checks. Its qubit is not on Z_L.
        bits = trajectories.copy()
        for chain in (chain for chain in self.chains if chain.sign_checks):
            negated = np.bitwise_xor.reduce(trajectories[:, chain.sign_checks], axis=1)
            bits[:, self.code.flipped_by(chain.qubits[0], "X")] ^= negated[:, None]
        return bits

    def folded(self, flips: Bits, checks: Iterable[int]) -> Bits:
        """Return ``flips`` of ``checks`` with the same effects, and fewer distinct rows.

        After the rotations, a flipped Z check matters only by the signs that it takes part in.
        """
        if not self.chains:
            return flips
        folded = np.zeros_like(flips)
        first_with: dict[tuple[bool, ...], int] = {}
        for check in checks:
            signs = tuple(check in chain.sign_checks for chain in self.chains)
            if check in self.disturbed or any(signs):
                place = first_with.setdefault(signs, check) if any(signs) else check
                folded[:, place] ^= flips[:, check]
        return folded

    def _plaquette(self, left: int, right: int) -> int:
        """Return the check below two neighbours in a row, or in the bottom row the one above."""
        beside = [k for basis in "XZ" for k in _checks_on(self.code, left, right, basis=basis)]
        return max(beside, key=lambda k: sum(self.code.checks[k].qubits))


def _checks_on(code: StabilizerCode, one: int, other: int, *, basis: str) -> set[int]:
    """Return the checks of ``basis`` that hold both qubits."""
    dual = "Z" if basis == "X" else "X"
    shared = set(code.flipped_by(one, dual)) & set(code.flipped_by(other, dual))
    return {k for k in shared if k < code.num_checks}


def _turn(block: list[Qubit], ancillas: Iterator[Qubit]) -> _BlockGates:
    if len(block) == 1:
        return _BlockGates(block, [], [])
    a, b, *third = block
    first = next(ancillas)
    if not third:
        return _BlockGates([first, b], [(a, first)], [])
    second = next(ancillas)
    return _BlockGates([first, b], [(a, first), (third[0], second)], [(second, b)])


def _write_rotations(wires: Wires, chain: Chain, operands: list[list[Qubit]]) -> None:
    circuit = wires.circuit
    for k, (qubits, angle) in enumerate(zip(operands, chain.angles, strict=True)):
        gate = RZGate if len(qubits) == 1 else RZZGate
        if k or not chain.sign_checks:
            circuit.append(gate(angle), qubits)
            continue
        negated = parity(wires.registers[0][check] for check in chain.sign_checks)
        with circuit.if_test(negated) as otherwise:
            circuit.append(gate(-angle), qubits)
        with otherwise:
            circuit.append(gate(angle), qubits)
