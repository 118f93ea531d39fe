"""Orders with a `fault`. A solver gets the problem without them, and its plan then defers them."""

from dataclasses import replace

import pyarrow as pa

from routesel.plan import Deferral, Plan
from routesel.problem import Problem
from routesel.text import first_few


def faulty_orders(orders: pa.Table) -> tuple[Deferral, ...]:
    """A deferral for each of a problem's `orders` that has a fault."""
    rows = orders.filter(orders["fault"].is_valid()).select(["order_id", "fault"]).to_pylist()
    return tuple(
        Deferral(order_id=x["order_id"], reason="fault", detail=x["fault"], proven=True) for x in rows
    )


def deferring_faulty_orders(problem: Problem, plan: Plan) -> Plan:
    """A plan of the problem's other orders, as one of the whole problem."""
    if not (faulty := faulty_orders(problem.orders)):
        return plan
    return replace(plan, status="partial", deferred=(*faulty, *plan.deferred))


def notes_on_faulty_orders(problem: Problem) -> list[str]:
    """For an answer that has no list of deferred orders."""
    notes = [f"{x.order_id} is deferred for a fault: {x.detail}" for x in faulty_orders(problem.orders)]
    return first_few(notes, 5, "faulty order")
