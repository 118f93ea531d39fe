"""A period as it stands, for questions to start from."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property

from routesel.calendar import Calendar
from routesel.plan import Plan
from routesel.problem import Problem
from routesel.replan.events import Event
from routesel.replan.remaining import InForce, Remaining, remaining_problem, starting_from
from routesel.settings import SolverSettings
from routesel.solver.api import solve
from routesel.solver.timetable.current import CurrentTimetable
from routesel.validation import validate


@dataclass(frozen=True, kw_only=True)
class Situation:
    """`source` is the period as the source has it, and `settings` are those of a replan."""

    source: Problem
    calendar: Calendar
    events: Sequence[Event]
    now: datetime
    in_force: InForce
    settings: SolverSettings

    @cached_property
    def remaining(self) -> Remaining:
        """What a replan would solve now. It starts from the current plan even if the period lies ahead."""
        found = remaining_problem(
            self.source,
            self.calendar,
            self.events,
            self.now,
            queues=self.settings.queues,
            in_force=self.in_force,
        )
        return found._replace(problem=starting_from(found.problem, self.in_force.plan))

    @cached_property
    def plan(self) -> Plan:
        """The current plan. A timetable is carried on to now."""
        if self.settings.queues and self.in_force.plan.with_queues:
            return CurrentTimetable(self.remaining.problem, self.settings).plan()
        return self.in_force.plan

    def replanned(self, problem: Problem) -> Plan:
        """A validated replan."""
        changes: dict[str, object] = {"alternatives": 0, "fallbacks": False, "require_all": False}
        dates = self.calendar.periods.get(problem.period)
        if dates and self.now < dates.start:  # As in a real replan, a period that has not begun moves freely.
            changes["change_penalty"] = 0.0
        settings = self.settings.model_copy(update=changes)
        plan = solve(problem, settings)
        validate(problem, plan, allow_late=settings.allow_late, freeze_minutes=settings.freeze_minutes)
        return plan

    def with_timetable(self) -> Problem:
        """The remaining problem with a timetable in force. A plan without queues is given one."""
        problem = self.remaining.problem
        if self.in_force.plan.with_queues:
            return problem
        return starting_from(problem, self.replanned(problem))

    def changed(self, source: Problem, calendar: Calendar, events: Sequence[Event]) -> "Situation":
        return replace(self, source=source, calendar=calendar, events=[*self.events, *events])
