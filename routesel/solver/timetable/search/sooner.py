"""Bringing one order forward in a full shop, with no other order ending past its deadline.

The order is put in early, whatever that does to the others, and annealing then brings those back to their
deadlines. If that fails, the next attempt aims halfway to the best end so far.
"""

import copy
from collections.abc import Callable

import numpy as np

from routesel.kernels.model import Ints
from routesel.kernels.timetable.annealing import anneal
from routesel.kernels.timetable.energy import find_latest_ends
from routesel.kernels.timetable.model import NEVER
from routesel.solver.timetable.making_room import keeps_deadlines, squeeze_in, taken_out
from routesel.solver.timetable.run import Run
from routesel.solver.timetable.search.annealing import begin, weights_at
from routesel.solver.timetable.solution import Goal, Shop, Solution, Workspace, by_time, with_penalty_raised

_LEAST_STEPS = 400  # In a smaller shop the whole search does better.
_FIRST_AIMS = 0.0, 0.4  # For each core: the share of the way from the earliest end to the best one so far.
_MOST_ATTEMPTS = 200
# In mean steps: how late the order may make others at first, and how long before its deadline each aims.
_GRACES, _BUFFER = (0.5, 1, 2, 4, 8, 16), 0.3
_REACH, _REACH_RISE = 16, 1.1  # Steps up to so many mean steps after the order's end are searched.
_MOVES, _COOLING_ROUNDS, _PATIENCE, _LEAST_GAIN = 8000, 60, 30, 0.05
_COST_SHARE, _SKIP = 0.2, 0.9
_OWN_PRIORITY, _YIELDING = 2.0, 0.85  # It falls in each round that gains nothing.
_PRIORITY_RISE, _PRIORITY_FADING = 5, 0.99  # For the others, in each round in which they are late, or not.
_SETTLING_ROUNDS, _SETTLING_PENALTY, _SETTLING_PRIORITY = 25, 2, 30


def can_end_sooner(shop: Shop, solution: Solution) -> bool:
    return not shop.resources and len(solution.sequence) >= _LEAST_STEPS


def end_sooner(
    run: Run, best: Solution, order: int, deadlines: Ints, earliest: int, in_time: Callable[[], bool]
) -> Solution:
    """A solution in which an order of `best` ends earlier, or else `best`. It is content with `earliest`."""
    done = [False, False]

    def goes_on() -> bool:
        return in_time() and (run.settings.generations is not None or not any(done))

    def search(core: int) -> Solution:
        found, failed, share = best, earliest, _FIRST_AIMS[core]
        for _ in range(
            _MOST_ATTEMPTS if run.settings.generations is None else min(run.settings.generations, 2)
        ):
            if not goes_on() or done[core]:
                break
            aim = int(failed + share * (found.order_ends[order] - failed))
            found = _attempt(run.workspaces[core], found, order, deadlines, aim, goes_on)
            failed, share = aim if found.order_ends[order] > aim else failed, 0.5
            if found.order_ends[order] - failed < run.shop.step_ticks:
                failed, share = earliest, 0
            done[core] = found.order_ends[order] <= earliest
        return found

    return min(run.map_jobs(search, range(2)), key=lambda each: each.order_ends[order])


def _forced_in(workspace: Workspace, best: Solution, order: int, deadlines: Ints, aim: int) -> Solution:
    rest, unit = taken_out(workspace, best, np.array([order])), workspace.shop.step_ticks
    for grace in _GRACES:
        found = squeeze_in(workspace, rest, order, np.minimum(deadlines + int(grace * unit), NEVER))
        if found and found.order_ends[order] <= aim + unit:
            break
    return found or best


def _attempt(
    workspace: Workspace, best: Solution, order: int, deadlines: Ints, aim: int, in_time: Callable[[], bool]
) -> Solution:
    """The result never moves more steps than a replan may, since a replan has to keep the promise."""
    shop, repair = workspace.shop, _Repair(workspace, order, deadlines, aim)
    current, least, rounds, gained_in = _forced_in(workspace, best, order, deadlines, aim), np.inf, 0, 0
    while not keeps_deadlines(shop, current, deadlines):
        if not in_time() or rounds >= gained_in + _PATIENCE:
            return best
        current, rounds = repair.round(current, min(rounds / _COOLING_ROUNDS, 1)), rounds + 1
        if repair.lateness < (1 - _LEAST_GAIN) * least:
            least, gained_in = repair.lateness, rounds
        else:
            repair.own_priority *= _YIELDING
    if current.order_ends[order] >= best.order_ends[order]:
        return best

    found, limits = (
        current,
        np.where(np.arange(len(deadlines)) == order, current.order_ends[order], deadlines),
    )
    repair.settle(limits[order])
    for _ in range(_SETTLING_ROUNDS):
        current = repair.round(current, 1)
        if keeps_deadlines(shop, current, limits) and current.cost < found.cost:
            found = current
    return found if shop.moves(found) <= max(shop.goal.most_moves, shop.moves(best)) else best


class _Repair:
    """Annealing with the deadlines as due times, in which orders that stay late count for more and more."""

    def __init__(self, workspace: Workspace, order: int, deadlines: Ints, aim: int) -> None:
        self._workspace, self._order, self._deadlines = workspace, order, deadlines
        self._shop = shop = copy.copy(workspace.shop)
        shop.goal, shop.mean_priority, orders = Goal(buffer=True), 1.0, shop.model.orders.copy()
        orders["due"], orders["buffer"], orders["priority"] = deadlines, _BUFFER * shop.step_ticks, 1
        orders["due"][order] = aim
        self._model = shop.model._replace(orders=orders)
        self._reach, self._skip = _REACH * shop.step_ticks, _SKIP
        self.own_priority, self.lateness = _OWN_PRIORITY, 0

    def settle(self, end: int) -> None:
        """From now on, bring back the steps that have changed machine for nothing."""
        orders = self._model.orders
        orders["due"][self._order], orders["buffer"] = end, 0
        self._model = with_penalty_raised(self._shop.model, _SETTLING_PENALTY)._replace(orders=orders)
        self._skip, self.own_priority = 0, _SETTLING_PRIORITY
        orders["priority"] += _SETTLING_PRIORITY

    def round(self, current: Solution, progress: float) -> Solution:
        workspace, model, priority = self._workspace, self._model, self._model.orders["priority"]
        priority[self._order], tasks = self.own_priority, workspace.schedule.tasks
        weights = weights_at(self._shop, progress, current)
        weights["cost"], weights["skip"] = _COST_SHARE * weights["cost"], self._skip
        begin(workspace, current)
        sequence = by_time(current.sequence, current.starts, current.ends)
        until = current.order_ends[self._order] + self._reach
        count = max(int(np.searchsorted((current.starts + current.ends)[sequence] // 2, until)), 1)
        find_latest_ends(model, tasks, sequence, workspace.segment.latest_ends, weights)
        anneal(model, workspace.schedule, workspace.segment, sequence[:count], _MOVES, weights)
        found = workspace.evaluate(tasks["option"][: len(current.assignment)].copy(), sequence)

        late = np.maximum(found.order_ends - self._deadlines, 0) * self._shop.routed(found.assignment)
        priority[:] = np.where(late > 0, priority + _PRIORITY_RISE, 1 + _PRIORITY_FADING * (priority - 1))
        self._reach *= _REACH_RISE if late[found.order_ends > until].any() else 1
        self.lateness = late.sum()
        return found
