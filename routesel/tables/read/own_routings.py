"""Rows of `routings` that name an order. That order takes them in place of its part's, and no other does.

Each such order gets a copy of its part, whose `listed_as` is the part's name. So whatever looks up a routing
by part finds the order's own.
"""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from routesel.problem import Problem
from routesel.tables.arrays import as_integers
from routesel.tables.parse.cells import check_cells
from routesel.tables.parse.identifiers import Names
from routesel.tables.parse.raw import Floats, Ints, Mask
from routesel.tables.parse.typed_table import TypedTable
from routesel.tables.read.whole_routings import names_steps
from routesel.tables.schema import SKILLS
from routesel.text import counted_list

_BESIDE_STEP = ("part", "routing", "machine", "machine_group")


def _own_rows(routings: TypedTable) -> Mask:
    """The rows that name an order."""
    return routings.names["order_id"].codes >= 0


def with_rows_of_orders(routings: TypedTable, orders: TypedTable) -> TypedTable:
    """The parts' rows, and those of listed orders, checked. All stay within reach as `every_period`."""
    every, orders = routings.every_period, orders.every_period
    if not _own_rows(every).any():
        return routings
    order = every.names["order_id"].rows_in(orders.names["order_id"])
    every.fault(
        (order >= 0) & (every.names["part"].codes >= 0) & (_order_of_rows(every, orders) < 0),
        "part",
        "part of another order",
        lambda row: (
            f"is not the part of order {every.cell('order_id', row)!r}, which is for "
            f"{orders.cell('part', order[row])!r}."
        ),
    )
    rows = every.of_period(~_own_rows(every) | (order >= 0))
    check_cells(rows)
    return rows


def with_rows_of_copies(routings: TypedTable, copied: Names, stored: pa.Table) -> TypedTable:
    """Add the rows of orders that are `copied` from the store: the source's, or else the `stored` ones."""
    every = routings.every_period
    named = every.names["order_id"]
    rows = every.of_period(np.isin(every.index, routings.index) | (named.rows_in(copied) >= 0))
    check_cells(rows)
    lacking = copied.take(copied.rows_in(named) < 0).to_arrow()
    return rows.with_rows(stored.filter(pc.is_in(stored["order_id"], lacking)))


def stored_rows(problem: Problem) -> pa.Table:
    """The routings that a problem has for single orders, laid out as the source's table."""
    parts = problem.parts.filter(problem.parts["order_id"].is_valid())
    rows = problem.routings.filter(pc.is_in(problem.routings["part"], parts["part"].combine_chunks()))
    rows = rows.filter(rows["withdrawn"].is_null())
    parts = parts.take(pc.index_in(rows["part"], parts["part"].combine_chunks()))
    columns = dict(zip(rows.column_names, rows.columns, strict=True))
    columns |= {"part": parts["listed_as"], "order_id": parts["order_id"]}
    columns |= {skill: rows[skill].fill_null("nobody") for skill in SKILLS}
    return pa.table(columns | {"tool": pc.binary_join(rows["tools"], "\n")})


def warn_of_unused_rows(routings: TypedTable, orders: TypedTable) -> None:
    """Name the orders that have rows, and are not listed."""
    every, orders = routings.every_period, orders.every_period
    is_unused = ~np.isin(every.index, routings.index)
    if orders.left_out:  # Those are counted by their status.
        is_unused &= every.names["order_id"].rows_in(orders.left_out.names["order_id"]) < 0
    if not len(unused := np.flatnonzero(is_unused)):
        return
    names = every.names["order_id"].take(unused)
    said = f"{every.where(unused[0])}: the rows of {counted_list(names.distinct(), 'order')} are not used"
    if set(orders.raw.periods) - set(orders.names["period"].distinct()):
        every.findings.assume(f"{said} in this period.")
    else:
        hint = orders.names["order_id"].suggest(names[0]) if len(names.distinct()) == 1 else ""
        every.findings.warn(f"{said}, since no such order is open.{hint}")


def last_steps(routings: TypedTable, order_ids: Names, parts: Names) -> Floats:
    """The highest step of each order's own rows, or else of its part's. NaN where there is none."""
    routings = routings.every_period
    step, part, is_own = routings.numbers["step"], routings.names["part"], _own_rows(routings)
    of_parts, of_orders = np.full((2, len(routings) + 1), np.nan)
    np.fmax.at(of_parts, part.rows_in(part)[~is_own], step[~is_own])
    own = rows_of_pairs(routings.names["order_id"], part, routings)
    np.fmax.at(of_orders, own[own >= 0], step[own >= 0])
    last = of_orders[rows_of_pairs(order_ids, parts, routings)]
    return np.where(np.isnan(last), of_parts[parts.rows_in(part)], last)


def names_something_else(routings: TypedTable, orders: TypedTable) -> int | None:
    """A row to show it, if a column `order_id` seems to hold a line number, a sort order or the like.

    Most of its values then name no order of the row's part. They also label single steps, or would leave
    most orders with no routing.
    """
    routings, orders = routings.every_period, orders.every_period
    is_own, part = _own_rows(routings), routings.names["part"]
    strays = np.flatnonzero(is_own & (_order_of_rows(routings, orders) < 0))
    if 2 * len(strays) <= np.count_nonzero(is_own):
        return None
    ordered = orders.names["part"]
    has_routing = ordered.rows_in(part.take(~is_own)) >= 0
    has_routing |= rows_of_pairs(orders.names["order_id"], ordered, routings) >= 0
    would_lose = 2 * np.count_nonzero(~has_routing & (ordered.rows_in(part) >= 0)) > len(orders)
    step = as_integers(routings.numbers["step"])
    labels_steps = names_steps(part.codes[is_own], routings.names["order_id"].codes[is_own], step[is_own])
    keys = np.column_stack([step, *(routings.names[x].codes for x in _BESIDE_STEP)])
    stands_without_it = len(np.unique(keys, axis=0)) == len(keys)
    return int(strays[0]) if stands_without_it and (would_lose or labels_steps is not None) else None


def rows_of_pairs(order_ids: Names, parts: Names, table: TypedTable) -> Ints:
    """For each order's name beside a part, the first row of a table that has both, or -1."""
    known_ids, known_parts = table.names["order_id"], table.names["part"]

    def keys(order_ids: Names, parts: Names) -> pa.Array:
        order, part = order_ids.rows_in(known_ids), parts.rows_in(known_parts)
        return pa.array(order * len(table) + part, mask=(order < 0) | (part < 0))

    found = pc.index_in(keys(order_ids, parts), keys(known_ids, known_parts), skip_nulls=True)
    return np.asarray(found.fill_null(-1), np.intp)


def _order_of_rows(routings: TypedTable, orders: TypedTable) -> Ints:
    return rows_of_pairs(routings.names["order_id"], routings.names["part"], orders)
