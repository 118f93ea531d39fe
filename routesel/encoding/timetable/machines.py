"""The machines' limits, working intervals and shifts, in ticks."""

import numpy as np
import pyarrow as pa

from routesel.calendar.machine_hours import MachineHours
from routesel.calendar.spans import Spans, between
from routesel.calendar.wall_clock import MINUTE
from routesel.encoding import ticks
from routesel.encoding.routing_index import flags, numbers
from routesel.encoding.timetable.axis import TimeAxis
from routesel.kernels.model import Flags, Ints, Records
from routesel.kernels.timetable.model import INTERVAL, MACHINE, NEVER, NONE
from routesel.problem import Problem

_AMPLE_MINUTES = 1e9


def _has_cap(problem: Problem) -> Flags:
    """The machines that a row in availability limits."""
    return ~flags(problem.machines, "outside") & ~flags(problem.machines, "from_shifts")


def most_minutes(problem: Problem, hours: MachineHours) -> pa.Array:
    """The most that each machine can work in a timetable, or null where that has no limit."""
    table = problem.machines
    most = np.where(_has_cap(problem), numbers(table, "available_minutes"), np.nan)
    most = np.fmin(most, [hours.time_left(machine) / MINUTE for machine in range(len(table))])
    # To the routing model, a machine that is down and has no limit is down for good.
    most = np.where(flags(table, "down"), np.minimum(most, _AMPLE_MINUTES), most)
    return pa.array(most, mask=np.isinf(most))


def new_machines(problem: Problem, count: int) -> Records:
    """Machines that always work. Those past the problem's own have no queue and no limits."""
    table, machines = problem.machines, np.zeros(count, MACHINE)
    machines["family"], machines["capacity"], machines["closes"] = NONE, NEVER, NEVER
    real, capped = machines[: len(table)], _has_cap(problem)
    real["queued"] = ~flags(table, "outside")
    real["capacity"][capped] = np.minimum(
        ticks.round_down(numbers(table, "available_minutes")[capped]), NEVER
    )
    return machines


def add_working_intervals(machines: Records, used: Ints, hours: MachineHours, axis: TimeAxis) -> Records:
    """Give the used machines their runs of the intervals that are returned."""
    runs, now = _Runs(), hours.clock.now
    for machine in used.tolist():
        starts, ends = axis.intervals(between(hours.working(machine), now, np.inf))
        if not len(ends) or ends[-1] < np.inf:
            closes = ends[-1] if len(ends) else 0
            machines["closes"][machine] = closes
            starts, ends = np.append(starts, closes), np.append(ends, np.inf)
        elif starts[0] == axis.ticks(np.array(now)) and len(starts) == 1:
            continue
        machines["first"][machine], machines["end"][machine] = runs.add((starts, ends))
    return runs.records()


def add_shifts(machines: Records, used: Ints, hours: MachineHours, axis: TimeAxis) -> Records:
    """Likewise for their shifts, in which lots are moved."""
    runs = _Runs()
    for calendar in np.unique(hours.calendar[used]).tolist():
        alike = used[hours.calendar[used] == calendar]
        starts, ends = axis.intervals(between(hours.shifts(alike[0]), axis.origin, np.inf))
        if starts[0] > 0 or len(starts) > 1:
            machines["shifts_first"][alike], machines["shifts_end"][alike] = runs.add((starts, ends))
    return runs.records()


class _Runs:
    """Runs of intervals, one after the other. Equal ones are kept once."""

    def __init__(self) -> None:
        self._parts, self._count = [np.zeros((0, 2))], 0
        self._known: dict[bytes, tuple[int, int]] = {}

    def add(self, spans: Spans) -> tuple[int, int]:
        rows = np.minimum(np.column_stack(spans), NEVER)
        if (key := rows.tobytes()) not in self._known:
            self._parts.append(rows)
            self._known[key], self._count = (self._count, self._count + len(rows)), self._count + len(rows)
        return self._known[key]

    def records(self) -> Records:
        intervals = np.zeros(self._count, INTERVAL)
        intervals["start"], intervals["end"] = np.concatenate(self._parts).T
        return intervals
