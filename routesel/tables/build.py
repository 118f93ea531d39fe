"""From raw tables to the problem of a period: the one path that every source takes."""

import logging
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa

from routesel.calendar import Calendar, Period
from routesel.errors import InputError
from routesel.problem import SCHEMAS, Problem
from routesel.tables.added_columns import read_without_foreign_columns
from routesel.tables.added_tables import foreign_tables
from routesel.tables.faulty.owners import Owners
from routesel.tables.faulty.problem_rows import without_asked_orders
from routesel.tables.faulty.set_aside import MOST_ROUNDS, SetAside, refuse_too_many, warn_of_other_faults
from routesel.tables.findings import Findings
from routesel.tables.parse.cells import check_cells, period_name, period_rows
from routesel.tables.parse.identifiers import Names, names_of
from routesel.tables.parse.matrices import as_lists
from routesel.tables.parse.raw import CellStatus, Floats, Mask, RawTable, as_raw
from routesel.tables.parse.statuses import counts_text, status_counts
from routesel.tables.parse.telling_columns import warn_of_telling_columns
from routesel.tables.parse.telling_values import ShopNames
from routesel.tables.parse.typed_table import TypedTable
from routesel.tables.period_input import PeriodInput
from routesel.tables.read.availability import read_availability
from routesel.tables.read.calendar import read_calendar
from routesel.tables.read.changeovers import read_changeovers
from routesel.tables.read.earlier_orders import EarlierOrders, PreviousPeriod
from routesel.tables.read.machines import read_machines
from routesel.tables.read.orders import read_orders, without_later_orders
from routesel.tables.read.own_routings import warn_of_unused_rows, with_rows_of_copies
from routesel.tables.read.parts import Parts, read_parts
from routesel.tables.read.people import read_people
from routesel.tables.read.period_names import distinct_periods, is_known
from routesel.tables.read.progress import read_progress
from routesel.tables.read.revisions import with_routings
from routesel.tables.read.routings import RoutingRows
from routesel.tables.read.transport import read_transport, usable_trips
from routesel.tables.resource_checks import check_resources, warn_of_unused_tables
from routesel.tables.resources import Resources, read_resources
from routesel.tables.schema import TABLES
from routesel.tables.settings import InputSettings
from routesel.tables.unit_warnings import warn_of_size_units, warn_of_time_units
from routesel.text import did_you_mean

Rows: TypeAlias = pa.Table | Iterable[Mapping[str, Any]]

_log = logging.getLogger("routesel.input")


class CheckedTables:
    """A source's tables, typed and checked. Faults go to `findings`, and checks go on as far as they can.

    With a `period`, only that period's rows are checked. The tables in `unread` have been reported as
    missing or unreadable. `runs_on` says that they are read for a running plan. `left_out` counts the orders
    of each status that is not planned.
    """

    def __init__(
        self,
        raws: Mapping[str, RawTable],
        settings: InputSettings,
        findings: Findings,
        period: str | None = None,
        unread: Collection[str] = (),
        runs_on: bool = False,
    ) -> None:
        findings.defers = settings.defer_faulty_orders
        foreign = foreign_tables(raws, settings, findings)
        raws, unread = {name: raw for name, raw in raws.items() if name not in foreign}, set(unread) - foreign
        raws = as_lists(raws, settings, findings)
        tables, named = read_without_foreign_columns(raws, settings, findings, period, runs_on)
        self.tables, self.findings, self._settings, self._only_period = tables, findings, settings, period
        self._runs_on = runs_on
        self.unread = {*unread, *(raws.keys() - tables.keys())}
        self.periods = distinct_periods(named, tables)
        self.left_out = _left_out_by_status(tables.get("orders"), None if runs_on else period)
        self.machines = machines = read_machines(tables["machines"]) if "machines" in tables else None
        self.parts = parts = read_parts(tables["parts"]) if "parts" in tables else None
        self.calendar, self.trips, self.changeovers = Calendar(settings.zone), None, None
        self.routings: RoutingRows | None = None
        self.resources: Resources | None = None
        self._people = people = read_people(tables["people"]) if "people" in tables else None
        if machines is not None:
            self.calendar = read_calendar(tables, machines, people, settings.zone)
        if machines is not None and parts is not None:
            if "routings" in tables:
                self._read_routings()
                warn_of_unused_tables(tables)
            if "changeovers" in tables:
                self.changeovers = read_changeovers(
                    tables["changeovers"], machines, parts, tables.get("routings")
                )
            if "transport" not in self.unread:
                default = settings.default_trip_minutes
                self.trips = read_transport(tables.get("transport"), machines, parts, default)
        if self.calendar.periods and not settings.time_zone:
            findings.assume(f"Clock times are in {settings.zone.key}, this computer's time zone.")

    def _read_routings(self) -> None:
        assert self.machines is not None and self.parts is not None
        self.routings = RoutingRows(self.tables["routings"], self.machines, self.parts)
        if not {"valid_from", "valid_until"} & self.routings.table.positions.keys():
            self.routings.candidates(None)  # Checked even where no period can be.
        self.resources = read_resources(self.tables, self.machines, self.parts, self._people, self.calendar)

    def add_own_routings(self, copied: Names, stored: pa.Table | None) -> None:
        """Orders that are `copied` from the store keep the routings of their own that are `stored`."""
        if self.routings is not None and stored and len(copied.codes):
            self.tables["routings"] = with_rows_of_copies(self.tables["routings"], copied, stored)
            self._read_routings()

    def period_input(
        self, period: str, previous: PreviousPeriod | None = None, more_parts: Sequence[str] = ()
    ) -> PeriodInput | None:
        """Check one period, with what `previous` leaves to it. None when the source has faults.

        Each of `more_parts` gets an order for one piece, after the others.
        """
        order_rows = self._rows("orders", period)
        if order_rows is None or not is_known(period, self.periods, self.tables, self.unread):
            return None
        if self.machines is None or self.parts is None:
            return None
        dates = self._dates(period)
        earlier = EarlierOrders(self.tables, self.calendar, dates, previous)
        order_rows, progress_rows = earlier.added_to(order_rows, self._rows("progress", period))
        copied = order_rows.names["order_id"].take(order_rows.index < 0)
        self.add_own_routings(copied, previous and previous.own_routings)
        reported = None if progress_rows is None else progress_rows.names["order_id"]
        order_rows = without_later_orders(order_rows.unique_rows("order_id"), self.calendar, dates, reported)
        if not len(order_rows) and self._only_period is not None:
            self.findings.warn(f"{order_rows.raw.origin}: there is no order for period {period!r}.")
        if more_parts:
            order_rows = order_rows.with_rows(one_of_each(more_parts, self.parts, period))
        work = self.input_of(period, order_rows, progress_rows, finished=earlier.finished_open_orders)
        return work and replace(work, carried=earlier.fates)

    def input_of(
        self,
        period: str,
        order_rows: TypedTable,
        progress_rows: TypedTable | None,
        *,
        finished: Names | None = None,
        valid_at: Floats | None = None,
        listed_as: Names | None = None,
        has_begun: Mask | None = None,
        has_ended: Mask | None = None,
    ) -> PeriodInput | None:
        """Check some orders, with minutes from a period's start. `finished` is as in `read_orders`.

        A running plan gives `valid_at`, the date of each order's routing. Else it is the period's start.
        It also gives the names that the orders are `listed_as` in the source, and what `SetAside` takes.
        """
        findings, finished = self.findings, finished or names_of([])
        if not findings.defers:
            return self._sound_input(period, order_rows, progress_rows, finished, valid_at, listed_as)
        assert self.parts is not None
        listed_as = listed_as or order_rows.names["order_id"]
        owners = Owners(self.tables, self.parts, order_rows, listed_as, progress_rows)
        aside = SetAside(order_rows, progress_rows, owners, has_begun, has_ended)
        # An order that is set aside is checked no further, so all faults of its own row are found first.
        read_orders(order_rows, self.parts, self.calendar, period, self._dates(period), finished)
        aside.take_new_faults()
        for _ in range(MOST_ROUNDS):
            kept = ~aside.is_out
            work = self._sound_input(
                period,
                order_rows.of_period(kept),
                aside.sound_progress(),
                finished.with_texts(list(aside.names.distinct())),
                None if valid_at is None else valid_at[kept],
                listed_as.take(kept),
            )
            if not aside.take_new_faults() or findings.refuses:
                return None if work is None or findings.refuses else replace(work, set_aside=aside)
        findings.refuse(f"New faults still turned up after {MOST_ROUNDS} rounds of setting orders aside.")
        return None

    def _sound_input(
        self,
        period: str,
        order_rows: TypedTable,
        progress_rows: TypedTable | None,
        finished: Names,
        valid_at: Floats | None,
        listed_as: Names | None,
    ) -> PeriodInput | None:
        """None where the input is refused, or one of these orders turns out to have a fault."""
        findings, machines, parts, trips = self.findings, self.machines, self.parts, self.trips
        known_faults = findings.counts.total()
        assert machines is not None and parts is not None
        dates, runs_on = self._dates(period), valid_at is not None
        orders = read_orders(order_rows, parts, self.calendar, period, dates, finished)
        if self.routings is None or (runs_on and len(orders.table) < len(order_rows)):
            return None
        warn_of_unused_rows(self.routings.table, self.tables["orders"])
        order_ids = listed_as or orders.table.names["order_id"]
        at = valid_at if runs_on else dates.start if dates else None
        revised = with_routings(self.routings, orders, order_ids, parts, trips, at, self.calendar.zone)
        # What is left of a faulty routing could seem to lack a trip, which would refuse the whole plan.
        if revised is None or (findings.defers and findings.counts.total() > known_faults):
            return None
        routings, orders, parts, trips, valid_at = revised
        runs_on |= (
            self._runs_on and dates is not None
        )  # `check` goes by the rules of the plan that it is for.
        needed = np.bincount(routings.machine, minlength=len(machines)) > 0
        available, from_shifts = np.zeros(len(machines)), np.zeros(len(machines), bool)
        if not self.unread & {"availability", "shifts"}:
            rows = self._rows("availability", period)
            available, from_shifts = read_availability(
                rows, machines, needed, self.calendar, period, dates, runs_on=runs_on
            )
        usable = trips and usable_trips(trips, routings, orders, machines, parts, findings)
        progress = SCHEMAS["progress"].empty_table()
        if progress_rows is not None:
            progress, routings, orders = read_progress(
                progress_rows, orders, machines, routings, self.calendar.zone, runs_on=runs_on
            )
        # The trips from the machine of a withdrawn row count where they are given, and none is asked for.
        if trips and routings.withdrawn.any():
            usable = usable_trips(trips, routings, orders, machines, parts, Findings())
        if findings.refuses or findings.counts.total() > known_faults:
            return None
        work = PeriodInput(
            period,
            dates,
            machines,
            parts,
            routings,
            self.routings.names,
            orders,
            available,
            from_shifts,
            usable,
            progress,
            self.changeovers,
            self.calendar,
            routing_dates=valid_at,
            resources=self.resources,
        )
        work.check_limits()
        check_resources(work, findings)
        if findings.refuses or findings.counts.total() > known_faults:
            return None
        warn_of_time_units(work, self._settings, findings)
        warn_of_size_units(work, findings)
        return work

    def warn_of_the_rest(self) -> None:
        """Name what no check has named: faults that defer no order, and unread columns that may matter."""
        warn_of_other_faults(self.findings)
        raws = {name: table.raw for name, table in self.tables.items()}
        warn_of_telling_columns(self.tables.values(), ShopNames(raws, self._settings))

    def left_by(self, previous: PreviousPeriod, period: str) -> list[str]:
        """The orders that a period would take on from the previous one."""
        if (rows := self._rows("orders", period)) is None:
            return []
        earlier = EarlierOrders(self.tables, self.calendar, self._dates(period), previous)
        return earlier.added_to(rows, self._rows("progress", period))[0].names["order_id"].distinct()

    def _rows(self, name: str, period: str) -> TypedTable | None:
        if (table := self.tables.get(name)) is None:
            return None
        if period != (self._only_period or period):
            table = table.every_period
        named = table.names["period"].codes >= 0
        is_open = (table.statuses["period"] == CellStatus.BLANK) & (not TABLES[name]["period"].filled)
        rows = table.of_period(period_rows(table.names["period"], period) & (named | is_open))
        if period != (self._only_period or period):
            check_cells(rows)
        return rows

    def _dates(self, period: str) -> Period | None:
        rows = self._rows("periods", period)
        return self.calendar.periods.get(rows.names["period"][0]) if rows else None


def _left_out_by_status(orders: TypedTable | None, period: str | None) -> dict[str, int]:
    if orders is None or not (rows := orders.left_out):
        return {}
    return status_counts(rows if period is None else rows.take(period_rows(rows.names["period"], period)))


def one_of_each(names: Sequence[str], parts: Parts, period: str) -> pa.Table:
    known = parts.names.to_arrow().to_pylist()
    for name in set(names).difference(known):
        raise InputError(f"The source has no part {name!r}.{did_you_mean(name, known[:5000])}")
    ids = [f"new order for {name}" for name in names]
    return pa.table(
        {"period": [period] * len(ids), "order_id": ids, "part": names, "quantity": [1] * len(ids)}
    )


def checked_problem(
    checked: CheckedTables,
    period: str,
    previous: PreviousPeriod | None = None,
    more_parts: Sequence[str] = (),
) -> Problem:
    """A period's problem, which also knows `more_parts`. Faults are raised, and warnings logged."""
    return finished_problem(checked, checked.period_input(period, previous, more_parts), len(more_parts))


def finished_problem(checked: CheckedTables, work: PeriodInput | None, asked: int = 0) -> Problem:
    """The problem, less its last orders, which were only `asked` about."""
    if work and (aside := work.set_aside):
        own = np.arange(len(aside.orders) - asked)
        refuse_too_many(checked.findings, own[aside.is_faulty[own]], own)
        aside.warn_of_lots_at_work()
    checked.warn_of_the_rest()
    if checked.left_out:
        origin = checked.tables["orders"].raw.origin
        checked.findings.warn(f"{origin}: left out by their status: {counts_text(checked.left_out)}.")
    for warning in checked.findings.warnings:  # First, since one may explain a fault.
        _log.warning("%s", warning)
    checked.findings.raise_faults()
    assert work is not None
    problem = replace(work.to_problem(), warnings=pa.table([checked.findings.warnings], SCHEMAS["warnings"]))
    return without_asked_orders(problem, asked)


def build_problem(
    period: str,
    *,
    machines: Rows,
    parts: Rows,
    routings: Rows,
    orders: Rows,
    availability: Rows | None = None,
    transport: Rows | None = None,
    periods: Rows | None = None,
    progress: Rows | None = None,
    shifts: Rows | None = None,
    downtime: Rows | None = None,
    changeovers: Rows | None = None,
    people: Rows | None = None,
    tools: Rows | None = None,
    materials: Rows | None = None,
    supplies: Rows | None = None,
    settings: InputSettings | None = None,
) -> Problem:
    """Type, check and expand the input tables, and return one period's problem.

    A table is an Arrow table, a data frame or a list of dicts. `availability` may be left out where
    `shifts` and `periods` are given. Raises `TableError`, which lists all faults. Warnings go to the
    logger `routesel.input`.
    """
    given = {
        "machines": machines,
        "parts": parts,
        "routings": routings,
        "orders": orders,
        "availability": availability,
        "transport": transport,
        "periods": periods,
        "progress": progress,
        "shifts": shifts,
        "downtime": downtime,
        "changeovers": changeovers,
        "people": people,
        "tools": tools,
        "materials": materials,
        "supplies": supplies,
    }
    settings, period = settings or InputSettings(), period_name(period)
    raws = {
        name: as_raw(
            name, table, (settings.table(name).columns.get(column, column) for column in TABLES[name])
        )
        for name, table in given.items()
        if table is not None
    }
    return checked_problem(CheckedTables(raws, settings, Findings(), period), period)
