"""The plant's periods, and the minutes that its machines work."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

_DAY = 86_400
_LONGEST_SEARCH = 20 * 366 * _DAY

_Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Period:
    """A planning period, from `start` up to but not including `end`."""

    name: str
    start: datetime
    end: datetime

    def holds(self, instant: datetime) -> bool:
        return self.start.timestamp() <= instant.timestamp() < self.end.timestamp()


def nearest_period(periods: Iterable[Period], instant: datetime) -> Period | None:
    """The period that holds an instant and started last; else the next to start; else the last to end."""

    def distance(period: Period) -> tuple[int, float]:
        start = period.start.timestamp()
        if period.holds(instant):
            return 0, -start
        return (1, start) if start > instant.timestamp() else (2, -period.end.timestamp())

    return min(periods, key=distance, default=None)


@dataclass(frozen=True)
class Hours:
    """When a machine works.

    A shift is its weekday (Monday is 0) and its start and end in minutes on the wall clock from that day's
    midnight; a night shift ends past 1440. With no `shifts` the machine works round the clock. Downtime is
    in seconds since 1970.
    """

    shifts: frozenset[tuple[int, float, float]] = frozenset()
    downtime: frozenset[tuple[float, float]] = frozenset()

    @property
    def weekly_minutes(self) -> float:
        """The minutes of a week without downtime."""
        day = _DAY / 60
        spans = [(weekday * day + start, weekday * day + end) for weekday, start, end in self.shifts]
        opens, closes = _merge([np.array(spans or [(0, 7 * day)])])
        return float((closes - opens).sum())


@dataclass(frozen=True)
class Calendar:
    """Counts working minutes: those inside a machine's shifts and outside its downtime.

    The plant, asked for as machine `None`, works whenever some machine with shifts does. Where no machine
    has shifts, it works whenever some machine is not in downtime. Minutes are those that really pass, so a
    night shift is an hour shorter when the clocks go forward in it.
    """

    zone: ZoneInfo
    periods: Mapping[str, Period] = field(default_factory=dict)
    hours: Mapping[str, Hours] = field(default_factory=dict)

    @property
    def machines(self) -> tuple[str, ...]:
        """The plant's machines."""
        return tuple(self.hours)

    def period_at(self, instant: datetime) -> Period | None:
        """The period that holds an instant; of several, the one that started last."""
        found = nearest_period(self.periods.values(), instant)
        return found if found and found.holds(instant) else None

    def working_minutes(self, machine: str | None, start: datetime, end: datetime) -> float:
        """The minutes that a machine works between two instants; negative when `end` comes first."""
        return float(self.minutes_until(machine, start, np.array([end.timestamp()]))[0])

    def minutes_until(self, machine: str | None, start: datetime, ends: _Floats) -> _Floats:
        """`working_minutes` for many ends at once, each in seconds since 1970; at most 20 years' worth."""
        first = start.timestamp()
        instants = np.append(ends, first).clip(first - _LONGEST_SEARCH, first + _LONGEST_SEARCH)
        opens, closes = self.spans(machine, instants.min(), instants.max())
        if not len(opens):
            return np.zeros(len(ends))
        before = np.cumsum(closes - opens) - (closes - opens)
        span = np.maximum(np.searchsorted(opens, instants, "right") - 1, 0)
        worked = before[span] + np.clip(instants, opens[span], closes[span]) - opens[span]
        return np.asarray((worked[:-1] - worked[-1]) / 60)

    def after_working(self, machine: str | None, start: datetime, minutes: float) -> datetime:
        """When a machine will have worked so many minutes; at most 20 years on."""
        first, reach = start.timestamp(), float(_DAY)
        end = first if minutes <= 0 else None
        while end is None:
            reach = min(max(8 * reach, 60 * minutes), _LONGEST_SEARCH)
            opens, closes = self.spans(machine, first, first + reach)
            worked = np.cumsum(closes - opens)
            span = int(np.searchsorted(worked, 60 * minutes))
            if span < len(worked):
                end = closes[span] - (worked[span] - 60 * minutes)
            elif reach == _LONGEST_SEARCH:
                end = first + reach
        return datetime.fromtimestamp(end, self.zone)

    def share_left(self, machine: str | None, period: Period, now: datetime) -> float:
        """The share of a machine's working minutes in a period that are still to come, from 0 to 1."""
        end = period.end.timestamp()
        gone, whole = self.minutes_until(machine, period.start, np.array([min(now.timestamp(), end), end]))
        if not whole:  # It has no shift in this period, so any minutes it is given are spread evenly.
            gone, whole = now.timestamp() - period.start.timestamp(), end - period.start.timestamp()
        return float(np.clip(1 - gone / whole, 0, 1))

    def spans(self, machine: str | None, first: float, last: float) -> tuple[_Floats, _Floats]:
        """The stretches that are worked between two instants: starts and ends, in seconds since 1970."""
        if machine is not None:
            return _worked(self.hours.get(machine, Hours()), self.zone, first, last)
        every = set(self.hours.values()) or {Hours()}
        counted = {hours for hours in every if hours.shifts} or every
        spans: tuple[_Floats, _Floats] = np.zeros(0), np.zeros(0)
        for hours in counted:
            spans = _merge(map(np.column_stack, (spans, _worked(hours, self.zone, first, last))))
        return spans


def _worked(hours: Hours, zone: ZoneInfo, first: float, last: float) -> tuple[_Floats, _Floats]:
    """The starts and ends of the stretches that are worked between two instants, in order."""
    opens, closes = _shift_spans(hours.shifts, zone, first, last)
    # Work is what is left once the gaps between shifts and the downtime are merged.
    gaps = np.column_stack([np.append(-np.inf, closes), np.append(opens, np.inf)])
    stops, resumes = _merge([gaps, np.array(list(hours.downtime)).reshape(-1, 2)])
    return resumes[:-1], stops[1:]


@lru_cache(maxsize=64)
def _shift_spans(
    shifts: frozenset[tuple[int, float, float]], zone: ZoneInfo, first: float, last: float
) -> tuple[_Floats, _Floats]:
    if not shifts:
        return _merge([np.array([[first, last]])])
    midnight = datetime.fromtimestamp(first, zone).replace(hour=0, minute=0, second=0, microsecond=0)
    days = (midnight + timedelta(days=ahead) for ahead in range(-1, int(last - first) // _DAY + 2))
    spans = [
        [(day + timedelta(minutes=edge)).timestamp() for edge in edges]
        for day in days
        for weekday, *edges in shifts
        if weekday == day.weekday()
    ]
    return _merge([np.array(spans).reshape(-1, 2).clip(first, last)])


def _merge(tables: Iterable[_Floats]) -> tuple[_Floats, _Floats]:
    """The union of spans, each a row of start and end."""
    spans = np.concatenate(list(tables))
    spans = spans[spans[:, 0] < spans[:, 1]]
    if not len(spans):
        return spans[:, 0], spans[:, 1]
    spans = spans[np.argsort(spans[:, 0])]
    reach = np.maximum.accumulate(spans[:, 1])
    starts = np.append(True, spans[1:, 0] > reach[:-1])
    return spans[starts, 0], reach[np.append(starts[1:], True)]
