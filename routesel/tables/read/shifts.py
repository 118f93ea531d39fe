"""The `shifts` table: weekly shifts, the days on which they count, and shifts that are worked once.

On a day when none of a person's weekly rows is valid, they have their team's shifts, or else none. So
`valid_until` can say that someone leaves. A dated row of the plant or of a team is worked by those who have
its usual shifts. Someone for whom no row holds is there whenever a machine works.
"""

from collections import defaultdict
from datetime import date, datetime
from itertools import pairwise
from zoneinfo import ZoneInfo

import numpy as np

from routesel.calendar.hours import DAY_MINUTES, FIRST_DAY, LAST_DAY, DatedShift, Shift, shift_on
from routesel.calendar.spans import without
from routesel.tables.parse.dates import weekdays
from routesel.tables.parse.raw import CellStatus, Floats, Ints
from routesel.tables.parse.typed_table import TypedTable
from routesel.tables.read.subjects import PLANT, Subjects
from routesel.text import nearest, suggest

_DAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_YEAR_2200 = 7_258_118_400


class ShiftRows:
    """The checked rows, by the machine, group, person, team or plant that they name."""

    def __init__(self, table: TypedTable, subjects: Subjects, zone: ZoneInfo) -> None:
        self._table, self._subjects = table, subjects
        self._weekly: dict[int, list[DatedShift]] = defaultdict(list)
        self._once: dict[int, list[DatedShift]] = defaultdict(list)
        place, sound = subjects.places(table)
        start, end = _clock_times(table)
        days = _weekdays(table)
        once = _days(table, "date", zone, early=FIRST_DAY, late=FIRST_DAY)
        first = _days(table, "valid_from", zone, early=FIRST_DAY, late=LAST_DAY - 7, blank=FIRST_DAY)
        last = _days(table, "valid_until", zone, early=LAST_DAY, late=LAST_DAY, blank=LAST_DAY)
        table.fault(last < first, "valid_until", "end before start", "is before valid_from.")
        is_blank = np.isin(table.statuses["day"], (CellStatus.BLANK, CellStatus.DASH))
        is_blank &= (once == FIRST_DAY) & (table.statuses["date"] != CellStatus.BAD)
        table.fault(is_blank, "day", "day is blank", "is blank. Every row needs a day or a date.")

        unused_dates = []
        for row in np.flatnonzero(sound & (start < end)).tolist():
            times, day = (float(start[row]), float(end[row])), date.fromordinal(int(once[row]))
            if once[row] == FIRST_DAY or days[row] not in ([], [day.weekday()]):
                unused_dates += [row] * bool(once[row] != FIRST_DAY)
                shifts = [(each, *times, int(first[row]), int(last[row])) for each in days[row]]
                self._weekly[int(place[row])] += shifts
            elif first[row] <= once[row] <= last[row]:
                self._once[int(place[row])].append(shift_on(day, *times))
        self._has_weekly, self._has_once = (
            not all(map(subjects.is_personal, rows)) for rows in (self._weekly, self._once)
        )
        if unused_dates:
            table.findings.warn(
                f"{table.where(unused_dates[0])}: the date is not used, because the day says otherwise. For "
                "a shift that is worked once, leave the day blank."
            )

    def of_machine(
        self, name: str, places: tuple[int, ...], outside: bool
    ) -> tuple[frozenset[Shift], frozenset[DatedShift]]:
        """A machine's shifts of every week, and those of some days. Its `places` run from narrow to wide.

        On each day, the narrowest place that has weekly rows for that time gives the usual shifts. Shifts
        that are worked once come on top.
        """
        named = [place for place in places if self._weekly.get(place)]
        usual = self._usual(named)
        once = {shift for place in places for shift in self._once.get(place, ())}
        if not named and self._has_weekly and not any(place in self._once for place in places[:-1]):
            once.clear()  # The plant's overtime does not stop a machine that works round the clock.
        if outside and not (usual or once) and (self._has_weekly or self._has_once):
            self._table.findings.warn(
                f"{self._table.raw.origin}: {name!r} is outside and has no shifts, so with queues its time "
                "passes round the clock. Give it a row, or add one with a blank machine."
            )
        return _by_kind([*usual, *once])

    def of_person(self, places: tuple[int, ...]) -> tuple[frozenset[Shift], frozenset[DatedShift]]:
        """The same for a person, whose `places` are their own and their team's.

        The plant's rows count only for someone with no weekly rows there. Shifts that are worked once come on
        top, unless they are a roster.
        """
        named = [place for place in places if self._weekly.get(place)]
        ladder = places if named else (*places, PLANT)
        usual = self._usual(named or [PLANT] * bool(self._weekly.get(PLANT)))
        once: list[DatedShift] = []
        for rung, place in enumerate(ladder):
            closer = [shift for each in ladder[:rung] for shift in self._weekly.get(each, ())]
            own = [x for x in self._once.get(place, ()) if not any(y[3] <= x[3] <= y[4] for y in closer)]
            once += own
            if place != PLANT and not closer and place not in named:
                wider = [*usual, *(x for each in ladder[rung + 1 :] for x in self._once.get(each, ()))]
                if any(_lies_within(shift, wider) for shift in own):
                    self._warn_of_roster(place)
                    return _by_kind(once)
        if not usual and self._has_weekly and not any(place in self._once for place in places):
            once.clear()  # The plant's overtime does not stop someone who is there whenever a machine works.
        return _by_kind([*usual, *once])

    def warn_of_teams_without_rows(self) -> None:
        """Someone whose team is misspelled would work all of the plant's hours."""
        teams = {self._subjects.name(place): place for place in self._subjects.teams()}
        listed = [name for name, place in teams.items() if place in self._weekly or place in self._once]
        for name in (name for name in teams if listed and name not in listed):
            said = f"{self._table.raw.origin}: the team {name!r} has no rows, so it has the plant's shifts."
            if near := nearest(name, listed, 0.75):
                self._table.findings.warn(said + suggest(near))
            else:
                self._table.findings.assume(said)

    def _warn_of_roster(self, place: int) -> None:
        self._table.findings.warn(
            f"{self._table.raw.origin}: {self._subjects.name(place)!r} has only shifts with a date, and some "
            "lie within the usual hours. So they are read as a roster, with no work on other days. If they "
            "are extra shifts, add rows for the usual week."
        )

    def _usual(self, places: list[int]) -> list[DatedShift]:
        rows = [self._weekly[place] for place in places]
        changes = sorted({day for own in rows for *_, first, last in own for day in (first, last + 1)})
        reach: dict[Shift, list[list[int]]] = defaultdict(list)
        for first, after in pairwise(changes):
            valid = {
                place: {shift[:3] for shift in own if shift[3] <= first <= shift[4]}
                for place, own in zip(places, rows, strict=True)
            }
            counting = [place for place in places if valid[place]]
            if len(counting) > 1:
                week = {date.fromordinal(day).weekday() for day in range(first, min(after, first + 7))}
                days, usual = ({day for day, _, _ in valid[place]} & week for place in counting[:2])
                self._warn_of_lost_days(counting[0], days, usual)
            for shift in valid[counting[0]] if counting else ():
                if reach[shift] and reach[shift][-1][1] == first - 1:
                    reach[shift][-1][1] = after - 1
                else:
                    reach[shift].append([first, after - 1])
        return [(*shift, first, last) for shift, spans in reach.items() for first, last in spans]

    def _warn_of_lost_days(self, place: int, days: set[int], usual: set[int]) -> None:
        """Warn of shifts that look like an addition to the week, such as a Saturday. They replace it."""
        if usual <= days or (days & usual and (len(days) > 2 or len(days) >= len(usual))):
            return
        name = self._subjects.name(place)
        worked, lost = (", ".join(_DAYS[day] for day in sorted(each)) for each in (days, usual - days))
        its, it_works = ("their", "they work") if self._subjects.is_personal(place) else ("its", "it works")
        self._table.findings.warn(
            f"{self._table.raw.origin}: the shifts of {name!r} replace {its} whole week, so {it_works} only "
            f"on {worked or 'no day'} and not on {lost}. To add a shift, give it a date, or rows for {its} "
            "usual shifts too."
        )


def _by_kind(shifts: list[DatedShift]) -> tuple[frozenset[Shift], frozenset[DatedShift]]:
    weekly = frozenset(shift[:3] for shift in shifts if shift[3:] == (FIRST_DAY, LAST_DAY))
    return weekly, frozenset(shift for shift in shifts if shift[3:] != (FIRST_DAY, LAST_DAY))


def _lies_within(once: DatedShift, usual: list[DatedShift]) -> bool:
    """Whether a shift that is worked once would add nothing to the usual ones."""
    _, start, end, day, _ = once
    near = [
        (begins + away * DAY_MINUTES, ends + away * DAY_MINUTES)
        for weekday, begins, ends, first, last in usual
        for away in (-1, 0, 1)
        if first <= day + away <= last and weekday == (once[0] + away) % 7
    ]
    return not len(without((np.array([start]), np.array([end])), near)[0])


def _clock_times(table: TypedTable) -> tuple[Floats, Floats]:
    start, end = table.numbers["start"] % DAY_MINUTES, table.numbers["end"]
    if (round_the_clock := np.flatnonzero(start == end)).size:
        table.findings.warn(
            f"{table.where(round_the_clock[0])}: the shift ends when it starts, so it lasts 24 hours."
        )
    return start, np.where(end <= start, end + DAY_MINUTES, end)


def _weekdays(table: TypedTable) -> list[list[int]]:
    """Each row's days of the week."""
    names = table.names["day"]
    labels = names.labels.to_pylist()
    days = [*(list(weekdays(label)) for label in labels), []]
    unknown = np.array([not each for each in days])[names.codes] & (names.codes >= 0)
    table.fault(
        unknown, "day", "day cannot be read", "is not a weekday. Write Mon, Mon-Fri, or 1 (Monday) to 7."
    )
    if any(label[:1].isdigit() for label in labels):
        table.findings.assume(f"{table.raw.origin}: day 1 is Monday.")
    return [days[code] for code in names.codes.tolist()]


def _days(
    table: TypedTable, column: str, zone: ZoneInfo, *, early: int, late: int, blank: int = FIRST_DAY
) -> Ints:
    """A column of dates as day numbers. `early` stands for one before 1970, and `late` for one after 2199."""

    def day(seconds: float) -> int:
        if np.isnan(seconds):
            return blank
        if not 0 < seconds < _YEAR_2200:
            return early if seconds <= 0 else late
        return datetime.fromtimestamp(seconds, zone).toordinal()

    return np.array([day(each) for each in table.numbers[column].tolist()], np.int64)
