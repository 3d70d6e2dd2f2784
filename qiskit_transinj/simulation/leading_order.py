"""What an injection comes to when at most one thing goes wrong."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
from qiskit.quantum_info import DensityMatrix

from qiskit_transinj.arguments import Seed, generator, instance_of, whole_number
from qiskit_transinj.injection.protocol import Injection
from qiskit_transinj.resolver.heralded import Bits
from qiskit_transinj.resolver.states import Floats
from qiskit_transinj.simulation.faults.error_model import ErrorModel, error_model
from qiskit_transinj.simulation.faults.frames import FrameScorer
from qiskit_transinj.simulation.noise.model import CircuitNoise, pauli_noise
from qiskit_transinj.simulation.stats import Vector, density_matrix


@dataclass(frozen=True)
class LeadingOrder:
    """The statistics of an injection to first order in the faults, and all in the over-rotation.

    Attributes:
        acceptance: The share of attempts kept. Faults are taken to discard independently, which
            keeps it sound when a shot has several.
        infidelity: The mean infidelity of an accepted state to the state heralded for it.
        infidelity_stderr: 0 if every trajectory was summed over, otherwise the sampling error.
        stabilizer_distance: The kept states' mean trace distance from the nearest stabilizer state.
        displacement: The mean accepted Bloch vector in the target's frame, less the target's.
        target: The target's Bloch vector. Both are ``None`` if there is no target.
    """

    acceptance: float
    infidelity: float
    infidelity_stderr: float
    stabilizer_distance: float
    displacement: Vector | None
    target: Vector | None

    @property
    def mean_state(self) -> DensityMatrix | None:
        """The mean accepted state in the target's frame, if there is a target."""
        return self.displacement and density_matrix(np.array(self.target) + self.displacement)

    @property
    def trace_distance(self) -> float | None:
        """That state's trace distance from the target."""
        return None if self.displacement is None else math.hypot(*self.displacement) / 2


def leading_order(
    injection: Injection,
    noise: CircuitNoise | None,
    *,
    closing: str | None = None,
    reuse_ancilla: bool = False,
    shots: int = 20_000,
    seed: Seed = 0,
) -> LeadingOrder:
    """Return the statistics that single faults give.

    They are exact for corner, middle and chain injection at any distance, and wherever there are
    at most 2¹² trajectories to sum over. The faults are found once for a layout and a noise, so
    each further angle takes a few milliseconds.

    Args:
        injection: The protocol.
        noise: The noise.
        closing: As for ``simulate``.
        reuse_ancilla: As for ``simulate``.
        shots: How many trajectories to sample, where they cannot be summed over.
        seed: For those samples.
    """
    instance_of("injection", injection, Injection, "CornerInjection.for_angle(code, 0.3)")
    noise, shots = pauli_noise(noise), whole_number("shots", shots, 2)
    model = error_model(injection, noise, injection.closing(closing), reuse_ancilla)
    return from_single_faults(FrameScorer(injection, noise), model, shots, generator(seed))


def from_single_faults(
    scorer: FrameScorer, model: ErrorModel, shots: int, rng: np.random.Generator
) -> LeadingOrder:
    """Return the leading order for the faults of ``model``."""
    expect = partial(scorer.expect, shots=shots, rng=rng)
    frames, weights = _quiet_faults(model)
    clean, clean_scale = expect(np.zeros((1, model.num_observables), dtype=np.uint8), np.ones(1))
    faulty, faulty_scale = expect(frames, weights)
    if not clean.accepted:
        raise ValueError(
            f"No trajectory of {scorer.injection!r} was accepted without faults, so there is no "
            "leading order: accept more trajectories, or raise shots."
        )
    scale = faulty_scale / (clean.accepted * clean_scale)

    def mean(name: str) -> Floats:
        base = np.divide(getattr(clean, name), clean.accepted)
        return base + scale * (getattr(faulty, name) - faulty.accepted * base)

    stderr = 0.0
    if scorer.exact_table is None:
        variance = scale**2 * (faulty.infidelity_square_sum - faulty.infidelity_sum**2 / shots)
        variance += (scale * faulty.infidelity_sum) ** 2 * (1 / clean.accepted - 1 / shots)
        stderr = math.sqrt(max(variance, 0) + (clean.infidelity_stderr**2 if clean.errors else 0))
    gain = scale * faulty.accepted - weights.sum()  # How quiet faults change the acceptance
    quiet = np.exp(min(gain, 0)) + max(gain, 0)
    silent = np.prod(1 - model.probabilities[model.loud])
    return LeadingOrder(
        acceptance=float(min(1, clean.accepted * clean_scale * silent * quiet)),
        infidelity=float(mean("infidelity_sum")),
        infidelity_stderr=stderr,
        stabilizer_distance=float(mean("stabilizer_distance_sum")),
        displacement=clean.target and tuple(mean("displacement_sum").tolist()),
        target=clean.target,
    )


def _quiet_faults(model: ErrorModel) -> tuple[Bits, Floats]:
    """Return the frame that each quiet fault leaves, and its probability."""
    frames = model.decode(model.effects[~model.loud].toarray())
    harmful = frames.any(axis=1)
    return frames[harmful], model.probabilities[~model.loud][harmful]
