"""The walk, driven with sampled trajectories and no noise."""

from qiskit_transinj.arguments import Seed, generator
from qiskit_transinj.codes.surface import RotatedSurfaceCode
from qiskit_transinj.gadgets.walk import Walk
from qiskit_transinj.resolver.resolver import TrajectoryResolver

_ATTEMPTS_AT_ONCE = 32


def simulate_walk(
    code: RotatedSurfaceCode, angle: float, *, tolerance: float = 1e-6, seed: Seed = None
) -> Walk:
    """Return a finished ``Walk``, whose ``attempts`` and ``teleportations`` say what it took."""
    walk, rng = Walk(code, angle, tolerance=tolerance), generator(seed)
    while not walk.done:
        resolver, kept = TrajectoryResolver(code, walk.input_state), False
        while not kept:
            trajectories = resolver.sample(_ATTEMPTS_AT_ONCE, rng).trajectories
            kept = any(walk.measured(trajectory) == "keep" for trajectory in trajectories)
        # A state on the equator gives either outcome half of the time, whatever the data qubit.
        walk.teleported(int(rng.integers(2)))
    return walk
