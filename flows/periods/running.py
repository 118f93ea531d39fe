"""The input of a running plan: all of the source's open work, and the version that is in force."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime

import pyarrow as pa
import pyarrow.compute as pc

from connectors.store import CurrentVersion, SourceInput, Store
from routesel import Problem
from routesel.calendar import Calendar, Period, nearest_period
from routesel.calendar.problem_tables import recounted
from routesel.replan.accepted.orders import held_orders
from routesel.replan.at_instant import instant_in
from routesel.replan.events import Event, not_withdrawn
from routesel.replan.known_orders import known_to_plan, with_reports_on
from routesel.replan.progress import InForce, followed_orders
from routesel.tables.build import CheckedTables
from routesel.tables.read.own_routings import stored_rows
from routesel.tables.running_input import running_problem


def newest(versions: Sequence[CurrentVersion]) -> CurrentVersion | None:
    """The version of a running plan that has got furthest."""
    running = (each for each in versions if each.is_running_plan and each.now_at)
    return max(running, key=lambda each: (each.now_at, each.number), default=None)


def live_period(calendar: Calendar, store: Store, now: datetime) -> str | None:
    """The period that a store's running plan has reached, if it has one and the periods have not run out."""
    period = nearest_period(calendar.periods.values(), now)
    return period.name if period and not period.has_ended(now) and newest(store.current_versions()) else None


class Running:
    """Where a running plan stands for a run of one period.

    `version` is in force, and `period` is the running one. A period that has ended is planned as if it still
    ran, from the moment that it had reached. That is not `is_live`, and changes no other period. `reported`
    has the orders that the floor has reported on since that version.
    """

    def __init__(
        self, asked: str, calendar: Calendar, store: Store, events: Sequence[Event], now: datetime
    ) -> None:
        self._calendar, self._store, self.events = calendar, store, events
        versions, dates = store.current_versions(), calendar.periods[asked]
        self.version = last = newest(versions)  # Even if the source no longer lists its period.
        versions = [each for each in versions if each.period in calendar.periods]
        self.now = max(now, last.now_at) if last and last.now_at else now
        self.is_live = not dates.has_ended(self.now)
        self.period = (nearest_period(calendar.periods.values(), self.now) if self.is_live else None) or dates
        if not (last and self.is_live):
            self.version = self._last_planned(versions, dates)
            self.events = events if self.version == last else store.position(asked).events
        self.in_force = self.version and whole_of(store, self.version.period, self.version.version)
        undone_or_new = (x.event_id or x.id for x in events if x.is_of_step or x.event_id)
        self.reported = store.reported_lots(list(undone_or_new)) if self.is_live else set()
        self.is_latest = self.is_live or last is None or self.version == last

        planned = [each.period for each in versions if not calendar.periods[each.period].has_ended(self.now)]
        self.shown = list(dict.fromkeys([asked, *planned * self.is_live]))
        self.lacks_a_view = any(not self._shows_it(name, versions) for name in self.shown)
        ended = [each.end for each in calendar.periods.values() if each.has_ended(self.now)]
        if self.is_live and ended and self.now < self.period.start:  # Between two periods.
            self.period = replace(self.period, start=max(ended))

    def _last_planned(self, versions: list[CurrentVersion], dates: Period) -> CurrentVersion | None:
        """The period's own version, unless that was made ahead and an earlier period has a newer one."""
        starts = {each: self._calendar.periods[each.period].start for each in versions}
        own = next((each for each in versions if each.period == self.period.name), None)
        earlier = max(
            (x for x in versions if starts[x] < self.period.start), key=starts.__getitem__, default=None
        )
        if own and earlier and own.now_at and own.now_at <= self.period.start and own.number < earlier.number:
            return earlier
        return own or earlier or next((each for each in versions if each.period == dates.name), None)

    def _shows_it(self, period: str, versions: list[CurrentVersion]) -> bool:
        """Whether a period's current version is a view of the plan in force."""
        head = self.version
        return any(
            x.period == period and head and (x == head or (x.now_at and x.now_at == head.now_at))
            for x in versions
        )

    @property
    def needs_no_source(self) -> bool:
        """Whether the plan in force is of the running period, and has all the orders that are reported on."""
        if self.in_force is None or self.in_force.problem.clock["start_at"][0].as_py() != self.period.start:
            return False
        planned = followed_orders(self.in_force.problem)["listed_as"].to_pylist()
        return {lot.order_id for lot in self.reported}.issubset(planned)

    def read(self, checked: CheckedTables, horizon_days: float, more_parts: Sequence[str]) -> SourceInput:
        instant = instant_in(self.period, self.events, self.now, self.in_force)
        known = known_to_plan(self.in_force, self._calendar, self.events, self.period, instant, horizon_days)
        known = with_reports_on(known, {lot.order_id for lot in self.reported})
        known = replace(
            known, held=held_orders(not_withdrawn(self.events)), own_routings=self._own_routings()
        )
        return SourceInput(running_problem(checked, known, more_parts), self._calendar)

    def _own_routings(self) -> pa.Table | None:
        """As they were last read, and so without learned times."""
        if not (self.version and self.in_force):
            return None
        problem = self.in_force.problem
        if len(problem.learned_times) and problem.parts["order_id"].null_count < len(problem.parts):
            read = self._store.source_input(self.version.period, self.version.version)
            problem = read.problem if read else problem
        return stored_rows(problem)

    def read_again(self, stored: Problem) -> SourceInput:
        """The input that was stored with the plan in force, less the orders that this found finished."""
        known = self.in_force.problem if self.in_force else stored
        orders = stored.orders.filter(
            pc.is_in(stored.orders["order_id"], known.orders["order_id"].combine_chunks())
        )
        problem = replace(stored, period=self.period.name, orders=orders, carried=known.carried)
        return SourceInput(recounted(problem, self._calendar, self.period), self._calendar)


def whole_of(store: Store, period: str, version: int) -> InForce:
    """A version's problem and plan. Where those are a view, the whole ones."""
    problem, plan = store.problem(period, version), store.plan_as_stored(period, version)
    return InForce(problem.whole or problem, replace(plan.whole or plan, version=version))
