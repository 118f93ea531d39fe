"""A problem's times on the wall clock.

A *moment* is a float: microseconds since 1970 or, in a problem with no dates, since minute 0. NaN is none.
"""

from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import ArrayLike

from routesel import plant_time, text
from routesel.calendar.spans import Floats, Spans, merged
from routesel.columns import instants_from, microseconds
from routesel.problem import Problem

MINUTE = 60e6
_SAME_MINUTE = 1e-4


def moments_of(instants: pa.Array | pa.ChunkedArray) -> Floats:
    micros, known = microseconds(instants)
    return np.where(known, micros, np.nan)


def instants_of(moments: ArrayLike) -> pa.Array:
    values = np.asarray(moments, float)
    return instants_from(values, np.isfinite(values))


def moment_of(instant: datetime) -> int:
    return round(instant.timestamp() * 1e6)


def datetime_of(moment: float) -> datetime:
    return datetime.fromtimestamp(moment / 1e6, UTC)


class WallClock:
    """Converts between a problem's minutes and moments. No new work starts before `now`.

    The calendar is laid out up to `known_until`, which may be infinite. `plant` is the plant's working time.
    Past the calendar's end it never pauses, just as a machine's in `MachineHours`.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem, self._rows = problem, problem.plant_time
        self.has_dates = len(self._rows) > 0
        self.known_until = float(np.nan_to_num(self._of_clock("known_until"), nan=np.inf)[0])
        self.plant: Spans = np.zeros(1), np.full(1, np.inf)
        if self.has_dates:
            spans = np.column_stack([moments_of(self._rows[edge]) for edge in ("start_at", "end_at")])
            calendar_end = self.known_until if self.known_until < np.inf else spans[-1, 1]
            self.plant = merged([spans, np.array([[calendar_end, np.inf]])])
        start = self._of_clock("start_at")
        now = np.where(np.isnan(self._of_clock("now_at")), start, self._of_clock("now_at"))
        self.now = float(self.moments([problem.now_minutes or 0.0], now, ending=True)[0])

    def _of_clock(self, column: str) -> Floats:
        clock = self._problem.clock
        return moments_of(clock[column]) if len(clock) and self.has_dates else np.full(1, np.nan)

    def minutes(self, moments: ArrayLike) -> Floats:
        """The plant's working minutes at each moment."""
        if not self.has_dates:
            return np.asarray(moments, float) / MINUTE
        return plant_time.minutes_at(self._rows, instants_of(moments))

    def instants(self, moments: ArrayLike) -> pa.Array:
        """The moments as a column. It is null where the problem has no dates."""
        return instants_of(np.where(self.has_dates, moments, np.nan))

    def moments(self, minutes: ArrayLike, exact: Floats | None = None, *, ending: bool) -> Floats:
        """The moment of each minute: the `exact` one beside it, where that falls on the minute.

        Otherwise a minute between two shifts is the end of the first if `ending`, else the start of the next.
        """
        values = np.asarray(minutes, float)
        if not self.has_dates:
            return np.rint(values * MINUTE)
        convert = plant_time.end_instants if ending else plant_time.start_instants
        moments = moments_of(convert(self._rows, values))
        if exact is None:
            return moments
        return np.where(np.abs(self.minutes(exact) - values) < _SAME_MINUTE, exact, moments)

    def of_steps(self, table: pa.Table) -> tuple[Floats, Floats]:
        """The starts and ends of a timetable's rows."""
        start, end = (
            self.moments(table[f"{edge}_minutes"].to_numpy(), moments_of(table[f"{edge}_at"]), ending=ending)
            for edge, ending in (("start", False), ("end", True))
        )
        return np.minimum(start, end), end

    def due_minutes(self) -> Floats:
        """Each order's. One with none is due at the period's end, unless the plan runs on past that."""
        due, end = self._problem.orders["due_minutes"].to_numpy(), self._problem.end_minutes
        return due if end is None or self._problem.is_running_plan else np.where(np.isnan(due), end, due)

    def due_times(self, *, ending: bool) -> Floats:
        """Each order's due time as it was entered. `ending` is as in `moments`, for one given in minutes."""
        given = self._problem.orders["due_minutes"].is_valid()
        exact = np.where(given, self._of_orders("due_at"), self._of_clock("end_at"))
        return self.moments(self.due_minutes(), exact, ending=ending)

    def releases(self) -> Floats:
        """When each order may start: at its release, or now."""
        minutes = self._problem.orders["release_minutes"].to_numpy()
        exact = self._of_orders("release_at")
        is_later = (minutes > 0) | (np.abs(self.minutes(exact) - minutes) < _SAME_MINUTE)
        return np.fmax(np.where(is_later, self.moments(minutes, exact, ending=True), np.nan), self.now)

    def _of_orders(self, column: str) -> Floats:
        dates = self._problem.order_dates
        rows = pc.index_in(self._problem.orders["order_id"], dates["order_id"].combine_chunks())
        return moments_of(dates[column].take(rows))

    def describe(self, moment: float) -> str:
        """Such as "Mon 2027-03-01 08:00", or "minute 480"."""
        if not self.has_dates:
            return f"minute {text.minutes(moment / MINUTE)}"
        return f"{datetime_of(moment).astimezone(ZoneInfo(self._problem.zone or 'UTC')):%a %Y-%m-%d %H:%M}"


def due_instants(problem: Problem, orders: pa.Table) -> pa.ChunkedArray:
    """When each of some orders is due: as the source says, or else at its `due_minutes`."""
    dates = problem.order_dates
    entered = dates["due_at"].take(pc.index_in(orders["order_id"], dates["order_id"].combine_chunks()))
    counted = plant_time.end_instants(problem.plant_time, orders["due_minutes"].to_numpy())
    return pc.if_else(orders["due_minutes"].is_valid(), pc.coalesce(entered, counted), counted)
