"""How far a problem's calendar must be laid out to hold all of its work."""

from dataclasses import dataclass, replace

import numpy as np

from routesel.calendar import Calendar, Period
from routesel.calendar.hours import LAST_DAY
from routesel.calendar.problem_tables import MOST_YEARS, WEEK
from routesel.tables import limits
from routesel.tables.parse.raw import Floats, Ints
from routesel.tables.read.needs import Needs
from routesel.tables.read.routings import Routings
from routesel.tables.resources import Resources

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
    last_delivery: float = -np.inf
    weeks: float = 0
    even_weeks: float = 0
    """As the loads, for the busiest machine, skill or tool once steps wait for people and tools."""
    shortest_week: float = np.inf
    """The fewest minutes a week in which some step can advance."""


def with_needs(
    demand: Demand,
    calendar: Calendar,
    resources: Resources,
    needs: Needs,
    rows: Routings,
    lots: Ints,
    work: Floats,
) -> Demand:
    """The demand with what the candidates need. Each would get so many `lots`, and so much `work`."""
    if not (needs.needs_people or len(needs.tools.row) or needs.unbroken.any()):
        return demand
    weekly = {hours: hours.weekly_minutes or _WEEK_MINUTES for hours in set(calendar.hours.values())}
    pace = np.array([weekly[hours] for hours in calendar.hours.values()])[rows.machine]
    # For each kind of resource: the candidates that use one, which one, and for how many weeks.
    uses: list[tuple[Ints, Ints, Floats]] = []
    if resources.staffed:
        skill = np.append(needs.setup_skill, needs.run_skill)
        own, skill = np.flatnonzero(skill >= 0) % len(work), skill[skill >= 0]
        attended, pooled = resources.staffed.weekly_minutes(rows.machine[own], skill)
        lasts = attended > 0
        np.minimum.at(pace, own[lasts], attended[lasts])
        uses.append((own[lasts], skill[lasts], work[own[lasts]] / pooled[lasts]))
    weeks, is_outside = work / pace, np.array([x.outside for x in calendar.hours.values()])[rows.machine]
    uses.append((np.arange(len(work)), rows.machine, weeks * ~is_outside))
    if (tools := resources.needs.tools) is not None:
        own, tool = needs.tools.row, needs.tools.item
        uses.append((own, tool, weeks[own] / np.maximum(tools.numbers["count"][tool], 1)))
    share = 1 / np.bincount(rows.step_of)[rows.step_of]
    # Perhaps only one stretch a week is long enough for a step that may not pause.
    unbroken = float((lots * share)[needs.unbroken].sum())
    return replace(
        demand,
        weeks=max(np.bincount(which, each).max(initial=0) for _, which, each in uses) + unbroken / 2,
        even_weeks=max(np.bincount(which, each * share[own]).max(initial=0) for own, which, each in uses),
        shortest_week=pace.min(initial=np.inf),
    )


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
    attendance = set(calendar.people.values())
    every |= attendance
    days = {day for hours in every for shift in hours.dated_shifts for day in shift[3:] if day != LAST_DAY}
    changes = [end - start for hours in every for _, end in hours.downtime]
    changes += [(day + 2 - period.start.toordinal()) * 86_400 for day in days]
    changes.append(demand.last_delivery - start)
    resumes = (seconds for seconds in changes if seconds <= farthest)
    known = max(period.end.timestamp() - start, min(demand.latest_time / plant * WEEK, farthest), *resumes)
    is_outside = np.array([hours.outside for hours in calendar.hours.values()], bool)
    chain = demand.longest / own[(demand.load > 0) | is_outside].min(initial=min(plant, demand.shortest_week))

    def years_for(load: Floats, least_weeks: float) -> float:
        # A step may wait a week for its machine's next shift.
        weeks = 2 * ((load / own).max(initial=least_weeks) + chain) + demand.steps + 26
        return float(np.ceil((known + weeks * WEEK) / _YEAR))

    rows_a_year = max(
        52 * sum(len(hours.lasting_shifts) for hours in (*calendar.hours.values(), *attendance)), 1
    )
    # The worst case is laid out only as far as that takes little memory.
    worst = min(years_for(demand.load, demand.weeks), _AMPLE_ROWS // rows_a_year)
    years = max(years_for(demand.even_load, demand.even_weeks), worst)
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
