"""Forward-backward improvement with prices, which finds the broad shape of a timetable in a few passes.

After each round, a machine gets dearer in the stretches of time in which its steps ran past the backward
pass's times. Its time then goes to the steps that gain most from it. An order that ended late is booked
backward from a little before its due time in the next round.
"""

from collections.abc import Callable

import numpy as np

from routesel.kernels.model import Assignment, Flags, Ints
from routesel.kernels.timetable.bookings import book_sequence
from routesel.kernels.timetable.forward_backward import Guide, book_backward, book_forward
from routesel.kernels.timetable.model import NEVER, TimetableModel
from routesel.solver.timetable.run import Run
from routesel.solver.timetable.solution import Solution, Workspace, best_of, by_time, with_penalty_raised

_ROUNDS, _ROUNDS_TO_CATCH_UP, _MOST_INVALID_ROUNDS = 50, 10, 5
_FORWARD_END_WEIGHT, _BACKWARD_END_WEIGHT, _URGENCY = 0.2, 0.15, 0.3  # See `Guide`.

# A round moves many steps that need not move, and annealing brings them back. A replan with too little time
# for that holds on to the current machines more firmly.
_SHORT_RUN_SECONDS_PER_STEP, _SHORT_RUN_PENALTY = 2.5e-4, 6

_STRETCHES = 8
# In a round, the logarithm of a price rises by up to so much for its machine and for its stretch of time.
_MACHINE_RISE, _STRETCH_RISE, _PRICE_FADING = 0.02, 0.03, 0.98
_FULL_RISE_FROM = 2.0  # Mean steps past the backward pass's time.

_LEAD_RISE, _LEAD_FADING = 0.12, 0.95  # An order's lead grows by this share of its lateness.


def improve_in_passes(
    run: Run,
    start: Solution,
    in_time: Callable[[], bool],
    held: Flags | None = None,
    rival: Solution | None = None,
) -> Solution:
    """The best of some rounds on each core. The `held` orders keep their places.

    It gives up early if it stays behind a `rival`.
    """
    generations = run.settings.generations
    searches = [
        ForwardBackward(workspace, start, core, held) for core, workspace in enumerate(run.workspaces)
    ]
    if run.shop.goal.late_cost and run.context.seconds < _SHORT_RUN_SECONDS_PER_STEP * len(start.sequence):
        for each in searches:
            each.raise_change_penalty(_SHORT_RUN_PENALTY)
    best = start
    for done in range(_ROUNDS if generations is None else min(2 * generations, _ROUNDS)):
        is_behind = rival is not None and done >= _ROUNDS_TO_CATCH_UP and rival.score < best.score
        if is_behind or not in_time() or run.is_proven:
            break
        found = list(run.map_jobs(lambda core: searches[core].round(), range(2)))
        for search, solution in zip(searches, found, strict=True):
            if run.moves_too_many(solution):
                search.raise_change_penalty(2)
                run.offer(solution)
            else:
                best = best_of(best, solution)
        run.offer(best)
    return best


def _only_options(model: TimetableModel, assignment: Assignment) -> TimetableModel:
    """The model in which each routed step has just its assigned option."""
    steps = model.steps.copy()
    steps["first"], steps["end"] = assignment, assignment + 1
    return model._replace(steps=steps)


class ForwardBackward:
    """Rounds of a backward and a forward pass. A round may be worse than the last, or even invalid."""

    def __init__(self, workspace: Workspace, start: Solution, core: int, held: Flags | None = None) -> None:
        self._workspace, self._shop, self._core = workspace, workspace.shop, core
        self._model = model = self._shop.model
        self._start = self._current = start
        self._is_held = np.zeros(len(model.steps), bool) if held is None else held[self._shop.order_of]
        self._log_prices = np.zeros((_STRETCHES, len(model.machines)))
        self._invalid_rounds = 0
        self._lead = np.zeros(len(model.orders))
        self._works = model.options["process"] + model.options["first_setup"]

    def raise_change_penalty(self, factor: int) -> None:
        self._model = with_penalty_raised(self._model, factor)

    def round(self) -> Solution:
        workspace, bookings, solution = self._workspace, self._workspace.bookings, self._current
        if not len(solution.sequence):
            return solution
        stretch, prices = self._stretches(solution), np.exp(self._log_prices)

        backward = by_time(solution.sequence, solution.starts, solution.ends)[::-1].copy()
        book_sequence(
            self._model, bookings, backward[:0], solution.assignment, solution.starts, solution.ends
        )
        guide = Guide(solution.assignment, solution.starts, prices, stretch, _BACKWARD_END_WEIGHT, _URGENCY)
        book_backward(self._model, bookings, backward, guide, self._works, self._deadlines(solution))

        held = solution.sequence[self._is_held[solution.sequence]]
        forward = by_time(backward[~self._is_held[backward]][::-1], bookings.starts, bookings.ends)
        limits = bookings.ends.copy()
        guide = Guide(bookings.assignment.copy(), limits, prices, stretch, _FORWARD_END_WEIGHT, _URGENCY)
        workspace.book(solution, held)
        book_forward(self._model, bookings, forward, guide)

        sequence = by_time(np.append(held, forward), bookings.starts, bookings.ends)
        self._current = result = workspace.evaluate(bookings.assignment, sequence)
        self._update_prices(result, limits)
        self._invalid_rounds = self._invalid_rounds + 1 if result.score.overrun else 0
        if self._invalid_rounds == _MOST_INVALID_ROUNDS and self._core:
            # The machines' limits are too tight to choose machines one by one.
            self._model, self._current = _only_options(self._model, self._start.assignment), self._start
        return result

    def _stretches(self, solution: Solution) -> Ints:
        """The stretch of time of each step."""
        times = (solution.starts + solution.ends) // 2
        first, last = np.quantile(times[solution.sequence[:: 1 + len(times) // 2000]], [0, 0.99])
        stretch: Ints = ((times - first) * (_STRETCHES / max(last - first, 1))).astype(np.int64)
        return stretch.clip(0, _STRETCHES - 1)

    def _deadlines(self, solution: Solution) -> Ints:
        shop, due = self._shop, self._shop.model.orders["due"]
        last_end = shop.last_end(solution)
        aim = due - shop.model.orders["buffer"]
        aim = np.minimum(aim, last_end) if shop.goal.finish else np.where(due == NEVER, last_end, aim)
        late = np.maximum(solution.order_ends - aim, 0) * shop.routed(solution.assignment)
        self._lead = _LEAD_FADING * self._lead + _LEAD_RISE * late
        deadlines: Ints = aim - self._lead.astype(np.int64)
        return deadlines

    def _update_prices(self, solution: Solution, limits: Ints) -> None:
        steps, scale = solution.sequence, _FULL_RISE_FROM * self._shop.step_ticks
        machines = self._shop.model.machines
        tasks = self._workspace.schedule.tasks
        work, machine = tasks["work"][steps].astype(float), tasks["machine"][steps]
        behind = np.clip((solution.ends - limits)[steps] / scale, -1, 1)
        cell = self._stretches(solution)[steps] * len(machines) + machine
        load, pressure = (
            np.bincount(cell, values, self._log_prices.size).reshape(self._log_prices.shape)
            for values in (work, work * behind)
        )
        by_stretch = np.where(load > 0, pressure / np.maximum(load, 1), -1)
        overall = np.where(load.any(0), pressure.sum(0) / np.maximum(load.sum(0), 1), -1)
        overall += np.clip((self._workspace.schedule.load - machines["capacity"]) / scale, 0, 1)
        used = load.any(0) if load.any() else slice(None)
        self._log_prices *= _PRICE_FADING
        self._log_prices += _MACHINE_RISE * (overall - overall[used].mean())
        self._log_prices += _STRETCH_RISE * (by_stretch - by_stretch[:, used].mean(1, keepdims=True))
