"""The shop floor, minute by minute. Which lot goes where, and when, is left to a `Dispatcher`."""

from dataclasses import dataclass, field
from math import floor, inf
from typing import NamedTuple, Protocol

from benchmarks.weeks.plant import DAY, Breakdown, Plant


@dataclass(eq=False)
class Lot:
    """An order on its way. `place` counts its finished steps, and `machine` is where it goes next."""

    number: int
    due: float
    ready: float
    place: int = 0
    machine: str | None = None
    arrives: float = inf
    at: str | None = None
    pieces_done: int = 0
    done_on: list[str] = field(default_factory=list)
    stopped_on: str | None = None


class Work(NamedTuple):
    lot: Lot
    start: float
    setup: float
    each: float
    end: float


class Dispatcher(Protocol):
    def on_news(self, floor: "Floor", breakdown: Breakdown | None) -> None:
        """A day has begun, or a machine has broken down."""

    def machine_for(self, floor: "Floor", lot: Lot) -> str | None:
        """Where a waiting lot is to go. None keeps it where it is."""

    def next_lot(self, floor: "Floor", machine: str, waiting: list[Lot]) -> Lot | None:
        """Which of the lots that have arrived a free machine takes."""


class Floor:
    """A lot that a breakdown stops keeps its finished pieces, and needs a new setup for the rest."""

    def __init__(self, plant: Plant) -> None:
        self.plant, self.now = plant, 0.0
        self.lots = [Lot(number, row["due"], row["release"]) for number, row in enumerate(plant.orders)]
        self.waiting = list(self.lots)
        self.working: dict[str, Work] = {}
        self.down_until: dict[str, float] = {}
        self.machining_minutes = 0.0
        self.ends: dict[int, float] = {}

    def run(self, dispatcher: Dispatcher, last_minute: float) -> None:
        breakdowns, next_day = list(self.plant.breakdowns), 0.0
        while len(self.ends) < len(self.lots) and self.now < last_minute:
            for machine in [name for name, work in self.working.items() if work.end <= self.now]:
                self._finish(machine)
            if self.now >= next_day:
                next_day += DAY
                dispatcher.on_news(self, None)
            while breakdowns and breakdowns[0].start <= self.now:
                self._stop(breakdowns[0])
                dispatcher.on_news(self, breakdowns.pop(0))
            self._dispatch(dispatcher)
            moments = [work.end for work in self.working.values()] + [lot.arrives for lot in self.waiting]
            moments += [next_day, *self.down_until.values(), *(each.start for each in breakdowns[:1])]
            self.now = min(moment for moment in moments if moment > self.now)

    def is_down(self, machine: str) -> bool:
        return self.down_until.get(machine, 0) > self.now

    def pieces_done(self, work: Work) -> int:
        return work.lot.pieces_done + max(floor((self.now - work.start - work.setup) / work.each), 0)

    def _dispatch(self, dispatcher: Dispatcher) -> None:
        arrived: dict[str, list[Lot]] = {}
        for lot in self.waiting:
            if lot.ready > self.now:
                continue
            machine = dispatcher.machine_for(self, lot)
            if machine != lot.machine:
                trip = (
                    self.plant.shop.move(self.plant.orders[lot.number], lot.at, machine) if machine else inf
                )
                lot.machine, lot.arrives = machine, self.now + trip
            if machine and lot.arrives <= self.now:
                lot.at = machine if lot.place else None  # Raw material is at hand anywhere.
                arrived.setdefault(machine, []).append(lot)
        for machine, lots in arrived.items():
            is_free = machine not in self.working and not self.is_down(machine)
            if is_free and (chosen := dispatcher.next_lot(self, machine, lots)):
                self._start(chosen, machine)

    def _start(self, lot: Lot, machine: str) -> None:
        order = self.plant.orders[lot.number]
        row = self.plant.rows[order["part"], 10 * (lot.place + 1), machine]
        setup, each = (
            row["setup_minutes"],
            row["process_minutes"] * self.plant.slowness[lot.number][lot.place],
        )
        end = self.now + setup + each * (order["quantity"] - lot.pieces_done)
        self.working[machine], lot.at, lot.stopped_on = Work(lot, self.now, setup, each, end), machine, None
        self.waiting.remove(lot)

    def _release(self, machine: str) -> Work:
        work = self.working.pop(machine)
        self.machining_minutes += self.now - work.start
        work.lot.machine, work.lot.arrives = None, inf
        return work

    def _finish(self, machine: str) -> None:
        lot = self._release(machine).lot
        lot.place, lot.pieces_done = lot.place + 1, 0
        lot.done_on.append(machine)
        if lot.place == len(self.plant.lots[lot.number]):
            self.ends[lot.number] = self.now
        else:
            self.waiting.append(lot)

    def _stop(self, breakdown: Breakdown) -> None:
        self.down_until[breakdown.machine] = breakdown.end
        if breakdown.machine in self.working:
            work = self._release(breakdown.machine)
            work.lot.pieces_done, work.lot.stopped_on = self.pieces_done(work), breakdown.machine
            self.waiting.append(work.lot)
