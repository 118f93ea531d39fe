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
from routesel.tables.parse.raw import RawTable
from routesel.tables.parse.telling_columns import meanings_of, unread_columns, warn_of_column
from routesel.text import slug

_NAME = r'(?:"[^"]+"|`[^`]+`|\[[^\]]+\]|\w+)'
_COMMENT = r"--[^\n]*|/\*.*?\*/"
_FIRST = ("orders", "routings")  # A sheet that also gives the parts or the machines is mainly one of these.


def warn_of_skipped_columns(
    queried: Mapping[str, Location],
    raws: Mapping[str, RawTable],
    read: Collection[str],
    settings: SourceSettings,
    findings: Findings,
) -> dict[str, RawTable]:
    """`queried` has the place of each of our tables that a query gives. The tables in `read` need no query.

    The columns of those, and of a query's result, are looked at as any table's. Gives a sample for each
    table whose query leaves other columns unread.
    """
    queries = {x: re.sub(_COMMENT, " ", settings.table(x).sql or "", flags=re.DOTALL) for x in queried}
    users, samples = defaultdict(list), {}
    for table in sorted(queries, key=lambda table: table not in _FIRST):
        if (name := _main_table(queries[table], queried[table])) and name not in read:
            users[name].append(table)
    for name, tables in users.items():
        own = [settings.table(table) for table in tables]
        if any("*" in each.ignore_columns for each in own):
            continue
        texts = (sql for sql in queries.values() if slug(name.partition(".")[0]) in slug(sql))
        mentioned = {slug(word) for sql in texts for word in re.findall(_NAME, sql)}
        mentioned |= {slug(column) for each in own for column in each.ignore_columns}
        selected = {slug(column) for table in tables for column in raws[table].header}
        others = _unmentioned(queried[tables[0]], name, mentioned | selected)
        for table, each in zip([x for x in tables if x in _FIRST] or tables, own, strict=False):
            found = meanings_of(table, others, each, match_columns(table, raws[table].header, each.columns))
            for place, meaning in found.items():
                subject = f"{raws[table].origin}: column {others[place].strip()!r} of {name}"
                warn_of_column(findings, table, subject, meaning)
            others = [column for place, column in enumerate(others) if place not in found]
        taken = mentioned | {slug(x) for table in tables for x in _read_headers(table, raws[table], settings)}
        for table in [x for x in tables if x in _FIRST] or tables[:1]:
            unread = [*others, *(x for x in raws[table].header if slug(x) not in taken)]
            if sample := sample_with(queried[table], name, table, unread, settings):
                samples[table] = sample
    return samples


def sample_with(
    location: Location, name: str, table: str, header: Sequence[str], settings: SourceSettings
) -> RawTable | None:
    """The `sample` for one of our tables. It is empty if no column of `header` is worth a look."""
    unread = set(map(slug, unread_columns(table, header, settings.table(table))))
    raw = sample_of(location, name, settings_of(table, settings)) if unread else RawTable(pa.table({}), name)
    return raw and replace(raw, header=[x for x in raw.data.column_names if slug(x) in unread])


def taken_by_others(
    table: str, name: str, raws: Mapping[str, RawTable], settings: SourceSettings
) -> set[str]:
    """The slugs of the columns that our other tables take from the sheet `name`, which `table` reads."""
    taken = []
    for other, raw in raws.items():
        sql = settings.table(other).sql or ""
        if slug(stem(name)) in slug(sql):
            taken += re.findall(_NAME, sql)
        elif other != table and raw.origin == raws[table].origin:
            taken += _read_headers(other, raw, settings)
    return set(map(slug, taken))


def _read_headers(table: str, raw: RawTable, settings: SourceSettings) -> list[str]:
    found = match_columns(table, raw.header, settings.table(table).columns)
    return [raw.header[place] for places in found.values() for place in places]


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
