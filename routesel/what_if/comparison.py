"""Two plans of a period, side by side."""

import math
from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from routesel.calendar.wall_clock import MINUTE, due_instants, moments_of
from routesel.plan import Plan
from routesel.plant_time import minutes_at
from routesel.problem import Problem
from routesel.replan.ranking import lateness_levels
from routesel.settings import SolverSettings
from routesel.text import count
from routesel.what_if.questions import Figures, OrderChange

Lateness = dict[str, float | None]

COUNTS_EXTRA_SHIFTS = "Lateness counts the plant's working time, and an extra shift adds to that."


class Harm(NamedTuple):
    """The first levels of a plan's `Rank`, which are those on deferred and late orders."""

    deferred: int
    excess: float
    late_orders: float
    lateness: float


def lateness(plan: Plan, ignored: Collection[str] = ()) -> Lateness:
    """The minutes of each late order, and None for each deferred one."""
    found: Lateness = dict(plan.late)
    found |= dict.fromkeys(deferral.order_id for deferral in plan.deferred)
    return {name: value for name, value in found.items() if name not in ignored}


def figures(plan: Plan, ignored: Collection[str] = ()) -> Figures:
    found = lateness(plan, ignored)
    late = {name: minutes for name, minutes in found.items() if minutes is not None}
    priority = dict(
        zip(plan.orders["order_id"].to_pylist(), plan.orders["priority"].to_pylist(), strict=True)
    )
    risks = (1 - chance for name, chance in plan.chances.items() if name not in ignored)
    return Figures(
        late_orders=len(late),
        late_minutes=round(math.fsum(late.values()), 6),
        weighted_late_minutes=round(math.fsum(x * (priority[name] or 1) for name, x in late.items()), 6),
        deferred_orders=len(found) - len(late),
        total_minutes=plan.total_minutes,
        expected_late_orders=round(math.fsum(risks), 2) if plan.chances else None,
    )


def harm(plan: Plan, usual: Problem, solver: SolverSettings, ignored: Collection[str] = ()) -> Harm:
    """By the objective in force, with lateness in the `usual` problem's working minutes.

    In a plan's own minutes, an extra shift adds to the lateness of every order that is late across it.
    """
    late = plan.orders.filter(
        (plan.orders["late_minutes"].to_numpy() > 0)
        & ~np.isin(plan.orders["order_id"].to_pylist(), list(ignored))
    )
    minutes = late["late_minutes"].to_numpy()
    if plan.with_queues and len(usual.plant_time):
        end, due = (minutes_at(usual.plant_time, late[edge]) for edge in ("end_at", "due_at"))
        row = pc.index_in(late["order_id"], usual.orders["order_id"].combine_chunks())
        has_moved = due < usual.orders["due_minutes"].take(row).to_numpy() - 1e-3
        minutes = np.where(has_moved, minutes, np.clip(end - due, np.minimum(minutes, 1), minutes))
    excess, late_orders, weighted = lateness_levels(minutes, late["priority"].fill_null(1).to_numpy(), solver)
    return Harm(len(plan.deferred), round(excess, 1), late_orders, round(weighted, 1))


def moved_due_times(before: Plan, after: Plan) -> list[str]:
    """A note on the orders whose `due_minutes` are reached sooner with an extra shift, if there are any."""
    was = before.orders["due_at"].take(
        pc.index_in(after.orders["order_id"], before.orders["order_id"].combine_chunks())
    )
    if not (moved := pc.sum(pc.less(after.orders["due_at"], was)).as_py()):
        return []
    return [
        f"The extra shift brings the due time of {count(moved, 'order')} forward, since due_minutes count "
        "working time. Give due_date to hold them."
    ]


def difference(before: float | None, after: float | None) -> float:
    """Between an order's minutes late in two plans. A deferral outweighs any."""
    old, new = (1e12 if minutes is None else minutes for minutes in (before, after))
    return abs(new - old)


def late_by(plan: Plan, problem: Problem) -> dict[str, float]:
    """For each late order of a timetable with dates, the minutes from its due time as entered to its end."""
    late = plan.orders.filter(plan.orders["late_minutes"].to_numpy() > 0)
    minutes = (moments_of(late["end_at"]) - moments_of(due_instants(problem, late))) / MINUTE
    return {
        name: x
        for name, x in zip(late["order_id"].to_pylist(), minutes.round(3).tolist(), strict=True)
        if x > 0
    }


def order_changes(
    before: Lateness, after: Lateness, late_by_before: Mapping[str, float], late_by_after: Mapping[str, float]
) -> list[OrderChange]:
    return [
        OrderChange(
            order_id=name,
            late_minutes_before=before.get(name, 0),
            late_minutes_after=after.get(name, 0),
            late_by_before=late_by_before.get(name),
            late_by_after=late_by_after.get(name),
        )
        for name in sorted(
            before | after, key=lambda name: -difference(before.get(name, 0), after.get(name, 0))
        )
    ]
