"""Plans that a test writes out, and ways to spoil them, for the validator."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pyarrow as pa
import pytest

from routesel import Deferral, InvalidPlanError, Plan, validate
from routesel.plan import SCHEMAS, QueueFigures
from routesel.plant_time import end_instants, start_instants
from tests.shops import PERIOD

MONDAY = datetime(2027, 3, 1, 8, tzinfo=UTC)


def rows(columns, *values):
    """Rows from tuples, which may stop short of the last columns."""
    return [dict(zip(columns.split(), row, strict=False)) for row in values]


def deferring(*orders):
    return tuple(
        Deferral(order_id=order, reason="capacity", detail="Full.", proven=False) for order in orders
    )


def plan_of(problem, steps, *, routings=None, ends=None, fallbacks=(), **fields):
    """The plan with these steps: order, step, machine, process, setup, transport, start, end and state.

    It has queues if the steps have times. `ends` gives the orders that end after their last step does.
    """
    columns = "order_id step machine process_minutes setup_minutes transport_minutes"
    steps = rows(f"{columns} start_minutes end_minutes state", *steps)
    queues = steps[0].get("start_minutes") is not None
    given = {row["order_id"]: row for row in problem.orders.to_pylist()}
    loads = {row["machine"]: row | {"load_minutes": 0} for row in problem.machines.to_pylist()}
    orders = {}
    for step in steps:
        name, lot = step["order_id"], step["process_minutes"] + step["setup_minutes"]
        order = orders.setdefault(name, given[name] | {"total_minutes": 0, "late_minutes": 0})
        order["routing"] = (routings or {}).get(name)
        order["total_minutes"] += lot + step["transport_minutes"]
        order["end_minutes"] = (ends or {}).get(name, step.get("end_minutes"))
        loads[step["machine"]]["load_minutes"] += lot
    fallbacks = rows("order_id rank route extra_minutes routing end_minutes late_minutes", *fallbacks)
    tables = {
        "steps": [given[step["order_id"]] | step for step in steps],
        "orders": list(orders.values()),
        "loads": list(loads.values()),
        "fallbacks": fallbacks,
    }
    headline = {
        "total_minutes": sum(order["total_minutes"] for order in orders.values()),
        "lower_bound": None,
    }
    if queues:
        headline |= {"with_queues": _add_times(problem, tables, steps), "zone": problem.zone}
    late = any(order["late_minutes"] for order in orders.values())
    return Plan(
        period=PERIOD,
        solve_seconds=0,
        **{name: pa.Table.from_pylist(table, SCHEMAS[name]) for name, table in tables.items()},
        **headline | {"status": "partial" if late or "deferred" in fields else "feasible"} | fields,
    )


def _add_times(problem, tables, steps):
    def instant(convert, minutes):
        return convert(problem.plant_time, [float("nan") if minutes is None else minutes])[0].as_py()

    tables["timetable"] = steps
    for step in steps:
        queue = sorted(
            (s for s in steps if s["machine"] == step["machine"]), key=lambda s: s["start_minutes"]
        )
        step["position"] = queue.index(step) + 1
        step["start_at"] = instant(start_instants, step["start_minutes"])
    for order in tables["orders"]:
        due = order["due_minutes"] = (
            problem.end_minutes if order["due_minutes"] is None else order["due_minutes"]
        )
        order["late_minutes"] = 0 if due is None else max(order["end_minutes"] - due, 0)
        order["late_reason"] = "It waited." if order["late_minutes"] else None
        order["due_at"] = instant(end_instants, due)
    for row in (*steps, *tables["orders"], *tables["fallbacks"]):
        row["end_at"] = instant(end_instants, row["end_minutes"])
    for load in tables["loads"]:
        load["causes_late_minutes"] = 0
    return QueueFigures(
        late_orders=sum(order["late_minutes"] > 0 for order in tables["orders"]),
        weighted_late_minutes=sum(order["late_minutes"] * order["priority"] for order in tables["orders"]),
        end_minutes=max(order["end_minutes"] for order in tables["orders"]),
    )


def with_stints(problem, plan, stints):
    """The plan with these rows of `people`, which get their instants from their minutes."""
    table = pa.Table.from_pylist(stints, SCHEMAS["people"]).to_pydict()
    for edge, convert in (("start", start_instants), ("end", end_instants)):
        table[f"{edge}_at"] = convert(problem.plant_time, table[f"{edge}_minutes"])
    return replace(plan, people=pa.table(table, SCHEMAS["people"]))


def with_cell(plan, table, row, **cells):
    old = getattr(plan, table)
    changed = old.to_pylist()
    changed[row] |= cells
    return replace(plan, **{table: pa.Table.from_pylist(changed, old.schema)})


def wrong_cells(plan, table, row):
    """For every column that states a result, blank or not: a wrong value, and a blank in place of a value."""
    wrong = {
        pa.float64(): lambda value: (value or 0) + 0.001,
        pa.int64(): lambda value: (value or 0) + 1,
        pa.bool_(): lambda value: not value,
        pa.string(): lambda value: "pinned",
        pa.timestamp("us", "UTC"): lambda value: (value or MONDAY) + timedelta(seconds=1),
    }
    keys_and_estimates = {"order_id", "machine", "route", "rank", "hour_saves_minutes"}
    for column, value in getattr(plan, table).to_pylist()[row].items():
        if column not in keys_and_estimates:
            yield column, wrong[SCHEMAS[table].field(column).type](value)
            if value is not None:
                yield column, None


def faults(problem, plan, allow_late=False, **settings):
    with pytest.raises(InvalidPlanError) as caught:
        validate(problem, plan, allow_late, **settings)
    return [line.strip() for line in str(caught.value).splitlines()[1:]]
