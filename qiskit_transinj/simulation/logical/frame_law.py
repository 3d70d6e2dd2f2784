"""The frames that kept attempts end with, and their chances. One analysis serves every angle."""

from collections import defaultdict
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from qiskit_transinj.cache import cached
from qiskit_transinj.codes.gf2 import to_mask, to_matrix
from qiskit_transinj.injection.protocol import Injection
from qiskit_transinj.injection.recipe import Recipe
from qiskit_transinj.resolver.heralded import Bits
from qiskit_transinj.resolver.states import Floats
from qiskit_transinj.simulation.faults.error_model import ErrorModel, FaultLayout, error_model
from qiskit_transinj.simulation.logical.floor import failure_rate, predict_rows
from qiskit_transinj.simulation.noise.model import CircuitNoise
from qiskit_transinj.simulation.stim_circuit import NUM_LOGICALS

# All that the analysis of a layout depends on.
CODE = (
    *("codes", "injection", "resolver", "simulation/stim_circuit.py"),
    *("simulation/faults", "simulation/logical", "simulation/noise"),
)

# The trials behind the floors of ⟨X_L⟩ and ⟨Z_L⟩. On a small angle, the second does little harm.
_TRIALS, _ROUGH_TRIALS = (24576, 2048), (3072, 1024)
# Frames of several clusters are kept down to this share of the faulty ones, and about so many.
_RARE, _MOST_FRAMES = 1e-12, 512


class FrameLaw(NamedTuple):
    """What the faults leave of an attempt, once it is decoded.

    Attributes:
        silence: The chance that no alarm fires.
        frames: Rows of the Stim circuit's observables.
        probabilities: Each one's, given that no alarm has fired. They sum to 1.
    """

    silence: float
    frames: Bits
    probabilities: Floats


def frame_law(
    injection: Injection, noise: CircuitNoise, closing: str, *, rough: bool = False
) -> FrameLaw:
    """Return the law of the frames. It is kept in memory and on disk.

    A ``rough`` one samples its floor less, and with another seed: a recipe that is chosen for a
    lucky sample is then not reported by it.
    """
    return _frame_law(FaultLayout.of(injection), replace(noise, over_rotation=0), closing, rough)


@lru_cache(maxsize=256)
def _frame_law(layout: FaultLayout, noise: CircuitNoise, closing: str, rough: bool) -> FrameLaw:
    def analyse() -> dict:
        model = error_model(layout.injection, noise, closing)
        return law_of(model, layout.injection.recipe, rough=rough)._asdict()

    stored = cached(f"frames {layout.key!r} {noise!r} {closing} {rough}", analyse, CODE)
    return FrameLaw(float(stored["silence"]), stored["frames"], stored["probabilities"])


def law_of(model: ErrorModel, recipe: Recipe, *, rough: bool = False) -> FrameLaw:
    """Return the law of ``model``: its clusters, each decoded alone, and then the floor."""
    chances, effects = model.clusters
    logicals, flips = np.hsplit(predict_rows(model.decode, effects), [NUM_LOGICALS])
    frames = np.hstack([logicals, recipe.rotate.folded(flips, recipe.unknown_checks)])
    events: dict[int, float] = defaultdict(float)
    harmful = frames.any(axis=1)
    distinct, group = np.unique(frames[harmful], axis=0, return_inverse=True)
    biases = np.log1p(-2 * np.minimum(chances[harmful], 0.5 - 1e-12))
    for frame, bias in zip(distinct, np.bincount(group.ravel(), biases), strict=True):
        events[to_mask(np.flatnonzero(frame))] = -np.expm1(bias) / 2
    for logical, edges in enumerate(model.edges if model.num_decoded else ()):
        events[1 << logical] += failure_rate(
            edges,
            model.num_decoded,
            lambda syndromes, k=logical: model.decoder.predict(syndromes)[:, k],  # type: ignore[misc]
            trials=(_ROUGH_TRIALS if rough else _TRIALS)[logical],
            seed=int(rough),
        )

    law = _composed(events)
    rows = to_matrix(list(law), model.num_observables)
    probabilities = np.array(list(law.values()))
    return FrameLaw(model.silence, rows, probabilities / probabilities.sum())


def _composed(events: dict[int, float]) -> dict[int, float]:
    """Return the law of the XOR of independent events, which map a mask to its chance."""
    law, negligible = {0: 1.0}, _RARE * sum(events.values())
    for mask, chance in sorted(events.items(), key=lambda event: -event[1]):
        following = defaultdict(float, {frame: p * (1 - chance) for frame, p in law.items()})
        for frame, p in law.items():
            if p * chance > negligible or not frame:
                following[frame ^ mask] += p * chance
        law = following
        if len(law) > 2 * _MOST_FRAMES:
            likeliest = sorted(law, key=law.__getitem__, reverse=True)[:_MOST_FRAMES]
            law = {frame: law[frame] for frame in {0, *likeliest} | (law.keys() & {1, 2, 3})}
    return law
