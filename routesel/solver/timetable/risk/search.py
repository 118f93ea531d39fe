"""The `ga` method with a spread: padded times give the broad shape, and sampled futures the rest."""

from dataclasses import replace

from routesel.kernels.timetable.model import NONE
from routesel.solver.budget import Budget
from routesel.solver.timetable.construction import fill_up
from routesel.solver.timetable.risk.judge import Judge
from routesel.solver.timetable.risk.padding import search_padded
from routesel.solver.timetable.risk.sweeps import cool_in_futures
from routesel.solver.timetable.run import Outcome, Run
from routesel.solver.timetable.search import strategy
from routesel.solver.timetable.search.with_resources import machines_only
from routesel.solver.timetable.solution import Solution

_PADDING = 0.8  # Of the spread.
# Of the time that is left.
_PADDED_SHARE, _CROWDED_SHARE = 0.25, 0.6
_MACHINES_ALONE_SHARE, _WITH_RESOURCES_SHARE = 0.5, 0.8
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
    shop, routable = run.shop, run.relaxation.routable
    if (shop.routed(start.assignment) != routable).any():
        # What fits in at all is a matter of planned times, and comes first.
        start = run.offer(judge.scored(search_padded(run, start, 0.0, _CROWDED_SHARE)))
    if shop.resources:
        _improve_with_resources(run, judge, start)
        return
    if _needs_broad_shape(run, start):
        start = _with_padding(run, judge, start, _PADDED_SHARE)
    if len(start.sequence):
        cool_in_futures(run, Budget(run.context, run.settings.generations), judge, start)
        run.offer(judge.scored(fill_up(run.workspaces[0], run.offer(start), routable)))


def _with_padding(run: Run, judge: Judge, start: Solution, share: float) -> Solution:
    padded = judge.scored(search_padded(run, start, _PADDING, share))
    best = run.offer(padded)
    if padded.score[:2] > best.score[:2]:  # The longer steps did not all fit in.
        best = run.offer(judge.scored(search_padded(run, best, 0.0, share)))
    return best


def _improve_with_resources(run: Run, judge: Judge, start: Solution) -> None:
    """The quick search in futures knows only machines. Where resources undo its gain, padding takes over."""
    if not run.shop.goal.reorder_penalty:
        start = _with_padding(run, judge, start, _MACHINES_ALONE_SHARE)
        _on_machines_alone(run, judge, start, _WITH_RESOURCES_SHARE)
    elif _on_machines_alone(run, judge, start, _MACHINES_ALONE_SHARE) is start:
        _with_padding(run, judge, start, _WITH_RESOURCES_SHARE)
    elif run.best:
        _on_machines_alone(run, judge, run.best, _WITH_RESOURCES_SHARE)


def _on_machines_alone(run: Run, judge: Judge, start: Solution, share: float) -> Solution:
    """Anneal the machines' queues, and give the steps their resources in that order. Returns the best."""
    if not (len(start.sequence) and run.context.remaining):
        return start
    alone, workspace = machines_only(run, share), run.workspaces[0]
    first = alone.workspaces[0].evaluate(start.assignment, start.sequence)
    alone_judge, alone.most_moves = Judge(alone, first), run.most_moves
    first = alone.offer(alone_judge.scored(first))
    cool_in_futures(alone, Budget(alone.context, run.settings.generations), alone_judge, first)
    found = workspace.as_soon_as_possible(alone.offer(first), like=start)
    return run.offer(judge.scored(fill_up(workspace, found, run.relaxation.routable)))


def _needs_broad_shape(run: Run, start: Solution) -> bool:
    """A replan keeps the shape that it has, unless much work is new, or it matters which orders yield."""
    is_new = run.shop.model.steps["planned_end"][start.sequence] == NONE
    is_replan = run.shop.goal.reorder_penalty > 0
    return not is_replan or is_new.sum() >= _MANY_NEW_STEPS * len(is_new) or run.shop.is_overloaded(start)
