"""Fallback routes through a timetable's free gaps, and the alternative timetables that come of them."""

import numpy as np

from routesel.kernels.model import Assignment, Records
from routesel.kernels.timetable.fallbacks import find_other_routes, new_fallbacks
from routesel.kernels.timetable.insertion import insert_orders
from routesel.kernels.timetable.model import NONE, TimetableModel
from routesel.solver.timetable.assemblies import with_followers
from routesel.solver.timetable.resource_workspace import ResourceWorkspace
from routesel.solver.timetable.run import Run
from routesel.solver.timetable.solution import Shop, Solution, Workspace, by_time

_TRIES_PER_ALTERNATIVE = 3


def find_fallbacks(run: Run, solution: Solution) -> tuple[Records, Assignment]:
    """Each order's fallbacks, the least late first and then the quickest, and the options of their routes.

    A fallback's `ticks` are those that it takes more than the order's own route.
    """
    shop, workspaces = run.shop, run.workspaces
    pinned = [order for pin in shop.pins for order in (shop.order_of[pin.step], pin.before)]
    orders = np.setdiff1d(np.flatnonzero(shop.routed(solution.assignment)), np.array(pinned, np.int64))
    shares = np.array_split(orders, len(workspaces))

    def find(number: int) -> tuple[Records, Assignment]:
        workspace, fallbacks = workspaces[number], new_fallbacks(shop.model, shares[number])
        if isinstance(workspace, ResourceWorkspace):
            count = workspace.find_detours(solution, shares[number], fallbacks)
        else:
            workspace.book(solution, solution.sequence)
            count = find_other_routes(shop.model, workspace.bookings, shares[number], fallbacks)
        return fallbacks.found[:count], fallbacks.options

    (found, options), (more, more_options) = run.map_jobs(find, range(2))
    more["first"] += len(options)
    found, options = np.append(found, more), np.append(options, more_options)

    workspaces[0].lay_out(solution.assignment, solution.sequence)
    tasks, steps = workspaces[0].schedule.tasks, solution.sequence
    own = tasks["work"][steps] + tasks["move"][steps] + shop.model.options["transfer"][tasks["option"][steps]]
    totals = np.zeros(len(shop.model.orders), np.int64)
    np.add.at(totals, shop.order_of[steps], own)
    found["ticks"] -= totals[found["order"]]
    late = np.maximum(found["end"] - shop.model.orders["due"][found["order"]], 0)
    return found[np.lexsort((found["ticks"], late, found["order"]))], options


def find_alternatives(
    run: Run, solutions: list[Solution], fallbacks: Records, options: Assignment
) -> list[tuple[Solution, TimetableModel]]:
    """Solutions with other routes that are no later than the first, and take a few more minutes at most.

    They are the search's other solutions, and those in which one order takes a fallback. Each comes with the
    model that times it. Orders of later periods keep their routes, since this period may not show them.
    """
    shop, settings, best = run.shop, run.settings, solutions[0]
    minutes, lateness = _ticks(shop, best), shop.lateness(best) @ shop.model.orders["priority"]
    found = {best.assignment.tobytes(): (best, shop.model)}

    def consider(other: Solution, model: TimetableModel) -> None:
        is_near = minutes <= _ticks(shop, other) <= minutes * (1 + settings.tolerance)
        has_same_orders = np.array_equal(other.assignment == NONE, best.assignment == NONE)
        if not is_near or not has_same_orders or other.score.overrun or _times_hide_sequence(shop, other):
            return
        changed = best.assignment[other.assignment != best.assignment]
        if shop.model.options["is_later"][changed].any() or (shop.misses(other) > shop.misses(best)).any():
            return
        ends_later = shop.goal.finish and shop.last_end(other) > shop.last_end(best)
        if (
            not ends_later
            and other.figures[:4] <= best.figures[:4]
            and shop.lateness(other) @ shop.model.orders["priority"] <= lateness
        ):
            found.setdefault(other.assignment.tobytes(), (other, model))

    for other in solutions[1:]:
        consider(other, shop.model)
    wanted = len(found) + settings.alternatives
    for fallback in _harmless(shop, best, fallbacks)[: _TRIES_PER_ALTERNATIVE * settings.alternatives]:
        if len(found) >= wanted or (len(found) > 1 and run.context.elapsed > settings.seconds):
            break
        consider(*_with_fallback(run.workspaces[0], best, fallback, options))
    return sorted(list(found.values())[1:], key=lambda each: _ticks(shop, each[0]))[: settings.alternatives]


def _times_hide_sequence(shop: Shop, solution: Solution) -> bool:
    """Whether steps that take no time meet on a machine, where their sequence may decide a changeover.

    An alternative is given by its times alone.
    """
    steps = solution.sequence[(solution.starts == solution.ends)[solution.sequence]]
    machines = shop.model.options["machine"][solution.assignment[steps]]
    meetings = np.column_stack([machines, solution.ends[steps]])[shop.model.machines["queued"][machines]]
    return len(shop.model.changeovers) > 0 and len(np.unique(meetings, axis=0)) < len(meetings)


def _ticks(shop: Shop, solution: Solution) -> int:
    """A solution's process, setup and transport."""
    return solution.cost - int(shop.model.options["penalty"][solution.assignment[solution.sequence]].sum())


def _harmless(shop: Shop, solution: Solution, fallbacks: Records) -> Records:
    """The fallbacks that make their order no later, fewest ticks first. Parts of assemblies end no later."""
    orders, ends = shop.model.orders[fallbacks["order"]], solution.order_ends[fallbacks["order"]]
    limit = np.where(orders["feeds_end"] > orders["feeds_first"], ends, np.maximum(ends, orders["due"]))
    if shop.goal.finish:
        limit = np.minimum(limit, shop.last_end(solution))
    is_later = shop.model.options["is_later"][solution.assignment[orders["first"]]]
    fallbacks = fallbacks[(fallbacks["end"] <= limit) & (fallbacks["ticks"] >= 0) & ~is_later]
    return fallbacks[np.argsort(fallbacks["ticks"], kind="stable")]


def _with_fallback(
    workspace: Workspace, solution: Solution, fallback: Records, options: Assignment
) -> tuple[Solution, TimetableModel]:
    """The solution in which one order takes a fallback, and a model that holds the others at their times.

    With changeovers they cannot be held, since their setups may change.
    """
    shop, model, bookings, order = workspace.shop, workspace.shop.model, workspace.bookings, fallback["order"]
    steps = np.arange(shop.first_steps[order], shop.last_steps[order] + 1, dtype=np.int32)
    routes = np.full(len(shop.order_of), NONE, np.int32)
    routes[steps] = options[fallback["first"] : fallback["first"] + len(steps)]
    stays = solution.sequence[shop.order_of[solution.sequence] != order]
    workspace.book(solution, stays)
    ones = np.ones(max(len(model.machines), len(model.orders)))
    insert_orders(model, bookings, np.array([order]), ones, ones, routes)
    if bookings.assignment[steps[-1]] == NONE:
        return solution, model
    follows = with_followers(model, np.arange(len(model.orders)) == order)[shop.order_of[stays]]
    sequence = np.concatenate([stays[~follows], steps[~model.steps["frozen"][steps]], stays[follows]])
    other = workspace.evaluate(bookings.assignment, by_time(sequence, bookings.starts, bookings.ends))
    if len(model.changeovers):
        return other, model
    held = model._replace(steps=model.steps.copy(), options=model.options.copy())
    held.steps["release"][stays] = solution.starts[stays]
    held.options["transfer"][solution.assignment[stays]] = 0
    return other, held
