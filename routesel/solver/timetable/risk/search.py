"""The `ga` method with a spread: padded times give the broad shape, and sampled futures the rest."""

from dataclasses import replace

import numpy as np

from routesel.kernels.timetable.model import NONE
from routesel.solver.budget import Budget
from routesel.solver.timetable.construction import fill_up
from routesel.solver.timetable.risk.judge import Judge
from routesel.solver.timetable.risk.padding import search_padded
from routesel.solver.timetable.risk.sweeps import cool_in_futures
from routesel.solver.timetable.run import Outcome, Run
from routesel.solver.timetable.search import strategy
from routesel.solver.timetable.search.with_resources import hardly_waits, machines_only
from routesel.solver.timetable.solution import Solution

_PADDING = 0.8  # Of the spread.
_PADDED_SHARE, _CROWDED_SHARE, _STAFFED_SHARE = 0.25, 0.6, 0.95  # Of the time that is left.
_MANY_NEW_STEPS = 0.05  # Of all steps.


def search(run: Run, starts: list[Solution]) -> Outcome:
    """While it lasts, the run's solutions are scored by the blend."""
    judge, run.best = Judge(run, starts[0]), None
    start = run.offer(strategy.limit_moves(run, [judge.scored(each) for each in starts]))
    if run.settings.generations != 0 and (len(start.sequence) or start.score.deferred):
        _improve(run, judge, start)
    best = run.offer(start)
    notes, run.best = strategy.refusal_notes(run), replace(best, score=run.shop.goal.rank(best.figures))
    return Outcome([run.best], notes=notes)


def _improve(run: Run, judge: Judge, start: Solution) -> None:
    shop, workspace, routable = run.shop, run.workspaces[0], run.relaxation.routable
    waits_for_resources = shop.resources is not None and not hardly_waits(workspace, start)
    share = _STAFFED_SHARE if waits_for_resources else _PADDED_SHARE
    if (shop.routed(start.assignment) != routable).any():
        # What fits in at all is a matter of planned times, and comes first.
        start = run.offer(judge.scored(search_padded(run, start, 0.0, _CROWDED_SHARE)))
    if waits_for_resources or _needs_broad_shape(run, start):
        padded = judge.scored(search_padded(run, start, _PADDING, share))
        start = run.offer(padded)
        if padded.score[:2] > start.score[:2]:
            start = run.offer(judge.scored(search_padded(run, start, 0.0, share)))
    if not len(start.sequence) or waits_for_resources:
        return
    if shop.resources:
        alone = machines_only(run, _STAFFED_SHARE)
        alone.most_moves = run.most_moves
        alone_judge = Judge(alone, start)
        first = alone.offer(
            alone_judge.scored(alone.workspaces[0].evaluate(start.assignment, start.sequence))
        )
        cool_in_futures(alone, Budget(alone.context, run.settings.generations), alone_judge, first)
        found = alone.offer(first)
        found = workspace.as_soon_as_possible(found, like=start)
    else:
        cool_in_futures(run, Budget(run.context, run.settings.generations), judge, start)
        found = run.offer(start)
    run.offer(judge.scored(fill_up(workspace, found, routable)))


def _needs_broad_shape(run: Run, start: Solution) -> bool:
    """A replan keeps the shape that it has, unless much work is new, or it matters which orders yield."""
    is_new = run.shop.model.steps["planned_end"][start.sequence] == NONE
    is_replan = run.shop.goal.reorder_penalty > 0
    return not is_replan or np.mean(is_new) >= _MANY_NEW_STEPS or run.shop.is_overloaded(start)
