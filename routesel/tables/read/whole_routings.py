"""A part's whole routings: which rows count in a period, and what may have been meant otherwise."""

from datetime import datetime, tzinfo

import numpy as np

from routesel.tables import limits
from routesel.tables.parse.raw import Floats, Ints, Mask
from routesel.tables.parse.typed_table import TypedTable
from routesel.tables.read.calendar import LATEST, end_of_days

_RADIX = int(limits.NUMBER) + 1


def validity(table: TypedTable, zone: tzinfo) -> tuple[Floats, Floats]:
    """When each routing row begins and ceases to count, in seconds since 1970, or NaN."""
    first, last, origin = table.numbers["valid_from"], table.numbers["valid_until"], table.raw.origin
    if (last <= 0).any():
        table.findings.assume(f"{origin}: a valid_until before 1970 stands for none.")
    last = np.where((last <= 0) | (last > LATEST), np.nan, last)
    whole_day = table.whole_day["valid_until"] & ~np.isnan(last)
    if whole_day.any():
        table.findings.assume(f"{origin}: a valid_until with no time of day includes that day.")
    end = end_of_days(last, whole_day, zone) + ~whole_day
    table.fault(backwards := first >= end, "valid_until", "end before start", "is before valid_from.")
    return np.where(backwards, np.nan, np.minimum(first, LATEST)), np.where(backwards, np.nan, end)


def valid_rows(table: TypedTable, at: datetime | None) -> Mask:
    """The routing rows that count at an instant."""
    if at is None or at.tzinfo is None:
        if (~np.isnan(table.numbers["valid_from"]) | (table.numbers["valid_until"] > 0)).any():
            table.findings.warn(
                f"{table.raw.origin}: valid_from and valid_until are not used in a period with no start, so "
                "every row counts. Add a row to periods: period, start, end."
            )
        return np.ones(len(table), bool)
    first, end = validity(table, at.tzinfo)
    return np.asarray(~(first > at.timestamp()) & ~(end <= at.timestamp()))


class _Shapes:
    """For each part: how many routings it has, how many step numbers, and how its routings share them."""

    def __init__(self, part: Ints, name: Ints, step: Ints) -> None:
        radix = int(name.max(initial=0)) + 2
        routings, routing = np.unique(part * radix + name + 1, return_inverse=True)
        of_part, parts = routings // radix, int(part.max(initial=0)) + 1
        length = np.bincount(np.unique(routing * _RADIX + step) // _RADIX, minlength=len(routings))
        self.routings = np.bincount(of_part, minlength=parts)
        self.steps = np.bincount(np.unique(part * _RADIX + step) // _RADIX, minlength=parts)
        self.share_no_step = (self.routings > 1) & (np.bincount(of_part, length, parts) == self.steps)
        self.of_one_step = np.bincount(of_part, length == 1, parts)
        self.of_one_step_or_unnamed = np.bincount(of_part, (length == 1) | (routings % radix == 0), parts)


def names_steps(part: Ints, name: Ints, step: Ints) -> int | None:
    """A row to show it, if a column `routing` mostly labels single steps, as a line number or a remark does.

    Read as whole routings, such labels would let an order skip all steps but one.
    """
    rows = np.flatnonzero((part >= 0) & (step >= 0))
    shapes = _Shapes(part[rows], name[rows], step[rows])
    labelled = (shapes.of_one_step == shapes.routings) & (shapes.steps > 1)
    labelled |= shapes.share_no_step & (2 * shapes.of_one_step_or_unnamed > shapes.routings)
    if 2 * labelled.sum() <= np.count_nonzero(shapes.routings > 1):
        return None
    return int(rows[labelled[part[rows]] & (name[rows] >= 0)][0])


def warn_of_unshared_steps(table: TypedTable, rows: Ints, part: Ints, name: Ints, step: Ints) -> None:
    """Warn where a part's routings may be pieces of one route. The arrays are for all rows of the table."""
    if "routing" not in table.positions or "routing" in table.settings.columns or not len(rows):
        return
    shapes = _Shapes(part[rows], name[rows], step[rows])
    unnamed = rows[name[rows] < 0]
    named = rows[name[rows] >= 0]
    own_step = ~np.isin(part[unnamed] * _RADIX + step[unnamed], part[named] * _RADIX + step[named])
    header = table.headers["routing"].strip()
    how = f'If that is meant, set routing = "{header}" under [source.tables.routings.columns].'
    if len(found := unnamed[own_step & (shapes.routings[part[unnamed]] > 1)]):
        table.findings.warn(
            f"{table.where(found[0])}: the rows of part {table.cell('part', found[0])!r} with no routing are "
            f"a routing of their own, so its named routings lack step {step[found[0]]}. {how}"
        )
    elif len(found := rows[shapes.share_no_step[part[rows]]]):
        table.findings.warn(
            f"{table.where(found[0])}: the routings of part {table.cell('part', found[0])!r} have no step in "
            f"common, and an order takes only one of them. {how}"
        )
