"""Tell that a source may have changed, without opening it."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from connectors.sources.formats import folder
from connectors.sources.settings import SourceSettings
from connectors.sources.table_request import Stamp, stamp

_DEPTH = 8


def source_stamps(source: SourceSettings) -> dict[Path, Stamp]:
    """The size and the time of each file that may hold one of its tables."""
    places = {source.path, *(table.path for table in source.tables.values())}
    return {path: stamp(path) for place in places if place for path in _files(place, _DEPTH)}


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
