"""Glances at what is not read. They only serve warnings, so a failed or slow one gives nothing."""

from contextlib import suppress

from connectors.sources.databases.database import Database
from connectors.sources.formats.workbook import Workbook
from connectors.sources.locations import Location
from connectors.sources.settings import SourceTable
from connectors.sources.table_request import MEGABYTE, TableRequest, UnreadableError
from routesel.tables.findings import Findings
from routesel.tables.parse.raw import RawTable
from routesel.tables.parse.telling_values import SAMPLE_ROWS

_LARGEST_WORKBOOK, _LARGEST_FILE = 2 * MEGABYTE, 8 * MEGABYTE


def first_rows(location: Location, name: str) -> list[list[str]]:
    """A table's first few rows, among which is its header."""
    return [] if _is_large_workbook(location) else location.first_rows(name)


def sample_of(
    location: Location, name: str, settings: SourceTable, most_bytes: int = _LARGEST_FILE
) -> RawTable | None:
    """At least the first rows of a table, with all its columns. A file is read whole."""
    request = TableRequest(None, settings, Findings())
    with suppress(OSError, UnreadableError, MemoryError):
        if isinstance(location, Database):
            return location.sample(name, SAMPLE_ROWS)
        if isinstance(location, Workbook):
            return None if _is_large_workbook(location) else location.read(name, request)
        if location.noun == "file":
            path = location.path / name
            return (
                location.read(name, request) if path.is_file() and path.stat().st_size <= most_bytes else None
            )
        from connectors.sources.formats.duckdb_file import DuckDBFile

        assert isinstance(location, DuckDBFile)
        return location.sample(name, request, SAMPLE_ROWS)
    return None


def _is_large_workbook(location: Location) -> bool:
    return isinstance(location, Workbook) and location.path.stat().st_size > _LARGEST_WORKBOOK
