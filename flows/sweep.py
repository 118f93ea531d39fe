"""Make good whatever was missed: a lost trigger, a killed run, a period that began during downtime.

The sweep plans nothing itself. It compares the store and the source with Prefect, and starts the runs that
are lacking. `routesel serve` sweeps all the time; a work pool runs the `sweep` flow every minute.
"""

import logging
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from itertools import takewhile
from typing import Any
from uuid import UUID

from prefect import flow, get_client
from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.actions import DeploymentScheduleCreate, DeploymentUpdate
from prefect.client.schemas.objects import FlowRun, State, StateType
from prefect.client.schemas.responses import DeploymentResponse
from prefect.events import Event as PrefectEvent
from prefect.runtime import deployment as this_deployment
from prefect.states import Cancelled

from connectors.errors import TransientError
from connectors.store import Store
from flows import schedule
from flows.config.settings import Settings, current_settings
from flows.intake import Intake
from flows.orchestration import deployments, old_runs
from flows.orchestration.deployments import ENDED, STARTED, WAITING
from flows.orchestration.events import events_since
from flows.periods.watch import SourceWatch
from flows.replanning import log_event, replan
from routesel import InputError
from routesel.calendar import Calendar
from routesel.replan.events import RefusedError
from routesel.text import comma_list

FIRST_RETRY, LAST_RETRY = timedelta(seconds=5), timedelta(minutes=5)
RECENT_RUNS = 10
SETTLED_FOR = timedelta(minutes=5)
ABANDONED_AFTER = timedelta(minutes=10)
LATE_EVENTS = timedelta(minutes=10)
CLEAR_EVERY = timedelta(hours=1)

_log = logging.getLogger(__name__)


# One sweep runs at a time, so one that hangs must not hold its place for ever.
@flow(name="sweep", persist_result=False, timeout_seconds=ABANDONED_AFTER.total_seconds())
def sweep() -> None:
    """Sweep once, for the deployments that have the same name as this run's."""
    settings = current_settings()
    with Store(settings.need_store()) as store, get_client(sync_client=True) as client:
        store.create()
        reconciler = Reconciler(
            client, this_deployment.name or deployments.deployment_name(settings, store), settings, store
        )
        try:
            reconciler.collect_events()
            with suppress(TransientError):
                SourceWatch(settings, store).check()
        finally:
            reconciler.start_replan()
        reconciler.keep_schedule()
        reconciler.catch_up()
        if this_deployment.id:  # This sweep has done the work of all that were missed.
            old_runs.clear_overdue_runs(client, UUID(this_deployment.id))
        reconciler.clear_old_runs()


class Reconciler:
    """Failed runs from before `fresh_start` are not held against the next try."""

    def __init__(
        self,
        client: SyncPrefectClient,
        name: str,
        settings: Settings,
        store: Store,
        fresh_start: datetime | None = None,
    ) -> None:
        self._client, self._name, self._settings, self._store = client, name, settings, store
        self._intake = Intake(settings, store)
        self._replan = deployments.find(client, replan, name)
        self._plan = deployments.find(client, schedule.plan_on_schedule, name)
        self._fresh_start = fresh_start
        self._collected: datetime | None = None
        self._next_clearing = datetime.now(UTC)
        self._told_of_pause: list[str] = []
        self._settled: tuple[object, datetime] | None = None
        self._refused: set[UUID] = set()

    def collect_events(self) -> None:
        """Log the Prefect events that no trigger has delivered, and drop the runs that a burst has queued."""
        now = datetime.now(UTC)
        seen = set()
        for sent in events_since(self._client, self._collected or self._earliest_event_time()):
            seen.add(sent.id)
            if sent.id not in self._refused:
                try:
                    log_event(sent, self._intake, self._settings)
                except RefusedError as error:
                    self._refused.add(sent.id)
                    _log.warning("The Prefect event %s is refused. %s", sent.id, error)
        self._collected = max(now - LATE_EVENTS, self._collected or self._earliest_event_time())

        # Each would only find its event logged. A refused one keeps its run, which reports the refusal.
        for run in deployments.runs(self._client, self._replan, WAITING) if seen else ():
            if _triggering_event_id(run) in seen - self._refused:
                self._client.set_flow_run_state(run.id, Cancelled(message="Its event is already in the log."))

    def start_replan(self, state: State[Any] | None = None) -> FlowRun | None:
        """Create a replan, by default Scheduled, if events are waiting and no run is on its way to them."""
        periods = self._store.unhandled_periods()
        if not periods or self._is_busy(self._replan):
            return None
        if failure := self._recent_failure(self._replan):
            # New events are tried at once: a repair may be just what the failed run lacked.
            pending = (event for period in periods for event in self._store.pending(period))
            tried = failure.expected_start_time
            if not any(event.reported_at and tried and event.reported_at > tried for event in pending):
                return None
        return self._client.create_flow_run_from_deployment(self._replan.id, state=state)

    def keep_periods_planned(self, *, has_news: bool) -> None:
        """`keep_schedule` and `catch_up`, unless there is no news and nothing is outstanding."""
        now = datetime.now(UTC)
        summary = self._intake.source.last
        due = summary and schedule.due(summary.calendar, self._settings.lead_minutes, now)
        if self._settled and not has_news and due == self._settled[0] and now < self._settled[1]:
            return
        self._settled = None
        try:
            self.keep_schedule()
        finally:
            is_outstanding = self.catch_up()
        if not is_outstanding:
            self._settled = due, now + SETTLED_FOR

    def keep_schedule(self) -> None:
        """Keep the Prefect schedule in step with the periods table. One that somebody paused stays paused."""
        existing = self._client.read_deployment_schedules(self._plan.id)
        ours = next((each for each in existing if schedule.dates_of(each.schedule)), None)
        calendar = self._intake.source.summary().calendar
        wanted = schedule.upcoming(calendar, self._settings.lead_minutes, datetime.now(UTC))
        if ours is None and wanted:
            self._client.create_deployment_schedules(
                self._plan.id, [DeploymentScheduleCreate(schedule=wanted)]
            )
        elif ours and wanted and schedule.dates_of(ours.schedule) != schedule.dates_of(wanted):
            self._client.update_deployment_schedule(self._plan.id, ours.id, schedule=wanted)
        elif ours and not wanted and ours.active:  # Only the schedule remembers a pause.
            self._client.delete_deployment_schedule(self._plan.id, ours.id)
        else:
            return
        # Prefect's scheduler looks at a changed deployment within seconds, but at others only once a minute.
        self._client.update_deployment(self._plan.id, DeploymentUpdate(description=self._plan.description))

    def catch_up(self) -> bool:
        """Plan each due period that has no plan, or whose run failed. True if there is such a period.

        Nothing is planned while the deployment is paused, or its schedule is switched off.
        """
        # The last summary will do. If the source has become unreadable since, the run reports that.
        calendar = (self._intake.source.last or self._intake.source.summary()).calendar
        if not (periods := self._periods_to_plan(calendar)):
            return False
        if self._is_paused():
            if periods != self._told_of_pause:
                _log.warning(
                    "Not planned, since the deployment %s or its schedule is paused in Prefect: %s.",
                    f"{schedule.plan_on_schedule.name}/{self._name}",
                    comma_list(periods, 5),
                )
            self._told_of_pause = periods
        elif not (self._is_busy(self._plan) or self._recent_failure(self._plan)):
            for period in self._periods_to_plan(calendar):  # Again, since a run may have ended just now.
                self._client.create_flow_run_from_deployment(self._plan.id, parameters={"period": period})
        return True

    def clear_old_runs(self) -> None:
        """A few at a time, so that a long history does not hold up the sweep."""
        if (now := datetime.now(UTC)) >= self._next_clearing:
            days = self._settings.keep_runs_days
            if not old_runs.clear_old_runs(self._client, self._name, self._store, days):
                self._next_clearing = now + CLEAR_EVERY

    def _is_paused(self) -> bool:
        plan = self._client.read_deployment(self._plan.id)
        ours = (each for each in plan.schedules if schedule.dates_of(each.schedule))
        return plan.paused or any(not each.active for each in ours)

    def _periods_to_plan(self, calendar: Calendar) -> list[str]:
        lead = self._settings.lead_minutes
        due = schedule.due(calendar, lead, datetime.now(UTC))
        if not calendar.periods and self._settings.period:
            due = [self._settings.period]
        # Prefect is asked, not the failure mark: a run that could not read the source never knew its period.
        last_runs: dict[str, FlowRun] = {}
        for run in deployments.runs(self._client, self._plan, ENDED, limit=RECENT_RUNS) if due else ():
            with suppress(InputError):
                scheduled = run.expected_start_time or datetime.now(UTC)
                period = run.parameters.get("period") or schedule.period_for(calendar, lead, scheduled)
                last_runs.setdefault(period, run)
        planned = {known.period for known in self._store.periods() if known.version}
        return [
            period
            for period in due
            if period not in planned or self._left_stale(period, last_runs.get(period))
        ]

    def _left_stale(self, period: str, run: FlowRun | None) -> bool:
        """Whether this run failed, and no version has been published since it was due."""
        if run is None or run.state_type == StateType.COMPLETED or run.expected_start_time is None:
            return False
        return self._store.version(period).created_at < run.expected_start_time

    def _is_busy(self, deployment: DeploymentResponse) -> bool:
        """A run whose computer died stays Running for ever, so an old one is not waited for."""
        oldest = datetime.now(UTC) - ABANDONED_AFTER
        return any(
            run.state_type in WAITING or (run.state and run.state.timestamp > oldest)
            for run in deployments.runs(self._client, deployment, WAITING + STARTED)
        )

    def _recent_failure(self, deployment: DeploymentResponse) -> FlowRun | None:
        """The last run, if it failed too lately to try again. The wait doubles with each failure in a row."""

        def counts(run: FlowRun) -> bool:
            began = run.expected_start_time
            forgiven = self._fresh_start and began and began < self._fresh_start
            return run.state_type != StateType.COMPLETED and not forgiven

        ended = deployments.runs(self._client, deployment, ENDED, limit=RECENT_RUNS)
        failures = list(takewhile(counts, ended))
        if failures and (state := failures[0].state):
            wait = min(FIRST_RETRY * 2 ** (len(failures) - 1), LAST_RETRY)
            if datetime.now(UTC) < state.timestamp + wait:
                return failures[0]
        return None

    def _earliest_event_time(self) -> datetime:
        """Events from before this deployment, or before this store's first plan, were meant for another."""
        plans = [self._store.versions(p.period, limit=1)[0] for p in self._store.periods() if p.version]
        first = min([self._fresh_start or datetime.now(UTC), *(version.created_at for version in plans)])
        return max(first, self._replan.created or first)


def _triggering_event_id(run: FlowRun) -> UUID | None:
    try:
        return PrefectEvent.model_validate_json(run.parameters.get("event") or "").id
    except ValueError:
        return None
