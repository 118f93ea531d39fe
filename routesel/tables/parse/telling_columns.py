"""Columns that are not read, though they look as if they change a plan. Each is named once in a warning."""

import re
from collections.abc import Collection, Sequence

from routesel.tables.findings import Findings
from routesel.tables.parse.header import confirmed_columns, match_columns
from routesel.tables.parse.identifiers import read_names
from routesel.tables.parse.raw import CellStatus, matches, split
from routesel.tables.parse.telling_values import Sample, ShopNames, worth_a_look
from routesel.tables.parse.telling_words import Meaning, meaning_of
from routesel.tables.parse.typed_table import TypedTable
from routesel.tables.parse.units import is_unit_column
from routesel.tables.settings import TableSettings, UnitColumn
from routesel.text import comma_list, shorten, slug

_MOST_NAMED = 12


def telling_columns(table: str, header: Sequence[str], settings: TableSettings) -> dict[int, Meaning]:
    """The positions of such columns in a header, and what each seems to be."""
    found = match_columns(table, header, settings.columns)
    read = {place for places in found.values() for place in places}
    return {place: x for place, x in meanings_of(table, header, settings, found).items() if place not in read}


def meanings_of(
    table: str, unread: Sequence[str], settings: TableSettings, read: Collection[str]
) -> dict[int, Meaning]:
    """The same among some `unread` headers, where those of our columns are `read`."""
    if "*" in settings.ignore_columns:
        return {}
    confirmed = confirmed_columns(table, settings)
    return {
        place: meaning
        for place, name in enumerate(unread)
        if slug(name) not in confirmed and not is_unit_column(name)
        if (meaning := meaning_of(table, name)) and meaning.unless not in read
    }


def unread_columns(table: str, header: Sequence[str], settings: TableSettings) -> list[str]:
    """The headers that are neither read nor confirmed, and whose values are worth a look."""
    if "*" in settings.ignore_columns:
        return []
    read = {header[x] for places in match_columns(table, header, settings.columns).values() for x in places}
    known = confirmed_columns(table, settings)
    known |= {slug(unit.column) for unit in settings.units.values() if isinstance(unit, UnitColumn)}
    return [name for name in header if name not in read and slug(name) not in known and worth_a_look(name)]


def warn_of_telling_columns(tables: Collection[TypedTable], shop: ShopNames) -> None:
    """Call this after all other checks, as a column that one of them has named is not named again."""
    for table in tables:
        _warn_by_header(table)
    for table in tables:
        _warn_by_values(table, shop)


def _warn_by_values(table: TypedTable, shop: ShopNames) -> None:
    """All of a table's columns share one warning, since values alone leave more doubt."""
    raw, warnings = table.raw.sample or table.raw, table.findings.warnings
    header = raw.header if table.raw.sample else raw.data.column_names
    unread = [
        name
        for name in unread_columns(table.name, header, table.settings)
        if not _is_named(name, (raw.origin, table.raw.origin), warnings)
    ]
    if not unread:
        return
    found = Sample(raw.data, unread, shop).telling_columns(table.name, has_status="status" in table.positions)
    if columns := [f"column {shorten(name.strip())!r} ({holds})" for name, holds in found]:
        table.findings.warn(
            f"{raw.origin}: not read, but may change the plan: {comma_list(columns, _MOST_NAMED)}. Map what "
            f"matters, and list the rest in ignore_columns under [source.tables.{table.name}] in "
            "routesel.toml."
        )


def _warn_by_header(table: TypedTable) -> None:
    header = table.raw.header or table.raw.data.column_names
    for place, meaning in telling_columns(table.name, header, table.settings).items():
        name = header[place]
        if not _is_named(name, (table.raw.origin,), table.findings.warnings) and _says_something(
            table, name, meaning
        ):
            warn_of_column(
                table.findings, table.name, f"{table.raw.origin}: column {name.strip()!r}", meaning
            )


def warn_of_column(findings: Findings, table: str, subject: str, meaning: Meaning) -> None:
    findings.warn(
        f"{subject} is not read, and looks like {meaning.what}. {meaning.advice} If it does not matter, list "
        f"it in ignore_columns under [source.tables.{table}] in routesel.toml."
    )


def _is_named(name: str, origins: tuple[str, ...], warnings: Collection[str]) -> bool:
    forms = repr(name), f"column {name.strip()!r}", f": {name.strip()} '", f"rows with {name.strip()} "
    return any(text.startswith(origins) and form in text for text in warnings for form in forms)


def _says_something(table: TypedTable, name: str, meaning: Meaning) -> bool:
    """Whether a row that is read has a value that is not neutral. A column that was not loaded may have."""
    columns = [place for place, other in enumerate(table.raw.data.column_names) if other == name]
    rows = table.every_period.index[table.every_period.index >= 0]
    for place in columns:
        names, statuses = read_names(split(table.raw.data.column(place)), len(table.raw.data))
        is_neutral = matches(names.labels, rf"(?i)^({meaning.neutral})([.,]0+)? ?%?$")
        codes = names.codes[rows]
        if not is_neutral[codes[codes >= 0]].all() or (statuses[rows] > CellStatus.DASH).any():
            return True
        if re.fullmatch(meaning.neutral, "active") and 0 < (codes >= 0).sum() < len(codes):
            return True  # Where some rows are marked as in use, a blank says that the others are not.
    return not columns and len(rows) > 0
