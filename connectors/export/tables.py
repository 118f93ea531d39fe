"""A version as flat tables, with the columns of the store's views."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from sqlalchemy import Table

from connectors.store import Client, schema
from connectors.store.queries import parquet_archive, plan_rows
from routesel import Plan
from routesel.columns import INSTANT

NAMES = (
    "routes",
    "routed_orders",
    "deferred_orders",
    "machine_loads",
    "fallback_routes",
    "alternative_changes",
    "plan_versions",
    "timetable",
)
STINTS, CHANCES = "stints", "order_chances"
OPTIONAL = (STINTS, CHANCES)
"""Only the export of a plan with people has the first of these tables, and one with a spread the second."""

_TIMETABLE = ["order_id", "step", "machine", "position", "start_minutes", "end_minutes", "start_at", "end_at"]
_PLANNED = ["priority", "due_minutes", "due_at", "end_minutes", "end_at", "late_minutes"]
_RISK = ["chance", "expected_late_minutes", "safe_end_minutes", "safe_end_at", "threatened_by"]
_TEXT, _NUMBER, _COUNT = pa.string(), pa.float64(), pa.int64()
_FIGURES = pa.schema(
    {
        "parent": _COUNT,
        **dict.fromkeys(["cause", "created_at", "status"], _TEXT),
        **dict.fromkeys(["total_minutes", "process_minutes", "setup_minutes", "transport_minutes"], _NUMBER),
        **dict.fromkeys(["added_minutes", "lower_bound", "solve_seconds"], _NUMBER),
        **dict.fromkeys(
            ["routed_orders", "deferred_orders", "late_orders", "alternatives", "moved_steps"], _COUNT
        ),
        "method": _TEXT,
        "seed": _COUNT,
        "flow_run_id": _TEXT,
        **dict.fromkeys(["weighted_late_minutes", "end_minutes"], _NUMBER),
        "end_at": INSTANT,
        "zone": _TEXT,
    }
)


def version_tables(client: Client, period: str, version: int) -> dict[str, pa.Table]:
    problem, plan = client.problem(period, version), client.plan(period, version)
    header = client.version(period, version)
    chosen = plan_rows.ChosenRoutes(problem, plan)

    def steps_of(others: pa.Table, before: list[str], after: list[str]) -> pa.Table:
        steps = chosen.steps_of(chosen.compared(others))
        return steps.select([*before, "step", "machine", "changed", "routing", *after])

    changes = plan_rows.alternative_changes(parquet_archive.alternatives_table(plan.alternatives))
    figures = header.model_dump() | {"created_at": schema.timestamp(header.created_at)}
    orders, has_spread = _stored_columns(chosen.orders, schema.orders), bool(plan.chances)
    tables = [
        _routes(plan, chosen),
        orders.drop_columns(_RISK).append_column("route", _route_texts(plan, chosen)),
        plan_rows.deferrals(problem, plan),
        _stored_columns(plan.loads, schema.loads),
        steps_of(
            plan.fallbacks, ["order_id", "rank", "extra_minutes"], ["end_minutes", "end_at", "late_minutes"]
        ),
        steps_of(
            changes, ["alternative", "total_minutes", "order_id"], ["late_orders", "weighted_late_minutes"]
        ),
        pa.Table.from_pylist([figures], _FIGURES),
        plan.timetable.select([*_TIMETABLE, "worth_waiting_minutes"] if has_spread else _TIMETABLE),
    ]
    named = dict(zip(NAMES, tables, strict=True))
    if len(plan.people):
        named[STINTS] = plan.people.drop_columns("person").add_column(0, "person", plan.people["person"])
    if has_spread:
        named[CHANCES] = orders.select(["order_id", "part", "quantity", *_PLANNED, *_RISK])
    return {
        name: _labelled(_in_zone(rows, plan.zone or "UTC"), period, version) for name, rows in named.items()
    }


def _routes(plan: Plan, chosen: plan_rows.ChosenRoutes) -> pa.Table:
    """The steps, with their order's routing and their times."""
    places = np.repeat(np.arange(len(chosen.lengths)), chosen.lengths)
    routes = plan.steps.append_column("routing", chosen.orders["routing"].take(places))
    for column in plan.timetable.select(_TIMETABLE).schema:
        if column.name not in routes.column_names:
            times = plan.timetable[column.name] if plan.with_queues else pa.nulls(len(routes), column.type)
            routes = routes.append_column(column, times)
    return routes


def _route_texts(plan: Plan, chosen: plan_rows.ChosenRoutes) -> pa.Array:
    offsets = np.append(chosen.first, len(plan.steps))
    return pc.binary_join(pa.ListArray.from_arrays(offsets, plan.steps["machine"].combine_chunks()), " > ")


def _in_zone(table: pa.Table, zone: str) -> pa.Table:
    """The table with its instants in the plant's zone, and to the nearest second as in the views."""
    for place, column in enumerate(table.schema):
        if pa.types.is_timestamp(column.type):
            rounded = pc.round(table[place].cast(_COUNT), -6)
            table = table.set_column(place, column.name, rounded.cast(pa.timestamp("us", zone)))
    return table


def _stored_columns(rows: pa.Table, table: Table) -> pa.Table:
    """The columns that the store keeps as rows, and so shows in its view."""
    return rows.select([column.name for column in table.c if not column.primary_key])


def _labelled(table: pa.Table, period: str, version: int) -> pa.Table:
    """The table with the period and the version as its first columns."""
    table = table.add_column(0, "period", pa.repeat(period, len(table)))
    return table.add_column(1, "version", pa.repeat(version, len(table)))
