"""The right answers for a small problem, by trying every plan in exact arithmetic.

It reads the problem's tables row by row, and shares no code with the solvers or the validator.
"""

from collections import Counter
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from itertools import product
from math import ceil, inf, prod

LIMITS = {"size": "table_size", "width": "table_width", "height": "max_height", "weight": "max_weight"}
URGENCY = 100


@cache
def exact(number):
    """The decimal that a float stands for."""
    return number if number in (None, inf) else Fraction(repr(number))


def _yield(row):
    return exact(row["yield"] or 1)


@dataclass(frozen=True)
class Route:
    machines: tuple
    loads: dict
    minutes: Fraction
    late: bool
    moved: int
    needs_down_machine: bool
    routing: str | None
    too_slow_on: frozenset  # The machines that work too little between its release and its due time.


class BruteForce:
    """`routes[order]` keep table sizes, forbidden moves and progress. A plan maps orders to routes."""

    def __init__(self, problem, allow_late=False, change_penalty=30):
        self.allow_late, self.change_penalty = allow_late, exact(change_penalty)
        self.machines = {row["machine"]: row for row in problem.machines.to_pylist()}
        self.available = {name: exact(row["available_minutes"]) for name, row in self.machines.items()}
        self._limits = {m: inf if self.machines[m]["outside"] else it for m, it in self.available.items()}
        self._working_time = problem.working_time.to_pylist()
        self.orders = {row["order_id"]: row for row in problem.orders.to_pylist()}
        self._parts = {row["part"]: row for row in problem.parts.to_pylist()}
        self._routings = problem.routings.to_pylist()
        self.is_replan = len(problem.current) > 0
        self._trips = {
            (row["part"], row["from_machine"], row["to_machine"]): exact(row["trip_minutes"])
            for row in problem.transport.to_pylist()
        }
        self._progress = problem.progress.to_pylist()
        self._current = problem.current.to_pylist()
        self.started = {row["order_id"] for row in self._progress if row["state"] != "pinned"}
        self.steps = {order: self._open_routings(order) for order in self.orders}
        self.routes = {order: list(self._routes(order)) for order in self.orders}

        # An order that may be late gives up the machines' shifts if it cannot be on time within them.
        self.keeps_to_shifts = set(self.orders)
        self.keeps_to_shifts -= {
            order
            for order in self.orders
            if self.may_be_late(order) and all(route.late for route in self.fitting(order, {}))
        }
        alone = {order: self.fitting(order, {}) for order in self.orders}
        self.possible = {order: routes for order, routes in alone.items() if routes}
        self.overdue = {order for order, routes in self.possible.items() if all(r.late for r in routes)}

    def _open_routings(self, order):
        """The steps of each routing that the order may take."""
        rows = [row for row in self._routings if row["part"] == self.orders[order]["part"]]
        routings = {row["routing"]: [it for it in rows if it["routing"] == row["routing"]] for row in rows}
        names = sorted(routings, key=lambda name: (name is not None, name))
        reports = [
            row
            for row in self._progress
            if row["order_id"] == order and not (row["state"] == "pinned" and self._is_down(row))
        ]
        for number in {row["step"] for row in reports}:
            machines = {row["machine"] for row in reports if row["step"] == number}
            having = {row["routing"] for row in rows if row["step"] == number and row["machine"] in machines}
            names = [name for name in names if name in having]
        names = [name for name in names if self.orders[order]["routing"] in (None, name)]
        planned = [row for row in self._current if row["order_id"] == order and row["routing"] in names]
        if planned and order in self.started:
            names = [planned[0]["routing"]]
        found = {name: self._steps(order, routings[name]) for name in names}

        def begun(steps):
            return [step["state"] for step in steps if step["state"] not in (None, "pinned")]

        least = min(map(begun, found.values()), key=len, default=None)
        return {name: steps for name, steps in found.items() if begun(steps) == least}

    def _is_down(self, row):
        return self.machines[row["machine"]]["down"]

    def _steps(self, order, own):
        part, steps = self._parts[self.orders[order]["part"]], []
        for number in sorted({row["step"] for row in own}):
            rows = [row for row in own if row["step"] == number]
            reports = [row for row in self._progress if (row["order_id"], row["step"]) == (order, number)]
            report = reports[0] if reports else {}
            begun = report.get("state") in ("done", "running")
            key = order, number, own[0]["routing"]
            planned = (row for row in self._current if (row["order_id"], row["step"], row["routing"]) == key)
            steps.append(
                {
                    "state": report.get("state"),
                    "at": [name for name in self.machines if any(row["machine"] == name for row in reports)],
                    "made": report["quantity_done"] or 0 if report.get("state") == "running" else 0,
                    "scrapped": report["quantity_scrapped"] or 0 if begun else 0,
                    "rows": rows,
                    "worst": min(_yield(r) for r in rows if not begun or r["machine"] == report["machine"]),
                    "current": next((row["machine"] for row in planned), None),
                }
            )

        later_begun, sizes = False, self._lot_sizes(order, steps, [step["worst"] for step in steps])
        for step, size in reversed(list(zip(steps, sizes, strict=True))):
            state, at, rows = step["state"], step["at"], step["rows"]
            if step["made"] + step["scrapped"] >= size if state == "running" else later_begun:
                state = "done"
            later_begun |= state in ("done", "running")
            if state == "done":
                own = {r["machine"] for r in rows if not r["withdrawn"] or r["machine"] == step["current"]}
                at = at or [name for name in self.machines if name in own]
                at = [step["current"]] if step["current"] in at else at[:1]
            elif working := [name for name in at if not self.machines[name]["down"]]:
                at = working
            else:
                state = "interrupted" if state == "running" else None
            if state in ("done", "running", "pinned"):
                rows = [row for row in rows if row["machine"] in at]
                step["current"] = step["current"] if step["current"] in at else None
            if state not in ("done", "running"):
                rows = [row for row in rows if self._fits(part, self.machines[row["machine"]])]
                rows = [row for row in rows if not row["withdrawn"]]
            step.update(state=state, at=at, rows=rows)
        return steps

    def _lot_sizes(self, order, steps, yields):
        sizes = [self.orders[order]["quantity"]]
        for share in reversed(yields):
            sizes.insert(0, ceil(sizes[0] / share))
        for place, step in enumerate(steps):
            sizes[place + 1] = max(min(sizes[place + 1], sizes[place] - step["scrapped"]), 0)
        return sizes[:-1]

    @staticmethod
    def _fits(part, machine):
        return all(None in (part[a], machine[b]) or part[a] <= machine[b] for a, b in LIMITS.items())

    def _move(self, part, pieces, origin, target):
        if origin in (None, target):
            return 0
        trip = self._trips.get((part, origin, target), self._trips.get((None, origin, target), 0))
        per_trip = self._parts[part]["trip_quantity"]
        return trip * ceil(Fraction(pieces, per_trip)) if per_trip and trip < inf else trip

    def _works(self, machine, start, end):
        """A machine's working minutes between two times."""
        rows = [row for row in self._working_time if row["machine"] == machine]
        if not rows or end is None:
            return inf
        closes = [end if row["end_minutes"] is None else min(exact(row["end_minutes"]), end) for row in rows]
        opens = [max(exact(row["start_minutes"]), start) for row in rows]
        return sum(max(b - a, 0) for a, b in zip(opens, closes, strict=True))

    def _routes(self, order):
        planned = {name: sum(bool(s["current"]) for s in steps) for name, steps in self.steps[order].items()}
        for name, steps in self.steps[order].items():
            given_up = sum(planned.values()) - planned[name]
            for rows in product(*(step["rows"] for step in steps)):
                if (route := self._route(order, steps, rows, given_up)).minutes < inf:
                    yield route

    def _route(self, order, steps, rows, moved):
        part, due = self.orders[order]["part"], exact(self.orders[order]["due_minutes"])
        release = 0 if order in self.started else exact(self.orders[order]["release_minutes"] or 0)
        sizes = self._lot_sizes(order, steps, [_yield(row) for row in rows])
        loads, minutes, before, too_slow_on = Counter(), 0, None, set()
        for step, row, size in zip(steps, rows, sizes, strict=True):
            machine, left = row["machine"], max(size - step["made"] - step["scrapped"], 0)
            lot = ceil(Fraction(left, row["batch_size"] or 1)) * exact(row["process_minutes"])
            if step["state"] not in ("done", "running"):
                lot += exact(row["setup_minutes"])
                origin = step["at"][0] if step["state"] == "interrupted" else before
                minutes += self._move(part, left, origin, machine)
            if step["state"] != "done":
                loads[machine] += lot
                too_slow_on |= {machine} if lot > self._works(machine, release, due) else set()
            moved += step["current"] not in (None, machine)
            before = machine
        minutes += sum(loads.values())
        down = any(self.machines[machine]["down"] and not self.available[machine] for machine in loads)
        machines, late = tuple(row["machine"] for row in rows), due is not None and release + minutes > due
        return Route(machines, loads, minutes, late, moved, down, rows[0]["routing"], frozenset(too_slow_on))

    def may_be_late(self, order):
        return self.allow_late or order in self.started

    def fitting(self, order, plan):
        """The routes that the order could take beside the plan's other orders."""
        room = self._limits.copy()
        for other, route in plan.items():
            for machine, load in route.loads.items() if other != order else ():
                room[machine] -= load
        return [
            route
            for route in self.routes[order]
            if not route.needs_down_machine
            and not (route.too_slow_on and order in self.keeps_to_shifts)
            and (self.may_be_late(order) or not route.late)
            and all(load <= room[machine] for machine, load in route.loads.items())
        ]

    def size(self):
        """How many plans there are to try, at most."""
        return prod(len(routes) + 1 for routes in self.possible.values())

    def plans(self):
        """Every valid plan."""
        plans = [{}]
        for order in self.possible:
            plans += [plan | {order: route} for plan in plans for route in self.fitting(order, plan)]
        return plans

    def plan_of(self, routes, routings=None):
        """The plan in which orders take these machines, on these routings."""
        return {
            order: next(
                route
                for route in self.routes[order]
                if (list(route.machines), route.routing) == (list(machines), (routings or {}).get(order))
            )
            for order, machines in routes.items()
        }

    def weight(self, order):
        """A started order outweighs all the others that have not started."""
        waiting = (
            [other for other in self.orders if other not in self.started] if order in self.started else []
        )
        return sum(exact(self.orders[name]["priority"]) for name in [order, *waiting])

    def score(self, plan):
        """Deferred weight, late orders, and minutes with their penalties. Lower is better."""
        cost = sum(
            route.minutes * (URGENCY if self.allow_late and order in self.overdue else 1)
            + self.change_penalty * route.moved
            for order, route in plan.items()
        )
        late = sum(route.late for order, route in plan.items() if order not in self.overdue)
        return sum(self.weight(order) for order in self.possible if order not in plan), late, cost


def total_minutes(plan):
    return sum(route.minutes for route in plan.values())
