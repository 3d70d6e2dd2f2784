"""What machine a circuit needs."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from qiskit.circuit import QuantumCircuit

from qiskit_transinj.arguments import instance_of, one_of, real_number, whole_number
from qiskit_transinj.codes.surface import MAX_DISTANCE
from qiskit_transinj.collector import collector_paused
from qiskit_transinj.costs.options import Options
from qiskit_transinj.gadgets.registers import compiled_level
from qiskit_transinj.machine.prices import prices_at
from qiskit_transinj.machine.report import NAMES, ResourceEstimate
from qiskit_transinj.machine.scheduling.floor import Tile
from qiskit_transinj.machine.scheduling.workload import ROUND_TIME, workload_of
from qiskit_transinj.machine.search import DISTANCES, WAYS, Search, own_method
from qiskit_transinj.machine.sizing import Job, Machine, best_machine
from qiskit_transinj.progress import progress_display
from qiskit_transinj.rates.model import LogicalRates, logical_rates
from qiskit_transinj.reduction.program import Branching, Program, known_passes
from qiskit_transinj.reduction.reducer import reduce_circuit
from qiskit_transinj.simulation.noise.model import CircuitNoise

DEFAULT_BUDGET = 0.01
# A program with more operations than this would overflow the figures.
_MOST_OPERATIONS = 1e40


def estimate_resources(
    circuit: QuantumCircuit,
    *,
    noise: CircuitNoise,
    error_budget: float | None = None,
    distance: int | None = None,
    round_time: float = ROUND_TIME,
    way: str | None = None,
    progress: bool = True,
    **pass_options: Any,
) -> ResourceEstimate:
    """Return the qubits, the time and the whole error of ``circuit`` on a surface-code machine.

    Args:
        circuit: Any circuit that ``InjectRotations`` takes.
        noise: The physical noise.
        error_budget: The error allowed in one shot. The distance and the way that meet it in the
            fewest qubit-rounds are chosen. It is 0.01 if ``distance`` is not given either.
        distance: The code distance. Without a budget, the estimate is for the rotations as the
            pass makes them, and the other ways get about the least error that they can reach.
        round_time: The seconds that one round of checks takes.
        way: ``"injection"``, ``"clifford_t"`` or ``"mix"``, to try no other.
        progress: Whether to show progress.
        **pass_options: Those of ``InjectRotations``. What they set is not searched.

    Raises:
        ValueError: If the noise is above the threshold, or no machine meets the budget. The
            message then gives the least error that one does reach.
    """
    instance_of("circuit", circuit, QuantumCircuit, "QuantumCircuit(2)")
    instance_of("noise", noise, CircuitNoise, "CircuitNoise.uniform(1e-3)")
    round_time = real_number("round_time", round_time, 1e-15, 1e6)
    budget = _checked_budget(error_budget, distance)
    ways = WAYS if way is None else (one_of("way", way, WAYS),)
    distances = _distances(distance, pass_options)
    # The pass takes a t_source only with a threshold, which here may be left to the search.
    unnamed: dict[str, Any] = {**pass_options, "t_source": None}
    Options(**unnamed, distance=distances[0], noise=noise)
    if compiled_level(circuit):
        raise ValueError(
            f"The circuit {circuit.name!r:.60} already holds gadgets: estimate the original."
        )
    rates = logical_rates(noise, progress=progress)

    with progress_display(progress) as display, collector_paused():
        task = display.add_task("Reducing the circuit", total=None)
        program = reduce_circuit(circuit)
        facts = _facts(program) | {"error_budget": budget, "round_time": round_time}
        job = Job(workload_of(program, round_time))
        del program

        def report(way: str, distance: int) -> None:
            display.update(task, description=f"Trying {NAMES[way]} at distance {distance}")

        if not job.angles.counts.any():  # Without rotations, the ways are all the same.
            ways = ways[:1]
        search = Search(
            job, rates, pass_options, distances=distances, budget=budget or 0.0, report=report
        )
        own = None if budget else _own_machine(job, rates, pass_options, distances[0], ways)
        machines = {way: (own or {}).get(way) or search.cheapest(way) for way in ways}
        if "mix" in ways and pass_options.get("synthesize_above") is None:
            machines["mix"] = _mix_or_an_end(search, machines, budget)

    given = pass_options | {"noise": noise}
    estimates = {
        name: _estimate(name, machine, job, given, **facts)
        for name, machine in machines.items()
        if machine
    }
    chosen = next(iter(own)) if own else _winner(estimates, budget)
    best = estimates.pop(chosen)
    return replace(best, alternatives=estimates)


def _checked_budget(budget: float | None, distance: int | None) -> float | None:
    if budget is None:
        return DEFAULT_BUDGET if distance is None else None
    if not 0 < real_number("error_budget", budget) <= 1:
        raise ValueError(
            f"error_budget is {budget!r}: give a chance above 0 and up to 1, such as 0.01. No "
            "noisy machine has an error of 0."
        )
    return float(budget)


def _distances(distance: int | None, given: Mapping[str, Any]) -> list[int]:
    if distance is not None:
        return [whole_number("distance", distance, 2, MAX_DISTANCE)]
    if callable(given.get("protocol")):
        raise ValueError("The protocol is a function, which has its own patch: give its distance.")
    chains = whole_number("chains", given.get("chains", 1), 1, DISTANCES[-1] // 2)
    return [distance for distance in DISTANCES if distance >= 2 * chains - 1]


def _facts(program: Program) -> dict[str, int]:
    """Return the counts that make an estimate less than certain."""
    loops = unbound = 0
    for step, repeats in program.all_steps():
        if repeats > _MOST_OPERATIONS:
            raise ValueError(f"Loops repeat a step over {_MOST_OPERATIONS:g} times: shorten them.")
        if isinstance(step, Branching):
            is_loop = step.operation.name in ("for_loop", "while_loop")
            loops += is_loop and known_passes(step.operation) is None
        elif not isinstance(getattr(step, "angle", 0.0), float):
            unbound += repeats
    return {"unbounded_loops": loops, "unbound_rotations": unbound}


def _own_machine(
    job: Job, rates: LogicalRates, given: Mapping[str, Any], distance: int, ways: tuple[str, ...]
) -> dict[str, Machine]:
    """Return the machine of the pass with these options under its way's name, if that is asked."""
    above = given.get("synthesize_above")
    way = "injection" if above is None else "mix" if above else "clifford_t"
    if way not in ways:
        return {}
    given = {**given, "t_source": None} if above is None else given
    method = own_method(job, Options(**given, distance=distance, noise=rates.noise))
    return {way: best_machine(job, method, prices_at(rates, distance))}


def _mix_or_an_end(
    search: Search, found: Mapping[str, Machine | None], budget: float | None
) -> Machine | None:
    """Return the mix. Its thresholds run from Clifford+T to injection, which serve if it fails."""

    def meets(machine: Machine) -> bool:
        return machine.point.error <= (budget or math.inf)

    def rank(machine: Machine) -> tuple[float, float]:
        return 0 if budget and meets(machine) else machine.point.error, machine.qubit_rounds

    if (mix := found["mix"]) and meets(mix):
        return mix
    ends = [found[way] if way in found else search.cheapest(way) for way in WAYS[:2]]
    return min(filter(None, [*ends, mix]), key=rank, default=None)


def _winner(estimates: Mapping[str, ResourceEstimate], budget: float | None) -> str:
    if not estimates:
        raise ValueError(
            "No resource state or T state can be made under this noise with these options: lower "
            "the noise, or leave out protocol, min_acceptance and t_source."
        )
    if fitting := [way for way, estimate in estimates.items() if estimate.meets_budget]:
        return min(fitting, key=lambda way: estimates[way].qubit_rounds)
    best = min(estimates.values(), key=lambda estimate: estimate.error)
    cause = max(best.error_by_cause, key=best.error_by_cause.__getitem__)
    enough = 1.15 * best.error
    remedy = f"raise the budget to {enough:.2g}" if best.error < 0.8 else "cut the circuit"
    raise ValueError(
        f"No machine meets error_budget={budget:g}. The least error found is {best.error:.2g}, "
        f"mostly from {cause!r}, by {NAMES[best.way]} at distance {best.distance} on "
        f"{best.physical_qubits:,} qubits: {remedy}, or lower the noise."
    )


def _estimate(
    way: str, machine: Machine, job: Job, given: dict[str, Any], **facts: Any
) -> ResourceEstimate:
    method, plan, source = machine.method, machine.plan, machine.method.source
    source = source if method.t_count else None
    options = {k: v for k, v in given.items() if k not in ("synthesize_above", "t_source")}
    seats = np.column_stack(np.divmod(plan.data, plan.tiles.shape[1])).tolist()
    return ResourceEstimate(
        way=way,
        distance=machine.prices.distance,
        physical_qubits=machine.point.physical_qubits,
        rounds=math.ceil(machine.point.rounds),
        error_by_cause=machine.error_by_cause,
        rotations=round(job.angles.counts.sum()),
        omitted=method.omitted,
        injections=method.injected.states,
        t_count=method.t_count,
        t_source=source.name if source else None,
        t_origin=source.origin if source else None,
        data_patches=len(plan.data),
        sites=len(plan.sites),
        factories=len(plan.factories),
        lane_tiles=int(np.count_nonzero(plan.tiles == Tile.LANE)),
        mean_route=machine.mean_route,
        extrapolated=machine.prices.extrapolated,
        sampled=machine.sampled,
        pass_options=options | method.options | {"distance": machine.prices.distance},
        tradeoff=machine.tradeoff,
        tiles=plan.tiles,
        traffic=machine.traffic,
        seats=dict(zip(job.workload.qubits.tolist(), map(tuple, seats), strict=True)),
        **facts,
    )
