"""The machines as the page lists them: their groups, their loads, and which are down."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime

from connectors.display.times import Times
from connectors.display.weekly_loads import WeeklyLoads
from connectors.page.cells import Row
from connectors.store import Version
from routesel import Plan, Problem
from routesel.replan.outages import Outage
from routesel.text import minutes

BOTTLENECKS = 10


def machine_loads(problem: Problem, plan: Plan, header: Version, weeks: WeeklyLoads | None) -> list[Row]:
    """Each machine's load. `share` and `lost_share` are parts of the time it had before any outage."""
    bottlenecks, times = list(plan.bottlenecks)[:BOTTLENECKS], Times(problem.zone)
    machines: list[Row] = plan.loads.to_pylist()
    for row in machines:
        if weeks:
            row |= weeks.compared(row)
            if use := weeks.machines.get(row["machine"]):
                row["load_minutes"] = sum(use.busy)
        outages = [outage for outage in header.outages if outage.machine == row["machine"]]
        available = row["available_minutes"] or 0  # A subcontractor has no limit.
        lost = sum(outage.minutes or 0 for outage in outages)
        # A machine that is down for an hour still has work, so only one with no time left counts as lost.
        row["down"] = bool(row["down"]) and not available
        row["outages"] = len(outages)
        row["bottleneck"] = row["machine"] in bottlenecks and not row["down"]
        row["share"] = min(row["load_minutes"], available) / (available + lost) if available else 0.0
        row["lost_share"] = lost / (available + lost) if available else float(row["down"])
        remarks = [_describe(each, times) for each in outages] or (["down"] if row["down"] else [])
        if row["bottleneck"] and plan.with_queues and plan.late:
            caused = times.weighted(max(round(row["causes_late_minutes"]), 1))
            remarks.append(f"waiting for it causes {caused} of lateness")
        elif row["bottleneck"]:
            saved = minutes(round(row["hour_saves_minutes"], 1))
            remarks.append(f"one more hour saves about {saved} minutes")
        row["remark"] = "; ".join(remarks)
    return machines


def _describe(outage: Outage, times: Times) -> str:
    if not (outage.start and (outage.until or times.has_dates)):
        return outage.describe().removeprefix(f"{outage.machine} ").removeprefix("is ")
    if not times.has_dates:
        lost = f"loses {minutes(outage.minutes or 0)} minutes"
        return f"{lost}, {outage.start:%d %b %H:%M} to {outage.until:%d %b %H:%M}"
    lost = f", which loses {times.amount(outage.minutes)}" if outage.until and outage.minutes else ""
    return f"down {times.stretch(outage.start, outage.until)}{lost}"


def machine_marks(machines: list[Row], outages: Sequence[Outage], now: datetime) -> dict[str, str]:
    """By name, "down" for each machine that is down now, and "outage" for one with an outage ahead."""
    ahead = {x.machine: "outage" for x in outages if x.start and x.start.timestamp() > now.timestamp()}
    down = [x.machine for x in outages if x.holds(now)] + [x["machine"] for x in machines if x["down"]]
    return ahead | dict.fromkeys(down, "down")


def machine_groups(machines: list[Row]) -> list[Row]:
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
