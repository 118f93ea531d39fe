"""A version's orders, steps and working time, in the compact form that the page's scripts read.

Tables go as a list for each column. Orders and machines go by their position, to keep a large page small.
"""

import math
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from connectors.display.next_lots import NextLots
from connectors.display.times import Times
from connectors.display.waits import Waits
from connectors.display.whereabouts import Whereabouts
from connectors.page.cells import Row, cells, span_cells, time_cells
from connectors.page.resources import Resources
from connectors.store import Version
from connectors.store.queries.baseline import in_minutes_of
from routesel import Plan, Problem
from routesel.calendar.machine_hours import MachineHours
from routesel.calendar.spans import Floats, without
from routesel.calendar.wall_clock import MINUTE, WallClock, due_instants, moments_of
from routesel.columns import INSTANT, with_column
from routesel.problem import listed_parts
from routesel.replan import diff
from routesel.replan.by_period import gaps_of
from routesel.replan.pieces import pieces_left

_SPARE = 14 * 24 * 60 * MINUTE  # Shifts are drawn this far before the first work, and past the last.


def timeline(header: Version, problem: Problem, plan: Plan, parent: Plan | None) -> Row:
    hours = MachineHours(problem)
    clock = hours.clock
    view = {
        "version": header.version,
        "machines": plan.loads["machine"].to_pylist(),
        "orders": _orders(problem, plan, clock),
        "steps": _steps(problem, plan),
        "hasDates": clock.has_dates,
        "isTimed": plan.with_queues,
    }
    if not plan.with_queues:
        return view
    set_up = _ends_of_setups(problem, plan, hours)
    if problem.has_resources:
        resources = Resources(problem, plan, hours)
        set_up = resources.ends_of_setups(set_up)
        view["resources"] = resources.view(set_up)
    view["steps"] |= _times(problem, plan, clock, set_up)
    starts, ends = clock.of_steps(plan.timetable)
    beginning, period_end = clock.moments([0, problem.end_minutes or 0], ending=False)
    first = starts.min(initial=beginning) - _SPARE if clock.has_dates else 0
    last = ends.max(initial=period_end) + _SPARE
    return view | {
        "start": time_cells([beginning])[0],
        "replanned": time_cells([clock.now])[0] if problem.now_minutes else None,
        "plant": _plant(problem, last),
        **_off_shift(problem, hours, first, last),
        "outages": _outages(header, problem),
        "changes": _changes(problem, plan, parent, clock) if parent and parent.with_queues else None,
    }


def machine_numbers(plan: Plan, names: pa.Array | pa.ChunkedArray) -> Any:
    return pc.index_in(names, plan.loads["machine"].combine_chunks())


def _orders(problem: Problem, plan: Plan, clock: WallClock) -> Row:
    """Every order of the problem. A deferred one has no `total`. `slack` is in working minutes."""
    orders, times = problem.orders, Times(problem.zone)
    routed = plan.orders.take(pc.index_in(orders["order_id"], plan.orders["order_id"].combine_chunks()))
    due = pc.coalesce(routed["due_minutes"], orders["due_minutes"])
    due_at = due_instants(problem, with_column(orders, "due_minutes", due))
    without_queues = pc.add(routed["total_minutes"], orders["release_minutes"].fill_null(0))
    rows = pa.table({"due_at": due_at, "end_at": routed["end_at"], "late_minutes": routed["late_minutes"]})
    records = rows.to_pylist()
    days = [day and day.timestamp() / 60 for day in (times.due_day(each) for each in records)]
    columns = {
        "id": orders["order_id"],
        "part": listed_parts(problem, orders["part"]),
        "quantity": orders["quantity"],
        "left": pieces_left(problem, plan, orders["order_id"]),
        "total": routed["total_minutes"],
        "slack": pc.subtract(due, pc.coalesce(routed["end_minutes"], without_queues)),
        "dueDay": pa.array(days, pa.float64()),
    }
    ends = moments_of(routed["end_at"]) if clock.has_dates else routed["end_minutes"].to_numpy() * MINUTE
    return {name: cells(column) for name, column in columns.items()} | {
        "priority": orders["priority"].to_pylist(),
        "due": time_cells(moments_of(due_at) if clock.has_dates else due.to_numpy() * MINUTE),
        "end": time_cells(ends),
        "lateBy": [times.late_by(each) if each["late_minutes"] else None for each in records],
    }


def _steps(problem: Problem, plan: Plan) -> Row:
    steps, machine = plan.steps, machine_numbers(plan, plan.steps["machine"])
    columns = {
        "order": pc.index_in(steps["order_id"], problem.orders["order_id"].combine_chunks()),
        "step": steps["step"],
        "machine": machine,
        "quantity": steps["quantity"],
        "setup": steps["setup_minutes"],
        "process": steps["process_minutes"],
        "transport": steps["transport_minutes"],
        "state": steps["state"],
        "left": steps["pieces_left"],
    }
    return {name: cells(column) for name, column in columns.items()}


def _ends_of_setups(problem: Problem, plan: Plan, hours: MachineHours) -> Floats:
    """If they pause only with their machines. Of a running step's setup, only what is left is known."""
    times, setup = plan.timetable, plan.steps["setup_minutes"].to_numpy()
    start, end = hours.clock.of_steps(times)
    own = pc.index_in(times["machine"], problem.machines["machine"].combine_chunks()).to_numpy()
    return np.minimum(hours.ends_of_work(own, np.maximum(start, hours.clock.now), setup * MINUTE), end)


def _times(problem: Problem, plan: Plan, clock: WallClock, set_up: Floats) -> Row:
    times, setup, causes = plan.timetable, plan.steps["setup_minutes"].to_numpy(), Waits(problem)
    start, end = clock.of_steps(times)
    ready = clock.moments(times["ready_minutes"].to_numpy(), moments_of(times["ready_at"]), ending=True)
    waiting = times.select(["machine", "waited_for", "waited_for_name"]).to_pylist()
    return {
        "position": cells(times["position"]),
        "waitsFor": [causes.cause(step) or None for step in waiting],
        "assumed": cells(times["assumed"]),
        "start": time_cells(start),
        "end": time_cells(end),
        "setUp": time_cells(np.where(setup > 0, set_up, np.nan)),
        "ready": time_cells(ready),
    }


def add_places(view: Row, problem: Problem, plan: Plan) -> Row:
    """A timeline with where each lot is, before its step is ready and after, as numbers into `places`.

    `advice` has the rows of the next lots that may not be there, each with its words and with whether the
    lot is known to be there once its step is ready.
    """
    lots = Whereabouts(plan.steps, plan.timetable, problem.orders, problem.clock)
    places: dict[str, int] = {}
    columns = {
        name: [places.setdefault(lots.of(row, now).words, len(places)) for row in range(len(plan.steps))]
        for name, now in {"place": -math.inf, "placeWhenReady": math.inf}.items()
    }
    next_lots = NextLots(plan.steps, plan.timetable, lots)
    advice = [
        (row, each.words, lots.is_known_here(row, math.inf))
        for machine in view["machines"]
        for row, each in next_lots.of_machine(machine, -math.inf).items()
    ]
    return view | {"steps": view["steps"] | columns, "places": list(places), "advice": advice}


def _off_shift(problem: Problem, hours: MachineHours, first: float, last: float) -> Row:
    """Each set of spans in which some machine does not work, and by name the set of each machine."""
    numbers: dict[bytes, int] = {}
    sets: list[object] = []
    of_machine = []
    for machine, name in enumerate(problem.machines["machine"].to_pylist()):
        # One that never works again is hatched, and keeps its shifts under that.
        own = hours.working(machine) if len(hours.working(machine)[0]) else hours.shifts(machine)
        rows = np.column_stack(own)
        number = numbers.setdefault(rows.tobytes(), len(numbers))
        if number == len(sets):
            sets.append(span_cells(without((np.array([first]), np.array([last])), rows)))
        of_machine.append((name, number))
    return {"offShift": sets, "offShiftOf": of_machine}


def _plant(problem: Problem, last: float) -> Row | None:
    """The plant's open hours, each with its first working minute, for a chart that leaves out the rest."""
    rows = problem.plant_time
    rows = rows[: max(int(np.searchsorted(moments_of(rows["start_at"]), last)), 1)]
    if not len(rows):
        return None
    return {
        "minute": cells(rows["start_minutes"]),
        "opens": time_cells(moments_of(rows["start_at"])),
        "closes": time_cells(moments_of(rows["end_at"])),
    }


def _outages(header: Version, problem: Problem) -> list[Row]:
    """A null start is always, and a null end never."""
    if len(problem.plant_time):
        spans = [(x.machine, moments_of(pa.array([x.start, x.until], INSTANT))) for x in header.outages]
    else:
        gaps = gaps_of(problem, header.outages)
        spans = [(machine, np.array(span) * MINUTE) for machine, own in gaps.items() for span in own]
    return [{"machine": machine, "span": time_cells(span)} for machine, span in spans]


def _changes(problem: Problem, plan: Plan, parent: Plan, clock: WallClock) -> Row:
    """Where the steps were that have another machine or time than in the parent, by their position."""
    before = (
        in_minutes_of(problem.plant_time, parent.timetable) if plan.zone and parent.zone else parent.timetable
    )
    numbered = plan.timetable.append_column("row", pa.array(np.arange(len(plan.steps))))
    changed = diff.shifted(before, numbered, or_moved=True)
    edges = [f"{edge}_{unit}" for edge in ("start", "end") for unit in ("minutes", "at")]
    start, end = clock.of_steps(pa.table({name: changed[f"from_{name}"] for name in edges}))
    newly_late, newly_on_time = diff.lateness_changes(parent.orders, plan.orders)
    return {
        "parent": parent.version,
        "newlyLate": len(newly_late),
        "newlyOnTime": len(newly_on_time),
        "steps": {
            "row": cells(changed["row"]),
            "machine": cells(machine_numbers(plan, changed["from_machine"]).fill_null(-1)),
            "start": time_cells(start),
            "end": time_cells(end),
        },
    }
