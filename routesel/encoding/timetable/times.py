"""A finished timetable: in ticks as the kernels time it, and as moments on the wall clock."""

import numpy as np

from routesel.encoding import ticks
from routesel.encoding.decode import tidy
from routesel.encoding.step_states import StepState
from routesel.encoding.timetable.encode import TimetableEncoding
from routesel.encoding.timetable.resources import Booked
from routesel.kernels.model import Assignment, Flags, Floats, Ints
from routesel.kernels.timetable.model import NONE, TimetableModel, links
from routesel.kernels.timetable.schedule import find_starts, lay_out, new_schedule

LEAST_LATE_MINUTES = 1.0
"""What an order counts as late by that ends after its due time, with no working minute in between."""


class Times:
    """Arrays for each step of the model, or for each order. They mean nothing where it is deferred.

    `arrivals`, `ends`, `works` (setup and process) and `order_ends` are ticks. The names that end in `_at`
    are moments. `before` is the step before each one in its machine's queue, or NONE. A timetable with
    resources is `booked`, and has the times that it states.
    """

    def __init__(
        self,
        timetable: TimetableEncoding,
        model: TimetableModel,
        assignment: Assignment,
        sequence: Assignment,
        booked: Booked | None = None,
    ) -> None:
        self._timetable, self._model, self.assignment = timetable, model, assignment
        schedule, count = new_schedule(model), len(assignment)
        lay_out(model, assignment, sequence, schedule)
        self.places, self.arrivals, starts = np.zeros((3, count), np.int64)
        find_starts(model, schedule, self.arrivals, starts)
        self.places[sequence] = np.arange(len(sequence))
        tasks = schedule.tasks[:count]
        self.routed: Flags = assignment != NONE
        self.ends: Ints = tasks["end"].copy()
        self.works: Ints = tasks["work"].copy()
        self.order_ends: Ints = tasks["leaves"][model.orders["end"] - 1]
        self.before: Ints = np.where(self.routed & (tasks["before"] < count), tasks["before"], NONE)
        self.booked = booked
        if booked:
            self.arrivals, starts, self.ends, self.order_ends = (
                booked.arrivals,
                booked.pattern.starts,
                booked.ends,
                booked.order_ends,
            )
        self._put_on_wall_clock(starts)

    def _put_on_wall_clock(self, starts: Ints) -> None:
        """A tick at a gap in the axis is many moments. What a step waits for tells which one it is."""
        timetable, orders, routes = self._timetable, self._model.orders, self._timetable.routes
        axis, order_of = timetable.axis, self._model.steps["order"]
        began, ended, wait = np.full((3, len(starts)), np.nan)
        wait[self.routed] = timetable.wait[self.assignment[self.routed]]
        if routes.begun:
            step = routes.options.choice_step[self.assignment[self.routed]]
            began[self.routed], ended[self.routed] = routes.begun.start[step], routes.begun.end[step]
        is_skip = np.append(routes.skips, False)[self.assignment]
        at_once = self.routed & (self.works == 0) & (routes.step_states.state != StepState.DONE)
        earliest = np.maximum(axis.ends(self.arrivals), timetable.release[order_of])
        earliest = np.fmax(earliest, timetable.pinned_at)
        follower, needed = links(self._model)
        is_sent_ahead, held_until = np.zeros(len(starts), bool), np.full(len(starts), -np.inf)
        if self.booked:
            is_sent_ahead = self.booked.is_sent_ahead
            held_until = np.where(is_skip, held_until, axis.ends(starts))

        self.end_at: Floats = np.where(np.isnan(ended), axis.ends(self.ends), ended)
        self.end_at[at_once] = -np.inf
        while True:  # Once for each step of the longest row of steps that take no time.
            leaves = self.end_at + wait
            self.order_end_at: Floats = leaves[orders["end"] - 1]
            comes = np.roll(leaves, 1)
            comes[orders["first"]] = comes[is_sent_ahead] = -np.inf
            np.maximum.at(comes, orders["first"][follower], np.nan_to_num(self.order_end_at[needed]))
            self.ready_at: Floats = np.where(is_skip, comes, np.fmax(earliest, comes))
            self.free_at: Floats = np.where(self.before == NONE, -np.inf, self.end_at[self.before])
            end_at = np.where(at_once, np.max([self.ready_at, self.free_at, held_until], axis=0), self.end_at)
            if np.array_equal(end_at, self.end_at):
                break
            self.end_at = end_at
        start_at = np.where(self.works == 0, self.end_at, axis.starts(starts))
        self.start_at: Floats = np.where(np.isnan(began), start_at, began)


def late_minutes(timetable: TimetableEncoding, orders: Ints, ends: Floats) -> Floats:
    """The plant's working minutes by which orders are late that end at these moments."""
    clock = timetable.clock
    late = tidy(clock.minutes(ends) - clock.minutes(timetable.due[orders]))
    return np.where(ends > timetable.due[orders], np.where(late > 0, late, LEAST_LATE_MINUTES), 0.0)


def as_minutes(count: Ints) -> Floats:
    return tidy(count / ticks.PER_MINUTE)
