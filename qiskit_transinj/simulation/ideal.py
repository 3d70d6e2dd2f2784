"""How far counts are from those of a perfect machine, and how much of that is chance."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import QuantumCircuit

from qiskit_transinj.arguments import Seed, generator
from qiskit_transinj.resolver.states import Floats
from qiskit_transinj.simulation.aer.circuit import with_noise
from qiskit_transinj.simulation.channels.choice import cheapest_plan
from qiskit_transinj.simulation.channels.probabilities import STATE_VECTOR, probabilities
from qiskit_transinj.simulation.channels.static import static_form
from qiskit_transinj.simulation.flat.branches import branch_distribution
from qiskit_transinj.simulation.run import added_bits, own_register_sizes, run_on_aer

# However quick the run itself, the ideal may take this long.
_SPARE_SECONDS = 0.5
_ENOUGH_SHOTS = 50_000
# Beside those that were seen, so many of the likeliest outcomes are listed.
_MOST_LISTED = 2**16
_ROUNDING = 1e-20
_MOST_TRIALS, _MOST_DRAWS = 64, 2**21


@dataclass(frozen=True, kw_only=True)
class Comparison:
    """Counts beside the ideal distribution.

    Attributes:
        expected: The count that a perfect machine expects of each outcome.
        distance: Half the sum of the differences between the frequencies and the ideal chances.
        sampling_error: The mean distance that the finite number of shots makes by itself.
            The machine's own distance is ``distance``, give or take about this much.
        ideal_shots: How many shots the ideal chances come from, or ``None`` if they are exact.
    """

    expected: dict[str, float]
    distance: float
    sampling_error: float
    ideal_shots: int | None


class _Ideal(NamedTuple):
    keys: NDArray
    chances: Floats
    shots: int | None = None


def compared_with_ideal(
    circuit: QuantumCircuit, counts: Mapping[str, int], *, seed: Seed = None, device: str = "auto"
) -> Comparison:
    """Compare ``counts``, which are not empty, with ``circuit`` as it is, without noise.

    That takes up to about a second, or up to three times as long as the same shots without noise.
    """
    rng, shots = generator(seed), sum(counts.values())
    ideal = _ideal(circuit, shots, rng, device)
    seen = np.array([_number(key) for key in counts], dtype=ideal.keys.dtype)
    keys, places = np.unique(np.concatenate([ideal.keys, seen]), return_inverse=True)
    chances, found = np.zeros((2, len(keys)))
    chances[places[: len(ideal.keys)]] = ideal.chances
    found[places[len(ideal.keys) :]] = list(counts.values())
    listed = np.union1d(np.argsort(-chances)[:_MOST_LISTED], np.flatnonzero(found))
    ends = np.cumsum([0, *own_register_sizes(circuit)[::-1]]).tolist()
    spelled = (f"{key:0{ends[-1]}b}" for key in keys[listed].tolist())
    names = (" ".join(map(bits.__getitem__, map(slice, ends, ends[1:]))) for bits in spelled)
    return Comparison(
        expected=dict(zip(names, (shots * chances[listed]).tolist(), strict=True)),
        distance=_distance(found / shots, chances),
        sampling_error=_sampling_error(found, chances, ideal.shots, rng),
        ideal_shots=ideal.shots,
    )


def _ideal(circuit: QuantumCircuit, shots: int, rng: np.random.Generator, device: str) -> _Ideal:
    kind = np.int64 if circuit.num_clbits < 63 else object
    flat = with_noise(circuit, None).without_idle_qubits()
    plan = cheapest_plan(flat, None, shots=shots, rng=rng, device=device)
    if not added_bits(circuit):
        static = static_form(flat)
        if static and plan.method == STATE_VECTOR and not any(r.flip for r in static.readouts):
            chances = probabilities(static, device)
            outcomes = np.flatnonzero(chances > _ROUNDING)
            return _Ideal(static.keys(outcomes).astype(kind), chances[outcomes])
        if exact := branch_distribution(flat, max(_SPARE_SECONDS, plan.seconds)):
            return _Ideal(*exact)
    more = min(_ENOUGH_SHOTS, int(shots * _SPARE_SECONDS / plan.seconds))
    counts = run_on_aer(circuit, shots=max(shots, more), seed=rng, device=device)
    numbers = np.array(list(counts.values()))
    keys = np.array([_number(key) for key in counts], dtype=kind)
    return _Ideal(keys, numbers / max(1, numbers.sum()), int(numbers.sum()))


def _sampling_error(
    found: Floats, chances: Floats, ideal_shots: int | None, rng: np.random.Generator
) -> float:
    """Return the mean distance between samples of one distribution, by drawing some."""
    shots = int(found.sum())
    trials = range(int(np.clip(_MOST_DRAWS // len(found), 1, _MOST_TRIALS)))
    if ideal_shots:
        both = np.rint(found + ideal_shots * chances).astype(np.int64)
        parts = (rng.multivariate_hypergeometric(both, shots) for _ in trials)
        return float(np.mean([_distance(one / shots, (both - one) / ideal_shots) for one in parts]))
    # Few shots understate the spread of a wide distribution, and the ideal that of a noisy one.
    means = [
        np.mean([_distance(rng.multinomial(shots, each) / shots, each) for _ in trials])
        for each in (chances / chances.sum(), found[found > 0] / shots)
    ]
    return float(max(means))


def _distance(first: Floats, second: Floats) -> float:
    return float(abs(first - second).sum() / 2)


def _number(key: str) -> int:
    return int(key.replace(" ", ""), 2)
