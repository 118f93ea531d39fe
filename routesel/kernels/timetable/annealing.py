"""Simulated annealing in a segment."""

import numpy as np

from routesel.kernels.jit import hot, kernel
from routesel.kernels.model import Assignment, Records
from routesel.kernels.rng import randint, uniform
from routesel.kernels.timetable.edits import POSITIONS, TIMED, make_edits, retime, undo
from routesel.kernels.timetable.energy import find_latest_ends
from routesel.kernels.timetable.model import TimetableModel
from routesel.kernels.timetable.moves import (
    change_machine,
    change_place,
    change_route,
    exchange_machines,
    return_to_plan,
    shift_order,
)
from routesel.kernels.timetable.order_of_work import reorder_share
from routesel.kernels.timetable.schedule import Schedule
from routesel.kernels.timetable.segment import (
    POSITIONS_PER_STEP,
    Segment,
    fill_positions,
    read_positions,
    sort_by_time,
    time_segment,
)

# The shares of the moves: to another machine, alone or in an exchange; or else along the queue.
_TO_ANOTHER_MACHINE, _ALONE, _WITH_ITS_ORDER = 0.5, 0.5, 0.6
_REROUTE_IF_CRITICAL = 0.1
_TIMINGS_PER_STEP = 3  # After so many, the latest ends are out of date.
_MOST_TIMINGS_PER_MOVE = 100  # On average. In a shop that is never idle, one move may shift all later steps.


@hot
def propose(
    model: TimetableModel, tasks: Records, segment: Segment, step: int, allowed: float, weights: Records
) -> int:
    if weights.go_back and reorder_share(model, step, tasks[step]) and uniform(segment.rng) < weights.go_back:
        return return_to_plan(model, tasks, segment, step)
    draw = uniform(segment.rng)
    if model.steps[step].end - model.steps[step].first > 1 and draw < _TO_ANOTHER_MACHINE:
        is_critical = tasks[step].end > segment.latest_ends[step].on_time
        if uniform(segment.rng) < (_REROUTE_IF_CRITICAL if is_critical else weights.reroute):
            return change_route(model, tasks, segment, step)
        if draw < _TO_ANOTHER_MACHINE * _ALONE:
            return change_machine(model, tasks, segment, step, allowed, weights)
        return exchange_machines(model, tasks, segment, step, allowed, weights)
    if uniform(segment.rng) < _WITH_ITS_ORDER:
        return shift_order(model, tasks, segment, step)
    return change_place(model, tasks, segment, step)


@kernel
def anneal(
    model: TimetableModel,
    schedule: Schedule,
    segment: Segment,
    steps: Assignment,
    moves: int,
    all_weights: Records,
) -> None:
    """Try so many moves on a stretch of the sequence, and leave the stretch in its new order."""
    tasks, weights, counts = schedule.tasks, all_weights[0], segment.counts
    counts[POSITIONS] = POSITIONS_PER_STEP * (len(steps) + 1)
    fill_positions(tasks, segment, steps)
    time_segment(model, schedule, segment, steps, weights)
    rounds, timings = 0, _MOST_TIMINGS_PER_MOVE * moves
    while moves > 0 and timings > 0:
        find_latest_ends(model, tasks, steps, segment.latest_ends, all_weights)
        if rounds % 2 == 0:  # Another order of the positions opens other moves.
            sort_by_time(tasks, segment, steps, uniform(segment.rng))
        fill_positions(tasks, segment, steps)
        rounds += 1
        counts[TIMED] = 0
        while moves > 0 and counts[TIMED] < _TIMINGS_PER_STEP * len(steps):
            moves -= 1
            step = steps[randint(segment.rng, len(steps))]
            if tasks[step].end <= segment.latest_ends[step].on_time and uniform(segment.rng) < weights.skip:
                continue
            allowed = -np.log(1 - uniform(segment.rng))
            count = propose(model, tasks, segment, step, allowed, weights)
            if count == 0:
                continue
            allowed -= make_edits(model, schedule, segment, count, weights)
            if allowed == -np.inf or retime(model, schedule, segment, count, allowed, weights) > allowed:
                undo(schedule, segment)
        read_positions(segment, steps)
        timings -= counts[TIMED]
    sort_by_time(tasks, segment, steps, 0.0)
