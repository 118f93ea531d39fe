"""Which of an order's routes its rows of progress belong to."""

from dataclasses import replace

import numpy as np

from routesel.tables import limits
from routesel.tables.arrays import differs_from_previous
from routesel.tables.parse.raw import Ints, Mask
from routesel.tables.parse.typed_table import TypedTable
from routesel.tables.read.machines import Machines
from routesel.tables.read.orders import Orders
from routesel.tables.read.routings import Routings

_RADIX = int(limits.NUMBER) + 1


class Matches:
    """Each progress row together with each route that its order may take.

    `position` is the row's step in that route, or -1. The row `fits` where its place has a candidate there.
    A *choice* is an order on one route.
    """

    def __init__(
        self, order: Ints, step: Ints, place: Ints, orders: Orders, machines: Machines, routings: Routings
    ) -> None:
        self._order, self._step, self._place = order, step, place
        self._orders, self._machines, self._routings = orders, machines, routings
        keyed = np.flatnonzero((order >= 0) & (step >= 0))
        parent, route = routings.choices(orders.part[order[keyed]], orders.routing[order[keyed]])
        self.row = row = keyed[parent]
        steps = routings.route_of_step * _RADIX + routings.step[routings.step_starts]
        wanted = route * _RADIX + step[row]
        self.position = np.where(np.isin(wanted, steps), np.searchsorted(steps, wanted), -1)
        radix = len(routings.route_starts) + 1
        choices, self._choice = np.unique(order[row] * radix + route, return_inverse=True)
        self._order_of_choice, self._route_of_choice = np.divmod(choices, radix)

        located = np.flatnonzero((self.position >= 0) & (place[row] >= 0))
        parent, machine = machines.expand(place[row[located]])
        candidates = routings.step_of * len(machines) + routings.machine
        # A match and a machine for each machine that a row's place holds.
        self._match, self._machine = located[parent], machine
        self._can = np.isin(self.position[self._match] * len(machines) + machine, candidates)
        self.fits = np.bincount(self._match[self._can], minlength=len(row)) > 0

    def of_best_routes(self, table: TypedTable, begun: Mask, running: Mask) -> Mask:
        """Report the rows that no route can take. Returns the matches on each order's best routes.

        A route must fit all pins. Work that has begun is a fact, so it only makes one route better than
        another.
        """
        routed, fitting = self._rows_with(self.position >= 0), self._rows_with(self.fits)
        placed = routed & (self._place >= 0)
        table.fault(
            self._rows_with(slice(None)) & ~routed,
            "step",
            "unknown step",
            lambda row: f"is not in the route {of_order(table, row)}.",
        )
        table.fault(
            placed & ~begun & ~fitting,
            "machine",
            "machine is no candidate",
            lambda row: f"has no routing row for step {self._step[row]} {of_order(table, row)}. Add one.",
        )
        pins, facts = fitting & ~begun, placed & begun
        is_open = self._per_choice(pins[self.row] & ~self.fits) == 0
        mixed = np.flatnonzero(pins & ~self._rows_with(is_open[self._choice]))
        last_rows = mixed[::-1][np.unique(self._order[mixed[::-1]], return_index=True)[1]]
        table.fault(
            np.isin(np.arange(len(table)), last_rows),
            "machine",
            "progress mixes routings",
            lambda row: f"is in no routing that has the other pinned steps {of_order(table, row)} too.",
        )
        is_best = self._best_choices(is_open, facts, running)[self._choice]
        if (unused := np.flatnonzero(facts & self._rows_with(is_best & (self.position < 0)))).size:
            table.findings.warn(
                f"{table.where(unused[0])}: no routing has step {self._step[unused[0]]} together with the "
                f"other reported steps {of_order(table, unused[0])}. The order follows those, and this row "
                f"is not used (rows like this: {len(unused):,})."
            )
        return np.asarray(is_best & (self.position >= 0) & (pins | facts)[self.row])

    def _best_choices(self, is_open: Mask, facts: Mask, running: Mask) -> Mask:
        """Those that have the order's furthest step, then most of its steps, then most of their machines."""
        rows = np.flatnonzero(facts)
        rows = rows[np.lexsort((-self._step[rows], ~running[rows], self._order[rows]))]
        is_furthest = np.isin(self.row, rows[differs_from_previous(self._order[rows])])
        lacks, differs = facts[self.row] & (self.position < 0), facts[self.row] & ~self.fits
        faults = [self._per_choice(x) for x in (lacks & is_furthest, lacks, differs, differs & is_furthest)]
        order = self._order_of_choice
        by = np.lexsort((*reversed(faults), ~is_open, order))
        first = by[differs_from_previous(order[by])][np.unique(order, return_inverse=True)[1]]
        is_as_good = np.all([each == each[first] for each in faults], axis=0)
        # Routes that lack steps may each lack others, so only one of them is taken.
        return np.asarray(is_open & np.where(faults[1] > 0, first == np.arange(len(order)), is_as_good))

    def machines_of_rows(self, kept: Mask) -> tuple[Ints, Ints]:
        """Each row with each machine that it may mean: its candidates, or with none, all that it names."""
        has_candidate = self._rows_with(kept & self.fits)[self.row[self._match]]
        held = kept[self._match] & (self._can | ~has_candidate)
        pairs = np.unique((self.row[self._match] * len(self._machines) + self._machine)[held])
        return np.divmod(pairs, len(self._machines))

    def held_to_their_routes(self, kept: Mask, begun: Mask) -> Orders:
        """The orders, with its routing named for each that has begun and has only one left.

        Else a withdrawn row that is added for one order could open another routing to the next.
        """
        orders, routings = self._orders, self._routings
        choices = np.unique(self._choice[kept & begun[self.row]])
        order, route = self._order_of_choice[choices], self._route_of_choice[choices]
        has_strays = np.isin(orders.part, orders.part[self._order[self.row[kept & ~self.fits]]])
        had_several = np.bincount(self._order_of_choice)[order] > 1
        held = has_strays[order] & had_several & (np.bincount(order)[order] == 1)
        routing = orders.routing.copy()
        routing[order[held]] = routings.routing[routings.step_starts[routings.route_starts[route[held]]]]
        return replace(orders, routing=routing)

    def _rows_with(self, found: Mask | slice) -> Mask:
        return np.bincount(self.row[found], minlength=len(self._order)) > 0

    def _per_choice(self, found: Mask) -> Ints:
        return np.bincount(self._choice[found], minlength=len(self._order_of_choice))


def of_order(table: TypedTable, row: int) -> str:
    return f"of order {table.cell('order_id', row)!r}"
