"""A plan as it stands, for questions to start from."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property

from routesel.calendar import Calendar
from routesel.calendar.problem_tables import recounted
from routesel.past import History
from routesel.plan import Plan
from routesel.problem import Problem
from routesel.replan.events import Event
from routesel.replan.progress import InForce
from routesel.replan.remaining import remaining_problem, starting_from
from routesel.settings import SolverSettings
from routesel.solver.api import solve
from routesel.solver.timetable.current import CurrentTimetable
from routesel.views import View


@dataclass(frozen=True, kw_only=True)
class Situation:
    """`source` is as a run for `period` reads it, and `settings` are those of a replan.

    `replan` makes a real replan of a situation, and gives the plan that it would publish, if any.
    One with the changes of a what-if has the `unchanged` one.
    """

    period: str
    source: Problem
    calendar: Calendar
    events: Sequence[Event]
    now: datetime
    in_force: InForce
    history: History
    settings: SolverSettings
    replan: Callable[["Situation"], Plan | None]
    unchanged: "Situation | None" = None

    @cached_property
    def problem(self) -> Problem:
        """What remains to be planned, starting from the current plan."""
        facts = self.source, self.calendar, self.events, self.now
        return remaining_problem(
            *facts, queues=self.settings.queues, in_force=self.in_force, history=self.history
        ).problem

    @property
    def has_resources(self) -> bool:
        return self.settings.queues and self.problem.has_resources

    @cached_property
    def view(self) -> View:
        return View(self.problem, self.calendar, self.period)

    @cached_property
    def plan(self) -> Plan:
        """The current plan, as the period shows it. A timetable is carried on to now."""
        if self.settings.queues and self.in_force.plan.with_queues:
            return self.view.plan(CurrentTimetable(self.problem, self.settings).plan())
        return self.in_force.plan

    def replanned(self) -> Plan:
        """What the period would show after a real replan."""
        found = self.replan(self)
        return self.plan if found is None else self.view.plan(found)

    def searched(self, start: Plan | None = None) -> Plan:
        """The whole plan that another search finds, whether or not a replan would publish it.

        One that goes on from `start`, in place of the current plan, has half the time.
        """
        problem, settings = self.problem, self.settings
        if start:
            problem, seconds = starting_from(problem, start), settings.time_limit
            settings = settings.model_copy(update={"time_limit": seconds and seconds / 2})
        return solve(problem, settings, alternatives=0, fallbacks=False, require_all=False)

    def with_events(self, fields: Sequence[Mapping[str, object]]) -> tuple["Situation", str]:
        """With some events that are reported now, and those in words."""
        # In no period, so that they do not move on the clock of one that has ended.
        given = {"period": "what if" if self.source.zone else self.source.period, "reported_at": self.now}
        events = [Event.model_validate({**each, **given}) for each in fields]
        return replace(self, events=[*self.events, *events]), "; ".join(x.describe() for x in events)

    def changed(self, source: Problem, calendar: Calendar | None = None, more_work: float = 0) -> "Situation":
        """With another source, or another calendar. `more_work` is as in `recounted`."""
        calendar = calendar or self.calendar
        if source.zone and (calendar is not self.calendar or more_work):
            period = calendar.periods[source.period]
            period = replace(period, start=source.clock["start_at"][0].as_py() or period.start)
            source = recounted(source, calendar, period, more_work=more_work)
        return replace(self, source=source, calendar=calendar)
