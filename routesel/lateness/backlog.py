"""Which machines or people have a backlog, how large it is, and when it is worked off."""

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

    found, attended = [], []
    for work, shortage in shop.short_people():
        skills = sorted(set(stints["skill"].take(shortage.late).to_pylist()))
        figures = _figures(work, shortage, shop.clock, shown, problem.zone)
        found.append((shortage, Backlog(skills=skills, people=len(shortage.workers), **figures)))
        attended.append((shortage, set(stints["machine"].take(shortage.late).to_pylist())))
    for work, shortage in shop.short_machines():
        used = steps["machine"].take(shortage.late).unique().to_pylist()
        # A machine cannot catch up while those who attend it are further behind.
        if not any(people.for_each > shortage.for_each and own.issuperset(used) for people, own in attended):
            figures = _figures(work, shortage, shop.clock, shown, problem.zone)
            found.append((shortage, Backlog(machines=names.take(shortage.workers).to_pylist(), **figures)))
    found.sort(key=lambda each: -each[0].for_each)
    return replace(plan, backlog=tuple(backlog for _, backlog in found))


def _figures(
    work: Work, shortage: Shortage, clock: WallClock, shown: WallClock, zone: str | None
) -> dict[str, Any]:
    is_overdue = shortage.by <= clock.now
    moments = np.array([shortage.by, work.end[shortage.late].max()])
    due_by, worked_off = np.round(shown.minutes(moments), 6).tolist()
    dates = iso_times(clock.instants(moments), zone).to_pylist() if zone else [None, None]
    return {
        "minutes": round(shortage.amount / MINUTE, 2),
        "work_minutes": round(shortage.work / MINUTE, 2),
        "due_by_minutes": None if is_overdue else due_by,
        "due_by": None if is_overdue else dates[0],
        "worked_off_minutes": worked_off,
        "worked_off": dates[1],
    }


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
        work = self._work(self.plan.timetable, machine, np.rint(minutes * MINUTE))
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
        work = self._work(stints, positions(stints["person"], people["person"]), amount)
        used: frozenset[Hashable] = frozenset(stints["skill"].unique().to_pylist())
        skills = [used.intersection(own or ()) for own in people["skills"].to_pylist()]
        hours = hours_at_work(self.problem, self._hours)
        return [(work, shortage) for shortage in shortages(work, skills, hours.__getitem__, self.clock.now)]

    def _work(self, rows: pa.Table, worker: Ints, amount: Floats) -> Work:
        order = positions(rows["order_id"], self.problem.orders["order_id"])
        return Work(worker, order, amount, self._due[order], self.clock.of_steps(rows)[1])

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
