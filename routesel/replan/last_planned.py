"""An order that a timetable has, and whose rows then turn faulty.

Its new rows cannot be trusted, so it stays as it was last planned, with a copy of its part and its routing.
To all the rules on progress it is then like any deferred order: it keeps what has begun and takes reports,
and goes on from there once it is mended. No solver sees the copy.
"""

from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc

from routesel.columns import TEXT
from routesel.problem import SCHEMAS, Problem
from routesel.replan.progress import Row, followed_orders

_SUFFIX = " (as last planned)"
_ONLY_A_COPY = "It is only kept for an order that is deferred for a fault."
_KEPT = ("part", "quantity", "due_minutes", "priority", "release_minutes", "routing")


def as_last_planned(problem: Problem, before: Problem) -> Problem:
    """The problem in which each faulty order that `before` follows is as it was there, but for its fault."""
    faulty = problem.orders["order_id"].filter(problem.orders["fault"].is_valid()).combine_chunks()
    if not len(faulty):
        return problem
    names = _among(followed_orders(before), "order_id", faulty)["order_id"].combine_chunks()
    earlier = {x["order_id"]: x for x in _among(before.orders, "order_id", names).to_pylist()}
    orders = problem.orders.to_pylist()
    originals: dict[str, str] = {}  # The part of `before` that each copy is made of.
    for order in (each for each in orders if each["order_id"] in earlier):
        old = earlier[order["order_id"]]
        order |= {name: old[name] for name in _KEPT} | {
            "part": _copy(old["part"]),
            "is_as_last_planned": True,
        }
        # Where another order has a copy of the part already, that serves.
        if old["part"] == order["part"] or order["part"] not in originals:
            originals[order["part"]] = old["part"]
    parts, routings, materials = (
        _among(getattr(before, name), "part", pa.array(originals.values(), TEXT)).to_pylist()
        for name in ("parts", "routings", "materials")
    )
    copies = {
        "parts": [x | {"listed_as": x["listed_as"] or x["part"], "fault": _ONLY_A_COPY} for x in parts],
        "routings": _on_present_machines(routings, problem, before),
        "materials": materials,
    }
    tables = {}
    for name, rows in copies.items():
        added = pa.Table.from_pylist([x | {"part": _copy(x["part"])} for x in rows], SCHEMAS[name])
        tables[name] = pa.concat_tables([getattr(problem, name), added])
    dates = problem.order_dates.filter(pc.invert(pc.is_in(problem.order_dates["order_id"], names)))
    return replace(
        problem,
        **tables,
        orders=pa.Table.from_pylist(orders, SCHEMAS["orders"]),
        order_dates=pa.concat_tables([dates, _among(before.order_dates, "order_id", names)]),
    )


def _copy(part: str) -> str:
    return part.removesuffix(_SUFFIX) + _SUFFIX


def _among(table: pa.Table, column: str, names: pa.Array) -> pa.Table:
    return table.filter(pc.is_in(table[column], names))


def _on_present_machines(rows: list[Row], problem: Problem, before: Problem) -> list[Row]:
    """A step whose machines have all gone gets another, of its group if there is one, and so stays a step."""
    groups, old_groups = (
        dict(zip(*each.machines.select(["machine", "machine_group"]).to_pydict().values(), strict=True))
        for each in (problem, before)
    )
    kept = [row for row in rows if row["machine"] in groups]
    steps = {(row["part"], row["routing"], row["step"]) for row in kept}
    for row in rows:
        if (step := (row["part"], row["routing"], row["step"])) not in steps:
            alike = (name for name, group in groups.items() if group == old_groups[row["machine"]])
            kept.append(row | {"machine": next(alike, next(iter(groups)))})
            steps.add(step)
    return kept
