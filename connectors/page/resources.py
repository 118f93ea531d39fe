"""What a timeline adds for people, tools and material.

Steps go by their rows. Where names are left out, there are no `people`, and no stint has a person.
"""

from collections import Counter, defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from connectors.display.needs import material_of_steps, material_text, tools_of_steps, tools_text
from connectors.display.people import attendants, task_text
from connectors.display.shifts import day_starts, midnights_around
from connectors.display.waits import RESOURCE_WAITS
from connectors.page.cells import Row, cells, span_cells, time_cells
from routesel import Plan, Problem
from routesel.calendar.machine_hours import Ints, MachineHours
from routesel.calendar.people_hours import PeopleHours
from routesel.calendar.spans import Floats, between
from routesel.calendar.wall_clock import MINUTE, WallClock, moments_of

_DAY = 24 * 60 * MINUTE
_SPARE = 14 * _DAY  # Shifts are drawn this far before now, and past the last work.
_SHORTEST_PAUSE = MINUTE / 60


class Resources:
    """Of a plan with queues."""

    def __init__(self, problem: Problem, plan: Plan, hours: MachineHours) -> None:
        self._problem, self._plan, self._hours = problem, plan, hours
        clock, steps = hours.clock, plan.steps
        self._machine = _numbers(steps["machine"], problem.machines["machine"])
        self._start, self._end = clock.of_steps(plan.timetable)
        self._keys = list(zip(steps["order_id"].to_pylist(), steps["step"].to_pylist(), strict=True))
        row_of = {key: row for row, key in enumerate(self._keys)}
        of_stints = zip(plan.people["order_id"].to_pylist(), plan.people["step"].to_pylist(), strict=True)
        self._step: Ints = np.array([row_of[key] for key in of_stints], np.int64)
        self._since, self._until = clock.of_steps(plan.people)
        self._is_setup = np.asarray(pc.equal(plan.people["phase"], "setup"))

    def ends_of_setups(self, unattended: Floats) -> Floats:
        """A setup that needs someone ends with its last stint."""
        ends = unattended.copy()
        ends[self._step[self._is_setup]] = self._until[self._is_setup]
        return ends

    def view(self, set_up: Floats) -> Row:
        """`set_up` is when each step's setup ends, or with none when its work goes on."""
        problem, plan = self._problem, self._plan
        tools, who = tools_of_steps(problem, plan), attendants(plan.people)
        tool_numbers = {name: number for number, name in enumerate(problem.tools["tool"].to_pylist())}
        held = [(row, tool_numbers[tool]) for row, own in tools.items() for tool in own]
        return {
            "now": time_cells([self._hours.clock.now])[0],
            **self._stints(),
            **self._people(),
            "pauses": self._pauses(set_up),
            "heldUp": self._held_up(),
            "tools": problem.tools.to_pylist(),
            "held": {"step": [row for row, _ in held], "tool": [tool for _, tool in held]},
            "words": {
                "who": _by_words({row: who[key] for row, key in enumerate(self._keys) if key in who}),
                "tools": _by_words({row: tools_text(own) for row, own in tools.items()}),
                "material": _by_words(
                    {row: material_text(own) for row, own in material_of_steps(problem, plan).items()}
                ),
            },
        }

    def _stints(self) -> Row:
        stints, names = self._plan.people, ("phase", "skill", "attention")
        tasks: dict[tuple[Any, ...], int] = {}
        kinds = zip(*stints.select(names).to_pydict().values(), strict=True)
        columns = {
            "step": self._step.tolist(),
            "person": cells(pc.index_in(stints["person"], self._problem.people["person"].combine_chunks())),
            "task": [tasks.setdefault(kind, len(tasks)) for kind in kinds],
            "start": time_cells(self._since),
            "end": time_cells(self._until),
        }
        records = (dict(zip(names, task, strict=True)) for task in tasks)
        return {"stints": columns, "tasks": [task | {"words": task_text(task)} for task in records]}

    def _pauses(self, set_up: Floats) -> Row:
        """Where a step's machine could work, and the next `stint` has not begun. `lost` counts that time."""
        step, goes_on = self._step, np.maximum(self._start, self._hours.clock.now)
        first = np.where(self._is_setup, goes_on[step], np.maximum(set_up, goes_on)[step])
        since = np.where(np.diff(step, prepend=-1) == 0, np.roll(self._until, 1), first)
        gaps = np.flatnonzero(self._since - since >= _SHORTEST_PAUSE)
        lost = self._hours.worked(self._machine[step[gaps]], since[gaps], self._since[gaps])
        stints, lost = gaps[lost >= _SHORTEST_PAUSE], lost[lost >= _SHORTEST_PAUSE]
        return {"stint": stints.tolist(), "start": time_cells(since[stints]), "lost": cells(lost / MINUTE)}

    def _held_up(self) -> Row:
        """The steps that wait for more than their lot and their machine, since both are there.

        `lost` counts the part of that time in which the machine could work, as a late order's reason does.
        """
        times, clock = self._plan.timetable, self._hours.clock
        rows = np.flatnonzero(np.asarray(pc.is_in(times["waited_for"], pa.array(RESOURCE_WAITS))))
        times = times.take(rows)
        ready = clock.moments(times["ready_minutes"].to_numpy(), moments_of(times["ready_at"]), ending=True)
        # The step before may be of an order that this period does not show.
        whole = (self._plan.whole or self._plan).timetable
        _, ends = WallClock(self._problem.whole or self._problem).of_steps(whole)
        places = zip(whole["machine"].to_pylist(), whole["position"].to_pylist(), strict=True)
        end_of = dict(zip(places, ends.tolist(), strict=True))
        free = [
            end_of.get((machine, position - 1), clock.now) if position else clock.now
            for machine, position in zip(
                *times.select(["machine", "position"]).to_pydict().values(), strict=True
            )
        ]
        machines, since = self._machine[rows], np.fmax(ready, np.maximum(free, clock.now))
        lost = self._hours.worked(machines, since, self._start[rows])
        opens = self._hours.ends_of_work(machines, since, np.minimum(lost, 1))
        return {"step": rows.tolist(), "since": time_cells(opens), "lost": cells(lost / MINUTE)}

    def _people(self) -> Row:
        """Each person names one of the `shifts`, or none if always there. A null time is always or never.

        A person's days run between the `dayStarts` of those shifts, or else between the `midnights`.
        """
        problem, clock = self._problem, self._hours.clock
        hours, last = PeopleHours(problem, clock), self._end.max(initial=clock.now) + _SPARE
        people, shifts = problem.people.to_pylist(), {}
        for number, person in enumerate(people):
            if (calendar := person["calendar"]) is not None and calendar not in shifts:
                own = hours.shifts(number)
                if clock.has_dates and np.isfinite(own[1]).all():
                    shifts[calendar] = between(own, self._start.min(initial=clock.now) - _SPARE, last)
        away = problem.absences.filter(pc.is_in(problem.absences["person"], problem.people["person"]))
        hidden = self._hidden_stints()
        midnights = (
            midnights_around(clock.now - _DAY, last - _SPARE, problem.zone) if problem.zone else np.zeros(0)
        )
        return {
            "people": [person | {"hidden": hidden[person["person"]]} for person in people],
            "shifts": {calendar: span_cells(own) for calendar, own in shifts.items()},
            "midnights": time_cells(midnights),
            "dayStarts": {
                calendar: time_cells(day_starts(own, midnights)) for calendar, own in shifts.items()
            },
            "away": {
                "person": _numbers(away["person"], problem.people["person"]).tolist(),
                "kind": away["kind"].to_pylist(),
                **{edge: time_cells(moments_of(away[f"{edge}_at"])) for edge in ("start", "end")},
            },
        }

    def _hidden_stints(self) -> dict[str, list[float | None]]:
        """For each person, the starts of the stints of orders that the period does not show."""
        found: dict[str, list[float | None]] = defaultdict(list)
        if whole := self._plan.whole:
            shown, every = (
                Counter(zip(x["person"].to_pylist(), time_cells(moments_of(x["start_at"])), strict=True))
                for x in (self._plan.people, whole.people)
            )
            for person, start in (every - shown).elements():
                found[person].append(start)
        return found


def _numbers(names: pa.ChunkedArray, among: pa.ChunkedArray) -> Ints:
    return np.asarray(pc.index_in(names, among.combine_chunks()), np.int64)


def _by_words(words: Mapping[int, str]) -> list[tuple[str, list[int]]]:
    """Each text once, with its rows."""
    rows: dict[str, list[int]] = {}
    for row, text in words.items():
        rows.setdefault(text, []).append(row)
    return list(rows.items())
