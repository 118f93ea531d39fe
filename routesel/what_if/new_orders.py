"""Orders that are only asked about, as rows of a problem."""

from dataclasses import replace
from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import pyarrow as pa
import pyarrow.compute as pc

from routesel.errors import InputError
from routesel.plant_time import minutes_at
from routesel.problem import SCHEMAS, Problem
from routesel.tables import limits
from routesel.what_if.questions import NewOrder

NO_DATES = "Period {period} has no row in periods, so it has no dates. Give {instead} instead."


def instant_of(moment: date, zone: ZoneInfo, *, ending: bool = False) -> datetime:
    """A day alone is its beginning, or with `ending` its end. A time with no offset is the plant's."""
    if not isinstance(moment, datetime):
        return datetime.combine(moment + timedelta(days=ending), time(), zone)
    return moment.astimezone(zone) if moment.tzinfo else moment.replace(tzinfo=zone)


def with_new_order(problem: Problem, order: NewOrder, priority: float, name: str) -> tuple[Problem, str]:
    """The problem, which must have the part, with the order as its last; and the name that it has there."""
    taken = set(problem.orders["order_id"].to_pylist())
    order_id = next(x for number in range(1, len(taken) + 2) if (x := f"{name} {number}") not in taken)
    rows = problem.routings.filter(pc.equal(problem.routings["part"], order.part))
    slowest = pc.sum(pc.divide(rows["process_minutes"], rows["yield"].fill_null(1))).as_py() * order.quantity
    if slowest > limits.NUMBER:
        raise InputError(f"{order.quantity:,} of {order.part} would take centuries. Check the quantity.")

    row: dict[str, object] = {
        "order_id": order_id,
        "part": order.part,
        "quantity": order.quantity,
        "priority": priority,
    }
    for kind in ("release", "due"):
        moment, row[f"{kind}_minutes"] = getattr(order, kind), getattr(order, f"{kind}_minutes")
        if moment and not problem.zone:
            raise InputError(NO_DATES.format(period=problem.period, instead=f"the {kind} in minutes"))
        if moment and problem.zone:
            instant = row[f"{kind}_at"] = instant_of(moment, ZoneInfo(problem.zone), ending=kind == "due")
            minutes = round(float(minutes_at(problem.plant_time, [instant])[0]), 6)
            row[f"{kind}_minutes"] = max(minutes, 0) if kind == "release" else minutes
    orders, dates = (
        pa.concat_tables([getattr(problem, name), pa.Table.from_pylist([row], SCHEMAS[name])])
        for name in ("orders", "order_dates")
    )
    return replace(problem, orders=orders, order_dates=dates), order_id
