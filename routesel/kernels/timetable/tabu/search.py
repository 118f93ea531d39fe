"""The loop of the tabu search."""

import numpy as np

from routesel.kernels.jit import hot, internal, kernel
from routesel.kernels.model import Assignment
from routesel.kernels.timetable.durations import load_of, move_between
from routesel.kernels.timetable.model import NONE, TimetableModel
from routesel.kernels.timetable.schedule import Schedule, take_option, work_in_place
from routesel.kernels.timetable.tabu.neighbours import Memory, find_moves, forbid_return
from routesel.kernels.timetable.tabu.paths import Graph, describe, find_remaining, pass_in_sequence, retime


@hot
def _follow(model: TimetableModel, schedule: Schedule, first: int, then: int) -> int:
    """Make one task follow another in their queue, and return the change in its setup."""
    tasks = schedule.tasks
    tasks[first].after = then
    if then == NONE:
        return 0
    task = tasks[then]
    task.before = first
    change = work_in_place(model, tasks, task) - task.work if len(model.changeovers) else 0
    task.work += change
    schedule.load[task.machine] += load_of(task, change)
    return change


@internal
def _requeue(model: TimetableModel, schedule: Schedule, step: int, option: int, before: int) -> int:
    """Give a step an option and a place in that machine's queue, and return the change in cost."""
    tasks, load = schedule
    task, old, new = tasks[step], model.options[tasks[step].option], model.options[option]
    change = new.transfer + new.penalty - old.transfer - old.penalty - task.work
    if task.queued:
        change += _follow(model, schedule, task.before, task.after)
    load[task.machine] -= load_of(task, task.work)
    take_option(model, task, step, option)
    task.before, task.after = before, tasks[before].after
    task.work = work_in_place(model, tasks, task)
    if task.queued:
        tasks[before].after = step
        change += _follow(model, schedule, step, task.after)
    load[task.machine] += load_of(task, task.work)
    for reached in range(step + task.is_first, step + 2 - task.is_last):
        move = move_between(model, tasks[reached - 1].option, tasks[reached].option)
        change, tasks[reached].move = change + move - tasks[reached].move, move
    return change + task.work


@internal
def _move(
    model: TimetableModel,
    schedule: Schedule,
    graph: Graph,
    memory: Memory,
    step: int,
    option: int,
    before: int,
) -> tuple[int, int]:
    """Make a move, and return the first and last place that it touches; NONE, if it would close a circle."""
    tasks, nodes, state = schedule.tasks, graph.nodes, memory.state[0]
    old_option, old_before, place = tasks[step].option, tasks[step].before, nodes[step].place
    change = _requeue(model, schedule, step, option, before)
    after, other = tasks[step].after, step
    if nodes[before].place > place:
        other = before
    elif after != NONE and nodes[after].place < place:
        other = after
    first, last = min(place, nodes[other].place), max(place, nodes[other].place)
    if other != step and not pass_in_sequence(model, tasks, graph, step, other):
        _requeue(model, schedule, step, old_option, old_before)
        return NONE, NONE
    state.cost += state.cost_weight * change
    return first, last


@internal
def _best_move(model: TimetableModel, schedule: Schedule, graph: Graph, memory: Memory) -> tuple[int, int]:
    """Try the moves out while their estimates beat the best so far.

    Returns the number of the best, and the first place of the sequence that must be timed again.
    """
    tasks, moves = schedule.tasks, memory.moves
    best, least, stale = 0, np.inf, len(graph.sequence)
    if len(moves) == 1 or moves[1].step == NONE:
        return best, stale
    for number, move in enumerate(moves):
        if move.step == NONE or move.value >= least:
            break
        option, before = tasks[move.step].option, tasks[move.step].before
        first, _ = _move(model, schedule, graph, memory, move.step, move.option, move.before)
        if first == NONE:
            continue
        stale = min(stale, first)
        value = retime(model, tasks, graph, stale) + memory.state[0].cost
        if value < least:
            best, least = number, value
        stale = min(stale, _move(model, schedule, graph, memory, move.step, option, before)[0])
    return best, stale


@kernel
def tabu_search(
    model: TimetableModel,
    schedule: Schedule,
    graph: Graph,
    memory: Memory,
    iterations: int,
    best_assignment: Assignment,
    best_sequence: Assignment,
) -> bool:
    """Search on, and keep the best solution so far in the last two. False once no step is critical."""
    tasks, state, count = schedule.tasks, memory.state[0], len(graph.sequence)
    stale = 0
    for _ in range(iterations):
        value = retime(model, tasks, graph, stale) + state.cost
        if value < state.best:
            state.best = value
            for place, step in enumerate(graph.sequence):
                best_sequence[place], best_assignment[step] = step, tasks[step].option
        for place in range(stale, count):
            describe(model, tasks, graph, graph.sequence[place])
        find_remaining(model, tasks, graph, count - 1)

        state.iteration += 1
        find_moves(model, schedule, graph, memory)
        if memory.moves[0].step == NONE:
            if value == state.cost:
                return False
            stale = count
            continue
        number, stale = _best_move(model, schedule, graph, memory)
        move = memory.moves[number]
        forbid_return(tasks, graph, memory, move)
        first, _ = _move(model, schedule, graph, memory, move.step, move.option, move.before)
        if first != NONE:
            stale = min(stale, first)
    return True
