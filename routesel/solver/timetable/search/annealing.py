"""Simulated annealing of a whole timetable on one core, and the weights of its energy."""

from collections.abc import Callable

import numpy as np

from routesel.kernels.model import Assignment, Flags, Ints, Records
from routesel.kernels.timetable.annealing import anneal
from routesel.kernels.timetable.energy import WEIGHTS
from routesel.kernels.timetable.model import NEVER
from routesel.kernels.timetable.segment import begin_sweep, pass_steps
from routesel.solver.timetable.solution import BUFFER_SHARE, Shop, Solution, Workspace

# Temperatures, first and last. These and the other times here are in mean steps.
_COST_TEMPERATURE, _LATENESS_TEMPERATURE, _FINISH_TEMPERATURE = (0.12, 0.02), (0.02, 0.002), (0.05, 0.005)
_QUENCH_FROM, _QUENCH = 0.75, 0.3  # From here on, the cost's temperature sinks to this share of itself.
_SOFTNESS = 0.3
_FINISH_GAIN = 0.3  # The search aims so far below the best last end,
_FINISH_UNTIL = 0.8  # and from this progress on only holds it, so that the minutes can settle.
_SHIFT_SHARE = 0.02  # In a replan, what a tick between a step's end and its planned end counts for.
_REROUTE = 0.1
_GO_BACK, _SKIP = 0.1, 0.5  # See `WEIGHTS`.
_MOVES_PER_STEP_AND_ROUND = 20


def _between(temperatures: tuple[float, float], progress: float) -> float:
    first, last = temperatures
    return float(first * (last / first) ** progress)


def weights_at(shop: Shop, progress: float, best: Solution, heat: float = 1.0) -> Records:
    """The weights of the energy, from hot at 0 to cold at 1, for a search whose best solution is given.

    A replan's cooling begins `heat` times hotter than usual.
    """
    weights, unit, goal = np.zeros(1, WEIGHTS), shop.step_ticks, shop.goal
    quench = _between((1, _QUENCH), max(progress - _QUENCH_FROM, 0) / (1 - _QUENCH_FROM))
    heat = _between((heat, 1), progress)
    weights["cost"] = cost = 1 / (unit * quench * _between(_COST_TEMPERATURE, progress) * heat)
    lateness = 1 / (unit * shop.mean_priority * _between(_LATENESS_TEMPERATURE, progress))
    finish = 1 / (unit * _between(_FINISH_TEMPERATURE, progress))
    if goal.late_cost is not None:
        lateness = finish = goal.late_cost * cost
        weights["shift"] = _SHIFT_SHARE * cost
    if goal.reorder_penalty:
        weights["reorder"] = goal.reorder_penalty * cost
        weights["changed_list"] = goal.list_charge(best.figures) * cost
        weights["go_back"], weights["skip"] = _GO_BACK, _SKIP
    excess, late_order = goal.level_weights(unit, len(shop.order_of))
    weights["lateness"], weights["excess"], weights["late_order"] = lateness * np.array(
        [1, excess, late_order]
    )
    weights["overrun"] = 3 * max(lateness * max(1, excess, late_order / unit) * shop.mean_priority, 10 * cost)
    weights["buffer_lateness"] = BUFFER_SHARE * lateness * goal.buffer
    weights["softness"], weights["target"] = _SOFTNESS * unit, NEVER
    weights["reroute"] = _REROUTE * shop.has_forbidden_moves
    if goal.finish:
        weights["finish"] = finish
        weights["target"] = shop.last_end(best) - (_FINISH_GAIN * unit if progress < _FINISH_UNTIL else 0)
    return weights


class AdaptivePriorities:
    """The priorities of the search's `model`. While few orders are late, those count for more and more.

    The `protected` orders count for more throughout.
    """

    _FEW, _FADING, _MOST_EXTRA, _PROTECTION, _STUBBORN = 0.1, 0.9, 20, 3, 3
    _REPLAN_UNTIL = 0.7

    def __init__(self, shop: Shop, alone: Ints, protected: Flags | None = None) -> None:
        self._shop, self._could_be_on_time = shop, alone <= shop.model.orders["due"]
        self.model = shop.model._replace(orders=shop.model.orders.copy())
        self._extra, self._protection, self._rounds_late = np.zeros((3, len(alone)))
        if protected is not None:
            self._protection[protected] = self._PROTECTION
        self._apply()

    def observe(self, solution: Solution, progress: float = 0.0) -> bool:
        """Take note of the late orders after a round of the search. True if there are none to mend.

        A replan weighs lateness against changes, so it ends its cooling with the true priorities.
        """
        goal = self._shop.goal
        late = (self._shop.lateness(solution) > 0) & self._could_be_on_time
        is_mended = not late.any()
        may_rise = goal.late_cost is None or (goal.reorder_penalty > 0 and progress < self._REPLAN_UNTIL)
        late &= late.mean() < self._FEW and may_rise and not self._shop.is_overloaded(solution)
        self._rounds_late = (self._rounds_late + 1) * late
        self._extra = np.minimum(
            np.where(late, self._extra + 1, self._FADING * self._extra), self._MOST_EXTRA
        )
        self._apply()
        return is_mended

    @property
    def stubborn(self) -> Flags:
        """The orders that have been late for several rounds."""
        return self._rounds_late >= self._STUBBORN

    def _apply(self) -> None:
        self.model.orders["priority"] = self._shop.model.orders["priority"] * (
            1 + self._extra + self._protection
        )


def begin(workspace: Workspace, solution: Solution) -> Assignment:
    """Lay a solution out with all its free steps after the segment, and return a copy of its sequence."""
    shop, tasks = workspace.shop, workspace.schedule.tasks
    workspace.lay_out(solution.assignment, solution.sequence)
    begin_sweep(shop.model, tasks, workspace.segment, solution.sequence)
    pass_steps(tasks, workspace.segment, shop.frozen_in(solution.assignment))
    return solution.sequence.copy()


def cool(
    workspace: Workspace,
    solution: Solution,
    moves: int,
    span: tuple[float, float],
    in_time: Callable[[], bool],
    priorities: AdaptivePriorities | None = None,
) -> Solution:
    """The best solution that comes of cooling over a span of the progress, in about so many moves.

    With `priorities`, only lateness matters: the cooling ends as soon as that is mended.
    """
    shop, best = workspace.shop, solution
    model, sequence = priorities.model if priorities else shop.model, begin(workspace, solution)
    rounds = min(max(moves // (_MOVES_PER_STEP_AND_ROUND * max(len(sequence), 100)), 5), 100)
    for number, progress in enumerate(np.linspace(*span, rounds if len(sequence) else 0)):
        weights = weights_at(shop, progress, best)
        anneal(model, workspace.schedule, workspace.segment, sequence, moves // rounds, weights)
        if workspace.measure()[1] <= best.score:
            best = workspace.solution(sequence)
        is_mended = priorities and priorities.observe(workspace.solution(sequence))
        if not in_time() or (is_mended and number >= 5):
            break
    return best
