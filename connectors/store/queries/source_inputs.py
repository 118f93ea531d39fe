"""What a version's run read from the source. It stands in for that source, and shows if it has changed."""

import pyarrow as pa
from sqlalchemy import Connection

from connectors.store.queries import parquet_archive
from connectors.store.queries.versions import VersionRef
from connectors.store.records import SourceInput
from routesel import Problem
from routesel.calendar import Calendar
from routesel.problem import SCHEMAS

_CALENDAR, _PERIOD = "input/calendar", "input/period"


def tables(source: SourceInput) -> dict[str, pa.Table]:
    return parquet_archive.problem_tables(source.problem, "input") | {
        _PERIOD: pa.table({"name": [source.problem.period]}),
        _CALENDAR: pa.table({"json": [source.calendar.to_json()]}),
    }


def calendar(connection: Connection, version_id: int) -> Calendar | None:
    stored = parquet_archive.load(connection, version_id, _CALENDAR)["json"].to_pylist()
    return Calendar.from_json(stored[0]) if stored else None


def load(connection: Connection, ref: VersionRef) -> SourceInput | None:
    if (plant := calendar(connection, ref.id)) is None:
        return None
    # A running plan's input is named for the period that was running. Format 2 kept no name.
    period = next(iter(parquet_archive.load(connection, ref.id, _PERIOD)["name"].to_pylist()), ref.period)
    stored = parquet_archive.load_folder(connection, ref.id, "input", SCHEMAS)
    return SourceInput(Problem(period, **stored), plant)
