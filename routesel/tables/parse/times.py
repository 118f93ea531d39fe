"""A table's time columns in minutes, whatever says which unit they are in."""

import re

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from routesel.tables.parse import numbers, units
from routesel.tables.parse.formats import Decimals
from routesel.tables.parse.identifiers import read_names
from routesel.tables.parse.raw import CellStatus, Floats, split
from routesel.tables.parse.typed_table import TypedTable
from routesel.tables.schema import NUMERIC, RATES, TABLES, Unit
from routesel.tables.settings import UnitColumn
from routesel.text import listing, shorten, slug


def has_row_of_units(table: TypedTable) -> bool:
    """Whether the first row holds only units or dashes, as a header's second line may. The units are kept."""
    if not len(table):
        return False
    specs, named = TABLES[table.name], {}
    for column in table.positions:
        cell = table.cell(column, 0)
        if specs[column].kind in NUMERIC and cell and units.is_any_unit(cell):
            named[column] = cell
        elif cell.strip("-()[]") and cell != shorten(table.headers[column].strip()):
            is_date_format = specs[column].kind == "date" and not re.search(r"\d", cell)  # As dd.mm.yyyy is.
            if not is_date_format:
                return False
    table.row_units = {column: unit for column, cell in named.items() if (unit := units.unit_named(cell))}
    if named:
        table.findings.assume(f"{table.where(0)}: this row names units: {listing(named.values())}.")
    return True


def read_times(table: TypedTable, column: str, decimals: Decimals) -> tuple[Floats, NDArray[np.int8]]:
    """One time column in minutes, and each cell's status."""
    groups, usual = table.cell_groups.get(column, []), table.unit(column)
    ambiguous_commas = TABLES[table.name][column].small and decimals.presumed

    def read(unit: Unit | None) -> tuple[Floats, NDArray[np.int8]]:
        return numbers.read_numbers(groups, len(table), decimals.mark, unit, False, ambiguous_commas)

    values, statuses = read(usual)
    if column not in table.positions:
        return values, statuses
    if column == "available_minutes" and (unsure := statuses == CellStatus.AMBIGUOUS).any():
        in_hours = read("hours")  # No machine is available for 40:00 in minutes and seconds.
        values[unsure], statuses[unsure] = in_hours[0][unsure], in_hours[1][unsure]
    if (place := _unit_column(table, column)) is None:
        _check_unit(table, column, values)
        if usual == "minutes:seconds":
            values = _as_typed(table, column, values)
        return values, statuses

    header = table.raw.data.column_names[place].strip()
    names, _ = read_names(split(table.raw.data.column(place)), len(table))
    for code, label in enumerate(names.labels.to_pylist()):
        rows = (names.codes == code) & (statuses == CellStatus.OK) if label else np.zeros(len(table), bool)
        unit = units.unit_named(label)
        if unit is None or (unit in RATES and column != "process_minutes"):
            cause = f"has {header} {shorten(label)!r}, which is no unit of time. Write h, min or s."
            table.fault(rows & (values != 0), column, "unknown unit", cause)
        elif rows.any():
            values[rows] = read(unit)[0][rows]
    table.findings.assume(f"{table.raw.origin}: each row's {column} is in the unit that {header!r} names.")
    return values, statuses


def _unit_column(table: TypedTable, column: str) -> int | None:
    """The position of the column that gives each row's unit of a time, if there is one."""
    names, stated = table.raw.data.column_names, table.settings.units.get(column)
    if isinstance(stated, UnitColumn):
        for place in (place for place, name in enumerate(names) if slug(name) == slug(stated.column)):
            return place
        message = f"there is no column {stated.column!r}, which the settings name for the unit of {column}."
        table.findings.fault(table.name, "missing column", table.raw.origin, message, column)
    if stated:
        return None
    unread = [place for place in range(len(names)) if place not in table.positions.values()]
    for place in unread:
        if units.names_units_of(names[place], column, table.headers[column]):
            return place
    for place in (place for place in unread if units.is_unit_column(names[place])):
        if any(units.names_units_of(names[place], *other) for other in table.headers.items()):
            continue
        labels = read_names(split(table.raw.data.column(place)), len(table))[0].distinct()
        if {units.unit_named(label) for label in labels[:100]} - {None, table.unit(column)}:
            table.findings.warn(
                f"{table.raw.origin}: column {names[place].strip()!r} names units of time, and is not read. "
                f'{_how(table, column)} {{ column = "{names[place].strip()}" }} if it holds for {column}, '
                "and otherwise that column's own unit."
            )
    return None


def _how(table: TypedTable, column: str) -> str:
    return f"Under [source.tables.{table.name}.units] in routesel.toml, set {column} ="


def _check_unit(table: TypedTable, column: str, values: Floats) -> None:
    """Say so where a unit is in doubt. One that the settings state is not."""
    header, unit, origin = table.headers[column].strip(), table.unit(column), table.raw.origin
    if column in table.settings.units:
        return
    if _is_unread_rate(table, column):
        ways = '"pieces/hour", or its unit of time' if column == "process_minutes" else "a unit of time"
        message = f"{header!r} looks like a rate, and {column} is a time. {_how(table, column)} {ways}."
        table.findings.fault(table.name, "unknown unit", origin, message, column)
    elif units.hints_at_other_unit(header) and column not in table.row_units:
        table.findings.warn(
            f"{origin}: {header!r} is read in {unit}, but seems to name another unit. "
            f'{_how(table, column)} "{unit}" or its real unit, or convert it in a query.'
        )
    elif column in table.row_units and units.unit_in(header) not in (None, unit):
        table.findings.warn(
            f"{origin}: {header!r} is read in {unit}, as the row below the header says. "
            f'{_how(table, column)} "{unit}" to confirm that.'
        )
    elif (
        column == "process_minutes"
        and unit not in ("hours", "minutes:seconds")
        and _is_hours_and_minutes(table, column, values)
    ):
        table.findings.warn(
            f"{origin}: a time such as 1:30 in {header!r} is read as hours and minutes for each piece. "
            f'{_how(table, column)} "minutes:seconds" if that was meant, or "minutes" to confirm it.'
        )


def _is_unread_rate(table: TypedTable, column: str) -> bool:
    header, is_process = table.headers[column], column == "process_minutes"
    if table.unit(column) in RATES:
        return not is_process
    is_rate = units.is_rate(header) and units.unit_in(header) is None
    return column not in table.row_units and (is_rate or (is_process and units.may_count_pieces(header)))


def _is_hours_and_minutes(table: TypedTable, column: str, values: Floats) -> bool:
    """Whether a column may be what a spreadsheet makes of 1:30: times of day with no seconds."""
    kinds = [group.values.type for group in table.cell_groups[column]]
    has_times = any(map(pa.types.is_time, kinds)) and not any(map(numbers.is_number, kinds))
    return has_times and not np.nansum(values % 1)


def _as_typed(table: TypedTable, column: str, values: Floats) -> Floats:
    if not _is_hours_and_minutes(table, column, values):
        return values
    table.findings.warn(
        f"{table.raw.origin}: the spreadsheet holds {column} as hours and minutes, as it does when 1:30 is "
        "typed. They are read as minutes and seconds. To be sure, save the column as text."
    )
    return values / 60
