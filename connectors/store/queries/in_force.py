"""The running plan as it stands, for those who ask many times a second."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import pyarrow as pa
from sqlalchemy import Connection, bindparam, func, select

from connectors.store import schema
from connectors.store.errors import NotFoundError
from connectors.store.queries import parquet_archive, versions, whole
from routesel.replan.events import Event

_v, _p, _e, _affected = schema.versions.c, schema.periods.c, schema.events.c, schema.event_periods.c
_TABLES = {
    "plan": ("steps", "timetable", "orders", "people"),
    "problem": ("machines", "parts", "orders", "progress", "stops", "clock"),
}

# Built once: building a statement takes longer than running it.
_CURRENT = (
    select(
        *_v["id", "created_at", "period", "version", "event_seq"],
        _p.failure,
        select(func.max(_e.seq)).scalar_subquery().label("last_seq"),
        versions.UNHANDLED,
    )
    .join_from(schema.periods, schema.versions, versions.IS_CURRENT)
    .where(_v.is_running_plan, _v.now_at.is_not(None))
    # Periods that were planned ahead show the same plan. The first that has not ended names it.
    .order_by(_v.now_at.desc(), _p.end_at <= bindparam("now"), _p.start_at)
    .limit(1)
)
_IS_APPLIED = select(_affected.seq).where(_affected.seq == _e.seq, _affected.version.is_not(None)).exists()
_PENDING = select(_e.seq, _e.body).where(_e.seq > bindparam("seq"), ~_IS_APPLIED).order_by(_e.seq)


class InForce(NamedTuple):
    """`tables` are of the whole plan, as in "plan/steps". `pending` has the events that it lacks."""

    period: str
    version: int
    failure: str | None
    tables: Mapping[str, pa.Table]
    pending: Mapping[int, Event]
    row: Any


def load(connection: Connection, earlier: InForce | None) -> InForce:
    row = connection.execute(_CURRENT, {"now": schema.now()}).first()
    if row is None:
        raise NotFoundError(
            "The machines' screens need a running plan, and there is none. It takes queues, carry_over and "
            "a periods table, as `routesel init` writes them. Then run `routesel plan`."
        )
    if earlier and earlier.row == row:
        return earlier
    # A restored store may use a number again, so the time counts too.
    same = (
        earlier if earlier and (earlier.row.id, earlier.row.created_at) == (row.id, row.created_at) else None
    )
    known = same.pending if same else {}
    pending = {
        seq: known.get(seq) or Event.model_validate_json(body)
        for seq, body in connection.execute(_PENDING, {"seq": row.event_seq or 0})
    }
    tables = same.tables if same else _tables(connection, row.id)
    return InForce(row.period, row.version, row.failure, tables, pending, row)


def _tables(connection: Connection, version_id: int) -> dict[str, pa.Table]:
    kept = parquet_archive.names(connection, version_id)
    return {
        f"{of}/{name}": parquet_archive.load(connection, version_id, f"{whole.folder(kept, of)}/{name}")
        for of, names in _TABLES.items()
        for name in names
    }
