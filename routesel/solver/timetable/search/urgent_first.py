"""A timetable that gives the most urgent orders the shop to themselves, and fits the others round them.

In a full shop, an order with little slack cannot be brought on time without making others late. With the
others taken out it easily can. Those others have more time before them in which to make up for it.
"""

from collections.abc import Callable

import numpy as np

from routesel.kernels.model import Flags
from routesel.solver.budget import Budget
from routesel.solver.timetable.assemblies import parts_first
from routesel.solver.timetable.construction import insert, urgency, without
from routesel.solver.timetable.run import Run
from routesel.solver.timetable.search.annealing import AdaptivePriorities, cool
from routesel.solver.timetable.search.forward_backward import ForwardBackward, improve_in_passes
from routesel.solver.timetable.search.sweeps import cool_in_sweeps
from routesel.solver.timetable.solution import Solution, Workspace, best_of

_MOST_LATE_SHARE = 0.25  # With more orders late, the shop is overloaded, and the urgent ones must yield too.
_URGENT_SHARES, _MOST_URGENT_STEPS = (0.25, 0.5, 0.15, 0.35), 3000  # Each trial takes the next share.
_ROOM_FOR_A_TRIAL = 2  # Another begins only if so many would fit into what is left of the budget.
_URGENT_TIME, _OTHERS_TIME, _COOLING_TIME = 0.25, 0.1, 0.4  # Shares of the time that is left.
_ATTEMPTS, _ROUNDS, _MOVES_PER_STEP, _WARM = 3, 15, 600, (0, 0.6)
_MOST_STILL_LATE = 0.02  # Of the urgent orders.
_MOST_STEPS_IN_ONE_SEGMENT, _SWEEPS = 1500, 30
_END_WEIGHT, _EARLIEST_END_WEIGHT = 0.25, 1000.0


def bring_on_time(run: Run, budget: Budget, start: Solution) -> tuple[Solution, Flags | None]:
    """The best of some trials and its urgent orders, or else `start`. Trials go on while some order is late.

    An order that is late in one trial is among the urgent ones of the next.
    """
    late_share = run.relaxation.needlessly_late(start).mean()
    is_replan = run.shop.goal.late_cost is not None
    has_hope = 0 < late_share < _MOST_LATE_SHARE and not run.shop.is_overloaded(start)
    if is_replan or run.settings.generations == 0 or not has_hope:
        return start, None
    best, its_urgent, was_late = start, None, np.zeros(len(start.order_ends), bool)
    is_small = len(start.sequence) <= _MOST_STEPS_IN_ONE_SEGMENT  # Then the first share is too few orders.
    for share in (_URGENT_SHARES * 3)[is_small:]:
        began = budget.used
        if not (staged := _urgent_first(run, budget, best, share, also=was_late)):
            break
        trial = _cool(run, budget, *staged)
        # `start` may be less late than the first trial so far, but its late orders are harder to mend.
        if its_urgent is None or trial.score < best.score:
            best, its_urgent = trial, staged[1]
        late = run.relaxation.needlessly_late(trial)
        if not late.any() or budget.used + _ROOM_FOR_A_TRIAL * (budget.used - began) > 1:
            break
        was_late |= late
    return best, its_urgent


def _urgent_first(
    run: Run, budget: Budget, solution: Solution, share: float, also: Flags
) -> tuple[Solution, Flags] | None:
    """A timetable in which the urgent orders are on time, and those orders. None if they stay late."""
    shop, workspace, routed = run.shop, run.workspaces[0], run.shop.routed(solution.assignment)
    orders = parts_first(shop.model, np.where(also, -np.inf, urgency(shop)))
    orders = orders[routed[orders]]
    count = int(len(orders) * share * min(_MOST_URGENT_STEPS / len(solution.sequence) / _URGENT_SHARES[0], 1))
    count += int(np.count_nonzero(also))
    urgent = np.isin(np.arange(len(routed)), orders[:count])

    part = _on_time(run, without(workspace, solution, ~urgent), budget.timer(_URGENT_TIME))
    if np.count_nonzero(run.relaxation.needlessly_late(part)) > _MOST_STILL_LATE * count:
        return None
    whole = insert(workspace, part, orders[count:], end_weight=_END_WEIGHT)
    if whole.score.overrun or whole.score.deferred > solution.score.deferred:
        return None
    return improve_in_passes(run, whole, budget.timer(_OTHERS_TIME), held=urgent), urgent


def _cool(run: Run, budget: Budget, solution: Solution, urgent: Flags) -> Solution:
    """Anneal for a while. One segment for the whole shop mends lateness best, but is slow in a large one."""
    shop, alone, steps = run.shop, run.relaxation.alone, len(solution.sequence)
    if steps > _MOST_STEPS_IN_ONE_SEGMENT:
        return cool_in_sweeps(run, budget, solution, AdaptivePriorities(shop, alone, urgent), _SWEEPS)
    in_time = budget.timer(_COOLING_TIME)

    def on_one_core(core: int) -> Solution:
        priorities = AdaptivePriorities(shop, alone, urgent)
        return cool(run.workspaces[core], solution, _MOVES_PER_STEP * steps, _WARM, in_time, priorities)

    best = best_of(*run.map_jobs(on_one_core, range(2)))
    budget.generation += 1
    run.offer(best, budget.generation)
    return best


def _on_time(run: Run, start: Solution, in_time: Callable[[], bool]) -> Solution:
    """The best of some attempts on each core, which end once no order is late."""
    best, stuck = start, np.zeros(len(start.order_ends), bool)

    def attempt(core: int) -> Solution:
        workspace = run.workspaces[core]
        rough, held = _ahead_of_all(workspace, start, stuck) if stuck.any() else (start, stuck)
        passes = ForwardBackward(workspace, rough, core, held)
        rough = best_of(rough, *(passes.round() for _ in range(_ROUNDS) if in_time()))
        priorities = AdaptivePriorities(run.shop, run.relaxation.alone, protected=held)
        return cool(workspace, rough, _MOVES_PER_STEP * len(start.sequence), _WARM, in_time, priorities)

    for _ in range(_ATTEMPTS):
        latest = best_of(*run.map_jobs(attempt, range(2)))
        best = best_of(best, latest)
        if not in_time() or not run.relaxation.needlessly_late(best).any():
            break
        stuck |= run.relaxation.needlessly_late(latest)
    return best


def _ahead_of_all(workspace: Workspace, solution: Solution, orders: Flags) -> tuple[Solution, Flags]:
    """The same orders fitted in afresh, of which these and their parts go first, on their fastest routes.

    Returns that solution, and the orders that went first.
    """
    shop = workspace.shop
    routed = shop.routed(solution.assignment)
    by_urgency = parts_first(shop.model, np.where(orders, -np.inf, urgency(shop)))
    first, others = np.split(by_urgency, [np.flatnonzero(orders[by_urgency])[-1] + 1])
    ahead = insert(workspace, without(workspace, solution, routed), first, end_weight=_EARLIEST_END_WEIGHT)
    return insert(workspace, ahead, others[routed[others]]), shop.routed(ahead.assignment)
