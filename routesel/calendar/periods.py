"""A period: a label, a moment to plan, and a window on the plan."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime


@dataclass(frozen=True)
class Period:
    """A planning period, from `start` up to but not including `end`."""

    name: str
    start: datetime
    end: datetime

    def holds(self, instant: datetime) -> bool:
        return self.start.timestamp() <= instant.timestamp() < self.end.timestamp()

    def has_ended(self, instant: datetime) -> bool:
        return instant.timestamp() >= self.end.timestamp()


def nearest_period(periods: Iterable[Period], instant: datetime) -> Period | None:
    """The period that holds an instant and started last; else the next to start; else the last to end."""

    def distance(period: Period) -> tuple[int, float]:
        start = period.start.timestamp()
        if period.holds(instant):
            return 0, -start
        return (1, start) if start > instant.timestamp() else (2, -period.end.timestamp())

    return min(periods, key=distance, default=None)
