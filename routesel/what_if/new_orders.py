"""Orders that are only asked about, as rows of a problem."""

import math
from dataclasses import replace
from typing import Any
from zoneinfo import ZoneInfo

import pyarrow as pa
import pyarrow.compute as pc

from routesel.calendar import Hours
from routesel.calendar.problem_tables import WEEK
from routesel.errors import InputError
from routesel.plant_time import minutes_at
from routesel.problem import SCHEMAS
from routesel.tables import limits
from routesel.views import View
from routesel.what_if.asked_times import NO_DATES, instant_of
from routesel.what_if.questions import NewOrder
from routesel.what_if.situation import Situation


def with_new_order(
    situation: Situation, order: NewOrder, priority: float, name: str
) -> tuple[Situation, str]:
    """The situation with the order last in its source, which must have the part; and the order's name."""
    problem, calendar = situation.source, situation.calendar
    taken = set(problem.orders["order_id"].to_pylist())
    order_id = next(x for number in range(1, len(taken) + 2) if (x := f"{name} {number}") not in taken)
    rows = problem.routings.filter(pc.equal(problem.routings["part"], order.part))
    slowest = pc.sum(pc.divide(rows["process_minutes"], rows["yield"].fill_null(1))).as_py() * order.quantity
    if slowest > limits.NUMBER:
        raise InputError(f"{order.quantity:,} of {order.part} would take centuries. Check the quantity.")

    row: dict[str, Any] = {
        "order_id": order_id,
        "part": order.part,
        "quantity": order.quantity,
        "priority": priority,
    }
    for kind in ("release", "due"):
        moment, row[f"{kind}_minutes"] = getattr(order, kind), getattr(order, f"{kind}_minutes")
        if row[f"{kind}_minutes"] is not None:
            row[f"{kind}_minutes"] += View(problem, calendar, situation.period, all_orders=True).offset
        if moment and not problem.zone:
            raise InputError(NO_DATES.format(period=problem.period, instead=f"the {kind} in minutes"))
        if moment and problem.zone:
            instant = row[f"{kind}_at"] = instant_of(moment, ZoneInfo(problem.zone), ending=kind == "due")
            minutes = round(float(minutes_at(problem.plant_time, [instant])[0]), 6)
            row[f"{kind}_minutes"] = max(minutes, 0) if kind == "release" else minutes
    if problem.is_running_plan:
        row["is_later"] = (row["release_minutes"] or 0) >= (problem.end_minutes or 0)
    orders, dates = (
        pa.concat_tables([getattr(problem, name), pa.Table.from_pylist([row], SCHEMAS[name])])
        for name in ("orders", "order_dates")
    )
    # The calendar must reach past the order, however few hours its machines work.
    weekly = min(
        calendar.hours.get(x, Hours()).weekly_minutes or math.inf for x in rows["machine"].to_pylist()
    )
    weeks = (slowest + pc.sum(rows["setup_minutes"]).as_py() + (row["release_minutes"] or 0)) / weekly
    return situation.changed(
        replace(problem, orders=orders, order_dates=dates), more_work=weeks * WEEK + 1
    ), order_id
