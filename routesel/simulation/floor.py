"""The shop floor, from one happening to the next. Which lot goes where, and when, is left to a `Way`.

It plays all that a plan knows, but for what `not_played` lists. Only process times vary. A lot that is sent
elsewhere needs a new move from where it is, and a step starts only when someone with its skill is free.
"""

import heapq
from collections.abc import Sequence
from math import inf
from typing import Literal, NamedTuple, Protocol

from routesel.calendar.wall_clock import MINUTE, moment_of
from routesel.simulation import begun
from routesel.simulation.future import Breakdown, Future
from routesel.simulation.lots import RUN, SETUP, Load, Lot, Work, need_of
from routesel.simulation.resources import Resources
from routesel.simulation.shop import DAY, Machine, Option, Person, Shop
from routesel.simulation.staff import Staff

# A run ends when nothing has been made, released or delivered for so long, and nothing is still to come.
_STANDSTILL = 60 * DAY
_LEAST_DELAY_OF_REPAIR = 60 * MINUTE


class Happening(NamedTuple):
    """What the floor can report. `until` is when a machine that is down is expected back."""

    kind: Literal["started", "counted", "finished", "down", "repaired"]
    at: float
    machine: str
    order: str | None = None
    step: int | None = None
    pieces: int | None = None
    until: float | None = None


class Way(Protocol):
    """A way of running the floor. It may look at all that is public there."""

    def steer(self, floor: "Floor", news: Sequence[Happening]) -> None:
        """Hear what has happened since the last call, and send waiting lots to their machines."""

    def pick(self, floor: "Floor", machine: Machine, lots: list[Lot]) -> Lot | None:
        """Which of the lots that could start a free machine takes. With none, it waits."""

    def urgency(self, floor: "Floor", lot: Lot) -> float:
        """The lot with the least gets a person, a tool or material first."""

    def person_for(self, lot: Lot, phase: int, now: float) -> str | None:
        """Who should attend, if several are free."""


class Floor:
    """A lot that a breakdown stops keeps its finished pieces, and needs a new setup for the rest.

    A lot that is ready for its next step is `unsent`, or in the queue of the machine that it is sent to.
    `back_at` has the machines that are down, with the estimate of their repair. `ends` are by order.
    """

    def __init__(self, shop: Shop, future: Future) -> None:
        self.shop, self.now = shop, shop.start
        self.lots = {name: begun.lot_of(shop, order) for name, order in shop.orders.items() if order.routings}
        self.unsent: list[Lot] = []
        self.queues: dict[Machine, list[Lot]] = {machine: [] for machine in shop.machines.values()}
        self.works: dict[Machine, list[Work]] = {machine: [] for machine in shop.machines.values()}
        self.free_since = dict.fromkeys(shop.machines.values(), self.now)
        self.families = begun.families_set_up(shop)
        self.back_at: dict[Machine, float] = {}
        self.ends: dict[str, float] = {}
        self.machining, self.last_work = 0.0, self.now

        self._future, self._resources, self._staff = future, Resources(shop), Staff(shop.people)
        self._breakdowns = sorted(future.breakdowns, key=lambda each: -each.start)
        self._down: dict[Machine, Breakdown] = {}
        self._real: dict[Work, tuple[float, float]] = {}
        self._advancing: dict[Work, float] = {}  # Each until its phase or a shift ends.
        self._paused: list[Work] = []
        self._coming: list[tuple[float, str]] = []
        self._moments = [arrives for each in shop.supplies.values() for arrives, _ in each]
        self._moments += [order.release for order in shop.orders.values()]
        self._moments += [moment_of(x) for x in shop.problem.stops["end_at"].drop_null().to_pylist()]
        self._last_arrival = max([self.now, *self._moments])
        heapq.heapify(self._moments)
        self._news: list[Happening] = []
        self._assemblies: dict[str, list[Lot]] = {}
        self._take_over()

    def run(self, way: Way, until: float = inf) -> None:
        """Play until all orders are done, or until a moment."""
        next_shift = self.now
        while True:
            self._advance()
            self._break_and_repair()
            while self._coming and self._coming[0][0] <= self.now:
                self.unsent.append(self.lots[heapq.heappop(self._coming)[1]])
            last = min(until, max(self.last_work, self._last_arrival) + _STANDSTILL)
            if len(self.ends) == len(self.lots) or self.now >= (until if self._advancing else last):
                break
            news, self._news = self._news, []
            way.steer(self, news)
            self._resume(way)
            self._start_lots(way)

            if next_shift <= self.now:
                next_shift = min(each.next_change(self.now) for each in self.shop.timelines)
            while self._moments and self._moments[0] <= self.now:
                heapq.heappop(self._moments)
            repairs = [min(each.end, self.back_at[machine]) for machine, each in self._down.items()]
            self.now = min(
                [next_shift, until if self._advancing else last, *self._advancing.values(), *repairs]
                + self._moments[:1]
                + [each.start for each in self._breakdowns[-1:]]
            )
        for work in list(self._advancing):
            self._pause(work)

    def wake_at(self, moment: float) -> None:
        """Have the way asked again then, even if nothing happens."""
        heapq.heappush(self._moments, moment)

    def arrival(self, lot: Lot, machine: Machine) -> float:
        """When a waiting lot would be at a machine. One that is on its way elsewhere starts out afresh."""
        if lot.option and lot.option.machine is machine:
            return lot.arrives
        moves = (self.shop.end_of_move(x.order, x.at, machine, x.leaves) for x in self._loads(lot))
        return max([self.now, *moves])

    def send(self, lot: Lot, option: Option | None) -> None:
        """Send a waiting lot to a machine. With none, it stays where it is."""
        if option is lot.option:
            return
        arrives = self.arrival(lot, option.machine) if option else inf
        lot.loads = self._loads(lot)
        (self.queues[lot.option.machine] if lot.option else self.unsent).remove(lot)
        (self.queues[option.machine] if option else self.unsent).append(lot)
        lot.option, lot.arrives = option, arrives
        self.wake_at(arrives)

    def waiting(self) -> list[Lot]:
        return [*self.unsent, *(lot for queue in self.queues.values() for lot in queue)]

    def planned_times(self, lot: Lot, option: Option) -> tuple[float, float]:
        """The setup and the run that the routing gives a lot that is next on a machine."""
        setup = self.shop.setup(option, self.families[option.machine.name], lot.order.family)
        return setup, float(round(option.process(lot.pieces)))

    def _loads(self, lot: Lot) -> list[Load]:
        if lot.option is None:
            return lot.loads
        reached = lot.option.machine if lot.arrives <= self.now else None
        return [Load(x.order, reached or x.at, self.now) for x in lot.loads]

    def _take_over(self) -> None:
        """Begin with the shop's progress. Of several lots that run on one machine, the later ones wait."""
        for lot in self.lots.values():
            for name in () if lot.has_begun else lot.order.after:
                self._assemblies.setdefault(name, []).append(lot)
        for lot in self.lots.values():
            if not lot.has_begun:
                if not lot.order.after:
                    self._make_ready(lot, lot.order.release)
            elif lot.place < len(lot.steps) and (work := begun.running_work(self.shop, lot)):
                if self._is_free(work.option.machine):
                    self._hold(work)
                else:
                    self._make_ready(lot, self.now)
            else:
                self._go_on(lot)

    def _make_ready(self, lot: Lot, moment: float) -> None:
        heapq.heappush(self._coming, (moment, lot.order.name))
        self._last_arrival = max(self._last_arrival, moment)
        self.wake_at(moment)

    def _go_on(self, lot: Lot) -> None:
        """A lot is between two steps, or has ended its last."""
        leaves = max((each.leaves for each in lot.loads), default=self.now)
        if lot.place < len(lot.steps):
            self._make_ready(lot, leaves)
            return
        self.ends[lot.order.name] = leaves
        for assembly in self._assemblies.get(lot.order.name, ()):
            assembly.loads += lot.loads
            if all(name in self.ends for name in assembly.order.after):
                ends = (self.ends[name] for name in assembly.order.after)
                self._make_ready(assembly, max(assembly.order.release, *ends))

    def _is_free(self, machine: Machine) -> bool:
        return machine not in self._down and (machine.outside or not self.works[machine])

    def _start_lots(self, way: Way) -> None:
        machines = [x for x, queue in self.queues.items() if queue and self._is_free(x)]
        while machines:
            picks = []
            for machine in machines:
                lots = [lot for lot in self.queues[machine] if self._can_start(lot)]
                if lots and (lot := lots[0] if machine.outside else way.pick(self, machine, lots)):
                    picks.append((machine, lot))
            for _, lot in sorted(picks, key=lambda each: way.urgency(self, each[1])):
                if self._can_start(lot):  # A more urgent one may just have taken what it needs.
                    self._start(lot, way)
            machines = [machine for machine, _ in picks if self._is_free(machine)]

    def _can_start(self, lot: Lot) -> bool:
        option, resources, now = lot.option, self._resources, self.now
        if option is None or lot.arrives > now or option.machine.hours.open_until(now) == now:
            return False
        planned = self.planned_times(lot, option)
        skill, share = need_of(option, SETUP if planned[SETUP] else RUN)
        return (
            resources.has_tools(option)
            and (lot.has_material or resources.has_material(lot.step.materials, now))
            and (not option.unbroken or resources.has_stretch(option, planned, now))
            and (not (skill and any(planned)) or self._staff.offer(skill, share, now) is not None)
        )

    def _start(self, lot: Lot, way: Way) -> None:
        assert lot.option
        work = Work(lot, lot.option, self.planned_times(lot, lot.option))
        self.queues[lot.option.machine].remove(lot)
        if not lot.has_material:
            self._resources.take_material(lot.step.materials)
        lot.option, lot.arrives, lot.has_begun, lot.has_material = None, inf, True, True
        self._tell("started", work)
        self._hold(work)
        self._set_going(work, way)

    def _hold(self, work: Work) -> None:
        lot, option = work.lot, work.option
        factor = self._future.factor(lot.order, lot.step.number, option)
        self._real[work] = work.planned[SETUP], float(round(work.planned[RUN] * factor))
        work.phase = SETUP if work.planned[SETUP] else RUN
        self.works[option.machine].append(work)
        self.families[option.machine.name] = lot.order.family
        self._resources.held.update(option.tools)
        self._paused.append(work)

    def _resume(self, way: Way) -> None:
        """Work that holds a machine gets people before any that has not begun."""
        for work in sorted(self._paused, key=lambda each: way.urgency(self, each.lot)):
            self._set_going(work, way)

    def _set_going(self, work: Work, way: Way) -> None:
        now, (skill, share) = self.now, work.need
        if work.worked[work.phase] >= self._real[work][work.phase]:  # It takes no time.
            self._go_ahead(work, None)
        elif work.option.machine.hours.open_until(now) == now:
            return
        elif not skill:
            self._go_ahead(work, None)
        elif self._staff.offer(skill, share, now):
            preferred = way.person_for(work.lot, work.phase, now) or (
                work.person.name if work.person else None
            )
            offer = self._staff.offer(skill, share, now, preferred)
            assert offer
            for other, colleague in offer.hand_overs.items():
                self._pause(other)
                self._go_ahead(other, colleague)
            self._go_ahead(work, offer.person)

    def _go_ahead(self, work: Work, person: Person | None) -> None:
        now, left = self.now, self._real[work][work.phase] - work.worked[work.phase]
        until = min(now + left, work.option.machine.hours.open_until(now))
        if person:
            self._staff.attend(work, person)
            until = min(until, person.hours.open_until(now))
        self._paused.remove(work)
        work.since, self._advancing[work] = now, until

    def _pause(self, work: Work) -> None:
        assert work.since is not None
        work.worked[work.phase] += self.now - work.since
        self.machining += self.now - work.since
        self._staff.leave(work)
        del self._advancing[work]
        work.since, self.last_work = None, self.now
        self._paused.append(work)

    def _advance(self) -> None:
        for work in [work for work, until in self._advancing.items() if until <= self.now]:
            self._pause(work)
            real = self._real[work]
            if work.worked[SETUP] >= real[SETUP]:
                work.phase = RUN
            if work.phase == RUN and work.worked[RUN] >= real[RUN]:
                self._tell("finished", work)
                lot = self._release(work, self.now + work.option.wait)
                lot.place, lot.made, lot.has_material = lot.place + 1, 0, False
                self._go_on(lot)

    def _release(self, work: Work, leaves: float) -> Lot:
        machine = work.option.machine
        self._paused.remove(work)
        self.works[machine].remove(work)
        self._resources.held.subtract(work.option.tools)
        del self._real[work]
        self.free_since[machine], work.lot.loads = self.now, [Load(work.lot.order, machine, leaves)]
        return work.lot

    def _break_and_repair(self) -> None:
        for machine, breakdown in list(self._down.items()):
            if breakdown.end <= self.now:
                del self._down[machine], self.back_at[machine]
                self.free_since[machine] = self.now
                self._news.append(Happening("repaired", self.now, machine.name))
            elif self.back_at[machine] <= self.now:  # The fitter now expects half as long again.
                more = max(machine.hours.worked(breakdown.start, self.now) // 2, _LEAST_DELAY_OF_REPAIR)
                self._expect_back(machine, machine.hours.after(self.now, more))
        while self._breakdowns and self._breakdowns[-1].start <= self.now:
            breakdown = self._breakdowns.pop()
            if (machine := self.shop.machines[breakdown.machine]) not in self._down:
                for work in list(self.works[machine]):
                    self._interrupt(work)
                self._down[machine] = breakdown
                self._expect_back(machine, breakdown.expected_end)

    def _expect_back(self, machine: Machine, moment: float) -> None:
        self.back_at[machine] = moment
        self._news.append(Happening("down", self.now, machine.name, until=moment))

    def _interrupt(self, work: Work) -> None:
        if work in self._advancing:
            self._pause(work)
        lot, batch, whole = work.lot, work.option.batch, self._real[work][RUN]
        batches = int(work.worked[RUN] / whole * -(-lot.pieces // batch)) if whole else 0
        if pieces := batches * batch:
            self._tell("counted", work, pieces)
        lot.made += pieces
        self.unsent.append(self._release(work, self.now))

    def _tell(
        self, kind: Literal["started", "counted", "finished"], work: Work, pieces: int | None = None
    ) -> None:
        lot, machine = work.lot, work.option.machine
        self._news.append(Happening(kind, self.now, machine.name, lot.order.name, lot.step.number, pieces))
