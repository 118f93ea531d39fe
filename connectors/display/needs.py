"""The tools that each step of a plan holds, and the material that it takes."""

from collections import Counter, defaultdict

import pyarrow as pa
import pyarrow.compute as pc

from routesel import Plan, Problem


def tools_of_steps(problem: Problem, plan: Plan) -> dict[int, list[str]]:
    """By their rows in `steps`, for those that are not done. A tool that is listed twice is needed twice."""
    rows = problem.routings.filter(pc.greater(pc.list_value_length(problem.routings["tools"]), 0))
    if not len(rows):
        return {}
    # A row that has left the source serves only where no other has taken its place.
    rows = problem.routings.filter(pc.is_in(problem.routings["part"], rows["part"].unique()))
    rows = rows.take(pc.sort_indices(pc.invert(rows["withdrawn"].fill_null(False))))
    *key, tools = rows.select(["part", "routing", "step", "machine", "tools"]).to_pydict().values()
    by_key = dict(zip(zip(*key, strict=True), tools, strict=True))
    steps = plan.steps
    routings = _of_orders(plan.orders, "routing", steps)
    own = _of_orders(problem.orders, "part", steps), routings, *steps.select(["step", "machine"]).columns
    keys = zip(*(column.to_pylist() for column in own), strict=True)
    return {
        row: needed
        for row, (each, state) in enumerate(zip(keys, steps["state"].to_pylist(), strict=True))
        if state != "done" and (needed := by_key.get(each))
    }


def material_of_steps(problem: Problem, plan: Plan) -> dict[int, dict[str, float]]:
    """By their rows in `steps`, for the whole lot. A step that has begun has taken its material."""
    if not len(problem.materials):
        return {}
    of_part, rows_of = defaultdict(list), defaultdict[str, dict[int, int]](dict)
    for each in problem.materials.to_pylist():
        of_part[each["part"]].append(each)
    steps = plan.steps.select(["order_id", "step", "state", "pieces_left"]).to_pydict()
    for row, (order, step) in enumerate(zip(steps["order_id"], steps["step"], strict=True)):
        rows_of[order][step] = row
    found: dict[int, dict[str, float]] = defaultdict(lambda: defaultdict(float))
    for order, part in zip(*problem.orders.select(["order_id", "part"]).to_pydict().values(), strict=True):
        rows = rows_of[order]
        for each in of_part[part] if rows else ():
            row = rows.get(each["step"], min(rows.values()))
            amount = each["quantity"] * (steps["pieces_left"][row] or 0)
            if amount and steps["state"][row] in (None, "pinned"):
                found[row][each["material"]] += amount
    return found


def tools_text(tools: list[str]) -> str:
    """ "Vice, 2 of Pallet"."""
    return ", ".join(
        tool if number == 1 else f"{number} of {tool}" for tool, number in Counter(tools).items()
    )


def material_text(amounts: dict[str, float]) -> str:
    return ", ".join(f"{round(amount, 6):,.10g} of {material}" for material, amount in amounts.items())


def _of_orders(orders: pa.Table, column: str, steps: pa.Table) -> pa.ChunkedArray:
    return orders[column].take(pc.index_in(steps["order_id"], orders["order_id"].combine_chunks()))
