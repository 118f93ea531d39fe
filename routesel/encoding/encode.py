"""From a problem's tables to the model's arrays."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from routesel.calendar.machine_hours import MachineHours
from routesel.encoding import ticks
from routesel.encoding.candidates.begun_work import BegunWork
from routesel.encoding.candidates.choices import Choices
from routesel.encoding.candidates.options import Options
from routesel.encoding.candidates.progress import Progress
from routesel.encoding.candidates.transport_index import TransportIndex, TripMinutes
from routesel.encoding.changeovers import Changeovers
from routesel.encoding.routing_index import RoutingIndex, counts, flags, numbers
from routesel.encoding.step_states import States, StepState, has_begun, sets_up
from routesel.kernels.model import (
    FORBIDDEN,
    NO_LIMIT,
    OPTION,
    ORDER,
    PSEUDO_MACHINE_COUNT,
    STEP,
    Flags,
    Floats,
    Ints,
    Model,
    Records,
    set_offsets,
)
from routesel.kernels.routing.shortest_path import fill_times_after
from routesel.priorities import deferral_weights
from routesel.problem import Problem

_ALL = slice(None)


class _Work(NamedTuple):
    """What some options do: their routing rows, how often each time is spent, and the minutes of a transfer.

    A *transfer* takes an interrupted lot to the option's machine.
    """

    row: Ints
    batches: Ints
    setups: Flags
    transfer_trips: Ints
    transfer_minutes: Floats


class _Microseconds(NamedTuple):
    """Every time of an option that the tick must divide."""

    load: Ints
    time: Ints
    change_penalty: Ints


class Encoding:
    """A problem's unrestricted `model`, and what it takes to read a plan of it in minutes again.

    The model has an option wherever the part fits the table and progress allows it. `closed` marks the
    options on machines that are down for good: they are kept to explain what the breakdown costs.

    Each option belongs to one whole routing, and moves between routings are forbidden. `skips` marks the
    options that fill a shorter routing up at its end: they take no time, and are no steps of a plan.

    `hours` are given for a plan with queues. Only that knows the work that has `begun` by the clock.
    """

    def __init__(
        self,
        problem: Problem,
        change_penalty: float = 0.0,
        allow_late: bool = False,
        hours: MachineHours | None = None,
    ) -> None:
        self.problem = problem
        self.routings = routings = RoutingIndex(problem)
        self.choices = Choices(problem, routings)
        self.progress = Progress(problem, routings, self.choices, hours.clock if hours else None)
        self.changeovers = Changeovers(problem)
        self.begun: BegunWork | None = None
        if hours:
            self.begun = BegunWork(problem, routings, self.choices, self.progress, self.changeovers, hours)
        self.trips = TripMinutes(problem)
        self.options = options = Options(routings, self.choices, self.progress, self.trips)
        self.transport = TransportIndex(self.trips, routings, options.row)
        self.part = self.choices.part
        self.down = flags(problem.machines, "down")
        self.skips: Flags = routings.skip[options.row]
        self._standing = self.progress.steps_of_orders(options.order_steps)
        self.step_states = self.progress.of_steps(self._standing)
        # An order that has begun has been released.
        release = np.nan_to_num(numbers(problem.orders, "release_minutes"))
        self.release_minutes: Floats = np.where(self.step_states.started, 0.0, np.maximum(release, 0))

        # The coarsest tick that loses nothing: whole costs then let a bound within one tick prove a plan.
        steps, exact = self._steps(), self._microseconds(change_penalty)
        trip = self._trip_microseconds(steps)
        self.tick = int(np.gcd.reduce([np.gcd.reduce(times) for times in (*exact, trip[trip > 0])])) or 1

        trip, capacity = np.where(trip > 0, trip // self.tick, trip), self._capacity()
        self.model = Model(
            self._orders(allow_late), steps, self._options(exact), trip, capacity, np.zeros(len(capacity))
        )
        fill_times_after(self.model)

        down_for_good = self.down & ~(numbers(problem.machines, "available_minutes") > 0)
        on_such = np.pad(down_for_good, (0, PSEUDO_MACHINE_COUNT))[self.model.options["machine"]]
        self.closed: Flags = on_such & (self.states(_ALL) != StepState.DONE)

    @cached_property
    def option_trips(self) -> Ints:
        """For each option, the trips that bring the lot to it from the step before."""
        return self._trips_to(_ALL)

    @cached_property
    def in_current_plan(self) -> Flags:
        """The options that keep the current plan's routing and machine, or skip where that routing does."""
        step, machine = self.options.choice_step, self.routings.machine[self.options.row]
        same_routing = self.progress.in_current_plan[self.choices.choice[step]]
        return np.asarray(same_routing & (self.skips | (machine == self.progress.current[step])))

    def minutes(self, count: float) -> float:
        """Ticks as minutes."""
        return float(count) * self.tick / ticks.PER_MINUTE

    def states(self, options: Ints | slice) -> States:
        """The `StepState` of each option's step."""
        return self.progress.state[self.options.choice_step[options]]

    def step_numbers(self, options: Ints) -> Ints:
        """The number that each option's step has in its routing."""
        return self.routings.step_number[self.routings.operation[self.options.row[options]]]

    def routing_of(self, options: Ints) -> Ints:
        """Each option's whole routing, as `routings.names` takes it."""
        return self.routings.routing[self.options.row[options]]

    def step_minutes(self, options: Ints) -> tuple[Floats, Floats, Floats]:
        """Process, setup and transport minutes of whole routes, given one after the other.

        They come from the input's own numbers, so the rounding to ticks never shows in a plan.
        """
        process, setup, transport, _ = self.option_minutes(options)
        trips = self._trips_to(options)
        moves = np.flatnonzero(trips)
        cells = self.transport.row[options[moves - 1]] + self.transport.column[options[moves]]
        transport[moves] += trips[moves] * self.transport.table[cells]
        return process, setup, transport

    def option_minutes(self, options: Ints | slice = _ALL) -> tuple[Floats, Floats, Floats, Floats]:
        """Each option's process and setup minutes, the transfer of an interrupted lot, and the wait after."""
        routings, work = self.routings, self._work(options)
        process, setup = work.batches * routings.process[work.row], work.setups * routings.setup[work.row]
        known, left = self._minutes_left(options)
        process[known], setup[known] = left
        return process, setup, work.transfer_trips * work.transfer_minutes, routings.wait[work.row]

    def _minutes_left(self, options: Ints | slice) -> tuple[Ints, Floats]:
        """Which of the options are running steps whose rest is known, and their process and setup."""
        left = (self.begun or self.progress).minutes_left
        if np.isnan(left[0]).all():
            return np.zeros(0, np.int64), left[:, :0]
        step = self.options.choice_step[options]
        known = np.flatnonzero(~np.isnan(left[0, step]))
        return known, left[:, step[known]]

    def _work(self, options: Ints | slice) -> _Work:
        routings, row = self.routings, self.options.row[options]
        state, pieces = self.states(options), self.options.pieces_left(options)
        batches = -(-pieces // routings.batch_size[row]) if (routings.batch_size > 1).any() else pieces
        trips, minutes = np.zeros(len(row), np.int64), np.zeros(len(row))
        moved = np.flatnonzero(state == StepState.INTERRUPTED)
        origin, target = self.progress.at[self.options.choice_step[options][moved]], row[moved]
        trips[moved] = self._trips_for(pieces[moved], target)
        minutes[moved] = self.trips.between(routings.part[target], origin, routings.machine[target])
        return _Work(row, batches, sets_up(state), trips, minutes)

    def _trips_for(self, pieces: Ints, row: Ints) -> Ints:
        per_trip = counts(self.problem.parts, "trip_quantity")[self.routings.part[row]]
        return np.where(per_trip > 0, -(-pieces // np.maximum(per_trip, 1)), 1)

    def _trips_to(self, options: Ints | slice) -> Ints:
        is_first = self.choices.place[self.options.choice_step[options]] == 0
        stays = is_first | self.skips[options] | has_begun(self.states(options))
        return np.where(
            stays, 0, self._trips_for(self.options.pieces_left(options), self.options.row[options])
        )

    def _microseconds(self, change_penalty: float) -> _Microseconds:
        routings, work = self.routings, self._work(_ALL)
        load = work.batches * ticks.round_up(routings.process)[work.row]
        load += work.setups * ticks.round_up(routings.setup)[work.row]
        known, left = self._minutes_left(_ALL)
        load[known] = ticks.round_up(left).sum(axis=0)
        time, moved = load.copy(), np.flatnonzero(work.transfer_trips)
        time[moved] += work.transfer_trips[moved] * ticks.round_up(work.transfer_minutes[moved])
        return _Microseconds(load, time, self._changes() * ticks.round_up(np.array(change_penalty)))

    def _changes(self) -> Flags:
        """The options that give up a step of the current plan. Another routing gives up all of them."""
        current = self.step_states.current
        if not (current >= 0).any():
            return np.zeros(len(self.skips), bool)
        # A step that progress holds on another machine has no say in leaving its current one.
        may_stay = (current >= 0) & self.progress.permits(self._standing, current)
        return np.asarray(may_stay[self.options.step] & ~self.in_current_plan)

    def _steps(self) -> Records:
        steps = np.zeros(len(self._standing), STEP)
        steps["source"] = np.arange(len(steps))
        set_offsets(steps, np.bincount(self.options.step, minlength=len(steps)))
        # Without yields, all of a step's options but the skips, which come last, take the same trips.
        filled = steps["end"] > steps["first"]
        steps["trips"][filled] = self._trips_to(steps["first"][filled])
        steps["arc_cost"] = steps["trips"]
        return steps

    def _trip_microseconds(self, steps: Records) -> Ints:
        """The model's transport table. Some steps get a block that holds whole moves, and count as one trip.

        They are those whose options differ in lot size, and those with no trips to a move that is forbidden.
        """
        options, transport = self.options, self.transport
        own = options.sizes_differ.copy()
        if options.lots:
            own[options.step[(self.option_trips != steps["trips"][options.step]) & ~self.skips]] = True
        if np.isinf(transport.table).any():
            own |= (steps["trips"] == 0) & (self.choices.place[self._standing] > 0)
        targets = transport.add_blocks(
            options.step, np.flatnonzero(own), has_begun(self.states(_ALL)), options.lots
        )
        steps["trips"][own] = steps["arc_cost"][own] = 1

        forbidden = np.isinf(transport.table)
        trip = ticks.round_up(np.where(forbidden, 0.0, transport.table))
        if len(targets):
            trip[-len(targets) :] *= self.option_trips[targets]
        return np.where(forbidden, FORBIDDEN, trip)

    def _orders(self, allow_late: bool) -> Records:
        orders, started = np.zeros(len(self.part), ORDER), self.step_states.started
        set_offsets(orders, self.options.order_steps)
        due = ticks.round_down(numbers(self.problem.orders, "due_minutes"))
        after_release = (due - ticks.round_up(self.release_minutes)) // self.tick
        orders["source"] = np.arange(len(orders))
        orders["due"] = np.where(due == NO_LIMIT, NO_LIMIT, after_release)
        orders["weight"] = deferral_weights(numbers(self.problem.orders, "priority"), started)
        orders["may_be_late"] = started | allow_late
        return orders

    def _options(self, exact: _Microseconds) -> Records:
        options = np.zeros(len(self.skips), OPTION)
        options["source"] = np.arange(len(options))
        options["machine"] = self.routings.machine[self.options.row]
        options["row"], options["column"] = self.transport.row, self.transport.column
        is_later = flags(self.problem.orders, "is_later")[self.choices.order][self.choices.choice]
        options["load"] = exact.load // self.tick * ~is_later[self.options.choice_step]
        options["time"] = exact.time // self.tick
        options["cost"] = options["time"] + exact.change_penalty // self.tick
        return options

    def _capacity(self) -> Ints:
        """The pseudo-machines have none, so that every order must be routed and on time."""
        available = ticks.round_down(numbers(self.problem.machines, "available_minutes"))
        unlimited = (available == NO_LIMIT) | flags(self.problem.machines, "outside")
        return np.pad(np.where(unlimited, NO_LIMIT, available // self.tick), (0, PSEUDO_MACHINE_COUNT))
