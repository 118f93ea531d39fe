"""When each period is planned, and the flow that does it."""

import math
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any
from zoneinfo import ZoneInfo

from prefect import Flow, flow
from prefect.client.schemas.objects import FlowRun, State
from prefect.client.schemas.schedules import RRuleSchedule
from prefect.deployments import run_deployment
from prefect.exceptions import ObjectNotFound
from prefect.runtime import deployment, flow_run

from connectors import read_calendar
from connectors.store import Store
from flows import planning
from flows.config.settings import Settings, current_settings
from flows.orchestration import notifications
from flows.orchestration.tasks import io_task
from flows.planning import RunResult
from routesel import InputError
from routesel.calendar import Calendar, Period

# Prefect limits a rule's length, so the schedule holds the next periods only, and the sweep moves it on.
AHEAD = 100


def planned_at(period: Period, lead_minutes: float) -> datetime:
    """When a period is planned, in UTC. The lead is real minutes, whatever the wall clock does."""
    return datetime.fromtimestamp(math.ceil(period.start.timestamp() - 60 * lead_minutes), UTC)


def upcoming(calendar: Calendar, lead_minutes: float, now: datetime) -> RRuleSchedule | None:
    """A Prefect schedule with a date for each of the next periods, in the plant's time zone where it can be.

    A server before 3.9.4 drops each date's offset, and reads the rest as the schedule's wall clock. So the
    dates are written in the schedule's zone, and that is UTC while one falls in autumn's repeated hour.
    """
    instants = {planned_at(period, lead_minutes) for period in calendar.periods.values()}
    dates = sorted(instant for instant in instants if instant > now)[:AHEAD]
    if not dates:
        return None
    is_ambiguous = any(_occurs_twice(date.astimezone(calendar.zone)) for date in dates)
    zone = ZoneInfo("UTC") if is_ambiguous else calendar.zone
    stamps = (f"{date.astimezone(zone):%Y%m%dT%H%M%S%z}" for date in dates)
    return RRuleSchedule(rrule=f"RDATE:{','.join(stamps)}", timezone=zone.key)


def _occurs_twice(wall_time: datetime) -> bool:
    return wall_time.replace(fold=0).utcoffset() != wall_time.replace(fold=1).utcoffset()


def dates_of(schedule: object) -> str | None:
    """The list of dates in a schedule that `upcoming` made. Prefect adds a line of its own to the rule."""
    rule = schedule.rrule if isinstance(schedule, RRuleSchedule) else ""
    return rule.partition("RDATE:")[2] or None


def period_for(calendar: Calendar, lead_minutes: float, scheduled: datetime) -> str:
    """The period that a run scheduled for this time is to plan, however late the run begins."""
    instant = datetime.fromtimestamp(scheduled.timestamp() + 60 * lead_minutes, calendar.zone)
    period = calendar.period_at(instant)
    if period is None:
        raise InputError(f"The periods table has no period at {instant:%Y-%m-%d %H:%M %Z}. Add it there.")
    return period.name


def due(calendar: Calendar, lead_minutes: float, now: datetime) -> list[str]:
    """The periods that should have a plan by now and have not yet ended."""
    return [
        name
        for name, period in calendar.periods.items()
        if planned_at(period, lead_minutes) <= now < period.end.astimezone(UTC)
    ]


def _on_crash(flow: Flow[..., Any], flow_run: FlowRun, state: State[Any]) -> None:
    settings = current_settings()
    scheduled = flow_run.expected_start_time or datetime.now(UTC)
    period = flow_run.parameters.get("period") or find_period.fn(scheduled, settings)
    with Store(settings.need_store()) as store:
        notifications.failed(period, notifications.KILLED, str(flow_run.id), settings, store)


@flow(name="plan-on-schedule", persist_result=False, on_crashed=[_on_crash])
def plan_on_schedule(period: str | None = None) -> RunResult:
    """Plan the period that this run was scheduled for, or the one that is named."""
    settings = current_settings()
    with Store(settings.need_store()) as store:
        with notifications.failures([None], settings, store, interactive=False):
            period = period or find_period(flow_run.scheduled_start_time, settings)
        result = planning.run(period, settings, store, "schedule")
    if settings.contingency:
        _follow_with_contingencies(period)
    return result


@io_task("find-period")
def find_period(scheduled: datetime, settings: Settings) -> str:
    return period_for(read_calendar(settings.need_source()), settings.lead_minutes, scheduled)


def _follow_with_contingencies(period: str) -> None:
    """As a run of its own where it is deployed, so that its failure is not taken for the plan's."""
    from flows.contingency import plan_contingencies

    if deployment.name:
        with suppress(ObjectNotFound):
            name = f"{plan_contingencies.name}/{deployment.name}"
            run_deployment(name, parameters={"period": period}, timeout=0, as_subflow=False)
            return
    plan_contingencies(period, return_state=True)
