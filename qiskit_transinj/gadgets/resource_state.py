"""One wire that stands for an injected patch."""

import json
import math
from dataclasses import asdict

from qiskit.circuit import Gate, Operation, ParameterExpression
from qiskit.circuit.library import UGate

from qiskit_transinj.arguments import instance_of
from qiskit_transinj.gadgets.circuits.labels import RecipeGate
from qiskit_transinj.gadgets.source import CustomSource, Source, source_from_json, source_to_json
from qiskit_transinj.gadgets.synthesis import Factory
from qiskit_transinj.gadgets.teleportation import checked_angle
from qiskit_transinj.injection.protocol import Injection
from qiskit_transinj.resolver.states import bloch_vectors, rz_resource

NAME = "resource_state"
# What stands before the stored figures of a factory. The digit is the version of their format.
_FACTORY = "factory1:"


class ResourceState(RecipeGate):
    """Takes |0⟩ to Rz(θ)|+⟩, up to a global phase, and carries the injection that would make it.

    As a gate it is U(π/2, θ, 0). Under ``CircuitNoise``, ``run_on_aer`` gives its state the
    logical error of that injection.

    Args:
        angle: θ, in radians.
        injection: An injection whose target is Rz(θ)|+⟩, as ``for_angle`` makes it.

    Attributes:
        source: What gives the injection, for any value of an unbound angle. For a T state of a
            Clifford+T sequence, the figures of its factory.
    """

    _NAME = NAME

    def __init__(
        self, angle: float | ParameterExpression, injection: Injection | Source | Factory
    ) -> None:
        angle = checked_angle(angle)
        if not isinstance(injection, Source | Factory):
            injection = aimed(injection, angle)
        self.source = injection
        super().__init__(NAME, 1, [angle], label=str(self.source))

    @property
    def angle(self) -> float | ParameterExpression:
        """θ, in radians."""
        return self.params[0]

    @property
    def injection(self) -> Injection:
        """The injection that makes the state. The angle must be bound."""
        if isinstance(self.source, Factory):
            raise ValueError(
                f"This T state is from the factory {self.source.name!r}, and no injection: read "
                "its figures from source."
            )
        return self.source(self.angle)

    def inverse(self, annotated: bool = False) -> Operation:
        """Return the plain gate that undoes this one. It carries no recipe."""
        return self._standard().inverse(annotated)

    def _standard(self) -> Gate:
        # One gate that is far from the identity, so that no optimisation drops a tiny angle.
        return UGate(math.pi / 2, self.angle, 0)

    def _text(self) -> str:
        if isinstance(self.source, Factory):
            return _FACTORY + json.dumps(asdict(self.source))
        return source_to_json(self.source)

    @staticmethod
    def _recipes(text: str) -> Source | Factory:
        try:
            if text.startswith(_FACTORY):
                return Factory(**json.loads(text.removeprefix(_FACTORY)))
            return source_from_json(text)
        except (TypeError, RecursionError, json.JSONDecodeError):
            raise ValueError(
                f"A resource state's recipe is damaged ({text!r:.60}): compile the circuit again."
            ) from None


def aimed(injection: Injection, angle: float) -> CustomSource:
    """Return ``injection`` as a source, if it is aimed at Rz(``angle``)|+⟩."""
    example = "CornerInjection.for_angle(code, angle)"
    target = instance_of("The injection", injection, Injection, example).target
    wanted = bloch_vectors(rz_resource(angle).data)
    if target is None or math.dist(bloch_vectors(target.data), wanted) > 1e-12:
        raise ValueError(
            f"{injection!r:.120} is not aimed at Rz({angle:.6g})|+⟩: make it with for_angle(), or "
            "give it that state as its target."
        )
    return CustomSource(injection)
