"""The parts' routings as arrays."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from routesel.kernels.model import LATENESS, PSEUDO_MACHINE_COUNT, Flags, Floats, Ints
from routesel.problem import Problem

# A part's measure, and the machine's limit on it.
MEASURES = {"size": "table_size", "width": "table_width", "height": "max_height", "weight": "max_weight"}


def positions(names: pa.ChunkedArray, among: pa.ChunkedArray) -> Ints:
    """Each name's row in `among`, or -1."""
    found = pc.index_in(names, value_set=among.combine_chunks()).fill_null(-1)
    return np.asarray(found.to_numpy(), dtype=np.int64)


def numbers(table: pa.Table, column: str) -> Floats:
    """A column as floats, with NaN for blanks."""
    return np.asarray(table[column].to_numpy(), dtype=np.float64)


def counts(table: pa.Table, column: str, blank: int = 0) -> Ints:
    """A column of whole numbers."""
    return np.asarray(table[column].fill_null(blank).to_numpy(), dtype=np.int64)


def flags(table: pa.Table, column: str) -> Flags:
    """A column of flags, in which a blank is no."""
    return np.asarray(table[column].fill_null(False), dtype=bool)


def look_up(keys: Ints, among: Ints) -> Ints:
    """Each key's place in the sorted array `among`, or -1."""
    if not len(among):
        return np.full(len(keys), -1)
    place = np.minimum(np.searchsorted(among, keys), len(among) - 1)
    return np.where(among[place] == keys, place, -1)


def run_starts(*keys: Ints) -> Flags:
    """Where any of the keys differs from the entry before."""
    starts = np.ones(len(keys[0]), bool)
    starts[1:] = np.any([key[1:] != key[:-1] for key in keys], axis=0)
    return starts


class RoutingIndex:
    """Routing rows sorted by part, routing, step and machine. An *operation* is one step of one routing.

    An operation's withdrawn rows come after its others, so its first row is one that the source has.

    All routings of a part have the same number of operations, because the shorter ones are filled up at the
    end with *skips*. A skip is an operation of one row, which takes no time on a pseudo-machine.
    """

    def __init__(self, problem: Problem) -> None:
        rows = problem.routings
        self._names = pa.chunked_array([[None], rows["routing"].unique().drop_null().sort()], pa.string())
        part = positions(rows["part"], problem.parts["part"])
        machine = positions(rows["machine"], problem.machines["machine"])
        name, number = positions(rows["routing"], self._names), counts(rows, "step")
        withdrawn = flags(rows, "withdrawn")
        by = np.lexsort((machine + withdrawn * len(problem.machines), number, name, part))
        opens_routing = run_starts(part[by], name[by])
        opens_operation = opens_routing | run_starts(number[by])

        # For each routing, then for each part.
        routing_part, self._name = part[by[opens_routing]], name[by[opens_routing]]
        self.routing_steps = np.bincount(np.cumsum(opens_routing)[opens_operation] - 1)  # Without skips.
        self.part_first = np.searchsorted(routing_part, np.arange(len(problem.parts)))
        self.part_routings = np.diff(self.part_first, append=len(routing_part))
        self.part_steps = np.zeros(len(problem.parts), np.int64)
        np.maximum.at(self.part_steps, routing_part, self.routing_steps)
        operations = self.part_steps[routing_part]
        self.routing_first = np.cumsum(operations) - operations

        # For each operation.
        routing_ends = np.append(np.flatnonzero(opens_routing), len(by))[1:]
        skips_before = np.repeat(routing_ends, operations - self.routing_steps)
        by, opens_operation = np.insert(by, skips_before, -1), np.insert(opens_operation, skips_before, True)
        self.operation_first = np.flatnonzero(opens_operation)
        self.operation_size = np.diff(self.operation_first, append=len(by))
        self.operation_routing = np.repeat(np.arange(len(operations)), operations)
        self.step_number = number[by[opens_operation]]  # A skip's means nothing.

        # For each row.
        self.source: Ints = by  # In the problem's table, or -1.
        self.skip: Flags = by < 0
        self.operation = np.cumsum(opens_operation) - 1
        self.routing = self.operation_routing[self.operation]
        self.part = routing_part[self.routing]
        no_machine = len(problem.machines) + PSEUDO_MACHINE_COUNT + LATENESS
        self.machine = np.where(self.skip, no_machine, machine[by])

        def column(name: str, blank: float) -> Floats:
            return np.append(rows[name].fill_null(blank).to_numpy(), blank)[by]

        self.process, self.setup = column("process_minutes", 0), column("setup_minutes", 0)
        self.wait, self.share_good = column("wait_minutes", 0), column("yield", 1)
        self.batch_size = column("batch_size", 1).astype(np.int64)
        fits = ~withdrawn
        for measure, limit in MEASURES.items():
            fits &= ~(numbers(problem.parts, measure)[part] > numbers(problem.machines, limit)[machine])
        self.fits: Flags = np.append(fits, True)[by]

    def names(self, routings: Ints) -> pa.ChunkedArray:
        """The routings' names, null where there is none."""
        return self._names.take(self._name[routings])

    def has_name(self, routings: Ints, names: pa.ChunkedArray) -> Flags:
        """Whether each routing has the name beside it. Null matches a routing without one."""
        return np.asarray(self._name[routings] == positions(names, self._names))

    def operation_numbered(self, routings: Ints, step_numbers: Ints) -> Ints:
        """The operation of each routing that has the step number beside it, or -1."""
        real = np.flatnonzero(~self.skip[self.operation_first])
        known, rank = np.unique(self.step_number[real], return_inverse=True)
        wanted = look_up(step_numbers, known)
        found = look_up(routings * len(known) + wanted, self.operation_routing[real] * len(known) + rank)
        return np.where(wanted >= 0, np.append(real, -1)[found], -1)

    def row_on(self, operations: Ints, machines: Ints) -> Ints:
        """The row of each operation on the machine beside it, or -1."""
        radix = max(self.machine.max(initial=0), machines.max(initial=0)) + 2  # Leaves -1 unmatched.
        keys = self.operation * radix + self.machine
        by = np.argsort(keys, kind="stable")
        return np.append(by, -1)[look_up(operations * radix + machines, keys[by])]
