"""What a report adds to a table for the eye, and what it leaves out: rulers, totals and repeated names."""

import re
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from routesel.tables.parse.raw import CellStatus, Ints, Mask, matches, to_mask
from routesel.tables.parse.typed_table import TypedTable
from routesel.tables.schema import NUMERIC, TABLES

_WORDS = "(grand |sub-?)?totals?|totale|sum|summe|zwischensumme|gesamt(summe|ergebnis)?|ergebnis"
_WORDS += "|합계|총계|소계|合计"
TOTAL = rf"(?i)^(({_WORDS}):?|\*{{1,3}})$"
_TOTAL_OF = rf"(?i)^(({_WORDS})[ :].*|.* ({_WORDS}):?|\*{{1,3}})$|{TOTAL[4:]}"
_MOST_SUBTOTALS = 1000

# Columns that a report writes only where they change, the outermost first.
_FILLED_DOWN = {"routings": ("part", "step"), "availability": ("period",), "transport": ("from_machine",)}
# Columns in which a blank means something of its own, and what that is.
_BLANK_MEANS = {
    "machines": ("machine_group", "in no group"),
    "orders": ("period", "open, in every period"),
    "routings": ("order_id", "its part's, and not that order's"),
}


def data_rows(table: TypedTable, skip_first: bool) -> Mask:
    """The rows that are not gaps, rulers, the header again, or totals."""
    filled, decoration = np.zeros(len(table), bool), np.ones(len(table), bool)
    for column, groups in table.cell_groups.items():
        filled |= table.statuses[column] != CellStatus.BLANK
        found = np.zeros(len(table), bool)
        for group in groups:
            if group.is_text and decoration.any():
                header = to_mask(pc.equal(group.values, table.headers[column].strip()))
                group.spread(found, header | matches(group.values, "^[-=]{2,}$"))
        decoration &= found
    rows = filled & ~decoration
    rows[:1] &= not skip_first
    has_totals = rows.sum() > 1 and not _is_from_database(table)
    if has_totals and (totals := np.flatnonzero(_totals(table, rows) | _subtotals(table, rows))).size:
        more = f" Nor are {len(totals) - 1:,} more." * (len(totals) > 1)
        table.findings.assume(f"{table.where(totals[0])}: this is a total, and is not read.{more}")
        rows[totals] = False
    return rows | table.is_broken


def _totals(table: TypedTable, rows: Mask) -> Mask:
    """A last row that names only a total, or any such row that lacks a name which all data has."""
    names = {column: each for column, each in table.names.items() if column in table.positions}
    if not names:
        return np.zeros(len(table), bool)
    last = len(rows) - 1 - int(np.argmax(rows[::-1]))
    totals, specs = np.zeros(len(table), bool), TABLES[table.name]
    needed = [column for column in table.positions if specs[column].filled]
    lacking = rows & np.any(
        [table.statuses[column] == CellStatus.BLANK for column in needed] or [False], axis=0
    )
    if lacking.any():
        says_total = [np.append(matches(x.labels, _TOTAL_OF), False)[x.codes] for x in names.values()]
        is_blank = [x.codes < 0 for x in names.values()]
        totals = lacking & np.any(says_total, axis=0) & np.all(np.logical_or(says_total, is_blank), axis=0)
    words = [each[last] for each in names.values() if each[last]]
    totals[last] |= all(map(is_total, words)) if words else _sums_up(table, rows & ~totals, last)
    return totals


def _subtotals(table: TypedTable, rows: Mask) -> Mask:
    """Rows such as `P1, Total, 7200`, which repeat some names of the rows above and sum their numbers."""
    names = [each for column, each in table.names.items() if column in table.positions]
    # Only the bare word counts here. `Total Pump` may be a real name, whose number is a sum by chance.
    says_total = [np.append(matches(each.labels, TOTAL), False)[each.codes] for each in names]
    candidates = rows & np.any([np.zeros(len(table), bool), *says_total], axis=0)
    columns = [x for x in table.positions if TABLES[table.name][x].kind in NUMERIC and x != "step"]
    totals, since = np.zeros(len(table), bool), 0
    for row in np.flatnonzero(candidates).tolist()[:_MOST_SUBTOTALS]:
        kept = [
            x.codes for x, says in zip(names, says_total, strict=True) if x.codes[row] >= 0 and not says[row]
        ]
        above = (rows & ~totals)[:row]
        same = np.all([above, *(codes[:row] == codes[row] for codes in kept)], axis=0)
        blocks = [x for x in (same, same & (np.arange(row) >= since), above) if x.any()]
        sums = (
            np.isclose(np.nansum(values[:row][block]), values[row])
            for values in (table.numbers[x] for x in columns)
            for block in blocks
            if values[row] > 0
        )
        if same.any() and any(sums):
            totals[row], since = True, row
    return totals


def _is_from_database(table: TypedTable) -> bool:
    """Its rows have no order, and nothing in it is for the eye."""
    return table.raw.form.startswith("SQL, ")


def is_total(text: str) -> bool:
    return bool(re.match(TOTAL, text.strip()))


def _sums_up(table: TypedTable, rows: Mask, last: int) -> bool:
    columns = [table.numbers[x] for x in table.positions if TABLES[table.name][x].kind in NUMERIC]
    given = [values for values in columns if not np.isnan(values[last])]
    return bool(given) and all(np.isclose(np.nansum(values[rows]), 2 * values[last]) for values in given)


def filled_down(table: TypedTable) -> TypedTable:
    """The table with blanks filled from the row above, where it names each value only once."""
    if _is_from_database(table):
        return table
    if table.name in _BLANK_MEANS:
        _warn_of_blanks(table, *_BLANK_MEANS[table.name])
    opens = np.zeros(len(table), bool)  # Where an outer column changes.
    for column in _FILLED_DOWN.get(table.name, ()):
        if column not in table.positions or "from_group" in table.positions or not len(table):
            break
        is_blank = table.statuses[column] == CellStatus.BLANK
        key = (
            table.names[column].codes
            if column in table.names
            else np.unique(np.nan_to_num(table.numbers[column]), return_inverse=True)[1]
        )
        if is_blank.any() and not (is_blank[0] or (is_blank & opens).any() or _repeats(key, is_blank, opens)):
            above = np.maximum.accumulate(np.where(is_blank, 0, np.arange(len(table))))
            table.statuses = {**table.statuses, column: table.statuses[column][above]}
            if column in table.names:
                table.names = {**table.names, column: replace(table.names[column], codes=key[above])}
            else:
                table.numbers = {**table.numbers, column: table.numbers[column][above]}
            table.findings.assume(f"{table.raw.origin}: a blank {column} is that of the row above.")
            key = key[above]
        elif is_blank.any():
            break
        opens |= np.append(True, key[1:] != key[:-1])
    return table


def _repeats(key: Ints, is_blank: Mask, opens: Mask) -> bool:
    """Whether some value is written again in the next row that has one, within the same outer block."""
    given, block = key[~is_blank], np.cumsum(opens)[~is_blank]
    return bool(((given[1:] == given[:-1]) & (block[1:] == block[:-1])).any())


def _warn_of_blanks(table: TypedTable, column: str, meaning: str) -> None:
    codes = table.names[column].codes
    if column not in table.positions or not len(codes) or codes[0] < 0 or (codes >= 0).all():
        return
    given = codes[codes >= 0]
    # Open orders at the end of a list are usual. Between two periods, they look like a report's blanks.
    is_between = table.name != "orders" or bool((codes[: np.flatnonzero(codes >= 0)[-1]] < 0).any())
    if is_between and len(np.unique(given)) == len(given):
        row = int(np.argmax(codes < 0))
        table.findings.warn(
            f"{table.where(row)}: {column} is blank under {table.names[column][row - 1]!r}, so this row is "
            f"{meaning}. If it belongs with the row above, fill the column down."
        )
