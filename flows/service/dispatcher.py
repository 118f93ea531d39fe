"""Hand the deployments' runs to processes, and end the runs whose process has died.

Prefect's own runner starts a new process for each run, and finds runs only by polling. This one keeps a
process ready for replans, and polls when it is told to.
"""

import logging
import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from contextvars import copy_context
from datetime import UTC, datetime, timedelta
from typing import Any
from uuid import UUID

from prefect import Flow
from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.objects import FlowRun, State, StateType
from prefect.client.schemas.responses import OrchestrationResult, SetStateStatus
from prefect.states import Cancelled, Crashed, Pending

from flows.orchestration import deployments
from flows.orchestration.notifications import explain
from flows.service.shared import RETIME
from routesel.processes import Child, kill_descendants

MOST_PLANS_AT_ONCE = 2
LOOK_AHEAD = timedelta(hours=2)
RESTART_SECONDS = 1

_log = logging.getLogger(__name__)


class Dispatcher:
    """Replans have a process to themselves, so that a breakdown never waits for a long plan.

    One at a time is enough, since each applies all that is pending. `on_free` is called when a run has ended,
    with False where that was a retiming and no run has waited for it. `on_warning` gets what a process has
    for `serve` to print.
    """

    def __init__(
        self,
        client: SyncPrefectClient,
        flows: Mapping[UUID, Flow[..., Any]],
        on_free: Callable[[bool], None],
        on_warning: Callable[[dict[str, Any]], None],
        stop: threading.Event,
    ) -> None:
        self._client, self._flows, self._on_free, self._stop = client, flows, on_free, stop
        self._on_warning = on_warning
        self._lock = threading.Lock()
        self._running: dict[Child, FlowRun | None] = {}
        self._is_run_waiting = False
        self._for_replans = self._start(deployments.REPLAN_FLOW)

    @property
    def is_replanning(self) -> bool:
        return self._for_replans in self._running

    def poll(self) -> datetime | None:
        """Start the runs that are due and have room. Gives the time of the next one that is not yet due."""
        now = datetime.now(UTC)
        later, self._is_run_waiting = [], False
        for run in deployments.scheduled(self._client, list(self._flows), now + LOOK_AHEAD):
            if run.next_scheduled_start_time and run.next_scheduled_start_time > now:
                later.append(run.next_scheduled_start_time)
            elif self._has_room_for(run):
                claim: OrchestrationResult[Any] = self._client.set_flow_run_state(run.id, Pending())
                if claim.status == SetStateStatus.ACCEPT:
                    self.execute(run)
            else:
                self._is_run_waiting = True
        return min(later, default=None)

    def execute(self, run: FlowRun) -> None:
        """Start a run that is Pending."""
        name = self._flow_of(run).name
        with self._lock:
            child = self._for_replans if name == deployments.REPLAN_FLOW else self._start(name)
            self._running[child] = run
            with suppress(OSError):  # Its death is noticed by whoever listens to it.
                child.send((name, run.id))

    def retime(self, period: str) -> None:
        with self._lock, suppress(OSError):
            self._running[self._for_replans] = None
            self._for_replans.send((RETIME, period))

    def cancel(self, run_id: UUID) -> None:
        with self._lock:
            for child, run in self._running.items():
                if run and run.id == run_id:
                    child.kill()

    def close(self) -> None:
        """Whatever the runs leave undone is still in the event log."""
        with self._lock:
            children = {self._for_replans, *self._running}
        for child in children:
            child.kill()

    def _flow_of(self, run: FlowRun) -> Flow[..., Any]:
        assert run.deployment_id
        return self._flows[run.deployment_id]

    def _has_room_for(self, run: FlowRun) -> bool:
        if self._flow_of(run).name == deployments.REPLAN_FLOW:
            return not self.is_replanning
        return len(self._running) - self.is_replanning < MOST_PLANS_AT_ONCE

    def _start(self, flow_name: str) -> Child:
        child = Child("-m", "flows.service.run_process", flow_name)
        threading.Thread(target=copy_context().run, args=(self._listen, child), daemon=True).start()
        return child

    def _listen(self, child: Child) -> None:
        for message in child.messages():
            if isinstance(message, dict):
                self._on_warning(message)
                continue
            with self._lock:
                was_run = self._running.pop(child) is not None
                if child is not self._for_replans:
                    child.ask_to_stop()
            self._on_free(was_run or self._is_run_waiting)
        kill_descendants(child.pid)
        child.close()
        if self._stop.wait(RESTART_SECONDS * (child not in self._running and child is self._for_replans)):
            return
        with self._lock:
            unfinished = self._running.pop(child, None)
            if child is self._for_replans:
                self._for_replans = self._start(deployments.REPLAN_FLOW)
        if unfinished:
            self._end(unfinished)
        self._on_free(True)

    def _end(self, run: FlowRun) -> None:
        try:
            state = self._client.read_flow_run(run.id).state_type
            if state == StateType.CANCELLING:
                self._client.set_flow_run_state(run.id, Cancelled(), force=True)
            elif state in deployments.STARTED:
                flow = self._flow_of(run)
                crashed: State[Any] = Crashed(message="Its process ended without a result.")
                self._client.set_flow_run_state(run.id, crashed, force=True)
                for hook in flow.on_crashed_hooks:
                    hook(flow, run, crashed)
        except Exception as error:
            _log.warning("A run has crashed, and Prefect could not be told. %s", explain(error))
