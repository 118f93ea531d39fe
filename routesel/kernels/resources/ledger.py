"""What is booked of the machines, people, tools and materials."""

from typing import NamedTuple

import numpy as np

from routesel.kernels.jit import hot, internal, kernel
from routesel.kernels.model import Ints, Records
from routesel.kernels.resources.levels import LEVEL, LOAD, add_load, clear_load
from routesel.kernels.resources.model import RUN, SPAN, WHOLE, Resources
from routesel.kernels.timetable.bookings import Bookings, book, unbook
from routesel.kernels.timetable.model import NONE, TimetableModel

# One way to do a step, which may be booked.
SLOT = np.dtype(
    [
        ("option", "i4"),
        ("place", "i4"),  # In its machine's queue.
        ("cause", "i4"),  # What held its start up longest, or NONE,
        ("item", "i4"),  # and which skill, tool or material that was.
        ("delay", "i8"),  # For so many ticks.
        ("arrives", "i8"),
        ("holds_from", "i8"),  # Since when it has its tools.
        ("start", "i8"),
        ("end", "i8"),
        ("work", "i8"),  # What it adds to its machine's work, with the change in the next one's setup.
        ("first", "i8"),  # Its spans are first, ..., stop - 1.
        ("stop", "i8"),
    ]
)
# Places in `Ledger.counts`. The spans from the first free one on are for trials.
FIRST_FREE_SPAN, IS_FULL = range(2)


class Ledger(NamedTuple):
    """`slots` has a row for each step, and then two for trials. `spare` is what is left of each supply.

    A kernel that runs out of `levels` or `spans` sets IS_FULL. Its results then mean nothing.
    """

    bookings: Bookings
    slots: Records
    spans: Records
    loads: Records
    levels: Records
    spare: Ints
    counts: Ints


def new_ledger(resources: Resources, bookings: Bookings, room: int) -> Ledger:
    """With `room` for about so many spans of each step."""
    steps, loads = len(bookings.assignment), np.zeros(len(resources.limits), LOAD)
    each = room * (16 + 2 * steps // max(len(loads), 1))
    loads["first"] = each * np.arange(len(loads))
    loads["stop"] = loads["first"] + each
    loads["near_shift"][: len(resources.people)] = resources.people["first"]
    return Ledger(
        bookings,
        np.zeros(steps + 2, SLOT),
        np.zeros(room * (2 * steps + 256), SPAN),
        loads,
        np.zeros(each * len(loads), LEVEL),
        np.zeros(len(resources.supplies), np.int64),
        np.zeros(2, np.int64),
    )


@kernel
def clear(resources: Resources, ledger: Ledger) -> None:
    for queue in ledger.bookings.queues:
        queue.end, queue.open, queue.load = queue.first, queue.first, 0
    for step in range(len(ledger.bookings.assignment)):
        ledger.bookings.assignment[step] = NONE
    for load in ledger.loads:
        clear_load(ledger.levels, load)
    for supply in range(len(ledger.spare)):
        ledger.spare[supply] = resources.supplies[supply].total
    ledger.counts[FIRST_FREE_SPAN] = ledger.counts[IS_FULL] = 0


@internal
def take(resources: Resources, ledger: Ledger, slot: Records, sign: int) -> None:
    """Take a slot's people, tools and material, or with a sign of -1 give them back."""
    need, fits = resources.needs[slot.option], True
    for number in range(slot.first, slot.stop):
        span = ledger.spans[number]
        if span.person != NONE:
            share = need.attention if span.phase == RUN else WHOLE
            fits &= add_load(ledger.levels, ledger.loads[span.person], span.start, span.end, sign * share)
    for number in range(need.tools_first, need.tools_end):
        use = resources.uses[number]
        fits &= add_load(ledger.levels, ledger.loads[use.item], slot.holds_from, slot.end, sign * use.amount)
    for number in range(need.materials_first, need.materials_end):
        use = resources.uses[number]
        for supply in range(
            resources.materials[use.item].end - 1, resources.materials[use.item].first - 1, -1
        ):
            ledger.spare[supply] -= sign * use.amount
            if resources.supplies[supply].time <= slot.start:
                break
    ledger.counts[IS_FULL] |= not fits


@hot
def keep_spans(ledger: Ledger, slot: Records) -> None:
    ledger.counts[FIRST_FREE_SPAN] = max(ledger.counts[FIRST_FREE_SPAN], slot.stop)


@internal
def book_slot(model: TimetableModel, resources: Resources, ledger: Ledger, step: int, slot: Records) -> None:
    book(model, ledger.bookings, step, slot.option, slot.place, slot.start, slot.end)
    ledger.slots[step] = slot
    keep_spans(ledger, slot)
    take(resources, ledger, slot, 1)
    if model.steps[step].frozen:
        queue = ledger.bookings.queues[model.options[slot.option].machine]
        queue.open = queue.end


@internal
def cancel_slot(model: TimetableModel, resources: Resources, ledger: Ledger, step: int) -> None:
    """Cancel a step that is not frozen. Its slot stays as it was, and can be booked again."""
    ledger.slots[step].place = unbook(model, ledger.bookings, step)
    take(resources, ledger, ledger.slots[step], -1)
