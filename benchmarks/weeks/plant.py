"""The plant that is simulated: its tables, and the breakdowns and wrong routings that it will meet."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from itertools import chain
from math import ceil, sqrt
from statistics import fmean

import numpy as np

from benchmarks.planting import SHIFT, Row, Shop
from routesel.calendar.wall_clock import moment_of
from routesel.simulation.future import Breakdown, Future, lognormal

DAY, WEEK = 2 * SHIFT, 10 * SHIFT  # Working minutes: two shifts, Monday to Friday.
WEEKS = 8
MONDAY = datetime(2027, 1, 4, tzinfo=UTC)
FIRST_SHIFT = timedelta(hours=6)

_PERIODS = 30
_BREAKDOWNS_A_WEEK = 4
_SPREAD_OF_REPAIR_ESTIMATES = 0.4
_SCALING_ROUNDS = 5
_ORDERS_OF_A_REPEATED_PART = 10
_DEPARTMENTS, _ATTENTION = 4, 0.5
_TEAMS = {"Early": ("06:00", "14:00"), "Late": ("14:00", "22:00")}


@dataclass(frozen=True)
class Scenario:
    """Each field is a flag of the benchmark, whose help explains it."""

    spread: float = 0.4
    people: float = 0.0
    wrong: float = 0.0
    promised: float = 0.0
    weeks: int = WEEKS
    orders: int = 1600
    use: float = 0.95
    allowance: float = 1.6


class Plant:
    """A shop of `benchmarks.shops`. Orders are released each morning, evenly over eight weeks.

    Quantities are scaled so that the busiest group, at its machines' mean speed, has work for the share
    `use` of its time. An order is due at the end of the day by which `allowance` times its work has passed.
    `orders` have their `release` and `due` in working minutes.
    """

    def __init__(self, scenario: Scenario, seed: int) -> None:
        self._shop = shop = Shop(scenario.orders, seed)
        rng, count = np.random.default_rng([seed, scenario.orders, 2]), scenario.orders
        parts = list(shop.parts)
        if scenario.wrong:
            parts = parts[: ceil(count / _ORDERS_OF_A_REPEATED_PART)]
            for order, part in zip(shop.orders, rng.choice(parts, count).tolist(), strict=True):
                order["part"] = part
        self._scale_quantities(scenario.use)
        for place, (order, steps) in enumerate(zip(shop.orders, self._lots, strict=True)):
            work = sum(fmean(lots.values()) for lots in steps)
            order["release"] = place * WEEKS * 5 // count * DAY
            order["due"] = order["release"] + ceil(scenario.allowance * work / DAY) * DAY
        self.orders = [order for order in shop.orders if order["release"] < scenario.weeks * WEEK]

        used = set(parts)
        self.tables = {name: shop.tables[name] for name in ("machines", "transport")}
        self.tables |= {
            x: [row for row in shop.tables[x] if row["part"] in used] for x in ("parts", "routings")
        }
        self.tables["shifts"] = [{"person": None, "day": "Mon-Fri", "start": "06:00", "end": "22:00"}]
        self.tables["periods"] = [
            {"period": f"W{week + 1:02}", "start": start, "end": start + timedelta(weeks=1)}
            for week in range(_PERIODS)
            for start in [MONDAY + timedelta(weeks=week)]
        ]
        if scenario.people:
            self._add_people(scenario.people)
        self.future = Future(seed, scenario.spread, self._breakdowns(rng), self._errors(rng, scenario.wrong))

    def _scale_quantities(self, use: float) -> None:
        shop, scale = self._shop, 1.0
        quantities = [order["quantity"] for order in shop.orders]
        for _ in range(_SCALING_ROUNDS):
            for order, quantity in zip(shop.orders, quantities, strict=True):
                order["quantity"] = max(round(quantity * scale), 1)
            self._lots = [
                [shop.lots(x, step) for step in shop.routings[x["part"]][None]] for x in shop.orders
            ]
            work = self._work_by_group()
            scale *= use / max(work[group] / len(shop.groups[group]) for group in work)

    def _work_by_group(self) -> dict[str, float]:
        """As the number of machines that it keeps busy."""
        work: dict[str, float] = defaultdict(float)
        for lots in chain.from_iterable(self._lots):
            group = self._shop.machines[next(iter(lots))]["machine_group"]
            work[group] += fmean(lots.values()) / (WEEKS * WEEK)
        return work

    def _add_people(self, use: float) -> None:
        """The groups are dealt out among departments, each with a skill. One person can run two machines."""
        skills = {group: f"skill {n % _DEPARTMENTS + 1}" for n, group in enumerate(self._shop.groups)}
        for row in self.tables["machines"]:
            skill = skills[row["machine_group"]]
            row |= {"setup_skill": skill, "run_skill": skill, "attention": _ATTENTION}
        lots = [fmean(each.values()) for each in chain.from_iterable(self._lots)]
        setups = fmean(row["setup_minutes"] for row in self.tables["routings"]) / fmean(lots)
        needed: dict[str, float] = defaultdict(float)
        for group, machines in self._work_by_group().items():
            needed[skills[group]] += machines * (setups + (1 - setups) * _ATTENTION)
        self.tables["people"] = [
            {"person": f"{team} {skill[-1]}.{number + 1}", "skills": skill, "team": team}
            for team in _TEAMS
            for skill, people in sorted(needed.items())
            for number in range(ceil(people / use))
        ]
        self.tables["shifts"] += [
            {"person": team, "day": "Mon-Fri", "start": start, "end": end}
            for team, (start, end) in _TEAMS.items()
        ]

    def _breakdowns(self, rng: np.random.Generator) -> list[Breakdown]:
        count = WEEKS * _BREAKDOWNS_A_WEEK
        starts, lengths = rng.integers(1, WEEKS * WEEK, count), 60 * rng.integers(2, 25, count)
        machines = rng.choice(list(self._shop.machines), count, replace=count > len(self._shop.machines))
        guesses = [ceil(x * lognormal(_SPREAD_OF_REPAIR_ESTIMATES, rng.normal())) for x in lengths]
        return [
            Breakdown(str(machine), *(moment_of(instant(int(start + x))) for x in (0, length, guess)))
            for machine, start, length, guess in zip(machines, starts, lengths, guesses, strict=True)
        ]

    def _errors(self, rng: np.random.Generator, spread: float) -> dict[tuple[str, int, str], float]:
        """Half of the variance is the machine's, and half the routing row's own."""
        of_machine = {name: rng.normal() for name in self._shop.machines}
        return {
            (row["part"], row["step"], row["machine"]): lognormal(
                spread, (of_machine[row["machine"]] + rng.normal()) / sqrt(2)
            )
            for row in (self.tables["routings"] if spread else ())
        }


def order_rows(orders: list[Row]) -> list[Row]:
    """As the source lists them."""
    return [
        {name: order[name] for name in ("order_id", "part", "quantity")}
        | {"release_date": instant(order["release"]), "due_date": due_of(order)}
        for order in orders
    ]


def due_of(order: Row) -> datetime:
    return order.get("promised") or instant(order["due"] - 1) + timedelta(minutes=1)


def instant(minute: float) -> datetime:
    """A working minute on the wall clock."""
    week, rest = divmod(minute, WEEK)
    day, rest = divmod(rest, DAY)
    return MONDAY + FIRST_SHIFT + timedelta(weeks=week, days=day, minutes=rest)
