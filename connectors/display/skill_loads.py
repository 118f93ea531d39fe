"""How much of each skill a plan needs, against the hours of the people who have it."""

from datetime import datetime
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from connectors.display.weekly_loads import Use, describe_weeks, week_edges
from routesel import Plan, Problem
from routesel.calendar.machine_hours import MachineHours
from routesel.calendar.people_hours import hours_at_work
from routesel.calendar.spans import Floats, between, covered
from routesel.calendar.wall_clock import MINUTE, WallClock, moment_of
from routesel.text import minutes

COUNTS_FOR_EACH = "A person with several skills counts in full for each."


class SkillLoads(NamedTuple):
    """The skills that the plan uses, by name. The weeks are those of `WeeklyLoads`, where a plan has these.

    A skill's `busy` minutes are those of its stints times their attention. Its `available` minutes are those
    at work of all its `people`. Without dates there are no `starts`, and one span up to `end_minutes`.
    """

    starts: list[datetime]
    end: datetime | None
    end_minutes: float
    skills: dict[str, Use]
    people: dict[str, int]

    def describe(self) -> str:
        if self.end is None:
            return f"up to minute {minutes(self.end_minutes)}"
        return describe_weeks(self.starts[0], self.end)


def skill_loads(problem: Problem, plan: Plan) -> SkillLoads | None:
    """None where nobody is planned, or the people are left out."""
    if not (len(plan.people) and len(problem.people) and plan.with_queues):
        return None
    clock = WallClock(problem)
    starts, ends = clock.of_steps(plan.people)
    weeks, edges = [], np.array([clock.now, clock.of_steps(plan.timetable)[1].max()])
    if clock.has_dates:
        first = datetime.fromtimestamp(edges[0] / 1e6, ZoneInfo(problem.zone or "UTC"))
        weeks = week_edges(first, edges[1] / 1e6)
        edges = np.array([moment_of(each) for each in weeks], float)

    shares = plan.people["attention"].fill_null(1).to_numpy()[:, None]
    needed = np.diff(np.clip(edges, starts[:, None], ends[:, None])) * shares / MINUTE
    skill_of = np.array(plan.people["skill"].to_pylist(), object)
    at_work, skills_of = _minutes_at_work(problem, edges), problem.people["skills"].to_pylist()
    skills, people = {}, {}
    for skill in sorted(set(skill_of)):
        has_it = np.array([skill in (own or ()) for own in skills_of])
        skills[skill] = Use(needed[skill_of == skill].sum(0).tolist(), at_work[has_it].sum(0).tolist())
        people[skill] = int(has_it.sum())
    return SkillLoads(weeks[:-1], weeks[-1] if weeks else None, plan.with_queues.end_minutes, skills, people)


def _minutes_at_work(problem: Problem, edges: Floats) -> Floats:
    """For each person, between each two edges."""
    hours = hours_at_work(problem, MachineHours(problem))
    return np.array([np.diff(covered(between(own, edges[0], edges[-1]), edges)) / MINUTE for own in hours])
