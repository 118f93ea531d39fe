"""The wall clock, and when machines work on it.

All times in this package are wall-clock minutes from the plant's first interval, unless they are called
`minutes`: those are the plant's working minutes. With no dates, the two are the same.
"""

import numpy as np
import pyarrow as pa

from routesel.problem import Problem
from routesel.validation.columns import Column, Flags, Floats, Ints, floats, ints, rows_in, runs

TOLERANCE = 1e-4
"""The minutes by which a stated time may be off. The solvers round to microseconds."""

_ON_THE_DOT = 1e-6
_MICROSECONDS = 60e6
_LONG_AGO = -1e7

Rows = tuple[Ints, Floats, Floats]
"""Intervals: whose each is, its start and its end."""


class WallClock:
    """Converts between times, minutes and instants. `horizon` is how far the calendar reaches."""

    def __init__(self, problem: Problem) -> None:
        rows, clock = problem.plant_time, problem.clock
        self.has_dates = len(rows) > 0
        self._origin = rows["start_at"].cast(pa.int64())[0].as_py() if self.has_dates else 0
        self._before = floats(rows["start_minutes"]) if self.has_dates else np.zeros(1)
        self.opens = self.times(rows["start_at"]) if self.has_dates else np.zeros(1)
        self.closes = np.append(self.opens[:-1] + np.diff(self._before), np.inf)

        def of_clock(column: str) -> Floats:
            return self.times(clock[column]) if len(clock) else np.full(1, np.nan)

        self.horizon = float(np.nan_to_num(of_clock("known_until"), nan=np.inf)[0])
        self.period_end, now = of_clock("end_at"), of_clock("now_at")
        minutes = np.array([problem.now_minutes or 0.0])
        self.now = float(self.at(minutes, True, np.where(np.isnan(now), of_clock("start_at"), now))[0])

    def times(self, instants: Column) -> Floats:
        """NaN for a blank, and where the problem has no dates."""
        micros = floats(instants.cast(pa.int64())) if self.has_dates else np.full(len(instants), np.nan)
        return np.asarray((micros - self._origin) / _MICROSECONDS)

    def minutes(self, time: Floats) -> Floats:
        at = np.maximum(np.searchsorted(self.opens, time, "right") - 1, 0)
        return np.asarray(self._before[at] + np.minimum(time, self.closes[at]) - self.opens[at])

    def at(self, minutes: Floats, ending: bool, exact: Floats | float = np.nan) -> Floats:
        """The time of each minute: the `exact` one, if that falls on it.

        Otherwise, at a change of shift, it is the earlier shift's end if `ending`, else the next start.
        """
        nudged = minutes + np.where(ending & (np.abs(minutes) > _ON_THE_DOT), -_ON_THE_DOT, _ON_THE_DOT)
        at = np.maximum(np.searchsorted(self._before, nudged, "right") - 1, 0)
        falls_on_it = np.abs(self.minutes(np.asarray(exact)) - minutes) < TOLERANCE
        return np.where(falls_on_it, exact, self.opens[at] + minutes - self._before[at])

    def span(self, table: pa.Table) -> tuple[Floats, Floats]:
        """The starts and ends of a timetable's rows."""
        start, end = (floats(table[f"{edge}_minutes"]) for edge in ("start", "end"))
        return self.span_of(start, end, self.times(table["start_at"]), self.times(table["end_at"]))

    def span_of(self, start: Floats, end: Floats, start_at: Floats, end_at: Floats) -> tuple[Floats, Floats]:
        begins, ends = self.at(start, False, start_at), self.at(end, True, end_at)
        return np.where(start == end, np.minimum(begins, ends), begins), ends

    def misdated(self, stated: Column, minutes: Floats) -> Flags:
        """Where an instant does not fall on its minute."""
        time = self.times(stated) if self.has_dates else floats(stated.cast(pa.int64()))
        blank = np.isnan(minutes) | (not self.has_dates)
        return np.where(blank, ~np.isnan(time), ~(np.abs(self.minutes(time) - minutes) <= 2 * TOLERANCE))


class Intervals:
    """Each machine's intervals, or each person's. Those with the same share a `lane`. `rows` are by lane."""

    def __init__(self, lane: Ints, rows: Rows) -> None:
        self._lane, size = lane, int(lane.max(initial=0)) + 1
        empty = np.setdiff1d(np.arange(size), rows[0])
        owner, opens, closes = (
            np.append(each, more) for each, more in zip(rows, (empty, 0 * empty, 0 * empty), strict=True)
        )
        by = np.lexsort((opens, owner))
        owner, self._opens, self._closes = owner[by], opens[by], closes[by]
        self._first = np.searchsorted(owner, np.arange(size + 1))
        self._before = np.zeros(len(owner))  # What its lane has had before each interval.
        for first, end in zip(self._first[:-1], self._first[1:], strict=True):
            self._before[first + 1 : end] = np.cumsum((self._closes - self._opens)[first : end - 1])
        # NumPy sorts complex numbers by their real part first, so these are pairs of lane and time.
        self._by_start, self._by_work = owner + 1j * self._opens, owner + 1j * self._before

    def _interval(self, machine: Ints, time: Floats) -> Ints:
        """The machine's last interval that starts by a time, or else its first."""
        lane = self._lane[machine]
        return np.maximum(np.searchsorted(self._by_start, lane + 1j * time, "right") - 1, self._first[lane])

    def worked(self, machine: Ints, time: Floats) -> Floats:
        """How long a machine has worked by a time."""
        at = self._interval(machine, time)
        return np.asarray(
            self._before[at] + np.clip(time, self._opens[at], self._closes[at]) - self._opens[at]
        )

    def works_from(self, machine: Ints, time: Floats) -> Flags:
        """Whether a machine works in the moment after a time."""
        at = self._interval(machine, time + TOLERANCE)
        return (self._opens[at] <= time + TOLERANCE) & (time < self._closes[at])

    def works_until(self, machine: Ints, time: Floats) -> Flags:
        """Whether a machine works in the moment before a time."""
        at = self._interval(machine, time - 1e-9)
        return (self._opens[at] < time) & (time <= self._closes[at] + TOLERANCE)

    def covers(self, machine: Ints, start: Floats, end: Floats) -> Flags:
        """Whether a machine works all the time from a start to an end."""
        return self.worked(machine, end) - self.worked(machine, start) >= end - start - TOLERANCE

    def of(self, machines: Ints) -> tuple[Floats, Floats]:
        """The starts and ends of all these machines' intervals."""
        lanes = np.unique(self._lane[machines])
        at = runs(self._first[lanes], np.diff(self._first)[lanes])[1]
        return self._opens[at], self._closes[at]

    def start_of(self, machine: Ints, end: Floats, work: Floats) -> Floats:
        """The latest start of work that ends at a time."""
        lane, goal = self._lane[machine], self.worked(machine, end) - work
        at = np.maximum(np.searchsorted(self._by_work, lane + 1j * (goal + TOLERANCE)) - 1, self._first[lane])
        return np.where(work <= TOLERANCE, end, self._opens[at] + goal - self._before[at])

    def end_of(self, machine: Ints, ready: Floats, work: Floats) -> Floats:
        """When work ends that is ready at a time. Infinite where the machine stops for good before that."""
        lane, goal = self._lane[machine], self.worked(machine, ready) + work
        at = np.maximum(np.searchsorted(self._by_work, lane + 1j * (goal - TOLERANCE)) - 1, self._first[lane])
        end = self._opens[at] + goal - self._before[at]
        return np.where(work <= TOLERANCE, ready, np.where(end > self._closes[at] + TOLERANCE, np.inf, end))

    def end_of_move(self, one: Ints, other: Ints, leaves: Floats, move: Floats) -> Floats:
        """When a move ends, which goes on while either machine is in an interval."""
        time, left = leaves.astype(float), move.astype(float)
        while len(going := np.flatnonzero((left > 0) & np.isfinite(time))):
            (opens, closes), (also_opens, also_closes) = (
                self._next(each[going], time[going]) for each in (one, other)
            )
            closes, opens = np.where(also_opens < opens, also_closes, closes), np.minimum(opens, also_opens)
            ends = opens + left[going] <= closes + _ON_THE_DOT / 1000
            time[going] = np.where(ends, opens + left[going], closes)
            left[going[~ends]] -= closes[~ends] - opens[~ends]
            left[going[ends]] = 0
        return time

    def _next(self, machine: Ints, time: Floats) -> tuple[Floats, Floats]:
        """What is left of the interval that holds a time, or else the next one."""
        at = self._interval(machine, time)
        at += self._closes[at] <= time
        is_over = at == self._first[self._lane[machine] + 1]
        at -= is_over
        return np.where(is_over, np.inf, np.maximum(self._opens[at], time)), np.where(
            is_over, np.inf, self._closes[at]
        )


def shifts_and_working_time(problem: Problem, clock: WallClock) -> tuple[Intervals, Intervals]:
    """When each machine is on shift; and when it works, which its stops and `working_time` also decide."""
    names = problem.machines["machine"]
    calendar, shifts = _shifts(problem, problem.machines, clock)
    stops = problem.stops if clock.has_dates else problem.stops[:0]
    stopped = (
        rows_in(stops["machine"], names),
        clock.times(stops["start_at"]),
        _or_never(clock.times(stops["end_at"])),
    )
    rows = problem.working_time
    start, end = clock.at(floats(rows["start_minutes"]), False), clock.at(floats(rows["end_minutes"]), True)
    listed = rows_in(rows["machine"], names), start, np.maximum(_or_never(end), start)

    own, has_rows = np.union1d(stopped[0], listed[0]), np.unique(listed[0])
    own = own[own >= 0]
    plant_opens = np.maximum(clock.opens, clock.at(np.zeros(1), False))
    plant_closes, copies = np.maximum(clock.closes, plant_opens), len(has_rows)
    plant = np.repeat(has_rows, len(plant_opens)), np.tile(plant_opens, copies), np.tile(plant_closes, copies)
    machine, time, inside = _sweep([_own_shifts(own, calendar, shifts), stopped, plant, listed])
    on_shift, is_stopped, plant_works, is_listed = inside[:, :-1]
    works = on_shift & ~is_stopped & (is_listed | ~plant_works)
    return Intervals(calendar, shifts), _with_own_hours(calendar, shifts, own, machine, time, works)


def people_at_work(problem: Problem, clock: WallClock) -> Intervals:
    """Each person's shifts less their absences."""
    calendar, shifts = _shifts(problem, problem.people, clock)
    rows = problem.absences
    away = (
        rows_in(rows["person"], problem.people["person"]),
        np.nan_to_num(clock.times(rows["start_at"]), nan=_LONG_AGO),
        _or_never(clock.times(rows["end_at"])),
    )
    own = np.unique(away[0][away[0] >= 0])
    person, time, inside = _sweep([_own_shifts(own, calendar, shifts), away])
    return _with_own_hours(calendar, shifts, own, person, time, inside[0, :-1] & ~inside[1, :-1])


def shared_stretches(groups: list[tuple[Intervals, Ints]]) -> tuple[Floats, Floats]:
    """The starts and ends of the longest stretches in which one of each group, at least, works."""
    spans = [hours.of(members) for hours, members in groups]
    _, time, inside = _sweep([(np.zeros(len(opens), np.int64), opens, closes) for opens, closes in spans])
    lasts = time[1:] > time[:-1]
    edges = np.diff(np.all(inside[:, :-1][:, lasts], axis=0).astype(int), prepend=0, append=0)
    return time[:-1][lasts][edges[:-1] > 0], time[1:][lasts][edges[1:] < 0]


def _own_shifts(own: Ints, calendar: Ints, shifts: Rows) -> Rows:
    """The shifts of some machines or people, by machine or person."""
    by = np.argsort(shifts[0], kind="stable")
    first, end = (np.searchsorted(shifts[0][by], calendar[own], side) for side in ("left", "right"))
    parent, row = runs(first, end - first)
    return own[parent], shifts[1][by][row], shifts[2][by][row]


def _with_own_hours(
    calendar: Ints, shifts: Rows, own: Ints, machine: Ints, time: Floats, works: Flags
) -> Intervals:
    """The calendars' shifts, but for `own`: those work after the edges of a sweep that are marked."""
    works = works & (time[1:] > time[:-1] + _ON_THE_DOT / 100)
    lane, offset = calendar.copy(), int(calendar.max(initial=0)) + 1
    lane[own] = offset + own
    pieces = offset + machine[:-1][works], time[:-1][works], time[1:][works]
    owner, opens, closes = (np.append(*pair) for pair in zip(shifts, pieces, strict=True))
    is_used = np.isin(owner, lane)
    return Intervals(lane, (owner[is_used], opens[is_used], closes[is_used]))


def _shifts(problem: Problem, table: pa.Table, clock: WallClock) -> tuple[Ints, Rows]:
    """Each row's calendar, and the calendars' shifts. Calendar 0 is the plant's or is round the clock."""
    if clock.horizon == np.inf:
        return np.zeros(len(table), np.int64), (
            np.zeros(len(clock.opens), np.int64),
            clock.opens,
            clock.closes,
        )
    rows, calendar = problem.shifts, ints(table["calendar"], -1) + 1
    owner = np.append(0, ints(rows["calendar"]) + 1)
    opens = np.append(_LONG_AGO, clock.times(rows["start_at"]))
    closes = np.append(clock.horizon, clock.times(rows["end_at"]))
    is_used = np.isin(owner, calendar)
    return calendar, (owner[is_used], opens[is_used], closes[is_used])


def _sweep(kinds: list[Rows]) -> tuple[Ints, Floats, Flags]:
    """All edges by machine and time, and for each kind whether the time after an edge is in an interval."""
    machine = np.concatenate([np.tile(each[0], 2) for each in kinds])
    time = np.concatenate([np.append(*each[1:]) for each in kinds])
    kind = np.repeat(np.arange(len(kinds)), [2 * len(each[0]) for each in kinds])
    change = np.concatenate([np.repeat([1, -1], len(each[0])) for each in kinds])
    by = np.lexsort((time, machine))
    inside = np.array([np.cumsum(change[by] * (kind[by] == number)) > 0 for number in range(len(kinds))])
    return machine[by], time[by], inside


def _or_never(times: Floats) -> Floats:
    return np.where(np.isnan(times), np.inf, times)
