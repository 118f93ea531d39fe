"""Copy a store whole, and prune its old versions."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Any

import pyarrow as pa
from sqlalchemy import Connection, Table, delete, func, insert, select

from connectors.store import schema
from connectors.store.backends import open_database
from connectors.store.backends.base import BATCH_ROWS, Database, Location
from connectors.store.errors import StoreError
from connectors.store.queries import parquet_archive, versions
from routesel import InputError

RETIMED_KEPT = 20
"""Enough for a reader to finish the pages of one version, or to compare it with the next."""


def copy_store(source: Location, target: Location) -> dict[str, int]:
    """Copy one moment of a store, in one transaction, to where there is none or an empty one.

    Either may be SQLite or PostgreSQL. Gives the numbers of periods, versions and events copied.
    """
    old, new = open_database(source), open_database(target)
    with old.reading() as reading, new.writing() as writing:
        if _count(writing, schema.periods):
            raise InputError(
                f"The store {new.name} already holds plans or events, and was left as it is. "
                "Copy to a new file or an empty database."
            )
        for table in schema.metadata.sorted_tables:
            if table is schema.files:  # Large and binary, so one at a time.
                for (file,) in _chunks(old, reading, table, 1):
                    writing.execute(insert(table), file._asdict())
            else:
                chunks = _chunks(old, reading, table, BATCH_ROWS)
                new.insert(writing, table, (_batch(table, rows) for rows in chunks))
            with old.explained():
                expected = _count(reading, table)
            if _count(writing, table) != expected:
                raise StoreError(f"The copy of {table.name} lacks rows, so nothing was copied.")
        new.analyze(writing)
        counted = {"periods": schema.periods, "versions": schema.versions, "events": schema.events}
        return {name: _count(writing, table) for name, table in counted.items()}


def prune_store(
    store: Location,
    keep: int,
    *,
    period: str | None = None,
    before: datetime | None = None,
    dry_run: bool = False,
) -> dict[str, list[int]]:
    """Delete all but each period's `keep` newest versions, and give their numbers by period.

    With `before`, only versions published before then go. A current version, the event log and the steps
    that have begun never do. The space goes back to the disk.
    """
    if keep < 1:
        raise InputError(f"Cannot keep {keep} versions: a period's current one always stays. Keep 1 or more.")
    database, v = open_database(store), schema.versions.c
    age = func.row_number().over(partition_by=v.period, order_by=v.version.desc()).label("age")
    ranked = select(v.id, v.period, v.version, v.created_at, age).subquery().c
    query = select(ranked.id, ranked.period, ranked.version).where(ranked.age > keep).order_by(ranked.id)
    if before is not None:
        query = query.where(ranked.created_at < schema.timestamp(before))
    with database.reading() as connection:
        if period is not None:
            versions.find(connection, period, None)
            query = query.where(ranked.period == period)
        old = connection.execute(query).all()

    pruned: dict[str, list[int]] = {}
    for _, name, version in old:
        pruned.setdefault(name, []).append(version)
    if old and not dry_run:
        _delete_versions(database, [row.id for row in old])
        database.give_back_space(always=True)
    return pruned


def keep_newest(store: Location, count: int | None) -> None:
    """Delete the versions that are not among the newest `count`, and all but the last few retimed ones.

    A period's current version stays.
    """
    database, v, p = open_database(store), schema.versions.c, schema.periods.c
    newest_first = select(v.id).order_by(v.id.desc())
    is_old = v.is_retimed & v.id.not_in(newest_first.where(v.is_retimed).limit(RETIMED_KEPT))
    if count:
        is_old |= v.id.not_in(newest_first.limit(count))
    is_replaced = (v.period == p.period) & (v.version != p.version)
    with database.reading() as connection:
        old = connection.execute(select(v.id).where(is_replaced, is_old)).scalars().all()
    if old:
        _delete_versions(database, old)
        database.give_back_space(always=False)


def _delete_versions(database: Database, ids: Sequence[int]) -> None:
    """An old version never becomes current again, so each can go in a transaction of its own.

    Other writers then wait for one deletion at most.
    """
    for version_id in ids:
        with database.writing() as connection:
            files = parquet_archive.digests(connection, version_id)
            for table in schema.OF_A_VERSION:
                connection.execute(delete(table).where(table.c.version_id == version_id))
            connection.execute(delete(schema.versions).where(schema.versions.c.id == version_id))
            parquet_archive.drop_unused(connection, set(files.values()))


def _count(connection: Connection, table: Table) -> int:
    return connection.execute(select(func.count()).select_from(table)).scalar_one()


def _chunks(database: Database, connection: Connection, table: Table, size: int) -> Iterator[Sequence[Any]]:
    with database.explained():  # Here, so that a failure of the source is not blamed on the target.
        query = select(table).order_by(*table.primary_key).execution_options(yield_per=size)
        with connection.execute(query) as result:
            yield from result.partitions(size)


def _batch(table: Table, rows: Sequence[Any]) -> pa.RecordBatch:
    return pa.record_batch(list(zip(*rows, strict=True)), schema=schema.in_arrow(table))
