"""Reading a source: a period's problem, the calendar, or a report on all of it."""

from pathlib import Path

from connectors.sources.settings import SourceSettings
from connectors.sources.snapshot import take_snapshot
from routesel import Problem
from routesel.calendar import Calendar
from routesel.tables.build import CheckedTables, checked_problem
from routesel.tables.parse.cells import period_name
from routesel.tables.read.earlier_orders import reports_on_other_orders
from routesel.tables.schema import BY_PERIOD, TABLES

Source = str | Path | SourceSettings

_NO_PERIOD = ""


def read_checked_tables(
    source: Source,
    period: str | None,
    tables: tuple[str, ...] = tuple(TABLES),
    *,
    history: bool = False,
    runs_on: bool = False,
) -> CheckedTables:
    """Read and type some of a source's tables. Faults are left in its `findings`.

    With `history`, or where progress names an order that the period lacks, other periods' orders and
    progress stay within reach. For a plan that `runs_on`, their availability does too.
    """
    settings = SourceSettings.model_validate(source)
    whole = BY_PERIOD if runs_on else ("orders", "progress") if history else ()
    found = take_snapshot(settings, period, tables, whole)
    for question in settings.open_questions if len(tables) == len(TABLES) else ():
        found.findings.warn(f"Open question in the settings: {question}")
    checked = CheckedTables(found.raws, settings, found.findings, period, found.unread, runs_on)
    if period is not None and not whole and reports_on_other_orders(checked.tables):
        return read_checked_tables(source, period, tables, history=True)
    return checked


def read_period(source: Source, period: str) -> tuple[Problem, Calendar]:
    """A period's problem and the plant's calendar, from one reading of the source."""
    checked = read_checked_tables(source, period := period_name(period))
    return checked_problem(checked, period), checked.calendar


def read_problem(source: Source, period: str) -> Problem:
    """Read, check and expand one period of a source.

    Raises `TableError`, which lists all faults, or `TransientError` while another program is writing the
    source. Warnings go to the logger `routesel.input`.
    """
    return read_period(source, period)[0]


def read_calendar(source: Source) -> Calendar:
    """The plant's machines, periods and working hours, and its people's. No other table is read."""
    checked = read_checked_tables(source, None, ("machines", "periods", "shifts", "downtime", "people"))
    checked.findings.raise_faults()
    return checked.calendar


def list_periods(source: Source) -> list[str]:
    """Every period that a source names. Faults in single periods' rows do not stand in the way."""
    checked = read_checked_tables(source, _NO_PERIOD, ("periods", "shifts", "availability", "orders"))
    if "orders" not in checked.tables or checked.unread:
        checked.findings.raise_faults()
    return checked.periods
