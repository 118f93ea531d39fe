"""A plan as it stands, for questions to start from."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property

from routesel.calendar import Calendar
from routesel.plan import Plan
from routesel.problem import Problem
from routesel.replan.accepted.shop import changed_shop
from routesel.replan.accepted.supplies import with_same_deliveries
from routesel.replan.events import Event
from routesel.replan.past import History
from routesel.replan.progress import InForce
from routesel.replan.remaining import remaining_problem, starting_from
from routesel.settings import SolverSettings
from routesel.solver.api import solve
from routesel.solver.timetable.current import CurrentTimetable
from routesel.text import hours_text, minutes
from routesel.views import View
from routesel.what_if.comparison import Harm, harm


@dataclass(frozen=True, kw_only=True)
class Situation:
    """`source` is as a run for `period` reads it, with the accepted changes.

    `settings` are those of a replan. `replan` makes a real replan of a situation, and gives the plan
    that it would publish, if any. One with the changes of a what-if has the `unchanged` one.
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
    changes: Sequence[Event] = ()
    """The events whose changes are in `source` and `calendar`."""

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

    def length_text(self, length: float) -> str:
        """Working minutes for a note: in hours where the plan has dates."""
        return hours_text(length) if self.source.zone else f"{minutes(round(length))} minutes"

    def harm(self, plan: Plan, ignored: Collection[str] = ()) -> Harm:
        """What a plan comes to in this shop's shifts, and by its objective."""
        return harm(plan, self.problem, self.settings, ignored)

    def replanned(self) -> Plan:
        """What the period would show after a real replan."""
        found = self.replan(self)
        return self.plan if found is None else self.view.plan(found)

    def searched(self) -> Plan:
        """The whole plan that another search finds, whether or not a replan would publish it."""
        return _solve(self.problem, self.settings)

    def searched_briefly(self, start: Plan | None = None) -> Plan:
        """What the period shows after a search with another seed and half the time, from `start` if given."""
        problem = starting_from(self.problem, start.whole or start) if start else self.problem
        seconds = self.settings.time_limit
        other = {"seed": self.settings.seed ^ 1, "time_limit": seconds and seconds / 2}
        return self.view.plan(_solve(problem, self.settings.model_copy(update=other)))

    def with_events(self, fields: Sequence[Mapping[str, object]]) -> tuple["Situation", str]:
        """With some events that are reported now, and those in words."""
        given = {"period": self.source.period, "reported_at": self.now.astimezone(self.calendar.zone)}
        events = [Event.model_validate({**each, **given}) for each in fields]
        if self.source.zone:  # In no period, so that they do not move on the clock of one that has ended.
            events = [x.in_period("what if") if x.is_of_outage else x for x in events]
        outages = [event for event in self.events if event.is_of_outage]
        shop = changed_shop(self.source, self.calendar, [*outages, *events], self.now, are_new=True)
        changed = replace(
            self,
            source=shop.problem,
            calendar=shop.calendar,
            events=[*self.events, *events],
            changes=[*self.changes, *shop.applied],
            in_force=with_same_deliveries(self.in_force, events, ()),
        )
        return changed, "; ".join(event.describe() for event in events)


def _solve(problem: Problem, settings: SolverSettings) -> Plan:
    return solve(problem, settings, alternatives=0, fallbacks=False, require_all=False)
