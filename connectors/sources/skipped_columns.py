"""Columns that no query mentions, though they look as if they change a plan.

Only the table after a query's first FROM counts. A joined table's columns are about something else.
"""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping
from contextlib import suppress

from connectors.sources.locations import Location, same_names
from connectors.sources.settings import SourceSettings
from connectors.sources.table_request import UnreadableError
from connectors.sources.unread_tables import first_rows
from routesel.tables.findings import Findings
from routesel.tables.parse.header import match_columns
from routesel.tables.parse.raw import RawTable
from routesel.tables.parse.telling_columns import meanings_of, warn_of_column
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
) -> None:
    """`queried` has the place of each of our tables that a query gives. The tables in `read` need no query.

    The columns of those, and of a query's result, are looked at as any table's.
    """
    queries = {x: re.sub(_COMMENT, " ", settings.table(x).sql or "", flags=re.DOTALL) for x in queried}
    users = defaultdict(list)
    for table in sorted(queries, key=lambda table: table not in _FIRST):
        if (name := _main_table(queries[table], queried[table])) and name not in read:
            users[name].append(table)
    for name, tables in users.items():
        own = [settings.table(table) for table in tables]
        if any("*" in each.ignore_columns for each in own):
            continue
        texts = (
            re.findall(_NAME, sql) for sql in queries.values() if slug(name.partition(".")[0]) in slug(sql)
        )
        headers = (raws[table].header for table in tables)
        mentioned = {slug(x) for each in (*texts, *headers, *(x.ignore_columns for x in own)) for x in each}
        others = _unmentioned(queried[tables[0]], name, mentioned)
        for table, each in zip([x for x in tables if x in _FIRST] or tables, own, strict=False):
            found = meanings_of(table, others, each, match_columns(table, raws[table].header, each.columns))
            for place, meaning in found.items():
                subject = f"{raws[table].origin}: column {others[place].strip()!r} of {name}"
                warn_of_column(findings, table, subject, meaning)
            others = [column for place, column in enumerate(others) if place not in found]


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
