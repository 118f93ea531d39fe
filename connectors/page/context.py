"""Gather what the page shows of one version."""

import threading
from collections import Counter, defaultdict
from functools import lru_cache, partial
from itertools import pairwise
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
from pydantic_core import to_json

from connectors.store import Client, Version
from routesel import Plan, Problem
from routesel.replan.outages import Outage
from routesel.text import minutes

# The page is for looking, so each list is cut where a reader would stop. The order list alone is whole.
BOTTLENECKS = 10
FLOWS = 40
VERSIONS = 12
ROWS = 100
_ALL = 2**30
_CACHED_VERSIONS = 3

Row = dict[str, Any]


class PageContext:
    """Gives the template's variables for the versions of one store.

    A version never changes, so the slow part is worked out once and kept. Otherwise each reload of a large
    page would hold up the scheduler's look-ups, which share its process.
    """

    def __init__(self, client: Client) -> None:
        self.client = client
        # The key is the version's header, because a restored store may use its number again.
        self._of_version = lru_cache(_CACHED_VERSIONS)(partial(_of_version, client))
        self._one_at_a_time = threading.Lock()  # Planners who open a new version together share the work.

    def gather(self, period: str, version: int | None) -> Row:
        client = self.client
        state = client.period(period)
        header = client.version(period, version or state.version)
        with self._one_at_a_time:
            fixed = self._of_version(header.model_copy(update={"unhandled_events": 0, "failure": None}))
        newest = max(state.version or 0, header.version)
        # The version on show and those before it, and a few later ones to step forward to.
        last = min(newest, header.version + VERSIONS // 3)
        history = client.versions(period, max(0, last - VERSIONS), min(last, VERSIONS))
        ranking = client.contingencies(period, None if header.version == newest else header.version)
        deferred_anyway = client.deferred(period, ranking.version, limit=_ALL).items if ranking.items else []
        return fixed | {
            "state": state,
            "unhandled": _unhandled(client, period) if state.unhandled_events else [],
            "newest": newest,
            "history": [
                (each, client.diff(period, None, each.version, limit=ROWS)) for each in history[::-1]
            ],
            "ranking": ranking,
            "deferred_anyway": {deferral.order_id for deferral in deferred_anyway},
        }


def _of_version(client: Client, header: Version) -> Row:
    """What depends on the version alone. `json` is the part that the page's scripts read."""
    period, version = header.period, header.version
    plan, problem = client.plan(period, version), client.problem(period, version)
    machines = _machines(plan, header)
    groups = _groups(machines)
    flows = _flows(plan, groups)
    moves = client.diff(period, None, version).moves
    moved = {move.order_id for move in moves if move.from_machine and move.to_machine}
    data = {
        "machines": machines,
        "groups": groups,
        "flows": flows[:FLOWS],
        "orders": _orders(problem, plan, moved),
        "convergence": plan.convergence,
    }
    return {
        "header": header,
        "plan": plan,
        "reasons": Counter(deferral.reason for deferral in plan.deferred).most_common(),
        "machines": machines,
        "groups": groups,
        "flow_count": len(flows),
        "flows_drawn": FLOWS,
        "change_penalty": client.settings(period, version).change_penalty if len(problem.current) else 0,
        "rows": ROWS,
        # With no "<", no name can end the script element that holds it.
        "json": to_json(data).decode().replace("<", "\\u003c"),
    }


def _unhandled(client: Client, period: str) -> list[str]:
    log = client.events(period, limit=_ALL).items
    return [each.event.describe() for each in log if each.versions[period] is None]


def _machines(plan: Plan, header: Version) -> list[Row]:
    """Each machine's load. `share` and `lost_share` are parts of the time it had before any outage."""
    bottlenecks = list(plan.bottlenecks)[:BOTTLENECKS]
    machines: list[Row] = plan.loads.to_pylist()
    for row in machines:
        outages = [outage for outage in header.outages if outage.machine == row["machine"]]
        available = row["available_minutes"] or 0  # A subcontractor has no limit.
        lost = sum(outage.minutes or 0 for outage in outages)
        # A machine that is down for an hour still has work, so only one with no time left is shown as down.
        row["down"] = bool(row["down"]) and not available
        row["outages"] = len(outages)
        row["bottleneck"] = row["machine"] in bottlenecks and not row["down"]
        row["share"] = min(row["load_minutes"], available) / (available + lost) if available else 0.0
        row["lost_share"] = lost / (available + lost) if available else float(row["down"])
        remarks = list(map(_describe, outages)) or (["down"] if row["down"] else [])
        if row["bottleneck"] and plan.with_queues and plan.late:
            caused = minutes(round(row["causes_late_minutes"], 1))
            remarks.append(f"waiting for it causes {caused} weighted minutes of lateness")
        elif row["bottleneck"]:
            saved = minutes(round(row["hour_saves_minutes"], 1))
            remarks.append(f"one more hour saves about {saved} minutes")
        row["remark"] = "; ".join(remarks)
    return machines


def _describe(outage: Outage) -> str:
    words = outage.describe().removeprefix(f"{outage.machine} ").removeprefix("is ")
    if outage.start and outage.until:
        return f"{words}, {outage.start:%d %b %H:%M} to {outage.until:%d %b %H:%M}"
    return words


def _groups(machines: list[Row]) -> list[Row]:
    """In the order of the machines table, so that the drawing stays the same from version to version."""
    members = defaultdict(list)
    for index, machine in enumerate(machines):
        members[machine["machine_group"] or "No group"].append(index)
    return [
        {
            "name": name,
            "machines": indexes,
            "load_minutes": sum(machines[index]["load_minutes"] for index in indexes),
            "available_minutes": sum(machines[index]["available_minutes"] or 0 for index in indexes),
        }
        for name, indexes in members.items()
    ]


def _indexes(plan: Plan, names: pa.Array | pa.ChunkedArray) -> Any:
    return pc.index_in(names, value_set=plan.loads["machine"].combine_chunks())


def _flows(plan: Plan, groups: list[Row]) -> list[Row]:
    """The number of lots that go from one group to another, most first."""
    group_of = {index: number for number, group in enumerate(groups) for index in group["machines"]}
    visits = [group_of[index] for index in _indexes(plan, plan.steps["machine"]).to_pylist()]
    stops = zip(plan.steps["order_id"].to_pylist(), visits, strict=True)
    lots: Counter[tuple[int, int]] = Counter()
    for (order, group), (next_order, next_group) in pairwise(stops):
        if order == next_order and group != next_group:
            lots[group, next_group] += 1
    return [{"from": start, "to": end, "lots": count} for (start, end), count in lots.most_common()]


def _orders(problem: Problem, plan: Plan, moved: set[str]) -> list[list[Any]]:
    """A row for each order, as orders.js unpacks it. Machines go by index, to keep the page small."""

    def column(values: Any) -> list[Any]:
        rounded = pc.round(values, 2) if pa.types.is_floating(values.type) else values
        return list(rounded.to_pylist())

    def by_order(table: pa.Table, *columns: Any) -> dict[str, list[list[Any]]]:
        rows = defaultdict(list)
        for order, *cells in zip(*map(column, (table["order_id"], *columns)), strict=True):
            rows[order].append(cells)
        return rows

    work, routes = plan.steps, plan.fallbacks["route"].combine_chunks()
    lot = pc.add(work["process_minutes"], work["setup_minutes"])
    steps = by_order(
        work, work["step"], _indexes(plan, work["machine"]), lot, work["transport_minutes"], work["state"]
    )
    routes = pa.ListArray.from_arrays(routes.offsets, _indexes(plan, routes.values))
    others = plan.fallbacks
    fallbacks = by_order(others, others["extra_minutes"], routes, others["routing"], others["late_minutes"])
    routed = column(plan.orders["order_id"])
    totals, dues, ends, routings, late_reasons = (
        dict(zip(routed, column(plan.orders[name]), strict=True))
        for name in ("total_minutes", "due_minutes", "end_minutes", "routing", "late_reason")
    )
    reasons = {deferral.order_id: deferral.detail for deferral in plan.deferred}
    late = plan.late
    lots = problem.orders.select(["order_id", "part", "quantity", "due_minutes"])
    return [
        [
            order,
            part,
            quantity,
            dues.get(order, due_minutes),
            totals.get(order),
            ends.get(order),
            late.get(order, 0),
            steps[order],
            fallbacks[order],
            order in moved,
            reasons.get(order),
            routings.get(order),
            late_reasons.get(order),
        ]
        for order, part, quantity, due_minutes in zip(*map(column, lots.columns), strict=True)
    ]
