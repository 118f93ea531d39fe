"""When each order could end if it had the shop to itself."""

from routesel.kernels.jit import internal, kernel
from routesel.kernels.model import Ints
from routesel.kernels.timetable.durations import delivery_between, load_of, move_between
from routesel.kernels.timetable.model import NEVER, TimetableModel
from routesel.kernels.timetable.timing import Mode, arrival, departure, earliest_end, overrun, quickest_mode


@internal
def earliest_components(model: TimetableModel, order: int, mode: Mode, leaves: Ints, ends: Ints) -> int:
    time = mode.release
    for link in range(model.orders[order].needs_first, model.orders[order].needs_end):
        component, soonest = model.orders[model.links[link]], NEVER
        for origin in range(model.steps[component.first].first, model.steps[component.end - 1].end):
            if model.options[origin].delivery_trips and leaves[origin] < NEVER:
                move = delivery_between(model, origin, mode.option)
                soonest = min(soonest, arrival(model, mode, origin, leaves[origin], move))
        time = max(time, ends[model.links[link]], soonest if soonest < NEVER else 0)
    return time


@internal
def _arrival_from_step(model: TimetableModel, step: int, mode: Mode, leaves: Ints) -> int:
    time = NEVER
    for origin in range(model.steps[step].first, model.steps[step].end):
        move = move_between(model, origin, mode.option)
        if move < NEVER and leaves[origin] < NEVER:
            time = min(time, arrival(model, mode, origin, leaves[origin], move))
    return time


@kernel
def earliest_ends(model: TimetableModel, orders: Ints, leaves: Ints, ends: Ints) -> None:
    """Fill in a proven limit on each order's end, or NEVER where it has no route.

    Every setup is the shortest that it can be. `orders` lists each order after those that it needs, and
    `leaves` gets the earliest time at which the lot can move on from each option.
    """
    for number in orders:
        order = model.orders[number]
        for step in range(order.first, order.end):
            ends[number] = NEVER
            for option in range(model.steps[step].first, model.steps[step].end):
                chosen, mode = model.options[option], quickest_mode(model, step, option)
                if step == order.first:
                    arrives = earliest_components(model, number, mode, leaves, ends)
                else:
                    arrives = _arrival_from_step(model, step - 1, mode, leaves)
                leaves[option] = NEVER
                if arrives < NEVER and load_of(chosen, mode.work) <= model.machines[mode.machine].capacity:
                    end = earliest_end(model, mode, arrives, 0)
                    if not overrun(model, mode, end):
                        leaves[option] = departure(model, mode, end)
                ends[number] = min(ends[number], leaves[option])
