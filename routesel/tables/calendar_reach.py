"""How far a problem's calendar must be laid out to hold all of its work."""

from dataclasses import dataclass

import numpy as np

from routesel.calendar import Calendar, Period
from routesel.calendar.hours import LAST_DAY
from routesel.calendar.problem_tables import MOST_YEARS, WEEK
from routesel.tables import limits
from routesel.tables.parse.raw import Floats

_WEEK_MINUTES = WEEK / 60
_YEAR = 52 * WEEK
_AMPLE_ROWS = 1_000_000


@dataclass(frozen=True)
class Demand:
    """The most that a period's orders can ask of the calendar, in working minutes.

    `load` is for each machine, were it to get every step that it can do, and `even_load` were each step
    shared evenly among its candidates. `longest` is the slowest chain of steps that follow one another, and
    `steps` the most steps in such a chain.
    """

    load: Floats
    even_load: Floats
    longest: float
    steps: int
    earliest_due: float
    latest_time: float
    earliest_report: float
    """The first instant that `progress` gives, in seconds since 1970, or infinity."""


def calendar_reach(calendar: Calendar, period: Period, demand: Demand) -> tuple[float, float]:
    """The first and the last instant to lay the calendar out for, in seconds since 1970."""
    start = period.start.timestamp()
    first = start - _seconds_back(calendar, period, demand.earliest_due)
    if demand.earliest_report < start:  # Whole weeks, so that few changes of input move it.
        first = min(first, start - WEEK * (1 + np.ceil((start - demand.earliest_report) / WEEK)))
    return first, _horizon(calendar, period, demand)


def _horizon(calendar: Calendar, period: Period, demand: Demand) -> float:
    """Where the tables end: whole years after the period's start, so that few changes of input move it."""
    start, farthest = period.start.timestamp(), limits.CALENDAR_YEARS * _YEAR
    every = set(calendar.hours.values())
    # A machine whose shifts come to an end does no work after that, so it asks for no more weeks.
    weekly = {hours: hours.weekly_minutes or _WEEK_MINUTES for hours in every}
    own = np.array([weekly[hours] for hours in calendar.hours.values()])
    plant = max(hours.weekly_minutes or _WEEK_MINUTES for hours in calendar.plant_hours)
    own = np.minimum(own, plant)
    days = {day for hours in every for shift in hours.dated_shifts for day in shift[3:] if day != LAST_DAY}
    changes = [end - start for hours in every for _, end in hours.downtime]
    changes += [(day + 2 - period.start.toordinal()) * 86_400 for day in days]
    resumes = (seconds for seconds in changes if seconds <= farthest)
    known = max(period.end.timestamp() - start, min(demand.latest_time / plant * WEEK, farthest), *resumes)
    is_outside = np.array([hours.outside for hours in calendar.hours.values()], bool)
    chain = demand.longest / own[(demand.load > 0) | is_outside].min(initial=plant)

    def years_for(load: Floats) -> float:
        # A step may wait a week for its machine's next shift.
        weeks = 2 * ((load / own).max(initial=0) + chain) + demand.steps + 26
        return float(np.ceil((known + weeks * WEEK) / _YEAR))

    rows_a_year = max(52 * sum(len(hours.lasting_shifts) for hours in calendar.hours.values()), 1)
    # The worst case is laid out only as far as that takes little memory.
    years = max(years_for(demand.even_load), min(years_for(demand.load), _AMPLE_ROWS // rows_a_year))
    return start + float(min(years, max(limits.ROWS // rows_a_year, 1), MOST_YEARS)) * _YEAR


def _seconds_back(calendar: Calendar, period: Period, earliest_due: float) -> float:
    """How far before the period the plant's time must start, so that an overdue order has a date."""
    if earliest_due >= 0:
        return 0
    start, reach = period.start.timestamp(), WEEK
    while reach < limits.CALENDAR_YEARS * _YEAR:
        if calendar.minutes_until(None, period.start, np.array([start - reach]))[0] < earliest_due:
            break
        reach *= 4
    return reach
