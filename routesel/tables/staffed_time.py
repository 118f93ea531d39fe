"""The hours in which a machine works and someone with a skill is there."""

from collections import Counter
from functools import cache

import numpy as np

from routesel.calendar import Calendar, Hours, Period
from routesel.calendar.problem_tables import WEEK
from routesel.calendar.spans import Spans, merged, shared
from routesel.tables.parse.raw import Floats, Ints
from routesel.tables.read.calendar import HORIZON_SECONDS
from routesel.tables.read.people import People


class StaffedTime:
    """Machines are positions in `calendar.hours`, and skills in `people.skills`."""

    def __init__(self, calendar: Calendar, people: People) -> None:
        self._calendar, self._skills = calendar, len(people.skills.codes)
        self._hours = list(dict.fromkeys(calendar.hours.values()))
        number = {hours: place for place, hours in enumerate(self._hours)}
        self._hours_of = np.array([number[hours] for hours in calendar.hours.values()], np.intp)
        # For each skill, how many people have each set of hours. Someone with three skills is a third.
        self._staff: list[dict[Hours, float]] = [{} for _ in range(self._skills)]
        every, rows = list(calendar.people.values()), people.skills_of.row.tolist()
        skills_of = Counter(rows)
        for person, skill in zip(rows, people.skills_of.item.tolist(), strict=True):
            staff = self._staff[skill]
            staff[every[person]] = staff.get(every[person], 0) + 1 / skills_of[person]
        self._week, self._weekly = cache(Hours.week), cache(self._weekly_minutes)
        self._present, self._last = cache(self._present_between), cache(self._last_shared)

    def weekly_minutes(self, machine: Ints, skill: Ints) -> tuple[Floats, Floats]:
        """For each pair, in a week after all dates: the minutes that someone is there, and all people's."""
        pairs, pair = self._distinct(machine, skill)
        minutes = np.array([self._weekly(*each) for each in pairs]).reshape(-1, 2)[pair]
        return minutes[:, 0], minutes[:, 1]

    def last_moments(self, machine: Ints, skill: Ints, period: Period) -> tuple[Floats, ...]:
        """For each pair: until when someone is there, until when the machine works, and until when both.

        It looks from the first period to a year after the last. No such moment is minus infinity.
        """
        periods, start = self._calendar.periods.values(), period.start.timestamp()
        first = max(min(each.start.timestamp() for each in periods), start - HORIZON_SECONDS)
        last = min(max(each.end.timestamp() for each in periods), start + HORIZON_SECONDS) + 52 * WEEK
        pairs, pair = self._distinct(machine, skill)
        moments = np.array([self._last(*each, first, last) for each in pairs]).reshape(-1, 3)[pair]
        return tuple(moments.T)

    def _distinct(self, machine: Ints, skill: Ints) -> tuple[list[tuple[int, int]], Ints]:
        keys, pair = np.unique(self._hours_of[machine] * self._skills + skill, return_inverse=True)
        return [divmod(key, self._skills) for key in keys.tolist()], pair

    def _weekly_minutes(self, hours: int, skill: int) -> tuple[float, float]:
        week, staff = self._week(self._hours[hours]), self._staff[skill]
        each = [shared(week, self._week(own)) for own in staff]
        pooled = sum(_length(spans) * people for spans, people in zip(each, staff.values(), strict=True))
        return _length(merged(map(np.column_stack, each))), pooled

    def _present_between(self, skill: int, first: float, last: float) -> Spans:
        zone = self._calendar.zone
        return merged(np.column_stack(own.spans(zone, first, last)) for own in self._staff[skill])

    def _last_shared(self, hours: int, skill: int, first: float, last: float) -> list[float]:
        present, works = (
            self._present(skill, first, last),
            self._hours[hours].spans(self._calendar.zone, first, last),
        )
        return [ends.max(initial=-np.inf) for _, ends in (present, works, shared(present, works))]


def _length(spans: Spans) -> float:
    return float((spans[1] - spans[0]).sum())
