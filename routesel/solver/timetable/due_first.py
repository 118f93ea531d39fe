"""In a replan, an order that has a route does not lose it to one that weighs the same and is due later."""

import numpy as np

from routesel.kernels.model import Flags
from routesel.solver.timetable.construction import insert, without
from routesel.solver.timetable.run import Outcome, Run

_MOST_TRIES = 200


def with_earlier_orders_kept(run: Run, outcome: Outcome, was_routed: Flags) -> Outcome:
    """Exchange each order that was routed and is now deferred for a routed one that is due later, if it fits.

    What the search has proven of lateness and minutes no longer holds after an exchange.
    """
    shop, workspace, best = run.shop, run.workspaces[0], outcome.solutions[0]
    due, weight = shop.model.orders["due"], shop.model.orders["weight"]
    dropped, tries = np.flatnonzero(was_routed & run.relaxation.routable & ~shop.routed(best.assignment)), 0
    for earlier in dropped[np.argsort(due[dropped], kind="stable")]:
        rivals = np.flatnonzero(
            shop.routed(best.assignment) & (weight == weight[earlier]) & (due > due[earlier])
        )
        # Those that are new to the plan give way first, and of them the one that is due last.
        for later in rivals[np.lexsort((-due[rivals], was_routed[rivals]))][: _MOST_TRIES - tries]:
            tries += 1
            rest = without(workspace, best, np.arange(len(due)) == later)
            trial = insert(workspace, rest, np.array([earlier]))
            if not trial.score.overrun and trial.score.deferred <= best.score.deferred:
                best = trial
                break
    if best is outcome.solutions[0]:
        return outcome
    return Outcome([best], least_deferred=outcome.least_deferred, notes=outcome.notes)
