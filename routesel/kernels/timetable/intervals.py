"""Counting ticks forward and backward through working intervals. Only `timing` calls this.

A *run* is the intervals first, ..., end - 1 of an array. Its last one has no end. Counting backward goes on
before its first one as though all time there were worked, so that an answer that is too early shows as such.
"""

from routesel.kernels.jit import hot, internal
from routesel.kernels.model import Records
from routesel.kernels.timetable.model import NEVER


@hot
def _interval_at(intervals: Records, first: int, end: int, time: int) -> int:
    """The first interval of a run that ends after a time. Shifts repeat, so a guess lands close."""
    last = end - 1
    if time >= intervals[last].start:
        return last
    place = first + int((last - first) * (max(time, 0) / (intervals[last].start + 1)))
    while intervals[place].end <= time:
        place += 1
    while place > first and intervals[place - 1].end > time:
        place -= 1
    return place


@internal
def next_working_moment(intervals: Records, machine: Records, time: int) -> int:
    """The first moment, from a time on, at which a machine with working intervals works."""
    return max(time, intervals[_interval_at(intervals, machine.first, machine.end, time)].start)


@hot
def stretch_from(intervals: Records, machine: Records, time: int) -> tuple[int, int]:
    """The next stretch, from a time on, in which a machine with working intervals works."""
    stretch = intervals[_interval_at(intervals, machine.first, machine.end, time)]
    return max(time, stretch.start), stretch.end


@internal
def after_work(intervals: Records, machine: Records, time: int, work: int) -> int:
    """When a machine with working intervals has worked so many ticks since a time."""
    if work == 0:
        return time
    place = _interval_at(intervals, machine.first, machine.end, time)
    time = max(time, intervals[place].start)
    while place < machine.end - 1 and time + work > intervals[place].end:
        work -= intervals[place].end - time
        place += 1
        time = intervals[place].start
    return time + work


@internal
def before_work(intervals: Records, machine: Records, time: int, work: int) -> int:
    """The last moment from which a machine with working intervals works so many ticks until a time."""
    if work == 0:
        return time
    place = _interval_at(intervals, machine.first, machine.end, time)
    time = time if place == machine.first else max(time, intervals[place].start)
    while time - work < intervals[place].start and place > machine.first:
        work -= time - intervals[place].start
        place -= 1
        time = intervals[place].end
    return time - work


@hot
def _shift_from(shifts: Records, machine: Records, time: int) -> tuple[int, int]:
    """The start and end of a machine's next stretch of shift, from a time on."""
    if machine.shifts_first == machine.shifts_end:
        return time, NEVER
    shift = shifts[_interval_at(shifts, machine.shifts_first, machine.shifts_end, time)]
    return max(time, shift.start), shift.end


@hot
def _shift_until(shifts: Records, machine: Records, time: int) -> tuple[int, int]:
    """The start and end of a machine's last stretch of shift up to a time. Both are -NEVER if it has none."""
    if machine.shifts_first == machine.shifts_end:
        return -NEVER, time
    place = _interval_at(shifts, machine.shifts_first, machine.shifts_end, time)
    place -= shifts[place].start >= time
    if place < machine.shifts_first:
        return -NEVER, -NEVER
    return shifts[place].start, min(time, shifts[place].end)


@internal
def after_shared_shifts(shifts: Records, one: Records, other: Records, time: int, ticks: int) -> int:
    """When so many ticks have passed since a time in which at least one of two machines is on shift."""
    while True:
        start, end = _shift_from(shifts, one, time)
        if start == time and time + ticks <= end:
            return time + ticks
        other_start, other_end = _shift_from(shifts, other, time)
        if other_start < start or (other_start == start and other_end > end):
            start, end = other_start, other_end
        if start + ticks <= end or end == NEVER:
            return start + ticks
        time, ticks = end, ticks - (end - start)


@internal
def before_shared_shifts(shifts: Records, one: Records, other: Records, time: int, ticks: int) -> int:
    """The last moment from which at least one of two machines is on shift for so many ticks until a time."""
    while True:
        start, end = _shift_until(shifts, one, time)
        if end == time and time - ticks >= start:
            return time - ticks
        other_start, other_end = _shift_until(shifts, other, time)
        if other_end > end or (other_end == end and other_start < start):
            start, end = other_start, other_end
        if end == -NEVER:
            return time - ticks
        if end - ticks >= start:
            return end - ticks
        time, ticks = start, ticks - (end - start)


@hot
def _last_to_start_before(plant: Records, time: int) -> int:
    """The last of the plant's intervals that starts before a tick, or else the first."""
    place, high = 0, len(plant) - 1
    while place < high:
        middle = (place + high + 1) >> 1
        if plant[middle].start < time:
            place = middle
        else:
            high = middle - 1
    return place


@hot
def _tick_at(plant: Records, place: int, wall: int) -> int:
    """The tick of a moment on the wall clock, in one of the plant's intervals or in the pause after it."""
    time = plant[place].start + wall - plant[place].wall
    return min(time, plant[place + 1].start) if place + 1 < len(plant) else time


@internal
def after_wall_time(plant: Records, time: int, wait: int) -> int:
    """The tick at which so much has passed on the wall clock. A tick between two shifts ends the first."""
    place = _last_to_start_before(plant, time)
    wall = plant[place].wall + time - plant[place].start + wait
    while place + 1 < len(plant) and plant[place + 1].wall <= wall:
        place += 1
    return _tick_at(plant, place, wall)


@internal
def before_wall_time(plant: Records, time: int, wait: int) -> int:
    """The last tick from which so much passes on the wall clock until a tick."""
    place = _last_to_start_before(plant, time + 1)
    wall = plant[place].wall + time - plant[place].start - wait
    while place > 0 and plant[place].wall > wall:
        place -= 1
    return _tick_at(plant, place, wall)
