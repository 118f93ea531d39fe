"""What it takes to make an answer real: the events to log, and the plan that was shown."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from routesel.columns import with_column
from routesel.plan import Plan
from routesel.problem import Problem
from routesel.replan.events import Event
from routesel.replan.progress import where
from routesel.replan.remaining import starting_from
from routesel.settings import SolverSettings
from routesel.solver.timetable.current import CurrentTimetable
from routesel.what_if.comparison import lateness

_SAME_MINUTES = 1e-3


class Proposal(NamedTuple):
    """`plan` is a whole plan of `problem`. Those also have the `new_orders`, for which there is no event."""

    events: Sequence[Event]
    problem: Problem
    plan: Plan
    new_orders: Sequence[str]

    def hold(self, name: str, due: datetime | None = None) -> dict[str, Any]:
        """The fields of the hold that keeps a new order. With no `due`, it is due when the plan ends it."""
        (order,), (planned,) = (where(x.orders, order_id=name).to_pylist() for x in (self.problem, self.plan))
        release = where(self.plan.timetable, order_id=name)["ready_at"][0].as_py()
        zone = ZoneInfo(self.problem.zone or "UTC")
        return {
            "type": "order.reserved",
            **{column: order[column] for column in ("part", "quantity", "priority")},
            "at": release.astimezone(zone) if order["release_minutes"] else None,
            "due": _next_whole_second(due or planned["end_at"]).astimezone(zone),
        }

    def due_time(self, name: str) -> datetime:
        due: datetime = where(self.plan.orders, order_id=name)["due_at"][0].as_py()
        return where(self.problem.order_dates, order_id=name)["due_at"][0].as_py() or due

    def plan_for(self, problem: Problem, settings: SolverSettings, names: Mapping[str, str]) -> Plan | None:
        """The plan in a problem that has the events, and the new orders under these names.

        None where time or the floor's reports have since made some order later than it was shown.
        """
        if not settings.queues:
            return replace(self.plan, version=None)
        problem = starting_from(problem, self.plan)
        renamed = {
            table: with_column(rows, "order_id", [names.get(x, x) for x in rows["order_id"].to_pylist()])
            for table, rows in (("current", problem.current), ("current_people", problem.current_people))
        }
        problem = replace(problem, current=renamed["current"], current_people=renamed["current_people"])
        plan = CurrentTimetable(problem, settings).plan(with_alternatives=True)
        shown = {names.get(name, name): minutes for name, minutes in lateness(self.plan).items()}
        for name, minutes in lateness(plan).items():
            was = shown.get(name, 0)
            if was is not None and (minutes is None or minutes > was + _SAME_MINUTES):
                return None
        return plan


def _next_whole_second(instant: datetime) -> datetime:
    return datetime.fromtimestamp(math.ceil(instant.timestamp()), UTC)
