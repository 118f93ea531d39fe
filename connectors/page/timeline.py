"""A version's orders, steps and working time, in the compact form that the page's scripts read.

Tables go as a list for each column. Orders and machines go by their position, to keep a large page small.
"""

import math
from collections import defaultdict
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from connectors.display.next_lots import NextLots
from connectors.display.waits import Waits
from connectors.display.whereabouts import Whereabouts
from connectors.page.cells import Row, cells
from connectors.page.resources import Resources
from connectors.store import Version
from connectors.store.queries.baseline import in_minutes_of
from routesel import Plan, Problem
from routesel.calendar.machine_hours import MachineHours
from routesel.calendar.spans import Floats, between, without
from routesel.calendar.wall_clock import MINUTE, WallClock, due_instants, moments_of
from routesel.columns import INSTANT, with_column
from routesel.plant_time import minutes_at
from routesel.replan import diff
from routesel.replan.by_period import gaps_of
from routesel.replan.pieces import pieces_left

_SPARE_MINUTES = 14 * 24 * 60  # Shifts are drawn this far past the last work.


def timeline(header: Version, problem: Problem, plan: Plan, parent: Plan | None) -> Row:
    horizon = max(header.end_minutes or 0, problem.end_minutes or 0) + _SPARE_MINUTES
    view = {
        "version": header.version,
        "machines": plan.loads["machine"].to_pylist(),
        "orders": _orders(problem, plan),
        "steps": _steps(problem, plan),
        "plant": _plant(problem, horizon),
    }
    if plan.with_queues:
        hours = MachineHours(problem)
        set_up = _ends_of_setups(problem, plan, hours)
        if problem.has_resources:
            resources = Resources(problem, plan, hours)
            set_up = resources.ends_of_setups(set_up)
            view["resources"] = resources.view(set_up)
        view["steps"] |= {name: cells(column) for name, column in _times(problem, plan, set_up).items()}
        view |= {
            "clock": problem.now_minutes,
            "working": _working_time(problem, horizon),
            "ownShifts": _shifts_beyond_the_plant(problem, horizon),
            "outages": _outages(header, problem),
            "changes": _changes(problem, plan, parent) if parent and parent.with_queues else None,
        }
    return view


def machine_numbers(plan: Plan, names: pa.Array | pa.ChunkedArray) -> Any:
    return pc.index_in(names, plan.loads["machine"].combine_chunks())


def _orders(problem: Problem, plan: Plan) -> Row:
    """Every order of the problem. A deferred one has no `total`."""
    orders = problem.orders
    routed = plan.orders.take(pc.index_in(orders["order_id"], plan.orders["order_id"].combine_chunks()))
    due = pc.coalesce(routed["due_minutes"], orders["due_minutes"])
    columns = {
        "id": orders["order_id"],
        "part": orders["part"],
        "quantity": orders["quantity"],
        "left": pieces_left(problem, plan, orders["order_id"]),
        "release": orders["release_minutes"],
        "due": due,
        "dueAt": due_instants(problem, with_column(orders, "due_minutes", due)),
        "total": routed["total_minutes"],
        "end": routed["end_minutes"],
        "endAt": routed["end_at"],
        "late": pc.divide(pc.ceil(pc.multiply(pc.round(routed["late_minutes"], 6), 100.0)), 100.0),
    }
    return {name: cells(column) for name, column in columns.items()} | {
        "priority": orders["priority"].to_pylist()
    }


def _steps(problem: Problem, plan: Plan) -> Row:
    steps, machine = plan.steps, machine_numbers(plan, plan.steps["machine"])
    columns = {
        "order": pc.index_in(steps["order_id"], problem.orders["order_id"].combine_chunks()),
        "step": steps["step"],
        "machine": machine,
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


def _times(problem: Problem, plan: Plan, set_up: Floats) -> Row:
    """Each moment in minutes. Its instant is given only where it lies outside the plant's working time."""
    times, setup = plan.timetable, plan.steps["setup_minutes"].to_numpy()
    clock, causes = WallClock(problem), Waits(problem)
    start, end = clock.of_steps(times)
    ready = clock.moments(times["ready_minutes"].to_numpy(), moments_of(times["ready_at"]), ending=True)
    waiting = times.select(["machine", "waited_for", "waited_for_name"]).to_pylist()
    columns = {"waitsFor": [causes.cause(step) or None for step in waiting], "assumed": times["assumed"]}
    for name, moments in {
        "start": start,
        "end": end,
        "setUp": np.where(setup > 0, set_up, np.nan),
        "ready": ready,
    }.items():
        minutes = clock.minutes(moments)
        is_implied = np.abs(clock.moments(minutes, ending=name != "start") - moments) < MINUTE / 60
        columns[name] = pa.array(minutes, from_pandas=True)
        columns[f"{name}At"] = clock.instants(np.where(is_implied, np.nan, moments))
    return columns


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


def _shifts_beyond_the_plant(problem: Problem, horizon: float) -> dict[str, list[list[float]]]:
    """In milliseconds since 1970, the shifts of each machine that also works while the plant is closed."""
    hours, found = MachineHours(problem), {}
    plant, (last,) = np.column_stack(hours.clock.plant), hours.clock.moments([horizon], ending=True)
    for machine, name in enumerate(problem.machines["machine"].to_pylist() if problem.zone else ()):
        own = between(hours.shifts(machine), plant[0, 0], last)
        if len(without(own, plant)[0]):
            found[name] = (np.column_stack(own) / 1000).round().tolist()
    return found


def _plant(problem: Problem, horizon: float) -> Row | None:
    rows = problem.plant_time
    rows = rows[: max(int(np.searchsorted(rows["start_minutes"].to_numpy(), horizon)), 1)]
    if not len(rows):
        return None
    return {
        "minute": cells(rows["start_minutes"]),
        "opens": cells(rows["start_at"]),
        "closes": cells(rows["end_at"]),
    }


def _working_time(problem: Problem, horizon: float) -> dict[str, list[tuple[float, float | None]]]:
    """The intervals of each machine that does not always work, up to the first past the horizon."""
    rows, spans = problem.working_time, defaultdict(list)
    is_first = np.append(True, pc.not_equal(rows["machine"][1:], rows["machine"][:-1]))[: len(rows)]
    rows = rows.filter(is_first | np.roll(rows["start_minutes"].to_numpy() <= horizon, 1))
    for machine, start, end in zip(*map(cells, rows.columns), strict=True):
        spans[machine].append((start, end))
    return spans


def _outages(header: Version, problem: Problem) -> list[Row]:
    """In working minutes, and with dates also in milliseconds since 1970. A null end is never."""
    if not len(problem.plant_time):
        gaps = gaps_of(problem, header.outages)
        return [
            {"machine": machine, "minutes": [start, None if end == np.inf else end]}
            for machine, own in gaps.items()
            for start, end in own
        ]
    found = []
    for outage in header.outages:
        instants = pa.array([outage.start, outage.until], INSTANT)
        minutes = pa.array(minutes_at(problem.plant_time, instants), from_pandas=True)
        found.append({"machine": outage.machine, "minutes": cells(minutes), "at": cells(instants)})
    return found


def _changes(problem: Problem, plan: Plan, parent: Plan) -> Row:
    """Where the steps were that have another machine or time than in the parent, by their position."""
    before = (
        in_minutes_of(problem.plant_time, parent.timetable) if plan.zone and parent.zone else parent.timetable
    )
    numbered = plan.timetable.append_column("row", pa.array(np.arange(len(plan.steps))))
    changed = diff.shifted(before, numbered, or_moved=True)
    newly_late, newly_on_time = diff.lateness_changes(parent.orders, plan.orders)
    columns = {
        "row": changed["row"],
        "machine": machine_numbers(plan, changed["from_machine"]).fill_null(-1),
        **{edge: changed[f"from_{edge}_minutes"] for edge in ("start", "end")},
        **{f"{edge}At": changed[f"from_{edge}_at"] for edge in ("start", "end")},
    }
    return {
        "parent": parent.version,
        "newlyLate": len(newly_late),
        "newlyOnTime": len(newly_on_time),
        "steps": {name: cells(column) for name, column in columns.items()},
    }
