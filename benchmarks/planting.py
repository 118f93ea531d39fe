"""Planting a timetable in a shop of `benchmarks.shops`, so that due times can be set that are sure to fit."""

import heapq
from collections import Counter, defaultdict
from math import ceil
from typing import Any, NamedTuple

import numpy as np

from benchmarks.shops import shop_tables

Row = dict[str, Any]
Step = list[Row]  # A routing row for each machine.
Routings = dict[str | None, list[Step]]

SHIFT = 480  # The plant works two of these a day.


class Planted(NamedTuple):
    ends: list[float]  # By order.
    load: dict[str, float]
    total_minutes: float


class Shop:
    """A shop as rows that can be added to. `outside` machines have no queue."""

    def __init__(self, orders: int, seed: int) -> None:
        self.rng = np.random.default_rng([seed, orders, 1])
        self.tables = {name: table.to_pylist() for name, table in shop_tables(orders, seed).items()}
        self.orders = self.tables["orders"]
        self.parts = {row["part"]: row for row in self.tables["parts"]}
        self.machines = {row["machine"]: row for row in self.tables["machines"]}
        self.trip = {
            (r["from_machine"], r["to_machine"]): r["trip_minutes"] for r in self.tables["transport"]
        }
        self.outside: set[str] = set()
        self.on_one_shift: set[str] = set()
        self.groups: dict[str, list[str]] = defaultdict(list)
        for name, row in self.machines.items():
            self.groups[row["machine_group"]].append(name)
        steps: dict[str, dict[int, Step]] = defaultdict(lambda: defaultdict(list))
        for row in self.tables["routings"]:
            steps[row["part"]][row["step"]].append(row)
        self.routings: dict[str, Routings] = {part: {None: list(own.values())} for part, own in steps.items()}

    def lots(self, order: Row, step: Step) -> dict[str, float]:
        """The minutes of the order's lot on each machine that it fits."""
        return {
            row["machine"]: row["setup_minutes"]
            + row["process_minutes"] * ceil(order["quantity"] / row.get("batch_size", 1))
            for row in step
            if row["machine"] in self.outside
            or self.machines[row["machine"]]["table_size"] >= self.parts[order["part"]]["size"]
        }

    def move(self, order: Row, origin: str | None, target: str) -> float:
        trips = ceil(order["quantity"] / self.parts[order["part"]]["trip_quantity"])
        return float(self.trip.get((origin, target), 0) * trips)

    def end_of_work(self, machine: str, ready: float, minutes: float) -> float:
        if machine not in self.on_one_shift:
            return ready + minutes
        days, time_of_day = divmod(ready, 2 * SHIFT)
        worked = days * SHIFT + min(time_of_day, SHIFT) + minutes
        return worked + SHIFT * (ceil(worked / SHIFT) - 1)

    def end_of_move(self, order: Row, origin: str | None, target: str, left: float) -> float:
        """When an order's lot is at the target. It moves only while one of the two machines is on shift."""
        minutes = self.move(order, origin, target)
        pauses = minutes and origin in self.on_one_shift
        return self.end_of_work(target, left, minutes) if pauses else left + minutes

    def release(self, routes: list[list[Step]], busiest_use: float) -> None:
        """Release the orders one after another, at the rate that keeps the busiest group so busy."""
        work: Counter[str] = Counter()
        for order, route in zip(self.orders, routes, strict=True):
            for lots in (self.lots(order, step) for step in route):
                if machine := self.machines.get(next(iter(lots))):
                    work[machine["machine_group"]] += round(np.mean(list(lots.values())))
        sizes = {
            group: len(machines) - len(self.on_one_shift.intersection(machines)) / 2
            for group, machines in self.groups.items()
        }
        horizon = max(work[group] / size for group, size in sizes.items()) / busiest_use
        for place, order in enumerate(self.orders):
            order["release_minutes"] = round(horizon * place / len(self.orders))

    def simulate(self, routes: list[list[Step]], needs: dict[int, int]) -> Planted:
        """The timetable in which a lot always goes where it ends early and takes little.

        `needs` gives an assembly the one order that must end before it starts.
        """
        feeds = {needed: follower for follower, needed in needs.items()}
        free, load = defaultdict[str, float](float), defaultdict[str, float](float)
        ends, total = [0.0] * len(routes), 0.0
        stands_at: list[str | None] = [None] * len(routes)
        ready = [(row["release_minutes"], o, 0) for o, row in enumerate(self.orders) if o not in needs]
        while ready:
            time, o, place = heapq.heappop(ready)
            order = self.orders[o]
            lots = self.lots(order, routes[o][place])
            carried = needs.get(o, o) if place == 0 else o  # An assembly first waits for its component's lot.
            end = {}
            for m, lot in lots.items():
                arrives = self.end_of_move(self.orders[carried], stands_at[carried], m, ends[carried])
                end[m] = self.end_of_work(m, max(time, arrives, free[m]), lot)
            _, machine = min((end[m] + lots[m], m) for m in lots)
            total += lots[machine] + self.move(order, stands_at[o], machine)
            ends[o], stands_at[o] = end[machine], machine
            if machine not in self.outside:
                free[machine], load[machine] = end[machine], load[machine] + lots[machine]
            if place + 1 < len(routes[o]):
                heapq.heappush(ready, (ends[o], o, place + 1))
            elif o in feeds:
                opens = max(ends[o], self.orders[feeds[o]]["release_minutes"])
                heapq.heappush(ready, (opens, feeds[o], 0))
        return Planted(ends, load, total)
