"""When each of a problem's people is at work, as spans of moments."""

import numpy as np
import pyarrow.compute as pc

from routesel.calendar.machine_hours import MachineHours
from routesel.calendar.spans import Floats, Spans, merged, shared, without
from routesel.calendar.wall_clock import WallClock, moments_of
from routesel.problem import Problem


class PeopleHours:
    """People are rows of `problem.people`. Nobody who has shifts works past the calendar's end."""

    def __init__(self, problem: Problem, clock: WallClock) -> None:
        shifts, absences = problem.shifts, problem.absences
        self._calendar = problem.people["calendar"].fill_null(-1).to_numpy()
        self._has_shifts = clock.known_until < np.inf
        self._calendar_of_shift = shifts["calendar"].to_numpy()
        self._shifts = np.column_stack([moments_of(shifts["start_at"]), moments_of(shifts["end_at"])])
        names = problem.people["person"].combine_chunks()
        self._absent = pc.index_in(absences["person"], names).fill_null(-1).to_numpy()
        self._absences = np.column_stack(
            [
                np.nan_to_num(moments_of(absences["start_at"]), nan=-np.inf),
                np.nan_to_num(moments_of(absences["end_at"]), nan=np.inf),
            ]
        )

    def absences(self, person: int) -> Floats:
        """Rows of a start and an end, with downtime."""
        return self._absences[self._absent == person]

    def shifts(self, person: int) -> Spans:
        if self._has_shifts and self._calendar[person] >= 0:
            return merged([self._shifts[self._calendar_of_shift == self._calendar[person]]])
        return np.full(1, -np.inf), np.full(1, np.inf)

    def working(self, person: int) -> Spans:
        return without(self.shifts(person), self.absences(person))


def hours_at_work(problem: Problem, machines: MachineHours) -> list[Spans]:
    """For each person. One with no shifts is there while some machine works. Equal hours are one object."""
    people, calendars = PeopleHours(problem, machines.clock), problem.people["calendar"].to_pylist()
    keys = [(calendar, people.absences(person).tobytes()) for person, calendar in enumerate(calendars)]
    one_of_each = {key: person for person, key in enumerate(keys)}
    hours = {key: people.working(person) for key, person in one_of_each.items()}
    if None in calendars:
        inside = np.flatnonzero(~np.asarray(problem.machines["outside"].fill_null(False))).tolist()
        open_hours = merged(np.column_stack(machines.working(each)) for each in inside)
        hours |= {key: shared(own, open_hours) for key, own in hours.items() if key[0] is None}
    return [hours[key] for key in keys]
