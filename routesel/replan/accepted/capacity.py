"""A shop with one more machine, with longer hours, or with a new skill."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, time, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from routesel.calendar import Calendar, Hours
from routesel.calendar.hours import DAY_MINUTES, shift_on
from routesel.calendar.problem_tables import recounted
from routesel.calendar.wall_clock import WallClock, instants_of
from routesel.columns import table_of, with_column
from routesel.problem import SCHEMAS, Problem
from routesel.replan.event_types import NewSkill, Overtime
from routesel.replan.outages import Outage


def members(rows: pa.Table, own: str, shared: str, name: str) -> list[str]:
    """The machine or person of that name, or else those of the group or team."""
    for column in (own, shared):
        if found := rows[own].filter(pc.equal(rows[column], name)).to_pylist():
            return list(found)
    return []


def on_calendar(problem: Problem, calendar: Calendar, more_work: float = 0) -> Problem:
    """The problem with its hours laid out again. `more_work` is as in `recounted`."""
    if not problem.zone:
        return problem
    period = calendar.periods[problem.period]
    period = replace(period, start=problem.clock["start_at"][0].as_py() or period.start)
    return recounted(problem, calendar, period, more_work=more_work)


def with_twin(problem: Problem, calendar: Calendar, machine: str, twin: str) -> tuple[Problem, Calendar]:
    """Add a copy of a machine, which stands beside it."""

    def copied(table: pa.Table, column: str = "machine") -> pa.Table:
        rows = table.filter(pc.equal(table[column], machine))
        return pa.concat_tables([table, with_column(rows, column, [twin] * len(rows))])

    tables = {name: copied(getattr(problem, name)) for name in ("machines", "routings", "changeovers")}
    transport = copied(copied(problem.transport, "from_machine"), "to_machine")
    hours = {**calendar.hours, twin: calendar.hours.get(machine, Hours())}
    return replace(problem, **tables, transport=transport), replace(calendar, hours=hours)


def with_more_minutes(problem: Problem, machine: str, minutes: float) -> Problem:
    machines = problem.machines
    added = pc.if_else(pc.equal(machines["machine"], machine), float(minutes), 0.0)
    available = pc.add(machines["available_minutes"], added)
    return replace(problem, machines=with_column(machines, "available_minutes", available))


def with_times_held(problem: Problem) -> Problem:
    """The problem whose due times and releases keep their instants under other shifts."""
    clock, orders = WallClock(problem), problem.orders
    due = np.where(orders["due_minutes"].is_valid(), clock.due_times(ending=True), np.nan)
    release = np.where(orders["release_minutes"].to_numpy() > 0, clock.releases(), np.nan)
    dates = table_of(SCHEMAS["order_dates"], [orders["order_id"], instants_of(due), instants_of(release)])
    return replace(problem, order_dates=dates)


def with_extra_shift(calendar: Calendar, machine: str, at: datetime, until: datetime) -> Calendar:
    longer = longer_hours(calendar.hours.get(machine, Hours()), calendar.zone, at, until)
    return replace(calendar, hours={**calendar.hours, machine: longer}) if longer.has_shifts else calendar


def works_by_shifts(problem: Problem, machine: str) -> bool:
    """False for a machine whose minutes come from a row in availability."""
    rows = problem.machines
    return bool(rows["from_shifts"].filter(pc.equal(rows["machine"], machine))[0].as_py())


def working_minutes(
    calendar: Calendar, outages: Sequence[Outage], machine: str, at: datetime, until: datetime
) -> float:
    lost = (outage.minutes_lost(calendar, at, until) for outage in outages if outage.machine == machine)
    return calendar.working_minutes(machine, at, until) - sum(lost)


def with_overtime(calendar: Calendar, people: Sequence[str], overtime: Overtime) -> Calendar:
    longer = {
        name: longer_hours(calendar.people.get(name, Hours()), calendar.zone, overtime.at, overtime.until)
        for name in people
    }
    return replace(calendar, people={**calendar.people, **longer})


def with_skill(problem: Problem, training: NewSkill) -> Problem | None:
    """None where there is nobody left to teach."""
    names, people = members(problem.people, "person", "team", training.person), problem.people.to_pylist()
    pupils = [x for x in people if x["person"] in names and training.skill not in (x["skills"] or ())]
    for pupil in pupils:
        pupil["skills"] = [*(pupil["skills"] or ()), training.skill]
    taught = with_column(problem.people, "skills", [x["skills"] for x in people])
    return replace(problem, people=taught) if pupils else None


def longer_hours(hours: Hours, zone: ZoneInfo, at: datetime, until: datetime) -> Hours:
    """The hours with the dated rows of `shifts` that add the time between two instants."""
    if not hours.has_shifts:  # They go round the clock.
        return hours
    first, last = (each.astimezone(zone).replace(tzinfo=None) for each in (at, until))
    shifts = set(hours.dated_shifts)
    for days in range((last.date() - first.date()).days + 1):
        midnight = datetime.combine(first.date() + timedelta(days), time())
        start, end = ((each - midnight) / timedelta(minutes=1) for each in (first, last))
        shifts.add(shift_on(midnight.date(), max(start, 0), min(end, DAY_MINUTES)))
    return replace(hours, dated_shifts=frozenset(shifts))
