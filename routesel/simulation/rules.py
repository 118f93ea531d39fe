"""Ways of running the floor with no plan. They see the whole floor, and react at every moment."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf, log
from typing import Literal

from routesel.simulation.floor import Floor, Happening
from routesel.simulation.lots import RUN, Lot
from routesel.simulation.shop import Machine, Option, Step

# These did best in `benchmarks/weeks`.
_LEAST_LEFT = 0.3  # A running lot is taken to need at least this share of its routing's run.
_WITH_QUEUES = 1.3  # The time that later steps take, as a multiple of their work.
_LOOK_AHEAD = 1.5  # Slack of so many mean steps makes a lot's tardiness cost fall to 1/e.


@dataclass(frozen=True)
class Rule:
    """A lot goes to the machine that `frees` first, or on which it `ends` first. Lots go in `sequence`."""

    machine: Literal["frees", "ends"]
    sequence: Literal["due", "slack", "cost"]

    def steer(self, floor: Floor, news: Sequence[Happening]) -> None:
        """Send the lots that have become ready. After a breakdown or a repair, think again about all lots.

        A machine that has run out of work may also draw lots from other queues.
        """
        lots = list(floor.unsent)
        if any(each.kind in ("down", "repaired") for each in news):
            lots = floor.waiting()
        else:
            freed = (floor.shop.machines[each.machine] for each in news if each.kind == "finished")
            if idle := {machine.name for machine in freed if not floor.queues[machine]}:
                lots = [x for x in floor.waiting() if not x.option or not idle.isdisjoint(x.step.options)]
        for lot in sorted(lots, key=lambda each: self.urgency(floor, each)):
            if not lot.has_begun and not lot.option and len(lot.order.routings) > 1:
                lot.steps = min(lot.order.routings.values(), key=lambda steps: _passage(floor, steps))
            floor.send(lot, min(lot.step.options.values(), key=lambda x: self._worth(floor, lot, x)))

    def pick(self, floor: Floor, machine: Machine, lots: list[Lot]) -> Lot:
        return min(lots, key=lambda lot: self.urgency(floor, lot))

    def urgency(self, floor: Floor, lot: Lot) -> float:
        return self._urgency_on(floor, lot, lot.option)

    def _urgency_on(self, floor: Floor, lot: Lot, option: Option | None) -> float:
        """Apparent tardiness cost is the priority per minute of work, and falls off with slack."""
        if self.sequence == "due":
            return lot.order.due
        own = sum(floor.planned_times(lot, option)) if option else lot.step.usual_time
        later = sum(step.usual_time for step in lot.steps[lot.place + 1 :])
        slack = inf
        if lot.order.due < inf:
            slack = floor.shop.plant.worked(floor.now, lot.order.due) - own - _WITH_QUEUES * later
        if self.sequence == "slack":
            return slack
        return log(max(own, 1) / lot.order.priority) + max(slack, 0) / (_LOOK_AHEAD * floor.shop.usual_time)

    def person_for(self, lot: Lot, phase: int, now: float) -> None:
        return None

    def _worth(self, floor: Floor, lot: Lot, option: Option) -> tuple[float, float]:
        """Least is best. Only the lots that would go before this one count as its queue."""
        machine, own = option.machine, sum(floor.planned_times(lot, option))
        urgency = self._urgency_on(floor, lot, option)
        ahead = [x for x in floor.queues[machine] if x is not lot and self.urgency(floor, x) <= urgency]
        free, arrives = _free_at(floor, machine, ahead), floor.arrival(lot, machine)
        if self.machine == "frees":
            return (max(free, arrives) if lot.option else free) if arrives < inf else inf, own
        return machine.hours.after(max(free, arrives), own) + option.wait, own


def _free_at(floor: Floor, machine: Machine, queue: list[Lot]) -> float:
    """By the routings' times and the fitter's estimate, since nobody knows the real ones."""
    since = floor.back_at.get(machine, floor.now)
    if machine.outside:
        return since
    work = sum(sum(floor.planned_times(lot, lot.option)) for lot in queue if lot.option)
    for running in floor.works[machine]:
        work += max(sum(running.planned) - running.worked_by(floor.now), _LEAST_LEFT * running.planned[RUN])
    return machine.hours.after(since, work + 1)


def _passage(floor: Floor, steps: list[Step]) -> float:
    """When a lot would end these steps, if each went where it ends first behind today's queues."""
    end = floor.now
    for step in steps:
        end = min(
            x.machine.hours.after(
                max(end, _free_at(floor, x.machine, floor.queues[x.machine])),
                x.setup + x.process(step.pieces),
            )
            + x.wait
            for x in step.options.values()
        )
    return end


RULES = {
    "frees-first": Rule("frees", "due"),
    "ends-first": Rule("ends", "due"),
    "least-slack": Rule("ends", "slack"),
    "tardiness-cost": Rule("ends", "cost"),
}
TITLES = {
    "frees-first": "Machine that frees first, by due date",
    "ends-first": "Machine that ends first, by due date",
    "least-slack": "Machine that ends first, by least slack",
    "tardiness-cost": "Machine that ends first, by tardiness cost",
}
