"""What the page shows of one version, whenever it is read."""

from collections import Counter
from contextlib import suppress
from functools import cache
from itertools import pairwise

import pyarrow as pa
import pyarrow.compute as pc
from pydantic_core import to_json

from connectors.display.backlog import backlog_lines
from connectors.display.risk import MEANING, orders_at_risk, outlook
from connectors.display.skill_loads import COUNTS_FOR_EACH, skill_loads
from connectors.display.weekly_loads import weekly_loads
from connectors.page.cells import Row, cells
from connectors.page.chances import chances
from connectors.page.loads import machine_groups, machine_loads
from connectors.page.timeline import add_places, machine_numbers, timeline
from connectors.page.what_if_choices import what_if_choices
from connectors.store import Client, Diff, NotFoundError, Version
from connectors.store.display_client import DisplayClient
from routesel import Plan, Problem
from routesel.calendar.wall_clock import due_instants
from routesel.columns import NUMBER, with_column
from routesel.encoding.usable_routings import usable_routings
from routesel.problem import listed_parts

# The page is for looking, so each list is cut where a reader would stop. The order list alone is whole.
FLOWS = 40
ROWS = 100
_MOST_PARTS_OFFERED = 500
_MOST_STEPS_OF_OTHER_VERSIONS = 6000


def of_version(client: DisplayClient, header: Version) -> Row:
    """What depends on the version alone. `json` is the part that the page's scripts read."""
    period, version = header.period, header.version
    plan, problem = client.plan(period, version), client.problem(period, version)
    weeks = weekly_loads(problem, plan)
    machines = machine_loads(problem, plan, header, weeks)
    groups = machine_groups(machines)
    flows = [] if plan.with_queues else _flows(plan, groups)
    diff = client.diff(period, None, version)
    changed = _changed_orders(diff)
    view = _timeline(client, header, problem, plan)
    data: Row = {
        "machines": machines,
        "groups": groups,
        "flows": flows[:FLOWS],
        "zone": problem.zone,
        "timeline": add_places(view, problem, plan) if plan.with_queues else view,
        **_order_details(problem, plan, changed),
        "risk": chances(problem, plan),
        "convergence": plan.convergence,
    }
    return {
        "header": header,
        "plan": plan,
        "zone": problem.zone,
        "made_at": problem.now_at,
        "is_running_plan": problem.is_running_plan,
        "calendar": client.calendar(period, version) if problem.zone and plan.with_queues else None,
        "later_steps": _later_steps(plan),
        "has_resources": "resources" in view,
        "people": _people(problem) if "resources" in view else [],
        "has_tools": "resources" in view and len(problem.tools) > 0,
        "skill_loads": skill_loads(problem, plan),
        "counts_for_each": COUNTS_FOR_EACH,
        "weeks": weeks,
        "earlier_version": diff.from_version,
        "changed": {kind: len(orders) for kind, orders in changed.items()},
        "backlog": backlog_lines(plan),
        "troubled": _troubled_orders(problem, plan),
        "outlook": outlook(plan),
        "at_risk": len(plan.at_risk),
        "threatened": _with_lots(problem, orders_at_risk(plan, ROWS)),
        "meaning_of_chance": MEANING,
        "parts": listed_parts(problem, problem.parts["part"]).unique().to_pylist()[:_MOST_PARTS_OFFERED],
        "what_if_choices": what_if_choices(problem) if plan.with_queues else {},
        "candidates": cache(lambda: as_json(_candidates(problem, plan))),
        "reasons": Counter(deferral.reason for deferral in plan.deferred).most_common(),
        "machines": machines,
        "groups": groups,
        "flow_count": len(flows),
        "flows_drawn": FLOWS,
        "change_penalty": client.settings(period, version).change_penalty if len(problem.current) else 0,
        "rows": ROWS,
        "json": as_json(data),
    }


def _later_steps(plan: Plan) -> list[int]:
    """For each machine, the open steps that the period's view hides."""

    def open_steps(steps: pa.Table) -> Counter[str]:
        return Counter(
            steps.filter(pc.not_equal(steps["state"], "done").fill_null(True))["machine"].to_pylist()
        )

    hidden = open_steps(plan.whole.steps) - open_steps(plan.steps) if plan.whole else Counter()
    return [hidden[name] for name in plan.loads["machine"].to_pylist()]


def _people(problem: Problem) -> list[Row]:
    """One `is_away` who has a reported absence that is not over."""
    now = problem.now_at
    away = {
        row["person"]
        for row in problem.absences.to_pylist()
        if row["kind"] == "absence" and not (now and row["end_at"] and row["end_at"] <= now)
    }
    return [{"name": name, "is_away": name in away} for name in problem.people["person"].to_pylist()]


def _flows(plan: Plan, groups: list[Row]) -> list[Row]:
    """The number of lots that go from one group to another, most first."""
    group_of = {index: number for number, group in enumerate(groups) for index in group["machines"]}
    visits = [group_of[index] for index in machine_numbers(plan, plan.steps["machine"]).to_pylist()]
    stops = zip(plan.steps["order_id"].to_pylist(), visits, strict=True)
    lots: Counter[tuple[int, int]] = Counter()
    for (order, group), (next_order, next_group) in pairwise(stops):
        if order == next_order and group != next_group:
            lots[group, next_group] += 1
    return [{"from": start, "to": end, "lots": count} for (start, end), count in lots.most_common()]


def _changed_orders(diff: Diff) -> dict[str, set[str]]:
    """By their kinds in the list of orders, those that differ from the version before."""
    return {
        "newly-late": set(diff.newly_late),
        "newly-on-time": set(diff.newly_on_time),
        "shifted": {order.order_id for order in diff.shifted_orders},
        "moved": {move.order_id for move in diff.moves if move.from_machine and move.to_machine},
    }


def _order_details(problem: Problem, plan: Plan, changed: dict[str, set[str]]) -> Row:
    """What the page says of single orders, beside the timeline's figures, by the order's position."""
    position = {name: place for place, name in enumerate(problem.orders["order_id"].to_pylist())}

    def where_given(column: str) -> dict[int, str]:
        pairs = zip(plan.orders["order_id"].to_pylist(), plan.orders[column].to_pylist(), strict=True)
        return {position[name]: value for name, value in pairs if value is not None}

    others, routes = plan.fallbacks, plan.fallbacks["route"].combine_chunks()
    fallbacks = {
        "order": pc.index_in(others["order_id"], problem.orders["order_id"].combine_chunks()),
        "extra": others["extra_minutes"],
        "route": pa.ListArray.from_arrays(routes.offsets, machine_numbers(plan, routes.values)),
        "routing": others["routing"],
        "late": others["late_minutes"],
    }
    return {
        "fallbacks": {name: cells(column) for name, column in fallbacks.items()},
        "routings": where_given("routing"),
        "lateReasons": where_given("late_reason"),
        "deferrals": {position[each.order_id]: each.detail for each in plan.deferred},
        "changed": {kind: sorted(position[x] for x in own if x in position) for kind, own in changed.items()},
    }


def _candidates(problem: Problem, plan: Plan) -> Row:
    """The machines that a planner can pin each step to. Orders with the same ones share an entry."""
    rows = usable_routings(problem)
    columns = rows["part"], rows["step"], machine_numbers(plan, rows["machine"])
    found: dict[str, dict[int, list[int]]] = {}
    for part, step, machine in dict.fromkeys(zip(*map(cells, columns), strict=True)):
        found.setdefault(part, {}).setdefault(step, []).append(machine)
    texts = {part: to_json(steps) for part, steps in found.items()}
    distinct = {texts[part]: steps for part, steps in found.items()}
    place = {text: number for number, text in enumerate(distinct)}
    of_orders = [place[texts[x]] if x in texts else None for x in problem.orders["part"].to_pylist()]
    return {"entries": list(distinct.values()), "ofOrders": of_orders}


def _troubled_orders(problem: Problem, plan: Plan) -> list[Row]:
    """The first of the deferred orders and of the late ones, the latest first."""
    late = plan.orders.filter(pc.greater(plan.orders["late_minutes"], 0))
    rows = [each.model_dump() for each in plan.deferred[:ROWS]]
    rows += late.sort_by([("late_minutes", "descending")])[:ROWS].to_pylist()
    return _with_lots(problem, rows)


def _with_lots(problem: Problem, rows: list[Row]) -> list[Row]:
    """Rows about orders, with what the problem says of each and its due date as that was entered."""
    names = pa.array([row["order_id"] for row in rows], pa.string())
    lots = problem.orders.take(pc.index_in(names, problem.orders["order_id"].combine_chunks()))
    lots = with_column(lots, "part", listed_parts(problem, lots["part"]))
    rows = [lot | row for lot, row in zip(lots.to_pylist(), rows, strict=True)]
    due = pa.table({"order_id": names, "due_minutes": pa.array([x["due_minutes"] for x in rows], NUMBER)})
    return [
        row | {"due_at": at} for row, at in zip(rows, due_instants(problem, due).to_pylist(), strict=True)
    ]


def _timeline(client: Client, header: Version, problem: Problem, plan: Plan) -> Row:
    parent = None
    if header.parent and plan.with_queues:
        with suppress(NotFoundError):  # It may have been pruned.
            parent = client.plan(header.period, header.parent)
    return timeline(header, problem, plan, parent)


def other_timelines(client: Client, shown: Row) -> list[Row]:
    """The listed versions for a report, which cannot fetch them: the newest first, while there is room."""
    found, room = [], _MOST_STEPS_OF_OTHER_VERSIONS
    for header, _ in shown["history"] if shown["plan"].with_queues else ():
        if header.version != shown["header"].version and header.end_minutes is not None:
            if (room := room - len(shown["plan"].steps)) < 0:
                break
            problem = client.problem(header.period, header.version)
            if problem.zone == shown["zone"]:
                found.append(_timeline(client, header, problem, client.plan(header.period, header.version)))
    return found


def as_json(value: object) -> str:
    """With no "<", no name can end the script element that holds it."""
    return to_json(value).decode().replace("<", "\\u003c")
