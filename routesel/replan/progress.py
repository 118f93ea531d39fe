"""A problem's `progress` as rows by order and step. Their instants are moments: see `wall_clock`."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from routesel.calendar.wall_clock import WallClock
from routesel.columns import COUNT, INSTANT, with_column
from routesel.plan import Plan
from routesel.problem import SCHEMAS, Problem, listed_parts, routed_parts
from routesel.reports import OPEN

Row = dict[str, Any]
Steps = dict[str, dict[int, Row]]


def _with_moments(schema: pa.Schema) -> pa.Schema:
    return pa.schema([x.with_type(COUNT) if x.type == INSTANT else x for x in schema])


_IN_MOMENTS = _with_moments(SCHEMAS["progress"])
_BLANK: Row = dict.fromkeys(_IN_MOMENTS.names)


class InForce(NamedTuple):
    """The plan that the shop floor has been working to, and the problem that it solves."""

    problem: Problem
    plan: Plan


def begun_rows(progress: pa.Table) -> pa.Table:
    return progress.filter(pc.not_equal(progress["state"], "pinned"))


def reported_rows(progress: pa.Table) -> pa.Table:
    """The rows that come from the shop floor."""
    return progress.filter(pc.invert(progress["assumed"].fill_null(False)))


def has_reports(problem: Problem) -> bool:
    """Whether the plant has ever reported a step as done or running."""
    return (
        any(problem.clock["has_reports"].to_pylist()) or len(begun_rows(reported_rows(problem.progress))) > 0
    )


def by_step(rows: Iterable[Row]) -> Steps:
    steps: Steps = defaultdict(dict)
    for row in rows:
        steps[row["order_id"]][row["step"]] = row
    return steps


def in_moments(table: pa.Table) -> list[Row]:
    """Any table's rows."""
    columns = table.cast(_with_moments(table.schema)).to_pydict()
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def steps_of(progress: pa.Table) -> Steps:
    return by_step(in_moments(progress.select(_IN_MOMENTS.names)))


def as_progress(steps: Steps, orders: Iterable[str]) -> pa.Table:
    """The rows of these orders, in their sequence and then by step."""
    rows = [row for order in orders for _, row in sorted(steps.get(order, {}).items())]
    return pa.Table.from_pylist(rows, _IN_MOMENTS).cast(SCHEMAS["progress"])


def new_row(of_step: Mapping[str, Any], state: str, **values: Any) -> Row:
    """An assumed row for the order, step and machine of another."""
    names = {name: of_step[name] for name in ("order_id", "step", "machine")}
    return _BLANK | names | {"state": state, "assumed": True} | values


def with_times(rows: dict[int, Row], planned: dict[int, Row], now: int) -> dict[int, Row]:
    """An order's rows. One with no times gets the plan's, within those around it and no later than now."""
    rows = {number: dict(row) for number, row in sorted(rows.items())}
    earliest, reached = {}, 0
    for number, row in rows.items():
        earliest[number], reached = reached, max(reached, row["ended_at"] or 0)
    limit = now
    for number, row in reversed(rows.items()):
        times = [max(planned.get(number, {}).get(edge, limit), earliest[number]) for edge in ("start", "end")]
        if row["state"] == "done" and row["ended_at"] is None:
            is_later = (row["started_at"] or 0) > times[1]
            row["ended_at"] = max(limit if is_later else min(times[1], limit), row["started_at"] or 0)
            row["end_guessed"] = True
        if row["started_at"] is None:
            row["started_at"], row["start_guessed"] = min(times[0], limit), True
        limit = row["started_at"] = min(row["started_at"], row["ended_at"] or now)
    return rows


def planned_steps(in_force: InForce) -> Steps:
    """The steps of a timetable, each with its `start` and `end`, and the `part` and `routing` of its rows."""
    problem, plan = in_force
    if not plan.with_queues:
        return by_step(())
    start, end = (pa.array(each).cast(COUNT) for each in WallClock(problem).of_steps(plan.timetable))
    routing = plan.orders["routing"].take(pc.index_in(plan.steps["order_id"], plan.orders["order_id"]))
    columns = dict(zip(plan.steps.column_names, plan.steps.columns, strict=True))
    columns["part"] = routed_parts(problem, plan.steps["order_id"])
    return by_step(pa.table(columns | {"start": start, "end": end, "routing": routing}).to_pylist())


def by_order_and_step(problem: Problem, column: str) -> Callable[[Row], Any]:
    """Gives a column of `routings` for a row with an order, a step and a machine."""
    rows = problem.routings
    if rows[column].null_count == len(rows):
        return lambda _: None
    keys = rows.select(["part", "step", "machine", column]).filter(rows[column].is_valid())
    values = {tuple(key): value for *key, value in zip(*keys.to_pydict().values(), strict=True)}
    parts = dict(zip(*problem.orders.select(["order_id", "part"]).to_pydict().values(), strict=True))
    return lambda row: values.get((parts.get(row["order_id"]), row["step"], row["machine"]))


def listed_orders(problem: Problem) -> pa.Table:
    """The orders, with `listed_as` and `part` as the source has them, and each with its `first_period`."""
    orders = with_column(problem.orders, "part", listed_parts(problem, problem.orders["part"]))
    orders = with_column(
        orders, "first_period", pc.coalesce(orders["first_period"], orders["listed_period"], OPEN)
    )
    return with_column(orders, "listed_as", pc.coalesce(orders["listed_as"], orders["order_id"]))


def followed_orders(problem: Problem) -> pa.Table:
    """As `listed_orders`, less those that have only ever been faulty. Nothing is known of their steps."""
    orders = listed_orders(problem)
    if orders["fault"].null_count == len(orders):
        return orders
    return orders.filter(pc.or_(orders["fault"].is_null(), orders["is_as_last_planned"].is_valid()))


def where(table: pa.Table, **values: object) -> pa.Table:
    """The rows that have these values."""
    for column, value in values.items():
        table = table.filter(table[column].is_null() if value is None else pc.equal(table[column], value))
    return table


def minutes_left(problem: Problem, lot: Row) -> float:
    """The work that a running row of `progress` still needs."""
    if lot["process_minutes_left"] is not None:
        return float(lot["process_minutes_left"] + lot["setup_minutes_left"])
    (order,) = where(problem.orders, order_id=lot["order_id"]).to_pylist()
    pieces = order["quantity"] - (lot["quantity_done"] or 0) - (lot["quantity_scrapped"] or 0)
    rows = where(problem.routings, part=order["part"], step=lot["step"], machine=lot["machine"]).to_pylist()
    setups = pieces == order["quantity"]
    return max(
        (
            math.ceil(pieces / (x["batch_size"] or 1)) * x["process_minutes"] + setups * x["setup_minutes"]
            for x in rows
        ),
        default=0,
    )
