"""The machines that another's stop has held up: they lacked its pieces, or a tool that it kept."""

import math
from collections import Counter, defaultdict
from typing import NamedTuple

from routesel.problem import Problem
from routesel.replan.progress import Row, Steps, by_order_and_step


class _Worked(NamedTuple):
    """A step that has been stopped has no end."""

    start: int
    end: float
    row: Row


def with_held_up(problem: Problem, steps: Steps, stops: dict[str, int]) -> dict[str, int]:
    """`stops` has the moment at which each machine left the timetable that `steps` assume. Add the others."""
    if not (stops and problem.has_resources):
        return stops
    sends_ahead, tools = (by_order_and_step(problem, name) for name in ("send_ahead", "tools"))
    counts = dict(zip(*problem.tools.select(["tool", "count"]).to_pydict().values(), strict=True))
    stops, before = dict(stops), dict[str, int]()
    while stops != before:
        before, worked = dict(stops), []
        for rows in steps.values():
            halted = math.inf
            for _, row in sorted(rows.items()):
                machine, start = row["machine"], row["started_at"] or 0
                if start >= (stop := min(stops.get(machine, math.inf), halted)):
                    break
                is_stopped = (row["ended_at"] or math.inf) > stop
                worked.append(_Worked(start, math.inf if is_stopped else row["ended_at"] or math.inf, row))
                if is_stopped:
                    stops[machine] = halted = int(stop)
                    if not sends_ahead(row):
                        break
        held: dict[str, list[float]] = defaultdict(list)
        for start, end, row in sorted(worked, key=lambda each: each.start):
            needed = Counter(tools(row) or ())
            for tool in needed:
                held[tool] = [until for until in held[tool] if until > start]
            is_lacking = any(len(held[tool]) + n > counts.get(tool, 0) for tool, n in needed.items())
            if is_lacking and start > min(stops.values()):
                stops[row["machine"]] = min(start, stops.get(row["machine"], start))
            else:
                for tool in needed.elements():
                    held[tool].append(end)
    return stops
