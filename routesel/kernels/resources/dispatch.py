"""Booking steps in the order of time: whenever a machine is free, it takes the most urgent lot that waits.

That leaves nobody idle beside work, so in a busy shop it beats fitting the steps into gaps one by one.
A lot waits at all its candidate machines, and goes to the first that takes it.
"""

from typing import Any, NamedTuple

import numpy as np

from routesel.kernels.jit import hot, internal, kernel
from routesel.kernels.model import Flags, Ints, Records
from routesel.kernels.resources.insertion import Choice, fill_costs_to_go, fixed_cost
from routesel.kernels.resources.layout import mode_at
from routesel.kernels.resources.ledger import IS_FULL, Ledger, book_slot
from routesel.kernels.resources.lots import lot_for
from routesel.kernels.resources.model import PERSON, Pattern, Resources
from routesel.kernels.resources.timing import Terms, time_slot
from routesel.kernels.timetable.durations import load_of
from routesel.kernels.timetable.model import NEVER, NONE, TimetableModel
from routesel.kernels.timetable.timing import quickest_mode

_CANDIDATES = 4  # A machine compares so many of its most urgent lots.

# A lot that is offered to a machine at a time. With no step, the machine `option` looks at its lots then.
OFFER = np.dtype([("time", "i8"), ("key", "f8"), ("step", "i4"), ("option", "i4")])
# A machine's lots are first, ..., end - 1 of `waiting`, the most urgent last.
LINE = np.dtype([("first", "i8"), ("end", "i8"), ("looks_at", "i8")])


class Rule(NamedTuple):
    """A step's key is the time by which it should start. The least key is the most urgent."""

    keys: Ints
    cost_weight: float  # What each tick of cost above the step's best option adds to its key on a machine,
    start_weight: float  # and what each tick until it can start there adds.
    reluctance: float  # A lot is offered to a machine so many ticks later for each tick of that cost,
    window: int  # counted from its arrival, or from so long before its key if that is later.
    look_ahead: int  # A machine may wait for a lot that comes within so many ticks.


class Floor(NamedTuple):
    """`events` is a heap of offers, and `size` its length."""

    events: Records
    size: Ints
    waiting: Records
    lines: Records


def new_floor(model: TimetableModel) -> Floor:
    room = np.bincount(model.options["machine"], minlength=len(model.machines))
    lines = np.zeros(len(room), LINE)
    lines["first"] = np.cumsum(room) - room
    events = np.zeros(2 * len(model.options) + 2 * len(room) + 1, OFFER)
    return Floor(events, np.zeros(1, np.int64), np.zeros(len(model.options), OFFER), lines)


@hot
def _comes_first(one: Records, time: int, key: float) -> bool:
    return bool(one.time < time or (one.time == time and one.key < key))


@internal
def _push(floor: Floor, time: int, key: float, step: int, option: int) -> None:
    events, place = floor.events, floor.size[0]
    if place == len(events):  # What is never offered is left for the caller to fit in.
        return
    floor.size[0] += 1
    while place > 0 and not _comes_first(events[(place - 1) >> 1], time, key):
        events[place], place = events[(place - 1) >> 1], (place - 1) >> 1
    event = events[place]
    event.time, event.key, event.step, event.option = time, key, step, option


@hot
def _pop(floor: Floor) -> tuple[int, float, int, int]:
    events, place = floor.events, np.int64(0)
    first = events[0].time, events[0].key, events[0].step, events[0].option
    floor.size[0] -= 1
    size = floor.size[0]
    while 2 * place + 1 < size:
        child = 2 * place + 1
        child += child + 1 < size and _comes_first(events[child + 1], events[child].time, events[child].key)
        if not _comes_first(events[child], events[size].time, events[size].key):
            break
        events[place], place = events[child], child
    events[place] = events[size]
    return first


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
                time = max(time, rule.keys[step] - rule.window) if extra else time
                time += int(min(rule.reluctance * extra, NEVER)) - rule.look_ahead
                _push(floor, time, rule.keys[step] + rule.cost_weight * extra, step, option)


@hot
def _wake(floor: Floor, machine: int, time: int, key: float) -> None:
    if time < floor.lines[machine].looks_at:
        floor.lines[machine].looks_at = time
        _push(floor, time, key, NONE, machine)


@hot
def _join_line(floor: Floor, machine: int, key: float, step: int, option: int) -> None:
    line, waiting = floor.lines[machine], floor.waiting
    place = line.end
    while place > line.first and waiting[place - 1].key <= key:
        waiting[place], place = waiting[place - 1], place - 1
    waiting[place].key, waiting[place].step, waiting[place].option = key, step, option
    line.end += 1


@hot
def _free_at(ledger: Ledger, machine: int) -> int:
    queue = ledger.bookings.queues[machine]
    return int(ledger.bookings.entries[queue.end - 1].end) if queue.end > queue.first else 0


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
        step: Any = np.int64(offer.step)  # One type for all callers.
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
    """The place in `waiting` of a machine's best lot, or NONE, and when it can start.

    Lots that have gone elsewhere leave the line. So does one that lacks a tool, say, until it has that.
    """
    line, waiting, slot = floor.lines[machine], floor.waiting, ledger.slots[len(model.steps)]
    place, kept, best, start, least = line.end, line.end, NONE, NEVER, np.inf
    while place > line.first and line.end - kept < _CANDIDATES:
        place -= 1
        offer = waiting[place]
        if ledger.bookings.assignment[offer.step] != NONE:
            continue
        if offer.key + rule.start_weight * now < least:
            _try(model, resources, ledger, pattern, offer, now)
            if slot.end == NEVER:
                continue
            if slot.cause != NONE and slot.cause != PERSON and slot.start - rule.look_ahead > now:
                _push(floor, slot.start - rule.look_ahead, offer.key, offer.step, offer.option)
                continue
            added = slot.end - slot.start - model.options[offer.option].process
            added = choice.pause_weight * added + slot.work - model.options[offer.option].process
            value = offer.key + rule.start_weight * slot.start
            value += rule.cost_weight * (
                added - (1 + choice.pause_weight) * model.options[offer.option].least_setup
            )
            if value < least:
                best, start, least = kept - 1, slot.start, value
        kept -= 1
        waiting[kept] = offer
    for number in range(line.end - kept):
        waiting[place + number] = waiting[kept + number]
    line.end -= kept - place
    return (NONE if best == NONE else best - (kept - place)), start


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
    assignment, floor.size[0] = ledger.bookings.assignment, 0
    for line in floor.lines:
        line.end, line.looks_at = line.first, NEVER
    for number, order in enumerate(model.orders):
        step = order.first
        while step < order.end and assignment[step] != NONE:
            step += 1
        if is_wanted[number] and step < order.end:
            _offer(model, resources, ledger, choice, rule, floor, step)
    while floor.size[0] and not ledger.counts[IS_FULL]:
        now, key, step, option = _pop(floor)
        if step != NONE:
            machine = model.options[option].machine
            if assignment[step] == NONE:
                _join_line(floor, machine, key, step, option)
                _wake(floor, machine, max(now, _free_at(ledger, machine)), key)
            continue
        machine = option
        if floor.lines[machine].looks_at != now:
            continue
        floor.lines[machine].looks_at = NEVER
        best, start = _best_offer(model, resources, ledger, pattern, choice, rule, floor, machine, now)
        if best == NONE:
            continue
        offer = floor.waiting[best]
        if start > now or (floor.size[0] and _comes_first(floor.events[0], now, offer.key)):
            _wake(floor, machine, start, offer.key)  # A more urgent lot elsewhere may get the person.
            continue
        _try(model, resources, ledger, pattern, offer, now)
        booked: Any = np.int64(offer.step)
        book_slot(model, resources, ledger, booked, ledger.slots[len(model.steps)])
        _wake(floor, machine, max(now, _free_at(ledger, machine)), -np.inf)
        order = model.orders[model.steps[offer.step].order]
        if offer.step + 1 < order.end:
            _offer(model, resources, ledger, choice, rule, floor, offer.step + 1)
        for link in range(order.feeds_first, order.feeds_end if offer.step + 1 == order.end else 0):
            first: Any = np.int64(model.orders[model.links[link]].first)  # One type for all callers.
            if is_wanted[model.links[link]] and assignment[first] == NONE:
                _offer(model, resources, ledger, choice, rule, floor, first)
