"""Timing steps whose options and order of work are given."""

from routesel.kernels.jit import hot, kernel
from routesel.kernels.model import Assignment, Flags, Records
from routesel.kernels.resources.ledger import IS_FULL, Ledger, book_slot, keep_spans, take
from routesel.kernels.resources.lots import lot_for
from routesel.kernels.resources.model import Pattern, Resources
from routesel.kernels.resources.timing import Terms, time_slot
from routesel.kernels.timetable.bookings import Bookings, booked_departure, family_before
from routesel.kernels.timetable.durations import setup_after
from routesel.kernels.timetable.model import NEVER, NONE, TimetableModel
from routesel.kernels.timetable.timing import Mode, earliest_end, mode_of


@hot
def mode_at(
    model: TimetableModel, bookings: Bookings, step: int, option: int, place: int
) -> tuple[Mode, int]:
    """An option's mode at a place of its machine's queue, and when the machine is free there."""
    chosen = model.options[option]
    setup = setup_after(model.changeovers, chosen, family_before(model, bookings, chosen.machine, place))
    free = bookings.entries[place - 1].end if place > bookings.queues[chosen.machine].first else 0
    return mode_of(model, step, option, chosen.process + setup), free


@kernel
def follow(
    model: TimetableModel,
    resources: Resources,
    ledger: Ledger,
    pattern: Pattern,
    assignment: Assignment,
    sequence: Assignment,
    has_failed: Flags,
) -> None:
    """Book each step last in its queue. One that has its option in the pattern keeps its times, if it can.

    An order with a step that fits nowhere is marked, and its other steps are left out from there on.
    """
    slot = ledger.slots[len(model.steps)]
    for step in sequence:
        order, option = model.steps[step].order, assignment[step]
        if has_failed[order] or resources.needs[option].is_barred:
            has_failed[order] = True
            continue
        slot.place = ledger.bookings.queues[model.options[option].machine].end
        mode, free = mode_at(model, ledger.bookings, step, option, slot.place)
        lot = lot_for(model, resources, ledger, step, mode)
        terms = Terms(step, free, NEVER - 1, pattern.assignment[step] == option)
        time_slot(model, resources, ledger, pattern, mode, lot, terms, slot)
        if slot.end == NEVER:
            has_failed[order] = True
        else:
            book_slot(model, resources, ledger, step, slot)


@hot
def _place_of(bookings: Bookings, machine: int, step: int) -> int:
    place, high = bookings.queues[machine].first, bookings.queues[machine].end
    while place < high:
        middle = (place + high) >> 1
        if bookings.entries[middle].end < bookings.ends[step]:
            place = middle + 1
        else:
            high = middle
    while bookings.entries[place].step != step:
        place += 1
    return place


@kernel
def pull_forward(
    model: TimetableModel,
    resources: Resources,
    ledger: Ledger,
    pattern: Pattern,
    sequence: Assignment,
    since: int,
) -> int:
    """Let each booked step end earlier where it can, with no other changed and every queue kept.

    Only steps that end after `since` are tried. Returns the earliest time that has become free, or NEVER.
    """
    bookings, trial, first_freed = ledger.bookings, ledger.slots[len(model.steps)], NEVER
    for step in sequence:
        slot = ledger.slots[step]
        if slot.end <= since or ledger.counts[IS_FULL]:
            continue
        machine = model.options[slot.option].machine
        is_queued = model.machines[machine].queued
        trial.place = _place_of(bookings, machine, step) if is_queued else bookings.queues[machine].first
        mode, free = mode_at(model, bookings, step, slot.option, trial.place)
        lot = lot_for(model, resources, ledger, step, mode)
        slot.arrives = lot.arrives
        if earliest_end(model, mode, lot.arrives, free) >= slot.end:
            slot.cause = NONE
            continue
        take(resources, ledger, slot, -1)
        lot = lot_for(model, resources, ledger, step, mode)  # With its own material back in stock.
        time_slot(model, resources, ledger, pattern, mode, lot, Terms(step, free, slot.end, False), trial)
        slot.cause, slot.item = trial.cause, trial.item
        if trial.end < slot.end:
            first_freed = min(first_freed, slot.start, trial.end)
            ledger.slots[step] = trial
            keep_spans(ledger, slot)
            bookings.starts[step], bookings.ends[step] = slot.start, slot.end
            if is_queued:
                bookings.entries[slot.place].start, bookings.entries[slot.place].end = slot.start, slot.end
        take(resources, ledger, slot, 1)
    return first_freed


@kernel
def copy_times(model: TimetableModel, bookings: Bookings, tasks: Records) -> None:
    """Give a schedule's tasks the times that are booked."""
    for step in range(len(model.steps)):
        if bookings.assignment[step] != NONE:
            tasks[step].end, tasks[step].leaves = bookings.ends[step], booked_departure(model, bookings, step)
