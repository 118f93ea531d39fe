"""The column `after`: orders that must end before another starts."""

from collections import defaultdict
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter

import numpy as np
import pyarrow as pa

from routesel.calendar import Calendar, Period
from routesel.tables.parse.identifiers import Names, names_of
from routesel.tables.parse.raw import Floats, Ints, Mask
from routesel.tables.parse.statuses import warn_of_components_left_out
from routesel.tables.parse.typed_table import TypedTable
from routesel.tables.read.name_lists import listed_names
from routesel.text import comma_list, shorten

_TRIED_FOR_TYPOS = 20


@dataclass(frozen=True)
class Links:
    """Pairs of orders, sorted: `later` starts after `earlier` has ended. `sequence` keeps to all pairs."""

    later: Ints
    earlier: Ints
    sequence: list[int]

    def to_arrow(self, order_id: pa.Array) -> pa.Array:
        """For each order the list of those that it comes after, or null."""
        offsets = np.searchsorted(self.later, np.arange(len(order_id) + 1))
        none = pa.array(np.diff(offsets) == 0)
        return pa.ListArray.from_arrays(pa.array(offsets, pa.int32()), order_id.take(self.earlier), mask=none)

    def longest_chain(self, lengths: Floats | Ints) -> float:
        """The greatest sum of orders' lengths along a chain of orders that follow one another."""
        total, before = lengths.astype(float), _grouped(self.later, self.earlier)
        for order in self.sequence:
            total[order] += max((total[other] for other in before.get(order, ())), default=0)
        return float(total.max(initial=0))


def named_orders(table: TypedTable) -> tuple[Ints, Names]:
    """Each name in the column `after`, with its row. A cell that is an order's name is not split."""
    return listed_names(table.names["after"], table.every_period.names["order_id"])


def names_no_orders(table: TypedTable) -> int | None:
    """A row to show it, if most names in `after` are no orders and none looks like a mistyped one."""
    table.allow_any("after", table.every_period.names["order_id"])
    (row, names), orders = named_orders(table), table.every_period.names["order_id"]
    unknown = np.flatnonzero(names.rows_in(orders) < 0) if len(row) else row
    if table.left_out:
        unknown = unknown[names.take(unknown).rows_in(table.left_out.names["order_id"]) < 0]
    if 2 * len(unknown) <= len(row) or any(_hint(names[x], orders) for x in unknown[:_TRIED_FOR_TYPOS]):
        return None
    return int(row[unknown[0]])


def _hint(name: str, orders: Names) -> str:
    pieces = list(dict.fromkeys(name.replace(",", " ").replace("/", " ").replace("+", " ").split()))
    if len(pieces) > 1 and (names_of(pieces).rows_in(orders) >= 0).all():
        return " Separate several orders by a semicolon."
    return orders.suggest(name)


def with_followers(table: TypedTable, marked: Mask, among: Mask) -> Mask:
    """The marked orders, and those `among` the rest that come after one of them, directly or not."""
    row, names = named_orders(table)
    if not len(row) or not marked.any():
        return marked
    followers = _grouped(names.rows_in(table.names["order_id"]), row)
    marked, waiting = marked.copy(), np.flatnonzero(marked).tolist()
    while waiting:
        for order in followers.get(waiting.pop(), ()):
            if among[order] and not marked[order]:
                marked[order] = True
                waiting.append(order)
    return marked


def read_links(table: TypedTable, calendar: Calendar, period: Period | None, finished: Names) -> Links:
    """Check the `after` of a period's orders. One of an earlier period counts as ended, as `finished` do."""
    table.allow_any("after", table.every_period.names["order_id"])
    row, names = named_orders(table)
    if not len(row):
        return Links(row, row, [])
    earlier = names.rows_in(table.names["order_id"])
    elsewhere = (
        (earlier < 0) & (names.rows_in(finished) < 0) & ~warn_of_components_left_out(table, row, names)
    )
    _check_other_periods(table, row[elsewhere], names.take(elsewhere), calendar, period)
    later, earlier = np.divmod(np.unique((row * len(table) + earlier)[earlier >= 0]), len(table))
    try:
        return Links(later, earlier, list(TopologicalSorter(_grouped(later, earlier)).static_order()))
    except CycleError as error:
        circle = error.args[1][::-1]
        listed = comma_list([repr(shorten(table.names["order_id"][x])) for x in circle], 12)
        cause = f"makes a circle, in which each order waits for the next: {listed}. Take one link out."
        table.fault(np.arange(len(table)) == circle[0], "after", "circle of orders", cause)
        return Links(later, earlier, [])


def _check_other_periods(
    table: TypedTable, row: Ints, names: Names, calendar: Calendar, period: Period | None
) -> None:
    """Check the names that are not among the period's orders."""
    every = table.every_period
    orders, periods = every.names["order_id"], every.names["period"]
    dates = [calendar.periods.get(name) for name in periods.labels.to_pylist()]
    is_past = [period is None or other is None or other.start <= period.start for other in dates]
    past = np.array([*is_past, False])[periods.codes]
    ended = names.rows_in(orders.take(past)) >= 0
    if ended.any():
        table.findings.assume(f"{table.raw.origin}: in after, an order of an earlier period has ended.")
    known = names.rows_in(orders) >= 0

    def report(found: Mask, kind: str, cause: str, with_hint: bool) -> None:
        name_in = dict(zip(row[found].tolist()[::-1], np.flatnonzero(found).tolist()[::-1], strict=True))

        def describe(at: int) -> str:
            name = names[name_in[at]]
            subject = "" if name == table.names["after"][at] else f"names {shorten(name)!r}, which "
            return subject + cause + (_hint(name, orders) if with_hint else "")

        table.fault(np.bincount(row[found], minlength=len(table)) > 0, "after", kind, describe)

    report(~known, "unknown order", "is not in orders. If it has ended, take it out.", True)
    report(known & ~ended, "order of a later period", "is not planned until a later period.", False)


def _grouped(keys: Ints, values: Ints) -> dict[int, list[int]]:
    groups = defaultdict(list)
    for key, value in zip(keys.tolist(), values.tolist(), strict=True):
        groups[key].append(value)
    return groups
