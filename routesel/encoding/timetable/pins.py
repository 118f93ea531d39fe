"""The steps that a planner has pinned to a time, or ahead of another order."""

from typing import NamedTuple

import numpy as np

from routesel.calendar.wall_clock import moments_of
from routesel.encoding.encode import Encoding
from routesel.encoding.routing_index import positions
from routesel.encoding.step_states import sets_up
from routesel.encoding.timetable.axis import TimeAxis
from routesel.kernels.model import Ints
from routesel.kernels.timetable.model import NONE
from routesel.problem import Problem


class StepPin(NamedTuple):
    """It has a `moment` and its `tick`, or else the order that it goes `before`. What it lacks is NONE."""

    step: int
    machine: int
    name: str
    moment: float
    tick: int
    before: int
    is_new: bool


def step_pins(
    problem: Problem, routes: Encoding, chosen: Ints, step_of: Ints, axis: TimeAxis
) -> list[StepPin]:
    """Those of steps that have not begun, the earliest time first. `step_of` is for each `chosen` option."""
    rows = problem.decisions
    rows = rows.filter(np.asarray(rows["start_at"].is_valid()) | np.asarray(rows["before"].is_valid()))
    if not len(rows):
        return []
    found, moments = routes.choices.locate(rows), moments_of(rows["start_at"])
    ticks = axis.ticks(np.maximum(moments, axis.origin), blank=NONE)
    new = problem.current.filter(problem.current["just_pinned"]).select(["order_id", "step"]).to_pylist()
    others, pins = positions(rows["before"], problem.orders["order_id"]), []
    for row, named in enumerate(rows.select(["order_id", "step"]).to_pylist()):
        options = np.flatnonzero(np.isin(routes.options.choice_step[chosen], found.step[found.row == row]))
        if not len(options) or (ticks[row] == NONE and others[row] < 0):
            continue
        # Whole routings may have the step in different places. The one in force counts.
        step = int(step_of[options[routes.in_current_plan[chosen[options]].argmax()]])
        if sets_up(routes.step_states.state[step]):
            machine, name = int(found.machine[found.row == row][0]), "{order_id} step {step}".format(**named)
            place = float(moments[row]), int(ticks[row]), int(others[row])
            pins.append(StepPin(step, machine, name, *place, is_new=named in new))
    return sorted(pins, key=lambda pin: pin.tick)
