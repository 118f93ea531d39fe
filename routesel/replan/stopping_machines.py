"""Running lots on a machine that will stop for good before they are finished."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from routesel.columns import with_column
from routesel.problem import Problem
from routesel.validation.clocks import TOLERANCE, WorkingTime


def with_lots_stopped_in_time(problem: Problem) -> tuple[Problem, list[str]]:
    """The problem in which such lots are interrupted now, so that they can move, and a note on each."""
    running = np.flatnonzero(pc.equal(problem.progress["state"], "running").to_numpy())
    intervals = problem.working_time
    endless = intervals["machine"].filter(intervals["end_minutes"].is_null()).to_pylist()
    is_down = problem.machines["down"].fill_null(False)
    stopping = set(intervals["machine"].to_pylist()).difference(
        endless, problem.machines["machine"].filter(is_down).to_pylist()
    )
    if not stopping or not len(running):
        return problem, []
    hours, names = WorkingTime(problem), problem.machines["machine"].to_pylist()
    states, notes = problem.progress["state"].to_pylist(), []
    for index, lot in zip(running, problem.progress.take(running).to_pylist(), strict=True):
        if lot["machine"] in stopping:
            machine = np.full(2, names.index(lot["machine"]))
            so_far, in_all = hours.worked(machine, np.array([problem.now_minutes or 0, 1e12]))
            if _minutes_left(problem, lot) > in_all - so_far + TOLERANCE:
                states[index] = "interrupted"
                notes.append(
                    f"Step {lot['step']} of order {lot['order_id']} cannot end before {lot['machine']} "
                    "stops, so its unfinished pieces move now and need a new setup."
                )
    return replace(problem, progress=with_column(problem.progress, "state", pa.array(states))), notes


def _minutes_left(problem: Problem, lot: dict[str, Any]) -> float:
    if lot["process_minutes_left"] is not None:
        return float(lot["process_minutes_left"] + lot["setup_minutes_left"])
    (order,) = problem.orders.filter(pc.equal(problem.orders["order_id"], lot["order_id"])).to_pylist()
    pieces = order["quantity"] - (lot["quantity_done"] or 0) - (lot["quantity_scrapped"] or 0)
    of_part = problem.routings.filter(pc.equal(problem.routings["part"], order["part"])).to_pylist()
    rows = [row for row in of_part if (row["step"], row["machine"]) == (lot["step"], lot["machine"])]
    return max(
        (math.ceil(pieces / (row["batch_size"] or 1)) * row["process_minutes"] for row in rows), default=0
    )
