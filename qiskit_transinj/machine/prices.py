"""What each operation costs at one distance, in rounds and in logical errors."""

from dataclasses import dataclass

import numpy as np

from qiskit_transinj.machine.scheduling.products import MAX_WEIGHT, Kind
from qiskit_transinj.machine.scheduling.tasks import Durations
from qiskit_transinj.rates.model import LogicalRates
from qiskit_transinj.rates.rate import Rate
from qiskit_transinj.resolver.states import Floats


@dataclass(frozen=True, kw_only=True)
class Prices:
    """Errors are split into parts that add up to the chance of any error.

    Attributes:
        distance: The distance.
        durations: The rounds of each operation.
        plain: For each ``Kind`` that spends no state and each operand, the errors along its letter
            and across it: the letter's own Pauli, and the one that anticommutes.
        merged: Those of each patch in a merge. ZZ and XX merges are averaged.
        outcome: The chance that a merge's outcome is wrong.
        lane: What a tile of route adds to the errors along the merge's product.
        lane_outcome: What it adds to ``outcome``.
        gate_lane: What it adds to a gate.
        wait: The X and the Z errors of a patch that waits for one round.
        readout: The error of a spent patch's readout.
        turn: The error of an S on it before that.
        extrapolated: Whether merges or waiting have too few errors here to have been counted.
    """

    distance: int
    durations: Durations
    plain: Floats
    merged: tuple[float, float]
    outcome: float
    lane: float
    lane_outcome: float
    gate_lane: float
    wait: tuple[float, float]
    readout: float
    turn: float
    extrapolated: bool

    @property
    def tile(self) -> int:
        """The qubits of a tile: d² for data, and as many for its checks and seams."""
        return 2 * self.distance**2


def prices_at(rates: LogicalRates, distance: int, *, marginal: bool = False) -> Prices:
    """Return the prices under ``rates``.

    One fault can cause two parts, as a Y does. It is shared between them, unless ``marginal`` asks
    for each part's whole chance, which is what a simulator must apply.
    """

    def parts(rate: Rate) -> tuple[Floats, Floats, float]:
        total = sum(rate.x) + sum(rate.z) + rate.outcome
        share = rate.error / total if total and not marginal else 1.0
        return share * np.array(rate.x), share * np.array(rate.z), share * rate.outcome

    def merge_parts(route: int) -> list[float]:
        """Return the errors of both operands along the basis, across it, and of the outcome."""
        (x, z, outcome), (dual_x, dual_z, dual_outcome) = (
            parts(rates.merge(basis, distance, route)) for basis in "ZX"
        )
        return [sum(z + dual_x) / 2, sum(x + dual_z) / 2, (outcome + dual_outcome) / 2]

    wait, merge = rates.wait(distance), rates.merge("Z", distance)
    near, far = merge_parts(0), merge_parts(1)
    merged = near[0] / 2, near[1] / 2
    gates = {
        Kind.CONTROLLED: rates.cx(distance),
        Kind.H: rates.h(distance),
        Kind.S: rates.s(distance),
        Kind.MEASURE: rates.measure("Z", distance),
        Kind.RESET: rates.prepare("Z", distance),
    }
    plain, rounds = np.zeros((len(Kind), MAX_WEIGHT, 2)), np.zeros(len(Kind), dtype=int)
    for kind, rate in gates.items():
        x, z, outcome = parts(rate)
        plain[kind, : len(x)], rounds[kind] = np.transpose([z, x + outcome]), rate.rounds
    plain[Kind.CONTROLLED, 1] = plain[Kind.CONTROLLED, 1, ::-1].copy()  # A target's letter is X.
    plain[Kind.S, 1:] = merged
    routed = np.hstack(parts(rates.cx(distance, 1))).sum()
    x, z, _ = parts(wait)
    turn = gates[Kind.S]
    return Prices(
        distance=distance,
        durations=Durations(rounds, round(merge.rounds), round(turn.rounds)),
        plain=plain,
        merged=merged,
        outcome=near[2],
        lane=far[0] - near[0],
        lane_outcome=far[2] - near[2],
        gate_lane=float(routed - plain[Kind.CONTROLLED].sum()),
        wait=(x.item(), z.item()),
        readout=rates.measure("X", distance).error,
        turn=turn.error,
        extrapolated=wait.extrapolated or merge.extrapolated,
    )
