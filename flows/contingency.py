"""A ready plan for the loss of each machine.

Each is made as a breakdown with no end would be, from the input that is stored with the version and at that
version's clock. The ranking goes by the orders stranded, then by the lateness added, the minutes added and
the steps moved. The real breakdown's replan starts its search from the stored plan, unless a timetable has
moved on since.
"""

import logging
from dataclasses import replace
from zoneinfo import ZoneInfo

import pyarrow.compute as pc
from prefect import flow

from connectors.store import Contingency, Store
from flows import planning
from flows.config.settings import current_settings
from flows.orchestration.artifacts import record_contingencies
from flows.orchestration.old_runs import tag_with_store
from flows.orchestration.pool import solver_pool
from flows.orchestration.tasks import io_task, pure_task
from flows.periods.job import Job
from flows.periods.running import whole_of
from routesel import Plan, Problem, SolverSettings
from routesel.calendar import Calendar
from routesel.replan.diff import added_late_minutes, added_minutes, moves, shifted
from routesel.replan.policy import contingency_settings
from routesel.replan.remaining import without_machine
from routesel.views import View


@flow(
    name="contingency",
    flow_run_name="contingency {period}",
    persist_result=False,
    on_running=[tag_with_store],
)
def plan_contingencies(period: str) -> int:
    """Replan the current version once for each loaded machine being down. Returns that version."""
    settings = current_settings()
    with Store(settings.need_store()) as store:
        problem, plan, planned_with, view = read_version(period, store)
        assert plan.version is not None
        as_planned = settings.model_copy(update={"solver": planned_with})
        if settings.source and _is_outdated(plan, planning.read(period, as_planned, store)):
            logging.getLogger(__name__).warning(
                "The shop has changed since version %s, which these plans start from. "
                "Run routesel plan first to take that in.",
                plan.version,
            )
        machines = plan.loads.filter(pc.greater(plan.loads["load_minutes"], 0))["machine"].to_pylist()
        solver = contingency_settings(
            settings.solver, planned_with, len(problem.orders), settings.contingency_time_limit
        )
        with solver_pool(settings, len(machines), solver.queues) as pool:
            solver = pool.fit(solver)
            calls = [
                {"problem": problem, "plan": plan, "machine": m, "settings": solver, "view": view}
                for m in machines
            ]
            results = pool.run(lose_machine, calls, "Planning for the loss of each machine")
        save(period, plan.version, results, store)
        if results:
            record_contingencies(period, plan.version, store.contingencies(period, plan.version).items)
    return plan.version


def _is_outdated(plan: Plan, job: Job) -> bool:
    """A running plan holds for as long as no step needs another time. Finished orders may have left it."""
    if job.running and job.in_force:
        return bool(len(shifted(plan.timetable, job.in_force.timetable, or_moved=True)))
    return not job.same_inputs


@io_task("read-version")
def read_version(period: str, store: Store) -> tuple[Problem, Plan, SolverSettings, View]:
    version = store.current_version(period)
    (problem, plan), source = whole_of(store, period, version), store.source_input(period, version)
    # Workers need only the routes.
    bare = replace(plan, alternatives=(), convergence=(), fallbacks=plan.fallbacks.schema.empty_table())
    view = View(problem, source.calendar if source else Calendar(ZoneInfo("UTC")), period)
    return problem, bare, store.settings(period, version), view


@pure_task("lose-machine", run_name="without {machine}")
def lose_machine(
    problem: Problem, plan: Plan, machine: str, settings: SolverSettings, view: View
) -> Contingency:
    """What a breakdown of this machine, until further notice, would do to the plan."""
    broken = without_machine(problem, plan, machine, queues=settings.queues)
    replan = planning.select.fn(broken, settings)
    planning.validate.fn(broken, replan, settings)

    plan, replan = view.plan(plan), view.plan(replan)
    changed = moves(plan.steps, replan.steps)
    rerouted = changed.filter(changed["to_machine"].is_valid())
    is_rerouted = pc.is_in(replan.steps["order_id"], pc.unique(changed["order_id"]))
    stays_routed = pc.is_in(plan.orders["order_id"], replan.orders["order_id"].combine_chunks())
    are_timed = plan.with_queues and replan.with_queues
    return Contingency(
        machine=machine,
        total_minutes=replan.total_minutes,
        deferred=replan.deferred,
        changes=replace(replan, steps=replan.steps.filter(is_rerouted)).routes,
        stranded_orders=len(plan.orders) - len(plan.orders.filter(stays_routed)),
        added_minutes=added_minutes(plan.steps, replan.steps),
        moved_steps=len(rerouted) - rerouted["from_machine"].null_count,
        added_late_minutes=added_late_minutes(plan.orders, replan.orders) if are_timed else None,
    )


@io_task("save")
def save(period: str, version: int, results: list[Contingency], store: Store) -> None:
    """Store all or none, since a part of the ranking would pass for the whole."""
    store.save_contingencies(period, version, results)
