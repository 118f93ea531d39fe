"""Whole tables of a version, kept as Parquet files inside the store.

They give the `Problem` and the `Plan` back exactly, and far faster than rows can be fetched. An upgrade
never rewrites them: for an old version, a newer column is null and a newer table is empty.
"""

import hashlib
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cache, lru_cache
from typing import Any, NamedTuple

import pyarrow as pa
from sqlalchemy import Connection, bindparam, delete, insert, select

from connectors.arrow_memory import copy_bytes
from connectors.store import schema
from connectors.store.errors import StoreError
from connectors.store.queries.recent_tables import RecentTables
from routesel import Alternative, Plan, Problem, Snapshot
from routesel.columns import INSTANT
from routesel.plan import SCHEMAS as PLAN_SCHEMAS
from routesel.plan import QueueFigures
from routesel.problem import SCHEMAS as PROBLEM_SCHEMAS

_ROUTE = pa.list_(pa.string())
_START_AND_END = pa.list_(pa.float64())
SCHEMAS: dict[str, pa.Schema] = {
    **{f"problem/{name}": columns for name, columns in PROBLEM_SCHEMAS.items()},
    **{f"input/{name}": columns for name, columns in PROBLEM_SCHEMAS.items()},
    "input/period": pa.schema({"name": pa.string()}),
    "input/calendar": pa.schema({"json": pa.string()}),
    "shop/calendar": pa.schema({"json": pa.string()}),
    **{f"plan/{name}": columns for name, columns in PLAN_SCHEMAS.items()},
    # `routes` and `routings` match `order_ids`, and `times` and `instants` match `timed_order_ids`.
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
            "instants": pa.list_(pa.list_(pa.list_(INSTANT))),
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
# A view of a running plan has the whole beside it.
SCHEMAS |= {
    **{
        f"whole/{name}": columns
        for name, columns in SCHEMAS.items()
        if name.startswith(("problem/", "plan/"))
    },
    "whole/problem/period": pa.schema({"name": pa.string()}),
    "whole/plan/figures": pa.schema({"json": pa.string()}),
}

# Every version has these. A table that came with a later format is empty for a version from before it.
_TABLES_OF_FORMAT_1 = {
    *(f"problem/{name}" for name in ("machines", "parts", "routings", "orders", "transport", "progress")),
    *(f"plan/{name}" for name in ("steps", "orders", "loads", "fallbacks", "alternatives", "convergence")),
    "problem/current",
    "start",
}
# Most shops have none of these, so an empty one gets no file.
_OPTIONAL = {"people", "absences", "tools", "materials", "supplies", "used_stock", "current_people"}
_OPTIONAL |= {"learned_times"}

_SMALL_BYTES = 16_000

_recent = RecentTables(most_bytes=16_000_000)
_used = schema.version_files.c
_LOAD = (
    select(_used.name, schema.files)
    .join_from(schema.version_files, schema.files)
    .where(_used.version_id == bindparam("id"), _used.name.in_(bindparam("names", expanding=True)))
)


class File(NamedTuple):
    digest: str
    parquet: bytes


class Packer:
    """Turns tables into files. Equal tables give equal bytes, however they are chunked."""

    def __init__(self) -> None:
        # A problem, its source and its views share most tables. Each is kept, so that its id stays its own.
        self._packed: dict[tuple[int, str], tuple[pa.Table, File]] = {}

    def pack(self, tables: Mapping[str, pa.Table]) -> dict[str, File]:
        return {
            name: self._file(name, table)
            for name, table in tables.items()
            if len(table) or name.rpartition("/")[2] not in _OPTIONAL
        }

    def _file(self, name: str, table: pa.Table) -> File:
        key = id(table), name.rpartition("/")[2]
        if key not in self._packed:
            plain = in_schema(name, table).combine_chunks()
            is_small = plain.get_total_buffer_size() <= _SMALL_BYTES
            self._packed[key] = table, _small_file(_as_stream(plain)) if is_small else _as_file(plain)
        return self._packed[key][1]


def _as_file(table: pa.Table) -> File:
    from pyarrow import parquet

    sink = pa.BufferOutputStream()
    texts = [column.name for column in table.schema if column.type == pa.string()]
    parquet.write_table(
        table,
        sink,
        compression="zstd",
        use_dictionary=texts,  # For numbers it takes longer, and saves nothing.
        store_schema=False,
        write_statistics=False,
    )
    data = sink.getvalue().to_pybytes()
    return File(hashlib.sha256(data).hexdigest(), data)


def _as_stream(table: pa.Table) -> bytes:
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, table.schema) as writer:
        writer.write_table(table)
    return bytes(sink.getvalue())


@lru_cache(maxsize=256)
def _small_file(stream: bytes) -> File:
    """Most small tables are the same in the next version, and Parquet takes long even for a few rows."""
    return _as_file(pa.ipc.open_stream(copy_bytes(stream)).read_all())


def problem_tables(problem: Problem, folder: str = "problem") -> dict[str, pa.Table]:
    return {f"{folder}/{name}": getattr(problem, name) for name in PROBLEM_SCHEMAS}


def plan_tables(plan: Plan, folder: str = "plan") -> dict[str, pa.Table]:
    snapshots = [snapshot.model_dump() for snapshot in plan.convergence]
    return {f"{folder}/{name}": getattr(plan, name) for name in PLAN_SCHEMAS} | {
        f"{folder}/alternatives": alternatives_table(plan.alternatives),
        f"{folder}/convergence": pa.Table.from_pylist(snapshots, SCHEMAS["plan/convergence"]),
    }


def plan_fields(connection: Connection, version_id: int, folder: str = "plan") -> dict[str, Any]:
    """The fields of a `Plan` that `plan_tables` holds."""
    stored = load_folder(connection, version_id, folder, [*PLAN_SCHEMAS, "alternatives", "convergence"])
    return stored | {
        "alternatives": tuple(alternatives(stored["alternatives"])),
        "convergence": tuple(Snapshot(**row) for row in stored["convergence"].to_pylist()),
    }


def start_table(routes: Mapping[str, Sequence[str]]) -> pa.Table:
    return pa.table([list(routes), list(routes.values())], schema=SCHEMAS["start"])


def digests(connection: Connection, version_id: int) -> dict[str, str]:
    """A version's files by name."""
    query = select(_used.name, _used.digest).where(_used.version_id == version_id)
    return {row.name: row.digest for row in connection.execute(query)}


def names(connection: Connection, version_id: int) -> set[str]:
    return set(digests(connection, version_id))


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


def replace(connection: Connection, version_id: int, tables: Mapping[str, pa.Table]) -> None:
    """Give a version these tables in place of those of the same names."""
    old, files = digests(connection, version_id), Packer().pack(tables)
    new = {name: file for name, file in files.items() if file.digest != old.get(name)}
    gone = [name for name in tables if name in old and (name in new or name not in files)]
    if gone:
        connection.execute(
            delete(schema.version_files).where(_used.version_id == version_id, _used.name.in_(gone))
        )
    if new:
        save(connection, version_id, new)
    if gone:
        drop_unused(connection, [old[name] for name in gone])


def load_folder(
    connection: Connection, version_id: int, folder: str, names: Iterable[str]
) -> dict[str, pa.Table]:
    paths = {name: f"{folder}/{name}" for name in names}
    rows = connection.execute(_LOAD, {"id": version_id, "names": list(paths.values())})
    files = {row.name: row for row in rows}
    return {name: _unpacked(path, files.get(path)) for name, path in paths.items()}


def load(connection: Connection, version_id: int, name: str) -> pa.Table:
    return _unpacked(name, connection.execute(_LOAD, {"id": version_id, "names": [name]}).first())


@cache
def _empty(name: str) -> pa.Table:
    return SCHEMAS[name].empty_table()


def _unpacked(name: str, file: Any) -> pa.Table:
    from pyarrow import parquet

    if file is None and name not in _TABLES_OF_FORMAT_1:
        return _empty(name)
    if file is None or hashlib.sha256(file.parquet).hexdigest() != file.digest:
        raise StoreError(f"The store is damaged: a version has lost its {name} table. Restore a backup.")
    return _recent.get(
        (file.digest, id(SCHEMAS[name])),
        lambda: in_schema(name, parquet.ParquetFile(copy_bytes(file.parquet)).read()),
    )


def drop_unused(connection: Connection, among: Collection[str]) -> None:
    """Delete the files of these digests that no version has."""
    digest = schema.files.c.digest
    is_used = select(_used.digest).where(_used.digest == digest).exists()
    connection.execute(delete(schema.files).where(digest.in_(among), ~is_used))


def alternatives(table: pa.Table) -> list[Alternative]:
    return [_alternative(row) for row in table.to_pylist()]


def _alternative(row: dict[str, Any]) -> Alternative:
    """The columns that came with a later format are null in an older version."""
    routings = zip(row["order_ids"], row["routings"] or (), strict=False)
    instants = zip(row["timed_order_ids"] or (), row["instants"] or (), strict=False)
    return Alternative(
        total_minutes=row["total_minutes"],
        changes=dict(zip(row["order_ids"], row["routes"], strict=True)),
        routings={order: routing for order, routing in routings if routing is not None},
        timetable=dict(zip(row["timed_order_ids"] or (), row["times"] or (), strict=True)),
        with_queues=None if row["late_orders"] is None else QueueFigures(**row),
        instants={order: spans for order, spans in instants if spans},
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
            "instants": [other.instants.get(order) for order in other.timetable],
            **(other.with_queues.model_dump() if other.with_queues else {}),
        }
        for other in others
    ]
    return pa.Table.from_pylist(rows, SCHEMAS["plan/alternatives"])


def in_schema(name: str, table: pa.Table) -> pa.Table:
    """The table with today's columns and types. A column that it lacks is null."""
    if table.schema.equals(SCHEMAS[name], check_metadata=True):
        return table
    present = set(table.column_names)
    for field in SCHEMAS[name]:
        if field.name not in present:
            table = table.append_column(field, pa.nulls(len(table), field.type))
    return table.select(SCHEMAS[name].names).cast(SCHEMAS[name])
