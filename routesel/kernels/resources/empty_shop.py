"""When each order could end if it had the shop, its people, its tools and its material to itself."""

import numpy as np

from routesel.kernels.jit import internal, kernel
from routesel.kernels.model import Ints, Records
from routesel.kernels.resources.ledger import FIRST_FREE_SPAN, Ledger
from routesel.kernels.resources.lots import Lot, is_sent_ahead, sent_pieces, supplied_at
from routesel.kernels.resources.model import Pattern, Resources
from routesel.kernels.resources.timing import Terms, time_slot
from routesel.kernels.timetable.durations import load_of, move_between
from routesel.kernels.timetable.empty_shop import earliest_components
from routesel.kernels.timetable.model import NEVER, NONE, TimetableModel
from routesel.kernels.timetable.timing import Mode, arrival, departure, quickest_mode

# An option in an empty shop. `cause` and `item` are as in a slot.
ALONE = np.dtype([("arrives", "i8"), ("run_from", "i8"), ("cause", "i4"), ("item", "i4")])


@internal
def _time_alone(
    model: TimetableModel,
    resources: Resources,
    ledger: Ledger,
    pattern: Pattern,
    step: int,
    option: int,
    alone: Records,
) -> None:
    supplied, material = supplied_at(resources, ledger, option)
    lot, mode = Lot(alone.arrives, alone.run_from, supplied, material), quickest_mode(model, step, option)
    ledger.counts[FIRST_FREE_SPAN] = 0
    time_slot(
        model, resources, ledger, pattern, mode, lot, Terms(step, 0, NEVER - 1, False), ledger.slots[step]
    )


@internal
def _earliest_lot(
    model: TimetableModel,
    resources: Resources,
    ledger: Ledger,
    pattern: Pattern,
    step: int,
    mode: Mode,
    leaves: Ints,
    alone: Records,
) -> tuple[int, int]:
    arrives, run_from = NEVER, NEVER
    for origin in range(model.steps[step - 1].first, model.steps[step - 1].end):
        move = move_between(model, origin, mode.option)
        if move == NEVER or leaves[origin] == NEVER:
            continue
        if is_sent_ahead(resources, origin, mode.option):
            _time_alone(model, resources, ledger, pattern, step - 1, origin, alone[origin])
            times = sent_pieces(model, resources, ledger, step, mode)
        else:
            times = arrival(model, mode, origin, leaves[origin], move), 0
        arrives, run_from = min(arrives, times[0]), min(run_from, times[1])
    return arrives, run_from


@kernel
def earliest_ends_alone(
    model: TimetableModel,
    resources: Resources,
    ledger: Ledger,
    pattern: Pattern,
    orders: Ints,
    alone: Records,
    leaves: Ints,
    ends: Ints,
) -> None:
    """As `earliest_ends`, on a ledger that is clear. It also fills in each option's row of `alone`."""
    for number in orders:
        order = model.orders[number]
        for step in range(order.first, order.end):
            ends[number] = NEVER
            for option in range(model.steps[step].first, model.steps[step].end):
                own, mode, slot = alone[option], quickest_mode(model, step, option), ledger.slots[step]
                own.run_from, own.cause, leaves[option] = 0, NONE, NEVER
                if step == order.first:
                    own.arrives = earliest_components(model, number, mode, leaves, ends)
                else:
                    own.arrives, own.run_from = _earliest_lot(
                        model, resources, ledger, pattern, step, mode, leaves, alone
                    )
                load = load_of(model.options[option], mode.work)
                if own.arrives < NEVER and load <= model.machines[mode.machine].capacity:
                    _time_alone(model, resources, ledger, pattern, step, option, own)
                    own.cause, own.item = slot.cause, slot.item
                    leaves[option] = NEVER if slot.end == NEVER else departure(model, mode, slot.end)
                ends[number] = min(ends[number], leaves[option])
