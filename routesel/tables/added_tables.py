"""Tables that came after the first release, whose names a plant may have in use for something else.

Such a table is *foreign* when it is not laid out as ours. It is left out with a warning, unless the settings
speak of it.
"""

from collections.abc import Mapping

from routesel.tables.findings import Findings
from routesel.tables.parse.header import match_columns, missing_columns
from routesel.tables.parse.raw import RawTable
from routesel.tables.schema import ADDED_TABLES
from routesel.tables.settings import InputSettings


def foreign_tables(raws: Mapping[str, RawTable], settings: InputSettings, findings: Findings) -> set[str]:
    """The tables that only have one of our names. Each gets a warning."""
    foreign = set()
    for table in ADDED_TABLES:
        if table not in settings.tables and (cause := _other_layout(table, raws, findings)):
            foreign.add(table)
            findings.withdraw(table)
            findings.warn(
                f"{cause} The table is not read, as it seems to hold something else. To confirm that, set "
                f'name = "" under [source.tables.{table}] in routesel.toml.'
            )
    return foreign


def _other_layout(table: str, raws: Mapping[str, RawTable], findings: Findings) -> str | None:
    if raw := raws.get(table):
        missing = missing_columns(table, match_columns(table, raw.data.column_names, {}), {})
        return f"{raw.origin}: there is no column {missing[0]!r}." if missing else None
    unreadable = findings.faults.get((table, "unreadable"))
    return str(unreadable[0]) if unreadable else None
