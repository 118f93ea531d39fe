"""What steps need besides a machine, and what the shop has of it."""

from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from routesel.validation.clocks import Intervals, WallClock, people_at_work
from routesel.validation.columns import Column, Flags, Floats, Ints, flags, floats, ints, rows_in, runs
from routesel.validation.order_steps import OrderSteps

SETUP, RUN = range(2)
PHASES = ("setup", "run")

PER_PIECE = 1e-6
"""By how much of a material a piece may be off. The solvers round quantities."""


class Demands:
    """`skill`, `attention`, `send_ahead` and `unbroken` are for each row of the routings.

    `skill` has a line for each phase, in which -1 is nobody. `has_skill` is by person and skill.
    """

    def __init__(self, steps: OrderSteps, clock: WallClock) -> None:
        self._steps, self._clock, problem = steps, clock, steps.problem
        rows, people = problem.routings, problem.people
        columns = [rows[f"{phase}_skill"] for phase in PHASES]
        self.skills = _names(*columns)
        self.skill = np.array([rows_in(column, self.skills) for column in columns])
        self.attention = np.nan_to_num(floats(rows["attention"]), nan=1)
        self.send_ahead, self.unbroken = ints(rows["send_ahead"]), flags(rows["unbroken"])

        self.people = people["person"].combine_chunks()
        person, skill = _items(people["skills"], self.skills)
        self.has_skill: Flags = np.zeros((len(people), len(self.skills)), bool)
        self.has_skill[person[skill >= 0], skill[skill >= 0]] = True

        self.tools = _names(problem.tools["tool"], pc.list_flatten(rows["tools"]))
        self.tool_count = np.append(ints(problem.tools["count"]), 0)[
            rows_in(self.tools, problem.tools["tool"])
        ]
        row, tool = _items(rows["tools"], self.tools)
        keys, self._copies = np.unique(row * len(self.tools) + tool, return_counts=True)
        row, self._tool = np.divmod(keys, max(len(self.tools), 1))
        self._first_tool = np.searchsorted(row, np.arange(len(rows) + 1))

        self.materials = _names(problem.materials["material"])

    @cached_property
    def at_work(self) -> Intervals:
        """When each person works."""
        return people_at_work(self._steps.problem, self._clock)

    def tools_of(self, rows: Ints) -> tuple[Ints, Ints, Ints]:
        """Each tool that these rows of the routings need: the row's place, the tool, and how many of it."""
        place, item = runs(self._first_tool[rows], np.diff(self._first_tool)[rows])
        return place, self._tool[item], self._copies[item]

    def materials_of(self, choices: Ints) -> tuple[Ints, Ints, Floats]:
        """What these choices have yet to take: the step, the material, and the quantity for each piece."""
        steps, rows = self._steps, self._steps.problem.materials
        part = rows_in(rows["part"], steps.problem.parts["part"])
        by, wanted = np.argsort(part, kind="stable"), steps.part_of_order[steps.order_of_choice[choices]]
        first, end = (np.searchsorted(part[by], wanted, side) for side in ("left", "right"))
        place, item = runs(first, end - first)
        row, choice = by[item], choices[place]
        named = np.where(
            np.asarray(rows["step"].is_valid())[row], steps.step_of(choice, ints(rows["step"])[row]), -1
        )
        step = np.where(named >= 0, named, steps.first[choice])
        row, step = row[~steps.has_begun[step]], step[~steps.has_begun[step]]
        return step, rows_in(rows["material"], self.materials)[row], floats(rows["quantity"])[row]

    @cached_property
    def supplies(self) -> tuple[Ints, Floats, Floats]:
        """Each change of stock that no plan decides: the material, the time and the quantity."""
        given, used = self._steps.problem.supplies, self._steps.problem.used_stock
        material = np.concatenate([rows_in(each["material"], self.materials) for each in (given, used)])
        time = np.append(self._clock.times(given["arrives_at"]), np.full(len(used), np.nan))
        quantity, known = np.append(floats(given["quantity"]), -floats(used["quantity"])), material >= 0
        return material[known], np.where(np.isnan(time), -np.inf, time)[known], quantity[known]


def _names(*columns: Column) -> Column:
    chunks = [chunk for column in columns for chunk in column.chunks]
    return pa.chunked_array(chunks, pa.string()).drop_null().unique()


def _items(lists: Column, among: Column) -> tuple[Ints, Ints]:
    """Each item of a column of lists: its row, and its place in `among`."""
    row = np.repeat(np.arange(len(lists)), ints(pc.list_value_length(lists)))
    return row, rows_in(pc.list_flatten(lists), among)
