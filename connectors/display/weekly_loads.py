"""How full each machine is in the weeks that a plan reaches over."""

from datetime import datetime, time, timedelta
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow.compute as pc

from connectors.display.times import Row, date_text, day_text
from routesel import Plan, Problem
from routesel.calendar.machine_hours import MachineHours
from routesel.calendar.spans import as_seconds, between, covered


class Use(NamedTuple):
    """A machine's or a skill's working minutes in each week, and those of them that steps take."""

    busy: list[float]
    available: list[float]

    def shares(self) -> list[float | None]:
        return [
            busy / whole if whole else None for busy, whole in zip(self.busy, self.available, strict=True)
        ]


class WeeklyLoads(NamedTuple):
    """The first week begins when the plan was made, and the others on Mondays. No subcontractor is listed."""

    starts: list[datetime]
    end: datetime
    machines: dict[str, Use]

    def compared(self, load: Row) -> dict[str, Any]:
        """A row of a plan's `loads`, with the time of these weeks in place of that of the period."""
        use = self.machines.get(load["machine"])
        return {**load, "available_minutes": sum(use.available) if use else None}

    def describe(self) -> str:
        return describe_weeks(self.starts[0], self.end)


def describe_weeks(start: datetime, end: datetime) -> str:
    return f"from {date_text(start)} to {day_text(end - timedelta(days=1))}"


def weekly_loads(problem: Problem, plan: Plan) -> WeeklyLoads | None:
    """None for a plan that has no timetable, no dates or no work left.

    Also for one that keeps to its period, since the period's own hours are then the measure.
    """
    excess = pc.max(pc.subtract(plan.loads["load_minutes"], plan.loads["available_minutes"])).as_py() or 0
    if not (plan.with_queues and problem.zone and (problem.is_running_plan or excess > 0.5)):
        return None
    ahead = plan.timetable.filter(pc.not_equal(plan.steps["state"], "done").fill_null(True))
    if not len(ahead):
        return None
    starts, ends = as_seconds(ahead["start_at"]), as_seconds(ahead["end_at"])
    first = problem.now_at.timestamp() if problem.now_at else starts.min()
    weeks = week_edges(datetime.fromtimestamp(first, ZoneInfo(problem.zone)), ends.max())
    edges = np.array([each.timestamp() for each in weeks])
    machine_of = np.array(ahead["machine"].to_pylist(), object)
    machines, working = {}, MachineHours(problem).working
    for number in np.flatnonzero(~np.asarray(problem.machines["outside"].fill_null(False))).tolist():
        name, (opens, closes) = problem.machines["machine"][number].as_py(), working(number)
        own, hours = machine_of == name, between((opens / 1e6, closes / 1e6), edges[0], edges[-1])
        # A step holds its machine in all the working time between its start and its end.
        worked = covered(hours, edges)
        since, until = (covered(hours, edge[own])[:, None] for edge in (starts, ends))
        busy = np.clip(worked, since, until).sum(axis=0)
        machines[name] = Use((np.diff(busy) / 60).tolist(), (np.diff(worked) / 60).tolist())
    return WeeklyLoads(weeks[:-1], weeks[-1], machines)


def week_edges(first: datetime, last: float) -> list[datetime]:
    """A moment, and each Monday's midnight after it, up to the first that is not before the last second."""
    monday = datetime.combine(first.date() - timedelta(days=first.weekday()), time(), first.tzinfo)
    edges = [first, monday + timedelta(weeks=1)]
    while edges[-1].timestamp() < last:
        edges.append(edges[-1] + timedelta(weeks=1))
    return edges
