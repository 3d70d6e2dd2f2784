"""The options that the pass and the cost report share."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from qiskit_transinj.arguments import instance_of, one_of, real_number, whole_number
from qiskit_transinj.codes.surface import MAX_DISTANCE
from qiskit_transinj.costs.search import starting_sources
from qiskit_transinj.gadgets.ladder import T_ANGLE
from qiskit_transinj.gadgets.source import NamedSource
from qiskit_transinj.injection.named import PROTOCOLS, Wishes, require_taken
from qiskit_transinj.injection.protocol import Injection
from qiskit_transinj.simulation.noise.model import CircuitNoise, pauli_noise

Protocol = str | Callable[[float], Injection]
LEVELS = ("gate", "logical", "patch", "encoded")
DEFAULT_NOISE = CircuitNoise.uniform(1e-3)
MAX_ATTEMPTS = 1000


@dataclass(frozen=True)
class Options:
    """The arguments of ``InjectRotations``, checked."""

    protocol: Protocol = "auto"
    distance: int = 3
    level: str = "logical"
    noise: CircuitNoise | None = None
    tolerance: float = 1e-9
    attempts: int | None = None
    chains: int = 1
    min_acceptance: float | None = None
    wires: int = 1
    reuse_ancilla: bool = True
    native_rzz: bool = False
    synthesize_above: float | None = None
    synthesis_error: float = 1e-6
    t_source: str | None = None

    def __post_init__(self) -> None:
        if not callable(self.protocol):
            one_of("protocol", self.protocol, ["auto", *PROTOCOLS])
        one_of("level", self.level, LEVELS)
        if self.noise is not None:
            instance_of("noise", self.noise, CircuitNoise, "CircuitNoise.uniform(1e-3)")
            pauli_noise(self.noise)
        real_number("tolerance", self.tolerance, 1e-100, 0.5)
        if self.attempts is not None:
            whole_number("attempts", self.attempts, 1, MAX_ATTEMPTS)
        if self.min_acceptance is not None:
            real_number("min_acceptance", self.min_acceptance, 0, 1)
        one_of("native_rzz", self.native_rzz, (False, True))
        if self.synthesize_above is not None:
            real_number("synthesize_above", self.synthesize_above, 0, T_ANGLE)
        real_number("synthesis_error", self.synthesis_error, 1e-20, 1e-2)
        spans = {"distance": (2, MAX_DISTANCE), "chains": (1, math.inf), "wires": (1, math.inf)}
        for name, span in spans.items():
            object.__setattr__(self, name, whole_number(name, getattr(self, name), *span))
        self._require_consistent()

    def _require_consistent(self) -> None:
        if self.chains > 1:
            require_taken("chains", self.chains, [self.protocol])
        if self.min_acceptance is not None and self.protocol != "auto":
            raise ValueError(
                f"min_acceptance is {self.min_acceptance}: give it only with protocol='auto'."
            )
        if self.t_source is not None and self.synthesize_above is None:
            raise ValueError(f"t_source is {self.t_source!r}: give it only with synthesize_above.")
        if self.wires > 1 and self.level == "encoded":
            raise ValueError(f"wires is {self.wires}, but level='encoded' has one: omit it.")
        if isinstance(self.protocol, str) and not self.starts:
            # No patch of this distance suits the protocol, which says why.
            NamedSource(self.protocol, self.distance, self.chains)(1.0)

    @property
    def starts(self) -> tuple[NamedSource, ...]:
        """The sources that the search for a named protocol or ``"auto"`` starts from."""
        auto = self.protocol == "auto"
        wishes = Wishes(self.distance, None if auto else self.chains, self.native_rzz)
        return starting_sources(list(PROTOCOLS) if auto else [str(self.protocol)], wishes)

    @property
    def rungs(self) -> int:
        """The most teleportations in one ladder: all go wrong with a chance within tolerance."""
        return math.ceil(-math.log2(self.tolerance))

    @property
    def assumed_noise(self) -> CircuitNoise:
        """The noise by which recipes are chosen and costed."""
        return self.noise or DEFAULT_NOISE
