"""Shops with two teams and a few tools: those of `benchmarks.shops`, due when a planted timetable ends them.

Both teams have the same posts, so whoever ends a shift hands over to the next person on that post. Times are
the plant's working minutes, in which a post is then always filled.
"""

import heapq
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from math import ceil

import pyarrow as pa

from benchmarks.planting import SHIFT, Row, Shop
from benchmarks.shops import PERIOD

TEAMS = {"Early": ("06:00", "14:00"), "Late": ("14:00", "22:00")}
PEOPLE_A_MACHINE = 0.6  # On each shift.

_MONDAY = datetime(2027, 1, 4)
_BUSIEST_USE = 1.2
_GROUPS_AN_AREA = 3
_ATTENTION = (1, 0.5, 1, None, 1, 0.5)  # By group, in turn. None runs alone.
_SHARE_WITH_TOOL = 0.3  # Of the steps in an area's first group.


@dataclass
class PlantedStep:
    """`phases` has the post, the start and the end of its setup, and then of its run."""

    order: int
    place: int
    row: Row
    minutes: tuple[float, float]
    move: float
    phases: list[tuple[str | None, float, float]] = field(default_factory=list)


class StaffedShop(Shop):
    """Machines stand in areas, each with its people and a tool. Every third person can also set up."""

    def __init__(self, orders: int, seed: int) -> None:
        super().__init__(orders, seed)
        self.posts: dict[str, list[str]] = {}
        self.tools: dict[str, int] = {}
        groups, tool_of = list(self.groups.values()), dict[str, str]()
        for area, first in enumerate(range(0, len(groups), _GROUPS_AN_AREA), 1):
            own, skills = groups[first : first + _GROUPS_AN_AREA], [f"run-{area}", f"set-{area}"]
            for number, machines in enumerate(own, first):
                share = _ATTENTION[number % len(_ATTENTION)]
                needs = {"setup_skill": skills[1], "run_skill": share and skills[0], "attention": share}
                for machine in machines:
                    self.machines[machine] |= needs
            for number in range(round(PEOPLE_A_MACHINE * sum(map(len, own)))):
                self.posts[f"{area}-{number + 1}"] = skills if number % 3 == 0 else skills[:1]
            self.tools[f"Fixture-{area}"] = ceil(len(own[0]) / 3)
            tool_of |= dict.fromkeys(own[0], f"Fixture-{area}")
        for step in (step for routings in self.routings.values() for step in routings[None]):
            needs_tool = self.rng.random() < _SHARE_WITH_TOOL
            for row in step:
                row["tool"] = tool_of.get(row["machine"]) if needs_tool else None
        self.routes = [self.routings[order["part"]][None] for order in self.orders]
        self.release(self.routes, _BUSIEST_USE)
        for order in self.orders:
            order["release_minutes"] -= order["release_minutes"] % (2 * SHIFT)
        self.planted = _Floor(self).work()


class _Floor:
    """A lot joins the queue where it seems to end early and takes little. Older orders get people first."""

    def __init__(self, shop: StaffedShop) -> None:
        self._shop, self._steps = shop, [list[PlantedStep]() for _ in shop.orders]
        self._free = dict[str | None, float]({**dict.fromkeys(shop.posts, 1.0), **shop.tools})
        self._queues = defaultdict[str, list[int]](list)
        self._holder: dict[str, int] = {}
        self._backlog: Counter[str] = Counter()
        self._waiting: set[str] = set()  # The machines on which no phase is under way, though one could be.
        self._able = defaultdict[str, list[str]](list)  # Setters run machines only when nobody else can.
        for post, skills in sorted(shop.posts.items(), key=lambda it: len(it[1])):
            for skill in skills:
                self._able[skill].append(post)
        self._events = [(float(row["release_minutes"]), o, "leaves") for o, row in enumerate(shop.orders)]

    def work(self) -> list[list[PlantedStep]]:
        while self._events:
            time, order, event = heapq.heappop(self._events)
            if event == "leaves":
                self._choose_machine(order, time)
            elif event == "arrives":
                machine = self._steps[order][-1].row["machine"]
                heapq.heappush(self._queues[machine], order)
                self._waiting.update({machine} - self._holder.keys())
            else:
                self._end_phase(self._steps[order][-1], time)
            for machine in sorted(self._waiting, key=self._next_order):
                self._begin_phase(self._steps[self._next_order(machine)][-1], time)
        return self._steps

    def _next_order(self, machine: str) -> int:
        return self._holder[machine] if machine in self._holder else self._queues[machine][0]

    def _choose_machine(self, o: int, time: float) -> None:
        shop, order, steps = self._shop, self._shop.orders[o], self._steps[o]
        rows, origin = shop.routes[o][len(steps)], steps[-1].row["machine"] if steps else None
        lots = shop.lots(order, rows)
        machine = min(lots, key=lambda m: max(self._backlog[m], shop.move(order, origin, m)) + 2 * lots[m])
        row, move = next(row for row in rows if row["machine"] == machine), shop.move(order, origin, machine)
        steps.append(
            PlantedStep(
                o, len(steps), row, (row["setup_minutes"], lots[machine] - row["setup_minutes"]), move
            )
        )
        self._backlog[machine] += round(lots[machine])
        heapq.heappush(self._events, (time + move, o, "arrives"))

    def _need(self, step: PlantedStep, phase: int) -> tuple[str | None, float]:
        machine = self._shop.machines[step.row["machine"]]
        return (machine["run_skill"], machine["attention"]) if phase else (machine["setup_skill"], 1)

    def _begin_phase(self, step: PlantedStep, time: float) -> None:
        phase, machine, post = len(step.phases), step.row["machine"], None
        (skill, share), tool = self._need(step, phase), None if phase else step.row["tool"]
        if skill:
            able = (post for post in self._able[skill] if self._free[post] >= share)
            post = min(able, key=self._free.__getitem__, default=None)
        if (skill and not post) or (tool and not self._free[tool]):
            return
        if post:
            self._free[post] -= share
        if tool:
            self._free[tool] -= 1
        if not phase:
            self._holder[machine] = heapq.heappop(self._queues[machine])
        self._waiting.remove(machine)
        step.phases.append((post, time, end := round(time + step.minutes[phase], 6)))
        heapq.heappush(self._events, (end, step.order, "ends a phase"))

    def _end_phase(self, step: PlantedStep, time: float) -> None:
        phase, machine = len(step.phases) - 1, step.row["machine"]
        if post := step.phases[phase][0]:
            self._free[post] += self._need(step, phase)[1]
        if not phase or self._queues[machine]:
            self._waiting.add(machine)
        if phase:
            del self._holder[machine]
            self._backlog[machine] -= round(sum(step.minutes))
            if step.row["tool"]:
                self._free[step.row["tool"]] += 1
            if step.place + 1 < len(self._shop.routes[step.order]):
                self._choose_machine(step.order, time)


def staffed_tables(shop: StaffedShop) -> dict[str, pa.Table]:
    """A shop's input tables. Each order is due at the end of the shift in which the planted plan ends it."""
    for order, steps in zip(shop.orders, shop.planted, strict=True):
        order["due_minutes"] = ceil(steps[-1].phases[-1][2] / SHIFT) * SHIFT
        order["priority"] = int(shop.rng.choice([1, 1, 2, 3]))
    weeks = ceil(max(order["due_minutes"] for order in shop.orders) / (10 * SHIFT))
    hours = {None: ("06:00", "22:00"), **TEAMS}
    tables = {name: rows for name, rows in shop.tables.items() if name != "availability"} | {
        "periods": [{"period": PERIOD, "start": _MONDAY, "end": _MONDAY + timedelta(weeks=weeks)}],
        "shifts": [
            {"person": team, "day": "Mon-Fri", "start": start, "end": end}
            for team, (start, end) in hours.items()
        ],
        "people": [
            {"person": f"{team}-{post}", "skills": ";".join(skills), "team": team}
            for team in TEAMS
            for post, skills in shop.posts.items()
        ],
        "tools": [{"tool": tool, "count": count} for tool, count in shop.tools.items()],
    }
    return {name: pa.Table.from_pylist(rows) for name, rows in tables.items()}
