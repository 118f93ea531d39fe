"""What the page says that may change while its version stands: events, later versions, and the time."""

from bisect import bisect_right
from contextlib import suppress
from datetime import datetime, timedelta
from typing import NamedTuple

from connectors import clock
from connectors.display.actuals import ORDER_COLUMNS, TIME_COLUMNS, order_rows, time_rows
from connectors.display.times import Times
from connectors.page.cells import Row
from connectors.page.context import ROWS
from connectors.page.loads import machine_marks
from connectors.store import Client, Contingencies, Diff, NotFoundError, Period, Version
from connectors.store.display_client import DisplayClient
from routesel.replan.events import Event

VERSIONS = 12
_ALL = 2**30
_TIME_TO_RETIME = timedelta(seconds=30)


class Circumstances(NamedTuple):
    """These are quick to read. While they stay equal, so does the page."""

    header: Version
    state: Period
    periods: list[Period]
    kept: dict[int, bool]
    unhandled: tuple[Event, ...]
    is_just_reported: bool
    ranking: Contingencies
    minute: datetime
    """Outages begin and end with time alone."""

    @property
    def newest(self) -> int:
        return max(self.state.version or 0, self.header.version)


def read_circumstances(client: DisplayClient, period: str, version: int | None) -> Circumstances:
    state = client.period(period)
    header = client.version(period, version or state.version)
    unhandled = client.unhandled(period) if state.unhandled_events else ()
    is_current = header.version >= (state.version or 0)
    return Circumstances(
        header=header.model_copy(update={"unhandled_events": 0, "failure": None}),
        state=state,
        periods=client.periods(),
        kept=client.kept_versions(period),
        unhandled=unhandled,
        is_just_reported=all(map(_is_just_reported, unhandled)),
        ranking=client.contingencies(period, None if is_current else header.version),
        minute=clock.now().replace(second=0, microsecond=0),
    )


def with_circumstances(client: Client, of_version: Row, now: Circumstances) -> Row:
    """All the variables of the page's template that come from the store."""
    period, ranking = now.header.period, now.ranking
    deferred_anyway = client.deferred(period, ranking.version, limit=_ALL).items if ranking.items else []
    return of_version | {
        "state": now.state,
        "periods": now.periods,
        "unhandled": [event.describe() for event in now.unhandled],
        "is_just_reported": now.is_just_reported,
        "newest": now.newest,
        "history": _history(client, now.header, now.newest, now.kept),
        "has_retimed": any(now.kept.values()),
        "actuals": _actuals(client, period) if of_version["is_running_plan"] else None,
        "ranking": ranking,
        "deferred_anyway": {deferral.order_id for deferral in deferred_anyway},
        "decisions": client.decisions(period).items[::-1] if now.header.version == now.newest else [],
        "marks": machine_marks(of_version["machines"], now.header.outages, clock.now()),
    }


def _history(
    client: Client, shown: Version, newest: int, kept: dict[int, bool]
) -> list[tuple[Version, Diff]]:
    """The version on show and those before it, and a few later ones to step forward to. The newest is first.

    A day's reports make thousands of retimed versions, so one is listed only when it is on show, or current.
    """
    numbers = [
        x
        for x, is_retimed in kept.items()
        if x <= newest and (not is_retimed or x in (shown.version, newest))
    ]
    last = bisect_right(numbers, shown.version) + VERSIONS // 3
    history = []
    for number in numbers[:last][-VERSIONS:][::-1]:
        with suppress(NotFoundError):  # It has been pruned meanwhile.
            history.append(
                (client.version(shown.period, number), client.diff(shown.period, None, number, limit=ROWS))
            )
    return history


def _actuals(client: Client, period: str) -> Row:
    found = client.actuals(period)
    times = Times(found.zone)
    return {
        "figures": found,
        "order_columns": ORDER_COLUMNS,
        "orders": order_rows(map(dict, found.orders), times),
        "time_columns": TIME_COLUMNS,
        "machines": time_rows(map(dict, found.machines), times),
        "parts": time_rows(map(dict, found.parts), times),
    }


def _is_just_reported(event: Event) -> bool:
    """A busy floor always has some report on its way into the plan."""
    return bool(event.is_of_step and event.reported_at and clock.now() - event.reported_at < _TIME_TO_RETIME)
