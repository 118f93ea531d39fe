"""Random moves. Each writes its edits into the segment and returns their number, or 0 if it has none."""

import numpy as np

from routesel.kernels.jit import hot, internal
from routesel.kernels.model import Records
from routesel.kernels.rng import randint, uniform
from routesel.kernels.timetable.durations import move_between
from routesel.kernels.timetable.edits import OPTIMISM, POSITIONS, position_range, task_before
from routesel.kernels.timetable.model import NEVER, NONE, TimetableModel
from routesel.kernels.timetable.segment import AFTER_SEGMENT, MOST_EDITS, Segment

# How far from its position a step may land on another machine, as a share of the segment.
_CHANGE_REACH, _EXCHANGE_REACH = 0.2, 0.1
# Chances within a move.
_THIRD_MACHINE, _PASS_ONE_MORE, _SWAP = 0.3, 0.3, 0.3
_SHIFT_PAST_ONE_MORE, _SHIFT_ALL_STEPS, _REROUTE_ONE_MORE = 0.4, 0.3, 0.5


@hot
def _edit(segment: Segment, number: int, step: int, option: int, position: int) -> None:
    edit = segment.edits[number]
    edit.step, edit.option, edit.position = step, option, position


@hot
def movable(tasks: Records, step: int) -> bool:
    return step != NONE and 0 <= tasks[step].position < AFTER_SEGMENT


@hot
def _other_option(model: TimetableModel, tasks: Records, segment: Segment, step: int) -> int:
    first, end = model.steps[step].first, model.steps[step].end
    option = first + randint(segment.rng, end - first - 1)
    return option + (option >= tasks[step].option)


@hot
def _option_on(model: TimetableModel, step: int, machine: int) -> int:
    for option in range(model.steps[step].first, model.steps[step].end):
        if model.options[option].machine == machine:
            return option
    return NONE


@hot
def _least_added_cost(model: TimetableModel, tasks: Records, step: int, option: int) -> float:
    """What another option adds to a step's cost, with the shortest setup that it can have."""
    task, new = tasks[step], model.options[option]
    old = model.options[task.option]
    added = float(new.process + new.least_setup - task.work)
    added += new.transfer + new.penalty - old.transfer - old.penalty
    if not task.is_first:
        added += move_between(model, tasks[step - 1].option, option) - task.move
    if not task.is_last:
        added += move_between(model, option, tasks[step + 1].option) - tasks[step + 1].move
    return added


@hot
def _most_gain(tasks: Records, segment: Segment, step: int) -> float:
    """About the most that the times can gain when a step leaves its place."""
    task, latest = tasks[step], segment.latest_ends[step]
    return latest.on_time_slope * min(max(task.end - latest.on_time, 0), 2 * task.work)


@hot
def _position_nearby(model: TimetableModel, tasks: Records, segment: Segment, step: int, reach: float) -> int:
    """A random position that the step may take, more often a near one than a far one."""
    low, high = position_range(model, tasks, segment, step)
    draw = 2 * uniform(segment.rng) - 1
    position = tasks[step].position
    room = high - position if draw > 0 else position - low
    return position + int(draw * abs(draw) * min(room, reach))


@hot
def change_machine(
    model: TimetableModel, tasks: Records, segment: Segment, step: int, allowed: float, weights: Records
) -> int:
    """A step goes to another machine."""
    option = _other_option(model, tasks, segment, step)
    allowed += _most_gain(tasks, segment, step) - weights.cost * _least_added_cost(model, tasks, step, option)
    if allowed < 0:
        return 0
    position = _position_nearby(model, tasks, segment, step, _CHANGE_REACH * segment.counts[POSITIONS])
    chosen = model.options[option]
    if model.machines[chosen.machine].queued:
        before = tasks[task_before(tasks, segment, option, chosen.machine, position)]
        # At best, with no move and no pause. That is enough to reject most places.
        end = max(before.end, tasks[step].release) + chosen.process + chosen.least_setup
        if before.after != NONE:
            follower, latest = tasks[before.after], segment.latest_ends[before.after]
            harm = end + follower.work - max(latest.no_worse, follower.end)
            if OPTIMISM * latest.no_worse_slope * harm > allowed:
                return 0
    _edit(segment, 0, step, option, position)
    return 1


@hot
def exchange_machines(
    model: TimetableModel, tasks: Records, segment: Segment, step: int, allowed: float, weights: Records
) -> int:
    """A step takes the place of one on another machine, which goes to the first one's or to a third."""
    option = _other_option(model, tasks, segment, step)
    machine = model.options[option].machine
    if not model.machines[machine].queued:
        return 0
    position = _position_nearby(model, tasks, segment, step, _EXCHANGE_REACH * segment.counts[POSITIONS])
    other = task_before(tasks, segment, option, machine, position)
    if uniform(segment.rng) < 0.5:
        other = tasks[other].after
    if not movable(tasks, other) or other == step or model.steps[other].end - model.steps[other].first < 2:
        return 0
    if uniform(segment.rng) < _THIRD_MACHINE:
        others_option, others_position = _other_option(model, tasks, segment, other), tasks[other].position
    else:
        others_option, others_position = _option_on(model, other, tasks[step].machine), tasks[step].position
    if others_option == NONE:
        return 0
    if tasks[other].order != tasks[step].order:
        added = _least_added_cost(model, tasks, step, option)
        added += _least_added_cost(model, tasks, other, others_option)
        gain = _most_gain(tasks, segment, step) + _most_gain(tasks, segment, other)
        if weights.cost * added > allowed + gain:
            return 0
    _edit(segment, 0, step, option, tasks[other].position)
    _edit(segment, 1, other, others_option, others_position)
    return 2


@hot
def change_place(model: TimetableModel, tasks: Records, segment: Segment, step: int) -> int:
    """A step passes one or more neighbours in its queue, or changes places with the last of them."""
    task, forward = tasks[step], uniform(segment.rng) < 0.5
    other = task.after if forward else task.before
    if not movable(tasks, other):
        return 0
    low, high = position_range(model, tasks, segment, step)
    while uniform(segment.rng) < _PASS_ONE_MORE:
        further = tasks[other].after if forward else tasks[other].before
        if not movable(tasks, further) or not low <= tasks[further].position <= high:
            break
        other = further
    position = tasks[other].position + (2 if forward else -2)
    _edit(segment, 0, step, task.option, position)
    if low <= position <= high and uniform(segment.rng) >= _SWAP:
        return 1
    _edit(segment, 1, other, tasks[other].option, task.position)
    return 2


@hot
def shift_order(model: TimetableModel, tasks: Records, segment: Segment, step: int) -> int:
    """A step passes a neighbour in its queue, and pushes along the steps of its order that are in the way."""
    task, forward = tasks[step], uniform(segment.rng) < 0.5
    other = task.after if forward else task.before
    if not movable(tasks, other):
        return 0
    while uniform(segment.rng) < _SHIFT_PAST_ONE_MORE:
        further = tasks[other].after if forward else tasks[other].before
        if not movable(tasks, further):
            break
        other = further
    direction = 1 if forward else -1
    distance = tasks[other].position + 2 * direction - task.position
    whole = uniform(segment.rng) < _SHIFT_ALL_STEPS
    order, last = model.orders[task.order], step
    while (
        order.first <= last + direction < order.end
        and movable(tasks, last + direction)
        and abs(last - step) + 1 < MOST_EDITS
        and (whole or direction * (tasks[last].position + distance - tasks[last + direction].position) > 0)
    ):
        last += direction
    count = abs(last - step) + 1
    for number in range(count):  # The farthest goes first, to make room.
        moved = last - direction * number
        _edit(segment, number, moved, tasks[moved].option, tasks[moved].position + distance)
    return count


@internal
def return_to_plan(model: TimetableModel, tasks: Records, segment: Segment, step: int) -> int:
    """A step goes back behind the one that it followed, and pushes along those of its order in the way."""
    before = model.steps[step].planned_before
    if before == NONE or tasks[before].position == AFTER_SEGMENT:
        return 0
    if before < len(model.steps) and tasks[before].option == NONE:
        return 0
    machine = tasks[before].machine
    option = tasks[step].option if machine == tasks[step].machine else _option_on(model, step, machine)
    if option == NONE or not model.machines[machine].queued:
        return 0
    if not movable(tasks, before):
        before = segment.last_before[machine]
    after = tasks[before].after
    if after == step:
        return 0
    end = tasks[after].position if movable(tasks, after) else segment.counts[POSITIONS]
    position = min(max(tasks[step].position, tasks[before].position + 2), end - 2)
    direction = 1 if position > tasks[step].position else -1
    order, last = model.orders[tasks[step].order], step
    while (
        order.first <= last + direction < order.end
        and movable(tasks, last + direction)
        and abs(last - step) + 1 < MOST_EDITS
        and direction * (position - tasks[last + direction].position) + 2 * abs(last - step) >= 0
    ):
        last += direction
    count = abs(last - step)
    for number in range(count):  # The farthest goes first, to make room.
        moved = last - direction * number
        _edit(segment, number, moved, tasks[moved].option, position + 3 * (moved - step))
    _edit(segment, count, step, option, position)
    return count + 1


@internal
def _best_neighbour(model: TimetableModel, segment: Segment, step: int, beside: int, direction: int) -> int:
    """A quick option of a step, give or take some chance, that can follow or precede another; or NONE."""
    best, least = NONE, np.inf
    for option in range(model.steps[step].first, model.steps[step].end):
        move = move_between(model, beside, option) if direction > 0 else move_between(model, option, beside)
        chosen = model.options[option]
        cost = (chosen.process + chosen.least_setup + chosen.penalty + move) * (1 + uniform(segment.rng))
        if move != NEVER and cost < least:
            best, least = option, cost
    return best


@internal
def change_route(model: TimetableModel, tasks: Records, segment: Segment, step: int) -> int:
    """A step takes another option, and its neighbours change too, as far as moves to it are forbidden.

    This is how an order changes to another whole routing.
    """
    order = model.orders[tasks[step].order]
    _edit(segment, 0, step, _other_option(model, tasks, segment, step), tasks[step].position)
    count = 1
    for direction in (-1, 1):
        beside, neighbour = segment.edits[0].option, step + direction
        while order.first <= neighbour < order.end:
            own = tasks[neighbour].option
            move = move_between(model, beside, own) if direction > 0 else move_between(model, own, beside)
            is_free = count < MOST_EDITS and movable(tasks, neighbour)
            if move != NEVER and not (is_free and uniform(segment.rng) < _REROUTE_ONE_MORE):
                break
            beside = _best_neighbour(model, segment, neighbour, beside, direction)
            if beside == NONE or not is_free:
                return 0
            _edit(segment, count, neighbour, beside, tasks[neighbour].position)
            count, neighbour = count + 1, neighbour + direction
    return count
