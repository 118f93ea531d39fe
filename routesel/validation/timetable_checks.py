"""The rules of a timetable: each order's steps in turn, and each machine's steps one at a time."""

import math
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from routesel.plan import QueueFigures
from routesel.validation.clocks import TOLERANCE
from routesel.validation.columns import Flags, Floats, Ints, Sums, ints, rows_in
from routesel.validation.order_steps import DONE, RUNNING
from routesel.validation.route_checks import Routes, Rules
from routesel.validation.transfer_lots import TransferLots
from routesel.validation.violations import Describe, Violations, figure
from routesel.validation.work import Stints, Work


class Timetable:
    """All routed orders' routes with their times, worked out again. `check` reports what is wrong.

    Arrays are for each step of `routes`, whose setups are those really taken. `position` settles the sequence
    of steps that start and end together. `label` names a route. `work` and `transfer_lots` are set where the
    problem has resources.
    """

    def __init__(
        self,
        rules: Rules,
        routes: Routes,
        start: Floats,
        end: Floats,
        position: Floats,
        label: Describe,
        stints: Stints | None = None,
    ) -> None:
        self.rules, self.start, self.end, self.position, self._label = rules, start, end, position, label
        self.routes, self.state = routes, rules.steps.state[routes.step]
        self.family = rules.changeovers.family[rules.part(routes.step)]
        self.first_family = rules.past.family
        self._form_queues()

        previous = np.where(self.before >= 0, self.family[self.before], self.first_family[routes.machine])
        changed = rules.changeovers.setup(routes.machine, previous, self.family, routes.setup)
        setup = np.where(
            rules.steps.ahead[routes.step] & ~rules.outside[routes.machine], changed, routes.setup
        )
        minutes = Sums.of(routes.process + setup + routes.transport, routes.route, len(routes.order)).minutes
        self.routes = routes._replace(setup=setup, minutes=minutes)

        self.free_at = end + routes.wait * ~rules.past.wait_is_over[routes.step]  # When the lot can move on.
        self.order_end = self.free_at[routes.last]
        self.late_minutes = rules.late_minutes(routes.order, self.order_end)
        self.needs, self._passed_on = _needs(rules, routes.order), self._whole_lots_leave()
        self.work, self.transfer_lots = None, None
        if rules.demands and stints:
            self.work = Work(rules, rules.demands, self.routes, start, end, stints)
            self.transfer_lots = TransferLots(rules, self.routes, self.work, end, self._passed_on)
        self._lot_arrives, self._components_arrive = self._lot_arrivals(), self._component_arrivals()
        self.ready = np.maximum(self._lot_arrives, rules.now)
        np.fmax.at(self.ready, routes.first[self.needs.route], self._components_arrive)

    def _whole_lots_leave(self) -> Floats:
        """A step may be reported done before an earlier one ends. The lot goes on only once both have."""
        leaves = self.free_at
        while (behind := (self.state == DONE) & (self._previous(leaves, -np.inf) > leaves)).any():
            leaves = np.where(behind, self._previous(leaves, -np.inf), leaves)
        return leaves

    def _lot_arrivals(self) -> Floats:
        """When each lot is at its machine: after its release, its move, or its transfer from a failed one."""
        rules, routes = self.rules, self.routes
        failed, leaves = (
            rules.steps.interrupted_on[routes.step],
            self._previous(self._passed_on, rules.release[routes.order]),
        )
        origin = np.where(failed >= 0, failed, np.roll(routes.machine, 1))
        sets_off = np.where(failed >= 0, rules.past.interrupted_at[routes.step], leaves)
        arrives = rules.shifts.end_of_move(origin, routes.machine, sets_off, routes.transport)
        if lots := self.transfer_lots:
            leaves[lots.receives] = lots.ready
            arrives[lots.receives & (failed < 0)] = -np.inf
        return np.maximum(arrives, leaves)

    def _component_arrivals(self) -> Floats:
        """The same for each row of `needs`, or NaN."""
        (route, order, its_route), routes = self.needs, self.routes
        origin, target = routes.machine[routes.last[its_route]], routes.machine[routes.first[route]]
        ends = np.append(self._passed_on[routes.last], np.nan)[its_route]
        return self.rules.shifts.end_of_move(origin, target, ends, self.rules.delivery(order, origin, target))

    def _form_queues(self) -> None:
        """`queue` holds the steps that are not done, by machine and time; `before` each one's forerunner."""
        machine = self.routes.machine
        # Steps that are reported as running on one machine end in turn, whichever of them began first.
        start = np.where(self.state == RUNNING, -np.inf, self.start)
        # Rounded, since a step of no length must come before one that starts at the same time.
        by = np.lexsort((self.position, self.end.round(5), start.round(5), machine))
        self.queue = queue = by[self.state[by] != DONE]
        follows = (machine[queue[1:]] == machine[queue[:-1]]) & ~self.rules.outside[machine[queue[1:]]]
        self.before = np.full(len(machine), -1)
        self.before[queue[1:][follows]] = queue[:-1][follows]

    def name(self, s: int) -> str:
        """The start of a sentence about a step."""
        routes, rules = self.routes, self.rules
        number, machine = rules.steps.number[routes.step[s]], rules.machines[routes.machine[s]]
        return f"{self._label(int(routes.route[s]))} has step {number} on {machine}"

    def when(self, s: int) -> str:
        return f"{self.name(s)} from {self.shown(self.start[s])} to {self.shown(self.end[s])}"

    def shown(self, time: float) -> str:
        """A time as the plan gives it."""
        return figure(float(self.rules.clock.minutes(np.array(time))))

    def _order_name(self, s: int) -> str:
        return str(self.rules.orders[self.routes.order[self.routes.route[s]]])

    def check(self, freeze_minutes: float, violations: Violations) -> None:
        violations.fatal(
            ~(np.isfinite(self.start) & np.isfinite(self.end) & (self.start <= self.end)),
            lambda s: f"{self.when(s)}, which is no span of time.",
        )
        violations.add(
            self.order_end > self.rules.clock.horizon + TOLERANCE,
            lambda r: f"{self._label(r)} ends after the calendar does.",
        )
        self._check_begun_steps(violations)
        self._check_work(violations)
        self._check_sequence(violations)
        self._check_assemblies(violations)
        if freeze_minutes:
            clock = self.rules.clock
            self._check_frozen(
                clock.at(clock.minutes(np.array([clock.now])) + freeze_minutes, True)[0], violations
            )

    def _check_begun_steps(self, violations: Violations) -> None:
        past, step, now = self.rules.past, self.routes.step, self.rules.now
        start, end = past.start[step], past.end[step]
        violations.add(
            (self.state == DONE) & (self.end > now + TOLERANCE),
            lambda s: f"{self.when(s)}, but it is done, and the time is {self.shown(now)}.",
        )

        def was(s: int) -> str:
            return (
                f"ran from {self.shown(start[s])} to {self.shown(end[s])}"
                if self.state[s] == DONE
                else f"began at {self.shown(start[s])}"
            )

        violations.add(
            (np.abs(self.start - start) > TOLERANCE) | (np.abs(self.end - end) > TOLERANCE),
            lambda s: f"{self.when(s)}, but it {was(s)}.",
        )

    @property
    def may_wait(self) -> Flags:
        """The running steps that may pause: behind another of their machine or order, or for a tool."""
        unfinished = np.cumsum(self.state != DONE) - (self.state != DONE)
        waits = (self.before >= 0) | (unfinished > unfinished[self.routes.first][self.routes.route])
        if self.work and self.transfer_lots:
            waits |= self.work.needs_tools | self.transfer_lots.receives
        return np.asarray(waits & (self.state == RUNNING))

    def _check_work(self, violations: Violations) -> None:
        """Each step has as many of its machine's working minutes as it needs, and none that another has."""
        routes, hours, now = self.routes, self.rules.working_time, self.rules.now
        machine, lot = routes.machine, routes.process + routes.setup
        running, ahead = self.state == RUNNING, self.rules.steps.ahead[routes.step]
        machine_free = np.where(self.before >= 0, self.end[self.before], now)
        given = hours.worked(machine, self.end) - hours.worked(machine, np.where(running, now, self.start))
        after_forerunner = hours.worked(machine, self.end) - hours.worked(machine, machine_free)
        wrong = np.where(self.may_wait, after_forerunner < lot - TOLERANCE, np.abs(given - lot) > TOLERANCE)
        if self.work:  # Their stints say when these are worked on.
            wrong &= ~self.work.needs_people
        violations.add(
            wrong & (self.state != DONE),
            lambda s: (
                f"{self.when(s)}, which gives it {figure(given[s])} working minutes, not {figure(lot[s])}."
            ),
        )
        at_work = hours.works_until(machine, self.end) & (running | hours.works_from(machine, self.start))
        violations.add(
            ~at_work & (lot > TOLERANCE),
            lambda s: f"{self.when(s)}, but the machine does not work at that start or that end.",
        )
        violations.add(
            ahead & (self.before >= 0) & (self.start < machine_free - TOLERANCE),
            lambda s: (
                f"{self.when(s)}, but {self._order_name(self.before[s])} is there until "
                f"{self.shown(machine_free[s])}."
            ),
        )

    def _previous(self, values: Floats | Ints, at_first: Floats | float) -> Floats:
        """The value of each step's previous step."""
        previous = np.roll(values, 1).astype(float)
        previous[self.routes.first] = at_first
        return previous

    def _check_sequence(self, violations: Violations) -> None:
        rules, routes = self.rules, self.routes
        ahead = rules.steps.ahead[routes.step]
        arrives = self._lot_arrives
        violations.add(
            ahead & (self.start < arrives - TOLERANCE),
            lambda s: f"{self.when(s)}, but the lot is not there before {self.shown(arrives[s])}.",
        )
        violations.add(
            ahead & (self.start < rules.now - TOLERANCE),
            lambda s: f"{self.when(s)}, but the time is already {self.shown(rules.now)}.",
        )

    def _check_assemblies(self, violations: Violations) -> None:
        route, needed, its_route = self.needs
        orders, start = self.rules.orders, self.start[self.routes.first[route]]
        violations.add(
            its_route < 0,
            lambda n: (
                f"{self._label(int(route[n]))} is routed, but comes after {orders[needed[n]]}, which is not."
            ),
        )
        end = self._components_arrive
        violations.add(
            start < end - TOLERANCE,
            lambda n: (
                f"{self._label(int(route[n]))} starts at {self.shown(start[n])}, but comes after "
                f"{orders[needed[n]]}, which is there at {self.shown(end[n])}."
            ),
        )

    def _check_frozen(self, until: float, violations: Violations) -> None:
        steps, routes = self.rules.steps, self.routes
        planned, machine = self.rules.past.planned_start[routes.step], steps.current_machine[routes.step]
        ahead = steps.ahead[routes.step]
        keeps: Flags = (
            (planned < until - TOLERANCE) & self.rules.may_use(routes.step, machine) & ~steps.down[machine]
        )
        keeps &= steps.interrupted_on[routes.step] < 0
        assembly, _, part = self.needs
        opening, closing = routes.first[assembly], routes.last[part]
        while True:  # An assembly is frozen only behind parts that are.
            loose = np.append(0, np.cumsum(ahead & ~keeps))
            frozen = ahead & (loose[1:] == loose[routes.first[routes.route]])
            is_behind = ~ahead[closing] | (frozen[closing] & (planned[closing] < planned[opening]))
            if not (frozen[opening] & ~is_behind).any():
                break
            keeps[opening[~is_behind]] = False
        violations.add(
            frozen & (machine != routes.machine),
            lambda s: f"{self.name(s)}, but it is frozen on {self.rules.machines[machine[s]]}.",
        )
        queue = self.queue[(frozen & (machine == routes.machine) & ~self.rules.outside[machine])[self.queue]]
        first, second = queue[:-1], queue[1:]
        violations.add(
            (machine[first] == machine[second]) & (planned[second] < planned[first]),
            lambda q: (
                f"{self.name(second[q])} after {self._order_name(first[q])}, but it is frozen before it."
            ),
        )

    @property
    def weighted_late_minutes(self) -> float:
        priority = np.asarray(self.rules.problem.orders["priority"])[self.routes.order]
        return math.fsum((priority * self.late_minutes).tolist())

    def check_figures(self, stated: QueueFigures | None, subject: str, violations: Violations) -> None:
        """Check a plan's or an alternative's `with_queues`."""
        if stated is None:
            violations.note(f"{subject} states no figures with queues.")
            return
        surely, perhaps = (int((self.late_minutes > least).sum()) for least in (TOLERANCE, 0))
        if not surely <= stated.late_orders <= perhaps:
            violations.note(f"{subject} states late_orders {stated.late_orders}, not {surely}.")
        priority = np.asarray(self.rules.problem.orders["priority"])[self.routes.order]
        truth = {
            "weighted_late_minutes": (
                self.weighted_late_minutes,
                1 + priority[self.late_minutes > 0].sum() / 100,
            ),
            "end_minutes": (self.rules.clock.minutes(self.order_end).max(initial=0), 1),
        }
        for name, (true, tolerances) in truth.items():
            if not abs(getattr(stated, name) - true) <= tolerances * TOLERANCE + 1e-10 * true:
                violations.note(
                    f"{subject} states {name} {figure(getattr(stated, name))}, not {figure(true)}."
                )


class Needs(NamedTuple):
    """A row for each order that a routed one comes after, unless that has begun. `its_route` may be -1."""

    route: Ints
    order: Ints
    its_route: Ints


def _needs(rules: Rules, routed: Ints) -> Needs:
    after = rules.problem.orders["after"].take(routed)
    route = np.repeat(np.arange(len(routed)), ints(pc.list_value_length(after)))
    order = rows_in(pc.list_flatten(after), rules.orders)
    binding = (order >= 0) & ~rules.steps.started[routed[route]]
    route_of = np.full(len(rules.orders), -1)
    route_of[routed] = np.arange(len(routed))
    return Needs(route[binding], order[binding], route_of[order[binding]])
