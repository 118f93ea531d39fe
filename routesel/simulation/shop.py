"""What everyone knows of a shop: its machines, people and orders, with the times that the routings give.

Times are microseconds, as moments are.
"""

from collections import defaultdict
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise, product
from math import ceil, inf, isnan
from typing import Any

import numpy as np

from routesel.calendar.machine_hours import MachineHours
from routesel.calendar.people_hours import hours_at_work
from routesel.calendar.spans import Spans
from routesel.calendar.wall_clock import MINUTE, moment_of
from routesel.problem import Problem
from routesel.simulation.timeline import Timeline

Row = dict[str, Any]

DAY = 1440 * MINUTE
_LOOKS_BACK = 3650 * DAY  # For due times that have passed, and work that has begun.


@dataclass(eq=False)
class Machine:
    """It works in its `hours`, which are its `shifts` less the stops that are known."""

    name: str
    shifts: Timeline
    hours: Timeline
    outside: bool
    family: str | None


@dataclass(eq=False)
class Person:
    name: str
    skills: frozenset[str]
    hours: Timeline


@dataclass(eq=False, slots=True)
class Option:
    """A step on one machine. `each` is the time for a `batch` of pieces. `skills` are for setup and run."""

    machine: Machine
    setup: float
    each: float
    batch: int
    wait: float
    spread: float | None
    skills: tuple[str | None, str | None]
    attention: float
    tools: tuple[str, ...]
    unbroken: bool

    def process(self, pieces: int) -> float:
        return self.each * ceil(pieces / self.batch)


@dataclass(eq=False)
class Step:
    """One step of one order, for so many `pieces`. `options` are by machine."""

    number: int
    pieces: int
    options: dict[str, Option]
    materials: dict[str, float] = field(default_factory=dict)

    @cached_property
    def usual_time(self) -> float:
        """The mean over its machines, with the wait after it."""
        times = [x.setup + x.process(self.pieces) + x.wait for x in self.options.values()]
        return sum(times) / max(len(times), 1)


@dataclass(eq=False)
class Order:
    """`routings` are those that it may take. `progress` has its done and running steps, by number."""

    name: str
    part: str
    family: str
    trips: int
    priority: float
    release: float
    due: float
    after: list[str]
    routings: dict[str | None, list[Step]]
    progress: dict[int, Row]


class Shop:
    """A problem with dates, from its `start` on, when some machines may be `down`.

    `supplies` are by material, each a moment and an amount.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, hours = problem, MachineHours(problem)
        self.start, self._timelines = hours.clock.now, dict[bytes, Timeline]()
        self.plant = self._timeline(hours.clock.plant)
        self.machines = {
            row["machine"]: Machine(
                row["machine"],
                self._timeline(hours.shifts(number)),
                self._timeline(hours.working(number)),
                bool(row["outside"]),
                row["family"],
            )
            for number, row in enumerate(problem.machines.to_pylist())
        }
        self.people = [
            Person(row["person"], frozenset(row["skills"] or ()), self._timeline(spans))
            for row, spans in zip(problem.people.to_pylist(), hours_at_work(problem, hours), strict=True)
        ]
        self.down = {row["machine"] for row in problem.machines.to_pylist() if row["down"]}
        self.tools = {row["tool"]: row["count"] for row in problem.tools.to_pylist()}
        self.supplies: dict[str, list[tuple[float, float]]] = defaultdict(list)
        for row in problem.supplies.to_pylist():
            arrives = moment_of(row["arrives_at"]) if row["arrives_at"] else self.start
            self.supplies[row["material"]].append((arrives, row["quantity"]))
        for row in problem.used_stock.to_pylist():
            self.supplies[row["material"]].append((self.start, -row["quantity"]))

        self._trips = {tuple(row.values())[:3]: row["trip_minutes"] for row in problem.transport.to_pylist()}
        self._changeovers = {
            tuple(row.values())[:3]: row["setup_minutes"] for row in reversed(problem.changeovers.to_pylist())
        }
        self._either: dict[tuple[Timeline, Timeline], Timeline] = {}
        self.orders = self._orders(
            hours.clock.releases().tolist(), hours.clock.due_times(ending=False).tolist()
        )

    def setup(self, option: Option, previous: str | None, family: str) -> float:
        """The setup for a lot of one family after a lot of another."""
        if self._changeovers and previous is not None and not option.machine.outside:
            for machine, to, since in product((option.machine.name, None), (family, None), (previous, None)):
                if (minutes := self._changeovers.get((machine, since, to))) is not None:
                    return _time(minutes)
        return option.setup

    def move(self, order: Order, origin: Machine, target: Machine) -> float:
        """The time for all of a lot's trips. It is infinite for a move that is forbidden."""
        if origin is target:
            return 0.0
        usual = self._trips.get((origin.name, target.name, None), 0.0)
        return _time(self._trips.get((origin.name, target.name, order.part), usual) * order.trips)

    def end_of_move(self, order: Order, origin: Machine, target: Machine, leaves: float) -> float:
        """A move passes while one of its two machines is on shift."""
        if (pair := (origin.shifts, target.shifts)) not in self._either:
            self._either[pair] = origin.shifts | target.shifts
        return self._either[pair].after(leaves, self.move(order, origin, target))

    @property
    def timelines(self) -> list[Timeline]:
        """All the different hours of its machines and people."""
        return list(self._timelines.values())

    @cached_property
    def usual_time(self) -> float:
        """Of a mean step."""
        times = [x.usual_time for each in self.orders.values() for own in each.routings.values() for x in own]
        return max(sum(times) / max(len(times), 1), MINUTE)

    def _timeline(self, spans: Spans) -> Timeline:
        if (key := np.concatenate(spans).tobytes()) not in self._timelines:
            self._timelines[key] = Timeline(spans, self.start - _LOOKS_BACK)
        return self._timelines[key]

    def _orders(self, releases: list[float], due_times: list[float]) -> dict[str, Order]:
        problem, orders = self.problem, {}
        parts = {row["part"]: row for row in problem.parts.to_pylist()}
        tables = {row["machine"]: row for row in problem.machines.to_pylist()}
        routings, materials = _grouped(problem.routings.to_pylist(), "part"), problem.materials.to_pylist()
        needs, progress = _grouped(materials, "part"), _grouped(problem.progress.to_pylist(), "order_id")
        for row, release, due in zip(problem.orders.to_pylist(), releases, due_times, strict=True):
            name, part = row["order_id"], parts[row["part"]]
            order = orders[name] = Order(
                name=name,
                part=part["part"],
                family=part["family"] or part["listed_as"] or part["part"],
                trips=ceil(row["quantity"] / (part["trip_quantity"] or row["quantity"] or 1)),
                priority=row["priority"],
                release=release,
                due=inf if isnan(due) else due,
                after=row["after"] or [],
                routings={},
                progress={x["step"]: x for x in progress[name] if x["state"] != "pinned"},
            )
            for routing, rows in _grouped(routings[order.part], "routing").items():
                if row["routing"] in (None, routing):
                    steps = self._steps(order, row["quantity"], rows, progress[name], part, tables)
                    _add_materials(steps, needs[order.part])
                    order.routings[routing] = steps
            order.routings = self._usable(order, progress[name])
        return orders

    def _steps(
        self,
        order: Order,
        pieces: int,
        rows: list[Row],
        progress: list[Row],
        part: Row,
        tables: dict[str, Row],
    ) -> list[Step]:
        """Yields set the lots from the last step backwards, and real scrap lowers them from the first on."""
        steps: list[Step] = []
        for number, own in sorted(_grouped(rows, "step").items(), reverse=True):
            pinned = {x["machine"] for x in progress if x["step"] == number} - self.down
            begun_on = order.progress.get(number, {}).get("machine")
            usable = [
                x
                for x in own
                if x["machine"] == begun_on or (not x["withdrawn"] and _fits(part, tables[x["machine"]]))
            ]
            if number not in order.progress:
                usable = [x for x in usable if x["machine"] in pinned] or usable
            pieces = ceil(pieces / min(x["yield"] or 1 for x in usable or own) * (1 - 1e-12))
            steps.insert(0, Step(number, pieces, {x["machine"]: self._option(x) for x in usable}))
        for before, step in pairwise(steps):
            scrap = order.progress.get(before.number, {}).get("quantity_scrapped") or 0
            step.pieces = max(min(step.pieces, before.pieces - scrap), 0)
        return steps

    def _option(self, row: Row) -> Option:
        return Option(
            machine=self.machines[row["machine"]],
            setup=_time(row["setup_minutes"]),
            each=row["process_minutes"] * MINUTE,
            batch=row["batch_size"] or 1,
            wait=_time(row["wait_minutes"] or 0),
            spread=row["spread"],
            skills=(row["setup_skill"], row["run_skill"]),
            attention=row["attention"] or 1.0,
            tools=tuple(row["tools"] or ()),
            unbroken=bool(row["unbroken"]),
        )

    def _usable(self, order: Order, progress: list[Row]) -> dict[str | None, list[Step]]:
        """Its routings, less the machines and routings that lead nowhere, or do not match its progress."""
        last_begun = max(order.progress, default=-1)
        for steps in order.routings.values():
            for step, following in zip(steps[::-1], [None, *steps[:0:-1]], strict=True):
                if step.number > last_begun:
                    step.options = {
                        k: x for k, x in step.options.items() if self._serves(order, x, following)
                    }

        def matches(steps: list[Step]) -> int:
            options = {step.number: step.options for step in steps}
            return sum(x["machine"] in options.get(x["step"], ()) for x in progress)

        usable = {
            name: steps
            for name, steps in order.routings.items()
            if all(step.options for step in steps if step.number > last_begun)
        }
        most = max(map(matches, usable.values()), default=0)
        return {name: steps for name, steps in usable.items() if matches(steps) == most}

    def _serves(self, order: Order, option: Option, following: Step | None) -> bool:
        phases = zip(option.skills, (option.setup, option.each), strict=True)
        return (
            all(any(skill in x.skills for x in self.people) for skill, time in phases if skill and time)
            and all(self.tools.get(tool, 0) >= option.tools.count(tool) for tool in option.tools)
            and (
                following is None
                or any(self.move(order, option.machine, x.machine) < inf for x in following.options.values())
            )
        )


def _time(minutes: float) -> float:
    return float(round(minutes * MINUTE)) if minutes < inf else inf


def _grouped(rows: list[Row], column: str) -> defaultdict[Any, list[Row]]:
    groups = defaultdict(list)
    for row in rows:
        groups[row[column]].append(row)
    return groups


def _fits(part: Row, machine: Row) -> bool:
    limits = {"size": "table_size", "width": "table_width", "height": "max_height", "weight": "max_weight"}
    return all(None in (part[x], machine[limit]) or part[x] <= machine[limit] for x, limit in limits.items())


def _add_materials(steps: list[Step], rows: list[Row]) -> None:
    for row in rows:
        step = next((x for x in steps if x.number == row["step"]), steps[0])
        step.materials[row["material"]] = (
            step.materials.get(row["material"], 0) + row["quantity"] * step.pieces
        )
