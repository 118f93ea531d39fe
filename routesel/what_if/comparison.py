"""Two plans of a period, side by side."""

import math
from collections.abc import Collection

import numpy as np

from routesel.plan import Plan
from routesel.plant_time import minutes_at
from routesel.problem import Problem
from routesel.what_if.questions import Figures, OrderChange

Lateness = dict[str, float | None]


def lateness(plan: Plan, usual: Problem, ignored: Collection[str] = ()) -> Lateness:
    """The minutes of each late order, and None for each deferred one.

    They are the `usual` problem's working minutes. Otherwise an extra shift would add to the lateness of
    every order that is late across it. An order that is late only within extra time keeps its own minutes.
    """
    late = plan.orders.filter(plan.orders["late_minutes"].to_numpy() > 0)
    minutes = late["late_minutes"].to_numpy()
    if plan.with_queues and len(usual.plant_time):
        counted = minutes_at(usual.plant_time, late["end_at"]) - minutes_at(usual.plant_time, late["due_at"])
        minutes = np.where((counted > 1e-3) & (counted < minutes - 1e-3), counted.round(6), minutes)
    found: Lateness = dict(zip(late["order_id"].to_pylist(), minutes.tolist(), strict=True))
    found |= dict.fromkeys(deferral.order_id for deferral in plan.deferred)
    return {name: value for name, value in found.items() if name not in ignored}


def figures(plan: Plan, usual: Problem, ignored: Collection[str] = ()) -> Figures:
    found = lateness(plan, usual, ignored)
    late = {name: minutes for name, minutes in found.items() if minutes is not None}
    priority = dict(
        zip(plan.orders["order_id"].to_pylist(), plan.orders["priority"].to_pylist(), strict=True)
    )
    return Figures(
        late_orders=len(late),
        late_minutes=round(math.fsum(late.values()), 6),
        weighted_late_minutes=round(math.fsum(x * (priority[name] or 1) for name, x in late.items()), 6),
        deferred_orders=len(found) - len(late),
        total_minutes=plan.total_minutes,
    )


def harm(figures: Figures) -> tuple[int, float]:
    """Less is better."""
    return figures.deferred_orders, round(figures.weighted_late_minutes, 1)


def order_changes(before: Lateness, after: Lateness) -> list[OrderChange]:
    def difference(name: str) -> float:
        old, new = (1e12 if (x := each.get(name, 0)) is None else x for each in (before, after))
        return -abs(new - old)

    return [
        OrderChange(
            order_id=name, late_minutes_before=before.get(name, 0), late_minutes_after=after.get(name, 0)
        )
        for name in sorted(before | after, key=difference)
    ]
