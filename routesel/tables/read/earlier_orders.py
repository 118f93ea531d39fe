"""The orders of earlier periods that a period takes on, and their progress."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum, auto

import numpy as np
import pyarrow as pa

from routesel.calendar import Calendar, Period
from routesel.columns import TEXT, table_of
from routesel.problem import SCHEMAS
from routesel.tables.parse.cells import check_cells
from routesel.tables.parse.identifiers import Names, names_of
from routesel.tables.parse.raw import Floats, Ints, Mask
from routesel.tables.parse.typed_table import TypedTable
from routesel.tables.read.job_cards import has_state, sum_cards
from routesel.tables.read.own_routings import last_steps


class Fate(StrEnum):
    """What became of an order of the previous period. One that is finished and has a period needs none."""

    CARRIED = auto()
    """It is planned in this period, as the source has it."""

    COPIED = auto()
    """It is planned in this period as the store has it, because the source lists no earlier orders."""

    FINISHED = auto()
    """It is left out, though the source still lists it."""

    REMOVED = auto()
    """It is unfinished, but the source no longer lists it."""

    LEFT_OUT = auto()
    """The source now gives it a status that is not planned."""

    REPLACED = auto()
    """It is unfinished, but this period has an order of its name with another part or quantity."""

    CONTINUED = auto()
    """In a running plan: a later period lists the same lot under its name, and that row is `CARRIED`."""

    GONE = auto()
    """In a running plan: it is finished, and the source no longer lists it."""

    LEFT_BEHIND = auto()
    """It is unfinished, and orders are not carried over."""


@dataclass(frozen=True)
class PreviousPeriod:
    """What the store knows of the last period that was planned before this one.

    `orders` has a problem's columns, and four more: `period`, which the source gave the order; `last_step`,
    null where it has no route; `finished`, where that is known; and `planned_to_finish` within the period.
    `own_routings` are those of its orders that have one.
    """

    dates: Period
    has_ended: bool
    orders: pa.Table
    own_routings: pa.Table | None = None


def reports_on_other_orders(tables: Mapping[str, TypedTable]) -> bool:
    """Whether progress names an order that was not read."""
    if "orders" not in tables or "progress" not in tables:
        return False
    return bool((tables["progress"].names["order_id"].rows_in(tables["orders"].names["order_id"]) < 0).any())


def progress_decides(tables: Mapping[str, TypedTable], previous: PreviousPeriod) -> bool:
    """Whether the previous period has ended, and the plant has reported work that was done in it."""
    if not previous.has_ended or "progress" not in tables:
        return False
    every = tables["progress"].every_period
    return any(_reports_work_in(previous, rows) for rows in (every, every.left_out) if rows)


def _reports_work_in(previous: PreviousPeriod, rows: TypedTable) -> bool:
    period = rows.names["period"]
    undated = (period.codes < 0) & (rows.names["order_id"].rows_in(_names(previous.orders["order_id"])) >= 0)
    of_previous = (period.rows_in(names_of([previous.dates.name])) == 0) | undated
    return bool((of_previous & has_state(rows, "done", "running")).any())


class EarlierOrders:
    """Adds earlier orders to a period's rows: those that `previous` leaves, and those that it reports on.

    `fates` and `finished_open_orders` are known once `added_to` has been called.
    """

    def __init__(
        self,
        tables: Mapping[str, TypedTable],
        calendar: Calendar,
        period: Period | None,
        previous: PreviousPeriod | None,
    ) -> None:
        self._tables, self._calendar, self._period, self._previous = tables, calendar, period, previous
        self._orders = tables["orders"].every_period
        self.fates = SCHEMAS["carried"].empty_table()
        self.finished_open_orders = names_of([])

    def added_to(self, own: TypedTable, progress: TypedTable | None) -> tuple[TypedTable, TypedTable | None]:
        """The period's rows of orders and of progress, with those of the earlier orders."""
        reports_on_others = progress and (progress.names["order_id"].rows_in(own.names["order_id"]) < 0).any()
        if self._period is None or not (self._previous or reports_on_others):
            return own, progress
        every, ids = self._orders, self._orders.names["order_id"]
        is_own = np.isin(every.index, own.index)
        is_open = is_own & (every.names["period"].codes < 0)
        # Of an order that several earlier periods list, the last one's row counts.
        earlier = last_of_each(ids.codes, self._starts(every)) & (ids.rows_in(own.names["order_id"]) < 0)
        reported = names_of([])
        if progress:
            reported = progress.names["order_id"].take(progress.names["period"].codes >= 0)

        taken = earlier & (ids.rows_in(reported) >= 0)
        continued, finished, copies = np.zeros(len(every), bool), np.zeros(len(every), bool), None
        fates: list[tuple[str, str | None, Fate]] = []
        if self._previous:
            unfinished = self._unfinished(self._previous, reported)
            known = ids.rows_in(_names(self._previous.orders["order_id"]))
            is_left = np.append(unfinished, False)[known]
            taken |= earlier & (is_left | ((known < 0) & self._added_too_late(self._previous)))
            continued = is_left & (is_open | (is_own & self._is_same_lot(self._previous, known)))
            finished = is_open & (known >= 0) & ~is_left
            copies, fates = self._missing(self._previous, unfinished, taken | continued, own)

        fates += self._fates(taken | continued, Fate.CARRIED) + self._fates(finished, Fate.FINISHED)
        if fates:
            self.fates = table_of(SCHEMAS["carried"], list(zip(*fates, strict=True)))
        self.finished_open_orders = ids.take(finished)
        rows = self._on_this_clock((is_own & ~finished) | taken, copies)
        return rows, self._progress_of(rows, progress, ids.take(taken | continued), copies)

    def _starts(self, table: TypedTable) -> Floats:
        """When each row's period starts, where that is before this one, and otherwise NaN."""
        assert self._period
        names = table.names["period"]
        known = names_of(list(self._calendar.periods))
        starts = np.array([*(each.start.timestamp() for each in self._calendar.periods.values()), np.nan])
        starts[starts >= self._period.start.timestamp()] = np.nan
        return np.asarray(starts[names.rows_in(known)])

    def _unfinished(self, previous: PreviousPeriod, reported: Names) -> Mask:
        """Which of the previous period's orders have work left. One that this period reports on has."""
        orders, ids = previous.orders, _names(previous.orders["order_id"])
        finished = np.asarray(orders["finished"]) | self._reported_finished(
            ids, _names(orders["part"]), orders["quantity"].to_numpy(), orders["last_step"].to_numpy()
        )
        if not progress_decides(self._tables, previous):
            finished |= np.asarray(orders["planned_to_finish"])
        return np.asarray(~finished | (ids.rows_in(reported) >= 0))

    def _reported_finished(self, ids: Names, parts: Names, quantity: Floats, last_step: Floats) -> Mask:
        """Where earlier periods report an order's last step as done. NaN stands for its part's last."""
        if "progress" not in self._tables or "routings" not in self._tables or not len(quantity):
            return np.zeros(len(quantity), bool)
        routings, rows = self._tables["routings"], self._tables["progress"].every_period
        last_step = np.where(np.isnan(last_step), last_steps(routings, ids, parts), last_step)

        rows = sum_cards(rows, rows.names["order_id"].codes, rows.names["period"].codes).table
        order = rows.names["order_id"].rows_in(ids)
        is_complete = has_state(rows, "running") & (rows.numbers["quantity_done"] >= quantity[order])
        ends = (has_state(rows, "done") | is_complete) & (rows.numbers["step"] >= last_step[order])
        ends &= (order >= 0) & (~np.isnan(self._starts(rows)) | (rows.names["period"].codes < 0))
        return np.asarray(np.isin(ids.codes, ids.codes[order[ends]]))

    def _added_too_late(self, previous: PreviousPeriod) -> Mask:
        """The source's unfinished orders of the previous period, for those that its plan never had."""
        every = self._orders
        of_previous = self._starts(every) == previous.dates.start.timestamp()
        rows = every.take(of_previous)
        no_route = np.full(len(rows), np.nan)
        of_previous[of_previous] = ~self._reported_finished(
            rows.names["order_id"], rows.names["part"], rows.numbers["quantity"], no_route
        )
        return np.asarray(of_previous)

    def _is_same_lot(self, previous: PreviousPeriod, known: Ints) -> Mask:
        every, parts = self._orders, _names(previous.orders["part"])
        same_part = every.names["part"].rows_in(parts) == np.append(parts.rows_in(parts), -2)[known]
        quantity = np.append(previous.orders["quantity"].to_numpy(), -1)[known]
        return np.asarray(same_part & (every.numbers["quantity"] == quantity))

    def _missing(
        self, previous: PreviousPeriod, unfinished: Mask, found: Mask, own: TypedTable
    ) -> tuple[pa.Table | None, list[tuple[str, str | None, Fate]]]:
        """Of the unfinished orders that the source does not give: those to copy, and the fates of all."""
        orders, ids = previous.orders, _names(previous.orders["order_id"])
        missing = unfinished & (ids.rows_in(self._orders.names["order_id"].take(found)) < 0)
        replaced = missing & (ids.rows_in(own.names["order_id"]) >= 0)
        # An open order that has gone was taken out on purpose. So was any, if other earlier ones are there.
        copied = missing & ~replaced & np.asarray(orders["period"].is_valid())
        copied &= np.asarray(orders["fault"].is_null())  # What is stored of it cannot be trusted.
        left_out = self._orders.left_out or self._orders.take(np.zeros(0, np.intp))
        has_other_status = ids.rows_in(left_out.names["order_id"]) >= 0
        copied &= ~has_other_status & all(np.isnan(self._starts(x)).all() for x in (self._orders, left_out))
        kinds = [Fate.REPLACED, Fate.COPIED, Fate.LEFT_OUT]
        fate = np.select([replaced, copied, has_other_status], kinds, Fate.REMOVED)[missing]
        names, periods = (orders[column].filter(missing).to_pylist() for column in ("order_id", "period"))
        fates = list(zip(names, periods, map(Fate, fate), strict=True))
        return (orders.filter(copied) if copied.any() else None), fates

    def _fates(self, rows: Mask, fate: Fate) -> list[tuple[str, str | None, Fate]]:
        names, periods = (
            self._orders.names[column].take(rows).to_arrow() for column in ("order_id", "period")
        )
        return [
            (name, period, fate) for name, period in zip(names.to_pylist(), periods.to_pylist(), strict=True)
        ]

    def _on_this_clock(self, chosen: Mask, copies: pa.Table | None) -> TypedTable:
        """The chosen rows and the copies, with their minutes counted from this period's start."""
        assert self._period
        rows = self._orders.of_period(chosen)
        rows.numbers, rows.statuses = dict(rows.numbers), {k: v.copy() for k, v in rows.statuses.items()}
        check_cells(rows)
        starts = self._starts(rows)
        if copies is not None and self._previous:
            rows = rows.with_rows(_as_rows(copies))
            starts = np.append(starts, np.full(len(copies), self._previous.dates.start.timestamp()))
        offset = np.zeros(len(rows))
        if (is_earlier := ~np.isnan(starts)).any():
            offset[is_earlier] = self._calendar.minutes_until(None, self._period.start, starts[is_earlier])
        for column in ("due_minutes", "release_minutes"):
            rows.numbers[column] = rows.numbers[column] + offset
        return rows

    def _progress_of(
        self, orders: TypedTable, own: TypedTable | None, carried: Names, copies: pa.Table | None
    ) -> TypedTable | None:
        """The period's progress, and for each other step of a carried order its last earlier row."""
        if own is None:
            return None
        every = own.every_period
        ids, is_own = every.names["order_id"], np.isin(every.index, own.index)
        brought = ids.rows_in(carried) >= 0
        if copies is not None:
            brought |= ids.rows_in(_names(copies["order_id"])) >= 0
        step = np.unique(every.numbers["step"], return_inverse=True)[1]
        starts = np.where(is_own, np.inf, np.where(brought, self._starts(every), np.nan))
        chosen = is_own | last_of_each(ids.codes * (len(every) + 1) + step, starts)
        # A row that names no period belongs to its order's.
        elsewhere = (ids.rows_in(orders.names["order_id"]) < 0) & (
            ids.rows_in(self._orders.names["order_id"]) >= 0
        )
        rows = every.of_period(chosen & ~(elsewhere & (every.names["period"].codes < 0)))
        check_cells(rows)
        return rows


def _names(column: pa.ChunkedArray) -> Names:
    return names_of([]).with_texts(column.to_pylist())


def last_of_each(key: Ints, start: Floats) -> Mask:
    """The rows with the latest start among those of their key. NaN is never the latest."""
    distinct, group = np.unique(key, return_inverse=True)
    latest = np.full(len(distinct), np.nan)
    np.fmax.at(latest, group, start)
    return np.asarray((start == latest[group]) & (key >= 0))


def _as_rows(copies: pa.Table) -> pa.Table:
    """Stored orders as the orders table has them. They wait only for each other, as all else has ended."""
    names = set(copies["order_id"].to_pylist())
    after = ["\n".join(x for x in each or () if x in names) or None for each in copies["after"].to_pylist()]
    return copies.drop_columns("after").append_column("after", pa.array(after, TEXT))
