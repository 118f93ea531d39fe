"""What the annealing minimises: the energy of a step's own times, and an estimate for the steps behind it."""

import numpy as np

from routesel.kernels.jit import hot, kernel
from routesel.kernels.model import Assignment, Records
from routesel.kernels.timetable.durations import delivery_between
from routesel.kernels.timetable.model import NEVER, NONE, TimetableModel
from routesel.kernels.timetable.schedule import arrival_of
from routesel.kernels.timetable.timing import end_of_move, latest_departure, latest_end, latest_start, overrun

# Steps after the segment cannot answer a delay, and a latest end sees only the first order that it harms.
_CAUTION = 10.0
_LATE_ORDER_RAMP = 5  # Estimates spread what a late order counts for over so many times the softness.

# What a tick of each kind counts for in the search's energy: the inverse of its temperature.
WEIGHTS = np.dtype(
    [
        ("lateness", "f8"),
        ("excess", "f8"),  # A tick by which an order ends after its `limit`.
        ("late_order", "f8"),  # No tick, but a whole order that is late.
        ("finish", "f8"),  # A tick by which an order ends after `target`.
        ("cost", "f8"),
        ("shift", "f8"),  # A tick between a step's end and its planned end, or else the start of time.
        ("overrun", "f8"),
        ("reorder", "f8"),  # No tick, but a whole `reorder_share`,
        ("changed_list", "f8"),  # and a machine whose next lots have changed.
        ("target", "i8"),
        ("softness", "f8"),  # Two times that lie within so many ticks count as joint causes of a delay.
        ("buffer_lateness", "f8"),  # A tick by which an order ends within its `buffer`, or later.
        ("skip", "f8"),  # The chance that a step that delays no order is passed over.
        ("reroute", "f8"),  # The chance that such a step's move to another machine changes its whole route.
        ("go_back", "f8"),  # The chance that a step that has left its planned place tries to return.
    ]
)
LATEST_END = np.dtype(
    [
        ("on_time", "i8"),  # The latest end with which every order behind the step is on time.
        ("no_worse", "i8"),  # The latest end with which none of them gets later than it is.
        ("on_time_slope", "f8"),  # The energy of each tick past the former,
        ("no_worse_slope", "f8"),  # and what each tick past the latter adds to that.
    ]
)


@hot
def end_energy(order: Records, end: int, weights: Records) -> float:
    """What an order's end counts for."""
    energy = weights.lateness * max(end - order.due, 0) + weights.late_order * (end > order.due)
    energy += weights.buffer_lateness * max(end - order.due + order.buffer, 0)
    energy += weights.excess * max(end - order.limit, 0)
    return float(order.priority * energy + weights.finish * max(end - weights.target, 0))


@hot
def own_energy(model: TimetableModel, task: Records, weights: Records) -> float:
    """What a task's times count for."""
    energy = weights.shift * abs(task.end - task.planned_end)
    if task.is_last:
        energy += end_energy(model.orders[task.order], task.leaves, weights)
    return energy + weights.overrun * overrun(model, task, task.end)


@hot
def delay_energy(latest: Records, end: int) -> float:
    """An estimate of what a step's end counts for, in it and in all steps behind it."""
    lateness, harm = max(end - latest.on_time, 0), max(end - latest.no_worse, 0)
    return latest.on_time_slope * lateness + _CAUTION * latest.no_worse_slope * harm


@hot
def _share(ahead: int, softness: float) -> float:
    """How far a time is the cause of a delay, if it lies so far after the other possible cause."""
    return min(max(0.5 + ahead / softness, 0.0), 1.0)


@hot
def _limit(latest: Records, on_time: int, no_worse: int, slope: float) -> None:
    latest.on_time = min(latest.on_time, on_time)
    if no_worse < latest.no_worse:
        latest.no_worse, latest.no_worse_slope = no_worse, slope


@hot
def _deadline(latest: Records, task: Records, end: int, slope: float, softness: float) -> None:
    """Add a soft limit on the end of an order's last step."""
    _limit(latest, end, max(end, task.end), slope)
    latest.on_time_slope += slope * _share(task.end - end, softness)


@hot
def _inherit_from_queue(
    model: TimetableModel, tasks: Records, latest_ends: Records, step: int, softness: float
) -> None:
    """Pass back to a step the latest end of the next one on its machine."""
    follower = tasks[step].after
    task, behind, latest = tasks[follower], latest_ends[follower], latest_ends[step]
    on_time, no_worse = latest_start(model, task, behind.on_time), latest_start(model, task, behind.no_worse)
    _limit(latest, on_time, no_worse, behind.no_worse_slope)
    if behind.on_time_slope:
        ahead = tasks[step].end - arrival_of(model, tasks, follower)
        latest.on_time_slope += behind.on_time_slope * _share(ahead, softness)


@hot
def _end_for(model: TimetableModel, own: Records, follower: Records, move: int, ends_by: int) -> int:
    """When a task must end, for the one that its lot goes to to end by a time."""
    arrives_by = latest_start(model, follower, ends_by)
    return latest_end(model, own, latest_departure(model, own.option, follower.option, arrives_by, move))


@hot
def _inherit_from_route(
    model: TimetableModel, tasks: Records, latest_ends: Records, step: int, follower: int, softness: float
) -> None:
    """Pass back to a step the latest end of one that its lot goes to."""
    own, task, behind, latest = tasks[step], tasks[follower], latest_ends[follower], latest_ends[step]
    move = delivery_between(model, own.option, task.option) if task.is_first else task.move
    on_time = _end_for(model, own, task, move, behind.on_time)
    _limit(latest, on_time, _end_for(model, own, task, move, behind.no_worse), behind.no_worse_slope)
    if behind.on_time_slope:
        arrives = end_of_move(model, own.option, task.option, own.leaves, move)
        ahead = arrives - max(tasks[task.before].end, task.release)
        latest.on_time_slope += behind.on_time_slope * _share(ahead, softness)


@hot
def _add_due_times(model: TimetableModel, task: Records, latest: Records, weights: Records) -> None:
    order, softness = model.orders[task.order], weights.softness
    slope = weights.lateness
    if weights.late_order and task.leaves < order.due + _LATE_ORDER_RAMP * softness:
        slope += weights.late_order / (_LATE_ORDER_RAMP * softness)
    if weights.excess:
        _deadline(
            latest, task, latest_end(model, task, order.limit), weights.excess * order.priority, softness
        )
    _deadline(latest, task, latest_end(model, task, order.due), slope * order.priority, softness)
    _deadline(latest, task, latest_end(model, task, weights.target), weights.finish, softness)
    if order.buffer:
        aim = latest_end(model, task, order.due - order.buffer)
        latest.on_time = min(latest.on_time, aim)
        latest.on_time_slope += weights.buffer_lateness * order.priority * _share(task.end - aim, softness)


@kernel
def find_latest_ends(
    model: TimetableModel, tasks: Records, steps: Assignment, latest_ends: Records, all_weights: Records
) -> None:
    """Work out the latest ends of a stretch of the sequence, from those of the steps after it."""
    weights = all_weights[0]
    for place in range(len(steps) - 1, -1, -1):
        step = steps[place]
        task, latest = tasks[step], latest_ends[step]
        latest.on_time, latest.no_worse, latest.on_time_slope, latest.no_worse_slope = NEVER, NEVER, 0.0, 0.0
        if task.pauses:
            _limit(latest, NEVER, max(model.machines[task.machine].closes, task.end), weights.overrun)
        if task.after != NONE:
            _inherit_from_queue(model, tasks, latest_ends, step, weights.softness)
        if task.is_last:
            _add_due_times(model, task, latest, weights)
        else:
            _inherit_from_route(model, tasks, latest_ends, step, step + 1, weights.softness)
        if task.is_last or task.delivers:
            order = model.orders[task.order]
            for link in range(order.feeds_first, order.feeds_end):
                follower = model.orders[model.links[link]].first
                if tasks[follower].option != NONE:
                    _inherit_from_route(model, tasks, latest_ends, step, follower, weights.softness)
