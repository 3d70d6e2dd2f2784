"""The post-selection table of Gavriel et al.: keep the trajectories that suffer least."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from qiskit_transinj.arguments import Seed, generator, instance_of, real_number, whole_number
from qiskit_transinj.injection.protocol import Injection
from qiskit_transinj.injection.rules import AcceptList
from qiskit_transinj.resolver.heralded import HeraldedStates, row_keys, trajectory_label
from qiskit_transinj.resolver.states import Floats, stabilizer_distance
from qiskit_transinj.simulation.faults.frames import FrameEngine
from qiskit_transinj.simulation.noise.model import CircuitNoise, pauli_noise
from qiskit_transinj.simulation.simulate import simulate
from qiskit_transinj.simulation.stats import InjectionStats, infidelities

MAX_TABLE_BYTES = 2**28


@dataclass(frozen=True, eq=False, repr=False)
class PostSelectionTable:
    """The best trajectories. Iterating gives them as strings, so the table can be an ``accept``.

    Attributes:
        states: The kept trajectories and their states, best first.
        frequencies: Each one's share of the accepted shots that built the table.
        infidelities: Each one's mean infidelity on those shots. These flatter it, since it was
            chosen for them.
        injection: The injection that keeps only these.
        stats: Its score on as many fresh shots.
    """

    states: HeraldedStates
    frequencies: Floats
    infidelities: Floats
    injection: Injection
    stats: InjectionStats

    @property
    def training_infidelity(self) -> float:
        """The table's infidelity on the shots that built it. Quote ``stats.infidelity`` instead."""
        return float(np.average(self.infidelities, weights=self.frequencies))

    def __iter__(self) -> Iterator[str]:
        return (trajectory_label(bits, limit=None) for bits in self.states.trajectories.tolist())

    def __len__(self) -> int:
        return len(self.states)

    def __repr__(self) -> str:
        return f"PostSelectionTable({len(self)} trajectories, on fresh shots {self.stats})"


def post_selection_table(
    injection: Injection,
    noise: CircuitNoise,
    *,
    shots: int,
    quota: float = 0.2,
    min_stabilizer_distance: float = 0.0,
    seed: Seed = None,
    closing: str | None = None,
    reuse_ancilla: bool = False,
) -> PostSelectionTable:
    """Rank trajectories by their mean fidelity, and keep the best until the quota is met.

    Args:
        injection: A protocol whose trajectories differ, such as transversal injection.
        noise: The noise.
        shots: The attempts that build the table. As many fresh ones score it.
        quota: The share of the accepted shots to keep. Less is kept if too few qualify.
        min_stabilizer_distance: States nearer than this to a stabilizer state, in trace distance,
            are left out. The best trajectories tend to herald such states, which are no resource.
        seed: Fixes the result.
        closing: As for ``simulate``.
        reuse_ancilla: As for ``simulate``.
    """
    instance_of("injection", injection, Injection, "TransversalInjection(code, state)")
    noise, closing, rng = pauli_noise(noise), injection.closing(closing), generator(seed)
    shots, quota = whole_number("shots", shots, 1), real_number("quota", quota, 0, 1)
    nearest = real_number("min_stabilizer_distance", min_stabilizer_distance, 0, 1)
    if injection.pauli_frame is not None:
        raise ValueError(f"All trajectories of {injection!r} are equally good: keep them all.")
    checks = injection.code.num_checks
    if min(shots, 2**checks) > (most := MAX_TABLE_BYTES // (checks + 40)):
        raise ValueError(
            f"shots is {shots}, and a table of {checks} checks holds {most}: use fewer."
        )

    engine = FrameEngine(injection, noise, closing=closing, reuse_ancilla=reuse_ancilla)
    states, counts, losses = _by_trajectory(engine, shots, rng)
    ranked = np.lexsort((-counts, losses / counts))
    ranked = ranked[stabilizer_distance(states.bloch[ranked]) >= nearest]
    if not len(ranked):
        raise ValueError(
            f"None of {shots} shots was accepted with a state {nearest} or more from a stabilizer "
            "state: raise shots, lower min_stabilizer_distance, or move the input from its axis."
        )
    best = ranked[: 1 + counts[ranked].cumsum().searchsorted(quota * counts.sum())]
    selective = injection.accepting(AcceptList(states.trajectories[best], checks))
    stats = simulate(
        selective, noise, shots=shots, seed=rng, closing=closing, reuse_ancilla=reuse_ancilla
    )
    return PostSelectionTable(
        states[best], counts[best] / counts.sum(), (losses / counts)[best], selective, stats
    )


def _by_trajectory(
    engine: FrameEngine, shots: int, rng: np.random.Generator
) -> tuple[HeraldedStates, Floats, Floats]:
    """Return each accepted trajectory's state, its count, and its summed infidelity."""
    parts, pending, merged = [], 0, 0
    for start in range(0, shots, engine.batch_size):
        size = min(engine.batch_size, shots - start)
        for counts, actual, heralded in engine.accepted_shots(size, rng):
            losses = counts * infidelities(actual, heralded.bloch)
            columns = heralded.trajectories, heralded.bloch, heralded.log_probability
            parts.append((*columns, counts, losses))
            pending += len(counts)
            if pending > max(merged, 2**18):
                parts = [_merge(parts)]
                pending, merged = 0, len(parts[0][0])
    if not parts:
        raise ValueError(f"None of {shots} shots was accepted: raise shots, or lower the noise.")
    trajectories, bloch, logs, counts, losses = _merge(parts)
    return HeraldedStates(trajectories, bloch, logs), counts, losses


def _merge(parts: list[tuple]) -> tuple:
    *states, counts, losses = map(np.concatenate, zip(*parts, strict=True))
    _, first, inverse = np.unique(row_keys(states[0]), return_index=True, return_inverse=True)
    sums = np.bincount(inverse, counts), np.bincount(inverse, losses)
    return *(column[first] for column in states), *sums
