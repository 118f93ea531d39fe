"""The tables of a plant's export or database, and queries over them."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from functools import partial
from itertools import count
from pathlib import Path

from connectors.sources.formats import folder
from connectors.sources.formats.duckdb_file import DuckDBFile
from connectors.sources.locations import Location, Locations, stem
from connectors.sources.mapping.dialect import Dialect
from connectors.sources.mapping.sheet import Sheet
from connectors.sources.settings import SourceSettings, SourceTable
from connectors.sources.table_request import BusyError, TableRequest, UnreadableError
from routesel import InputError
from routesel.tables.findings import Findings
from routesel.tables.parse.raw import RawTable
from routesel.text import slug

QUERY_ORIGIN = "the guessed query"


@dataclass
class Export:
    """`run` gives the rows of a query over some sheets, and `problems` say why others could not be read.

    `names` has all tables that the source's reader will see, also those that we do not look at.
    """

    sheets: list[Sheet]
    names: list[str]
    run: Callable[[str, Sequence[Sheet]], RawTable]
    dialect: Dialect = field(default_factory=Dialect)
    problems: list[str] = field(default_factory=list)
    _derived: list[str] = field(default_factory=list)

    def derive(
        self,
        name: str,
        select: str,
        inputs: Sequence[Sheet],
        why: str,
        meanings: Mapping[str, str] | None = None,
    ) -> Sheet:
        """The result of a SELECT over other sheets, as a sheet. `name` is its name in later queries."""
        taken = {slug(stem(each)) for each in (*self.names, *self._derived)}
        name = next(x for n in count(1) if slug(x := name + f"_{n}" * (n > 1)) not in taken)
        self._derived.append(name)
        sheet = Sheet(name, name, [], lambda: rows, select, tuple(inputs), why, meanings or {})
        rows = self.run(sheet.sql, [each for each in sheet.lineage if not each.select])
        sheet.header = [header.strip() for header in rows.data.column_names]
        return sheet

    def with_column(
        self, sheet: Sheet, name: str, value: str, meaning: str, why: str = ""
    ) -> tuple[Sheet, str]:
        """A sheet with one more column, and that column's header."""
        header, quoted = sheet.free_name(name), self.dialect.quoted
        added, meanings = {header: value}, {header: meaning}
        if sheet.added and not any(quoted(each) in value for each in sheet.added):  # One SELECT can add both.
            added, meanings = {**sheet.added, **added}, {**sheet.meanings, **meanings}
            why, sheet = "; ".join(filter(None, (sheet.why, why))), sheet.inputs[0]
        columns = "".join(f",\n  {each} AS {quoted(new)}" for new, each in added.items())
        result = self.derive(
            f"with_{slug(name)}", f"SELECT *{columns}\nFROM {sheet.reference}", [sheet], why, meanings
        )
        result.added = added
        return result, header

    @contextmanager
    def trying(self, table: str) -> Iterator[None]:
        """A query that fails on an optional table is noted, and the rest of the mapping stands."""
        try:
            yield
        except (UnreadableError, InputError) as error:
            self.problems.append(f"It was tried as {table}: {error}")

    def all_values(self, sheet: Sheet, header: str) -> list[str]:
        """A column's values, with "" for blanks. Of a database, the sheet itself has only the first rows."""
        select = f"SELECT DISTINCT {self.dialect.quoted(header)} FROM {sheet.reference}"
        cells = self.derive("all_values", select, [sheet], "").cells(header)
        return sorted({cell or "" for cell in cells}, key=lambda cell: (not cell, cell))


def is_one_table(path: Path) -> bool:
    """Whether a path is a single file of rows, whose folder is then the source."""
    return path.is_file() and path.suffix.lower() in folder.TEXT_SUFFIXES + folder.PARQUET_SUFFIXES


@contextmanager
def open_files(path: Path, source: SourceSettings) -> Iterator[Export]:
    """A workbook, a DuckDB file, a folder of files, or one such file."""
    try:
        with Locations(source) as locations:
            if not is_one_table(path):
                locations.open_source(path)
            location = locations.open(path)
            names = locations.open(path.parent).names if is_one_table(path) else location.names
            database = (
                location
                if isinstance(location, DuckDBFile)
                else locations.enter_context(closing(DuckDBFile(source.zone)))
            )
            export = Export([], names, partial(_run, database, database is location))
            for name in location.names:
                try:
                    export.sheets.append(_sheet(location, name, export))
                except UnreadableError as error:
                    export.problems.append(str(error))
            yield export
    except (UnreadableError, BusyError) as error:
        raise InputError(str(error)) from None


def any_column() -> TableRequest:
    return TableRequest(None, SourceTable(), Findings())


def _sheet(location: Location, name: str, export: Export) -> Sheet:
    raw, quoted = location.read(name, any_column()), export.dialect.quoted
    parts = name.split(".", 1) if isinstance(location, DuckDBFile) else [stem(name)]
    header = [header.strip() for header in raw.data.column_names]
    sheet = Sheet(stem(name), ".".join(map(quoted, parts)), header, lambda: raw)
    if len({each.casefold() for each in header}) < len(header):
        select = f"SELECT * FROM {sheet.reference}"
        return export.derive("numbered_headers", select, [sheet], "headers that repeat are numbered")
    return sheet


def _run(database: DuckDBFile, has_tables: bool, sql: str, inputs: Sequence[Sheet]) -> RawTable:
    files = {} if has_tables else {sheet.name: sheet.raw for sheet in inputs}
    return database.query(sql, QUERY_ORIGIN, any_column(), files)
