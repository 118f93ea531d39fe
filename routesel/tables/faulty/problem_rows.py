"""The orders that are set aside, as rows of a problem. They have a `fault`, and no routing."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from routesel.calendar import Calendar, Period
from routesel.columns import table_of
from routesel.problem import SCHEMAS, Problem
from routesel.tables.faulty.set_aside import SetAside
from routesel.tables.read.orders import due_minutes, order_dates


def with_faulty_orders(
    problem: Problem, aside: SetAside, calendar: Calendar, dates: Period | None
) -> Problem:
    """The problem with the deferred orders in their places. What cannot be read of one is blank, or 0."""
    if not (rows := aside.orders.take(aside.is_deferred)):
        return problem
    priority, is_open = rows.numbers["priority"], rows.names["period"].codes < 0
    due = rows.numbers["due_minutes"] if dates is None else due_minutes(rows, calendar, problem.period, dates)
    faulty = table_of(
        SCHEMAS["orders"],
        order_id=rows.names["order_id"].to_arrow(),
        part=rows.names["part"].to_arrow().fill_null(""),
        quantity=np.nan_to_num(rows.numbers["quantity"]),
        due_minutes=pa.array(due, from_pandas=True),
        priority=np.where(priority >= 1e-3, priority, 1),
        is_open=pa.array(is_open, mask=~is_open),
        fault=aside.faults(),
    )
    place = np.argsort(np.append(np.flatnonzero(~aside.is_out), np.flatnonzero(aside.is_deferred)))
    problem = replace(problem, orders=pa.concat_tables([problem.orders, faulty]).take(place))
    if dates is None:
        return problem
    return replace(
        problem, order_dates=pa.concat_tables([problem.order_dates, order_dates(rows, calendar, dates)])
    )


def without_asked_orders(problem: Problem, asked: int) -> Problem:
    """The problem less its last orders, which only brought their parts in. Such a part keeps its fault."""
    orders, others = (
        problem.orders[: len(problem.orders) - asked],
        problem.orders[len(problem.orders) - asked :],
    )
    if not len(faulty := others.filter(others["fault"].is_valid())):
        return replace(problem, orders=orders)
    parts = table_of(SCHEMAS["parts"], part=faulty["part"], fault=faulty["fault"])
    return replace(problem, orders=orders, parts=pa.concat_tables([problem.parts, parts]))
