"""Finds each table where the settings say, and reads them all as they stood at one moment."""

import time
from collections.abc import Collection
from contextlib import ExitStack, closing
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal, Protocol

from connectors.errors import TransientError
from connectors.sources import folder
from connectors.sources.request import BusyError, Request, Stamp, UnreadableError, stamp
from connectors.sources.settings import SourceSettings
from connectors.sources.text import read_text
from connectors.sources.workbook import Workbook
from routesel import InputError
from routesel.tables.findings import Findings, listing
from routesel.tables.layout import TABLES, did_you_mean, nearest, slug
from routesel.tables.raw import RawTable

_REQUIRED = ("machines", "parts", "routings", "orders")
_PAUSE_SECONDS = 0.2
_KINDS = "A source is a DuckDB file, a workbook, or a folder of CSV or Parquet files."


class _Place(Protocol):
    """Something that holds tables by name."""

    path: Path
    noun: str
    names: list[str]

    def read(self, name: str, request: Request) -> RawTable: ...


@dataclass
class Gathered:
    """A source's raw tables. `unread` names those that are missing or unreadable, as `findings` reports."""

    findings: Findings = field(default_factory=Findings)
    raws: dict[str, RawTable] = field(default_factory=dict)
    unread: set[str] = field(default_factory=set)


def gather(settings: SourceSettings, period: str | None, tables: Collection[str] = TABLES) -> Gathered:
    """Read some or all tables, waiting for a program that is writing them."""
    deadline = time.monotonic() + settings.lock_wait_seconds
    while True:
        try:
            with ExitStack() as stack:
                return _Reader(settings, period, stack).read_all(tables)
        except BusyError as busy:
            if time.monotonic() >= deadline:
                raise TransientError(
                    f"{busy}, still after {settings.lock_wait_seconds:g} s. Try again when it has finished, "
                    "or raise lock_wait_seconds under [source] in routesel.toml."
                ) from None
        except (FileNotFoundError, PermissionError, NotADirectoryError) as error:
            raise InputError(
                f"{error.filename} cannot be read: {error.strerror}. Check its name and who may read it."
            ) from None
        except OSError as error:
            raise TransientError(f"The source could not be read: {error}.") from error
        time.sleep(_PAUSE_SECONDS)


def _format(path: Path) -> Literal["duckdb", "parquet", "workbook", "text"]:
    """A file's format, by its first bytes: an ERP's "xls" is often text."""
    if not path.is_file():
        raise UnreadableError(
            path.name, "it is not a file." if path.exists() else "it links to a file that is gone."
        )
    with path.open("rb") as file:
        start = file.read(16)
    if start[8:12] == b"DUCK":
        return "duckdb"
    if (start.startswith(b"PAR1") and not start[4:5].isalnum()) or path.suffix.lower() in (".parquet", ".pq"):
        return "parquet"
    return "workbook" if start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")) else "text"


def _stem(name: str) -> str:
    stem, dot, suffix = name.rpartition(".")
    return stem if dot and f".{suffix.lower()}" in folder.SUFFIXES else name


def _same_names(wanted: str, names: list[str]) -> list[str]:
    """The names that are `wanted` in any case or spacing; else in the singular, plural or a schema."""
    key = slug(wanted)
    return (
        [name for name in names if name == wanted and _stem(name) != name]
        or [name for name in names if key in (slug(_stem(name)), slug(name))]
        or [
            name
            for name in names
            if slug(_stem(name).rpartition(".")[2]).removesuffix("s") == key.removesuffix("s")
        ]
    )


@dataclass
class _Folder:
    path: Path
    names: list[str]
    reader: "_Reader"
    noun: str = "file"

    def read(self, name: str, request: Request) -> RawTable:
        path = self.path / name
        if path.is_dir():
            return folder.read_parts(path, request, self.reader.read_file)
        return self.reader.read_file(path, name, request)


class _Reader:
    def __init__(self, settings: SourceSettings, period: str | None, stack: ExitStack) -> None:
        self.settings, self.period, self.stack = settings, period, stack
        self.result = Gathered()
        self.stamps: dict[Path, Stamp] = {}
        self.places: dict[Path, _Place] = {}

    def read_all(self, tables: Collection[str]) -> Gathered:
        result, damaged = self.result, False
        try:
            if self.settings.path is not None:
                self._check_source(self.settings.path)
            # Whether availability is required depends on shifts.
            for table in sorted(tables, key=lambda table: table == "availability"):
                try:
                    if raw := self._read(table):
                        result.raws[table] = raw
                except UnreadableError as error:
                    result.findings.fault(table, "unreadable table", error.place, error.message)
                    result.unread.add(table)
                    damaged |= error.damaged
        except UnreadableError as error:
            result.findings.fault("source", "unreadable source", error.place, error.message)
            result.unread.update(tables)
            damaged = error.damaged
        except FileNotFoundError:
            self._check_unchanged()
            raise
        if damaged and any(state and time.time_ns() - state[2] < 1e9 for state in self.stamps.values()):
            time.sleep(_PAUSE_SECONDS)
        self._check_unchanged()
        return result

    def _check_unchanged(self) -> None:
        for path, before in self.stamps.items():
            if stamp(path) != before:
                raise BusyError(f"{path} is being written by another program")

    def _check_source(self, path: Path) -> None:
        _check_exists(path)
        if path.is_file():
            self.stamps[path] = stamp(path)
            if _format(path) in ("text", "parquet"):
                hint = " Give the folder that it is in." if path.suffix.lower() in folder.SUFFIXES[:5] else ""
                raise UnreadableError(
                    str(path), f"it is no DuckDB file or workbook. {_KINDS}{hint}", damaged=not hint
                )
        self._open(path)

    def _open(self, path: Path) -> _Place:
        if path not in self.places:
            place: _Place
            if path.is_dir() and not folder.is_one_table(path):
                entries = folder.entries(path)
                place = _Folder(
                    path, [x.name for x in entries if x.suffix.lower() in folder.SUFFIXES or x.is_dir()], self
                )
            elif path.is_dir() or _format(path) in ("text", "parquet"):
                place = _Folder(path.parent, [path.name], self)
            elif _format(path) == "workbook":
                self.stamps.setdefault(path, stamp(path))
                place = self.stack.enter_context(closing(Workbook(path)))
            else:
                from connectors.sources.database import Database

                place = self.stack.enter_context(closing(Database(path)))
            self.places[path] = place
        return self.places[path]

    def read_file(self, path: Path, origin: str, request: Request) -> RawTable:
        """A file that holds one table."""
        request.watch(path)
        if (kind := _format(path)) == "text":
            return read_text(path, origin, request)
        if kind == "parquet":
            from connectors.sources.parquet import read_parquet

            return read_parquet(path, origin, request)
        book = self._open(path)
        names = book.names if len(book.names) == 1 else _same_names(request.table or path.stem, book.names)
        if len(names) != 1:
            how = f"Set path and name under [source.tables.{request.table or 'NAME'}] in routesel.toml."
            raise UnreadableError(origin, f"which {book.noun} is meant, of {listing(book.names)}? {how}")
        return book.read(names[0], request)

    def _read(self, table: str) -> RawTable | None:
        settings, own = self.settings, self.settings.table(table)
        shared = {
            key: getattr(own, key) or getattr(settings, key) for key in ("encoding", "delimiter", "decimal")
        }
        request = Request(
            table, own.model_copy(update=shared), self.result.findings, self.period, self.stamps
        )
        has_shifts = "shifts" in self.result.raws or "shifts" in self.result.unread
        required = table in _REQUIRED or (table == "availability" and not has_shifts)
        required |= own.name != "" and bool(own.path or own.name or own.sql or own.columns or own.units)
        how = f"under [source.tables.{table}] in routesel.toml"
        if (path := own.path or settings.path) is None or own.name == "":
            if required:
                raise UnreadableError(
                    table, f"this table is needed. Give the source, or set path and name {how}."
                )
            return None
        _check_exists(path)
        place = self._open(path)
        if own.sql:
            return self._query(place, own.sql, request)
        names = _same_names(own.name or table, place.names)
        if not names and own.path and not own.name:
            if len(place.names) == 1:
                names = place.names
            elif path.is_dir() and all(
                Path(name).suffix.lower() in (".parquet", ".pq") for name in place.names
            ):
                return folder.read_parts(path, request, self.read_file)
        if len(names) > 1:
            raise UnreadableError(
                str(path), f"{listing(names)} could each be {table}. Remove all but one, or set name {how}."
            )
        if names:
            return place.read(names[0], request)
        taken = {
            name for other in TABLES for name in _same_names(settings.table(other).name or other, place.names)
        }
        others = {_stem(name): name for name in place.names if name not in taken}
        wanted = own.name or table
        near = next((stem for stem in others if slug(wanted) in slug(stem)), None) or nearest(
            wanted, others, 0.6 if required else 0.75
        )
        if required:
            hint = f"Did you mean {others[near]!r}?" if near else f"It has {listing(place.names)}."
            message = (
                f"there is no {place.noun} named {wanted!r}. {hint} Add or rename it, or set name {how}."
            )
            self.result.findings.fault(table, "missing table", str(path), message)
            self.result.unread.add(table)
        elif near:
            self.result.findings.warn(
                f"The {place.noun} {others[near]!r} is not read. If it is {table}, set name {how}."
            )
        return None

    def _query(self, place: _Place, sql: str, request: Request) -> RawTable:
        from connectors.sources.database import Database

        origin = f"the query for {request.table}"
        if isinstance(place, Database):
            return place.query(sql, origin, request, {})
        with closing(Database()) as database:
            inputs: dict[str, RawTable] = {}
            for wanted in database.tables_in(sql, origin):
                if len(names := _same_names(wanted, place.names)) > 1:
                    raise UnreadableError(
                        origin, f"{listing(names)} could each be {wanted!r}. Remove all but one."
                    )
                if names:
                    inputs[wanted] = place.read(names[0], replace(request, table=None))
            return database.query(sql, origin, request, inputs)


def _check_exists(path: Path) -> None:
    try:
        if path.exists():
            return
        hint = (
            did_you_mean(path.name, (x.name for x in path.parent.iterdir())) if path.parent.is_dir() else ""
        )
    except (OSError, ValueError) as error:
        raise UnreadableError(
            str(path), f"it cannot be opened: {getattr(error, 'strerror', error)}."
        ) from None
    raise UnreadableError(str(path), f"there is no such file or folder.{hint or f' {_KINDS}'}")
