"""How late each step could start, in the sequence that it has, with no order past its deadline."""

from routesel.kernels.jit import internal, kernel
from routesel.kernels.model import Assignment, Ints
from routesel.kernels.timetable.durations import after_wait, latest_start
from routesel.kernels.timetable.model import NEVER, NONE, TimetableModel
from routesel.kernels.timetable.schedule import Schedule


@internal
def _before_wait(model: TimetableModel, leaves: int, wait: int) -> int:
    """The last end of work whose wait on the wall clock is over by a time."""
    low, high = leaves - wait, leaves
    while low < high:
        middle = (low + high + 1) >> 1
        if after_wait(model.plant, middle, wait) <= leaves:
            low = middle
        else:
            high = middle - 1
    return low


@kernel
def latest_starts(
    model: TimetableModel, schedule: Schedule, sequence: Assignment, deadlines: Ints, latest: Ints
) -> None:
    """Fill in `latest` for the steps of a sequence that is laid out. NEVER is a step that nothing hurries."""
    tasks = schedule.tasks
    for place in range(len(sequence) - 1, -1, -1):
        step = sequence[place]
        task, end = tasks[step], NEVER
        if task.closes:
            order, end = model.orders[task.order], deadlines[task.order]
            for link in range(order.feeds_first, order.feeds_end):
                first = model.orders[model.links[link]].first
                if tasks[first].option != NONE:
                    end = min(end, latest[first])
        elif tasks[step + 1].option != NONE and latest[step + 1] != NEVER:
            end = latest[step + 1] - tasks[step + 1].move
        if task.wait and end != NEVER:
            end = _before_wait(model, end, task.wait)
        if task.after != NONE:
            end = min(end, latest[task.after])
        machine = model.machines[task.machine]
        end = max(min(end, machine.closes), task.end)
        if end == NEVER:
            latest[step] = NEVER
        else:
            latest[step] = (
                latest_start(model.intervals, machine, end, task.work) if task.pauses else end - task.work
            )
