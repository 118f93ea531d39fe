"""Fitting one more order in as early as can be, with no other order ending past its deadline.

Other steps may slide later as far as their slack goes. Where that is not enough, a few orders are taken out
and fitted in again, on any machines.
"""

from collections.abc import Callable

import numpy as np

from routesel.kernels.model import Assignment, Ints
from routesel.kernels.timetable.bookings import book_sequence
from routesel.kernels.timetable.insertion import insert_orders
from routesel.kernels.timetable.latest_starts import latest_starts
from routesel.kernels.timetable.model import NEVER, NONE
from routesel.solver.timetable.assemblies import parts_first, with_followers
from routesel.solver.timetable.construction import insert
from routesel.solver.timetable.solution import Shop, Solution, Workspace

_EARLIEST_END_WEIGHT = 1000.0
_TRIES = 60
_MOST_TAKEN_OUT = 6


def deadlines_of(shop: Shop, solution: Solution) -> Ints:
    """When each order must end so as not to be late, or not later than it is."""
    due = shop.model.orders["due"]
    latest = np.maximum(due - shop.margins, solution.order_ends)
    return np.where(shop.routed(solution.assignment) & (due < NEVER), latest, NEVER)


def keeps_deadlines(shop: Shop, solution: Solution, deadlines: Ints) -> bool:
    misses = (solution.order_ends > deadlines) & shop.routed(solution.assignment)
    return not solution.score.overrun and not misses.any() and not shop.misses(solution).any()


def make_room(
    workspace: Workspace, start: Solution, order: int, aim: int, in_time: Callable[[], bool]
) -> Solution | None:
    """The solution with an order that `start` lacks. The search ends once that order ends by `aim`.

    None if it fits nowhere. The same input gives the same answer, unless the time runs out.
    """
    deadlines, generator = deadlines_of(workspace.shop, start), np.random.default_rng(0)
    best = _fit(workspace, start, order, deadlines, aim)
    for attempt in range(_TRIES):
        if best is None or best.order_ends[order] <= aim or not in_time():
            break
        if attempt % 2:
            rivals = _ahead_in_queues(workspace.shop, best, order)
            rivals = generator.permutation(rivals)[: generator.integers(1, 4)]
        else:
            grace = int((best.order_ends[order] - aim) * generator.random() ** 2) + 1
            rivals = _hurt_by(workspace, best, order, deadlines, grace)
        trial = _refit(workspace, best, order, rivals, deadlines) if len(rivals) else None
        best = trial or best
    return best


def squeeze_in(workspace: Workspace, solution: Solution, order: int, deadlines: Ints) -> Solution | None:
    """Fit an order's steps in one by one, each at the first place where the steps behind it have slack."""
    shop, bookings = workspace.shop, workspace.bookings
    model, count = shop.model, len(shop.order_of)
    prices, end_weight = np.ones(len(model.machines)), np.full(len(model.orders), _EARLIEST_END_WEIGHT)
    latest, only = np.zeros(count, np.int64), np.array([order], np.int64)
    for step in range(shop.first_steps[order], shop.last_steps[order] + 1):
        if solution.assignment[step] != NONE:  # It is frozen.
            continue
        assignment, sequence = solution.assignment.copy(), solution.sequence
        whole = np.concatenate([shop.frozen_in(assignment), sequence])
        workspace.lay_out(assignment, sequence)
        _find_latest_starts(workspace, whole, deadlines, latest)
        # In these bookings a gap runs from one step's earliest end to the next one's latest start.
        book_sequence(model, bookings, whole, assignment, latest, solution.ends)
        insert_orders(model, bookings, only, prices, end_weight, np.full(count, NONE, np.int32))
        if bookings.assignment[step] == NONE:
            return None
        assignment[step] = bookings.assignment[step]
        is_before = solution.ends[sequence] <= bookings.starts[step]
        sequence = np.concatenate([sequence[is_before], [step], sequence[~is_before]]).astype(np.int32)
        solution = workspace.evaluate(assignment, sequence, solution)
        if (solution.assignment[sequence] == NONE).any():  # An order has lost its people, tools or material.
            return None
    return solution if keeps_deadlines(shop, solution, deadlines) else None


def _find_latest_starts(workspace: Workspace, sequence: Assignment, deadlines: Ints, latest: Ints) -> None:
    """A step that is pinned to a time may not slide, so the sequence is gone through from pin to pin."""
    ticks = {pin.step: pin.tick for pin in workspace.shop.pins if pin.tick != NONE}
    for part in np.split(sequence, np.flatnonzero(np.isin(sequence, list(ticks))))[::-1]:
        latest_starts(workspace.shop.model, workspace.schedule, part, deadlines, latest)
        if len(part) and part[0] in ticks:
            latest[part[0]] = min(latest[part[0]], ticks[part[0]])


def in_free_gaps(workspace: Workspace, solution: Solution, order: int) -> Solution | None:
    """With an order that it lacks, and no other step moved. None if it does not fit so."""
    shop = workspace.shop
    found = insert(workspace, solution, np.array([order]), end_weight=_EARLIEST_END_WEIGHT)
    is_valid = keeps_deadlines(shop, found, deadlines_of(shop, solution))
    return found if is_valid and _routes_one_more(shop, found, solution, order) else None


def _fit(workspace: Workspace, solution: Solution, order: int, deadlines: Ints, aim: int) -> Solution | None:
    """Through the free gaps, which moves no other step, unless squeezing it in ends it earlier."""
    found = in_free_gaps(workspace, solution, order)
    if found and found.order_ends[order] <= aim:
        return found
    squeezed = squeeze_in(workspace, solution, order, deadlines)
    options = [each for each in (found, squeezed) if each]
    return min(options, key=lambda each: each.order_ends[order], default=None)


def _routes_one_more(shop: Shop, found: Solution, before: Solution, order: int) -> bool:
    routed = shop.routed(found.assignment)
    return bool(routed[order] and routed[shop.routed(before.assignment)].all())


def taken_out(workspace: Workspace, solution: Solution, orders: Ints) -> Solution:
    """The solution with only the frozen steps of these orders."""
    shop = workspace.shop
    goes = np.isin(shop.order_of, orders) & ~shop.model.steps["frozen"]
    assignment = np.where(goes, NONE, solution.assignment).astype(np.int32)
    return workspace.evaluate(assignment, solution.sequence[~goes[solution.sequence]], solution)


def _ahead_in_queues(shop: Shop, solution: Solution, order: int) -> Ints:
    """The orders that are on one of the order's candidate machines while it waits."""
    model, steps = shop.model, solution.sequence
    machine, in_the_way = model.options["machine"][solution.assignment[steps]], np.zeros(len(steps), bool)
    for step in range(shop.first_steps[order], shop.last_steps[order] + 1):
        candidates = model.options["machine"][model.steps["first"][step] : model.steps["end"][step]]
        meanwhile = (solution.ends[steps] > solution.arrivals[step]) & (
            solution.starts[steps] < solution.ends[step]
        )
        in_the_way |= meanwhile & np.isin(machine, candidates)
    return np.setdiff1d(shop.order_of[steps[in_the_way]], [order])


def _hurt_by(workspace: Workspace, solution: Solution, order: int, deadlines: Ints, grace: int) -> Ints:
    """The orders that miss their deadlines if the order is fitted in as though all had some more time."""
    relaxed = np.minimum(deadlines + grace, NEVER)
    forced = squeeze_in(workspace, taken_out(workspace, solution, np.array([order])), order, relaxed)
    if forced is None or forced.order_ends[order] >= solution.order_ends[order]:
        return np.zeros(0, np.int64)
    return np.flatnonzero((forced.order_ends > deadlines) & workspace.shop.routed(forced.assignment))


def _refit(
    workspace: Workspace, best: Solution, order: int, rivals: Ints, deadlines: Ints
) -> Solution | None:
    """Fit the order in without its rivals, and then those. None unless it ends earlier and they keep up."""
    shop = workspace.shop
    goes = with_followers(shop.model, np.isin(np.arange(len(deadlines)), rivals)) & shop.routed(
        best.assignment
    )
    goes[order] = False
    if np.count_nonzero(goes) > _MOST_TAKEN_OUT:
        return None
    by_deadline = parts_first(shop.model, deadlines.astype(float))
    rivals = by_deadline[goes[by_deadline]]
    # What an order that is only partly there seems to end at means nothing.
    limits = np.where(goes, NEVER, deadlines)
    trial = squeeze_in(workspace, taken_out(workspace, best, np.append(rivals, order)), order, limits)
    if trial is None or trial.order_ends[order] >= best.order_ends[order]:
        return None
    limits[order] = best.order_ends[order] - 1
    for rival in rivals.tolist():
        limits[rival] = deadlines[rival]
        if (trial := squeeze_in(workspace, trial, rival, limits)) is None:
            return None
    return trial if _routes_one_more(shop, trial, best, order) else None
