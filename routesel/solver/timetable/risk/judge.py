"""Scoring timetables by the blend, all in the same futures."""

from dataclasses import replace

import numpy as np

from routesel.kernels.futures.energy import sample_energy
from routesel.kernels.rng import new_rng
from routesel.solver.timetable.risk.blend import blend_of, new_sample, risk_weights
from routesel.solver.timetable.risk.chances import play_futures
from routesel.solver.timetable.run import Run
from routesel.solver.timetable.solution import Score, Solution, Workspace

_STEPS_TO_TIME, _DRAWS = 40_000, (2, 64)  # The draws are as many as make so many steps, within a range.
_STEPS_WITH_RESOURCES, _FUTURES_WITH_RESOURCES = 30_000, (8, 200)


class Judge:
    def __init__(self, run: Run, start: Solution) -> None:
        self._run, self._workspace = run, run.workspaces[0]
        self._sample = new_sample(self._workspace)
        self._weights = risk_weights(run, run.shop.step_ticks, start)

    def scored(self, solution: Solution) -> Solution:
        """The solution with the blend in ticks as the last level of its score, and none on lateness."""
        goal, workspace = self._run.shop.goal, self._workspace
        workspace.lay_out(solution.assignment, solution.sequence)
        charge = goal.charge(solution.figures, Workspace.reordering(workspace)) if goal.reorder_penalty else 0
        risk = self._played_risk(solution) if self._run.shop.resources else self._sampled_risk(solution)
        overrun, deferred = solution.figures[:2]
        return replace(solution, score=Score(overrun, deferred, 0, 0, 0, 0, 0, solution.cost + risk + charge))

    def _sampled_risk(self, solution: Solution) -> float:
        shop, tasks = self._run.shop, self._workspace.schedule.tasks
        draws = int(np.clip(_STEPS_TO_TIME / (len(shop.order_of) + 1), *_DRAWS))
        rng = new_rng(np.random.default_rng(0))
        return sample_energy(shop.model, tasks, self._sample, shop.whole(solution), draws, rng, self._weights)

    def _played_risk(self, solution: Solution) -> float:
        shop = self._run.shop
        futures = int(np.clip(_STEPS_WITH_RESOURCES / (len(shop.order_of) + 1), *_FUTURES_WITH_RESOURCES))
        ends, _ = play_futures(self._run, solution, futures)
        return blend_of(shop, ends, shop.routed(solution.assignment), self._weights)
