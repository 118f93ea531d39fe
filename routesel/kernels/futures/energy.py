"""What a sample's times count for in the search, and how steeply that rises with each step's end."""

import numpy as np

from routesel.kernels.futures.lanes import LANES, Lanes, all_lanes, larger, load, smaller, store, total
from routesel.kernels.futures.sample import (
    Sample,
    arrivals,
    delivered,
    draw,
    last_real_step,
    leaving,
    time_sample,
)
from routesel.kernels.jit import hot, internal, kernel
from routesel.kernels.model import Assignment, Floats, Records
from routesel.kernels.rng import RngState
from routesel.kernels.timetable.model import NEVER, NONE, TimetableModel

# As `timetable.energy.WEIGHTS`, but times are in mean steps.
RISK_WEIGHTS = np.dtype(
    [
        ("lateness", "f8"),
        ("buffer_lateness", "f8"),
        ("excess", "f8"),
        ("late_order", "f8"),  # A whole order that is late.
        ("now", "f8"),
        ("ramp_rise", "f8"),  # Being late is phased in over this share of the time until an order is due,
        ("least_ramp", "f8"),  # or at least this time,
        ("most_ramp", "f8"),  # and at most this.
        ("ramp_lead", "f8"),  # The share of that time that lies before the due time.
        ("finish", "f8"),
        ("target", "f8"),
        ("end", "f8"),  # Any order's end.
        ("overrun", "f8"),
        ("softness", "f8"),
        ("caution", "f8"),  # How quickly the slope of a step after the segment rises with its delay.
        ("doubt", "f8"),  # A move counts as worse by so many standard errors of its sample.
        ("tolerance", "f8"),  # A smaller change of an end is not passed on.
    ]
)


@hot
def mean(lanes: Lanes) -> float:
    return total(lanes) / LANES


@hot
def _share(lanes: Lanes) -> Lanes:
    return smaller(larger(lanes, 0.0), 1.0)


@hot
def _after(ahead: Lanes, weights: Records) -> Lanes:
    """From 0 to 1, as a time goes from well before another to well after it."""
    return _share(ahead * (1 / weights.softness) + 0.5)


@hot
def _lateness(order: Records, sample: Sample, ends: Lanes, weights: Records) -> Lanes:
    """What an order's end counts for, but for being late at all."""
    late = ends - order.due * sample.per_tick
    energy = larger(late, 0.0) * (weights.lateness * order.priority) + ends * weights.end
    if order.buffer:
        energy += larger(late + order.buffer * sample.per_tick, 0.0) * (
            weights.buffer_lateness * order.priority
        )
    if order.limit < NEVER:
        energy += larger(ends - order.limit * sample.per_tick, 0.0) * (weights.excess * order.priority)
    return energy + larger(ends - weights.target, 0.0) * weights.finish if weights.finish else energy


@hot
def _ramp(order: Records, sample: Sample, weights: Records) -> tuple[float, float]:
    """When an order begins to count as late, and how much later it counts fully."""
    due = order.due * sample.per_tick
    width = min(max((due - weights.now) * weights.ramp_rise, weights.least_ramp), weights.most_ramp)
    return due - weights.ramp_lead * width, width


@hot
def _late_weight(order: Records, weights: Records) -> float:
    return float(weights.late_order * order.priority)


@hot
def _closing(model: TimetableModel, task: Records, sample: Sample) -> float:
    return float(model.machines[task.machine].closes * sample.per_tick)


@hot
def has_energy(model: TimetableModel, task: Records) -> bool:
    return bool(task.is_last or (task.pauses and model.machines[task.machine].closes < NEVER))


@hot
def own_energy(model: TimetableModel, task: Records, sample: Sample, ends: Lanes, weights: Records) -> Lanes:
    energy = all_lanes(0.0)
    if task.pauses and task.work and model.machines[task.machine].closes < NEVER:
        energy = all_lanes(weights.overrun * max(mean(ends) - _closing(model, task, sample), 0))
    if not task.is_last:
        return energy
    order, leaves = model.orders[task.order], leaving(model, task, sample, ends)
    begins, width = _ramp(order, sample, weights)
    is_late = _share((leaves - begins) * (1 / width))
    return energy + _lateness(order, sample, leaves, weights) + is_late * _late_weight(order, weights)


@hot
def delay_energy(sample: Sample, step: int, ends: Lanes, bend: float) -> Lanes:
    """An estimate of what other ends of a step would add to the energy, in it and in all steps behind it."""
    delay, slopes = ends - load(sample.ends, step), load(sample.slopes, step)
    return delay * (slopes + delay * (bend * mean(slopes)))


@hot
def _own_slopes(model: TimetableModel, task: Records, sample: Sample, ends: Lanes, weights: Records) -> Lanes:
    slopes = all_lanes(0.0)
    if task.pauses and task.work and mean(ends) > _closing(model, task, sample):
        slopes = all_lanes(weights.overrun)
    if not task.is_last:
        return slopes
    order, leaves, half = model.orders[task.order], leaving(model, task, sample, ends), weights.softness / 2
    rise = _lateness(order, sample, leaves + half, weights) - _lateness(order, sample, leaves - half, weights)
    begins, width = _ramp(order, sample, weights)
    on_ramp = _after(leaves - begins, weights) - _after(leaves - (begins + width), weights)
    return slopes + rise * (1 / weights.softness) + on_ramp * (_late_weight(order, weights) / width)


@hot
def _add_slopes(sample: Sample, step: int, slopes: Lanes) -> None:
    store(sample.slopes, step, load(sample.slopes, step) + slopes)


@hot
def lot_share(model: TimetableModel, tasks: Records, sample: Sample, step: int, weights: Records) -> Lanes:
    """How far a step's start is held up by its lot, rather than by its machine."""
    if not tasks[step].queued:
        return all_lanes(1.0)
    return _after(arrivals(model, tasks, sample, step) - load(sample.ends, tasks[step].before), weights)


@internal
def _pass_to_components(
    model: TimetableModel, tasks: Records, sample: Sample, step: int, weights: Records
) -> None:
    order, arrives = model.orders[tasks[step].order], arrivals(model, tasks, sample, step)
    slopes = load(sample.slopes, step) * lot_share(model, tasks, sample, step, weights)
    for link in range(order.needs_first, order.needs_end):
        last = last_real_step(model, tasks, model.links[link])
        if tasks[last].option != NONE:
            ahead = delivered(model, tasks, sample, last, step) - arrives + weights.softness / 2
            _add_slopes(sample, last, slopes * _after(ahead, weights))


@internal
def find_slopes(
    model: TimetableModel, tasks: Records, sample: Sample, steps: Assignment, weights: Records
) -> None:
    """Pass each order's slopes back along whatever held its steps up. `steps` reach to the sequence's end."""
    for step in steps:
        store(sample.slopes, step, _own_slopes(model, tasks[step], sample, load(sample.ends, step), weights))
    for place in range(len(steps) - 1, -1, -1):
        step = steps[place]
        task, slopes = tasks[step], load(sample.slopes, step)
        by_lot = slopes * lot_share(model, tasks, sample, step, weights)
        _add_slopes(sample, task.before, slopes - by_lot)
        if not task.is_first:
            _add_slopes(sample, step - 1, by_lot)
        elif len(model.links):
            _pass_to_components(model, tasks, sample, step, weights)


@kernel
def sample_energy(
    model: TimetableModel,
    tasks: Records,
    sample: Sample,
    sequence: Assignment,
    draws: int,
    rng: RngState,
    all_weights: Records,
) -> float:
    """The mean energy of a schedule's times. The same `rng` gives any schedule the same futures."""
    energy = 0.0
    for _ in range(draws):
        draw(sample, rng)
        time_sample(model, tasks, sample, sequence)
        for step in sequence:
            energy += mean(own_energy(model, tasks[step], sample, load(sample.ends, step), all_weights[0]))
    return energy / draws


@kernel
def mean_slopes(
    model: TimetableModel,
    tasks: Records,
    sample: Sample,
    sequence: Assignment,
    draws: int,
    rng: RngState,
    all_weights: Records,
    for_lots: Floats,
    for_machines: Floats,
) -> None:
    """Add up what a later end of each step would cost through its lot, and through its machine's queue."""
    weights = all_weights[0]
    for _ in range(draws):
        draw(sample, rng)
        time_sample(model, tasks, sample, sequence)
        find_slopes(model, tasks, sample, sequence, weights)
        for step in sequence:
            after, queue = tasks[step].after, 0.0
            if after != NONE:
                slopes = load(sample.slopes, after)
                queue = mean(slopes - slopes * lot_share(model, tasks, sample, after, weights))
            for_machines[step] += queue / draws
            for_lots[step] += max(mean(load(sample.slopes, step)) - queue, 0) / draws
