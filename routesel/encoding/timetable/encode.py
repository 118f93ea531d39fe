"""From a problem to the timetable's model. Its orders, steps and options are those of the `Encoding`."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from routesel.calendar.machine_hours import MachineHours
from routesel.calendar.wall_clock import MINUTE
from routesel.columns import NUMBER, with_column
from routesel.encoding import ticks
from routesel.encoding.encode import Encoding
from routesel.encoding.routing_index import counts, flags, numbers, positions
from routesel.encoding.step_states import StepState, sets_up
from routesel.encoding.timetable.axis import choose_axis
from routesel.encoding.timetable.machines import add_shifts, add_working_intervals, most_minutes, new_machines
from routesel.encoding.timetable.pins import step_pins
from routesel.encoding.timetable.planned_queues import add_planned_queues
from routesel.kernels.model import Assignment, Flags, Floats, Ints, Records, parent_index, set_offsets
from routesel.kernels.timetable.model import INTERVAL, NEVER, NONE, OPTION, ORDER, STEP, TimetableModel
from routesel.problem import Problem

_LONGEST_MOVE = 28 * 1440 * MINUTE  # A lot that left longer ago than this is taken to have left then.


def encode_with_queues(
    problem: Problem, change_penalty: float, due_buffer: float, most_late: float | None = None
) -> "TimetableEncoding":
    hours, orders = MachineHours(problem), problem.orders
    # The routes know nothing of due times and releases, and only the limits on minutes that queues keep.
    for column in ("due_minutes", "release_minutes"):
        orders = with_column(orders, column, pa.nulls(len(orders), NUMBER))
    machines = with_column(problem.machines, "available_minutes", most_minutes(problem, hours))
    routes = Encoding(replace(problem, orders=orders, machines=machines), change_penalty, hours=hours)
    return TimetableEncoding(problem, routes, hours, due_buffer, most_late)


class TimetableEncoding:
    """A problem's timetable `model` on its `axis`, and what it takes to read a timetable of it again.

    With `only`, the model has just those options of `routes`, numbered in that order. `release` is the moment
    from which each order may start, and `due` the last at which it is on time. `wait` is for each option,
    and `pinned_at` has the moment of each step that is pinned to one.
    """

    def __init__(
        self,
        problem: Problem,
        routes: Encoding,
        hours: MachineHours,
        due_buffer: float = 0,
        most_late: float | None = None,
        only: Ints | None = None,
    ) -> None:
        self.problem, self.routes, self.hours, self.clock = problem, routes, hours, hours.clock
        self._chosen = np.arange(len(routes.model.options)) if only is None else only
        self._step_of = parent_index(routes.model.steps)[self._chosen]
        self._order_of = parent_index(routes.model.orders)[self._step_of]
        self.release = np.where(routes.step_states.started, self.clock.now, self.clock.releases())
        self.due = self.clock.due_times(ending=False)

        # The pseudo-machines of `routes` have no queue. Skipped steps and done ones sit there.
        machines = new_machines(problem, len(routes.model.capacity))
        (orders, links), options = self._orders(), self._options()
        self.wait: Floats = options["wait"].astype(float)
        has_setup = sets_up(routes.states(self._chosen)) & machines["queued"][options["machine"]]
        changeovers = routes.changeovers.apply(options, has_setup)
        trip = self._with_deliveries(ticks.nearest(routes.transport.table, blank=NEVER), orders, options)
        self._leaves = np.full(len(options), np.nan)  # When the lot left each option that is done.
        left = self._take_out_done_steps(machines, options)

        used = np.unique(options["site"][options["site"] < len(problem.machines)])
        has_moves = trip.any() or options["transfer"].any()
        origin = self._origin(left, orders) if has_moves else self.clock.now
        self.axis = axis = choose_axis(hours, used, origin, nights_count=self._nights_count(options))
        intervals = add_working_intervals(machines, used, hours, axis)
        shifts = add_shifts(machines, used, hours, axis) if has_moves else np.zeros(0, INTERVAL)
        self._add_due_times(orders, due_buffer, most_late)
        self.model = TimetableModel(
            orders,
            self._steps(left),
            options,
            machines,
            intervals,
            changeovers,
            axis.records(),
            shifts,
            trip,
            links,
        )
        self.pins = step_pins(problem, routes, self._chosen, self._step_of, axis)
        self.pinned_at = np.full(len(self.model.steps), np.nan)
        for pin in (each for each in self.pins if each.tick != NONE):
            self.pinned_at[pin.step] = pin.moment
            self.model.steps["release"][pin.step] = max(self.model.steps["release"][pin.step], pin.tick)
        add_planned_queues(self.model, routes.step_states, hours)

    def _nights_count(self, options: Records) -> bool:
        """Whether a step may not pause, or takes no time and so may wait or get material at night."""
        at_once = (options["process"] + options["least_setup"] == 0) & (
            options["machine"] < len(self.problem.machines)
        )
        waits = (options["wait"] > 0) | (len(self.problem.materials) > 0)
        return bool((at_once & waits).any() or flags(self.problem.routings, "unbroken").any())

    def _orders(self) -> tuple[Records, Ints]:
        table, routing = self.problem.orders, self.routes.model.orders
        orders = np.zeros(len(table), ORDER)
        for field in ("first", "end", "weight"):
            orders[field] = routing[field]
        orders["priority"] = numbers(table, "priority")

        after = table["after"].combine_chunks()
        follower = np.asarray(pc.list_parent_indices(after), np.int64)
        needed = positions(pc.list_flatten(table["after"]), table["order_id"])
        # An order that has begun waits for nothing, whatever the table says.
        keep = (needed >= 0) & ~self.routes.step_states.started[follower]
        follower, needed = follower[keep], needed[keep]
        by_needed, every = np.argsort(needed, kind="stable"), np.arange(len(orders))
        orders["needs_first"] = np.searchsorted(follower, every)
        orders["needs_end"] = np.searchsorted(follower, every, "right")
        orders["feeds_first"] = len(needed) + np.searchsorted(needed[by_needed], every)
        orders["feeds_end"] = len(needed) + np.searchsorted(needed[by_needed], every, "right")
        return orders, np.append(needed, follower[by_needed])

    def _add_due_times(self, orders: Records, due_buffer: float, most_late: float | None) -> None:
        orders["due"] = self.axis.ticks(self.due)
        orders["limit"] = NEVER
        if most_late is not None:
            limit = self.clock.moments(self.clock.due_minutes() + most_late, ending=True)
            orders["limit"] = np.maximum(self.axis.ticks(limit), orders["due"])
        if due_buffer:
            aim = self.axis.ticks(self.clock.moments(self.clock.due_minutes() - due_buffer, ending=False))
            orders["buffer"] = orders["due"] - aim

    def _options(self) -> Records:
        routes, chosen = self.routes, self._chosen
        routing, options = routes.model.options, np.zeros(len(chosen), OPTION)
        for field in ("machine", "row", "column"):
            options[field] = routing[field][chosen]
        options["site"] = options["machine"]
        options["transfer_from"] = np.maximum(routes.progress.at[routes.options.choice_step[chosen]], 0)
        options["family"] = routes.changeovers.of_part[routes.part[self._order_of]]
        options["trips"] = routes.option_trips[chosen]
        options["is_later"] = flags(self.problem.orders, "is_later")[self._order_of]
        process, setup, transfer, wait = routes.option_minutes(chosen)
        options["process"], options["first_setup"] = ticks.nearest(process), ticks.nearest(setup)
        options["process"] += routes.closed[chosen]  # So that not even a step that takes no time fits there.
        options["transfer"], options["wait"] = ticks.nearest(transfer), ticks.nearest(wait)
        options["penalty"] = np.rint(routing["cost"] - routing["time"])[chosen].astype(np.int64) * routes.tick
        return options

    def _with_deliveries(self, trip: Ints, orders: Records, options: Records) -> Ints:
        """The trips, and after them a row for each machine that finishes a component of some part."""
        routes, size = self.routes, self.routes.trips.size
        place = routes.choices.place[routes.options.choice_step[self._chosen]]
        is_last = place == routes.routings.routing_steps[routes.routing_of(self._chosen)] - 1
        last = np.flatnonzero(is_last & (orders["feeds_end"] > orders["feeds_first"])[self._order_of])
        part = routes.part[self._order_of[last]]
        keys, row = np.unique(part * size + options["site"][last], return_inverse=True)
        minutes = routes.trips.between(
            *np.divmod(np.repeat(keys, size), size), np.tile(np.arange(size), len(keys))
        )
        if not (rows := ticks.nearest(minutes)).any():
            return trip
        per_trip = counts(self.problem.parts, "trip_quantity")[part]
        quantity = routes.choices.quantity[self._order_of[last]]
        options["delivery_trips"][last] = np.where(per_trip > 0, -(-quantity // np.maximum(per_trip, 1)), 1)
        options["delivery_row"][last] = len(trip) + row * size
        return np.append(trip, rows)

    def _take_out_done_steps(self, machines: Records, options: Records) -> Floats:
        """For each step, when its lot left it or was interrupted there. NaN for one that is still to do."""
        routes, left = self.routes, np.full(len(self.routes.model.steps), np.nan)
        if (begun := routes.begun) is None:
            return left
        machines["family"][: len(begun.family)] = begun.family
        step, state = routes.options.choice_step[self._chosen], routes.states(self._chosen)
        self.wait *= begun.waits[step]
        done, interrupted = state == StepState.DONE, state == StepState.INTERRUPTED
        self._leaves = np.where(done, begun.end[step] + self.wait, np.nan)
        np.fmax.at(left, self._step_of[done], self._leaves[done])
        left[self._step_of[interrupted]] = np.fmin(
            routes.progress.ended_at[step[interrupted]], self.clock.now
        )
        options["machine"][done], options["wait"][done] = len(machines) - 1, 0
        return left

    def settle_done_steps(self, options: Assignment) -> None:
        """Give the done steps the times of these options. Several routings may fit them, with other waits."""
        leaves = np.append(self._leaves, np.nan)[options]
        steps = np.flatnonzero(~np.isnan(leaves))
        self.model.steps["release"][steps] = self.axis.ticks(np.maximum(leaves[steps], self.axis.origin))

    def _origin(self, left: Floats, orders: Records) -> float:
        """Now, or earlier where a lot may be on its way."""
        states, left = self.routes.step_states, left.copy()
        np.fmin.at(left, self._step_of, self._leaves)
        is_under_way: Flags = states.state == StepState.INTERRUPTED
        is_under_way |= (states.state == StepState.DONE) & np.roll(sets_up(states.state), -1)
        is_under_way[orders["end"] - 1] &= states.state[orders["end"] - 1] != StepState.DONE
        is_under_way[orders["end"] - 1] |= orders["feeds_end"] > orders["feeds_first"]
        return max(np.fmin.reduce(left[is_under_way], initial=self.clock.now), self.clock.now - _LONGEST_MOVE)

    def _steps(self, left: Floats) -> Records:
        states, steps = self.routes.step_states, np.zeros(len(left), STEP)
        set_offsets(steps, np.bincount(self._step_of, minlength=len(steps)))
        steps["order"] = parent_index(self.routes.model.orders)
        left = np.maximum(left, self.axis.origin)
        is_done = (states.state == StepState.DONE) & ~np.isnan(left)
        steps["release"] = self.axis.ticks(np.where(is_done, left, self.release[steps["order"]]))
        steps["interrupted_at"] = self.axis.ticks(np.fmin(left, self.clock.now))
        steps["planned_end"] = self.axis.ticks(np.maximum(states.current_end, self.axis.origin), blank=NONE)
        return steps
