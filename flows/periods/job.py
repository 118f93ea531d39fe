"""What a run is to do about a period: its problem as it stands now, and the decision on it."""

import logging
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime

import pyarrow.compute as pc

from connectors import clock
from connectors.errors import TransientError
from connectors.store import NotFoundError, SourceInput, Store, StorePosition, Version
from flows.config.settings import Settings
from flows.periods.inputs import PeriodRead, no_input_warnings, read_input
from routesel import InputError, Plan, Problem, SolverSettings
from routesel.calendar import Calendar
from routesel.replan import policy
from routesel.replan.cause import net_effect
from routesel.replan.events import Event
from routesel.replan.outages import Outage, outages_of
from routesel.replan.policy import Action, CurrentVersion, Facts, Trigger
from routesel.replan.remaining import (
    InForce,
    Remaining,
    from_scratch,
    keeping_orders_of,
    lies_ahead,
    remaining_problem,
)
from routesel.replan.so_far import reported_rows, work_left
from routesel.text import shorten

BREAKDOWN_LOCK_WAIT_SECONDS = 5

Routes = Mapping[str, Sequence[str]]

_log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class Job:
    """A period's problem as it stands, what to do about it, and where the store stood when it was read."""

    problem: Problem
    action: Action
    solver: SolverSettings
    position: StorePosition
    cause: str
    source: SourceInput
    outages: tuple[Outage, ...]
    input_notes: tuple[str, ...]
    notes: tuple[str, ...]
    same_inputs: bool
    """Whether the current version comes from the shop as it stands now."""
    has_begun: bool
    """False for a period that lies ahead."""
    start: Routes | None = None
    """Routes for the search to start from, besides those of the current version."""
    second_search: SolverSettings | None = None
    """How to search on, once the plan is published."""

    @property
    def unchanged(self) -> bool:
        return self.action is Action.KEEP

    def with_notes(self, plan: Plan) -> Plan:
        """The plan, with what the solver cannot know: the outages, and what was assumed."""
        outages = (f"{outage.describe()}." for outage in self.outages if not outage.is_negligible)
        return replace(plan, notes=(*self.input_notes, *self.notes, *plan.notes, *outages))

    def after_others(self, settings: Settings, store: Store) -> "Job":
        """The job with what a period that was planned beside it has turned out to leave behind."""
        if self.unchanged or self.problem.period not in self.source.calendar.periods:
            return self
        with no_input_warnings():
            read = read_input(self.problem.period, settings, store, clock.now())
        left = read.source.problem.carried
        return replace(
            self,
            problem=replace(self.problem, carried=left),
            source=self.source._replace(problem=replace(self.source.problem, carried=left)),
            input_notes=read.notes,
        )

    def is_worth_publishing(self, plan: Plan, store: Store) -> bool:
        if self.action is not Action.IMPROVE:
            return True
        current = store.plan(plan.period, self.position.version)
        if current.with_queues and self.problem.now_minutes and not len(reported_rows(self.problem.progress)):
            # The work that has been done since then is no gain.
            left = pc.sum(work_left(current, self.problem.progress)["total_minutes"], min_count=0).as_py()
            current = replace(current, total_minutes=left - 0.01)
        return policy.is_better(self.problem, plan, self.solver, than=current)


def prepare(
    period: str, settings: Settings, store: Store, trigger: Trigger, now: datetime, trial: Event | None = None
) -> Job:
    """Read a period and apply every logged event to it, and `trial` too if there is one."""
    trigger = "plan" if trigger == "fresh" else trigger
    # The position comes first: whatever is published or reported after this moment is then noticed.
    position = store.position(period)
    trials = (trial,) if trial else ()
    events, pending = position.events + trials, position.pending + trials
    read, postponed = _read(period, settings, store, now, position, pending if trigger == "events" else ())
    position = position._replace(postponed=postponed)
    pending = tuple(event for event in pending if event.id not in postponed)
    source, calendar = read.source, read.source.calendar

    header = store.version(period, position.version) if position.version else None
    planned_with = store.settings(period, position.version) if header else None
    queues = policy.has_queues(trigger, settings.solver, planned_with)
    if (
        planned_with
        and planned_with.queues
        and not queues
        and "queues" not in settings.solver.model_fields_set
    ):
        _log.warning(
            "Version %s of %s has a timetable, and this plan will have none. Pass --queues to keep one.",
            position.version,
            period,
        )
    in_force = _in_force(header, calendar, trigger, queues, store) if header else None
    remaining = remaining_problem(source.problem, calendar, events, now, queues=queues, in_force=in_force)

    current = None
    if header and planned_with:
        same_inputs = store.is_unchanged(remaining.problem, planned_with) or (
            _only_time_has_passed(remaining, header, source, store, now)
            and _same_outages(events, pending, calendar, period, now)
            and planned_with.queues == queues
            and _same_decisions(remaining.problem, events, header, store)
        )
        is_replan = header.cause not in ("plan", "schedule")
        current = CurrentVersion(solver=planned_with, is_replan=is_replan, same_inputs=same_inputs)
    orders = len(source.problem.orders)
    facts = Facts(trigger=trigger, orders=orders, has_pending_events=bool(pending), current=current)
    decision = policy.decide(facts, settings.solver, settings.replan_time_limit)

    job = Job(
        problem=remaining.problem,
        action=decision.action,
        solver=decision.solver,
        position=position,
        cause=net_effect(events, pending, calendar, period, now) if trigger == "events" else trigger,
        source=source,
        outages=remaining.outages,
        input_notes=read.notes,
        notes=remaining.notes,
        same_inputs=bool(current and current.same_inputs),
        has_begun=not lies_ahead(period, calendar, now),
    )
    return _with_starting_point(job, header, store)


def _read(
    period: str,
    settings: Settings,
    store: Store,
    now: datetime,
    position: StorePosition,
    pending: Sequence[Event],
) -> tuple[PeriodRead, tuple[str, ...]]:
    """The input, and the events that must wait for the source.

    Only a change of orders waits. For the others, the stored input stands in if the source cannot be read.
    """
    is_urgent = position.version is not None and any(event.type != "orders.changed" for event in pending)
    if is_urgent:
        source = settings.need_source()
        wait = {"lock_wait_seconds": min(source.lock_wait_seconds, BREAKDOWN_LOCK_WAIT_SECONDS)}
        settings = settings.model_copy(update={"source": source.model_copy(update=wait)})
    try:
        return read_input(period, settings, store, now), ()
    except (InputError, TransientError) as error:
        stored = store.source_input(period, position.version) if is_urgent else None
        if stored is None:
            raise
        note = (
            "The source could not be read, so this plan uses the input stored with version "
            f"{position.version}. {shorten(' '.join(str(error).split()), 400)}"
        )
        _log.warning("%s: %s", period, note)
        return PeriodRead(stored, (note,)), tuple(
            event.id for event in pending if event.type == "orders.changed"
        )


def _in_force(
    header: Version, calendar: Calendar, trigger: Trigger, queues: bool, store: Store
) -> InForce | None:
    """The plan that a run goes on from. One from scratch needs it only for the work that has begun."""
    if trigger != "events" and not (queues and header.end_minutes is not None):
        return None
    problem, dates = store.problem(header.period, header.version), calendar.periods.get(header.period)
    if trigger != "events":
        # Somebody who plans a period by hand, when it is already under way, is still trying plans out.
        is_trial = header.cause == "plan" and dates and header.created_at >= dates.start
        if not dates or (is_trial and problem.now_minutes is None):
            return None
    return InForce(problem, store.plan(header.period, header.version))


def _only_time_has_passed(
    remaining: Remaining, header: Version, source: SourceInput, store: Store, now: datetime
) -> bool:
    """With reported progress, passing time is news until the period ends: the work that is left has less."""
    dates = source.calendar.periods.get(header.period)
    if header.interrupted or dates is None:
        return False
    is_reported = len(reported_rows(source.problem.progress)) and not remaining.follows_timetable
    return not (is_reported and now < dates.end) and store.has_source_input(source.problem)


def _same_outages(
    events: Sequence[Event], pending: Sequence[Event], calendar: Calendar, period: str, now: datetime
) -> bool:
    new = {event.id for event in pending}
    applied = [event for event in events if event.id not in new]
    return outages_of(events, calendar, period, now) == outages_of(applied, calendar, period, now)


def _same_decisions(problem: Problem, events: Sequence[Event], header: Version, store: Store) -> bool:
    if not any(event.is_decision for event in events):
        return True
    return bool(store.problem(header.period, header.version).decisions.equals(problem.decisions))


def _with_starting_point(job: Job, header: Version | None, store: Store) -> Job:
    """Only a replan of a period that has begun is held to the current version by the change penalty."""
    if job.action is Action.REPLAN and job.has_begun and header:
        # A contingency plan knows nothing of the work that a timetable has done since.
        return job if job.problem.now_minutes else replace(job, start=_contingency_routes(job, header, store))
    problem = from_scratch(job.problem, job.source.problem.current)
    # Orders that are carried over keep their routes, where another saves no more than the penalty.
    is_free = problem.now_minutes is not None or (job.action is Action.REPLAN and not len(problem.current))
    if is_free and (len(problem.current) or job.action is Action.REPLAN):
        job = replace(job, solver=job.solver.model_copy(update={"change_penalty": 0.0}))
    if job.action is Action.REPLAN:
        current = store.plan(problem.period, job.position.version)
        return replace(
            job,
            problem=keeping_orders_of(problem, current),
            start=None if job.solver.queues else current.routes,
        )
    return replace(job, problem=problem)


def _contingency_routes(job: Job, header: Version, store: Store) -> Routes | None:
    """The routes of a stored contingency plan for a machine that has gone down since the current version."""
    already_down = {outage.machine for outage in header.outages if outage.minutes is None}
    for outage in job.outages:
        if outage.minutes is None and outage.machine not in already_down:
            with suppress(NotFoundError):
                return store.contingency(header.period, outage.machine).routes
    return None
