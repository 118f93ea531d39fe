"""Other routes for single orders, through the free gaps of a timetable."""

from typing import NamedTuple

import numpy as np

from routesel.kernels.jit import internal, kernel
from routesel.kernels.model import Assignment, Floats, Ints, Records
from routesel.kernels.timetable.bookings import Bookings, book, unbook
from routesel.kernels.timetable.durations import move_between
from routesel.kernels.timetable.insertion import choose_route
from routesel.kernels.timetable.model import NEVER, NONE, TimetableModel

# What a tick of the order's end counts for against its minutes. The next is tried while the route is late.
_END_WEIGHTS = (0.01, 0.5, 1000.0)

# `first` is where its options begin in `Fallbacks.options`, and `ticks` is its work and transport.
FALLBACK = np.dtype([("order", "i8"), ("first", "i8"), ("end", "i8"), ("ticks", "i8")])
LIFTED = np.dtype([("option", "i8"), ("place", "i8"), ("start", "i8"), ("end", "i8")])


class Fallbacks(NamedTuple):
    """The routes found, and the working memory for finding them."""

    found: Records
    options: Assignment
    route: Assignment
    lifted: Records  # The bookings of the order in hand.
    prices: Floats


def new_fallbacks(model: TimetableModel, orders: Ints) -> Fallbacks:
    """Room for the fallbacks of these orders."""
    lengths = (model.orders["end"] - model.orders["first"])[orders].astype(np.int64)
    return Fallbacks(
        np.zeros(lengths.sum(), FALLBACK),
        np.zeros(lengths @ lengths, np.int32),
        np.zeros(len(model.steps), np.int32),
        np.zeros(lengths.max(initial=0), LIFTED),
        np.ones(len(model.machines)),
    )


@internal
def is_known(model: TimetableModel, fallbacks: Fallbacks, count: int, order: int) -> bool:
    first, end = model.orders[order].first, model.orders[order].end
    while count > 0 and fallbacks.found[count - 1].order == order:
        count -= 1
        same = True
        for step in range(first, end):
            same &= fallbacks.options[fallbacks.found[count].first + step - first] == fallbacks.route[step]
        if same:
            return True
    return False


@internal
def _route_without(
    model: TimetableModel, bookings: Bookings, fallbacks: Fallbacks, order: int, machine: int
) -> int:
    """Find a quick route that is on time, or else the one that ends first, and return its end."""
    end = NEVER
    for end_weight in _END_WEIGHTS:
        for step in range(model.orders[order].first, model.orders[order].end):
            fallbacks.route[step] = NONE
        end = choose_route(model, bookings, order, fallbacks.prices, end_weight, machine, fallbacks.route)
        if end == NEVER or end <= model.orders[order].due:
            break
    return end


@internal
def _record(model: TimetableModel, bookings: Bookings, fallbacks: Fallbacks, fallback: Records) -> None:
    """Copy the route in hand, and add up its steps that are not frozen."""
    first, route = model.orders[fallback.order].first, fallbacks.route
    fallback.ticks = 0
    for step in range(first, model.orders[fallback.order].end):
        fallbacks.options[fallback.first + step - first] = route[step]
        if not model.steps[step].frozen:
            fallback.ticks += bookings.labels[route[step] - model.steps[first].first].work
            fallback.ticks += model.options[route[step]].transfer
            fallback.ticks += move_between(model, route[step - 1], route[step]) if step > first else 0


@kernel
def find_other_routes(model: TimetableModel, bookings: Bookings, orders: Ints, fallbacks: Fallbacks) -> int:
    """For each machine on an order's route, find a route without it. Returns how many there are.

    The bookings are left as they were.
    """
    count, used, lifted = 0, 0, fallbacks.lifted
    for order in orders:
        first, stop = model.orders[order].first, model.orders[order].end
        free = first
        while free < stop and model.steps[free].frozen:
            free += 1
        for step in range(stop - 1, free - 1, -1):
            old = lifted[step - first]
            old.option, old.start, old.end = (
                bookings.assignment[step],
                bookings.starts[step],
                bookings.ends[step],
            )
            old.place = unbook(model, bookings, step)
        for step in range(free, stop):
            machine = model.options[lifted[step - first].option].machine
            if machine == len(model.machines) - 1:  # It stands for no machine.
                continue
            end = _route_without(model, bookings, fallbacks, order, machine)
            if end == NEVER or is_known(model, fallbacks, count, order):
                continue
            fallback = fallbacks.found[count]
            fallback.order, fallback.first, fallback.end = order, used, end
            _record(model, bookings, fallbacks, fallback)
            count, used = count + 1, used + stop - first
        for step in range(free, stop):
            old = lifted[step - first]
            book(model, bookings, step, old.option, old.place, old.start, old.end)
    return count
