"""Making a move in a segment, finding what it changes in the energy, and undoing it.

A move is a few edits. Each gives a step an option and a position, which decides its place in the queue.
"""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from routesel.kernels.jit import hot, internal
from routesel.kernels.model import Records
from routesel.kernels.timetable.durations import load_of, move_between
from routesel.kernels.timetable.energy import delay_energy, own_energy
from routesel.kernels.timetable.model import NEVER, NONE, TimetableModel
from routesel.kernels.timetable.order_of_work import list_has_changed, reorder_share
from routesel.kernels.timetable.schedule import Schedule, end_of, take_option, time_step, work_in_place
from routesel.kernels.timetable.segment import AFTER_SEGMENT, Segment
from routesel.kernels.timetable.timing import end_of_move

# Places in `Segment.counts`.
SAVED_TASKS, SAVED_TIMES, POSITIONS, TIMED = range(4)
OPTIMISM = 0.7  # Latest ends overstate the harm of a delay, so only this share may reject a move unseen.
_ONE = np.uint64(1)


@hot
def task_before(tasks: Records, segment: Segment, option: int, machine: int, position: int) -> int:
    """The last task in a machine's queue whose position is below this one."""
    task = segment.near[option]
    if (
        tasks[task].machine != machine
        or tasks[task].option == NONE
        or not 0 <= tasks[task].position < AFTER_SEGMENT
    ):
        task = segment.last_before[machine]
    while tasks[task].position >= position:
        task = tasks[task].before
    while tasks[task].after != NONE and tasks[tasks[task].after].position < position:
        task = tasks[task].after
    segment.near[option] = task
    return task


@hot
def position_range(model: TimetableModel, tasks: Records, segment: Segment, step: int) -> tuple[int, int]:
    """The lowest and highest position in which a step keeps to its order's other steps."""
    task = tasks[step]
    low, high = 0, segment.counts[POSITIONS] - 1
    if task.is_first:
        order = model.orders[task.order]
        for link in range(order.needs_first, order.needs_end):
            low = max(low, tasks[model.orders[model.links[link]].end - 1].position + 1)
    else:
        low = tasks[step - 1].position + 1
    if task.is_last:
        order = model.orders[task.order]
        for link in range(order.feeds_first, order.feeds_end):
            follower = tasks[model.orders[model.links[link]].first]
            if follower.option != NONE:
                high = min(high, follower.position - 1)
    else:
        high = min(high, tasks[step + 1].position - 1)
    return low, high


@hot
def _save(tasks: Records, segment: Segment, step: int) -> None:
    count = segment.counts[SAVED_TASKS]
    segment.old_tasks[count], segment.old_steps[count] = tasks[step], step
    segment.counts[SAVED_TASKS] = count + 1


@hot
def _set_work(model: TimetableModel, schedule: Schedule, task: Records, work: int, weights: Records) -> float:
    """Change a task's work, and return the change in energy."""
    capacity, load = model.machines[task.machine].capacity, schedule.load[task.machine]
    change = work - task.work
    new_load = load + load_of(task, change)
    schedule.load[task.machine], task.work = new_load, work
    return weights.cost * change + weights.overrun * (max(new_load - capacity, 0) - max(load - capacity, 0))


@hot
def _reorder_energy(model: TimetableModel, tasks: Records, step: int, weights: Records) -> float:
    return weights.reorder * reorder_share(model, step, tasks[step]) if weights.reorder else 0.0


@hot
def _lists_energy(model: TimetableModel, tasks: Records, one: int, other: int, weights: Records) -> float:
    """What the next lots of two machines count for. The two may be the same."""
    if not weights.changed_list:
        return 0.0
    changed = int(list_has_changed(model, tasks, one))
    return weights.changed_list * (changed + (other != one and list_has_changed(model, tasks, other)))


@hot
def _follow(
    model: TimetableModel, schedule: Schedule, segment: Segment, first: int, then: int, weights: Records
) -> float:
    """Make one task follow another in their queue, and return the change in energy apart from times."""
    tasks = schedule.tasks
    tasks[first].after = then
    if then == NONE:
        return 0.0
    _save(tasks, segment, then)
    change = -_reorder_energy(model, tasks, then, weights)
    tasks[then].before = first
    change += _reorder_energy(model, tasks, then, weights)
    if len(model.changeovers) == 0:
        return change
    return change + _set_work(model, schedule, tasks[then], work_in_place(model, tasks, tasks[then]), weights)


@hot
def _free_position(segment: Segment, wanted: int, low: int, high: int) -> int:
    """The free position in a range that is nearest to the wanted one, or NONE."""
    wanted = min(max(wanted, low), high)
    for distance in range(min(high - low + 1, 8)):
        if wanted + distance <= high and segment.occupant[wanted + distance] == NONE:
            return wanted + distance
        if wanted - distance >= low and segment.occupant[wanted - distance] == NONE:
            return wanted - distance
    return NONE


@hot
def _make_edit(
    model: TimetableModel, schedule: Schedule, segment: Segment, edit: Records, weights: Records
) -> float:
    """Move one step, and return the change in energy apart from moves and times; infinity if it cannot go."""
    tasks, step = schedule.tasks, edit.step
    task = tasks[step]
    _save(tasks, segment, step)
    segment.occupant[task.position] = NONE
    low, high = position_range(model, tasks, segment, step)
    position = _free_position(segment, edit.position, low, high)
    if position == NONE:
        return np.inf

    old, new = model.options[task.option], model.options[edit.option]
    change = weights.cost * (new.transfer + new.penalty - old.transfer - old.penalty)
    change -= _reorder_energy(model, tasks, step, weights)
    change -= _lists_energy(model, tasks, old.machine, new.machine, weights)
    change += _set_work(model, schedule, task, 0, weights)
    if task.queued:
        _save(tasks, segment, task.before)
        change += _follow(model, schedule, segment, task.before, task.after, weights)
    task.machine = NONE  # So that no search of a queue starts from it.
    before, after = len(model.steps) + new.machine, NONE
    if model.machines[new.machine].queued:
        before = task_before(tasks, segment, edit.option, new.machine, position)
        after = tasks[before].after
    take_option(model, task, step, edit.option)
    task.position, task.before, task.after = position, before, NONE
    segment.occupant[position] = step
    if task.queued:
        _save(tasks, segment, before)
        tasks[before].after = step
        change += _follow(model, schedule, segment, step, after, weights)
    change += _reorder_energy(model, tasks, step, weights)
    change += _lists_energy(model, tasks, old.machine, new.machine, weights)
    return change + _set_work(model, schedule, task, work_in_place(model, tasks, task), weights)


@hot
def make_edits(
    model: TimetableModel, schedule: Schedule, segment: Segment, count: int, weights: Records
) -> float:
    """Make the move in `segment.edits`, and return its change in energy apart from that of the times."""
    tasks, change = schedule.tasks, 0.0
    segment.counts[SAVED_TASKS] = segment.counts[SAVED_TIMES] = 0
    for number in range(count):
        change += _make_edit(model, schedule, segment, segment.edits[number], weights)
        if change == np.inf:
            return change
    for number in range(count):
        edited = segment.edits[number].step
        for step in range(edited + tasks[edited].is_first, edited + 2 - tasks[edited].is_last):
            move = move_between(model, tasks[step - 1].option, tasks[step].option)
            if move == NEVER:
                return np.inf
            if move != tasks[step].move:
                _save(tasks, segment, step)
                change += weights.cost * (move - tasks[step].move)
                tasks[step].move = move
    return change


@hot
def undo(schedule: Schedule, segment: Segment) -> None:
    """Take back the last move."""
    tasks, load = schedule.tasks, schedule.load
    for number in range(segment.counts[SAVED_TIMES] - 1, -1, -1):
        old = segment.old_times[number]
        task = tasks[old.step]
        task.end, task.leaves, task.energy = old.end, old.leaves, old.energy
    for number in range(segment.counts[SAVED_TASKS] - 1, -1, -1):
        step, old = segment.old_steps[number], segment.old_tasks[number]
        task = tasks[step]
        load[task.machine] -= load_of(task, task.work)
        load[old.machine] += load_of(old, old.work)
        if 0 <= old.position < AFTER_SEGMENT:
            segment.occupant[task.position] = NONE
            segment.occupant[old.position] = step
        tasks[step] = old


@hot
def _save_times(segment: Segment, step: int, task: Records) -> None:
    old = segment.old_times[segment.counts[SAVED_TIMES]]
    old.step, old.end, old.leaves, old.energy = step, task.end, task.leaves, task.energy
    segment.counts[SAVED_TIMES] += 1


@internal
def _reprice(model: TimetableModel, tasks: Records, segment: Segment, step: int) -> float:
    """The change in the energy of a step after the segment."""
    task = tasks[step]
    _save_times(segment, step, task)
    old, task.energy = task.energy, delay_energy(segment.latest_ends[step], end_of(model, tasks, step))
    return task.energy - old


@hot
def _mark(model: TimetableModel, tasks: Records, segment: Segment, step: int) -> tuple[int, float]:
    """Have a step timed again. Returns how many more steps are stale, and the change in energy so far."""
    position = tasks[step].position
    if position == AFTER_SEGMENT:
        return 0, _reprice(model, tasks, segment, step)
    word, bit = segment.stale[position >> 6], _ONE << np.uint64(position & 63)
    segment.stale[position >> 6] = word | bit
    return int(word & bit == 0), 0.0


@internal
def _mark_assemblies(model: TimetableModel, tasks: Records, segment: Segment, step: int) -> tuple[int, float]:
    """As `_mark`, for the first steps of the orders that wait for a step's order."""
    order, stale, change = model.orders[tasks[step].order], 0, 0.0
    for link in range(order.feeds_first, order.feeds_end):
        first = model.orders[model.links[link]].first
        if tasks[first].option != NONE:
            more, energy = _mark(model, tasks, segment, first)
            stale, change = stale + more, change + energy
    return stale, change


@internal
def _estimate(model: TimetableModel, tasks: Records, segment: Segment, word: int, stale: int) -> float:
    """What timing the stale steps would add to the energy, going by their latest ends."""
    change = 0.0
    while stale:
        bits = segment.stale[word]
        while bits:
            step = segment.occupant[64 * word + np.int64(trailing_zeros(bits))]
            bits &= bits - _ONE
            stale -= 1
            latest, old, new = segment.latest_ends[step], tasks[step].end, end_of(model, tasks, step)
            if new > old:
                change += OPTIMISM * max(
                    latest.on_time_slope * (max(new - latest.on_time, 0) - max(old - latest.on_time, 0)),
                    latest.no_worse_slope * max(new - max(old, latest.no_worse), 0),
                )
            else:
                change += latest.on_time_slope * (max(new - latest.on_time, 0) - max(old - latest.on_time, 0))
        word += 1
    return change


@hot
def retime(
    model: TimetableModel, schedule: Schedule, segment: Segment, count: int, allowed: float, weights: Records
) -> float:
    """Time the steps that a move affects, and return the change in their energy.

    Once the edited steps are timed, the latest ends estimate the rest. If that is above what is `allowed`,
    the answer is infinity at once.
    """
    tasks = schedule.tasks
    change, stale, lowest, last_edited = 0.0, 0, AFTER_SEGMENT, 0
    for number in range(count):
        step = segment.edits[number].step
        task = tasks[step]
        last_edited = max(last_edited, task.position)
        # From another machine, a lot may arrive at another time though it leaves when it did.
        if len(model.shifts) and not task.is_last:
            more, energy = _mark(model, tasks, segment, step + 1)
            stale, change, lowest = stale + more, change + energy, min(lowest, task.position)
        if task.delivers:
            more, energy = _mark_assemblies(model, tasks, segment, step)
            stale, change, lowest = stale + more, change + energy, min(lowest, task.position)
    for number in range(segment.counts[SAVED_TASKS]):
        step, old = segment.old_steps[number], segment.old_tasks[number]
        task = tasks[step]
        if task.position != old.position:
            last_edited = max(last_edited, old.position)
        if (
            task.before != old.before
            or task.option != old.option
            or task.move != old.move
            or task.work != old.work
        ):
            more, energy = _mark(model, tasks, segment, step)
            stale, change, lowest = stale + more, change + energy, min(lowest, task.position)

    word = lowest >> 6
    while stale:
        while segment.stale[word] == 0:
            word += 1
        bits = segment.stale[word]
        position = 64 * word + np.int64(trailing_zeros(bits))
        if position > last_edited:
            last_edited = AFTER_SEGMENT
            if change + _estimate(model, tasks, segment, word, stale) > allowed:
                break
        segment.stale[word] = bits & (bits - _ONE)
        stale -= 1
        step = segment.occupant[position]
        task = tasks[step]
        old_end, old_leaves, old_energy = task.end, task.leaves, task.energy
        _save_times(segment, step, task)
        time_step(model, tasks, step)
        task.energy = own_energy(model, task, weights)
        change += task.energy - old_energy
        if task.end != old_end and task.after != NONE:
            more, energy = _mark(model, tasks, segment, task.after)
            stale, change = stale + more, change + energy
        if task.leaves == old_leaves:
            continue
        if not task.is_last:
            follower, left = tasks[step + 1], max(task.leaves, old_leaves)
            arrives = end_of_move(model, task.option, follower.option, left, follower.move)
            # A follower that was waiting for its machine, and still is, keeps its times.
            if arrives > tasks[follower.before].end or follower.position == AFTER_SEGMENT:
                more, energy = _mark(model, tasks, segment, step + 1)
                stale, change = stale + more, change + energy
        elif len(model.links):
            more, energy = _mark_assemblies(model, tasks, segment, step)
            stale, change = stale + more, change + energy

    segment.counts[TIMED] += segment.counts[SAVED_TIMES]
    if stale == 0:
        return change
    while stale:
        while segment.stale[word]:
            segment.stale[word] &= segment.stale[word] - _ONE
            stale -= 1
        word += 1
    return np.inf
