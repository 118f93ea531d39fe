"""How many pieces of each order are left."""

import pyarrow as pa
import pyarrow.compute as pc

from routesel.plan import Plan
from routesel.problem import Problem


def pieces_left(problem: Problem, plan: Plan, order_ids: pa.ChunkedArray) -> pa.ChunkedArray:
    """The pieces that each order's first unfinished step has yet to make; 0 once all its steps are done."""

    def of_orders(table: pa.Table, column: str) -> pa.ChunkedArray:
        return table[column].take(pc.index_in(order_ids, table["order_id"].combine_chunks()))

    ahead = plan.steps.filter(pc.not_equal(plan.steps["state"], "done").fill_null(True))
    is_finished = pc.and_(of_orders(plan.steps, "step").is_valid(), of_orders(ahead, "step").is_null())
    # A deferred order has no steps, and those of a version from format 1 have no count.
    in_hand = problem.progress.filter(
        pc.is_in(problem.progress["state"], pa.array(["running", "interrupted"]))
    )
    gone = pc.add(*(of_orders(in_hand, f"quantity_{kind}").fill_null(0) for kind in ("done", "scrapped")))
    by_progress = pc.max_element_wise(pc.subtract(of_orders(problem.orders, "quantity"), gone), 0)
    return pc.if_else(is_finished, 0, pc.coalesce(of_orders(ahead, "pieces_left"), by_progress))
