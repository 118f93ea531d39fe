"""The tables of an export, with enough of their values to tell how they join."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from connectors.sources.locations import Locations, stem
from connectors.sources.mapping.vocabulary import rank
from connectors.sources.settings import SourceTable
from connectors.sources.table_request import BusyError, TableRequest, UnreadableError
from routesel import InputError
from routesel.tables.findings import Findings
from routesel.tables.parse.identifiers import read_names
from routesel.tables.parse.raw import RawTable, split


@dataclass(eq=False)
class Sheet:
    """One table, sheet or file."""

    name: str
    raw: RawTable

    @cached_property
    def header(self) -> list[str]:
        return [name.strip() for name in self.raw.data.column_names]

    def cells(self, header: str) -> list[str | None]:
        column = self.raw.data.column(self.header.index(header))
        return list(read_names(split(column), len(column))[0].to_arrow().to_pylist())

    def values(self, header: str) -> set[str]:
        return set(filter(None, self.cells(header)))

    def named(self, words: list[str]) -> list[str]:
        """The headers that are among these names, the likeliest first."""
        ranks = {header: place for header in self.header if (place := rank(header, words)) is not None}
        return sorted(ranks, key=ranks.__getitem__)

    def holding(self, values: set[str], among: Iterable[str]) -> str | None:
        """The first of some columns that holds the most of these values, if that is over half of them."""
        shared = {header: len(values & self.values(header)) for header in among}
        best = max(shared, key=shared.__getitem__, default=None)
        return best if best and 2 * shared[best] > len(values) else None


def read_export(path: Path) -> tuple[list[Sheet], list[str]]:
    """Its tables, and why any others could not be read."""
    sheets, problems = [], []
    request = TableRequest(None, SourceTable(), Findings())
    try:
        with Locations() as locations:
            locations.open_source(path)
            location = locations.open(path)
            for name in location.names:
                try:
                    sheets.append(Sheet(stem(name), location.read(name, request)))
                except UnreadableError as error:
                    problems.append(str(error))
    except (UnreadableError, BusyError) as error:
        raise InputError(str(error)) from None
    return sheets, problems
