"""A new pin to a time, or ahead of another order, also moves its step in the plan that a replan starts from.

So the step takes its new place at no penalty, and the old place does not freeze it.
"""

from dataclasses import replace

import pyarrow as pa

from routesel.calendar.wall_clock import WallClock, moment_of
from routesel.problem import Problem
from routesel.replan.progress import Row, where

_JUST_BEFORE = 1000  # Microseconds.


def with_new_pins_in_place(problem: Problem, before: Problem) -> Problem:
    """`before` is the problem of the plan in force."""
    known = before.decisions.to_pylist()
    for pin in problem.decisions.to_pylist():
        if (pin["start_at"] or pin["before"]) and pin not in known:
            problem = _with_step_moved(problem, pin)
    return problem


def _with_step_moved(problem: Problem, pin: Row) -> Problem:
    clock, current, key = WallClock(problem), problem.current, {x: pin[x] for x in ("order_id", "step")}
    own = where(current, **key)
    if not len(own) or own["start_minutes"].null_count:
        return problem
    (was,), (ended,) = clock.of_steps(own)
    if pin["start_at"]:
        start = float(moment_of(pin["start_at"]))
    else:
        starts, _ = clock.of_steps(where(current, order_id=pin["before"], machine=pin["machine"]))
        start = min(was, starts[starts >= clock.now].min(initial=was + _JUST_BEFORE) - _JUST_BEFORE)
    (row,), moments = own.to_pylist(), [start, start + ended - was]
    row |= dict(zip(("start_minutes", "end_minutes"), clock.minutes(moments).tolist(), strict=True))
    row |= dict(zip(("start_at", "end_at"), clock.instants(moments).to_pylist(), strict=True))
    moved = pa.Table.from_pylist([row | {"machine": pin["machine"], "just_pinned": True}], current.schema)
    return replace(
        problem,
        current=pa.concat_tables([_without(current, own), moved]),
        current_people=_without(problem.current_people, own),
    )


def _without(rows: pa.Table, steps: pa.Table) -> pa.Table:
    keys = ["order_id", "step"]
    return rows.join(steps.select(keys), keys, join_type="left anti", use_threads=False)
