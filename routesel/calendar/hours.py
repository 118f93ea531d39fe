"""When one machine or one person works."""

from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo

import numpy as np

from routesel.calendar.spans import Spans, between, merged, without

DAY_MINUTES = 1440
_WEEK = 7 * 86_400
FIRST_DAY, LAST_DAY = date.min.toordinal(), date.max.toordinal()

Shift = tuple[int, float, float]
"""A weekday (Monday is 0), and a start and an end in minutes on the wall clock from that day's midnight.

A night shift ends past 1440.
"""

DatedShift = tuple[int, float, float, int, int]
"""A shift, and the first and the last day on which it counts, as `date.toordinal` numbers them."""


@dataclass(frozen=True)
class Hours:
    """`shifts` are worked every week, and `dated_shifts` on their days only.

    With neither, the machine works round the clock. `downtime` is in seconds since 1970. The shifts of an
    `outside` machine are no part of the plant's working time.
    """

    shifts: frozenset[Shift] = frozenset()
    downtime: frozenset[tuple[float, float]] = frozenset()
    dated_shifts: frozenset[DatedShift] = frozenset()
    outside: bool = False

    @property
    def has_shifts(self) -> bool:
        return bool(self.shifts or self.dated_shifts)

    @property
    def lasting_shifts(self) -> frozenset[Shift]:
        """The shifts of a week that lies after all dates."""
        return self.shifts | {each[:3] for each in self.dated_shifts if each[4] == LAST_DAY}

    @property
    def weekly_minutes(self) -> float:
        """The minutes of such a week without downtime."""
        starts, ends = self.week()
        return float((ends - starts).sum())

    def week(self) -> Spans:
        """The stretches of such a week, in minutes from its Monday. Sunday night runs on into that."""
        whole = 7 * DAY_MINUTES
        days = np.array([[day * DAY_MINUTES + x for x in edges] for day, *edges in self.lasting_shifts])
        days = days.reshape(-1, 2) if self.has_shifts else np.array([[0, whole]])
        return between(merged([days, days - whole]), 0, whole)

    def spans(self, zone: ZoneInfo, first: float, last: float) -> Spans:
        """The stretches that are worked between two instants."""
        if not self.has_shifts:
            return without(merged([np.array([[first, last]])]), self.downtime)
        # Laid out in whole weeks, so that many questions share one cached answer.
        weeks = _shift_spans(
            self.shifts, self.dated_shifts, zone, first // _WEEK * _WEEK, -(-last // _WEEK) * _WEEK
        )
        return without(between(weeks, first, last), self.downtime)


def shift_on(day: date, start: float, end: float) -> DatedShift:
    """A shift that is worked once."""
    return day.weekday(), start, end, day.toordinal(), day.toordinal()


@lru_cache(maxsize=64)
def _shift_spans(
    shifts: frozenset[Shift], dated: frozenset[DatedShift], zone: ZoneInfo, first: float, last: float
) -> Spans:
    first_day, last_day = (datetime.fromtimestamp(each, zone).toordinal() for each in (first, last))
    first_day -= 1  # Its night shift runs on into the next.
    spans = []
    for weekday, start, end, since, until in (*((*each, FIRST_DAY, LAST_DAY) for each in shifts), *dated):
        since, edges = max(since, first_day), (timedelta(minutes=start), timedelta(minutes=end))
        since += (weekday - date.fromordinal(since).weekday()) % 7
        for day in range(since, min(until, last_day) + 1, 7):
            midnight = datetime.combine(date.fromordinal(day), time(), zone)
            spans.append([(midnight + edge).timestamp() for edge in edges])
    return merged([np.array(spans).reshape(-1, 2).clip(first, last)])
