"""The plan that an event would lead to, worked out by the planning tasks but never stored."""

from dataclasses import replace

from connectors.store import Store
from flows import planning
from flows.config.settings import Settings
from routesel import Plan
from routesel.replan.events import Event


def preview(event: Event, settings: Settings, store: Store) -> Plan:
    """The plan that a checked event would lead to. Nothing is stored, and no Prefect server is needed."""
    job = planning.read.fn(event.period, settings, store, "events", event)
    if job.unchanged:
        return replace(store.plan(event.period, job.position.version), version=None)
    plan = planning.select.fn(job.problem, job.solver, job.start)
    planning.validate.fn(job.problem, plan, job.solver)
    return job.with_notes(plan)
