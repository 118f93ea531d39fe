"""Which of a source's orders are in a running plan, whatever their period, and whose each report is."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from routesel.calendar import Calendar, Period
from routesel.columns import TEXT, table_of
from routesel.problem import SCHEMAS
from routesel.tables.parse.identifiers import Names, names_of
from routesel.tables.parse.raw import CellStatus, Floats, Ints, Mask
from routesel.tables.parse.typed_table import TypedTable
from routesel.tables.read.earlier_orders import Fate
from routesel.tables.read.job_cards import has_state, sum_cards
from routesel.tables.read.own_routings import last_steps
from routesel.text import comma_list

_FOR_GOOD = [Fate.FINISHED.value, Fate.REPLACED.value]
_LINKED = [Fate.CONTINUED.value, Fate.CARRIED.value]

KnownOrder = dict[str, Any]
"""An order of the plan in force: its row of a problem's `orders`, with its `order_dates`.

`listed_as` and `part` are as in the source. It also has `has_begun`, and `ends` in seconds since 1970,
which is infinite where no end can be counted on.
"""


@dataclass(frozen=True)
class RunningPlan:
    """What the store knows that decides how the source is read. `period` is the running one.

    `carried` is that of the problem in force. Orders of periods that start before `finished_before` are
    finished, unless they are `known`. The floor has just `reported` on the orders of those names, and the
    `held` ones were reserved before the source had them. `own_routings` are the known orders', as last read.
    """

    period: Period
    now: datetime
    horizon_days: float
    known: list[KnownOrder]
    carried: pa.Table
    finished_before: float = -np.inf
    reported: frozenset[str] = frozenset()
    held: frozenset[str] = frozenset()
    own_routings: pa.Table | None = None


@dataclass
class Listing:
    """An order as the source lists it, or as it did. `start` is its period's, and -inf for an open order."""

    order_id: str
    period: str | None
    start: float
    part: str
    quantity: float
    row: int | None
    known: KnownOrder | None = None
    fate: Fate | None = None
    successor: "Listing | None" = None
    name: str = ""
    """Its name in the plan, which it keeps for good."""


class RunningOrders:
    """`listings` are the orders to plan, and `carried` says what became of the others.

    Those that are `leaving` were in the plan, and now have a status that is not planned.
    """

    def __init__(self, tables: dict[str, TypedTable], calendar: Calendar, plan: RunningPlan) -> None:
        self._tables, self._calendar, self._plan = tables, calendar, plan
        self.table = table = tables["orders"].every_period
        self._periods, self._starts = periods_of(table, calendar)
        self._ids = table.names["order_id"]
        self._has_known_part = table.names["part"].rows_in(tables["parts"].names["part"]) >= 0
        self._keys = _keys(self._ids.to_arrow(), self._periods)
        self._reports = tables["progress"].every_period if "progress" in tables else None
        self._row_of_report = self.rows_named_in(self._reports) if self._reports else np.zeros(0, np.intp)
        if (undated := np.isnan(self._starts)).any():
            names = comma_list(table.names["period"].take(undated).distinct(), 5)
            table.findings.warn(
                f"{table.raw.origin}: the orders of {names} are not planned, since periods has no dates for "
                f"them (rows like this: {undated.sum():,})."
            )
        self._left_out: set[str] = set()
        self._first_start = self._starts[np.isfinite(self._starts)].min(initial=np.inf)
        if table.left_out:
            periods, starts = periods_of(table.left_out, calendar)
            self._left_out = set(_keys(table.left_out.names["order_id"].to_arrow(), periods).to_pylist())
            self._first_start = starts[np.isfinite(starts)].min(initial=self._first_start)
        settled, self._settled = self._settled_rows()
        self._is_reported_finished = self._reported_finished()
        self._all = self._listings(np.flatnonzero(~settled & ~undated))
        by_id: dict[str, list[Listing]] = defaultdict(list)
        for listing in self._all:
            by_id[listing.order_id].append(listing)
        for namesakes in by_id.values():
            self._decide(sorted(namesakes, key=lambda each: (each.start, each.row is not None)))
        self.listings = [each for each in self._all if each.fate in (None, Fate.CARRIED, Fate.COPIED)]
        self._name_listings()
        self.leaving = [each.known for each in self._all if each.fate is Fate.LEFT_OUT and each.known]

    @property
    def carried(self) -> pa.Table:
        return pa.concat_tables([self._settled, self._fates()])

    def rows_named_in(self, other: TypedTable, names: Names | None = None, rows: Ints | None = None) -> Ints:
        """The row of orders that each row of a table means, or -1. `names` stand for its order_id at `rows`.

        Of several with that name, it is the last to start by the row's period, or by now.
        """
        names = other.names["order_id"] if names is None else names
        found = names.rows_in(self._ids)
        shared = np.bincount(self._ids.codes + 1)[self._ids.codes + 1] > 1
        if not (unsure := np.flatnonzero(np.append(shared, False)[found])).size:
            return np.asarray(found)
        until = periods_of(other, self._calendar)[1][slice(None) if rows is None else rows]
        until = np.where(np.isfinite(until), until, self._plan.now.timestamp())
        # NumPy sorts complex numbers by their real part first, so these are pairs of name and start.
        pairs = self._ids.codes + 1j * np.clip(np.nan_to_num(self._starts, nan=1e18), -1e18, 1e18)
        by, code = np.argsort(pairs, kind="stable"), self._ids.codes[found[unsure]]
        last = np.searchsorted(pairs[by], code + 1j * until[unsure], "right") - 1
        found[unsure] = by[np.maximum(last, np.searchsorted(self._ids.codes[by], code))]
        return np.asarray(found)

    def places(self, rows: Ints) -> Ints:
        """The place in `listings` of the order that each row of orders is or has become, or -1."""
        place, of_row = (
            {id(each): n for n, each in enumerate(self.listings)},
            np.full(len(self.table) + 1, -1),
        )
        for listing in self._all:
            if (row := listing.row) is not None:
                while listing.successor:
                    listing = listing.successor
                of_row[row] = place.get(id(listing), -1)
        return np.asarray(of_row[rows])

    def _settled_rows(self) -> tuple[Mask, pa.Table]:
        """The rows that an earlier run has left out for good, and what it noted of them.

        One comes back if it is edited, or if it was only assumed to be finished and is now reported on.
        """
        carried, table = self._plan.carried, self.table
        carried = carried.filter(pc.is_in(carried["fate"], pa.array(_FOR_GOOD)))
        noted = carried.take(pc.index_in(self._keys, _keys(carried["order_id"], carried["period"])))
        is_edited = pc.or_kleene(
            pc.not_equal(noted["part"], table.names["part"].to_arrow()),
            pc.not_equal(noted["quantity"], pa.array(table.numbers["quantity"])),
        )
        settled = np.asarray(noted["fate"].is_valid()) & ~np.asarray(is_edited.fill_null(False))
        if self._reports:
            reported = self._row_of_report[has_state(self._reports, "done", "running")]
            settled &= ~(
                np.asarray(noted["assumed"].fill_null(False)) & np.isin(np.arange(len(table)), reported)
            )
        return settled, noted.filter(settled)

    def _reported_finished(self) -> Mask:
        """The rows whose part's last step is reported done, and not with too few pieces."""
        table, reports, routings = self.table, self._reports, self._tables.get("routings")
        if not reports or routings is None:
            return np.zeros(len(table), bool)
        highest = last_steps(routings, self._ids, table.names["part"])
        reports, steps, _ = sum_cards(reports, self._row_of_report, reports.names["period"].codes)
        row, counted = self._row_of_report[steps], reports.numbers["quantity_done"]
        last_step, quantity = (np.append(each, np.nan)[row] for each in (highest, table.numbers["quantity"]))
        is_whole = counted + np.nan_to_num(reports.numbers["quantity_scrapped"]) >= quantity
        ends = (has_state(reports, "done") & ~(counted > 0)) | (
            has_state(reports, "done", "running") & is_whole
        )
        return np.isin(np.arange(len(table)), row[ends & (reports.numbers["step"] >= last_step)])

    def _listings(self, rows: Ints) -> list[Listing]:
        """One for each of these rows, and then one for each known order that the source no longer lists."""
        table, known = (
            self.table,
            {(each["listed_as"], each["listed_period"]): each for each in self._plan.known},
        )
        columns = (
            self._ids.take(rows).to_arrow().to_pylist(),
            self._periods.take(rows).to_pylist(),
            self._starts[rows].tolist(),
            table.names["part"].take(rows).to_arrow().to_pylist(),
            table.numbers["quantity"][rows].tolist(),
            rows.tolist(),
        )
        listings = [Listing(*row) for row in zip(*columns, strict=True)]
        for listing in listings:
            listing.known = known.pop((listing.order_id, listing.period), None)
        for listing in (x for x in listings if table.statuses["order_id"][x.row] != CellStatus.OK):
            self._recognise(listing, known)
        for (name, period), order in known.items():
            dates = self._calendar.periods.get(period)
            start = dates.start.timestamp() if dates else -np.inf
            listings.append(Listing(name, period, start, order["part"], order["quantity"], None, order))
        linked = self._plan.carried.filter(
            pc.is_in(self._plan.carried["fate"], pa.array(_LINKED))
        ).to_pylist()
        fates = {(each["order_id"], each["period"]): Fate(each["fate"]) for each in linked}
        for listing in listings:
            listing.fate = fates.get((listing.order_id, listing.period))
        return listings

    def _recognise(self, listing: Listing, unlisted: dict[tuple[str, str | None], KnownOrder]) -> None:
        """A row that has lost its name is taken for an unfinished order that has just lost its row."""
        for (name, period), order in unlisted.items():
            is_same_lot = period == listing.period and all(
                self._agrees(listing, order["part"], order["quantity"])
            )
            if is_same_lot and order["ends"] > self._plan.now.timestamp():
                listing.order_id, listing.known = name, unlisted.pop((name, period))
                return

    def _agrees(self, listing: Listing, part: str, quantity: float) -> tuple[bool, bool]:
        """Whether a listing has this part, and this quantity. A value that cannot be right says nothing."""
        is_part = listing.row is None or self._has_known_part[listing.row]
        is_quantity = listing.quantity >= 1 and float(listing.quantity).is_integer()
        return listing.part == part or not is_part, listing.quantity == quantity or not is_quantity

    def _decide(self, namesakes: list[Listing]) -> None:
        """Give the listings of one name, in the order of their periods, their fates."""
        plan, running = self._plan, self._plan.period.start.timestamp()
        for listing, later in zip(namesakes, [*namesakes[1:], None], strict=True):
            is_finished = listing.row is not None and self._is_reported_finished[listing.row]
            if listing.row is None and self._has_other_status(listing, is_last=later is None):
                listing.fate = Fate.LEFT_OUT
                continue
            if later and later.period != listing.period and self._gives_way(listing, later, is_finished):
                continue
            known, row = listing.known, listing.row
            if row is None:
                assert known
                is_left = known["ends"] > plan.now.timestamp()
                # An open order that has gone was taken out on purpose. So was any, if earlier ones stay.
                is_copied = listing.period is not None and listing.start < running and known["ends"] > running
                is_copied = is_copied and self._first_start >= running
                listing.fate = Fate.COPIED if is_copied else Fate.REMOVED if is_left else Fate.GONE
            elif listing.fate is Fate.CONTINUED:  # The row that continued it is finished, or has gone.
                listing.fate = Fate.REPLACED
            elif not known and -np.inf < listing.start < (running if is_finished else plan.finished_before):
                listing.fate = Fate.FINISHED

    def _has_other_status(self, listing: Listing, *, is_last: bool) -> bool:
        """Whether a status leaves out an order. If it is the last of its name, its row may have moved on."""
        if not self._left_out or listing.order_id in self._plan.held:
            return False
        later = (name for name, x in self._calendar.periods.items() if x.start.timestamp() >= listing.start)
        periods = ("", *later) if is_last else (listing.period or "",)
        return any(f"{listing.order_id}\n{period}" in self._left_out for period in periods)

    def _gives_way(self, listing: Listing, later: Listing, is_finished: bool) -> bool:
        """Whether a later row of the same name continues or replaces an order that is unfinished by then."""
        if later.row is None:  # The order was moved to an earlier period, or made an open one.
            if not listing.known and later.known and self._agrees(listing, later.part, later.quantity)[0]:
                listing.known, later.fate = later.known, Fate.GONE
                later.known = later.known | {"ends": -np.inf}
            return False
        has_begun = later.start <= self._plan.now.timestamp()
        is_unfinished = listing.known["ends"] > later.start if listing.known else has_begun
        is_same_part, is_same_quantity = self._agrees(later, listing.part, listing.quantity)
        is_same_lot = is_same_part and is_same_quantity
        is_its_hold = listing.order_id in self._plan.held and listing.row is None and is_same_part
        if (
            listing.fate is Fate.CONTINUED
            or is_its_hold
            or (is_unfinished and not is_finished and is_same_lot)
        ):
            listing.fate, listing.successor = Fate.CONTINUED, later
            later.known, later.fate = listing.known or later.known, later.fate or Fate.CARRIED
        elif is_unfinished and not is_finished and has_begun:
            listing.fate = Fate.REPLACED
        return listing.fate in (Fate.CONTINUED, Fate.REPLACED)

    def _name_listings(self) -> None:
        """Two rows with one name and one period get the same name, and so are reported as duplicates."""
        taken = {each["order_id"] for each in self._plan.known}
        given = {(each.order_id, each.period): each.known["order_id"] for each in self.listings if each.known}
        for listing in sorted(self.listings, key=lambda each: each.start):
            key, name = (listing.order_id, listing.period), listing.order_id
            while key not in given and name in taken:
                name = f"{name} ({listing.period or 'open'})"
            listing.name = given.setdefault(key, name)
            taken.add(listing.name)

    def _fates(self) -> pa.Table:
        noted = [each for each in self._all if each.fate not in (None, Fate.GONE)]
        return table_of(
            SCHEMAS["carried"],
            [[getattr(each, name) for each in noted] for name in ("order_id", "period", "fate", "part")],
            quantity=pa.array([each.quantity for each in noted], from_pandas=True).cast(
                pa.int64(), safe=False
            ),
            assumed=[
                each.fate is Fate.FINISHED and not self._is_reported_finished[each.row] for each in noted
            ],
        )


def periods_of(table: TypedTable, calendar: Calendar) -> tuple[pa.Array, Floats]:
    """Each row's period as `periods` spells it, and its start: -inf for none, NaN if it has no dates."""
    names, known = table.names["period"], list(calendar.periods)
    row = names.rows_in(names_of(known))
    starts = np.array([*(each.start.timestamp() for each in calendar.periods.values()), np.nan])[row]
    return pa.array(known, TEXT).take(pa.array(row, mask=row < 0)), np.where(names.codes < 0, -np.inf, starts)


def _keys(ids: Any, periods: Any) -> Any:
    """No name holds a line break."""
    return pc.binary_join_element_wise(ids, periods.fill_null(""), "\n")
