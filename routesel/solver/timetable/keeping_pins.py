"""Keep the steps that are pinned to a time, or ahead of another order.

The kernels know only that a step starts no earlier than its time. So a timetable is mended afterwards: the
work that is in the way goes behind the step, and behind the steps that it waits for as far as it must. In a
full shop that delays many orders, so the few in the way are also tried in free gaps. A pin that cannot be
kept comes as near to its time as this gets it.
"""

from collections.abc import Iterator

import numpy as np

from routesel.encoding.timetable.pins import StepPin
from routesel.kernels.model import Assignment, Flags, Ints
from routesel.kernels.timetable.model import NONE, links
from routesel.solver.timetable.assemblies import parts_first, with_followers
from routesel.solver.timetable.construction import frozen_only, insert, urgency
from routesel.solver.timetable.solution import Shop, Solution, Workspace, without_times

_PASSES = 3  # Mending one pin may break another.
_MOST_PUSHES = 30
_MORE_WITH_RESOURCES = 4  # Each push is slow there.
_MOST_ROUNDS_OF_REFITTING = 5
_EARLIEST_END_WEIGHT = 1000.0


def best_with_pins(workspace: Workspace, *solutions: Solution) -> Solution:
    """The best of these, once each is mended."""
    mended = [with_pins_kept(workspace, each) for each in solutions]
    return min(mended, key=lambda each: _rank(workspace.shop, each))


def with_new_pins_settled(workspace: Workspace, solution: Solution) -> Solution:
    """A step that has just been pinned may keep its time, and yet hold up much other work."""
    shop = workspace.shop
    for place, pin in enumerate(shop.pins):
        if pin.is_new and not shop.misses(solution)[place] and solution.assignment[pin.step] != NONE:
            solution = min(
                solution, _refitted(workspace, solution, solution, place), key=lambda each: _rank(shop, each)
            )
    return with_pins_kept(workspace, solution)


def with_pins_kept(workspace: Workspace, solution: Solution) -> Solution:
    shop = workspace.shop
    for _ in range(_PASSES):
        before = solution
        for place, pin in enumerate(shop.pins):
            if shop.misses(solution)[place] and not shop.model.steps["frozen"][pin.step]:
                solution = _mended(workspace, solution, place)
        if solution is before:
            break
    # A replan must stay near the plan in force, but a plan from scratch has nothing to lose.
    if shop.misses(solution).any() and (shop.model.steps["planned_end"][solution.sequence] == NONE).all():
        return min(solution, _built_round_pins(workspace, solution), key=lambda each: _rank(shop, each))
    return solution


def _built_round_pins(workspace: Workspace, solution: Solution) -> Solution:
    """The pinned steps and all that they wait for come first, and the rest is fitted in anew."""
    shop = workspace.shop
    kept = _needed_by(shop, [pin.step for pin in shop.pins]) | shop.model.steps["frozen"]
    assignment = np.where(kept, solution.assignment, NONE).astype(np.int32)
    first = workspace.evaluate(
        assignment, solution.sequence[kept[solution.sequence]], without_times(solution, kept)
    )
    if not np.array_equal(first.assignment, assignment):
        return solution
    orders = parts_first(shop.model, urgency(shop))
    return insert(workspace, first, orders[shop.routed(solution.assignment)[orders]], kept=kept)


def _rank(shop: Shop, solution: Solution, pins: int | None = None) -> tuple[object, ...]:
    """No order is deferred for a pin, and an earlier pin comes before a later one."""
    return solution.score[:2], shop.misses(solution)[:pins].tolist(), solution.score


def _mended(workspace: Workspace, solution: Solution, place: int) -> Solution:
    shop, pin = workspace.shop, workspace.shop.pins[place]

    def best(*options: Solution) -> Solution:
        return min(options, key=lambda each: _rank(shop, each, place + 1))

    start = _on_its_machine(workspace, solution, pin)
    if pin.tick == NONE:
        found = best(solution, start, *_reordered(workspace, start, pin))
    else:
        found = best(solution, _on_time(workspace, start, place))
        if shop.misses(found)[place] and (rerouted := _on_quickest_route(workspace, start, pin)):
            found = best(found, _on_time(workspace, rerouted, place))
    if found is solution or shop.misses(found)[place]:
        return found
    return min(found, _refitted(workspace, solution, found, place), key=lambda each: _rank(shop, each))


def _refitted(workspace: Workspace, usual: Solution, mended: Solution, place: int) -> Solution:
    """The `usual` timetable with a pin's steps where they are in the `mended` one.

    The orders that are in their way, and the rest of its own, are taken out and fitted into free gaps.
    """
    shop, pin = workspace.shop, workspace.shop.pins[place]
    needed = _needed_by(shop, [pin.step])
    kept = _needed_by(shop, [each.step for each in shop.pins]) | shop.model.steps["frozen"]
    starts = np.where(needed, np.minimum(mended.starts, usual.starts), usual.starts)
    sequence = usual.sequence[np.argsort(starts[usual.sequence], kind="stable")]
    goes = np.zeros(len(shop.first_steps), bool)
    goes[shop.order_of[(_in_their_time(shop, usual, mended, needed) & ~kept)]] = True
    goes[shop.order_of[pin.step]] = True
    for _ in range(_MOST_ROUNDS_OF_REFITTING):
        leaving = with_followers(shop.model, goes) & shop.routed(mended.assignment)
        is_out = leaving[shop.order_of] & ~kept
        assignment = np.where(is_out, NONE, mended.assignment).astype(np.int32)
        rest = workspace.evaluate(assignment, sequence[~is_out[sequence]], without_times(usual, needed))
        if not np.array_equal(rest.assignment, assignment):  # An order has lost its people or tools.
            return mended
        behind = _next_on_their_machines(shop, rest, needed)
        held_up = behind[(rest.ends > shop.model.steps["planned_end"])[behind] & ~kept[behind]]
        if not len(held_up):
            break
        goes[shop.order_of[held_up]] = True
    orders = parts_first(shop.model, urgency(shop))
    return insert(workspace, rest, orders[leaving[orders]], kept=kept)


def _in_their_time(shop: Shop, usual: Solution, mended: Solution, steps: Flags) -> Flags:
    """The steps that usually have a machine at the time at which one of these has it once it is mended."""
    machines, found = shop.model.options["machine"][mended.assignment], np.zeros(len(steps), bool)
    for step in mended.sequence[steps[mended.sequence]]:
        overlaps = (usual.starts < mended.ends[step]) & (usual.ends > mended.starts[step])
        found |= overlaps & (machines == machines[step]) & shop.model.machines["queued"][machines[step]]
    return np.asarray(found & (mended.assignment != NONE))


def _next_on_their_machines(shop: Shop, solution: Solution, steps: Flags) -> Assignment:
    machines = shop.model.options["machine"][solution.assignment[solution.sequence]]
    by_machine = np.argsort(machines, kind="stable")
    queues, machines = solution.sequence[by_machine], machines[by_machine]
    return queues[1:][steps[queues[:-1]] & (machines[1:] == machines[:-1])]


def _on_its_machine(workspace: Workspace, solution: Solution, pin: StepPin) -> Solution:
    """The search may have moved a step whose machine is down now, and is back by its time."""
    model, own = workspace.shop.model, solution.assignment[pin.step]
    options = np.arange(model.steps["first"][pin.step], model.steps["end"][pin.step])
    options = options[model.options["machine"][options] == pin.machine]
    if own in options or not len(options) or workspace.shop.has_forbidden_moves:
        return solution
    assignment = solution.assignment.copy()
    assignment[pin.step] = options[0]
    return workspace.evaluate(assignment, solution.sequence, solution)


def _on_quickest_route(workspace: Workspace, solution: Solution, pin: StepPin) -> Solution | None:
    """With the order on the machines that it would take in an empty shop. None if it is on those."""
    shop, order = workspace.shop, workspace.shop.order_of[pin.step]
    empty = frozen_only(workspace, shop.routed(solution.assignment))
    alone = insert(workspace, empty, np.array([order]), end_weight=_EARLIEST_END_WEIGHT).assignment
    assignment = np.where(shop.order_of == order, alone, solution.assignment).astype(np.int32)
    if alone[pin.step] == NONE or np.array_equal(assignment, solution.assignment):
        return None
    return _on_its_machine(workspace, workspace.evaluate(assignment, solution.sequence, solution), pin)


def _on_time(workspace: Workspace, solution: Solution, place: int) -> Solution:
    """Push work out of the way until the step starts at its time, or nothing is left to push."""
    shop, pin = workspace.shop, workspace.shop.pins[place]
    needed = _needed_by(shop, [pin.step])
    stays = _needed_by(shop, [each.step for each in shop.pins[: place + 1] if each.tick != NONE])
    best, passes = solution, np.ones(len(needed), np.int64)
    for _ in range(_MOST_PUSHES):
        if solution.starts[pin.step] <= pin.tick or solution.assignment[pin.step] == NONE:
            break
        held_up = solution.sequence[(needed & (solution.starts > solution.arrivals))[solution.sequence]]
        for step in held_up[::-1].tolist():
            if len(rivals := _in_the_way(shop, solution, step, stays, pin.tick if step == pin.step else 0)):
                break
        else:
            break
        # An earlier step passes one lot at first, and then ever more.
        rivals = rivals if step == pin.step else rivals[-passes[step] :]
        passes[step] *= _MORE_WITH_RESOURCES if shop.resources else 2
        sequence = _with_steps_behind(shop, solution.sequence, rivals, step)
        solution = workspace.evaluate(solution.assignment, sequence, without_times(solution, needed))
        best = min(best, solution, key=lambda each: _rank(shop, each, place + 1)[:2])
    return best


def _in_the_way(shop: Shop, solution: Solution, step: int, stays: Flags, since: int) -> Ints:
    """The steps ahead of one that end while it waits, by their ends. With people or tools, on any machine."""
    ahead = solution.sequence[: np.flatnonzero(solution.sequence == step)[0]]
    ahead = ahead[~stays[ahead] & (solution.ends[ahead] > max(solution.arrivals[step], since))]
    machines = shop.model.options["machine"][solution.assignment[np.append(ahead, step)]]
    on_its_own = ahead[(machines[:-1] == machines[-1]) & shop.model.machines["queued"][machines[-1]]]
    rivals = ahead if shop.resources and not len(on_its_own) else on_its_own
    return rivals[np.argsort(solution.ends[rivals], kind="stable")].astype(np.int64)


def _reordered(workspace: Workspace, solution: Solution, pin: StepPin) -> Iterator[Solution]:
    """With the other order's steps put behind the pinned one, and with that one put ahead of them."""
    shop, sequence, needed = workspace.shop, solution.sequence, _needed_by(workspace.shop, [pin.step])
    rivals = np.intersect1d(shop.rivals(solution, pin), sequence)
    if len(rivals) and not needed[rivals].any():
        is_early = np.arange(len(sequence)) < np.flatnonzero(np.isin(sequence, rivals))[0]
        goes_first = is_early | needed[sequence]
        pulled = np.concatenate([sequence[goes_first], sequence[~goes_first]])
        for each in (pulled, _with_steps_behind(shop, sequence, rivals, pin.step)):
            yield workspace.evaluate(solution.assignment, each, without_times(solution, needed))


def _with_steps_behind(shop: Shop, sequence: Assignment, steps: Ints, step: int) -> Assignment:
    """The sequence with some steps right behind another, and with them those that wait for them."""
    first, last = np.full(len(shop.first_steps), len(shop.order_of)), np.flatnonzero(sequence == step)[0]
    np.minimum.at(first, shop.order_of[steps], steps)
    is_moved = first < len(shop.order_of)
    follower, needed = links(shop.model)
    first[follower[with_followers(shop.model, is_moved)[needed]]] = 0
    ahead = sequence[: last + 1]
    goes = ahead >= first[shop.order_of[ahead]]
    return np.concatenate([ahead[~goes], ahead[goes], sequence[last + 1 :]])


def _needed_by(shop: Shop, steps: list[int]) -> Flags:
    """These steps, the earlier ones of their orders, and all steps of their components."""
    last, (follower, needed) = np.full(len(shop.first_steps), NONE), links(shop.model)
    np.maximum.at(last, shop.order_of[steps], steps)
    while (is_new := (last[follower] != NONE) & (last[needed] < shop.last_steps[needed])).any():
        last[needed[is_new]] = shop.last_steps[needed[is_new]]
    return np.asarray(np.arange(len(shop.order_of)) <= last[shop.order_of])
