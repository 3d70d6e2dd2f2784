"""Which logical state a trajectory heralds."""

import math
from collections.abc import Iterable
from functools import cached_property

import numpy as np

from qiskit_transinj.arguments import Seed, instance_of, real_number, whole_number
from qiskit_transinj.batches import map_batches
from qiskit_transinj.codes.stabilizer import StabilizerCode
from qiskit_transinj.codes.surface import SurfaceCode
from qiskit_transinj.resolver.heralded import (
    IMPOSSIBLE,
    Bits,
    HeraldedState,
    HeraldedStates,
    Trajectory,
    every_trajectory,
    parse_trajectories,
    parse_trajectory,
    row_keys,
    trajectory_label,
)
from qiskit_transinj.resolver.majorana.method import MajoranaMethod
from qiskit_transinj.resolver.method import Method, doubtful_rows
from qiskit_transinj.resolver.states import (
    Amplitudes,
    Floats,
    States,
    pauli_eigenstates,
    product_state,
)
from qiskit_transinj.resolver.trellis_method import TrellisMethod

TOLERANCE = 1e-9
MAX_RESULT_BYTES = 2**32
_NEARLY_AS_LIKELY = 7  # A factor of a thousand
_MAX_REMEMBERED = 2**15


class TrajectoryResolver:
    """Says which logical state each trajectory heralds, for one product state on one code.

    Surface codes use the Majorana scan, in O(d⁴) time. Other codes use a trellis, in time
    exponential in its width. Results are right to 1e-9: a trajectory so unlikely that doubles fall
    short is noticed and done again with more digits.

    Args:
        code: The code whose checks are measured.
        state: The state of every data qubit, or a list with one for each.

    >>> from qiskit_transinj import RotatedSurfaceCode, bloch_state
    >>> resolver = TrajectoryResolver(RotatedSurfaceCode(3), bloch_state(1.1, 0.6))
    >>> resolver.resolve("0100 1001").bloch.round(4)
    array([ 0.7355, -0.5032, -0.4536])
    """

    def __init__(self, code: StabilizerCode, state: States) -> None:
        self.code = instance_of("code", code, StabilizerCode, "RotatedSurfaceCode(3)")
        self._amplitudes = product_state(state, code.num_qubits)
        self._refined: dict[tuple[bytes, float], Floats] = {}
        self._method: Method = (
            MajoranaMethod(code, self._amplitudes)
            if isinstance(code, SurfaceCode)
            else TrellisMethod(code, self._amplitudes)
        )

    @property
    def method(self) -> str:
        """``"sweep"`` for the Majorana scan, or ``"trellis"``."""
        return self._method.name

    def resolve(self, trajectory: Trajectory) -> HeraldedState:
        """Return the state that ``trajectory`` heralds. An impossible one raises ``ValueError``."""
        bits = parse_trajectory(trajectory, self.code.num_checks)
        # A controller waits for this call, and on four numbers NumPy is slower than Python.
        results, jittered = self._method.estimate(bits[None])
        if not math.dist(results.tolist()[0], jittered.tolist()[0]) <= TOLERANCE:
            results = self._resolve_some(bits[None], TOLERANCE)
        heralded = HeraldedState(tuple(bits.tolist()), results[0, :3], results.item(3))
        if heralded.log_probability == -math.inf:
            raise ValueError(
                f"The trajectory {trajectory_label(bits)} is impossible for this input state: "
                "check the order of its bits (check 0 first), or discard the attempt as faulty."
            )
        return heralded

    def resolve_batch(
        self, trajectories: Iterable[Trajectory], *, tolerance: float = TOLERANCE
    ) -> HeraldedStates:
        """Return the states that ``trajectories`` herald. Impossible ones give NaN and −inf.

        Args:
            trajectories: Strings, lists of bits, or an array of shape (m, checks).
            tolerance: The error allowed in a Bloch component or a log probability. A looser one
                sends fewer unlikely trajectories down the slow path.
        """
        bits = parse_trajectories(trajectories, self.code.num_checks)
        return self._resolve(bits, real_number("tolerance", tolerance, TOLERANCE, 1e-2))

    def resolve_all(self) -> HeraldedStates:
        """Return every possible trajectory with its state, in lexical order. The limit is 2²⁰."""
        states = self._resolve(every_trajectory(self.code.num_checks, self._fixed))
        return states[np.isfinite(states.log_probability)]

    def sample(
        self, shots: int, seed: Seed = None, *, workers: int | None = None
    ) -> HeraldedStates:
        """Return ``shots`` trajectories drawn by the Born rule, with their states.

        Args:
            shots: How many. The result may take up to 4 GiB.
            seed: Fixes the result, whatever the number of workers.
            workers: The number of threads. By default, one for each core.
        """
        shots = whole_number("shots", shots, 0, MAX_RESULT_BYTES // (self.code.num_checks + 32))
        self._method.require_affordable(shots, sampling=True)
        trajectories = np.empty((shots, self.code.num_checks), dtype=np.uint8)
        results = np.empty((shots, 4))

        def fill(batch: range, rng: np.random.Generator) -> None:
            rows = slice(batch.start, batch.stop)
            trajectories[rows], results[rows] = self._method.sample(len(batch), rng)

        for _ in map_batches(fill, shots, self._method.batch_size, seed, workers):
            pass
        return HeraldedStates(trajectories, results[:, :3], results[:, 3])

    def _resolve(self, trajectories: Bits, tolerance: float = TOLERANCE) -> HeraldedStates:
        self._method.require_affordable(len(trajectories))
        size = self._method.batch_size
        results = np.empty((len(trajectories), 4))
        for start in range(0, len(trajectories), size):
            rows = slice(start, start + size)
            results[rows] = self._resolve_some(trajectories[rows], tolerance)
        return HeraldedStates(trajectories, results[:, :3], results[:, 3])

    def resolve_roughly(self, trajectories: Bits) -> HeraldedStates:
        """Resolve in doubles only, and leave out what seems impossible. For sums by probability."""
        results = self._method.rough(trajectories)
        states = HeraldedStates(trajectories, results[:, :3], results[:, 3])
        return states[np.isfinite(results.sum(axis=1))]

    def resolve_nearby(
        self, trajectories: Bits, drawn: Floats, *, tolerance: float
    ) -> HeraldedStates:
        """Resolve trajectories that faults made of sampled ones, with log probabilities ``drawn``.

        One that is nearly as likely as its sample loses digits nearly as seldom as a sample does,
        and needs no second pass to check its precision.
        """
        self._method.require_affordable(len(trajectories))
        results = self._method.rough(trajectories)
        with np.errstate(over="ignore", invalid="ignore"):
            pure = abs(np.einsum("ki,ki->k", results[:, :3], results[:, :3]) - 1) < 1e-10
        rest = np.flatnonzero(~(pure & (abs(results[:, 3] - drawn) < _NEARLY_AS_LIKELY)))
        checked = self._resolve(trajectories[rest], tolerance)
        results[rest, :3], results[rest, 3] = checked.bloch, checked.log_probability
        return HeraldedStates(trajectories, results[:, :3], results[:, 3])

    def _resolve_some(self, trajectories: Bits, tolerance: float) -> Floats:
        results, jittered = self._method.estimate(trajectories)
        if len(doubtful := doubtful_rows(results, jittered, tolerance)):
            results[doubtful] = IMPOSSIBLE
            checks, values = list(self._fixed), list(self._fixed.values())
            doubtful = doubtful[(trajectories[doubtful][:, checks] == values).all(axis=1)]
            if len(doubtful):
                results[doubtful] = self._refine(trajectories[doubtful], tolerance)
        return results

    def _refine(self, trajectories: Bits, tolerance: float) -> Floats:
        """Take the slow path, once for each trajectory: on a small code the same ones recur."""
        keys = [(key, tolerance) for key in row_keys(trajectories).tolist()]
        known = self._refined if len(self._refined) < _MAX_REMEMBERED else {}
        if new := {key: row for row, key in enumerate(keys) if key not in known}:
            refined = self._method.refine(trajectories[list(new.values())], tolerance)
            known.update(zip(new, refined, strict=True))
        return np.array([known[key] for key in keys])

    @cached_property
    def _fixed(self) -> dict[int, int]:
        return fixed_checks(self.code, self._amplitudes)


def fixed_checks(code: StabilizerCode, amplitudes: Amplitudes) -> dict[int, int]:
    """Return the bit of each check that lies wholly on eigenstates of its own Paulis."""
    eigenstates = pauli_eigenstates(amplitudes)
    return {
        index: (check.negative + sum(eigenstates[qubit][1] for qubit in check.qubits)) % 2
        for index, check in enumerate(code.checks if eigenstates else ())
        if all(q in eigenstates and eigenstates[q][0] == p for q, p in check.factors.items())
    }
