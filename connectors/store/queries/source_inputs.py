"""What a version's run read from the source. It stands in for that source, and shows if it has changed."""

import pyarrow as pa
from sqlalchemy import Connection

from connectors.store.queries import parquet_archive
from connectors.store.queries.versions import VersionRef
from connectors.store.run_records import SourceInput
from routesel import Problem
from routesel.calendar import Calendar
from routesel.problem import SCHEMAS

_CALENDAR, _PERIOD = "input/calendar", "input/period"
_CHANGED_CALENDAR = "shop/calendar"


def tables(source: SourceInput) -> dict[str, pa.Table]:
    return parquet_archive.problem_tables(source.problem, "input") | {
        _PERIOD: pa.table({"name": [source.problem.period]}),
        _CALENDAR: pa.table({"json": [source.calendar.to_json()]}),
    }


def changed_tables(source: SourceInput, shop: SourceInput) -> dict[str, pa.Table]:
    """The calendar with the shifts and machines that were accepted, where there are any."""
    is_same = shop.calendar is source.calendar
    return {} if is_same else {_CHANGED_CALENDAR: pa.table({"json": [shop.calendar.to_json()]})}


def calendar(connection: Connection, version_id: int) -> Calendar | None:
    """The one that the version was planned with."""
    return _calendar(connection, version_id, _CHANGED_CALENDAR) or _calendar(
        connection, version_id, _CALENDAR
    )


def _calendar(connection: Connection, version_id: int, name: str) -> Calendar | None:
    stored = parquet_archive.load(connection, version_id, name)["json"].to_pylist()
    return Calendar.from_json(stored[0]) if stored else None


def load(connection: Connection, ref: VersionRef) -> SourceInput | None:
    if (plant := _calendar(connection, ref.id, _CALENDAR)) is None:
        return None
    # A running plan's input is named for the period that was running. Format 2 kept no name.
    period = next(iter(parquet_archive.load(connection, ref.id, _PERIOD)["name"].to_pylist()), ref.period)
    stored = parquet_archive.load_folder(connection, ref.id, "input", SCHEMAS)
    return SourceInput(Problem(period, **stored), plant)
