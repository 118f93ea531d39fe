"""What can be proven without the queues: limits on each order's end, on minutes and on deferrals."""

import copy
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from routesel.encoding.encode import Encoding
from routesel.encoding.presolve import in_minutes, presolve
from routesel.kernels.model import DEFERRED, REAL_MACHINES, Assignment, Flags, Floats, Ints, Model, restrict
from routesel.kernels.routing.evaluate import residual_capacity
from routesel.kernels.routing.shortest_path import fill_times_after
from routesel.kernels.timetable.empty_shop import earliest_ends
from routesel.kernels.timetable.model import NEVER, NONE, TimetableModel
from routesel.settings import SolverSettings
from routesel.solver.ga import lexicographic as ga
from routesel.solver.lagrangian import meets, solve_dual
from routesel.solver.search import SearchContext
from routesel.solver.timetable.assemblies import parts_first, with_followers
from routesel.solver.timetable.resource_presolve import ShopResources, share_out
from routesel.solver.timetable.solution import Score, Shop, Solution

_BOUND_EVALUATIONS = 100
_MOST_GENERATIONS = 200


class Relaxation:
    """The routing model of the shop, with every setup at its shortest. Any valid timetable is a plan of it.

    `alone` is the earliest that each order could end, and `routable` marks those that could be routed alone,
    and get their material.
    `routes` are the best that it knows for those, as options of the timetable's model.
    """

    def __init__(self, encoding: Encoding, shop: Shop) -> None:
        self._encoding, self._shop = encoding, shop
        model = shop.model
        self.alone = shop.resources.alone if shop.resources else _ends_alone(model)

        presolved = presolve(_with_shortest_setups(encoding, shop), allow_late=False)
        has_route = np.isin(np.arange(len(model.orders)), presolved.orders["source"]) & (self.alone < NEVER)
        self.routable: Flags = ~with_followers(model, ~has_route)
        if shop.resources:
            self.routable = share_out(model, shop.resources, self.routable)
        self.model = restrict(presolved, self.routable[presolved.orders["source"]])
        self.least_deferred = 0  # Of the routable orders.
        self._least_cost = 0.0
        self._prices = np.zeros(len(self.model.capacity))
        self.routes: Assignment = np.full(len(model.steps), NONE, np.int32)
        self.fits = True  # Whether `routes` keep to the machines' limits.

    def for_longer_times(self, shop: Shop) -> "Relaxation":
        """For the same shop with longer process times. The bound on minutes still holds."""
        longer = copy.copy(self)
        longer._shop, longer.alone = shop, np.maximum(self.alone, _ends_alone(shop.model))
        return longer

    def price_machines(self, keep_going: Callable[[], bool]) -> None:
        """Bound the cost, and find the cheapest routes."""
        if len(self.model.orders):
            dual = solve_dual(self.model, keep_going, None, _BOUND_EVALUATIONS)
            self._least_cost, self._prices = dual.proven, dual.multipliers
            self.least_deferred = int(dual.proven == np.inf)
            self.fits = bool((residual_capacity(self.model, dual.assignment)[REAL_MACHINES] >= 0).all())
            self._keep_routes(dual.assignment)

    def search_routes(self, settings: SolverSettings, context: SearchContext) -> None:
        """Find routes that keep to the machines' limits and defer least."""
        generations = settings.generations and min(settings.generations, _MOST_GENERATIONS)
        plain = SolverSettings(
            seed=settings.seed, threads=settings.threads, generations=generations, alternatives=0
        )
        result = ga.search(self.model, plain, replace(context, start=None))
        self.least_deferred, self.fits = max(result.least_deferred, self.least_deferred), True
        if result.bound is not None and (result.plans[0] != DEFERRED).all():
            self._least_cost = max(self._least_cost, result.bound)
        self._keep_routes(result.plans[0])

    def _keep_routes(self, assignment: Assignment) -> None:
        options = self.model.options["source"][assignment]
        self.routes[self.model.steps["source"]] = np.where(assignment == DEFERRED, NONE, options)

    def needlessly_late(self, solution: Solution) -> Flags:
        """The late orders that could be on time in an empty shop."""
        return (self._shop.lateness(solution) > 0) & (self.alone <= self._shop.model.orders["due"])

    def is_punctual(self, solution: Solution) -> bool:
        """Whether only minutes are left to gain: no order is later than it must be, nor is the last end."""
        shop, routed = self._shop, self._shop.routed(solution.assignment)
        if shop.goal.finish and shop.last_end(solution) > self.alone[routed].max(initial=0):
            return False
        return bool((solution.order_ends <= np.maximum(self.alone, shop.model.orders["due"]))[routed].all())

    def proves(self, solution: Solution) -> bool:
        """Whether no timetable is better, apart from the charge for the order of work.

        Only one that routes every routable order can be proven so.
        """
        shop, cost = self._shop, self._least_cost * self._encoding.tick
        if solution.score.overrun or not meets(cost, solution.cost):
            return False
        if (shop.routed(solution.assignment) != self.routable).any():
            return False
        orders, alone = shop.model.orders[self.routable], self.alone[self.routable]
        lateness = float(orders["priority"] @ np.maximum(alone - orders["due"], 0))
        floor = Score(0, 0, 0.0, 0.0, lateness, 0.0, int(alone.max(initial=0)), cost)
        floor = shop.goal.rank(shop.with_other_levels(floor, self.alone, self.routable))
        score = shop.goal.rank(solution.figures)
        return all(meets(least, level) for least, level in zip(floor[2:], score[2:], strict=True))

    def bound_minutes(self, routed: Flags, keep_going: Callable[[], bool]) -> tuple[float, Floats]:
        """The least minutes of any timetable for these orders, and the prices of the machines' limits."""
        model = in_minutes(restrict(self.model, routed[self.model.orders["source"]]))
        if (model is self.model and self._least_cost) or not len(model.orders):
            return self._encoding.minutes(self._least_cost if len(model.orders) else 0), self._prices
        dual = solve_dual(model, keep_going, None, _BOUND_EVALUATIONS)
        return self._encoding.minutes(dual.proven), dual.multipliers

    @property
    def least_minutes(self) -> float | None:
        """The bound so far, where it is one on the minutes of all routable orders."""
        is_in_minutes = self._least_cost < np.inf and not self._shop.model.options["penalty"].any()
        return self._encoding.minutes(self._least_cost) if is_in_minutes else None


def _ends_alone(model: TimetableModel) -> Ints:
    ends = np.zeros(len(model.orders), np.int64)
    earliest_ends(
        model, parts_first(model, np.zeros(len(ends))), np.zeros(len(model.options), np.int64), ends
    )
    return ends


def least_lateness(model: TimetableModel, resources: ShopResources | None) -> float:
    """The weighted lateness of the orders that have a route, if each had the shop to itself."""
    ends = resources.alone if resources else _ends_alone(model)
    return float(model.orders["priority"] @ (np.maximum(ends - model.orders["due"], 0) * (ends < NEVER)))


def _with_shortest_setups(encoding: Encoding, shop: Shop) -> Encoding:
    timed = shop.model.options
    if not len(shop.model.changeovers):
        return encoding
    options = encoding.model.options.copy()
    saving = np.minimum(-((timed["least_setup"] - timed["first_setup"]) // encoding.tick), options["time"])
    for field in ("load", "time", "cost"):
        options[field] -= np.minimum(saving, options[field])
    model: Model = encoding.model._replace(options=options)
    fill_times_after(model)
    shortened = copy.copy(encoding)
    shortened.model = model
    return shortened
