"""When the steps of a timetable are worked on: in their stints, or else whenever their machines work."""

from typing import NamedTuple

import numpy as np

from routesel.validation.clocks import TOLERANCE
from routesel.validation.columns import Flags, Floats, Ints
from routesel.validation.demands import RUN, SETUP, Demands
from routesel.validation.order_steps import RUNNING
from routesel.validation.route_checks import Routes, Rules


class Stints(NamedTuple):
    """A plan's stints, by step and then by time. `step` is a place in the plan's routes."""

    step: Ints
    person: Ints
    phase: Ints
    start: Floats
    end: Floats


class Work:
    """Arrays are for each step of `routes`. Those from `minutes` to `last` have a line for each phase.

    `first` and `last` are where a phase's stints start and end, or NaN.
    """

    def __init__(
        self, rules: Rules, demands: Demands, routes: Routes, start: Floats, end: Floats, stints: Stints
    ) -> None:
        self.demands, self.stints, self._routes, self._hours = demands, stints, routes, rules.working_time
        self._running, self._end = rules.steps.state[routes.step] == RUNNING, end
        self.begin = np.where(self._running, rules.now, start)
        self.row = rules.steps.routing_row(routes.step, routes.machine)

        self.minutes = np.array([routes.setup, routes.process])
        self.skill = demands.skill[:, self.row]
        self.attended: Flags = (self.skill >= 0) & (self.minutes > TOLERANCE)
        self.first, self.last = np.full((2, 2, len(start)), np.nan)
        np.fmin.at(self.first, (stints.phase, stints.step), stints.start)
        np.fmax.at(self.last, (stints.phase, stints.step), stints.end)

        # The stints of the runs. One of no step closes the list, so that every search finds a row.
        step, opens, closes = (each[stints.phase == RUN] for each in (stints.step, stints.start, stints.end))
        step, self._opens = np.append(step, len(start)), np.append(opens, 0)
        self._lengths = np.append(closes - opens, 0)
        self._first_run = np.searchsorted(step, np.arange(len(start)))
        before = np.cumsum(self._lengths) - self._lengths
        self._before = before - before[np.searchsorted(step, step)]
        self._by_start, self._by_work = step + 1j * self._opens, step + 1j * self._before

    @property
    def needs_people(self) -> Flags:
        return np.asarray(self.attended.any(axis=0))

    @property
    def needs_tools(self) -> Flags:
        return np.bincount(self.demands.tools_of(self.row)[0], minlength=len(self.row)) > 0

    def run_by(self, s: Ints, time: Floats) -> Floats:
        """The minutes of its run that each step has had by a time."""
        at = np.maximum(np.searchsorted(self._by_start, s + 1j * time, "right") - 1, self._first_run[s])
        in_stints = self._before[at] + np.clip(time - self._opens[at], 0, self._lengths[at])
        machine, process = self._routes.machine[s], self._routes.process[s]
        to_come = self._hours.worked(machine, self._end[s]) - self._hours.worked(machine, time)
        return np.where(self.attended[RUN, s], in_stints, np.clip(process - to_come, 0, process))

    def has_run(self, s: Ints, minutes: Floats) -> Floats:
        """When each step has had so many minutes of its run. With all of them, that is its end."""
        at = np.maximum(
            np.searchsorted(self._by_work, s + 1j * (minutes - TOLERANCE)) - 1, self._first_run[s]
        )
        machine, to_come = self._routes.machine[s], self._routes.process[s] - minutes
        since = self._hours.worked(machine, self._end[s]) - self._hours.worked(machine, self.begin[s])
        alone = self._hours.end_of(machine, self.begin[s], since - to_come)
        time = np.where(self.attended[RUN, s], self._opens[at] + minutes - self._before[at], alone)
        return np.where(to_come > 0, np.minimum(time, self._end[s]), self._end[s])

    def first_work(self) -> Floats:
        """A step's start, or the latest that a running one can have gone on."""
        attended, (setup, process) = self.attended, self.minutes
        until = np.where(attended[RUN], np.fmin(self.first[RUN], self._end), self._end)
        alone = self._hours.start_of(self._routes.machine, until, setup + process * ~attended[RUN])
        goes_on = np.fmax(np.where(attended[SETUP], self.first[SETUP], alone), self.begin)
        return np.where(self._running, goes_on, self.begin)
