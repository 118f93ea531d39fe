"""Pauses and waits as functions of time, cut into the pieces on which they are linear."""

from typing import NamedTuple

import numpy as np

from routesel.calendar.spans import merged
from routesel.kernels.model import Ints, Records
from routesel.kernels.timetable.model import NEVER, TimetableModel

StartsBySpan = dict[int, list[list[int]]]
"""For each time that something can take with its pauses, the ranges of starts that give it, ends included."""


def starts_of_work(model: TimetableModel, machine: int, work: int, horizon: int) -> StartsBySpan:
    """The work is above 0, and the machine has working intervals."""
    record = model.machines[machine]
    intervals = model.intervals[record["first"] : record["end"] - (record["closes"] != NEVER)]
    return _starts_by_span(intervals["start"], intervals["end"], work, horizon)


def starts_of_move(model: TimetableModel, one: int, other: int, move: int, horizon: int) -> StartsBySpan:
    """The same for a move between two machines. It is empty where the move never pauses."""
    runs = [model.shifts[each["shifts_first"] : each["shifts_end"]] for each in model.machines[[one, other]]]
    if not move or not all(map(len, runs)):
        return {}
    starts, ends = merged(np.column_stack([run["start"], run["end"]]) for run in runs)
    return _starts_by_span(starts.astype(np.int64), ends.astype(np.int64), move, horizon)


def _starts_by_span(starts: Ints, ends: Ints, work: int, horizon: int) -> StartsBySpan:
    starts, ends = starts[starts < horizon], ends[starts < horizon]
    worked = np.append(0, np.cumsum(np.minimum(ends, horizon) - starts))
    idle = starts - worked[:-1]

    # In the machine's own working time, the span changes where the start or the end passes a pause.
    edges = np.union1d(worked, worked - work + 1)
    edges = edges[(edges >= 0) & (edges <= worked[-1] - work + 1)]
    low, high = edges[:-1], edges[1:] - 1
    idle_at_start = idle[np.searchsorted(worked, low, "right") - 1]
    idle_at_end = idle[np.searchsorted(worked, low + work) - 1]
    ranges: StartsBySpan = {}
    pieces = np.column_stack([work + idle_at_end - idle_at_start, low + idle_at_start, high + idle_at_start])
    for span, *starts in pieces.tolist():
        ranges.setdefault(span, []).append(starts)
    return ranges


class WaitRule(NamedTuple):
    """A wait is over at `slope * end + offset`. The slope is 0 if it runs out while the plant is closed."""

    slope: int
    offset: int


def ends_by_wait_rule(plant: Records, wait: int, horizon: int) -> dict[WaitRule, list[list[int]]]:
    """For each rule that a wait on the wall clock can follow, the ranges of the step's ends that give it."""
    if not wait or len(plant) < 2:
        return {WaitRule(1, wait): [[0, horizon]]}
    start, wall = plant["start"], plant["wall"]
    closes = np.append(wall[:-1] + np.diff(start), NEVER)
    ranges: dict[WaitRule, list[list[int]]] = {}
    end = 0
    while end <= horizon:
        # Work that ends with a shift belongs to that shift, not to the next.
        shift = max(int(np.searchsorted(start, end)) - 1, 0)
        last = int(start[shift + 1]) if shift + 1 < len(plant) else horizon
        over = int(wall[shift] - start[shift]) + end + wait
        later = int(np.searchsorted(wall, over, "right")) - 1
        if over < closes[later]:
            rule, until = WaitRule(1, int(start[later] - wall[later]) + over - end), closes[later]
        else:
            rule, until = WaitRule(0, int(start[later + 1])), wall[later + 1]
        last = min(last, end + int(until) - over - 1, horizon)
        ranges.setdefault(rule, []).append([end, last])
        end = last + 1
    return ranges
