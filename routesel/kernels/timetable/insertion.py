"""Fitting whole orders into the free gaps of the machines, with no other step moved."""

import numpy as np

from routesel.kernels.jit import hot, internal, kernel
from routesel.kernels.model import Assignment, Floats, Ints, Records
from routesel.kernels.timetable.bookings import (
    Bookings,
    Gap,
    book,
    booked_arrival,
    booked_departure,
    first_gap,
    unbook,
)
from routesel.kernels.timetable.durations import move_between
from routesel.kernels.timetable.model import NEVER, NONE, TimetableModel
from routesel.kernels.timetable.timing import arrival, departure, quickest_mode


@internal
def _load_on_route(model: TimetableModel, labels: Records, base: int, option: int, machine: int) -> int:
    """What the route that ends with an option already takes of a machine."""
    load = 0
    while option != NONE:
        if model.options[option].machine == machine:
            load += labels[option - base].load
        option = labels[option - base].previous
    return load


@hot
def _has_room(model: TimetableModel, bookings: Bookings, chosen: Records, load: int) -> bool:
    """Whether an option's machine can take so much more load."""
    room = model.machines[chosen.machine].capacity - bookings.queues[chosen.machine].load
    return chosen.is_later or load <= room


@internal
def choose_route(
    model: TimetableModel,
    bookings: Bookings,
    order: int,
    prices: Floats,
    end_weight: float,
    avoid: int,
    route: Assignment,
) -> int:
    """Find the rest of an order's route, past its booked steps, and return its end; NEVER if there is none.

    The route has the least cost plus `end_weight` times its end, as far as one label for each option finds
    it. A tick of a machine costs its price. A step whose entry in `route` is set keeps that option, and no
    other step takes the machine `avoid`.
    """
    first, last, labels = model.orders[order].first, model.orders[order].end - 1, bookings.labels
    base = model.steps[first].first
    for step in range(first, last + 1):
        origins = (model.steps[step - 1].first, model.steps[step - 1].end) if step > first else (NONE, 0)
        for option in range(model.steps[step].first, model.steps[step].end):
            label, chosen = labels[option - base], model.options[option]
            label.cost, label.leaves, label.work, label.load, label.previous = np.inf, 0, 0, 0, NONE
            if bookings.assignment[step] != NONE:
                if bookings.assignment[step] == option:
                    label.cost, label.leaves = 0.0, booked_departure(model, bookings, step)
                    label.previous = bookings.assignment[step - 1] if step > first else NONE
                continue
            if route[step] != option and (route[step] != NONE or chosen.machine == avoid):
                continue
            mode, searched_from, gap = quickest_mode(model, step, option), NEVER, Gap(0, NEVER, NEVER, 0, 0)
            for origin in range(origins[0], origins[1]):
                if origin == NONE:
                    cost, move, ready = 0.0, 0, booked_arrival(model, bookings, step, mode)
                else:
                    cost, move = labels[origin - base].cost, move_between(model, origin, option)
                    if cost == np.inf or move == NEVER:
                        continue
                    ready = arrival(model, mode, origin, labels[origin - base].leaves, move)
                if ready == NEVER:
                    return NEVER
                if not searched_from <= ready <= gap.start:  # Otherwise the same gap would be found again.
                    searched_from, gap = ready, first_gap(model, bookings, mode, ready)
                load = gap.load + _load_on_route(model, labels, base, origin, chosen.machine)
                if gap.end == NEVER or not _has_room(model, bookings, chosen, load):
                    continue
                cost += prices[chosen.machine] * gap.work + move + chosen.transfer + chosen.penalty
                leaves = departure(model, mode, gap.end)
                if cost + end_weight * leaves < label.cost + end_weight * label.leaves:
                    label.cost, label.leaves, label.previous = cost, leaves, origin
                    label.work, label.load = gap.work, gap.load

    best, least = NONE, np.inf
    for option in range(model.steps[last].first, model.steps[last].end):
        value = labels[option - base].cost + end_weight * labels[option - base].leaves
        if value < least:
            best, least = option, value
    if best == NONE:
        return NEVER
    end, step = labels[best - base].leaves, last
    while best != NONE:
        route[step] = best
        best, step = labels[best - base].previous, step - 1
    return end


@internal
def book_route(model: TimetableModel, bookings: Bookings, order: int, route: Assignment) -> bool:
    """Book the steps of an order that are not yet booked. False, with none booked, if they do not fit."""
    first, stop = model.orders[order].first, model.orders[order].end
    while first < stop and bookings.assignment[first] != NONE:
        first += 1
    for step in range(first, stop):
        mode = quickest_mode(model, step, route[step])
        gap = first_gap(model, bookings, mode, booked_arrival(model, bookings, step, mode))
        if gap.end == NEVER or not _has_room(model, bookings, model.options[mode.option], gap.load):
            for booked in range(step - 1, first - 1, -1):
                unbook(model, bookings, booked)
            return False
        book(model, bookings, step, mode.option, gap.place, gap.start, gap.end)
    return True


@kernel
def insert_orders(
    model: TimetableModel,
    bookings: Bookings,
    orders: Ints,
    prices: Floats,
    end_weight: Floats,
    route: Assignment,
) -> None:
    """Book the orders one by one, each with its `end_weight`, on the options in `route` where those fit."""
    for order in orders:
        for _ in range(2):
            found = choose_route(model, bookings, order, prices, end_weight[order], NONE, route) != NEVER
            if found and book_route(model, bookings, order, route):
                break
            for step in range(model.orders[order].first, model.orders[order].end):
                route[step] = NONE
