"""The points of a sweep."""

import itertools
import json
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from qiskit_transinj.arguments import instance_of, one_of, real_number
from qiskit_transinj.codes.surface import RotatedSurfaceCode
from qiskit_transinj.injection.named import PROTOCOLS, named_protocol, require_taken
from qiskit_transinj.injection.protocol import Injection
from qiskit_transinj.injection.recipe import Plan
from qiskit_transinj.injection.serialization import fingerprint, injection_from_dict
from qiskit_transinj.simulation.noise.model import CircuitNoise, pauli_noise
from qiskit_transinj.simulation.simulate import simulate, task_to_dict
from qiskit_transinj.simulation.stats import InjectionStats

Label = str | int | float

MAX_TASKS = 10_000


@dataclass(frozen=True)
class SweepTask:
    """One injection under one noise, for the frame engine.

    Attributes:
        injection: The protocol.
        noise: The noise.
        labels: Names and values that go into the results as columns. They define nothing.
        closing: As for ``simulate``.
        reuse_ancilla: As for ``simulate``.
    """

    injection: Injection
    noise: CircuitNoise
    labels: Mapping[str, Label] = field(default_factory=dict)
    closing: str | None = field(default=None, kw_only=True)
    reuse_ancilla: bool = field(default=False, kw_only=True)

    def __post_init__(self) -> None:
        instance_of("injection", self.injection, Injection, "CornerInjection.for_angle(code, 0.3)")
        object.__setattr__(self, "noise", pauli_noise(self.noise))
        object.__setattr__(self, "closing", self.injection.closing(self.closing))
        object.__setattr__(self, "labels", checked_labels(self.labels))

    @cached_property
    def definition(self) -> dict[str, Any]:
        """Everything that the expected statistics depend on, as a JSON value."""
        return task_to_dict(self.injection, self.noise, str(self.closing), self.reuse_ancilla)

    @cached_property
    def key(self) -> str:
        """The hash of ``definition``, under which a file holds the results."""
        return fingerprint(self.definition)


def checked_labels(labels: Any) -> dict[str, Label]:
    """Return ``labels`` as a dictionary from strings to strings and finite numbers."""
    instance_of("labels", labels, Mapping, "{'distance': 3}")  # type: ignore[type-abstract]
    plain = {k: v.item() if isinstance(v, np.generic) else v for k, v in labels.items()}
    for name, value in plain.items():
        number = isinstance(value, int) or (isinstance(value, float) and math.isfinite(value))
        if not (isinstance(name, str) and (number or isinstance(value, str))):
            raise ValueError(f"The label {name!r} is {value!r}: give a string or a finite number.")
    return plain


def sweep_grid(
    protocols: Iterable[str],
    distances: Iterable[int],
    angles: Iterable[float],
    noises: Iterable[float | CircuitNoise],
    *,
    chains: int = 1,
    blocks: Sequence[int] | None = None,
    rounds: int = 2,
    grow_to: int | None = None,
    grow_rounds: int | None = None,
    watch: int | None = None,
    order: str | None = None,
    closing: str | None = None,
    reuse_ancilla: bool = False,
) -> list[SweepTask]:
    """Return a task for an ``Rz`` resource on the rotated code at each combination.

    Each is labelled with its ``protocol``, ``distance``, ``angle`` and ``p``, which is ``gate2``,
    and with any option that is not the default.

    Args:
        protocols: Of ``"transversal"``, ``"corner"``, ``"middle"`` and ``"chain"``.
        distances: Code distances.
        angles: Logical angles, in radians.
        noises: Each a ``CircuitNoise``, or a p for ``CircuitNoise.uniform(p)``.
        chains: The number of chains of the protocol ``"chain"``.
        blocks: Their blocks, which must fill a row of each distance.
        rounds: As for the protocols.
        grow_to: Likewise. ``distances`` are then those of the patches before they grow.
        grow_rounds: Likewise.
        watch: Likewise.
        order: Likewise.
        closing: As for ``simulate``.
        reuse_ancilla: As for ``simulate``.
    """
    axes = [_axis(values) for values in (protocols, distances, angles, noises)]
    if not 0 < (size := math.prod(map(len, axes))) <= MAX_TASKS:
        raise ValueError(f"The grid has {size} points: give a grid of 1 to {MAX_TASKS}.")
    if blocks is not None:
        require_taken("blocks", blocks, axes[0])
    models = [n if isinstance(n, CircuitNoise) else CircuitNoise.uniform(n) for n in axes.pop()]
    codes = {distance: RotatedSurfaceCode(distance) for distance in axes[1]}
    plan = Plan(rounds, grow_to, grow_rounds, watch, order)._asdict()
    tasks = []
    for protocol, distance, angle in itertools.product(*axes):
        named = named_protocol(one_of("protocol", protocol, PROTOCOLS))
        options = plan | named.own(chains=chains, blocks=blocks)
        angle = real_number("angle", angle)
        injection = named.build(codes[distance], angle, **options)
        closed = closing if injection.closing(closing) != injection.closing() else None
        for noise in models:
            labels = {"protocol": protocol, "distance": distance, "angle": angle, "p": noise.gate2}
            given = options | vars(noise) | {"closing": closed, "reuse_ancilla": reuse_ancilla}
            labels |= _unusual(given, noise.gate2)
            task = SweepTask(injection, noise, labels, closing=closing, reuse_ancilla=reuse_ancilla)
            tasks.append(task)
    return tasks


def _axis(values: Any) -> list[Any]:
    if isinstance(values, str) or not isinstance(values, Iterable):
        return [values]
    if len(listed := list(itertools.islice(values, MAX_TASKS + 1))) > MAX_TASKS:
        raise ValueError(
            f"The grid has more than {MAX_TASKS} points along {values!r:.60}: give a grid of 1 to "
            f"{MAX_TASKS}."
        )
    return listed


def _unusual(given: dict[str, Any], p: float) -> dict[str, Label]:
    """Return as labels the options that differ from their defaults."""
    usual = dict.fromkeys(["gate1", "gate2", "reset", "measure"], p) | {"rounds": 2, "chains": 1}
    return {
        name: " ".join(map(str, value)) if np.ndim(value) else value
        for name, value in given.items()
        if value is not None and (np.ndim(value) or value != usual.get(name, 0))
    }


def run_batch(definition: str, seed: list[int], shots: int) -> InjectionStats:
    """Run one batch of the task with this JSON ``definition``, in whichever process."""
    sequence = np.random.SeedSequence(seed)
    return simulate(**_arguments(definition), shots=shots, seed=sequence, workers=1)


@lru_cache(maxsize=8)
def _arguments(definition: str) -> dict[str, Any]:
    stored = json.loads(definition)
    injection, noise = injection_from_dict(stored["injection"]), CircuitNoise(**stored["noise"])
    stored.pop("revision", None)
    return stored | {"injection": injection, "noise": noise}
