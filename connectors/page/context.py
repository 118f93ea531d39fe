"""Gather what the page shows of one version."""

import threading
from bisect import bisect_right
from collections import Counter, defaultdict
from contextlib import suppress
from datetime import timedelta
from functools import cache, lru_cache, partial
from itertools import pairwise

import pyarrow as pa
import pyarrow.compute as pc
from pydantic_core import to_json

from connectors import clock
from connectors.display.actuals import ORDER_COLUMNS, TIME_COLUMNS, order_rows, time_rows
from connectors.display.backlog import backlog_lines
from connectors.display.risk import MEANING, orders_at_risk, outlook
from connectors.display.skill_loads import COUNTS_FOR_EACH, skill_loads
from connectors.display.times import Times
from connectors.display.weekly_loads import WeeklyLoads, weekly_loads
from connectors.page.cells import Row, cells
from connectors.page.chances import chances
from connectors.page.timeline import add_places, machine_numbers, timeline
from connectors.page.what_if_choices import what_if_choices
from connectors.store import Client, Diff, NotFoundError, Version
from connectors.store.display_client import DisplayClient
from routesel import Plan, Problem
from routesel.calendar.wall_clock import due_instants
from routesel.columns import NUMBER
from routesel.encoding.usable_routings import usable_routings
from routesel.replan.events import Event
from routesel.replan.outages import Outage
from routesel.text import minutes

# The page is for looking, so each list is cut where a reader would stop. The order list alone is whole.
BOTTLENECKS = 10
FLOWS = 40
VERSIONS = 12
ROWS = 100
_ALL = 2**30
_CACHED_VERSIONS = 3
_MOST_PARTS_OFFERED = 500
_MOST_STEPS_OF_OTHER_VERSIONS = 6000
_TIME_TO_RETIME = timedelta(seconds=30)


class PageContext:
    """Gives the template's variables for the versions of one store.

    A version never changes, so the slow part is worked out once and kept. Otherwise each reload of a large
    page would hold up the scheduler's look-ups, which share its process.
    """

    def __init__(self, client: DisplayClient) -> None:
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
        kept = client.kept_versions(period)
        unhandled = client.unhandled(period) if state.unhandled_events else ()
        ranking = client.contingencies(period, None if header.version == newest else header.version)
        deferred_anyway = client.deferred(period, ranking.version, limit=_ALL).items if ranking.items else []
        return fixed | {
            "state": state,
            "unhandled": [event.describe() for event in unhandled],
            "is_just_reported": all(map(_is_just_reported, unhandled)),
            "newest": newest,
            "history": _history(client, header, newest, kept),
            "has_retimed": any(kept.values()),
            "actuals": _actuals(client, period) if fixed["is_running_plan"] else None,
            "ranking": ranking,
            "deferred_anyway": {deferral.order_id for deferral in deferred_anyway},
        }


def _of_version(client: DisplayClient, header: Version) -> Row:
    """What depends on the version alone. `json` is the part that the page's scripts read."""
    period, version = header.period, header.version
    plan, problem = client.plan(period, version), client.problem(period, version)
    weeks = weekly_loads(problem, plan)
    machines = _machines(plan, header, weeks)
    groups = _groups(machines)
    flows = [] if plan.with_queues else _flows(plan, groups)
    moves = client.diff(period, None, version).moves
    moved = {move.order_id for move in moves if move.from_machine and move.to_machine}
    view = _timeline(client, header, problem, plan)
    data: Row = {
        "machines": machines,
        "groups": groups,
        "flows": flows[:FLOWS],
        "zone": problem.zone,
        "timeline": add_places(view, problem, plan) if plan.with_queues else view,
        **_order_details(problem, plan, moved),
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
        "loads_span": weeks.describe() if weeks else None,
        "backlog": backlog_lines(plan),
        "troubled": _troubled_orders(problem, plan),
        "outlook": outlook(plan),
        "at_risk": len(plan.at_risk),
        "threatened": _with_lots(problem, orders_at_risk(plan, ROWS)),
        "meaning_of_chance": MEANING,
        "decisions": data["decisions"],
        "parts": problem.parts["part"].to_pylist()[:_MOST_PARTS_OFFERED],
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


def _history(
    client: Client, shown: Version, newest: int, kept: dict[int, bool]
) -> list[tuple[Version, Diff]]:
    """The version on show and those before it, and a few later ones to step forward to. The newest is first.

    A day's reports make thousands of retimed versions, so one is listed only when it is on show, or current.
    """
    numbers = [
        x
        for x, is_retimed in kept.items()
        if x <= newest and (not is_retimed or x in (shown.version, newest))
    ]
    last = bisect_right(numbers, shown.version) + VERSIONS // 3
    history = []
    for number in numbers[:last][-VERSIONS:][::-1]:
        with suppress(NotFoundError):  # It has been pruned meanwhile.
            history.append(
                (client.version(shown.period, number), client.diff(shown.period, None, number, limit=ROWS))
            )
    return history


def _actuals(client: Client, period: str) -> Row:
    found = client.actuals(period)
    times = Times(found.zone)
    return {
        "figures": found,
        "order_columns": ORDER_COLUMNS,
        "orders": order_rows(map(dict, found.orders), times),
        "time_columns": TIME_COLUMNS,
        "machines": time_rows(map(dict, found.machines), times),
        "parts": time_rows(map(dict, found.parts), times),
    }


def _is_just_reported(event: Event) -> bool:
    """A busy floor always has some report on its way into the plan."""
    return bool(event.is_of_step and event.reported_at and clock.now() - event.reported_at < _TIME_TO_RETIME)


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


def _machines(plan: Plan, header: Version, weeks: WeeklyLoads | None) -> list[Row]:
    """Each machine's load. `share` and `lost_share` are parts of the time it had before any outage."""
    bottlenecks = list(plan.bottlenecks)[:BOTTLENECKS]
    machines = [weeks.compared(row) if weeks else row for row in plan.loads.to_pylist()]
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
            caused = minutes(max(round(row["causes_late_minutes"]), 1))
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


def _order_details(problem: Problem, plan: Plan, moved: set[str]) -> Row:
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
        "moved": [position[name] for name in moved],
        "decisions": problem.decisions.to_pylist(),
    }


def _candidates(problem: Problem, plan: Plan) -> dict[str, dict[int, list[int]]]:
    """For each part and step, the machines that a planner can pin it to."""
    rows = usable_routings(problem)
    columns = rows["part"], rows["step"], machine_numbers(plan, rows["machine"])
    found: dict[str, dict[int, list[int]]] = {}
    for part, step, machine in dict.fromkeys(zip(*map(cells, columns), strict=True)):
        found.setdefault(part, {}).setdefault(step, []).append(machine)
    return found


def _troubled_orders(problem: Problem, plan: Plan) -> list[Row]:
    """The first of the deferred orders and of the late ones, the latest first."""
    late = plan.orders.filter(pc.greater(plan.orders["late_minutes"], 0))
    rows = [each.model_dump() for each in plan.deferred[:ROWS]]
    rows += late.sort_by([("late_minutes", "descending")])[:ROWS].to_pylist()
    return _with_lots(problem, rows)


def _with_lots(problem: Problem, rows: list[Row]) -> list[Row]:
    """Rows about orders, with what the problem says of each and its due date as that was entered."""
    names = pa.array([row["order_id"] for row in rows], pa.string())
    lots = problem.orders.take(pc.index_in(names, problem.orders["order_id"].combine_chunks())).to_pylist()
    rows = [lot | row for lot, row in zip(lots, rows, strict=True)]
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
            plan = client.plan(header.period, header.version)
            found.append(_timeline(client, header, client.problem(header.period, header.version), plan))
    return found


def as_json(value: object) -> str:
    """With no "<", no name can end the script element that holds it."""
    return to_json(value).decode().replace("<", "\\u003c")
