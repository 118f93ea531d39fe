"""A step that is pinned to a time, or ahead of another order, is so. Or else the plan says that it is not."""

from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from routesel.plan import Plan
from routesel.problem import Problem
from routesel.validation.violations import Violations


def check_pins(problem: Problem, plan: Plan, violations: Violations) -> None:
    pins = [row for row in problem.decisions.to_pylist() if row["start_at"] or row["before"]]
    if not (pins and plan.with_queues):
        return
    times = plan.timetable.append_column("state", plan.steps["state"])
    for pin in pins:
        name = f"{pin['order_id']} step {pin['step']}"
        own = [x for x in _steps_of(times, pin["order_id"]) if x["step"] == pin["step"]]
        is_excused = any(note.startswith(f"The pin of {name} ") for note in plan.notes)
        for step in (x for x in own if x["state"] not in ("done", "running") and not is_excused):
            if step["machine"] != pin["machine"]:
                violations.note(f"{name} is pinned to {pin['machine']}, and is on {step['machine']}.")
            elif pin["start_at"] and step["start_at"] != pin["start_at"]:
                violations.note(f"{name} is pinned to {pin['start_at']}, and starts at {step['start_at']}.")
            elif pin["before"]:
                others = _steps_of(times, pin["before"])
                rivals = [x for x in others if x["machine"] == pin["machine"] and x["state"] != "done"]
                if any(x["start_minutes"] < step["start_minutes"] for x in rivals):
                    violations.note(f"{name} is pinned before {pin['before']}, and comes after it.")


def _steps_of(times: pa.Table, order_id: str) -> list[dict[str, Any]]:
    return list(times.filter(pc.equal(times["order_id"], order_id)).to_pylist())
