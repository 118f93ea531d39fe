"""A problem with one more machine, or with an extra shift."""

from dataclasses import replace
from datetime import datetime, time, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from routesel.calendar import Calendar, Hours
from routesel.calendar.hours import DAY_MINUTES, shift_on
from routesel.calendar.wall_clock import WallClock, instants_of
from routesel.columns import table_of, with_column
from routesel.problem import SCHEMAS, Problem


def with_twin(problem: Problem, calendar: Calendar, machine: str) -> tuple[Problem, Calendar, str]:
    """Add a copy of a machine, which stands beside it. Returns the copy's name last."""
    names = problem.machines["machine"].to_pylist()
    twin = next(x for number in range(2, len(names) + 3) if (x := f"{machine} ({number})") not in names)

    def copied(table: pa.Table, column: str = "machine") -> pa.Table:
        rows = table.filter(pc.equal(table[column], machine))
        return pa.concat_tables([table, with_column(rows, column, [twin] * len(rows))])

    tables = {name: copied(getattr(problem, name)) for name in ("machines", "routings", "changeovers")}
    transport = copied(copied(problem.transport, "from_machine"), "to_machine")
    hours = {**calendar.hours, twin: calendar.hours.get(machine, Hours())}
    return replace(problem, **tables, transport=transport), replace(calendar, hours=hours), twin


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
