"""Other routes for single orders, through the free time of machines, people and tools."""

from routesel.kernels.jit import hot, kernel
from routesel.kernels.model import Ints, Records
from routesel.kernels.resources.insertion import Choice, book_best, cancel_order, fill_costs_to_go
from routesel.kernels.resources.ledger import FIRST_FREE_SPAN, Ledger, book_slot
from routesel.kernels.resources.model import Pattern, Resources
from routesel.kernels.timetable.bookings import booked_departure
from routesel.kernels.timetable.durations import move_between
from routesel.kernels.timetable.fallbacks import Fallbacks, is_known
from routesel.kernels.timetable.model import NONE, TimetableModel


@hot
def _record(model: TimetableModel, ledger: Ledger, fallbacks: Fallbacks, fallback: Records) -> None:
    """Copy the booked route, and add up its steps that are not frozen."""
    first, route = model.orders[fallback.order].first, ledger.bookings.assignment
    fallback.ticks = 0
    for step in range(first, model.orders[fallback.order].end):
        fallbacks.route[step] = fallbacks.options[fallback.first + step - first] = route[step]
        fallback.end = booked_departure(model, ledger.bookings, step)
        if not model.steps[step].frozen:
            fallback.ticks += ledger.slots[step].work + model.options[route[step]].transfer
            fallback.ticks += move_between(model, route[step - 1], route[step]) if step > first else 0


@kernel
def find_detours(
    model: TimetableModel,
    resources: Resources,
    ledger: Ledger,
    pattern: Pattern,
    choice: Choice,
    orders: Ints,
    fallbacks: Fallbacks,
    saved: Records,
) -> int:
    """As `find_other_routes`. An order keeps the steps before the machine, if it can go on from them."""
    count, used, route = 0, 0, ledger.bookings.assignment
    for order in orders:
        first, stop = model.orders[order].first, model.orders[order].end
        free, first_free_span = first, ledger.counts[FIRST_FREE_SPAN]
        while free < stop and model.steps[free].frozen:
            free += 1
        cancel_order(model, resources, ledger, order, free)
        for step in range(free, stop):
            saved[step - first] = ledger.slots[step]
        for step in range(free, stop):
            machine = model.options[saved[step - first].option].machine
            is_new = machine != len(model.machines) - 1  # That one stands for no machine.
            for earlier in range(free, step):
                is_new &= model.options[route[earlier]].machine != machine
            since = step
            while is_new:
                fill_costs_to_go(model, resources, choice, order, machine)
                onward = since
                while onward < stop and book_best(
                    model, resources, ledger, pattern, choice, onward, 0, NONE, machine
                ):
                    onward += 1
                if onward == stop:
                    fallback = fallbacks.found[count]
                    fallback.order, fallback.first = order, used
                    _record(model, ledger, fallbacks, fallback)
                    if not is_known(model, fallbacks, count, order):
                        count, used = count + 1, used + stop - first
                is_new = onward < stop and since > free
                since = free if is_new else since
                cancel_order(model, resources, ledger, order, since)
                ledger.counts[FIRST_FREE_SPAN] = first_free_span
            for again in range(since, step + 1):
                book_slot(model, resources, ledger, again, saved[again - first])
    return count
