"""A search that takes a few orders out of the timetable, fits them in again, and keeps what is better."""

from typing import NamedTuple

import numpy as np

from routesel.kernels.jit import hot, internal, kernel
from routesel.kernels.model import Floats, Ints, Records
from routesel.kernels.resources.energy import order_energy, queue_energy, work_of_booking
from routesel.kernels.resources.insertion import Choice, book_best, fill_costs_to_go
from routesel.kernels.resources.ledger import FIRST_FREE_SPAN, IS_FULL, SLOT, Ledger, book_slot, cancel_slot
from routesel.kernels.resources.model import WHOLE, Pattern, Resources
from routesel.kernels.rng import RngState, log_uniform, randint, uniform
from routesel.kernels.timetable.model import NEVER, NONE, TimetableModel, int64

MOST_ORDERS = 12  # In one move, with the assemblies that wait for them.
_MOST_RIVALS = 5
_ON_A_TARGET, _TARGET_FIRST, _WHOLE_ORDERS, _INTERLEAVED, _ANY_OPTION = 0.7, 0.7, 0.5, 0.5, 0.3
_MAKES_WAY = 0.05

# An order that is out: its `next` step to book, and when that has its turn.
TAKEN = np.dtype([("order", "i8"), ("next", "i8"), ("turn", "f8"), ("not_before", "i8")])


class Scratch(NamedTuple):
    """The search's working memory. `saved` has the slots of the `steps` that are out."""

    taken: Records
    steps: Ints
    saved: Records
    queue_energies: Floats
    rng: RngState


def new_scratch(model: TimetableModel, rng: RngState) -> Scratch:
    room = MOST_ORDERS * int((model.orders["end"] - model.orders["first"]).max(initial=0))
    return Scratch(
        np.zeros(MOST_ORDERS, TAKEN),
        np.zeros(2 * room, np.int64),
        np.zeros(room, SLOT),
        np.zeros(len(model.machines)),
        rng,
    )


@hot
def _add(ledger: Ledger, model: TimetableModel, scratch: Scratch, count: int, order: int) -> int:
    """Add a routed order to those to take out. The count then passes MOST_ORDERS if there is no room."""
    is_new = ledger.bookings.assignment[model.orders[order].first] != NONE
    for number in range(min(count, MOST_ORDERS)):
        is_new &= scratch.taken[number].order != order
    if is_new and count < MOST_ORDERS:
        scratch.taken[count].order = order
    return count + is_new


@hot
def _rival(model: TimetableModel, ledger: Ledger, rng: RngState, step: int) -> int:
    """An order that is on a machine while a step waits or is worked on: one of its candidates, or any."""
    slot, options, entries = ledger.slots[step], model.steps[step], ledger.bookings.entries
    machine = model.options[options.first + randint(rng, options.end - options.first)].machine
    queue = ledger.bookings.queues[randint(rng, len(model.machines)) if uniform(rng) < 0.25 else machine]
    time, place, high = (
        slot.arrives + int(uniform(rng) * (slot.end - slot.arrives)),
        queue.open,
        queue.end - 1,
    )
    if place > high:
        return NONE
    while place < high:
        middle = (place + high) >> 1
        if entries[middle].end <= time:
            place = middle + 1
        else:
            high = middle
    place += randint(rng, 3) - 1 if uniform(rng) < 0.3 else 0
    return int(model.steps[entries[min(max(place, queue.open), queue.end - 1)].step].order)


@internal
def _choose_orders(model: TimetableModel, ledger: Ledger, scratch: Scratch, order: int) -> tuple[int, int]:
    """Fill `taken` with an order, some rivals and assemblies. Returns their number, and when they meet."""
    rng, first, end = scratch.rng, model.orders[order].first, model.orders[order].end
    count, step = _add(ledger, model, scratch, 0, order), first
    time = NEVER
    for _ in range(int(uniform(rng) ** 1.5 * (_MOST_RIVALS + 1)) if count else 0):
        if time == NEVER or uniform(rng) < 0.5:
            step, other = first + randint(rng, end - first), first + randint(rng, end - first)
            one, two = ledger.slots[step], ledger.slots[other]
            step = other if two.end - two.arrives - two.work > one.end - one.arrives - one.work else step
        time = min(time, ledger.slots[step].arrives)
        rival = _rival(model, ledger, rng, step) if uniform(rng) < 0.9 else randint(rng, len(model.orders))
        count = count if rival == NONE else _add(ledger, model, scratch, count, rival)
    number = 0
    while number < count <= MOST_ORDERS:
        taken = model.orders[scratch.taken[number].order]
        for link in range(taken.feeds_first, taken.feeds_end):
            count = _add(ledger, model, scratch, count, model.links[link])
        number += 1
    return count, time if time < NEVER else ledger.slots[first + randint(rng, end - first)].arrives


@hot
def _is_ready(model: TimetableModel, ledger: Ledger, taken: Records) -> bool:
    order = model.orders[taken.order]
    is_ready = taken.next < order.end
    for link in range(order.needs_first, order.needs_end):
        is_ready &= ledger.bookings.assignment[model.orders[model.links[link]].end - 1] != NONE
    return bool(is_ready)


@hot
def _take_out(
    model: TimetableModel,
    resources: Resources,
    ledger: Ledger,
    scratch: Scratch,
    count: int,
    since: int,
    reach: int,
) -> tuple[int, int]:
    """Cancel the orders' steps that end after a time. Returns their number, and the work that they had.

    An assembly goes whole. Each order may come back so much earlier as `reach` says, or as it is late.
    """
    out, work = 0, 0
    for number in range(count):
        taken = scratch.taken[number]
        order = model.orders[taken.order]
        late = max(ledger.slots[order.end - 1].end - order.due, 0)
        taken.next, cut = order.end, -1 if order.needs_first < order.needs_end else since
        while taken.next > order.first and not model.steps[taken.next - 1].frozen:
            step = taken.next - 1
            if ledger.slots[step].end <= cut:
                break
            cancel_slot(model, resources, ledger, step)
            scratch.steps[out], scratch.saved[out] = step, ledger.slots[step]
            work += work_of_booking(model, ledger.bookings, ledger.slots[step])
            taken.next, taken.not_before, out = step, ledger.slots[step].start - 2 * late - reach, out + 1
    return out, work


@hot
def _setups_to_let_in(
    model: TimetableModel, resources: Resources, ledger: Ledger, scratch: Scratch, count: int, step: int
) -> int:
    """The ticks of some setups that are still out, and that whoever tends a step might do before its own.

    A setup takes a whole person. So to tend two machines, someone must set both before either runs.
    """
    need, delay = resources.needs[ledger.slots[step].option], 0
    for number in range(count if need.run_skill != NONE and need.attention < WHOLE else 0):
        taken = scratch.taken[number]
        if taken.next != step and taken.next < model.orders[taken.order].end and uniform(scratch.rng) < 0.7:
            delay += model.options[ledger.slots[taken.next].option].first_setup
    return delay


@hot
def _put_back(
    model: TimetableModel,
    resources: Resources,
    ledger: Ledger,
    pattern: Pattern,
    choice: Choice,
    scratch: Scratch,
    count: int,
    out: int,
) -> tuple[int, int]:
    """Book the steps that are out, until one does not fit. Returns their number, and their work."""
    rng, back, work = scratch.rng, 0, 0
    for number in range(count):
        scratch.taken[number].turn = uniform(rng)
        fill_costs_to_go(model, resources, choice, scratch.taken[number].order, NONE)
    scratch.taken[0].turn *= uniform(rng) > _TARGET_FIRST
    spacing = log_uniform(rng, 0.1, 2.0) if uniform(rng) < _INTERLEAVED else 0.0
    by_chance = _ANY_OPTION if uniform(rng) < _ANY_OPTION else 0.0
    makes_way = uniform(rng) < _MAKES_WAY
    while back < out:
        best = NONE
        for number in range(count):
            is_earlier = best == NONE or scratch.taken[number].turn < scratch.taken[best].turn
            best = number if is_earlier and _is_ready(model, ledger, scratch.taken[number]) else best
        taken = scratch.taken[best]
        step, options = taken.next, model.steps[taken.next]
        only = options.first + randint(rng, options.end - options.first) if uniform(rng) < by_chance else NONE
        if best == NONE or not book_best(
            model, resources, ledger, pattern, choice, step, taken.not_before, only, NONE
        ):
            break
        delay = _setups_to_let_in(model, resources, ledger, scratch, count, step) if makes_way else 0
        if delay:
            start, option = ledger.slots[step].start + delay, int64(ledger.slots[step].option)
            cancel_slot(model, resources, ledger, step)
            if not book_best(model, resources, ledger, pattern, choice, step, start, option, NONE):
                break
        scratch.steps[out + back], back, work = step, back + 1, work + ledger.slots[step].work
        taken.next, taken.turn = step + 1, taken.turn + spacing * uniform(rng)
    return back, work


@internal
def _orders_energy(
    model: TimetableModel, ledger: Ledger, pattern: Pattern, scratch: Scratch, count: int, weights: Records
) -> float:
    energy = 0.0
    for number in range(count):
        energy += order_energy(model, ledger, pattern, scratch.taken[number].order, weights)
    return energy


@internal
def _reprice_queues(
    model: TimetableModel, ledger: Ledger, scratch: Scratch, out: int, weights: Records
) -> float:
    """Bring the energies of the queues that a move touches up to date, and return the change."""
    change = 0.0
    for number in range(2 * out if weights.reorder else 0):
        slot = scratch.saved[number] if number < out else ledger.slots[scratch.steps[number]]
        machine = model.options[slot.option].machine
        energy = queue_energy(model, ledger.bookings, machine, weights)
        change, scratch.queue_energies[machine] = change + energy - scratch.queue_energies[machine], energy
    return change


@kernel
def exchange_orders(
    model: TimetableModel,
    resources: Resources,
    ledger: Ledger,
    pattern: Pattern,
    choice: Choice,
    scratch: Scratch,
    targets: Ints,
    moves: int,
    all_weights: Records,
) -> None:
    """Try so many moves, most of them on the `targets`. It ends early where the spans might run out."""
    weights, rng = all_weights[0], scratch.rng
    for machine in range(len(model.machines)):
        scratch.queue_energies[machine] = queue_energy(model, ledger.bookings, machine, weights)
    for _ in range(moves):
        first_free_span = ledger.counts[FIRST_FREE_SPAN]
        if ledger.counts[IS_FULL] or 4 * first_free_span > 3 * len(ledger.spans):
            return
        is_aimed = len(targets) > 0 and uniform(rng) < _ON_A_TARGET
        order = targets[randint(rng, len(targets))] if is_aimed else randint(rng, len(model.orders))
        count, since = _choose_orders(model, ledger, scratch, order)
        if not 0 < count <= MOST_ORDERS:
            continue
        change = -_orders_energy(model, ledger, pattern, scratch, count, weights)
        since = -1 if uniform(rng) < _WHOLE_ORDERS else since
        out, old_work = _take_out(model, resources, ledger, scratch, count, since, weights.reach)
        varied = Choice(
            choice.costs,
            choice.to_go,
            choice.limits,
            choice.end_weight * log_uniform(rng, 0.05, 5.0),
            choice.urgency * log_uniform(rng, 0.1, 10.0),
            choice.pause_weight,
        )
        back, new_work = _put_back(model, resources, ledger, pattern, varied, scratch, count, out)
        if back == out:
            change += _orders_energy(model, ledger, pattern, scratch, count, weights) + new_work - old_work
            change += _reprice_queues(model, ledger, scratch, out, weights)
            if change < -weights.temperature * np.log(1 - uniform(rng)) - weights.least_gain:
                continue
        for number in range(back - 1, -1, -1):
            cancel_slot(model, resources, ledger, scratch.steps[out + number])
        for number in range(out - 1, -1, -1):
            step, tried = scratch.steps[number], ledger.slots[len(model.steps)]
            ledger.slots[len(model.steps)] = ledger.slots[step]
            book_slot(model, resources, ledger, step, scratch.saved[number])
            scratch.saved[number] = tried  # So that its machine's queue is priced again too.
        if back == out:
            _reprice_queues(model, ledger, scratch, out, weights)
        ledger.counts[FIRST_FREE_SPAN] = first_free_span
