"""The material that steps have taken since the source last booked any of it.

A step that has begun takes nothing in a solve. A file that nobody keeps up would thus be spent again and
again, whereas the stock of an ERP that books issues is already lower.

What is deducted depends on how a material's supplies have changed since the last version:

- The stock plus the deliveries up to now is the same: as before, plus what steps have taken since.
- The stock and the total are the same, as when a delivery is postponed: the same again, and an assumed step
  that lacked the delivery has not begun.
- Anything else: nothing, since the new figures are taken to allow for every step that has begun. So a past
  delivery that is deleted reads as a receipt that was used up.

A first plan deducts nothing. A step that is taken back returns its material, but what an order took stays
deducted once it has left the plan. Without a running plan, the deduction holds only within a period.
"""

import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from routesel import text
from routesel.calendar.wall_clock import WallClock, moments_of
from routesel.problem import SCHEMAS, Problem
from routesel.replan.outages import REMEMBERED
from routesel.replan.progress import Row, Steps, where

Key = tuple[str, str | None, int | None]
"""A material, and the order and step that took it. Those are None for all orders that are long gone."""

_ROUNDING = 1e-5


def with_used_stock(
    problem: Problem, before: Problem, steps: Steps, earlier: Steps, planned: Steps
) -> Problem:
    """`steps` have begun by now, also of orders that have left. `earlier` had begun by the problem `before`.

    An order that is not in `earlier` is new, whatever its name. `planned` has the lots of the last plan.
    """
    # A problem has only the supplies that its orders need. The others wait as they were, for the next order.
    is_listed = pc.is_in(before.supplies["material"], problem.supplies["material"].combine_chunks())
    unneeded, now = before.supplies.filter(pc.invert(is_listed)), WallClock(problem).now
    unchanged = _unchanged(before.supplies, pa.concat_tables([problem.supplies, unneeded]), now)
    kept = {*problem.orders["order_id"].to_pylist(), *_lately_finished(problem, now)}
    summed: dict[Key, float] = defaultdict(float)
    for (material, name, number), amount in _taken(problem, before, steps, earlier, planned).items():
        if material in unchanged:
            summed[(material, name, number) if name in kept else (material, None, None)] += amount
    in_order = sorted(summed, key=lambda key: (key[0], key[1] or "", key[2] or 0))
    found = [(*key, amount) for key in in_order if (amount := round(summed[key], 6))]
    schema = SCHEMAS["used_stock"]
    table = pa.Table.from_pylist([dict(zip(schema.names, row, strict=True)) for row in found], schema)
    unneeded = unneeded.filter(pc.is_in(unneeded["material"], table["material"].combine_chunks()))
    return replace(problem, used_stock=table, supplies=pa.concat_tables([problem.supplies, unneeded]))


def first_lacks(
    problem: Problem, before: Problem, steps: Steps, earlier: Steps, planned: Steps
) -> dict[str, int]:
    """For each machine, when an assumed step there first took from a delivery that is now postponed."""
    found: dict[str, int] = {}
    if not len(before.supplies) or problem.supplies == before.supplies:
        return found
    postponed = _postponed(before.supplies, problem.supplies)
    takers = defaultdict(list)
    for (material, name, number), amount in _taken(problem, before, steps, earlier, planned).items():
        row = {} if name is None or number is None else steps.get(name, {}).get(number, {})
        if material in postponed:
            takers[material].append((row["started_at"] or 0 if row.get("assumed") else 0, amount, row))
    for material, own in takers.items():
        old, new = (where(each.supplies, material=material) for each in (before, problem))
        taken = 0.0
        for start, amount, row in sorted(own, key=lambda each: each[0]):
            there = _arrived(new, start)
            if start and there + _ROUNDING < min(taken + amount, _arrived(old, start)):
                found[row["machine"]] = min(start, found.get(row["machine"], start))
            else:
                taken += amount
    return found


def _taken(
    problem: Problem, before: Problem, steps: Steps, earlier: Steps, planned: Steps
) -> dict[Key, float]:
    new, old = _Needs(problem), _Needs(before)
    used: dict[Key, float] = defaultdict(float)
    for material, name, number, amount in zip(*before.used_stock.to_pydict().values(), strict=True):
        is_same_order = name in earlier or name not in new.orders
        used[(material, name, number) if is_same_order else (material, None, None)] += amount

    for name in steps.keys() | (earlier.keys() & new.orders.keys()):
        rows, had, lots = steps.get(name, {}), earlier.get(name, {}), planned.get(name, {})
        needs = new if name in new.orders else old
        if name not in needs.orders or not (rows or had):
            continue
        was = old.orders.get(name, needs.orders[name])["quantity"]
        added = max(needs.orders[name]["quantity"] - was, 0)  # A solve takes nothing for these pieces either.
        for material, number, each in needs.of(name, lots):
            lot = (number in lots and lots[number]["pieces_left"]) or was
            if number > max(rows, default=-1):
                used.pop((material, name, number), None)
            else:
                used[material, name, number] += each * (added + lot * (number > max(had, default=-1)))
    return used


def material_notes(problem: Problem) -> list[str]:
    """What is deducted from the supplies that the orders need, and which deliveries are taken to be there."""
    if not (len(problem.materials) and len(problem.supplies)):
        return []
    used, supplies = (
        table.filter(pc.is_in(table["material"], problem.materials["material"].combine_chunks()))
        for table in (problem.used_stock, problem.supplies)
    )
    arrived = supplies.filter(moments_of(supplies["arrives_at"]) < WallClock(problem).now)
    words = {
        "Deducted from supplies, as steps have taken it since the source's figures last changed: {}.": used,
        "Deliveries whose date has passed are taken to have arrived: {}. Redate one that is late.": arrived,
    }
    notes = []
    for sentence, rows in words.items():
        if sums := _sums(rows):
            amounts = [f"{round(sums[name], 6):,.10g} of {name}" for name in sorted(sums)]
            notes.append(sentence.format(text.comma_list(amounts, 5)))
    return notes


class _Needs:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self.orders = {x["order_id"]: x for x in problem.orders.select(_OF_ORDERS).to_pylist()}

    @cached_property
    def _by_part(self) -> dict[str, list[Row]]:
        found = defaultdict(list)
        for row in self._problem.materials.to_pylist():
            found[row["part"]].append(row)
        return found

    def of(self, name: str, planned: dict[int, Row]) -> list[tuple[str, int, float]]:
        """Each material of an order, with the step that takes it and the amount for a piece."""
        order = self.orders[name]
        if not (rows := self._by_part.get(order["part"])):
            return []
        numbers = set(planned)
        if not numbers:
            routing = {"routing": order["routing"]} if order["routing"] else {}
            numbers = set(where(self._problem.routings, part=order["part"], **routing)["step"].to_pylist())
        first = min(numbers, default=0)
        return [(x["material"], x["step"] if x["step"] in numbers else first, x["quantity"]) for x in rows]


_OF_ORDERS = ["order_id", "part", "quantity", "routing"]


def _unchanged(before: pa.Table, after: pa.Table, now: float) -> set[str]:
    """The materials of which the source has booked nothing: as much has come by now, or a date has moved."""
    return _same_sums(before, after, lambda dates: ~(dates > now)) | _postponed(before, after)


def _postponed(before: pa.Table, after: pa.Table) -> set[str]:
    """The materials of which only dates can have changed, since the stock and the total are the same."""
    return _same_sums(before, after, np.isnan) & _same_sums(before, after, lambda dates: ~np.isinf(dates))


def _same_sums(before: pa.Table, after: pa.Table, counts: Callable[[np.ndarray], np.ndarray]) -> set[str]:
    """The materials of `after` that have as much as before in the rows whose date counts."""
    old, new = (_sums(each.filter(counts(moments_of(each["arrives_at"])))) for each in (before, after))
    return {
        name
        for name in after["material"].unique().to_pylist()
        if math.isclose(old.get(name, 0), new.get(name, 0), rel_tol=1e-12, abs_tol=1e-9)
    }


def _arrived(supplies: pa.Table, moment: int) -> float:
    return float(supplies["quantity"].to_numpy()[~(moments_of(supplies["arrives_at"]) > moment)].sum())


def _sums(rows: pa.Table) -> dict[str, float]:
    sums = rows.group_by("material", use_threads=False).aggregate([("quantity", "sum")])
    return dict(zip(sums["material"].to_pylist(), sums["quantity_sum"].to_pylist(), strict=True))


def _lately_finished(problem: Problem, now: float) -> list[str]:
    """The orders that have left the plan, and that a late report may yet bring back."""
    is_lately = moments_of(problem.carried["ended_at"]) > now - REMEMBERED.total_seconds() * 1e6
    return list(problem.carried["order_id"].filter(is_lately).to_pylist())
