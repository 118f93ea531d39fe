"""What held up the start of each step. A plan publishes this, so that nothing has to work it out again."""

from typing import get_args

import numpy as np
import pyarrow as pa

from routesel.calendar.spans import between, covered
from routesel.calendar.wall_clock import moments_of
from routesel.columns import TEXT
from routesel.encoding.routing_index import positions
from routesel.encoding.step_states import sets_up
from routesel.encoding.timetable.encode import TimetableEncoding
from routesel.encoding.timetable.resource_waits import KINDS, ResourceWaits
from routesel.encoding.timetable.times import Times
from routesel.kernels.model import Flags, Ints
from routesel.kernels.timetable.model import NONE, links
from routesel.plan import Wait

_KINDS: tuple[Wait, ...] = get_args(Wait)


class Waits:
    """For each step of the model, the last thing that it waits for, and the name of that.

    A step that has begun, or that starts now, waits for nothing. A machine's next shift counts only where no
    other order is in the way.
    """

    def __init__(self, timetable: TimetableEncoding, times: Times, resources: ResourceWaits | None) -> None:
        self._timetable, self._times = timetable, times
        model, problem = timetable.model, timetable.problem
        self._kind, self._name = np.full((2, len(times.routed)), NONE)
        self._names = pa.chunked_array(
            [*problem.orders["order_id"].chunks, *problem.stops["name"].chunks], TEXT
        )
        self._waiting = times.routed & sets_up(timetable.routes.step_states.state)
        self._waiting &= times.start_at > timetable.clock.now

        order_of = model.steps["order"]
        self._mark(self._waiting, "lot")
        self._mark(times.ready_at == timetable.release[order_of], "release")
        self._mark_components()
        self._mark(times.ready_at == timetable.pinned_at, "pin")
        self._mark(times.start_at > times.ready_at, "shift")
        self._mark(times.free_at > times.ready_at, "order", order_of[times.before])
        self._mark_stops()
        if resources:
            self._mark_resources(resources)

    def kinds(self, steps: Ints) -> pa.Array:
        return pa.array(_KINDS).take(pa.array(self._kind[steps], mask=self._kind[steps] == NONE))

    def names(self, steps: Ints) -> pa.ChunkedArray:
        return self._names.take(pa.array(self._name[steps], mask=self._name[steps] == NONE))

    def of(self, step: int) -> tuple[Wait | None, str | None]:
        kind, name = self._kind[step], self._name[step]
        return None if kind == NONE else _KINDS[kind], None if name == NONE else self._names[name].as_py()

    def _mark(self, steps: Flags, kind: Wait, name: Ints | int = NONE) -> None:
        """A later call overrules an earlier one."""
        self._kind = np.where(steps & self._waiting, _KINDS.index(kind), self._kind)
        self._name = np.where(steps & self._waiting, name, self._name)

    def _mark_components(self) -> None:
        model, times = self._timetable.model, self._times
        follower, needed = links(model)
        by_end = np.argsort(times.order_end_at[needed], kind="stable")
        last = np.full(len(times.routed), NONE)
        last[model.orders["first"][follower[by_end]]] = needed[by_end]
        is_later = times.ready_at > self._timetable.release[model.steps["order"]]
        self._mark((last != NONE) & is_later, "component", last)

    def _mark_resources(self, resources: ResourceWaits) -> None:
        """These count where the lot is there, and the machine is free and could work."""
        for cause, kind in KINDS.items():
            names = resources.names.get(cause, [])
            name = len(self._names) + resources.items if names else NONE
            self._mark(resources.starts_late & (resources.causes == cause), kind, name)
            self._names = pa.chunked_array([*self._names.chunks, pa.array(names, TEXT)], TEXT)

    def _mark_stops(self) -> None:
        """Downtime or an outage, between the moment at which lot and machine are both free and the start."""
        problem, times = self._timetable.problem, self._times
        since = np.maximum(times.ready_at, times.free_at)
        idle = np.flatnonzero(self._waiting & (times.start_at > since))
        machine = self._timetable.model.options["machine"][times.assignment[idle]]
        rows = problem.stops
        of_machine, first = (
            positions(rows["machine"], problem.machines["machine"]),
            moments_of(rows["start_at"]),
        )
        last, is_outage = (
            np.nan_to_num(moments_of(rows["end_at"]), nan=np.inf),
            rows["kind"].to_numpy() == "outage",
        )
        matters = np.isin(of_machine, machine) & (first < times.start_at[idle].max(initial=0))
        matters &= last > self._timetable.clock.now
        for row in sorted(np.flatnonzero(matters).tolist(), key=lambda row: (is_outage[row], first[row])):
            steps = idle[machine == of_machine[row]]
            begins, ends = np.maximum(since[steps], first[row]), np.minimum(times.start_at[steps], last[row])
            if is_outage[row]:  # One that falls between two shifts holds nothing up.
                shifts = between(self._timetable.hours.shifts(of_machine[row]), first[row], last[row])
                begins, ends = covered(shifts, begins), covered(shifts, ends)
            steps = steps[ends > begins]
            self._kind[steps] = _KINDS.index("outage" if is_outage[row] else "downtime")
            self._name[steps] = len(problem.orders) + row
