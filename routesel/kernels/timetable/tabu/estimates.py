"""What the targets' lateness would be after a move, going by the paths through the steps that it moves.

A target that none of those steps holds up keeps at least its end. The method is that of Balas and
Vazacopoulos within a queue, and of Mastrolilli and Gambardella between machines.
"""

import numpy as np

from routesel.kernels.jit import vectorised
from routesel.kernels.model import Records
from routesel.kernels.timetable.model import Singles, TimetableModel
from routesel.kernels.timetable.tabu.paths import NO_PATH, Graph, longer_after

_NEAR = np.float32(1e-3)
_ZERO = np.float32(0)


@vectorised
def after_shift(
    model: TimetableModel,
    tasks: Records,
    graph: Graph,
    first: int,
    last: int,
    forward: bool,
    longest: Singles,
) -> float:
    """For the run from `first` to `last` of a queue: the first goes behind the last, or the last in front."""
    nodes, remaining, targets = graph.nodes, graph.remaining, len(graph.ends)
    for target in range(targets):
        longest[target] = NO_PATH
    time, step = nodes[tasks[first].before].end, tasks[first].after if forward else last
    family = tasks[tasks[first].before].family
    while True:
        node = nodes[step]
        time = max(time, node.arrives) + node.span + longer_after(model, tasks, graph, step, family)
        family = tasks[step].family
        leaves, onward = time + node.lag, node.onward
        for target in range(targets):
            longest[target] = max(longest[target], leaves + remaining[onward, target])
        if step == (first if forward else tasks[last].before):
            break
        step = first if step == last else tasks[step].after

    value, start, after = _ZERO, nodes[first].start + _NEAR, tasks[last].after
    time += longer_after(model, tasks, graph, after, family)
    for target in range(targets):
        end, old = max(longest[target], time + remaining[after, target]), graph.ends[target]
        end = max(end, old if start + remaining[first, target] < old else NO_PATH)
        value += graph.weight[target] * max(end - graph.due[target], _ZERO)
    return float(value)


@vectorised
def without_step(model: TimetableModel, tasks: Records, graph: Graph, step: int, longest: Singles) -> None:
    """The least that each target's end can be once a step has left its queue."""
    nodes, remaining, after = graph.nodes, graph.remaining, tasks[step].after
    start, closes_up = nodes[step].start + _NEAR, max(nodes[tasks[step].before].end, nodes[after].arrives)
    closes_up += longer_after(model, tasks, graph, after, tasks[tasks[step].before].family)
    for target in range(len(graph.ends)):
        old = graph.ends[target]
        longest[target] = (
            old if start + remaining[step, target] < old else closes_up + remaining[after, target]
        )


@vectorised
def after_transfer(
    graph: Graph, step: int, end: np.float32, leaves: np.float32, after: int, longest: Singles
) -> float:
    """For a step that would end at a time on another machine, in front of `after`. See `without_step`."""
    remaining, onward, value = graph.remaining, graph.nodes[step].onward, _ZERO
    for target in range(len(graph.ends)):
        through = max(leaves + remaining[onward, target], end + remaining[after, target])
        value += graph.weight[target] * max(max(through, longest[target]) - graph.due[target], _ZERO)
    return float(value)
