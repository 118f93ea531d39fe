"""What a timetable is taken to have done, in a plant that reports nothing."""

import math

import numpy as np
import pyarrow as pa

from routesel.calendar.machine_hours import MachineHours
from routesel.calendar.spans import between
from routesel.calendar.wall_clock import MINUTE, moments_of
from routesel.replan.progress import (
    InForce,
    Row,
    Steps,
    begun_rows,
    by_step,
    new_row,
    planned_steps,
    steps_of,
    where,
)


class Timetable:
    """The timetable in force. `planned` has its steps, and `begun` the progress that it started from."""

    def __init__(self, in_force: InForce) -> None:
        self._problem, self._hours = in_force.problem, MachineHours(in_force.problem)
        self._machines = {name: row for row, name in enumerate(self._problem.machines["machine"].to_pylist())}
        self.clock = int(self._hours.clock.now)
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
        return steps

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
        process = step["process_minutes"]
        if moment < self.clock:
            made, process = 0, each * math.ceil(step["quantity"] / batch)
        machine, since, until = np.array([[self._machines[step["machine"]]], [moment], [step["end"]]])
        left = self._hours.worked(machine, since.astype(float), until.astype(float))[0] / MINUTE
        left = left if moment < self.clock else min(left, process + step["setup_minutes"])
        if each:
            made += batch * max(
                round(process / each) - max(math.ceil(min(left, process) / each - 1e-9), 1), 0
            )
        rest = {"process_minutes_left": min(left, process), "setup_minutes_left": max(left - process, 0)}
        return new_row(step, "running", quantity_done=made, **rest, **kept)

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
        unfinished = []
        for order, rows in steps.items():
            for number, row in sorted(rows.items()):
                planned, stop = self.planned.get(order, {}).get(number), stops.get(row["machine"], math.inf)
                end = row["ended_at"] or (planned["end"] if planned else math.inf)
                if row["assumed"] and end > stop:
                    has_begun = (row["started_at"] or stop) < stop
                    self._take_back(steps, order, number + has_begun)
                    if has_begun and planned and row["state"] != "interrupted":
                        rows[number] = self._row_at(planned, int(stop))
                    elif has_begun and row["state"] == "done":  # Its order had left the plan.
                        rows[number] = new_row(row, "running", quantity_done=0, started_at=row["started_at"])
                    unfinished.append(order)
                    break
        while unfinished:
            for assembly in assemblies.pop(unfinished.pop(), ()):
                self._take_back(steps, assembly, 0)
                unfinished.append(assembly)

    def _take_back(self, steps: Steps, order: str, first: int) -> None:
        """An order's steps from one number on. A lot that had been interrupted keeps its earlier pieces."""
        for number in [number for number in steps[order] if number >= first]:
            del steps[order][number]
            is_ahead = self.planned.get(order, {}).get(number, {}).get("state") not in ("done", "running")
            if is_ahead and (old := self.begun.get(order, {}).get(number)) and old["state"] == "interrupted":
                steps[order][number] = old
