"""What a promise assumes about the new order's material."""

from collections.abc import Iterator
from datetime import datetime

import pyarrow.compute as pc

from routesel.calendar.wall_clock import WallClock, moment_of
from routesel.plan import Plan
from routesel.problem import Problem
from routesel.replan.progress import where
from routesel.text import comma_list


def material_assumptions(problem: Problem, plan: Plan, part: str, end: datetime | None) -> Iterator[str]:
    """`plan` has the new order, which is for `part` and ends at `end`."""
    own = where(problem.materials, part=part)["material"].unique()
    if not len(own):
        if len(problem.materials):
            yield f"The table materials has no row for {part}, so it is taken to need none."
        return

    supplies, now = problem.supplies, WallClock(problem).now
    dated = supplies.filter(pc.is_in(supplies["material"], own)).drop_null().sort_by("arrives_at")
    deliveries = [
        f"{x['material']} on {x['arrives_at'].astimezone(end.tzinfo):%a %d %b}"
        for x in dated.to_pylist()
        if end and now < moment_of(x["arrives_at"]) <= moment_of(end)
    ]
    if deliveries:
        yield f"These deliveries are taken to come on time: {comma_list(list(dict.fromkeys(deliveries)), 5)}."

    alike = problem.materials["part"].filter(pc.is_in(problem.materials["material"], own)).combine_chunks()
    rivals = set(problem.orders["order_id"].filter(pc.is_in(problem.orders["part"], alike)).to_pylist())
    if deferred := [x.order_id for x in plan.deferred if x.order_id in rivals]:
        yield f"It takes material that deferred orders need too: {comma_list(deferred, 5)}."
