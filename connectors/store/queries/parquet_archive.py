"""Whole tables of a version, kept as Parquet files inside the store.

They give the `Problem` and the `Plan` back exactly, and far faster than rows can be fetched. An upgrade
never rewrites them: for an old version, a newer column is null and a newer table is empty.
"""

import hashlib
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import pyarrow as pa
from sqlalchemy import Connection, delete, insert, select

from connectors.arrow_memory import copy_bytes
from connectors.store import schema
from connectors.store.errors import StoreError
from routesel import Alternative, Plan, Problem
from routesel.plan import SCHEMAS as PLAN_SCHEMAS
from routesel.plan import QueueFigures
from routesel.problem import SCHEMAS as PROBLEM_SCHEMAS

_ROUTE = pa.list_(pa.string())
_START_AND_END = pa.list_(pa.float64())
SCHEMAS: dict[str, pa.Schema] = {
    **{f"problem/{name}": columns for name, columns in PROBLEM_SCHEMAS.items()},
    **{f"input/{name}": columns for name, columns in PROBLEM_SCHEMAS.items()},
    "input/calendar": pa.schema({"json": pa.string()}),
    **{f"plan/{name}": columns for name, columns in PLAN_SCHEMAS.items()},
    # `routes` and `routings` match `order_ids`, and `times` matches `timed_order_ids`.
    "plan/alternatives": pa.schema(
        {
            "total_minutes": pa.float64(),
            "order_ids": pa.list_(pa.string()),
            "routes": pa.list_(_ROUTE),
            "routings": pa.list_(pa.string()),
            "timed_order_ids": pa.list_(pa.string()),
            "times": pa.list_(pa.list_(_START_AND_END)),
            "late_orders": pa.int64(),
            "weighted_late_minutes": pa.float64(),
            "end_minutes": pa.float64(),
        }
    ),
    "plan/convergence": pa.schema(
        {
            "seconds": pa.float64(),
            "generation": pa.int64(),
            "total_minutes": pa.float64(),
            "lower_bound": pa.float64(),
            "deferred": pa.int64(),
            "weighted_late_minutes": pa.float64(),
        }
    ),
    "start": pa.schema({"order_id": pa.string(), "route": _ROUTE}),
}

# Every version has these. A table that came with a later format is empty for a version from before it.
_TABLES_OF_FORMAT_1 = {
    *(f"problem/{name}" for name in ("machines", "parts", "routings", "orders", "transport", "progress")),
    *(f"plan/{name}" for name in ("steps", "orders", "loads", "fallbacks", "alternatives", "convergence")),
    "problem/current",
    "start",
}


class File(NamedTuple):
    digest: str
    parquet: bytes


def problem_tables(problem: Problem) -> dict[str, pa.Table]:
    return {f"problem/{name}": getattr(problem, name) for name in PROBLEM_SCHEMAS}


def plan_tables(plan: Plan, start: Mapping[str, Sequence[str]] | None) -> dict[str, pa.Table]:
    snapshots = [snapshot.model_dump() for snapshot in plan.convergence]
    start = start or {}
    return {f"plan/{name}": getattr(plan, name) for name in PLAN_SCHEMAS} | {
        "plan/alternatives": alternatives_table(plan.alternatives),
        "plan/convergence": pa.Table.from_pylist(snapshots, SCHEMAS["plan/convergence"]),
        "start": pa.table([list(start), list(start.values())], schema=SCHEMAS["start"]),
    }


def pack(tables: Mapping[str, pa.Table]) -> dict[str, File]:
    """Equal tables give equal bytes, however they are chunked."""
    from pyarrow import parquet

    files: dict[str, File] = {}
    for name, table in tables.items():
        twin = name.replace("input/", "problem/")
        if twin in files and tables[twin] is table:
            files[name] = files[twin]
            continue
        sink = pa.BufferOutputStream()
        plain = _in_schema(name, table).combine_chunks()
        parquet.write_table(plain, sink, compression="zstd", store_schema=False, write_statistics=False)
        data = sink.getvalue().to_pybytes()
        files[name] = File(hashlib.sha256(data).hexdigest(), data)
    return files


def has_inputs(connection: Connection, version_id: int, problem: Problem) -> bool:
    """Whether a version was solved for this problem. Digests would differ between releases of Arrow."""
    given = problem_tables(problem)
    del given["problem/current"]  # The plan that a replan starts from is no input.
    del given["problem/warnings"]  # They decide nothing.
    used = schema.version_files.c
    stored_names = set(connection.scalars(select(used.name).where(used.version_id == version_id)))
    if stored_names <= _TABLES_OF_FORMAT_1:
        given = _without_calendar(given)
    return has_tables(connection, version_id, given)


def has_tables(connection: Connection, version_id: int, tables: Mapping[str, pa.Table]) -> bool:
    return all(
        _null_flags_as_false(load(connection, version_id, name))
        == _null_flags_as_false(_in_schema(name, table))
        for name, table in tables.items()
    )


def _without_calendar(tables: Mapping[str, pa.Table]) -> dict[str, pa.Table]:
    """Format 1 kept the calendar only as the available and due minutes that it gives, so those must do."""
    calendar = ("problem/working_time", "problem/plant_time", "problem/clock", "problem/order_dates")
    kept = {name: table for name, table in tables.items() if name not in calendar}
    kept["problem/machines"] = kept["problem/machines"].drop_columns("from_shifts")
    return kept


def _null_flags_as_false(table: pa.Table) -> pa.Table:
    columns = [column.fill_null(False) if column.type == pa.bool_() else column for column in table.columns]
    return pa.table(columns, schema=table.schema)


def save(connection: Connection, version_id: int, files: Mapping[str, File]) -> None:
    digest = schema.files.c.digest
    kept = set(connection.scalars(select(digest).where(digest.in_([file.digest for file in files.values()]))))
    for file in files.values():
        if file.digest not in kept:
            connection.execute(insert(schema.files), file._asdict())
            kept.add(file.digest)
    connection.execute(
        insert(schema.version_files),
        [{"version_id": version_id, "name": name, "digest": file.digest} for name, file in files.items()],
    )


def load(connection: Connection, version_id: int, name: str) -> pa.Table:
    from pyarrow import parquet

    used = schema.version_files.c
    query = select(schema.files).join(schema.version_files)
    file = connection.execute(query.where(used.version_id == version_id, used.name == name)).first()
    if file is None and name not in _TABLES_OF_FORMAT_1:
        return SCHEMAS[name].empty_table()
    if file is None or hashlib.sha256(file.parquet).hexdigest() != file.digest:
        raise StoreError(f"The store is damaged: a version has lost its {name} table. Restore a backup.")
    return _in_schema(name, parquet.ParquetFile(copy_bytes(file.parquet)).read())


def drop_unused(connection: Connection) -> None:
    connection.execute(
        delete(schema.files).where(schema.files.c.digest.not_in(select(schema.version_files.c.digest)))
    )


def alternatives(table: pa.Table) -> list[Alternative]:
    return [_alternative(row) for row in table.to_pylist()]


def _alternative(row: dict[str, Any]) -> Alternative:
    """The columns that came with format 2 are null in an older version."""
    routings = zip(row["order_ids"], row["routings"] or (), strict=False)
    return Alternative(
        total_minutes=row["total_minutes"],
        changes=dict(zip(row["order_ids"], row["routes"], strict=True)),
        routings={order: routing for order, routing in routings if routing is not None},
        timetable=dict(zip(row["timed_order_ids"] or (), row["times"] or (), strict=True)),
        with_queues=None if row["late_orders"] is None else QueueFigures(**row),
    )


def alternatives_table(others: Sequence[Alternative]) -> pa.Table:
    rows = [
        {
            "total_minutes": other.total_minutes,
            "order_ids": list(other.changes),
            "routes": list(other.changes.values()),
            "routings": [other.routings.get(order) for order in other.changes],
            "timed_order_ids": list(other.timetable),
            "times": list(other.timetable.values()),
            **(other.with_queues.model_dump() if other.with_queues else {}),
        }
        for other in others
    ]
    return pa.Table.from_pylist(rows, SCHEMAS["plan/alternatives"])


def _in_schema(name: str, table: pa.Table) -> pa.Table:
    """The table with today's columns and types. A column that it lacks is null."""
    for field in SCHEMAS[name]:
        if field.name not in table.column_names:
            table = table.append_column(field, pa.nulls(len(table), field.type))
    return table.select(SCHEMAS[name].names).cast(SCHEMAS[name])
