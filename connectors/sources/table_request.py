"""What is wanted of a table, and the parts of reading it that all formats share."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pyarrow as pa

from connectors.sources.settings import SourceSettings, SourceTable
from routesel.tables import limits
from routesel.tables.findings import Findings
from routesel.tables.parse.cells import period_rows
from routesel.tables.parse.header import match_columns, missing_columns
from routesel.tables.parse.identifiers import read_names
from routesel.tables.parse.matrices import may_be_matrix
from routesel.tables.parse.raw import RawTable, column_of, split
from routesel.tables.parse.telling_columns import telling_columns
from routesel.tables.parse.units import is_unit_column
from routesel.tables.read.unread_columns import compared_columns
from routesel.tables.schema import BY_PERIOD, TABLES
from routesel.tables.settings import UnitColumn
from routesel.text import slug

MEGABYTE = 2**20
FILE_BYTES = 500 * MEGABYTE
"""The most that a text file or an unpacked workbook may hold."""

TABLE_BYTES = 1024 * MEGABYTE
"""The most that a table's needed cells may take in memory."""

TITLE_ROWS = 100
BATCH_ROWS = 65_536

Stamp = tuple[int, int, int] | None


class UnreadableError(Exception):
    """A table cannot be read at all. `damaged` means that its file may only be half written."""

    def __init__(self, place: str, message: str, damaged: bool = False) -> None:
        super().__init__(f"{place}: {message}")
        self.place, self.message, self.damaged = place, message, damaged


class BusyError(Exception):
    """Another program is writing the source."""


def stamp(path: Path) -> Stamp:
    """What changes when a file does."""
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_ino, status.st_size, status.st_mtime_ns


def settings_of(table: str, source: SourceSettings) -> SourceTable:
    """A table's settings, with the source's way of writing values where it has none of its own."""
    own = source.table(table)
    shared = {key: getattr(own, key) or getattr(source, key) for key in ("encoding", "delimiter", "decimal")}
    return own.model_copy(update=shared)


@dataclass(frozen=True)
class TableRequest:
    """One table to read. With no `table` it is for a query, which may use any column.

    `stamps` collects the files that were read, to tell afterwards whether one changed meanwhile. `given`
    names the columns that a file need not have, since its folder's name holds them.
    """

    table: str | None
    settings: SourceTable
    findings: Findings
    period: str | None = None
    stamps: dict[Path, Stamp] = field(default_factory=dict)
    given: tuple[str, ...] = ()

    def watch(self, path: Path) -> None:
        """Note a file's state before it is read."""
        self.stamps.setdefault(path, stamp(path))

    def matched(self, header: Sequence[str]) -> dict[str, list[int]]:
        """The positions of our columns in a header."""
        return match_columns(self.table, header, self.settings.columns) if self.table else {}

    def wanted(self, header: Sequence[str]) -> list[int]:
        """The positions of the columns to read."""
        if self.table is None:
            return [place for place, name in enumerate(header) if name.strip()]
        if may_be_matrix(self.table, [*header, *self.given], self.settings.columns):
            return list(range(len(header)))
        wanted = {place for places in self.matched(header).values() for place in places}
        if any(spec.kind == "minutes" for spec in TABLES[self.table].values()):
            stated = {slug(x.column) for x in self.settings.units.values() if isinstance(x, UnitColumn)}
            wanted.update(place for place, x in enumerate(header) if is_unit_column(x) or slug(x) in stated)
        wanted.update(telling_columns(self.table, header, self.settings))
        if self.table == "routings":
            wanted.update(compared_columns(header, self.settings.columns))
        return sorted(wanted)

    def missing(self, header: Sequence[str]) -> list[str]:
        """Our columns that a header must have and has not."""
        found = self.matched([*header, *self.given])
        return missing_columns(self.table, found, self.settings.columns) if self.table else []

    def no_rows(self) -> pa.Table:
        """The table with its columns and no rows."""
        names = (self.settings.columns.get(name, name) for name in TABLES.get(self.table or "", ()))
        return pa.table({name: pa.nulls(0) for name in names if name})

    def period_column(self, header: Sequence[str]) -> int | None:
        """The position of the column by which rows of other periods can be left out."""
        if self.period is None or self.table not in BY_PERIOD:
            return None
        return self.matched(header).get("period", [None])[0]

    def header_row(self, rows: Sequence[Sequence[str]]) -> tuple[int, int]:
        """Which of the first rows is the header, below any title, and how many cells speak for it."""
        if self.table is None:
            return _first_full_row(rows)
        best = next((place for place, row in enumerate(rows) if any(map(str.strip, row))), 0), 0
        for place, row in enumerate(rows):
            if (count := len(self.matched(row))) > best[1]:
                best = place, count
            if not self.missing(row):
                return place, count
        return (_first_full_row(rows)[0], 0) if self.table == "transport" and not best[1] else best


def _first_full_row(rows: Sequence[Sequence[str]]) -> tuple[int, int]:
    """A title fills a cell or two, and no header has fewer names than half of the fullest row."""
    counts = [sum(bool(cell.strip()) for cell in row) for row in rows]
    first = next((place for place, count in enumerate(counts) if 2 * count > max(counts)), 0)
    return first, counts[first] if counts else 0


def check_width(origin: str, header: Sequence[str]) -> None:
    if sum(map(bool, header)) > limits.COLUMNS:
        raise UnreadableError(
            origin, f"it has over {limits.COLUMNS:,} columns, the limit. Leave out unused ones."
        )


def check_size(origin: str, rows: int, size: int = 0) -> None:
    """Refuse a table past the limits, before the rest of it is read."""
    if rows > limits.ROWS:
        raise UnreadableError(
            origin, f"it has over {limits.ROWS:,} rows, the limit. Leave out old or unused rows."
        )
    if size > TABLE_BYTES:
        raise UnreadableError(
            origin, f"its cells take over {TABLE_BYTES // MEGABYTE:,} MB, the limit. Look for very long text."
        )


def collect(
    batches: Iterable[pa.RecordBatch],
    schema: pa.Schema,
    origin: str,
    header: Sequence[str],
    request: TableRequest,
) -> RawTable:
    """A stream's rows, less those of other periods, so that years of history take no memory."""
    column = request.period_column(schema.names)
    kept, numbers = [], [np.zeros(0, np.intp)]
    periods: dict[str, None] = {}
    seen = rows = size = 0
    for batch in batches:
        number = seen + 1 + np.arange(len(batch))
        seen += len(batch)
        if column is not None and request.period is not None:
            names, _ = read_names(split(pa.chunked_array([batch.column(column)])), len(batch))
            periods |= dict.fromkeys(names.distinct())
            keep = period_rows(names, request.period)
            batch, number = batch.filter(keep), number[keep]
        if len(batch):
            rows, size = rows + len(batch), size + batch.nbytes
            check_size(origin, rows, size)
            kept.append(batch)
            numbers.append(number)
    is_uniform = all(batch.schema == schema for batch in kept)
    data = pa.Table.from_batches(kept, schema) if is_uniform else _joined(kept)
    return RawTable(data, origin, np.concatenate(numbers), header=header, periods=list(periods))


def _joined(batches: list[pa.RecordBatch]) -> pa.Table:
    """A database's values tell their own types, so a column's may differ from batch to batch."""
    columns = []
    for chunks in zip(*(batch.columns for batch in batches), strict=True):
        kinds = {chunk.type for chunk in chunks} - {pa.null()} or {pa.null()}
        if len(kinds) == 1:
            (kind,) = kinds
            columns.append(pa.chunked_array(x if x.type == kind else pa.nulls(len(x), kind) for x in chunks))
        else:
            columns.append(column_of([cell for chunk in chunks for cell in chunk.to_pylist()]))
    return pa.table(columns, batches[0].schema.names)
