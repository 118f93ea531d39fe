"""Each machine's order of work in the timetable that a replan starts from."""

import numpy as np

from routesel.calendar.machine_hours import MachineHours
from routesel.calendar.wall_clock import MINUTE
from routesel.encoding.step_states import StepStates, sets_up
from routesel.kernels.timetable.model import NONE, TimetableModel
from routesel.next_lots import NEXT_LOTS

_REORDER_SHARE = 1 / 16  # Of the change penalty, among a machine's next lots. It halves with each five more.
_LONG_IDLE = 480 * MINUTE  # Of the machine's working time.


def add_planned_queues(model: TimetableModel, states: StepStates, hours: MachineHours) -> None:
    """Fill in the steps' planned neighbours and the machines' next lots. Work that has begun is left out."""
    steps, machines, on = model.steps, model.machines, states.current
    steps["has_begun"] = ~sets_up(states.state)
    steps["planned_before"] = machines["next_lots"] = NONE
    planned = np.flatnonzero((on >= 0) & ~np.isnan(states.current_start) & machines["queued"][on])
    if not len(planned):
        return
    planned = planned[np.lexsort((states.current_end[planned], states.current_start[planned], on[planned]))]
    is_first, now = np.diff(on[planned], prepend=NONE) > 0, hours.clock.now
    free = np.where(is_first, now, np.maximum(np.roll(states.current_end[planned], 1), now))
    idle = hours.worked(on[planned], free, np.maximum(states.current_start[planned], free))
    steps["has_room_before"][planned] = idle >= _LONG_IDLE

    queued = planned[~steps["has_begun"][planned]]
    machine = on[queued]
    place = np.arange(len(queued)) - np.searchsorted(machine, machine)
    steps["planned_before"][queued] = np.where(place > 0, np.roll(queued, 1), len(steps) + machine)
    steps["reorder_share"][queued] = _REORDER_SHARE * 0.5 ** (place // NEXT_LOTS)
    is_next = place < NEXT_LOTS
    machines["next_lots"][machine[is_next], place[is_next]] = queued[is_next]
