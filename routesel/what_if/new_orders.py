"""Orders that are only asked about, as rows of a problem."""

from dataclasses import replace
from typing import Any
from zoneinfo import ZoneInfo

from routesel.errors import InputError
from routesel.replan.accepted.orders import most_process_minutes, with_order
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
    if most_process_minutes(problem, order.part, order.quantity) > limits.NUMBER:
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
            row[f"{kind}_at"] = instant_of(moment, ZoneInfo(problem.zone), ending=kind == "due")
    return replace(situation, source=with_order(problem, calendar, row)), order_id
