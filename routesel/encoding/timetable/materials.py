"""What each option takes of the materials, and when those are there."""

import numpy as np
import pyarrow as pa

from routesel.calendar.wall_clock import moments_of
from routesel.encoding.routing_index import counts, numbers, positions, run_starts
from routesel.encoding.step_states import has_begun
from routesel.encoding.timetable.encode import TimetableEncoding
from routesel.kernels.model import Floats, Ints, Records, concatenated_ranges
from routesel.kernels.resources.model import RANGE, SUPPLY, USE, WHOLE
from routesel.kernels.timetable.model import NEVER

DEMAND = np.dtype([("order", "i8"), ("material", "i8"), ("amount", "i8")])


def _amounts(quantities: Floats) -> Ints:
    return np.rint(np.minimum(quantities * WHOLE, NEVER)).astype(np.int64)


class Materials:
    """Materials are rows of `names`. `runs` has the first and the end of each option's `uses`.

    A step that has begun takes nothing.
    """

    def __init__(self, timetable: TimetableEncoding) -> None:
        self._timetable, routes = timetable, timetable.routes
        self.names = pa.chunked_array([timetable.problem.materials["material"].unique()])
        operation, material, each = self._by_operation()
        progress, step = routes.progress, routes.options.choice_step
        is_new = ~(has_begun(progress.state) | progress.has_row | (progress.finished > 0))[step]
        own = routes.routings.operation[routes.options.row]
        first = np.searchsorted(operation, own)
        sizes = (np.searchsorted(operation, own, "right") - first) * is_new
        rows, self._option = concatenated_ranges(first, sizes), np.repeat(np.arange(len(own)), sizes)
        self.runs: Ints = np.stack([np.cumsum(sizes) - sizes, np.cumsum(sizes)])
        self.uses = np.zeros(len(rows), USE)
        self.uses["item"] = material[rows]
        self.uses["amount"] = _amounts(each[rows] * routes.options.lot_size[self._option])

    def _by_operation(self) -> tuple[Ints, Ints, Floats]:
        """Operations in order, each once for each of its materials, with what a piece takes."""
        problem, routings = self._timetable.problem, self._timetable.routes.routings
        table, size = problem.materials, max(len(self.names), 1)
        part = positions(table["part"], problem.parts["part"])
        known = np.flatnonzero((part >= 0) & (numbers(table, "quantity") > 0))
        row = np.repeat(known, routings.part_routings[part[known]])
        routing = concatenated_ranges(routings.part_first[part[known]], routings.part_routings[part[known]])
        operation = routings.operation_numbered(routing, counts(table, "step")[row])
        is_named = (operation >= 0) & np.asarray(table["step"].is_valid())[row]
        operation = np.where(is_named, operation, routings.routing_first[routing])
        keys, key = np.unique(
            operation * size + positions(table["material"], self.names)[row], return_inverse=True
        )
        return (
            keys // size,
            keys % size,
            np.bincount(key, numbers(table, "quantity")[row], len(keys)).astype(float),
        )

    def supplies(self) -> tuple[Records, Records]:
        """As `Resources.materials` and `Resources.supplies`."""
        timetable, every = self._timetable, np.arange(len(self.names))
        table, used = timetable.problem.supplies, timetable.problem.used_stock
        moments = moments_of(table["arrives_at"])
        is_to_come = (moments > timetable.clock.now) & timetable.clock.has_dates
        material = np.concatenate([positions(x["material"], self.names) for x in (table, used)] + [every])
        time, quantity = np.full(len(material), -NEVER), np.zeros(len(material))
        time[: len(table)][is_to_come] = timetable.axis.ticks(moments[is_to_come])
        quantity[: len(table) + len(used)] = np.append(numbers(table, "quantity"), -numbers(used, "quantity"))
        by = np.lexsort((time, material))[np.count_nonzero(material < 0) :]
        firsts = np.flatnonzero(run_starts(material[by], time[by]))
        material, quantity = (
            material[by][firsts],
            np.add.reduceat(quantity[by], firsts) if len(by) else quantity[:0],
        )

        runs, supplies = np.zeros(len(every), RANGE), np.zeros(len(firsts), SUPPLY)
        runs["first"], runs["end"] = (
            np.searchsorted(material, every),
            np.searchsorted(material, every, "right"),
        )
        supplies["time"] = time[by][firsts]
        for first, end in runs.tolist():
            supplies["total"][first:end] = _amounts(np.maximum(np.cumsum(quantity[first:end]), 0))
        return runs, supplies

    def least_demand(self) -> Records:
        """The least that each order takes of each material, on any route. It is sorted by order."""
        choices, material = self._timetable.routes.choices, self.uses["item"]
        owner, amount = self._timetable.routes.options.choice_step[self._option], self.uses["amount"]
        for combine, parent in ((np.minimum, choices.choice), (np.add, choices.order), (np.minimum, None)):
            by = np.lexsort((material, owner))
            firsts = np.flatnonzero(run_starts(owner[by], material[by]))
            amount = combine.reduceat(amount[by], firsts) if len(by) else amount
            owner, material = owner[by][firsts], material[by][firsts]
            owner = owner if parent is None else parent[owner]
        demand = np.zeros(len(owner), DEMAND)
        demand["order"], demand["material"], demand["amount"] = owner, material, amount
        return demand
