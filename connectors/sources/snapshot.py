"""Finds each table where the settings say, and reads them all as they stood at one moment."""

import errno
import time
from collections.abc import Collection
from contextlib import closing
from dataclasses import dataclass, field, replace
from pathlib import Path
from zoneinfo import ZoneInfo

from connectors.errors import TransientError
from connectors.sources.databases.database import Database
from connectors.sources.formats import folder
from connectors.sources.locations import Location, Locations, same_names, stem
from connectors.sources.settings import Place, SourceSettings
from connectors.sources.skipped_columns import SkippedColumns
from connectors.sources.table_request import BusyError, TableRequest, UnreadableError, settings_of
from connectors.sources.unread_tables import unread_names, warn_of_unread_tables
from routesel import InputError
from routesel.tables.added_tables import lacking_column, missed_tables
from routesel.tables.findings import Findings
from routesel.tables.parse.header import match_columns
from routesel.tables.parse.raw import RawTable
from routesel.tables.parse.telling_values import ShopNames
from routesel.tables.schema import ADDED_TABLES, TABLES
from routesel.text import listing, nearest, slug, suggest

_REQUIRED = ("machines", "parts", "routings", "orders")
_PAUSE_SECONDS = 0.2
_LASTING = (errno.ENOENT, errno.EACCES, errno.EPERM, errno.ENOTDIR, errno.ENAMETOOLONG, errno.ELOOP)


@dataclass
class SourceSnapshot:
    """A source's raw tables. `unread` names those that are missing or unreadable, as `findings` reports.

    `checksum` is that of the rows that came from databases, of all periods.
    """

    findings: Findings = field(default_factory=Findings)
    raws: dict[str, RawTable] = field(default_factory=dict)
    unread: set[str] = field(default_factory=set)
    checksum: int = 0


def take_snapshot(
    settings: SourceSettings,
    period: str | None,
    tables: Collection[str] = TABLES,
    whole: Collection[str] = (),
) -> SourceSnapshot:
    """Read some or all tables, waiting for a program that is writing them.

    Of the tables in `whole`, every period's rows are read.
    """
    deadline = time.monotonic() + settings.lock_wait_seconds
    while True:
        try:
            with Locations(settings) as locations:
                return _Reader(settings, period, locations).read_all(tables, whole)
        except BusyError as busy:
            if time.monotonic() >= deadline:
                raise TransientError(
                    f"{busy}, still after {settings.lock_wait_seconds:g} s. Try again when it has finished, "
                    "or raise lock_wait_seconds under [source] in routesel.toml."
                ) from None
        except OSError as error:
            if error.errno not in _LASTING:
                raise TransientError(f"The source could not be read: {error}.") from error
            message = (
                f"{error.filename} cannot be read: {error.strerror}. Check its name and who may read it."
            )
            raise InputError(message) from None
        time.sleep(_PAUSE_SECONDS)


class _Reader:
    def __init__(self, settings: SourceSettings, period: str | None, locations: Locations) -> None:
        self.settings, self.period, self.locations = settings, period, locations
        self.result = SourceSnapshot()
        self.damaged = False
        # The tables that lie at the source's own place, with their names there.
        self._found: dict[str, str] = {}
        self._places: dict[str, tuple[Location, str]] = {}
        self._absent: list[str] = []
        self._queried: dict[str, Location] = {}

    def read_all(self, tables: Collection[str], whole: Collection[str]) -> SourceSnapshot:
        source = self.settings.place()
        try:
            if source is not None:
                self.locations.open_source(source)
            # Whether availability is required depends on shifts, so it comes last.
            for table in sorted(tables, key=lambda table: table == "availability"):
                try:
                    if raw := self._read(table, None) if table in whole else self._read_needed_rows(table):
                        self.result.raws[table] = raw
                except UnreadableError as error:
                    self._report(table, [table], error)
                except MemoryError:
                    message = "it does not fit in memory. Leave out old or unused rows, or very long text."
                    self._report(table, [table], UnreadableError(table, message))
            if len(tables) == len(TABLES):
                self._look_at_unread_columns()
            if source is not None and len(tables) == len(TABLES):
                place = self.locations.open(source)
                self._leave_out_taken_tables(place)
                missed = missed_tables(self.result.raws, self.settings)
                shop = ShopNames(self.result.raws, self.settings)
                warn_of_unread_tables(
                    place, self.settings, self._found, self._absent, missed, shop, self.result.findings
                )
        except UnreadableError as error:
            self._report("source", tables, error)
        except FileNotFoundError:
            self.locations.check_unchanged()
            raise
        if self.damaged and self.locations.is_fresh():
            time.sleep(_PAUSE_SECONDS)  # to see whether it is still growing
        self.locations.check_unchanged()
        self.result.checksum = sum(database.checksum for database in self.locations.databases.values())
        return self.result

    def _look_at_unread_columns(self) -> None:
        raws = self.result.raws
        skipped = SkippedColumns(raws, self.settings)
        for table in (x for x in self._places if x in raws):
            skipped.look_at(table, *self._places[table])
        skipped.look_behind(self._queried, self._found.values(), self.result.findings)
        raws.update({table: replace(raws[table], sample=each) for table, each in skipped.samples.items()})

    def _leave_out_taken_tables(self, place: Location) -> None:
        """Forget a table such as `materials` that is not laid out as ours, and is read as the parts."""
        for table in (x for x in ADDED_TABLES if x in self._found and x not in self.settings.tables):
            raw, free = (
                self.result.raws.get(table),
                unread_names(place, self.settings, TABLES.keys() - {table}),
            )
            if raw and self._found[table] not in free and lacking_column(table, raw, self.settings):
                del self.result.raws[table], self._found[table]
                self.result.findings.withdraw(table)

    def _report(self, table: str, unread: Collection[str], error: UnreadableError) -> None:
        self.result.findings.fault(table, "unreadable", error.place, error.message)
        self.result.unread.update(unread)
        self.damaged |= error.damaged

    def _is_required(self, table: str) -> bool:
        own = self.settings.table(table)
        if table == "availability" and "shifts" not in {*self.result.raws, *self.result.unread}:
            return True
        is_described = bool(own.path or own.url or own.name or own.sql or own.columns)
        return table in _REQUIRED or (own.name != "" and is_described)

    def _read_needed_rows(self, table: str) -> RawTable | None:
        """The period's rows; but all orders where one comes after another, which may be of any period."""
        raw = self._read(table, self.period)
        if table == "orders" and raw and set(raw.periods) - {self.period}:
            found = match_columns(table, raw.data.column_names, self.settings.table(table).columns)
            if any(raw.data.column(place).null_count < len(raw.data) for place in found.get("after", ())):
                return self._read(table, None)
        return raw

    def _read(self, table: str, period: str | None) -> RawTable | None:
        source, own = self.settings, self.settings.table(table)
        request = TableRequest(
            table, settings_of(table, source), self.result.findings, period, self.locations.stamps
        )
        how = f"under [source.tables.{table}] in routesel.toml"
        if (path := source.place(table)) is None or own.name == "":
            if self._is_required(table):
                raise UnreadableError(table, f"this table is needed. Give the source, or set path {how}.")
            return None
        location = self.locations.open(path)
        if own.sql:
            result = run_query(location, own.sql, request, source.zone)
            self._queried[table] = location
            return result
        if isinstance(location, Database):
            names = _in_database(location, own.name or table)
        else:
            names = same_names(own.name or table, location.names)
        if not names and own.path and not own.name:
            if len(location.names) == 1:
                names = location.names
            elif own.path.is_dir() and all(
                Path(x).suffix.lower() in folder.PARQUET_SUFFIXES for x in location.names
            ):
                return folder.read_parts(own.path, request, self.locations.read_file)
        if len(names) > 1:
            raise UnreadableError(
                str(path), f"{listing(names)} could each be {table}. Keep one, or set name {how}."
            )
        if names:
            if not (own.path or own.url):
                self._found[table] = names[0]
            self._places[table] = location, names[0]
            return location.read(names[0], request)
        self._note_absence(table, path, location, how)
        return None

    def _note_absence(self, table: str, path: Place, location: Location, how: str) -> None:
        if not self._is_required(table):
            self._absent.append(table)
            return
        wanted = self.settings.table(table).name or table
        others = {stem(name): name for name in unread_names(location, self.settings)}
        near = next((other for other in others if slug(wanted) in slug(other)), None) or nearest(
            wanted, others
        )
        contents = f" It has {listing(location.names)}." if location.names else " It is empty."
        hint = suggest(others[near]) if near else contents
        message = f"there is no {location.noun} named {wanted!r}.{hint} Add it, or set name {how}."
        self.result.findings.fault(table, "missing table", str(path), message)
        self.result.unread.add(table)


def _in_database(database: Database, wanted: str) -> list[str]:
    """Another schema may be an archive or another company's, so a table there must be named with it."""
    if "." not in wanted:
        return same_names(wanted, database.default_names)
    return [wanted] if database.columns(wanted) else [x for x in database.names if slug(x) == slug(wanted)]


def run_query(location: Location, sql: str, request: TableRequest, zone: ZoneInfo) -> RawTable:
    """A database runs a query itself. Over files, DuckDB does."""
    origin = f"the query for {request.table}" if request.table else "a query"
    if isinstance(location, Database):
        return location.query(sql, origin, request)
    from connectors.sources.formats.duckdb_file import DuckDBFile

    if isinstance(location, DuckDBFile):
        return location.query(sql, origin, request, {})
    with closing(DuckDBFile(zone)) as database:
        inputs: dict[str, RawTable] = {}
        for wanted in database.tables_in(sql, origin):
            if len(names := same_names(wanted, location.names)) > 1:
                raise UnreadableError(origin, f"{listing(names)} could each be {wanted!r}. Keep one.")
            if names:
                inputs[wanted] = location.read(names[0], replace(request, table=None))
        return database.query(sql, origin, request, inputs)
