"""Which machines or people have a backlog, how large it is, and when it is worked off.

A machine's work is the setup and process that the plan has left on it, and is due when its order is. Its
backlog is the largest amount by which the work due by some time exceeds its hours until then. That is worked
off when it ends the last lot that it ends after the lot's order is due. For people with the same skills, the
work is their stints times their attention. Deferred orders, and waits for tools or material, do not count.
"""

from collections.abc import Hashable
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
import pyarrow as pa

from routesel.calendar.machine_hours import Ints, MachineHours
from routesel.calendar.people_hours import hours_at_work
from routesel.calendar.spans import Floats
from routesel.calendar.wall_clock import MINUTE, WallClock
from routesel.encoding.routing_index import positions
from routesel.encoding.usable_routings import usable_routings
from routesel.lateness.shortage import Shortage, Work, shortages
from routesel.plan import Backlog, Plan
from routesel.plant_time import iso_times
from routesel.problem import Problem


def can_have_backlog(plan: Plan) -> bool:
    """Whether it is worth reading the plan's problem."""
    figures = (plan.whole or plan).with_queues
    return bool(figures and figures.late_orders)


def with_backlog(problem: Problem, plan: Plan) -> Plan:
    """A period that shows only a part of a running plan gets the backlog of all of it, in its own minutes."""
    if not can_have_backlog(plan):
        return plan
    shop = _Shop(problem.whole or problem, plan.whole or plan)
    shown = WallClock(problem) if problem.whole else shop.clock
    steps, stints, names = shop.plan.timetable, shop.plan.people, shop.problem.machines["machine"]

    found: list[tuple[Work, Shortage, dict[str, Any]]] = []
    attended = []
    for work, shortage in shop.short_people():
        skills = sorted(stints["skill"].take(shortage.late).unique().to_pylist())
        found.append((work, shortage, {"skills": skills, "people": len(shortage.workers)}))
        attended.append((shortage, set(stints["machine"].take(shortage.late).unique().to_pylist())))
    for work, shortage in shop.short_machines():
        used = steps["machine"].take(shortage.late).unique().to_pylist()
        # A machine cannot catch up while those who attend it are further behind.
        if not any(people.for_each > shortage.for_each and own.issuperset(used) for people, own in attended):
            found.append((work, shortage, {"machines": names.take(shortage.workers).to_pylist()}))
    found.sort(key=lambda each: -each[1].for_each)

    due_by = np.array([each.by if each.by > shop.clock.now else np.nan for _, each, _ in found])
    worked_off = np.array([work.end[each.late].max() for work, each, _ in found])
    times = zip(*(_times(each, shown, problem.zone) for each in (due_by, worked_off)), strict=True)
    backlog = (
        Backlog(
            **whose,
            minutes=round(shortage.amount / MINUTE, 2),
            work_minutes=round(shortage.work / MINUTE, 2),
            due_by_minutes=due[0],
            due_by=due[1],
            worked_off_minutes=end[0],
            worked_off=end[1],
        )
        for (_, shortage, whose), (due, end) in zip(found, times, strict=True)
    )
    return replace(plan, backlog=tuple(backlog))


def _times(moments: Floats, clock: WallClock, zone: str | None) -> list[tuple[Any, Any]]:
    """Each moment's minute and date, which are None where it has none."""
    minutes = pa.array(np.round(clock.minutes(moments), 6), mask=np.isnan(moments))
    dates = iso_times(clock.instants(moments), zone or "UTC")
    return list(zip(minutes.to_pylist(), dates.to_pylist(), strict=True))


class _Shop:
    def __init__(self, problem: Problem, plan: Plan) -> None:
        self.problem, self.plan, self._hours = problem, plan, MachineHours(problem)
        self.clock = self._hours.clock
        self._due = np.nan_to_num(self.clock.due_times(ending=False), nan=np.inf)

    def short_machines(self) -> list[tuple[Work, Shortage]]:
        steps, machines = self.plan.steps, self.problem.machines
        machine = positions(steps["machine"], machines["machine"])
        is_inside = ~np.asarray(machines["outside"].fill_null(False))
        minutes = (steps["process_minutes"].to_numpy() + steps["setup_minutes"].to_numpy()) * is_inside[
            machine
        ]
        work = self._work(
            steps, machine, np.rint(minutes * MINUTE), self.clock.of_steps(self.plan.timetable)[1]
        )
        found = shortages(
            work, self._steps_of_machines(is_inside), cache(self._hours.working), self.clock.now
        )
        return [(work, shortage) for shortage in found]

    def short_people(self) -> list[tuple[Work, Shortage]]:
        stints, people = self.plan.people, self.problem.people
        if not (len(stints) and len(people)):
            return []
        starts, ends = self.clock.of_steps(stints)
        amount = np.maximum(ends - np.maximum(starts, self.clock.now), 0)
        amount *= stints["attention"].fill_null(1).to_numpy()
        work = self._work(stints, positions(stints["person"], people["person"]), amount, ends)
        used: frozenset[Hashable] = frozenset(stints["skill"].unique().to_pylist())
        skills = [used.intersection(own or ()) for own in people["skills"].to_pylist()]
        hours = hours_at_work(self.problem, self._hours)
        return [(work, shortage) for shortage in shortages(work, skills, hours.__getitem__, self.clock.now)]

    def _work(self, rows: pa.Table, worker: Ints, amount: Floats, ends: Floats) -> Work:
        order = positions(rows["order_id"], self.problem.orders["order_id"])
        return Work(worker, order, amount, self._due[order], ends)

    def _steps_of_machines(self, is_inside: Any) -> list[frozenset[Hashable]]:
        """For each machine, the steps that it can do, as numbers. A subcontractor has no queue, and none."""
        rows, machines = usable_routings(self.problem), self.problem.machines
        step = np.zeros(len(rows), np.int64)
        for name in ("part", "routing", "step"):
            values = rows[name].combine_chunks().dictionary_encode("encode")
            step = step * len(values.dictionary) + values.indices.to_numpy()
        machine = positions(rows["machine"], machines["machine"])
        by_machine = np.argsort(machine, kind="stable")
        own = np.split(step[by_machine], np.searchsorted(machine[by_machine], np.arange(1, len(machines))))
        return [frozenset(x.tolist() if inside else ()) for x, inside in zip(own, is_inside, strict=True)]
