"""Transport rows to the minutes of a trip between each two machines that a lot can move between.

For one move, a row in its direction beats a row for the way back. Then a row with the part beats one
without. Then machine to machine beats machine to group, group to machine, and group to group, in that order.
A move that is never made takes infinite minutes.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from routesel.tables import limits
from routesel.tables.arrays import differs_from_previous
from routesel.tables.findings import Fault, Findings
from routesel.tables.parse.raw import CellStatus, Floats, Ints, Mask
from routesel.tables.parse.typed_table import TypedTable
from routesel.tables.read.machines import Machines
from routesel.tables.read.orders import Orders
from routesel.tables.read.parts import Parts
from routesel.tables.read.routings import Routings

_CHUNK = 4096
_ADD_A_ROW = "Add one, or set default_trip_minutes under [source] in routesel.toml."


@dataclass(frozen=True)
class Trips:
    """Minutes of one trip: `general[a, b]`, NaN where no row says, and those of single parts.

    `keys` is sorted, and holds `(part * machines + a) * machines + b` for each of `minutes`.
    """

    origin: str
    general: Floats
    keys: Ints
    minutes: Floats

    @cached_property
    def rows(self) -> tuple[Ints, Ints, Ints, Floats]:
        """From, to, part (-1 for any) and minutes."""
        source, target = np.nonzero(~np.isnan(self.general))
        part, own_source, own_target = _unpack(self.keys, len(self.general))
        return (
            np.concatenate([source, own_source]),
            np.concatenate([target, own_target]),
            np.concatenate([np.full(len(source), -1), part]),
            np.concatenate([self.general[source, target], self.minutes]),
        )

    @cached_property
    def possible_minutes(self) -> Floats:
        """The minutes of the moves that can be made."""
        return self.rows[3][np.isfinite(self.rows[3])]


def _pack(part: Ints, source: Ints | int, target: Ints, count: int) -> Ints:
    return (part * count + source) * count + target


def _unpack(keys: Ints, count: int) -> tuple[Ints, Ints, Ints]:
    return keys // count**2, keys // count % count, keys % count


def read_transport(
    table: TypedTable | None, machines: Machines, parts: Parts, default: float | None
) -> Trips | None:
    """Check the transport rows and expand them. None means that moves take no time."""
    count = len(machines)
    general = np.full((count, count), np.nan)
    keys, minutes = np.zeros(0, np.intp), np.zeros(0)
    if table is not None and len(table):
        part, source, target, trip = _expand(table, machines, parts)
        anyone = part < 0
        general[source[anyone], target[anyone]] = trip[anyone]
        part, source, target, trip = part[~anyone], source[~anyone], target[~anyone], trip[~anyone]
        back = np.isnan(general[target, source])
        both_ways = np.concatenate(
            [_pack(part, source, target, count), _pack(part, target, source, count)[back]]
        )
        keys, first = np.unique(both_ways, return_index=True)
        minutes = np.concatenate([trip, trip[back]])[first]
        general = np.where(np.isnan(general), general.T, general)
    elif default is None:
        machines.table.findings.assume("There are no transport rows, so moves between machines take no time.")
        return None
    if default is not None:
        general[np.isnan(general)] = default
    # Like machines stand together, unless a row or the default says otherwise.
    alike = machines.listed_place[:, None] == machines.listed_place
    general[alike & np.isnan(general)] = 0
    return Trips("transport" if table is None else table.raw.origin, general, keys, minutes)


def _expand(table: TypedTable, machines: Machines, parts: Parts) -> tuple[Ints, Ints, Ints, Floats]:
    """Part, from, to and minutes, of the row that wins for each part and pair in the direction given."""
    source = machines.places(table, "from_machine", "from_group")
    target = machines.places(table, "to_machine", "to_group")
    table.allow_any("part", parts.names)
    part, statuses = table.refer("part", parts.names, "parts"), table.statuses["trip_minutes"]
    # A time that could not be read has been reported. It stands as 0, so that its pair is not reported too.
    minutes, count = np.nan_to_num(table.numbers["trip_minutes"], posinf=np.inf), len(machines)
    same = (source == target) & machines.is_machine(source)
    on_diagonal = (source == target) & (source >= 0) & (source < machines.first_group)
    table.fault(
        (statuses == CellStatus.BLANK) & ~on_diagonal,
        "trip_minutes",
        "trip_minutes is blank",
        "is blank. Write the minutes, or - for no row.",
    )
    if (ignored := np.flatnonzero(same & (minutes > 0))).size:
        table.findings.warn(
            f"{table.where(ignored[0])}: a lot that stays on its machine takes no time; the row is not used."
        )
    keyed = (
        (source >= 0)
        & (target >= 0)
        & ((part >= 0) | (table.names["part"].codes < 0))
        & (statuses != CellStatus.DASH)
    )
    ends = [
        one if one in table.positions else other
        for one, other in (("from_machine", "from_group"), ("to_machine", "to_group"))
    ]
    rows = np.flatnonzero(
        keyed & ~table.repeats({"part": part, ends[0]: source, ends[1]: target}, keyed) & ~same
    )
    if (size := (machines.sizes[source[rows]] * machines.sizes[target[rows]]).sum()) > limits.ROWS:
        message = f"its groups expand to {size:,} rows; the limit is {limits.ROWS:,}."
        table.findings.fault("transport", "limit", table.raw.origin, message)
        table.findings.raise_faults()
    parent, start = machines.expand(source[rows])
    second, end = machines.expand(target[rows[parent]])
    row, start = rows[parent[second]], start[second]
    key = _pack(part[row] + 1, start, end, count)
    order = np.argsort(9 * key + 3 * machines.breadth(source[row]) + machines.breadth(target[row]))
    order = order[differs_from_previous(key[order])]
    return part[row[order]], start[order], end[order], minutes[row[order]]


def usable_trips(
    trips: Trips, routings: Routings, orders: Orders, machines: Machines, parts: Parts, findings: Findings
) -> Trips:
    """The trips between consecutive steps, which must all be known, and those inside a step.

    The latter are for a lot that is moved off a broken machine. Those from a component to its assembly are
    kept where they are known.
    """
    count = len(machines)
    # A step's candidates as bits, so that the work grows with the rows and not with their pairs.
    bits = np.zeros((len(routings.step_starts) + 1, -(-count // 8)), np.uint8)
    np.bitwise_or.at(
        bits, (routings.step_of, routings.machine // 8), (128 >> routings.machine % 8).astype(np.uint8)
    )
    has_next = np.append(~differs_from_previous(routings.route_of_step)[1:], False)
    following = np.where(has_next[routings.step_of], routings.step_of + 1, -1)
    usable, lacking = np.zeros((count, count), bool), _Lacking(len(parts.names.codes))
    by_machine = np.argsort(routings.machine.astype(np.int16), kind="stable")
    for source, rows in enumerate(np.split(by_machine, np.cumsum(np.bincount(routings.machine))[:-1])):
        if not len(rows):
            continue
        needed = _flags(np.bitwise_or.reduce(bits[following[rows]]), count)
        usable[source] = needed | _flags(np.bitwise_or.reduce(bits[routings.step_of[rows]]), count)
        usable[source, source] = needed[source] = False
        unknown = needed & np.isnan(trips.general[source])
        if unknown.any():
            lacking.add(trips, source, unknown, routings.part[rows], bits, following[rows])
    lacking.report(trips.origin, orders, machines, parts, findings)
    delivers = _deliveries(routings, orders, has_next, count)
    if (delivers & np.isnan(trips.general)).any():
        findings.assume(f"{trips.origin}: where there is no row, a component reaches its assembly at once.")
    usable |= delivers
    part, start, end = _unpack(trips.keys, count)
    own = usable[start, end] & np.isin(part, routings.part[routings.step_starts])
    return Trips(trips.origin, np.where(usable, trips.general, np.nan), trips.keys[own], trips.minutes[own])


def _deliveries(routings: Routings, orders: Orders, has_next: Mask, count: int) -> Mask:
    """The pairs of a machine that can finish a component and another that can begin an assembly."""
    finishes = ~has_next[routings.step_of] & np.isin(routings.part, orders.part[orders.links.earlier])
    begins = np.isin(routings.step_of, routings.route_starts)
    begins &= np.isin(routings.part, orders.part[orders.links.later])
    pairs = np.zeros((count, count), bool)
    pairs[np.ix_(np.unique(routings.machine[finishes]), np.unique(routings.machine[begins]))] = True
    np.fill_diagonal(pairs, False)
    return pairs


def _flags(bits: NDArray[np.uint8], count: int) -> Mask:
    return np.unpackbits(bits, axis=-1, count=count).view(bool)


class _Lacking:
    """The moves that have no row: each with a part that makes it, and for each part one such move, or -1."""

    def __init__(self, parts: int) -> None:
        self._moves: dict[tuple[int, int], int] = {}
        self._source, self._target = np.full((2, parts + 1), -1)

    def add(
        self, trips: Trips, source: int, unknown: Mask, part: Ints, bits: NDArray[np.uint8], following: Ints
    ) -> None:
        """The moves from `source` to an `unknown` machine, where their part has no row of its own either."""
        count = len(unknown)
        for first in range(0, len(part), _CHUNK):
            row, target = np.nonzero(_flags(bits[following[first : first + _CHUNK]], count) & unknown)
            keys = _pack(part[first + row], source, target, count)
            absent = np.searchsorted(trips.keys, keys) == np.searchsorted(trips.keys, keys, "right")
            moved, target = part[first + row[absent]], target[absent]
            self._source[moved], self._target[moved] = source, target
            for each, example in zip(*np.unique(target, return_index=True), strict=True):
                self._moves.setdefault((source, int(each)), int(moved[example]))

    def report(
        self, origin: str, orders: Orders, machines: Machines, parts: Parts, findings: Findings
    ) -> None:
        """As a fault of the orders that make the moves, if those are few enough to be deferred."""
        source, target = self._source[orders.part], self._target[orders.part]
        if findings.defers and 0 < 10 * np.count_nonzero(source >= 0) <= len(source):

            def cause(row: int) -> str:
                move = f"from {machines.listed[source[row]]!r} to {machines.listed[target[row]]!r}"
                return f"moves {move}, for which {origin} has no row. {_ADD_A_ROW}"

            orders.table.fault(source >= 0, "part", "missing trip", cause)
            return
        # One row would mend the moves of all like machines, so one of these moves stands for them all.
        moves: dict[tuple[int, int], tuple[int, int, int]] = {}
        for (start, end), part in self._moves.items():
            moves.setdefault((machines.listed_place[start], machines.listed_place[end]), (start, end, part))
        messages = (
            f"there is no row from {machines.listed[start]!r} to {machines.listed[end]!r}, which part "
            f"{parts.names[part]!r} needs. {_ADD_A_ROW}"
            for start, end, part in moves.values()
        )
        faults = (Fault("transport", "missing trip", origin, message) for message in messages)
        findings.add("transport", "missing trip", len(moves), faults)
