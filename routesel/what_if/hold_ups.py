"""What late and deferred orders, and the work ahead of them, wait for: skills, tools and material."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from routesel.calendar.spans import Floats, Spans, between, covered, shared, without
from routesel.calendar.wall_clock import MINUTE, moments_of
from routesel.plan import Plan
from routesel.problem import routed_parts
from routesel.what_if.situation import Situation
from routesel.what_if.staff import Staff, length

_DEFERRED_WEIGHT = 1e6
_LOOK_AHEAD = 14 * 1440 * MINUTE


class HoldUp(NamedTuple):
    """In `spans`, a machine could work on a step and does not. `weight` is of the orders behind it."""

    spans: Spans
    weight: float
    part: str
    ready: float
    start: float


class HoldUps:
    """Those for one skill, tool or material."""

    def __init__(self, items: list[HoldUp]) -> None:
        self.items = items
        self._starts, self._ends = (np.concatenate([x.spans[edge] for x in items]) for edge in (0, 1))
        self._weights: Floats = np.repeat([x.weight for x in items], [len(x.spans[0]) for x in items])
        self.cost = float((self._ends - self._starts) @ self._weights)
        self.last = float(self._ends.max())

    def within(self, spans: Spans) -> float:
        """The part of the cost that falls into some spans."""
        spans = between(spans, 0, self.last)
        return float((covered(spans, self._ends) - covered(spans, self._starts)) @ self._weights)


def hold_ups(situation: Situation, staff: Staff) -> dict[str, dict[str, HoldUps]]:
    """For each of "person", "tool" and "material", by the name of what is waited for, the worst first."""
    found: dict[tuple[str, str], list[HoldUp]] = defaultdict(list)
    for kind, name, each in (*_of_late_orders(situation, staff), *_of_deferred_orders(situation, staff)):
        if length(each.spans) > 0:
            found[kind, name].append(each)
    by_kind: dict[str, dict[str, HoldUps]] = {"person": {}, "tool": {}, "material": {}}
    for (kind, name), summed in sorted(((k, HoldUps(x)) for k, x in found.items()), key=lambda x: -x[1].cost):
        by_kind[kind][name] = summed
    return by_kind


def deferred_routings(situation: Situation, *reasons: str) -> pa.Table:
    """The routings of the orders that are deferred for one of some reasons."""
    plan, problem = situation.plan, situation.problem
    names = pa.array([x.order_id for x in (plan.whole or plan).deferred if x.reason in reasons], pa.string())
    parts = problem.orders["part"].filter(pc.is_in(problem.orders["order_id"], names)).combine_chunks()
    return problem.routings.filter(pc.is_in(problem.routings["part"], parts))


def _of_late_orders(situation: Situation, staff: Staff) -> Iterator[tuple[str, str, HoldUp]]:
    plan, clock = situation.plan.whole or situation.plan, staff.clock
    rows = plan.timetable.to_pylist()
    parts = routed_parts(situation.problem, plan.steps["order_id"]).to_pylist()
    starts, ends = clock.of_steps(plan.timetable)
    minutes, exact = plan.timetable["ready_minutes"].to_numpy(), moments_of(plan.timetable["ready_at"])
    ready = np.fmax(clock.moments(minutes, exact, ending=True), clock.now)
    place = {(row["machine"], row["position"]): number for number, row in enumerate(rows)}
    ahead = [place.get((x["machine"], x["position"] - 1)) if x["position"] else None for x in rows]
    since = np.maximum(ready, [-np.inf if each is None else ends[each] for each in ahead])
    stints = _stints(plan, staff)

    late = situation.plan.late
    priority = {
        x["order_id"]: x["priority"] or 1 for x in plan.orders.select(["order_id", "priority"]).to_pylist()
    }
    weights = [priority[x["order_id"]] * (situation.view.names.get(x["order_id"]) in late) for x in rows]
    last_step = {row["order_id"]: number for number, row in enumerate(rows)}
    for step in np.lexsort((np.arange(len(rows)), ends))[::-1].tolist():
        row, weight = rows[step], weights[step]
        if not weight or ends[step] <= clock.now:
            continue
        # The weight passes to the step whose end lets this one start.
        before = step - 1 if step and rows[step - 1]["order_id"] == row["order_id"] else None
        if row["waited_for"] == "component":
            before = last_step.get(row["waited_for_name"])
        if (before := ahead[step] if since[step] > ready[step] else before) is not None:
            weights[before] += weight

        own, kind = stints.get((row["order_id"], row["step"]), []), row["waited_for"]
        waits = [("person", skill, end, start) for (_, end, _), (start, _, skill) in pairwise(own)]
        if kind in ("person", "tool", "material"):
            waits.append((kind, row["waited_for_name"], since[step], starts[step]))
        elif own and (kind == "stretch" or starts[step] < clock.now):
            waits.append(("person", own[0][2], clock.now if kind != "stretch" else since[step], own[0][0]))
        for kind, name, first, last in waits:
            spans = between(staff.works(row["machine"]), first, last)
            yield kind, name, HoldUp(spans, weight, parts[step], ready[step], starts[step])


def _stints(plan: Plan, staff: Staff) -> dict[tuple[str, int], list[tuple[float, float, str]]]:
    """Each step's, as a start, an end and a skill."""
    found = defaultdict(list)
    names = plan.people.select(["order_id", "step", "skill"]).to_pydict().values()
    for order, step, skill, start, end in zip(*names, *staff.clock.of_steps(plan.people), strict=True):
        found[order, step].append((start, end, skill))
    return found


def _of_deferred_orders(situation: Situation, staff: Staff) -> Iterator[tuple[str, str, HoldUp]]:
    """Such an order waits whenever one of its machines works and nobody with the skill is there."""
    rows, now = deferred_routings(situation, "skill", "unbroken").to_pylist(), staff.clock.now
    needs = {
        (x["machine"], x[phase]): x["part"]
        for x in rows
        for phase in ("setup_skill", "run_skill")
        if x[phase]
    }
    for (machine, skill), part in needs.items():
        works = between(staff.works(machine), now, now + _LOOK_AHEAD)
        is_never_staffed = not length(shared(works, staff.covered(skill)))
        spans = without(works, np.column_stack(staff.covered(skill)))
        yield "person", skill, HoldUp(spans, _DEFERRED_WEIGHT ** (1 + is_never_staffed), part, now, now)
