"""The moves of critical steps, of which the few with the best estimates are kept."""

from typing import NamedTuple

import numpy as np

from routesel.kernels.jit import hot, internal
from routesel.kernels.model import Assignment, Floats, Ints, Records
from routesel.kernels.rng import RngState, randint, uniform
from routesel.kernels.timetable.durations import load_of, move_between, setup_after
from routesel.kernels.timetable.model import NEVER, NONE, Singles, TimetableModel
from routesel.kernels.timetable.schedule import Schedule
from routesel.kernels.timetable.tabu.estimates import after_shift, after_transfer, without_step
from routesel.kernels.timetable.tabu.paths import Graph, longer_after
from routesel.kernels.timetable.timing import (
    arrival,
    departure,
    earliest_end,
    end_of_move,
    mode_of,
    overrun,
    with_work,
)

# A step takes an option, and the place behind the task `before` in that machine's queue.
MOVE = np.dtype([("value", "f8"), ("step", "i8"), ("option", "i8"), ("before", "i8")])
STATE = np.dtype(
    [
        ("iteration", "i8"),
        ("cost", "f8"),  # The weighted cost of the schedule in hand, against that of the first.
        ("best", "f8"),  # The least value so far. A tabu move that promises less is allowed.
        ("cost_weight", "f8"),  # What a tick of cost counts for.
        ("paths", "i8"),  # How many late targets have their critical path searched in an iteration.
        ("reach", "i8"),  # The most steps that a step may pass.
        ("tenure", "i8"),  # A move stays tabu for between this many iterations and twice as many.
        ("option_tenure", "i8"),
    ]
)
PAIRS = 2**15
_TABU = 1e9  # Added to the value of a tabu move, which is thus taken only where there is no other.


class Memory(NamedTuple):
    """`pairs` and `options` hold the iteration until which an order of two steps or an option is tabu."""

    state: Records
    moves: Records
    pairs: Ints
    options: Ints
    critical: Assignment
    longest: Singles
    chances: Floats
    rng: RngState


def new_memory(model: TimetableModel, graph: Graph, moves: int, rng: RngState) -> Memory:
    """Memory for a search that keeps so many moves in each iteration."""
    state = np.zeros(1, STATE)
    state["best"] = np.inf
    return Memory(
        state,
        np.zeros(moves, MOVE),
        np.zeros(PAIRS, np.int64),
        np.zeros(len(model.options), np.int64),
        np.zeros(len(model.steps), np.int32),
        np.zeros(len(graph.ends), np.float32),
        np.zeros(len(model.orders)),
        rng,
    )


@hot
def pair(first: int, second: int) -> int:
    """The place in `Memory.pairs` for one step coming before another."""
    return (first * 811 + second) % PAIRS


@internal
def _offer(memory: Memory, value: float, is_tabu: bool, step: int, option: int, before: int) -> None:
    state, moves = memory.state[0], memory.moves
    value += state.cost
    if is_tabu and value >= state.best - 1e-3:
        value = _TABU * (1 + uniform(memory.rng))
    place = len(moves) - 1
    if value > moves[place].value:
        return
    value += 1e-6 * uniform(memory.rng)  # Ties are broken by chance.
    if value > moves[place].value:
        return
    while place > 0 and value < moves[place - 1].value:
        moves[place] = moves[place - 1]
        place -= 1
    move = moves[place]
    move.value, move.step, move.option, move.before = value, step, option, before


@hot
def _last_component(model: TimetableModel, tasks: Records, step: int) -> int:
    """The last step of the component that an order's first step waits for, or NONE."""
    order, last, time = model.orders[tasks[step].order], NONE, tasks[step].release
    for link in range(order.needs_first, order.needs_end):
        other = model.orders[model.links[link]].end - 1
        if tasks[other].leaves > time:
            last, time = other, tasks[other].leaves
    return last


@internal
def _trace(model: TimetableModel, tasks: Records, graph: Graph, memory: Memory, step: int, count: int) -> int:
    """Add the critical path that ends with a step to `memory.critical`, and return their new number."""
    nodes, iteration, ends_block = graph.nodes, memory.state[0].iteration, True
    while step != NONE and nodes[step].place != NONE:
        node, task = nodes[step], tasks[step]
        if node.visit == iteration:
            node.ends_block |= ends_block
            break
        memory.critical[count], count = step, count + 1
        free = nodes[task.before].end if nodes[task.before].place != NONE else -1
        node.visit, node.ends_block = iteration, ends_block
        node.waits_for_machine = free > node.arrives or (free == node.arrives and uniform(memory.rng) < 0.5)
        origin = _last_component(model, tasks, step) if task.is_first else step - 1
        step, ends_block = task.before if node.waits_for_machine else origin, not node.waits_for_machine
    return count


@internal
def _find_critical(model: TimetableModel, tasks: Records, graph: Graph, memory: Memory) -> int:
    """Trace the critical paths of some orders that are late or end last."""
    total = 0.0
    for number, order in enumerate(model.orders):
        last, target = tasks[order.end - 1], graph.targets[number]
        if last.option != NONE:
            if target != NONE and last.leaves > order.due:
                total += graph.weight[target]
            if np.float32(last.leaves / graph.unit) == graph.ends[0]:
                total += graph.weight[0]
        memory.chances[number] = total
    count = 0
    for _ in range(memory.state[0].paths if total else 0):
        draw, number = total * uniform(memory.rng), 0
        while memory.chances[number] <= draw:
            number += 1
        count = _trace(model, tasks, graph, memory, model.orders[number].end - 1, count)
    return count


@hot
def _may_pass(model: TimetableModel, tasks: Records, nodes: Records, first: int, second: int) -> bool:
    """Whether no path but their queue can lead from one step to a later one."""
    if tasks[first].order == tasks[second].order:
        return False
    if len(model.links):
        component, assembly = model.orders[tasks[first].order], model.orders[tasks[second].order]
        has_onward = not tasks[first].is_last or component.feeds_first < component.feeds_end
        has_origin = not tasks[second].is_first or assembly.needs_first < assembly.needs_end
        if has_onward and has_origin and (tasks[first].is_last or tasks[second].is_first):
            return bool(nodes[second].arrives < nodes[first].end)
    return tasks[first].is_last or tasks[second].is_first or nodes[first + 1].end > nodes[second - 1].start


@internal
def _offer_shifts(model: TimetableModel, tasks: Records, graph: Graph, memory: Memory, last: int) -> None:
    """Moves to and from the ends of the block of critical steps that leads up to `last`."""
    nodes, state = graph.nodes, memory.state[0]
    first, may_go_back, back_is_tabu = last, True, False
    for passed in range(state.reach):
        if not nodes[first].waits_for_machine:
            return
        first = tasks[first].before
        may_go_back &= _may_pass(model, tasks, nodes, first, last)
        back_is_tabu |= memory.pairs[pair(last, first)] > state.iteration
        if nodes[first].waits_for_machine and not nodes[last].ends_block:
            continue
        if may_go_back:
            value = after_shift(model, tasks, graph, first, last, False, memory.longest)
            _offer(memory, value, back_is_tabu, last, tasks[last].option, tasks[first].before)
        step, may_go_on, is_tabu = first, passed > 0, False
        while may_go_on and step != last:
            step = tasks[step].after
            may_go_on = _may_pass(model, tasks, nodes, first, step)
            is_tabu |= memory.pairs[pair(step, first)] > state.iteration
        if may_go_on:
            value = after_shift(model, tasks, graph, first, last, True, memory.longest)
            _offer(memory, value, is_tabu, first, tasks[first].option, last)


@internal
def _offer_transfer(
    model: TimetableModel, schedule: Schedule, graph: Graph, memory: Memory, step: int, option: int
) -> None:
    """Moves to the places on another machine that lie between the order's previous step and its next."""
    tasks, nodes, state = schedule.tasks, graph.nodes, memory.state[0]
    task, new, old = tasks[step], model.options[option], model.options[tasks[step].option]
    origin = NONE if task.is_first else tasks[step - 1].option
    onward = NONE if task.is_last else tasks[step + 1].option
    move_in = 0 if task.is_first else move_between(model, origin, option)
    move_out = 0 if task.is_last else move_between(model, option, onward)
    mode = mode_of(model, step, option, new.process + new.least_setup)
    load = schedule.load[new.machine] + load_of(new, mode.work)
    if move_in == NEVER or move_out == NEVER or load > model.machines[new.machine].capacity:
        return
    added = mode.work + move_in + move_out + new.transfer + new.penalty - old.transfer - old.penalty
    added -= task.work + task.move + (0 if task.is_last else tasks[step + 1].move)
    arrives = mode.release if task.is_first else arrival(model, mode, origin, tasks[step - 1].leaves, move_in)
    is_tabu = memory.options[option] > state.iteration

    before = len(model.steps) + new.machine
    after = tasks[before].after
    while after != NONE and (tasks[after].end <= arrives or nodes[after].place == NONE):
        before, after = after, tasks[after].after
    for _ in range(state.reach):
        longer = setup_after(model.changeovers, new, tasks[before].family) - new.least_setup
        end = earliest_end(model, with_work(mode, mode.work + longer), arrives, tasks[before].end)
        if overrun(model, mode, end):
            return
        moved_on = end_of_move(model, option, onward, departure(model, mode, end), move_out)
        ends, leaves = np.float32(end / graph.unit), np.float32(moved_on / graph.unit)
        ends += longer_after(model, tasks, graph, after, new.family)
        value = after_transfer(graph, step, ends, leaves, after, memory.longest)
        value += state.cost_weight * (added + longer)
        _offer(memory, value, is_tabu, step, option, before)
        if after == NONE or not (
            task.is_last or (after != step + 1 and nodes[after].start < nodes[step + 1].end)
        ):
            return
        before, after = after, tasks[after].after


@internal
def find_moves(model: TimetableModel, schedule: Schedule, graph: Graph, memory: Memory) -> None:
    """Fill `memory.moves`, best first. Those that are left over have no step."""
    tasks = schedule.tasks
    for move in memory.moves:
        move.value, move.step = np.inf, NONE
    for number in range(_find_critical(model, tasks, graph, memory)):
        step = memory.critical[number]
        _offer_shifts(model, tasks, graph, memory, step)
        if model.steps[step].end - model.steps[step].first > 1:
            without_step(model, tasks, graph, step, memory.longest)
        for option in range(model.steps[step].first, model.steps[step].end):
            if model.options[option].machine != tasks[step].machine:
                _offer_transfer(model, schedule, graph, memory, step, option)


@internal
def forbid_return(tasks: Records, graph: Graph, memory: Memory, move: Records) -> None:
    """Make it tabu to undo a move that is about to be made."""
    state, step = memory.state[0], move.step
    if move.option != tasks[step].option:
        tenure = state.option_tenure + randint(memory.rng, state.option_tenure + 1)
        memory.options[tasks[step].option] = state.iteration + tenure
        return
    until = state.iteration + state.tenure + randint(memory.rng, state.tenure + 1)
    other = step
    if graph.nodes[move.before].place > graph.nodes[step].place:
        while other != move.before:
            other = tasks[other].after
            memory.pairs[pair(step, other)] = until
    else:
        while tasks[other].before != move.before:
            other = tasks[other].before
            memory.pairs[pair(other, step)] = until
