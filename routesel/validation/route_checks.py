"""What a route takes, and the rules that one route must keep by itself."""

from typing import NamedTuple

import numpy as np

from routesel.validation.clocks import WallClock, shifts_and_working_time
from routesel.validation.columns import (
    Column,
    Flags,
    Floats,
    Ints,
    Sums,
    find,
    flags,
    floats,
    ints,
    rows_in,
    runs,
)
from routesel.validation.demands import Demands
from routesel.validation.order_steps import DONE, STATES, OrderSteps
from routesel.validation.past import Past
from routesel.validation.setups import Changeovers
from routesel.validation.violations import Describe, Violations, figure

_LIMITS = {"size": "table_size", "width": "table_width", "height": "max_height", "weight": "max_weight"}


class Routes(NamedTuple):
    """Routes one after the other. The fields up to `late` are for each route, the rest for each step."""

    order: Ints
    choice: Ints
    first: Ints  # Where its steps begin in the arrays below.
    last: Ints
    minutes: Floats
    late: Flags  # By the due rule without queues.
    route: Ints
    step: Ints  # Its place among all of `OrderSteps`.
    machine: Ints
    lot_size: Ints
    pieces_left: Ints
    batch_minutes: Floats
    process: Floats
    setup: Floats
    transport: Floats
    wait: Floats


class Rules:
    """What a problem allows. With `worst_yield`, lots are sized for the worst of each step's candidates."""

    def __init__(self, steps: OrderSteps, allow_late: bool, queues: bool, worst_yield: bool = False) -> None:
        self.steps, self.allow_late, self.queues, self._worst_yield = steps, allow_late, queues, worst_yield
        self.problem = problem = steps.problem
        self.machines, self.orders = steps.machines, steps.orders
        self.clock, self.changeovers = WallClock(problem), Changeovers(problem)
        self.now = self.clock.now
        self.may_be_late = steps.started | allow_late
        self.due = floats(problem.orders["due_minutes"])
        release = np.nan_to_num(floats(problem.orders["release_minutes"]))
        self.release = np.where(steps.started, 0, np.maximum(release, 0))
        self._process_left, self._setup_left = steps.process_left, steps.setup_left
        self.demands = Demands(steps, self.clock) if queues and problem.has_resources else None
        if queues:
            self._read_times()
        self._read_machines()
        self._read_routings()
        self._read_transport()

    def _read_times(self) -> None:
        """With queues, `release` is a time on the wall clock. So is `due_time`, the last that is on time."""
        problem, clock = self.problem, self.clock
        self.shifts, self.working_time = shifts_and_working_time(problem, clock)
        self.past = Past(self.steps, clock, self.working_time, self.changeovers)
        self._process_left, self._setup_left = self.past.process_left, self.past.setup_left

        dates = problem.order_dates
        row = rows_in(self.orders, dates["order_id"])
        due_at, release_at = (np.append(clock.times(dates[x]), np.nan)[row] for x in ("due_at", "release_at"))
        self.entered_due = np.where(np.isnan(self.due), clock.period_end, due_at)
        if problem.end_minutes is not None and not problem.is_running_plan:
            self.due = np.nan_to_num(self.due, nan=problem.end_minutes)
        self.due_time = clock.at(self.due, False, self.entered_due)
        minutes = floats(problem.orders["release_minutes"])
        counts = ~self.steps.started & ((minutes > 0) | (np.abs(clock.minutes(release_at) - minutes) < 1e-4))
        self.release = np.fmax(np.where(counts, clock.at(minutes, True, release_at), np.nan), self.now)

    def late_minutes(self, order: Ints, end: Floats) -> Floats:
        """With queues. An order that is late, with no working minute in between, counts one."""
        late = np.fmax(self.clock.minutes(end) - self.due[order], 0)
        return np.where((end > self.due_time[order] + 1e-7) & (late < 1e-8), 1, late)

    def delivery(self, component: Ints, origin: Ints, target: Ints) -> Floats:
        """The minutes of a finished order's move to its assembly. One that is forbidden takes none."""
        part, quantity = self.steps.part_of_order[component], ints(self.problem.orders["quantity"])[component]
        return self.move_minutes(part, quantity, origin, target)

    def move_minutes(self, part: Ints, pieces: Ints, origin: Ints, target: Ints) -> Floats:
        minutes = self._trip_minutes(part, origin, target)
        return np.where(np.isinf(minutes), 0, minutes) * self._trips(part, pieces)

    def _trip_minutes(self, part: Ints, origin: Ints, target: Ints) -> Floats:
        size, minutes = len(self.machines), self._trip[origin, target]
        if not len(self._own_trips):
            return minutes
        own = find((part * size + origin) * size + target, self._own_trips)
        return np.where(own >= 0, self._own_minutes[own], minutes)

    def _trips(self, part: Ints, pieces: Ints) -> Ints:
        per_trip = ints(self.problem.parts["trip_quantity"])[part]
        return np.where(per_trip > 0, -(-pieces // np.maximum(per_trip, 1)), 1)

    def _read_machines(self) -> None:
        machines = self.problem.machines
        self.outside, available = flags(machines["outside"]), floats(machines["available_minutes"])
        unlimited = self.outside | (flags(machines["from_shifts"]) & self.queues)
        self.available = np.where(unlimited, np.nan, available)
        self._out = self.steps.down & ~(available > 0)
        if self.queues:  # Where the calendar holds the outage, a machine without a cap comes back after it.
            every = np.arange(len(machines))
            has_outage = np.isin(every, rows_in(self.problem.stops["machine"], self.machines))
            works = self.working_time.works_from(every, np.full(len(every), self.now))
            self._out &= ~unlimited | (works & ~has_outage)

    def _read_routings(self) -> None:
        routings, parts = self.problem.routings, self.problem.parts
        part, machine = rows_in(routings["part"], parts["part"]), rows_in(routings["machine"], self.machines)
        self._process, self._setup = floats(routings["process_minutes"]), floats(routings["setup_minutes"])
        self._batch = ints(routings["batch_size"], 1)
        self._wait = np.nan_to_num(floats(routings["wait_minutes"]))
        self._too_big = flags(routings["withdrawn"]).copy()
        for measure, limit in _LIMITS.items():
            self._too_big |= floats(parts[measure])[part] > floats(self.problem.machines[limit])[machine]

    def _read_transport(self) -> None:
        rows, size = self.problem.transport, len(self.machines)
        origin, target = (rows_in(rows[end], self.machines) for end in ("from_machine", "to_machine"))
        part, minutes = rows_in(rows["part"], self.problem.parts["part"]), floats(rows["trip_minutes"])
        moves = (origin >= 0) & (target >= 0) & (origin != target)
        general, own = moves & np.asarray(rows["part"].is_null()), moves & (part >= 0)
        self._trip = np.zeros((size, size))
        self._trip[origin[general], target[general]] = minutes[general]
        self._own_trips, rows_kept = np.unique(
            ((part * size + origin) * size + target)[own], return_index=True
        )
        self._own_minutes = minutes[own][rows_kept]

    def part(self, step: Ints) -> Ints:
        """The part of each step's order."""
        return self.steps.part_of_order[self.steps.order[step]]

    def may_use(self, step: Ints, machine: Ints) -> Flags:
        """Where a step that is still ahead can go on a machine."""
        row = self.steps.routing_row(step, machine)
        fits = ~self._too_big[row] | self.steps.made_in_part[step]
        return (row >= 0) & fits & ~self.steps.leaves_its_machine(step, machine)

    def walk(
        self,
        order: Ints,
        routing: Column,
        lengths: Ints,
        names: Column,
        label: Describe,
        violations: Violations,
    ) -> Routes:
        """Work out and check routes, given as orders, routings and lengths, and all machines' names."""
        steps = self.steps
        choice = self._choices(order, routing, label, violations)
        violations.fatal(
            lengths != steps.length[choice],
            lambda r: f"{label(r)} has {lengths[r]} steps, but its part has {steps.length[choice[r]]}.",
        )
        route, step = runs(steps.first[choice], lengths)
        machine = rows_in(names, self.machines)
        row = steps.routing_row(step, machine)

        def place(s: int) -> str:
            return f"{label(int(route[s]))} has step {steps.number[step[s]]} on {names[s]}"

        violations.fatal(row < 0, lambda s: f"{place(s)}, which cannot do that step.")
        self._check_machines(step, machine, row, place, violations)
        lot_size = steps.most_pieces[step]
        if steps.yields_differ and not self._worst_yield:
            lot_size = steps.lot_sizes(step, lengths, steps.row_yield[row])
        left = np.maximum(lot_size - steps.finished[step] - steps.scrapped[step], 0)
        pieces = np.where(steps.state[step] == DONE, 0, left)
        process = -(-pieces // self._batch[row]) * self._process[row]
        setup = steps.ahead[step] * self._setup[row]
        is_timed = ~np.isnan(self._process_left[step])
        process = np.where(is_timed, self._process_left[step], process)
        setup = np.where(is_timed, self._setup_left[step], setup)
        transport = self._transport(step, machine, pieces, place, violations)

        durations, last = Sums.of(process + setup + transport, route, len(order)), np.cumsum(lengths) - 1
        routes = Routes(
            order=order,
            choice=choice,
            first=last - lengths + 1,
            last=last,
            minutes=durations.minutes,
            late=np.zeros(len(order), bool),
            route=route,
            step=step,
            machine=machine,
            lot_size=lot_size,
            pieces_left=pieces,
            batch_minutes=self._process[row],
            process=process,
            setup=setup,
            transport=transport,
            wait=self._wait[row],
        )
        return routes if self.queues else self._with_due_rule(routes, durations, label, violations)

    def _choices(self, order: Ints, routing: Column, label: Describe, violations: Violations) -> Ints:
        steps = self.steps
        choice, fixed = steps.choice_named(order, routing), steps.fixed_choice[order]

        def takes(r: int) -> str:
            return f"{label(r)} states routing {routing[r]}"

        violations.fatal(choice < 0, lambda r: f"{takes(r)}, which its part does not have.")
        violations.add(
            (fixed >= 0) & (fixed != choice),
            lambda r: f"{takes(r)}, but must keep {steps.routing_names[steps.name_of_choice[fixed[r]]]}.",
        )
        violations.add(
            steps.choice_lacks_progress[choice],
            lambda r: f"{takes(r)}, which lacks a step or a machine that its progress names.",
        )
        return choice

    def _with_due_rule(
        self, routes: Routes, durations: Sums, label: Describe, violations: Violations
    ) -> Routes:
        """Without queues, an order's duration must fit between its release and its due time."""
        due, release = self.due[routes.order], self.release[routes.order]
        late = Sums(durations.coarse, durations.rest + release).over(due)
        violations.add(
            late & ~self.may_be_late[routes.order],
            lambda r: (
                f"{label(r)} takes {figure(routes.minutes[r])} minutes"
                f"{f' from its release at {figure(release[r])}' if release[r] else ''}, "
                f"but is due in {figure(due[r])}."
            ),
        )
        return routes._replace(late=late)

    def _check_machines(
        self, step: Ints, machine: Ints, row: Ints, place: Describe, violations: Violations
    ) -> None:
        state, held_on = self.steps.state[step], self.steps.held_on[step]
        violations.add(
            self._too_big[row] & self.steps.ahead[step] & ~self.steps.made_in_part[step],
            lambda s: f"{place(s)}, whose table the part does not fit.",
        )
        violations.add(self._out[machine] & (state != DONE), lambda s: f"{place(s)}, which is down.")
        violations.add(
            self.steps.leaves_its_machine(step, machine),
            lambda s: f"{place(s)}, but it is {STATES[state[s]] or 'pinned'} on {self.machines[held_on[s]]}.",
        )

    def _transport(
        self, step: Ints, machine: Ints, pieces: Ints, place: Describe, violations: Violations
    ) -> Floats:
        """The minutes of the move to each step. A first step has none, unless it is interrupted."""
        steps, part = self.steps, self.part(step)
        interrupted = steps.interrupted_on[step] >= 0
        origin = np.where(interrupted, steps.interrupted_on[step], np.roll(machine, 1))
        minutes = self._trip_minutes(part, origin, machine)
        moves = steps.ahead[step] & (interrupted | (step != steps.first[steps.choice[step]]))
        never = np.isinf(minutes)
        violations.add(
            moves & never, lambda s: f"{place(s)}, but no lot may move there from {self.machines[origin[s]]}."
        )
        return np.where(moves & ~never, minutes, 0) * self._trips(part, pieces)
