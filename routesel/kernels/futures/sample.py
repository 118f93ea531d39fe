"""A schedule's times in a sample of futures, one in each lane.

These follow `timetable.timing`, but for a move, which here never pauses. They are single floats, and count in
mean steps rather than ticks. They only guide the search: what a plan states comes from `play`.
"""

from typing import NamedTuple

from routesel.kernels.futures.lanes import (
    LANES,
    Lanes,
    Table,
    all_lanes,
    larger,
    largest,
    load,
    positive,
    smallest,
    store,
)
from routesel.kernels.jit import hot, internal
from routesel.kernels.model import Assignment, Records
from routesel.kernels.rng import RngState, randint
from routesel.kernels.timetable.durations import delivery_between, is_skip
from routesel.kernels.timetable.model import NEVER, NONE, Singles, TimetableModel
from routesel.kernels.timetable.timing import departure, working_stretch

POOL_ROWS = 512


class Sample(NamedTuple):
    """One thread's memory. Each spread has a *pool* of rows in `factors`. A draw picks each step's row."""

    factors: Table
    pools: Assignment  # For each option, the first row of its pool.
    means: Singles  # For each option, its mean process time.
    per_tick: float
    rows: Assignment  # For each step.
    ends: Table  # For each task.
    slopes: Table  # For each step, what a later end would add to the energy.
    energies: Table  # For each step.
    log: Table  # Two rows beside each of `Segment.old_times`: the step's ends and energies.
    change: Table  # One row: what the move in hand has added to the energy so far.
    spare: Table


@hot
def draw(sample: Sample, rng: RngState) -> None:
    for step in range(len(sample.rows)):
        sample.rows[step] = randint(rng, POOL_ROWS)


@internal
def _wait_on_wall_clock(model: TimetableModel, task: Records, sample: Sample) -> None:
    for lane in range(LANES):
        end = int(sample.spare[0, lane] / sample.per_tick)
        sample.spare[0, lane] = max(departure(model, task, end) * sample.per_tick, sample.spare[0, lane])


@hot
def leaving(model: TimetableModel, task: Records, sample: Sample, ends: Lanes) -> Lanes:
    """When the lot can move on, if its work ends so."""
    if not task.wait:
        return ends
    if len(model.plant) == 0:
        return ends + task.wait * sample.per_tick
    store(sample.spare, 0, ends)
    _wait_on_wall_clock(model, task, sample)
    return load(sample.spare, 0)


@hot
def last_real_step(model: TimetableModel, tasks: Records, order: int) -> int:
    last = model.orders[order].end - 1
    while tasks[last].option != NONE and is_skip(model, tasks[last].option) and not tasks[last].is_first:
        last -= 1
    return int(last)


@hot
def delivered(model: TimetableModel, tasks: Records, sample: Sample, last: int, step: int) -> Lanes:
    """When a component whose last step is given is at its assembly's first."""
    move = delivery_between(model, tasks[last].option, tasks[step].option)
    return leaving(model, tasks[last], sample, load(sample.ends, last)) + move * sample.per_tick


@internal
def _await_components(model: TimetableModel, tasks: Records, sample: Sample, step: int) -> None:
    order, times = model.orders[tasks[step].order], all_lanes(0.0)
    for link in range(order.needs_first, order.needs_end):
        last = last_real_step(model, tasks, model.links[link])
        if tasks[last].option != NONE:
            times = larger(times, delivered(model, tasks, sample, last, step))
    store(sample.spare, 1, times)


@hot
def arrivals(model: TimetableModel, tasks: Records, sample: Sample, step: int) -> Lanes:
    task = tasks[step]
    release = task.release * sample.per_tick
    if not task.is_first:
        left = leaving(model, tasks[step - 1], sample, load(sample.ends, step - 1))
        return larger(left + task.move * sample.per_tick, release)
    if len(model.links) == 0:
        return all_lanes(release)
    _await_components(model, tasks, sample, step)
    return larger(load(sample.spare, 1), release)


@internal
def _add_pauses(model: TimetableModel, task: Records, sample: Sample) -> None:
    """The spare rows hold starts, and ends with no pause. Each pause that a lane meets adds to its end."""
    starts, ends = load(sample.spare, 0), load(sample.spare, 1)
    stops = int(smallest(starts) / sample.per_tick)
    while stops < NEVER and stops * sample.per_tick < largest(ends):
        resumes, stops_next = working_stretch(model, task, stops)
        begin, end = stops * sample.per_tick, resumes * sample.per_tick
        ends = ends + positive(ends - begin, larger(all_lanes(end) - larger(starts, begin), 0.0))
        stops = stops_next
    store(sample.spare, 1, ends)


@hot
def ends_of(model: TimetableModel, tasks: Records, sample: Sample, step: int) -> Lanes:
    """When a step ends, given the ends of those that it waits for."""
    task = tasks[step]
    starts = larger(arrivals(model, tasks, sample, step), load(sample.ends, task.before))
    factors = load(sample.factors, sample.pools[task.option] + sample.rows[step])
    setup = (task.work - model.options[task.option].process) * sample.per_tick
    ends = starts + (factors * sample.means[task.option] + setup)
    if not (task.pauses and task.work):
        return ends
    store(sample.spare, 0, starts)
    store(sample.spare, 1, ends)
    _add_pauses(model, task, sample)
    return load(sample.spare, 1)


@internal
def time_sample(model: TimetableModel, tasks: Records, sample: Sample, steps: Assignment) -> None:
    for step in steps:
        store(sample.ends, step, ends_of(model, tasks, sample, step))
