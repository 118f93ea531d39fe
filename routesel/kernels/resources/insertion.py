"""Fitting steps into the free time of machines, people and tools, with no other step moved."""

from typing import NamedTuple

import numpy as np

from routesel.kernels.jit import hot, internal, kernel
from routesel.kernels.model import Assignment, Flags, Floats, Ints, Records
from routesel.kernels.resources.layout import mode_at
from routesel.kernels.resources.ledger import FIRST_FREE_SPAN, IS_FULL, Ledger, book_slot, cancel_slot
from routesel.kernels.resources.lots import lot_for
from routesel.kernels.resources.model import Pattern, Resources
from routesel.kernels.resources.timing import Terms, time_slot
from routesel.kernels.timetable.bookings import added_setup, family_before
from routesel.kernels.timetable.durations import load_of, move_between
from routesel.kernels.timetable.model import NEVER, NONE, TimetableModel
from routesel.kernels.timetable.timing import Mode, quickest_mode

_GAPS_IN_TURN = 12  # After so many gaps that lack people, the search takes ever longer strides.


class Choice(NamedTuple):
    """What decides between a step's options. All is in ticks of work."""

    costs: Floats  # For each option: its least work at its price, its transfer and its change penalty.
    to_go: Floats  # For each option: the least cost of the steps after it. `fill_costs_to_go` sets it.
    limits: Ints  # For each step: the end past which it makes its order late.
    end_weight: float  # What each tick until its end costs,
    urgency: float  # what each tick past its limit adds,
    pause_weight: float  # and each tick in which it holds its machine without work.


@hot
def _cost_of(model: TimetableModel, resources: Resources, choice: Choice, option: int, avoid: int) -> float:
    is_out = resources.needs[option].is_barred or model.options[option].machine == avoid
    return np.inf if is_out else choice.costs[option] + choice.to_go[option]


@internal
def fill_costs_to_go(
    model: TimetableModel, resources: Resources, choice: Choice, order: int, avoid: int
) -> None:
    """For an order's routes without the machine `avoid`. Where there is none, the cost is infinite."""
    first, last = model.orders[order].first, model.orders[order].end - 1
    for option in range(model.steps[last].first, model.steps[last].end):
        choice.to_go[option] = 0.0
    for step in range(last - 1, first - 1, -1):
        for option in range(model.steps[step].first, model.steps[step].end):
            least = np.inf
            for onward in range(model.steps[step + 1].first, model.steps[step + 1].end):
                move, chosen = move_between(model, option, onward), model.options[onward]
                if move < NEVER:
                    time = choice.end_weight * (move + chosen.process + chosen.least_setup)
                    least = min(least, move + time + _cost_of(model, resources, choice, onward, avoid))
            choice.to_go[option] = least


@hot
def _first_gap(
    model: TimetableModel,
    resources: Resources,
    ledger: Ledger,
    pattern: Pattern,
    quickest: Mode,
    terms: Terms,
    slot: Records,
) -> None:
    """Fill a trial slot with the first place in its machine's queue that suits a step.

    A place is no good if it lengthens the next step's setup.
    """
    bookings, chosen = ledger.bookings, model.options[quickest.option]
    queue, entries = bookings.queues[chosen.machine], bookings.entries
    lot = lot_for(model, resources, ledger, terms.step, quickest)
    ready, place, high, tries = max(lot.arrives, lot.supplied, terms.free), queue.open, queue.end, 0
    while place < high:
        middle = (place + high) >> 1
        if entries[middle].end <= ready:
            place = middle + 1
        else:
            high = middle
    while True:
        free = max(ready, entries[place - 1].end) if place > queue.first else ready
        while place < queue.end and free + quickest.work > entries[place].start:
            free = max(free, entries[place].end)
            place += 1
        slot.end = NEVER
        if free + quickest.work > terms.by:
            return
        mode, added, added_load, by = (
            mode_at(model, bookings, terms.step, quickest.option, place)[0],
            0,
            0,
            terms.by,
        )
        if place < queue.end:
            follower, family = (
                model.options[entries[place].option],
                family_before(model, bookings, chosen.machine, place),
            )
            added = added_setup(model.changeovers, follower, family, chosen.family)
            added_load, by = load_of(follower, added), min(by, entries[place].start)
        room = model.machines[chosen.machine].capacity - queue.load
        if added <= 0 and (chosen.is_later or mode.work + added_load <= room):
            time_slot(model, resources, ledger, pattern, mode, lot, Terms(terms.step, free, by, False), slot)
            slot.place, slot.work = place, mode.work + added
            if slot.end < NEVER:
                return
            ready, tries = max(ready, min(slot.start, by)), tries + 1
        if place == queue.end:
            return
        place = min(place + 1 + (1 << min(max(tries - _GAPS_IN_TURN, 0), 30)) // 2, queue.end)


@hot
def fixed_cost(
    model: TimetableModel,
    resources: Resources,
    ledger: Ledger,
    choice: Choice,
    step: int,
    option: int,
    avoid: int,
) -> float:
    """What an option costs whenever it is done, with the move to it and the steps after it."""
    is_first = step == model.orders[model.steps[step].order].first
    move = 0 if is_first else move_between(model, ledger.bookings.assignment[step - 1], option)
    return np.inf if move == NEVER else move + _cost_of(model, resources, choice, option, avoid)


@internal
def book_best(
    model: TimetableModel,
    resources: Resources,
    ledger: Ledger,
    pattern: Pattern,
    choice: Choice,
    step: int,
    not_before: int,
    only: int,
    avoid: int,
) -> bool:
    """Book a step on its best option, or on the `only` one. False if it fits nowhere."""
    trial, best = ledger.slots[len(model.steps)], ledger.slots[len(model.steps) + 1]
    first, count = model.steps[step].first, model.steps[step].end - model.steps[step].first
    cheapest, least, first_span = 0, np.inf, ledger.counts[FIRST_FREE_SPAN]
    for number in range(count):
        cost = fixed_cost(model, resources, ledger, choice, step, first + number, avoid)
        if cost < least:
            cheapest, least = number, cost
    least, limit = np.inf, choice.limits[step]
    for number in range(count):
        option = first + (cheapest + number) % count
        cost = fixed_cost(model, resources, ledger, choice, step, option, avoid)
        if cost >= least or (only != NONE and option != only):
            continue
        # Past this end it would cost more than the best so far.
        by = (least - cost) / choice.end_weight
        by = (
            by
            if by <= limit
            else limit + (by - limit) * choice.end_weight / (choice.end_weight + choice.urgency)
        )
        terms = Terms(step, not_before, int(by) if by < NEVER - 1 else NEVER - 1, False)
        quickest = quickest_mode(model, step, option)
        _first_gap(model, resources, ledger, pattern, quickest, terms, trial)
        if trial.end == NEVER:
            continue
        cost += (
            trial.work - quickest.work + choice.pause_weight * max(trial.end - trial.start - trial.work, 0)
        )
        leaves = trial.end + quickest.wait
        cost += choice.end_weight * leaves + choice.urgency * max(leaves - limit, 0)
        if cost < least:
            least = cost
            for span in range(trial.stop - trial.first):
                ledger.spans[first_span + span] = ledger.spans[trial.first + span]
            trial.first, trial.stop = first_span, first_span + trial.stop - trial.first
            ledger.slots[len(model.steps) + 1], ledger.counts[FIRST_FREE_SPAN] = trial, trial.stop
    if least == np.inf or ledger.counts[IS_FULL]:
        return False
    book_slot(model, resources, ledger, step, best)
    return True


@internal
def cancel_order(model: TimetableModel, resources: Resources, ledger: Ledger, order: int, first: int) -> None:
    """Cancel an order's booked steps from one on, apart from those that are frozen."""
    for step in range(model.orders[order].end - 1, first - 1, -1):
        if ledger.bookings.assignment[step] != NONE and not model.steps[step].frozen:
            cancel_slot(model, resources, ledger, step)


@kernel
def book_steps(
    model: TimetableModel,
    resources: Resources,
    ledger: Ledger,
    pattern: Pattern,
    choice: Choice,
    sequence: Assignment,
    routes: Assignment,
    has_failed: Flags,
) -> None:
    """Book steps one by one, on their options in `routes` where those are set.

    An order with a step that fits nowhere is marked, and left out.
    """
    for step in sequence:
        order = model.steps[step].order
        if has_failed[order]:
            continue
        if step == model.orders[order].first or model.steps[step - 1].frozen:
            fill_costs_to_go(model, resources, choice, order, NONE)
        if not book_best(model, resources, ledger, pattern, choice, step, 0, routes[step], NONE):
            has_failed[order] = True
            cancel_order(model, resources, ledger, order, model.orders[order].first)
