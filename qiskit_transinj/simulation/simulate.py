"""Noisy simulation of an injection, on either engine."""

from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Any

from qiskit_transinj.arguments import Seed, instance_of, one_of, whole_number
from qiskit_transinj.batches import map_batches
from qiskit_transinj.injection.protocol import Injection
from qiskit_transinj.injection.serialization import fingerprint, injection_to_dict
from qiskit_transinj.simulation.faults.frames import FrameEngine
from qiskit_transinj.simulation.noise.model import CircuitNoise, pauli_noise
from qiskit_transinj.simulation.stats import InjectionStats

if TYPE_CHECKING:
    from qiskit_aer.noise import NoiseModel

MAX_SHOTS = 10**15


def simulate(
    injection: Injection,
    noise: "CircuitNoise | NoiseModel | None",
    *,
    shots: int,
    seed: Seed = None,
    engine: str = "frames",
    closing: str | None = None,
    reuse_ancilla: bool = False,
    device: str = "auto",
    workers: int | None = None,
) -> InjectionStats:
    """Return the statistics of ``shots`` noisy attempts. Memory does not grow with ``shots``.

    Args:
        injection: The protocol.
        noise: A ``CircuitNoise``. The Aer engine also takes any Aer ``NoiseModel``.
        shots: The number of attempts.
        seed: Fixes the result, whatever the number of workers.
        engine: ``"frames"`` is exact at any distance. ``"aer"`` uses state vectors.
        closing: A perfect round ends each attempt. With ``"discard"`` it must agree with the
            others. With ``"decode"`` it is corrected by matching. The default is ``"decode"`` for
            a grown or watched patch and ``"discard"`` otherwise.
        reuse_ancilla: As for ``Injection.circuit``. It changes the faults, and on Aer it is far
            faster.
        device: For Aer: ``"auto"``, ``"CPU"`` or ``"GPU"``.
        workers: For frames: the number of threads. By default, one for each core.
    """
    instance_of("injection", injection, Injection, "CornerInjection.for_angle(code, 0.3)")
    shots, closing = whole_number("shots", shots, 1, MAX_SHOTS), injection.closing(closing)
    options: dict[str, Any] = {"closing": closing, "reuse_ancilla": reuse_ancilla}
    if one_of("engine", engine, ["frames", "aer"]) == "aer":
        from qiskit_transinj.simulation.aer.engine import AerEngine  # Aer is slow to import.

        runner: AerEngine | FrameEngine = AerEngine(injection, noise, device, **options)
        workers = 1  # Aer has threads of its own.
    else:
        one_of("With engine='frames', device", device, ["auto", "CPU"])
        noise = pauli_noise(noise)
        runner = FrameEngine(injection, noise, **options)

    batches = map_batches(
        lambda batch, rng: runner.run(len(batch), rng), shots, runner.batch_size, seed, workers
    )
    try:
        task = fingerprint(task_to_dict(injection, noise, closing, reuse_ancilla))
    except ValueError:  # A user's own rule has no hash, so these statistics add to any.
        task = None
    return replace(sum(batches, InjectionStats()), task=task)


def task_to_dict(
    injection: Injection,
    noise: "CircuitNoise | NoiseModel | None",
    closing: str,
    reuse_ancilla: bool,
) -> dict[str, Any]:
    """Return everything that the expected statistics depend on. A noise model is only hashed."""
    described: Any
    if noise is None or isinstance(noise, CircuitNoise):
        described = asdict(noise or CircuitNoise())
    else:
        errors = noise.to_dict(serializable=True)["errors"]
        described = fingerprint([error | {"id": None} for error in errors])
    definition = {
        "injection": injection_to_dict(injection),
        "noise": described,
        "closing": closing,
        "reuse_ancilla": bool(reuse_ancilla),
    }
    return ({"revision": 2} if revision_of(definition) else {}) | definition


def revision_of(definition: dict[str, Any]) -> int | None:
    """Return the revision of a task's circuit and decoder, or ``None`` if there is only one.

    The first release reset fresh qubits earlier, which shows only with idling, and decoded with
    another graph. Its results for such a task are not of today's.
    """
    noise = definition.get("noise")
    idles = isinstance(noise, dict) and noise.get("idle")
    return definition.get("revision", 1) if idles or definition.get("closing") == "decode" else None
