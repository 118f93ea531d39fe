"""`routesel check`."""

from collections.abc import Iterator
from itertools import groupby

from connectors.sources.check_report import PeriodRead, SourceReport, TableRead, report_on
from flows.cli import flags
from flows.cli.console import print_json, say, table
from flows.cli.print_plan import INCOMPLETE
from flows.config.settings import load_settings
from routesel.text import and_more, count, listing, minutes, slug

_MOST_LINES = 30


def check(
    source: flags.Source = None,
    *,
    period: str | None = None,
    everything: flags.All = False,
    json: flags.Json = False,
    config: flags.Config = None,
) -> int:
    """Read a source, and report how it was read and every fault.

    Parameters
    ----------
    period
        The one period to check. Default: all of them, whatever the settings say.
    """
    settings = load_settings(config, source=source)
    runs_on = bool(settings.carry_over and settings.solver.queues)
    report = report_on(settings.need_source(), period, runs_on=runs_on)
    if json:
        print_json(report.to_dict())
    else:
        _show(report, None if everything else _MOST_LINES)
    if report.error:
        raise report.error
    return INCOMPLETE if report.deferred else 0


def _show(report: SourceReport, limit: int | None) -> None:
    if report.tables:
        tables = [(read.table, f"{read.rows:,}", read.origin, read.form) for read in report.tables]
        table("Read", ["Table", ">Rows", "From", "As"], tables)
    _list("Columns", [line for read in report.tables for line in _columns(read)], None)
    if report.periods:
        dated = any(period.start for period in report.periods)
        columns = ["Period", ">Orders", ">Steps", ">Least minutes", ">Available", *(["Start", "End"] * dated)]
        table("Periods", columns, (row[: len(columns)] for row in _periods(report.periods, limit)), limit)
    if report.left_out:
        rows = [(status or "(blank)", f"{number:,}") for status, number in report.left_out.items()]
        table("Orders left out by their status", ["Status", ">Rows"], rows, limit)
    _list("Assumed", report.assumptions, limit)
    _list("Warnings", report.warnings, limit, "yellow")
    _list("Deferred orders", [f"{each.order_id}: {each.detail}" for each in report.deferred], limit, "yellow")
    warned = f", {count(len(report.warnings), 'warning')}" if report.warnings else ""
    if report.deferred:
        say(
            f"\n{count(len(report.deferred), 'order')} deferred for faults{warned}. The rest can be planned.",
            "bold yellow",
        )
    elif report.error is None:
        say(f"\nNo faults{warned}.", "bold green")
    elif report.tables or report.assumptions or report.warnings:
        say()


def _columns(read: TableRead) -> list[str]:
    """What is not plain about a table's columns: other names, other units, and those left out."""
    lines = []
    for ours, theirs in read.columns.items():
        unit = read.units.get(ours, "minutes")
        if slug(ours) != slug(theirs) or unit != "minutes":
            lines.append(
                f"{read.table}: {ours} is read from {theirs!r}{f', in {unit}' * (unit != 'minutes')}."
            )
    if read.unused_columns:
        lines.append(f"{read.table}: not read: {listing(read.unused_columns)}.")
    return lines


def _periods(periods: list[PeriodRead], limit: int | None) -> Iterator[list[str]]:
    """In a long list, periods that follow one another with the same figures share a line."""
    rows = list(map(_period, periods))
    is_long = limit is not None and len(rows) > limit
    for _, (first, *others) in groupby(rows, key=lambda row: row[1:5] if is_long else row):
        yield [f"{first[0]} to {others[-1][0]}", *first[1:-1], others[-1][-1]] if others else first


def _period(period: PeriodRead) -> list[str]:
    dates = [f"{instant:%Y-%m-%d %H:%M %Z}" if instant else "" for instant in (period.start, period.end)]
    totals = minutes(period.least_work_minutes), minutes(period.available_minutes)
    return [period.period, f"{period.orders:,}", f"{period.steps:,}", *totals, *dates]


def _list(title: str, lines: list[str], limit: int | None, style: str = "") -> None:
    if lines:
        say(f"\n{title}", "bold")
    for line in lines[:limit]:
        say(f"  {line}", style)
    if more := len(lines) - len(lines[:limit]):
        say(f"  {and_more(more)}", "dim")
