"""The longest paths of a schedule, from which the tabu search estimates its moves.

The search minimises the weighted lateness of *targets*. A target is an order's due time, or the last end of
all. Times here are floats in `Graph.unit`, and each step is taken to last as long as it does now, pauses
included.
"""

from typing import NamedTuple

import numpy as np

from routesel.kernels.jit import hot, internal, vectorised
from routesel.kernels.model import Assignment, Records
from routesel.kernels.timetable.durations import delivery_between, setup_after
from routesel.kernels.timetable.model import NONE, Singles, TimetableModel, int64
from routesel.kernels.timetable.schedule import arrival_of, time_step
from routesel.kernels.timetable.timing import end_of_move

NO_PATH = np.float32(-1e20)

NODE = np.dtype(
    [
        ("place", "i4"),  # In the sequence. NONE for a frozen step and for the head of a queue.
        ("onward", "i4"),  # The row of `remaining` for what follows it in its order.
        ("arrives", "f4"),
        ("start", "f4"),
        ("end", "f4"),
        ("span", "f4"),
        ("lag", "f4"),  # Its wait, and the move to the next step.
        ("visit", "i4"),  # The last iteration in which it was on a critical path.
        ("waits_for_machine", "?"),  # On that path, the step before it is that of its queue,
        ("ends_block", "?"),  # and the step after it is not.
        ("marked", "?"),
    ],
    align=True,
)


class Graph(NamedTuple):
    """`remaining` has a row for each step, one for each order's end, and a last one for no step at all.

    An entry is the longest path from there to a target. `ends`, `due` and `weight` are for each target.
    """

    nodes: Records
    sequence: Assignment
    remaining: Singles
    ends: Singles
    due: Singles
    weight: Singles
    targets: Assignment  # Each order's own, or NONE. The first target is the last end of all.
    spare: Assignment
    unit: float


@internal
def retime(model: TimetableModel, tasks: Records, graph: Graph, first: int) -> float:
    """Time the sequence from a place on, and return the weighted lateness of the targets."""
    for place in range(first, len(graph.sequence)):
        step = graph.sequence[place]
        time_step(model, tasks, step)
    last_end, value = 0, 0.0
    for number, order in enumerate(model.orders):
        last = tasks[order.end - 1]
        if last.option != NONE:
            last_end = max(last_end, last.leaves)
            if graph.targets[number] != NONE:
                graph.ends[graph.targets[number]] = last.leaves / graph.unit
                value += graph.weight[graph.targets[number]] * max(last.leaves - order.due, 0)
    graph.ends[0] = last_end / graph.unit
    return (value + graph.weight[0] * last_end) / graph.unit


@hot
def longer_after(model: TimetableModel, tasks: Records, graph: Graph, step: int, family: int) -> np.float32:
    """How much longer a step, which may be NONE, would take after another family."""
    if len(model.changeovers) == 0 or step == NONE:
        return np.float32(0)
    option = model.options[tasks[step].option]
    work = option.process + setup_after(model.changeovers, option, family)
    return np.float32((work - tasks[step].work) / graph.unit)


@hot
def describe(model: TimetableModel, tasks: Records, graph: Graph, step: int) -> None:
    """Copy a step's times into its node, and the lag before it into the previous step's."""
    task, node, scale = tasks[step], graph.nodes[step], 1 / graph.unit
    arrives = arrival_of(model, tasks, step)
    start = max(arrives, tasks[task.before].end)
    node.arrives, node.start, node.end = arrives * scale, start * scale, task.end * scale
    node.span = (task.end - start) * scale
    if not task.is_first:
        origin = tasks[step - 1]
        moved = end_of_move(model, origin.option, task.option, origin.leaves, task.move)
        graph.nodes[step - 1].lag = (moved - origin.end) * scale
    if task.is_last:
        node.lag = (task.leaves - task.end) * scale


@vectorised
def _add_assemblies(model: TimetableModel, tasks: Records, graph: Graph, step: int) -> None:
    """Work out the longest paths from the end of a step's order, through the orders that wait for it."""
    remaining, number, row = graph.remaining, tasks[step].order, graph.nodes[step].onward
    for target in range(remaining.shape[1]):
        remaining[row, target] = 0 if target == 0 or target == graph.targets[number] else NO_PATH
    for link in range(model.orders[number].feeds_first, model.orders[number].feeds_end):
        first = model.orders[model.links[link]].first
        if tasks[first].option != NONE:
            move = np.float32(delivery_between(model, tasks[step].option, tasks[first].option) / graph.unit)
            for target in range(remaining.shape[1]):
                remaining[row, target] = max(remaining[row, target], move + remaining[first, target])


@vectorised
def find_remaining(model: TimetableModel, tasks: Records, graph: Graph, last: int) -> None:
    """Work out the longest path that remains from each step of the sequence, back from a place."""
    remaining = graph.remaining
    for place in range(last, -1, -1):
        step = graph.sequence[place]
        if len(model.links) and tasks[step].is_last:
            _add_assemblies(model, tasks, graph, int64(step))
        node, after = graph.nodes[step], tasks[step].after
        onward, span, lag = node.onward, node.span, node.lag
        for target in range(remaining.shape[1]):
            remaining[step, target] = span + max(lag + remaining[onward, target], remaining[after, target])


@hot
def _follows_marked(model: TimetableModel, tasks: Records, nodes: Records, step: int, direction: int) -> bool:
    task = tasks[step]
    if len(model.links):
        order, is_forward = model.orders[task.order], direction > 0
        for link in range(order.needs_first, order.needs_end if is_forward and task.is_first else 0):
            if nodes[model.orders[model.links[link]].end - 1].marked:
                return True
        for link in range(order.feeds_first, order.feeds_end if task.is_last and not is_forward else 0):
            if nodes[model.orders[model.links[link]].first].marked:
                return True
    if direction > 0:
        return nodes[task.before].marked or (not task.is_first and nodes[step - 1].marked)
    return (task.after != NONE and nodes[task.after].marked) or (not task.is_last and nodes[step + 1].marked)


@internal
def pass_in_sequence(model: TimetableModel, tasks: Records, graph: Graph, step: int, other: int) -> bool:
    """Move a step past another in the sequence, with the steps between that must stay on its far side.

    The queues have been changed already. False, with nothing moved, if the other step is one of those.
    """
    nodes, sequence = graph.nodes, graph.sequence
    first, last = nodes[step].place, nodes[other].place
    direction = 1 if last > first else -1
    nodes[step].marked, graph.spare[0], count = True, step, 1
    for place in range(first + direction, last + direction, direction):
        if _follows_marked(model, tasks, nodes, sequence[place], direction):
            nodes[sequence[place]].marked, graph.spare[count] = True, sequence[place]
            count += 1
    is_possible, free = not nodes[other].marked, first
    if is_possible:
        for place in range(first, last + direction, direction):
            if not nodes[sequence[place]].marked:
                sequence[free] = sequence[place]
                nodes[sequence[free]].place = free
                free += direction
    for number in range(count):
        moved = graph.spare[number]
        nodes[moved].marked = False
        if is_possible:
            sequence[free], nodes[moved].place = moved, free
            free += direction
    return is_possible
