"""Where a dispatch list ends that is limited to a day or to a shift."""

from datetime import date, datetime, time, timedelta

from routesel.calendar import Calendar, Hours
from routesel.calendar.hours import FIRST_DAY, LAST_DAY

_DAYS_AHEAD = 21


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
