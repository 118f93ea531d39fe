"""The steps that have begun. They belong to no version, and are never pruned."""

from collections.abc import Sequence

import pyarrow as pa
import pyarrow.compute as pc
from sqlalchemy import Connection, bindparam, delete, select

from connectors.store import schema
from connectors.store.backends.base import BATCH_ROWS, Database, in_parts
from connectors.store.queries import order_records
from routesel.columns import with_column
from routesel.replan.past import PAST
from routesel.reports import KnownLot, Lot

_p = schema.past.c
_OPEN = ""  # The period of an open order, since a key cannot be null.
_INSTANTS = ("started_at", "ended_at")
_AS_STORED = pa.schema([each.with_type(pa.string()) if each.name in _INSTANTS else each for each in PAST])

_OF_ORDERS = _p.order_id.in_(bindparam("order_ids", expanding=True))
_LOAD = select(*_p[tuple(PAST.names)]).where(_OF_ORDERS)
_IS_SAME_LOT = (_p.period == bindparam("of_period")) | (_p.first_period == bindparam("of_first_period"))
_CLEAR = delete(schema.past).where(_OF_ORDERS, _IS_SAME_LOT)
_FINISHED = select(_p.period, _p.order_id).where(_OF_ORDERS, _p.is_last, _p.state == "done")


def load(connection: Connection, order_ids: Sequence[str]) -> pa.Table:
    parts = [_AS_STORED.empty_table()]
    for some in in_parts(sorted(set(order_ids))):
        if rows := connection.execute(_LOAD, {"order_ids": some}).all():
            parts.append(pa.table(list(zip(*rows, strict=True)), schema=_AS_STORED))
    steps = pa.concat_tables(parts).cast(PAST)
    steps = steps.sort_by([(name, "ascending") for name in ("order_id", "period", "step")])
    return with_column(steps, "period", pc.if_else(pc.equal(steps["period"], _OPEN), None, steps["period"]))


def finished(connection: Connection, order_ids: Sequence[str]) -> set[tuple[str | None, str]]:
    """Those of these orders whose last step is done, each as its period and its name."""
    return {
        (period or None, order)
        for some in in_parts(order_ids)
        for period, order in connection.execute(_FINISHED, {"order_ids": some})
    }


def last_lot(connection: Connection, order_id: str) -> KnownLot | None:
    if order := order_records.last_of_name(connection, order_id):
        steps = [number for number, step in order.steps.items() if step.last_machine or step.machine]
        return KnownLot(order.lot, order.quantity, {number: set() for number in steps})
    # An order that left with the first running plan has no record.
    if not (rows := load(connection, [order_id]).sort_by("started_at").to_pylist()):
        return None
    last = rows[-1]
    begun: dict[int, set[str]] = {x["step"]: set() for x in rows if x["period"] == last["period"]}
    return KnownLot(Lot(order_id, last["first_period"], last["part"]), last["quantity"], begun)


def replace(database: Database, connection: Connection, steps: pa.Table) -> None:
    """Put these rows in place of all that their orders have. A row with no step only clears its order."""
    steps = steps.select(PAST.names).cast(PAST)
    steps = with_column(steps, "period", steps["period"].fill_null(_OPEN))
    by_period = steps.group_by(["period", "first_period"], use_threads=False).aggregate(
        [("order_id", "distinct")]
    )
    for row in by_period.to_pylist():
        for some in in_parts(row["order_id_distinct"]):
            periods = {"of_period": row["period"], "of_first_period": row["first_period"]}
            connection.execute(_CLEAR, {"order_ids": some, **periods})

    begun = steps.filter(steps["step"].is_valid())
    columns = {name: _as_text(begun[name]) if name in _INSTANTS else begun[name] for name in _p.keys()}  # noqa: SIM118
    database.insert(connection, schema.past, pa.table(columns).to_batches(BATCH_ROWS))


def _as_text(instants: pa.ChunkedArray) -> pa.ChunkedArray:
    """Such as 2026-03-02T06:00:00.000000Z."""
    return pc.replace_substring(instants.cast(pa.string()), " ", "T")
