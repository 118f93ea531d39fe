"""Timetables as the search holds them, and how they compare.

A replan minimises one sum: the minutes, `late_cost` times the weighted lateness, and these charges:

- The change penalty for each step that takes another machine.
- The same for each machine whose next five lots differ, or a share of the avoidable lateness if that is more.
  Without that share, a very late shop would change every list, since nearly any change gains more there.
- A sixteenth of the penalty for one of the next lots that follows another step than it did, and half as much
  for each five places further back.

The charges for the order of work are in no total, bound or status. Only the annealing steers by them. The
other searches know just the charge for another machine, and their results are judged by the whole sum.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from routesel.encoding import ticks
from routesel.encoding.timetable.pins import StepPin
from routesel.encoding.timetable.resources import Booked
from routesel.encoding.timetable.scatter import Scatter
from routesel.kernels.model import Assignment, Flags, Floats, Ints
from routesel.kernels.rng import new_rng
from routesel.kernels.timetable.bookings import book_sequence, new_bookings
from routesel.kernels.timetable.dispatch import dispatch
from routesel.kernels.timetable.floor import Floor, Rule, new_floor
from routesel.kernels.timetable.model import NEVER, NONE, TimetableModel, links
from routesel.kernels.timetable.order_of_work import compare_queues
from routesel.kernels.timetable.schedule import find_starts, lay_out, measure, new_schedule
from routesel.kernels.timetable.segment import new_segment
from routesel.solver.timetable.assemblies import with_followers
from routesel.solver.timetable.resource_presolve import ShopResources

BUFFER_SHARE = 0.1  # What a tick within the due buffer counts for, against a tick past the due time.
# A machine whose next lots change costs the change penalty, or a share of the avoidable lateness if that is
# more. The share grows with the change penalty, and is 1% at 120 minutes.
_LIST_LATENESS_SHARE = 0.01 / (120 * ticks.PER_MINUTE)
_LEAST_LATE_ORDER, _LEAST_EXCESS = 20, 200
_OVERLOADED_FROM = 1  # Mean steps of lateness for each order.
_MOST_PENALTY = NEVER / 1e4  # Sums of penalties must not overflow.


class Score(NamedTuple):
    """The levels by which timetables compare, in ticks. Lower is better, and only no overrun is valid."""

    overrun: int  # Work past the machines' limits.
    deferred: int
    excess: float  # Weighted lateness beyond `most_late_minutes`.
    late_orders: float  # The sum of the late orders' priorities.
    lateness: float
    buffer_lateness: float
    finish: int
    cost: float


class Reordering(NamedTuple):
    """How far a timetable's order of work is from the current one's."""

    changed_lists: int = 0  # The machines whose next lots differ.
    shares: float = 0.0  # The `reorder_share` of the steps that follow another step than they did.


SAME_ORDER = Reordering()


class Goal(NamedTuple):
    """What counts besides lateness and minutes. Only a replan has a `late_cost`, to weigh the two.

    `reorder_penalty` is the change penalty in ticks, where a change in the order of work is charged.
    `least_lateness` is what the orders would have if each had the shop to itself.
    """

    finish: bool = False
    late_orders: bool = False
    has_limit: bool = False  # On how late an order may be.
    buffer: bool = False
    late_cost: float | None = None
    most_moves: int = 0
    reorder_penalty: float = 0.0
    least_lateness: float = 0.0

    def avoidable_lateness(self, figures: Score) -> float:
        return max(figures.lateness - self.least_lateness, 0.0)

    def level_weights(self, step_ticks: float, steps: int) -> tuple[float, float]:
        """For a search's energy: what a tick of excess and a late order count for, in ticks of lateness."""
        late_order = self.late_orders * step_ticks * (steps + _LEAST_LATE_ORDER)
        return self.has_limit * (_LEAST_EXCESS + 3 * late_order / step_ticks), late_order

    def list_charge(self, figures: Score) -> float:
        """What a machine whose next lots have changed costs, in a timetable with these figures."""
        lateness = (self.late_cost or 0) * self.avoidable_lateness(figures)
        return self.reorder_penalty * max(1, _LIST_LATENESS_SHARE * lateness)

    def charge(self, figures: Score, reordering: Reordering) -> float:
        """What a timetable pays for its order of work."""
        return reordering.changed_lists * self.list_charge(figures) + reordering.shares * self.reorder_penalty

    def rank(self, figures: Score, reordering: Reordering = SAME_ORDER) -> Score:
        """The score of a timetable with these figures."""
        figures = figures._replace(finish=figures.finish if self.finish else 0)
        if self.late_cost is None:
            return figures
        delays = figures.lateness + BUFFER_SHARE * figures.buffer_lateness + figures.finish
        cost = figures.cost + self.late_cost * delays + self.charge(figures, reordering)
        return figures._replace(lateness=0.0, buffer_lateness=0.0, finish=0, cost=cost)


@dataclass(frozen=True, eq=False)
class Solution:
    """Each step's option and times. `sequence` holds the routed steps that are not frozen."""

    assignment: Assignment
    sequence: Assignment
    arrivals: Ints
    starts: Ints
    ends: Ints
    order_ends: Ints  # After the last step's wait. It means nothing for a deferred order.
    figures: Score  # Before the goal ranks them. The cost is process, setup, transport and change penalties.
    score: Score
    booked: Booked | None = None  # With resources, the sequence does not fix the times, and this does.

    @property
    def cost(self) -> int:
        return int(self.figures.cost)


class Shop:
    """A model, its goal, and its `frozen` steps in their sequence. Threads share it and never change it."""

    def __init__(
        self,
        model: TimetableModel,
        goal: Goal,
        frozen: Assignment,
        options: Assignment,
        resources: ShopResources | None = None,
        scatter: Scatter | None = None,
    ) -> None:
        self.resources, self.scatter = resources, scatter
        self.model, self.goal, self.frozen, self.frozen_options = model, goal, frozen, options
        self.order_of: Ints = model.steps["order"].astype(np.int64)
        self.first_steps: Ints = model.orders["first"].astype(np.int64)
        self.last_steps: Ints = model.orders["end"].astype(np.int64) - 1
        work = model.options["process"] + model.options["first_setup"]
        self.step_ticks = float(work[work > 0].mean()) if work.any() else 1.0  # The scale of all times.
        self.mean_priority = float(model.orders["priority"].mean()) if len(model.orders) else 1.0
        self.has_forbidden_moves = bool((model.trip == NEVER).any())
        self.pins: list[StepPin] = []
        self.margins: Ints | int = 0  # The slack of each order that no other order may take.

    def routed(self, assignment: Assignment) -> Flags:
        return assignment[self.first_steps] != NONE

    def frozen_in(self, assignment: Assignment) -> Assignment:
        return self.frozen[assignment[self.frozen] != NONE]

    def whole(self, solution: Solution) -> Assignment:
        """A solution's sequence with its frozen steps in front."""
        return np.concatenate([self.frozen_in(solution.assignment), solution.sequence])

    def moves(self, solution: Solution) -> int:
        """The steps that pay the change penalty."""
        routed = solution.assignment[solution.assignment != NONE]
        return int(np.count_nonzero(self.model.options["penalty"][routed]))

    def misses(self, solution: Solution) -> Ints:
        """For each pin, the ticks by which its step starts too late. NEVER if it is on another machine."""
        missed = np.zeros(len(self.pins), np.int64)
        for place, pin in enumerate(self.pins):
            if (option := solution.assignment[pin.step]) != NONE:
                start = solution.starts[pin.step]
                aim = (
                    pin.tick
                    if pin.tick != NONE
                    else solution.starts[self.rivals(solution, pin)].min(initial=start)
                )
                is_there = self.model.options["machine"][option] == pin.machine
                missed[place] = max(start - aim, 0) if is_there else NEVER
        return missed

    def rank_with_pins(self, solution: Solution, pins: int | None = None) -> tuple[object, ...]:
        """No order is deferred for a pin, and an earlier pin comes before a later one."""
        return solution.score[:2], self.misses(solution)[:pins].tolist(), solution.score

    def needed_by(self, steps: list[int]) -> Flags:
        """These steps, the earlier ones of their orders, and all steps of their components."""
        last, (follower, needed) = np.full(len(self.first_steps), NONE), links(self.model)
        np.maximum.at(last, self.order_of[steps], steps)
        while (is_new := (last[follower] != NONE) & (last[needed] < self.last_steps[needed])).any():
            last[needed[is_new]] = self.last_steps[needed[is_new]]
        return np.asarray(np.arange(len(self.order_of)) <= last[self.order_of])

    def rivals(self, solution: Solution, pin: StepPin) -> Ints:
        """The steps that a pinned one must go before."""
        steps = np.arange(self.first_steps[pin.before], self.last_steps[pin.before] + 1)
        steps = steps[solution.assignment[steps] != NONE]
        return steps[self.model.options["machine"][solution.assignment[steps]] == pin.machine]

    def last_end(self, solution: Solution) -> int:
        return int(solution.order_ends[self.routed(solution.assignment)].max(initial=0))

    def lateness(self, solution: Solution) -> Ints:
        """The ticks by which each order is late."""
        late = np.maximum(solution.order_ends - self.model.orders["due"], 0)
        return late * self.routed(solution.assignment)

    def is_overloaded(self, solution: Solution) -> bool:
        """Whether so much lateness is left that there is no hope of having every order on time."""
        return bool(
            self.lateness(solution).sum(dtype=float)
            > _OVERLOADED_FROM * self.step_ticks * len(self.first_steps)
        )

    def with_other_levels(self, figures: Score, order_ends: Ints, routed: Flags) -> Score:
        """Add the figures on lateness that count only with some settings, for orders that end so."""
        orders, goal = self.model.orders, self.goal
        priority, late = orders["priority"] * (routed & (orders["due"] != NEVER)), order_ends - orders["due"]
        return figures._replace(
            excess=goal.has_limit * float(priority @ np.maximum(order_ends - orders["limit"], 0)),
            late_orders=goal.late_orders * round(float(priority @ (late > 0)), 9),
            buffer_lateness=goal.buffer * float(priority @ np.maximum(late + orders["buffer"], 0)),
        )


def with_penalty_raised(model: TimetableModel, factor: float) -> TimetableModel:
    options = model.options.copy()
    options["penalty"] = np.minimum(options["penalty"] * float(factor), _MOST_PENALTY)
    return model._replace(options=options)


def without_times(solution: Solution, steps: Flags | int) -> Solution:
    """The solution as a pattern in which some steps are free to start at any time."""
    if not solution.booked:
        return solution
    pattern = solution.booked.pattern._replace(assignment=solution.assignment.copy())
    pattern.assignment[steps] = NONE
    return replace(solution, booked=solution.booked._replace(pattern=pattern))


def best_of(*solutions: Solution) -> Solution:
    return min(solutions, key=lambda solution: solution.score)


def by_time(steps: Assignment, starts: Ints, ends: Ints) -> Assignment:
    """Steps that already follow those they wait for, sorted by their times so that they still do."""
    return steps[np.argsort((starts + ends)[steps], kind="stable")]


class Workspace:
    """One thread's memory and random numbers."""

    def __init__(self, shop: Shop, generator: np.random.Generator) -> None:
        self.shop, self.generator = shop, generator
        self.schedule, self.bookings = new_schedule(shop.model), new_bookings(shop.model)
        self.segment = new_segment(shop.model, new_rng(generator))

    def lay_out(self, assignment: Assignment, sequence: Assignment) -> None:
        whole = np.concatenate([self.shop.frozen_in(assignment), sequence])
        lay_out(self.shop.model, assignment, whole, self.schedule)

    def evaluate(
        self, assignment: Assignment, sequence: Assignment, like: Solution | None = None
    ) -> Solution:
        """The solution in which each machine does its steps in this sequence, as early as it can.

        `like` is the solution that it was made from. That matters only with resources.
        """
        self.lay_out(assignment, sequence)
        return self.solution(sequence)

    def as_soon_as_possible(self, found: Solution, *, like: Solution) -> Solution:
        """Another model's solution in this one, with no start kept. Steps prefer their people in `like`."""
        if like.booked:
            pattern = like.booked.pattern._replace(assignment=np.full(len(like.assignment), NONE, np.int32))
            like = replace(like, booked=like.booked._replace(pattern=pattern))
        sequence = found.sequence[np.argsort(found.starts[found.sequence], kind="stable")]
        return self.evaluate(found.assignment, sequence, like)

    @cached_property
    def _floor(self) -> Floor:
        return new_floor(self.shop.model)

    def dispatched(self, solution: Solution, held: Assignment, rule: Rule, costs: Floats) -> Solution:
        """A solution's frozen and `held` steps, and its others booked afresh by a dispatch rule.

        `costs` are for each option. An order that does not fit so is deferred.
        """
        shop, bookings = self.shop, self.bookings
        self.book(solution, held)
        dispatch(shop.model, bookings, rule, self._floor, costs, solution.assignment)
        stays = ~with_followers(shop.model, bookings.assignment[shop.last_steps] == NONE)[shop.order_of]
        steps = by_time(solution.sequence[stays[solution.sequence]], bookings.starts, bookings.ends)
        return self.evaluate(np.where(stays, bookings.assignment, NONE).astype(np.int32), steps)

    def solution(self, sequence: Assignment) -> Solution:
        """A copy of the schedule in hand."""
        model = self.shop.model
        tasks = self.schedule.tasks[: len(model.steps)]
        arrivals, starts = np.zeros((2, len(tasks)), np.int64)
        find_starts(model, self.schedule, arrivals, starts)
        order_ends = tasks["leaves"][self.shop.last_steps]
        assignment, ends = tasks["option"].copy(), tasks["end"].copy()
        return Solution(assignment, sequence.copy(), arrivals, starts, ends, order_ends, *self.measure())

    def measure(self) -> tuple[Score, Score]:
        """The figures and the score of the schedule in hand."""
        goal = self.shop.goal
        overrun, deferred, lateness, last_end, cost = measure(self.shop.model, self.schedule)
        figures = Score(overrun, deferred, 0.0, 0.0, lateness, 0.0, last_end, cost)
        if goal.buffer or goal.late_orders or goal.has_limit:
            last = self.schedule.tasks[self.shop.last_steps]
            figures = self.shop.with_other_levels(figures, last["leaves"], last["option"] != NONE)
        if not goal.reorder_penalty:
            return figures, goal.rank(figures)
        return figures, goal.rank(figures, self.reordering())

    def reordering(self) -> Reordering:
        """Of the schedule in hand."""
        return Reordering(*compare_queues(self.shop.model, self.schedule.tasks))

    def book(self, solution: Solution, sequence: Assignment) -> None:
        """Book a solution's frozen steps, and those of its others that are in `sequence`."""
        whole = np.concatenate([self.shop.frozen_in(solution.assignment), sequence])
        book_sequence(
            self.shop.model, self.bookings, whole, solution.assignment, solution.starts, solution.ends
        )
