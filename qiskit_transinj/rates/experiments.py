"""The circuits whose errors are counted.

An operation between two perfect rounds fails less often than inside a program, because no string
of faults can reach past them. One noisy round beside the operation makes up for that.
"""

from collections.abc import Sequence

from qiskit.circuit import ClassicalRegister, Clbit, QuantumRegister

from qiskit_transinj.injection.stages.expressions import parity
from qiskit_transinj.injection.stages.rounds import fresh_clbits
from qiskit_transinj.simulation.faults.experiment import Experiment, Flow
from qiskit_transinj.surgery.builder import LatticeSurgery
from qiskit_transinj.surgery.merge import merged_block, seam
from qiskit_transinj.surgery.patch import Patch
from qiskit_transinj.surgery.readings import Reading, Readings, clbits_of
from qiskit_transinj.surgery.recorder import Block, Recorder

# The logical errors that are told apart: X or Z on the first or second operand, and the outcome.
KINDS = ("x0", "x1", "z0", "z1", "outcome")

# After a ZZ merge, Z on one operand is the same as Z on the other. It counts as "z0".
_ZZ = {"x0": ("ZI", "ZI"), "x1": ("IZ", "IZ"), "z0": ("XX", "XX"), "outcome": ("ZZ", "m")}
_XX = {"z0": ("XI", "XI"), "z1": ("IX", "IX"), "x0": ("ZZ", "ZZ"), "outcome": ("XX", "m")}

# For each experiment, the flow that each kind of error breaks.
FLOWS: dict[str, dict[str, Flow]] = {
    "wait": {"x0": ("Z", "Z"), "z0": ("X", "X")},
    "h": {"x0": ("X", "Z"), "z0": ("Z", "X")},
    "s": {"x0": ("Z", "Z"), "z0": ("Y", "X")},
    "cx": {"x0": ("ZI", "ZI"), "x1": ("ZZ", "IZ"), "z0": ("XX", "XI"), "z1": ("IX", "IX")},
    "prepare Z": {"x0": ("I", "Z")},
    "prepare X": {"z0": ("I", "X")},
    "measure Z": {"outcome": ("Z", "m")},
    "measure X": {"outcome": ("X", "m")},
    "merge Z": _ZZ,
    "merge X": _XX,
    "route Z": _ZZ,
    "route X": _XX,
}


def waited_rounds(distance: int) -> int:
    """Return how many rounds the ``"wait"`` experiment stands for."""
    return 2 * distance


def lane_lines(distance: int) -> int:
    """Return how many lines of qubits lie between the patches of a ``"route"`` experiment."""
    return distance + distance % 2


def experiment(name: str, distance: int) -> Experiment:
    """Return the experiment ``name``, one of :data:`FLOWS`."""
    flows = list(FLOWS[name].values())
    surgery, patches = LatticeSurgery.allocate(len(flows[0][0]), distance)
    surgery.circuit.add_register(result := ClassicalRegister(1))
    bench, outcome = _Bench(surgery, patches), result[0]
    match name.split():
        case ["wait"]:
            for _ in range(waited_rounds(distance)):
                bench.wait()
        case ["prepare", basis]:
            surgery.prepare(patches[0], basis)
        case ["measure", basis]:
            bench.wait()
            surgery.measure(patches[0], outcome, basis)
        case ["merge", basis]:
            merge = surgery.measure_zz if basis == "Z" else surgery.measure_xx
            merge(patches[0], patches[1], outcome)
        case ["route", basis]:
            bench.merge_through_lane(basis, outcome)
        case [gate]:
            getattr(surgery, gate)(*patches)
    if not name.startswith("measure"):
        bench.wait()
    return Experiment(surgery.circuit, patches, flows, outcome)


class _Bench:
    """The steps that :class:`LatticeSurgery` lacks, on its circuit."""

    def __init__(self, surgery: LatticeSurgery, patches: Sequence[Patch]) -> None:
        self._surgery, self._patches = surgery, patches
        self._circuit = circuit = surgery.circuit
        d = surgery.distance
        self._lane = QuantumRegister(lane_lines(d) * d)
        ancillas = QuantumRegister(2 * d**2 + len(self._lane))
        circuit.add_register(self._lane, ancillas)
        self._recorder = Recorder(circuit, ancillas, surgery.detected)

    def wait(self) -> None:
        """Measure one round on all the patches at once."""
        self._close(self._held())

    def merge_through_lane(self, basis: str, outcome: Clbit) -> None:
        """Measure ``basis`` ⊗ ``basis`` on two patches with a lane between them."""
        first, second = self._patches
        recorder, lane, dual = self._recorder, self._lane, "X" if basis == "Z" else "Z"
        block = merged_block(basis, first, second, lane)
        readings = self._held() + recorder.prepare(dual, lane)
        for _ in range(self._surgery.rounds):
            readings = recorder.compare(readings, self._round([block]))
        self._circuit.store(outcome, parity(clbits_of(seam(basis, first, second, readings, lane))))
        readout = recorder.measure(dual, lane, fresh_clbits(self._circuit, len(lane)))
        self._close(readings, readout)
        joint = Readings(readout).value(dual, lane[:: self._surgery.distance])
        recorder.correct(basis, first.logical(basis), joint)

    def _close(self, before: list[Reading], readout: Sequence[Reading] = ()) -> None:
        rounds = self._round([(patch.code, patch.qubits) for patch in self._patches])
        self._recorder.compare(before, [*rounds, *readout])
        for held, measured in zip(clbits_of(self._held()), clbits_of(rounds), strict=True):
            self._circuit.store(held, measured)

    def _held(self) -> list[Reading]:
        return [reading for patch in self._patches for reading in patch.readings]

    def _round(self, blocks: list[Block]) -> list[Reading]:
        clbits = fresh_clbits(self._circuit, sum(code.num_checks for code, _ in blocks))
        return self._recorder.round(blocks, clbits)
