"""When each of a problem's machines is on shift, and when it works, as spans of moments."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from routesel.calendar.spans import Floats, Spans, between, covered, merged, without
from routesel.calendar.wall_clock import MINUTE, WallClock, moments_of
from routesel.problem import Problem

Ints = NDArray[np.int64]

# A machine that has worked in the calendar's last two weeks has shifts that go on.
_LATELY = 14 * 1440 * MINUTE
_ALWAYS: Spans = np.full(1, -np.inf), np.full(1, np.inf)


class MachineHours:
    """Machines are rows of `problem.machines`. Past the calendar's end, one whose shifts go on always works.

    `calendar` numbers each machine's shifts, so that machines with the same ones have the same number.
    """

    def __init__(self, problem: Problem) -> None:
        self.clock = clock = WallClock(problem)
        names, self._has_shifts = problem.machines["machine"], clock.known_until < np.inf
        self.calendar: Ints = problem.machines["calendar"].fill_null(-1).to_numpy() * self._has_shifts

        rows = problem.shifts
        self._shifts = _Grouped(rows["calendar"].to_numpy(), *(moments_of(rows[x]) for x in _EDGES))
        rows = problem.stops if clock.has_dates else problem.stops[:0]
        ends = np.nan_to_num(moments_of(rows["end_at"]), nan=np.inf)
        self._stops = _Grouped(_rows_in(rows["machine"], names), moments_of(rows["start_at"]), ends)
        rows = problem.working_time
        starts = clock.moments(rows["start_minutes"].to_numpy(), ending=False)
        ends = np.nan_to_num(clock.moments(rows["end_minutes"].to_numpy(), ending=True), nan=np.inf)
        self._listed = _Grouped(_rows_in(rows["machine"], names), starts, ends)
        (self._first_minute,) = clock.moments([0], ending=False)

        # One that is down with no minutes left, and no word of when it is back, never works.
        is_down = np.asarray(problem.machines["down"].fill_null(False))
        self._is_lost = is_down & ~(problem.machines["available_minutes"].to_numpy() > 0)
        self._working: dict[object, Spans] = {}

    def shifts(self, machine: int) -> Spans:
        """Its shifts less its downtime. Without a calendar of its own, those are the plant's."""
        if not self._has_shifts:
            return self.clock.plant
        if self.calendar[machine] < 0:
            return _ALWAYS
        return merged([self._shifts[self.calendar[machine]], np.array([[self.clock.known_until, np.inf]])])

    def working(self, machine: int) -> Spans:
        """Its shifts less its stops. The last end is finite where it then works no more."""
        listed, stops = self._listed[machine], self._stops[machine]
        if self._is_lost[machine] and not len(listed) and not len(stops):
            return merged([])
        key = self.calendar[machine], listed.tobytes(), stops.tobytes()
        if key not in self._working:
            self._working[key] = without(self._before_stops(machine), stops)
        return self._working[key]

    def _before_stops(self, machine: int) -> Spans:
        key = self.calendar[machine], self._listed[machine].tobytes()
        if key not in self._working:
            self._working[key] = self._without_unlisted(self.shifts(machine), self._listed[machine])
        return self._working[key]

    def _without_unlisted(self, shifts: Spans, listed: Floats) -> Spans:
        """The shifts, less the plant's working time that a machine's rows in `working_time` leave out."""
        until = self.clock.known_until
        if len(listed):
            unlisted = without(between(self.clock.plant, self._first_minute, until), listed)
            shifts = without(shifts, np.column_stack(unlisted))
        if until < np.inf and not len(between(shifts, until - _LATELY, until)[0]):
            return between(shifts, -np.inf, until)
        return shifts

    def worked(self, machines: Ints, since: Floats, until: Floats) -> Floats:
        """The microseconds that each machine works between the two moments beside it."""
        worked = np.zeros(len(machines))
        for machine in np.unique(machines).tolist():
            own = machines == machine
            spans = between(self.working(machine), since[own].min(), np.inf)
            worked[own] = covered(spans, until[own]) - covered(spans, since[own])
        return np.maximum(worked, 0)

    def ends_of_work(self, machines: Ints, since: Floats, work: Floats) -> Floats:
        """The moment at which each machine has worked so many microseconds since the one beside it."""
        ends = since.copy()
        for machine in np.unique(machines[work > 0]).tolist():
            own = (machines == machine) & (work > 0)
            spans = between(self.working(machine), since[own].min(), np.inf)
            before, goal = covered(spans, spans[0]), covered(spans, since[own]) + work[own]
            span = np.searchsorted(before, goal) - 1
            ends[own] = spans[0][span] + goal - before[span] if len(before) else np.inf
        return ends

    def time_left(self, machine: int) -> float:
        """The microseconds that a machine works from now on. Infinite unless it stops for good."""
        comes_back = not self._is_lost[machine] and np.isfinite(self._stops[machine]).all()
        if comes_back and np.isinf(self._before_stops(machine)[1][-1:]).any():
            return np.inf
        starts, ends = between(self.working(machine), self.clock.now, np.inf)
        return float((ends - starts).sum())


_EDGES = "start_at", "end_at"


class _Grouped:
    """Rows of a start and an end, by a whole number."""

    def __init__(self, keys: Ints, starts: Floats, ends: Floats) -> None:
        by = np.argsort(keys, kind="stable")
        self._keys, self._rows = keys[by], np.column_stack([starts, ends])[by]

    def __getitem__(self, key: int) -> Floats:
        return self._rows[slice(*np.searchsorted(self._keys, [key, key + 1]))]


def _rows_in(names: pa.ChunkedArray, among: pa.ChunkedArray) -> Ints:
    return pc.index_in(names, among.combine_chunks()).fill_null(-1).to_numpy()
