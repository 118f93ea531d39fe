"""Reads every table's cells, settling first how numbers and dates are spelled."""

from collections.abc import Callable, Iterable, Mapping
from functools import cache

import numpy as np
import pyarrow.compute as pc

from routesel.tables import dates, limits, numbers
from routesel.tables.findings import Findings
from routesel.tables.layout import BY_PERIOD, TABLES, Column
from routesel.tables.names import Names, names_of, read_names
from routesel.tables.raw import Mask, RawTable, State
from routesel.tables.settings import InputSettings
from routesel.tables.typed import Table

_NUMERIC = ("number", "count", "minutes")
_ORDER_WORDS = {"dmy": "day, month, year", "mdy": "month, day, year", "ymd": "year, month, day"}
_NOT_READ = {
    "name": "cannot be a name: it has a line break or a damaged letter, or is a number of over 15 digits.",
    "date": "is not a date. Write it as 2026-03-02 or 2026-03-02 14:30.",
    "clock": "is not a time of day. Write it as 06:30.",
}


def read_tables(
    raws: Mapping[str, RawTable], settings: InputSettings, findings: Findings, period: str | None
) -> tuple[dict[str, Table], list[str]]:
    """The typed tables, and every period that they name. With a `period`, other periods' rows are left out.

    A table that lacks a column is checked as far as it goes, and is not returned.
    """
    tables = {}
    for name in TABLES:
        if name in raws and len(raws[name].data) > limits.ROWS:
            findings.fault(name, "limit", raws[name].origin, f"it has over {limits.ROWS:,} rows, the limit.")
        elif name in raws:
            tables[name] = Table(name, raws[name], settings, findings)
    marks = cache(lambda table: numbers.decimal_marks(table.pieces_of(*_NUMERIC)))
    orders = cache(lambda table: dates.date_orders(table.pieces_of("date")))
    typed, periods = {}, []
    for name, table in tables.items():
        family = [other for other in tables.values() if other.raw.family == table.raw.family]
        mark, sure = _decimal_mark(table, settings, marks, family)
        _read(table, settings, mark, sure, _date_orders(table, settings, orders, family))
        table = table.take(_has_data(table))
        if "period" in table.names:
            periods += [*table.names["period"].distinct(), *table.raw.periods]
        if period is not None and name in BY_PERIOD:
            table = table.take(period_rows(table.names["period"], period))
        for column in table.places:
            _check(table, column, TABLES[name][column], mark)
        if table.complete:
            typed[name] = table
    return typed, list(dict.fromkeys(periods))


def period_rows(periods: Names, period: str) -> Mask:
    """The rows of a period. Rows that name none are among them, to be reported and not lost."""
    return np.asarray((periods.rows_in(names_of([period])) == 0) | (periods.codes < 0))


def _agreed(table: Table, evidence: Callable[[Table], set[str]], family: Iterable[Table]) -> set[str]:
    """The spellings that a table allows; where that is several, those that its family allows too."""
    own = evidence(table)
    return own if len(own) < 2 else own.intersection(*map(evidence, family)) or own


def _decimal_mark(
    table: Table, settings: InputSettings, marks: Callable[[Table], set[str]], family: list[Table]
) -> tuple[str | None, bool]:
    """The table's decimal mark, if that is known, and whether more than its format says so."""
    if mark := table.settings.decimal or settings.decimal:
        return mark, True
    if not numbers.has_two_readings(table.pieces_of(*_NUMERIC)):
        if marks(table) == {","}:
            table.findings.assume(f"{table.raw.origin}: numbers have a decimal comma.")
        return None, True
    agreed, usual = _agreed(table, marks, family), table.raw.usual_decimal
    if (
        not agreed
        or (len(agreed) == 2 and not usual)
        or (usual not in (*agreed, None) and len(marks(table)) == 2)
    ):
        return None, True
    chosen = usual if len(agreed) == 2 else min(agreed)
    meaning = "1,500 is 1500 and 1.500 is 1.5" if chosen == "." else "1.500 is 1500 and 1,500 is 1.5"
    why = "as is usual in this format" if len(agreed) == 2 else "as other numbers show"
    table.findings.assume(f"{table.raw.origin}: {meaning}, {why}.")
    return chosen, len(agreed) == 1


def _date_orders(
    table: Table, settings: InputSettings, orders: Callable[[Table], set[str]], family: list[Table]
) -> frozenset[str]:
    if order := table.settings.date_order or settings.date_order:
        return frozenset([order])
    if not dates.has_two_readings(table.pieces_of("date")):
        return dates.ORDERS
    agreed = _agreed(table, orders, family)
    if len(agreed) == 1:
        table.findings.assume(
            f"{table.raw.origin}: dates are {_ORDER_WORDS[min(agreed)]}, as other dates show."
        )
    return frozenset(agreed) or dates.ORDERS


def _read(
    table: Table, settings: InputSettings, mark: str | None, sure: bool, orders: frozenset[str]
) -> None:
    size = len(table)
    for column, spec in TABLES[table.name].items():
        pieces = table.pieces.get(column, [])
        if spec.kind == "name":
            table.names[column], states = read_names(pieces, size)
        elif not pieces:
            table.numbers[column] = np.broadcast_to(np.nan, size)
            table.whole_day[column], states = np.zeros(size, bool), np.full(size, State.BLANK, np.int8)
        elif spec.kind == "clock":
            table.numbers[column], states = dates.read_clocks(pieces, size)
        elif spec.kind == "date":
            table.numbers[column], table.whole_day[column], states = dates.read_dates(
                pieces, size, orders, settings.zone
            )
        else:
            unit = table.unit(column)
            table.numbers[column], states = numbers.read_numbers(
                pieces, size, mark, unit, percent=column == "efficiency", doubt_commas=spec.small and not sure
            )
        table.states[column] = states


def _has_data(table: Table) -> Mask:
    """The rows that are neither empty nor the header again, as a report has it on each page."""
    filled, header = np.zeros(len(table), bool), np.ones(len(table), bool)
    for column, pieces in table.pieces.items():
        filled |= table.states[column] != State.BLANK
        same = np.zeros(len(table), bool)
        for piece in pieces:
            if piece.is_text and header.any():
                piece.spread(same, pc.equal(piece.values, table.headers[column].strip()).to_numpy(False))
        header &= same
    return filled & ~header


def _check(table: Table, column: str, spec: Column, mark: str | None) -> None:
    states = table.states[column]

    def fault(rows: Mask, kind: str, cause: str | Callable[[int], str]) -> None:
        if rows.any():
            table.fault(rows, column, f"{column} {kind}", cause)
            if spec.kind != "name":
                table.numbers[column] = np.where(rows, np.nan, table.numbers[column])
                states[rows] = State.BAD

    if states.any():
        bad = (states == State.BAD) | ((states == State.DASH) & spec.filled)
        fault(bad, "cannot be read", _NOT_READ.get(spec.kind, "is not a number."))
        fault((states == State.BLANK) & spec.filled, "is blank", "is blank. Every row needs one.")
        fault(
            states == State.TOO_LONG, "is too long", f"has over {limits.CELL_LENGTH:,} characters, the limit."
        )
        fault(states == State.AMBIGUOUS, "is ambiguous", lambda row: _two_ways(table, column, row))
        setting = "date_order" if spec.kind == "date" else f'decimal = "{mark}"'
        fault(
            states == State.CLASH, "is spelled differently", f"does not agree with {setting} in the settings."
        )
    if spec.kind not in _NUMERIC:
        return
    values = table.numbers[column]
    fault(values < 0, "is negative", "is negative.")
    fault((values >= 0) & (values < spec.least), "is too small", f"is less than {spec.least:g}.")
    hint = " Write 85% as 0.85 or 85%." if column == "efficiency" else ""
    fault(
        values > spec.most,
        "is too large",
        f"is over the limit of {spec.most:,.0f}{' minutes' * (spec.kind == 'minutes')}.{hint}",
    )
    if spec.kind == "count":
        values = table.numbers[column]
        # A spreadsheet's formula may leave 9.999999999999998 where it shows 10.
        table.numbers[column] = np.rint(values)
        fault(np.abs(values - np.rint(values)) > 1e-9, "is not whole", "is not a whole number.")


def _two_ways(table: Table, column: str, row: int) -> str:
    text, where = table.cell(column, row), "under [source] in routesel.toml"
    if TABLES[table.name][column].kind == "date":
        meanings = sorted(dates.readings(text).items())
        days = " or ".join(dict.fromkeys(f"{moment:%d %b %Y}" for _, moment in meanings))
        orders = " or ".join(f'"{order}"' for order, _ in meanings)
        return f"could be {days}. Set date_order = {orders} {where}."
    if ":" in text:
        return (
            f"could be hours and minutes, or minutes and seconds. Write it as h:mm:ss, or for the former set "
            f'{column} = "hours" under [source.tables.{table.name}.units] in routesel.toml.'
        )
    whole, fraction = text.replace(",", "").replace(".", ""), text.replace(",", ".").rstrip("0").rstrip(".")
    return f'could be {whole} or {fraction}. Set decimal = "." or "," {where}.'
