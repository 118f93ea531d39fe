"""Each order's chance, safe end and threat, in the compact form that the page's scripts read."""

import pyarrow.compute as pc

from connectors.display.risk import chance_text, threat_text
from connectors.page.cells import Row
from routesel import Plan, Problem


def chances(problem: Problem, plan: Plan) -> Row | None:
    """None without a spread. `orders` follows the problem's, with numbers into `chances` and `threats`.

    A deferred or finished order has none of the three, and one with no due date only a safe end.
    """
    if not plan.chances:
        return None
    is_open = pc.not_equal(plan.steps["state"], "done").fill_null(True)
    unfinished = set(plan.steps["order_id"].filter(is_open).to_pylist())
    position = {name: place for place, name in enumerate(problem.orders["order_id"].to_pylist())}
    columns: Row = {name: [None] * len(position) for name in ("chance", "threat", "safeEnd")}
    texts: dict[str, int] = {}
    threats: dict[tuple[str, str | None], int] = {}
    safe_ends = (
        pc.divide(pc.round(plan.orders["safe_end_at"].cast("int64"), -6), 60_000_000)
        if problem.zone
        else pc.round(plan.orders["safe_end_minutes"], 1)
    )
    orders = plan.orders.select(["order_id", "due_minutes", "chance", "threatened_by"]).to_pylist()
    for order, safe_end in zip(orders, safe_ends.to_pylist(), strict=True):
        if order["order_id"] in unfinished:
            place = position[order["order_id"]]
            columns["safeEnd"][place] = safe_end
            if order["due_minutes"] is not None:
                threat = threat_text(order), order["threatened_by"]
                columns["chance"][place] = texts.setdefault(chance_text(order["chance"]), len(texts))
                columns["threat"][place] = threats.setdefault(threat, len(threats))
    return {
        "orders": columns,
        "chances": list(texts),
        "threats": [{"words": words, "machine": machine} for words, machine in threats],
        "atRisk": [position[name] for name in plan.at_risk],
    }
