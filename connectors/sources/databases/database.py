"""A plant's database, open for reading. All that is read from it comes from one snapshot."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

import pyarrow as pa

from connectors import clock
from connectors.errors import TransientError
from connectors.sources.database_url import DatabaseUrl, Dialect
from connectors.sources.databases.cells import as_column
from connectors.sources.databases.mysql import MySQL
from connectors.sources.databases.postgresql import PostgreSQL
from connectors.sources.databases.session import Session, Table
from connectors.sources.databases.sql_server import SQLServer
from connectors.sources.databases.sqlite import SQLite
from connectors.sources.databases.time_limit import OutOfTimeError, TimedThread
from connectors.sources.settings import SourceSettings, SourceTable
from connectors.sources.sql_text import is_one_select
from connectors.sources.table_request import BusyError, TableRequest, UnreadableError, collect
from routesel import InputError
from routesel.tables.findings import Findings
from routesel.tables.parse.raw import RawTable

Result = TypeVar("Result")

_SESSIONS: dict[Dialect, type[Session]] = {
    "postgresql": PostgreSQL,
    "mysql": MySQL,
    "mssql": SQLServer,
    "sqlite": SQLite,
}
_BATCH_ROWS = 10_000
_CHECK_THE_LOGIN = "Check the URL, and the password in ROUTESEL_SOURCE__PASSWORD."


class Database:
    """`names` has its tables and views, as schema.table where they are not in the default schema.

    `checksum` changes with the rows that were read, but not with their order, which a server does not keep.
    """

    noun = "table"

    def __init__(self, url: DatabaseUrl, settings: SourceSettings) -> None:
        self.url, self.path, self.checksum = url, Path(url.name), 0
        self._seconds = settings.timeout_seconds
        self._session = _SESSIONS[url.dialect](url, clock.now().astimezone(settings.zone), self._seconds)
        self._thread = TimedThread(self._seconds)
        try:
            self._call(self._session.begin, url.name, "" if url.file else _CHECK_THE_LOGIN)
            tables = self._call(self._session.tables, url.name)
        except BaseException:
            self.close()
            raise
        self._tables = {x.name if x.in_default_schema else f"{x.schema}.{x.name}": x for x in tables}
        self.names = list(self._tables)
        self.default_names = [table.name for table in tables if table.in_default_schema]

    def columns(self, name: str) -> list[str]:
        """Empty where there is no such table. Any table can also be named as schema.table."""
        return self._call(lambda: self._session.columns(self._table(name)), self._origin(name))

    def first_rows(self, name: str) -> list[list[str]]:
        """The header, for a glance at a table that is not read."""
        return [self.columns(name)]

    def read(self, name: str, request: TableRequest, most: int | None = None) -> RawTable:
        """A table or view, or its first `most` rows. The server is asked only for the needed columns."""
        if not (header := self.columns(name)):
            raise UnreadableError(self._origin(name), "it has no columns that this user may read.")
        wanted = [header[place] for place in request.wanted(header) or [0]]
        sql = self._session.select(self._table(name), wanted, most)
        origin = self._origin(name)
        return self._call(lambda: self._fetch(sql, origin, request, header), origin)

    def sample(self, name: str, most: int) -> RawTable:
        """The first rows of a table, with all its columns. They leave the checksum as it is."""
        checksum = self.checksum
        try:
            return self.read(name, TableRequest(None, SourceTable(), Findings()), most)
        finally:
            self.checksum = checksum

    def query(self, sql: str, origin: str, request: TableRequest) -> RawTable:
        """The rows of a SELECT in the server's own dialect."""
        if not is_one_select(sql, self.url.dialect):
            raise UnreadableError(origin, "it must be a single SELECT. A source is only read.")
        way_out = f"Mend the query in routesel.toml. {self.url} runs it, in its own SQL."
        return self._call(lambda: self._fetch(sql, origin, request), origin, way_out)

    def check_unchanged(self) -> None:
        """Raise `BusyError` if the snapshot has not held."""
        if table := self._call(self._session.replaced_table, self.url.name):
            raise BusyError(f"{self._origin(table)} is being loaded anew by another program")

    def close(self) -> None:
        self._thread.end_with(self._session.close)

    def _table(self, name: str) -> Table:
        schema, _, bare = name.partition(".")
        return self._tables.get(name) or Table(schema, bare)

    def _origin(self, name: str) -> str:
        return f"{self.url.file.name if self.url.file else self.url.parts.database or self.url}, table {name}"

    def _fetch(self, sql: str, origin: str, request: TableRequest, header: Sequence[str] = ()) -> RawTable:
        """`header` is that of the whole table, where the query already leaves out the unneeded columns."""
        self._session.note_limits(sql, request.findings)
        with self._session.cursor(sql) as cursor:
            given = [str(column[0]) for column in cursor.description or ()]
            if not given:
                raise UnreadableError(origin, "it gives no columns.")
            places = range(len(given)) if header else request.wanted(given) or [0]
            schema = pa.schema([(given[place], pa.null()) for place in places])
            batches = self._batches(cursor, places, schema.names, origin)
            raw = collect(batches, schema, origin, header or given, request)
        return replace(raw, family=self.url.name, form=f"SQL, {self._session.product}")

    def _batches(
        self, cursor: Any, places: Sequence[int], names: list[str], origin: str
    ) -> Iterator[pa.RecordBatch]:
        while rows := cursor.fetchmany(_BATCH_ROWS):
            if self._thread.is_given_up:
                raise OutOfTimeError
            columns = [[row[place] for row in rows] for place in places]
            self.checksum += sum(hash((origin, repr(row))) for row in zip(*columns, strict=True))
            yield pa.record_batch([as_column(column) for column in columns], names)

    def _call(self, function: Callable[[], Result], origin: str, way_out: str = "") -> Result:
        """No driver's error is passed on, not even as a cause, since it may hold the password."""
        try:
            return self._thread.call(function)
        except (UnreadableError, MemoryError):
            raise
        except OutOfTimeError:
            trouble, cause = "slow", ""
        except Exception as error:  # A wrong option in a URL gives a TypeError, a ValueError or an OSError.
            trouble, cause = self._session.explain(error)
        cause = " ".join(self.url.hide_password(cause).split())[:500].rstrip(".")
        if trouble == "busy":
            raise BusyError(f"{self.url} is locked, or being changed, by another program")
        if trouble == "slow":
            where = "" if origin == self.url.name else f" It had come to {origin}."
            raise TransientError(
                f"Reading {self.url} took longer than {self._seconds:g} s.{where} Try again, read fewer "
                "rows, or raise timeout_seconds under [source] in routesel.toml."
            )
        if trouble == "unreachable":
            raise TransientError(f"Cannot reach {self.url}: {cause}. Check that its server is running.")
        raise UnreadableError(origin, f"{cause}. {way_out}".strip())


@contextmanager
def open_database(source: str | SourceSettings) -> Iterator[Database]:
    """Look into the database at a source's URL. Raises `InputError` or `TransientError`."""
    settings = SourceSettings.model_validate(source)
    url = settings.place()
    assert isinstance(url, DatabaseUrl)
    try:
        with closing(Database(url, settings)) as database:
            yield database
    except UnreadableError as error:
        raise InputError(str(error)) from None
    except BusyError as error:
        raise TransientError(f"{error}. Try again.") from None
