"""Which of two plans is the better one, and whether it is so much better that it is worth a version."""

import math
from collections.abc import Sequence
from datetime import timedelta
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from routesel.plan import Plan
from routesel.plant_time import minutes_at
from routesel.priorities import deferral_weights
from routesel.problem import Problem
from routesel.replan.diff import moves
from routesel.settings import SolverSettings

# The least gain that counts at a level, as a share of its figure. One in time must also be an hour.
_LATENESS_SHARE, _LATE_ORDERS_SHARE, _FINISH_SHARE, _COST_SHARE = 0.1, 0.05, 0.01, 0.01
_LEAST_MINUTES = 60
# With a spread, as shares of one late order's risk: the least gain with no news, and after reports.
_CLEAR_RISK, _WORTHWHILE_RISK = 0.2, 0.05
_SETBACK_RISK = 0.5  # So much more calls for a search at once.
_SEARCH_EVERY = timedelta(minutes=30)
_EARLIER_LEVEL = 100  # With a spread, a level that would come first counts for so many times more.
_PLACES = 6


class Rank(NamedTuple):
    """The levels of the search's `Score`, in minutes. Each counts only where those before it are equal.

    Less is better, and a level that the settings leave out is 0.
    """

    deferred: int
    excess: float
    """The sum of priority times the minutes late beyond `most_late_minutes`."""
    late_orders: float
    """With the objective `late-orders`, the sum of their priorities. Without queues, their number."""
    lateness: float
    """The sum of priority times minutes late. With a spread it is `risk`, the only level of time."""
    buffer_lateness: float
    """That sum against due times that are `due_buffer` earlier."""
    finish: float
    """With the objective `finish`, the last end of all."""
    cost: float


def lateness_levels(
    late_minutes: NDArray[np.float64], priority: NDArray[np.float64], solver: SolverSettings
) -> tuple[float, float, float]:
    """The `excess`, `late_orders` and `lateness` of orders that are so late."""
    limit = solver.most_late_minutes if solver.queues else None
    counts_orders = solver.queues and solver.objective == "late-orders"
    return (
        0.0 if limit is None else _total(priority * np.maximum(late_minutes - limit, 0)),
        _total(priority[late_minutes > 0]) if counts_orders else 0.0,
        _total(priority * late_minutes),
    )


def rank(problem: Problem, plan: Plan, solver: SolverSettings) -> Rank:
    """Where a plan stands under these settings, with no change penalty."""
    order_ids, orders = problem.orders["order_id"], plan.orders
    begun = problem.progress.filter(pc.not_equal(problem.progress["state"], "pinned"))
    is_started = np.asarray(pc.is_in(order_ids, begun["order_id"].combine_chunks()), dtype=bool)
    is_routed = np.asarray(pc.is_in(order_ids, orders["order_id"].combine_chunks()), dtype=bool)
    deferred = int(deferral_weights(problem.orders["priority"].to_numpy(), is_started)[~is_routed].sum())
    cost = round(plan.total_minutes, _PLACES)
    if not plan.with_queues:
        return Rank(deferred, 0, len(plan.late), 0, 0, 0, cost)

    if plan.chances:
        return Rank(deferred, 0, 0, risk(problem, plan, solver), 0, 0, cost)
    end, due, late = (orders[f"{name}_minutes"].to_numpy() for name in ("end", "due", "late"))
    priority = orders["priority"].fill_null(1).to_numpy()
    buffered = _total(priority * np.fmax(end + solver.due_buffer - due, 0)) if solver.due_buffer else 0
    finish = _last_end(problem, plan) if solver.objective == "finish" else 0
    return Rank(deferred, *lateness_levels(late, priority, solver), buffered, finish, cost)


def risk(problem: Problem, plan: Plan, solver: SolverSettings) -> float:
    """The part of the search's blend that comes from time, in weighted minutes.

    It is the expected lateness, and `late_order_minutes` for each expected late order.
    """
    orders = plan.orders
    late, chance = orders["expected_late_minutes"].to_numpy(), orders["chance"].to_numpy()
    priority, planned = orders["priority"].fill_null(1).to_numpy(), orders["late_minutes"].to_numpy()
    excess = lateness_levels(planned, priority, solver)[0]
    late_order = solver.late_order_minutes * (_EARLIER_LEVEL if solver.objective == "late-orders" else 1)
    finish = _last_end(problem, plan) - (problem.now_minutes or 0) if solver.objective == "finish" else 0
    return _total(priority * (late + late_order * (1 - chance))) + _EARLIER_LEVEL * excess + finish


def _risk_gain(problem: Problem, plan: Plan, solver: SolverSettings, than: Plan, penalty: float) -> float:
    """What a plan gains by the blend, in weighted minutes. Infinite where the two defer differently."""
    new, old = rank(problem, plan, solver), rank(problem, than, solver)
    if new.deferred != old.deferred:
        return math.copysign(math.inf, old.deferred - new.deferred)
    moved = len(moves(than.steps, plan.steps).drop_null()) if len(problem.current) and penalty else 0
    return old.lateness - new.lateness + (old.cost - new.cost - penalty * moved) / solver.late_cost


def _one_late_order(plan: Plan, solver: SolverSettings) -> float:
    priority = plan.orders["priority"].fill_null(1).to_numpy()
    return max(solver.late_order_minutes * float(np.median(priority)), _LEAST_MINUTES)


def gains(new: Sequence[float], old: Sequence[float], least: Sequence[float]) -> bool:
    """Whether some level falls by at least its `least`, and no level before it rises."""
    for after, before, enough in zip(new, old, least, strict=True):
        if after > before:
            return False
        if after < before and round(before - after, _PLACES) >= round(enough, _PLACES):
            return True
    return False


def is_better(problem: Problem, plan: Plan, solver: SolverSettings, *, than: Plan) -> bool:
    """Whether one plan of a problem is strictly better than another. Both have queues, or neither has."""
    if plan.chances and than.chances:
        return _risk_gain(problem, plan, solver, than, 0) > 0
    return rank(problem, plan, solver) < rank(problem, than, solver)


def is_clearly_better(problem: Problem, plan: Plan, solver: SolverSettings, *, than: Plan) -> bool:
    """Whether a plan is worth one more version, which the floor has to take in.

    Minutes must be saved on top of the change penalty, where the problem has one.
    """
    new, old = rank(problem, plan, solver), rank(problem, than, solver)
    least = _clear_changes(problem, old)
    if plan.chances and than.chances:
        enough = max(
            least.lateness, least.cost / solver.late_cost, _CLEAR_RISK * _one_late_order(than, solver)
        )
        return _risk_gain(problem, plan, solver, than, solver.change_penalty) >= enough
    moved = len(moves(than.steps, plan.steps).drop_null()) if len(problem.current) else 0
    # To be rid of all lateness, or of all beyond the limit, is a gain however little there was.
    least = least._replace(
        excess=min(least.excess, old.excess),
        late_orders=least.late_orders if plan.with_queues else 1,
        lateness=min(least.lateness, old.lateness),
    )
    return gains(new._replace(cost=new.cost + solver.change_penalty * moved), old, least)


def is_set_back(problem: Problem, retimed: Plan, solver: SolverSettings, *, since: Plan) -> bool:
    """Whether a search is due after reports.

    An order is newly late, or newly later than the limit, or some level of time is clearly worse.
    """
    for limit in {0.0, solver.most_late_minutes or 0.0}:
        if _later_than(retimed, limit) - _later_than(since, limit):
            return True
    new, old = rank(problem, retimed, solver), rank(problem, since, solver)
    least = _clear_changes(problem, old)
    if retimed.chances:
        return new.lateness - old.lateness >= _SETBACK_RISK * _one_late_order(retimed, solver)
    return any(
        getattr(new, level) - getattr(old, level) >= getattr(least, level)
        for level in ("excess", "lateness", "buffer_lateness", "finish")
    )


def is_time_to_search(problem: Problem, retimed: Plan, solver: SolverSettings, *, since: Problem) -> bool:
    """Whether reports are the first in their half hour, in a plan with a risk that a search might lower.

    Where times vary, small delays add up unseen, and steps that end early open chances.
    """
    if not (retimed.chances and problem.now_at and since.now_at):
        return False
    now, before = (
        each.timestamp() // _SEARCH_EVERY.total_seconds() for each in (problem.now_at, since.now_at)
    )
    return now != before and risk(problem, retimed, solver) >= _WORTHWHILE_RISK * _one_late_order(
        retimed, solver
    )


def mends_a_setback(problem: Problem, plan: Plan, solver: SolverSettings, *, than: Plan) -> bool:
    """Whether the search after such reports is worth a version.

    It is clearly better, or it is better and brings an order on time or within the limit.
    """
    if plan.chances and than.chances:
        gain = _risk_gain(problem, plan, solver, than, solver.change_penalty)
        return gain >= _WORTHWHILE_RISK * _one_late_order(than, solver)
    saves_an_order = any(
        len(_later_than(plan, limit)) < len(_later_than(than, limit))
        for limit in (0.0, solver.most_late_minutes or 0.0)
    )
    if saves_an_order and is_better(problem, plan, solver, than=than):
        return True
    return is_clearly_better(problem, plan, solver, than=than)


def _clear_changes(problem: Problem, old: Rank) -> Rank:
    """By how much each level must change for that to count."""
    return Rank(
        deferred=1,
        excess=max(_LATENESS_SHARE * old.excess, _LEAST_MINUTES),
        late_orders=_LATE_ORDERS_SHARE * old.late_orders,
        lateness=max(_LATENESS_SHARE * old.lateness, _LEAST_MINUTES),
        buffer_lateness=max(_LATENESS_SHARE * old.buffer_lateness, _LEAST_MINUTES),
        finish=max(_FINISH_SHARE * (old.finish - (problem.now_minutes or 0)), _LEAST_MINUTES),
        cost=_COST_SHARE * old.cost,
    )


def _later_than(plan: Plan, limit: float) -> set[str]:
    return {order for order, minutes in plan.late.items() if minutes > limit}


def _last_end(problem: Problem, plan: Plan) -> float:
    """In the problem's minutes. Those of a plan in force may count from an earlier period's start."""
    ends = plan.orders["end_minutes"].to_numpy()
    if len(problem.plant_time) and not plan.orders["end_at"].null_count:
        ends = minutes_at(problem.plant_time, plan.orders["end_at"])
    return round(float(ends.max(initial=0)), _PLACES)


def _total(values: NDArray[np.float64]) -> float:
    return round(math.fsum(values), _PLACES)
