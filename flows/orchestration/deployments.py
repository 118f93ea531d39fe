"""A plant's deployments on a Prefect server: their names, their triggers and their runs."""

import hashlib
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any
from uuid import UUID

from prefect import Flow
from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.actions import DeploymentScheduleCreate, DeploymentUpdate
from prefect.client.schemas.filters import FlowRunFilter
from prefect.client.schemas.objects import FlowRun, StateType
from prefect.client.schemas.responses import DeploymentResponse
from prefect.client.schemas.sorting import FlowRunSort
from prefect.events import DeploymentEventTrigger
from prefect.exceptions import ObjectNotFound
from prefect.states import Crashed
from prefect.types.entrypoint import EntrypointType

from connectors.store import Client
from flows.config.settings import Settings
from flows.intake import EVENTS_IN

REPLAN_FLOW = "replan"

WAITING = (StateType.SCHEDULED,)
STARTED = (StateType.PENDING, StateType.RUNNING, StateType.CANCELLING)
ENDED = (StateType.COMPLETED, StateType.FAILED, StateType.CRASHED)
MAX_POLL_AGE = timedelta(seconds=55)

# A deployment loses this tag when `serve` pauses it. So one that has the tag was paused by somebody else.
_SERVED = "served"


def store_tag(store: Client) -> str:
    """Tells which store a deployment writes to, without saying where that is."""
    place = store.name if "://" in store.name else str(Path(store.name).expanduser().resolve())
    return f"store-{hashlib.sha256(place.encode(errors='replace')).hexdigest()[:8]}"


def deployment_name(settings: Settings, store: Client) -> str:
    return settings.plant or store_tag(store)


def trigger(name: str) -> DeploymentEventTrigger:
    """Starts a replan for each incoming event. deployments/prefect.yaml has the same for work pools."""
    whole_event = {"__prefect_kind": "jinja", "template": "{{ event.model_dump_json() }}"}
    return DeploymentEventTrigger(
        name=f"routesel events for {name}", expect=set(EVENTS_IN), parameters={"event": whole_event}
    )


def register(client: SyncPrefectClient, flow: Flow[..., Any], name: str, store: Client) -> UUID:
    """Create or update a flow's deployment, and give its id. Somebody's pause of its schedule is kept."""
    # Prefect replaces a deployment's schedules with those that it is sent, so they are sent as they are.
    schedules, stays_paused = [], False
    with suppress(ObjectNotFound):
        existing = find(client, flow, name)
        stays_paused = existing.paused and _SERVED in existing.tags and flow.name != REPLAN_FLOW
        schedules = [
            DeploymentScheduleCreate(
                schedule=each.schedule, active=each.active, slug=each.slug, parameters=each.parameters
            )
            for each in existing.schedules
        ]
    deployment: Any = flow.to_deployment(
        name=name,
        paused=stays_paused,
        schedules=schedules,
        tags=["routesel", store_tag(store), _SERVED],
        triggers=[trigger(name)] if flow.name == REPLAN_FLOW else None,
        entrypoint_type=EntrypointType.MODULE_PATH,
    )
    identity: UUID = deployment.apply()
    return identity


def pause_until_next_start(client: SyncPrefectClient, identity: UUID) -> None:
    """No runs are scheduled while `serve` is stopped. Its sweep catches up afterwards."""
    deployment = client.read_deployment(identity)
    if not deployment.paused:
        tags = [tag for tag in deployment.tags if tag != _SERVED]
        client.update_deployment(identity, DeploymentUpdate(tags=tags))
        client.pause_deployment(identity)


def scheduled(client: SyncPrefectClient, deployments: list[UUID], before: datetime) -> list[FlowRun]:
    """The deployments' waiting runs, earliest first. Asking for them marks the deployments as served."""
    found = client.get_scheduled_flow_runs_for_deployments(deployments, scheduled_before=before)
    return [FlowRun.model_validate(run.model_dump(include=set(FlowRun.model_fields))) for run in found]


def mark_leftover_runs_crashed(client: SyncPrefectClient, store: Client) -> None:
    """Runs of this store that `serve` began, and cannot end, would otherwise count as running for ever."""
    wanted = {"tags": {"all_": [store_tag(store)]}, "state": {"type": {"any_": STARTED}}}
    for run in client.read_flow_runs(flow_run_filter=FlowRunFilter.model_validate(wanted)):
        client.set_flow_run_state(run.id, Crashed(message="routesel serve was stopped."), force=True)


def find(client: SyncPrefectClient, flow: Flow[..., Any], name: str) -> DeploymentResponse:
    return client.read_deployment_by_name(f"{flow.name}/{name}")


def serving(client: SyncPrefectClient, settings: Settings, store: Client) -> DeploymentResponse | None:
    """The replan deployment of a `routesel serve` that is at work on this store, if there is one."""
    with suppress(ObjectNotFound):
        found = client.read_deployment_by_name(f"{REPLAN_FLOW}/{deployment_name(settings, store)}")
        polled = found.last_polled and datetime.now(UTC) - found.last_polled < MAX_POLL_AGE
        if polled and not found.paused and store_tag(store) in found.tags:
            return found
    return None


def runs(
    client: SyncPrefectClient,
    deployment: DeploymentResponse,
    states: Sequence[StateType],
    limit: int | None = None,
) -> list[FlowRun]:
    """A deployment's runs in these states, newest first, without those whose time has not come.

    With no limit, the server gives as many as it is set to. It would refuse to be asked for more.
    """
    wanted = {
        "deployment_id": {"any_": [deployment.id]},
        "state": {"type": {"any_": states}},
        # A little ahead, in case the server's clock is.
        "expected_start_time": {"before_": datetime.now(UTC) + timedelta(seconds=2)},
    }
    return client.read_flow_runs(
        flow_run_filter=FlowRunFilter.model_validate(wanted),
        sort=FlowRunSort.EXPECTED_START_TIME_DESC,
        limit=limit,
    )
