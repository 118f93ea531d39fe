"""What remains of a timetable with dates: the facts at one instant, as a problem."""

import math
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace
from datetime import datetime

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from routesel.calendar import Calendar, Period
from routesel.calendar.machine_hours import MachineHours
from routesel.calendar.problem_tables import recounted
from routesel.calendar.spans import as_seconds
from routesel.calendar.wall_clock import MINUTE, WallClock, datetime_of, moment_of
from routesel.columns import TEXT, with_column
from routesel.problem import SCHEMAS, Problem
from routesel.replan.events import Event
from routesel.replan.occupied_machines import with_occupied_machines
from routesel.replan.outages import Outage, absences_of, moment_in, outages_from, stops_of
from routesel.replan.past import History
from routesel.replan.progress import InForce, Row, by_order_and_step, in_moments, minutes_left, where
from routesel.replan.so_far import SoFar
from routesel.replan.used_stock import with_used_stock
from routesel.tables.read.earlier_orders import Fate
from routesel.text import comma_list


def instant_in(period: Period, events: Sequence[Event], now: datetime, in_force: InForce | None) -> datetime:
    """The instant to plan from: a whole minute, so that a rerun finds nothing new. It never goes back."""
    moment = moment_in(period, events, now)
    seconds = 60 * math.ceil(moment.timestamp() / 60) if moment else period.start.timestamp()
    is_timed = in_force and in_force.problem.zone and in_force.problem.now_minutes is not None
    return datetime_of(max(seconds * 1e6, WallClock(in_force.problem).now if in_force and is_timed else 0))


def remaining(
    problem: Problem,
    calendar: Calendar,
    events: Sequence[Event],
    now: datetime,
    in_force: InForce | None,
    history: History,
    held: Collection[str],
) -> tuple[Problem, tuple[Outage, ...], list[str], pa.Table]:
    """The problem, its outages, notes on it, and the steps whose past has changed."""
    period = calendar.periods[problem.period]
    if problem.is_running_plan:  # Between two periods, its minutes count from the end of the first.
        period = replace(period, start=problem.clock["start_at"][0].as_py())
    now, stops = instant_in(period, events, now, in_force), stops_of(events, calendar)
    absences = absences_of(events, calendar, None, now)
    so_far = SoFar(_with_outages(problem, stops, absences), moment_of(now), in_force, history)
    problem = replace(so_far.in_problem(), stops=problem.stops, absences=problem.absences)
    notes = so_far.notes
    if problem.is_running_plan and in_force:
        problem = _without_finished_orders(problem, so_far, moment_of(period.start), held)
    if not so_far.has_reports and any(so_far.steps.values()):
        local = f"{now.astimezone(calendar.zone):%Y-%m-%d %H:%M}"
        notes.append(
            f"The source reports no progress, so the timetable up to {local} is taken to have happened."
        )

    ends = np.concatenate([as_seconds(each["end_at"]) for each in (stops, absences)])
    problem = recounted(problem, calendar, period, ends)
    clock = problem.clock.to_pylist()[0] | {"now_at": now, "has_reports": so_far.has_reports}
    clock["now_minutes"] = round(WallClock(problem).minutes([moment_of(now)])[0], 9)
    problem = replace(problem, clock=pa.Table.from_pylist([clock], SCHEMAS["clock"]))
    problem = _with_outages(problem, stops, absences)
    if in_force and len(in_force.problem.supplies):
        problem = with_used_stock(
            problem, in_force.problem, so_far.steps, so_far.earlier_steps, so_far.planned
        )
    outages = outages_from(events, calendar, now)
    problem = _with_minutes_left(problem, calendar, period, now, outages, so_far)
    problem = _with_lots_stopped_in_time(problem, notes)
    if in_force:
        problem = with_occupied_machines(problem, calendar, now, in_force.problem, so_far.planned, notes)
    if shared := _machines_with_several_lots(problem):
        notes.append(
            f"Several lots are reported as running on {comma_list(shared, 5)}, and are planned one after "
            "another. Report those that have ended as done."
        )
    if shared := _tools_with_too_many_lots(problem):
        notes.append(
            f"More lots are running with {comma_list(shared, 5)} than the count in tools allows, "
            "so some are planned to wait. Report those that have ended as done, or correct the count."
        )
    return problem, outages, notes, so_far.changed_past()


def _with_outages(problem: Problem, stops: pa.Table, absences: pa.Table) -> Problem:
    return replace(
        problem,
        stops=pa.concat_tables([problem.stops, stops]),
        absences=pa.concat_tables([problem.absences, absences]),
    )


def _without_finished_orders(problem: Problem, so_far: SoFar, by: float, held: Collection[str]) -> Problem:
    """An order is shown to the end of the period in which it ends, and until it is moved to its assembly.

    One that is `held` stays, so that the source's order can take over what has been made.
    """
    finished = {name: end for name, end in so_far.finished(by).items() if name not in held}
    for name, order in so_far.orders.items() if len(problem.transport) else ():
        for component in () if so_far.steps.get(name) else order["after"] or ():
            finished.pop(component, None)
    noted = [
        {"order_id": order["listed_as"], "period": order["listed_period"], "fate": Fate.FINISHED.value}
        | {"part": order["part"], "quantity": order["quantity"]}
        | {
            "ended_at": datetime_of(end),
            "assumed": bool(so_far.steps[name][max(so_far.steps[name])]["assumed"]),
        }
        for name, end in finished.items()
        for order in [so_far.orders[name]]
    ]
    names = pa.array(finished, TEXT)
    tables = {
        x: table.filter(pc.invert(pc.is_in(table["order_id"], names)))
        for x in ("orders", "progress", "order_dates", "expected", "overruled")
        for table in [getattr(problem, x)]
    }
    return replace(
        problem,
        **tables,
        carried=pa.concat_tables([pa.Table.from_pylist(noted, SCHEMAS["carried"]), problem.carried]),
    )


def _with_minutes_left(
    problem: Problem,
    calendar: Calendar,
    period: Period,
    now: datetime,
    outages: Sequence[Outage],
    so_far: SoFar,
) -> Problem:
    """Each machine keeps the share of its minutes that lies ahead in the period, less its outages there.

    A row in availability does not say when its minutes are. Those that an assumed timetable needs are ahead.
    """
    needed = dict.fromkeys(problem.machines["machine"].to_pylist(), 0.0)
    for name, order in () if so_far.has_reports else so_far.orders.items():
        for number, step in () if order["is_later"] else so_far.planned.get(name, {}).items():
            row: Row = so_far.steps.get(name, {}).get(number) or {"state": None}
            rest = row if row["state"] == "running" else {}
            minutes = (
                rest.get(f"{kind}_minutes_left", step[f"{kind}_minutes"]) or 0
                for kind in ("process", "setup")
            )
            needed[step["machine"]] = needed.get(step["machine"], 0) + sum(minutes) * (row["state"] != "done")
    rows, shares = problem.machines.to_pylist(), {}
    for row in rows:
        name, whole = row["machine"], row["available_minutes"]
        own = [outage for outage in outages if outage.machine == name]
        row["down"] = any(outage.holds(now) for outage in own)
        if whole is not None:
            if (hours := calendar.hours.get(name)) not in shares:
                shares[hours] = calendar.share_left(name, period, now)
            left = round(whole * shares[hours], 6)
            left = (
                left if row["from_shifts"] else max(left, min(math.ceil(needed[name] * 1000) / 1000, whole))
            )
            row["available_minutes"] = max(
                left - sum(each.minutes_lost(calendar, now, period.end) for each in own), 0
            )
    return replace(problem, machines=pa.Table.from_pylist(rows, SCHEMAS["machines"]))


def _with_lots_stopped_in_time(problem: Problem, notes: list[str]) -> Problem:
    """A running lot that cannot end before its machine stops for good is interrupted now, and can move."""
    hours, machines = MachineHours(problem), problem.machines.select(["machine", "down"]).to_pylist()
    time_left = {x["machine"]: hours.time_left(n) / MINUTE for n, x in enumerate(machines) if not x["down"]}
    states = problem.progress["state"].to_pylist()
    for index in np.flatnonzero(np.array(states) == "running").tolist():
        (lot,) = problem.progress[index : index + 1].to_pylist()
        left = time_left.get(lot["machine"], math.inf)
        if left < math.inf and left + 1e-6 < minutes_left(problem, lot):
            states[index] = "interrupted"
            notes.append(
                f"Step {lot['step']} of order {lot['order_id']} cannot end before {lot['machine']} stops, "
                "so its unfinished pieces move now and need a new setup."
            )
    return replace(problem, progress=with_column(problem.progress, "state", states))


def _machines_with_several_lots(problem: Problem) -> list[str]:
    lots = Counter(where(problem.progress, state="running")["machine"].to_pylist())
    machines = problem.machines.select(["machine", "outside"]).to_pylist()
    return [x["machine"] for x in machines if lots[x["machine"]] > 1 and not x["outside"]]


def _tools_with_too_many_lots(problem: Problem) -> list[str]:
    if not len(problem.tools):
        return []
    tools, lots = by_order_and_step(problem, "tools"), where(problem.progress, state="running")
    held = Counter(tool for lot in in_moments(lots) for tool in tools(lot) or ())
    return [x["tool"] for x in problem.tools.to_pylist() if held[x["tool"]] > x["count"] > 0]
