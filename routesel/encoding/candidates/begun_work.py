"""The times of the steps that are done or running, and what they leave for a timetable to do."""

import numpy as np
import pyarrow as pa

from routesel.calendar.machine_hours import MachineHours
from routesel.calendar.wall_clock import MINUTE
from routesel.encoding import ticks
from routesel.encoding.candidates.choices import Choices
from routesel.encoding.candidates.progress import Progress
from routesel.encoding.changeovers import Changeovers
from routesel.encoding.routing_index import RoutingIndex, flags, look_up
from routesel.encoding.step_states import StepState, has_begun
from routesel.kernels.model import Flags, Floats, Ints
from routesel.problem import Problem
from routesel.text import comma_list

_LEAST_OVERRUN = 5 * MINUTE


class BegunWork:
    """For each step of `Choices`, the moments of its `start` and its `end`, or NaN where none is known.

    `waits` is false where the wait after a step is over, because the next has begun. `family` is what each
    machine is set up for, or -1. `minutes_left` is as in `Progress`, and known for every step that is still
    being set up, is outside, or was reported from the floor. Such a step has had `run` microseconds for
    pieces that are not yet counted, and those are planned to take `uncounted`.
    """

    def __init__(
        self,
        problem: Problem,
        routings: RoutingIndex,
        choices: Choices,
        progress: Progress,
        changeovers: Changeovers,
        hours: MachineHours,
    ) -> None:
        self._problem, self._routings, self._choices, self._progress = problem, routings, choices, progress
        self._changeovers, self._hours = changeovers, hours
        self._done, self._running = progress.state == StepState.DONE, progress.state == StepState.RUNNING
        self._family = changeovers.of_part[choices.part[choices.order[choices.choice]]]
        self.start, self.end = np.full((2, len(progress.state)), np.nan)
        goes_on = np.roll(choices.place > 0, -1)
        self.waits: Flags = ~(self._done & goes_on & np.roll(has_begun(progress.state), -1))
        self.family, self.minutes_left = changeovers.of_machine.copy(), progress.minutes_left.copy()
        self.run, self.uncounted = np.zeros((2, len(progress.state)))
        self.notes: list[str] = []
        if progress.started.any():
            self._find_times(goes_on)
            self._find_families()
            self._find_minutes_left()

    def _find_times(self, goes_on: Flags) -> None:
        """What was reported counts, and else the current plan's times. None lies after now."""
        progress, now = self._progress, self._hours.clock.now
        planned = np.where(progress.current_start <= now, progress.current_start, np.nan)
        reported = np.minimum(progress.started_at, now)
        start = np.where(np.isnan(reported), planned, reported)
        self.start[self._running] = start[self._running]
        done = np.flatnonzero(self._done)
        for place in np.unique(self._choices.place[done])[::-1]:
            step = done[self._choices.place[done] == place]
            next_start = np.where(goes_on[step], self.start[step + goes_on[step]], np.nan)
            guess = np.fmax(np.fmin(np.fmin(progress.current_end[step], next_start), now), reported[step])
            end = progress.ended_at[step]
            self.end[step] = np.where(np.isnan(end), guess, np.minimum(end, now))
            self.start[step] = np.fmin(start[step], self.end[step])

    def _find_families(self) -> None:
        """A machine that the problem does not say of is set up for its last done step."""
        progress = self._progress
        is_placed = progress.has_row | progress.was_pinned | (progress.current == progress.at)
        done = np.flatnonzero(self._done & is_placed & progress.allowed[self._choices.choice])
        done = done[self.family[progress.at[done]] < 0]
        done = done[np.argsort(self.end[done], kind="stable")]
        machine, last_end = progress.at[done], np.zeros(len(self.family))
        self.family[machine], last_end[machine] = self._family[done], self.end[done]
        unsure = (self.end[done] == last_end[machine]) & (self._family[done] != self.family[machine])
        if unsure.any():
            names = self._problem.machines["machine"].take(np.unique(machine[unsure])).to_pylist()
            self.notes.append(
                f"It is not known which step was done last on {comma_list(names, 5)}, so the first "
                "changeover there is a guess. Give ended_at in progress."
            )

    def _find_minutes_left(self) -> None:
        """With no piece counted, the working time so far counts against the setup, or the time outside.

        The time since the floor was last heard of a step counts against its other pieces. Of that time, a
        phase that needs someone has had only the stints that were planned.
        """
        progress, routings, now = self._progress, self._routings, self._hours.clock.now
        gone = progress.finished + progress.scrapped
        is_known = ((gone == 0) | ~np.isnan(progress.heard_at)) & np.isnan(self.minutes_left[0])
        step = np.flatnonzero(self._running & is_known)
        row = routings.row_on(self._choices.operation[step], progress.at[step])
        step, row = step[row >= 0], row[row >= 0]
        machine, is_fresh = progress.at[step], gone[step] == 0
        outside = flags(self._problem.machines, "outside")[machine]
        setup = (
            self._setups(machine, self._family[step], ticks.nearest(routings.setup[row]), outside) * is_fresh
        )
        batches = -(-(progress.pieces - gone)[step] // routings.batch_size[row])
        process = ticks.nearest(batches * routings.process[row])
        spent, unheard = (
            self._hours.worked(machine, np.fmin(since[step], now), np.full(len(step), now))
            for since in (self.start, progress.heard_at)
        )
        setup_left, since_setup = np.maximum(setup - spent, 0), np.maximum(spent - setup, 0)
        run = np.minimum(unheard, since_setup)
        if (needs := self._needs_someone(row) & ~np.isnan(progress.heard_at[step])).any():
            attended, last_set = self._attended(step, machine)
            to_set = np.maximum(setup - (spent - unheard), 0)
            setup_left = np.where(needs[0], np.maximum(to_set - attended[0], 0), setup_left)
            since = np.where(to_set > 0, last_set, np.fmin(progress.heard_at[step], now))
            after_setter = self._hours.worked(machine, since, np.full(len(step), now)) * (setup_left == 0)
            run = np.where(needs[1], attended[1], np.where(needs[0], after_setter, run))
        process_left = np.where(outside & is_fresh, np.maximum(process - since_setup, 0), _rest(process, run))
        self.run[step], self.uncounted[step] = np.where(outside & is_fresh, since_setup, run), process
        self.minutes_left[:, step] = np.stack([process_left, setup_left]) / MINUTE

    def _needs_someone(self, row: Ints) -> Flags:
        """For the setup and for the run of some routing rows."""
        rows, source = self._problem.routings, self._routings.source[row]
        return np.array([np.asarray(rows[f"{phase}_skill"].is_valid())[source] for phase in ("setup", "run")])

    def _attended(self, step: Ints, machine: Ints) -> tuple[Floats, Floats]:
        """The time in which the plan had someone on each step's setup, and on its run, since it was heard of.

        Also the moment at which the last of that setup ended.
        """
        clock, rows = self._hours.clock, self._problem.current_people
        found = self._choices.locate(rows.append_column("machine", pa.nulls(len(rows), pa.string())))
        own = look_up(found.step, step)
        rows, own = rows.take(found.row[own >= 0]), own[own >= 0]
        start, end = clock.of_steps(rows)
        start, end = np.fmax(start, self._progress.heard_at[step[own]]), np.minimum(end, clock.now)
        worked, is_run = (
            self._hours.worked(machine[own], start, end),
            np.equal(rows["phase"].to_numpy(), "run"),
        )
        attended, last_set = np.zeros((2, len(step))), np.fmin(self._progress.heard_at[step], clock.now)
        np.add.at(attended, (is_run.astype(int), own), worked)
        np.maximum.at(last_set, own[~is_run & (worked > 0)], end[~is_run & (worked > 0)])
        return attended, last_set

    def _setups(self, machine: Ints, family: Ints, usual: Ints, outside: Flags) -> Floats:
        setup = usual.astype(float)
        for n in np.flatnonzero(~outside & (self.family[machine] >= 0)).tolist():
            setup[n] = self._changeovers.setup(machine[n], self.family[machine[n]], family[n], usual[n])
        return setup


def _rest(work: Ints, spent: Floats) -> Floats:
    """A lot that is over its time takes as long again as it is over, but no longer than all its work."""
    over = np.minimum(np.maximum(spent - work, _LEAST_OVERRUN), work)
    return np.where(spent < work, work - spent, over)
