"""Make room for a pinned step: take out the orders that are in its way, and fit them in again."""

from dataclasses import replace

import numpy as np

from routesel.encoding.timetable.pins import StepPin
from routesel.kernels.model import Assignment, Flags, Ints
from routesel.kernels.timetable.model import NEVER, NONE
from routesel.solver.timetable.assemblies import parts_first, with_followers
from routesel.solver.timetable.construction import insert, urgency
from routesel.solver.timetable.making_room import deadlines_of, squeeze_in
from routesel.solver.timetable.solution import Shop, Solution, Workspace, without_times

_MOST_ROUNDS_OF_REFITTING = 5
_GRACES = (0, 1, 3)  # In mean steps.


def with_times_in_force(workspace: Workspace, solution: Solution, pin: StepPin) -> Solution:
    """A pattern for `refitted`, in which the other orders have the times that they had before a new pin.

    With people or tools, a step that the pin has held up takes those of the next, and so on through the shop.
    """
    shop = workspace.shop
    is_own = with_followers(shop.model, np.arange(len(shop.first_steps)) == shop.order_of[pin.step])
    is_out = is_own[shop.order_of] & ~shop.model.steps["frozen"] & ~shop.needed_by([pin.step])
    is_out[pin.step] = True
    assignment = np.where(is_out, NONE, solution.assignment).astype(np.int32)
    others = workspace.evaluate(assignment, solution.sequence[~is_out[solution.sequence]])
    is_timed = others.assignment != NONE
    return replace(
        solution,
        starts=np.where(is_timed, others.starts, solution.starts),
        ends=np.where(is_timed, others.ends, solution.ends),
        booked=others.booked,
    )


def refitted(workspace: Workspace, usual: Solution, mended: Solution, place: int) -> Solution | None:
    """The `usual` timetable with a pin's steps where they are in the `mended` one.

    The orders that are in their way, and the rest of its own, are taken out and fitted in again.
    """
    shop, pin = workspace.shop, workspace.shop.pins[place]
    needed = shop.needed_by([pin.step])
    kept = shop.needed_by([each.step for each in shop.pins]) | shop.model.steps["frozen"]
    # Other steps go by their ends, so that the pins' steps have the first pick of people and tools.
    turns = np.where(needed, np.minimum(mended.starts, usual.starts), usual.starts)
    turns = np.where(kept, turns, usual.ends)
    sequence = usual.sequence[np.argsort(turns[usual.sequence], kind="stable")]
    goes = np.zeros(len(shop.first_steps), bool)
    goes[shop.order_of[(_in_their_time(shop, usual, mended, needed) & ~kept)]] = True
    goes[shop.order_of[pin.step]] = True
    for _ in range(_MOST_ROUNDS_OF_REFITTING):
        leaving = with_followers(shop.model, goes) & shop.routed(mended.assignment)
        is_out = leaving[shop.order_of] & ~kept
        assignment = np.where(is_out, NONE, mended.assignment).astype(np.int32)
        rest = workspace.evaluate(assignment, sequence[~is_out[sequence]], without_times(usual, needed))
        if not np.array_equal(rest.assignment, assignment):  # An order has lost its people or tools.
            return None
        behind = _next_on_their_machines(shop, rest, needed)
        held_up = behind[(rest.ends > shop.model.steps["planned_end"])[behind] & ~kept[behind]]
        if not len(held_up):
            break
        goes[shop.order_of[held_up]] = True
    orders = parts_first(shop.model, urgency(shop))
    orders = orders[leaving[orders]]
    best = insert(workspace, rest, orders, kept=kept)
    if not shop.resources and shop.lateness(best)[orders].any():
        squeezed = (_squeezed_in(workspace, rest, orders, grace) for grace in _GRACES)
        best = min(best, *(each or best for each in squeezed), key=shop.rank_with_pins)
    return best


def _squeezed_in(workspace: Workspace, solution: Solution, orders: Ints, grace: float) -> Solution | None:
    """A full shop has no free gaps. So other steps slide, until their orders are `grace` steps too late."""
    shop = workspace.shop
    is_out = np.isin(np.arange(len(shop.first_steps)), orders)
    deadlines = np.minimum(deadlines_of(shop, solution) + int(grace * shop.step_ticks), NEVER)
    for order in orders.tolist():
        # What an order that is only partly there seems to end at means nothing.
        if not (squeezed := squeeze_in(workspace, solution, order, np.where(is_out, NEVER, deadlines))):
            return None
        solution, is_out[order] = squeezed, False
        deadlines[order] = deadlines_of(shop, solution)[order]
    return solution


def _in_their_time(shop: Shop, usual: Solution, mended: Solution, steps: Flags) -> Flags:
    """The steps that usually have a machine at the time at which one of these has it once it is mended."""
    machines = shop.model.options["machine"][mended.assignment]
    own = mended.sequence[steps[mended.sequence], None]
    shares_queue = (machines == machines[own]) & shop.model.machines["queued"][machines[own]]
    overlaps = (usual.starts < mended.ends[own]) & (usual.ends > mended.starts[own])
    return np.asarray((overlaps & shares_queue).any(axis=0) & (mended.assignment != NONE))


def _next_on_their_machines(shop: Shop, solution: Solution, steps: Flags) -> Assignment:
    machines = shop.model.options["machine"][solution.assignment[solution.sequence]]
    by_machine = np.argsort(machines, kind="stable")
    queues, machines = solution.sequence[by_machine], machines[by_machine]
    return queues[1:][steps[queues[:-1]] & (machines[1:] == machines[:-1])]
