"""What a version's run read from the source. It stands in for that source, and shows if it has changed."""

import pyarrow as pa
from sqlalchemy import Connection, delete

from connectors.store import schema
from connectors.store.queries import parquet_archive
from connectors.store.queries.versions import VersionRef
from connectors.store.records import SourceInput
from routesel import Problem
from routesel.calendar import Calendar
from routesel.problem import SCHEMAS

_CALENDAR = "input/calendar"


def tables(source: SourceInput) -> dict[str, pa.Table]:
    return _problem_tables(source.problem) | {_CALENDAR: pa.table({"json": [source.calendar.to_json()]})}


def load(connection: Connection, ref: VersionRef) -> SourceInput | None:
    calendar = parquet_archive.load(connection, ref.id, _CALENDAR)
    if not len(calendar):
        return None
    stored = {name: parquet_archive.load(connection, ref.id, f"input/{name}") for name in SCHEMAS}
    return SourceInput(Problem(ref.period, **stored), Calendar.from_json(calendar["json"][0].as_py()))


def is_stored(connection: Connection, ref: VersionRef, problem: Problem) -> bool:
    return parquet_archive.has_tables(connection, ref.id, _problem_tables(problem))


def replace(connection: Connection, ref: VersionRef, source: SourceInput) -> None:
    given = tables(source)
    if not parquet_archive.has_tables(connection, ref.id, given):
        used = schema.version_files.c
        connection.execute(
            delete(schema.version_files).where(used.version_id == ref.id, used.name.in_(given))
        )
        parquet_archive.save(connection, ref.id, parquet_archive.pack(given))


def _problem_tables(problem: Problem) -> dict[str, pa.Table]:
    return {f"input/{name}": getattr(problem, name) for name in SCHEMAS}
