"""A period's input: the source's tables, and what the store says that the previous period leaves to it."""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import datetime
from typing import NamedTuple

from connectors.sources.api import read_checked_tables
from connectors.store import SourceInput, Store
from flows.config.settings import Settings
from flows.periods.running import Running
from routesel.calendar import Calendar, Period
from routesel.replan.accepted.orders import held_parts
from routesel.replan.carry_over import Handover, carried_orders, carry_over_notes, leaving_behind
from routesel.replan.events import Event
from routesel.tables.build import CheckedTables, checked_problem
from routesel.tables.parse.cells import period_name
from routesel.tables.read.earlier_orders import progress_decides

after_reading: ContextVar[Callable[[str, list[str]], None] | None] = ContextVar("after_reading", default=None)
"""Is given each period that has been read from the source, and all the warnings about it."""


class PeriodRead(NamedTuple):
    source: SourceInput
    notes: tuple[str, ...] = ()
    running: Running | None = None


def read_input(
    period: str,
    settings: Settings,
    store: Store,
    now: datetime,
    *,
    queues: bool,
    events: Sequence[Event] = (),
    more_parts: Sequence[str] = (),
) -> PeriodRead:
    """Read a period, or all open work where the plant has a running plan: `queues`, dates and `carry_over`.

    Otherwise the orders that the previous period leaves are carried over, or named in a note. The problem
    also has the routings of `more_parts`, and of the orders that the events hold.
    """
    period = period_name(period)
    read = _read_input(period, settings, store, now, queues, events, more_parts)
    if listener := after_reading.get():
        listener(period, read.source.problem.warnings["text"].to_pylist())
    return read


def _read_input(
    period: str,
    settings: Settings,
    store: Store,
    now: datetime,
    queues: bool,
    events: Sequence[Event],
    more_parts: Sequence[str],
) -> PeriodRead:
    source = settings.need_source()
    carries = carries_over(period, settings, store)
    if queues and carries:
        checked = read_checked_tables(source, period, runs_on=True)
        if period in checked.calendar.periods:
            running = Running(period, checked.calendar, store, events, now)
            listed = set(checked.parts.names.to_arrow().to_pylist()) if checked.parts else set()
            parts = list(dict.fromkeys([*filter(listed.__contains__, held_parts(events)), *more_parts]))
            return PeriodRead(running.read(checked, settings.horizon_days, parts), running=running)
    others = [each.period for each in store.current_versions() if each.period != period]
    carries = carries and bool(others)
    checked = read_checked_tables(source, period, history=carries)
    calendar = checked.calendar
    dates = previous_period(period, others, calendar)
    if dates is None:
        notes = []
        if carries and period not in calendar.periods:
            notes.append(f"No orders are carried over, because the periods table has no dates for {period}.")
        return PeriodRead(
            SourceInput(checked_problem(checked, period, None, more_parts), calendar), tuple(notes)
        )

    handover = _handover(dates, store, now)
    by_progress = progress_decides(checked.tables, handover.previous)
    if carries:
        problem = checked_problem(checked, period, handover.previous, more_parts)
        problem = handover.brought_into(problem, by_progress=by_progress)
    else:
        problem = checked_problem(checked, period, None, more_parts)
        problem = leaving_behind(problem, _unfinished(handover, checked, period, settings))
    notes = carry_over_notes(problem, dates.name, by_progress=by_progress)
    return PeriodRead(SourceInput(problem, calendar), tuple(notes))


def carries_over(period: str, settings: Settings, store: Store) -> bool:
    """Unless the setting says, a running plan runs on, and a period that has carried orders keeps them."""
    if settings.carry_over is not None:
        return settings.carry_over
    versions = store.current_versions()
    if versions and versions[-1].is_running_plan:
        return True
    return any(each.period == period for each in versions) and bool(carried_orders(store.problem(period)))


def previous_period(period: str, planned: list[str], calendar: Calendar) -> Period | None:
    """Of the planned periods, the last to end before this one starts."""
    if (own := calendar.periods.get(period)) is None:
        return None
    dated = (calendar.periods[name] for name in planned if name in calendar.periods)
    earlier = [each for each in dated if each.end.timestamp() <= own.start.timestamp()]
    return max(earlier, key=lambda each: each.end.timestamp(), default=None)


def _handover(dates: Period, store: Store, now: datetime) -> Handover:
    version = store.current_version(dates.name)
    problem, read = store.problem(dates.name, version), store.source_input(dates.name, version)
    return Handover(dates, read.problem if read else problem, problem, store.plan(dates.name, version), now)


def _unfinished(handover: Handover, checked: CheckedTables, period: str, settings: Settings) -> list[str]:
    """What would be carried over. The source is read again only where its progress may decide that."""
    if not (handover.previous.has_ended and "progress" in checked.tables):
        return handover.unfinished_by_plan
    whole = read_checked_tables(settings.need_source(), period, history=True)
    return whole.left_by(handover.previous, period)


_shows_warnings = ContextVar("shows_input_warnings", default=True)
logging.getLogger("routesel.input").addFilter(lambda _: _shows_warnings.get())


@contextmanager
def no_input_warnings() -> Iterator[None]:
    """For a second reading of a source, whose warnings the run that plans the period gives.

    Other threads still give theirs.
    """
    token = _shows_warnings.set(False)
    try:
        yield
    finally:
        _shows_warnings.reset(token)
