"""Warnings of tables that are not read, though they may be meant to be."""

import re
from collections.abc import Collection, Mapping
from contextlib import suppress

from connectors.sources.databases.database import Database
from connectors.sources.formats.workbook import Workbook
from connectors.sources.locations import Location, same_names, stem
from connectors.sources.samples import first_rows, sample_of
from connectors.sources.settings import SourceSettings
from connectors.sources.table_request import MEGABYTE, UnreadableError, settings_of
from connectors.sources.table_words import OTHER_NAMES, TELLING_NAMES, is_named
from routesel.tables.findings import Findings
from routesel.tables.parse.header import match_columns, missing_columns
from routesel.tables.parse.telling_values import Sample, ShopNames
from routesel.tables.parse.telling_words import is_harmless
from routesel.tables.schema import RESOURCE_TABLES, TABLES
from routesel.text import nearest, slug

_NAMES_IN_SQL = r"\w+", r'"[^"]+"', r"`[^`]+`", r"\[[^\]]+\]"
_SET_ASIDE = "old|alt$|backup|bak|archiv|history|previous|template|example|sample|raw"
_MOST_GLANCES = 30


def unread_names(location: Location, settings: SourceSettings, tables: Collection[str] = TABLES) -> list[str]:
    """The tables at the source's own place that neither a table of ours nor a query takes."""
    wanted = [settings.table(table).name or table for table in tables]
    taken = {name for each in wanted for name in same_names(each, location.names)}
    files = {own.path.name for own in settings.tables.values() if own.path}
    queries = " ".join(own.sql or "" for own in settings.tables.values())
    # A query that takes a table's lines, such as calendar_days, has little use for their heads in calendar.
    words = " " + " ".join({slug(word) for pattern in _NAMES_IN_SQL for word in re.findall(pattern, queries)})
    return [
        name
        for name in location.names
        if name not in taken | files
        and f" {slug(stem(name).rpartition('.')[2]).removesuffix('s')}" not in words
    ]


def warn_of_unread_tables(
    location: Location,
    settings: SourceSettings,
    read: Mapping[str, str],
    absent: Collection[str],
    missed: Collection[str],
    shop: ShopNames,
    findings: Findings,
) -> None:
    """`read` has the name of each table that was found here, and `absent` the optional ones that were not.

    Many an export lists staff or stock, so a name alone suggests such a table only where it is `missed`.
    """
    for table, name in read.items():
        if isinstance(location, Workbook) and not location.visible[name] and not settings.table(table).name:
            findings.warn(f"{location.path.name}: the sheet {name!r} is hidden, and is read. {_how(table)}.")
    ignored = {name for each in settings.ignore_tables for name in same_names(each, location.names)}
    others = [name for name in unread_names(location, settings) if name not in ignored]
    alike = {name: _table_like(location, name, settings) for name in others[:_MOST_GLANCES]}
    named = set()
    for table in absent:
        stems = {stem(name): name for name in others if table in missed or table not in RESOURCE_TABLES}
        by_name = (name for text, name in stems.items() if _is_called(text, table))
        near = next(by_name, None) or stems.get(nearest(table, stems, 0.75) or "")
        if near := near or next((name for name in alike if alike[name] == table), None):
            named.add(near)
            findings.warn(
                f"The {location.noun} {near!r} is not read. If it is {table}, set name under "
                f'[source.tables.{table}] in routesel.toml; if not, set name = "" there.'
            )
    for name in (each for each in others if each not in named):
        if place := _place_for(stem(name), settings):
            named.add(name)
            findings.warn(
                f"The {location.noun} {name!r} is not read, and looks as if it belongs in {place}. Join it "
                "in a query under sql. If it does not matter, list it in ignore_tables under [source] in "
                "routesel.toml."
            )
    for name, like in alike.items():
        if (
            like
            and like in read
            and not settings.table(like).name
            and _may_be_newer(location, name, read[like])
        ):
            findings.warn(
                f"The {location.noun} {read[like]!r} is read, and {name!r}, which has the same columns, is "
                f"not. {_how(like)}."
            )
    left_out = [x for x in TABLES if settings.table(x).name == ""]
    named |= {name for name in alike for table in left_out if _is_called(stem(name), table)}
    unknown = [name for name, like in alike.items() if name not in named and not like]
    _warn_of_keyed_tables(location, unknown, settings, shop, findings)


def _is_called(name: str, table: str) -> bool:
    return table in slug(name) or is_named(name, OTHER_NAMES.get(table))


def _how(table: str) -> str:
    return f"To confirm that or to choose another, set name under [source.tables.{table}] in routesel.toml"


def _place_for(name: str, settings: SourceSettings) -> str | None:
    """Where the rows of an unread table seem to belong. One that the settings leave out takes none."""
    ours = (x for x, pattern in OTHER_NAMES.items() if x not in RESOURCE_TABLES and is_named(name, pattern))
    others = (place for place, pattern in TELLING_NAMES.items() if is_named(name, pattern))
    return next((x for x in (*ours, *others) if settings.table(x).name != ""), None)


def _warn_of_keyed_tables(
    location: Location, names: list[str], settings: SourceSettings, shop: ShopNames, findings: Findings
) -> None:
    """Name the tables that say something of our machines, parts or orders. On a server, most tables do."""
    if isinstance(location, Database) and not location.url.file:
        return
    keyed = []
    for name in names:
        if is_harmless(stem(name)) or re.search(_SET_ASIDE, slug(stem(name))):
            continue
        with suppress(OSError, UnreadableError):
            raw = first_rows(location, name) and sample_of(
                location, name, settings_of("", settings), MEGABYTE
            )
            if raw and (key := Sample(raw.data, raw.data.column_names, shop).key()):
                keyed.append(f"{location.noun} {name!r} ({key})")
    if keyed:
        findings.warn(
            f"Not read, but may change the plan: {', '.join(keyed)}. Join what matters in a query under sql, "
            "and list the rest in ignore_tables under [source] in routesel.toml."
        )


def _table_like(location: Location, name: str, settings: SourceSettings) -> str | None:
    """The table of ours whose columns a header has, and of several the one of which it has most."""
    best: tuple[int, str | None] = (0, None)
    with suppress(OSError, UnreadableError):
        for row in (row for row in first_rows(location, name) if 1 < len(row) < 200):
            for table in TABLES:
                found = match_columns(table, row, mapping := settings.table(table).columns)
                if len(found) > best[0] and not missing_columns(table, found, mapping):
                    best = len(found), table
    return best[1]


def _may_be_newer(location: Location, name: str, read: str) -> bool:
    """Whether a table such as `orders (2)` may be a later edition of the one that is read."""
    own, other = slug(stem(read)), slug(stem(name))
    if own not in other or re.search(_SET_ASIDE, other.replace(own, "")):
        return False
    if isinstance(location, Workbook):
        return location.visible[name]
    files = [location.path / each for each in (name, read)]
    return not location.path.is_dir() or files[0].stat().st_mtime >= files[1].stat().st_mtime
