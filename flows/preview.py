"""The plan that an event would lead to, worked out by the planning tasks but never stored."""

from dataclasses import replace

from connectors.store import LogEntry, Store
from flows import planning
from flows.config.settings import Settings
from flows.intake import Intake
from routesel import Plan
from routesel.lateness.backlog import with_backlog
from routesel.replan.events import Event


def preview(event: Event, settings: Settings, store: Store) -> Plan:
    """The plan that a checked event would lead to. Nothing is stored, and no Prefect server is needed."""
    checked = Intake(settings, store).check(event, event.reported_at) if event.is_of_step else LogEntry(event)
    job = planning.read.fn(event.period, settings, store, "events", checked)
    plan = job.to_publish(None if job.unchanged else planning.select.fn(job.problem, job.solver, job.start))
    if plan is None:
        return replace(store.plan(event.period, job.position.version), version=None)
    planning.validate.fn(job.problem, plan, job.solver)
    return with_backlog(*job.shown(plan))
