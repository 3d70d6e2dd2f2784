"""Any circuit on Aer, one shot after another."""

import math
from typing import Any

import numpy as np
from qiskit.circuit import Delay, Gate, Measure
from qiskit_aer.noise import NoiseModel

from qiskit_transinj.simulation.aer.circuit import for_aer
from qiskit_transinj.simulation.aer.execution import HANDOVER_SECONDS, Runner, gate_seconds
from qiskit_transinj.simulation.aer.models import warn_of_spared_gates
from qiskit_transinj.simulation.aer.simulator import Noise
from qiskit_transinj.simulation.flat.circuit import FlatCircuit, FlatStep
from qiskit_transinj.simulation.noise.channels import is_pauli_channel

# What a measurement, a reset or a Kraus channel costs, in gates.
_PER_COLLAPSE = 4
# Seconds for each shot: to record it, and for each step to pass it by or to copy it.
_PER_SHOT, _PER_STEP, _PER_COPY = 3e-6, 2e-7, 1e-6


class ShotRunner:
    """Runs ``flat``, which :func:`with_noise` has made for ``noise``.

    Attributes:
        circuit: What Aer is given.
        call_seconds: About what a call takes, whatever its shots.
        shot_seconds: About what each shot adds.
    """

    def __init__(self, flat: FlatCircuit, noise: Noise, *, method: str, device: str) -> None:
        # For Pauli errors Aer copies the whole circuit on every shot, with the branches not taken.
        branchy = len(flat.steps) > 2 * sum(min(step.weight, 1) for step in flat.steps)
        self.circuit, model = for_aer(flat, noise, kraus=branchy and method != "stabilizer")
        self._runner = Runner(method, device, model)
        # The time of a loop or of a matrix product state cannot be known.
        self._unbounded = flat.loops or method == "matrix_product_state"
        struck = set()
        if isinstance(noise, NoiseModel):
            warn_of_spared_gates(flat.steps, noise)
            errors = noise.to_dict()["errors"]
            struck = {name for e in errors if e["type"] == "qerror" for name in e["operations"]}
        gates = sum(step.weight * _gates_in(step, struck) for step in flat.steps)
        self._run_seconds = gates * gate_seconds(method, flat.num_qubits)
        self._run_seconds += len(flat.steps) * (_PER_STEP if branchy else _PER_COPY)
        self.call_seconds = HANDOVER_SECONDS * len(flat.steps)
        self.shot_seconds = _PER_SHOT
        if method != "stabilizer" and _is_run_once(flat, struck):
            self.call_seconds += self._run_seconds
        else:
            self.shot_seconds += self._run_seconds

    def run(
        self, shots: int, rng: np.random.Generator, *, saves_states: bool = False, **options: Any
    ) -> dict[str, Any]:
        """Return Aer's data for ``shots`` shots."""
        seconds = self.call_seconds + shots * (self.shot_seconds + saves_states * self._run_seconds)
        (data,) = self._runner.run(
            self.circuit,
            seconds=math.inf if self._unbounded else seconds,
            shots=shots,
            seed_simulator=int(rng.integers(2**62)),
            **options,
        )
        return data


def _gates_in(step: FlatStep, struck: set[str]) -> int:
    operation = step.operation
    if not step.qubits or is_pauli_channel(operation):
        return 0
    errors = (operation.label or operation.name) in struck
    return (1 if isinstance(operation, Gate) else _PER_COLLAPSE) + _PER_COLLAPSE * errors


def _is_run_once(flat: FlatCircuit, struck: set[str]) -> bool:
    """Return whether Aer will draw all the shots from one final state."""
    measured: set[int] = set()
    for operation, qubits, _, _ in flat.steps:
        if (operation.label or operation.name) in struck or measured.intersection(qubits):
            return False
        if isinstance(operation, Measure):
            measured.update(qubits)
        elif not isinstance(operation, Gate | Delay):
            return False
    return True
