"""Circuit-level noise, and the one place that decides where it strikes."""

import itertools
from collections.abc import Collection
from dataclasses import dataclass, fields
from functools import lru_cache
from typing import Any, Self

from qiskit.circuit import CircuitInstruction, Instruction, QuantumCircuit, Qubit

from qiskit_transinj.arguments import real_number
from qiskit_transinj.gadgets.blocks import JUMPS
from qiskit_transinj.resolver.states import is_clifford_angle

# The equally likely faults of each channel on qubits.
CHANNEL_PAULIS = {
    "X_ERROR": ["X"],
    "Y_ERROR": ["Y"],
    "Z_ERROR": ["Z"],
    "DEPOLARIZE1": ["X", "Y", "Z"],
    "DEPOLARIZE2": ["".join(pair) for pair in itertools.product("IXYZ", repeat=2)][1:],
}


def channel_terms(name: str, probability: float) -> list[tuple[str, float]]:
    """Return each Pauli that a channel applies and its chance, with the identity first."""
    paulis = CHANNEL_PAULIS[name]
    faults = [(pauli, probability / len(paulis)) for pauli in paulis]
    return [("I" * len(paulis[0]), 1 - probability), *faults]


@dataclass(frozen=True)
class CircuitNoise:
    """Pauli noise on every operation, and a coherent over-rotation.

    Attributes:
        gate1: X, Y or Z (p/3 each) after a one-qubit gate.
        gate2: One of the 15 Paulis (p/15 each) after a two-qubit gate.
        reset: A flip after a reset. At most 0.5.
        measure: A flip of the reported bit.
        idle: Like ``gate1``, on each qubit that a layer leaves alone.
        over_rotation: Each non-Clifford physical angle is scaled by 1 + ε. From −1 to 1.
    """

    gate1: float = 0.0
    gate2: float = 0.0
    reset: float = 0.0
    measure: float = 0.0
    idle: float = 0.0
    over_rotation: float = 0.0

    def __post_init__(self) -> None:
        ranges = {"reset": (0, 0.5), "over_rotation": (-1, 1)}
        for name in (field.name for field in fields(self)):
            value = real_number(name, getattr(self, name), *ranges.get(name, (0, 1)))
            object.__setattr__(self, name, value)

    @classmethod
    def uniform(cls, p: float) -> Self:
        """Return gate1 = gate2 = reset = measure = ``p``."""
        p = real_number("The error probability p", p, 0, 0.5)
        return cls(gate1=p, gate2=p, reset=p, measure=p)

    def actual_angle(self, angle: Any) -> Any:
        """Return what is applied when a physical gate asks for ``angle``, or for each of many."""
        return angle * (1 + self.over_rotation * (1 - is_clifford_angle(angle)))


def pauli_noise(noise: object) -> CircuitNoise:
    """Return ``noise`` if Stim can analyse it. ``None`` is no noise."""
    if noise is None:
        return CircuitNoise()
    if not isinstance(noise, CircuitNoise):
        raise ValueError(
            f"noise is a {type(noise).__name__}, but only Pauli noise given as a CircuitNoise can "
            "be tracked as frames: use CircuitNoise.uniform(p), or simulate with engine='aer'."
        )
    for name, limit in [("gate1", 3 / 4), ("gate2", 15 / 16), ("idle", 3 / 4)]:
        if getattr(noise, name) > limit:
            raise ValueError(
                f"{name} is {getattr(noise, name)}, past the fully mixing {limit}: lower it, or "
                "simulate with engine='aer'."
            )
    return noise


class Channel(Instruction):
    """A noisy operation under Stim's name for it, with its probability as the one parameter.

    ``DEPOLARIZE1``, ``DEPOLARIZE2``, ``X_ERROR``, ``Y_ERROR`` and ``Z_ERROR`` act on qubits. ``M``
    stands in place of a measurement, and flips the reported bit.
    """

    def __init__(self, name: str, probability: float) -> None:
        super().__init__(name, 2 if name == "DEPOLARIZE2" else 1, int(name == "M"), [probability])


_channel = lru_cache(maxsize=256)(Channel)
_ROTATIONS = {"u", "rz", "rx", "ry", "p"}
_NOISELESS = {"store", *JUMPS, "delay", "global_phase"}


def add_noise(
    circuit: QuantumCircuit, noise: CircuitNoise, qubits: Collection[Qubit] | None = None
) -> QuantumCircuit:
    """Return ``circuit`` over-rotated and with a :class:`Channel` wherever ``noise`` strikes.

    Operations start as early as they can, and a barrier makes its qubits wait for each other.
    That gives the layers that idle noise counts. A control-flow operation is one layer outside,
    and has layers of its own inside.

    Args:
        circuit: One- and two-qubit gates, resets, measurements, barriers and control flow.
        noise: The noise.
        qubits: The physical qubits; by default all. The others are protected: a gate between
            one of each kind puts only its share of the noise on the physical one.
    """
    physical = set(circuit.qubits if qubits is None else qubits)
    clock = dict.fromkeys(circuit.qubits, 0)
    noisy = circuit.copy_empty_like()

    def strike(name: str, probability: float, *targets: Qubit) -> None:
        if probability:
            noisy._append(CircuitInstruction(_channel(name, probability), targets))

    def wait(targets: list[Qubit], duration: int) -> None:
        start = max((clock[qubit] for qubit in targets), default=0)
        for qubit in targets:
            if layers := start - clock[qubit]:
                strike("DEPOLARIZE1", 0.75 * (1 - (1 - noise.idle / 0.75) ** layers), qubit)
            clock[qubit] = start + duration

    for instruction in circuit.data:
        name = instruction.name
        targets = [qubit for qubit in instruction.qubits if qubit in physical]
        if not targets or name in _NOISELESS or name.startswith("save_"):
            noisy._append(instruction)
            continue
        if noise.idle:
            wait(targets, duration=int(name != "barrier"))
        if instruction.is_control_flow():
            noisy._append(_add_noise_to_blocks(instruction, noise, physical))
        elif name == "measure" and noise.measure:
            noisy._append(instruction.replace(operation=_channel("M", noise.measure)))
        elif name in ("measure", "barrier"):
            noisy._append(instruction)
        else:
            noisy._append(_over_rotate(instruction, noise))
            if name == "reset":
                strike("X_ERROR", noise.reset, *targets)
            elif len(instruction.qubits) == 1:
                strike("DEPOLARIZE1", noise.gate1, *targets)
            elif len(instruction.qubits) > 2:
                raise ValueError(
                    f"CircuitNoise has no rule for the {len(instruction.qubits)}-qubit gate "
                    f"{name!r}: transpile the circuit to one- and two-qubit gates first."
                )
            elif len(targets) == 2:
                strike("DEPOLARIZE2", noise.gate2, *targets)
            else:  # 12 of the 15 Paulis act on a given one of the two qubits.
                strike("DEPOLARIZE1", noise.gate2 * 12 / 15, *targets)
    if noise.idle:
        wait([qubit for qubit in circuit.qubits if qubit in physical], duration=0)
    return noisy


def _add_noise_to_blocks(
    instruction: CircuitInstruction, noise: CircuitNoise, physical: Collection[Qubit]
) -> CircuitInstruction:
    wires = [index for index, qubit in enumerate(instruction.qubits) if qubit in physical]
    blocks = [
        add_noise(block, noise, [block.qubits[index] for index in wires])
        for block in instruction.operation.blocks
    ]
    return instruction.replace(operation=instruction.operation.replace_blocks(blocks))


def _over_rotate(instruction: CircuitInstruction, noise: CircuitNoise) -> CircuitInstruction:
    if not noise.over_rotation:
        return instruction
    if instruction.name not in _ROTATIONS:
        return instruction
    angles = [noise.actual_angle(float(angle)) for angle in instruction.params]
    return instruction.replace(operation=instruction.operation.base_class(*angles))
