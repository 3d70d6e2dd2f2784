"""Encoded operations on rotated patches, appended to a Qiskit circuit.

Every operation starts and ends with the value of each check in ``Patch.syndrome``, and applies its
own Pauli corrections. The builder keeps no state, so it works inside control-flow builders.

No physical fault is corrected as the circuit runs: outcomes are plain parities of measured bits.
Faults are detected, in the ``detected`` clbit. Correcting them takes a decoder, which
:mod:`qiskit_transinj.simulation.surgery_errors` runs on the same detectors.

On bits of your own, with one ancilla, this teleports an injected patch onto an encoded |+⟩:

>>> from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
>>> qubits, syndromes, trajectory = QuantumRegister(19), ClassicalRegister(16), ClassicalRegister(8)
>>> scratch = ClassicalRegister(LatticeSurgery.scratch_size(3))
>>> negated, result, detected = bits = ClassicalRegister(3)
>>> circuit = QuantumCircuit(qubits, syndromes, trajectory, scratch, bits)
>>> data, spare = Patch(qubits[:9], syndromes[:8]), Patch(qubits[9:18], syndromes[8:])
>>> surgery = LatticeSurgery(circuit, spare, qubits[18:], scratch, detected=detected)
>>> surgery.prepare(data, "X")
>>> # Here an injection leaves Rz(θ)|+⟩ on spare.qubits, and its last round in trajectory.
>>> surgery.adopt(spare, trajectory)
>>> surgery.teleport(spare, data, negated)  # Rz(θ), or Rz(−θ) if negated reads 1.
>>> with circuit.if_test((negated, 1)):
...     surgery.s(data)  # For θ = π/4. The spare patch is free again, and S borrows it.
>>> surgery.measure(data, result, "X")
>>> circuit.count_ops()["if_else"]
2

On Aer, a Clifford circuit runs with ``method="stabilizer"`` at any width. One with an injected
patch needs ``"matrix_product_state"``, or ``"statevector"`` at this width.
"""

from collections.abc import Sequence
from typing import Self

from qiskit.circuit import Bit, ClassicalRegister, Clbit, QuantumCircuit, QuantumRegister, Qubit

from qiskit_transinj.arguments import instance_of, one_of, whole_number
from qiskit_transinj.injection.stages.expressions import parity
from qiskit_transinj.surgery.fold import Fold
from qiskit_transinj.surgery.merge import merged_block, seam
from qiskit_transinj.surgery.patch import MAX_DISTANCE, Patch
from qiskit_transinj.surgery.readings import Reading, Readings, clbits_of
from qiskit_transinj.surgery.recorder import Block, Recorder
from qiskit_transinj.surgery.twist import Twist

MAX_ROUNDS = 100
MAX_PATCHES = 1000


class LatticeSurgery:
    """Appends encoded operations on patches of one distance to ``circuit``.

    :meth:`allocate` makes a circuit with all the bits that this needs.

    Args:
        circuit: A circuit that holds all the bits below, and those of every patch.
        spare: A patch that ``cx``, ``h``, ``s``, ``sdg`` and the Y basis overwrite. Between them
            it is free to hold a resource state.
        ancillas: One qubit, which measures every check in turn. Or 3d² − 2, one for each check of
            the widest round.
        scratch: :meth:`scratch_size` clbits, which every operation overwrites.
        detected: A clbit that is set to 1, and stays so, when a detector fires. With ``None`` the
            circuit has no detectors.
        rounds: The length of a merge. By default d, which full protection needs.
    """

    def __init__(
        self,
        circuit: QuantumCircuit,
        spare: Patch,
        ancillas: Sequence[Qubit],
        scratch: Sequence[Clbit],
        *,
        detected: Clbit | None = None,
        rounds: int | None = None,
    ) -> None:
        self.circuit = instance_of("circuit", circuit, QuantumCircuit, "QuantumCircuit(19)")
        self.spare = instance_of("spare", spare, Patch, "Patch(qubits, syndrome)")
        self.distance = d = spare.code.distance
        self.rounds = d if rounds is None else whole_number("rounds", rounds, 1, MAX_ROUNDS)
        self.detected = detected
        widest, size = _widest_round(d), self.scratch_size(d)
        if len(ancillas) != 1 and len(ancillas) < widest:
            raise ValueError(f"ancillas has {len(ancillas)} qubits: give 1 to reuse, or {widest}.")
        if len(scratch) < size:
            raise ValueError(f"scratch has {len(scratch)} clbits: give {size}.")
        self._recorder = Recorder(circuit, list(ancillas), detected)
        # Successive rounds go to alternate banks, so that each can be compared with the last.
        self._banks = list(scratch[:widest]), list(scratch[widest : 2 * widest])
        self._outcomes = list(scratch[2 * widest : size])
        self._own_bits = [*ancillas, *scratch, *([] if detected is None else [detected])]
        self._require([spare])

    @staticmethod
    def scratch_size(distance: int) -> int:
        """Return the number of clbits that ``scratch`` needs."""
        return 2 * _widest_round(whole_number("distance", distance, 2, MAX_DISTANCE)) + 3

    @classmethod
    def allocate(
        cls,
        num_patches: int,
        distance: int,
        *,
        reuse_ancilla: bool = False,
        rounds: int | None = None,
    ) -> tuple[Self, list[Patch]]:
        """Return a builder on a new circuit, and ``num_patches`` patches besides its spare one.

        The registers are ``detected``, ``scratch``, then ``patch0``, ``syndrome0``, … with the
        spare patch last, and ``ancilla``.
        """
        scratch = ClassicalRegister(cls.scratch_size(distance), "scratch")
        detected = ClassicalRegister(1, "detected")
        circuit, patches = QuantumCircuit(detected, scratch), []
        for index in range(whole_number("num_patches", num_patches, 1, MAX_PATCHES) + 1):
            qubits = QuantumRegister(distance**2, f"patch{index}")
            syndrome = ClassicalRegister(distance**2 - 1, f"syndrome{index}")
            circuit.add_register(qubits, syndrome)
            patches.append(Patch(qubits, syndrome))
        ancillas = QuantumRegister(1 if reuse_ancilla else _widest_round(distance), "ancilla")
        circuit.add_register(ancillas)
        spare = patches.pop()
        return cls(circuit, spare, ancillas, scratch, detected=detected[0], rounds=rounds), patches

    def prepare(self, patch: Patch, basis: str = "Z") -> None:
        """Prepare the +1 eigenstate of ``X_L``, ``Y_L`` or ``Z_L``, and measure one round."""
        self._require([patch, self.spare] if one_of("basis", basis, "XYZ") == "Y" else [patch])
        self._finish([patch], self._recorder.prepare(basis.replace("Y", "X"), patch.qubits))
        if basis == "Y":
            self.s(patch)

    def adopt(self, patch: Patch, trajectory: Sequence[Clbit]) -> None:
        """Take over an injected patch, whose latest round is in the clbits ``trajectory``."""
        if len(trajectory) != len(patch.syndrome):
            raise ValueError(
                f"trajectory has {len(trajectory)} clbits: give the {len(patch.syndrome)} of one "
                f"round on {patch.code}."
            )
        self._require([patch])
        for held, measured in zip(patch.syndrome, trajectory, strict=True):
            self.circuit.store(held, measured)

    def measure(self, patch: Patch, outcome: Clbit, basis: str = "Z") -> None:
        """Read the patch out, which ends it. ``outcome`` is 1 for eigenvalue −1."""
        self._require([patch], outcome)
        if one_of("basis", basis, "XYZ") == "Y":
            self.sdg(patch)
        self._read_out(patch, basis.replace("Y", "X"), patch.readings, outcome)

    def idle(self, patch: Patch, rounds: int = 1) -> None:
        """Measure the patch's checks ``rounds`` times."""
        self._require([patch])
        rounds = whole_number("rounds", rounds, 1, MAX_ROUNDS)
        readings = self._repeat([(patch.code, patch.qubits)], patch.readings, rounds)
        self.adopt(patch, clbits_of(readings))

    def x(self, patch: Patch) -> None:
        """Apply ``X_L``."""
        self._require([patch])
        self.circuit.x(patch.logical("X"))

    def y(self, patch: Patch) -> None:
        """Apply ``Y_L``, up to a global phase."""
        self.z(patch)
        self.x(patch)

    def z(self, patch: Patch) -> None:
        """Apply ``Z_L``."""
        self._require([patch])
        self.circuit.z(patch.logical("Z"))

    def h(self, patch: Patch) -> None:
        """Apply H by folding the patch, then measure one round. It needs long-range gates."""
        self._require([patch, self.spare])
        fold, before = Fold(patch, self.spare.qubits), patch.readings
        after: list[Reading] = []
        for basis, centres in fold.centres.items():
            before += self._recorder.prepare(basis, centres)
        fold.apply(self.circuit, self._recorder.ancillas)
        for basis, centres in fold.centres.items():
            after += self._recorder.measure(basis, centres, self._banks[1][len(after) :])
        checks = self._recorder.round(_blocks([patch]), self._banks[0])
        for clbits in fold.detectors(before, after + checks):
            self._recorder.detect(clbits)
        self.adopt(patch, clbits_of(checks))

    def s(self, patch: Patch) -> None:
        """Apply S: grow into the spare patch, and exchange the two corners there."""
        self._phase(patch, inverse=False)

    def sdg(self, patch: Patch) -> None:
        """Apply S† in the same way."""
        self._phase(patch, inverse=True)

    def measure_zz(self, first: Patch, second: Patch, outcome: Clbit) -> None:
        """Measure ``Z_L Z_L``: merge for ``rounds`` rounds, and split in one more."""
        self._merge_and_split("Z", first, second, outcome)

    def measure_xx(self, first: Patch, second: Patch, outcome: Clbit) -> None:
        """Measure ``X_L X_L``: merge for ``rounds`` rounds, and split in one more."""
        self._merge_and_split("X", first, second, outcome)

    def cx(self, control: Patch, target: Patch) -> None:
        """Apply a CNOT by two merges with the spare patch, and then its Pauli frame."""
        self._require([control, target, self.spare])
        zz, xx, z = self._outcomes
        readings = _held([control, target]) + self._recorder.prepare("X", self.spare.qubits)
        readings = self._merge("Z", [control, self.spare, target], readings, zz)
        readings = self._merge("X", [target, self.spare, control], readings, xx)
        self._read_out(self.spare, "Z", readings, z, waiting=[control, target])
        self._recorder.correct("Z", control.logical("Z"), [xx])
        self._recorder.correct("X", target.logical("X"), [zz, z])

    def teleport(self, resource: Patch, patch: Patch, negated: Clbit) -> None:
        """Spend Rz(θ)|+⟩ in ``resource`` on ``patch``: Rz(θ), or Rz(−θ) if ``negated`` reads 1."""
        self._require([patch, resource], negated)
        readings = self._merge("Z", [patch, resource], _held([patch, resource]), negated)
        self._read_out(resource, "X", readings, self._outcomes[0], waiting=[patch])
        self._recorder.correct("Z", patch.logical("Z"), self._outcomes[:1])

    def _phase(self, patch: Patch, *, inverse: bool) -> None:
        self._require([patch, self.spare])
        recorder, twist, flip = self._recorder, Twist(patch, self.spare), self._outcomes[0]
        readings = patch.readings + recorder.prepare("X", self.spare.qubits)
        for time in range(-self.rounds, 0):
            readings = self._repeat([twist.block(time)], readings, 1)
        # The round after the crossing writes to the same bank, but is too narrow to reach its end.
        row = self._free_bank(readings)[-self.distance :]
        readings, frame = twist.cross(recorder, readings, row, inverse)
        self.circuit.store(flip, parity(frame))
        for time in range(max(self.rounds - 1, 1)):
            readings = self._repeat([twist.block(time)], readings, 1)
        self.circuit.store(flip, parity([flip, *twist.lower_checks(readings)]))
        readout = recorder.measure("X", twist.rest, self._free_bank(readings))
        self._finish([patch], readings, readout)
        recorder.correct("Z", patch.logical("Z"), [flip, *twist.last_frame(readout)])

    def _merge_and_split(self, basis: str, first: Patch, second: Patch, outcome: Clbit) -> None:
        self._require(patches := [first, second], outcome)
        self._finish(patches, self._merge(basis, patches, _held(patches), outcome))

    def _merge(
        self, basis: str, patches: list[Patch], readings: list[Reading], outcome: Clbit
    ) -> list[Reading]:
        """Merge the first two of ``patches`` while the rest wait. The next round splits them."""
        first, second, *waiting = patches
        blocks = [merged_block(basis, first, second), *_blocks(waiting)]
        readings = self._repeat(blocks, readings, self.rounds)
        self.circuit.store(outcome, parity(clbits_of(seam(basis, first, second, readings))))
        return readings

    def _read_out(
        self,
        patch: Patch,
        basis: str,
        readings: list[Reading],
        outcome: Clbit,
        waiting: Sequence[Patch] = (),
    ) -> None:
        readout = self._recorder.measure(basis, patch.qubits, self._free_bank(readings))
        self._finish(waiting, readings, readout)
        self.circuit.store(outcome, parity(Readings(readout).value(basis, patch.logical(basis))))

    def _repeat(self, blocks: list[Block], readings: list[Reading], rounds: int) -> list[Reading]:
        for _ in range(rounds):
            latest = self._recorder.round(blocks, self._free_bank(readings))
            readings = self._recorder.compare(readings, latest)
        return readings

    def _free_bank(self, readings: list[Reading]) -> list[Clbit]:
        """Return the bank whose start does not hold any of ``readings``."""
        return self._banks[not set(clbits_of(readings)).isdisjoint(self._banks[0][: self.distance])]

    def _finish(
        self, patches: Sequence[Patch], readings: list[Reading], readout: Sequence[Reading] = ()
    ) -> None:
        """Measure one round of the separate patches into their syndromes, beside a ``readout``."""
        latest = self._recorder.round(_blocks(patches), clbits_of(_held(patches)))
        self._recorder.compare(readings, [*latest, *readout])

    def _require(self, patches: list[Patch], *outcomes: Clbit) -> None:
        bits: list[Bit] = [*self._own_bits]
        bits += [instance_of("outcome", bit, Clbit, "register[0]") for bit in outcomes]
        for patch in patches:
            instance_of("patch", patch, Patch, "Patch(qubits, syndrome)")
            if patch.code != self.spare.code:
                raise ValueError(f"{patch} does not fit: give one of distance {self.distance}.")
            bits += patch.qubits + patch.syndrome
        free = {*self.circuit.qubits, *self.circuit.clbits}
        for bit in bits:
            if bit not in free:
                raise ValueError(
                    f"{bit!r} is used twice, or is not in the circuit: add it, and keep the "
                    "operands, the spare patch, the ancillas and the scratch bits apart."
                )
            free.remove(bit)


def _widest_round(distance: int) -> int:
    """Return the number of checks on a merged pair and one waiting patch."""
    return 3 * distance**2 - 2


def _blocks(patches: Sequence[Patch]) -> list[Block]:
    return [(patch.code, patch.qubits) for patch in patches]


def _held(patches: Sequence[Patch]) -> list[Reading]:
    return [reading for patch in patches for reading in patch.readings]
