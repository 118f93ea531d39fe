"""Which orders have been notified for a low chance.

An order counts once for each due date. It goes by its name in the source, which every period's view gives
it, so a notice outlives versions, periods and restarts.
"""

from collections.abc import Collection, Sequence
from datetime import timedelta
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc
from sqlalchemy import Connection, bindparam, delete, insert, select, update

from connectors import clock
from connectors.store import schema
from connectors.store.queries import parquet_archive, versions
from connectors.store.queries.versions import VersionRef
from routesel.columns import with_column
from routesel.plant_time import iso_times

RECOVERY = 0.3
"""How far above the threshold a chance must rise before its next fall is news. Sampling moves it far less."""
RETRY_AFTER = timedelta(minutes=5)
_KEPT = timedelta(days=90)  # Of an order that is out of the plan. It may be deferred, and come back.

Key = tuple[str, str]
"""An order's name and its due date."""

_n = schema.risk_notices.c
_ALL = select(schema.risk_notices)
_IS_ONE = (_n.order_id == bindparam("of_order")) & (_n.due == bindparam("of_due"))


class FallenOrder(NamedTuple):
    """`row` is of the plan's `orders`. One that `is_repeated` was in a message that did not arrive."""

    key: Key
    period: str
    version: int
    zone: str | None
    row: dict[str, Any]
    is_repeated: bool


class Review(NamedTuple):
    """The orders to notify, the lowest chance first, and the notices that have ended."""

    fallen: list[FallenOrder]
    ended: list[Key]


def review(connection: Connection, periods: Sequence[str], below: float, *, repeat: bool) -> Review:
    """Of these periods' current versions. With `repeat`, undelivered notices are due again after a while."""
    notices = {(row.order_id, row.due): row for row in connection.execute(_ALL)}
    now, fallen, chances = schema.now(), dict[Key, FallenOrder](), dict[Key, float]()

    def is_due(key: Key) -> bool:
        return key not in notices or (repeat and (notices[key].retry_at or "never") <= now)

    for ref in (versions.find(connection, period, None) for period in periods):
        orders, keys = _dated_orders(connection, ref)
        own = dict(zip(keys, orders["chance"].to_pylist(), strict=True))
        rows = [
            row for row, key in enumerate(keys) if own[key] < below and key not in chances and is_due(key)
        ]
        chances |= own
        if rows:
            unfinished, zone = _unfinished(connection, ref), versions.column(connection, ref, "zone")
            for key, order in zip((keys[row] for row in rows), orders.take(rows).to_pylist(), strict=True):
                if order["order_id"] in unfinished:
                    fallen[key] = FallenOrder(key, ref.period, ref.version, zone, order, key in notices)

    recovered, long_ago = min(below + RECOVERY, 1), schema.timestamp(clock.now() - _KEPT)
    ended = [
        key
        for key, notice in notices.items()
        if (chances[key] >= recovered if key in chances else notice.noticed_at < long_ago)
    ]
    return Review(sorted(fallen.values(), key=lambda each: each.row["chance"]), ended)


def record(connection: Connection, found: Review) -> None:
    """Until `mark_delivered`, a notice only keeps other runs from sending the same for a while."""
    if gone := [*found.ended, *(each.key for each in found.fallen if each.is_repeated)]:
        connection.execute(delete(schema.risk_notices).where(_IS_ONE), _parameters(gone))
    times = {"noticed_at": schema.now(), "retry_at": schema.timestamp(clock.now() + RETRY_AFTER)}
    if rows := [{"order_id": each.key[0], "due": each.key[1], **times} for each in found.fallen]:
        connection.execute(insert(schema.risk_notices), rows)


def mark_delivered(connection: Connection, keys: Collection[Key]) -> None:
    connection.execute(update(schema.risk_notices).where(_IS_ONE).values(retry_at=None), _parameters(keys))


def _parameters(keys: Collection[Key]) -> list[dict[str, str]]:
    return [{"of_order": order, "of_due": due} for order, due in keys]


def _dated_orders(connection: Connection, ref: VersionRef) -> tuple[pa.Table, list[Key]]:
    """The orders that have a chance and a due date. That is the source's, which no edit of shifts moves."""
    orders = parquet_archive.load(connection, ref.id, "plan/orders")
    orders = orders.filter(pc.and_(orders["chance"].is_valid(), orders["due_minutes"].is_valid()))
    if not len(orders):
        return orders, []
    dates = parquet_archive.load(connection, ref.id, "problem/order_dates")
    entered = dates["due_at"].take(pc.index_in(orders["order_id"], dates["order_id"].combine_chunks()))
    orders = with_column(orders, "due_at", pc.coalesce(entered, orders["due_at"]))
    columns = orders["order_id"], iso_times(orders["due_at"], "UTC"), orders["due_minutes"]
    return orders, [
        (order, instant or f"minute {minute} of {ref.period}")
        for order, instant, minute in zip(*(column.to_pylist() for column in columns), strict=True)
    ]


def _unfinished(connection: Connection, ref: VersionRef) -> set[str]:
    steps = parquet_archive.load(connection, ref.id, "plan/steps")
    is_open = pc.not_equal(steps["state"], "done").fill_null(True)
    return set(steps["order_id"].filter(is_open).unique().to_pylist())
