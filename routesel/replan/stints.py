"""Who attends which step: in the plan in force, and before it."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from routesel.calendar.spans import merged, without
from routesel.calendar.wall_clock import WallClock, instants_of, moments_of
from routesel.columns import table_of
from routesel.plan import Plan
from routesel.problem import SCHEMAS, Problem
from routesel.replan.outages import REMEMBERED
from routesel.replan.progress import InForce, Row, Steps, in_moments

_NAMES = ["order_id", "step", "person", "phase"]

Away = dict[str, list[tuple[float, float]]]


class Stint(NamedTuple):
    start: float
    end: float
    person: str
    phase: str


class Stints:
    """The stints of each step, in order of time.

    A plan says nothing of past work, so each problem hands the past stints on, in `current_people`.
    """

    def __init__(self, in_force: InForce) -> None:
        self._by_step: dict[tuple[str, int], list[Stint]] = defaultdict(list)
        rows = current_people(*in_force)
        if len(rows):
            times = (each.tolist() for each in WallClock(in_force.problem).of_steps(rows))
            for order, step, person, phase, start, end in zip(
                *rows.select(_NAMES).to_pydict().values(), *times, strict=True
            ):
                own = self._by_step[order, step]
                if own and own[-1][1:] == (start, person, phase):
                    start = own.pop().start
                own.append(Stint(start, end, person, phase))

    def of(self, step: Row, since: float = -np.inf) -> list[Stint]:
        """Those that end after a moment."""
        return [x for x in self._by_step.get((step["order_id"], step["step"]), ()) if x.end > since]

    def end_at(self, step: Row, moment: float) -> None:
        """Forget what a step was to get after a moment."""
        if own := self.of(step):
            kept = [x._replace(end=min(x.end, moment)) for x in own if x.start < moment]
            self._by_step[step["order_id"], step["step"]] = kept

    def first_missed(self, steps: Steps, absences: pa.Table, now: int) -> dict[str, int]:
        """For each machine, when an assumed step there first counted on someone who was away."""
        away, found = _away(absences, now), dict[str, int]()
        for row in (row for rows in steps.values() for row in rows.values()) if away else ():
            began, ended = row["started_at"] or 0, row["ended_at"] or now
            for stint in self.of(row, began) if row["assumed"] else ():
                for start, end in away.get(stint.person, ()):
                    if (first := max(start, stint.start, began)) < min(end, stint.end, ended):
                        found[row["machine"]] = min(int(first), found.get(row["machine"], now))
        return found

    def past(self, steps: Steps, absences: pa.Table, now: int, *, has_reports: bool) -> pa.Table:
        """The stints before now that a later run may need, as `current_people` without its minutes.

        Of a lot that the floor has reported, they are those since then. In a plant that does not report, they
        are those that an absence may yet take back, also of orders that have left the plan.
        """
        away, lately, rows = _away(absences, now), now - REMEMBERED.total_seconds() * 1e6, []
        for (order, number), own in self._by_step.items():
            row = steps.get(order, {}).get(number)
            if has_reports:
                since = (row and row["heard_at"]) or now
            else:
                since = -np.inf if row and row["state"] == "running" else lately
            for start, end, person, phase in (x for x in own if since < x.end and x.start < now):
                spans = [(start, min(end, now))]
                if person in away:
                    spans = list(zip(*without(merged([np.array(spans)]), away[person]), strict=True))
                rows += [(order, number, person, phase, *span) for span in spans]
        if not rows:
            return SCHEMAS["current_people"].empty_table()
        *names, starts, ends = zip(*sorted(rows, key=lambda x: (x[0], x[1], x[4])), strict=True)
        return table_of(
            SCHEMAS["current_people"], names, start_at=instants_of(starts), end_at=instants_of(ends)
        )


def current_people(problem: Problem, plan: Plan) -> pa.Table:
    """The past stints that a problem has, and those of a plan from the problem's now on."""
    schema, own = SCHEMAS["current_people"], problem.current_people
    if not (len(own) or len(plan.people)):
        return own
    clock, planned = WallClock(problem), plan.people.select(schema.names)
    if not (plan.zone and clock.has_dates):
        return planned
    rows = pa.concat_tables([own.filter(moments_of(own["end_at"]) <= clock.now), planned])
    start, end = (moments_of(rows[edge]) for edge in ("start_at", "end_at"))
    start = np.where(np.arange(len(rows)) < len(rows) - len(planned), start, np.maximum(start, clock.now))
    # The plan's minutes may be of another period, or of other shifts.
    times = [clock.minutes(start).round(9), clock.minutes(end).round(9), instants_of(start), instants_of(end)]
    return table_of(schema, [*rows.select(_NAMES).columns, *times]).filter(start < end)


def _away(absences: pa.Table, now: int) -> Away:
    """Each person's absences that have begun."""
    away: Away = defaultdict(list)
    for row in in_moments(absences) if len(absences) else ():
        if (start := row["start_at"] or 0) < now:
            away[row["person"]].append((start, row["end_at"] or np.inf))
    return away
