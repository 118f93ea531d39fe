"""The plant that is simulated: its orders, and the breakdowns and process times that it will meet."""

from datetime import UTC, datetime, timedelta
from itertools import chain
from math import ceil
from statistics import fmean
from typing import NamedTuple

import numpy as np

from benchmarks.planting import SHIFT, Shop

DAY, WEEK = 2 * SHIFT, 10 * SHIFT  # Working minutes: two shifts, Monday to Friday.
WEEKS = 8
MONDAY = datetime(2027, 1, 4, tzinfo=UTC)
FIRST_SHIFT = timedelta(hours=6)

_BREAKDOWNS_A_WEEK = 4
_VARIATION = 0.1
_SCALING_ROUNDS = 5


class Breakdown(NamedTuple):
    start: int
    end: int
    machine: str


class Plant:
    """A shop of `benchmarks.shops`. Orders are released each morning, evenly over eight weeks.

    Quantities are scaled so that the busiest group, at its machines' mean speed, has work for the share
    `use` of its time. An order is due at the end of the day by which `allowance` times its work has passed.
    """

    def __init__(self, orders: int, seed: int, use: float, allowance: float) -> None:
        self.shop = shop = Shop(orders, seed)
        self.orders = shop.orders
        self.rows = {(row["part"], row["step"], row["machine"]): row for row in shop.tables["routings"]}
        quantities, scale = [order["quantity"] for order in self.orders], 1.0
        for _ in range(_SCALING_ROUNDS):
            for order, quantity in zip(self.orders, quantities, strict=True):
                order["quantity"] = max(round(quantity * scale), 1)
            self.lots = [[shop.lots(x, step) for step in shop.routings[x["part"]][None]] for x in self.orders]
            scale *= use / self._busiest_use()
        for place, (order, steps) in enumerate(zip(self.orders, self.lots, strict=True)):
            work = sum(fmean(lots.values()) for lots in steps)
            order["release"] = place * WEEKS * 5 // orders * DAY
            order["due"] = order["release"] + ceil(allowance * work / DAY) * DAY

        rng = np.random.default_rng([seed, orders, 2])
        self.slowness = [rng.uniform(1 - _VARIATION, 1 + _VARIATION, len(steps)) for steps in self.lots]
        count = WEEKS * _BREAKDOWNS_A_WEEK
        starts, hours = np.sort(rng.integers(1, WEEKS * WEEK, count)), rng.integers(2, 25, count)
        machines = rng.choice(list(shop.machines), count, replace=False)
        self.breakdowns = [
            Breakdown(int(start), int(start + 60 * each), str(machine))
            for start, each, machine in zip(starts, hours, machines, strict=True)
        ]

    def _busiest_use(self) -> float:
        work = dict.fromkeys(self.shop.groups, 0.0)
        for lots in chain.from_iterable(self.lots):
            work[self.shop.machines[next(iter(lots))]["machine_group"]] += fmean(lots.values())
        return max(work[group] / len(self.shop.groups[group]) for group in work) / (WEEKS * WEEK)


def instant(minute: float) -> datetime:
    """A working minute on the wall clock."""
    week, rest = divmod(minute, WEEK)
    day, rest = divmod(rest, DAY)
    return MONDAY + FIRST_SHIFT + timedelta(weeks=week, days=day, minutes=rest)


def period_of(minute: float) -> str:
    return f"W{int(minute // WEEK) + 1:02}"
