"""The learned times that a run plans with. They are worked out once a day, and each version hands them on."""

from datetime import datetime, time
from typing import TYPE_CHECKING

import pyarrow as pa

from connectors import clock
from connectors.store import SourceInput, Store
from flows.periods.running import Running, newest, whole_of
from routesel import Problem
from routesel.columns import table_of
from routesel.problem import SCHEMAS
from routesel.replan.learned_times import edited_routings, listed_routings

if TYPE_CHECKING:
    from routesel.actuals.learning import Learned


def times_for_run(
    source: SourceInput, running: Running | None, store: Store, is_same_source: bool
) -> pa.Table:
    """A problem's `learned_times`. They change only when a day has begun, or a routing has been edited."""
    if running is None:
        return SCHEMAS["learned_times"].empty_table()
    zone, before = source.calendar.zone, running.in_force and running.in_force.problem
    now = running.now if running.is_live else min(running.now, running.period.start)
    today = datetime.combine(now.astimezone(zone).date(), time(), zone)
    known = before.learned_times["known_until"][:1].to_pylist() if before else []
    is_fresh = known and known[0] >= today
    if before and is_fresh and (is_same_source or not len(edited_routings(source.problem, before))):
        return before.learned_times
    return _learned_by(max([today, *known]), source.problem, before, store).table


def measured_times(store: Store) -> "Learned | None":
    """What all reports up to now say of the routings that the last run read. None without a running plan."""
    last = newest(store.current_versions())
    if not (last and last.now_at and (source := store.source_input(last.period, last.version))):
        return None
    before = whole_of(store, last.period, last.version).problem
    return _learned_by(max(clock.now(), last.now_at), source.problem, before, store)


def _learned_by(until: datetime, source: Problem, before: Problem | None, store: Store) -> "Learned":
    """From the steps that had ended by then. `before` is the problem of the plan in force."""
    from routesel.actuals import learning  # This loads SciPy.

    edited = None
    if before:
        new = edited_routings(source, before)
        columns = {name: new[name] for name in new.column_names}
        new = table_of(SCHEMAS["learned_times"], **columns, edited_at=[until] * len(new))
        edited = pa.concat_tables([new, before.learned_times])
    steps = store.timed_steps(until, learning.MOST_STEPS)
    return learning.learn(steps, listed_routings(source), until, edited)
