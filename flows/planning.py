"""The one way from a source to a published plan: read, select, validate, publish."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from connectors.store import ConflictError, Head, Store
from prefect import flow
from prefect.runtime import flow_run
from pydantic import BaseModel

import routesel
from connectors import read_problem
from flows.artifacts import record_plan
from flows.parallel import solver_pool
from flows.runtime import io_task, pure_task
from flows.settings import Settings, current_settings
from flows.watch import search, watcher
from routesel import Plan, Problem, SolverSettings

ATTEMPTS = 5


class Outcome(BaseModel):
    """The period's current version after a run, and whether that run made it."""

    period: str
    version: int
    created: bool


@dataclass(frozen=True)
class Job:
    """A period's problem, and where the store stood when it was read."""

    problem: Problem
    head: Head
    unchanged: bool


@flow(name="plan", flow_run_name="plan {period}", persist_result=False)
def plan_period(period: str) -> Outcome:
    """Route a period's orders and publish the plan as its next version."""
    settings = current_settings()
    with Store(settings.need_store()) as store:
        return _plan(period, settings, store)


@flow(name="plan-periods", persist_result=False)
def plan_periods(periods: list[str]) -> list[Outcome]:
    """Plan several periods side by side. All are read first, so that bad input in any stores nothing."""
    settings = current_settings()
    with Store(settings.need_store()) as store:
        jobs = [read(period, settings, store) for period in periods]
        changed = [job.problem for job in jobs if not job.unchanged]
        with solver_pool(settings, len(changed)) as pool:
            solver = pool.fit(settings.solver)
            calls = [{"problem": problem, "settings": solver} for problem in changed]
            plans = iter(pool.run(select, calls, "Planning periods", keep_on_interrupt=True))
        outcomes = []
        for job in jobs:
            try:
                outcomes.append(_finish(job, None if job.unchanged else next(plans), settings, store))
            except ConflictError:
                outcomes.append(_plan(job.problem.period, settings, store))
        return outcomes


def _plan(period: str, settings: Settings, store: Store, attempts: int = ATTEMPTS) -> Outcome:
    job = read(period, settings, store)
    plan = None if job.unchanged else select(job.problem, settings.solver)
    try:
        return _finish(job, plan, settings, store)
    except ConflictError:
        # Another run published this period meanwhile. Start again from what it left.
        if attempts == 1 or (plan is not None and plan.interrupted):
            raise
        return _plan(period, settings, store, attempts - 1)


def _finish(job: Job, plan: Plan | None, settings: Settings, store: Store) -> Outcome:
    if plan is not None:
        validate(job.problem, plan, settings.solver)
    outcome = publish(job, plan, settings.solver, store)
    record_plan(store, outcome.period, outcome.version, outcome.created)
    return outcome


@io_task("read")
def read(period: str, settings: Settings, store: Store) -> Job:
    watcher.get().stage(f"Reading {period}")
    # The head comes first: whatever is published or reported after this moment is then noticed.
    head = store.head(period)
    problem = read_problem(settings.need_source(), period)
    return Job(problem, head, store.is_unchanged(problem, settings.solver))


@pure_task("select")
def select(
    problem: Problem, settings: SolverSettings, start: Mapping[str, Sequence[str]] | None = None
) -> Plan:
    return search(problem, settings, start)


@pure_task("validate")
def validate(problem: Problem, plan: Plan, settings: SolverSettings) -> None:
    watcher.get().stage("Validating the plan")
    routesel.validate(problem, plan, allow_late=settings.allow_late)


@io_task("publish")
def publish(job: Job, plan: Plan | None, settings: SolverSettings, store: Store) -> Outcome:
    """Store a validated plan. With none, confirm that the current version still holds."""
    watcher.get().stage("Publishing the plan")
    period = job.problem.period
    if plan is None:
        return Outcome(period=period, version=store.mark_handled(period, job.head), created=False)
    published = store.publish(job.problem, plan, settings, head=job.head, flow_run_id=flow_run.id)
    return Outcome(period=period, version=published.version, created=published.created)
