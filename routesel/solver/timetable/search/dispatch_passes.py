"""Passes that book every step afresh by a dispatch rule, whose settings they tune to the shop as they go."""

from typing import NamedTuple

import numpy as np

from routesel.kernels.model import Floats, Ints
from routesel.kernels.resources.dispatch import Rule
from routesel.kernels.resources.model import WHOLE
from routesel.kernels.timetable.model import NEVER, NONE, links
from routesel.solver.timetable.construction import mean_work
from routesel.solver.timetable.resource_workspace import ResourceWorkspace
from routesel.solver.timetable.solution import Solution

_END_WEIGHT = 0.3
# A late order is aimed earlier by this share of its lateness, up to so many mean steps. That fades.
_LEAD_RISE, _MOST_RISE, _LEAD_FADING = 0.5, 5, 0.95
_FEW_LATE = 0.2  # Of all orders. With more, aiming them all earlier changes nothing.
_CHANGED_SETTINGS, _CHANGE = 0.35, 0.7  # In a pass: the share of the settings, and how far on a log scale.


class Settings(NamedTuple):
    """Times are in mean steps. Those from `cost_weight` on are as in `Rule`."""

    flow: float = 1.2  # An order's later steps are taken to need so many times their work.
    short_first: float = 0.1  # How much later an order's turn is for much work and a low priority.
    people_price: float = 0.7  # What a tick of a person costs, against one of a machine.
    cost_weight: float = 5
    start_weight: float = 5
    reluctance: float = 2.5
    window: float = 12
    look_ahead: float = 0.3


_FOR_A_BACKLOG = Settings(flow=0.8, short_first=15, reluctance=1, window=200, look_ahead=0.1)


class Passes:
    """Each pass changes the settings of the best one so far a little, and aims late orders earlier."""

    def __init__(self, workspace: ResourceWorkspace, start: Solution) -> None:
        self._workspace, self._shop, self._start = workspace, workspace.shop, start
        shop, options, needs = self._shop, self._shop.model.options, workspace.resources.needs
        self._work = mean_work(shop) * ~shop.model.steps["frozen"]
        done = np.cumsum(self._work)
        self._later_work = done[shop.last_steps][shop.order_of] - done
        ratio = np.log(
            np.maximum(self._later_work + self._work, 1) / shop.model.orders["priority"][shop.order_of]
        )
        self._bulk = ratio - ratio.mean()
        attended = options["first_setup"] * (needs["setup_skill"] != NONE)
        attended = attended + options["process"] * (needs["attention"] / WHOLE) * (needs["run_skill"] != NONE)
        self._attended_share: Floats = attended / np.maximum(options["process"] + options["first_setup"], 1)
        self._untried = [Settings(), *[_FOR_A_BACKLOG] * self._has_many_late(start)]
        self._settings, self._best, self._lead = Settings(), start, np.zeros(len(shop.model.orders))

    def round(self) -> Solution:
        shop, workspace, generator = self._shop, self._workspace, self._workspace.generator
        changes = generator.normal(0, _CHANGE, len(Settings._fields))
        changes *= generator.random(len(changes)) < _CHANGED_SETTINGS
        settings = Settings(*np.clip(self._settings * np.exp(changes), 0.01, 1e4).tolist())
        settings = self._untried.pop(0) if self._untried else settings

        aims = self._aims()
        limits = self._limits(aims - self._lead, settings.flow)
        keys = limits - self._work + settings.short_first * shop.step_ticks * self._bulk
        prices = 1 + settings.people_price * self._attended_share
        rule = Rule(
            keys.astype(np.int64),
            float(settings.cost_weight),
            float(settings.start_weight),
            float(settings.reluctance),
            int(settings.window * shop.step_ticks),
            int(settings.look_ahead * shop.step_ticks),
        )
        choice = workspace.choice(_END_WEIGHT, limits.astype(np.int64), 1.0, prices)
        found = workspace.dispatched(self._start, choice, rule)

        if self._best is self._start or found.score <= self._best.score:
            self._settings, self._best = settings, found
        if not self._has_many_late(found):
            late = np.maximum(found.order_ends - aims, 0) * shop.routed(found.assignment)
            rise = np.minimum(late + shop.step_ticks * (late > 0) / 2, _MOST_RISE * shop.step_ticks)
            self._lead = _LEAD_FADING * self._lead + _LEAD_RISE * rise
        return found

    def _has_many_late(self, solution: Solution) -> bool:
        return bool(np.mean(self._shop.lateness(solution) > 0) > _FEW_LATE)

    def _aims(self) -> Ints:
        orders, last_end = self._shop.model.orders, self._shop.last_end(self._best)
        aims = orders["due"] - orders["buffer"]
        if self._shop.goal.finish:
            return np.minimum(aims, last_end)
        return np.where(orders["due"] == NEVER, np.max(aims[orders["due"] != NEVER], initial=last_end), aims)

    def _limits(self, aims: Floats, flow: float) -> Floats:
        """When each step should end. A component must be in time for its assembly."""
        shop, (follower, needed) = self._shop, links(self._shop.model)
        length = flow * (self._later_work + self._work)[shop.first_steps]
        while (aims[needed] > (starts := (aims - length)[follower])).any():
            np.minimum.at(aims, needed, starts)
        return aims[shop.order_of] - flow * self._later_work
