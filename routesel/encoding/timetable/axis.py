"""The time axis of one solve. It is never stored.

The axis is the wall clock with those stretches left out in which nothing can happen. In most plants these are
the nights and weekends, and a machine that works all shifts then has no pauses for the search to count.
"""

import numpy as np

from routesel.calendar.machine_hours import MachineHours
from routesel.calendar.spans import Spans, between, merged, without
from routesel.kernels.model import Floats, Ints, Records, concatenated_ranges
from routesel.kernels.timetable.model import NEVER, PLANT_INTERVAL


class TimeAxis:
    """Ticks count the microseconds of some spans, from the moment `origin`. The last span has no end."""

    def __init__(self, spans: Spans, origin: float) -> None:
        self.origin, (self._opens, self._closes) = origin, spans
        if origin < self._opens[0]:
            self._opens, self._closes = np.append(origin, self._opens), np.append(origin, self._closes)
        self._before = np.append(0, np.cumsum((self._closes - self._opens)[:-1]))
        self._before -= self._count(np.array([origin]))

    def _count(self, moments: Floats) -> Floats:
        span = np.maximum(np.searchsorted(self._opens, moments, "right") - 1, 0)
        return self._before[span] + np.minimum(moments, self._closes[span]) - self._opens[span]

    def ticks(self, moments: Floats, blank: int = NEVER) -> Ints:
        """The tick of each moment. One that is NaN or infinite is `blank`."""
        known = np.isfinite(moments)
        return np.where(known, self._count(np.where(known, moments, 0)).astype(np.int64), blank)

    def starts(self, ticks: Ints) -> Floats:
        """When work begins that begins at each tick."""
        return self._moments(ticks, np.searchsorted(self._before, ticks, "right"))

    def ends(self, ticks: Ints) -> Floats:
        """When work ends that ends at each tick."""
        return self._moments(ticks, np.searchsorted(self._before, ticks, "left"))

    def _moments(self, ticks: Ints, spans_begun: Ints) -> Floats:
        span = np.maximum(spans_begun - 1, 0)
        return self._opens[span] + (ticks - self._before[span])

    def stretches(self, starts: Ints, ends: Ints) -> tuple[Ints, Floats, Floats]:
        """Spans of ticks as spans of moments, cut at the gaps in the axis. Each has its span's number."""
        first, last = (
            np.searchsorted(self._before, starts, "right") - 1,
            np.searchsorted(self._before, ends) - 1,
        )
        number, span = (
            np.repeat(np.arange(len(starts)), last - first + 1),
            concatenated_ranges(first, last - first + 1),
        )
        opens, closes = (
            np.maximum(self.starts(starts)[number], self._opens[span]),
            np.minimum(self.ends(ends)[number], self._closes[span]),
        )
        return number[opens < closes], opens[opens < closes], closes[opens < closes]

    def intervals(self, spans: Spans) -> Spans:
        """Spans of moments as spans of ticks. Those that only a gap in the axis parts are joined."""
        return merged([np.column_stack([self._count(edge) for edge in spans])])

    def records(self) -> Records:
        """As the model's `plant`."""
        first = max(int(np.searchsorted(self._before, 0)) - 1, 0)
        plant = np.zeros(len(self._opens) - first, PLANT_INTERVAL)
        plant["start"], plant["wall"] = self._before[first:], self._opens[first:]
        return plant if len(plant) > 1 else plant[:0]


def choose_axis(hours: MachineHours, machines: Ints, origin: float, *, nights_count: bool) -> TimeAxis:
    """The plant's working time, unless one of the machines works outside it or the `nights_count` anyway."""
    plant, one_of_each = hours.clock.plant, np.unique(hours.calendar[machines], return_index=True)[1]
    beyond = (
        between(without(hours.shifts(machine), np.column_stack(plant)), origin, np.inf)
        for machine in machines[one_of_each].tolist()
    )
    if nights_count or any(len(starts) for starts, _ in beyond):
        return TimeAxis((np.full(1, origin), np.full(1, np.inf)), origin)
    return TimeAxis(plant, origin)
