"""A shop with people as PyJobShop states it. `LEAVES_OUT` says how that differs from routesel's rules."""

from collections import Counter, defaultdict
from graphlib import TopologicalSorter
from itertools import pairwise
from math import ceil, inf
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pyjobshop import Model, ScheduledTask, Solution

from routesel import Problem

LEAVES_OUT = """\
PyJobShop runs CP-SAT on two workers with a light presolve, and the time to build its model and its start
is not counted. It has the choice of machines, setups, batches, tools, releases, assemblies and breaks, in
the plant's whole working minutes. Its model is easier in that people are pools by skill and shift, so
that nobody is named and hand-overs are free; every move takes the shortest trip between its two steps;
and material, yields, waits, changeovers, progress and caps on minutes are left out. It is harder in that
a run follows its setup at once, a phase pauses only for a break, nothing runs outside the plant's shifts,
no pieces are sent ahead, and an order takes its quickest whole routing. No validator checks its plans.
The start books the orders by due date into the first gaps, and both workers then search around the best
plan."""

# CP-SAT's whole presolve takes seconds at 50 orders, and leaves it no time for a plan.
_LIGHT_PRESOLVE: dict[str, Any] = {
    "cp_model_probing_level": 0,
    "max_presolve_iterations": 1,
    "symmetry_level": 0,
}
_WHOLE_PERSON = 100
_LIMITS = {"size": "table_size", "width": "table_width", "height": "max_height", "weight": "max_weight"}

Row = dict[str, Any]
Demands = dict[int, int]


class Option(NamedTuple):
    """A step on one machine: for its setup and for its run, the minutes and the demands on resources."""

    machine: str
    phases: tuple[tuple[int, Demands], ...]


class Resources:
    """`free` is what each resource has in each minute. After the horizon, each has its most."""

    def __init__(self, problem: Problem, horizon: int) -> None:
        self._problem, self._horizon = problem, horizon
        self.free: list[NDArray[np.int32]] = []
        self.machines: dict[str, int] = {}
        hours = defaultdict(list)
        for row in problem.working_time.to_pylist():
            hours[row["machine"]].append((row["start_minutes"], row["end_minutes"]))
        for row in problem.machines.to_pylist():
            works = self._marked(hours.get(row["machine"], [(0, None)]))
            self.machines[row["machine"]] = self._add(works * (len(problem.orders) if row["outside"] else 1))
        self.tools = {
            row["tool"]: self._add(np.full(horizon, row["count"])) for row in problem.tools.to_pylist()
        }

        # A phase draws on each pool that holds all who have its skill.
        people, holders = problem.people.to_pylist(), defaultdict(set)
        at_work = [self._at_work(person) for person in people]
        for number, person in enumerate(people):
            for skill in person["skills"] or ():
                holders[skill].add(number)
        teams = {tuple(sorted(each)) for each in (*holders.values(), set().union(*holders.values())) if each}
        pools = {
            team: self._add(_WHOLE_PERSON * np.sum([at_work[p] for p in team], axis=0))
            for team in sorted(teams)
        }
        self.pools = {
            skill: [pool for team, pool in pools.items() if own.issubset(team)]
            for skill, own in holders.items()
        }

    def _add(self, amounts: NDArray[Any]) -> int:
        self.free.append(np.append(amounts, amounts.max()).astype(np.int32))
        return len(self.free) - 1

    def _marked(self, spans: list[tuple[float, float | None]]) -> NDArray[np.bool_]:
        marks = np.zeros(self._horizon, bool)
        for start, end in spans:
            marks[max(round(start), 0) : None if end is None else max(round(end), 0)] = True
        return marks

    def _at_work(self, person: Row) -> NDArray[np.bool_]:
        plant = self._problem.plant_time.to_pylist()
        seconds = [row[edge].timestamp() for row in plant for edge in ("start_at", "end_at")]
        minutes = np.repeat([row["start_minutes"] for row in plant], 2)
        minutes[1::2] += np.diff(seconds)[::2] / 60

        def covered(rows: list[Row]) -> NDArray[np.bool_]:
            def minute(row: Row, edge: str) -> Any:
                return row[edge] and float(np.interp(row[edge].timestamp(), seconds, minutes))

            return self._marked([(minute(row, "start_at") or 0, minute(row, "end_at")) for row in rows])

        shifts = [row for row in self._problem.shifts.to_pylist() if row["calendar"] == person["calendar"]]
        absences = [row for row in self._problem.absences.to_pylist() if row["person"] == person["person"]]
        return ~covered(absences) & (person["calendar"] is None or covered(shifts))

    def option(self, row: Row, quantity: int) -> Option:
        held = {self.machines[row["machine"]]: 1, **Counter(self.tools[tool] for tool in row["tools"] or ())}
        run = row["process_minutes"] * ceil(quantity / (row["batch_size"] or 1))
        needs = (row["setup_minutes"], row["setup_skill"], 1), (run, row["run_skill"], row["attention"] or 1)
        phases = (
            (round(minutes), held | dict.fromkeys(self.pools.get(skill, ()), int(share * _WHOLE_PERSON)))
            for minutes, skill, share in needs
        )
        return Option(row["machine"], tuple(phases))

    def first_gap(self, option: Option, ready: int) -> int:
        span = 2000
        while True:
            fits, offset = np.ones(span, bool), ready
            for minutes, demands in option.phases:
                end = offset + span + minutes
                short = np.any(
                    [self._until(each, end)[offset:end] < demands[each] for each in demands], axis=0
                )
                before = np.append(0, np.cumsum(short))
                fits &= before[minutes : minutes + span] == before[:span]
                offset += minutes
            if fits.any():
                return ready + int(fits.argmax())
            if any(
                self.free[r][-1] < amount for _, demands in option.phases for r, amount in demands.items()
            ):
                raise ValueError(f"No step can be done on {option.machine}, for want of a tool or a person.")
            ready += span

    def book(self, demands: Demands, start: int, end: int) -> None:
        for resource, amount in demands.items():
            self._until(resource, end)[start:end] -= amount

    def _until(self, resource: int, end: int) -> NDArray[np.int32]:
        if len(free := self.free[resource]) <= end:
            self.free[resource] = np.pad(free, (0, end), "edge")
        return self.free[resource]


class Rival:
    """The model. Each step is two tasks, its setup and its run, with a mode for each of its machines."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._model, self._orders = problem, Model(), problem.orders.to_pylist()
        for order in self._orders:
            due = problem.end_minutes if order["due_minutes"] is None else order["due_minutes"]
            order["due"], order["release"] = (
                2**30 if due is None else max(round(due), 0),
                max(round(order["release_minutes"] or 0), 0),
            )
        dues = (order["due"] for order in self._orders if order["due"] < 2**30)
        self._resources = Resources(problem, 2 * max(dues, default=0) + 1)
        self._routes = self._read_routes()
        self._trips = {
            (row["from_machine"], row["to_machine"]): row["trip_minutes"]
            for row in problem.transport.to_pylist()
            if row["part"] is None
        }
        self._times: dict[int, tuple[int, int, int]] = {}  # By task: its mode, start and end in the start.
        self._first_task: list[int] = []
        self._moves: dict[int, int] = {}  # By the task that waits for it.
        self._add_resources()
        self._add_orders()

    def _read_routes(self) -> list[list[list[Option]]]:
        """For each order and step, its options."""
        machines = {row["machine"]: row for row in self._problem.machines.to_pylist()}
        self._parts = parts = {row["part"]: row for row in self._problem.parts.to_pylist()}
        routings: dict[str, dict[str, dict[int, list[Row]]]] = defaultdict(lambda: defaultdict(dict))
        for row in self._problem.routings.sort_by("step").to_pylist():
            rows = routings[row["part"]][row["routing"]].setdefault(row["step"], [])
            if all(
                (parts[row["part"]][a] or 0) <= (machines[row["machine"]][b] or inf)
                for a, b in _LIMITS.items()
            ):
                rows.append(row)

        def minutes(route: list[list[Option]]) -> float:
            return sum(min((sum(m for m, _ in it.phases) for it in step), default=inf) for step in route)

        return [
            min(
                (
                    [
                        [self._resources.option(row, order["quantity"]) for row in rows]
                        for rows in steps.values()
                    ]
                    for name, steps in routings[order["part"]].items()
                    if order["routing"] in (None, name)
                ),
                key=minutes,
            )
            for order in self._orders
        ]

    def _add_resources(self) -> None:
        """Where a resource has nothing it has a break, and where it has less than its most, a task."""
        model = self._model
        for number, free in enumerate(self._resources.free):
            edges, most = [0, *(np.flatnonzero(np.diff(free)) + 1).tolist()], int(free[-1])
            breaks = [(start, end) for start, end in pairwise(edges) if not free[start]]
            if number < len(self._resources.machines) and most == 1:
                model.add_machine(breaks)
                continue
            resource = model.add_renewable(most, breaks)
            for start, end in pairwise(edges):
                if 0 < free[start] < most:
                    self._times[len(model.tasks)] = len(model.modes), start, end
                    task = model.add_task(earliest_start=start, latest_start=start)
                    model.add_mode(task, resource, end - start, most - int(free[start]))

    def _add_orders(self) -> None:
        model, resources, spans = self._model, self._model.resources, {}
        has_breaks = any(resource.breaks for resource in resources)
        self._first_mode: dict[int, int] = {}
        for order, route in zip(self._orders, self._routes, strict=True):
            job = model.add_job(max(round(order["priority"]), 1), order["release"], due_date=order["due"])
            self._first_task.append(len(model.tasks))
            for place, options in enumerate(route):
                setup, run = (
                    model.add_task(job, order["release"], allow_breaks=has_breaks) for _ in range(2)
                )
                number = len(model.tasks) - 2
                self._first_mode[number] = len(model.modes)
                for option in options:
                    modes = [
                        model.add_mode(
                            task,
                            [resources[each] for each in demands],
                            minutes,
                            [
                                amount * hasattr(resources[each], "capacity")
                                for each, amount in demands.items()
                            ],
                        )
                        for task, (minutes, demands) in zip((setup, run), option.phases, strict=True)
                    ]
                    model.add_mode_dependency(modes[0], modes[1:])
                    model.add_mode_dependency(modes[1], modes[:1])
                model.add_end_at_start(setup, run)
                if place:
                    self._moves[number] = self._shortest_move(order, route[place - 1], options)
                    model.add_end_before_start(model.tasks[number - 1], setup, self._moves[number])
            spans[order["order_id"]] = model.tasks[self._first_task[-1]], model.tasks[-1]
        for order in self._orders:
            for component in order["after"] or ():
                model.add_end_before_start(spans[component][1], spans[order["order_id"]][0])
        model.set_objective(weight_total_tardiness=1)

    def _shortest_move(self, order: Row, origins: list[Option], targets: list[Option]) -> int:
        trip = min(self._trips.get((a.machine, b.machine), 0) for a in origins for b in targets)
        return round(
            trip * ceil(order["quantity"] / (self._parts[order["part"]]["trip_quantity"] or inf) or 1)
        )

    def start(self) -> Solution:
        """A first plan: each step, by its order's due time, goes where it ends early and takes little."""
        names = {order["order_id"]: o for o, order in enumerate(self._orders)}
        sorter = TopologicalSorter(
            {o: [names[x] for x in it["after"] or ()] for o, it in enumerate(self._orders)}
        )
        sorter.prepare()
        ends: dict[str, int] = {}
        while sorter.is_active():
            for o in sorted(
                sorter.get_ready(), key=lambda o: (self._orders[o]["due"], -self._orders[o]["priority"])
            ):
                order = self._orders[o]
                ready = max([order["release"], *(ends[component] for component in order["after"] or ())])
                for place, options in enumerate(self._routes[o]):
                    task = self._first_task[o] + 2 * place
                    ready = self._book(task, options, ready + self._moves.get(task, 0))
                ends[order["order_id"]] = ready
                sorter.done(o)
        data = self._model.data()
        times = (self._times[task] for task in range(data.num_tasks))
        return Solution(
            data, [ScheduledTask(mode, data.modes[mode].resources, *span) for mode, *span in times]
        )

    def _book(self, task: int, options: list[Option], ready: int) -> int:
        starts = [self._resources.first_gap(option, ready) for option in options]
        best = min(range(len(options)), key=lambda n: starts[n] + 2 * sum(m for m, _ in options[n].phases))
        time = starts[best]
        for phase, (minutes, demands) in enumerate(options[best].phases):
            self._resources.book(demands, time, time + minutes)
            self._times[task + phase] = self._first_mode[task] + 2 * best + phase, time, time + minutes
            time += minutes
        return time

    def solve(self, seconds: float, seed: int, with_start: bool) -> dict[str, Any]:
        start = self.start() if with_start else None
        settings = _LIGHT_PRESOLVE | {"num_workers": 2, "random_seed": seed, "use_lns_only": with_start}
        result = self._model.solve(time_limit=seconds, display=False, initial_solution=start, **settings)
        found = [each for each in (start, result.best) if each and each.tasks]
        if not found:
            return {"outcome": "no plan"}
        best = min(found, key=lambda each: each.objective)
        late = [order["priority"] * job.tardiness for order, job in zip(self._orders, best.jobs, strict=True)]
        return {"late": sum(map(bool, late)), "lateness": sum(late), "is_start": best is start}
