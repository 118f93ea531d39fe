"""Tell that a source may have changed. A file shows that without being opened, and a server does not."""

import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from connectors.sources.database_url import DatabaseUrl
from connectors.sources.formats import folder
from connectors.sources.settings import Place, SourceSettings
from connectors.sources.snapshot import take_snapshot
from connectors.sources.table_request import Stamp, stamp
from routesel.tables.schema import TABLES

_DEPTH = 8
_NO_PERIOD = ""


def source_stamps(source: SourceSettings) -> object:
    """What was read holds while this stays the same. With a database, it changes every `poll_seconds`."""
    polls = int(time.monotonic() / source.poll_seconds) if source.has_database else None
    return file_stamps(source), sqlite_stamps(source), polls


def file_stamps(source: SourceSettings) -> dict[Path, Stamp]:
    """The size and the time of each file that may hold one of its tables."""
    places = (place for place in _places(source) if isinstance(place, Path))
    return {path: stamp(path) for place in places for path in _files(place, _DEPTH)}


def sqlite_stamps(source: SourceSettings) -> dict[Path, Stamp]:
    """The same for SQLite databases. An empty log does not count, since a reader leaves one."""
    files = (place.file for place in _places(source) if isinstance(place, DatabaseUrl) and place.file)
    paths = (path for file in files for path in (file, Path(f"{file}-wal")))
    return {path: state for path in paths if (state := stamp(path)) and state[1]}


def database_checksum(source: SourceSettings) -> object:
    """What changes with the tables that lie in databases. It reads them, and may raise `TransientError`."""
    tables = [table for table in TABLES if isinstance(source.place(table), DatabaseUrl)]
    if not tables:
        return None
    found = take_snapshot(source, _NO_PERIOD, tables)
    return found.checksum, sorted(found.raws), sorted(found.unread)


def _places(source: SourceSettings) -> set[Place | None]:
    return {source.place(), *map(source.place, source.tables)}


def _files(place: Path, depth: int) -> Iterator[Path]:
    if not place.is_dir():
        yield from (place, Path(f"{place}.wal"))
        return
    with suppress(OSError):
        for path in folder.entries(place):
            if path.is_dir():
                yield from _files(path, depth - 1) if depth else ()
            elif path.suffix.lower() in folder.SUFFIXES:
                yield path
