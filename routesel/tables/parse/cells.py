"""Reads every table's cells, and reports those that are wrong by themselves."""

import unicodedata
from collections.abc import Callable, Mapping
from functools import partial

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from routesel.tables import limits
from routesel.tables.findings import Findings
from routesel.tables.parse import dates, numbers, report_rows, times
from routesel.tables.parse.doubtful_rows import with_doubtful_rows
from routesel.tables.parse.formats import Decimals, FormatEvidence
from routesel.tables.parse.identifiers import Names, names_of, read_names
from routesel.tables.parse.raw import CellGroup, CellStatus, Floats, Mask, RawTable, matches
from routesel.tables.parse.statuses import by_status
from routesel.tables.parse.typed_table import TypedTable
from routesel.tables.schema import BY_PERIOD, NUMERIC, RATES, TABLES, Column
from routesel.tables.settings import InputSettings

_NOT_READ = {
    "name": "cannot be a name: it is an error, or has a line break, a damaged letter or over 15 digits.",
    "date": "is not a date. Write it as 2026-03-02 or 2026-03-02 14:30.",
    "flag": "is not yes or no.",
    "clock": "is not a time of day. Write it as 06:30.",
}
_FOR_NONE = {"attention": " For pieces that need nobody, leave it and run_skill blank."}
_FOR_TOO_LARGE = {"due_minutes": " For no due date, leave it blank.", "spread": " Write 30% as 0.3 or 30%."}
_YES = r"(?i)^(y|yes|true|t|x|1|1\.0|j|ja|wahr|예|네)$"
_NO = r"(?i)^(n|no|false|f|0|0\.0|nein|falsch|아니오|아니요|-+|n/a|null)$"


def read_tables(
    raws: Mapping[str, RawTable], settings: InputSettings, findings: Findings, period: str | None
) -> tuple[dict[str, TypedTable], list[str]]:
    """The typed tables, and every period that they name. With a `period`, other periods' rows are left out.

    A table that lacks a column is checked as far as it goes, and is not returned.
    """
    tables = []
    for name in TABLES:
        if name in raws and len(raws[name].data) > limits.ROWS:
            findings.fault(name, "limit", raws[name].origin, f"it has over {limits.ROWS:,} rows, the limit.")
        elif name in raws:
            tables.append(TypedTable(name, raws[name], settings, findings))
    evidence, periods = FormatEvidence(tables, settings), []
    typed: dict[str, TypedTable] = {}
    for table in tables:
        has_units = times.has_row_of_units(table)
        _read(table, settings, evidence.decimals(table), evidence.date_orders(table))
        table = report_rows.filled_down(table.take(report_rows.data_rows(table, skip_first=has_units)))
        table = with_doubtful_rows(table)
        if "period" in table.names:
            periods += [*table.names["period"].distinct(), *table.raw.periods]
        table = by_status(table, typed)
        if period is not None and table.name in BY_PERIOD:
            table = table.of_period(period_rows(table.names["period"], period))
        if table.name == "routings":  # An order's own rows are checked once it is known to be listed.
            table.allow_none("order_id")
            table = table.of_period(table.names["order_id"].codes < 0)
        check_cells(table)
        if table.complete:
            typed[table.name] = table
    return typed, list(dict.fromkeys(periods))


def check_cells(table: TypedTable) -> None:
    """Report the cells that are wrong by themselves. None is reported twice."""
    for column in table.positions:
        _check(table, column, TABLES[table.name][column])


def period_name(period: object) -> str:
    """A period that was asked for, as a table's cell would be read."""
    return unicodedata.normalize("NFC", str(period).encode(errors="replace").decode()).strip()


def period_rows(periods: Names, period: str) -> Mask:
    """The rows of a period. Rows that name none are among them: open orders, or faults to report."""
    return np.asarray((periods.rows_in(names_of([period])) == 0) | (periods.codes < 0))


def _read(table: TypedTable, settings: InputSettings, decimals: Decimals, orders: frozenset[str]) -> None:
    size = len(table)
    for column, spec in TABLES[table.name].items():
        groups = table.cell_groups.get(column, [])
        if spec.kind == "name":
            table.names[column], table.statuses[column] = read_names(groups, size)
            continue
        if spec.kind == "flag":
            values, statuses = _read_flags(groups, size)
        elif spec.kind == "clock":
            values, statuses = dates.read_clocks(groups, size)
        elif spec.kind == "date":
            values, table.whole_day[column], statuses = dates.read_dates(groups, size, orders, settings.zone)
            _warn_of_swapped_dates(table, column)
        elif spec.kind == "minutes":
            values, statuses = times.read_times(table, column, decimals)
            if spec.may_be_never:
                _read_never(groups, values, statuses)
        else:
            ambiguous_commas = spec.small and decimals.presumed
            values, statuses = numbers.read_numbers(
                groups, size, decimals.mark, None, spec.share, ambiguous_commas
            )
            usual = 1 if column == "spread" else spec.most
            if spec.share and "%" in table.headers.get(column, "") and (values > usual).any():
                values = numbers.scale(values, over=100)
        table.numbers[column], table.statuses[column] = values, statuses
        if table.unit(column) not in (None, "minutes:seconds") and any(
            pa.types.is_time(group.values.type) for group in groups
        ):
            table.findings.assume(
                f"{table.raw.origin}: a time such as 1:30 in {column} is hours and minutes."
            )


def _warn_of_swapped_dates(table: TypedTable, column: str) -> None:
    if found := dates.half_converted(table.cell_groups.get(column, [])):
        day, text = found
        table.findings.warn(
            f"{table.raw.origin}: {column} has dates such as {day:%d %b %Y} beside text such as {text!r}. A "
            "spreadsheet may have swapped day and month wherever it could. Read the original file instead."
        )


def _read_flags(groups: list[CellGroup], size: int) -> tuple[Floats, NDArray[np.int8]]:
    """A column of yes and no, as 1 and 0."""
    names, statuses = read_names(groups, size)
    yes, no = (np.append(matches(names.labels, words), False)[names.codes] for words in (_YES, _NO))
    statuses[(statuses == CellStatus.OK) & ~yes & ~no] = CellStatus.BAD
    return np.where(yes | no, yes, np.nan), statuses


def _read_never(groups: list[CellGroup], values: Floats, statuses: NDArray[np.int8]) -> None:
    never = np.zeros(len(values), bool)
    for group in groups:
        if group.is_text:
            group.spread(never, matches(group.values, "(?i)^never$"))
    values[never], statuses[never] = np.inf, CellStatus.OK


def _check(table: TypedTable, column: str, spec: Column) -> None:
    statuses, fault = table.statuses[column], partial(_refuse, table, column)
    if statuses.any():
        bad = (statuses == CellStatus.BAD) | ((statuses == CellStatus.DASH) & spec.filled)
        bad &= ~table.has_fault_in(column)  # A cell that an earlier check refused is marked as bad too.
        fault(bad, "cannot be read", partial(_not_read, table, column))
        fault((statuses == CellStatus.BLANK) & spec.filled, "is blank", "is blank. Every row needs one.")
        too_long = f"has over {limits.CELL_LENGTH:,} characters, the limit."
        fault(statuses == CellStatus.TOO_LONG, "is too long", too_long)
        fault(statuses == CellStatus.AMBIGUOUS, "is ambiguous", partial(_two_ways, table, column))
        clash = f"does not agree with the setting {'date_order' if spec.kind == 'date' else 'decimal'}."
        fault(statuses == CellStatus.CLASH, "is spelled differently", clash)
        if (statuses == CellStatus.DASH).any() and table.name != "routings":
            table.findings.assume(f"{table.raw.origin}: - or N/A in {column} means that there is none.")
    if spec.kind not in NUMERIC:
        return
    if spec.kind == "count":
        # A spreadsheet's formula may leave 9.999999999999998 where it shows 10.
        values = table.numbers[column]
        table.numbers[column] = np.rint(values)
        fault(np.abs(values - np.rint(values)) > 1e-9, "is not whole", "is not a whole number.")
    values = table.numbers[column]
    hint = " Write 85% as 0.85 or 85%." if spec.share else ""
    hint = _FOR_TOO_LARGE.get(column, hint)
    limit = f"{spec.most:,.0f}{' minutes' if spec.kind == 'minutes' else ''}"
    negative = (values < 0) & (spec.least >= 0)
    fault(negative, "is negative", "is negative.")
    too_small = f"is less than {spec.least:g}.{_FOR_NONE.get(column, '')}"
    fault(~negative & (values < spec.least), "is too small", too_small)
    fault(np.isfinite(values) & (values > spec.most), "is too large", f"is over the limit of {limit}.{hint}")


def _refuse(table: TypedTable, column: str, rows: Mask, kind: str, cause: str | Callable[[int], str]) -> None:
    """Report cells, and keep their values from all later arithmetic."""
    if rows.any():
        table.fault(rows, column, f"{column} {kind}", cause)
        if column in table.numbers:
            table.numbers[column] = np.where(rows, np.nan, table.numbers[column])
            table.statuses[column][rows] = CellStatus.BAD


def _not_read(table: TypedTable, column: str, row: int) -> str:
    if table.cell(column, row) == "#UNCALCULATED!":
        return "is a formula with no stored result. Open the workbook in a spreadsheet, and save it."
    if table.unit(column) in RATES:
        return "is not a rate above 0. If the machine cannot do this step, write - instead."
    return _NOT_READ.get(TABLES[table.name][column].kind, "is not a number.")


def _two_ways(table: TypedTable, column: str, row: int) -> str:
    text, where = table.cell(column, row), "under [source] in routesel.toml"
    if TABLES[table.name][column].kind == "date":
        meanings = sorted(dates.readings(text).items())
        days = " or ".join(dict.fromkeys(f"{moment:%d %b %Y}" for _, moment in meanings))
        orders = " or ".join(f'"{order}"' for order, _ in meanings)
        return f"could be {days}. Set date_order = {orders} {where}."
    if ":" in text:
        return (
            f"could be hours and minutes, or minutes and seconds. Write it as h:mm:ss, or set "
            f'{column} = "hours" or "minutes:seconds" '
            f"under [source.tables.{table.name}.units] in routesel.toml."
        )
    whole, fraction = text.replace(",", "").replace(".", ""), text.replace(",", ".").rstrip("0").rstrip(".")
    return f'could be {whole} or {fraction}. Set decimal = "." or "," {where}.'
