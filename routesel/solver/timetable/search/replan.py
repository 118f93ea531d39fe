"""The search of a large shop's replan, which pays for each change in the order of work."""

from dataclasses import replace

import numpy as np

from routesel.kernels.timetable.annealing import anneal
from routesel.kernels.timetable.model import NONE
from routesel.solver.budget import Budget
from routesel.solver.timetable.run import Run
from routesel.solver.timetable.search.annealing import AdaptivePriorities, begin, weights_at
from routesel.solver.timetable.search.broad_shape import reshape
from routesel.solver.timetable.search.delayed_orders import refit_delayed_orders
from routesel.solver.timetable.search.dispatch_passes import PassesOnEachCore, has_backlog
from routesel.solver.timetable.search.sweeps import cool_in_sweeps
from routesel.solver.timetable.solution import Shop, Solution, Workspace, best_of, with_penalty_raised

_MOST_STEPS_IN_ONE_SEGMENT = 2500
_MANY_NEW_STEPS = 0.05  # Of all steps.
_REFIT_SHARE, _RULES_SHARE = 0.4, 0.25  # Of the time, at most.
_MUCH_LATER, _MUCH_LATER_IN_STEPS = 1.1, 20  # Times the planned lateness, and mean steps on top of that.
_TRIAL_SWEEPS, _FIRST_ROUNDS = 20, 3

_MOVES_PER_STEP, _MOVES_AT_ONCE = 20, 10_000  # In a round.
_GENERATION_SHARE, _LONG_RUN_SECONDS = 0.025, 5  # Of the time, up to that of a long run.
# The cooling begins so many times hotter than a first plan's: in a shop that is on time, and in one whose
# avoidable lateness is at least so many mean steps.
_HEAT, _VERY_LATE = (3, 15), 50
_RESTARTS = (0.4, 0.7)  # At these points of the cooling, both cores go on from the best timetable.
# The change penalty rises after a round that moves too many steps, the more the further off that is.
_PENALTY_RISE, _PENALTY_FADING, _MOST_PENALTY = (1.2, 8), 0.9, 1e6


def improve_replan(run: Run, budget: Budget, start: Solution) -> None:
    """Offer the run better timetables than `start`, until the budget ends."""
    if run.settings.generations == 0:
        return
    has_much_new_work = (
        np.mean(run.shop.model.steps["planned_end"][start.sequence] == NONE) >= _MANY_NEW_STEPS
    )
    best = reshape(run, budget, start) if has_much_new_work else _by_rules(run, budget, start)
    if len(start.sequence) <= _MOST_STEPS_IN_ONE_SEGMENT:
        _cool_on_each_core(run, budget, [start, best])
    else:
        _sweep(run, budget, _mended(run, budget, start) if best is start and not has_much_new_work else best)


def _by_rules(run: Run, budget: Budget, start: Solution) -> Solution:
    """In a shop with a backlog, news may change which orders should yield. No small move finds that."""
    planned_ends = run.shop.model.steps["planned_end"]
    planned = replace(start, order_ends=np.maximum.reduceat(planned_ends, run.shop.first_steps))
    if not has_backlog(run, planned):
        return start
    passes, in_time = PassesOnEachCore(run, start), budget.timer(_RULES_SHARE)
    first = passes.improve(_FIRST_ROUNDS, in_time)
    if first and first.score < start.score and in_time():
        passes.improve(np.inf, in_time)
    return best_of(start, passes.best or start)


def _sweep(run: Run, budget: Budget, start: Solution, most_sweeps: float = np.inf) -> Solution:
    return cool_in_sweeps(run, budget, start, AdaptivePriorities(run.shop, run.relaxation.alone), most_sweeps)


def _mended(run: Run, budget: Budget, start: Solution) -> Solution:
    """Where a delay spreads, refit the orders that it hits first. If that is not enough, reshape as well."""
    best = start
    if _is_much_later_than_planned(run.shop, best):
        best = run.offer(refit_delayed_orders(run.workspaces[0], start, budget.timer(_REFIT_SHARE)))
    if _is_much_later_than_planned(run.shop, best):
        best = best_of(best, _sweep(run, budget, reshape(run, budget, start), _TRIAL_SWEEPS))
    return best


def _is_much_later_than_planned(shop: Shop, solution: Solution) -> bool:
    orders = shop.model.orders
    planned_ends = np.maximum.reduceat(shop.model.steps["planned_end"], shop.first_steps)
    planned = np.maximum(planned_ends - orders["due"], 0) @ orders["priority"]
    leeway = _MUCH_LATER_IN_STEPS * shop.step_ticks * shop.mean_priority
    return bool(solution.figures.lateness > _MUCH_LATER * planned + leeway)


def _cool_on_each_core(run: Run, budget: Budget, starts: list[Solution]) -> None:
    """A generation is one round on each core. With a time limit it is several, so that neither waits much."""
    coolings = [_Cooling(run, *each) for each in zip(run.workspaces, starts, strict=True)]
    first, restarts, context = budget.used, list(_RESTARTS), run.context

    def progress() -> float:
        return (budget.used - first) / (1 - first)

    def search(core: int) -> Solution:
        until = context.elapsed + _GENERATION_SHARE * min(context.seconds, _LONG_RUN_SECONDS)
        found = coolings[core].round(progress())
        while run.settings.generations is None and context.elapsed < until and context.remaining:
            found = coolings[core].round(progress())
        return found

    while budget.used < 1 and not run.is_proven:
        began = context.elapsed
        if restarts and progress() > restarts[0]:
            restarts, best = restarts[1:], best_of(*(each.best for each in coolings))
            for each in coolings:
                each.go_on_from(best)
        found = list(run.map_jobs(search, range(2)))
        budget.next_generation(began)
        for solution in (*found, *(each.best for each in coolings)):
            run.offer(solution, budget.generation)


def _heat(shop: Shop, best: Solution) -> float:
    lateness = shop.goal.avoidable_lateness(best.figures) / (shop.step_ticks * shop.mean_priority)
    return float(np.interp(lateness, (0, _VERY_LATE), _HEAT))


class _Cooling:
    """One core's annealing of the whole timetable. `best` is its best that keeps to the limit on moves."""

    def __init__(self, run: Run, workspace: Workspace, start: Solution) -> None:
        self._run, self._workspace = run, workspace
        self._priorities = AdaptivePriorities(run.shop, run.relaxation.alone)
        self._penalty = 1.0  # Times the change penalty.
        self.go_on_from(start)

    def go_on_from(self, start: Solution) -> None:
        self.best, self._sequence = start, begin(self._workspace, start)

    def round(self, progress: float) -> Solution:
        run, workspace, priorities = self._run, self._workspace, self._priorities
        weights = weights_at(run.shop, progress, self.best, _heat(run.shop, self.best))
        moves = _MOVES_PER_STEP * len(self._sequence)
        if run.settings.generations is None:
            moves = min(moves, _MOVES_AT_ONCE)
        anneal(priorities.model, workspace.schedule, workspace.segment, self._sequence, moves, weights)
        found = workspace.solution(self._sequence)
        priorities.observe(found, progress)
        is_refused = run.moves_too_many(found)
        if is_refused or self._penalty > 1:
            excess = run.shop.moves(found) / max(run.most_moves, 1)
            factor = np.clip(excess**2, *_PENALTY_RISE) if is_refused else _PENALTY_FADING
            self._penalty = float(np.clip(self._penalty * factor, 1, _MOST_PENALTY))
            options = with_penalty_raised(run.shop.model, self._penalty).options
            priorities.model = priorities.model._replace(options=options)
        if not is_refused:
            self.best = best_of(self.best, found)
        return found
