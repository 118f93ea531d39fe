"""From raw tables to the problem of a period: the one path that every source takes."""

import logging
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from routesel.calendar import Calendar, Period
from routesel.problem import SCHEMAS, Problem
from routesel.tables import limits
from routesel.tables.cells import period_rows, read_tables
from routesel.tables.doubts import doubt_sizes, doubt_times
from routesel.tables.findings import Findings, listing
from routesel.tables.layout import TABLES, did_you_mean
from routesel.tables.master import Machines, Parts, nullable, read_machines, read_parts
from routesel.tables.names import names_of
from routesel.tables.period import Orders, read_availability, read_orders, read_progress
from routesel.tables.raw import Floats, Mask, RawTable, as_raw
from routesel.tables.routings import Routings, read_routings
from routesel.tables.settings import InputSettings
from routesel.tables.shifts import read_calendar
from routesel.tables.transport import Trips, read_transport, usable_trips
from routesel.tables.typed import Table

Rows = pa.Table | Iterable[Mapping[str, Any]]

_log = logging.getLogger("routesel.input")


@dataclass(frozen=True)
class CheckedPeriod:
    """A period's problem, with the least minutes that its steps take and those that their machines have."""

    problem: Problem
    dates: Period | None
    steps: int
    work: float
    available: float


class Shop:
    """A source's tables, typed and checked. Faults go to `findings`; nothing is made while it has any.

    With a `period`, only that period's rows are checked. A table that is `unread` was there but could not
    be read, which has been reported.
    """

    def __init__(
        self,
        raws: Mapping[str, RawTable],
        settings: InputSettings,
        findings: Findings,
        period: str | None = None,
        unread: Collection[str] = (),
    ) -> None:
        self.findings = findings
        self.tables, named = read_tables(raws, settings, findings, period)
        self.unread = {*unread, *(raws.keys() - self.tables.keys())}
        tables = self.tables
        self.machines = read_machines(tables["machines"]) if "machines" in tables else None
        self.parts = read_parts(tables["parts"]) if "parts" in tables else None
        self.periods = self._distinct(named)
        self.calendar = Calendar(settings.zone)
        self.routings, self.trips = None, None
        if self.machines is not None:
            self.calendar = read_calendar(tables, self.machines, settings.zone)
        if self.machines is not None and self.parts is not None:
            if "routings" in tables:
                self.routings = read_routings(tables["routings"], self.machines, self.parts)
            if "transport" not in self.unread:
                self.trips = read_transport(
                    tables.get("transport"), self.machines, self.parts, settings.default_trip_minutes
                )
                if self.trips is None:
                    findings.assume("There are no transport rows, so moves between machines take no time.")
        if self.calendar.periods and not settings.time_zone:
            findings.assume(
                f"Clock times are in this computer's time zone, {settings.zone.key}. Set time_zone to fix it."
            )

    def _distinct(self, periods: list[str]) -> list[str]:
        """The periods, less those that are another one stored as a number."""
        numeric = {
            label
            for table in self.tables.values()
            if (names := table.names.get("period"))
            for label in names.labels.filter(names.numeric).to_pylist()
        }
        texts = names_of([name for name in periods if name not in numeric])
        every = names_of(periods)
        every.numeric[:] = [name in numeric for name in periods]
        found = every.rows_in(texts)
        return [name for name, row in zip(periods, found, strict=True) if name not in numeric or row < 0]

    def _rows(self, table: str, period: str) -> Table | None:
        rows = self.tables.get(table)
        return (
            None
            if rows is None
            else rows.take(period_rows(rows.names["period"], period) & (rows.names["period"].codes >= 0))
        )

    def period(self, period: str) -> CheckedPeriod | None:
        """Check one period and make its problem. None when there are faults."""
        findings, machines, parts = self.findings, self.machines, self.parts
        order_rows = self._rows("orders", period)
        if order_rows is None or not self._knows(period) or machines is None or parts is None:
            return None
        dates = self.calendar.periods
        span = dates.get(period) or self._same_period(period)
        orders = read_orders(order_rows, parts, self.calendar, span)
        if self.routings is None:
            return None
        ordered = np.bincount(orders.part[orders.part >= 0], minlength=len(parts)) > 0
        rows = self.routings
        stepless = (orders.part >= 0) & ~np.append(rows.mentioned, True)[orders.part]
        orders.table.fault(
            stepless,
            "part",
            "part with no steps",
            f"has no steps in {rows.table.raw.origin}. Add its routing.",
        )
        closed = rows.closed & ordered[rows.part] if len(parts) else rows.closed
        rows.table.fault(
            closed,
            "step",
            "step with no machine",
            lambda row: (
                f"of part {rows.table.cell('part', row)!r} has no machine that can do it. Give one a time, or remove the step."
            ),
        )
        routings = rows.candidates.take(ordered[rows.candidates.part])
        needed = np.bincount(routings.machine, minlength=len(machines)) > 0
        available = np.zeros(len(machines))
        if not self.unread & {"availability", "shifts"}:
            available = read_availability(
                self._rows("availability", period), machines, needed, self.calendar, period, span
            )
        trips = self.trips and usable_trips(self.trips, routings, machines, parts, findings)
        progress_rows = self._rows("progress", period)
        progress = SCHEMAS["progress"].empty_table()
        if progress_rows is not None:
            progress = read_progress(progress_rows, orders, machines, routings)
        if findings.counts or not _within_limits(orders, routings, trips, parts):
            return None

        problem = Problem(
            period,
            *_tables(machines, parts, routings, orders, available, ordered),
            _transport(trips, machines, parts),
            progress,
        )
        process, setup = (
            _by_order(np.minimum, times, routings, orders) for times in (routings.process, routings.setup)
        )
        typical = (
            float(np.median(problem.transport["trip_minutes"].to_numpy())) if len(problem.transport) else 0
        )
        doubt_times(
            findings,
            period,
            span,
            process * orders.quantity,
            setup,
            typical * _trip_counts(orders, routings, parts),
            orders.due,
            available[needed],
        )
        doubt_sizes(findings, problem)
        steps = int(np.bincount(routings.part[routings.step_starts])[orders.part].sum())
        return CheckedPeriod(
            problem,
            span,
            steps,
            float(process @ orders.quantity + setup.sum()),
            float(available[needed].sum()),
        )

    def _same_period(self, period: str) -> Period | None:
        """The dates of a period that the table `periods` stores as a number."""
        if "periods" not in self.tables:
            return None
        names = self.tables["periods"].names["period"]
        rows = np.flatnonzero(period_rows(names, period))
        return self.calendar.periods.get(names[rows[0]]) if len(rows) else None

    def _knows(self, period: str) -> bool:
        """Whether the period exists. One that is also spelled in another case is a fault: it would lose rows."""
        folded = "".join(period.casefold().split())
        twins = [
            name for name in self.periods if name != period and "".join(name.casefold().split()) == folded
        ]
        if period not in self.periods:
            if not self.unread & {"availability", "periods"}:
                hint = did_you_mean(period, twins or self.periods[-1000:])
                message = f"there is no period {period!r}.{hint} The source has {listing(self.periods)}."
                self.findings.fault(
                    "orders", "unknown period", self.tables["orders"].raw.origin, message, "period"
                )
            return False
        for twin in twins:
            message = f"period {period!r} is also spelled {twin!r}. Spell it one way in all tables."
            self.findings.fault("orders", "period spelled two ways", "period", message, "period")
        return not twins


def _by_order(pick: np.ufunc, values: Floats, routings: Routings, orders: Orders) -> Floats:
    """For each order, the sum over its steps of the value that `pick` takes among the candidates."""
    starts = routings.step_starts
    return np.bincount(routings.part[starts], pick.reduceat(values, starts))[orders.part].astype(float)


def _trip_counts(orders: Orders, routings: Routings, parts: Parts) -> Floats:
    """How many trips each order makes along its whole route."""
    moves = np.bincount(routings.part[routings.step_starts])[orders.part] - 1
    trips = np.ceil(orders.quantity / parts.table.numbers["trip_quantity"][orders.part])
    return np.asarray(moves * np.nan_to_num(trips, nan=1))


def _within_limits(orders: Orders, routings: Routings, trips: Trips | None, parts: Parts) -> bool:
    table = orders.table
    if (choices := np.bincount(routings.part)[orders.part].sum()) > limits.CHOICES:
        message = f"the period's steps have {choices:,} candidates in all; the limit is {limits.CHOICES:,}. Split the period."
        table.findings.fault("orders", "limit", table.raw.origin, message)
    longest_trip = 0.0 if trips is None else trips.rows()[3].max(initial=0)
    slowest = (
        orders.quantity * _by_order(np.maximum, routings.process, routings, orders)
        + _by_order(np.maximum, routings.setup, routings, orders)
        + longest_trip * _trip_counts(orders, routings, parts)
    )
    if slowest.sum() > limits.TOTAL_MINUTES:
        worst = np.arange(len(slowest)) == np.argmax(slowest)
        cause = (
            f"could take {slowest.max():,.0f} minutes, and all orders {slowest.sum():,.0f}; the limit is "
            f"{limits.TOTAL_MINUTES:,.0f}. Check its quantity and times. For a machine that cannot do a step, write -."
        )
        table.fault(worst, "order_id", "limit", cause)
    return not table.findings.counts


def _tables(
    machines: Machines, parts: Parts, routings: Routings, orders: Orders, available: Floats, ordered: Mask
) -> list[pa.Table]:
    """The problem's machines, parts, routings and orders."""
    machine, part = machines.names.to_arrow(), parts.names.to_arrow()
    limit, measure = machines.table.numbers, parts.table.numbers
    columns = {
        "machines": [
            machine,
            pc.coalesce(machines.groups.to_arrow(), machine),
            *map(nullable, (machines.length, machines.width, limit["max_height"], limit["max_weight"])),
            available,
            np.zeros(len(machine), bool),
        ],
        "parts": [
            part.filter(ordered),
            *(
                nullable(x[ordered])
                for x in (parts.length, parts.width, measure["height"], measure["weight"])
            ),
            nullable(measure["trip_quantity"][ordered], pa.int64()),
        ],
        "routings": [
            part.take(routings.part),
            routings.step,
            machine.take(routings.machine),
            routings.process,
            routings.setup,
        ],
        "orders": [
            orders.table.names["order_id"].to_arrow(),
            part.take(orders.part),
            orders.quantity.astype(np.int64),
            nullable(orders.due),
            orders.priority,
        ],
    }
    return [pa.table(arrays, schema=SCHEMAS[name]) for name, arrays in columns.items()]


def _transport(trips: Trips | None, machines: Machines, parts: Parts) -> pa.Table:
    if trips is None:
        return SCHEMAS["transport"].empty_table()
    source, target, part, minutes = trips.rows()
    ends = [machines.names.take(end).to_arrow() for end in (source, target)]
    return pa.table(
        [*ends, parts.names.to_arrow().take(pa.array(part, mask=part < 0)), minutes],
        schema=SCHEMAS["transport"],
    )


def checked_problem(shop: Shop, period: str) -> Problem:
    """A period's problem. Faults are raised, and warnings logged."""
    checked = shop.period(period)
    shop.findings.raise_faults()
    assert checked is not None
    for warning in shop.findings.warnings:
        _log.warning("%s", warning)
    return checked.problem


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
    }
    settings, period = settings or InputSettings(), str(period).strip()
    raws = {
        name: as_raw(
            name, table, (settings.table(name).columns.get(column, column) for column in TABLES[name])
        )
        for name, table in given.items()
        if table is not None
    }
    return checked_problem(Shop(raws, settings, Findings(), period), period)
