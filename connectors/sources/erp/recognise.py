"""Tells an ERP by its tables, and writes the settings that read it."""

from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from textwrap import fill
from typing import Any
from zoneinfo import available_timezones

from jinja2 import Environment, PackageLoader, StrictUndefined

from connectors.errors import TransientError
from connectors.sources.databases.database import Database
from connectors.sources.erp.erpnext import ERPNEXT
from connectors.sources.erp.odoo import ODOO
from connectors.sources.erp.site import Site
from connectors.sources.erp.system import System
from connectors.sources.locations import Location, Locations, same_names
from connectors.sources.settings import SourceSettings, SourceTable
from connectors.sources.snapshot import run_query
from connectors.sources.table_request import BusyError, TableRequest, UnreadableError
from routesel import InputError
from routesel.tables.findings import Findings
from routesel.text import listing

_WIDTH = 118
_OTHER_COLUMNS = (
    '# ignore_columns = ["*"] confirms that the columns which a query does not name are not read.'
)


@dataclass(frozen=True)
class ErpMapping:
    """`tables_toml` has all of [source.tables], below the `notes` on what is assumed or not read."""

    system: str
    time_zone: str | None
    tables_toml: str
    notes: tuple[str, ...]


def recognise_erp(source: SourceSettings) -> ErpMapping | None:
    """None where the source is no ERP that is known. Raises `InputError` where it is one in part."""
    with _opened(source) as location:
        is_live = isinstance(location, Database)
        dialect = location.url.dialect if isinstance(location, Database) else "duckdb"
        names = location.default_names if isinstance(location, Database) else location.names
        for system in (ODOO, ERPNEXT):
            if dialect in system.dialects and all(same_names(table, names) for table in system.signs):
                found = {
                    table: _header(location, same[0], system.types(table))
                    for table in system.columns
                    if (same := same_names(table, names))
                }
                site = Site(system, dialect, found)
                _check_needed_tables(system, site, is_live)
                return _mapping(site, partial(_first_column, location, source))
    return None


@contextmanager
def _opened(source: SourceSettings) -> Iterator[Location]:
    place = source.place()
    assert place is not None
    try:
        with Locations(source) as locations:
            yield locations.open(place)
    except UnreadableError as error:
        raise InputError(str(error)) from None
    except BusyError as error:
        raise TransientError(f"{error}. Try again.") from None


def _header(location: Location, name: str, known: dict[str, str]) -> set[str]:
    rows = ({cell.strip() for cell in row} for row in location.first_rows(name))
    return max(rows, key=lambda row: len(row & known.keys()), default=set())


def _check_needed_tables(system: System, site: Site, is_live: bool) -> None:
    if lacks := _what_is_lacking(site, system.needed):
        way_out = "Check that this user may read them" if is_live else "Export them, each under its name"
        raise InputError(
            f"The source looks like {system.name}, but lacks {lacks}. {way_out}. The mapping is "
            f"for {system.name} {system.versions}."
        )


def _what_is_lacking(site: Site, tables: Collection[str]) -> str:
    """Those of these tables that are absent, and the needed columns that the others lack."""
    absent = [table for table in tables if table not in site.lacking]
    lacks = [f"the table{'s' * (len(absent) > 1)} {', '.join(absent)}"] if absent else []
    lacks += [f"{', '.join(site.lacking[x])} in the table {x}" for x in tables if site.lacking.get(x)]
    return "; ".join(lacks)


def _what_is_filled_in(site: Site, table: str) -> str:
    values = (f"{name} {value.replace('NULL', 'blank')}" for name, value in site.defaults(table).items())
    return f"in {table}, {', '.join(values)}"


def _first_column(location: Location, source: SourceSettings, sql: str) -> list[str]:
    shared = source.model_dump(include={"encoding", "delimiter", "decimal"})
    raw = run_query(location, sql, TableRequest(None, SourceTable(**shared), Findings()), source.zone)
    return [str(cell) for cell in raw.data.column(0).to_pylist() if cell]


def _mapping(site: Site, ask: Callable[[str], list[str]]) -> ErpMapping:
    """What the site's rows say goes only into notes, and never into a query."""
    system = site.system
    # The text is TOML and SQL, so nothing is escaped as HTML.
    template = Environment(
        loader=PackageLoader(__package__, "templates"),
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        undefined=StrictUndefined,
    ).get_template(system.template)
    module: Any = template.make_module({"site": site, "ask": ask, "listing": listing})

    sql = str(module.time_zones()).strip()
    zones = [zone for zone in (ask(sql) if sql else ()) if zone in available_timezones()]
    notes = [" ".join(note.split()) for note in str(module.notes()).split("\n\n") if note.strip()]
    if len(zones) > 1:
        notes.insert(0, f"The calendars are in the time zones {listing(zones)}. All shifts are read in one.")
    if filled := [_what_is_filled_in(site, x) for x in system.columns if site.has(x) and site.defaults(x)]:
        notes.insert(0, f"The source lacks some columns, which are taken to be: {'; '.join(filled)}.")
    if absent := _what_is_lacking(site, system.columns):
        notes.insert(0, f"The source lacks {absent}. What {system.name} keeps there is not read.")

    heading = f"# The tables of {system.name}. What is assumed, or not read:"
    comments = [fill(x, _WIDTH, initial_indent="# - ", subsequent_indent="#   ") for x in notes]
    text = "\n".join([heading, *comments, _OTHER_COLUMNS, "", str(module).strip(), ""])
    return ErpMapping(system.name, next(iter(zones), None), text, tuple(notes))
