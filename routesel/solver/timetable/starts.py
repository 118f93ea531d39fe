"""The first valid timetables: a quick one, the current one carried on, and one on the relaxation's routes."""

import threading
from dataclasses import replace

import numpy as np

from routesel.kernels.model import DEFERRED, Assignment, Ints, any_in
from routesel.kernels.timetable.model import NONE, links
from routesel.solver.timetable.assemblies import parts_first, with_followers
from routesel.solver.timetable.construction import fill_up, frozen_only, insert, urgency, without
from routesel.solver.timetable.keeping_pins import with_new_pins_settled
from routesel.solver.timetable.making_room import deadlines_of, make_room
from routesel.solver.timetable.run import Run
from routesel.solver.timetable.search.sooner import can_end_sooner, end_sooner
from routesel.solver.timetable.solution import Solution, best_of

_BOUND_SHARE = 0.05  # Of the time.
_SMALL_ROUTING_SHARE, _CROWDED_ROUTING_SHARE = 0.05, 0.35
_MOST_NEW_ORDERS, _NEW_ORDERS_SHARE = 10, 0.4  # Of the time.
_SMALL_STEPS = 300  # Up to here the routing's search often proves its plan at once, which tightens the bound.


def first_timetables(run: Run, routes: Assignment | None, planned_turns: Ints) -> list[Solution]:
    """`routes` are options to begin with, and `planned_turns` their turns. Both are NONE where unknown."""
    relaxation, context = run.relaxation, run.context
    if routes is not None and (planned_turns != NONE).any():
        solutions = [carried_on(run, routes, planned_turns)]
        solutions += _with_room_for_new_orders(run, solutions[0], planned_turns)
    else:
        solutions = [_by_urgency(run, routes)]
    best = run.offer(best_of(*solutions))

    is_timed = run.settings.generations is None
    until = context.elapsed + _BOUND_SHARE * context.seconds if is_timed else np.inf
    relaxation.price_machines(lambda: bool(context.remaining) and context.elapsed < until)
    is_crowded = (run.shop.routed(best.assignment) != relaxation.routable).any()
    is_small = len(best.assignment) <= _SMALL_STEPS
    if not relaxation.fits and (is_crowded or is_small):
        _search_routes(run, is_crowded and not is_small)
    if relaxation.fits and (is_crowded or is_small):
        solutions.append(_by_urgency(run, relaxation.routes))
        run.offer(solutions[-1])
    return solutions


def _with_room_for_new_orders(run: Run, solution: Solution, planned_turns: Ints) -> list[Solution]:
    """Fit a few new orders that are late in as a promise does, so that the replan can keep that promise."""
    shop, context, workspace = run.shop, run.context, run.workspaces[0]
    orders = shop.model.orders
    is_free = ~any_in(orders, (planned_turns != NONE) | shop.model.steps["frozen"])
    late = np.flatnonzero(
        is_free & (shop.lateness(solution) > 0) & (orders["feeds_first"] == orders["feeds_end"])
    )
    if not 0 < len(late) <= _MOST_NEW_ORDERS:
        return []

    def in_time() -> bool:
        return context.remaining > (1 - _NEW_ORDERS_SHARE) * context.seconds or context.remaining == np.inf

    for order in late[np.argsort(orders["due"][late], kind="stable")].tolist():
        rest = without(workspace, solution, np.arange(len(orders)) == order)
        aim = max(orders["due"][order], run.relaxation.alone[order])
        solution = make_room(workspace, rest, order, aim, in_time) or solution
        if solution.order_ends[order] > aim and can_end_sooner(shop, solution):
            solution = end_sooner(run, solution, order, deadlines_of(shop, solution), aim, in_time)
    return [solution]


def _search_routes(run: Run, first_will_do: bool) -> None:
    """Where machines have limits on their minutes, the search without queues decides what to defer."""
    context = run.context
    share = _CROWDED_ROUTING_SHARE if first_will_do else _SMALL_ROUTING_SHARE
    seconds = (
        context.seconds
        if run.settings.generations is not None
        else context.elapsed + share * context.remaining
    )
    stop = threading.Event()

    def listen(_: int, best: Assignment | None, __: float | None) -> None:
        all_routed = best is not None and (best != DEFERRED).all()
        if not context.remaining or (first_will_do and all_routed):
            stop.set()

    run.relaxation.search_routes(run.settings, replace(context, seconds=seconds, stop=stop, listener=listen))


def _by_urgency(run: Run, routes: Assignment | None) -> Solution:
    """Fit the orders in, the most urgent first. With `routes`, those that have one go before the others."""
    shop, workspace, routable = run.shop, run.workspaces[0], run.relaxation.routable
    orders = parts_first(shop.model, urgency(shop))
    orders = orders[routable[orders]]
    if routes is not None:
        orders = orders[np.argsort(~shop.routed(routes)[orders], kind="stable")]
    solution = insert(workspace, frozen_only(workspace, routable), orders, routes)
    return fill_up(workspace, solution, routable)


def carried_on(run: Run, routes: Assignment, planned_turns: Ints) -> Solution:
    """Keep the machines and the sequence of the current timetable, and fit in the orders that it lacks."""
    shop, model, workspace, routable = run.shop, run.shop.model, run.workspaces[0], run.relaxation.routable
    is_free = ~model.steps["frozen"]
    machines = model.machines[np.append(model.options["machine"], 0)[routes]]
    unusable = is_free & ((routes == NONE) | (machines["closes"] < model.steps["planned_end"]))
    # A skipped step has no time of its own, and goes with the step before it.
    rank = np.argsort(np.argsort(planned_turns, kind="stable")) + shop.order_of * len(routes)
    place = np.maximum.accumulate(rank) - shop.order_of * len(routes)
    has_times = any_in(model.orders, planned_turns != NONE)
    kept = routable & has_times & ~any_in(model.orders, unusable)
    follower, needed = links(model)
    kept[follower[place[shop.last_steps[needed]] >= place[shop.first_steps[follower]]]] = False
    kept = ~with_followers(model, ~kept)

    steps = np.flatnonzero(is_free & kept[shop.order_of]).astype(np.int32)
    assignment = np.where(routable[shop.order_of], shop.frozen_options, NONE).astype(np.int32)
    assignment[steps] = routes[steps]
    solution = workspace.evaluate(assignment, steps[np.argsort(place[steps], kind="stable")])
    orders = parts_first(model, urgency(shop))
    solution = fill_up(workspace, insert(workspace, solution, orders[(routable & ~kept)[orders]]), routable)
    return with_new_pins_settled(workspace, solution)
