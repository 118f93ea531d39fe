"""The records of a running plan's orders and steps. They belong to no version, and are never pruned."""

import json
from collections.abc import Collection, Iterable, Sequence
from datetime import UTC, datetime
from typing import Any

import pyarrow as pa
from sqlalchemy import Connection, Table, bindparam, delete, select

from connectors.store import schema
from connectors.store.backends.base import BATCH_ROWS, Database, in_parts
from routesel.actuals.planned import Listed
from routesel.actuals.records import Due, OrderRecord, Planned, RunTime, StepRecord
from routesel.columns import COUNT, INSTANT
from routesel.replan.past import PAST
from routesel.reports import Lot

_o, _s = schema.order_records.c, schema.step_records.c
_TABLES = schema.order_records, schema.step_records


def _of_names(table: Table) -> Any:
    return select(table).where(
        *(table.c[name].in_(bindparam(f"{name}s", expanding=True)) for name in ("order_id", "first_period"))
    )


_LOAD_ORDERS, _LOAD_STEPS = map(_of_names, _TABLES)
_CLEAR = [
    delete(table).where(*(table.c[x] == bindparam(f"of_{x}") for x in Lot._fields)) for table in _TABLES
]
_IN_PLAN = select(
    *_o[Lot._fields], _o.period, _o.quantity, _o.listed_due_at, _o.last_step, _o.is_deferred
).where(_o.left_at.is_(None))


def seconds(text: str | None) -> float | None:
    return None if text is None else round(datetime.fromisoformat(text).timestamp(), 3)


def _as_text(moment: float) -> str:
    return schema.timestamp(datetime.fromtimestamp(moment, UTC))


def in_plan(connection: Connection) -> dict[Lot, Listed]:
    """The orders that the plan had at the last publish."""
    return {
        Lot(*lot): Listed(period, quantity, seconds(due), None if is_deferred else last_step)
        for *lot, period, quantity, due, last_step, is_deferred in connection.execute(_IN_PLAN)
    }


def load(connection: Connection, lots: Collection[Lot]) -> dict[Lot, OrderRecord]:
    found: dict[Lot, OrderRecord] = {}
    periods = sorted({lot.first_period for lot in lots})
    for some in in_parts(sorted({lot.order_id for lot in lots})):
        names = {"order_ids": some, "first_periods": periods}
        for lot, row in _read(connection.execute(_LOAD_ORDERS, names), lots):
            row["dues"] = [Due(*x) for x in json.loads(row["dues"])]
            found[lot] = OrderRecord(lot, **row)
        for lot, row in _read(connection.execute(_LOAD_STEPS, names), lots):
            number, row["plans"] = row.pop("step"), [Planned(*x) for x in json.loads(row["plans"])]
            run = RunTime(*map(row.pop, RunTime._fields))
            found[lot].steps[number] = StepRecord(**row, run=run)
    return found


def _read(result: Any, lots: Collection[Lot]) -> Iterable[tuple[Lot, dict[str, Any]]]:
    names = list(result.keys())[len(Lot._fields) :]
    for order_id, first_period, part, *values in result.all():
        if (lot := Lot(order_id, first_period, part)) in lots:
            cells = zip(names, values, strict=True)
            yield lot, {name: seconds(value) if name.endswith("_at") else value for name, value in cells}


def save(database: Database, connection: Connection, orders: Sequence[OrderRecord], stored: set[Lot]) -> None:
    """Put these records in place of those that are `stored`."""
    if keys := [{f"of_{x}": value for x, value in lot._asdict().items()} for lot in stored]:
        for statement in _CLEAR:
            connection.execute(statement, keys)
    order_rows = [vars(x) | x.lot._asdict() | {"dues": json.dumps(x.dues)} for x in orders]
    step_rows = [
        vars(step)
        | step.run._asdict()
        | order.lot._asdict()
        | {"step": number, "plans": json.dumps(step.plans)}
        for order in orders
        for number, step in order.steps.items()
    ]
    for table, rows in zip(_TABLES, (order_rows, step_rows), strict=True):
        columns: dict[str, list[Any]] = {
            column.name: [row[column.name] for row in rows] for column in table.c
        }
        columns |= {
            name: [None if x is None else _as_text(x) for x in values]
            for name, values in columns.items()
            if name.endswith("_at")
        }
        database.insert(connection, table, pa.table(columns, schema.in_arrow(table)).to_batches(BATCH_ROWS))


def last_of_name(connection: Connection, order_id: str) -> OrderRecord | None:
    """Of the orders of one name, that which left the plan last."""
    query = select(*_o[Lot._fields]).filter_by(order_id=order_id)
    query = query.order_by(_o.left_at.desc().nulls_first(), _o.entered_at.desc(), _o.first_period.desc())
    row = connection.execute(query.limit(1)).first()
    return load(connection, {Lot(*row)})[Lot(*row)] if row else None


def planned_steps(connection: Connection, lots: Collection[Lot]) -> pa.Table:
    rows = [
        order.lot._asdict()
        | {"period": order.period, "quantity": order.quantity, "step": number, "machine": step.last_machine}
        | {"is_last": number == order.last_step}
        | {"started_at": _micros(step.last_start_at), "ended_at": _micros(step.last_end_at)}
        for _, order in sorted(load(connection, set(lots)).items())
        for number, step in sorted(order.steps.items())
        if step.last_machine
    ]
    in_micros = pa.schema([each.with_type(COUNT) if each.type == INSTANT else each for each in PAST])
    return pa.Table.from_pylist(rows, in_micros).cast(PAST)


def _micros(moment: float | None) -> int | None:
    return None if moment is None else round(moment * 1e6)
