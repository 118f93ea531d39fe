"""How much work each machine, skill and tool can have done by a time, and what each option takes of them."""

import numpy as np

from routesel.kernels.model import Floats, Ints, Records
from routesel.kernels.resources.model import WHOLE, Resources
from routesel.kernels.timetable.model import NONE
from routesel.solver.timetable.solution import Shop, Solution

_SHIFT_OF_PEOPLE = 0.2  # How fast a person's time goes over to the dearer of his or her skills.


def _worked_until(intervals: Records, times: Floats) -> Floats:
    edges = np.column_stack([intervals["start"], intervals["end"]]).clip(0, times[-1]).astype(float)
    done = np.append(0, np.cumsum(edges[:, 1] - edges[:, 0]))
    worked: Floats = np.interp(
        times, np.append(0, edges), np.append(0, np.column_stack([done[:-1], done[1:]]))
    )
    return worked


class Capacity:
    """The *items* are the machines, then the skills, and then the tools. Of an option's tools, one counts.

    `items` and `amounts` have a row for each option. The frozen steps of `start` use up their machines' time.
    """

    def __init__(self, shop: Shop, start: Solution, times: Floats) -> None:
        model, options = shop.model, shop.model.options
        setup = (options["first_setup"] + options["least_setup"]) / 2
        self.items: Ints = options["machine"].astype(np.int64)[:, None]
        self.amounts: Floats = (options["process"] + setup)[:, None]

        frozen, free_from = shop.frozen_in(start.assignment), np.zeros(len(model.machines))
        np.maximum.at(free_from, options["machine"][start.assignment[frozen]], start.ends[frozen])
        self._machines = np.maximum(times - free_from[:, None], 0)
        for number, machine in enumerate(model.machines):
            if not machine["queued"]:
                self._machines[number] = np.inf
            elif machine["first"] < machine["end"]:
                until = np.append(min(free_from[number], times[-1]), np.minimum(times, machine["closes"]))
                worked = _worked_until(model.intervals[machine["first"] : machine["end"]], until)
                self._machines[number] = np.maximum(worked[1:] - worked[0], 0)

        self._skill, self._person = np.zeros((2, 0), np.int64)
        self._people, self._tools = np.zeros((2, 0, len(times)))
        self._skills = 0
        if shop.resources:
            self._add_resources(shop.resources.model, options["process"], setup, times)
        self._division = self._divided(np.ones(len(self._skill)))
        self.count = len(self._machines) + self._skills + len(self._tools)

    def _add_resources(self, resources: Resources, process: Ints, setup: Floats, times: Floats) -> None:
        needs, people, self._skills = resources.needs, resources.people, len(resources.skills)
        self._skill = np.repeat(np.arange(self._skills), resources.skills["end"] - resources.skills["first"])
        self._person = resources.skilled
        hours = [_worked_until(resources.intervals[each["first"] : each["end"]], times) for each in people]
        self._people = np.reshape(hours, (len(people), len(times)))
        self._tools = resources.limits[len(people) :, None] * times

        has_tool, first = needs["tools_first"] < needs["tools_end"], len(self._machines)
        tool = np.append(resources.uses["item"], NONE)[np.where(has_tool, needs["tools_first"], NONE)]
        items = needs["setup_skill"], needs["run_skill"], tool - len(people) + self._skills
        amounts = setup, process * (needs["attention"] / WHOLE), self.amounts[:, 0]
        used = np.column_stack([needs["setup_skill"] != NONE, needs["run_skill"] != NONE, has_tool])
        self.items = np.hstack([self.items, (first + np.column_stack(items)) * used])
        self.amounts = np.hstack([self.amounts, np.column_stack(amounts) * used])

    def _divided(self, weights: Floats) -> Floats:
        """The share of each person's time that goes to each of his or her skills."""
        return np.maximum(weights / np.bincount(self._person, weights)[self._person], 0.01)

    def follow_prices(self, prices: Floats) -> None:
        """Let people with several skills spend more time on the dear ones. `prices` are for each item."""
        self._division = self._divided(
            self._division * prices[len(self._machines) + self._skill] ** _SHIFT_OF_PEOPLE
        )

    def until_each_time(self) -> Floats:
        """The ticks of work that each item can have done."""
        skills = np.zeros((self._skills, self._machines.shape[1]))
        np.add.at(skills, self._skill, self._division[:, None] * self._people[self._person])
        return np.vstack([self._machines, skills, self._tools])
