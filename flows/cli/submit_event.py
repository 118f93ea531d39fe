"""Report an event from a command, and wait until the plans reflect it."""

import logging
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import Any

import httpx
from prefect import get_client
from prefect.client.schemas.objects import State
from prefect.settings import PREFECT_API_URL
from prefect.states import Scheduled

from connectors import clock
from connectors.store import Store
from flows.config.settings import Settings
from flows.monitor import current_monitor
from flows.orchestration import deployments
from flows.orchestration.session import prefect_session, served_url
from flows.replanning import replan
from routesel import InputError, RouteselError
from routesel.replan.events import Event

POLL_SECONDS = 0.25
TIME_TO_RECORD = timedelta(seconds=0.5)


def report(
    event: Event, record: Callable[[], object], solver: Mapping[str, Any], settings: Settings, store: Store
) -> None:
    """Log an event with `record`, and have it replanned: by `routesel serve` if that is running, else here.

    `solver` holds the solver flags of the command, which a served run lays over its own settings.
    """
    refuse_if_served(settings, store)
    try:
        if not _replan_in_service(event, record, solver, settings, store):
            record()
            with prefect_session(settings):
                replan()
    except RouteselError as error:
        record()
        if store.event(event.id).versions[event.period] is None:
            raise RouteselError(
                f"{error}\nThe event is logged as {event.id}. The next run for {event.period} applies it."
            ) from error
        logging.getLogger(__name__).warning("The event is applied, but others are still pending. %s", error)


def refuse_if_served(settings: Settings, store: Store) -> None:
    """The service answers every event in the log, and would do so at its own time."""
    if not (clock.is_set() and (PREFECT_API_URL.value() or served_url())):
        return
    served = None
    with (
        suppress(httpx.HTTPError, RouteselError),
        prefect_session(settings),
        get_client(sync_client=True) as client,
    ):
        served = deployments.serving(client, settings, store)
    if served:
        raise InputError(
            "routesel serve is at work on this store, and would replan at its own time, not at that of --now "
            "or ROUTESEL_NOW. Nothing was stored. Stop it first, or use --dry-run or a copy of the store."
        )


def _replan_in_service(
    event: Event, record: Callable[[], object], solver: Mapping[str, Any], settings: Settings, store: Store
) -> bool:
    """Wait for a served run. False when there is no service, or it stops meanwhile."""
    if not (PREFECT_API_URL.value() or served_url()):
        return False
    with suppress(httpx.HTTPError), prefect_session(settings), get_client(sync_client=True) as client:
        served = deployments.serving(client, settings, store)
        if served is None:
            return False
        current_monitor.get().stage("Waiting for routesel serve to replan")
        # The run comes first. The sweep would otherwise see the event, and start one without these flags.
        soon: State[Any] = Scheduled(scheduled_time=datetime.now(UTC) + TIME_TO_RECORD)
        run = client.create_flow_run_from_deployment(
            served.id, parameters={"solver": dict(solver)}, state=soon
        )
        record()
        while deployments.serving(client, settings, store):
            state = client.read_flow_run(run.id).state
            waiting = store.event(event.id).versions
            periods = [period for period in store.unhandled_periods() if waiting.get(period, 0) is None]
            if not periods:
                return True
            if state and (state.is_failed() or state.is_crashed()):
                failure = store.period(periods[0]).failure
                raise RouteselError(failure.message if failure else f"The replan failed. {state.message}")
            time.sleep(POLL_SECONDS)
    return False
