"""One thread's memory for timetables with people, tools and material."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from routesel.encoding.timetable.resources import Booked
from routesel.kernels.model import Assignment, Flags, Floats, Ints, Records, concatenated_ranges
from routesel.kernels.resources.dispatch import dispatch
from routesel.kernels.resources.exchange import exchange_orders, new_scratch
from routesel.kernels.resources.fallbacks import find_detours
from routesel.kernels.resources.insertion import Choice, book_steps
from routesel.kernels.resources.layout import copy_times, follow, pull_forward
from routesel.kernels.resources.ledger import IS_FULL, clear, new_ledger
from routesel.kernels.resources.model import NEED, Pattern
from routesel.kernels.timetable.fallbacks import Fallbacks
from routesel.kernels.timetable.floor import Rule
from routesel.kernels.timetable.model import NEVER, NONE
from routesel.solver.timetable.assemblies import parts_first, with_followers
from routesel.solver.timetable.solution import Reordering, Shop, Solution, Workspace

Result = TypeVar("Result")

_MOST_PASSES = 100  # Of pulling steps forward. A few are enough in all but very large shops.
_MOVES_AT_ONCE = 75
_FIRST_ROOM = 4
_PAUSE_WEIGHT = _DISPATCH_END_WEIGHT = 0.3
_DETOUR_END_WEIGHT, _DETOUR_URGENCY = 0.01, 1000.0


class ResourceWorkspace(Workspace):
    """Its solutions state their times. An order that fits nowhere is deferred."""

    def __init__(self, shop: Shop, generator: np.random.Generator) -> None:
        super().__init__(shop, generator)
        assert shop.resources
        self.resources, self._planned, self._room = shop.resources.model, shop.resources.planned, _FIRST_ROOM
        self._ledger = new_ledger(self.resources, self.bookings, self._room)
        self._scratch = new_scratch(shop.model, self.segment.rng)
        self._order_rank = np.argsort(parts_first(shop.model, np.zeros(len(shop.model.orders))))[
            shop.order_of
        ]
        self._to_go = np.zeros(len(shop.model.options))

    def evaluate(
        self, assignment: Assignment, sequence: Assignment, like: Solution | None = None
    ) -> Solution:
        """Each step keeps the times and people that it has in `like`, or else in the timetable in force.

        It comes later where it must, and then earlier where it can.
        """
        return self._followed(assignment, sequence, self._pattern_of(like), _MOST_PASSES)

    def choice(self, end_weight: float, limits: Ints, urgency: float) -> Choice:
        options = self.shop.model.options
        costs = options["process"] + options["least_setup"] + options["transfer"] + options["penalty"]
        return Choice(costs.astype(float), self._to_go, limits, end_weight, urgency, _PAUSE_WEIGHT)

    def with_steps(
        self,
        solution: Solution,
        stays: Assignment,
        steps: Assignment,
        choice: Choice,
        routes: Assignment | None = None,
    ) -> Solution:
        """A solution's frozen steps and those that stay, and then `steps` fitted in one by one.

        They take their options in `routes`, if their whole order fits so. One that does not fit is deferred.
        """
        shop, count = self.shop, len(self.shop.order_of)
        any_option = np.full(count, NONE, np.int32)
        if not len(steps) and len(stays) == len(solution.sequence):
            return solution

        def work() -> Flags:
            has_failed = self._follow(solution.assignment, stays, self._pattern_of(solution))
            rest = steps
            for given in (any_option,) if routes is None else (routes, any_option):
                misfits = has_failed.copy()
                book_steps(*self._state(self._planned), choice, rest, given, misfits)
                rest = rest[misfits[shop.order_of[rest]]]
            return misfits

        return self._from_ledger(self._with_room(work), _MOST_PASSES)

    def dispatched(self, solution: Solution, held: Assignment, rule: Rule, costs: Floats) -> Solution:
        """The result is not pulled forward."""
        shop, steps = self.shop, solution.sequence
        limits = np.full(len(shop.order_of), NEVER)
        choice = Choice(costs, self._to_go, limits, _DISPATCH_END_WEIGHT, 1.0, _PAUSE_WEIGHT)
        any_option = np.full(len(shop.order_of), NONE, np.int32)

        def work() -> Flags:
            has_failed = self._follow(solution.assignment, held, self._pattern_of(solution))
            is_wanted = shop.routed(solution.assignment) & ~has_failed
            dispatch(*self._state(self._planned), choice, rule, self._floor, is_wanted)
            rest = steps[self.bookings.assignment[steps] == NONE]
            book_steps(*self._state(self._planned), choice, rest, any_option, has_failed)
            return has_failed

        return self._from_ledger(self._with_room(work), 0)

    def exchanged(
        self,
        solution: Solution,
        choice: Choice,
        targets: Ints,
        moves: int,
        weights: Records,
        in_time: Callable[[], bool],
    ) -> Solution:
        """After so many moves of `exchange_orders`, or fewer if the time runs out."""

        def work() -> Flags:
            has_failed = self._follow(solution.assignment, solution.sequence, self._pattern_of(solution))
            for _ in range(0, moves, _MOVES_AT_ONCE):
                exchange_orders(
                    *self._state(self._planned), choice, self._scratch, targets, _MOVES_AT_ONCE, weights
                )
                if not in_time():
                    break
            return has_failed

        return self._from_ledger(self._with_room(work), 1)

    def find_detours(self, solution: Solution, orders: Ints, fallbacks: Fallbacks) -> int:
        """As `find_other_routes`."""
        limits = np.maximum(solution.order_ends, self.shop.model.orders["due"])[self.shop.order_of]
        limits -= solution.order_ends[self.shop.order_of] - solution.ends
        choice, pattern = self.choice(_DETOUR_END_WEIGHT, limits, _DETOUR_URGENCY), self._pattern_of(solution)

        def work() -> int:
            self._follow(solution.assignment, solution.sequence, pattern)
            return find_detours(*self._state(self._planned), choice, orders, fallbacks, self._scratch.saved)

        return self._with_room(work)

    def soonest_ends(self, solution: Solution) -> tuple[Ints, Ints]:
        """Each order's end, or NEVER, if no step keeps to its planned start. Also how long each lot waits."""
        shop, tasks = self.shop, self.schedule.tasks
        pattern = self._pattern_of(solution)._replace(assignment=np.full(len(shop.order_of), NONE, np.int32))
        has_failed = self._with_room(lambda: self._follow(solution.assignment, solution.sequence, pattern))
        copy_times(shop.model, self.bookings, tasks)
        waits = self.bookings.starts - self._ledger.slots["arrives"][: len(shop.order_of)]
        return np.where(has_failed, NEVER, tasks["leaves"][shop.last_steps]), np.maximum(waits, 0)

    def reordering(self) -> Reordering:
        """A step that gets someone who was not planned for it pays as one that changes its place."""
        changed_lists, shares = super().reordering()
        people = len(self.resources.people)
        new = np.setdiff1d(_attendances(self._pattern(), people), _attendances(self._planned, people))
        steps = np.unique(new // max(people, 1))
        return Reordering(changed_lists, shares + float(self.shop.model.steps["reorder_share"][steps].sum()))

    def _pattern_of(self, solution: Solution | None) -> Pattern:
        return solution.booked.pattern if solution and solution.booked else self._planned

    def _state(self, pattern: Pattern) -> tuple[Any, Any, Any, Any]:
        return self.shop.model, self.resources, self._ledger, pattern

    def _with_room(self, work: Callable[[], Result]) -> Result:
        """Do some work on a clear ledger, and again on a larger one if that was too small."""
        while True:
            clear(self.resources, self._ledger)
            result = work()
            if not self._ledger.counts[IS_FULL]:
                return result
            self._room *= 2
            self._ledger = new_ledger(self.resources, self.bookings, self._room)

    def _follow(self, assignment: Assignment, sequence: Assignment, pattern: Pattern) -> Flags:
        has_failed = np.zeros(len(self.shop.model.orders), bool)
        whole = np.concatenate([self.shop.frozen_in(assignment), sequence])
        follow(*self._state(pattern), assignment, whole, has_failed)
        return has_failed

    def _from_ledger(self, has_failed: Flags, passes: int) -> Solution:
        """A step that is taken out or put in may change the next one's setup, so those are timed again."""
        if not (has_failed.any() or len(self.shop.model.changeovers) or passes):
            return self._solution()
        goes = with_followers(self.shop.model, has_failed)[self.shop.order_of]
        sequence, pattern = self._sequence(), self._pattern()
        assignment = np.where(goes, NONE, pattern.assignment).astype(np.int32)
        return self._followed(assignment, sequence[~goes[sequence]], pattern, passes)

    def _followed(
        self, assignment: Assignment, sequence: Assignment, pattern: Pattern, passes: int
    ) -> Solution:
        def work() -> Flags:
            has_failed, since = self._follow(assignment, sequence, pattern), -1
            for _ in range(0 if has_failed.any() else passes):
                whole = np.concatenate([self.shop.frozen_in(assignment), self._sequence()])
                if (since := pull_forward(*self._state(self._pattern()), whole, since)) == NEVER:
                    break
            return has_failed

        while (has_failed := self._with_room(work)).any():
            goes = with_followers(self.shop.model, has_failed)[self.shop.order_of]
            assignment, sequence = (
                np.where(goes, NONE, assignment).astype(np.int32),
                sequence[~goes[sequence]],
            )
        return self._solution()

    def _sequence(self) -> Assignment:
        """The booked steps that are not frozen, by their starts."""
        bookings = self.bookings
        steps = np.flatnonzero((bookings.assignment != NONE) & ~self.shop.model.steps["frozen"])
        by = np.lexsort((self._order_rank[steps], bookings.ends[steps], bookings.starts[steps]))
        return steps[by].astype(np.int32)

    def _pattern(self) -> Pattern:
        assignment = self.bookings.assignment.copy()
        slots = self._ledger.slots[: len(assignment)]
        sizes = (slots["stop"] - slots["first"]) * (assignment != NONE)
        spans = self._ledger.spans.take(concatenated_ranges(slots["first"], sizes))
        return Pattern(assignment, self.bookings.starts.copy(), np.append(0, np.cumsum(sizes)), spans)

    def _solution(self) -> Solution:
        sequence, pattern, ends = self._sequence(), self._pattern(), self.bookings.ends.copy()
        self.lay_out(pattern.assignment, sequence)
        copy_times(self.shop.model, self.bookings, self.schedule.tasks)
        slots, order_ends = (
            self._ledger.slots[: len(ends)],
            self.schedule.tasks["leaves"][self.shop.last_steps],
        )
        needs = (
            self.resources.needs[pattern.assignment]
            if len(self.resources.needs)
            else np.zeros(len(ends), NEED)
        )
        size = np.roll(needs["send_ahead"] * (pattern.assignment != NONE), 1)
        is_sent_ahead = (size > 0) & (size < needs["pieces"]) & (needs["batch_ticks"] > 0)
        booked = Booked(
            pattern,
            slots["arrives"].copy(),
            ends,
            order_ends,
            slots["cause"].copy(),
            slots["item"].copy(),
            is_sent_ahead,
        )
        times = booked.arrivals, pattern.starts, ends, order_ends
        return Solution(pattern.assignment, sequence, *times, *self.measure(), booked)


def _attendances(pattern: Pattern, people: int) -> Ints:
    """Each pair of a step and a person who attends it, as step * people + person."""
    step = np.repeat(np.arange(len(pattern.starts)), np.diff(pattern.firsts))
    pairs: Ints = (step * people + pattern.spans["person"])[pattern.spans["person"] != NONE]
    return pairs


def new_workspace(shop: Shop, generator: np.random.Generator) -> Workspace:
    return (ResourceWorkspace if shop.resources else Workspace)(shop, generator)
