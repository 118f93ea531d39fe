"""From a problem's people, tools and material to the arrays of `routesel.kernels.resources`."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from routesel.calendar.people_hours import PeopleHours
from routesel.calendar.spans import Spans, between, merged
from routesel.calendar.wall_clock import MINUTE
from routesel.columns import TEXT
from routesel.encoding import ticks
from routesel.encoding.routing_index import counts, flags, look_up, positions
from routesel.encoding.step_states import StepState
from routesel.encoding.timetable.encode import TimetableEncoding
from routesel.encoding.timetable.materials import Materials
from routesel.kernels.model import Assignment, Flags, Ints, Records, parent_index
from routesel.kernels.resources.model import (
    HOURS,
    NEED,
    RANGE,
    RUN,
    SETUP,
    SPAN,
    USE,
    WHOLE,
    Pattern,
    Resources,
)
from routesel.kernels.timetable.model import INTERVAL, NEVER, NONE

_SETUP_WEIGHT = 5  # Setups are short and many, and a machine stands still until each is done.
_LEAST_STINT = _PATIENCE = int(15 * MINUTE)


class Booked(NamedTuple):
    """A timetable with resources, in ticks. `causes` and `items` are each step's, as in a slot."""

    pattern: Pattern
    arrivals: Ints
    ends: Ints
    order_ends: Ints
    causes: Ints
    items: Ints
    is_sent_ahead: Flags


class ResourceEncoding:
    """The `resources` of a timetable's model, and the `planned` pattern of the timetable in force.

    `planned_options` are each step's in that timetable. The kernels' numbers are rows of `skills`, of the
    problem's people followed by its tools, and of `materials.names`.
    """

    def __init__(self, timetable: TimetableEncoding, planned_options: Assignment) -> None:
        self._timetable, problem, routes = timetable, timetable.problem, timetable.routes
        self.hours = PeopleHours(problem, timetable.clock)
        named = [problem.routings["setup_skill"], problem.routings["run_skill"]]
        self.skills = pa.chunked_array(
            [pa.chunked_array([x for each in named for x in each.chunks], TEXT).unique().drop_null()]
        )
        self._row = routes.routings.source[routes.options.row]
        self._has_work = (self._row >= 0) & (routes.states(slice(None)) != StepState.DONE)
        needs = self._needs()
        tools = self._add_tools(needs)
        self.materials = Materials(timetable)
        needs["materials_first"], needs["materials_end"] = len(tools) + self.materials.runs
        self.planned = self._pattern(planned_options)
        people, intervals = self._hours()
        starts = np.maximum(routes.step_states.current_start, timetable.axis.origin)
        self.resources = Resources(
            needs,
            np.append(tools, self.materials.uses),
            *self._skilled(needs),
            people,
            intervals,
            np.append(np.full(len(people), WHOLE), counts(problem.tools, "count")),
            *self.materials.supplies(),
            timetable.axis.ticks(starts),
            int(timetable.axis.ticks(np.array(timetable.clock.known_until))),
            _LEAST_STINT,
            _PATIENCE if len(self.planned.spans) else 0,
        )

    def _needs(self) -> Records:
        routes, rows = self._timetable.routes, self._timetable.problem.routings
        needs, row, routings = np.zeros(len(self._row), NEED), routes.options.row, routes.routings
        for column in ("setup_skill", "run_skill"):
            needs[column] = np.where(self._has_work, positions(rows[column], self.skills)[self._row], NONE)
        shares = np.floor(rows["attention"].fill_null(1).to_numpy() * WHOLE + 1e-6)
        needs["attention"] = shares.clip(1, WHOLE)[self._row]
        needs["is_running"] = routes.states(slice(None)) == StepState.RUNNING
        needs["unbroken"] = flags(rows, "unbroken")[self._row] & self._has_work & ~needs["is_running"]
        needs["pieces"], needs["batch"] = routes.options.lot_size, routings.batch_size[row]
        needs["gone"] = (routes.options.lot_size - routes.options.pieces_left(slice(None))) * self._has_work
        needs["batch_ticks"] = ticks.nearest(routings.process)[row]

        goes_on = (
            routes.choices.place[routes.options.choice_step] + 1
            < routings.routing_steps[routings.routing[row]]
        )
        size = counts(rows, "send_ahead")[self._row]
        is_taken = np.roll(routes.step_states.state == StepState.DONE, -1)[parent_index(routes.model.steps)]
        needs["send_ahead"] = size * (goes_on & ~is_taken)
        per_trip = counts(self._timetable.problem.parts, "trip_quantity")[routings.part[row]]
        needs["send_trips"] = np.where(per_trip > 0, -(-size // np.maximum(per_trip, 1)), 1)
        return needs

    def _add_tools(self, needs: Records) -> Records:
        """Give the options their runs of the uses that are returned."""
        problem = self._timetable.problem
        listed = problem.routings["tools"].combine_chunks()
        tool = positions(pa.chunked_array([pc.list_flatten(listed)]), problem.tools["tool"])
        size = max(len(problem.tools), 1)
        keys, amounts = np.unique(
            np.asarray(pc.list_parent_indices(listed)) * size + tool, return_counts=True
        )
        uses = np.zeros(len(keys), USE)
        uses["item"], uses["amount"] = len(problem.people) + keys % size, amounts
        needs["tools_first"] = np.searchsorted(keys // size, self._row) * self._has_work
        needs["tools_end"] = np.searchsorted(keys // size, self._row, "right") * self._has_work
        return uses

    def _skilled(self, needs: Records) -> tuple[Records, Ints]:
        """A person is the harder to spare, the more work there is for each holder of his or her skills."""
        model, listed = self._timetable.model, self._timetable.problem.people["skills"].combine_chunks()
        skill = positions(pa.chunked_array([pc.list_flatten(listed)]), self.skills)
        pairs = np.column_stack([skill, np.asarray(pc.list_parent_indices(listed))])[skill >= 0]
        skill, person = np.unique(pairs, axis=0).T
        share = 1 / (model.steps["end"] - model.steps["first"])[parent_index(model.steps)]
        work = np.zeros(len(self.skills) + 1)
        np.add.at(work, needs["setup_skill"], _SETUP_WEIGHT * share * model.options["first_setup"])
        np.add.at(work, needs["run_skill"], share * model.options["process"] * (needs["attention"] / WHOLE))
        worth = np.bincount(person, work[skill] / np.bincount(skill, minlength=1)[skill], minlength=1)
        runs, every = np.zeros(len(self.skills), RANGE), np.arange(len(self.skills))
        runs["first"], runs["end"] = np.searchsorted(skill, every), np.searchsorted(skill, every, "right")
        return runs, person[np.lexsort((worth[person], skill))].astype(np.int64)

    def _pattern(self, planned_options: Assignment) -> Pattern:
        """A step that the floor has begun before its time keeps its people, and not its pauses."""
        timetable, states, rows = (
            self._timetable,
            self._timetable.routes.step_states,
            self._timetable.problem.current_people,
        )
        now, axis = timetable.clock.now, timetable.axis
        is_early = (states.state == StepState.RUNNING) & (states.current_start > now)
        has_times = ~np.isnan(states.current_start) & ~is_early & (states.state != StepState.DONE)

        steps = np.flatnonzero(planned_options != NONE)
        steps = steps[~timetable.routes.skips[planned_options[steps]]]
        numbers, rank = np.unique(
            timetable.routes.step_numbers(planned_options[steps].astype(np.int64)), return_inverse=True
        )
        keys = timetable.model.steps["order"][steps].astype(np.int64) * len(numbers) + rank
        order, number = (
            positions(rows["order_id"], timetable.problem.orders["order_id"]),
            look_up(counts(rows, "step"), numbers),
        )
        step = np.append(steps, NONE)[look_up(np.where(number >= 0, order * len(numbers) + number, -1), keys)]

        spans = np.zeros(len(rows), SPAN)
        spans["start"], spans["end"] = (
            axis.ticks(np.maximum(x, now)) for x in timetable.clock.of_steps(rows)
        )
        spans["person"] = positions(rows["person"], timetable.problem.people["person"])
        spans["phase"] = np.where(np.asarray(pc.equal(rows["phase"], "setup")), SETUP, RUN)
        kept = np.flatnonzero((step != NONE) & (spans["person"] != NONE) & (spans["start"] < spans["end"]))
        kept = kept[np.lexsort((spans["start"][kept], step[kept]))]
        return Pattern(
            np.where(has_times, planned_options, NONE).astype(np.int32),
            axis.ticks(np.maximum(states.current_start, axis.origin), blank=0),
            np.searchsorted(step[kept], np.arange(len(planned_options) + 1)).astype(np.int64),
            spans[kept],
        )

    def _hours(self) -> tuple[Records, Records]:
        timetable, spans = self._timetable, self.planned.spans
        people = np.zeros(len(timetable.problem.people), HOURS)
        runs: list[Spans] = []
        for person in range(len(people)):
            own = spans[spans["person"] == person]
            runs.append(
                timetable.axis.intervals(between(self.hours.working(person), timetable.clock.now, np.inf))
            )
            runs.append(merged([np.column_stack([own["start"], own["end"]]).astype(float)]))
        ends = np.cumsum([0, *(len(starts) + 1 for starts, _ in runs)])
        people["first"], people["end"], people["busy_first"], people["busy_end"] = (
            ends[:-1:2],
            ends[1::2],
            ends[1::2],
            ends[2::2],
        )
        intervals = np.zeros(ends[-1], INTERVAL)
        for edge, field in enumerate(("start", "end")):
            intervals[field] = np.minimum(
                np.concatenate([[], *(np.append(run[edge], NEVER) for run in runs)]), NEVER
            )
        return people, intervals
