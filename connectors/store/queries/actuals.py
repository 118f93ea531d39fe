"""Plan against actual for a period, from the records of orders and steps."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

from sqlalchemy import Connection, select

from connectors import clock
from connectors.store import schema
from connectors.store.actuals_records import Actuals, FinishedOrder, TimeTaken
from connectors.store.errors import NotFoundError
from connectors.store.queries import source_inputs, versions
from routesel.calendar import Period, nearest_period
from routesel.text import comma_list, count, did_you_mean

_o, _s = schema.order_records.c, schema.step_records.c
_NO_RUNNING_PLAN = (
    "Plan against actual needs a running plan: `queues` and `carry_over` in the settings, and a periods "
    "table with dates."
)


def of_period(connection: Connection, name: str | None) -> Actuals:
    newest = versions.newest_running(connection)
    calendar = newest and source_inputs.calendar(connection, newest.id)
    if not newest or not calendar:
        if name is None and not (planned := versions.current_versions(connection)):
            raise NotFoundError("The store has no plan. `routesel plan` publishes one.")
        name = versions.find(connection, planned[-1].period if name is None else name, None).period
        return Actuals(period=name, has_running_plan=False, notes=[_NO_RUNNING_PLAN])
    stored = versions.periods(connection)
    periods = {x.period: Period(x.period, x.start, x.end) for x in stored if x.start and x.end}
    periods |= calendar.periods
    now = max(clock.now(), datetime.fromisoformat(newest.now_at))
    if not (period := nearest_period(periods.values(), now) if name is None else periods.get(name)):
        raise NotFoundError(f"The running plan has no period {name!r}.{did_you_mean(name or '', periods)}")

    # What ends between two periods belongs to the second, and what ends at a period's last moment to it.
    start = schema.timestamp(period.start)
    ends = [schema.timestamp(each.end) for each in periods.values()]
    is_covered = any(each.start < period.start < each.end for each in periods.values())
    after = start if is_covered else max((end for end in ends if end <= start), default=start)
    end, until_now = schema.timestamp(period.end), schema.timestamp(now)
    ended = connection.execute(
        select(schema.order_records).where(_o.ended_at > after, _o.ended_at <= end)
    ).all()
    ended = sorted(ended, key=lambda row: (row.ended_at, row.order_id))
    orders = [_finished(row, calendar.zone) for row in ended if row.ended_at <= until_now]
    of_steps = _s["part", "machine", "end_guessed", "on_planned_machine", "on_planned_day"]
    query = select(*of_steps, _s.planned_minutes, _s.real_minutes)
    steps = connection.execute(query.where(_s.ended_at > after, _s.ended_at <= end)).all()

    compared = [step for step in steps if step.on_planned_day is not None]
    as_planned = sum(step.on_planned_machine and step.on_planned_day for step in compared)
    timed = [step for step in steps if step.real_minutes and step.planned_minutes is not None]
    return Actuals(
        period=period.name,
        has_running_plan=True,
        start=period.start.astimezone(calendar.zone),
        end=period.end.astimezone(calendar.zone),
        zone=calendar.zone.key,
        unhandled_events=max((each.unhandled_events for each in stored), default=0),
        finished_orders=len(orders),
        on_time_orders=sum(order.on_time for order in orders),
        done_steps=len(steps),
        compared_steps=len(compared),
        steps_on_planned_machine=sum(step.on_planned_machine for step in compared),
        steps_as_planned=as_planned,
        share_as_planned=as_planned / len(compared) if compared else None,
        timed_steps=len(timed),
        orders=orders,
        machines=_time_taken(timed, "machine"),
        parts=_time_taken(timed, "part"),
        notes=_order_notes(orders, [row.order_id for row in ended[len(orders) :]]) + _step_notes(steps),
    )


def _finished(row: Any, zone: ZoneInfo) -> FinishedOrder:
    columns = {
        "first_planned_end": "first_end_at",
        "end": "ended_at",
        "first_due": "first_due_at",
        "due": "due_at",
    }
    cells = row._asdict()
    times = {
        x: cells[name] and datetime.fromisoformat(cells[name]).astimezone(zone) for x, name in columns.items()
    }
    return FinishedOrder.model_validate(cells | times)


def _time_taken(steps: Sequence[Any], by: str) -> list[TimeTaken]:
    groups = defaultdict(list)
    for step in steps:
        groups[getattr(step, by)].append(step)
    return [
        TimeTaken(
            name=name,
            steps=len(own),
            planned_minutes=round(sum(step.planned_minutes for step in own), 3),
            real_minutes=round(sum(step.real_minutes for step in own), 3),
        )
        for name, own in sorted(groups.items())
    ]


def _order_notes(orders: Sequence[FinishedOrder], waiting: list[str]) -> list[str]:
    found = {
        "Reported done with no time, so the end is a guess from the plan or the clock": [
            x.order_id for x in orders if x.end_guessed
        ],
        "Ended short through scrap": [
            f"{x.order_id} ({x.good_pieces:,} of {x.quantity:,})"
            for x in orders
            if x.good_pieces is not None and x.good_pieces < x.quantity
        ],
        "Counted as on time, with no due time": [x.order_id for x in orders if x.due is None],
        "On time only by a due time that was moved": [
            x.order_id
            for x in orders
            if x.on_time and x.first_due and x.end.timestamp() > x.first_due.timestamp()
        ],
        "Not counted yet, since the wait after the last step is not over": waiting,
    }
    return [f"{words}: {comma_list(names, 5)}." for words, names in found.items() if names]


def _step_notes(steps: Sequence[Any]) -> list[str]:
    no_end = [step for step in steps if step.end_guessed]
    others = [step for step in steps if not step.end_guessed]
    found = {
        "Left out of the share and of the minutes, with no reported end": len(no_end),
        "Left out of the minutes, with no reported start": sum(x.real_minutes is None for x in others),
        "Left out of the minutes, with no working time between start and end": sum(
            x.real_minutes == 0 for x in others
        ),
        "Left out of the minutes, with no planned time": sum(
            bool(x.real_minutes) and x.planned_minutes is None for x in others
        ),
        "Left out of the share, as done before any plan had the order": sum(
            x.on_planned_day is None for x in others
        ),
    }
    return [f"{words}: {count(number, 'step')}." for words, number in found.items() if number]
