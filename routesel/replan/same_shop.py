"""Whether two problems have the same shop, where the orders are known to be the same."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from routesel.calendar.wall_clock import moments_of
from routesel.problem import Problem

_MACHINES = ["machine", "calendar"]


def is_same_shop(problem: Problem, before: Problem) -> bool:
    """A problem holds what its orders need, and `before` may still hold what finished orders needed."""
    had_more_parts = len(before.parts) > len(problem.parts)
    for new, old in zip(_for_parts(problem), _for_parts(before), strict=True):
        if not (_rows(new) <= _rows(old) if had_more_parts else new == old):
            return False
    laid_out_since = max(
        moments_of(each.plant_time["start_at"][:1]).max(initial=0) for each in (problem, before)
    )
    return (
        _calendar(problem, laid_out_since) == _calendar(before, laid_out_since)
        and problem.machines.select(_MACHINES) == before.machines.select(_MACHINES)
        and bool(len(problem.learned_times)) == bool(len(before.learned_times))
    )


def _for_parts(problem: Problem) -> list[pa.Table]:
    """Spreads move no step, but every chance depends on them."""
    rows = problem.routings
    has_spread = pc.and_(rows["spread"].is_valid(), rows["withdrawn"].is_null())
    spreads = rows.select(["part", "routing", "step", "machine", "spread"]).filter(has_spread)
    names = "parts", "transport", "changeovers", "people", "tools", "materials", "supplies"
    return [spreads, *(getattr(problem, name) for name in names)]


def _rows(table: pa.Table) -> set[str]:
    return set(map(repr, table.to_pylist()))


def _calendar(problem: Problem, since: float) -> list[pa.Table]:
    """The rows that begin after a moment, and the stops that end after it."""
    tables = [x.filter(moments_of(x["start_at"]) > since) for x in (problem.shifts, problem.plant_time)]
    stops = problem.stops.filter(np.nan_to_num(moments_of(problem.stops["end_at"]), nan=np.inf) > since)
    return [*tables, stops] if problem.is_running_plan else tables
