"""Which attempts are kept, and what they herald, for many at a time. The engines' interface."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qiskit_transinj.injection.recipe import Recipe
from qiskit_transinj.injection.rules import Mask, NearState, Rule
from qiskit_transinj.injection.stages.stage import IDEAL, Detector
from qiskit_transinj.resolver.cliffords import nearest_clifford
from qiskit_transinj.resolver.heralded import Bits, HeraldedStates
from qiskit_transinj.resolver.resolver import TOLERANCE
from qiskit_transinj.resolver.states import Amplitudes, Floats, bloch_vectors


@dataclass(frozen=True, eq=False)
class Judge:
    """The experimenter's side of ``recipe``: the rule ``accept``, and the state aimed at."""

    recipe: Recipe
    accept: Rule | None
    target: Amplitudes | None

    @cached_property
    def resolver(self) -> Any:
        """What each ideal trajectory heralds."""
        return self.recipe.resolver()

    @cached_property
    def goal(self) -> Floats:
        """The target's Bloch vector. There must be a target."""
        assert self.target is not None
        return bloch_vectors(self.target)

    def attempts(self, registers: Sequence[Bits]) -> tuple[Mask, HeraldedStates]:
        """Return which shots are kept, and their states. Each register is (shots, bits)."""
        recipe = self.recipe
        records = self.records(registers)
        kept = parities(recipe.alarms, records).sum(axis=1) == 0
        # A fixed check that is not watched may read wrong, which is the decoder's business.
        bits = np.tile(recipe.reference, (len(kept), 1))
        for check in recipe.unknown_checks:
            bits[:, check] = records[recipe.heralding_record(check)[0]][:, check]
        kept[kept.copy()], states = self.trajectories(bits[kept])
        return kept, states

    def records(self, registers: Sequence[Bits]) -> dict[int, Bits]:
        """Return the circuit's ``registers`` as the detectors number them."""
        numbered = dict(zip(self.recipe.registers, registers, strict=True))
        return numbered | {IDEAL: self.recipe.reference[None]}

    def trajectories(
        self, bits: Bits, tolerance: float = TOLERANCE, drawn: Floats | None = None
    ) -> tuple[Mask, HeraldedStates]:
        """Return which trajectories are accepted, and the states of those.

        ``drawn`` is as for ``TrajectoryResolver.resolve_nearby``.
        """
        fixed = list(self.recipe.preparation.fixed_checks)
        kept = (bits[:, fixed] == self.recipe.reference[fixed]).all(axis=1)
        if drawn is None:
            states = self._states(bits[kept], tolerance)
        else:
            states = self.resolver.resolve_nearby(bits[kept], drawn[kept], tolerance=tolerance)
        passed = np.isfinite(states.log_probability)
        if self.accept is not None:
            passed[passed.copy()] = self.accept(states[passed])
        kept[kept.copy()] = passed
        return kept, states[passed]

    @property
    def reference(self) -> HeraldedStates:
        """The state of the recipe's reference trajectory, if that is accepted."""
        return self.trajectories(self.recipe.reference[None])[1]

    def corrections(self, bloch: Floats) -> NDArray[np.intp]:
        """Return the index of the Clifford that takes each accepted state to the target."""
        frame = self.accept.frame if isinstance(self.accept, NearState) else "clifford"
        return nearest_clifford(bloch, self.goal, frame)[0]

    def _states(self, bits: Bits, tolerance: float) -> HeraldedStates:
        states = self.resolver.resolve_batch(self.recipe.rotate.unsigned(bits), tolerance=tolerance)
        return replace(states, trajectories=bits)


def parities(detectors: Sequence[Detector], records: Mapping[int, Bits]) -> Bits:
    """Return each detector's bit in each shot, shape (shots, detectors)."""
    bits = np.zeros((len(records[0]), len(detectors)), dtype=np.uint8)
    for column, detector in enumerate(detectors):
        for k, check in detector.records:
            bits[:, column] ^= records[k][:, check]
    return bits
