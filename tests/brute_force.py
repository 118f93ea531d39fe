"""The right answers for a small problem, by trying every plan in exact arithmetic.

It reads the problem's tables row by row, and shares no code with the solvers or the validator.
"""

from collections import Counter
from dataclasses import dataclass
from fractions import Fraction
from itertools import product
from math import ceil, prod

LIMITS = {"size": "table_size", "width": "table_width", "height": "max_height", "weight": "max_weight"}
URGENCY = 100


def exact(number):
    """The decimal that a float stands for."""
    return None if number is None else Fraction(repr(number))


@dataclass(frozen=True)
class Route:
    machines: tuple
    loads: dict
    minutes: Fraction
    late: bool
    moved: int
    needs_down_machine: bool


class BruteForce:
    """`routes[order]` are the routes that keep table sizes and progress. A plan maps orders to routes."""

    def __init__(self, problem, allow_late=False, change_penalty=30):
        self.allow_late, self.change_penalty = allow_late, exact(change_penalty)
        self.machines = {row["machine"]: row for row in problem.machines.to_pylist()}
        self.available = {name: exact(row["available_minutes"]) for name, row in self.machines.items()}
        self.orders = {row["order_id"]: row for row in problem.orders.to_pylist()}
        self._parts = {row["part"]: row for row in problem.parts.to_pylist()}
        self._routings = problem.routings.to_pylist()
        self._trips = {
            (row["part"], row["from_machine"], row["to_machine"]): exact(row["trip_minutes"])
            for row in problem.transport.to_pylist()
        }
        self._progress = {(row["order_id"], row["step"]): row for row in problem.progress.to_pylist()}
        self._current = {
            (row["order_id"], row["step"]): row["machine"] for row in problem.current.to_pylist()
        }
        self.started = {order for (order, _), row in self._progress.items() if row["state"] != "pinned"}
        self.steps = {order: self._steps(order) for order in self.orders}
        self.routes = {
            order: [self._route(order, steps, rows) for rows in product(*(step["rows"] for step in steps))]
            for order, steps in self.steps.items()
        }
        alone = {order: self.fitting(order, {}) for order in self.orders}
        self.possible = {order: routes for order, routes in alone.items() if routes}
        self.overdue = {order for order, routes in self.possible.items() if all(r.late for r in routes)}

    def _steps(self, order):
        part, quantity = self._parts[self.orders[order]["part"]], self.orders[order]["quantity"]
        own = [row for row in self._routings if row["part"] == part["part"]]
        steps, later_begun = [], False
        for number in sorted({row["step"] for row in own}, reverse=True):
            rows = [row for row in own if row["step"] == number]
            report = self._progress.get((order, number), {})
            state, at, left = report.get("state"), report.get("machine"), quantity
            if state == "running":
                left -= report["quantity_done"]
            if left <= 0 or (later_begun and state != "running"):
                state = "done"
            later_begun |= state in ("done", "running")
            current = self._current.get((order, number))
            if state == "done" and at is None:
                names = [name for name in self.machines if any(row["machine"] == name for row in rows)]
                at = current if current in names else names[0]
            if state in ("running", "pinned") and self.machines[at]["down"]:
                state = "interrupted" if state == "running" else None
            if state in ("done", "running", "pinned"):
                rows, current = [row for row in rows if row["machine"] == at], None
            if state not in ("done", "running"):
                rows = [row for row in rows if self._fits(part, self.machines[row["machine"]])]
            steps.insert(0, {"state": state, "at": at, "left": left, "rows": rows, "current": current})
        return steps

    @staticmethod
    def _fits(part, machine):
        return all(None in (part[a], machine[b]) or part[a] <= machine[b] for a, b in LIMITS.items())

    def _move(self, part, pieces, origin, target):
        if origin in (None, target):
            return 0
        trip = self._trips.get((part, origin, target), self._trips.get((None, origin, target), 0))
        return trip * ceil(Fraction(pieces, self._parts[part]["trip_quantity"] or pieces))

    def _route(self, order, steps, rows):
        part, due = self.orders[order]["part"], exact(self.orders[order]["due_minutes"])
        loads, minutes, moved, before = Counter(), 0, 0, None
        for step, row in zip(steps, rows, strict=True):
            machine = row["machine"]
            if step["state"] != "done":
                loads[machine] += step["left"] * exact(row["process_minutes"])
            if step["state"] not in ("done", "running"):
                loads[machine] += exact(row["setup_minutes"])
                origin = step["at"] if step["state"] == "interrupted" else before
                minutes += self._move(part, step["left"], origin, machine)
            moved += step["current"] not in (None, machine)
            before = machine
        minutes += sum(loads.values())
        down = any(self.machines[machine]["down"] and not self.available[machine] for machine in loads)
        machines = tuple(row["machine"] for row in rows)
        return Route(machines, loads, minutes, due is not None and minutes > due, moved, down)

    def may_be_late(self, order):
        return self.allow_late or order in self.started

    def fitting(self, order, plan):
        """The routes that the order could take beside the plan's other orders."""
        room = self.available.copy()
        for other, route in plan.items():
            for machine, load in route.loads.items() if other != order else ():
                room[machine] -= load
        return [
            route
            for route in self.routes[order]
            if not route.needs_down_machine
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

    def plan_of(self, routes):
        """The plan in which orders take these machines."""
        return {
            order: next(route for route in self.routes[order] if list(route.machines) == list(machines))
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
