"""Booking steps in the order of time: whenever a machine is free, it takes the most urgent lot that waits.

That leaves no machine idle beside work, so in a shop with a backlog it beats fitting steps into gaps.
"""

import numpy as np

from routesel.kernels.jit import hot, internal, kernel
from routesel.kernels.model import Assignment, Floats
from routesel.kernels.timetable.bookings import Bookings, Gap, book, booked_arrival, family_before
from routesel.kernels.timetable.durations import load_of, move_between, setup_after
from routesel.kernels.timetable.floor import (
    Floor,
    Rule,
    clear_floor,
    free_at,
    make_shortlist,
    next_look,
    offer_lot,
    turn_away,
    wake,
)
from routesel.kernels.timetable.model import NEVER, NONE, TimetableModel, int64
from routesel.kernels.timetable.timing import earliest_end, earliest_start, mode_of, overrun, quickest_mode


@hot
def _cost(
    model: TimetableModel, bookings: Bookings, costs: Floats, routes: Assignment, step: int, option: int
) -> float:
    """With the moves. An option is out if the step's next option in `routes` could not follow it."""
    order = model.orders[model.steps[step].order]
    move_in = 0 if step == order.first else move_between(model, bookings.assignment[step - 1], option)
    move_out = 0 if step + 1 == order.end else move_between(model, option, routes[step + 1])
    return np.inf if move_in == NEVER or move_out == NEVER else move_in + costs[option]


@internal
def _offer(
    model: TimetableModel,
    bookings: Bookings,
    rule: Rule,
    floor: Floor,
    costs: Floats,
    routes: Assignment,
    step: int,
) -> None:
    """Offer a step to its machines, if it is wanted and all that it comes after is booked."""
    if routes[step] == NONE or bookings.assignment[step] != NONE:
        return
    least = np.inf
    for option in range(model.steps[step].first, model.steps[step].end):
        least = min(least, _cost(model, bookings, costs, routes, step, option))
    for option in range(model.steps[step].first, model.steps[step].end):
        cost = _cost(model, bookings, costs, routes, step, option) - least
        if cost < NEVER:
            ready = booked_arrival(model, bookings, step, quickest_mode(model, step, option))
            if ready < NEVER:
                offer_lot(rule, floor, step, option, ready, cost)


@hot
def _as_next(model: TimetableModel, bookings: Bookings, step: int, option: int) -> Gap:
    """A lot's times as its machine's next."""
    chosen = model.options[option]
    queue, free = bookings.queues[chosen.machine], free_at(bookings, chosen.machine)
    family = family_before(model, bookings, int64(chosen.machine), queue.end)
    mode = mode_of(model, step, option, chosen.process + setup_after(model.changeovers, chosen, family))
    arrives, load = booked_arrival(model, bookings, step, mode), load_of(chosen, mode.work)
    end = earliest_end(model, mode, arrives, free)
    fits = not overrun(model, mode, end) and load <= model.machines[chosen.machine].capacity - queue.load
    return Gap(queue.end, earliest_start(model, mode, arrives, free), end if fits else NEVER, mode.work, load)


@kernel
def dispatch(
    model: TimetableModel, bookings: Bookings, rule: Rule, floor: Floor, costs: Floats, routes: Assignment
) -> None:
    """Book the steps that have an option in `routes`, after those that are booked. Some may find no machine.

    `costs` are for each option.
    """
    clear_floor(floor)
    for order in model.orders:
        step = int64(order.first)
        while step + 1 < order.end and bookings.assignment[step] != NONE:
            step += 1
        _offer(model, bookings, rule, floor, costs, routes, step)
    while True:
        machine, now = next_look(model, bookings, rule, floor)
        if machine == NONE:
            return
        least, best, gap = np.inf, floor.shortlist[0], Gap(0, now, NEVER, 0, 0)
        count = make_shortlist(model, bookings, rule, floor, machine, now)
        for number in range(count):
            listed = floor.shortlist[number]
            if listed.key >= least:
                break
            tried = _as_next(model, bookings, int64(listed.step), listed.option)
            rank = listed.key + rule.start_weight * max(tried.start - now, 0)
            if tried.end == NEVER:
                turn_away(floor, listed, NEVER)
            elif rank < least:
                least, best, gap = rank, listed, tried
        if gap.end == NEVER or gap.start > now:
            wake(floor, machine, gap.start if count else NEVER, least)
            continue
        step = int64(best.step)
        book(model, bookings, step, int64(best.option), gap.place, gap.start, gap.end)
        wake(floor, machine, max(now, free_at(bookings, machine)), -np.inf)
        order = model.orders[model.steps[step].order]
        if step + 1 < order.end:
            _offer(model, bookings, rule, floor, costs, routes, step + 1)
        for link in range(order.feeds_first, order.feeds_end if step + 1 == order.end else 0):
            _offer(model, bookings, rule, floor, costs, routes, int64(model.orders[model.links[link]].first))
