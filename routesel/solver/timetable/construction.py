"""Building and repairing timetables by fitting whole orders into the free gaps."""

import numpy as np

from routesel.kernels.model import Assignment, Flags, Floats, Ints, concatenated_ranges, parent_index
from routesel.kernels.timetable.insertion import insert_orders
from routesel.kernels.timetable.model import NEVER, NONE, TimetableModel
from routesel.solver.timetable.assemblies import parts_first, with_followers
from routesel.solver.timetable.resource_workspace import ResourceWorkspace
from routesel.solver.timetable.solution import Shop, Solution, Workspace, best_of, by_time

END_WEIGHT = 0.4  # What a tick of an order's end counts for, against a tick of its work.


def mean_work(shop: Shop) -> Floats:
    """Each step's setup and process, as a mean over its options."""
    steps, options = shop.model.steps, shop.model.options
    total = np.bincount(parent_index(steps), options["process"] + options["first_setup"], len(steps))
    return total / np.maximum(steps["end"] - steps["first"], 1)


def urgency(shop: Shop) -> Floats:
    """A key that is low for the orders that should start soon: the due time less the work."""
    orders = shop.model.orders
    work = np.bincount(shop.order_of, mean_work(shop), len(orders))
    dated = orders["due"] != NEVER
    last = orders["due"][dated].max(initial=0) + work.max(initial=0)
    return np.where(dated, orders["due"], last) - work


def frozen_only(workspace: Workspace, orders: Flags) -> Solution:
    """The frozen steps of the marked orders and no others. It is no plan, and its score means nothing."""
    shop = workspace.shop
    assignment = np.where(orders[shop.order_of], shop.frozen_options, NONE).astype(np.int32)
    return workspace.evaluate(assignment, np.zeros(0, np.int32))


def insert(
    workspace: Workspace,
    solution: Solution,
    orders: Ints,
    routes: Assignment | None = None,
    end_weight: float = END_WEIGHT,
    model: TimetableModel | None = None,
    kept: Flags | None = None,
) -> Solution:
    """Take orders out of a solution and fit them in again, one by one. One that does not fit is deferred.

    Each comes after those that it needs. It takes its options in `routes` where those fit. `model` may be
    the shop's with other limits. The `kept` steps, which are their orders' first, stay where they are.
    """
    shop, bookings = workspace.shop, workspace.bookings
    records = shop.model.orders[orders]
    steps = concatenated_ranges(records["first"], records["end"] - records["first"]).astype(np.int32)
    is_frozen = shop.model.steps["frozen"][steps]
    if (solution.assignment[steps[is_frozen]] == NONE).any():
        solution = _with_frozen_steps(workspace, solution, steps[is_frozen])
    refitted = steps[~is_frozen if kept is None else ~(is_frozen | kept[steps])]
    stays = solution.sequence[~np.isin(solution.sequence, refitted)]
    if isinstance(workspace, ResourceWorkspace):
        choice = workspace.choice(end_weight, np.full(len(shop.order_of), NEVER), 0.0)
        return workspace.with_steps(solution, stays, refitted, choice, routes)
    workspace.book(solution, stays)

    routes = np.full(len(shop.order_of), NONE, np.int32) if routes is None else routes.copy()
    prices, end_weights = np.ones(len(shop.model.machines)), np.full(len(shop.model.orders), end_weight)
    insert_orders(model or shop.model, bookings, orders, prices, end_weights, routes)
    routed = ~with_followers(shop.model, bookings.assignment[shop.last_steps] == NONE)
    assignment = np.where(routed[shop.order_of], bookings.assignment, NONE).astype(np.int32)
    placed = refitted[assignment[refitted] != NONE]
    return workspace.evaluate(
        assignment, by_time(np.concatenate([stays, placed]), bookings.starts, bookings.ends)
    )


def _with_frozen_steps(workspace: Workspace, solution: Solution, steps: Assignment) -> Solution:
    assignment = solution.assignment.copy()
    assignment[steps] = workspace.shop.frozen_options[steps]
    return workspace.evaluate(assignment, solution.sequence, solution)


def without(workspace: Workspace, solution: Solution, orders: Flags) -> Solution:
    """The solution with the marked orders deferred, and those that wait for them."""
    goes = with_followers(workspace.shop.model, orders)[workspace.shop.order_of]
    assignment = np.where(goes, NONE, solution.assignment).astype(np.int32)
    return workspace.evaluate(assignment, solution.sequence[~goes[solution.sequence]], solution)


def fill_up(workspace: Workspace, solution: Solution, routable: Flags) -> Solution:
    """A valid solution: defer orders until no machine is overrun, then add those that still fit."""
    shop = workspace.shop
    while solution.score.overrun:
        solution = without(workspace, solution, _orders_to_defer(workspace, solution))
    waiting = routable & ~shop.routed(solution.assignment)
    if not waiting.any():
        return solution
    rank = np.argsort(np.lexsort((urgency(shop), -shop.model.orders["weight"])))
    orders = parts_first(shop.model, rank.astype(float))
    fuller = insert(workspace, solution, orders[waiting[orders]])
    return best_of(solution, fuller)


def _orders_to_defer(workspace: Workspace, solution: Solution) -> Flags:
    """For each overrun machine, the orders of least weight whose work there makes up the excess."""
    model, order_of = workspace.shop.model, workspace.shop.order_of
    workspace.lay_out(solution.assignment, solution.sequence)
    tasks = workspace.schedule.tasks[: len(order_of)]
    working = np.flatnonzero((tasks["option"] != NONE) & (tasks["work"] > 0))
    past_closing = (tasks["end"] - model.machines["closes"][tasks["machine"]])[working]
    counts = ~tasks["is_later"][working] | (past_closing > 0)
    working, past_closing = working[counts], past_closing[counts]
    machine = tasks["machine"][working]
    excess = workspace.schedule.load - model.machines["capacity"]
    np.maximum.at(excess, machine, past_closing)
    deferred = np.zeros(len(model.orders), bool)
    for overrun in np.flatnonzero(excess > 0):
        steps = working[machine == overrun]
        steps = steps[np.lexsort((-tasks["end"][steps], model.orders["weight"][order_of[steps]]))]
        enough = np.searchsorted(np.cumsum(tasks["work"][steps]), excess[overrun]) + 1
        # Half of them, as the others may be deferred for another machine, or fit once these are gone.
        deferred[order_of[steps[: (enough + 1) // 2]]] = True
    return deferred
