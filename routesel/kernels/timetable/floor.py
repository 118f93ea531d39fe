"""The lots that wait at each machine while a dispatch rule books a shop in the order of time.

A lot waits at all its candidate machines, and goes to the first that takes it.
"""

from typing import Any, NamedTuple

import numpy as np

from routesel.kernels.jit import hot, internal
from routesel.kernels.model import Ints, Records
from routesel.kernels.timetable.bookings import Bookings, family_before
from routesel.kernels.timetable.durations import setup_after
from routesel.kernels.timetable.model import NEVER, NONE, TimetableModel, int64

_SHORTLIST = 4  # A machine works out the times of so many of its most urgent lots.
_MOST_LOOKED_AT = 400

# A step's rank at a time is max(least, first - slope * time). The lowest goes first.
RANK = np.dtype([("least", "f8"), ("first", "f8"), ("slope", "f8"), ("wanted_at", "i8")])
# A lot that is offered to a machine at a time. With no step, the machine `option` looks at its lots then.
# `extra` is what that machine adds to its rank.
OFFER = np.dtype([("time", "i8"), ("key", "f8"), ("extra", "f8"), ("step", "i4"), ("option", "i4")])
# A heap of offers. No lot's rank sinks below its key before `keys_hold_until`. Lots that have gone elsewhere
# stay in the heap until looking at them has `wasted` more than it takes to clear them out.
HEAP = np.dtype([(name, "i8") for name in ("first", "size", "room", "looks_at", "keys_hold_until", "wasted")])


class Rule(NamedTuple):
    """Which lot a free machine takes."""

    ranks: Records
    cost_weight: float  # What each tick of cost above the step's best option adds to its rank on a machine,
    setup_weight: float  # what each tick of a longer setup than need be adds,
    start_weight: float  # and each tick until it can start there.
    reluctance: float  # A lot is offered to a machine so many ticks later for each tick of that cost,
    window: int  # counted from its arrival, or from so long before it is wanted if that is later.
    look_ahead: int  # A machine may wait for a lot that comes within so many ticks.
    step_ticks: int  # The time of a mean step, if ranks change with time. Otherwise 0.


class Floor(NamedTuple):
    """There is a heap for each machine, and a last one of what is yet to happen.

    In `shortlist`, an offer's time is its place in `offers`.
    """

    offers: Records
    heaps: Records
    shortlist: Records
    nodes: Ints


def new_floor(model: TimetableModel) -> Floor:
    room = np.bincount(model.options["machine"], minlength=len(model.machines))
    heaps = np.zeros(len(room) + 1, HEAP)
    heaps["room"] = np.append(room, 2 * len(model.options) + 2 * len(room) + 1)
    heaps["first"] = np.cumsum(heaps["room"]) - heaps["room"]
    nodes = np.zeros(_MOST_LOOKED_AT + 2, np.int64)
    return Floor(np.zeros(heaps["room"].sum(), OFFER), heaps, np.zeros(_SHORTLIST, OFFER), nodes)


@hot
def clear_floor(floor: Floor) -> None:
    for heap in floor.heaps:
        heap.size, heap.looks_at, heap.keys_hold_until, heap.wasted = 0, NEVER, 0, 0


@hot
def _rank(rule: Rule, step: int, time: int) -> float:
    rank = rule.ranks[step]
    return float(max(rank.least, rank.first - rank.slope * time))


@hot
def _comes_first(one: Records, time: int, key: float) -> bool:
    return bool(one.time < time or (one.time == time and one.key < key))


@internal
def _push(floor: Floor, number: int, time: int, key: float, extra: float, step: int, option: int) -> None:
    heap, offers = floor.heaps[number], floor.offers
    first, place = heap.first, heap.size
    if place == heap.room:  # What is never offered is left for the caller to fit in.
        return
    heap.size += 1
    while place > 0 and not _comes_first(offers[first + ((place - 1) >> 1)], time, key):
        offers[first + place], place = offers[first + ((place - 1) >> 1)], (place - 1) >> 1
    offer = offers[first + place]
    offer.time, offer.key, offer.extra, offer.step, offer.option = time, key, extra, step, option


@internal
def _pop(floor: Floor, number: int) -> None:
    heap, offers, place = floor.heaps[number], floor.offers, int64(0)
    heap.size -= 1
    first, last = heap.first, offers[heap.first + heap.size]
    while 2 * place + 1 < heap.size:
        child = first + 2 * place + 1
        child += 2 * place + 2 < heap.size and _comes_first(
            offers[child + 1], offers[child].time, offers[child].key
        )
        if not _comes_first(offers[child], last.time, last.key):
            break
        offers[first + place], place = offers[child], child - first
    offers[first + place] = last


@hot
def _add(floor: Floor, number: int, time: int, key: float, extra: float, step: int, option: int) -> None:
    whole: Any = (
        int64(number),
        int64(time),
        int64(step),
        int64(option),
    )
    _push(floor, whole[0], whole[1], key, extra, whole[2], whole[3])


@hot
def offer_lot(rule: Rule, floor: Floor, step: int, option: int, ready: int, cost: float) -> None:
    """Offer a lot that is ready at a time to an option that costs so much more than its best."""
    time = max(ready, rule.ranks[step].wanted_at - rule.window) if cost else ready
    time += int(min(rule.reluctance * cost, NEVER)) - rule.look_ahead
    extra = rule.cost_weight * cost
    _add(floor, len(floor.heaps) - 1, time, _rank(rule, step, time) + extra, extra, step, option)


@hot
def turn_away(floor: Floor, listed: Records, until: int) -> None:
    """Take a lot of the shortlist from its machine, and offer it again at a time, unless that is NEVER."""
    floor.offers[listed.time].step = NONE
    if until < NEVER:
        _add(floor, len(floor.heaps) - 1, until, listed.key, listed.extra, listed.step, listed.option)


@hot
def wake(floor: Floor, machine: int, time: int, key: float) -> None:
    """Have a machine look at its lots at a time. Of several at once, the lowest key looks first."""
    if time < floor.heaps[machine].looks_at:
        floor.heaps[machine].looks_at = time
        _add(floor, len(floor.heaps) - 1, time, key, 0.0, NONE, machine)


@hot
def free_at(bookings: Bookings, machine: int) -> int:
    queue = bookings.queues[machine]
    return int(bookings.entries[queue.end - 1].end) if queue.end > queue.first else 0


@hot
def another_goes_first(floor: Floor, now: int, key: float) -> bool:
    events = floor.heaps[len(floor.heaps) - 1]
    return events.size > 0 and _comes_first(floor.offers[events.first], now, key)


@hot
def _has_left(bookings: Bookings, offer: Records) -> bool:
    return bool(offer.step == NONE or bookings.assignment[offer.step] != NONE)


@internal
def _renew(bookings: Bookings, rule: Rule, floor: Floor, machine: int, now: int) -> None:
    """Clear out the lots that have left, and give the others keys that hold for a while."""
    heap = floor.heaps[machine]
    count, heap.size, heap.wasted = heap.size, 0, 0
    heap.keys_hold_until = now + int(rule.step_ticks * np.sqrt(count + 1)) if rule.step_ticks else NEVER
    for place in range(heap.first, heap.first + count):
        offer = floor.offers[place]
        if not _has_left(bookings, offer):
            key = _rank(rule, offer.step, heap.keys_hold_until) + offer.extra
            _add(floor, machine, 0, key, offer.extra, offer.step, offer.option)


@internal
def next_look(model: TimetableModel, bookings: Bookings, rule: Rule, floor: Floor) -> tuple[int, int]:
    """Let lots arrive until a machine is to look at its own. Returns that machine, or NONE, and the time."""
    events = floor.heaps[len(floor.heaps) - 1]
    while events.size:
        event = floor.offers[events.first]
        now, key, extra, step, option = event.time, event.key, event.extra, event.step, event.option
        _pop(floor, len(floor.heaps) - 1)
        if step == NONE and floor.heaps[option].looks_at == now:
            floor.heaps[option].looks_at = NEVER
            return int64(option), now
        if step != NONE and bookings.assignment[step] == NONE:
            machine = int64(model.options[option].machine)
            heap = floor.heaps[machine]
            if heap.size == heap.room:
                _renew(bookings, rule, floor, machine, now)
            _add(floor, machine, 0, _rank(rule, step, heap.keys_hold_until) + extra, extra, step, option)
            wake(floor, machine, max(now, free_at(bookings, machine)), key)
    return int64(NONE), 0


@internal
def make_shortlist(
    model: TimetableModel, bookings: Bookings, rule: Rule, floor: Floor, machine: int, now: int
) -> int:
    """List a machine's lots of the lowest ranks, with its setup counted, and return their number."""
    heap, listed, nodes = floor.heaps[machine], floor.shortlist, floor.nodes
    if now >= heap.keys_hold_until or heap.wasted > heap.size:
        _renew(bookings, rule, floor, machine, now)
    while heap.size and _has_left(bookings, floor.offers[heap.first]):
        _pop(floor, machine)
    family = family_before(model, bookings, machine, bookings.queues[machine].end)
    count, seen, known, nodes[0] = 0, 0, min(heap.size, 1), 0
    while seen < known:
        node, seen = nodes[seen], seen + 1
        offer = floor.offers[heap.first + node]
        if count == len(listed) and offer.key >= listed[count - 1].key:
            continue
        for child in range(2 * node + 1, min(2 * node + 3, heap.size) if known < _MOST_LOOKED_AT else 0):
            nodes[known], known = child, known + 1
        if _has_left(bookings, offer):
            heap.wasted += 1
            continue
        rank = _rank(rule, offer.step, now) + offer.extra
        if len(model.changeovers):
            chosen = model.options[offer.option]
            rank += rule.setup_weight * (setup_after(model.changeovers, chosen, family) - chosen.least_setup)
        if count < len(listed) or rank < listed[count - 1].key:
            count = min(count + 1, len(listed))
            place = count - 1
            while place > 0 and rank < listed[place - 1].key:
                listed[place], place = listed[place - 1], place - 1
            listed[place] = offer
            listed[place].time, listed[place].key = heap.first + node, rank
    return count
