"""Passes that book every step afresh by a dispatch rule, whose settings they tune to the shop as they go."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from routesel.kernels.model import Floats
from routesel.kernels.timetable.model import NEVER, NONE
from routesel.solver.timetable.construction import fill_up
from routesel.solver.timetable.run import Run
from routesel.solver.timetable.search.dispatch_rules import Kind, Rules, Settings
from routesel.solver.timetable.solution import Shop, Solution, best_of

# A late order is aimed earlier by this share of its lateness, up to so many mean steps. That fades.
_LEAD_RISE, _MOST_RISE, _LEAD_FADING = 0.5, 5, 0.95
_FEW_LATE = 0.2  # Of all orders. With more, aiming them all earlier changes nothing.
_CHANGED_SETTINGS, _CHANGE = 0.25, 0.6  # In a pass: the share of the settings, and how far on a log scale.
_BEST_KIND = 0.75  # The chance that a pass tunes the kind of rule that leads.
_PENALTY_RISE = 4  # After each pass that moves more steps than a replan may.
_FIRST_PENALTY, _MOST_PENALTY = 4, 1e4  # Times the change penalty.
_BACKLOG_FROM = 20  # Mean steps of avoidable lateness.

_TEXTBOOK = Settings(flow=1, people_price=0, setup_weight=2, reluctance=0, look_ahead=0)
_PRICED = Settings(flow=1.5, short_first=8, scarcity=0.5, setup_weight=2, reluctance=1, look_ahead=0.05)
_TARGETS = _PRICED._replace(flow=1.1, own=0.45, short_first=0.01, scarcity=1, cost_weight=15, setup_weight=5)
_CAUTIOUS = _TARGETS._replace(flow=1.5, safety=4, queues=3, margin=4, waste=0.02, window=40, hold=0)
# The first passes of each core.
_FOR_A_BACKLOG = (
    [(Kind.TARGET_ENDS, _TARGETS), (Kind.TARGET_ENDS, _CAUTIOUS), (Kind.TARDINESS_COST, _PRICED)],
    [
        (Kind.MODIFIED_DUE_DATE, _TEXTBOOK),
        (Kind.TARDINESS_COST, _TEXTBOOK._replace(short_first=2)),
        (Kind.TARDINESS_COST, _TEXTBOOK._replace(short_first=20)),
        (Kind.TARGET_ENDS, _TARGETS._replace(flow=0.3, setup_weight=15)),
    ],
)
_FOR_THE_LAST_END = (
    Kind.BOTTLENECK,
    Settings(flow=1, own=0.01, short_first=30, reluctance=0.5, look_ahead=0.02),
)


class _Best(NamedTuple):
    settings: Settings
    solution: Solution


class Passes:
    """One core's passes. After the first few, each changes the best settings of a kind of rule a little."""

    def __init__(self, run: Run, core: int, start: Solution) -> None:
        self._run, self._workspace, self._shop, self._start = run, run.workspaces[core], run.shop, start
        self._next_lots_end = _next_lots_end(run.shop, start)
        self._rules = Rules(run.shop, start, run.relaxation.alone)
        self._untried = [*_FOR_A_BACKLOG[core]] if has_backlog(run, start) else []
        self._untried.insert(0 if run.shop.resources else len(self._untried), (Kind.DUE_TIMES, Settings()))
        if run.shop.goal.finish:
            self._untried.insert(len(self._untried) - 1, _FOR_THE_LAST_END)
        self._bests: dict[Kind, _Best] = {}
        self._lead, self._penalty = np.zeros(len(run.shop.model.orders)), float(_FIRST_PENALTY)

    def round(self) -> Solution:
        kind, settings = self._untried.pop(0) if self._untried else self._variation()
        shop, options, aims = self._shop, self._shop.model.options, self._aims()
        learns = kind in (Kind.DUE_TIMES, Kind.BOTTLENECK)
        rule, prices = self._rules.rule(kind, settings, aims - learns * self._lead)
        costs = prices * (options["process"] + options["least_setup"]) + options["transfer"]
        steps = self._start.sequence
        held = steps[self._start.starts[steps] < settings.hold * self._next_lots_end]
        found = self._workspace.dispatched(
            self._start, held, rule, costs + self._penalty * options["penalty"]
        )
        if self._run.moves_too_many(found):
            self._penalty = min(self._penalty * _PENALTY_RISE, _MOST_PENALTY)
            if kind not in self._bests and self._penalty < _MOST_PENALTY:
                self._untried.insert(0, (kind, settings))
            return found
        if kind not in self._bests or found.score <= self._bests[kind].solution.score:
            if found.score[:2] > self._start.score[:2]:
                found = fill_up(self._workspace, found, shop.routed(self._start.assignment))
            self._bests[kind] = _Best(settings, found)
        if learns and not self._has_many_late(found):
            late = np.maximum(found.order_ends - aims, 0) * shop.routed(found.assignment)
            rise = np.minimum(late + shop.step_ticks * (late > 0) / 2, _MOST_RISE * shop.step_ticks)
            self._lead = _LEAD_FADING * self._lead + _LEAD_RISE * rise
        return found

    def _variation(self) -> tuple[Kind, Settings]:
        generator = self._workspace.generator
        kinds = sorted(self._bests, key=lambda kind: self._bests[kind].solution.score)
        if not kinds:
            return Kind.DUE_TIMES, Settings()
        kind = kinds[min(generator.geometric(_BEST_KIND), len(kinds)) - 1]
        changes = generator.normal(0, _CHANGE, len(Settings._fields))
        changes *= generator.random(len(changes)) < _CHANGED_SETTINGS
        settings = np.maximum(self._bests[kind].settings, 0.02 * (changes > 0)) * np.exp(changes)
        return kind, Settings(*np.minimum(settings, 1e4).tolist())

    def _has_many_late(self, solution: Solution) -> bool:
        return bool(np.mean(self._shop.lateness(solution) > 0) > _FEW_LATE)

    def _aims(self) -> Floats:
        shop, orders = self._shop, self._shop.model.orders
        last_end = min(
            shop.last_end(each) for each in (self._start, *(x.solution for x in self._bests.values()))
        )
        aims = (orders["due"] - orders["buffer"]).astype(float)
        if shop.goal.finish:
            return np.minimum(aims, last_end - shop.step_ticks / 10)
        return np.where(orders["due"] == NEVER, np.max(aims[orders["due"] != NEVER], initial=last_end), aims)


def _next_lots_end(shop: Shop, solution: Solution) -> float:
    """When the middle machine starts the last of its next lots. It is 0 where those need not be kept."""
    next_lots = shop.model.machines["next_lots"]
    last = np.max(solution.starts[next_lots] * (next_lots != NONE), axis=1)
    return float(np.median(last[last > 0])) if shop.goal.reorder_penalty and last.any() else 0.0


def has_backlog(run: Run, solution: Solution) -> bool:
    """Whether a timetable is so late that it matters which orders yield."""
    shop, orders = run.shop, run.shop.model.orders
    late = solution.order_ends - np.maximum(orders["due"], run.relaxation.alone)
    avoidable = orders["priority"] @ (late.clip(0) * shop.routed(solution.assignment))
    is_choosy = shop.goal.late_orders or shop.goal.has_limit
    return bool(avoidable > (0 if is_choosy else _BACKLOG_FROM) * shop.step_ticks * shop.mean_priority)


class PassesOnEachCore:
    """A round is one pass on each core."""

    def __init__(self, run: Run, start: Solution) -> None:
        self._run, self._start = run, start
        self.best: Solution | None = None

    @cached_property
    def _cores(self) -> list[Passes]:
        return [Passes(self._run, core, self._start) for core in range(2)]

    def improve(self, rounds: float, in_time: Callable[[], bool]) -> Solution | None:
        """The best that keeps to the limit on moves, after up to so many more rounds and at least one."""
        run, cores, done = self._run, self._cores, 0
        rounds = rounds if run.settings.generations is None else min(rounds, 2 * run.settings.generations)
        while done < rounds and (not done or in_time()) and not run.is_proven:
            for found in run.map_jobs(lambda core: cores[core].round(), range(2)):
                run.offer(found)
                if not run.moves_too_many(found):
                    self.best = best_of(self.best or found, found)
            done += 1
        return self.best
