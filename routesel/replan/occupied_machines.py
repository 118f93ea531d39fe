"""A lot that was reported as running stays on its machine, though its order is deferred for a fault.

No solver sees the order, so the machine gets a stop. Its end is set once, since the order's rows of progress
are no longer read, and nothing may come to say that the lot has ended.
"""

from dataclasses import replace
from datetime import datetime

import pyarrow as pa

from routesel.calendar import Calendar
from routesel.calendar.wall_clock import datetime_of, moment_of
from routesel.problem import SCHEMAS, Problem
from routesel.replan.progress import Steps, minutes_left, reported_rows, where


def with_occupied_machines(
    problem: Problem, calendar: Calendar, now: datetime, before: Problem, planned: Steps, notes: list[str]
) -> Problem:
    """The stop ends when the lot was `planned` to, or else after the work that it has left."""
    faulty = set(problem.orders["order_id"].filter(problem.orders["fault"].is_valid()).to_pylist())
    lots = where(reported_rows(problem.progress), state="running").to_pylist() if faulty else []
    # A subcontractor takes any number of lots, and a machine that runs another lot has got rid of this one.
    free = {x["machine"] for x in lots if x["order_id"] not in faulty}
    free.update(where(problem.machines, outside=True)["machine"].to_pylist())
    stops = []
    for lot in (x for x in lots if x["order_id"] in faulty and x["machine"] not in free):
        machine, name = lot["machine"], f"step {lot['step']} of order {lot['order_id']}"
        step = planned.get(lot["order_id"], {}).get(lot["step"])
        if step and step["machine"] == machine and step["end"] > moment_of(now):
            end = datetime_of(step["end"])
        else:
            end = calendar.after_working(machine, now, minutes_left(problem, lot))
        new = {"machine": machine, "start_at": now, "end_at": end, "kind": "downtime", "name": name}
        stop = next(iter(where(before.stops, machine=machine, name=name).to_pylist()), new)
        stops.append(stop)
        notes.append(
            f"{machine} is reported to be running {name}, which is deferred for a fault. It counts as busy "
            f"until {stop['end_at'].astimezone(calendar.zone):%Y-%m-%d %H:%M}."
        )
    added = pa.Table.from_pylist(stops, SCHEMAS["stops"])
    return replace(problem, stops=pa.concat_tables([problem.stops, added])) if stops else problem
