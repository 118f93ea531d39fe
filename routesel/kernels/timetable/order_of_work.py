"""How a schedule's queues differ from those of the timetable that a replan starts from."""

from routesel.kernels.jit import hot, internal, kernel
from routesel.kernels.model import Records
from routesel.kernels.timetable.model import NONE, TimetableModel


@hot
def _has_begun(model: TimetableModel, task: int) -> bool:
    """Whether a task is the head of a queue, or a step that is done or running."""
    return task >= len(model.steps) or model.steps[task].has_begun


@hot
def _fills_room(model: TimetableModel, step: int, planned: int) -> bool:
    """Whether a step is new, and there is room for it before a planned one. NONE is the end of a list."""
    is_new = step < len(model.steps) and model.steps[step].planned_before == NONE
    return is_new and (planned == NONE or model.steps[planned].has_room_before)


@hot
def reorder_share(model: TimetableModel, step: int, task: Records) -> float:
    """What a step pays for the one that it follows as this task, as a share of the change penalty."""
    before = len(model.steps) + task.machine if _has_begun(model, task.before) else task.before
    is_in_place = before == model.steps[step].planned_before or _fills_room(model, before, step)
    return 0.0 if is_in_place else float(model.steps[step].reorder_share)


@internal
def list_has_changed(model: TimetableModel, tasks: Records, machine: int) -> bool:
    """Whether a machine's next lots are others than it had, apart from new work that has room."""
    step = tasks[len(model.steps) + machine].after
    while step != NONE and model.steps[step].has_begun:
        step = tasks[step].after
    for planned in model.machines[machine].next_lots:
        while step != NONE and planned != NONE and _fills_room(model, step, planned):
            step = tasks[step].after
        if step == NONE:
            return planned != NONE
        if step != planned and not _fills_room(model, step, planned):
            return True
        step = tasks[step].after
    return False


@kernel
def compare_queues(model: TimetableModel, tasks: Records) -> tuple[int, float]:
    """The number of machines whose next lots have changed, and the sum of the steps' `reorder_share`."""
    changed, shares = 0, 0.0
    for machine in range(len(model.machines)):
        changed += list_has_changed(model, tasks, machine)
    for step in range(len(model.steps)):
        if tasks[step].option != NONE:
            shares += reorder_share(model, step, tasks[step])
    return changed, shares
