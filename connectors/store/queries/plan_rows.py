"""A plan as flat rows. A publish works them out in bulk, before it takes the write lock."""

from collections.abc import Iterator
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from sqlalchemy import Table

from connectors.store import schema
from connectors.store.backends.base import BATCH_ROWS
from routesel import InvalidPlanError, Plan, Problem
from routesel.calendar.wall_clock import due_instants
from routesel.plant_time import end_instants, iso_times
from routesel.replan.pieces import pieces_left
from routesel.replan.progress import listed_orders

_DEFERRALS = pa.schema(
    {"order_id": pa.string(), "reason": pa.string(), "detail": pa.string(), "proven": pa.bool_()}
)


def plan_rows(problem: Problem, plan: Plan, alternatives: pa.Table) -> dict[Table, pa.Table]:
    """`alternatives` is the archive's table of them."""
    chosen = ChosenRoutes(problem, plan)
    order_numbers = np.repeat(np.arange(len(chosen.lengths)) + 1, chosen.lengths)
    fallbacks, changes = chosen.compared(plan.fallbacks), chosen.compared(alternative_changes(alternatives))
    rows = {
        schema.orders: numbered(chosen.orders, "order_no"),
        schema.steps: _with(plan.steps, order_no=order_numbers),
        schema.fallbacks: fallbacks,
        schema.fallback_steps: chosen.steps_of(fallbacks.drop_columns("end_at"), only_changed=True),
        schema.alternatives: numbered(alternatives, "alternative"),
        schema.alternative_routings: changes.filter(changes["other_routing"]),
        schema.alternative_steps: chosen.steps_of(changes, only_changed=True),
        schema.deferrals: numbered(deferrals(problem, plan)),
        schema.loads: numbered(plan.loads),
    }
    if plan.with_queues:
        if len(plan.timetable) != len(plan.steps):
            raise InvalidPlanError("The plan's timetable has not one row for each step.")
        rows[schema.timetable] = _with(plan.timetable, order_no=order_numbers)
    if len(plan.people):
        places = pc.index_in(plan.people["order_id"], value_set=chosen.orders["order_id"])
        if places.null_count:
            raise InvalidPlanError("The plan has people for an order that is not routed.")
        rows[schema.stints] = numbered(_with(plan.people, order_no=places.to_numpy() + 1))
    return {table: instants_as_text(columns, plan.zone) for table, columns in rows.items()}


def instants_as_text(rows: pa.Table, zone: str | None) -> pa.Table:
    """The rows with each column of instants in ISO 8601, in the plant's zone."""
    instants = [column.name for column in rows.schema if pa.types.is_timestamp(column.type)]
    return _with(rows, **{name: iso_times(rows[name], zone or "UTC") for name in instants})


def deferrals(problem: Problem, plan: Plan) -> pa.Table:
    reasons = pa.Table.from_pylist([deferral.model_dump() for deferral in plan.deferred], _DEFERRALS)
    lots = listed_orders(problem).take(pc.index_in(reasons["order_id"], value_set=problem.orders["order_id"]))
    if lots["order_id"].null_count:
        raise InvalidPlanError("The plan defers an order that its problem does not have.")
    return _with(
        reasons.add_column(1, "part", lots["part"]).add_column(2, "quantity", lots["quantity"]),
        due_minutes=lots["due_minutes"],
        due_at=due_instants(problem, lots)
        if plan.with_queues
        else end_instants(problem.plant_time, lots["due_minutes"].to_numpy()),
        priority=lots["priority"],
        pieces_left=pieces_left(problem, plan, lots["order_id"]),
    )


def alternative_changes(alternatives: pa.Table) -> pa.Table:
    """A row for each route that an alternative changes."""
    order_ids = alternatives["order_ids"].combine_chunks()
    figures = alternatives.select(["total_minutes", "late_orders", "weighted_late_minutes"])
    return _with(
        numbered(figures, "alternative").take(pc.list_parent_indices(order_ids)),
        order_id=order_ids.flatten(),
        route=pc.list_flatten(alternatives["routes"]),
        routing=pc.list_flatten(alternatives["routings"]),
    )


def numbered(rows: pa.Table, name: str = "line") -> pa.Table:
    return _with(rows, **{name: np.arange(len(rows)) + 1})


def batches(table: Table, rows: pa.Table, version_id: int) -> Iterator[pa.RecordBatch]:
    for batch in rows.select(table.c.keys()[1:]).to_batches(BATCH_ROWS):
        yield batch.add_column(0, "version_id", pa.repeat(version_id, len(batch)))


def _with(rows: pa.Table, **columns: Any) -> pa.Table:
    return pa.table(dict(zip(rows.column_names, rows.columns, strict=True)) | columns)


class ChosenRoutes:
    """A plan's steps by order: the order at place n has `lengths[n]` steps, from row `first[n]` on.

    `orders` is the plan's table of that name by place, with each order's part, quantity and pieces left.
    """

    def __init__(self, problem: Problem, plan: Plan) -> None:
        runs = pc.run_end_encode(plan.steps["order_id"].combine_chunks())
        ends = runs.run_ends.to_numpy().astype(np.int64)
        self._routings, self._lots, self._steps = problem.routings, problem.orders, plan.steps
        self.lengths = np.diff(ends, prepend=0)
        self.first = ends - self.lengths
        first_steps = plan.steps.take(self.first)
        by_place = plan.orders.take(pc.index_in(runs.values, value_set=plan.orders["order_id"]))
        left = pieces_left(problem, plan, by_place["order_id"])
        self.orders = _with(
            by_place, part=first_steps["part"], quantity=first_steps["quantity"], pieces_left=left
        )

    def compared(self, others: pa.Table) -> pa.Table:
        """Rows with an `order_id` and another `route` for it, plus `order_no` and `other_routing`."""
        places = pc.index_in(others["order_id"], value_set=self.orders["order_id"])
        if places.null_count:
            raise InvalidPlanError("A fallback or an alternative names an order that is not routed.")
        chosen = self.orders["routing"].take(places)
        # No routing has an empty name, so that can stand for the one with none.
        differs = pc.not_equal(others["routing"].fill_null(""), chosen.fill_null(""))
        return _with(others, order_no=places.to_numpy() + 1, other_routing=differs)

    def steps_of(self, others: pa.Table, only_changed: bool = False) -> pa.Table:
        """Spread `compared` rows into a row for each step. Every step of another routing is `changed`."""
        routes = others["route"].combine_chunks()
        places = others["order_no"].to_numpy() - 1
        is_other = np.asarray(others["other_routing"], bool)

        # Step numbers come from one list: those of the chosen routes, and then those of the other routings.
        extra = self._step_numbers(places[is_other], others["routing"].filter(is_other))
        numbers = np.append(self._steps["step"].to_numpy(), np.fromiter(chain(*extra), np.int64))
        lengths, first = self.lengths[places], self.first[places]
        lengths[is_other] = [len(steps) for steps in extra]
        first[is_other] = len(self._steps) + np.cumsum(lengths[is_other]) - lengths[is_other]
        if not np.array_equal(pc.list_value_length(routes).to_numpy(), lengths):
            raise InvalidPlanError("A fallback or an alternative has not one machine for each step.")

        place_in_route = np.arange(lengths.sum()) - np.repeat(np.cumsum(lengths) - lengths, lengths)
        step_rows = np.repeat(first, lengths) + place_in_route
        machines = routes.flatten()
        chosen_machines = self._steps["machine"].take(pa.array(step_rows, mask=step_rows >= len(self._steps)))
        spread = pa.table(
            {
                "owner": pc.list_parent_indices(routes),
                "step": numbers[step_rows],
                "machine": machines,
                "changed": pc.not_equal(machines, chosen_machines).fill_null(True),
            }
        )
        if only_changed:
            spread = spread.filter(spread["changed"])
        owners = others.drop_columns("route").take(spread["owner"])
        return _with(owners, step=spread["step"], machine=spread["machine"], changed=spread["changed"])

    def _step_numbers(self, places: Any, routings: pa.ChunkedArray) -> list[list[int]]:
        """For the order at each place, the steps of the routing beside it."""
        if not len(places):
            return []
        grouped = self._routings.group_by(["part", "routing"], use_threads=False)
        known = {
            (row["part"], row["routing"]): sorted(row["step_distinct"])
            for row in grouped.aggregate([("step", "distinct")]).to_pylist()
        }
        # Not the part that is shown: one with revisions has a name in the problem for each.
        rows = pc.index_in(self.orders["order_id"].take(places), value_set=self._lots["order_id"])
        parts = self._lots["part"].take(rows).to_pylist()
        return [known.get(key, []) for key in zip(parts, routings.to_pylist(), strict=True)]
