"""How much of each person and each tool is taken, as time passes."""

import numpy as np

from routesel.kernels.jit import hot, internal
from routesel.kernels.model import Records
from routesel.kernels.timetable.model import NEVER

LEVEL = np.dtype([("start", "i8"), ("used", "i8")])  # It lasts until the next one starts.
# The levels of a person or a tool are first, ..., end - 1, with room up to `stop`. The first starts at -NEVER
# and the last at NEVER. `near` and `near_shift` are where the last look-ups ended.
LOAD = np.dtype([("first", "i8"), ("end", "i8"), ("stop", "i8"), ("near", "i8"), ("near_shift", "i8")])


@hot
def level_at(levels: Records, load: Records, time: int) -> int:
    """The level that holds at a time before NEVER."""
    low, high, near = load.first, load.end - 1, min(load.near, load.end - 2)
    if levels[near].start <= time:
        low, high = near, near + 4 if near + 4 < high and levels[near + 4].start > time else high
    else:
        low, high = near - 4 if near - 4 > low and levels[near - 4].start <= time else low, near
    while high - low > 1:
        middle = (low + high) >> 1
        if levels[middle].start <= time:
            low = middle
        else:
            high = middle
    load.near = low
    return low


@hot
def next_within(levels: Records, place: int, most: int, until: int) -> int:
    """The first level from a place on with at most so much taken, or else the first that starts too late."""
    while levels[place].used > most and levels[place].start < until:
        place += 1
    return place


@hot
def next_above(levels: Records, place: int, most: int, until: int) -> int:
    """The same for a level with more taken."""
    while levels[place].used <= most and levels[place].start < until:
        place += 1
    return place


@hot
def _split(levels: Records, load: Records, time: int) -> int:
    place = level_at(levels, load, time)
    if levels[place].start == time:
        return place
    for later in range(load.end, place, -1):
        levels[later] = levels[later - 1]
    load.end += 1
    levels[place + 1].start = time
    return place + 1


@hot
def _join(levels: Records, load: Records, place: int) -> None:
    if levels[place].used == levels[place - 1].used:
        load.end -= 1
        for later in range(place, load.end):
            levels[later] = levels[later + 1]


@internal
def add_load(levels: Records, load: Records, start: int, end: int, amount: int) -> bool:
    """Take so much more between two times. False, with nothing changed, if the levels have no room."""
    if load.end + 2 > load.stop:
        return False
    if start < end:
        first = _split(levels, load, start)
        last = _split(levels, load, end)
        for place in range(first, last):
            levels[place].used += amount
        _join(levels, load, last)
        _join(levels, load, first)
    return True


@hot
def clear_load(levels: Records, load: Records) -> None:
    load.end, load.near = load.first + 2, load.first
    levels[load.first].start, levels[load.first].used = -NEVER, 0
    levels[load.first + 1].start, levels[load.first + 1].used = NEVER, 0
