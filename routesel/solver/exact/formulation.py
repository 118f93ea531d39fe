"""A model as a 0-1 program.

    x[option]   the step is done on this machine          sum of x over a step + z[order] = 1
    z[order]    the order is deferred                     sum of load * x on a machine <= capacity
    w[order]    the order is late                         duration <= due + (slowest - due) * w[order]
    y[a, b]     the lot moves from option a to option b

`y` stands for the product x[a] * x[b]. The flow linearisation has sum over b of y[a, b] = x[a], and likewise
for b. The paper's has a binary `y` with x[a] + x[b] - 2 y >= 0 and x[a] + x[b] - y <= 1. The `y` of a
forbidden move is held at 0.
"""

import math
from typing import Any, Literal

import numpy as np
from scipy import sparse

from routesel.errors import InputError
from routesel.kernels.model import (
    DEFERRAL,
    DEFERRED,
    FORBIDDEN,
    LATENESS,
    NO_LIMIT,
    PSEUDO_MACHINE_COUNT,
    REAL_MACHINES,
    Assignment,
    Floats,
    Ints,
    Model,
    concatenated_ranges,
    parent_index,
)
from routesel.kernels.routing.evaluate import durations, residual_capacity
from routesel.solver.exact.highs import HighsRequest

Goal = Literal["deferred", "late", "cost"]

MOST_MOVES = 3_000_000
_LARGEST = 2**20  # HiGHS's tolerances are absolute, so larger coefficients are scaled down to this.


def unit_of(coefficients: Any) -> float:
    """What to divide coefficients by. It is a power of two, so that dividing loses nothing."""
    return 2.0 ** max(math.ceil(math.log2(max(np.max(coefficients, initial=1), 1) / _LARGEST)), 0)


class Program:
    """The columns are x, z, w and y, in that sequence. `goals` are what may be minimised.

    The pseudo-machines' capacities say how much may be deferred or late.
    """

    def __init__(self, model: Model, linearisation: Literal["flow", "paper"]) -> None:
        self.model = model
        self._step_of, self._order_of = parent_index(model.steps), parent_index(model.orders)
        self._origin, self._target, trip = _moves(model)
        orders, options = model.orders, model.options
        ends = np.cumsum([len(options), len(orders), len(orders), len(trip)])
        self._x, self._z, self._w, self._y = np.split(np.arange(ends[-1]), ends[:-1])
        self._blocks: list[tuple[Any, Floats, Floats]] = []

        self._upper, self._whole = np.ones(ends[-1]), np.ones(ends[-1], np.int32)
        self._upper[self._z] = orders["weight"] <= model.capacity[DEFERRAL]
        self._upper[self._w] = orders["may_be_late"] & (model.capacity[LATENESS] > 0)
        self._upper[self._y] = trip != FORBIDDEN
        trip = np.maximum(trip, 0)
        self.goals: dict[Goal, Floats] = {goal: np.zeros(ends[-1]) for goal in ("deferred", "late", "cost")}
        self.goals["deferred"][self._z] = orders["weight"]
        self.goals["late"][self._w] = 1
        self.goals["cost"][self._x] = options["cost"]
        self.goals["cost"][self._y] = trip * model.steps["arc_cost"][self._step_of[self._target]]

        steps = np.arange(len(model.steps))
        self._add(
            np.ones(len(steps)), (self._step_of, self._x, 1), (steps, self._z[self._order_of], 1), exact=True
        )
        capacity = model.capacity[REAL_MACHINES]
        limited = np.append(capacity < NO_LIMIT, [False] * PSEUDO_MACHINE_COUNT)[options["machine"]]
        self._add(
            np.where(capacity < NO_LIMIT, capacity, 0),
            (options["machine"][limited], self._x[limited], options["load"][limited]),
        )
        self._add(model.capacity[[DEFERRAL]], (0, self._z, orders["weight"]))
        self._add(model.capacity[[LATENESS]], (0, self._w, 1))
        self._add_due_dates(trip * model.steps["trips"][self._step_of[self._target]])
        if linearisation == "flow":
            self._add_flow()
        else:
            self._add_products()

    def _add(self, limits: Any, *terms: tuple[Any, Any, Any], exact: bool = False) -> None:
        """Add rows that are at most, or exactly, their limits. A term is rows, columns and coefficients."""
        rows, columns, values = map(
            np.concatenate, zip(*(np.broadcast_arrays(*t) for t in terms), strict=True)
        )
        unit = unit_of(np.abs(values))
        block = sparse.csr_array((values / unit, (rows, columns)), shape=(len(limits), len(self._upper)))
        block.eliminate_zeros()
        upper = np.asarray(limits) / unit
        self._blocks.append((block, upper if exact else np.full(len(upper), -np.inf), upper))

    def _add_due_dates(self, move_time: Ints) -> None:
        orders, steps, options = self.model.orders, self.model.steps, self.model.options
        longest = np.zeros(len(steps), np.int64)
        np.maximum.at(longest, self._step_of[self._target], move_time)
        longest += np.maximum.reduceat(options["time"], steps["first"])
        overrun = np.maximum(np.add.reduceat(longest, orders["first"]) - orders["due"], 0)
        order = self._order_of[self._step_of]
        binds = (overrun > 0)[order]
        self._add(
            np.where(overrun > 0, orders["due"], 0),
            (order, self._x, options["time"] * binds),
            (order[self._target], self._y, move_time * binds[self._target]),
            (np.arange(len(orders)), self._w, -overrun * self._upper[self._w]),
        )

    def _add_flow(self) -> None:
        self._whole[self._y] = 0  # Whole x leave y no choice.
        for end in (self._origin, self._target):
            options, row = np.unique(end, return_inverse=True)
            self._add(
                np.zeros(len(options)), (row, self._y, 1), (np.arange(len(options)), options, -1), exact=True
            )

    def _add_products(self) -> None:
        row = np.arange(len(self._y))
        self._add(np.zeros(len(row)), (row, self._y, 2), (row, self._origin, -1), (row, self._target, -1))
        self._add(np.ones(len(row)), (row, self._y, -1), (row, self._origin, 1), (row, self._target, 1))

    def _forbid_together(self, columns: Ints, unless: Ints | None = None) -> None:
        excuse = [] if unless is None else [(0, unless, -1)]
        self._add([len(columns) - 1], (0, columns, 1), *excuse)

    def forbid(self, assignment: Assignment) -> None:
        """Add a plan's no-good cut."""
        self._forbid_together(assignment[assignment != DEFERRED].astype(np.int64))

    def forbid_deferring(self, assignment: Assignment) -> None:
        """Bar every plan that defers all the orders that this one defers."""
        self._forbid_together(self._z[assignment[self.model.orders["first"]] == DEFERRED])

    def defer_just_as(self, assignment: Assignment) -> None:
        """Leave only the plans that defer exactly the orders that this one defers."""
        self._upper[self._z] = assignment[self.model.orders["first"]] == DEFERRED
        self._upper[self._x] = assignment[self._step_of] != DEFERRED

    def admits(self, assignment: Assignment) -> bool:
        """Whether a valid plan defers, and makes late, only what this program lets it."""
        return bool(
            residual_capacity(self.model, assignment).min() >= 0
            and (self._values(assignment) <= self._upper).all()
        )

    def accepts(self, assignment: Assignment) -> bool:
        """Check a plan in whole ticks. What HiGHS's tolerances let through is barred from the next solve."""
        model, routed = self.model, assignment[assignment != DEFERRED].astype(np.int64)
        residual = residual_capacity(model, assignment)
        late = durations(model, assignment) > model.orders["due"]
        if residual.min() >= 0 and model.orders["may_be_late"][late].all():
            return True
        for machine in np.flatnonzero(residual[REAL_MACHINES] < 0):
            self._forbid_together(routed[model.options["machine"][routed] == machine])
        for order in np.flatnonzero(late):
            self._forbid_together(routed[self._order_of[self._step_of[routed]] == order], self._w[[order]])
        if residual[DEFERRAL] < 0:
            self.forbid_deferring(assignment)
        return False

    def assignment_of(self, ones: Ints) -> Assignment:
        """The plan in which these columns are 1."""
        chosen, assignment = ones[ones < len(self._x)], np.full(len(self.model.steps), DEFERRED, np.int32)
        assignment[self._step_of[chosen]] = chosen
        return assignment

    def _values(self, assignment: Assignment) -> Floats:
        orders, values = self.model.orders, np.zeros(len(self._upper))
        values[assignment[assignment != DEFERRED]] = 1
        values[self._z] = assignment[orders["first"]] == DEFERRED
        values[self._w] = (durations(self.model, assignment) > orders["due"]) & (values[self._z] == 0)
        values[self._y] = values[self._origin] * values[self._target]
        return values

    def request(self, costs: Floats, start: Assignment | None, options: dict[str, Any]) -> HighsRequest:
        """The program as it now stands, in the form that HiGHS takes."""
        blocks, lower, upper = zip(*self._blocks, strict=True)
        self._blocks = [(sparse.vstack(blocks, format="csr"), np.concatenate(lower), np.concatenate(upper))]
        matrix, lower, upper = self._blocks[0]
        return HighsRequest(
            costs=costs,
            upper=self._upper,
            whole=self._whole,
            rows=(lower, upper, matrix.indptr, matrix.indices, matrix.data),
            start=None if start is None else self._values(start),
            options=options,
        )


def _moves(model: Model) -> tuple[Ints, Ints, Ints]:
    """Each pair of options at consecutive steps, and its trip. Steps that no trip leads to are left out."""
    first, sizes = model.steps["first"], (model.steps["end"] - model.steps["first"]).astype(np.int64)
    steps = np.flatnonzero((model.steps["trips"] > 0) & model.trip.any())
    if (count := int(sizes[steps - 1] @ sizes[steps])) > MOST_MOVES:
        raise InputError(
            f"This shop is too large for the exact method: its 0-1 program would have {count:,} transport "
            f"variables, and the limit is {MOST_MOVES:,}. Use the default method, ga."
        )
    step = np.repeat(steps, sizes[steps - 1])
    origin = np.repeat(concatenated_ranges(first[steps - 1], sizes[steps - 1]), sizes[step])
    target, step = concatenated_ranges(first[step], sizes[step]), np.repeat(step, sizes[step])
    trip = model.trip[model.options["row"][origin] + model.options["column"][target]]
    needed = (np.bincount(step, trip != 0, len(sizes)) > 0)[step]
    return origin[needed], target[needed], trip[needed]
