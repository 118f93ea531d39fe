"""Simulated annealing in a segment, with the moves of `timetable` and the times of a sample of futures."""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from routesel.kernels.futures.energy import delay_energy, find_slopes, has_energy, mean, own_energy
from routesel.kernels.futures.lanes import LANES, Lanes, all_lanes, larger, load, store
from routesel.kernels.futures.sample import Sample, draw, ends_of, time_sample
from routesel.kernels.jit import hot, internal, kernel
from routesel.kernels.model import Assignment, Records
from routesel.kernels.rng import randint, uniform
from routesel.kernels.timetable.annealing import propose
from routesel.kernels.timetable.edits import (
    POSITIONS,
    SAVED_TASKS,
    SAVED_TIMES,
    make_edits,
    undo,
)
from routesel.kernels.timetable.model import NONE, TimetableModel
from routesel.kernels.timetable.schedule import Schedule
from routesel.kernels.timetable.segment import (
    AFTER_SEGMENT,
    POSITIONS_PER_STEP,
    Segment,
    fill_positions,
    merge_sort,
    read_positions,
)

_ONE = np.uint64(1)
_CHECK_RISE = 3  # A move is estimated again each time that so many times more steps have been timed.


@hot
def _save(segment: Segment, sample: Sample, step: int) -> None:
    count = segment.counts[SAVED_TIMES]
    segment.old_times[count].step, segment.counts[SAVED_TIMES] = step, count + 1
    store(sample.log, 2 * count, load(sample.ends, step))
    store(sample.log, 2 * count + 1, load(sample.energies, step))


@hot
def _undo(schedule: Schedule, segment: Segment, sample: Sample) -> None:
    for number in range(segment.counts[SAVED_TIMES] - 1, -1, -1):
        store(sample.ends, segment.old_times[number].step, load(sample.log, 2 * number))
        store(sample.energies, segment.old_times[number].step, load(sample.log, 2 * number + 1))
    segment.counts[SAVED_TIMES] = 0
    undo(schedule, segment)


@hot
def _set_energy(sample: Sample, step: int, energy: Lanes) -> None:
    store(sample.change, 0, load(sample.change, 0) + (energy - load(sample.energies, step)))
    store(sample.energies, step, energy)


@internal
def _reprice(
    model: TimetableModel, tasks: Records, segment: Segment, sample: Sample, step: int, risk: Records
) -> None:
    """Estimate the energy of a step after the segment. Its ends stay as the draw found them."""
    _save(segment, sample, step)
    _set_energy(sample, step, delay_energy(sample, step, ends_of(model, tasks, sample, step), risk.caution))


@hot
def _mark(
    model: TimetableModel, tasks: Records, segment: Segment, sample: Sample, step: int, risk: Records
) -> int:
    """Have a step timed again. Returns how many more steps are stale."""
    position = tasks[step].position
    if position == AFTER_SEGMENT:
        _reprice(model, tasks, segment, sample, step, risk)
        return 0
    word, bit = segment.stale[position >> 6], _ONE << np.uint64(position & 63)
    segment.stale[position >> 6] = word | bit
    return int(word & bit == 0)


@internal
def _mark_assemblies(
    model: TimetableModel, tasks: Records, segment: Segment, sample: Sample, step: int, risk: Records
) -> int:
    order, stale = model.orders[tasks[step].order], 0
    for link in range(order.feeds_first, order.feeds_end):
        first = model.orders[model.links[link]].first
        if tasks[first].option != NONE:
            stale += _mark(model, tasks, segment, sample, first, risk)
    return stale


@internal
def _mark_edited(
    model: TimetableModel, tasks: Records, segment: Segment, sample: Sample, risk: Records
) -> tuple[int, int, int]:
    """As `_mark` for all that a move has touched. Also the lowest position of those, and the highest."""
    stale, lowest, highest = 0, AFTER_SEGMENT, 0
    for number in range(segment.counts[SAVED_TASKS]):
        step, old = segment.old_steps[number], segment.old_tasks[number]
        task = tasks[step]
        is_other = task.option != old.option
        if is_other or task.position != old.position:
            highest = max(highest, old.position, task.position)
        if is_other or task.before != old.before or task.move != old.move or task.work != old.work:
            stale += _mark(model, tasks, segment, sample, step, risk)
            lowest = min(lowest, task.position)
        if is_other and task.delivers:
            stale += _mark_assemblies(model, tasks, segment, sample, step, risk)
    return stale, lowest, highest


@hot
def _with_doubt(change: Lanes, risk: Records) -> float:
    """The mean change, and some of its standard error: of many moves, some look good by luck."""
    middle = mean(change)
    return float(middle + risk.doubt * np.sqrt(mean((change - middle) * (change - middle)) / LANES))


@internal
def _estimate(
    model: TimetableModel,
    tasks: Records,
    segment: Segment,
    sample: Sample,
    word: int,
    stale: int,
    risk: Records,
) -> float:
    """The change in energy once the stale steps are timed, going by their slopes."""
    change = load(sample.change, 0)
    while stale:
        bits = segment.stale[word]
        while bits:
            step = segment.occupant[64 * word + np.int64(trailing_zeros(bits))]
            bits &= bits - _ONE
            stale -= 1
            change += delay_energy(sample, step, ends_of(model, tasks, sample, step), 0.0)
        word += 1
    return _with_doubt(change, risk)


@internal
def _retime(
    model: TimetableModel, tasks: Records, segment: Segment, sample: Sample, allowed: float, risk: Records
) -> float:
    """Time the steps that a move affects, and return the change in their energy.

    In some future or other, a change reaches nearly all later steps. So the slopes estimate the rest now and
    then. If that is above what is `allowed`, the answer is infinity at once.
    """
    store(sample.change, 0, all_lanes(0.0))
    stale, lowest, last_edited = _mark_edited(model, tasks, segment, sample, risk)
    word, timed, next_check = lowest >> 6, 0, 0
    while stale:
        while segment.stale[word] == 0:
            word += 1
        bits = segment.stale[word]
        position = 64 * word + np.int64(trailing_zeros(bits))
        if position > last_edited and timed >= next_check:
            next_check = _CHECK_RISE * (timed + 1)
            if _estimate(model, tasks, segment, sample, word, stale, risk) > allowed:
                break
        segment.stale[word] = bits & (bits - _ONE)
        stale, timed = stale - 1, timed + 1
        step = segment.occupant[position]
        task, ends, old = tasks[step], ends_of(model, tasks, sample, step), load(sample.ends, step)
        if position > last_edited and mean(larger(ends - old, old - ends)) <= risk.tolerance:
            continue
        _save(segment, sample, step)
        store(sample.ends, step, ends)
        if position <= last_edited or has_energy(model, task):
            _set_energy(sample, step, own_energy(model, task, sample, ends, risk))
        if task.after != NONE:
            stale += _mark(model, tasks, segment, sample, task.after, risk)
        if not task.is_last:
            stale += _mark(model, tasks, segment, sample, step + 1, risk)
        elif len(model.links):
            stale += _mark_assemblies(model, tasks, segment, sample, step, risk)

    if stale == 0:
        return _with_doubt(load(sample.change, 0), risk)
    while stale:
        while segment.stale[word]:
            segment.stale[word] &= segment.stale[word] - _ONE
            stale -= 1
        word += 1
    return np.inf


@internal
def _sort(
    model: TimetableModel,
    tasks: Records,
    segment: Segment,
    sample: Sample,
    steps: Assignment,
    lateward: float,
) -> None:
    """Sort steps by their mean ends, or `lateward` of those. Another order opens other moves."""
    keys, last = segment.keys, 0.0
    for step in steps:
        last = max(last, mean(load(sample.ends, step)))
    for place in range(len(steps) - 1, -1, -1):
        step = steps[place]
        task, latest = tasks[step], last
        if task.after != NONE and tasks[task.after].position != AFTER_SEGMENT:
            latest = min(latest, keys[task.after] - tasks[task.after].work * sample.per_tick)
        if task.is_last:
            order = model.orders[task.order]
            latest = min(latest, max(order.due * sample.per_tick, mean(load(sample.ends, step))))
            for link in range(order.feeds_first, order.feeds_end):
                first = model.orders[model.links[link]].first
                if tasks[first].option != NONE and tasks[first].position != AFTER_SEGMENT:
                    latest = min(latest, keys[first])
        elif tasks[step + 1].position != AFTER_SEGMENT:
            latest = min(latest, keys[step + 1] - tasks[step + 1].work * sample.per_tick)
        keys[step] = latest
    for step in steps:
        keys[step] = lateward * keys[step] + (1 - lateward) * mean(load(sample.ends, step))
    merge_sort(steps, keys, segment.spare)


@internal
def _draw_futures(
    model: TimetableModel,
    tasks: Records,
    segment: Segment,
    sample: Sample,
    sequence: Assignment,
    first: int,
    end: int,
    risk: Records,
) -> None:
    draw(sample, segment.rng)
    time_sample(model, tasks, sample, sequence)
    find_slopes(model, tasks, sample, sequence[first:], risk)
    for step in sequence[end:]:
        store(sample.energies, step, all_lanes(0.0))
    for step in sequence[first:end]:
        task, ends = tasks[step], load(sample.ends, step)
        store(sample.energies, step, own_energy(model, task, sample, ends, risk))
        # The moves pass over those that could not gain enough, going by these.
        latest = segment.latest_ends[step]
        task.end, latest.on_time, latest.no_worse_slope = 2 * task.work + 1, 0, 0.0
        latest.on_time_slope = mean(load(sample.slopes, step)) * sample.per_tick


@kernel
def anneal_in_futures(
    model: TimetableModel,
    schedule: Schedule,
    segment: Segment,
    sample: Sample,
    sequence: Assignment,
    first: int,
    end: int,
    draws: int,
    moves: int,
    all_weights: Records,
    all_risk_weights: Records,
) -> None:
    """For each of so many draws, try so many moves between two places of the whole sequence.

    That stretch is left in its new order. The tasks' own times mean nothing afterwards.
    """
    tasks, weights, risk, steps = schedule.tasks, all_weights[0], all_risk_weights[0], sequence[first:end]
    segment.counts[POSITIONS] = POSITIONS_PER_STEP * (len(steps) + 1)
    fill_positions(tasks, segment, steps)
    for _ in range(draws):
        _draw_futures(model, tasks, segment, sample, sequence, first, end, risk)
        _sort(model, tasks, segment, sample, steps, uniform(segment.rng))
        fill_positions(tasks, segment, steps)
        for _ in range(moves):
            step, allowed = steps[randint(segment.rng, len(steps))], -np.log(1 - uniform(segment.rng))
            count = propose(model, tasks, segment, step, allowed, weights)
            if count == 0:
                continue
            allowed -= make_edits(model, schedule, segment, count, weights)
            if allowed == -np.inf or _retime(model, tasks, segment, sample, allowed, risk) > allowed:
                _undo(schedule, segment, sample)
        read_positions(segment, steps)


@kernel
def sort_by_mean_ends(
    model: TimetableModel, tasks: Records, segment: Segment, sample: Sample, sequence: Assignment, first: int
) -> None:
    """Sort the whole sequence from a place on, by the times of a fresh draw."""
    draw(sample, segment.rng)
    time_sample(model, tasks, sample, sequence)
    for step in sequence[first:]:
        segment.keys[step] = mean(load(sample.ends, step))
    merge_sort(sequence[first:], segment.keys, segment.spare)
