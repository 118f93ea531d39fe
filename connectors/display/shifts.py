"""Where a list begins and ends that is limited to a day or to a shift."""

from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from routesel.calendar import Calendar, Hours
from routesel.calendar.hours import FIRST_DAY, LAST_DAY
from routesel.calendar.spans import Floats, Spans, merged
from routesel.calendar.wall_clock import MINUTE, datetime_of, moment_of

_DAYS_AHEAD = 21
_DAY = 24 * 60 * MINUTE
_SHORTEST_REST = 4 * 60 * MINUTE  # Shifts that lie closer together are one day's work.


def end_of_day(instant: datetime) -> datetime:
    return datetime.combine(instant.date() + timedelta(days=1), time(), instant.tzinfo)


def shift_ends(calendar: Calendar, name: str, now: datetime, *, of_person: bool = False) -> list[datetime]:
    """The ends of a machine's or a person's shifts in the next three weeks. With none, those of the days."""
    hours = (calendar.people if of_person else calendar.hours).get(name, Hours())
    today = now.astimezone(calendar.zone).toordinal()
    shifts = [*((*each, FIRST_DAY, LAST_DAY) for each in hours.shifts), *hours.dated_shifts]
    days = [date.fromordinal(day) for day in range(today - 1, today + _DAYS_AHEAD)]
    ends = {
        datetime.combine(day, time(), calendar.zone) + timedelta(minutes=end)
        for day in days
        for weekday, _, end, first, last in shifts
        if weekday == day.weekday() and first <= day.toordinal() <= last
    }
    ahead = sorted(end for end in ends if end.timestamp() > now.timestamp())
    return ahead or [end_of_day(datetime.combine(day, time(), calendar.zone)) for day in days[1:]]


def midnights_around(first: float, last: float, zone: str) -> Floats:
    """The plant's midnights from the one before a moment to the one after another, as moments."""
    day = datetime_of(first).astimezone(ZoneInfo(zone))
    midnights = [datetime.combine(day.date(), time(), day.tzinfo)]
    while moment_of(midnights[-1]) <= last:
        midnights.append(end_of_day(midnights[-1]))
    return np.array([moment_of(each) for each in midnights], float)


def day_starts(shifts: Spans, midnights: Floats) -> Floats:
    """When each day begins for a person. A night shift belongs whole to the day on which it begins."""
    starts, ends = merged([np.column_stack([shifts[0], shifts[1] + _SHORTEST_REST - 1])])
    ends = ends - _SHORTEST_REST + 1
    if not len(starts):
        return midnights
    before = np.maximum(np.searchsorted(starts, midnights) - 1, 0)
    start, end = starts[before], ends[before]
    is_at_work = (start < midnights) & (midnights < end) & (end - start < _DAY)
    return np.where(is_at_work, end, midnights)
