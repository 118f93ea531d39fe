"""The two passes of forward-backward improvement, which book single steps and choose their machines.

The backward pass books every step as late as the due times allow. That tells the forward pass which steps are
urgent, queues included. Each pass books the steps in the order of their times in the other.
"""

from typing import NamedTuple

import numpy as np

from routesel.kernels.jit import internal, kernel
from routesel.kernels.model import Assignment, Floats, Ints
from routesel.kernels.timetable.bookings import Bookings, Gap, book, booked_arrival, first_gap
from routesel.kernels.timetable.durations import delivery_between, move_between
from routesel.kernels.timetable.model import NEVER, NONE, TimetableModel
from routesel.kernels.timetable.timing import (
    Mode,
    end_of_move,
    latest_departure,
    latest_end,
    latest_start,
    mode_of,
    quickest_mode,
)

_OVERRUN_COST = 1000.0


class Guide(NamedTuple):
    """What steers the choice of a machine: its priced work, the moves, and the time that the step gets."""

    previous: Assignment  # The other pass's choice. It stands in for the neighbour that is not booked yet.
    limits: Ints  # The other pass's end, or its start for the backward pass. Past it, a step is in the way.
    prices: Floats  # What a tick of work costs, by stretch of time and machine.
    stretch: Ints  # Each step's row of `prices`.
    end_weight: float  # What a tick of the step's time costs,
    urgency: float  # and what each tick past its limit adds.


@kernel
def book_forward(model: TimetableModel, bookings: Bookings, sequence: Assignment, guide: Guide) -> None:
    """Book each step in the first gap of the machine that suits it best."""
    for step in sequence:
        order = model.steps[step].order
        is_first, is_last = step == model.orders[order].first, step == model.orders[order].end - 1
        onward = NONE if is_last else guide.previous[step + 1]
        least, best = np.inf, (NONE, 0, 0, 0)
        for option in range(model.steps[step].first, model.steps[step].end):
            chosen = model.options[option]
            move_in = 0 if is_first else move_between(model, bookings.assignment[step - 1], option)
            move_out = 0 if is_last else move_between(model, option, onward)
            if move_in == NEVER or move_out == NEVER:
                continue
            mode = quickest_mode(model, step, option)
            ready = booked_arrival(model, bookings, step, mode)
            price = guide.prices[guide.stretch[step], chosen.machine]
            cost = float(move_in + move_out + chosen.transfer + chosen.penalty)
            if cost + price * mode.work + guide.end_weight * (ready + mode.work) >= least:
                continue
            gap, queue = first_gap(model, bookings, mode, ready), bookings.queues[chosen.machine]
            room = model.machines[chosen.machine].capacity - queue.load
            if gap.end == NEVER:  # The machine closes too soon. It is taken only where no other will do.
                start = max(ready, bookings.entries[queue.end - 1].end) if queue.end > queue.first else ready
                gap, room = Gap(queue.end, start, start + mode.work, mode.work, mode.work), 0
            excess = min(max(gap.load - room, 0), gap.load)
            cost += price * gap.work + guide.end_weight * gap.end + _OVERRUN_COST * excess
            moved_on = end_of_move(model, option, onward, gap.end, move_out)
            cost += guide.urgency * max(moved_on - guide.limits[step], 0)
            if cost < least:
                least, best = cost, (option, gap.place, gap.start, gap.end)
        book(model, bookings, step, best[0], best[1], best[2], best[3])


@internal
def _last_gap(model: TimetableModel, bookings: Bookings, mode: Mode, end: int) -> tuple[int, int, int]:
    """The place, start and end of the last gap that ends by a time. Bookings run from last to first."""
    queue, entries = bookings.queues[mode.machine], bookings.entries
    end = min(end, model.machines[mode.machine].closes)
    place, high = queue.first, queue.end
    while place < high:
        middle = (place + high) >> 1
        if entries[middle].start >= end:
            place = middle + 1
        else:
            high = middle
    while True:
        while place < queue.end and end - mode.work < entries[place].end:
            end = min(end, entries[place].start)
            place += 1
        start = latest_start(model, mode, end)
        if place == queue.end or start >= entries[place].end:
            return place, start, end
        end = min(end, entries[place].start)
        place += 1


@internal
def _needed_by(model: TimetableModel, bookings: Bookings, order: int, option: int) -> int:
    """When a component must leave an option, for the booked orders that wait for it."""
    time = NEVER
    for link in range(model.orders[order].feeds_first, model.orders[order].feeds_end):
        first = model.orders[model.links[link]].first
        target = bookings.assignment[first]
        if target != NONE:
            move = delivery_between(model, option, target)
            time = min(time, latest_departure(model, option, target, bookings.starts[first], move))
    return time


@kernel
def book_backward(
    model: TimetableModel,
    bookings: Bookings,
    sequence: Assignment,
    guide: Guide,
    works: Ints,
    deadlines: Ints,
) -> None:
    """With nothing booked at first, book each step in the last gap of the machine that suits it best.

    The times are only a guide. They may lie before a release, and each option takes the setup and process
    that `works` gives it.
    """
    for step in sequence:
        order = model.steps[step].order
        is_first, is_last = step == model.orders[order].first, step == model.orders[order].end - 1
        origin = NONE if is_first else guide.previous[step - 1]
        onward = NONE if is_last else bookings.assignment[step + 1]
        needed = deadlines[order] if is_last else bookings.starts[step + 1]
        least, best = np.inf, (NONE, 0, 0, 0)
        for option in range(model.steps[step].first, model.steps[step].end):
            chosen, work = model.options[option], works[option]
            move_in = 0 if is_first else move_between(model, origin, option)
            move_out = 0 if is_last else move_between(model, option, onward)
            if move_in == NEVER or move_out == NEVER:
                continue
            leaves_by = latest_departure(model, option, onward, needed, move_out)
            if len(model.links) and (is_last or chosen.delivery_trips):
                leaves_by = min(leaves_by, _needed_by(model, bookings, order, option))
            mode = mode_of(model, step, option, work)
            latest = latest_end(model, mode, leaves_by)
            cost = guide.prices[guide.stretch[step], chosen.machine] * work
            cost += move_in + move_out + chosen.transfer + chosen.penalty
            if cost - guide.end_weight * (latest - work) >= least:
                continue
            place, start, end = _last_gap(model, bookings, mode, latest)
            left_by = latest_departure(model, origin, option, start, move_in)
            cost += guide.urgency * max(guide.limits[step] - left_by, 0) - guide.end_weight * start
            if cost < least:
                least, best = cost, (option, place, start, end)
        book(model, bookings, step, best[0], best[1], best[2], best[3])
