"""Keep the steps that are pinned to a time, or ahead of another order.

The kernels know only that a step starts no earlier than its time. So a timetable is mended afterwards: the
work that is in the way goes behind the step, and behind the steps that it waits for as far as it must. In a
full shop that delays many orders, so `pin_refit` also tries to take out the few that are in the way. A pin
that cannot be kept comes as near to its time as this gets it.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from routesel.encoding.timetable.pins import StepPin
from routesel.kernels.model import Assignment, Flags, Ints
from routesel.kernels.timetable.model import NONE, links
from routesel.solver.timetable.assemblies import parts_first, with_followers
from routesel.solver.timetable.construction import frozen_only, insert, urgency
from routesel.solver.timetable.pin_refit import refitted, with_times_in_force
from routesel.solver.timetable.solution import Shop, Solution, Workspace, without_times

_PASSES = 3  # Mending one pin may break another.
_MOST_PUSHES, _MOST_PUSHES_WITH_RESOURCES = 30, 5  # Each push is slow there.
_MORE_WITH_RESOURCES = 4
_EARLIEST_END_WEIGHT = 1000.0


def best_with_pins(workspace: Workspace, *solutions: Solution) -> Solution:
    """The best of these, once each is mended."""
    mended = [with_pins_kept(workspace, each) for each in solutions]
    return min(mended, key=workspace.shop.rank_with_pins)


def with_new_pins_settled(workspace: Workspace, solution: Solution) -> Solution:
    """A step that has just been pinned may keep its time, and yet hold up much other work."""
    shop = workspace.shop
    for place, pin in enumerate(shop.pins):
        if pin.is_new and solution.assignment[pin.step] != NONE and not shop.model.steps["frozen"][pin.step]:
            usual = with_times_in_force(workspace, solution, pin) if shop.resources else solution
            if shop.misses(solution)[place]:
                solution = _mended(workspace, solution, usual, place)
            elif other := refitted(workspace, usual, solution, place):
                solution = min(solution, other, key=shop.rank_with_pins)
    return with_pins_kept(workspace, solution)


def with_pins_kept(workspace: Workspace, solution: Solution) -> Solution:
    shop = workspace.shop
    for _ in range(_PASSES):
        before = solution
        for place, pin in enumerate(shop.pins):
            if shop.misses(solution)[place] and not shop.model.steps["frozen"][pin.step]:
                solution = _mended(workspace, solution, solution, place)
        if solution is before:
            break
    # A replan must stay near the plan in force, but a plan from scratch has nothing to lose.
    if shop.misses(solution).any() and (shop.model.steps["planned_end"][solution.sequence] == NONE).all():
        return min(solution, _built_round_pins(workspace, solution), key=shop.rank_with_pins)
    return solution


def _built_round_pins(workspace: Workspace, solution: Solution) -> Solution:
    """The pinned steps and all that they wait for come first, and the rest is fitted in anew."""
    shop = workspace.shop
    kept = shop.needed_by([pin.step for pin in shop.pins]) | shop.model.steps["frozen"]
    assignment = np.where(kept, solution.assignment, NONE).astype(np.int32)
    first = workspace.evaluate(
        assignment, solution.sequence[kept[solution.sequence]], without_times(solution, kept)
    )
    if not np.array_equal(first.assignment, assignment):
        return solution
    orders = parts_first(shop.model, urgency(shop))
    return insert(workspace, first, orders[shop.routed(solution.assignment)[orders]], kept=kept)


def _mended(workspace: Workspace, solution: Solution, usual: Solution, place: int) -> Solution:
    """`usual` has the times that other steps should keep if they can."""
    shop, pin = workspace.shop, workspace.shop.pins[place]

    def best(*options: Solution) -> Solution:
        return min(options, key=lambda each: shop.rank_with_pins(each, place + 1))

    start = _on_its_machine(workspace, solution, pin)
    if pin.tick == NONE:
        found = best(solution, start, *_reordered(workspace, start, pin))
    else:
        start, earliest = _at_its_earliest(workspace, start, place)
        if shop.misses(solution)[place] <= shop.misses(earliest)[place]:
            return solution
        found = best(solution, _on_time(workspace, start, place))
        if shop.misses(found)[place] > shop.misses(earliest)[place]:
            return best(found, refitted(workspace, usual, earliest, place) or found)
    if found is solution:
        return found
    return min(found, refitted(workspace, usual, found, place) or found, key=shop.rank_with_pins)


def _at_its_earliest(workspace: Workspace, solution: Solution, place: int) -> tuple[Solution, Solution]:
    """The solution, on a quicker route if the pin needs that. Then the same with other times for some steps.

    Those are the pin's steps, as early as they could be with only frozen work and earlier pins in the shop.
    """
    shop, pin = workspace.shop, workspace.shop.pins[place]
    needed = shop.needed_by([pin.step])
    stays = _of_timed_pins(shop, place) | shop.model.steps["frozen"]

    def with_earliest_times(whole: Solution) -> Solution:
        assignment = np.where(stays, whole.assignment, NONE).astype(np.int32)
        sequence = whole.sequence[stays[whole.sequence]]
        alone = workspace.evaluate(assignment, sequence, without_times(whole, needed))
        is_timed = needed & (alone.assignment != NONE)
        return replace(
            whole,
            starts=np.where(is_timed, alone.starts, whole.starts),
            ends=np.where(is_timed, alone.ends, whole.ends),
        )

    routes = [(solution, with_earliest_times(solution))]
    if shop.misses(routes[0][1])[place] and (rerouted := _on_quickest_route(workspace, solution, pin)):
        routes.append((rerouted, with_earliest_times(rerouted)))
    return min(routes, key=lambda each: (each[0].score[:2], shop.misses(each[1])[place]))


def _of_timed_pins(shop: Shop, place: int) -> Flags:
    """The steps that are needed to keep a pin to a time, and the pins to earlier times."""
    return shop.needed_by([each.step for each in shop.pins[: place + 1] if each.tick != NONE])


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
    needed = shop.needed_by([pin.step])
    stays = _of_timed_pins(shop, place)
    best, passes = solution, np.ones(len(needed), np.int64)
    for _ in range(_MOST_PUSHES_WITH_RESOURCES if shop.resources else _MOST_PUSHES):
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
        best = min(best, solution, key=lambda each: shop.rank_with_pins(each, place + 1)[:2])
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
    shop, sequence, needed = workspace.shop, solution.sequence, workspace.shop.needed_by([pin.step])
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
