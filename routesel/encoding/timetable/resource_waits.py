"""How long steps wait for people, tools and material, and how a late order's reason says so."""

from collections import Counter

import numpy as np

from routesel.calendar.spans import between
from routesel.encoding.timetable.encode import TimetableEncoding
from routesel.encoding.timetable.resources import Booked, ResourceEncoding
from routesel.encoding.timetable.times import Times
from routesel.kernels.model import Flags, Ints, concatenated_ranges
from routesel.kernels.resources.model import MATERIAL, PERSON, PIECES, SETUP, STRETCH, TOOL
from routesel.kernels.timetable.model import NONE
from routesel.plan import Wait
from routesel.text import comma_list

KINDS: dict[int, Wait] = {
    PERSON: "person",
    TOOL: "tool",
    MATERIAL: "material",
    STRETCH: "stretch",
    PIECES: "pieces",
}
_MOST_NAMED = 3


class ResourceWaits:
    """For each step, the `ticks` in which its lot is there and its machine could work on it, and does not.

    `starts_late` marks the steps whose start is held up so. For those, `causes` and `items` say by what.
    """

    def __init__(
        self, timetable: TimetableEncoding, encoding: ResourceEncoding, times: Times, booked: Booked
    ) -> None:
        self._timetable, self._encoding, self._times = timetable, encoding, times
        problem, self.causes, self.items = timetable.problem, booked.causes, booked.items
        self.names = {
            PERSON: encoding.skills.to_pylist(),
            TOOL: [*problem.people["person"].to_pylist(), *problem.tools["tool"].to_pylist()],
            MATERIAL: encoding.materials.names.to_pylist(),
        }
        self._machine: Ints = np.append(timetable.model.options["machine"], NONE)[times.assignment]
        steps = np.flatnonzero(times.routed & (self._machine < len(problem.machines)))
        self._since = np.maximum(times.arrivals, np.where(times.before == NONE, 0, times.ends[times.before]))
        since, start = (timetable.axis.starts(each[steps]) for each in (self._since, booked.pattern.starts))
        end = np.maximum(timetable.axis.ends(times.ends[steps]), start)
        before, self._paused = np.zeros((2, len(times.routed)), np.int64)
        before[steps] = timetable.hours.worked(self._machine[steps], since, start)
        self._paused[steps] = timetable.hours.worked(self._machine[steps], start, end) - times.works[steps]
        self._paused, self._before = self._paused.clip(0), before * (self.causes != NONE)
        self.starts_late: Flags = self._before > 0
        self.ticks: Ints = self._before + self._paused
        self._paused_for = self._skills_of_pauses(booked)

    def _skills_of_pauses(self, booked: Booked) -> Ints:
        """For each step that pauses, the skill that ends its longest pause."""
        pattern, skills = booked.pattern, np.full(len(self.ticks), NONE)
        steps = np.flatnonzero(self._paused)
        sizes = np.diff(pattern.firsts)[steps] - 1
        span, step = concatenated_ranges(pattern.firsts[steps] + 1, sizes), np.repeat(steps, sizes)
        pause = (pattern.spans["start"][span] - pattern.spans["end"][span - 1]) * (
            pattern.spans["person"][span] != NONE
        )
        by = np.argsort(pause, kind="stable")
        needs = self._encoding.resources.needs[pattern.assignment[step[by]]]
        skills[step[by]] = np.where(
            pattern.spans["phase"][span[by]] == SETUP, needs["setup_skill"], needs["run_skill"]
        )
        return skills

    def cause_of_wait(self, step: int) -> str | None:
        """Words for what holds up the start of a step that `starts_late`."""
        return self._words(self.causes[step], self.items[step], step) if self.starts_late[step] else None

    def longest(self, steps: Ints, *, only_pauses: bool = False) -> tuple[int, int, str]:
        """What these steps wait for longest in all: the ticks, the step that waits most, and words for it."""
        total, worst = Counter[tuple[int, int]](), dict[tuple[int, int], tuple[int, int]]()
        for step in steps[self.ticks[steps] > 0].tolist():
            for ticks, cause in (
                (0 if only_pauses else self._before[step], (self.causes[step], self.items[step])),
                (self._paused[step], (PERSON, self._paused_for[step])),
            ):
                if ticks:
                    total[cause] += int(ticks)
                    worst[cause] = max(worst.get(cause, (0, 0)), (ticks, step))
        if not total:
            return 0, NONE, ""
        ((cause, ticks),) = total.most_common(1)
        return ticks, worst[cause][1], self._words(*cause, worst[cause][1])

    def _words(self, cause: int, item: int, step: int) -> str:
        if cause == STRETCH:
            return "a stretch long enough to work without a pause"
        if cause == PIECES:
            return "the pieces that the step before sends ahead"
        name = self.names[cause][item]
        if cause == TOOL:
            return f"the tool {name}"
        if cause == MATERIAL:
            return f"a delivery of {name}"
        return f"someone with the skill {name} ({self._people(item, step)})"

    def _people(self, skill: int, step: int) -> str:
        """Who of a skill's people is away while a step waits, or else who they are."""
        resources, hours, axis = self._encoding.resources, self._encoding.hours, self._timetable.axis
        people = np.sort(resources.skilled[resources.skills["first"][skill] : resources.skills["end"][skill]])
        since, until = axis.starts(self._since[[step]])[0], self._times.end_at[step]
        away = [
            person
            for person in people.tolist()
            if any(len(between((x[:1], x[1:]), since, until)[0]) for x in hours.absences(person))
        ]
        names = comma_list([self.names[TOOL][person] for person in away or people.tolist()], _MOST_NAMED)
        return (
            f"{names} {'is' if len(away or people) == 1 else 'are'} {'away' if away else 'busy or off shift'}"
        )
