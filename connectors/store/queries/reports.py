"""The floor's reports on steps, by order. Each is also an event in the log."""

from collections.abc import Sequence

import pyarrow as pa
from sqlalchemy import Connection, bindparam, case, insert, select, update

from connectors.store import schema
from connectors.store.backends.base import in_parts
from routesel.columns import INSTANT
from routesel.replan.events import Event
from routesel.reports import REPORTS, KnownLot, Lot

_r = schema.reports.c
_AS_STORED = pa.schema([each.with_type(pa.string()) if each.type == INSTANT else each for each in REPORTS])
_LOAD = select(
    *_r[tuple(REPORTS.names[:-1])], case((_r.withdrawn_by <= bindparam("seq"), _r.withdrawn_at))
).where(_r.order_id.in_(bindparam("order_ids", expanding=True)), _r.seq <= bindparam("seq"))


def add(connection: Connection, seq: int, event: Event, lot: KnownLot) -> None:
    row = event.as_report_on(lot)
    times = {name: schema.timestamp(row[name], "microseconds") for name in ("at", "heard_at")}
    connection.execute(insert(schema.reports), row | times | {"seq": seq})


def withdraw(connection: Connection, seq: int, withdrawal: Event) -> None:
    assert withdrawal.reported_at
    target = select(schema.events.c.seq).where(schema.events.c.id == withdrawal.event_id).scalar_subquery()
    connection.execute(
        update(schema.reports)
        .where(_r.seq == target, _r.withdrawn_by.is_(None))
        .values(withdrawn_by=seq, withdrawn_at=schema.timestamp(withdrawal.reported_at, "microseconds"))
    )


def load(connection: Connection, order_ids: Sequence[str], event_seq: int) -> pa.Table:
    """The reports on the orders of these names, as they stood when the log had reached a number."""
    parts = [_AS_STORED.empty_table()]
    for some in in_parts(sorted(set(order_ids))):
        if rows := connection.execute(_LOAD, {"order_ids": some, "seq": event_seq}).all():
            parts.append(pa.table(list(zip(*rows, strict=True)), schema=_AS_STORED))
    return pa.concat_tables(parts).cast(REPORTS)


def lots_of(connection: Connection, event_ids: Sequence[str]) -> set[Lot]:
    """The orders that these events report on."""
    query = select(*_r[Lot._fields]).join(schema.events, schema.events.c.seq == _r.seq)
    return {
        Lot(*row)
        for some in in_parts(event_ids)
        for row in connection.execute(query.where(schema.events.c.id.in_(some)))
    }
