"""Whether a reported step can have had the people that it needs. Reports do not say who worked on it."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from routesel.actuals.planned import in_seconds
from routesel.calendar import Calendar
from routesel.calendar.hours import Hours
from routesel.calendar.spans import Floats, Spans, without
from routesel.problem import Problem
from routesel.replan.progress import Row, by_order_and_step

_MINUTE = 60
_GLANCES = 500  # How often in a step it is asked who was there.
_MOST_CROWDED = 0.05
_NEEDS = "setup_skill", "run_skill", "attention", "setup_minutes"


class _Level:
    """The sum over time of some amounts, each a row of a start, an end and how much."""

    def __init__(self, rows: Floats) -> None:
        moments, changes = np.append(rows[:, 0], rows[:, 1]), np.append(rows[:, 2], -rows[:, 2])
        by = np.argsort(moments)
        self._moments, self._levels = moments[by], np.append(0, np.cumsum(changes[by]))

    def at(self, moments: Floats) -> Floats:
        return np.asarray(self._levels[np.searchsorted(self._moments, moments, "right")])


class Attendance:
    """`begun` has the problem's steps that have a start, in seconds."""

    def __init__(self, problem: Problem, calendar: Calendar, begun: Sequence[Row]) -> None:
        assert problem.now_at
        self._calendar, self._levels = calendar, dict[str, tuple[_Level, _Level]]()
        now = problem.now_at.timestamp()
        self._reach = min((row["started_at"] for row in begun), default=now), now
        self._skilled: dict[str, set[str]] = defaultdict(set)
        for person in problem.people.to_pylist():
            for skill in person["skills"] or ():
                self._skilled[skill].add(person["person"])
        self._away = defaultdict(list)
        for row in in_seconds(problem.absences):
            self._away[row["person"]].append((row["start_at"] or -np.inf, row["end_at"] or np.inf))
        self._needs, columns = defaultdict(list), [by_order_and_step(problem, name) for name in _NEEDS]
        for row in begun:
            setter, runner, attention, setup = (column(row) for column in columns)
            start, end = row["started_at"], row["ended_at"] or now
            set_at = min(start + _MINUTE * (setup or 0), end)
            self._needs[setter].append((start, set_at, 1))
            self._needs[runner].append((set_at, end, attention or 1))

    def share(self, routing: Row, spans: Spans, setup: float) -> float | None:
        """The share of a step's working time in which someone who could run it was at work.

        None if its setter was away, or if more was going on than those at work can attend to.
        """
        passed = np.cumsum(spans[1] - spans[0])
        worked = (np.arange(_GLANCES) + 0.5) / _GLANCES * passed[-1]
        moments = (spans[1] - passed)[np.searchsorted(passed, worked)] + worked
        in_setup = worked < setup * _MINUTE
        alone, crowded = np.zeros((2, _GLANCES), bool)
        for skill, phase in ((routing["setup_skill"], in_setup), (routing["run_skill"], ~in_setup)):
            if skill:
                there, needed = (level.at(moments) for level in self._there_and_needed(skill))
                alone |= phase & (there == 0)
                crowded |= phase & (there > 0) & (needed > there + 1e-6)
        return None if (crowded | (alone & in_setup)).mean() > _MOST_CROWDED else float(1 - alone.mean())

    def _there_and_needed(self, skill: str) -> tuple[_Level, _Level]:
        """Of those with a skill. They are needed by the steps that nobody else can attend to."""
        if skill not in self._levels:
            people, calendar, there = self._skilled[skill], self._calendar, [np.zeros((0, 3))]
            for person in people:
                shifts = calendar.people.get(person, Hours()).spans(calendar.zone, *self._reach)
                starts, ends = without(shifts, self._away[person])
                there.append(np.column_stack([starts, ends, np.ones(len(starts))]))
            needed = [
                x for own, rows in self._needs.items() if own and self._skilled[own] <= people for x in rows
            ]
            self._levels[skill] = (
                _Level(np.concatenate(there)),
                _Level(np.array(needed, float).reshape(-1, 3)),
            )
        return self._levels[skill]
