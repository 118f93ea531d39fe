"""How late each step could start, in the sequence that it has, with no order past its deadline."""

from routesel.kernels.jit import internal, kernel
from routesel.kernels.model import Assignment, Ints, Records
from routesel.kernels.timetable.durations import delivery_between
from routesel.kernels.timetable.model import NEVER, NONE, TimetableModel
from routesel.kernels.timetable.schedule import Schedule
from routesel.kernels.timetable.timing import latest_departure, latest_end, latest_start


@internal
def _leaves_by(model: TimetableModel, tasks: Records, step: int, deadlines: Ints, latest: Ints) -> int:
    """When a step's lot must move on, for its order's deadline and for the steps that it goes to."""
    task = tasks[step]
    order, time = model.orders[task.order], deadlines[task.order] if task.is_last else NEVER
    if not task.is_last and tasks[step + 1].option != NONE and latest[step + 1] != NEVER:
        follower = tasks[step + 1]
        time = latest_departure(model, task.option, follower.option, latest[step + 1], follower.move)
    if task.is_last or task.delivers:
        for link in range(order.feeds_first, order.feeds_end):
            first = model.orders[model.links[link]].first
            if tasks[first].option != NONE and latest[first] != NEVER:
                move = delivery_between(model, task.option, tasks[first].option)
                time = min(
                    time, latest_departure(model, task.option, tasks[first].option, latest[first], move)
                )
    return time


@kernel
def latest_starts(
    model: TimetableModel, schedule: Schedule, sequence: Assignment, deadlines: Ints, latest: Ints
) -> None:
    """Fill in `latest` for the steps of a sequence that is laid out. NEVER is a step that has no limit."""
    tasks = schedule.tasks
    for place in range(len(sequence) - 1, -1, -1):
        step = sequence[place]
        task, end = tasks[step], _leaves_by(model, tasks, step, deadlines, latest)
        if end != NEVER:
            end = latest_end(model, task, end)
        if task.after != NONE:
            end = min(end, latest[task.after])
        end = max(min(end, model.machines[task.machine].closes), task.end)
        latest[step] = NEVER if end == NEVER else latest_start(model, task, end)
