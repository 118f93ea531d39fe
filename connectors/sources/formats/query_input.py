"""A file's table as a query sees it: with numbers where they are numbers, and with names kept whole."""

import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from connectors.sources.formats.query_columns import QueryColumns
from connectors.sources.table_request import TableRequest
from routesel.tables.parse.identifiers import read_names
from routesel.tables.parse.numbers import decimal_marks, read_numbers
from routesel.tables.parse.raw import CellGroup, CellStatus, RawTable, matches, split
from routesel.tables.schema import TABLES
from routesel.text import shorten

# How databases write NULL into a text file.
_NULLS = ("NULL", "\\N")
# Text that a number would not give back as it was.
_NO_PLAIN_INTEGER = r"[^0-9]|^0.|.{16}"
_LIKELY_A_NAME = r"^[-+]?0[0-9]|^\+|^[^.]*[eE]|^[^.]*[0-9]{16}|[0-9] [0-9]{3}$|\.[0-9]{3}\.[0-9]{3}$"
_MAYBE_A_NAME = rf"{_LIKELY_A_NAME}|[eE]|\.[0-9]+0$|[0-9]{{16}}"
# A column such as decimal(21,9). No name is written so.
_LONG_DECIMAL = r"^-?(0|[1-9][0-9]{0,14})?\.[0-9]{5,}$|^-?0$|^$"


def query_input(raw: RawTable, sql: str, used: QueryColumns, request: TableRequest) -> pa.Table:
    """Blanks are NULL. So are NULL and \\N in a text file or a workbook, unless the query looks for them."""
    header = [column.strip() for column in raw.data.column_names]
    names = used.behind(alias for alias in used.aliases if _is_our_name([alias], request))
    is_typed = raw.form.startswith(("Parquet", "DuckDB"))
    nulls = [text for text in _NULLS if text not in used.constants]
    columns = []
    for title, column in zip(header, raw.data.columns, strict=True):
        groups = split(column)
        if not groups and not is_typed:
            columns.append(pa.nulls(len(column)))
        elif not pa.types.is_union(column.type) and not any(group.is_text for group in groups):
            columns.append(column)
        elif is_typed:
            columns.append(_as_text(column, groups))
        else:
            groups = [_with_blanks(group, nulls) for group in groups]
            is_name = title.lower() in names or _ends_as_name(title, sql, request)
            may_be_numbers = _may_be_numbers(groups, title.lower(), is_name, used)
            numbers = _as_numbers(groups, len(column), raw, request) if may_be_numbers else None
            columns.append(_as_text(column, groups, nulls) if numbers is None else numbers)
    return pa.table(columns, header)


def stray_text(raw: RawTable, used: QueryColumns) -> str | None:
    """Words on the first cell that is no number, in a column of numbers that a query calculates with."""
    for title, column in zip(raw.data.column_names, raw.data.columns, strict=True):
        if title.strip().lower() in used.numbers:
            groups = [_with_blanks(group, _NULLS) for group in split(column)]
            _, statuses = read_numbers(groups, len(column), None)
            is_text = np.isin(statuses, (CellStatus.DASH, CellStatus.BAD))
            if is_text.any() and not is_text.all():
                row = int(np.argmax(is_text))
                origin, number = raw.place(row)
                cell = shorten(str(column[row].as_py()), 40)
                return f"{origin}, row {number}: {title.strip()} is {cell!r}, so the whole column is text."
    return None


def _is_our_name(headers: list[str], request: TableRequest) -> bool:
    return any(TABLES[request.table or ""][x].kind == "name" for x in request.matched(headers))


def _ends_as_name(header: str, sql: str, request: TableRequest) -> bool:
    """Whether a column seems to become one of our names. This also serves for a PIVOT, which has no tree."""
    renamed = re.findall(rf'(?i)(?<![\w]){re.escape(header)}"?\s+AS\s+"?(\w+)', sql)
    return _is_our_name([header, *renamed], request)


def _with_blanks(group: CellGroup, nulls: Collection[str]) -> CellGroup:
    if not group.is_text:
        return group
    is_null = pc.is_in(group.values, pa.array(nulls, group.values.type))
    return replace(group, values=pc.if_else(is_null, "", group.values))


def _may_be_numbers(groups: list[CellGroup], column: str, is_name: bool, used: QueryColumns) -> bool:
    """007 stays text. Whether 12.50 does depends on what the query does with it."""
    texts = [group.values for group in groups if group.is_text]
    if column in used.texts and column not in used.numbers:
        return False
    if is_name:
        stays_text = _NO_PLAIN_INTEGER
    elif column in used.numbers or all(matches(values, _LONG_DECIMAL).all() for values in texts):
        stays_text = _LIKELY_A_NAME
    else:
        stays_text = _MAYBE_A_NAME
    return not any(matches(values, stays_text).any() for values in texts)


def _as_numbers(groups: list[CellGroup], size: int, raw: RawTable, request: TableRequest) -> pa.Array | None:
    """None if some cell is no number. A column with no value at all has no type, and so fits any use."""
    marks = decimal_marks(groups)
    mark = request.settings.decimal or (
        min(marks) if len(marks) == 1 else raw.usual_decimal if marks else None
    )
    ambiguous_commas = len(marks) != 1 and not request.settings.decimal
    values, statuses = read_numbers(groups, size, mark, ambiguous_commas=ambiguous_commas)
    if (statuses > CellStatus.BLANK).any():
        return None
    if (statuses == CellStatus.BLANK).all():
        return pa.nulls(size)
    numbers = pa.array(values, from_pandas=True)
    is_whole = not np.nansum(values % 1) and np.nanmax(abs(values)) < 1e15
    return numbers.cast(pa.int64()) if is_whole else numbers


def _as_text(column: pa.ChunkedArray, groups: list[CellGroup], nulls: Collection[str] = ()) -> pa.Array:
    names, statuses = read_names(groups, len(column))
    if (statuses > CellStatus.BLANK).any():
        cells = [None if cell is None or cell in nulls else str(cell) for cell in column.to_pylist()]
        return pa.array(cells, pa.string())
    return names.to_arrow()
