"""What CP-SAT is asked, and what it answers. Nothing here needs OR-Tools or the kernels."""

from collections.abc import Callable
from typing import Any, Literal, NamedTuple

import numpy as np

from routesel.kernels.model import Assignment, Flags, Ints
from routesel.kernels.timetable.model import NEVER, TimetableModel

_TIMES = {
    "orders": ("due", "buffer", "limit"),
    "steps": ("release", "interrupted_at"),
    "options": ("process", "first_setup", "other_setup", "least_setup", "transfer", "wait", "penalty"),
    "machines": ("closes",),
    "intervals": ("start", "end"),
    "shifts": ("start", "end"),
    "changeovers": ("setup",),
    "plant": ("start", "wall"),
}


class CpSatRequest(NamedTuple):
    """A model in the units of `in_whole_units`, its goal, and a valid timetable to begin with."""

    model: TimetableModel
    orders: Ints  # Those that could be routed, each after those that it needs.
    frozen: Assignment  # The frozen steps, in their sequence.
    frozen_options: Assignment  # By step, and NONE for a free one.
    finish: bool
    late_orders: bool
    buffer: bool
    late_cost: float | None
    buffer_share: float
    assignment: Assignment
    starts: Ints
    deadline: float  # By `time.time`, which a child process shares.
    threads: int
    seed: int


class Proof(NamedTuple):
    """What is proven so far. `optimal` speaks of the last timetable that was told."""

    optimal: bool = False
    least_deferred: int = 0
    least_cost: int = 0  # Of any timetable for the orders of the last one, with the same ones late.


# ("timetable", (assignment, sequence)), ("proof", a Proof), and last ("end", None) or ("crash", the cause).
News = tuple[Literal["timetable", "proof", "end", "crash"], Any]
Tell = Callable[[News], object]


def in_whole_units(model: TimetableModel) -> tuple[TimetableModel, int]:
    """The model in the longest unit of time that loses nothing, and that unit in ticks."""
    tables = {name: getattr(model, name).copy() for name in _TIMES}
    tables["plant"]["wall"] -= model.plant["wall"][:1]
    if not model.options["wait"].any():
        tables["plant"] = tables["plant"][:0]
    trip = model.trip.copy()
    columns = [trip, *(tables[name][field] for name, fields in _TIMES.items() for field in fields)]
    unit = int(np.gcd.reduce([np.gcd.reduce(times[times != NEVER]) for times in columns])) or 1
    for times in (*columns, tables["machines"]["capacity"]):
        times[times != NEVER] //= unit
    return model._replace(trip=trip, **tables), unit


def has_changeovers(model: TimetableModel) -> Flags:
    """The machines on which a setup may depend on the step before."""
    options = model.options
    varies = options["changeovers_end"] > options["changeovers_first"]
    varies |= options["other_setup"] != options["first_setup"]
    return np.bincount(options["machine"][varies], minlength=len(model.machines)) > 0


def count_choices(model: TimetableModel) -> int:
    """About how many 0-1 variables the program has: for options, for moves and for changeovers."""
    options = (model.steps["end"] - model.steps["first"]).astype(np.int64)
    moves = options[1:] @ options[:-1] if model.trip.any() else 0
    queues = np.bincount(model.options["machine"], minlength=len(model.machines))[has_changeovers(model)]
    return int(options.sum() + moves + queues @ queues)
