"""Tabu search for the lateness and the last end of a small shop."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from routesel.kernels.timetable.model import NEVER, NONE
from routesel.kernels.timetable.tabu.neighbours import new_memory
from routesel.kernels.timetable.tabu.paths import NO_PATH, NODE, Graph
from routesel.kernels.timetable.tabu.search import tabu_search
from routesel.solver.timetable.solution import Shop, Solution, Workspace


class _Tuning(NamedTuple):
    """So many moves with the best estimates are tried out. `STATE` in the kernel describes the others."""

    tried: int
    reach: int
    tenure: int
    option_tenure: int


_FOR_LATENESS, _FOR_LAST_END = _Tuning(2, 6, 6, 8), _Tuning(1, 20, 12, 12)
_COST_SHARE = 0.01  # What minutes count for beside lateness and the last end.
_MOST_TARGETS = 64
_FINISH_SHARE = 0.05  # What the last end counts for beside due times, which rank above it.
_ITERATIONS_AT_ONCE = 2000


def suits_tabu_search(shop: Shop) -> bool:
    model = shop.model
    dated = int(np.count_nonzero(model.orders["due"] != NEVER))
    return dated < _MOST_TARGETS and not (shop.goal.late_orders or shop.goal.has_limit)


def _graph(workspace: Workspace, solution: Solution) -> Graph:
    shop, unit = workspace.shop, workspace.shop.step_ticks
    orders, steps, tasks = shop.model.orders, len(shop.order_of), workspace.schedule.tasks
    dated = np.flatnonzero((orders["due"] != NEVER) & shop.routed(solution.assignment))
    targets = np.full(len(orders), NONE, np.int32)
    targets[dated] = 1 + np.arange(len(dated))
    width = -(-(1 + len(dated)) // 8) * 8 if len(dated) else 1  # Whole vector registers.
    ends, due, weight = np.zeros((3, width), np.float32)
    due[targets[dated]] = orders["due"][dated] / unit
    weight[targets[dated]] = orders["priority"][dated] / orders["priority"].mean()
    weight[0] = shop.goal.finish * (_FINISH_SHARE if len(dated) else 1)

    remaining = np.full((steps + len(orders) + 1, width), NO_PATH, np.float32)
    remaining[steps:-1, 0] = remaining[steps + dated, targets[dated]] = 0
    nodes = np.zeros(len(tasks), NODE)
    nodes["place"], nodes["end"], nodes["start"] = (
        NONE,
        tasks["end"] / unit,
        (tasks["end"] - tasks["work"]) / unit,
    )
    nodes["place"][solution.sequence] = np.arange(len(solution.sequence))
    nodes["onward"][:steps] = np.arange(1, steps + 1)
    nodes["onward"][shop.last_steps] = steps + np.arange(len(orders))
    return Graph(
        nodes,
        solution.sequence.copy(),
        remaining,
        ends,
        due,
        weight,
        targets,
        np.zeros(steps, np.int32),
        unit,
    )


def improve(
    workspace: Workspace, solution: Solution, iterations: int, in_time: Callable[[], bool]
) -> Solution:
    """The best solution of a tabu search from this one."""
    shop, model = workspace.shop, workspace.shop.model
    workspace.lay_out(solution.assignment, solution.sequence)
    graph = _graph(workspace, solution)
    tuning = _FOR_LAST_END if len(graph.ends) == 1 else _FOR_LATENESS
    memory = new_memory(model, graph, tuning.tried, workspace.segment.rng)
    memory.state[["reach", "tenure", "option_tenure"]] = tuple(tuning[1:])
    memory.state["cost_weight"], memory.state["paths"] = _COST_SHARE / shop.step_ticks, 1
    assignment, sequence = solution.assignment.copy(), solution.sequence.copy()
    for done in range(0, iterations, _ITERATIONS_AT_ONCE):
        count = min(iterations - done, _ITERATIONS_AT_ONCE)
        if not (
            tabu_search(model, workspace.schedule, graph, memory, count, assignment, sequence) and in_time()
        ):
            break
    return workspace.evaluate(assignment, sequence)
