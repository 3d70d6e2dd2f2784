"""Pauli channels, as instructions of a circuit."""

import itertools
from collections.abc import Mapping

from qiskit.circuit import Instruction, Operation

# The equally likely faults of each channel on qubits.
CHANNEL_PAULIS = {
    "X_ERROR": ["X"],
    "Y_ERROR": ["Y"],
    "Z_ERROR": ["Z"],
    "DEPOLARIZE1": ["X", "Y", "Z"],
    "DEPOLARIZE2": ["".join(pair) for pair in itertools.product("IXYZ", repeat=2)][1:],
}


class Channel(Instruction):
    """A noisy operation under Stim's name for it, with its probability as the one parameter.

    ``DEPOLARIZE1``, ``DEPOLARIZE2``, ``X_ERROR``, ``Y_ERROR`` and ``Z_ERROR`` act on qubits. ``M``
    stands in place of a measurement, and flips the reported bit.
    """

    def __init__(self, name: str, probability: float) -> None:
        super().__init__(name, 2 if name == "DEPOLARIZE2" else 1, int(name == "M"), [probability])


class PauliChannel(Instruction):
    """At most one of several Paulis, each with a chance of its own.

    ``PauliChannel({"XI": 0.1, "ZZ": 0.2})`` applies X to its first qubit, or Z to both, or nothing.

    Attributes:
        faults: The chance of each Pauli but the identity. Letter i acts on operand i.
    """

    def __init__(self, faults: Mapping[str, float]) -> None:
        widths = {len(pauli) for pauli in faults}
        if len(widths) != 1 or not set("".join(faults)) <= set("IXYZ"):
            raise ValueError(f"The faults are {list(faults)}: give Paulis of one width, like 'XZ'.")
        if not (min(faults.values()) >= 0 and sum(faults.values()) <= 1 + 1e-12):
            raise ValueError(f"The faults are {faults}: give chances that add up to 1 at most.")
        self.faults = {pauli: float(chance) for pauli, chance in faults.items() if chance}
        super().__init__("pauli_channel", widths.pop(), 0, [])


def is_pauli_channel(operation: Operation) -> bool:
    """Return whether ``operation`` applies Paulis at random, and does nothing else."""
    return isinstance(operation, Channel | PauliChannel) and operation.name != "M"


def faults_of(channel: Channel | PauliChannel) -> dict[str, float]:
    """Return the chance of each Pauli but the identity. Letter i acts on operand i."""
    if isinstance(channel, PauliChannel):
        return channel.faults
    paulis = CHANNEL_PAULIS[channel.name]
    return dict.fromkeys(paulis, channel.params[0] / len(paulis))
