"""Choosing a branch, by running one shot without noise."""

from collections.abc import Iterable
from typing import Any

import stim
from qiskit.circuit import QuantumCircuit

from qiskit_transinj.arguments import Seed, generator, one_of
from qiskit_transinj.costs.options import Options
from qiskit_transinj.decoded.backlog import TimeStep
from qiskit_transinj.decoded.cohort import Cohort
from qiskit_transinj.decoded.controller import Controller
from qiskit_transinj.decoded.export.writer import BranchWriter
from qiskit_transinj.decoded.hardware import hardware_for
from qiskit_transinj.decoded.instructions import Listing, listing
from qiskit_transinj.simulation.noise.model import CircuitNoise, pauli_noise


def branch_stim_circuit(
    circuit: QuantumCircuit,
    *,
    noise: CircuitNoise | None,
    distance: int,
    outcomes: Iterable[int] = (),
    seed: Seed = None,
    noisy_injections: bool = True,
    **pass_options: Any,
) -> stim.Circuit:
    """Return the physical circuit of one branch of ``circuit``, with detectors and observables.

    It is what the decoded engine runs, with one attempt for each resource state. Each rotation is
    replaced by a CZ with a perfect reference qubit, and Pauli gates are left to the frame.

    - A detector has the coordinates (patch, operation, round, 1 if it discards an attempt else 0).
      The patch is the operation's first, or −1 for an injection. The round is its first.
    - The observables generate all parities of logical outcomes and references that are fixed. If
      a decoder predicts them all, the branch has done what it should.

    Args:
        circuit: The user's circuit, or one at the gate level.
        noise: The noise. Its ``over_rotation`` is no fault and does not show here.
        distance: The distance of the patches.
        outcomes: For the first teleportations in turn, 1 if the angle comes out negated.
        seed: Draws the other teleportations, and the measurements that the circuit branches on.
        noisy_injections: If not, the attempts are perfect, and so no shot is discarded.
        pass_options: As for ``InjectRotations``.
    """
    noise = pauli_noise(noise)
    attempts = noise if one_of("noisy_injections", noisy_injections, (False, True)) else None
    options = Options(noise=noise, distance=distance, **pass_options)
    program = listing(circuit, options, for_counts=False)
    writer = BranchWriter(program.num_qubits, distance, noise, pauli_noise(attempts))
    writer.write_steps(branch_steps(program, distance, outcomes, seed))
    writer.write_observables()
    return writer.circuit()


def branch_steps(
    program: Listing, distance: int, outcomes: Iterable[int], seed: Seed
) -> list[TimeStep]:
    """Return the steps that one shot takes without noise."""
    if not isinstance(outcomes, Iterable):
        raise ValueError(f"outcomes is {outcomes!r}: give a list of bits, such as [1, 0].")
    forced = iter([bool(one_of("An outcome", outcome, (0, 1))) for outcome in outcomes])
    shot = Cohort(
        hardware_for(distance, CircuitNoise()),
        generator(seed),
        shots=1,
        num_qubits=program.num_qubits if program.needs_states else None,
        num_clbits=program.num_clbits,
    )
    shot.journal = []
    Controller(made_ahead=True, outcomes=forced).run(program.instructions, [shot])
    shot.finish()
    if spare := list(forced):
        raise ValueError(
            f"outcomes has {len(spare)} more than this branch has teleportations: a ladder ends at "
            "its first 0, or at a Clifford angle. Give fewer."
        )
    return shot.journal
