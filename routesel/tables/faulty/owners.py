"""Whose fault each faulty row is: one order's, or that of all orders for a part."""

from collections.abc import Iterator

import numpy as np

from routesel.tables.faulty.stray_rows import parts_that_may_lack
from routesel.tables.findings import BROKEN_ROW, RowFaults
from routesel.tables.parse.identifiers import Names
from routesel.tables.parse.raw import Ints
from routesel.tables.parse.typed_table import TypedTable
from routesel.tables.read.own_routings import rows_of_pairs
from routesel.tables.read.parts import Parts


class Owners:
    """`orders` are those of one plan, `listed_as` their names in the source, and `progress` their rows."""

    def __init__(
        self,
        tables: dict[str, TypedTable],
        parts: Parts,
        orders: TypedTable,
        listed_as: Names,
        progress: TypedTable | None,
    ) -> None:
        self._tables, self._parts = tables, parts
        self._orders, self._listed_as, self._progress = orders, listed_as, progress

    def of(self, faults: RowFaults) -> Iterator[tuple[Ints, str]]:
        """For each order, the place among `faults` of one that it has, or -1; and words to add to that."""
        if faults.table == "orders":
            yield self._by_own_row(faults), ""
        elif faults.table == "progress":
            yield self._by_progress(faults), ""
        else:
            yield from self._by_part(faults)

    def _by_own_row(self, faults: RowFaults) -> Ints:
        """An order that is copied from the store, or asked about, has no row. Its name tells."""
        by_name = self._orders.names["order_id"].rows_in(faults.names["order_id"])
        by_name = np.where(np.append(faults.index, 0)[by_name] < 0, by_name, -1)
        return np.where(self._orders.index < 0, by_name, _places(self._orders.index, faults.index))

    def _by_progress(self, faults: RowFaults) -> Ints:
        found = np.full(len(self._orders) + 1, -1)
        if self._progress is not None:
            fault = _places(self._progress.index, faults.index)
            order = self._progress.names["order_id"].rows_in(self._orders.names["order_id"])
            found[order[fault >= 0][::-1]] = fault[fault >= 0][::-1]
        return found[:-1]

    def _by_part(self, faults: RowFaults) -> Iterator[tuple[Ints, str]]:
        ordered, of_part = self._orders.names["part"], np.arange(len(faults.index))
        is_concerned = np.ones(len(self._orders), bool)
        if faults.table == "routings":
            named = faults.names["order_id"]
            yield self._listed_as.rows_in(named), ""
            if faults.kind == BROKEN_ROW:  # Its cells may have slipped, so that it names no real order.
                of_part = np.flatnonzero(
                    named.rows_in(self._tables["orders"].every_period.names["order_id"]) < 0
                )
            else:
                of_part = np.flatnonzero(named.codes < 0)
                is_concerned = rows_of_pairs(self._listed_as, ordered, self._tables["routings"]) < 0
        part = faults.names["part"].take(of_part)
        yield np.where(is_concerned, np.append(of_part, -1)[ordered.rows_in(part)], -1), ""

        strays = of_part[part.rows_in(self._parts.names) < 0]
        if len(strays) and faults.table in ("routings", "materials"):
            table, every_order = self._tables[faults.table], self._tables["orders"].every_period
            suspects, row = parts_that_may_lack(table, faults.index[strays], self._parts, every_order)
            found = np.append(strays[row], -1)[ordered.rows_in(suspects)]
            yield np.where(is_concerned, found, -1), " The row may belong to this order's part."


def _places(wanted: Ints, among: Ints) -> Ints:
    """The first place of each wanted number, or -1."""
    by = np.argsort(among, kind="stable")
    place = by[np.minimum(np.searchsorted(among[by], wanted), len(among) - 1)]
    return np.where(among[place] == wanted, place, -1)
