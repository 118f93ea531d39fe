"""Columns that a query never mentions, though they look as if they change a plan.

Only the table after its first FROM counts. A joined table's columns are about something else.
"""

import re
from contextlib import suppress

from connectors.sources.locations import Location, same_names
from connectors.sources.table_request import TableRequest, UnreadableError
from connectors.sources.unread_tables import first_rows
from routesel.tables.parse.header import match_columns
from routesel.tables.parse.raw import RawTable
from routesel.tables.parse.telling_columns import meanings_of, warn_of_column
from routesel.text import slug

_NAME = r'(?:"[^"]+"|`[^`]+`|\[[^\]]+\]|\w+)'
_COMMENT = r"--[^\n]*|/\*.*?\*/"


def warn_of_skipped_columns(location: Location, sql: str, result: RawTable, request: TableRequest) -> None:
    """`result` is what the query gave. The columns that it has are looked at as any table's."""
    sql, table = re.sub(_COMMENT, " ", sql, flags=re.DOTALL), request.table
    # The headers of a pivot are names of machines or the like.
    if table is None or "*" in request.settings.ignore_columns or re.search(r"(?i)\b(un)?pivot\b", sql):
        return
    after_from = re.findall(rf"(?i)\bfrom\s+(?:{_NAME}\.)*({_NAME})", sql)
    if not (
        name := next((x for each in after_from for x in same_names(each.strip('"`[]'), location.names)), None)
    ):
        return
    mentioned = {slug(word) for word in (*re.findall(_NAME, sql), *result.header)}
    with suppress(OSError, UnreadableError):
        rows = first_rows(location, name)
        header = max(rows, key=lambda row: sum(slug(cell) in mentioned for cell in row), default=[])
        others = [cell for cell in header if slug(cell) not in mentioned]
        given = match_columns(table, result.header, request.settings.columns)
        for place, meaning in meanings_of(table, others, request.settings, given).items():
            subject = f"{result.origin}: column {others[place].strip()!r} of {name}"
            warn_of_column(request.findings, table, subject, meaning)
