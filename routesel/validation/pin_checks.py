"""A step that is pinned to a time, or ahead of another order, is so. Or else the plan says that it is not."""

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
        own = times.filter((pc.field("order_id") == pin["order_id"]) & (pc.field("step") == pin["step"]))
        is_excused = any(note.startswith(f"The pin of {name} ") for note in plan.notes)
        for step in (x for x in own.to_pylist() if x["state"] not in ("done", "running") and not is_excused):
            if step["machine"] != pin["machine"]:
                violations.note(f"{name} is pinned to {pin['machine']}, and is on {step['machine']}.")
            elif pin["start_at"] and step["start_at"] != pin["start_at"]:
                violations.note(f"{name} is pinned to {pin['start_at']}, and starts at {step['start_at']}.")
            elif pin["before"]:
                is_rival = (pc.field("order_id") == pin["before"]) & (pc.field("machine") == pin["machine"])
                rivals = [x for x in times.filter(is_rival).to_pylist() if x["state"] != "done"]
                if any(x["start_minutes"] < step["start_minutes"] for x in rivals):
                    violations.note(f"{name} is pinned before {pin['before']}, and comes after it.")
