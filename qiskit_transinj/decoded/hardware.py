"""All that has been worked out for one distance and noise, kept for every shot and every run."""

from functools import cache, lru_cache

from qiskit_transinj.decoded.operations import analysed
from qiskit_transinj.decoded.segment import EventSampler, Segment
from qiskit_transinj.decoded.supply import Supply
from qiskit_transinj.decoded.window import Window
from qiskit_transinj.gadgets.source import Source
from qiskit_transinj.rates.model import logical_rates
from qiskit_transinj.simulation.noise.model import CircuitNoise

# A window's graph takes memory in proportion to d³.
_WINDOWS_BY_VOLUME = 50_000
_MIN_WINDOWS = 16


class Hardware:
    """Patches of one distance under one noise.

    Attributes:
        lookahead: How many rounds the decoder sees beyond the operations that it settles.
        durations: How many rounds the other patches wait for each operation.
        window: Returns the decoder of a layout.
    """

    def __init__(self, distance: int, noise: CircuitNoise) -> None:
        self.distance, self.noise, self.lookahead = distance, noise, distance
        rates = logical_rates(None)
        timed = {
            **dict.fromkeys(["prepare", "reset"], rates.prepare("Z", distance)),
            **dict.fromkeys(["s", "sdg"], rates.s(distance)),
            "measure": rates.measure("Z", distance),
            "h": rates.h(distance),
            "cx": rates.cx(distance),
            "teleport": rates.merge("Z", distance),
        }
        self.durations = {name: round(rate.rounds) for name, rate in timed.items()}
        capacity = max(_MIN_WINDOWS, _WINDOWS_BY_VOLUME // distance**3)
        self._operations = cache(analysed)
        self.window = lru_cache(maxsize=capacity)(Window)
        self._supplies = lru_cache(maxsize=1024)(Supply)

    def operation(self, name: str, waiting: int = 0) -> tuple[Segment, EventSampler]:
        """Return a surgery operation's segment and faults. ``waiting`` is an idle's rounds."""
        return self._operations(name, self.distance, self.noise, waiting)

    def supply(self, source: Source, angle: float) -> Supply:
        """Return what makes the resource states of one rung."""
        return self._supplies(source, angle, self.distance, self.noise)


hardware_for = lru_cache(maxsize=3)(Hardware)
