"""The steps that have begun by now: as the plant reports them, or else as its timetable had them."""

from collections import defaultdict
from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc

from routesel.columns import TEXT, table_of, with_column
from routesel.past import PAST
from routesel.problem import SCHEMAS, Problem
from routesel.replan.assumed import Timetable
from routesel.replan.progress import (
    InForce,
    Row,
    Steps,
    as_progress,
    by_step,
    has_reports,
    listed_orders,
    new_row,
    steps_of,
    where,
)
from routesel.text import comma_list, counted_list


class SoFar:
    """`steps` has the progress at the moment `now`, also of orders that have left the source.

    `past` has the stored steps of orders that the plan in force lacks. A stop in the problem that this plan
    did not know of undoes what was assumed since.
    """

    def __init__(self, problem: Problem, now: int, in_force: InForce | None, past: pa.Table) -> None:
        self._problem, self._now, self._in_force = problem, now, in_force
        self.notes: list[str] = []
        self.orders = {row["order_id"]: row for row in listed_orders(problem).to_pylist()}
        self._earlier = (
            {x["order_id"]: x for x in listed_orders(in_force.problem).to_pylist()} if in_force else {}
        )
        timetable = Timetable(in_force) if in_force else None
        self.planned, self._before = (
            (timetable.planned, timetable.begun) if timetable else (by_step(()), by_step(()))
        )
        self.has_reports = has_reports(problem) or bool(in_force and has_reports(in_force.problem))

        self.steps = by_step(row for rows in self._before.values() for row in rows.values())
        if timetable and not self.has_reports:
            self.steps = timetable.followed_until(now)
        self._recall(past)
        if timetable and not self.has_reports:
            assemblies = defaultdict(list)
            for name, order in self.orders.items():
                for component in order["after"] or ():
                    assemblies[component].append(name)
            timetable.undo(self.steps, timetable.first_stops(self.steps, problem.stops, now), assemblies)
        self._follow_edits()
        self._take_reports(steps_of(problem.progress))

    def _recall(self, past: pa.Table) -> None:
        names = {
            (x["listed_as"], x["listed_period"]): name
            for name, x in self.orders.items()
            if name not in self._earlier
        }
        lots = past.select(["order_id", "period", "part", "quantity"]).to_pylist()
        recalled = pa.array([names.get((lot["order_id"], lot["period"])) for lot in lots], TEXT)
        for name, lot in zip(recalled.to_pylist(), lots, strict=True):
            if name:
                self._earlier[name] = self.orders[name] | {"part": lot["part"], "quantity": lot["quantity"]}
        shared = {x: past[x] for x in SCHEMAS["progress"].names if x in PAST.names}
        steps = steps_of(
            table_of(SCHEMAS["progress"], **shared | {"order_id": recalled}).filter(recalled.is_valid())
        )
        self.steps |= steps
        if back := [name for name in steps if self._earlier[name]["part"] == self.orders[name]["part"]]:
            self.notes.append(
                f"Back in the plan, with the steps that had begun before: {counted_list(back, 'order')}."
            )

    def _follow_edits(self) -> None:
        """An order for another part begins anew. One for another quantity keeps the pieces that were made."""
        for name in self.steps.keys() & self.orders.keys() & self._earlier.keys():
            old, new = self._earlier[name], self.orders[name]
            if old["part"] != new["part"]:
                self.steps[name], self.planned[name] = {}, {}
            elif old["quantity"] != new["quantity"]:
                pieces = old["quantity"]
                for number, row in sorted(self.steps[name].items()):
                    pieces -= row["quantity_scrapped"] or 0
                    counted = (row["quantity_counted"] or pieces) if row["state"] == "done" else None
                    edits = {
                        "quantity_counted": counted,
                        "process_minutes_left": None,
                        "setup_minutes_left": None,
                    }
                    self.steps[name][number] = row | edits

    def _take_reports(self, reported: Steps) -> None:
        """A row of the source beats an earlier one. Without one, what was reported stays."""
        early = [
            name
            for name, rows in reported.items()
            for row in rows.values()
            if max(row["started_at"] or 0, row["ended_at"] or 0) > self._now
        ]
        if early:
            names = comma_list(sorted(set(early)), 5)
            self.notes.append(f"The progress of {names} has times after now, which count as now.")
        for name in (self.steps.keys() & self.orders.keys()) | reported.keys():
            rows, planned, new = self.steps[name], self.planned.get(name, {}), reported.get(name, {})
            begun = [number for number, row in new.items() if row["state"] != "pinned"]
            begun += [number for number, row in rows.items() if not row["assumed"] and number not in new]
            last = max(begun, default=-1)
            if self.has_reports:
                rows = {number: row for number, row in rows.items() if not row["assumed"] or number < last}
                rows = {n: new_row(step, "done") for n, step in planned.items() if n < last} | rows
            for number in [
                n for n, row in rows.items() if n < last and row["state"] != "done" and n not in new
            ]:
                rows[number] = rows[number] | {"state": "done", "ended_at": None}
            for number, row in new.items():
                if row["state"] != "pinned":
                    rows[number] = self._as_reported(row, rows.get(number))
                elif number in rows and not rows[number]["assumed"]:
                    del rows[number]
            self.steps[name] = self._with_times(rows, planned) if self.has_reports else rows

    def _as_reported(self, row: Row, old: Row | None) -> Row:
        """A source's row, with what it leaves blank from an earlier report of the same work."""
        row = row | {x: min(row[x], self._now) for x in ("started_at", "ended_at") if row[x]}
        if old is None or old["assumed"] or old["state"] == "interrupted" or old["machine"] != row["machine"]:
            return row
        is_same = old["state"] == row["state"] or old["quantity_done"] == row["quantity_done"]
        kept = ("started_at", "ended_at", "quantity_counted") if is_same else ("started_at",)
        return row | {name: old[name] for name in kept if row[name] is None}

    def _with_times(self, rows: dict[int, Row], planned: dict[int, Row]) -> dict[int, Row]:
        """A step with no times gets the plan's, within those of the steps around it and no later than now."""
        rows = {number: dict(row) for number, row in sorted(rows.items())}
        earliest, reached = {}, 0
        for number, row in rows.items():
            earliest[number], reached = reached, max(reached, row["ended_at"] or 0)
        limit = self._now
        for number, row in reversed(rows.items()):
            times = [
                max(planned.get(number, {}).get(edge, limit), earliest[number]) for edge in ("start", "end")
            ]
            if row["state"] == "done" and row["ended_at"] is None:
                is_later = (row["started_at"] or 0) > times[1]
                row["ended_at"] = max(limit if is_later else min(times[1], limit), row["started_at"] or 0)
            row["started_at"] = min(row["started_at"] or min(times[0], limit), row["ended_at"] or self._now)
            limit = row["started_at"]
        return rows

    def in_problem(self) -> Problem:
        """The problem with this progress and its own pins, and with what each machine is set up for."""
        problem = self._with_withdrawn_routings()
        pins = where(problem.progress, state="pinned")
        is_free = [row["step"] not in self.steps.get(row["order_id"], {}) for row in pins.to_pylist()]
        progress = pa.concat_tables(
            [as_progress(self.steps, self.orders), pins.filter(pa.array(is_free, pa.bool_()))]
        )
        machines = problem.machines
        if self._in_force and len(problem.changeovers):
            machines = with_column(machines, "family", self._families(self._in_force.problem))
        return replace(problem, progress=progress, machines=machines)

    def _with_withdrawn_routings(self) -> Problem:
        """A begun step stays on a machine that its routing has lost. If the machine has gone, it is moved."""
        problem, added = self._problem, {}
        known = set(
            zip(*problem.routings.select(["part", "step", "machine"]).to_pydict().values(), strict=True)
        )
        machines = set(problem.machines["machine"].to_pylist())
        for name, part in zip(self.orders, problem.orders["part"].to_pylist(), strict=True):
            for number, row in list(self.steps.get(name, {}).items()):
                if (part, number, row["machine"]) in known:
                    continue
                others = where(problem.routings, part=part, step=number).to_pylist()
                if not others:
                    del self.steps[name][number]
                elif row["machine"] in machines:
                    for other in others:
                        added[part, number, row["machine"], other["routing"]] = other | {
                            "machine": row["machine"],
                            "withdrawn": True,
                        }
                else:
                    state = "done" if row["state"] == "done" else "interrupted"
                    self.steps[name][number] = row | {"machine": others[0]["machine"], "state": state}
                    self.notes.append(
                        f"Step {number} of order {name} began on {row['machine']}, which has gone, "
                        f"and is shown on {others[0]['machine']}."
                    )
        rows = pa.Table.from_pylist(list(added.values()), SCHEMAS["routings"])
        return replace(problem, routings=pa.concat_tables([problem.routings, rows])) if added else problem

    def _families(self, before: Problem) -> list[str | None]:
        """That of each machine's last done step, or of a lot that left the source while it ran there."""

        def last_lots(steps: Steps, gone: set[str]) -> dict[str, str]:
            rows = (
                x
                for name, own in steps.items()
                for x in own.values()
                if x["state"] != "interrupted" and (x["ended_at"] or name in gone)
            )
            return {
                x["machine"]: x["order_id"]
                for x in sorted(rows, key=lambda x: (x["ended_at"] or self._now, x["started_at"] or 0))
            }

        families = {
            x["listed_as"] or x["part"]: x["family"]
            for each in (before, self._problem)
            for x in each.parts.to_pylist()
        }
        found = dict(
            zip(before.machines["machine"].to_pylist(), before.machines["family"].to_pylist(), strict=True)
        )
        was = last_lots(self._before, set())
        for machine, name in last_lots(self.steps, self._earlier.keys() - self.orders.keys()).items():
            if name != was.get(machine) or not found.get(machine):
                part = (self.orders.get(name) or self._earlier[name])["part"]
                found[machine] = families[part] or part
        return [found.get(name) for name in self._problem.machines["machine"].to_pylist()]

    def finished(self, by: float) -> dict[str, int]:
        """The orders that had ended by a moment, with their ends."""
        assert self._in_force
        plan, found = self._in_force.plan, {}
        for name, end in zip(
            plan.orders["order_id"].to_pylist(),
            plan.orders["end_at"].cast(pa.int64()).to_pylist(),
            strict=True,
        ):
            rows, planned = self.steps.get(name, {}), self.planned.get(name)
            if (
                not planned
                or name not in self.orders
                or not all(
                    x in rows and rows[x]["ended_at"] and rows[x]["state"] != "interrupted" for x in planned
                )
            ):
                continue
            quantity, last = self.orders[name]["quantity"], max(planned)
            is_whole = all((row["quantity_counted"] or quantity) >= quantity for row in rows.values())
            was_done = rows == self._before.get(name) and all(
                step["state"] == "done" for step in planned.values()
            )
            if (is_whole or was_done) and (end := rows[last]["ended_at"] + end - planned[last]["end"]) <= by:
                found[name] = end
        return found

    def changed_past(self) -> pa.Table:
        """The steps of each order with new progress, as `PAST`. One that has none left has a blank row."""
        is_stored = bool(self._in_force and self._in_force.problem.is_running_plan)
        orders = self._earlier | self.orders
        names = [x for x in orders if self.steps.get(x, {}) != (self._before.get(x, {}) if is_stored else {})]
        steps = {name: self.steps.get(name) or {0: {"order_id": name}} for name in names}
        rows = as_progress(steps, names)
        own = [orders[name] for name in rows["order_id"].to_pylist()]
        last = self._problem.routings.group_by("part", use_threads=False).aggregate([("step", "max")])
        last_steps = dict(zip(*last.to_pydict().values(), strict=True))
        lasts = [max(self.planned.get(x["order_id"], ()), default=last_steps.get(x["part"])) for x in own]
        listed = {"order_id": "listed_as", "period": "listed_period", "part": "part", "quantity": "quantity"}
        listed["first_period"] = "first_period"
        return table_of(
            PAST,
            **{x: rows[x] for x in PAST.names if x in rows.column_names}
            | {x: [each[name] for each in own] for x, name in listed.items()},
            is_last=pc.equal(rows["step"], pa.array(lasts, pa.int64())),
        )
