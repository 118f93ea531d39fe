"""The one way from a source to a published plan: read, select, validate, publish.

A first plan, a scheduled one, a replan and a preview all go this way. They differ in the `Job` that is read.
"""

import logging
from collections.abc import Sequence
from concurrent.futures import Executor
from typing import Any

from prefect import flow
from prefect.runtime import flow_run
from pydantic import BaseModel

import routesel
from connectors import clock
from connectors.store import ConflictError, LogEntry, PeriodView, Store
from connectors.store.maintenance import keep_newest
from flows.config.settings import Settings, current_settings
from flows.monitor import current_monitor, search
from flows.orchestration import notifications
from flows.orchestration.artifacts import record_plan
from flows.orchestration.old_runs import tag_with_store
from flows.orchestration.pool import solver_pool
from flows.orchestration.tasks import io_task, pure_task
from flows.periods.job import Job, Routes, prepare
from flows.periods.second_search import second_searches
from flows.periods.watch import pass_on
from routesel import Plan, Problem, RouteselError, SolverSettings
from routesel.replan.carry_over import carried_orders
from routesel.replan.past import PAST
from routesel.replan.policy import Trigger

ATTEMPTS = 5


class RunResult(BaseModel):
    """The period's current version after a run, and whether that run made it."""

    period: str
    version: int
    created: bool


@flow(name="plan", flow_run_name="plan {period}", persist_result=False, on_running=[tag_with_store])
def plan_period(period: str, fresh: bool = False) -> RunResult:
    """Route a period's orders and publish the plan as its next version.

    With `fresh`, search from scratch, even where nothing is new.
    """
    settings = current_settings()
    with Store(settings.need_store()) as store:
        return run(period, settings, store, "fresh" if fresh else "plan")


@flow(name="plan-periods", persist_result=False, on_running=[tag_with_store])
def plan_periods(periods: list[str], fresh: bool = False) -> list[RunResult]:
    """Plan several periods side by side. All are read first, so that bad input in any stores nothing.

    With `carry_over`, each needs the plan of the one before, so they are planned in turn.
    """
    settings = current_settings()
    trigger: Trigger = "fresh" if fresh else "plan"
    with Store(settings.need_store()) as store:
        with notifications.failures(periods, settings, store, interactive=True):
            jobs = [read(period, settings, store, trigger) for period in periods]
        dates = jobs[0].source.calendar.periods
        in_turn = sorted(periods, key=lambda name: dates[name].start.timestamp() if name in dates else 0)
        results = {}
        if any(settings.carry_over or job.running or carried_orders(job.problem) for job in jobs):
            for period in in_turn:
                results[period] = run(period, settings, store, trigger)
                if store.version(period).interrupted:
                    break
        else:
            job_of = dict(zip(periods, jobs, strict=True))
            plans = _select_side_by_side([job for job in jobs if not job.unchanged], settings, store)
            for period in in_turn:
                # After Ctrl-C, a period whose search had not begun has no plan, and stays as it is.
                if job_of[period].unchanged or period in plans:
                    job = job_of[period] if not results else job_of[period].after_others(settings, store)
                    results[period] = run(period, settings, store, trigger, solved=(job, plans.get(period)))
        return [results[period] for period in periods if period in results]


def _select_side_by_side(jobs: Sequence[Job], settings: Settings, store: Store) -> dict[str, Plan]:
    periods = [job.period for job in jobs]
    with (
        notifications.failures(periods, settings, store, interactive=True),
        solver_pool(settings, len(jobs), settings.solver.queues) as pool,
    ):
        fitted = {job.solver: pool.fit(job.solver) for job in jobs}  # Equal settings travel once.
        calls = [{"problem": job.problem, "settings": fitted[job.solver]} for job in jobs]
        plans = pool.run(select, calls, "Planning periods", keep_on_interrupt=True)
    return {plan.period: plan for plan in plans}


def run(
    period: str,
    settings: Settings,
    store: Store,
    trigger: Trigger = "plan",
    solved: tuple[Job, Plan | None] | None = None,
) -> RunResult:
    """Bring a period's plan up to date, from inside a flow, and announce the result or the failure."""
    attempts = ATTEMPTS
    with notifications.failures([period], settings, store, interactive=trigger in ("plan", "fresh")):
        while True:
            job, plan = solved or _solve(period, settings, store, trigger)
            if (plan := job.to_publish(plan)) is not None:
                validate(job.problem, plan, job.solver)
            try:
                result = publish(job, plan, store)
                break
            except ConflictError:
                # Another run published this period meanwhile. Start again from what it left.
                solved, attempts = None, attempts - 1
                if not attempts or (plan is not None and plan.interrupted):
                    raise
    announce(job, result, settings, store)
    if plan is not None and result.created and (later := second_searches.get()):
        later.offer(job, plan, result.version)
    return result


def announce(
    job: Job, result: RunResult, settings: Settings, store: Store, sender: Executor | None = None
) -> None:
    """Tell the world of a run's result, and the next period too. A `sender` delivers messages meanwhile."""
    if result.created:
        if not (job.running and job.running.is_live):
            pass_on(result.period, job.source.calendar, settings, store)
        notifications.published(store.version(result.period, result.version), settings)
    notifications.export(result.period, result.version, settings, store)
    for period in job.other_views if result.created else ():
        notifications.published(other := store.version(period), settings)
        notifications.export(period, other.version, settings, store)
    if not job.running or job.running.is_live:
        notifications.low_chances([result.period, *job.other_views], settings, store, sender)
    if flow_run.id:
        record_plan(store, result.period, result.version, result.created)
    if result.created and (settings.keep_versions or job.follows_reports):
        prune(settings.need_store(), settings.keep_versions)


def prune(store: str, count: int | None) -> None:
    """The plan is published by now, so a failure here does not fail its run."""
    try:
        keep_newest(store, count)
    except RouteselError as error:
        logging.getLogger(__name__).warning("Old versions were not pruned. %s", error)


def _solve(period: str, settings: Settings, store: Store, trigger: Trigger) -> tuple[Job, Plan | None]:
    job = read(period, settings, store, trigger)
    if later := second_searches.get():
        job = later.shortened(job)
    return job, None if job.unchanged else select(job.problem, job.solver, job.start)


@io_task("read")
def read(
    period: str, settings: Settings, store: Store, trigger: Trigger = "plan", trial: LogEntry | None = None
) -> Job:
    """Read a period and apply every logged event to it, and `trial` too if there is one."""
    current_monitor.get().stage(f"Reading {period}")
    return prepare(period, settings, store, trigger, clock.now(), trial)


@pure_task("select")
def select(problem: Problem, settings: SolverSettings, start: Routes | None = None) -> Plan:
    return search(problem, settings, start)


@pure_task("validate")
def validate(problem: Problem, plan: Plan, settings: SolverSettings) -> None:
    current_monitor.get().stage("Validating the plan")
    routesel.validate(problem, plan, allow_late=settings.allow_late, freeze_minutes=settings.freeze_minutes)


@io_task("publish")
def publish(job: Job, plan: Plan | None, store: Store) -> RunResult:
    """Store a validated plan. With none, confirm that the current version still holds."""
    current_monitor.get().stage("Publishing the plan")
    positions, outages = {job.period: job.position, **job.other_views}, job.remaining.outages
    if plan is None:
        version, *_ = [store.mark_handled(name, position, job.source) for name, position in positions.items()]
        return RunResult(period=job.period, version=version, created=False)
    run: dict[str, Any] = {
        "cause": job.cause,
        "flow_run_id": flow_run.id,
        "source": job.source,
        "standing": job.standing,
        "decided": job.decided,
        "shop": job.shop,
    }
    if running := job.running:
        views = [
            PeriodView(*job.shown(plan, name), position, outages) for name, position in positions.items()
        ]
        past = job.remaining.past if running.is_latest else PAST.empty_table()
        follows = running.version and (running.version.period, running.version.version)
        published, *_ = store.publish_running(
            views,
            job.solver,
            past=past,
            follows=follows,
            is_retimed=job.follows_reports and plan is job.in_force,
            **run,
        )
    else:
        published = store.publish(
            *job.shown(plan), job.solver, position=job.position, outages=outages, start=job.start, **run
        )
    return RunResult(period=job.period, version=published.version, created=published.created)
