"""Shops with few machines and more work than they can do on time, and shops with one bottleneck to finish.

Orders have two to five steps. The load is the first group's work, against what it can do by the last due
time.
"""

from dataclasses import dataclass
from math import ceil
from typing import Literal, NamedTuple

import numpy as np
import pyarrow as pa

from benchmarks.planting import SHIFT
from benchmarks.shops import PERIOD

Kind = Literal["", "shifts", "changeovers", "releases", "overdue", "people"]

SETUP, SHORT_SETUP, CHANGEOVER = 20, 5, 60
_FAMILIES, _BOTTLENECK_WORK, _PEOPLE_A_MACHINE, _OVERDUE_SHARE = 6, 1.3, 0.6, 0.3


class Order(NamedTuple):
    """Each step is a group and the minutes of its pieces."""

    steps: list[tuple[int, int]]
    release: int
    due: int
    priority: int
    family: int


@dataclass(frozen=True)
class Backlog:
    """Each group has two like machines, and the first has the most work: `overload` times what is on time.

    With shifts, each group's second machine works one shift of two. With people, each runs one machine.
    """

    orders: int
    groups: int
    overload: float
    kind: Kind = ""

    def __str__(self) -> str:
        name = f"{self.orders:,} orders, {2 * self.groups} machines, load {self.overload:g}"
        return f"{name}, {self.kind}" if self.kind else name

    @property
    def people(self) -> int:
        return ceil(2 * self.groups * (_PEOPLE_A_MACHINE if self.kind == "people" else 1))

    def draw(self, seed: int) -> list[Order]:
        rng, routes = np.random.default_rng([seed, self.orders]), []
        for _ in range(self.orders):
            groups = rng.integers(self.groups, size=rng.integers(2, 6))
            minutes = np.ceil(rng.lognormal(4, 0.9, len(groups)) * np.where(groups, 1, _BOTTLENECK_WORK))
            routes.append(list(zip(groups.tolist(), minutes.astype(int).tolist(), strict=True)))
        groups, minutes = np.array([step for route in routes for step in route]).T
        work = np.bincount(groups, minutes + SETUP)
        span = max(work[0] / (1.5 if self.kind == "shifts" else 2), work.sum() / self.people) / self.overload
        due = rng.uniform(-_OVERDUE_SHARE if self.kind == "overdue" else 0.01, 1, self.orders) * span
        release = (due - rng.uniform(0.02, 0.3, self.orders) * span).clip(0) * (self.kind == "releases")
        priorities, families = (
            rng.choice([1, 1, 1, 2, 4], self.orders),
            rng.integers(_FAMILIES, size=self.orders),
        )
        columns = (each.astype(int).tolist() for each in (release, due, priorities, families))
        return [Order(*each) for each in zip(routes, *columns, strict=True)]

    def tables(self, orders: list[Order]) -> dict[str, pa.Table]:
        machines = [[f"G{group + 1}-M{number}" for number in (1, 2)] for group in range(self.groups)]
        tables = _tables(machines, orders, SETUP)
        if self.kind == "changeovers":
            tables["changeovers"] = [
                {
                    "from_family": f"F{old}",
                    "to_family": f"F{new}",
                    "setup_minutes": CHANGEOVER if old != new else SHORT_SETUP,
                }
                for old in range(_FAMILIES)
                for new in range(_FAMILIES)
            ]
        if self.kind == "shifts":
            days = {"machine": None, "day": "Mon-Fri", "start": "06:00", "end": f"{6 + 2 * SHIFT // 60}:00"}
            tables["shifts"] = [days, *(days | {"machine": pair[1], "end": "14:00"} for pair in machines)]
            tables["periods"] = [{"period": PERIOD, "start": "2027-01-04", "end": "2027-12-27"}]
            del tables["availability"]
        if self.kind == "people":
            tables["people"] = [{"person": f"Person {n + 1}", "skills": "run"} for n in range(self.people)]
            for row in tables["machines"]:
                row |= {"setup_skill": "run", "run_skill": "run"}
        return {name: pa.Table.from_pylist(rows) for name, rows in tables.items()}


def _tables(machines: list[list[str]], orders: list[Order], setup: int) -> dict[str, list[dict[str, object]]]:
    every = [(f"G{group + 1}", name) for group, names in enumerate(machines) for name in names]
    return {
        "machines": [{"machine": name, "machine_group": group, "table_size": 1} for group, name in every],
        "availability": [{"period": PERIOD, "machine": name, "available_minutes": 1e8} for _, name in every],
        "parts": [{"part": f"P{n}", "size": 1, "family": f"F{x.family}"} for n, x in enumerate(orders)],
        "routings": [
            {
                "part": f"P{n}",
                "step": 10 * place,
                "machine": name,
                "process_minutes": minutes,
                "setup_minutes": setup,
            }
            for n, order in enumerate(orders)
            for place, (group, minutes) in enumerate(order.steps, 1)
            for name in machines[group]
        ],
        "orders": [
            {"period": PERIOD, "order_id": f"O{n}", "part": f"P{n}", "quantity": 1, "priority": x.priority}
            | {"due_minutes": x.due, "release_minutes": x.release}
            for n, x in enumerate(orders)
        ],
    }


def bottleneck_shop(seed: int, steps: int = 2100, machines: int = 25) -> tuple[dict[str, pa.Table], int]:
    """A job shop with no due dates, and a bound on its last end.

    One machine has 2.8 times the work of the next, and steps take from minutes to weeks. By the seed,
    that machine comes early in the routes, late, or anywhere.
    """
    rng = np.random.default_rng(seed)
    cuts = np.cumsum(2 + rng.geometric(0.13, steps))
    cuts = cuts[cuts < steps - 2]
    order = np.searchsorted(cuts, np.arange(steps), "right")
    chances = np.append(3, 1 / np.arange(1, machines) ** 0.5)
    machine = rng.choice(machines, steps, p=chances / chances.sum())
    minutes = rng.lognormal(3, np.where(machine, 2.0, 1.0)) * rng.lognormal(0, 1, len(cuts) + 1)[order]
    minutes = minutes.clip(2, 20_000)
    load = np.bincount(machine, minutes)
    minutes = np.ceil(np.where(machine, 1, 2.8 * load[1:].max() / load[0]) * minutes).astype(int)
    stage = np.append((0.1, 0.9, 0.5)[seed % 3], rng.random(machines - 1))[machine] + rng.normal(
        0, 0.2, steps
    )
    by_stage = np.lexsort((stage, order))
    machine, minutes = machine[by_stage], minutes[by_stage]
    routes = np.split(np.column_stack([machine, minutes]), cuts)

    heads = np.concatenate([np.cumsum(route[:, 1]) - route[:, 1] for route in routes])
    tails = np.concatenate([route[:, 1].sum() - np.cumsum(route[:, 1]) for route in routes])
    on = machine == 0
    bound = max(heads[on].min() + minutes[on].sum() + tails[on].min(), (heads + minutes + tails).max())
    orders = [Order(route.tolist(), 0, 0, 1, 0) for route in routes]
    tables = _tables([[f"M{number + 1}"] for number in range(machines)], orders, 0)
    for row in tables["orders"]:
        row["due_minutes"] = None
    return {name: pa.Table.from_pylist(rows) for name, rows in tables.items()}, int(bound)
