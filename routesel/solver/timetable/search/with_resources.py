"""The search of a shop with people, tools or material: passes for its broad shape, and then exchanges."""

import copy
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from routesel.kernels.model import Ints, Records
from routesel.kernels.resources.energy import WEIGHTS
from routesel.kernels.timetable.model import NEVER, NONE
from routesel.solver.budget import Budget
from routesel.solver.timetable.construction import fill_up
from routesel.solver.timetable.resource_workspace import ResourceWorkspace
from routesel.solver.timetable.run import Outcome, Run
from routesel.solver.timetable.search.dispatch_passes import Passes
from routesel.solver.timetable.solution import BUFFER_SHARE, Shop, Solution, Workspace

Search = Callable[[Run, list[Solution]], Outcome]

# Where resources delay the orders by less than this share of their work, the search without them goes first.
_SLIGHT_DELAY, _PLAIN_SHARE, _LEAST_PLAIN_STEPS = 0.15, 0.6, 30
# Of the time: on the first core while some order is needlessly late, and otherwise.
_PASSES_WHILE_LATE, _PASSES = 0.6, 0.15
_MANY_NEW_STEPS = (
    0.05  # Of all steps. A replan with fewer makes passes only if it is much later than planned.
)
_MUCH_LATER, _MUCH_LATER_IN_STEPS = 1.1, 20  # Times the planned lateness, and mean steps on top of that.

_GENERATION_SHARE, _LONG_RUN_SECONDS = 0.025, 5  # Of the time, up to that of a long run.
_MOVES_PER_STEP, _LEAST_MOVES = 0.2, 150  # Between two looks at the true score.
_RESTARTS = 5  # So often, both cores go on from the best timetable.
_SETTLING_SECONDS = 20e-6  # For each step: about what it takes to pull the best timetable forward.

# First and last, in mean steps of work. A first plan's lateness counts for more and more.
_TEMPERATURE, _LATENESS_WEIGHT, _END_WEIGHT = (0.1, 0.003), (10, 1000), (0.02, 0.002)
_REACH, _FINISH_GAIN, _LEAST_GAIN = 30, 0.3, 0.01
_CHOICE_END_WEIGHT, _CHOICE_URGENCY = 0.1, 3.0


def improve_with_resources(run: Run, start: Solution, plain_search: Search) -> int:
    """Make the run's best timetable better until its time is over. Returns the generations that it took."""
    context, best = run.context, run.offer(start)
    if run.is_proven or not len(best.sequence) or run.settings.generations == 0:
        return 0
    if len(best.sequence) >= _LEAST_PLAIN_STEPS and _hardly_waits(run.workspaces[0], best):
        best = run.offer(_without_resources(run, best, plain_search))
    reserve = min(_SETTLING_SECONDS * len(best.sequence), context.remaining / 4)
    budget = Budget(replace(context, seconds=context.seconds - reserve), run.settings.generations)
    _search_on_each_core(run, budget, best)
    best = run.offer(best)
    run.best = run.workspaces[0].evaluate(best.assignment, best.sequence, best)
    run.offer(fill_up(run.workspaces[0], run.best, run.relaxation.routable), budget.generation)
    return budget.generation


def _hardly_waits(workspace: Workspace, solution: Solution) -> bool:
    shop, steps = workspace.shop, solution.sequence
    workspace.lay_out(solution.assignment, steps)
    tasks = workspace.schedule.tasks
    delays = np.abs(solution.order_ends - tasks["leaves"][shop.last_steps])[shop.routed(solution.assignment)]
    return bool(delays.sum(dtype=float) < _SLIGHT_DELAY * tasks["work"][steps].sum(dtype=float))


def machines_only(run: Run, share: float) -> Run:
    """A run on the same shop with no people, tools or material, for a share of the time that is left."""
    shop, context = copy.copy(run.shop), run.context_for(share)
    shop.resources = None
    workspaces = [Workspace(shop, each.generator) for each in run.workspaces]
    return Run(shop, run.relaxation, run.settings, context, workspaces, run.map_jobs, lambda *_: None)


def _without_resources(run: Run, start: Solution, plain_search: Search) -> Solution:
    """The search that knows only machines is far quicker. Its order of work is then given the resources."""
    plain = machines_only(run, _PLAIN_SHARE)
    workspaces = plain.workspaces
    first = fill_up(
        workspaces[0],
        workspaces[0].evaluate(start.assignment, start.sequence),
        np.zeros(len(start.order_ends), bool),
    )
    found = plain_search(plain, [plain.offer(first)]).solutions[0]
    sequence = found.sequence[np.argsort(found.starts[found.sequence], kind="stable")]
    return fill_up(
        run.workspaces[0], run.workspaces[0].evaluate(found.assignment, sequence), run.relaxation.routable
    )


def _search_on_each_core(run: Run, budget: Budget, start: Solution) -> None:
    """A generation is one round on each core. With a time limit it is several, so that neither waits much."""
    cores = [_Core(run, core, start) for core in range(2)]
    first, context, restarts, reshapes = budget.used, budget.context, 1, _needs_passes(run.shop, start)
    # Exchanges seldom find the way back from a pass to the plan in force. So one core never leaves that plan.
    calm_core = cores[1] if reshapes and not _has_much_new_work(run.shop, start) else None
    if calm_core:
        calm_core.current = start

    def progress() -> float:
        return (budget.used - first) / (1 - first)

    def in_time() -> bool:
        return context.remaining > 0

    def search(number: int) -> Solution:
        core, until = (
            cores[number],
            context.elapsed + _GENERATION_SHARE * min(context.seconds, _LONG_RUN_SECONDS),
        )
        assert run.best
        is_late = not number and not run.relaxation.is_punctual(run.best)
        makes_passes = reshapes and core is not calm_core
        makes_passes &= progress() < (_PASSES_WHILE_LATE if is_late else _PASSES)
        found: list[Solution] = []
        while not found or (
            run.settings.generations is None and context.elapsed < until and context.remaining
        ):
            found.append(core.make_pass() if makes_passes else core.exchange(run.best, progress(), in_time))
        return min(found, key=lambda each: (run.moves_too_many(each), each.score))

    while budget.used < 1 and not run.is_proven:
        began = context.elapsed
        if progress() * _RESTARTS > restarts:
            restarts += 1
            for core in cores:
                core.current = core.current if core is calm_core else None
        found = list(run.map_jobs(search, range(2)))
        budget.next_generation(began)
        for solution in found:
            run.offer(solution, budget.generation)


def _has_much_new_work(shop: Shop, solution: Solution) -> bool:
    is_new = shop.model.steps["planned_end"][solution.sequence] == NONE
    return not shop.goal.reorder_penalty or bool(is_new.mean() >= _MANY_NEW_STEPS)


def _needs_passes(shop: Shop, solution: Solution) -> bool:
    """A pass changes nearly every queue, which a replan seldom gains enough to pay for."""
    orders, planned_ends = shop.model.orders, shop.model.steps["planned_end"]
    if _has_much_new_work(shop, solution):
        return True
    planned = (
        np.maximum(np.maximum.reduceat(planned_ends, shop.first_steps) - orders["due"], 0)
        @ orders["priority"]
    )
    leeway = _MUCH_LATER_IN_STEPS * shop.step_ticks * shop.mean_priority
    return bool(solution.figures.lateness > _MUCH_LATER * planned + leeway)


def _between(ends: tuple[float, float], progress: float) -> float:
    return float(ends[0] * (ends[1] / ends[0]) ** progress)


class _Core:
    """One core's share of the search. Its exchanges go on from `current`, or else from the run's best."""

    def __init__(self, run: Run, core: int, start: Solution) -> None:
        workspace = run.workspaces[core]
        assert isinstance(workspace, ResourceWorkspace)
        self._run, self._shop, self._workspace = run, run.shop, workspace
        self._passes = Passes(run, core, start)
        self.current: Solution | None = None

    def make_pass(self) -> Solution:
        return self._passes.round()

    def exchange(self, best: Solution, progress: float, in_time: Callable[[], bool]) -> Solution:
        shop, workspace, current = self._shop, self._workspace, self.current or best
        if current.score[:2] > best.score[:2] or self._run.moves_too_many(current):
            current = best
        aims = shop.model.orders["due"] - shop.model.orders["buffer"]
        weights = self._weights(best, progress)
        aims = np.minimum(aims, weights["target"])
        may_gain = current.order_ends > np.maximum(aims, self._run.relaxation.alone)
        targets: Ints = np.flatnonzero(may_gain & shop.routed(current.assignment))
        limits = current.ends + np.minimum(aims - current.order_ends, NEVER // 2)[shop.order_of]
        choice = workspace.choice(_CHOICE_END_WEIGHT, limits, _CHOICE_URGENCY)
        moves = max(int(_MOVES_PER_STEP * len(current.sequence)), _LEAST_MOVES)
        self.current = workspace.exchanged(current, choice, targets, moves, weights, in_time)
        return self.current

    def _weights(self, best: Solution, progress: float) -> Records:
        shop, goal, weights = self._shop, self._shop.goal, np.zeros(1, WEIGHTS)
        weights["temperature"] = shop.step_ticks * _between(_TEMPERATURE, progress)
        weights["lateness"] = _between(_LATENESS_WEIGHT, progress) / shop.mean_priority
        weights["end"], weights["reach"] = _between(_END_WEIGHT, progress), _REACH * shop.step_ticks
        if goal.late_cost is not None:  # A replan changes nothing for nothing.
            weights["lateness"], weights["temperature"], weights["end"] = goal.late_cost, 0, 0
            weights["least_gain"] = _LEAST_GAIN * shop.step_ticks
            weights["reorder"] = goal.reorder_penalty
            weights["changed_list"] = goal.list_charge(best.figures)
        weights["buffer_lateness"] = BUFFER_SHARE * weights["lateness"] * goal.buffer
        excess, late_order = goal.level_weights(shop.step_ticks, len(shop.order_of))
        weights["excess"], weights["late_order"] = (
            weights["lateness"] * excess,
            weights["lateness"] * late_order,
        )
        weights["target"] = NEVER
        if goal.finish:
            weights["finish"] = weights["lateness"] * shop.mean_priority / 3
            weights["target"] = shop.last_end(best) - _FINISH_GAIN * shop.step_ticks * (1 - progress)
        return weights
