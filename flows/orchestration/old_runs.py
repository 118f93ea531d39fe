"""Clear a plant's old runs from Prefect. Its server may be shared, so no other run is touched.

A run is the plant's if it comes from one of the plant's deployments, or has the tag of its store. Prefect's
own vacuum is of no use here, since it takes everybody's runs.
"""

from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import Any
from uuid import UUID

from prefect import Flow, get_client
from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.filters import ArtifactFilter, DeploymentFilter, FlowRunFilter
from prefect.client.schemas.objects import FlowRun, State, StateType
from prefect.exceptions import ObjectNotFound

from connectors.store import Client
from flows.config.settings import current_settings
from flows.orchestration.deployments import ENDED, WAITING, store_tag

AT_ONCE = 50
ENTRY_POINTS = (
    "flows.schedule.plan_on_schedule",
    "flows.replanning.replan",
    "flows.sweep.sweep",
    "flows.contingency.plan_contingencies",
)


def tag_with_store(flow: Flow[..., Any], flow_run: FlowRun, state: State[Any]) -> None:
    """A hook that marks a command's run as the plant's. Prefect's `tags` would slow each of its tasks."""
    if flow_run.deployment_id is None and (location := current_settings().store):
        with Client(location.get_secret_value()) as store, get_client(sync_client=True) as client:
            client.update_flow_run(flow_run.id, tags={*flow_run.tags, store_tag(store)})


def clear_old_runs(client: SyncPrefectClient, name: str, store: Client, days: float) -> bool:
    """Delete some of the ended runs that were due more than so many days ago. True if more may be left."""
    if not days:
        return False
    old = {
        "state": {"type": {"any_": [*ENDED, StateType.CANCELLED]}},
        "expected_start_time": {"before_": datetime.now(UTC) - timedelta(days=days)},
    }
    named = client.read_deployments(
        deployment_filter=DeploymentFilter.model_validate({"name": {"any_": [name]}})
    )
    runs = _some_runs(client, old | {"tags": {"all_": [store_tag(store)]}})
    if ours := [each.id for each in named if each.entrypoint in ENTRY_POINTS]:
        runs += _some_runs(client, old | {"deployment_id": {"any_": ours}})
    _delete(client, list(dict.fromkeys(runs)))
    return len(runs) >= AT_ONCE


def clear_overdue_runs(client: SyncPrefectClient, deployment: UUID) -> None:
    """Delete the runs that a schedule has made for a time that is past, and that nothing has started."""
    overdue = {
        "deployment_id": {"any_": [deployment]},
        "state": {"type": {"any_": WAITING}},
        "tags": {"all_": ["auto-scheduled"]},
        "expected_start_time": {"before_": datetime.now(UTC)},
    }
    while runs := _some_runs(client, overdue):
        _delete(client, runs)


def _some_runs(client: SyncPrefectClient, wanted: dict[str, Any]) -> list[UUID]:
    found = client.read_flow_runs(flow_run_filter=FlowRunFilter.model_validate(wanted), limit=AT_ONCE)
    return [run.id for run in found]


def _delete(client: SyncPrefectClient, runs: Sequence[UUID]) -> None:
    """Prefect deletes a run's tasks and logs with it, but not its artifacts."""
    of_runs = ArtifactFilter.model_validate({"flow_run_id": {"any_": runs}})
    while runs and (artifacts := client.read_artifacts(artifact_filter=of_runs)):
        for artifact in artifacts:
            with suppress(ObjectNotFound):
                client.delete_artifact(artifact.id)
    for run in runs:
        with suppress(ObjectNotFound):
            client.delete_flow_run(run)
