"""What the exchange of orders minimises, in ticks of work. It is an estimate of the score."""

import numpy as np

from routesel.kernels.jit import hot, internal
from routesel.kernels.model import Records
from routesel.kernels.resources.ledger import Ledger
from routesel.kernels.resources.model import Pattern
from routesel.kernels.timetable.bookings import Bookings, added_setup, booked_departure, family_before
from routesel.kernels.timetable.durations import move_between, setup_after
from routesel.kernels.timetable.energy import end_energy
from routesel.kernels.timetable.model import NONE, TimetableModel
from routesel.next_lots import NEXT_LOTS

_PLACES_THAT_COUNT = 4 * NEXT_LOTS

WEIGHTS = np.dtype(
    [
        ("lateness", "f8"),
        ("buffer_lateness", "f8"),  # A tick by which an order ends within its `buffer`, or later.
        ("excess", "f8"),  # A tick by which an order ends after its `limit`.
        ("late_order", "f8"),  # No tick, but a whole order that is late.
        ("finish", "f8"),  # A tick by which an order ends after `target`.
        ("target", "i8"),
        ("end", "f8"),  # A tick of any order's end. Work that is done early leaves room for other work.
        ("reorder", "f8"),  # No tick, but a whole `reorder_share`: for another place, or for other people.
        ("changed_list", "f8"),  # A machine whose next lots have changed.
        ("temperature", "f8"),
        ("least_gain", "f8"),
        ("reach", "i8"),  # How much earlier an order that is on time may start after a move.
    ]
)


@hot
def work_of_booking(model: TimetableModel, bookings: Bookings, slot: Records) -> int:
    """What a slot that is not booked would add to its machine's work, with the change in the next setup."""
    chosen = model.options[slot.option]
    family = family_before(model, bookings, chosen.machine, slot.place)
    work = chosen.process + setup_after(model.changeovers, chosen, family)
    if slot.place < bookings.queues[chosen.machine].end:
        follower = model.options[bookings.entries[slot.place].option]
        work += added_setup(model.changeovers, follower, family, chosen.family)
    return int(work)


@hot
def _has_other_people(ledger: Ledger, pattern: Pattern, step: int) -> bool:
    for number in range(ledger.slots[step].first, ledger.slots[step].stop):
        is_planned = ledger.spans[number].person == NONE
        for planned in range(pattern.firsts[step], pattern.firsts[step + 1]):
            is_planned |= pattern.spans[planned].person == ledger.spans[number].person
        if not is_planned:
            return True
    return False


@hot
def order_energy(
    model: TimetableModel, ledger: Ledger, pattern: Pattern, number: int, weights: Records
) -> float:
    """All that a booked order counts for, apart from its work and its places in the queues."""
    order, route = model.orders[number], ledger.bookings.assignment
    end = booked_departure(model, ledger.bookings, order.end - 1)
    energy = end_energy(order, end, weights) + weights.end * end
    for step in range(order.first, order.end):
        energy += model.options[route[step]].transfer + model.options[route[step]].penalty
        energy += move_between(model, route[step - 1], route[step]) if step > order.first else 0
        if weights.reorder and _has_other_people(ledger, pattern, step):
            energy += weights.reorder * model.steps[step].reorder_share
    return float(energy)


@internal
def queue_energy(model: TimetableModel, bookings: Bookings, machine: int, weights: Records) -> float:
    """The charges for the order of work on a machine, as far as its first places decide them."""
    queue, next_lots = bookings.queues[machine], model.machines[machine].next_lots
    before, place, shares, has_changed = len(model.steps) + machine, 0, 0.0, False
    for number in range(queue.first, queue.end if weights.reorder else 0):
        step = bookings.entries[number].step
        if model.steps[step].has_begun:
            continue
        has_changed |= place < NEXT_LOTS and next_lots[place] != NONE and next_lots[place] != step
        shares += model.steps[step].reorder_share * (model.steps[step].planned_before != before)
        before, place = step, place + 1
        if place == _PLACES_THAT_COUNT:
            break
    has_changed |= place < NEXT_LOTS and next_lots[place] != NONE
    return float(weights.reorder * shares + weights.changed_list * has_changed)
