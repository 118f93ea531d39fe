"""The broad shape of a large timetable, by whichever suits the shop: dispatch rules, or forward and backward.

Forward-backward improvement fits all orders in where they can be on time, and fails where many cannot.
"""

from routesel.solver.budget import Budget
from routesel.solver.timetable.run import Run
from routesel.solver.timetable.search.dispatch_passes import PassesOnEachCore, has_backlog
from routesel.solver.timetable.search.forward_backward import improve_in_passes
from routesel.solver.timetable.solution import Solution, best_of

_FORWARD_BACKWARD_SHARE, _FIRST_RULES_SHARE, _TUNING_SHARE = 0.15, 0.7, 0.5  # Of the time that is left.
_FIRST_ROUNDS, _MOST_ROUNDS = 4, 500
_MOST_STEPS_FOR_RULES_FIRST = 60_000
_NEAR = 3  # Rules are tuned if they begin with less than so many times the lateness of the best timetable.


def reshape(run: Run, budget: Budget, start: Solution) -> Solution:
    """A timetable in which nearly every queue may differ from the start's, or else the start."""
    if run.settings.generations == 0:
        return start
    passes, goal = PassesOnEachCore(run, start), run.shop.goal
    if has_backlog(run, start) and len(start.sequence) <= _MOST_STEPS_FOR_RULES_FIRST:
        passes.improve(_FIRST_ROUNDS, budget.timer(_FIRST_RULES_SHARE))
    best = improve_in_passes(run, start, budget.timer(_FORWARD_BACKWARD_SHARE), rival=passes.best)
    may_win = run.shop.is_overloaded(best)
    if passes.best:
        may_win = passes.best.figures.lateness < _NEAR * best.figures.lateness and has_backlog(run, best)
    if (goal.finish or may_win) and run.context.remaining:
        passes.improve(_MOST_ROUNDS, budget.timer(_TUNING_SHARE))
    return best_of(best, passes.best or best)
