"""A plan as the rows of the store's tables, worked out in bulk before the write lock is taken."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray
from sqlalchemy import Table

from connectors.store import schema
from connectors.store.database import BATCH_ROWS
from routesel import Deferral, InvalidPlanError, Plan

Indices = NDArray[np.int64]


def plan_rows(plan: Plan, alternatives: pa.Table) -> dict[Table, pa.Table]:
    """`alternatives` is the archive's table of them."""
    chosen = _Chosen(plan.steps)
    heads = plan.steps.take(chosen.first)
    orders = plan.orders.take(pc.index_in(chosen.order_ids, value_set=plan.orders["order_id"]))

    fallbacks = _with(plan.fallbacks, order_no=chosen.numbers(plan.fallbacks["order_id"]))
    changed = pa.table(
        {
            "alternative": pc.add(pc.list_parent_indices(alternatives["order_ids"].combine_chunks()), 1),
            "order_no": chosen.numbers(pc.list_flatten(alternatives["order_ids"])),
            "route": pc.list_flatten(alternatives["routes"]),
        }
    )
    deferrals = {name: [getattr(each, name) for each in plan.deferred] for name in Deferral.model_fields}
    return {
        schema.orders: numbered(_with(orders, part=heads["part"], quantity=heads["quantity"]), "order_no"),
        schema.steps: _with(plan.steps, order_no=np.repeat(np.arange(len(heads)) + 1, chosen.lengths)),
        schema.fallbacks: fallbacks,
        schema.fallback_steps: chosen.differing_steps(fallbacks.select(["order_no", "rank", "route"])),
        schema.alternatives: numbered(alternatives, "alternative"),
        schema.alternative_steps: chosen.differing_steps(changed),
        schema.deferrals: numbered(pa.table(deferrals)),
        schema.loads: numbered(plan.loads),
    }


def numbered(rows: pa.Table, name: str = "line") -> pa.Table:
    return rows.append_column(name, pa.array(np.arange(len(rows)) + 1))


def batches(table: Table, rows: pa.Table, version_id: int) -> Iterator[pa.RecordBatch]:
    for batch in rows.select(table.c.keys()[1:]).to_batches(BATCH_ROWS):
        yield batch.add_column(0, "version_id", pa.repeat(version_id, len(batch)))


def _with(rows: pa.Table, **columns: Any) -> pa.Table:
    known: Mapping[str, Any] = dict(zip(rows.column_names, rows.columns, strict=True))
    return pa.table({**known, **columns})


class _Chosen:
    """The chosen routes: order number n has `lengths[n - 1]` steps, from row `first[n - 1]` on."""

    def __init__(self, steps: pa.Table) -> None:
        runs = pc.run_end_encode(steps["order_id"].combine_chunks())
        ends = runs.run_ends.to_numpy().astype(np.int64)
        self.steps = steps
        self.order_ids = runs.values
        self.lengths: Indices = np.diff(ends, prepend=0)
        self.first: Indices = ends - self.lengths

    def numbers(self, order_ids: pa.ChunkedArray) -> Indices:
        found = pc.index_in(order_ids, value_set=self.order_ids)
        if found.null_count:
            raise InvalidPlanError(
                "A fallback or an alternative names an order that the plan does not route."
            )
        return np.asarray(found.to_numpy(), dtype=np.int64) + 1

    def differing_steps(self, others: pa.Table) -> pa.Table:
        """A row for each step at which a `route` leaves the chosen route of its `order_no`."""
        routes = others["route"].combine_chunks()
        order = others["order_no"].to_numpy() - 1
        lengths = self.lengths[order]
        if not np.array_equal(pc.list_value_length(routes).to_numpy(), lengths):
            raise InvalidPlanError("A fallback or an alternative has not one machine for each step.")
        at = np.repeat(self.first[order] - (np.cumsum(lengths) - lengths), lengths) + np.arange(lengths.sum())
        machines = routes.flatten()
        differs = pc.not_equal(machines, self.steps["machine"].take(at))
        return _with(
            others.drop_columns("route").take(pc.filter(pc.list_parent_indices(routes), differs)),
            step=self.steps["step"].take(pc.filter(at, differs)),
            machine=pc.filter(machines, differs),
        )
