"""How long a free machine should wait for its next lot, rather than take a later one that is there."""

import numpy as np

from routesel.kernels.futures.energy import mean_slopes
from routesel.kernels.model import Floats
from routesel.kernels.rng import new_rng
from routesel.kernels.timetable.model import NONE
from routesel.solver.timetable.risk.blend import new_sample, risk_weights
from routesel.solver.timetable.run import Run
from routesel.solver.timetable.solution import Solution

_DRAWS = 8
_IDLE_COST = 1.0  # What a minute in which a machine stands idle counts for, beside the orders behind it.


def worth_waiting(run: Run, solution: Solution) -> Floats:
    """For each step, the wait in ticks at which the two choices cost the same.

    If the following lot B goes first, this lot A is delayed by B's work less the wait. B gains the wait and
    A's work, and the rest of the queue gains the wait. Each of those counts at its slope in sampled futures.
    """
    shop, workspace, count = run.shop, run.workspaces[0], len(solution.assignment)
    workspace.lay_out(solution.assignment, solution.sequence)
    tasks, whole = workspace.schedule.tasks, shop.whole(solution)
    for_lot, for_machine = np.zeros((2, count))
    weights, rng = risk_weights(run, 1.0, solution), new_rng(np.random.default_rng(0))
    mean_slopes(shop.model, tasks, new_sample(workspace), whole, _DRAWS, rng, weights, for_lot, for_machine)

    first = whole[tasks["after"][whole] != NONE]
    second, work = tasks["after"][first], tasks["work"].astype(float)
    options = shop.model.options[solution.assignment[first]]
    # Out of turn, the lot may lose a short changeover.
    longer_setup = np.maximum(options["process"] + options["other_setup"] - work[first], 0)
    gain = for_lot[first] * work[second] - for_lot[second] * work[first]
    behind = for_machine[second] + _IDLE_COST
    waits = np.zeros(count)
    waits[first] = (gain + longer_setup * behind) / (for_lot[first] + for_lot[second] + behind)
    return np.maximum(waits, 0)
