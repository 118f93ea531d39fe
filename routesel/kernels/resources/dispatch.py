"""Booking steps in the order of time, as `timetable.dispatch` does, with their people, tools and material."""

import numpy as np

from routesel.kernels.jit import hot, internal, kernel
from routesel.kernels.model import Flags, Records
from routesel.kernels.resources.insertion import Choice, fill_costs_to_go, fixed_cost
from routesel.kernels.resources.layout import mode_at
from routesel.kernels.resources.ledger import IS_FULL, Ledger, book_slot
from routesel.kernels.resources.lots import lot_for
from routesel.kernels.resources.model import PERSON, Pattern, Resources
from routesel.kernels.resources.timing import Terms, time_slot
from routesel.kernels.timetable.durations import load_of
from routesel.kernels.timetable.floor import (
    Floor,
    Rule,
    another_goes_first,
    clear_floor,
    free_at,
    make_shortlist,
    next_look,
    offer_lot,
    turn_away,
    wake,
)
from routesel.kernels.timetable.model import NEVER, NONE, TimetableModel, int64
from routesel.kernels.timetable.timing import quickest_mode


@internal
def _offer(
    model: TimetableModel,
    resources: Resources,
    ledger: Ledger,
    choice: Choice,
    rule: Rule,
    floor: Floor,
    step: int,
) -> None:
    """Offer a step to its machines, if all that it comes after is booked."""
    order, least = model.steps[step].order, np.inf
    if step == model.orders[order].first or model.steps[step - 1].frozen:
        fill_costs_to_go(model, resources, choice, order, NONE)
    for option in range(model.steps[step].first, model.steps[step].end):
        least = min(least, fixed_cost(model, resources, ledger, choice, step, option, NONE))
    for option in range(model.steps[step].first, model.steps[step].end):
        extra = fixed_cost(model, resources, ledger, choice, step, option, NONE) - least
        if extra < NEVER:
            lot = lot_for(model, resources, ledger, step, quickest_mode(model, step, option))
            time = max(lot.arrives, lot.supplied)
            if time < NEVER:
                offer_lot(rule, floor, step, option, time, extra)


@internal
def _try(
    model: TimetableModel, resources: Resources, ledger: Ledger, pattern: Pattern, offer: Records, now: int
) -> None:
    """Fill the first trial slot with a lot as its machine's next."""
    slot, chosen = ledger.slots[len(model.steps)], model.options[offer.option]
    queue = ledger.bookings.queues[chosen.machine]
    mode, free = mode_at(model, ledger.bookings, offer.step, offer.option, queue.end)
    slot.place, slot.end = queue.end, NEVER
    if load_of(chosen, mode.work) <= model.machines[chosen.machine].capacity - queue.load:
        lot = lot_for(model, resources, ledger, offer.step, mode)
        step = int64(offer.step)
        terms = Terms(step, max(free, now), NEVER - 1, False)
        time_slot(model, resources, ledger, pattern, mode, lot, terms, slot)


@hot
def _best_offer(
    model: TimetableModel,
    resources: Resources,
    ledger: Ledger,
    pattern: Pattern,
    choice: Choice,
    rule: Rule,
    floor: Floor,
    machine: int,
    now: int,
) -> tuple[int, int]:
    """The place in the shortlist of a machine's best lot, or NONE, and when to look again or start it.

    A lot that lacks a tool, say, is turned away until it has that.
    """
    slot, best, least = ledger.slots[len(model.steps)], NONE, np.inf
    count = make_shortlist(model, ledger.bookings, rule, floor, machine, now)
    start = now if count else NEVER
    for number in range(count):
        listed = floor.shortlist[number]
        if listed.key >= least:
            break
        _try(model, resources, ledger, pattern, listed, now)
        if slot.end == NEVER:
            turn_away(floor, listed, NEVER)
        elif slot.cause != NONE and slot.cause != PERSON and slot.start - rule.look_ahead > now:
            turn_away(floor, listed, slot.start - rule.look_ahead)
        else:
            rank = listed.key + rule.start_weight * (slot.start - now)
            rank += rule.cost_weight * choice.pause_weight * (slot.end - slot.start - slot.work)
            if rank < least:
                best, start, least = number, slot.start, rank
    return best, start


@kernel
def dispatch(
    model: TimetableModel,
    resources: Resources,
    ledger: Ledger,
    pattern: Pattern,
    choice: Choice,
    rule: Rule,
    floor: Floor,
    is_wanted: Flags,
) -> None:
    """Book the steps of the wanted orders, after those that are booked. Some may find no machine."""
    assignment = ledger.bookings.assignment
    clear_floor(floor)
    for number, order in enumerate(model.orders):
        step = order.first
        while step < order.end and assignment[step] != NONE:
            step += 1
        if is_wanted[number] and step < order.end:
            _offer(model, resources, ledger, choice, rule, floor, step)
    while not ledger.counts[IS_FULL]:
        machine, now = next_look(model, ledger.bookings, rule, floor)
        if machine == NONE:
            return
        best, start = _best_offer(model, resources, ledger, pattern, choice, rule, floor, machine, now)
        offer = floor.shortlist[max(best, 0)]
        # A more urgent lot elsewhere may get the person.
        if best == NONE or start > now or another_goes_first(floor, now, offer.key):
            wake(floor, machine, start, offer.key)
            continue
        _try(model, resources, ledger, pattern, offer, now)
        booked = int64(offer.step)
        book_slot(model, resources, ledger, booked, ledger.slots[len(model.steps)])
        wake(floor, machine, max(now, free_at(ledger.bookings, machine)), -np.inf)
        order = model.orders[model.steps[offer.step].order]
        if offer.step + 1 < order.end:
            _offer(model, resources, ledger, choice, rule, floor, offer.step + 1)
        for link in range(order.feeds_first, order.feeds_end if offer.step + 1 == order.end else 0):
            first = int64(model.orders[model.links[link]].first)
            if is_wanted[model.links[link]] and assignment[first] == NONE:
                _offer(model, resources, ledger, choice, rule, floor, first)
