"""Orders' chances of being on time, in words."""

import math
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from connectors.display.times import Row
from routesel import Plan
from routesel.text import count

MEANING = (
    "A chance is how often the order is on time when process times vary and nobody replans. "
    "It leaves out breakdowns and new orders. The safe end holds 9 times in 10."
)


def chance_text(chance: float) -> str:
    """A whole percent, rounded down. A sample cannot show that something is certain, or impossible."""
    if chance > 0.99:
        return "over 99%"
    return "under 1%" if chance < 0.01 else f"{math.floor(chance * 100 + 1e-9)}%"


def threat_text(order: Row) -> str:
    """Why an order is late in the futures in which it is. Empty where there are none."""
    if order["threatened_by"] is not None:
        return f"the queue at {order['threatened_by']}"
    return "its own steps running long" if order["chance"] < 1 else ""


def outlook(plan: Plan) -> str | None:
    """How many orders are expected on time. None without a spread."""
    if not (chances := plan.chances):
        return None
    if len(chances) == 1:
        return f"As times vary, the order's chance of being on time is {chance_text(*chances.values())}."
    orders = count(len(chances), "routed order" if plan.deferred else "order")
    return f"As times vary, expect about {round(math.fsum(chances.values())):,} of {orders} on time."


def orders_at_risk(plan: Plan, most: int | None = None) -> list[dict[str, Any]]:
    """Their rows of the plan's `orders`, the worst first."""
    names = pa.array(list(plan.at_risk)[:most], pa.string())
    return list(plan.orders.take(pc.index_in(names, plan.orders["order_id"].combine_chunks())).to_pylist())
