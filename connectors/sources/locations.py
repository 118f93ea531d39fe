"""The locations that hold tables by name: folders, workbooks, DuckDB files and databases."""

import time
from collections.abc import Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, Protocol

from connectors.sources.database_url import DatabaseUrl
from connectors.sources.databases.database import Database
from connectors.sources.formats import delimited, folder
from connectors.sources.formats.listings import is_web_page
from connectors.sources.formats.workbook import Workbook
from connectors.sources.settings import Place, SourceSettings
from connectors.sources.table_request import BusyError, Stamp, TableRequest, UnreadableError, stamp
from routesel.tables.parse.raw import RawTable
from routesel.tables.schema import TABLES
from routesel.text import did_you_mean, listing, slug

_KINDS = "A source is a DuckDB file, a workbook, a folder of CSV or Parquet files, or a database's URL."


class Location(Protocol):
    """Something that holds tables. `noun` is what it calls one."""

    path: Path
    noun: str
    names: list[str]

    def read(self, name: str, request: TableRequest) -> RawTable: ...
    def first_rows(self, name: str) -> list[list[str]]: ...


def stem(name: str) -> str:
    """A table's name without a file's suffix."""
    before, dot, suffix = name.rpartition(".")
    return before if dot and f".{suffix.lower()}" in folder.SUFFIXES else name


def same_names(wanted: str, names: Sequence[str]) -> list[str]:
    """The names that are `wanted`; else in any case or spacing; else in the singular, plural or a schema."""
    key = slug(wanted)
    return (
        [name for name in names if wanted in (name, stem(name))]
        or [name for name in names if key in (slug(name), slug(stem(name)))]
        or [
            name
            for name in names
            if slug(stem(name).split(".")[-1]).removesuffix("s") == key.removesuffix("s")
        ]
    )


def _format(path: Path) -> Literal["duckdb", "parquet", "workbook", "text"]:
    """A file's format, by its first bytes: an ERP's "xls" is often text."""
    if not path.is_file():
        raise UnreadableError(path.name, "it is not a file." if path.exists() else "it leads to no file.")
    with path.open("rb") as file:
        start = file.read(16)
    if start[8:12] == b"DUCK" and not start[:12].isalpha():
        return "duckdb"
    if start.startswith(b"PAR1\x15") or path.suffix.lower() in folder.PARQUET_SUFFIXES:
        return "parquet"
    return "workbook" if start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")) else "text"


def _table_files(path: Path) -> list[str]:
    """What may be a table. A `transport.csv.gz` is listed too, so that the user hears that it is not read."""
    return [
        entry.name
        for entry in folder.entries(path)
        if entry.suffix.lower() in folder.SUFFIXES
        or entry.is_dir()
        or slug(entry.name.split(".")[0]) in TABLES
    ]


@dataclass
class _Folder:
    path: Path
    names: list[str]
    locations: "Locations"
    noun: str = "file"

    def read(self, name: str, request: TableRequest) -> RawTable:
        if (path := self.path / name).is_dir():
            return folder.read_parts(path, request, self.locations.read_file)
        return self.locations.read_file(path, name, request)

    def first_rows(self, name: str) -> list[list[str]]:
        """Of a text or Parquet file. A workbook would need a process of its own."""
        if not (path := self.path / name).is_file() or (kind := _format(path)) not in ("text", "parquet"):
            return []
        if kind == "text":
            return delimited.first_rows(path)
        from connectors.sources.formats import parquet

        return parquet.first_rows(path)


class Locations(ExitStack):
    """Opens each location once, closes them all, and tells whether one changed while it was read."""

    def __init__(self, settings: SourceSettings | None = None) -> None:
        super().__init__()
        self.settings = settings or SourceSettings()
        self.databases: dict[DatabaseUrl, Database] = {}
        self._refusals: dict[DatabaseUrl, UnreadableError] = {}
        self.stamps: dict[Path, Stamp] = {}
        self._open: dict[Path, Location] = {}

    def open_source(self, path: Place) -> None:
        """Open a whole source, which a single table's file cannot be."""
        if isinstance(path, Path) and path.is_file() and _format(path) in ("text", "parquet"):
            self.stamps[path] = stamp(path)
            if path.suffix.lower() in folder.TEXT_SUFFIXES + folder.PARQUET_SUFFIXES:
                raise UnreadableError(
                    str(path), f"it holds one table. Give the folder that it is in. {_KINDS}"
                )
            with path.open("rb") as file:
                start = file.read(4096)
            if is_web_page(start):
                way_out = "Open it in a spreadsheet, and save it as xlsx with a sheet for each table."
                raise UnreadableError(str(path), f"it is an HTML or XML page, and no workbook. {way_out}")
            if start.startswith(b"SQLite format 3"):
                way_out = f"To read it as SQLite, give it as sqlite:///{path.as_posix()}"
                raise UnreadableError(str(path), f"it is no DuckDB file or workbook. {way_out}")
            cause = "no DuckDB file or workbook" if path.stat().st_size else "empty"
            raise UnreadableError(str(path), f"it is {cause}. {_KINDS}", damaged=True)
        self.open(path)

    def open(self, path: Place) -> Location:
        """The location at a path. A single table's file or partitions count as a folder with only that."""
        if isinstance(path, DatabaseUrl):
            return self._connect(path)
        if path in self._open:
            return self._open[path]
        _check_exists(path)
        location: Location
        if path.is_dir() and not folder.is_one_table(path):
            location = _Folder(path, _table_files(path), self)
        elif path.is_dir() or (kind := _format(path)) in ("text", "parquet"):
            location = _Folder(path.parent, [path.name], self)
        elif kind == "workbook":
            self.stamps.setdefault(path, stamp(path))
            location = self.enter_context(closing(Workbook(path)))
        else:
            from connectors.sources.formats.duckdb_file import DuckDBFile

            self.stamps.setdefault(path, stamp(path))
            location = self.enter_context(closing(DuckDBFile(self.settings.zone, path)))
        self._open[path] = location
        return location

    def _connect(self, url: DatabaseUrl) -> Database:
        """A refused login is not tried again for the next table, since servers lock accounts for that."""
        if url in self._refusals:
            raise self._refusals[url]
        if url not in self.databases:
            try:
                database = Database(self.settings.with_saved_password(url), self.settings)
                self.databases[url] = self.enter_context(closing(database))
            except UnreadableError as error:
                self._refusals[url] = error
                raise
        return self.databases[url]

    def read_file(self, path: Path, origin: str, request: TableRequest) -> RawTable:
        """A file that holds one table."""
        request.watch(path)
        if (kind := _format(path)) == "text":
            return delimited.read_text(path, origin, request)
        if kind == "parquet":
            from connectors.sources.formats.parquet import read_parquet

            return read_parquet(path, origin, request)
        book = self.open(path)
        names = book.names if len(book.names) == 1 else same_names(request.table or path.stem, book.names)
        if not names and isinstance(book, Workbook):
            names = [name for name in book.names if book.visible[name] and book.first_rows(name)]
        if len(names) != 1:
            how = f"Set path and name under [source.tables.{request.table or 'NAME'}] in routesel.toml."
            raise UnreadableError(origin, f"which {book.noun} is meant, of {listing(book.names)}? {how}")
        return book.read(names[0], request)

    def is_fresh(self) -> bool:
        """Whether a file was written within the last second."""
        return any(state and time.time_ns() - state[2] < 1e9 for state in self.stamps.values())

    def check_unchanged(self) -> None:
        """Raise `BusyError` if a file has changed since it was opened, or a folder has other files now."""
        for database in self.databases.values():
            database.check_unchanged()
        changed = [path for path, before in self.stamps.items() if stamp(path) != before]
        changed += [
            path
            for path, location in self._open.items()
            if path == location.path
            and isinstance(location, _Folder)
            and _table_files(path) != location.names
        ]
        if changed:
            raise BusyError(f"{changed[0]} is being written by another program")


def _check_exists(path: Path) -> None:
    try:
        if path.exists():
            return
        others = (other.name for other in path.parent.iterdir()) if path.parent.is_dir() else ()
        hint = did_you_mean(path.name, others)
    except (OSError, ValueError) as error:
        raise UnreadableError(
            str(path), f"it cannot be opened: {getattr(error, 'strerror', error)}."
        ) from None
    raise UnreadableError(str(path), f"there is no such file or folder.{hint or f' {_KINDS}'}")
