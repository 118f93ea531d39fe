"""The flow that answers events. A trigger only tells it to look; what it acts on is the store's event log."""

import logging
import math
import threading
from contextlib import suppress
from dataclasses import fields, replace
from datetime import UTC, datetime
from typing import Any

from prefect import Flow, flow, tags
from prefect.client.schemas.objects import FlowRun, State
from prefect.context import TagsContext
from prefect.events import Event as PrefectEvent

from connectors.store import ConflictError, Store
from flows import planning
from flows.config.settings import Settings, current_settings
from flows.intake import PREFIX, Intake, make_report
from flows.monitor import stop
from flows.orchestration import notifications
from flows.orchestration.deployments import REPLAN_FLOW, store_tag
from flows.orchestration.old_runs import tag_with_store
from flows.orchestration.tasks import io_task
from flows.periods.second_search import SecondSearches
from flows.planning import RunResult
from routesel.replan.event_types import BY_NAME
from routesel.replan.events import RefusedError
from routesel.solver.search import BrokenOff

_NAMES = ("id", "period", "machine", "person", "order_id", "event_id")


def _on_crash(flow: Flow[..., Any], flow_run: FlowRun, state: State[Any]) -> None:
    """Whoever started the run calls this, so it works even after SIGKILL."""
    settings = current_settings()
    with Store(settings.need_store()) as store:
        for period in store.unhandled_periods():
            notifications.failed(period, notifications.KILLED, str(flow_run.id), settings, store)


@flow(name=REPLAN_FLOW, persist_result=False, on_running=[tag_with_store], on_crashed=[_on_crash])
def replan(event: str | None = None, solver: dict[str, Any] | None = None) -> list[RunResult]:
    """Replan every period that has unhandled events, until none is left.

    `event` is a Prefect event, as JSON, to log first. `solver` holds solver settings for this run alone.
    """
    settings = current_settings().with_solver(solver or {})
    sent = PrefectEvent.model_validate_json(event) if event else None
    # A trigger cannot look into a payload, so an event starts a run for every plant on the server.
    if sent and not _is_for_this_plant(sent, settings):
        return []
    results: list[RunResult] = []
    failures: dict[str, Exception] = {}
    with Store(settings.need_store()) as store:
        if sent:
            receive(sent, Intake(settings, store), settings)
        # One period's failure must not hold up the others.
        while periods := [period for period in store.unhandled_periods() if period not in failures]:
            # The running period has people waiting for it, and the next one may take on its orders.
            starts = {each.period: each.start.timestamp() for each in store.periods() if each.start}
            for period in sorted(periods, key=lambda period: starts.get(period, math.inf)):
                try:
                    if store.pending(period):  # A running plan brings all its periods up to date at once.
                        results.append(planning.run(period, settings, store, "events"))
                except Exception as error:
                    failures[period] = error
    for failure in failures.values():
        raise failure
    return results


def search_on(later: SecondSearches, settings: Settings) -> None:
    """Make the second search that has waited longest. One that is broken off is made again later."""
    period, goes_first = next(iter(later.waiting)), later.is_overdue
    waiting = later.waiting.pop(period)

    @flow(name="second-search", flow_run_name="second search {period}", persist_result=False)
    def second_search(period: str) -> None:
        """Search on after a quick replan, and publish one more version if that is clearly better."""
        # A task with a tag first asks the server for a free slot, which can take a second.
        with TagsContext(current_tags=set()):
            search(period)

    def search(period: str) -> None:
        job, last_number = waiting.job, store.current_versions()[-1].number
        position = store.position_beside(period, job.position)._replace(last_number=last_number)
        if position.version != waiting.version:
            return
        others = {name: store.position_beside(name, position) for name in job.other_views}
        job = replace(job, position=position, other_views=others)
        token = stop.set(threading.Event() if goes_first else later.give_way)
        try:  # As a task, it would count as failed when it is broken off.
            plan = planning.select.fn(job.problem, job.solver, job.start)
        except BrokenOff:
            plan = None
        finally:
            stop.reset(token)
        if plan is None or plan.interrupted:
            later.waiting[period] = waiting
            return
        later.searched()
        if job.is_worth_a_version(plan, than=waiting.plan):
            planning.validate(job.problem, plan, job.solver)
            with suppress(ConflictError):
                job = replace(job, solver=waiting.whole)
                planning.announce(job, planning.publish(job, plan, store), settings, store)

    with Store(settings.need_store()) as store, tags(store_tag(store)):
        second_search(period)


@io_task("receive")
def receive(sent: PrefectEvent, intake: Intake, settings: Settings) -> None:
    """Log a Prefect event. One that is refused is notified and raised."""
    try:
        log_event(sent, intake, settings)
    except RefusedError as error:
        notifications.notify(f"the event {sent.event} was refused", str(error), settings)
        raise


def log_event(sent: PrefectEvent, intake: Intake, settings: Settings) -> None:
    """The payload is the body of POST /events. Its id defaults to the Prefect event's."""
    if not _is_for_this_plant(sent, settings):
        return
    body, kind = sent.payload, sent.event.removeprefix(PREFIX)
    # A payload may carry more than its type takes, as other readers of the event need.
    taken = {"id", "period", "machine", "at", "until", "minutes", *(x.name for x in fields(BY_NAME[kind]))}
    given = {name: value for name, value in body.items() if name in taken and value is not None}
    names = {name: str(given[name]) for name in _NAMES if name in given}
    names.setdefault("id", str(sent.id))
    # The sender's time, not that of arrival, puts events that were delayed back in order.
    occurred = min(datetime.fromtimestamp(sent.occurred.timestamp(), UTC), datetime.now(UTC))
    report = make_report({**given, **names, "type": kind})
    event, warning = intake.place(report, occurred)
    if intake.accept(event, occurred) and warning:
        logging.getLogger(__name__).warning("%s", warning)


def _is_for_this_plant(sent: PrefectEvent, settings: Settings) -> bool:
    """An event that names no plant is for all."""
    return (sent.payload.get("plant") or sent.resource.get("routesel.plant")) in (None, settings.plant)
