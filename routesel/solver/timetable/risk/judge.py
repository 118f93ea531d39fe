"""Scoring timetables by the blend, all in the same futures."""

from dataclasses import replace

import numpy as np

from routesel.kernels.futures.energy import sample_energy
from routesel.kernels.rng import new_rng
from routesel.solver.timetable.risk.blend import T, new_sample, risk_weights
from routesel.solver.timetable.run import Run
from routesel.solver.timetable.solution import Score, Solution

_STEPS_TO_TIME, _DRAWS = 80_000, (2, 64)


class Judge:
    def __init__(self, run: Run) -> None:
        self._shop, self._workspace = run.shop, run.workspaces[0]
        self._sample = new_sample(self._workspace)
        self._weights = risk_weights(run.shop, run.shop.step_ticks, run.settings.late_cost)
        self._draws = int(np.clip(_STEPS_TO_TIME / (len(run.shop.order_of) + 1), *_DRAWS))

    def scored(self, solution: Solution) -> Solution:
        shop, workspace, goal = self._shop, self._workspace, self._shop.goal
        workspace.lay_out(solution.assignment, solution.sequence)
        whole = np.concatenate([shop.frozen_in(solution.assignment), solution.sequence])
        tasks, rng = workspace.schedule.tasks, new_rng(np.random.default_rng(0))
        risk = sample_energy(shop.model, tasks, self._sample, whole, self._draws, rng, self._weights)
        charge = goal.charge(solution.figures, workspace.reordering()) if goal.reorder_penalty else 0.0
        overrun, deferred = solution.figures[:2]
        return replace(solution, score=Score(overrun, deferred, 0, 0, 0, 0, 0, solution.cost + risk + charge))
