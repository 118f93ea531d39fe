"""A solution laid out as each machine's queue, with the times that follow from it."""

from typing import NamedTuple

import numpy as np

from routesel.kernels.jit import hot, internal, kernel
from routesel.kernels.model import Assignment, Ints, Records
from routesel.kernels.timetable.durations import delivery_between, is_skip, load_of, move_between, setup_after
from routesel.kernels.timetable.model import NEVER, NONE, TimetableModel
from routesel.kernels.timetable.timing import (
    arrival,
    departure,
    earliest_end,
    earliest_start,
    latest_departure,
    mode_of,
    overrun,
)

# A *task* is a step as it stands in a schedule: its option, its neighbours and its times.
TASK = np.dtype(
    [
        ("option", "i4"),  # NONE in a deferred order.
        ("machine", "i4"),
        ("before", "i4"),  # Its neighbours in the machine's queue. The last has NONE after it.
        ("after", "i4"),
        ("position", "i4"),  # Its place in the segment that is being searched.
        ("family", "i4"),
        ("order", "i4"),
        ("is_first", "?"),  # It is its order's first step.
        ("is_last", "?"),  # It is its order's last step.
        ("pauses", "?"),  # Its machine has working intervals.
        ("queued", "?"),
        ("delivers", "?"),  # The lot is moved from it to an assembly.
        ("is_later", "?"),
        ("release", "i8"),
        ("move", "i8"),  # The transport that brings the lot here.
        ("work", "i8"),  # Setup and process.
        ("wait", "i8"),
        ("end", "i8"),
        ("leaves", "i8"),  # Its end, and then its wait.
        ("planned_end", "i8"),
        ("energy", "f8"),  # What its times count for in the search.
    ],
    align=True,
)


class Schedule(NamedTuple):
    """A task for each step, and after those one for each machine, which stands at the head of its queue."""

    tasks: Records
    load: Ints


def new_schedule(model: TimetableModel) -> Schedule:
    tasks = np.zeros(len(model.steps) + len(model.machines), TASK)
    steps, heads = tasks[: len(model.steps)], tasks[len(model.steps) :]
    steps["order"], steps["planned_end"] = model.steps["order"], model.steps["planned_end"]
    steps["is_first"][model.orders["first"]] = True
    steps["is_last"][model.orders["end"] - 1] = True
    heads["machine"], heads["family"] = np.arange(len(heads)), model.machines["family"]
    tasks["option"] = tasks["position"] = NONE
    return Schedule(tasks, np.zeros(len(model.machines), np.int64))


@hot
def take_option(model: TimetableModel, task: Records, step: int, option: int) -> None:
    """Copy into a task what its option decides alone."""
    chosen = model.options[option]
    mode = mode_of(model, step, option, 0)
    task.option, task.machine, task.pauses = mode.option, mode.machine, mode.pauses
    task.release, task.wait = mode.release, mode.wait
    task.family, task.queued = chosen.family, model.machines[chosen.machine].queued
    task.delivers, task.is_later = chosen.delivery_trips > 0, chosen.is_later


@hot
def work_in_place(model: TimetableModel, tasks: Records, task: Records) -> int:
    """A task's setup and process, after the one before it."""
    option = model.options[task.option]
    return option.process + setup_after(model.changeovers, option, tasks[task.before].family)


@internal
def _arrival_of_components(model: TimetableModel, tasks: Records, step: int) -> int:
    task = tasks[step]
    time, order = task.release, model.orders[task.order]
    for link in range(order.needs_first, order.needs_end):
        last = model.orders[model.links[link]].end - 1
        while tasks[last].option != NONE and is_skip(model, tasks[last].option) and not tasks[last].is_first:
            last -= 1
        origin = tasks[last].option
        move = 0 if origin == NONE else delivery_between(model, origin, task.option)
        time = max(time, arrival(model, task, origin, tasks[last].leaves, move))
    return time


@hot
def arrival_of(model: TimetableModel, tasks: Records, step: int) -> int:
    """When a step's lot is at its machine, given the times of the steps that it comes from."""
    task = tasks[step]
    if not task.is_first:
        return arrival(model, task, tasks[step - 1].option, tasks[step - 1].leaves, task.move)
    return _arrival_of_components(model, tasks, step) if len(model.links) else task.release


@hot
def end_of(model: TimetableModel, tasks: Records, step: int) -> int:
    """When a step ends, given the times of those that it waits for."""
    task = tasks[step]
    return earliest_end(model, task, arrival_of(model, tasks, step), tasks[task.before].end)


@hot
def time_step(model: TimetableModel, tasks: Records, step: int) -> None:
    """Give a step its times."""
    task = tasks[step]
    task.end = end_of(model, tasks, step)
    task.leaves = departure(model, task, task.end)


@kernel
def lay_out(model: TimetableModel, assignment: Assignment, sequence: Assignment, schedule: Schedule) -> None:
    """Queue and time the steps of a solution."""
    tasks, load = schedule.tasks, schedule.load
    heads = len(model.steps)
    for step in range(heads):
        tasks[step].option = NONE
    for machine in range(len(load)):
        # While the queues grow, a head's `before` is the last of its queue.
        tasks[heads + machine].before, tasks[heads + machine].after = heads + machine, NONE
        tasks[heads + machine].end = load[machine] = 0
    for step in sequence:
        task = tasks[step]
        take_option(model, task, step, assignment[step])
        head = tasks[heads + task.machine]
        task.before, task.after = head.before, NONE
        if task.queued:
            tasks[head.before].after = step
            head.before = step
        task.move = 0 if task.is_first else move_between(model, assignment[step - 1], task.option)
        task.work = work_in_place(model, tasks, task)
        load[task.machine] += load_of(task, task.work)
        time_step(model, tasks, step)


@kernel
def measure(model: TimetableModel, schedule: Schedule) -> tuple[int, int, float, int, int]:
    """A schedule's overrun of its machines' limits, deferred weight, weighted lateness, last end and cost.

    The cost is process, setup, transport and change penalties.
    """
    tasks, load = schedule.tasks, schedule.load
    excess, deferred, lateness, last_end, cost = 0, 0, 0.0, 0, 0
    for machine in range(len(load)):
        excess += max(load[machine] - model.machines[machine].capacity, 0)
    for order in model.orders:
        if tasks[order.first].option == NONE:
            deferred += order.weight
            continue
        for step in range(order.first, order.end):
            task = tasks[step]
            option = model.options[task.option]
            cost += task.work + task.move + option.transfer + option.penalty
            excess += overrun(model, task, task.end)
        end = tasks[order.end - 1].leaves
        last_end = max(last_end, end)
        if order.due != NEVER:
            lateness += order.priority * max(end - order.due, 0)
    return excess, deferred, lateness, last_end, cost


@kernel
def let_lots_arrive(model: TimetableModel, tasks: Records, steps: Assignment, times: Ints) -> None:
    """Have the lots leave the steps before these as late as gets them here by these times."""
    for number, step in enumerate(steps):
        origin, task = tasks[step - 1], tasks[step]
        origin.leaves = latest_departure(model, origin.option, task.option, times[number], task.move)


@kernel
def find_starts(model: TimetableModel, schedule: Schedule, arrivals: Ints, starts: Ints) -> None:
    """Fill in when each routed step's lot arrives, and when work on it begins."""
    tasks = schedule.tasks
    for step in range(len(model.steps)):
        task = tasks[step]
        if task.option != NONE:
            arrivals[step] = arrival_of(model, tasks, step)
            starts[step] = earliest_start(model, task, arrivals[step], tasks[task.before].end)
