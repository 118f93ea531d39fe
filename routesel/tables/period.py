"""The tables that change from period to period: orders, availability and progress."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from routesel.calendar import Calendar, Period
from routesel.problem import SCHEMAS
from routesel.tables import limits
from routesel.tables.findings import Findings
from routesel.tables.layout import did_you_mean
from routesel.tables.master import Machines, Parts, unique_rows, whole
from routesel.tables.raw import Floats, Ints, Mask
from routesel.tables.routings import Routings
from routesel.tables.shifts import HORIZON_SECONDS, end_of_days
from routesel.tables.typed import Table

_STATES = ("done", "running", "pinned")
_LEAST_PRIORITY = 1e-3


@dataclass(frozen=True)
class Orders:
    """A period's orders, in the source's order. `part` is a position, or -1 where it is unknown."""

    table: Table
    part: Ints
    quantity: Floats
    due: Floats
    priority: Floats


def read_orders(table: Table, parts: Parts, calendar: Calendar, period: Period | None) -> Orders:
    """Check a period's orders, and turn due dates into minutes."""
    table = unique_rows(table, "order_id")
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
    return Orders(table, part, table.numbers["quantity"], _due_minutes(table, calendar, period), priority)


def _due_minutes(table: Table, calendar: Calendar, period: Period | None) -> Floats:
    due, dates, origin = table.numbers["due_minutes"].copy(), table.numbers["due_date"], table.raw.origin
    if (~np.isnan(due) & ~np.isnan(dates)).any():
        table.findings.assume(f"{origin}: where an order has both, due_minutes is used and due_date is not.")
    dated = np.isnan(due) & ~np.isnan(dates)
    if not dated.any():
        return due
    if period is None:
        name = table.names["period"][0]
        message = f"due_date needs the start of period {name!r}. Add its row to the table periods (period, start, end)."
        table.findings.fault("orders", "missing period", origin, message, "due_date")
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
    shifts = any(hours.shifts for hours in calendar.hours.values())
    counted = (
        "the minutes in which some machine is on shift"
        if shifts
        else "every minute, since there are no shifts"
    )
    table.findings.assume(f"{origin}: due_date counts {counted}.")
    due[dated] = calendar.minutes_until(
        None, period.start, end_of_days(dates[dated], whole_day, calendar.zone)
    )
    return due


def read_availability(
    table: Table | None,
    machines: Machines,
    needed: Mask,
    calendar: Calendar,
    name: str,
    period: Period | None,
) -> Floats:
    """Each machine's minutes in a period: its row, or else its shifts less its downtime."""
    findings: Findings = machines.table.findings
    minutes, given = np.zeros(len(machines)), np.zeros(len(machines), bool)
    if table is not None:
        machine = table.refer("machine", machines.names, "machines")
        table.repeats({"period": np.zeros(len(table), np.intp), "machine": machine}, machine >= 0)
        minutes[machine[machine >= 0]] = table.numbers["available_minutes"][machine >= 0]
        given[machine[machine >= 0]] = True
    origin = "availability" if table is None else table.raw.origin
    for index, (machine_name, hours) in enumerate(calendar.hours.items()):
        if given[index]:
            if period and any(
                a < period.end.timestamp() and b > period.start.timestamp() for a, b in hours.downtime
            ):
                findings.assume(f"{origin}: a machine's row is final; downtime is not taken off it again.")
        elif hours.shifts and period:
            minutes[index] = calendar.working_minutes(machine_name, period.start, period.end)
            findings.assume("A machine with no row in availability has its shifts less its downtime.")
        elif hours.shifts and needed[index]:
            message = f"shifts need the start and end of period {name!r}. Add its row (period, start, end)."
            findings.fault("periods", "missing period", "periods", message)
            break
        elif needed[index]:
            message = f"machine {machine_name!r} has no row for period {name!r}, and a routing needs it. Add one (0 if it is out), or give it shifts."
            findings.fault("availability", "missing availability", origin, message)
    return minutes


def read_progress(table: Table, orders: Orders, machines: Machines, routings: Routings) -> pa.Table:
    """Check a period's progress against its orders and their routings."""
    order = table.refer("order_id", orders.table.names["order_id"], "this period's orders")
    machine = table.refer("machine", machines.names, "machines")
    step, names = whole(table.numbers["step"]), table.names["state"]
    labels = [label.lower() for label in names.labels.to_pylist()]
    state = np.array([*(_STATES.index(label) if label in _STATES else -1 for label in labels), -1])[
        names.codes
    ]
    table.fault(
        (state < 0) & (names.codes >= 0),
        "state",
        "unknown state",
        lambda row: f"is not done, running or pinned.{did_you_mean(names[row], _STATES)}",
    )
    table.repeats({"order_id": order, "step": step}, (order >= 0) & (step >= 0))

    part, quantity = np.append(orders.part, -1)[order], np.append(orders.quantity, np.nan)[order]
    radix, starts = int(limits.NUMBER) + 1, routings.step_starts
    steps = routings.part[starts] * radix + routings.step[starts]
    known, routed = (part >= 0) & (step >= 0), np.isin(part * radix + step, steps)
    table.fault(
        known & ~routed,
        "step",
        "unknown step",
        lambda row: f"is not in the routing of order {table.cell('order_id', row)!r}.",
    )
    position = np.searchsorted(steps, part * radix + step)
    candidate = np.isin(
        position * len(machines) + machine, routings.step_of * len(machines) + routings.machine
    )
    table.fault(
        known & routed & (machine >= 0) & ~candidate,
        "machine",
        "machine is no candidate",
        lambda row: (
            f"has no routing row for step {step[row]} of order {table.cell('order_id', row)!r}. Add one."
        ),
    )
    done = table.numbers["quantity_done"]
    table.fault(
        done > quantity,
        "quantity_done",
        "quantity_done is too large",
        lambda row: f"is more than the order's quantity of {quantity[row]:.0f}.",
    )

    begun = known & routed & np.isin(state, (0, 1))
    first = position == np.searchsorted(steps, part * radix)
    skipped = (
        begun & ~first & ~np.isin(order * len(steps) + position - 1, (order * len(steps) + position)[begun])
    )
    if skipped.any():
        table.findings.warn(
            f"{table.where(int(np.argmax(skipped)))}: the step has begun, but the one before it is neither done nor "
            f"running, so that one is planned as work to do (rows like this: {skipped.sum():,})."
        )
    rows = np.lexsort((step, order))
    rows = rows[(known & (machine >= 0) & (state >= 0))[rows]]
    columns = [
        orders.table.names["order_id"].take(order[rows]).to_arrow(),
        step[rows],
        machines.names.take(machine[rows]).to_arrow(),
        pa.array(_STATES).take(state[rows]),
        np.maximum(whole(np.where(state == 0, quantity, done)), 0)[rows],
    ]
    return pa.table(columns, schema=SCHEMAS["progress"])
