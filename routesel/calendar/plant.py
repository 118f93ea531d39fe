"""The calendar of a whole plant."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from routesel.calendar.hours import Hours
from routesel.calendar.periods import Period, nearest_period
from routesel.calendar.spans import Floats, Spans, covered, merged

_DAY = 86_400
_LONGEST_SEARCH = 20 * 366 * _DAY


@dataclass(frozen=True)
class Calendar:
    """Counts working minutes: those inside a machine's shifts and outside its downtime.

    The plant, asked for as machine `None`, works whenever one of its own machines with shifts does. Where
    none has shifts, it works whenever some machine is not in downtime. Minutes are those that really pass,
    so a night shift is an hour shorter when the clocks go forward in it. The hours of `people` are no part of
    the plant's.
    """

    zone: ZoneInfo
    periods: Mapping[str, Period] = field(default_factory=dict)
    hours: Mapping[str, Hours] = field(default_factory=dict)
    people: Mapping[str, Hours] = field(default_factory=dict)

    @property
    def machines(self) -> tuple[str, ...]:
        """The plant's machines."""
        return tuple(self.hours)

    @property
    def plant_hours(self) -> set[Hours]:
        """The hours whose union is the plant's working time."""
        every = set(self.hours.values()) or {Hours()}
        on_shifts = {hours for hours in every if hours.has_shifts and not hours.outside}
        return on_shifts or {Hours(downtime=hours.downtime) for hours in every}

    def period_at(self, instant: datetime) -> Period | None:
        """The period that holds an instant; of several, the one that started last."""
        found = nearest_period(self.periods.values(), instant)
        return found if found and found.holds(instant) else None

    def working_minutes(self, machine: str | None, start: datetime, end: datetime) -> float:
        """The minutes that a machine works between two instants; negative when `end` comes first."""
        return float(self.minutes_until(machine, start, np.array([end.timestamp()]))[0])

    def minutes_until(self, machine: str | None, start: datetime, ends: Floats) -> Floats:
        """`working_minutes` for many ends at once, each in seconds since 1970; at most 20 years' worth."""
        first = start.timestamp()
        instants = np.append(ends, first).clip(first - _LONGEST_SEARCH, first + _LONGEST_SEARCH)
        worked = covered(self.spans(machine, instants.min(), instants.max()), instants)
        return np.asarray((worked[:-1] - worked[-1]) / 60)

    def after_working(self, machine: str | None, start: datetime, minutes: float) -> datetime:
        """When a machine will have worked so many minutes; at most 20 years on."""
        key = machine, start.timestamp(), minutes
        if key not in self._known_ends:
            self._known_ends[key] = self.ends_of_work(machine, start, np.array([minutes]))[0]
        return datetime.fromtimestamp(self._known_ends[key], self.zone)

    @cached_property
    def _known_ends(self) -> dict[tuple[str | None, float, float], float]:
        """A run asks for the end of each logged outage several times."""
        return {}

    def ends_of_work(self, machine: str | None, start: datetime, minutes: Floats) -> Floats:
        """`after_working` for many at once, each in seconds since 1970."""
        first, reach, seconds = start.timestamp(), float(_DAY), 60 * minutes
        while True:
            reach = min(max(8 * reach, seconds.max()), _LONGEST_SEARCH)
            opens, closes = self.spans(machine, first, first + reach)
            worked = np.cumsum(closes - opens)
            span = np.searchsorted(worked, seconds)
            if (span < len(worked)).all() or reach == _LONGEST_SEARCH:
                ends = np.append(closes - worked, np.nan)[span] + seconds
                return np.where(minutes <= 0, first, np.nan_to_num(ends, nan=first + reach))

    def minutes_of(self, machines: Sequence[str], start: datetime, end: datetime) -> Floats:
        """`working_minutes` for each of some machines."""
        hours = [self.hours.get(name, Hours()) for name in machines]
        one_of_each = dict(zip(hours, machines, strict=True))
        minutes = {each: self.working_minutes(name, start, end) for each, name in one_of_each.items()}
        return np.array([minutes[each] for each in hours], float)

    def share_left(self, machine: str | None, period: Period, now: datetime) -> float:
        """The share of a machine's working minutes in a period that are still to come, from 0 to 1."""
        end = period.end.timestamp()
        gone, whole = self.minutes_until(machine, period.start, np.array([min(now.timestamp(), end), end]))
        if not whole:  # It has no shift in this period, so any minutes it is given are spread evenly.
            gone, whole = now.timestamp() - period.start.timestamp(), end - period.start.timestamp()
        return float(np.clip(1 - gone / whole, 0, 1))

    def spans(self, machine: str | None, first: float, last: float) -> Spans:
        """The stretches that are worked between two instants, given in seconds since 1970."""
        if machine is not None:
            return self.hours.get(machine, Hours()).spans(self.zone, first, last)
        spans = merged([])
        for hours in self.plant_hours:
            spans = merged(map(np.column_stack, (spans, hours.spans(self.zone, first, last))))
        return spans

    def to_json(self) -> str:
        """The calendar as a store keeps it."""
        periods = {name: [x.start.timestamp(), x.end.timestamp()] for name, x in self.periods.items()}
        stored = {"zone": self.zone.key, "periods": periods, "hours": _as_lists(self.hours)}
        return json.dumps(stored | ({"people": _as_lists(self.people)} if self.people else {}))

    @staticmethod
    def from_json(text: str) -> "Calendar":
        """Store format 2 has only shifts and downtime."""
        stored = json.loads(text)
        zone = ZoneInfo(stored["zone"])
        periods = {
            name: Period(name, datetime.fromtimestamp(start, zone), datetime.fromtimestamp(end, zone))
            for name, (start, end) in stored["periods"].items()
        }

        def hours(shifts: Any, downtime: Any, dated: Any = (), outside: bool = False) -> Hours:
            return Hours(_rows(shifts), _rows(downtime), _rows(dated), outside)

        machines, people = (
            {name: hours(*each) for name, each in stored.get(key, {}).items()} for key in ("hours", "people")
        )
        return Calendar(zone, periods, machines, people)


def _as_lists(hours: Mapping[str, Hours]) -> dict[str, list[Any]]:
    return {
        name: [sorted(x.shifts), sorted(x.downtime), sorted(x.dated_shifts), x.outside]
        for name, x in hours.items()
    }


def _rows(lists: list[list[float]]) -> frozenset[Any]:
    return frozenset(map(tuple, lists))
