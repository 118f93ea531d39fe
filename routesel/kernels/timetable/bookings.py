"""The steps that are booked on each machine, and the free gaps between them."""

from typing import NamedTuple

import numpy as np

from routesel.kernels.jit import hot, internal, kernel
from routesel.kernels.model import Assignment, Ints, Records
from routesel.kernels.timetable.durations import delivery_between, is_skip, load_of, move_between, setup_after
from routesel.kernels.timetable.model import NEVER, NONE, TimetableModel
from routesel.kernels.timetable.timing import (
    Mode,
    arrival,
    departure,
    earliest_end,
    earliest_start,
    mode_of,
    overrun,
    with_work,
)

BOOKING = np.dtype([("start", "i8"), ("end", "i8"), ("step", "i4"), ("option", "i4")])
# A machine's bookings are first, ..., end - 1, in order of time. Nothing goes before the one at `open`.
QUEUE = np.dtype([("first", "i8"), ("end", "i8"), ("open", "i8"), ("load", "i8")])
# The best way found to do an order up to and with one option.
LABEL = np.dtype([("cost", "f8"), ("leaves", "i8"), ("work", "i8"), ("load", "i8"), ("previous", "i8")])


class Gap(NamedTuple):
    """A place in a machine's queue and a step's times there. The end is NEVER if the step fits nowhere."""

    place: int
    start: int
    end: int
    work: int  # What the step adds to the machine's work, with the change in the next one's setup,
    load: int  # and how much of that counts against its capacity.


class Bookings(NamedTuple):
    """The steps that are booked so far: by machine, and by step with their option and times."""

    entries: Records
    queues: Records
    labels: Records
    assignment: Assignment
    starts: Ints
    ends: Ints


def new_bookings(model: TimetableModel) -> Bookings:
    room = np.bincount(model.options["machine"], minlength=len(model.machines))
    queues = np.zeros(len(room), QUEUE)
    queues["first"] = queues["end"] = queues["open"] = np.cumsum(room) - room
    spans = model.steps["end"][model.orders["end"] - 1] - model.steps["first"][model.orders["first"]]
    count = len(model.steps)
    return Bookings(
        np.empty(len(model.options), BOOKING),
        queues,
        np.zeros(spans.max(initial=0), LABEL),
        np.full(count, NONE, np.int32),
        np.zeros(count, np.int64),
        np.zeros(count, np.int64),
    )


@internal
def family_before(model: TimetableModel, bookings: Bookings, machine: int, place: int) -> int:
    if place == bookings.queues[machine].first:
        return model.machines[machine].family
    return model.options[bookings.entries[place - 1].option].family


@internal
def added_setup(changeovers: Records, option: Records, old_family: int, new_family: int) -> int:
    """How much longer an option's setup gets when another family comes before it."""
    return setup_after(changeovers, option, new_family) - setup_after(changeovers, option, old_family)


@internal
def first_gap(model: TimetableModel, bookings: Bookings, mode: Mode, ready: int) -> Gap:
    """The first place in its machine's queue that suits a lot that is there from a time on.

    The mode's work is the least that it can be. A place is no good if it lengthens the next step's setup.
    """
    chosen, entries = model.options[mode.option], bookings.entries
    queue = bookings.queues[chosen.machine]
    place, high = queue.open, queue.end
    while place < high:
        middle = (place + high) >> 1
        if entries[middle].end <= ready:
            place = middle + 1
        else:
            high = middle
    while True:
        free = max(ready, entries[place - 1].end) if place > queue.first else ready
        while place < queue.end and free + mode.work > entries[place].start:
            free = max(free, entries[place].end)
            place += 1
        family = family_before(model, bookings, chosen.machine, place)
        work = chosen.process + setup_after(model.changeovers, chosen, family)
        placed = with_work(mode, work)
        end = earliest_end(model, placed, ready, free)
        if overrun(model, placed, end):
            return Gap(place, NEVER, NEVER, 0, 0)
        start, load = earliest_start(model, placed, ready, free), load_of(chosen, work)
        if place == queue.end:
            return Gap(place, start, end, work, load)
        follower = model.options[entries[place].option]
        added = added_setup(model.changeovers, follower, family, chosen.family)
        if end <= entries[place].start and added <= 0:
            return Gap(place, start, end, work + added, load + load_of(follower, added))
        place += 1


@hot
def _added_load(model: TimetableModel, bookings: Bookings, chosen: Records, place: int) -> int:
    """What an option that is not in its machine's queue would add to the load, at a place of it."""
    family = family_before(model, bookings, chosen.machine, place)
    load = load_of(chosen, chosen.process + setup_after(model.changeovers, chosen, family))
    if place < bookings.queues[chosen.machine].end:
        follower = model.options[bookings.entries[place].option]
        load += load_of(follower, added_setup(model.changeovers, follower, family, chosen.family))
    return load


@internal
def book(
    model: TimetableModel, bookings: Bookings, step: int, option: int, place: int, start: int, end: int
) -> None:
    """Put a step at a place of its machine's queue."""
    chosen, entries = model.options[option], bookings.entries
    queue = bookings.queues[chosen.machine]
    bookings.assignment[step], bookings.starts[step], bookings.ends[step] = option, start, end
    if not model.machines[chosen.machine].queued:
        return
    queue.load += _added_load(model, bookings, chosen, place)
    for later in range(queue.end, place, -1):
        entries[later] = entries[later - 1]
    queue.end += 1
    booking = entries[place]
    booking.start, booking.end, booking.step, booking.option = start, end, step, option


@internal
def unbook(model: TimetableModel, bookings: Bookings, step: int) -> int:
    """Cancel a step's booking, and return the place that it had."""
    chosen, entries = model.options[bookings.assignment[step]], bookings.entries
    queue = bookings.queues[chosen.machine]
    bookings.assignment[step] = NONE
    if not model.machines[chosen.machine].queued:
        return queue.first
    place = queue.end - 1
    while entries[place].step != step:
        place -= 1
    queue.end -= 1
    for later in range(place, queue.end):
        entries[later] = entries[later + 1]
    queue.load -= _added_load(model, bookings, chosen, place)
    return place


@hot
def booked_departure(model: TimetableModel, bookings: Bookings, step: int) -> int:
    """When the lot of a booked step can move on."""
    return departure(model, mode_of(model, step, bookings.assignment[step], 0), bookings.ends[step])


@internal
def _arrival_of_components(model: TimetableModel, bookings: Bookings, order: int, mode: Mode) -> int:
    time = mode.release
    for link in range(model.orders[order].needs_first, model.orders[order].needs_end):
        component = model.orders[model.links[link]]
        last = component.end - 1
        if bookings.assignment[last] == NONE:
            return NEVER
        while last > component.first and is_skip(model, bookings.assignment[last]):
            last -= 1
        origin, left = bookings.assignment[last], booked_departure(model, bookings, last)
        time = max(time, arrival(model, mode, origin, left, delivery_between(model, origin, mode.option)))
    return time


@hot
def booked_arrival(model: TimetableModel, bookings: Bookings, step: int, mode: Mode) -> int:
    """When the lot is ready for a step, after the booked one before it; NEVER if a component is missing."""
    order = model.steps[step].order
    if step == model.orders[order].first:
        return _arrival_of_components(model, bookings, order, mode) if len(model.links) else mode.release
    origin, left = bookings.assignment[step - 1], booked_departure(model, bookings, step - 1)
    return arrival(model, mode, origin, left, move_between(model, origin, mode.option))


@kernel
def book_sequence(
    model: TimetableModel,
    bookings: Bookings,
    sequence: Assignment,
    assignment: Assignment,
    starts: Ints,
    ends: Ints,
) -> None:
    """Clear the bookings, and book steps that have their times."""
    for queue in bookings.queues:
        queue.end, queue.open, queue.load = queue.first, queue.first, 0
    for step in range(len(model.steps)):
        bookings.assignment[step] = NONE
    for step in sequence:
        queue = bookings.queues[model.options[assignment[step]].machine]
        book(model, bookings, step, assignment[step], queue.end, starts[step], ends[step])
        if model.steps[step].frozen:
            queue.open = queue.end
