"""Which families of kernels a solve needs."""

import pyarrow.compute as pc

from routesel.problem import Problem


def has_spread(problem: Problem, spread: float) -> bool:
    """Whether some process time varies. `spread` counts for the routings that have none."""
    return bool(pc.max(problem.routings["spread"].fill_null(spread)).as_py())


def families(problem: Problem | None, *, queues: bool, spread: float) -> list[str]:
    """With no problem, those that every solve with these settings needs."""
    is_needed = {
        "routing": True,
        "timetable": queues,
        "resources": queues and problem and problem.has_resources,
        "futures": queues and (has_spread(problem, spread) if problem else spread),
    }
    return [family for family in is_needed if is_needed[family]]
