"""The tables that a plan can do without, found among the sheets that are left."""

from collections.abc import Callable
from functools import partial

from connectors.sources.mapping import vocabulary as words
from connectors.sources.mapping.export import Export
from connectors.sources.mapping.headers import Fit
from connectors.sources.mapping.joins import share
from connectors.sources.mapping.main_sheets import MOST_TO_OPEN
from connectors.sources.mapping.parts import as_pairs, find_changeovers
from connectors.sources.mapping.plain_tables import by_names
from connectors.sources.mapping.questions import Ask
from connectors.sources.mapping.resources import join_resources
from connectors.sources.mapping.sheet import Sheet
from connectors.sources.mapping.table_guess import TableGuess, sheets_used
from connectors.sources.mapping.times import settle_unit
from connectors.sources.mapping.working_time import find_downtime, find_shifts
from routesel.tables.schema import RESOURCE_TABLES

_TIMES = {"changeovers": "setup_minutes", "transport": "trip_minutes"}


def find_optional_tables(export: Export, found: dict[str, TableGuess], ask: Ask) -> None:
    """Add them to the required ones, which have been `found`."""
    machines, holders = found["machines"], [found["orders"], found["routings"]]
    finders: dict[str, Callable[[list[Sheet]], TableGuess | None]] = {
        "changeovers": lambda sheets: find_changeovers(export, found["parts"], machines, holders, sheets),
        "transport": partial(_find_transport, export, machines),
        **{table: partial(by_names, table, ask=ask) for table in ("periods", *RESOURCE_TABLES)},
        "downtime": lambda sheets: find_downtime(export, machines, found.get("people"), sheets),
        "shifts": lambda sheets: find_shifts(export, machines, found.get("people"), sheets),
    }
    for table, find in finders.items():
        if table in found or (table == "shifts" and "availability" in found):
            continue
        with export.trying(table):
            if guess := find(_unused(export, found, table)):
                if table in _TIMES:
                    settle_unit(export, guess, _TIMES[table])
                found[table] = guess
    _find_periods(export, found, _unused(export, found, "availability"), ask)
    join_resources(found)


def _unused(export: Export, found: dict[str, TableGuess], table: str) -> list[Sheet]:
    """Of a whole database, only those whose names suggest the table."""
    used, is_small = sheets_used(found), len(export.sheets) <= MOST_TO_OPEN
    return [x for x in export.sheets if x not in used and (is_small or words.is_named(table, x.title))]


def _find_transport(export: Export, machines: TableGuess, sheets: list[Sheet]) -> TableGuess | None:
    known = machines.values("machine") | machines.values("machine_group")
    for sheet in (x for x in sheets if words.is_named("transport", x.title)):
        if pairs := as_pairs(export, sheet):
            columns = dict(zip(("from_machine", "to_machine", "trip_minutes"), pairs[1], strict=True))
            guess: TableGuess | None = TableGuess("transport", pairs[0], machines.ask, columns)
        else:
            guess = by_names("transport", [sheet], machines.ask)
        if guess and share(guess.values("from_machine"), known) >= 0.5:
            return guess
    return None


def _find_periods(export: Export, found: dict[str, TableGuess], sheets: list[Sheet], ask: Ask) -> None:
    """An order's week is read only where another table says when that is, or how long machines work in it."""
    orders = found["orders"]
    if not (header := orders.sheet.first(words.PERIOD, least=Fit.VARIANT)):
        return
    weeks = orders.sheet.values(header)
    if not {"shifts", "availability"} & found.keys() and (guess := by_names("availability", sheets, ask)):
        found["availability"] = guess
        settle_unit(export, guess, "available_minutes")
    if any(weeks & found[table].values("period") for table in ("periods", "availability") if table in found):
        orders.columns["period"] = header
    elif "period" not in orders.columns and weeks:
        orders.doubt(
            "period",
            f"When is each {orders.shown(header)}? With no table periods it is not read, and all orders are "
            "open now.",
        )
