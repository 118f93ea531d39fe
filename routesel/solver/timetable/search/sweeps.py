"""Simulated annealing of a large timetable, segment by segment in order of time, on two cores.

One core takes half of the sequence, from a random place on, and the other what lies before and after that.
At each cut, every machine and every order gets a time by which the earlier steps must end and before which
the later ones cannot start. So the halves can be searched apart, and put together again.
"""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from routesel.kernels.model import Assignment, Flags, Floats, Ints, Records
from routesel.kernels.timetable.annealing import anneal
from routesel.kernels.timetable.energy import find_latest_ends
from routesel.kernels.timetable.model import TimetableModel
from routesel.kernels.timetable.schedule import let_lots_arrive
from routesel.kernels.timetable.segment import pass_steps
from routesel.solver.budget import Budget
from routesel.solver.timetable.run import Run
from routesel.solver.timetable.search.annealing import AdaptivePriorities, begin, weights_at
from routesel.solver.timetable.solution import (
    Shop,
    Solution,
    Workspace,
    best_of,
    by_time,
    with_penalty_raised,
)

_STEPS_PER_MACHINE = 16  # In a segment.
_MOVES_PER_STEP, _LEAST_SWEEPS, _MOVES_PER_SECOND = 20, 40, 1e6
_FOCUS = 4  # Steps near those of a stubbornly late order get so many times more moves.
# At a cut, the earlier side may use this share of a step's slack, up to so many mean steps.
_SLACK_SHARE, _MOST_SLACK = 0.7, 4
_CUT_PENALTY = 10
# A delay that leaves a segment can spread to many more orders than its latest ends tell. A sweep that adds
# more than this share and this many mean steps to the lateness is undone. Such delays then count for more.
_MOST_RISE, _MOST_RISE_IN_STEPS = 0.2, 10
_CAUTION_RISE, _CAUTION_FADING = 4, 0.9
_PENALTY_RISE = 2  # After each sweep that moves more steps than a replan may.


def cool_in_sweeps(
    run: Run, budget: Budget, solution: Solution, priorities: AdaptivePriorities, most_sweeps: float = np.inf
) -> Solution:
    """The best solution of a cooling that would last until the budget ends. A sweep is a generation."""
    first, best, moves_per_step = budget.used, solution, float(_MOVES_PER_STEP)
    if run.settings.generations is None:
        affordable = _MOVES_PER_SECOND * run.context.remaining / _LEAST_SWEEPS / len(solution.sequence)
        moves_per_step = np.clip(affordable, 2, _MOVES_PER_STEP)
    caution = max(len(solution.sequence) / 5000, 1)
    last_generation = budget.generation + most_sweeps
    while budget.used < 1 and budget.generation < last_generation and not run.is_proven:
        began = run.context.elapsed
        progress = min((budget.used - first) / (1 - first) * 1.02, 1)
        effort = moves_per_step * _effort(run.shop, solution, priorities.stubborn)
        swept = _sweep(run, priorities.model, solution, weights_at(run.shop, progress, best), effort, caution)
        budget.next_generation(began)
        if run.moves_too_many(swept):
            priorities.model = with_penalty_raised(priorities.model, _PENALTY_RISE)
        else:
            best = best_of(best, swept)
        run.offer(swept, budget.generation)
        if _is_much_later(run.shop, swept, solution):
            caution *= _CAUTION_RISE
        else:
            solution, caution = swept, max(caution * _CAUTION_FADING, 1)
            priorities.observe(solution, progress)
    return best


def _is_much_later(shop: Shop, new: Solution, old: Solution) -> bool:
    after, before = (shop.lateness(each) @ shop.model.orders["priority"] for each in (new, old))
    return new.figures[2:4] > old.figures[2:4] or bool(
        after > (1 + _MOST_RISE) * before + _MOST_RISE_IN_STEPS * shop.step_ticks * shop.mean_priority
    )


def _effort(shop: Shop, solution: Solution, stubborn: Flags) -> Floats:
    """The effort up to each place of the sequence. Its mean for a step is 1."""
    count = len(solution.sequence)
    block = np.arange(count) * 4 // (_STEPS_PER_MACHINE * len(shop.model.machines))  # A quarter of a segment.
    is_troubled = np.bincount(block, stubborn[shop.order_of[solution.sequence]]) > 0
    is_near = np.convolve(is_troubled, np.ones(3))[1:-1] > 0
    effort = np.append(0, np.cumsum(1 + _FOCUS * is_near[block]))
    return effort * float(count / effort[-1])


def _sweep(
    run: Run, model: TimetableModel, solution: Solution, weights: Records, moves: Floats, caution: float
) -> Solution:
    """One pass over a solution. `moves` are those to try up to each place of its sequence."""
    count, draw = len(solution.sequence), run.workspaces[0].generator.random() / 2
    low, high = np.searchsorted(moves, moves[-1] * np.array([draw, draw + 0.5])).tolist()
    stretches = [[(low, high)], [(0, low), (high, count)]]
    assignment, sequence = solution.assignment.copy(), solution.sequence.copy()

    def search(number: int) -> None:
        workspace = run.workspaces[number]
        for first, end in stretches[number]:
            if first < end:
                stretch = _Stretch(workspace, model, solution, weights, (end - first) / count)
                steps = stretch.search(first, end, moves, caution, lambda: bool(run.context.remaining))
                sequence[first:end], assignment[steps] = steps, workspace.schedule.tasks["option"][steps]

    list(run.map_jobs(search, range(2)))
    merged = run.workspaces[0].evaluate(assignment, sequence)
    merged.sequence[:] = by_time(sequence, merged.starts, merged.ends)
    return merged


class _Cut(NamedTuple):
    """The steps after a place of the sequence that take over a machine or a lot from one before it."""

    steps: Assignment
    times: Ints  # When that happens.
    takes_machine: Flags
    takes_lot: Flags


class _Stretch:
    """A part of a sweep. It may use this `share` of the minutes that each machine has left."""

    def __init__(
        self, workspace: Workspace, model: TimetableModel, solution: Solution, weights: Records, share: float
    ) -> None:
        self._workspace, self._model, self._solution, self._weights = workspace, model, solution, weights
        self._tasks, self._latest_ends = workspace.schedule.tasks, workspace.segment.latest_ends
        self.sequence = begin(workspace, solution)
        load = workspace.schedule.load
        load += np.ceil(np.maximum(model.machines["capacity"] - load, 0) * (1 - share)).astype(np.int64)

    def search(
        self, first: int, end: int, moves: Floats, caution: float, in_time: Callable[[], bool]
    ) -> Assignment:
        """Anneal these places of the sequence, and return their steps in the new order."""
        workspace, sequence = self._workspace, self.sequence
        find_latest_ends(self._model, self._tasks, sequence[first:], self._latest_ends, self._weights)
        first_cut, last_cut = self._cut(first), self._cut(end)
        if first:
            self._start_after(first_cut)
            pass_steps(self._tasks, workspace.segment, sequence[:first])
        if end < len(sequence):
            self._end_before(last_cut)
            find_latest_ends(self._model, self._tasks, sequence[first:end], self._latest_ends, self._weights)
        self._latest_ends["no_worse_slope"][sequence[first:]] *= caution
        width = _STEPS_PER_MACHINE * len(self._model.machines)
        inner = np.arange(first + workspace.generator.integers(width), end - width // 3, width)
        for left, right in pairwise([first, *inner[inner > first + width // 3].tolist(), end]):
            steps, count = sequence[left:right], int(moves[right] - moves[left])
            if in_time():
                anneal(self._model, workspace.schedule, workspace.segment, steps, count, self._weights)
            pass_steps(self._tasks, workspace.segment, steps)
        return sequence[first:end]

    def _cut(self, place: int) -> _Cut:
        tasks, later, solution = self._tasks, self.sequence[place:], self._solution
        is_later = np.zeros(len(tasks), bool)
        is_later[later] = True
        orders = self._model.orders
        is_assembly = (orders["needs_end"] > orders["needs_first"])[tasks["order"][later]]
        takes_machine = ~is_later[tasks["before"][later]] & tasks["queued"][later]
        takes_lot = np.where(tasks["is_first"][later], is_assembly, ~is_later[later - 1])
        at_cut = takes_machine | takes_lot
        steps, takes_machine, takes_lot = later[at_cut], takes_machine[at_cut], takes_lot[at_cut]

        slack = self._latest_ends["no_worse"][steps] - solution.ends[steps]
        slack = np.minimum(slack, _MOST_SLACK * self._workspace.shop.step_ticks)
        slack[tasks["pauses"][steps]] = 0
        latest = solution.starts[steps] + _SLACK_SHARE * slack
        arrivals = solution.arrivals[steps]
        halfway = arrivals + np.maximum((latest - arrivals) / 2, _SLACK_SHARE * slack)
        return _Cut(
            steps, np.where(takes_machine, latest, halfway).astype(np.int64), takes_machine, takes_lot
        )

    def _start_after(self, cut: _Cut) -> None:
        """Let the machines be free and the lots arrive just at the cut's times."""
        tasks = self._tasks
        tasks["end"][tasks["before"][cut.steps[cut.takes_machine]]] = cut.times[cut.takes_machine]
        moves = cut.takes_lot & ~tasks["is_first"][cut.steps]
        lots = cut.steps[moves]
        let_lots_arrive(self._model, tasks, lots, cut.times[moves])
        # These keep their machine, since the other side counts on the move to it.
        steps = self._model.steps.copy()
        steps["first"][lots], steps["end"][lots] = tasks["option"][lots], tasks["option"][lots] + 1
        self._model = self._model._replace(steps=steps)

    def _end_before(self, cut: _Cut) -> None:
        """Make it dear to hand a machine or a lot over after the cut's times."""
        tasks, latest_ends, solution, steps = self._tasks, self._latest_ends, self._solution, cut.steps
        # The steps at the cut are timed with no pauses, and those that only take a lot with no queue.
        paused = solution.ends[steps] - solution.starts[steps] - tasks["work"][steps]
        tasks["end"][tasks["before"][steps[~cut.takes_machine]]], tasks["pauses"][steps] = 0, False
        latest_ends["on_time"][steps] -= paused
        latest_ends["no_worse"][steps] = cut.times + tasks["work"][steps]
        least = self._weights["lateness"][0] * self._workspace.shop.mean_priority
        latest_ends["no_worse_slope"][steps] = _CUT_PENALTY * (least + latest_ends["on_time_slope"][steps])
        latest_ends["on_time_slope"][steps] *= cut.takes_machine | (
            solution.arrivals[steps] >= solution.starts[steps]
        )
