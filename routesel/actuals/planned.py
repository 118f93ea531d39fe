"""What one plan says of its orders, and how that goes into their records."""

from collections import defaultdict
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from routesel.actuals.records import Due, OrderRecord, Planned, StepRecord, with_entry
from routesel.calendar.spans import as_seconds
from routesel.calendar.wall_clock import due_instants
from routesel.columns import INSTANT
from routesel.plan import Plan
from routesel.problem import Problem
from routesel.replan.progress import Row, begun_rows, followed_orders, where
from routesel.reports import Lot


def in_seconds(table: pa.Table) -> list[Row]:
    """A table's rows, with each instant as seconds since 1970, to the millisecond."""
    columns = [
        (pa.array(np.round(as_seconds(x), 3), from_pandas=True) if x.type == INSTANT else x).to_pylist()
        for x in table.columns
    ]
    names = table.column_names
    return [dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True)]


class Listed(NamedTuple):
    """What an order's record follows from plan to plan. `last_step` is None while the order is deferred."""

    period: str | None
    quantity: int
    due_at: float | None
    last_step: int | None


class PlannedOrders:
    """The orders of a whole running plan. Nothing is worked out until it is asked for."""

    def __init__(self, problem: Problem, plan: Plan) -> None:
        assert problem.now_at
        self._problem, self._plan, self.now = problem, plan, problem.now_at.timestamp()

    @cached_property
    def _rows(self) -> dict[Lot, int]:
        """Each order's row in the problem."""
        orders = followed_orders(self._problem)
        rows = pc.index_in(orders["order_id"], self._problem.orders["order_id"].combine_chunks()).to_pylist()
        keys = orders.select(["listed_as", "first_period", "part"]).to_pydict().values()
        return {Lot(*key): row for row, *key in zip(rows, *keys, strict=True)}

    @cached_property
    def _names(self) -> list[str]:
        return list(self._problem.orders["order_id"].to_pylist())

    @cached_property
    def _steps_by_name(self) -> dict[str, list[Row]]:
        steps, timetable = self._plan.steps, self._plan.timetable
        columns = {name: steps[name] for name in ("order_id", "step", "machine", "state")}
        columns["minutes"] = pc.round(pc.add(steps["process_minutes"], steps["setup_minutes"]), 6)
        by_name = defaultdict(list)
        for step in in_seconds(pa.table(columns | {x: timetable[x] for x in ("start_at", "end_at")})):
            by_name[step["order_id"]].append(step)
        return dict(by_name)

    @cached_property
    def _ends(self) -> dict[str, float]:
        return {
            x["order_id"]: x["end_at"] for x in in_seconds(self._plan.orders.select(["order_id", "end_at"]))
        }

    @cached_property
    def _begun(self) -> set[tuple[str, int]]:
        rows = begun_rows(self._problem.progress).select(["order_id", "step"])
        return set(zip(*rows.to_pydict().values(), strict=True))

    @cached_property
    def _has_waits(self) -> bool:
        return bool(pc.any(pc.greater(self._problem.routings["wait_minutes"], 0)).as_py())

    def _steps(self, lot: Lot) -> list[Row]:
        return self._steps_by_name.get(self._names[self._rows[lot]], []) if lot in self._rows else []

    def routing_of(self, lot: Lot) -> list[Row]:
        """The rows of the whole routing that an order takes or may take. Empty for an order that has left."""
        if (row := self._rows.get(lot)) is None:
            return []
        rows = where(self._problem.routings, part=self._problem.orders["part"][row].as_py())
        names = rows["routing"].unique().to_pylist()
        if len(names) > 1:
            taken = where(self._plan.orders, order_id=self._names[row])["routing"].to_pylist()
            given = self._problem.orders["routing"][row].as_py()
            rows = where(rows, routing=taken[0] if taken else given or names[0])
        return list(rows.to_pylist())

    def listed(self) -> dict[Lot, Listed]:
        steps, orders = self._plan.steps.select(["order_id", "step"]), self._problem.orders
        last_steps = dict(zip(*steps.to_pydict().values(), strict=True))
        dues = due_instants(self._problem, orders)
        rows = in_seconds(orders.select(["order_id", "listed_period", "quantity"]).append_column("due", dues))
        return {
            lot: Listed(x["listed_period"], x["quantity"], x["due"], last_steps.get(x["order_id"]))
            for lot, x in zip(self._rows, (rows[row] for row in self._rows.values()), strict=True)
        }

    def enter(self, order: OrderRecord, listed: Listed) -> None:
        """Bring the record of an order in this plan up to date. It is measured by its first route."""
        order.period, order.quantity, order.left_at = listed.period, listed.quantity, None
        order.is_deferred = listed.last_step is None
        order.dues = with_entry(order.dues, Due(self.now, listed.due_at))
        order.first_due_at, order.listed_due_at = order.dues[0].at, listed.due_at
        self.note_route(order)
        steps = self._steps(order.lot)
        if order.first_end_at is None and any(step["state"] != "done" for step in steps):
            order.first_end_at = self._ends[steps[0]["order_id"]]
            self.measure_from(order, self.now)

    def note_route(self, order: OrderRecord) -> None:
        """Keep the order's steps, for a report that comes after it has left. Deferred ones have no times."""
        steps = self._steps(order.lot)
        if not steps and not order.steps:
            steps = list({row["step"]: row for row in reversed(self.routing_of(order.lot))}.values())
        if not steps:
            return
        for step in order.steps.values():
            step.last_machine = step.last_start_at = step.last_end_at = None
        for each in steps:
            step = order.steps.setdefault(each["step"], StepRecord())
            step.last_machine = each["machine"]
            step.last_start_at, step.last_end_at = each.get("start_at"), each.get("end_at")
        order.last_step = last = max(each["step"] for each in steps)
        routing = self.routing_of(order.lot) if self._has_waits else []
        order.wait_minutes = row_on(routing, last, order.steps[last].last_machine).get("wait_minutes") or 0.0

    def measure_from(self, order: OrderRecord, since: float) -> None:
        """From a moment on, measure the order's unfinished steps against this plan."""
        for each in self._steps(order.lot):
            if each["state"] == "done":
                continue
            step = order.steps.setdefault(each["step"], StepRecord())
            new = Planned(since, each["machine"], each["end_at"], each["minutes"], order.quantity)
            if (each["order_id"], each["step"]) in self._begun:  # The plan has only the minutes that remain.
                old = step.plans[-1] if step.plans and step.plans[-1].machine == new.machine else None
                new = (
                    new._replace(minutes=old.minutes, pieces=old.pieces)
                    if old
                    else new._replace(minutes=None)
                )
            step.plans = with_entry(step.plans, new)


def row_on(routing: list[Row], step: int, machine: str | None) -> Row:
    """A routing's row for a step on a machine, or an empty one."""
    return next((row for row in routing if (row["step"], row["machine"]) == (step, machine)), {})
