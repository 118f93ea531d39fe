"""Simulated annealing in sampled futures, segment by segment, on two cores.

One core takes half of the sequence, from a random place on, and the other what lies before and after that.
Each sees the other's half as it was when the sweep began.
"""

from itertools import pairwise

import numpy as np

from routesel.kernels.futures.annealing import anneal_in_futures, sort_by_mean_ends
from routesel.kernels.model import Assignment, Records
from routesel.kernels.timetable.energy import WEIGHTS
from routesel.kernels.timetable.model import TimetableModel
from routesel.kernels.timetable.segment import pass_steps
from routesel.solver.timetable.risk.blend import T, new_sample, risk_weights
from routesel.solver.timetable.run import Run
from routesel.solver.timetable.search.annealing import begin
from routesel.solver.timetable.solution import Solution

_TEMPERATURE = (T("T0", 0.5), T("T1", 0.05))  # In mean steps of work.
_STEPS_PER_MACHINE = T("W", 8)  # In a segment.
_DRAWS, _MOVES_PER_STEP = T("DRAWS", 5), T("MPS", 2.0)  # For each segment of a sweep, and for each draw.


class Sweeps:
    def __init__(self, run: Run) -> None:
        self._run, self._shop = run, run.shop
        self._samples = [new_sample(each) for each in run.workspaces]
        self.model = run.shop.model

    def sweep(self, solution: Solution, progress: float) -> Solution:
        """One pass over a solution, from hot at 0 to cold at 1."""
        run, shop = self._run, self._shop
        frozen = shop.frozen_in(solution.assignment)
        whole, assignment = np.concatenate([frozen, solution.sequence]), solution.assignment.copy()
        begin(workspace := run.workspaces[0], solution)
        sort_by_mean_ends(shop.model, workspace.schedule.tasks, workspace.segment, self._samples[0], whole, len(frozen))
        count, draw = len(solution.sequence), workspace.generator.random() / 2
        low, high = (len(frozen) + int(count * each) for each in (draw, draw + 0.5))
        stretches, merged = [[(low, high)], [(len(frozen), low), (high, len(whole))]], whole.copy()
        weights = self._weights(solution, progress)

        def search(core: int) -> None:
            own = whole.copy()
            begin(run.workspaces[core], solution)
            load = run.workspaces[core].schedule.load
            load += np.maximum(shop.model.machines["capacity"] - load, 0) // 2
            done = len(frozen)
            for first, end in stretches[core]:
                pass_steps(run.workspaces[core].schedule.tasks, run.workspaces[core].segment, own[done:first])
                self._anneal(core, own, first, end, weights)
                steps, done = own[first:end], end
                merged[first:end], assignment[steps] = steps, run.workspaces[core].schedule.tasks["option"][steps]

        list(run.map_jobs(search, range(2)))
        return workspace.evaluate(assignment, merged[len(frozen) :])

    def _anneal(self, core: int, whole: Assignment, first: int, end: int, weights: tuple[Records, Records]) -> None:
        workspace, model = self._run.workspaces[core], self.model
        schedule, segment, width = workspace.schedule, workspace.segment, _STEPS_PER_MACHINE * len(model.machines)
        inner = np.arange(first + workspace.generator.integers(width), end - width // 3, width)
        for left, right in pairwise([first, *inner[inner > first + width // 3].tolist(), end]):
            if left < right and self._run.context.remaining:
                moves = int(_MOVES_PER_STEP * (right - left))
                anneal_in_futures(model, schedule, segment, self._samples[core], whole, left, right, _DRAWS, moves, *weights)
            pass_steps(schedule.tasks, segment, whole[left:right])

    def _weights(self, solution: Solution, progress: float) -> tuple[Records, Records]:
        shop, goal, (hot, cold) = self._shop, self._shop.goal, _TEMPERATURE
        per_step = 1 / (hot * (cold / hot) ** progress)
        weights, risk = np.zeros(1, WEIGHTS), risk_weights(shop, per_step, self._run.settings.late_cost)
        weights["cost"] = cost = per_step / shop.step_ticks
        weights["overrun"] = risk["overrun"] / shop.step_ticks
        weights["skip"] = T("LW", 1.0)
        if goal.reorder_penalty:
            weights["reorder"] = goal.reorder_penalty * cost
            weights["changed_list"] = goal.list_charge(solution.figures) * cost
            weights["go_back"] = 0.1
        return weights, risk
