"""The timetable in force, with no replan: as it stands, and with room made for a pin or one more order."""

import copy
from collections.abc import Collection, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from routesel.encoding.faulty_orders import deferring_faulty_orders
from routesel.encoding.timetable.outlook import SAFE_CHANCE, Outlook
from routesel.encoding.timetable.pins import StepPin
from routesel.encoding.warm_start import warm_start
from routesel.kernels.model import Floats, Ints
from routesel.kernels.resources.model import WHOLE
from routesel.kernels.timetable.model import NEVER, NONE
from routesel.kernels.warm_up import compile_kernels
from routesel.plan import Plan, with_warnings
from routesel.problem import Problem, without_faulty_orders
from routesel.settings import SolverSettings
from routesel.solver.families import families
from routesel.solver.search import SearchContext
from routesel.solver.timetable.construction import without
from routesel.solver.timetable.deferrals import explain_deferred
from routesel.solver.timetable.idle_machines import fill_idle_machines
from routesel.solver.timetable.keeping_pins import with_pins_kept
from routesel.solver.timetable.making_room import (
    deadlines_of,
    in_free_gaps,
    keeps_deadlines,
    make_room,
    squeeze_in,
)
from routesel.solver.timetable.pipeline import decode_plan, encode_shop
from routesel.solver.timetable.relaxation import Relaxation
from routesel.solver.timetable.resource_presolve import total_supplies
from routesel.solver.timetable.resource_workspace import new_workspace
from routesel.solver.timetable.risk import search as risk
from routesel.solver.timetable.risk.chances import outlook_of
from routesel.solver.timetable.round_pins import search_behind_pins, without_new_misses
from routesel.solver.timetable.run import Outcome, Run
from routesel.solver.timetable.search import strategy as ga
from routesel.solver.timetable.search.sooner import can_end_sooner, end_sooner
from routesel.solver.timetable.solution import Goal, Shop, Solution
from routesel.solver.timetable.starts import carried_on

_STEPS_OF_A_SMALL_SHOP = 150
_STEPS_SEARCHED_IN_A_SECOND = 3000  # With more, the whole search finds nothing that `make_room` has not.
_ROUNDS = 3  # The time is for `make_room` and two searches.
# What a tick of the new order's end counts for, against one past another order's deadline. In a larger shop,
# the search needs the stronger pull to move several orders out of the way.
_WEIGHT_IN_A_SMALL_SHOP, _WEIGHT_IN_A_LARGE_SHOP = 0.02, 0.2
_MOST_EXPECTED_LATE = 0.5  # How many more of the other orders a promise may be expected to make late.
_FORCING_PRIORITY = 1000  # Times the highest.


class Insertion(NamedTuple):
    """The plan without the new order and with it. `forced` has it on time, if that is not so in `after`."""

    before: Plan
    after: Plan
    is_proven: bool
    forced: Plan | None


class CurrentTimetable:
    """The timetable in a problem's `current`, carried on under all that has changed since."""

    def __init__(self, problem: Problem, settings: SolverSettings) -> None:
        self._whole, problem = problem, without_faulty_orders(problem)
        for family in families(problem, queues=True, spread=settings.spread):
            compile_kernels(family)
        self._problem = problem
        self._asked = settings
        self._settings = settings.model_copy(
            update={"alternatives": 0, "fallbacks": False, "generations": None}
        )
        self._timetable, self._fixed, self._shop = encode_shop(problem, self._settings)
        self._encoding = self._timetable.routes
        self._run = self._new_run(self._shop, 0)

    def plan(self, *, with_alternatives: bool = False) -> Plan:
        return self._with_notes(self._carried_on(self._run), with_alternatives)

    def round_new_pins(self, seconds: float) -> Plan:
        """The same, and where a new pin adds lateness, after a short search of the work behind it."""
        shop, start = self._shop, self._carried_on(self._run)
        is_new = np.array([pin.is_new for pin in shop.pins], bool)
        planned_ends = np.maximum.reduceat(shop.model.steps["planned_end"], shop.first_steps)
        is_later = shop.lateness(start) > shop.lateness(replace(start, order_ends=planned_ends))
        if not (seconds and is_later.any() and is_new.any()) or shop.misses(start)[is_new].any():
            return self._with_notes(start, False)
        with ThreadPoolExecutor(2) as pool:
            map_jobs = pool.map if self._asked.threads > 1 else map
            run = replace(self._run, context=SearchContext(seconds), map_jobs=map_jobs)
            search = risk.search if shop.scatter else ga.search
            outcome = search_behind_pins(run, start, is_new, search, 1.0)
        return self._with_notes(without_new_misses(run, start, outcome).solutions[0], False)

    def retimed(self, just_freed: Collection[str]) -> Plan:
        """The same after reports from the floor, where an idle machine takes a lot that waits beside it."""
        names = self._problem.machines["machine"].to_pylist()
        freed = np.array([row for row, name in enumerate(names) if name in just_freed], np.int64)
        workspace, shop = self._run.workspaces[0], self._shop
        solution, steps = fill_idle_machines(self._timetable, workspace, self._carried_on(self._run), freed)
        orders = self._problem.orders["order_id"].take(shop.order_of[steps]).to_pylist()
        machines = shop.model.options["machine"][solution.assignment[steps]]
        notes = [
            f"{names[machine]} would stand idle, so it takes {order} next, which is waiting there."
            for machine, order in zip(machines, orders, strict=True)
        ]
        return self._with_notes(solution, True, notes)

    def shortages(self) -> dict[str, float]:
        """How much more of each material it would take to cover every order."""
        if not (resources := self._shop.resources):
            return {}
        short = -total_supplies(resources.model)
        np.add.at(short, resources.demand["material"], resources.demand["amount"])
        names = resources.encoding.materials.names.to_pylist()
        return {
            name: amount / WHOLE for name, amount in zip(names, short.tolist(), strict=True) if amount > 0
        }

    def _with_notes(self, solution: Solution, with_alternatives: bool, notes: Sequence[str] = ()) -> Plan:
        with ThreadPoolExecutor(2) as pool:
            run = replace(
                self._run, settings=self._asked, map_jobs=pool.map if self._asked.threads > 1 else map
            )
            plan = self._plan(solution, run if with_alternatives else None)
        warnings = self._problem.warnings["text"].to_pylist()
        return replace(plan, notes=with_warnings([*plan.notes, *notes], warnings))

    def with_last_order(self, seconds: float, chance: float | None = None) -> Insertion:
        """Fit the problem's last order in as early as no other order's deadline forbids.

        With a spread, the others keep the slack that their safe ends need, and most of their chances. With a
        `chance`, the safe ends are those with that chance, and the order's own must meet its due time.
        """
        shop, order = self._shop, len(self._shop.model.orders) - 1
        if shop.resources:  # It gets only the material that the others leave.
            shop.resources.turns[order] = order + 1
            self._run = self._new_run(shop, 0)
        workspace = self._run.workspaces[0]
        others = copy.copy(self._run.relaxation)
        others.routable = others.routable & (np.arange(order + 1) != order)
        start = self._carried_on(replace(self._run, relaxation=others))
        before, limit, clock = self._plan(start), self._run.relaxation.alone[order], SearchContext(seconds)
        shop.pins = _as_kept(shop, start)
        outlook = outlook_of(self._run, start) if shop.scatter else None
        if outlook:
            shop.margins = np.maximum(outlook.ends_with(SAFE_CHANCE) - start.order_ends, 0)
        best = None
        if self._run.relaxation.routable[order]:
            best = make_room(workspace, start, order, limit, lambda: clock.elapsed < seconds / _ROUNDS)
        if best is None:
            return Insertion(before, before, False, None)
        with_room = best
        if can_end_sooner(shop, best):
            with ThreadPoolExecutor(2) as pool:
                run, deadlines = replace(self._run, map_jobs=pool.map), deadlines_of(shop, start)
                best = end_sooner(run, best, order, deadlines, limit, lambda: clock.elapsed < seconds)
        elif len(best.sequence) <= _STEPS_SEARCHED_IN_A_SECOND * seconds:
            best = self._searched(start, best, order, seconds / _ROUNDS)
        if outlook:
            best = self._sparing_chances(
                outlook, order, best, with_room, in_free_gaps(workspace, start, order)
            )
        safe_chance, forced = chance or SAFE_CHANCE, None
        end = outlook_of(self._run, best).ends_with(chance)[order] if chance else best.order_ends[order]
        due, margin = shop.model.orders["due"][order], end - best.order_ends[order]
        if end > due and self._problem.orders["due_minutes"][order].is_valid:
            found = self._forced(best, order, due - margin, seconds / _ROUNDS)
            found = with_pins_kept(workspace, found)
            forced = self._plan(found, safe_chance=safe_chance)
        after = self._plan(best, safe_chance=safe_chance)
        return Insertion(before, after, bool(end <= limit and not chance), forced)

    def _sparing_chances(self, before: Outlook, order: int, *solutions: Solution | None) -> Solution:
        """The first that costs the other orders little of their chances, or else the one that costs least.

        Each order may keep its own slack, and yet lose its chance because those ahead of it have lost theirs.
        """
        others, lost = np.arange(len(before.chances)) != order, {}
        for solution in dict.fromkeys(filter(None, solutions)):
            lost[solution] = (before.chances - outlook_of(self._run, solution).chances)[others].sum()
            if lost[solution] <= _MOST_EXPECTED_LATE:
                return solution
        return min(lost, key=lost.__getitem__)

    def _searched(self, start: Solution, best: Solution, order: int, seconds: float) -> Solution:
        """Run the whole search, with the deadlines as due times. If it breaks one, the next aims later."""
        shop, deadlines = self._shop, deadlines_of(self._shop, start)
        is_new, routed = np.arange(len(deadlines)) == order, shop.routed(best.assignment)
        is_small = len(best.sequence) <= _STEPS_OF_A_SMALL_SHOP
        weights = np.where(is_new, _WEIGHT_IN_A_SMALL_SHOP if is_small else _WEIGHT_IN_A_LARGE_SHOP, 1.0)
        aim = self._run.relaxation.alone[order]
        for _ in range(_ROUNDS - 1):
            if best.order_ends[order] <= aim:
                break
            found = self._search(best, np.where(is_new, aim, deadlines), weights, Goal(), seconds)
            valid = [
                x
                for x in found
                if keeps_deadlines(shop, x, deadlines) and shop.routed(x.assignment)[routed].all()
            ]
            best = min([best, *valid], key=lambda each: each.order_ends[order])
            if not valid:
                aim = (found[0].order_ends[order] + best.order_ends[order]) // 2
        return best

    def _forced(self, best: Solution, order: int, aim: int, seconds: float) -> Solution:
        """Put the order first, and then search for the timetable that costs the others least."""
        workspace, orders = self._run.workspaces[0], self._shop.model.orders
        is_new = np.arange(len(orders)) == order
        first = (
            squeeze_in(workspace, without(workspace, best, is_new), order, np.full(len(orders), NEVER))
            or best
        )
        priority = np.where(is_new, _FORCING_PRIORITY * orders["priority"].max(), orders["priority"])
        due = np.where(is_new, aim, orders["due"])
        found = self._search(first, due, priority, self._shop.goal, seconds)[0]
        keeps_up = found.order_ends[order] <= max(first.order_ends[order], aim)
        return found if keeps_up and self._shop.routed(found.assignment)[order] else first

    def _search(
        self, start: Solution, due: Ints, priority: Floats, goal: Goal, seconds: float
    ) -> list[Solution]:
        shop, orders = copy.copy(self._shop), self._shop.model.orders.copy()
        orders["due"], orders["priority"] = due, priority
        orders["buffer"] *= goal.buffer
        orders["limit"] = orders["limit"] if goal.has_limit else NEVER
        shop.model, shop.goal = shop.model._replace(orders=orders), goal
        run = self._new_run(shop, seconds)
        return ga.search(
            run, [run.offer(run.workspaces[0].evaluate(start.assignment, start.sequence, start))]
        ).solutions

    def _new_run(self, shop: Shop, seconds: float) -> Run:
        workspaces = [
            new_workspace(shop, each) for each in np.random.default_rng(self._settings.seed).spawn(2)
        ]
        relaxation = Relaxation(self._encoding, shop)
        return Run(shop, relaxation, self._settings, SearchContext(seconds), workspaces, map, lambda *_: None)

    def _carried_on(self, run: Run) -> Solution:
        routes = warm_start(self._encoding, self._encoding.model, None)
        return carried_on(
            run, self._fixed.planned_option if routes is None else routes, self._fixed.planned_turn
        )

    def _plan(self, solution: Solution, run: Run | None = None, safe_chance: float = SAFE_CHANCE) -> Plan:
        outcome = Outcome(
            [self._run.workspaces[0].evaluate(solution.assignment, solution.sequence, solution)]
        )
        plan = decode_plan(self._timetable, run or self._run, outcome, safe_chance)
        deferred = explain_deferred(self._timetable, self._run, outcome)
        plan = replace(plan, deferred=deferred, status="partial" if deferred or plan.late else "feasible")
        return deferring_faulty_orders(self._whole, plan)


def _as_kept(shop: Shop, solution: Solution) -> list[StepPin]:
    """The pins as far as a solution keeps them. One that misses its time counts from its start there."""
    return [
        pin._replace(tick=pin.tick + missed)
        for pin, missed in zip(shop.pins, shop.misses(solution).tolist(), strict=True)
        if not missed or (pin.tick != NONE and missed != NEVER)
    ]
