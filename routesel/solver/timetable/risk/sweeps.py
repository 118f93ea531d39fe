"""Simulated annealing in sampled futures, segment by segment, on two cores.

In a large shop, one core takes half of the sequence, from a random place on, and the other what lies before
and after that. Each sees the other's half as it was when the sweep began. In a small shop each takes all of
it, and the better result goes on.
"""

from itertools import pairwise

import numpy as np

from routesel.kernels.futures.annealing import anneal_in_futures, sort_by_mean_ends
from routesel.kernels.model import Assignment, Records
from routesel.kernels.timetable.energy import WEIGHTS
from routesel.kernels.timetable.model import TimetableModel
from routesel.kernels.timetable.segment import pass_steps
from routesel.solver.budget import Budget
from routesel.solver.timetable.risk.blend import new_sample, risk_weights
from routesel.solver.timetable.risk.judge import Judge
from routesel.solver.timetable.run import Run
from routesel.solver.timetable.search.annealing import begin
from routesel.solver.timetable.solution import Solution, best_of, with_penalty_raised

_TEMPERATURE = (0.1, 0.01)  # First and last, in mean steps of work.
_STEPS_PER_MACHINE, _SMALL_SHOP = 16, 300  # In a segment; and the most steps that are not cut.
_DRAWS, _MOVES_PER_STEP, _LEAST_MOVES = 3, 3.0, 100  # For each segment, and for each draw.
_REROUTE, _GO_BACK = 0.1, 0.1  # See `WEIGHTS`.
_PENALTY_RISE = 2  # After each sweep that moves more steps than a replan may.
_SWEEPS_PER_STEP, _LEAST_SWEEPS = 5, 30  # A cooling ends after so many, even if there is time for more.


def cool_in_futures(run: Run, budget: Budget, judge: Judge, solution: Solution) -> None:
    """Offer the run the result of each sweep. A sweep is a generation."""
    sweeps, first = _Sweeps(run, judge), budget.used
    most = _LEAST_SWEEPS + _SWEEPS_PER_STEP * len(solution.sequence)
    while budget.used < 1 and budget.generation < most:
        began, progress = (
            run.context.elapsed,
            max((budget.used - first) / (1 - first), budget.generation / most),
        )
        swept = sweeps.sweep(solution, progress)
        budget.next_generation(began)
        if run.moves_too_many(swept):
            sweeps.model = with_penalty_raised(sweeps.model, _PENALTY_RISE)
        run.offer(swept, budget.generation)
        solution = swept


class _Sweeps:
    def __init__(self, run: Run, judge: Judge) -> None:
        self._run, self._shop, self._judge = run, run.shop, judge
        self._samples = [new_sample(each) for each in run.workspaces]
        self.model = run.shop.model

    def sweep(self, solution: Solution, progress: float) -> Solution:
        """One pass over a solution, from hot at 0 to cold at 1."""
        run, workspace, whole = self._run, self._run.workspaces[0], self._shop.whole(solution)
        count, weights = len(solution.sequence), self._weights(solution, progress)
        begin(workspace, solution)
        first, tasks = len(whole) - count, workspace.schedule.tasks
        sort_by_mean_ends(self.model, tasks, workspace.segment, self._samples[0], whole, first)
        low, high = (first + int(count * x) for x in workspace.generator.random() / 2 + np.array([0, 0.5]))
        stretches = [[(low, high)], [(first, low), (high, len(whole))]]
        if count <= _SMALL_SHOP:
            stretches = [[(first, len(whole))]] * 2

        def search(core: int) -> tuple[Assignment, Assignment]:
            return self._search(core, solution, whole.copy(), stretches[core], weights)

        found = list(run.map_jobs(search, range(2)))
        if count > _SMALL_SHOP:
            (inner_options, inner), (options, outer) = found
            outer[low:high], options[inner[low:high]] = inner[low:high], inner_options[inner[low:high]]
            found = [(options, outer)]
        return best_of(*(self._judge.scored(workspace.evaluate(x, steps[first:])) for x, steps in found))

    def _search(
        self,
        core: int,
        solution: Solution,
        whole: Assignment,
        stretches: list[tuple[int, int]],
        weights: tuple[Records, Records],
    ) -> tuple[Assignment, Assignment]:
        """Each step's option and the whole sequence, once these stretches of it are annealed."""
        workspace, sample = self._run.workspaces[core], self._samples[core]
        schedule, segment = workspace.schedule, workspace.segment
        done = len(whole) - len(begin(workspace, solution))
        width = max(_STEPS_PER_MACHINE * len(self.model.machines), _SMALL_SHOP)
        is_small = len(solution.sequence) <= _SMALL_SHOP
        if not is_small:  # The other core may use the other half of what each machine has left.
            schedule.load[:] += np.maximum(self.model.machines["capacity"] - schedule.load, 0) // 2
        for first, end in stretches:
            pass_steps(schedule.tasks, segment, whole[done:first])
            model = self.model if is_small else self._with_entries_held(solution, whole[first:end])
            inner = np.arange(first + workspace.generator.integers(width), end - width // 3, width)
            cuts = [] if is_small else inner[inner > first + width // 3].tolist()
            for left, right in pairwise([first, *cuts, end]):
                moves = max(int(_MOVES_PER_STEP * (right - left)), _LEAST_MOVES * is_small)
                if moves and self._run.context.remaining:
                    anneal_in_futures(
                        model, schedule, segment, sample, whole, left, right, _DRAWS, moves, *weights
                    )
                pass_steps(schedule.tasks, segment, whole[left:right])
            done = end
        return schedule.tasks["option"][: len(solution.assignment)].copy(), whole

    def _with_entries_held(self, solution: Solution, stretch: Assignment) -> TimetableModel:
        """Steps whose lot comes from the other core keep their option, or the move might be forbidden."""
        if not self._shop.has_forbidden_moves:
            return self.model
        held, steps = stretch[~np.isin(stretch - 1, stretch)], self.model.steps.copy()
        held = held[self._shop.first_steps[self._shop.order_of[held]] != held]
        steps["first"][held], steps["end"][held] = solution.assignment[held], solution.assignment[held] + 1
        return self.model._replace(steps=steps)

    def _weights(self, solution: Solution, progress: float) -> tuple[Records, Records]:
        shop, goal, (hot, cold) = self._shop, self._shop.goal, _TEMPERATURE
        per_step = 1 / (hot * (cold / hot) ** progress)
        weights, risk = np.zeros(1, WEIGHTS), risk_weights(self._run, per_step, self._run.best or solution)
        weights["cost"] = cost = per_step / shop.step_ticks
        weights["overrun"] = risk["overrun"] / shop.step_ticks
        weights["reroute"] = _REROUTE * shop.has_forbidden_moves
        if goal.reorder_penalty:
            weights["reorder"] = goal.reorder_penalty * cost
            weights["changed_list"] = goal.list_charge(solution.figures) * cost
            weights["go_back"] = _GO_BACK
        return weights, risk
