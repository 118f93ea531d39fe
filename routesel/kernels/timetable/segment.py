"""A stretch of the sequence that is searched while the rest stands still.

The segment's steps sit in *positions*, in an order in which every step follows those that it waits for. Most
positions are empty, so that a step can move to another without shifting any. Steps before the segment keep
their times. Those after it are not timed anew: their `latest_ends` estimate what a delay to them would cost.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from routesel.kernels.jit import internal, kernel
from routesel.kernels.model import Assignment, Floats, Ints, Records
from routesel.kernels.rng import RngState
from routesel.kernels.timetable.energy import LATEST_END, delay_energy, own_energy
from routesel.kernels.timetable.model import NONE, TimetableModel
from routesel.kernels.timetable.schedule import TASK, Schedule, end_of, time_step

POSITIONS_PER_STEP = 4
BEFORE_SEGMENT, AFTER_SEGMENT = -1, 2**30
MOST_EDITS = 64

EDIT = np.dtype([("step", "i8"), ("option", "i8"), ("position", "i8")])
OLD_TIMES = np.dtype([("step", "i8"), ("end", "i8"), ("leaves", "i8"), ("energy", "f8")])


class Segment(NamedTuple):
    """One thread's working memory."""

    latest_ends: Records
    occupant: Assignment  # The step in each position, or NONE.
    stale: NDArray[np.uint64]  # A bit for each position whose step must be timed again.
    last_before: Assignment  # For each machine, the last task of its queue before the segment.
    near: Assignment  # For each option, a task that was close to its step in the machine's queue.
    edits: Records  # The move in hand.
    old_tasks: Records  # What it takes to undo the move.
    old_steps: Assignment
    old_times: Records
    counts: Ints
    keys: Floats
    spare: Assignment
    rng: RngState


def new_segment(model: TimetableModel, rng: RngState) -> Segment:
    steps = len(model.steps)
    positions = POSITIONS_PER_STEP * (steps + 1)
    return Segment(
        np.zeros(steps, LATEST_END),
        np.full(positions, NONE, np.int32),
        np.zeros(positions // 64 + 1, np.uint64),
        np.zeros(len(model.machines), np.int32),
        np.zeros(len(model.options), np.int32),
        np.zeros(MOST_EDITS, EDIT),
        np.zeros(8 * MOST_EDITS, TASK),
        np.zeros(8 * MOST_EDITS, np.int32),
        np.empty(3 * steps + 2 * len(model.links) + 9 * MOST_EDITS, OLD_TIMES),
        np.zeros(4, np.int64),
        np.zeros(steps),
        np.zeros(steps, np.int32),
        rng,
    )


@internal
def merge_sort(steps: Assignment, keys: Floats, spare: Assignment) -> None:
    """Sort steps by their keys. Equal ones keep their order."""
    count, width = len(steps), 1
    while width < count:
        for low in range(0, count - width, 2 * width):
            middle, high = low + width, min(low + 2 * width, count)
            if keys[steps[middle - 1]] <= keys[steps[middle]]:
                continue
            for place in range(low, middle):
                spare[place] = steps[place]
            left, right, place = low, middle, low
            while left < middle:
                if right < high and keys[steps[right]] < keys[spare[left]]:
                    steps[place], right = steps[right], right + 1
                else:
                    steps[place], left = spare[left], left + 1
                place += 1
        width *= 2


@internal
def read_positions(segment: Segment, steps: Assignment) -> None:
    """Write the segment's steps down in the order of their positions."""
    place = 0
    for position in range(POSITIONS_PER_STEP * (len(steps) + 1)):
        if segment.occupant[position] != NONE:
            steps[place] = segment.occupant[position]
            place += 1


@internal
def fill_positions(tasks: Records, segment: Segment, steps: Assignment) -> None:
    """Spread the steps evenly over the positions."""
    for position in range(POSITIONS_PER_STEP * (len(steps) + 1)):
        segment.occupant[position] = NONE
    for place, step in enumerate(steps):
        tasks[step].position = POSITIONS_PER_STEP * (place + 1)
        segment.occupant[tasks[step].position] = step


@kernel
def sort_by_time(tasks: Records, segment: Segment, steps: Assignment, lateward: float) -> None:
    """Sort steps by a time between their earliest, at 0, and their latest, at 1.

    Both rise along every route and queue, so the order stays one in which steps follow what they wait for.
    """
    last_end = 0
    for step in steps:
        last_end = max(last_end, tasks[step].leaves)
    for step in steps:
        task = tasks[step]
        latest = min(segment.latest_ends[step].no_worse, 2 * last_end) if lateward else 0
        segment.keys[step] = (1 - lateward) * (task.end - task.work // 2) + lateward * latest
    merge_sort(steps, segment.keys, segment.spare)


@kernel
def begin_sweep(model: TimetableModel, tasks: Records, segment: Segment, sequence: Assignment) -> None:
    """Put the whole sequence after the segment."""
    for step in sequence:
        tasks[step].position = AFTER_SEGMENT
    for machine in range(len(model.machines)):
        segment.last_before[machine] = len(model.steps) + machine


@kernel
def pass_steps(tasks: Records, segment: Segment, steps: Assignment) -> None:
    """Move the segment's start past these steps."""
    for step in steps:
        tasks[step].position = BEFORE_SEGMENT
        if tasks[step].queued:
            segment.last_before[tasks[step].machine] = step


@internal
def _price_if_after(model: TimetableModel, tasks: Records, segment: Segment, step: int) -> None:
    if step != NONE and tasks[step].option != NONE and tasks[step].position == AFTER_SEGMENT:
        tasks[step].energy = delay_energy(segment.latest_ends[step], end_of(model, tasks, step))


@internal
def time_segment(
    model: TimetableModel, schedule: Schedule, segment: Segment, steps: Assignment, weights: Records
) -> None:
    """Time the segment's steps, and give them and their direct followers their energies."""
    tasks = schedule.tasks
    for step in steps:
        time_step(model, tasks, step)
        tasks[step].energy = own_energy(model, tasks[step], weights)
    for task in segment.last_before:
        _price_if_after(model, tasks, segment, tasks[task].after)
    for step in steps:
        _price_if_after(model, tasks, segment, tasks[step].after)
        if not tasks[step].is_last:
            _price_if_after(model, tasks, segment, step + 1)
            continue
        order = model.orders[tasks[step].order]
        for link in range(order.feeds_first, order.feeds_end):
            _price_if_after(model, tasks, segment, model.orders[model.links[link]].first)
