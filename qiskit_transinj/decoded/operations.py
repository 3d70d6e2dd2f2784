"""The segments of the surgery operations, from the builder of the encoded level."""

from collections.abc import Sequence

import numpy as np
from qiskit.circuit import Clbit

from qiskit_transinj.collector import collector_paused
from qiskit_transinj.decoded.segment import EventSampler, Segment
from qiskit_transinj.simulation.faults.experiment import Experiment, Flow
from qiskit_transinj.simulation.noise.model import CircuitNoise
from qiskit_transinj.surgery.builder import LatticeSurgery
from qiskit_transinj.surgery.patch import Patch

# The flows that end in X and in Z of each patch that is left, and then in the outcome. They are
# the segment's observables. X of a fresh |0⟩ is random, so its place is held by an empty flow.
FLOWS: dict[str, list[Flow]] = {
    **{name: [("I", "I"), ("I", "Z")] for name in ("prepare", "reset")},
    **{name: [("Y", "X"), ("Z", "Z")] for name in ("s", "sdg")},
    "measure": [("Z", "m")],
    "idle": [("X", "X"), ("Z", "Z")],
    "h": [("Z", "X"), ("X", "Z")],
    "cx": [("XX", "XI"), ("ZI", "ZI"), ("IX", "IX"), ("ZZ", "IZ")],
    "teleport": [("XX", "XI"), ("ZI", "ZI"), ("ZZ", "m")],
}


def append_operation(
    surgery: LatticeSurgery, name: str, patches: Sequence[Patch], outcome: Clbit, waiting: int
) -> None:
    """Append one of ``FLOWS``. A teleportation's resource comes last among its ``patches``."""
    operands = patches[::-1] if name == "teleport" else patches
    last = {"idle": [waiting], "measure": [outcome], "teleport": [outcome]}.get(name, [])
    getattr(surgery, "prepare" if name == "reset" else name)(*operands, *last)


@collector_paused()
def analysed(
    name: str, distance: int, noise: CircuitNoise, waiting: int
) -> tuple[Segment, EventSampler]:
    """Return the segment and the faults of one of ``FLOWS``. ``waiting`` is an idle's rounds."""
    flows, checks = FLOWS[name], distance**2 - 1
    surgery, patches = LatticeSurgery.allocate(len(flows[0][0]), distance)
    surgery.circuit.add_bits([outcome := Clbit()])
    append_operation(surgery, name, patches, outcome, waiting)
    experiment = Experiment(surgery.circuit, patches, flows, outcome)
    circuit = experiment.stim_circuit(noise).with_inlined_feedback()

    # The first records are the bits of the patches that come in.
    inputs = 0 if name in ("prepare", "reset") else len(patches)
    wrong_bits = np.eye(inputs * checks, circuit.num_measurements, dtype=bool)
    converter = circuit.compile_m2d_converter(skip_reference_sample=True)
    entries = converter.convert(measurements=wrong_bits, append_observables=True)
    graph = circuit.detector_error_model(decompose_errors=True)
    segment = Segment(graph, checks=checks, outputs=len(flows) // 2, entries=entries)
    return segment, EventSampler(circuit.detector_error_model())
