"""The figures of sampled futures cannot be worked out again. They must at least fit the timetable."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from routesel.plan import Plan
from routesel.problem import Problem
from routesel.validation.violations import Violations

_OF_ORDERS = ("chance", "expected_late_minutes", "safe_end_minutes", "safe_end_at", "threatened_by")
_SLACK = 1e-4  # Minutes.


def check_chances(problem: Problem, plan: Plan, violations: Violations) -> None:
    orders, times = plan.orders, plan.timetable

    def refuse(wrong: object, column: str, why: str, table: pa.Table = orders) -> None:
        marked = np.asarray(wrong, dtype=bool)
        violations.add(marked, lambda row: f"{table['order_id'][row]} states {column} {why}.")

    if not plan.with_queues or orders["chance"].null_count:
        for column in _OF_ORDERS:
            refuse(orders[column].is_valid(), column, "in a plan in which not every order has a chance")
        refuse(times["worth_waiting_minutes"].is_valid(), "worth_waiting_minutes", "with no chances", times)
        return

    chance, late, safe, end = (
        orders[name].to_numpy()
        for name in ("chance", "expected_late_minutes", "safe_end_minutes", "end_minutes")
    )
    refuse(~((chance >= 0) & (chance <= 1)), "chance", "outside 0 to 1")
    refuse(~(late >= 0), "expected_late_minutes", "below 0, or as nothing")
    refuse(safe < end - _SLACK, "safe_end_minutes", "before its planned end")
    is_early = pc.less(orders["safe_end_at"], orders["end_at"]).fill_null(False)
    refuse(is_early, "safe_end_at", "before its planned end")
    is_machine = pc.is_in(orders["threatened_by"], problem.machines["machine"].combine_chunks())
    refuse(pc.and_not(orders["threatened_by"].is_valid(), is_machine), "threatened_by", "as no machine")
    refuse(times["worth_waiting_minutes"].to_numpy() < 0, "worth_waiting_minutes", "below 0", times)
