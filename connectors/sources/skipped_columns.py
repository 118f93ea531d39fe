"""Columns that none of our tables takes and no query mentions, though they may change a plan.

Only the table after a query's first FROM counts. A joined table's columns are about something else.
"""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

import pyarrow as pa

from connectors.sources.locations import Location, same_names, stem
from connectors.sources.samples import first_rows, sample_of
from connectors.sources.settings import SourceSettings
from connectors.sources.table_request import UnreadableError, settings_of
from routesel.tables.findings import Findings
from routesel.tables.parse.header import match_columns
from routesel.tables.parse.matrices import may_be_matrix
from routesel.tables.parse.raw import RawTable
from routesel.tables.parse.telling_columns import meanings_of, unread_columns, warn_of_column
from routesel.text import slug

_NAME = r'(?:"[^"]+"|`[^`]+`|\[[^\]]+\]|\w+)'
_COMMENT = r"--[^\n]*|/\*.*?\*/"
_FIRST = ("orders", "routings")  # A sheet that also gives the parts or the machines is mainly one of these.


class SkippedColumns:
    """A sheet may serve several of our tables and queries. What one of them takes is not skipped."""

    def __init__(self, raws: Mapping[str, RawTable], settings: SourceSettings) -> None:
        self._raws, self._settings = raws, settings
        self._queries = {
            table: re.sub(_COMMENT, " ", sql, flags=re.DOTALL)
            for table in raws
            if (sql := settings.table(table).sql)
        }
        self.samples: dict[str, RawTable] = {}
        """For each table that was looked at, its `sample`. It is empty if no column is worth a look."""

    def look_at(self, table: str, location: Location, name: str) -> None:
        """One of our tables that is read, with no query, from the sheet `name`."""
        raw = self._raws[table]
        if not may_be_matrix(table, raw.header, self._settings.table(table).columns):
            sharing = [other for other, each in self._raws.items() if each.origin == raw.origin]
            taken = self._mentioned(name) | self._read_by(sharing)
            self._sample(table, location, name, [x for x in raw.header if slug(x) not in taken])

    def look_behind(self, queried: Mapping[str, Location], read: Collection[str], findings: Findings) -> None:
        """Warn of the headers that queries leave out. The sheets that are `read` have been looked at."""
        users = defaultdict(list)
        for table in sorted(queried, key=lambda table: table not in _FIRST):
            if (name := _main_table(self._queries[table], queried[table])) and name not in read:
                users[name].append(table)
        for name, tables in users.items():
            ignored = [column for table in tables for column in self._settings.table(table).ignore_columns]
            if "*" in ignored:
                continue
            location, main = queried[tables[0]], [x for x in tables if x in _FIRST] or tables
            taken = self._mentioned(name) | self._read_by(tables) | set(map(slug, ignored))
            selected = [column for table in tables for column in self._raws[table].header]
            others = _unmentioned(location, name, taken | set(map(slug, selected)))
            for table in main:
                others = self._warn(table, name, others, findings)
            for table in main:
                self._sample(table, location, name, [*others, *(x for x in selected if slug(x) not in taken)])

    def _warn(self, table: str, name: str, header: list[str], findings: Findings) -> list[str]:
        """Gives the columns whose headers say nothing."""
        raw, own = self._raws[table], self._settings.table(table)
        found = meanings_of(table, header, own, match_columns(table, raw.header, own.columns))
        for place, meaning in found.items():
            subject = f"{raw.origin}: column {header[place].strip()!r} of {name}"
            warn_of_column(findings, table, subject, meaning)
        return [column for place, column in enumerate(header) if place not in found]

    def _sample(self, table: str, location: Location, name: str, header: Sequence[str]) -> None:
        own = settings_of(table, self._settings)
        if not (unread := set(map(slug, unread_columns(table, header, own)))):
            self.samples[table] = RawTable(pa.table({}), name)
        elif raw := sample_of(location, name, own):
            self.samples[table] = replace(raw, header=[x for x in raw.data.column_names if slug(x) in unread])

    def _mentioned(self, name: str) -> set[str]:
        """The slugs of all words in the queries that name a sheet."""
        bare = slug(stem(name).rpartition(".")[2])
        return {
            slug(word)
            for sql in self._queries.values()
            if bare in slug(sql)
            for word in re.findall(_NAME, sql)
        }

    def _read_by(self, tables: Collection[str]) -> set[str]:
        """The slugs of the headers that some of our tables read."""
        read = set()
        for table in tables:
            header = self._raws[table].header
            found = match_columns(table, header, self._settings.table(table).columns)
            read |= {slug(header[place]) for places in found.values() for place in places}
        return read


def _main_table(sql: str, location: Location) -> str | None:
    """None for a pivot, whose headers are the names of machines or the like."""
    after_from = (
        []
        if re.search(r"(?i)\b(un)?pivot\b", sql)
        else re.findall(rf"(?i)\bfrom\s+(?:{_NAME}\.)*({_NAME})", sql)
    )
    return next((x for each in after_from for x in same_names(each.strip('"`[]'), location.names)), None)


def _unmentioned(location: Location, name: str, mentioned: set[str]) -> list[str]:
    """The header is that of a table's first rows of which most is mentioned."""
    with suppress(OSError, UnreadableError):
        rows = first_rows(location, name)
        header = max(rows, key=lambda row: sum(slug(cell) in mentioned for cell in row), default=[])
        return [cell for cell in header if slug(cell) not in mentioned]
    return []
