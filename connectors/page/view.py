"""Gather what the page shows of one version."""

from collections import Counter, defaultdict
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from connectors.store import Client, Diff, Version
from routesel import Plan, Problem
from routesel.figures import minutes

# The page is for looking, so each list is cut where a reader would stop. The order list alone is whole.
BOTTLENECKS = 10
FLOWS = 40
VERSIONS = 12
ROWS = 100
_ALL = 2**30

Row = dict[str, Any]


def gather(client: Client, period: str, version: int | None) -> Row:
    """The template's variables. `data` is the part that the page's scripts read."""
    state = client.period(period)
    header = client.version(period, version or state.version)
    plan = client.plan(period, header.version)
    problem = client.problem(period, header.version)
    newest = max(state.version or 0, header.version)
    # The version on show and those before it, and a few later ones to step forward to.
    last = min(newest, header.version + VERSIONS // 3)
    history = client.versions(period, max(0, last - VERSIONS), min(last, VERSIONS))
    diffs = {each.version: client.diff(period, None, each.version, limit=ROWS) for each in history}
    machines = _machines(plan, header)
    groups = _groups(machines)
    ranking = client.contingencies(period, None if header.version == newest else header.version)
    return {
        "state": state,
        "unhandled": _unhandled(client, period) if state.unhandled_events else [],
        "newest": newest,
        "header": header,
        "plan": plan,
        "reasons": Counter(deferral.reason for deferral in plan.deferred).most_common(),
        "machines": machines,
        "groups": groups,
        "flow_count": len(flows := _flows(plan, machines, groups)),
        "history": [(each, diffs[each.version]) for each in reversed(history)],
        "ranking": ranking,
        "deferred_anyway": {
            each.order_id for each in client.deferred(period, ranking.version, 0, _ALL).items
        },
        "change_penalty": client.settings(period, header.version).change_penalty
        if len(problem.current)
        else 0,
        "rows": ROWS,
        "data": {
            "period": state.model_dump(mode="json"),
            "machines": machines,
            "groups": groups,
            "flows": flows[:FLOWS],
            "orders": _orders(problem, plan, _moved(client, diffs[header.version])),
            "convergence": [snapshot.model_dump() for snapshot in plan.convergence],
        },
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
        available = row["available_minutes"]
        lost = sum(outage.minutes or 0 for outage in outages)
        # A machine that is down for an hour still has work, so only one with no time left is shown as down.
        row["down"] = bool(row["down"]) and not available
        row["outages"] = len(outages)
        row["bottleneck"] = row["machine"] in bottlenecks and not row["down"]
        row["share"] = row["load_minutes"] / (available + lost) if available else 0.0
        row["lost_share"] = lost / (available + lost) if available else float(row["down"])
        remarks = [outage.describe().removeprefix(row["machine"]).removeprefix(" is") for outage in outages]
        if row["down"] and not outages:
            remarks.append("down")
        if row["bottleneck"]:
            remarks.append(
                f"one more hour saves about {minutes(round(row['hour_saves_minutes'], 1))} minutes"
            )
        row["remark"] = "; ".join(remark.strip() for remark in remarks)
    return machines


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
            "available_minutes": sum(machines[index]["available_minutes"] for index in indexes),
        }
        for name, indexes in members.items()
    ]


def _indexes(plan: Plan, names: pa.Array | pa.ChunkedArray) -> Any:
    return pc.index_in(names, value_set=plan.loads["machine"].combine_chunks())


def _flows(plan: Plan, machines: list[Row], groups: list[Row]) -> list[Row]:
    """The number of lots that go from one group to another, most first."""
    group_of = {index: number for number, group in enumerate(groups) for index in group["machines"]}
    visits = pa.array([group_of[index] for index in range(len(machines))], pa.int64())
    visits, orders = visits.take(_indexes(plan, plan.steps["machine"])), plan.steps["order_id"]
    moves = pa.table({"from": visits[:-1], "to": visits[1:]}).filter(pc.equal(orders[:-1], orders[1:]))
    counted = (
        moves.filter(pc.field("from") != pc.field("to"))
        .group_by(["from", "to"])
        .aggregate([([], "count_all")])
    )
    counted = counted.rename_columns({"count_all": "lots"})
    flows: list[Row] = counted.sort_by(
        [("lots", "descending"), ("from", "ascending"), ("to", "ascending")]
    ).to_pylist()
    return flows


def _moved(client: Client, diff: Diff) -> set[str]:
    whole = diff if diff.next is None else client.diff(diff.period, None, diff.to_version)
    return {move.order_id for move in whole.moves if move.from_machine and move.to_machine}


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
    fallbacks = by_order(plan.fallbacks, plan.fallbacks["extra_minutes"], routes)
    totals = dict(zip(column(plan.orders["order_id"]), column(plan.orders["total_minutes"]), strict=True))
    reasons = {deferral.order_id: deferral.detail for deferral in plan.deferred}
    orders = problem.orders
    return [
        [order, *given, totals.get(order), steps[order], fallbacks[order], order in moved, reasons.get(order)]
        for order, *given in zip(
            *(column(orders[name]) for name in ("order_id", "part", "quantity", "due_minutes")), strict=True
        )
    ]
