"""Routing rows to each step's candidate machines, with their times."""

from dataclasses import dataclass, fields, replace
from datetime import datetime
from functools import cached_property

import numpy as np
import pyarrow.compute as pc

from routesel.tables import limits
from routesel.tables.arrays import as_integers, concatenated_ranges, differs_from_previous
from routesel.tables.parse.identifiers import Names
from routesel.tables.parse.numbers import scale
from routesel.tables.parse.raw import CellStatus, Floats, Ints, Mask
from routesel.tables.parse.typed_table import TypedTable
from routesel.tables.read.efficiency import warn_of_unused_efficiency
from routesel.tables.read.machines import Machines
from routesel.tables.read.own_routings import rows_of_pairs
from routesel.tables.read.parts import Parts
from routesel.tables.read.spreads import explain_spreads, spreads_of
from routesel.tables.read.unread_columns import UnreadColumns
from routesel.tables.read.whole_routings import valid_rows, warn_of_unshared_steps
from routesel.tables.schema import RATES
from routesel.text import listing


@dataclass(frozen=True)
class Routings:
    """A row for each candidate, sorted by part, routing, step and machine.

    Parts and machines are positions. So is `routing`, among `RoutingRows.names`, with -1 for no name.
    `batch_size`, `wait`, `share_good` and `spread` are NaN where they are blank. A `withdrawn` row is not the
    source's, and serves only the steps that have begun on it. A *route* is one whole routing of one part.
    `row` is the row of the source that gives its times. A `one_off` row is an order's own, and its part has
    none like it.
    """

    part: Ints
    routing: Ints
    step: Ints
    machine: Ints
    process: Floats
    setup: Floats
    batch_size: Floats
    wait: Floats
    share_good: Floats
    spread: Floats
    withdrawn: Mask
    row: Ints
    one_off: Mask

    def take(self, rows: Mask) -> "Routings":
        """Some of the rows."""
        if rows.all():
            return self
        return Routings(*(getattr(self, column.name)[rows] for column in fields(self)))

    @cached_property
    def step_starts(self) -> Ints:
        """The first row of each step."""
        return np.flatnonzero(differs_from_previous(self.part, self.routing, self.step))

    @cached_property
    def step_of(self) -> Ints:
        """Each row's step, as a position among all steps."""
        return np.cumsum(differs_from_previous(self.part, self.routing, self.step)) - 1

    @cached_property
    def route_starts(self) -> Ints:
        """The first step of each route."""
        first = self.step_starts
        return np.flatnonzero(differs_from_previous(self.part[first], self.routing[first]))

    @cached_property
    def route_lengths(self) -> Ints:
        """How many steps each route has."""
        return np.diff(self.route_starts, append=len(self.step_starts))

    @cached_property
    def route_of_step(self) -> Ints:
        """Each step's route."""
        return np.repeat(np.arange(len(self.route_starts)), self.route_lengths)

    def choices(self, part: Ints, routing: Ints) -> tuple[Ints, Ints]:
        """Each pair of an order and a route that it may take. An order's `routing` is -1 where it is free."""
        first_row = self.step_starts[self.route_starts]
        first, end = (np.searchsorted(self.part[first_row], part, side) for side in ("left", "right"))
        order, route = concatenated_ranges(first, end - first)
        allowed = (routing[order] < 0) | (routing[order] == self.routing[first_row[route]])
        return order[allowed], route[allowed]

    def pieces(self, step: Ints, quantity: Floats, pick: np.ufunc) -> Floats:
        """The least or the most pieces that a step must start with, for a quantity to come out good."""
        if not (self.share_good < 1).any():
            return quantity
        opposite = np.minimum if pick is np.maximum else np.maximum
        share = opposite.reduceat(np.nan_to_num(self.share_good, nan=1), self.step_starts)
        last = (self.route_starts + self.route_lengths - 1)[self.route_of_step[step]]
        pieces = quantity.copy()
        for back in range((last - step).max(initial=0) + 1):
            reached = last - back >= step
            # In floats, 21 / 0.7 is a little over 30.
            pieces[reached] = np.ceil(pieces[reached] / share[last[reached] - back] * (1 - 1e-12))
        return pieces


class RoutingRows:
    """The routing table, with its names resolved. Which of its rows count depends on the date.

    An order's own rows belong to a copy of its part, and the copies are numbered after the parts. `origin`
    gives the listed part for each number. `owners` has the first row of each copy.
    """

    def __init__(self, table: TypedTable, machines: Machines, parts: Parts) -> None:
        self.table, self._machines = table, machines
        listed = table.refer("part", parts.names, "parts")
        first = rows_of_pairs(table.names["order_id"], table.names["part"], table)
        self.owners = np.unique(first[(first >= 0) & (listed >= 0)])
        self.origin = np.append(np.arange(len(parts)), listed[self.owners])
        self._part_count = len(self.origin)
        self.part = self._or_copy(listed, first)
        self._place = machines.places(table, "machine", "machine_group")
        self._step = as_integers(table.numbers["step"])
        self._keyed = (self.part >= 0) & (self._place >= 0) & (self._step >= 0)
        self._cannot = _check_times(table)
        explain_spreads(machines.table)
        explain_spreads(table)
        self.names, self._routing = _routing_names(table)
        self._unread = UnreadColumns(table)
        self._valid: Mask | None = None
        self._candidates: Routings | None = None
        self._closed = np.zeros(len(table), bool)  # The first row of each step that no machine can do.

    def part_of(self, order_ids: Names, orders: TypedTable, listed: Ints) -> Ints:
        """Each order's part, or its copy of it. `order_ids` are the orders' names in the source."""
        return self._or_copy(listed, rows_of_pairs(order_ids, orders.names["part"], self.table))

    def _or_copy(self, listed: Ints, first_own_row: Ints) -> Ints:
        copy = self._part_count - len(self.owners) + np.searchsorted(self.owners, first_own_row)
        return np.where((first_own_row >= 0) & (listed >= 0), copy, listed)

    def _is_copy(self, part: Ints) -> Mask:
        return part >= self._part_count - len(self.owners)

    @cached_property
    def _step_key(self) -> Ints:
        """For each row a number that sorts by part, routing and step."""
        route = self.part
        if len(self.names.codes):
            route = np.unique(route * (len(self.names.codes) + 1) + self._routing, return_inverse=True)[1]
        return route * (int(limits.NUMBER) + 1) + self._step

    def candidates(self, at: datetime | None) -> Routings | None:
        """Check the rows that count at an instant, and expand groups. None if they are past the limit."""
        valid = valid_rows(self.table, at)
        if self._valid is None or (valid != self._valid).any():
            self._valid, self._candidates = valid, self._expand(valid & self._keyed)
        return self._candidates

    def of_orders(self, orders: TypedTable, part: Ints, at: datetime | None) -> tuple[Routings, Ints] | None:
        """The ordered parts' candidates, which each must have; and the routing that each order names."""
        if (candidates := self.candidates(at)) is None:
            return None
        assert self._valid is not None
        valid, origin = self._valid, self.table.raw.origin
        mentioned, current = (np.append(self._has_row(rows), True)[part] for rows in (True, valid))
        only_for_others = np.isin(part, self.origin[self.part[self.owners]])
        orders.fault(
            ~mentioned,
            "part",
            "part with no steps",
            lambda row: (
                f"has steps in {origin} only for other orders. Add its routing, in rows with no order_id."
                if only_for_others[row]
                else f"has no steps in {origin}. Add its routing."
            ),
        )
        if at:
            cause = f"has no row in {origin} that is valid on {at:%Y-%m-%d}, when the order can start."
            orders.fault(mentioned & ~current, "part", "part with no valid routing", cause)
        ordered = np.bincount(part[part >= 0], minlength=self._part_count + 1) > 0
        self.table.fault(
            self._closed & ordered[self.part],
            "step",
            "step with no machine",
            lambda row: (
                f"of part {self.table.cell('part', row)!r} has no machine that can do it. Give one a time."
            ),
        )
        rows = np.flatnonzero(valid & self._keyed & ordered[self.part] & ~self._cannot)
        self._warn_of_zero_times(rows)
        warn_of_unshared_steps(self.table, rows, self.part, self._routing, self._step)
        if self._unread:
            self._unread.warn_of_differences(rows, self._step_key, self._place)
        routing = self._fixed_routings(orders, np.where(current, part, -1), valid)
        if len(self.owners):
            candidates = replace(candidates, one_off=self._one_off(candidates))
        return candidates.take(ordered[candidates.part]), routing

    def _one_off(self, rows: Routings) -> Mask:
        times = (np.unique(each, return_inverse=True)[1] for each in (rows.process, rows.setup))
        keys = self.origin[rows.part], rows.routing, rows.step, rows.machine, *times
        is_own = self._is_copy(rows.part)
        by = np.lexsort((is_own, *keys))
        opens = differs_from_previous(*(key[by] for key in keys))
        one_off = np.empty(len(by), bool)
        one_off[by] = is_own[by[opens]][np.cumsum(opens) - 1]
        return one_off

    def _warn_of_zero_times(self, rows: Ints) -> None:
        """A 0 beside real times often means "cannot", yet that machine would get all the work."""
        table, is_zero = self.table, self.table.numbers["process_minutes"][rows] == 0
        if not is_zero.any():
            return
        zero = rows[is_zero & np.isin(self._step_key[rows], self._step_key[rows[~is_zero]])]
        if len(zero):
            more = f" So do {len(zero) - 1:,} more rows." * (len(zero) > 1)
            table.findings.warn(
                f"{table.where(zero[0])}: the process time is 0, so this machine does the step in no time, "
                f"unlike the others.{more} If it cannot do the step, write - instead."
            )

    def _has_row(self, rows: Mask | bool) -> Mask:
        return np.bincount(self.part[(self.part >= 0) & rows], minlength=self._part_count) > 0

    def _fixed_routings(self, orders: TypedTable, part: Ints, valid: Mask) -> Ints:
        """The routing that each order names, or -1."""
        orders.allow_any("routing", self.names)
        given = (orders.names["routing"].codes >= 0) & (part >= 0)
        # An order's own rows, if they name no routing, take the place of whichever it names.
        given &= ~self._is_copy(part) | np.isin(part, self.part[self._routing >= 0])
        if not given.any():
            return np.full(len(part), -1)
        routing, radix = orders.names["routing"].rows_in(self.names), len(self.names.codes) + 1
        routes, named = self.part * radix + self._routing, self._routing >= 0
        exists, counts = (np.isin(part * radix + routing, routes[rows]) for rows in (named, named & valid))

        def cause(row: int) -> str:
            of_part = "of its own" if self._is_copy(part)[row] else f"of part {orders.cell('part', row)!r}"
            if exists[row]:
                return f"{of_part} is not valid when the order can start."
            own = np.unique(self._routing[(self.part == part[row]) & named & valid])
            return f"is no routing {of_part}. It has {listing(self.names[each] for each in own)}."

        orders.fault(given & ~counts, "routing", "unknown routing", cause)
        return np.where(given & counts, routing, -1)

    def _expand(self, among: Mask) -> Routings | None:
        table, machines, place = self.table, self._machines, self._place
        where = "machine" if "machine" in table.positions else "machine_group"
        keys = {"part": self.part, "routing": self._routing, "step": self._step, where: place}
        rows = np.flatnonzero(among & ~table.repeats(keys, among))
        if (count := machines.sizes[place[rows]].sum()) > limits.ROWS:
            message = f"its groups expand to {count:,} rows; the limit is {limits.ROWS:,}."
            table.findings.fault("routings", "limit", table.raw.origin, message)
            return None
        row, machine = _winning_rows(rows, self._step_key, place, machines)
        self._closed = self._check_steps(row)
        group_steps = self._step_key[rows[place[rows] >= machines.first_group]]
        row, machine = row[~self._cannot[row]], machine[~self._cannot[row]]
        by_group = place[row] >= machines.first_group
        is_beside_group = np.isin(self._step_key[row], group_steps)
        warn_of_unused_efficiency(table, machines, row, machine, by_group, is_beside_group)

        def optional(column: str) -> Floats:
            return (
                table.numbers[column][row] if column in table.positions else np.broadcast_to(np.nan, len(row))
            )

        return Routings(
            part=self.part[row],
            routing=self._routing[row],
            step=self._step[row],
            machine=machine,
            process=_process_minutes(table, row, machine, by_group, machines),
            setup=np.nan_to_num(table.numbers["setup_minutes"][row]),
            batch_size=optional("batch_size"),
            wait=optional("wait_minutes"),
            share_good=optional("yield"),
            spread=spreads_of(table, machines.table, row, machine),
            withdrawn=np.broadcast_to(False, len(row)),
            row=row,
            one_off=np.broadcast_to(False, len(row)),
        )

    def _check_steps(self, row: Ints) -> Mask:
        """Report steps and routes past the limits, and mark the first row of each step with no machine."""
        table, starts = self.table, np.flatnonzero(differs_from_previous(self._step_key[row]))

        def first_rows(steps: Mask) -> Mask:
            return np.bincount(row[starts[steps]], minlength=len(table)) > 0

        candidates = np.add.reduceat((~self._cannot[row]).astype(np.intp), starts)
        crowded = first_rows(candidates > limits.CANDIDATES)
        table.fault(crowded, "step", "limit", f"has over {limits.CANDIDATES} candidate machines, the limit.")
        opens_route = differs_from_previous(self.part[row[starts]], self._routing[row[starts]])
        route = np.cumsum(opens_route) - 1
        too_long = first_rows(opens_route & (np.bincount(route)[route] > limits.STEPS))
        table.fault(too_long, "part", "limit", f"has over {limits.STEPS} steps, the limit.")
        return first_rows(candidates == 0)


def _routing_names(table: TypedTable) -> tuple[Names, Ints]:
    """The names of whole routings, sorted, and each row's position among them or -1."""
    table.allow_any("routing")
    given = table.names["routing"]
    order = pc.sort_indices(given.labels).to_numpy().astype(np.intp)
    return Names(given.labels, order, given.numeric), np.append(np.argsort(order), -1)[given.codes]


def _winning_rows(rows: Ints, step_key: Ints, place: Ints, machines: Machines) -> tuple[Ints, Ints]:
    """Each candidate's row and machine, sorted by step and machine. A machine's own row beats its group's."""
    parent, machine = machines.expand(place[rows])
    row = rows[parent]
    step_key = step_key[row]
    order = np.lexsort((3 * machine + machines.breadth(place)[row], step_key))
    order = order[differs_from_previous(step_key[order], machine[order])]
    return row[order], machine[order]


def _process_minutes(
    table: TypedTable, row: Ints, machine: Ints, by_group: Mask, machines: Machines
) -> Floats:
    """Each candidate's time for a piece. A group's time is divided by the machine's efficiency."""
    process: Floats = table.numbers["process_minutes"][row]
    if table.unit("process_minutes") in RATES:  # A step with batches has its time for each batch.
        is_read = table.index[row] >= 0  # A row from the store is in minutes already.
        process *= np.where(is_read, np.nan_to_num(table.numbers["batch_size"][row], nan=1), 1)
    efficiency = np.nan_to_num(machines.table.numbers["efficiency"], nan=1)
    scaled = by_group & (efficiency[machine] != 1)
    process[scaled] = scale(process[scaled], over=efficiency[machine[scaled]])
    return process


def _check_times(table: TypedTable) -> Mask:
    """The rows which say that their machine cannot do the step."""
    process, setup = table.statuses["process_minutes"], table.statuses["setup_minutes"]
    how = "If the machine cannot do this step, write - as its process time."
    table.fault(
        process == CellStatus.BLANK, "process_minutes", "process_minutes is blank", f"is blank. {how}"
    )
    timed = process == CellStatus.OK
    table.fault(
        timed & (setup == CellStatus.DASH),
        "setup_minutes",
        "setup_minutes cannot be read",
        f"is not a number. For no setup, write 0. {how}",
    )
    if "setup_minutes" in table.positions and (
        blanks := np.count_nonzero(timed & (setup == CellStatus.BLANK))
    ):
        table.findings.assume(f"{table.raw.origin}: a blank setup time is 0 (rows: {blanks:,}).")
    cannot: Mask = process == CellStatus.DASH
    if cannot.any():
        table.findings.assume(
            f"{table.raw.origin}: - or N/A means the machine cannot do the step (rows: {cannot.sum():,})."
        )
    return cannot
