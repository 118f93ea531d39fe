"""When a step can start and when it ends. Every layout, move, insertion, bound and estimate asks here.

The forward rule follows a lot through a step, and gives the earliest times:

    it has left the step before -> `arrival` -> `earliest_start` -> `earliest_end` -> `departure`

The backward rule undoes each stage, and gives the latest time from which the forward rule keeps to a limit:

    `latest_departure` of the step before <- `latest_start` <- `latest_end` <- it must have left

A new rule on time changes a stage here and its inverse, and gives `Mode` what they need to know. The searches
rely on two facts besides: no stage gives an earlier time for a later one, and none is quicker than its ticks.
"""

from typing import Any, NamedTuple

import numpy as np

from routesel.kernels.jit import hot
from routesel.kernels.timetable.intervals import (
    after_shared_shifts,
    after_wall_time,
    after_work,
    before_shared_shifts,
    before_wall_time,
    before_work,
    next_working_moment,
    stretch_from,
)
from routesel.kernels.timetable.model import NEVER, TimetableModel


class Mode(NamedTuple):
    """One way to do a step. A schedule's task has the same fields, and serves as its own mode."""

    option: int
    machine: int
    pauses: bool  # Its machine has working intervals.
    release: int  # The step's, or the end of an interrupted lot's transfer.
    work: int  # Setup and process.
    wait: int


@hot
def mode_of(model: TimetableModel, step: int, option: int, work: int) -> Mode:
    """The mode of an option that takes so much setup and process."""
    chosen, release = model.options[option], model.steps[step].release
    machine = model.machines[chosen.machine]
    if chosen.transfer:
        origin, left = model.machines[chosen.transfer_from], model.steps[step].interrupted_at
        release = max(release, after_shared_shifts(model.shifts, origin, machine, left, chosen.transfer))
    pauses = machine.first < machine.end
    numbers: Any = np.int64(option), np.int64(chosen.machine), np.int64(work)  # One type for all callers.
    return Mode(numbers[0], numbers[1], pauses, release, numbers[2], chosen.wait)


@hot
def quickest_mode(model: TimetableModel, step: int, option: int) -> Mode:
    """The mode of an option with the shortest setup that it can have."""
    return mode_of(model, step, option, model.options[option].process + model.options[option].least_setup)


@hot
def with_work(mode: Mode, work: int) -> Mode:
    """The mode at a place in the queue that gives it another setup."""
    return Mode(mode.option, mode.machine, mode.pauses, mode.release, work, mode.wait)


@hot
def _move_can_pause(model: TimetableModel, origin: int, target: int, move: int) -> bool:
    """Whether a move takes time, between two options whose machines are both off shift at times."""
    if len(model.shifts) == 0 or move == 0:
        return False
    one, other = model.machines[model.options[origin].site], model.machines[model.options[target].site]
    return one.shifts_first < one.shifts_end and other.shifts_first < other.shifts_end


# The forward rule.


@hot
def end_of_move(model: TimetableModel, origin: int, target: int, left: int, move: int) -> int:
    """When a lot that has left one option is at the next. It moves while either machine is on shift."""
    if not _move_can_pause(model, origin, target, move):
        return left + move
    one, other = model.machines[model.options[origin].site], model.machines[model.options[target].site]
    return after_shared_shifts(model.shifts, one, other, left, move)


@hot
def arrival(model: TimetableModel, mode: Mode, origin: int, left: int, move: int) -> int:
    """When a lot that has left the option `origin` is ready for a step. With none, that is `release`."""
    return max(mode.release, end_of_move(model, origin, mode.option, left, move))


@hot
def earliest_start(model: TimetableModel, mode: Mode, arrives: int, free: int) -> int:
    """When work begins on a lot, at a machine that is `free` from a time on."""
    ready = max(arrives, free)
    if mode.pauses and mode.work:
        return next_working_moment(model.intervals, model.machines[mode.machine], ready)
    return ready


@hot
def working_stretch(model: TimetableModel, mode: Mode, time: int) -> tuple[int, int]:
    """The start and end of the machine's next stretch of work without a pause, from a time on."""
    if mode.pauses:
        return stretch_from(model.intervals, model.machines[mode.machine], time)
    return time, NEVER


@hot
def earliest_end(model: TimetableModel, mode: Mode, arrives: int, free: int) -> int:
    """When that work ends. It pauses with its machine."""
    ready = max(arrives, free)
    if mode.pauses:
        return after_work(model.intervals, model.machines[mode.machine], ready, mode.work)
    return ready + mode.work


@hot
def departure(model: TimetableModel, mode: Mode, end: int) -> int:
    """When the lot can move on. Its wait passes on the wall clock."""
    if mode.wait and len(model.plant):
        return after_wall_time(model.plant, end, mode.wait)
    return end + mode.wait


@hot
def overrun(model: TimetableModel, mode: Mode, end: int) -> int:
    """The ticks by which work ends after its machine has closed for good. Only 0 is valid."""
    return max(end - model.machines[mode.machine].closes, 0) if mode.pauses and mode.work else 0


# The backward rule.


@hot
def latest_end(model: TimetableModel, mode: Mode, leaves_by: int) -> int:
    """When work must end, for the lot to move on by a time."""
    if mode.wait and len(model.plant):
        return before_wall_time(model.plant, leaves_by, mode.wait)
    return leaves_by - mode.wait


@hot
def latest_start(model: TimetableModel, mode: Mode, ends_by: int) -> int:
    """When the lot must be there and the machine free, for work to end by a time."""
    if mode.pauses:
        return before_work(model.intervals, model.machines[mode.machine], ends_by, mode.work)
    return ends_by - mode.work


@hot
def latest_departure(model: TimetableModel, origin: int, target: int, arrives_by: int, move: int) -> int:
    """When a lot must leave one option, to be at the next by a time."""
    if not _move_can_pause(model, origin, target, move):
        return arrives_by - move
    one, other = model.machines[model.options[origin].site], model.machines[model.options[target].site]
    return before_shared_shifts(model.shifts, one, other, arrives_by, move)
