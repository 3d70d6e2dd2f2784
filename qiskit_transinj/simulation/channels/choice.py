"""The choice among the exact ways to run a circuit."""

from collections import Counter
from collections.abc import Iterator

import numpy as np
from qiskit_aer.noise import NoiseModel

from qiskit_transinj.gadgets.registers import DATA, compiled_level, reserved
from qiskit_transinj.simulation.aer.circuit import is_clifford
from qiskit_transinj.simulation.aer.devices import (
    choose_device,
    require_memory,
    widest_state_vector,
)
from qiskit_transinj.simulation.aer.execution import batch_seconds
from qiskit_transinj.simulation.aer.shots import ShotRunner
from qiskit_transinj.simulation.aer.simulator import Noise
from qiskit_transinj.simulation.channels.patterns import PatternSampler
from qiskit_transinj.simulation.channels.plan import Batch, RunPlan
from qiskit_transinj.simulation.channels.probabilities import exact_plan, fits
from qiskit_transinj.simulation.channels.static import static_form
from qiskit_transinj.simulation.flat.branches import branch_distribution
from qiskit_transinj.simulation.flat.circuit import FlatCircuit

# Past this width the stabilizer method is faster than a state vector, if it applies.
_WIDEST_DENSE = 14
# Encoded patches are entangled little, but a cut through a merge has a bond of up to 2^(n + 2d).
_MAX_BOND_BITS = 18
# The most seconds that are spent to find out whether all the branches can be followed.
_LONGEST_ATTEMPT = 5


def cheapest_plan(
    flat: FlatCircuit, noise: Noise, *, shots: int, rng: np.random.Generator, device: str
) -> RunPlan:
    """Return the plan with the least estimated time. ``flat`` has been made for ``noise``."""
    pauli = not isinstance(noise, NoiseModel)
    static = static_form(flat) if pauli else None
    width = static.num_qubits if static else flat.num_qubits
    if width > _WIDEST_DENSE and pauli and is_clifford(flat) and not flat.loops:
        method = "stabilizer"
    elif not static and _suits_tensors(flat, device):
        method = "matrix_product_state"
    else:
        lower = "level='gate', a smaller distance or " if compiled_level(flat.source) else ""
        require_memory(width, f"use {lower}fewer qubits")
        method = "statevector"
    if static is None or method == "stabilizer":
        plan = _shot_plan(flat, ShotRunner(flat, noise, method=method, device=device), shots, rng)
        # Ladders that are written out have too many branches to follow.
        follows = pauli and not compiled_level(flat.source)
        return (follows and _branch_plan(flat, plan.seconds, shots, rng)) or plan
    plans = [exact_plan(static, shots, rng, device)] if fits(static) else []
    if not plans or (static.noisy and static.measured):
        plans.append(PatternSampler(static, rng, device).plan(shots))
    return min(plans, key=lambda plan: plan.seconds)


def _suits_tensors(flat: FlatCircuit, device: str) -> bool:
    """Return whether this is an encoded circuit that a matrix product state runs best."""
    if not (patches := reserved(flat.source, DATA)):
        return False
    width = flat.num_qubits
    on_gpu = width <= widest_state_vector() and choose_device("auto", num_qubits=width) == "GPU"
    bond_bits = len(patches) + 2 * round((len(patches[0]) + 1) ** 0.5)
    return bond_bits <= _MAX_BOND_BITS and not (on_gpu and device != "CPU" and width < 30)


def _branch_plan(
    flat: FlatCircuit, other_seconds: float, shots: int, rng: np.random.Generator
) -> RunPlan | None:
    """Return a plan if all the branches can be followed in part of the time of another."""
    allowed = min(other_seconds / 3, _LONGEST_ATTEMPT)
    if (found := branch_distribution(flat, allowed)) is None:
        return None
    drawn = rng.multinomial(shots, found.chances)
    counts = dict(zip(found.keys[drawn > 0].tolist(), drawn[drawn > 0].tolist(), strict=True))
    return RunPlan("branches", allowed, iter([(1, counts)]), "take fewer shots")


def _shot_plan(
    flat: FlatCircuit, runner: ShotRunner, shots: int, rng: np.random.Generator
) -> RunPlan:
    size = max(1, int(batch_seconds(runner.call_seconds) / runner.shot_seconds))
    mask = 2**flat.source.num_clbits - 1

    def batches() -> Iterator[Batch]:
        for done in range(0, shots, size):
            number, counts = min(size, shots - done), Counter[int]()
            for key, times in runner.run(number, rng).get("counts", {"0x0": number}).items():
                counts[int(key, 16) & mask] += times
            yield number / shots, counts

    seconds = shots * runner.shot_seconds + (1 + shots // size) * runner.call_seconds
    faster = "take fewer shots, or measure only at the end, so that shots can share a run"
    if compiled_level(flat.source):
        faster = "compile with level='gate', which gives each rotation its channel directly"
    return RunPlan("shot by shot", seconds, batches(), faster)
