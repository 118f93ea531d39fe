"""What a timetable is taken to have done, in a plant that reports nothing.

A breakdown that is reported late undoes what was assumed. Say that a lathe stopped at 09:00, and this is
reported at 13:00. The timetable is then taken to have happened until 13:00, except on that lathe, where it
stops at 09:00. That holds for a short stop too, since what the lathe made after it is not known. After a late
absence, each machine stops where the plan first counted on that person, even if a colleague stood in.
"""

import math

import numpy as np
import pyarrow as pa

from routesel.calendar.machine_hours import MachineHours
from routesel.calendar.spans import between
from routesel.calendar.wall_clock import MINUTE, moments_of
from routesel.replan.held_up import with_held_up
from routesel.replan.progress import (
    InForce,
    Row,
    Steps,
    begun_rows,
    by_order_and_step,
    by_step,
    new_row,
    planned_steps,
    steps_of,
    where,
)
from routesel.replan.stints import Stints


class Timetable:
    """The timetable in force. `planned` has its steps, and `begun` the progress that it started from."""

    def __init__(self, in_force: InForce) -> None:
        self._problem, self._hours = in_force.problem, MachineHours(in_force.problem)
        self._machines = {name: row for row, name in enumerate(self._problem.machines["machine"].to_pylist())}
        self.clock = int(self._hours.clock.now)
        self.stints = Stints(in_force)
        self.planned, self.begun = planned_steps(in_force), steps_of(begun_rows(self._problem.progress))
        for order, steps in self.planned.items():
            for number, step in steps.items():
                row = self.begun.get(order, {}).get(number)
                if step["state"] in ("done", "running"):
                    self.begun[order][number] = row = row or new_row(step, step["state"])
                    if row["started_at"] is None:
                        row["started_at"], row["start_guessed"] = min(step["start"], self.clock), True
                    if step["state"] == "done" and row["ended_at"] is None:
                        row["end_guessed"] = True
                    row["ended_at"] = step["end"] if step["state"] == "done" else None
                elif row and row["state"] == "running" and step["state"] is None:  # Its machine was down.
                    row |= {"state": "interrupted", "ended_at": self.clock}

    def followed_until(self, now: int) -> Steps:
        steps = by_step(row for rows in self.begun.values() for row in rows.values())
        for order, planned in self.planned.items():
            for number, step in planned.items():
                is_under_way = step["state"] == "running" or step["start"] < now or step["end"] <= now
                if is_under_way and step["state"] != "done":
                    steps[order][number] = self._row_at(step, now)
        self._interrupt_deferred_lots(steps)
        return steps

    def _interrupt_deferred_lots(self, steps: Steps) -> None:
        """The running lot of a deferred order loses its setup to the next lot that starts on its machine."""
        deferred = (x for name in steps.keys() - self.planned.keys() for x in steps[name].values())
        for lot in [x for x in deferred if x["state"] == "running"]:
            starts = (
                x["started_at"]
                for name in self.planned
                for x in steps.get(name, {}).values()
                if x["machine"] == lot["machine"] and x["started_at"] >= self.clock
            )
            is_outside = where(self._problem.machines, machine=lot["machine"], outside=True)
            if not is_outside and (start := min(starts, default=None)):
                rest = {"process_minutes_left": None, "setup_minutes_left": None}
                steps[lot["order_id"]][lot["step"]] = lot | rest | {"state": "interrupted", "ended_at": start}

    def _row_at(self, step: Row, moment: int) -> Row:
        """A step's progress at a moment after its start. That may be before the timetable's clock."""
        old = self.begun.get(step["order_id"], {}).get(step["step"], {})
        kept = {"started_at": old["started_at"] if step["state"] in ("done", "running") else step["start"]}
        kept["quantity_scrapped"] = old.get("quantity_scrapped")
        if step["end"] <= moment:
            return new_row(step, "done", quantity_done=step["quantity"], ended_at=step["end"], **kept)
        of_step = {name: step[name] for name in ("part", "step", "machine", "routing")}
        (routing,) = where(self._problem.routings, **of_step).to_pylist()
        each, batch = routing["process_minutes"], routing["batch_size"] or 1
        made = old.get("quantity_counted" if old.get("state") == "done" else "quantity_done") or 0
        process, setup, since = step["process_minutes"], step["setup_minutes"], max(step["start"], self.clock)
        if moment < self.clock:
            made, process = 0, each * math.ceil(step["quantity"] / batch)
            setup, since = routing["setup_minutes"], kept["started_at"]
        left = self._minutes_after(step, moment, since, setup)
        left = left if moment < self.clock else min(left, process + setup)
        if each:
            made += batch * max(
                round(process / each) - max(math.ceil(min(left, process) / each - 1e-9), 1), 0
            )
        rest = {"process_minutes_left": min(left, process), "setup_minutes_left": max(left - process, 0)}
        return new_row(step, "running", quantity_done=made, **rest, **kept)

    def _minutes_after(self, step: Row, moment: int, since: int, setup: float) -> float:
        """The work that a step gets after a moment. Its `setup` minutes count from the moment `since`.

        A phase with people advances in their stints, and one without whenever its machine works.
        """

        def worked(start: float, end: float) -> float:
            machine = np.array([self._machines[step["machine"]]])
            return float(self._hours.worked(machine, *np.array([[start], [end]], float))[0] / MINUTE)

        stints = self.stints.of(step, since)
        left = sum(max(x.end - max(x.start, moment), 0) for x in stints) / MINUTE
        if not stints or stints[-1].phase == "setup":
            return left + worked(max([moment, *(x.end for x in stints)]), step["end"])
        if stints[0].phase == "run" and moment < stints[0].start:
            left += min(max(setup - worked(since, moment), 0), worked(moment, stints[0].start))
        return left

    def first_stops(self, steps: Steps, stops: pa.Table, now: int) -> dict[str, int]:
        """For each machine, when one of these stops first took time that an assumed step counted on."""
        found: dict[str, int] = {}
        starts, ends = moments_of(stops["start_at"]), np.fmin(moments_of(stops["end_at"]), now)
        if self._hours.clock.known_until == np.inf:  # Its problem has forgotten the stops before its clock.
            starts = np.maximum(starts, self.clock)
        assumed = [row for rows in steps.values() for row in rows.values() if row["assumed"]]
        for name, start, end in zip(stops["machine"].to_pylist(), starts, ends, strict=True):
            if start < end and name in self._machines:
                lost = between(self._hours.working(self._machines[name]), start, end)
                for row in (row for row in assumed if row["machine"] == name) if len(lost[0]) else ():
                    if len(taken := between(lost, row["started_at"] or start, row["ended_at"] or now)[0]):
                        found[name] = min(int(taken[0]), found.get(name, now))
        return found

    def undo(self, steps: Steps, stops: dict[str, int], assemblies: dict[str, list[str]]) -> None:
        """Take back what was assumed of each machine since its stop, and all that came after such work."""
        unfinished, stops = [], with_held_up(self._problem, steps, stops)
        sends_ahead = by_order_and_step(self._problem, "send_ahead")
        for order, rows in steps.items():
            for number, row in sorted(rows.items()):
                planned, stop = self.planned.get(order, {}).get(number), stops.get(row["machine"], math.inf)
                end = row["ended_at"] or (planned["end"] if planned else math.inf)
                if row["assumed"] and end > stop:
                    has_begun = (row["started_at"] or stop) < stop
                    following = rows.get(min((n for n in rows if n > number), default=-1))
                    overlaps = bool(following and sends_ahead(row) and following["started_at"] < stop)
                    if not (has_begun and overlaps):
                        self._take_back(steps, order, number + has_begun)
                    if has_begun and planned and row["state"] != "interrupted":
                        rows[number] = self._row_at(planned, int(stop))
                    elif has_begun and row["state"] == "done":  # Its order had left the plan.
                        rows[number] = new_row(row, "running", quantity_done=0, started_at=row["started_at"])
                    self.stints.end_at(row, stop)
                    unfinished.append(order)
                    if not (has_begun and overlaps):
                        break
        while unfinished:
            for assembly in assemblies.pop(unfinished.pop(), ()):
                self._take_back(steps, assembly, 0)
                unfinished.append(assembly)

    def _take_back(self, steps: Steps, order: str, first: int) -> None:
        """An order's steps from one number on. A lot that had been interrupted keeps its earlier pieces."""
        for number in [number for number in steps[order] if number >= first]:
            row = steps[order].pop(number)
            self.stints.end_at(row, row["started_at"] or 0)
            is_ahead = self.planned.get(order, {}).get(number, {}).get("state") not in ("done", "running")
            if is_ahead and (old := self.begun.get(order, {}).get(number)) and old["state"] == "interrupted":
                steps[order][number] = old
