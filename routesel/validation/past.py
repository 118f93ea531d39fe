"""What the steps that are done or running say of their times, and of the work that they leave."""

import numpy as np
import pyarrow.compute as pc

from routesel.validation.clocks import Intervals, WallClock
from routesel.validation.columns import Flags, Floats, Ints, flags, floats, ints
from routesel.validation.order_steps import DONE, RUNNING, OrderSteps
from routesel.validation.setups import Changeovers

_LEAST_OVERRUN_MINUTES = 5


class Past:
    """Arrays for each of `OrderSteps`. A `start` or an `end` is NaN where a timetable is free to choose it.

    `interrupted_at` is when a lot stopped. `family` is what each machine is set up for, or -1.
    """

    def __init__(
        self, steps: OrderSteps, clock: WallClock, hours: Intervals, changeovers: Changeovers
    ) -> None:
        self._steps, self._clock, self._hours, self._changeovers = steps, clock, hours, changeovers
        self._family = changeovers.family[steps.part_of_order[steps.order]]
        self._done, self._running = steps.state == DONE, steps.state == RUNNING
        self._goes_on: Flags = np.append(steps.choice[1:] == steps.choice[:-1], False)[: len(steps.choice)]
        self.wait_is_over = (
            self._done & self._goes_on & np.roll(~steps.ahead | (steps.interrupted_on >= 0), -1)
        )
        self.planned_start, self.planned_end = (
            np.append(times, np.nan)[steps.current_row] for times in clock.span(steps.problem.current)
        )
        self._find_times()
        self._find_families()
        self._find_work_left()

    def _find_times(self) -> None:
        steps, now = self._steps, self._clock.now
        started, ended = (
            np.minimum(
                np.append(self._clock.times(steps.problem.progress[name]), np.nan)[steps.progress_row], now
            )
            for name in ("started_at", "ended_at")
        )
        self.interrupted_at = np.nan_to_num(ended, nan=now)
        began = np.where(np.isnan(started) & (self.planned_start <= now + 1e-7), self.planned_start, started)
        self.start, self.end = np.where(self._running, began, np.nan), np.full(len(began), np.nan)
        left = self._done.copy()
        while left.any():  # From each order's last done step back to its first.
            last = left & ~(np.roll(left, -1) & self._goes_on)
            limit = np.fmin(np.where(self._goes_on, np.roll(self.start, -1), np.nan), now)
            end = np.where(np.isnan(ended), np.fmax(np.fmin(self.planned_end, limit), started), ended)
            self.start[last], self.end[last] = np.fmin(began, end)[last], end[last]
            left &= ~last
        self._last_end = self.end.copy()
        unknown = self._done & np.isnan(self.planned_end) & np.isnan(started) & np.isnan(ended)
        self.start[unknown] = self.end[unknown] = np.nan

    def _find_families(self) -> None:
        steps = self._steps
        planned = np.where(
            steps.routing_row(np.arange(len(steps.order)), steps.current_machine) >= 0,
            steps.current_machine,
            -1,
        )
        machine, fixed = np.where(steps.held_on >= 0, steps.held_on, planned), steps.fixed_choice[steps.order]
        may_be_taken = ~steps.choice_lacks_progress[steps.choice] & ((fixed < 0) | (fixed == steps.choice))
        done = np.flatnonzero(self._done & (machine >= 0) & may_be_taken)
        done = done[np.argsort(self._last_end[done], kind="stable")]
        family = np.full(len(steps.machines), -1)
        family[machine[done]] = self._family[done]
        self.family: Ints = np.where(self._changeovers.stated >= 0, self._changeovers.stated, family)

    def _find_work_left(self) -> None:
        """A running step with no piece counted has had the working time since its start.

        One that the floor has reported on has also made pieces since then. From that report on, a phase with
        a skill has advanced only in the stints of `current_people`.
        """
        steps, routings, now = self._steps, self._steps.problem.routings, self._clock.now
        self.process_left, self.setup_left = steps.process_left.copy(), steps.setup_left.copy()
        heard = np.append(self._clock.times(steps.problem.progress["heard_at"]), np.nan)[steps.progress_row]
        made = steps.finished + steps.scrapped
        step = np.flatnonzero(self._running & ((made == 0) | ~np.isnan(heard)) & np.isnan(self.process_left))
        row = steps.routing_row(step, steps.held_on[step])
        step, row = step[row >= 0], row[row >= 0]
        machine = steps.held_on[step]
        outside = flags(steps.problem.machines["outside"])[machine]
        before = np.where(outside, -1, self.family[machine])
        setup = self._changeovers.setup(
            machine, before, self._family[step], floats(routings["setup_minutes"])[row]
        )
        setup = np.where(made[step] == 0, setup, 0)
        batches = -(-(steps.most_pieces - made)[step] // ints(routings["batch_size"], 1)[row])
        process = batches * floats(routings["process_minutes"])[row]
        since, last_word, until = (
            self._hours.worked(machine, np.fmin(time, now))
            for time in (self.start[step], heard[step], np.full(len(step), now))
        )
        setup_left, run = np.maximum(setup - (until - since), 0), until - np.maximum(last_word, since + setup)
        has_skill = [np.asarray(routings[name].is_valid())[row] for name in ("setup_skill", "run_skill")]
        for n in np.flatnonzero((has_skill[0] | has_skill[1]) & ~np.isnan(heard[step])).tolist():
            setups, runs = (self._stints(step[n], x, last_word[n], until[n]) for x in ("setup", "run"))
            if has_skill[0][n] and (to_set := setup[n] - (last_word[n] - since[n])) > 1e-7:
                setup_left[n] = max(to_set - np.diff(setups).sum(), 0)
                run[n] = until[n] - setups.max(initial=last_word[n]) if setup_left[n] < 1e-7 else 0
            if has_skill[1][n]:
                run[n] = np.diff(runs).sum()
        left = process - np.clip(run, 0, None)
        left = np.where(left > 1e-7, left, np.minimum(np.maximum(-left, _LEAST_OVERRUN_MINUTES), process))
        self.setup_left[step] = setup_left
        self.process_left[step] = np.where(
            outside & (made[step] == 0), np.clip(process + setup - (until - since), 0, process), left
        )

    def _stints(self, step: int, phase: str, first: float, last: float) -> Floats:
        """The start and end of each of a phase's stints, in its machine's worked minutes, within two such."""
        steps, rows = self._steps, self._steps.problem.current_people
        own = {"order_id": steps.orders[steps.order[step]], "step": int(steps.number[step]), "phase": phase}
        for column, value in own.items():
            rows = rows.filter(pc.equal(rows[column], value))
        machine = np.full(len(rows), steps.held_on[step])
        worked = np.column_stack([self._hours.worked(machine, times) for times in self._clock.span(rows)])
        worked = worked.clip(first, last)
        return np.asarray(worked[worked[:, 0] < worked[:, 1]])
