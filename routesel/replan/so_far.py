"""The steps that have begun by now: as the plant reports them, or else as its timetable had them."""

from collections import defaultdict
from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc

from routesel.columns import table_of, with_column
from routesel.problem import SCHEMAS, Problem
from routesel.replan.assumed import Timetable
from routesel.replan.from_floor import FromFloor
from routesel.replan.off_routing import with_begun_machines
from routesel.replan.past import PAST, History
from routesel.replan.progress import (
    InForce,
    Row,
    Steps,
    as_progress,
    by_order_and_step,
    by_step,
    followed_orders,
    has_reports,
    in_moments,
    new_row,
    steps_of,
    where,
    with_times,
)
from routesel.replan.used_stock import first_lacks
from routesel.reports import OPEN
from routesel.text import comma_list, counted_list


class SoFar:
    """`steps` has the progress at the moment `now`, also of orders that have left the source.

    A stop, an absence or a late delivery that the plan in force did not know of undoes what was assumed.
    """

    def __init__(self, problem: Problem, now: int, in_force: InForce | None, history: History) -> None:
        self._problem, self._now, self._in_force = problem, now, in_force
        self.notes: list[str] = []
        self.orders = {row["order_id"]: row for row in in_moments(followed_orders(problem))}
        self._earlier = (
            {x["order_id"]: x for x in in_moments(followed_orders(in_force.problem))} if in_force else {}
        )
        self._is_stored = bool(in_force and in_force.problem.is_running_plan)
        self._timetable = timetable = Timetable(in_force) if in_force else None
        self.planned, self._before = (
            (timetable.planned, timetable.begun) if timetable else (by_step(()), by_step(()))
        )
        self._recalled = recalled = self._recall(history.past)
        for name in self.orders.keys() & self._earlier.keys() if self._is_stored else ():
            self.orders[name]["first_period"] = self._earlier[name]["first_period"]
        self._sends_ahead = by_order_and_step(problem, "send_ahead")
        self._floor = floor = FromFloor(problem, self._earlier | self.orders, history.reports, now)
        had_reports = bool(in_force and has_reports(in_force.problem))
        self.has_reports = had_reports or has_reports(problem) or bool(floor.tallies)

        self.steps = self._without_floor_reports(recalled)
        if in_force and timetable and not self.has_reports:
            self.steps |= timetable.followed_until(now)
            assemblies = defaultdict(list)
            for name, order in self.orders.items():
                for component in order["after"] or ():
                    assemblies[component].append(name)
            stops = timetable.first_stops(self.steps, problem.stops, now)
            absent = timetable.stints.first_missed(self.steps, problem.absences, now)
            lacking = first_lacks(problem, in_force.problem, self.steps, self.earlier_steps, self.planned)
            for machine, moment in (*absent.items(), *lacking.items()):
                stops[machine] = min(moment, stops.get(machine, moment))
            timetable.undo(self.steps, stops, assemblies)
        self._follow_edits()
        self._keeps_assumed = (had_reports or len(history.reports) > 0) and not has_reports(problem)
        reported = steps_of(problem.progress)  # A stored input may still report on orders that have left.
        self._take_reports(
            {x: rows for x, rows in reported.items() if x in self.orders or x in self._earlier}
        )
        if floor.tallies or (in_force and len(in_force.problem.expected)):
            self._take_floor_reports(recalled, timetable.clock if timetable else now)
        if timetable and self.has_reports and not had_reports:
            self._note_first_report(timetable)

    def _recall(self, past: pa.Table) -> Steps:
        """The stored steps of orders that the plan in force lacks. The source may lack them too."""
        names = {
            (x["listed_as"], x["listed_period"]): name
            for name, x in self.orders.items()
            if name not in self._earlier
        }
        steps = by_step(())
        for row in in_moments(past):
            listing = {"listed_as": row["order_id"], "listed_period": row["period"]}
            name = names.get((row["order_id"], row["period"]), f"{row['order_id']}\n{row['period']}")
            self._earlier[name] = listing | {x: row[x] for x in ("part", "quantity", "first_period")}
            known = {column: value for column, value in row.items() if column in SCHEMAS["progress"].names}
            steps[name][row["step"]] = new_row(row, row["state"]) | known | {"order_id": name}
            if row["is_last"]:
                self._earlier[name]["last_step"] = row["step"]
        back = [
            name
            for name in sorted(steps.keys() & self.orders.keys())
            if self._earlier[name]["part"] == self.orders[name]["part"]
            and any(x["state"] for x in steps[name].values())
        ]
        if back:
            self.notes.append(
                f"Back in the plan, with the steps that had begun before: {counted_list(back, 'order')}."
            )
        return steps

    def _without_floor_reports(self, recalled: Steps) -> Steps:
        """What the last run knew, as if the floor had reported nothing."""
        known = (
            row for steps in (self._before, recalled) for rows in steps.values() for row in rows.values()
        )
        overruled = in_moments(self._in_force.problem.overruled) if self._in_force else []
        return by_step([*(row for row in known if row["state"] and not row["from_floor"]), *overruled])

    def _take_floor_reports(self, recalled: Steps, planned_at: int) -> None:
        def times(row: Row, start: str, end: str) -> Row:
            return row | {"start": row[start] or self._now, "end": row[end] or self._now}

        # A deferred order has no steps in the plan, and those that have begun keep their machines.
        deferred = [rows for name, rows in self._before.items() if name not in self.planned]
        known = (x for rows in (*recalled.values(), *deferred) for x in rows.values())
        stored = by_step(times(x, "started_at", "ended_at") for x in known)
        expected = in_moments(self._in_force.problem.expected) if self._in_force else []
        remembered = by_step(times(row, "start_at", "end_at") for row in expected)
        self._floor.expect(stored | self.planned, remembered, recalled | self._before, planned_at)
        self._floor.lay_over(self.steps)
        self.notes += self._floor.notes

    def _note_first_report(self, timetable: Timetable) -> None:
        assumed = timetable.followed_until(self._now)
        undone = [
            name
            for name, rows in assumed.items()
            if name in self.orders and rows.keys() - self.steps[name].keys()
        ]
        if undone:
            self.notes.append(
                "The plant now reports, so a step with no report has not begun. Work that was only assumed "
                f"is planned again, for {counted_list(undone, 'order')}. Report what is finished."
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
                rows = {
                    n: row for n, row in rows.items() if not row["assumed"] or n < last or self._stays(row)
                }
                rows = {n: self._unreported(step) for n, step in planned.items() if n < last} | rows
            for number in sorted(
                (n for n, row in rows.items() if n < last and row["state"] != "done" and n not in new),
                reverse=True,
            ):
                if not self._is_still_sending(rows[number], rows | new, planned):
                    rows[number] = rows[number] | {"state": "done", "ended_at": None}
            for number, row in new.items():
                if row["state"] != "pinned":
                    rows[number] = self._as_reported(row, rows.get(number))
                elif number in rows and not rows[number]["assumed"]:
                    del rows[number]
            self.steps[name] = with_times(rows, planned, self._now) if self.has_reports else rows

    def _unreported(self, step: Row) -> Row:
        """A step before one that has begun. If it sends pieces ahead, only the first of them need be made."""
        if (sent := self._sends_ahead(step)) and sent < step["quantity"] and step["end"] > self._now:
            return new_row(step, "running", quantity_done=sent)
        return new_row(step, "done")

    def _is_still_sending(self, row: Row, rows: dict[int, Row], planned: dict[int, Row]) -> bool:
        """Whether a step may run on beside the later ones. One that is only assumed ends as planned."""
        is_over = row["assumed"] and planned.get(row["step"], {"end": 0})["end"] <= self._now
        has_ended = any(x["state"] == "done" for number, x in rows.items() if number > row["step"])
        return bool(self._sends_ahead(row)) and not (is_over or has_ended)

    def _stays(self, assumed: Row) -> bool:
        """An export lists all that has begun. Reports say nothing of the work before the first of them."""
        return self._keeps_assumed and assumed["state"] == "done" and assumed["quantity_done"] is not None

    def _as_reported(self, row: Row, old: Row | None) -> Row:
        """A source's row, with what it leaves blank from an earlier report of the same work."""
        row = row | {x: min(row[x], self._now) for x in ("started_at", "ended_at") if row[x]}
        if old is None or old["assumed"] or old["state"] == "interrupted" or old["machine"] != row["machine"]:
            return row
        is_same = old["state"] == row["state"] or old["quantity_done"] == row["quantity_done"]
        if row["started_at"] is None:
            row |= {name: old[name] for name in ("started_at", "start_guessed")}
        if is_same and row["ended_at"] is None:
            row |= {name: old[name] for name in ("ended_at", "end_guessed")}
        if is_same and row["quantity_counted"] is None:
            row["quantity_counted"] = old["quantity_counted"]
        return row

    def in_problem(self) -> Problem:
        """The problem with this progress and its own pins, and with what each machine is set up for."""
        problem = with_begun_machines(self._problem, self.steps, self.planned, self.notes)
        pins = where(problem.progress, state="pinned")
        is_free = [row["step"] not in self.steps.get(row["order_id"], {}) for row in pins.to_pylist()]
        progress = pa.concat_tables(
            [as_progress(self.steps, self.orders), pins.filter(pa.array(is_free, pa.bool_()))]
        )
        machines = problem.machines
        if self._in_force and len(problem.changeovers):
            machines = with_column(machines, "family", self._families(self._in_force.problem))
        first_periods = {
            name: x["first_period"]
            for name, x in self.orders.items()
            if x["first_period"] != (x["listed_period"] or OPEN)
        }
        stints = self._timetable and self._timetable.stints.past(
            self.steps, problem.absences, self._now, has_reports=self.has_reports
        )
        return replace(
            problem,
            current_people=stints or problem.current_people,
            progress=progress,
            machines=machines,
            orders=with_column(
                problem.orders,
                "first_period",
                list(map(first_periods.get, problem.orders["order_id"].to_pylist())),
            ),
            expected=self._floor.expected,
            overruled=as_progress(self._floor.overruled, self.orders),
        )

    @property
    def earlier_steps(self) -> Steps:
        """What had begun by the last run, but for orders that have since begun anew."""
        return {
            name: begun
            for name, rows in (self._recalled | self._before).items()
            if (begun := {number: row for number, row in rows.items() if row["state"]})
            and self._earlier[name]["part"] == self.orders.get(name, self._earlier[name])["part"]
        }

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
                found[machine] = families.get(part) or part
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
            is_whole, last = _is_whole(rows, self.orders[name]["quantity"]), max(planned)
            was_done = rows == self._before.get(name) and all(
                step["state"] == "done" for step in planned.values()
            )
            if (is_whole or was_done) and (end := rows[last]["ended_at"] + end - planned[last]["end"]) <= by:
                found[name] = end
        return found

    def changed_past(self) -> pa.Table:
        """The steps of each order with new progress, as `PAST`. One that has none left has a blank row."""
        orders, stored = self._earlier | self.orders, self._before if self._is_stored else {}
        names = [
            name
            for name, order in orders.items()
            if self.steps.get(name, {}) != stored.get(name, {})
            or order["listed_period"] != self._earlier.get(name, order)["listed_period"]
            or name in self._recalled
        ]
        steps = {name: self.steps.get(name) or {0: {"order_id": name}} for name in names}
        rows = as_progress(steps, names)
        own = [orders[name] for name in rows["order_id"].to_pylist()]
        last = self._problem.routings.group_by("part", use_threads=False).aggregate([("step", "max")])
        of_parts = dict(zip(*last.to_pydict().values(), strict=True))
        parts = self._problem.orders.select(["order_id", "part"]).to_pydict().values()
        last_steps = {name: of_parts.get(part) for name, part in zip(*parts, strict=True)}
        lasts = [
            max(
                self.planned.get(name, ()),
                default=order.get("last_step", last_steps.get(name) or of_parts.get(order["part"])),
            )
            for name, order in zip(rows["order_id"].to_pylist(), own, strict=True)
        ]
        listed = {"order_id": "listed_as", "period": "listed_period", "part": "part", "quantity": "quantity"}
        listed["first_period"] = "first_period"
        return table_of(
            PAST,
            **{x: rows[x] for x in PAST.names if x in rows.column_names}
            | {x: [each[name] for each in own] for x, name in listed.items()},
            is_last=pc.equal(rows["step"], pa.array(lasts, pa.int64())),
        )


def _is_whole(rows: dict[int, Row], pieces: int) -> bool:
    """Whether each of an order's steps has made all the pieces that scrap has left it."""
    for _, row in sorted(rows.items()):
        pieces -= row["quantity_scrapped"] or 0
        if row["quantity_counted"] is not None and row["quantity_counted"] < pieces:
            return False
    return True
