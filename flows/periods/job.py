"""What a run is to do about a period: its problem as it stands now, and the decision on it."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime

from connectors import clock
from connectors.store import LogEntry, NotFoundError, SourceInput, Store, StorePosition, Version
from flows.config.settings import Settings
from flows.periods.inputs import no_input_warnings, read_input
from flows.periods.running import Running
from flows.periods.situation import Situation, read_situation
from routesel import Plan, Problem, SolverSettings
from routesel.lateness.notes import with_lateness_notes
from routesel.replan import policy, ranking
from routesel.replan.cause import net_effect
from routesel.replan.decisions import of_orders
from routesel.replan.events import are_reports
from routesel.replan.known_orders import running_notes
from routesel.replan.news import News, news_of
from routesel.replan.outages import REMEMBERED, outages_of, still_acting
from routesel.replan.policy import Action, CurrentVersion, Facts, Trigger
from routesel.replan.progress import reported_rows
from routesel.replan.remaining import Remaining, from_scratch, keeping_orders_of, remaining_problem
from routesel.views import View

Routes = Mapping[str, Sequence[str]]


@dataclass(frozen=True, kw_only=True)
class Job:
    """A problem as it stands, what to do about it, and where the store stood when it was read."""

    period: str
    problem: Problem
    action: Action
    solver: SolverSettings
    position: StorePosition
    cause: str
    source: SourceInput
    shop: SourceInput
    """The source with the accepted changes."""
    decided: Sequence[LogEntry]
    """The events to log with the plan."""
    remaining: Remaining
    input_notes: tuple[str, ...]
    same_inputs: bool
    """Whether the current version comes from the shop as it stands now."""
    has_begun: bool
    """False for a period that lies ahead, unless the plan runs on."""
    standing: list[str] | None
    """The ids of the events that the next run must still read. None: all."""
    running: Running | None = None
    other_views: dict[str, StorePosition] = field(default_factory=dict)
    """The other periods that show a running plan."""
    in_force: Plan | None = None
    """For `Action.IMPROVE`, the plan to beat. For `Action.RETIME`, the one to publish."""
    has_record: bool = False
    """Whether that plan gets a new version even if it is not beaten."""
    follows_reports: bool = False
    """Whether that plan is the one in force, retimed after reports from the floor."""
    start: Routes | None = None
    """Routes for the search to start from, besides those of the current version."""
    second_search: SolverSettings | None = None
    """How to search on, once the plan is published."""

    @property
    def unchanged(self) -> bool:
        return self.action in (Action.KEEP, Action.RETIME)

    def to_publish(self, found: Plan | None) -> Plan | None:
        """The plan that the search found, or the one in force, or none."""
        if self.action is Action.RETIME:
            return self.in_force
        if found is None or self.action is not Action.IMPROVE or self.in_force is None:
            return found
        if self.is_worth_a_version(found, than=self.in_force):
            return found
        return self.in_force if self.has_record else None

    def is_worth_a_version(self, found: Plan, *, than: Plan) -> bool:
        if self.follows_reports:
            return ranking.mends_a_setback(self.problem, found, self.solver, than=than)
        is_better = (
            ranking.is_better
            if self.action is Action.IMPROVE and not self.running
            else ranking.is_clearly_better
        )
        return is_better(self.problem, found, self.solver, than=than)

    def shown(self, plan: Plan, period: str | None = None) -> tuple[Problem, Plan]:
        """A plan as a period shows it, with notes on the outages and on what was assumed."""
        outages = (
            f"{x.describe(self.problem.now_at)}." for x in self.remaining.outages if not x.is_negligible
        )
        plan = replace(plan, notes=(*self.input_notes, *self.remaining.notes, *plan.notes, *outages))
        view = View(self.problem, self.shop.calendar, period or self.period)
        return view.problem(), with_lateness_notes(view.plan(plan), self.solver)

    def after_others(self, settings: Settings, store: Store) -> "Job":
        """The job with what a period that was planned beside it has turned out to leave behind."""
        if self.unchanged or self.period not in self.source.calendar.periods:
            return self
        with no_input_warnings():
            read = read_input(self.period, settings, store, clock.now(), queues=self.solver.queues)
        left = read.source.problem.carried
        return replace(
            self,
            problem=replace(self.problem, carried=left),
            source=self.source._replace(problem=replace(self.source.problem, carried=left)),
            input_notes=read.notes,
        )


def prepare(
    period: str,
    settings: Settings,
    store: Store,
    trigger: Trigger,
    now: datetime,
    trial: LogEntry | None = None,
) -> Job:
    """Read a period and apply every logged event to it, and `trial` too if there is one."""
    return job_for(read_situation(period, settings, store, trigger, now, trial), settings, store)


def job_for(at: Situation, settings: Settings, store: Store) -> Job:
    """What to do in a situation. It stores nothing."""
    problem, calendar, running = at.shop.problem, at.shop.calendar, at.read.running
    notes = at.read.notes
    remaining = remaining_problem(
        problem, calendar, at.events, at.now, queues=at.queues, in_force=at.in_force, history=at.history
    )
    remaining = remaining._replace(notes=(*at.shop.notes, *remaining.notes))
    if running:
        notes = (*notes, *running_notes(remaining.problem, at.in_force and at.in_force.problem, calendar))

    current, news, carried_on, lacks_a_view = None, None, None, bool(running and running.lacks_a_view)
    has_only_reports = at.trigger == "events" and are_reports(at.pending)
    is_set_back = False
    if at.header and at.planned_with:
        if remaining.problem.now_at and at.in_force:
            inherited = policy.inherit(settings.solver, at.planned_with)
            news, carried_on = news_of(
                remaining.problem, at.in_force, inherited, after_reports=has_only_reports
            )
            if has_only_reports and carried_on:
                since = at.in_force.plan
                is_set_back = ranking.is_set_back(remaining.problem, carried_on, inherited, since=since)
                is_set_back |= ranking.is_time_to_search(
                    remaining.problem, carried_on, inherited, since=at.in_force.problem
                )
            if news is News.NONE and len(remaining.past) and has_only_reports:
                news = News.RECORD  # They are on orders that have left the plan.
        is_same = _is_same(at, remaining.problem, news, store)
        if is_same and carried_on and at.in_force and at.in_force.problem.now_at == remaining.problem.now_at:
            carried_on = replace(carried_on, alternatives=at.in_force.plan.alternatives)
        news = News.RECORD if news is News.NONE and lacks_a_view else news
        current = CurrentVersion(
            solver=at.planned_with,
            is_replan=at.header.cause not in ("plan", "schedule"),
            same_inputs=is_same and not lacks_a_view,
            news=news if running else None,
        )
    has_pending_events = bool(at.pending) or lacks_a_view
    facts = Facts(
        trigger=at.trigger,
        orders=len(problem.orders),
        has_pending_events=has_pending_events,
        current=current,
        has_only_reports=has_only_reports,
        is_set_back=is_set_back,
    )
    decision = policy.decide(facts, settings.solver, settings.replan_time_limit)
    if decision.action is Action.IMPROVE and carried_on is None:
        carried_on = store.plan(at.period, at.position.version)

    dates = calendar.periods.get(at.period)
    job = Job(
        period=at.period,
        problem=remaining.problem,
        action=decision.action,
        solver=decision.solver,
        position=at.position,
        cause=_cause(at, store),
        source=at.read.source,
        shop=SourceInput(problem, calendar),
        decided=at.decided,
        remaining=remaining,
        input_notes=notes,
        same_inputs=bool(current and current.same_inputs),
        has_begun=bool(running) or not (dates and at.now < dates.start),
        standing=_standing(at, remaining.problem, min(at.now, dates.start)) if dates else None,
        running=running,
        other_views={
            name: store.position_beside(name, at.position) for name in (running.shown[1:] if running else ())
        },
        in_force=carried_on,
        has_record=bool(running) and news in (News.RECORD, News.TIMES),
        follows_reports=has_only_reports and decision.action in (Action.RETIME, Action.IMPROVE),
    )
    return _with_starting_point(job, at.header, store)


def _cause(at: Situation, store: Store) -> str:
    if at.trigger != "events":
        return at.trigger.replace("fresh", "plan")
    ids, running = [event.event_id for event in at.pending if event.event_id], at.read.running
    undone, period = (
        store.events_by_id(ids) if ids else {},
        None if running and running.is_live else at.period,
    )
    return net_effect(at.events, at.pending, undone, at.shop.calendar, period, at.now)


def _is_same(at: Situation, problem: Problem, news: News | None, store: Store) -> bool:
    """Whether nothing has happened since the version in force, but for time that has changed nothing."""
    assert at.header and at.planned_with
    (source, calendar), dates = at.read.source, at.read.source.calendar.periods.get(at.period)
    if not at.read.running and store.is_unchanged(problem, at.planned_with):
        return True
    if at.queues and news is not News.NONE:
        return False
    if at.header.interrupted or dates is None or at.planned_with.queues != at.queues:
        return False
    if not store.has_source_input(replace(source, period=at.header.period)):
        return False
    if at.queues:
        return True
    if any(event.is_decision and not event.is_of_order for event in at.pending):
        return False
    # With reported progress, passing time is news until the period ends: the work that is left has less.
    if len(reported_rows(source.progress)) and at.now < dates.end:
        return False
    applied = [event for event in at.events if event not in at.pending]
    before, after = (outages_of(each, calendar, at.period, at.now) for each in (applied, at.events))
    return before == after and store.problem(at.period, at.header.version).decisions.equals(problem.decisions)


def _standing(at: Situation, problem: Problem, since: datetime) -> list[str]:
    calendar = at.shop.calendar
    lately = (x for x in at.events if x.is_of_order and x.reported_at and x.reported_at > since - REMEMBERED)
    events = *still_acting(at.events, calendar, since), *of_orders(problem, at.events, calendar), *lately
    return list(dict.fromkeys(event.id for event in (*events, *at.shop.applied)))


def _with_starting_point(job: Job, header: Version | None, store: Store) -> Job:
    """A running plan, and a replan of a period that has begun, are held by the change penalty."""
    is_held = job.action is Action.REPLAN or (job.running and job.action in (Action.IMPROVE, Action.RETIME))
    if is_held and job.has_begun and header:
        # A contingency plan knows nothing of the work that a timetable has done since.
        knows_more = job.problem.now_minutes or job.running
        return job if knows_more else replace(job, start=_contingency_routes(job, header, store))
    if job.action is Action.REPLAN and policy.searches_on(job.problem, job.solver):
        return replace(job, solver=job.solver.model_copy(update={"change_penalty": 0.0}))
    problem = from_scratch(job.problem, job.source.problem.current)
    # Orders that are carried over keep their routes, where another saves no more than the penalty.
    is_free = problem.now_at is not None or (job.action is Action.REPLAN and not len(problem.current))
    if is_free and (len(problem.current) or job.action is Action.REPLAN):
        job = replace(job, solver=job.solver.model_copy(update={"change_penalty": 0.0}))
    if job.action is Action.REPLAN:
        current = store.plan(job.period, job.position.version)
        return replace(
            job,
            problem=keeping_orders_of(problem, current),
            start=None if job.solver.queues else current.routes,
        )
    return replace(job, problem=problem)


def _contingency_routes(job: Job, header: Version, store: Store) -> Routes | None:
    """The routes of a stored contingency plan for a machine that has gone down since the current version."""
    already_down = {outage.machine for outage in header.outages if outage.minutes is None}
    for outage in job.remaining.outages:
        if outage.minutes is None and outage.machine not in already_down:
            with suppress(NotFoundError):
                return store.contingency(header.period, outage.machine).routes
    return None
