"""The cheapest machine of each way: its distance, its recipes, its T states and its threshold."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from qiskit_transinj.arguments import one_of
from qiskit_transinj.costs.options import Options
from qiskit_transinj.gadgets.ladder import T_ANGLE
from qiskit_transinj.machine.methods import (
    LEAST_ACCEPTANCE,
    Injected,
    RzMethod,
    adjusted,
    factories,
    finished_by,
    free_states,
    injected_states,
)
from qiskit_transinj.machine.prices import Prices, prices_at
from qiskit_transinj.machine.sizing import Job, Machine, Sketch, best_machine, sketch
from qiskit_transinj.rates.model import LogicalRates

WAYS = "injection", "clifford_t", "mix"
DISTANCES = range(3, 52, 2)

# Recipes that are kept more often have larger errors, but need fewer sites.
_MIN_ACCEPTANCES = 0.2, 0.5
# The mix's thresholds. A ladder doubles its angle, so one for each octave is enough.
_THRESHOLDS = [float(f"{0.78 / 2**octave:.2g}") for octave in range(24)]
# The shares of the budget that sequences may take. Past 1, it pays only if many are left out.
_SHARES = 2, 0.9, 0.6, 0.3, 0.1, 0.02
# A distance is skipped if this share of a sketch's error is already too much.
_HOPE = 0.7
_SCHEDULES_PER_DISTANCE = 4
# Where no budget is met, errors within this factor of the least count as equal.
_NEARLY = 1.25


class _Candidate(NamedTuple):
    sketch: Sketch
    method: RzMethod
    prices: Prices

    def error(self, correction: float) -> float:
        return self.method.error + correction * self.sketch.error


def own_method(job: Job, options: Options) -> RzMethod:
    """Return how the pass makes the rotations with ``options``."""
    if not job.angles.counts.any():
        return RzMethod(free_states(job.angles, options))
    states = free_states if options.synthesize_above == 0 else injected_states
    method = finished_by(states(job.angles, options), options)
    floor = max(options.min_acceptance or 0, LEAST_ACCEPTANCE)
    if (lowest := method.injected.acceptance) < floor:
        raise ValueError(
            f"At distance {options.distance}, a resource state is kept in {lowest:.2g} of its "
            f"attempts, and {floor:g} is needed: change the protocol, min_acceptance or the noise."
        )
    return method


class Search:
    """Finds machines for one job.

    Args:
        job: The program.
        rates: The logical error rates.
        given: The pass's options that the user has set. These are not searched.
        distances: The distances to choose from, rising.
        budget: The error allowed. At 0, each way gets about the least error that it can reach.
        report: Is told what is being tried.
    """

    def __init__(
        self,
        job: Job,
        rates: LogicalRates,
        given: Mapping[str, Any],
        *,
        distances: Sequence[int],
        budget: float,
        report: Callable[[str, int], None],
    ) -> None:
        self._job, self._rates, self._given = job, rates, given
        self._distances, self._budget, self._report = distances, budget, report
        self._source_names: set[str] = set()
        self._recipes: dict[int, list[Injected]] = {}
        self._free = free_states(job.angles, self._options(distances[0]))

    def cheapest(self, way: str) -> Machine | None:
        """Return the way's cheapest machine within the budget, or else one with its least error.

        ``None`` means that it has no machine at all.
        """
        budget, correction = self._budget, 1.0
        best: Machine | None = None
        seen: list[_Candidate] = []
        for distance in self._worth_trying(way):
            self._report(way, distance)
            prices = prices_at(self._rates, distance)
            methods = self._methods(way, prices)
            candidates = [_Candidate(sketch(self._job, m, prices), m, prices) for m in methods]
            candidates.sort(key=lambda candidate: candidate.sketch.qubit_rounds)
            seen += candidates
            best, correction = self._scheduled(candidates, best, correction)
            if not self._may_gain(way, candidates, best, correction):
                break
        if self._source_names:
            one_of("t_source", self._given["t_source"], sorted(self._source_names))
        if best or not seen:
            return best
        least = min(candidate.error(correction) for candidate in seen)
        near = (c for c in seen if c.error(correction) <= _NEARLY * least)
        _, method, prices = min(near, key=lambda candidate: candidate.sketch.qubit_rounds)
        return best_machine(self._job, method, prices, budget)

    def _scheduled(
        self, candidates: list[_Candidate], best: Machine | None, correction: float
    ) -> tuple[Machine | None, float]:
        """Schedule the cheapest candidates that seem to fit. Return the best so far."""
        untried = list(candidates)
        for _ in range(_SCHEDULES_PER_DISTANCE):
            chosen = next((c for c in untried if c.error(correction) <= self._budget), None)
            if chosen is None:
                break
            untried.remove(chosen)
            machine = best_machine(self._job, chosen.method, chosen.prices, self._budget)
            if chosen.sketch.error:
                correction = sum(machine.faults.by_cause.values()) / chosen.sketch.error
            if machine.point.error <= self._budget:
                best = min(best or machine, machine, key=lambda found: found.qubit_rounds)
                # It may have needed more sites to fit, which a dearer sketch can do without.
                least = min(point.physical_qubits * point.rounds for point in machine.tradeoff)
                surplus = machine.qubit_rounds / least if least else 1
                cheaper = 0.9 * surplus * chosen.sketch.qubit_rounds
                untried = [c for c in untried if c.sketch.qubit_rounds < cheaper]
        return best, correction

    def _may_gain(
        self, way: str, candidates: list[_Candidate], best: Machine | None, correction: float
    ) -> bool:
        """Return whether the next distance may do better than these candidates."""
        if best and candidates:
            # It leaves more of the budget to the rotations, which may pay for its size.
            growth = (1 + 2 / candidates[0].prices.distance) ** 2
            own = sketch(self._job, best.method, best.prices).qubit_rounds
            fitting = (c for c in candidates if c.method.error <= self._budget)
            return any(growth * c.sketch.qubit_rounds < own for c in fitting)
        if way == "clifford_t":  # Better factories may fit only on larger patches.
            return not best
        # A larger distance mends the schedule's errors, and about as much of the states'.
        return any(
            c.method.error - 2 * correction * c.sketch.error < self._budget
            and correction * c.sketch.error > self._budget / 100
            for c in candidates
        )

    def _worth_trying(self, way: str) -> Iterator[int]:
        """Skip the distances at which perfect states would miss the budget: recipes are slow."""
        # Clifford+T may leave every rotation out.
        ideal = RzMethod(self._free.below(0) if way == "clifford_t" else self._free)
        for distance in self._distances[:-1]:
            error = sketch(self._job, ideal, prices_at(self._rates, distance)).error
            if _HOPE * error <= self._budget:
                yield distance
        yield self._distances[-1]

    def _methods(self, way: str, prices: Prices) -> Iterator[RzMethod]:
        if not self._job.angles.counts.any():
            yield RzMethod(self._free)
        elif way == "clifford_t":
            yield from self._finished([(0.0, self._free.below(0))], prices)
        elif way == "injection":
            for injected in self._injected(prices.distance):
                if injected.acceptance >= self._floor(injected):
                    yield RzMethod(injected)
        else:
            yield from self._finished(list(self._cuts(prices.distance)), prices)

    def _cuts(self, distance: int) -> Iterator[tuple[float, Injected]]:
        """Yield the thresholds that leave some rungs to each side, with the injected part."""
        above = self._given.get("synthesize_above")
        for injected in self._injected(distance):
            states = injected.states
            for threshold in _THRESHOLDS if above is None else [above]:
                part = injected.below(threshold)
                fits = part.error <= self._budget or not self._budget
                wanted = above is not None or (fits and 0 < part.states < states)
                if wanted and part.acceptance >= self._floor(part):
                    yield threshold, part
                states = part.states

    def _finished(self, cuts: list[tuple[float, Injected]], prices: Prices) -> Iterator[RzMethod]:
        if not cuts or prices.distance < 3:
            return
        offered = {pair[1].name: pair for pair in factories(self._options(prices.distance))}
        if (name := self._given.get("t_source")) is not None:
            self._source_names.update(offered)
            offered = {name: offered[name]} if name in offered else {}
        allowed = self._budget or sketch(self._job, RzMethod(self._free), prices).error
        for above, injected in cuts:
            angles, counts = injected.rest
            sequences = counts @ (abs(angles) != T_ANGLE)
            for synthesis, source in offered.values():
                # Below the error of a T state, a sequence loses more by its length than it gains.
                wanted = [share * allowed / sequences if sequences else 0 for share in _SHARES]
                errors = {min(max(error, source.error, 1e-20), 5e-3) for error in wanted}
                if "synthesis_error" in self._given:
                    errors = {self._given["synthesis_error"] / 2}
                for error in sorted(errors):
                    yield RzMethod(injected, adjusted(synthesis, above=above, error=error), source)

    def _injected(self, distance: int) -> list[Injected]:
        if distance not in self._recipes:
            options, angles = self._options(distance), self._job.angles
            found = [injected_states(angles, options)]
            if options.protocol == "auto" and options.min_acceptance is None:
                for floor in _MIN_ACCEPTANCES:
                    if found[-1].acceptance < floor:
                        found.append(injected_states(angles, options, min_acceptance=floor))
            self._recipes[distance] = found
        return self._recipes[distance]

    def _floor(self, injected: Injected) -> float:
        """Return the acceptance below which the pass would refuse these recipes."""
        floor = {**self._given, **injected.options}.get("min_acceptance")
        return max(floor or 0, LEAST_ACCEPTANCE)

    def _options(self, distance: int) -> Options:
        given: dict[str, Any] = {**self._given, "synthesize_above": None, "t_source": None}
        return Options(**given, distance=distance, noise=self._rates.noise)
