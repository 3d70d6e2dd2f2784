"""Shots whose latest operations are the same, so that they can be sampled and decoded together.

Nothing else is shared: each shot has its own faults, its own outcomes and its own logical state.
That state runs behind the machine. An operation is applied to it once the decoder has settled the
operation, followed by the logical Paulis that the decoder has left.
"""

import copy
from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence

import numpy as np

from qiskit_transinj.decoded.backlog import Backlog, Sampled, TimeStep
from qiskit_transinj.decoded.hardware import Hardware
from qiskit_transinj.decoded.segment import SPARE, PatchOperation
from qiskit_transinj.decoded.states import Flags, LogicalStates, UnreadStates
from qiskit_transinj.decoded.supply import Supply
from qiskit_transinj.resolver.heralded import Bits

SURGERY_GATES = ("h", "s", "sdg", "cx")
# Whether each Pauli changes the sign of X_L, and of Z_L.
PAULIS = {"x": (False, True), "y": (True, True), "z": (True, False)}


class Cohort:
    """Shots that take their next operation together.

    If ``num_qubits`` is ``None`` they have no logical states, and their ``bits`` mean nothing.

    Attributes:
        shots: The place of each in its batch.
        bits: The user's clbits, as far as they are settled.
        rounds: How long each shot has taken.
        live: The patches that hold a qubit. The others are prepared when they are next needed.
        journal: If it is a list, every step is added to it.
    """

    def __init__(
        self,
        hardware: Hardware,
        rng: np.random.Generator,
        *,
        shots: int,
        num_qubits: int | None,
        num_clbits: int,
    ) -> None:
        self.hardware, self.rng = hardware, rng
        self.shots, self.rounds = np.arange(shots), np.zeros(shots, dtype=np.int64)
        self.bits = np.zeros((shots, num_clbits), dtype=bool)
        kind = UnreadStates if num_qubits is None else LogicalStates
        self.states = kind.zeros(shots, num_qubits or 0)
        self.live: frozenset[int] = frozenset()
        self.journal: list[TimeStep] | None = None
        self._backlog = Backlog(hardware)
        self._resource = LogicalStates.zeros(0, 1)

    def __len__(self) -> int:
        return len(self.shots)

    def apply(self, name: str, patches: tuple[int, ...], clbit: int | None = None) -> None:
        """Run one of ``SURGERY_GATES`` or ``PAULIS``, a ``"reset"``, or a ``"measure"``."""
        if name == "reset":
            if patches[0] in self.live:
                self._run("measure", patches)
            self._run("reset", patches)
            return
        self._wake(patches)
        if name in PAULIS:  # Only the frame changes, so it joins the flips of the last operation.
            operation, events = self._backlog.latest(patches[0])
            events[:, operation.flips(patches[0])] ^= np.array(PAULIS[name])
        else:
            self._run(name, patches, clbit)

    def teleport(
        self, patch: int, supply: Supply, forced: bool | None = None
    ) -> tuple[Flags, Flags]:
        """Spend a resource state. Return where it seems negated, and where it still needs an S.

        Both are decided from the records up to the end of the merge. ``forced`` fixes the first.
        """
        self._wake([patch])
        events, self._resource, corrections = supply.draw(len(self), self.rng)
        injected = PatchOperation("inject", (SPARE,), supply.segment, injection=supply.injection)
        self._advance([(injected, events)], rounds=0)
        # The merge outlasts the look ahead, so it settles all that came before it.
        misread = self._run("teleport", (patch, SPARE))[:, -1].astype(bool)
        x, z, s = corrections.T
        if forced is None:
            odd = self.rng.random(len(self)) < self.states.odd_chances(patch, self._resource)
        else:
            odd = forced ^ misread ^ x
        self.states.teleport(patch, self._resource, odd)
        negated = odd ^ misread ^ x
        # If the angle was negated, so was the quarter turn in it: that takes S† = SZ to undo.
        self.states.flip(patch, z=z ^ (negated & s))
        return negated, s

    def wait(self, rounds: int) -> None:
        """Let every live patch measure its checks."""
        if rounds:
            self._advance([], rounds)

    def await_bits(self) -> None:
        """Wait until the decoder has settled every readout."""
        self.wait(self._backlog.readout_delay)

    def finish(self) -> None:
        """End every patch, and settle all that is left."""
        for patch in sorted(self.live):
            self._run("measure", (patch,))
        self._act(self._backlog.flush())

    def split(self, chosen: Flags) -> tuple[list["Cohort"], list["Cohort"]]:
        """Return the ``chosen`` shots and the others, each as a list of one cohort or none."""
        if chosen.all() or not chosen.any():
            return ([self], []) if chosen.all() else ([], [self])
        return [self._rebuilt([self], chosen)], [self._rebuilt([self], ~chosen)]

    @staticmethod
    def merged(cohorts: Iterable["Cohort"]) -> list["Cohort"]:
        """Return the same shots in as few cohorts as possible."""
        alike: dict[Hashable, list[Cohort]] = defaultdict(list)
        for cohort in cohorts:
            alike[cohort._backlog.key].append(cohort)
        return [Cohort._rebuilt(some) if len(some) > 1 else some[0] for some in alike.values()]

    @staticmethod
    def _rebuilt(cohorts: Sequence["Cohort"], rows: Flags | slice = slice(None)) -> "Cohort":
        arrays = ((each.shots, each.rounds, each.bits, each.states.amplitudes) for each in cohorts)
        cohort = copy.copy(cohorts[0])
        cohort.shots, cohort.rounds, cohort.bits, amplitudes = (
            np.concatenate(parts)[rows] for parts in zip(*arrays, strict=True)
        )
        cohort.states = type(cohort.states)(amplitudes)
        cohort._backlog = Backlog.joined([each._backlog for each in cohorts], rows)
        return cohort

    def _wake(self, patches: Iterable[int]) -> None:
        for patch in patches:
            if patch not in self.live:
                self._run("prepare", (patch,))

    def _run(self, name: str, patches: tuple[int, ...], clbit: int | None = None) -> Bits:
        """Run one surgery operation, and return its events."""
        operation, events = self._sample(name, patches)
        self.live = self.live.difference(patches).union(patches[: operation.segment.outputs])
        self._advance([(operation._replace(clbit=clbit), events)], self.hardware.durations[name])
        return events

    def _sample(self, name: str, patches: tuple[int, ...], waiting: int = 0) -> Sampled:
        segment, faults = self.hardware.operation(name, waiting)
        events = faults.sample(len(self), self.rng)
        if segment.inputs:
            events ^= segment.received(np.hstack([self._handover(patch) for patch in patches]))
        return PatchOperation(name, patches, segment), events

    def _handover(self, patch: int) -> Bits:
        operation, events = self._backlog.latest(patch)
        return events[:, operation.handover(patch)]

    def _advance(self, busy: list[Sampled], rounds: int) -> None:
        """Add a step, in which the patches that are not ``busy`` wait."""
        used = [patch for operation, _ in busy for patch in operation.patches]
        waiting = sorted(self.live.difference(used)) if rounds else []
        sampled = busy + [self._sample("idle", (patch,), rounds) for patch in waiting]
        step = TimeStep(tuple(operation for operation, _ in sampled), rounds)
        self.rounds += rounds
        if self.journal is not None:
            self.journal.append(step)
        self._act(self._backlog.add(step, [events for _, events in sampled]))

    def _act(self, settled: Iterable[Sampled]) -> None:
        """Apply each operation to the logical states, and then what is left of its faults."""
        for operation, events in settled:
            name, patches, segment = operation[:3]
            if name in SURGERY_GATES:
                self.states.apply(name, *patches)
            elif name == "reset":
                self.states.flip(patches[0], x=self.states.measure(patches[0], self.rng))
            elif operation.clbit is not None:
                wrong = events[:, -1].astype(bool)
                self.bits[:, operation.clbit] = self.states.measure(patches[0], self.rng) ^ wrong
                self.states.flip(patches[0], x=wrong)  # It is prepared again as it was reported.
            for patch in patches[: segment.outputs]:
                states, qubit = (self._resource, 0) if patch == SPARE else (self.states, patch)
                z, x = events[:, operation.flips(patch)].astype(bool).T
                states.flip(qubit, x=x, z=z)
