"""The flat arrays that every method searches.

An order owns a run of steps, and a step owns a run of options, one for each machine that can do it. A plan
is an *assignment*: the chosen option of each step, or `DEFERRED` in all steps of a deferred order.

Times are whole *ticks*. Work is rounded up and limits are rounded down, so a plan that is valid in ticks is
valid in minutes. The move between options `a` and `b` takes `trips * trip[a.row + b.column]`, unless that
entry is `FORBIDDEN`. Forbidden moves also keep an order on one whole routing, and its lot at matching sizes.

Two pseudo-machines follow the real ones in `capacity`. A deferred order loads the first with its weight,
and a late order loads the second with 1. So "defer at most this much" is one more capacity, which gets a
Lagrange multiplier like any other. The second also holds the *skips*, which fill a shorter routing up to its
order's number of steps, and have no load.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Assignment = NDArray[np.int32]
Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Records = Any  # A structured array. Kernels read its fields as attributes, which NumPy's types cannot say.

DEFERRED = -1
FORBIDDEN = -1  # In `trip`. Only a step with trips has forbidden moves.
NO_LIMIT = 2**62

# Places in `capacity`, and in every other array that has an entry for each machine.
PSEUDO_MACHINE_COUNT = 2
DEFERRAL, LATENESS = -2, -1
REAL_MACHINES = slice(None, -PSEUDO_MACHINE_COUNT)
PSEUDO_MACHINES = slice(-PSEUDO_MACHINE_COUNT, None)

ORDER = np.dtype(
    [
        ("first", "i4"),  # Its steps are first, ..., end - 1.
        ("end", "i4"),
        ("due", "i8"),  # The longest that it may take.
        ("weight", "i8"),  # What deferring it counts for.
        ("source", "i4"),  # Its row in the problem's orders.
        ("may_be_late", "?"),
    ],
    align=True,
)
STEP = np.dtype(
    [
        ("first", "i4"),  # Its options are first, ..., end - 1, in the order of the machines table.
        ("end", "i4"),
        ("trips", "i8"),  # Trips that bring the lot here from the step before.
        ("arc_cost", "f8"),  # Cost of a tick of one trip: `trips`, or more where the order is urgent.
        ("source", "i4"),  # Its place in the unrestricted model.
    ],
    align=True,
)
OPTION = np.dtype(
    [
        ("machine", "i4"),
        ("row", "i4"),
        ("column", "i4"),
        ("source", "i4"),  # Its place in the unrestricted model.
        ("load", "i8"),  # What it takes of the machine.
        ("time", "i8"),  # What it adds to the order's duration: the load, and moving an interrupted lot.
        ("cost", "f8"),  # What it adds to the objective: the time, and any change penalty. A whole number.
        ("time_after", "i8"),  # The least time that the order needs after it; NO_LIMIT if no move leads on.
    ],
    align=True,
)


class Model(NamedTuple):
    """Minimise the cost of the chosen options and moves, within `capacity` and due times.

    A load also costs its machine's `penalty_weight`, which is zero on real machines. With no capacity on the
    pseudo-machines, every order must be on time.
    """

    orders: Records
    steps: Records
    options: Records
    trip: Ints
    capacity: Ints
    penalty_weight: Floats


class HigherLevels(NamedTuple):
    """The levels of the objective that rank above cost. Each is the load on a pseudo-machine."""

    deferred: int
    late: int

    def load_on(self, pseudo_machine: int) -> int:
        return {DEFERRAL: self.deferred, LATENESS: self.late}[pseudo_machine]


ALL_ON_TIME = HigherLevels(deferred=0, late=0)


class Score(NamedTuple):
    """How good a plan is: the levels of the objective. Scores compare level by level, and lower is better."""

    deferred: int
    late: int
    cost: float

    @property
    def higher_levels(self) -> HigherLevels:
        return HigherLevels(self.deferred, self.late)


def concatenated_ranges(starts: NDArray[Any], lengths: NDArray[Any]) -> Ints:
    """The ranges `start, ..., start + length - 1`, one after the other."""
    ends = np.cumsum(lengths, dtype=np.int64)
    return np.repeat(starts - (ends - lengths), lengths) + np.arange(ends[-1] if len(ends) else 0)


def parent_index(records: Records) -> Ints:
    """The order of each step, given the orders; or the step of each option, given the steps."""
    return np.repeat(np.arange(len(records)), records["end"] - records["first"])


def set_offsets(records: Records, lengths: NDArray[Any]) -> None:
    """Give the records consecutive runs of these lengths."""
    records["end"] = np.cumsum(lengths)
    records["first"] = records["end"] - lengths


def restrict(model: Model, orders: Flags | None = None, options: Flags | None = None) -> Model:
    """The model with only the marked orders and options."""
    if orders is None:
        orders = np.ones(len(model.orders), bool)
    if orders.all() and (options is None or options.all()):
        return model
    step_of = parent_index(model.steps)
    steps = orders[parent_index(model.orders)]
    options = steps[step_of] if options is None else options & steps[step_of]
    kept_orders, kept_steps = model.orders[orders], model.steps[steps]
    set_offsets(kept_orders, kept_orders["end"] - kept_orders["first"])
    set_offsets(kept_steps, np.bincount(step_of[options], minlength=len(steps))[steps])
    return model._replace(orders=kept_orders, steps=kept_steps, options=model.options[options])


def allowing(
    model: Model, deferred: int, late: int, deferral_penalty: float = 0.0, lateness_penalty: float = 0.0
) -> Model:
    """The model in which this much weight may be deferred and this many orders late, at these penalties."""
    capacity, penalty_weight = model.capacity.copy(), model.penalty_weight.copy()
    capacity[DEFERRAL], penalty_weight[DEFERRAL] = deferred, deferral_penalty
    capacity[LATENESS], penalty_weight[LATENESS] = late, lateness_penalty
    return model._replace(capacity=capacity, penalty_weight=penalty_weight)


def any_in(records: Records, marked: Flags) -> Flags:
    """Whether each order has a marked step, or each step a marked option."""
    before = np.append(0, np.cumsum(marked))
    return before[records["end"]] > before[records["first"]]


def fastest(model: Model) -> Ints:
    """Each order's least duration, capacity aside; `NO_LIMIT` if it has no route."""
    routable = ~any_in(model.orders, model.steps["end"] == model.steps["first"])
    first_steps = model.steps[model.orders["first"][routable]]
    sizes = first_steps["end"] - first_steps["first"]
    options = model.options[concatenated_ranges(first_steps["first"], sizes)]
    least = np.full(len(routable), NO_LIMIT)
    least[routable] = np.minimum.reduceat(options["time"] + options["time_after"], np.cumsum(sizes) - sizes)
    return np.minimum(least, NO_LIMIT)
