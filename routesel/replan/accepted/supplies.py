"""A shop with one more of a tool, or with another delivery.

A function gives None once the source has taken the change over, so that nothing is counted twice.
"""

import math
from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime

import pyarrow as pa
import pyarrow.compute as pc

from routesel.columns import with_column
from routesel.problem import SCHEMAS, Problem
from routesel.replan.event_types import ExtraDelivery, ExtraTool, MovedDelivery
from routesel.replan.events import Event
from routesel.replan.progress import InForce, Row, where


def with_tool(problem: Problem, extra: ExtraTool) -> Problem | None:
    tools = problem.tools.to_pylist()
    if any(x["tool"] == extra.tool and x["count"] >= extra.quantity for x in tools):
        return None
    counts = [x["count"] + (x["tool"] == extra.tool) for x in tools]
    return replace(problem, tools=with_column(problem.tools, "count", counts))


def with_moved_delivery(problem: Problem, moved: MovedDelivery) -> Problem | None:
    if not _is_needed(problem, moved.material):
        return problem
    rows, expected = problem.supplies.to_pylist(), moved.expected.timestamp()
    dated = (x for x in rows if x["material"] == moved.material and x["arrives_at"])
    meant = [x for x in dated if x["arrives_at"].timestamp() == expected]
    for row in meant:
        row["arrives_at"] = moved.at
    return _with_supplies(problem, rows) if meant else None


def with_extra_delivery(problem: Problem, extra: ExtraDelivery) -> Problem:
    if not _is_needed(problem, extra.material):
        return problem
    return _with_supplies(problem, [*problem.supplies.to_pylist(), _row(extra)])


def is_listed(source: Problem, extra: ExtraDelivery, now: datetime) -> bool:
    """The source has it once its total has risen, or has changed at all after the delivery came."""
    total, has_come = total_supply(source, extra.material), extra.at is None or extra.at <= now
    has_changed = _is_needed(source, extra.material) and not math.isclose(total, extra.supplied, abs_tol=1e-6)
    return has_changed and (total > extra.supplied or has_come)


def total_supply(problem: Problem, material: str) -> float:
    return float(pc.sum(where(problem.supplies, material=material)["quantity"], min_count=0).as_py())


def with_same_deliveries(in_force: InForce, added: Iterable[Event], undone: Iterable[Event]) -> InForce:
    """The plan in force, whose input has the extra deliveries that were `added` since, and none `undone`.

    Otherwise the stock would look as though it was counted anew, and what steps have taken be forgotten.
    """
    new, gone = (
        [_row(x.content) for x in each if isinstance(x.content, ExtraDelivery)] for each in (added, undone)
    )
    if not (new or gone):
        return in_force
    rows = in_force.problem.supplies.to_pylist()
    for row in filter(rows.__contains__, gone):
        rows.remove(row)
    return in_force._replace(problem=_with_supplies(in_force.problem, [*rows, *new]))


def _is_needed(problem: Problem, material: str) -> bool:
    """A problem has only the supplies that its orders need."""
    return bool(len(where(problem.materials, material=material)))


def _row(extra: ExtraDelivery) -> Row:
    return {"material": extra.material, "quantity": extra.amount, "arrives_at": extra.at}


def _with_supplies(problem: Problem, rows: list[Row]) -> Problem:
    return replace(problem, supplies=pa.Table.from_pylist(rows, SCHEMAS["supplies"]))
