"""From an assignment back to tables in minutes."""

import math

import numpy as np
import pyarrow as pa

from routesel.columns import table_of
from routesel.encoding.encode import Encoding
from routesel.encoding.routing_index import numbers
from routesel.encoding.step_states import StepState
from routesel.kernels.model import (
    Assignment,
    Flags,
    Floats,
    Ints,
    Model,
    concatenated_ranges,
    fastest,
    parent_index,
)
from routesel.kernels.routing.evaluate import durations, residual_capacity
from routesel.kernels.routing.fallbacks import find_detours
from routesel.kernels.routing.shortest_path import new_paths
from routesel.plan import SCHEMAS, Alternative
from routesel.plant_time import end_instants
from routesel.problem import listed_parts

_NEARLY_FULL, _FAIRLY_FULL = 0.9, 0.7  # Shares of a machine's available minutes.
_STATES = pa.array(
    [None if s in (StepState.FREE, StepState.INTERRUPTED) else s.name.lower() for s in StepState]
)


def tidy(minutes: Floats) -> Floats:
    """Minutes without the noise of binary arithmetic, so that 3 * 0.1 reads 0.3."""
    return np.where(np.abs(minutes) < 1e6, np.round(minutes, 9), minutes) + 0.0


class Decoder:
    """The tables of a plan. `model` holds just the routed orders, and `assignment` are their routes.

    `kept` marks the model's steps that are rows of `steps()`: all but those that an order's routing skips.
    """

    def __init__(self, encoding: Encoding, model: Model, assignment: Assignment) -> None:
        self._encoding, self._model, self._assignment = encoding, model, assignment
        self._order_of, self._step_of = parent_index(model.orders), parent_index(model.steps)
        self._orders = encoding.problem.orders.take(model.orders["source"])
        self._names = encoding.problem.machines["machine"].combine_chunks()
        self._options = model.options["source"][assignment]
        self.kept: Flags = ~encoding.skips[self._options]
        self._minutes_by_kind = self._step_minutes(assignment)
        self._minutes = np.bincount(self._order_of, sum(self._minutes_by_kind), len(model.orders)).astype(
            float
        )
        self.total_minutes = round(math.fsum(self._minutes), 6)

    def bound_in_minutes(self, ticks: float) -> float:
        """The plan's own total, less the gap to a bound, so that rounding to ticks never shows."""
        gap = self._encoding.minutes(max(durations(self._model, self._assignment).sum() - ticks, 0))
        return max(round(self.total_minutes - gap, 6), 0.0)

    def steps(self) -> pa.Table:
        kept, options = self.kept, self._options[self.kept]
        lots = self._orders.select(["order_id", "part", "quantity"]).take(self._order_of[kept])
        columns = [
            lots["order_id"],
            listed_parts(self._encoding.problem, lots["part"]),
            lots["quantity"],
            self._encoding.step_numbers(options),
            self._names.take(self._encoding.model.options["machine"][options]),
            *(tidy(minutes[kept]) for minutes in self._minutes_by_kind),
            _STATES.take(self._encoding.states(options)),
            self._encoding.options.pieces_left(options),
        ]
        return table_of(SCHEMAS["steps"], columns)

    def orders(self) -> pa.Table:
        due = self._encoding.model.orders["due"][self._model.orders["source"]]
        late = durations(self._model, self._assignment) > due
        ends = self._encoding.release_minutes[self._model.orders["source"]] + self._minutes
        late_minutes = np.maximum(ends - numbers(self._orders, "due_minutes"), 0)
        columns = [
            self._orders["order_id"],
            tidy(self._minutes),
            self._orders["due_minutes"],
            tidy(np.where(late, late_minutes, 0.0)),
            self._orders["priority"],
            self.routing_names(self._assignment[self._model.orders["first"]]),
        ]
        due_at = end_instants(self._encoding.problem.plant_time, numbers(self._orders, "due_minutes"))
        return table_of(SCHEMAS["orders"], columns, due_at=due_at)

    def loads(self, prices: Floats) -> pa.Table:
        """`prices` are minutes saved for a minute more of each machine."""
        machines, model = self._encoding.problem.machines, self._model
        process, setup, _ = self._minutes_by_kind
        load = np.bincount(model.options["machine"][self._assignment], process + setup, len(machines))
        load = load[: len(machines)]  # Skips lie beyond.
        # No hour can save more than the plan loses against every order's fastest route.
        at_stake = max(self.total_minutes - self._encoding.minutes(fastest(model).sum()), 0.0)
        prices = prices[: len(machines)]
        if len(self._encoding.problem.current):
            prices = prices * self._holds_work_back(load.astype(float))
        columns = [
            machines["machine"],
            machines["machine_group"],
            np.round(load.astype(float), 6),
            machines["available_minutes"],
            self._encoding.down,
            np.round(np.minimum(60 * prices, at_stake), 1),
        ]
        return table_of(SCHEMAS["loads"], columns)

    def _holds_work_back(self, load: Floats) -> Flags:
        """The machines that are nearly full, or fairly full and an hour short of a quicker step.

        Prices are those of the best plan. The change penalty may keep a dear machine half empty.
        """
        model, available = self._model, numbers(self._encoding.problem.machines, "available_minutes")
        options, chosen = model.options, self._assignment[self._step_of]
        free = np.append(available - load, np.full(len(model.capacity) - len(load), np.nan))[
            options["machine"]
        ]
        lot = options["load"] * self._encoding.minutes(1)
        would_come = (options["time"] < options["time"][chosen]) & (lot > free) & (lot <= free + 60)
        opened = np.bincount(options["machine"][would_come], minlength=len(model.capacity))[: len(load)] > 0
        return np.asarray((load >= _NEARLY_FULL * available) | (opened & (load >= _FAIRLY_FULL * available)))

    def fallbacks(self) -> pa.Table:
        model, assignment = self._model, self._assignment
        residual, paths = residual_capacity(model, assignment), new_paths(model)
        out = np.zeros(2**16 + len(paths.levels) ** 2, np.int32)  # Enough for any one order.
        found, o = [assignment[:0]], 0
        while o < len(model.orders):
            o, used = find_detours(model, assignment, residual, paths, o, out)
            found.append(out[:used].copy())
        detours = np.concatenate(found)
        order, starts, extra = self._against_plan(detours)
        by = np.lexsort((extra, order))
        rank = np.arange(len(order)) - np.searchsorted(order, order) + 1
        columns = [
            self._orders["order_id"].take(order),
            rank,
            self.routes(detours, starts).take(by),
            extra[by],
        ]
        return table_of(SCHEMAS["fallbacks"], columns, routing=self.routing_names(detours[starts[by]]))

    def alternatives(self, plans: list[Assignment]) -> list[Alternative]:
        """The plans as changes from this one, in the given sequence."""
        if not plans:
            return []
        orders, stacked = self._model.orders, np.stack(plans)
        plan, order = np.nonzero(np.logical_or.reduceat(stacked != self._assignment, orders["first"], axis=1))
        lengths = (orders["end"] - orders["first"])[order]
        routes = stacked[np.repeat(plan, lengths), concatenated_ranges(orders["first"][order], lengths)]
        _, starts, extra = self._against_plan(routes)
        totals = np.round(self.total_minutes + np.bincount(plan, extra, len(plans)), 6).tolist()
        columns = (
            self._orders["order_id"].take(order),
            self.routes(routes, starts),
            self.routing_names(routes[starts]),
        )
        changes: list[dict[str, list[str]]] = [{} for _ in plans]
        routings: list[dict[str, str]] = [{} for _ in plans]
        for p, name, route, routing in zip(
            plan.tolist(), *(each.to_pylist() for each in columns), strict=True
        ):
            changes[p][name] = route
            if routing is not None:
                routings[p][name] = routing
        return [
            Alternative(total_minutes=total, changes=changes[p], routings=routings[p])
            for p, total in enumerate(totals)
        ]

    def routes(self, routes: Assignment, starts: Ints) -> pa.ListArray:
        """The machines of routes that are given one after the other, and begin at `starts`."""
        kept = ~self._encoding.skips[self._model.options["source"][routes]]
        offsets = np.append(0, np.cumsum(kept))[np.append(starts, len(routes))]
        return pa.ListArray.from_arrays(
            offsets, self._names.take(self._model.options["machine"][routes[kept]])
        )

    def routing_names(self, options: Assignment) -> pa.ChunkedArray:
        """The name of each option's whole routing; null where that has none."""
        return self._encoding.routings.names(
            self._encoding.routing_of(self._model.options["source"][options])
        )

    def _step_minutes(self, routes: Assignment) -> tuple[Floats, Floats, Floats]:
        return self._encoding.step_minutes(self._model.options["source"][routes])

    def _against_plan(self, routes: Assignment) -> tuple[Ints, Ints, Floats]:
        """For routes given one after the other: each one's order, where it starts, and its extra minutes."""
        steps = self._step_of[routes]
        opens = self._model.orders["first"][self._order_of[steps]] == steps
        order = self._order_of[steps[opens]]
        minutes = np.bincount(np.cumsum(opens) - 1, sum(self._step_minutes(routes)), len(order))
        return order, np.flatnonzero(opens), tidy(minutes - self._minutes[order])
