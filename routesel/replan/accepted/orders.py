"""A shop with an order that the source does not have: one that is asked about, or held."""

import math
from collections.abc import Iterable
from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc

from routesel.calendar import Calendar, Hours
from routesel.calendar.problem_tables import WEEK
from routesel.errors import InputError
from routesel.plant_time import minutes_at
from routesel.problem import SCHEMAS, Problem
from routesel.replan.accepted.capacity import on_calendar
from routesel.replan.event_types import Hold
from routesel.replan.events import Event
from routesel.replan.progress import Row, listed_orders, where
from routesel.tables.read.earlier_orders import Fate


def with_order(problem: Problem, calendar: Calendar, order: Row) -> Problem:
    """The problem with one more order, last. It has the columns of `orders` and of `order_dates`."""
    row: Row = {"release_minutes": None, **order}
    for kind in ("release", "due"):
        if instant := row.get(f"{kind}_at"):
            minutes = round(float(minutes_at(problem.plant_time, [instant])[0]), 6)
            row[f"{kind}_minutes"] = max(minutes, 0) if kind == "release" else minutes
    if problem.is_running_plan:
        row["is_later"] = (row["release_minutes"] or 0) >= (problem.end_minutes or 0)
    orders, dates = (
        pa.concat_tables([getattr(problem, name), pa.Table.from_pylist([row], SCHEMAS[name])])
        for name in ("orders", "order_dates")
    )
    if row.get("fault"):
        return replace(problem, orders=orders, order_dates=dates)
    # The calendar must reach past the order, however few hours its machines work.
    rows = where(problem.routings, part=row["part"])
    weekly = min(
        calendar.hours.get(x, Hours()).weekly_minutes or math.inf for x in rows["machine"].to_pylist()
    )
    work = most_process_minutes(problem, row["part"], row["quantity"]) + pc.sum(rows["setup_minutes"]).as_py()
    weeks = (work + (row["release_minutes"] or 0)) / weekly
    return on_calendar(replace(problem, orders=orders, order_dates=dates), calendar, weeks * WEEK + 1)


def fault_of_part(problem: Problem, part: str) -> str | None:
    return next(iter(where(problem.parts, part=part)["fault"].to_pylist()), None)


def most_process_minutes(problem: Problem, part: str, quantity: int) -> float:
    """Raises `InputError` for a part of which no new order can be planned."""
    if fault := fault_of_part(problem, part):
        raise InputError(f"No order for {part!r} can be planned. {fault}")
    if not len(rows := where(problem.routings, part=part)):
        raise InputError(
            f"The part {part!r} has routings here only for single orders. A new order needs the part's own: "
            "name the source with --source, and give it rows in routings with no order_id."
        )
    return float(pc.sum(pc.divide(rows["process_minutes"], rows["yield"].fill_null(1))).as_py() * quantity)


def with_hold(problem: Problem, calendar: Calendar, hold: Hold) -> Problem:
    """It is an open order, so that the source's order of that name takes over its place and its past."""
    row = {"order_id": hold.order_id, "part": hold.part, "quantity": hold.quantity, "is_open": True}
    row |= {"priority": hold.priority, "release_at": hold.at, "due_at": hold.due}
    row["fault"] = fault_of_part(problem, hold.part)
    others = problem.carried.filter(pc.not_equal(problem.carried["order_id"], hold.order_id))
    return with_order(replace(problem, carried=others), calendar, row)


def is_in_source(problem: Problem, order_id: str) -> bool:
    """Whether the source lists an order of this name, finished or not."""
    fates = where(problem.carried, order_id=order_id)["fate"].to_pylist()
    is_planned = len(where(listed_orders(problem), listed_as=order_id)) > 0
    return is_planned or any(fate != Fate.REMOVED.value for fate in fates)


def held_orders(events: Iterable[Event]) -> frozenset[str]:
    return frozenset(event.order_id for event in events if event.type == "order.reserved" and event.order_id)


def held_parts(events: Iterable[Event]) -> list[str]:
    """The parts whose routings must be read for these events."""
    return list(dict.fromkeys(event.part for event in events if event.part))
