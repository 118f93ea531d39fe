"""A period's orders."""

from dataclasses import dataclass
from datetime import UTC

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from routesel.calendar import Calendar, Period
from routesel.columns import INSTANT, table_of
from routesel.problem import SCHEMAS
from routesel.tables import limits
from routesel.tables.parse.identifiers import Names
from routesel.tables.parse.raw import CellStatus, Floats, Ints
from routesel.tables.parse.typed_table import TypedTable
from routesel.tables.read.assemblies import Links, read_links, with_followers
from routesel.tables.read.calendar import HORIZON_SECONDS, are_midnights, end_of_days, need_period_dates
from routesel.tables.read.parts import Parts

_LEAST_PRIORITY = 1e-3


@dataclass(frozen=True)
class Orders:
    """A period's orders, in the source's order. `part` is a position, or -1 where it is unknown.

    `routing` is the position of the name of the routing that an order must take, or -1.
    """

    table: TypedTable
    part: Ints
    quantity: Floats
    due: Floats
    priority: Floats
    release: Floats
    links: Links
    routing: Ints


def read_orders(
    table: TypedTable, parts: Parts, calendar: Calendar, name: str, period: Period | None, finished: Names
) -> Orders:
    """Check a period's orders, and turn dates into minutes.

    `finished` names open orders that an earlier period has made. The orders' routings are left free:
    `RoutingRows.of_orders` reads those.
    """
    table = table.unique_rows("order_id")
    if len(table) > limits.ORDERS:
        message = f"the period has {len(table):,} orders; the limit is {limits.ORDERS:,}."
        table.findings.fault("orders", "limit", table.raw.origin, message)
    priority = np.nan_to_num(table.numbers["priority"], nan=1)
    table.fault(
        (priority > 0) & (priority < _LEAST_PRIORITY),
        "priority",
        "priority is too small",
        f"must be 0 or at least {_LEAST_PRIORITY}.",
    )
    if (priority == 0).any():
        table.findings.assume(f"{table.raw.origin}: orders with priority 0 are the first to be deferred.")
        priority[priority == 0] = priority[priority > 0].min(initial=1) / 1000
    part = table.refer("part", parts.names, "parts")
    due, release = due_minutes(table, calendar, name, period), _release_minutes(table, calendar, period)
    links, free = read_links(table, calendar, period, finished), np.full(len(table), -1)
    return Orders(table, part, table.numbers["quantity"], due, priority, release, links, free)


def order_dates(table: TypedTable, calendar: Calendar, period: Period) -> pa.Table:
    """The `order_dates` of a problem: a row for each order whose due time or release is a date."""
    instants = []
    for kind in ("due", "release"):
        seconds = table.numbers[f"{kind}_date"].copy()
        is_used = np.isnan(table.numbers[f"{kind}_minutes"])
        is_used &= np.abs(seconds - period.start.timestamp()) <= HORIZON_SECONDS
        if kind == "due" and is_used.any():
            whole_day = table.whole_day["due_date"][is_used]
            seconds[is_used] = end_of_days(seconds[is_used], whole_day, calendar.zone)
        micros = np.rint(np.where(is_used, seconds, 0) * 1e6).astype(np.int64)
        instants.append(pa.array(micros, INSTANT, mask=~is_used))
    rows = table_of(SCHEMAS["order_dates"], [table.names["order_id"].to_arrow(), *instants])
    return rows.filter(pc.or_(*(each.is_valid() for each in instants)))


def without_later_orders(
    table: TypedTable, calendar: Calendar, period: Period | None, reported: Names | None
) -> TypedTable:
    """Leave out the open orders that cannot start before the period's end, unless they are `reported` on."""
    is_open, origin = table.statuses["period"] == CellStatus.BLANK, table.raw.origin
    if not is_open.any():
        return table
    table.findings.assume(f"{origin}: an order with no period is open, and belongs to whichever is planned.")
    if period is None:
        return table
    minutes, dates = table.numbers["release_minutes"], table.numbers["release_date"]
    length = calendar.working_minutes(None, period.start, period.end)
    is_later = np.where(np.isnan(minutes), dates >= period.end.timestamp(), minutes > length)
    if reported is not None:
        is_open &= table.names["order_id"].rows_in(reported) < 0
    if not (left_out := with_followers(table, is_open & is_later, is_open)).any():
        return table
    table.findings.assume(
        f"{origin}: an open order is left out of a period that ends before its release, and so are the open "
        "orders that come after it."
    )
    return table.of_period(~left_out)


def _release_minutes(table: TypedTable, calendar: Calendar, period: Period | None) -> Floats:
    """Each order's earliest start, 0 if that has passed, or NaN."""
    release, dates = table.numbers["release_minutes"].copy(), table.numbers["release_date"]
    findings, origin = table.findings, table.raw.origin
    if (~np.isnan(release) & ~np.isnan(dates)).any():
        findings.assume(
            f"{origin}: where an order has both, release_minutes is used and release_date is not."
        )
    dated = np.isnan(release) & ~np.isnan(dates)
    if dated.any() and period is None:
        findings.warn(
            f"{origin}: release_date is not used, since the period has no start. Add a row to periods: "
            "period, start, end."
        )
    elif dated.any() and period:
        start = period.start.timestamp()
        if (remote := dated & (dates - start > HORIZON_SECONDS)).any():
            findings.warn(f"{origin}: a release_date over {limits.CALENDAR_YEARS} years ahead is not used.")
        dated &= ~remote
        if table.whole_day["release_date"][dated].any():
            findings.assume(f"{origin}: a release_date with no time of day is the start of that day.")
        release[dated] = calendar.minutes_until(None, period.start, np.maximum(dates[dated], start))
    return np.maximum(release, 0)


def due_minutes(table: TypedTable, calendar: Calendar, name: str, period: Period | None) -> Floats:
    """Each order's due time in the period of that `name`, or NaN."""
    due, dates, origin = table.numbers["due_minutes"].copy(), table.numbers["due_date"], table.raw.origin
    if (~np.isnan(due) & ~np.isnan(dates)).any():
        table.findings.assume(f"{origin}: where an order has both, due_minutes is used and due_date is not.")
    dated = np.isnan(due) & ~np.isnan(dates)
    if not dated.any():
        return due
    if period is None:
        need_period_dates(table.findings, "orders", origin, f"due_date needs the start of period {name!r}.")
        return due
    ahead, years = dates - period.start.timestamp(), limits.CALENDAR_YEARS
    table.fault(
        dated & (ahead < -HORIZON_SECONDS),
        "due_date",
        "due_date is too early",
        f"is over {years} years before the period. For no due date, leave it blank.",
    )
    if (dated & (ahead > HORIZON_SECONDS)).any():
        table.findings.assume(f"{origin}: a due_date over {years} years ahead is no due date.")
    dated &= np.abs(ahead) <= HORIZON_SECONDS
    whole_day = table.whole_day["due_date"][dated]
    if whole_day.any():
        table.findings.assume(f"{origin}: a due_date with no time of day is the end of that day.")
    elif zones := [zone for zone in (calendar.zone, UTC) if are_midnights(dates[dated], zone)]:
        table.findings.warn(
            f"{origin}: every due_date has the time 00:00{' UTC' * (zones[0] is UTC)}, the start of its "
            "day. For the whole day, give a date with no time."
        )
    shifts = any(hours.has_shifts for hours in calendar.plant_hours)
    counted = (
        "the minutes in which some machine is on shift" if shifts else "every minute but the plant's downtime"
    )
    table.findings.assume(f"{origin}: due_date counts {counted}.")
    due[dated] = calendar.minutes_until(
        None, period.start, end_of_days(dates[dated], whole_day, calendar.zone)
    )
    return due
