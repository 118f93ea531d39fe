"""The machines, and the machines that a row of another table stands for."""

import re
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from routesel.tables import limits
from routesel.tables.arrays import concatenated_ranges
from routesel.tables.parse.identifiers import Names
from routesel.tables.parse.raw import CellStatus, Floats, Ints, Mask
from routesel.tables.parse.typed_table import TypedTable
from routesel.tables.read.parts import sides
from routesel.text import count


@dataclass(frozen=True)
class Machines:
    """The machines, in the source's order.

    A row with a `count` stands for so many *like machines*. `names` has a name for each of them, and `listed`
    the name in its row.

    A *place* is what a row of another table names: place `i` is machine `i`. From `len(self)` on come the
    sets of like machines, and from `first_group` on the groups. Place `p` stands for
    `members[starts[p]:][:sizes[p]]`.
    """

    table: TypedTable
    names: Names
    listed: Names
    groups: Names
    listed_place: Ints
    group_place: Ints
    first_group: int
    members: Ints
    starts: Ints
    sizes: Ints
    length: Floats
    width: Floats
    outside: Mask

    def __len__(self) -> int:
        return len(self.table)

    def place_named(self, names: Names) -> Ints:
        """The place of the machine or the like machines that each row names, or -1."""
        machine = names.rows_in(self.names)
        return np.where(machine >= 0, machine, np.append(self.listed_place, -1)[names.rows_in(self.listed)])

    def refer(self, table: TypedTable) -> Ints:
        """As `place_named`, for a table's column `machine`. An unknown name is reported."""
        place = self.place_named(table.names["machine"])
        table.refer("machine", self.listed, "machines", place < 0)
        return place

    def places(self, table: TypedTable, machine: str, group: str, required: bool = True) -> Ints:
        """The place that each row names, or -1. The machine column may name a group, too."""
        names = table.names[machine]
        place, as_group = self.place_named(names), names.rows_in(self.groups)
        both = np.flatnonzero((place >= 0) & (as_group >= 0))
        is_the_group = self.sizes[self.group_place[as_group[both]]] == self.sizes[place[both]]
        both = both[~is_the_group | (as_group[both] != self.members[self.starts[place[both]]])]
        if len(both):
            table.findings.assume(
                f"{table.raw.origin}: {names[both[0]]!r} names both a machine and a group, and is read "
                f"as the machine. A column {group} names groups."
            )
        unknown = (names.codes >= 0) & (place < 0) & (as_group < 0)
        unknown &= ~self._lists(table, machine, unknown)
        table.fault(
            unknown,
            machine,
            "unknown machine",
            lambda row: (
                f"is not in machines.{self.listed.suggest(names[row]) or self.groups.suggest(names[row])}"
            ),
        )
        blank = table.statuses[machine] == CellStatus.BLANK
        as_group = np.where(blank, table.refer(group, self.groups, "machines", blank), as_group)
        if required:
            column = machine if machine in table.positions else group
            table.fault(
                blank & (table.statuses[group] == CellStatus.BLANK),
                column,
                f"{column} is blank",
                "is blank. Every row needs one.",
            )
        return np.where(place >= 0, place, np.append(self.group_place, -1)[as_group])

    def _lists(self, table: TypedTable, column: str, unknown: Mask) -> Mask:
        """The rows whose cell lists several machines. Nothing says if a lot needs one of them or all."""
        if not unknown.any():
            return unknown
        names, known = table.names[column], {*self.listed.distinct(), *self.groups.distinct()}
        pieces = (
            re.split(r"\s*(?:[,;/|+&]|\b(?:or|and|oder|und)\b)\s*", x) for x in names.labels.to_pylist()
        )
        rows = unknown & np.array([len(x) > 1 and known.issuperset(x) for x in pieces] + [False])[names.codes]
        others = int(np.count_nonzero(rows)) - 1
        more = (
            f" It is the same in {count(others, 'more row')}."
            if others > 0 and not table.findings.defers
            else ""
        )
        cause = f"names several machines.{more} Write one row for each, or name their group."
        table.first_fault(rows, column, "several machines", cause)
        return np.asarray(rows)

    def places_or_any(self, table: TypedTable) -> tuple[Ints, Mask]:
        """Each row's machine or group, or -1 where it names neither, and which rows are sound."""
        table.allow_any("machine", self.listed, self.groups)
        table.allow_any("machine_group", self.groups)
        place = self.places(table, "machine", "machine_group", required=False)
        blank = (table.statuses["machine"] == CellStatus.BLANK) & (
            table.statuses["machine_group"] == CellStatus.BLANK
        )
        return place, (place >= 0) | blank

    def is_machine(self, places: Ints) -> Mask:
        """The places that are a single machine."""
        return (places >= 0) & (places < len(self))

    def breadth(self, places: Ints) -> Ints:
        """0 for a machine, 1 for like machines and 2 for a group. Where rows overlap, the narrowest wins."""
        return (places >= len(self)).astype(np.intp) + (places >= self.first_group)

    def expand(self, places: Ints) -> tuple[Ints, Ints]:
        """A row for each machine of each place: which of `places` it comes from, and the machine."""
        row, member = concatenated_ranges(self.starts[places], self.sizes[places])
        return row, self.members[member]


def read_machines(table: TypedTable) -> Machines | None:
    """Check the machines, make one of each of a row's like machines, and sort them into groups."""
    table = table.unique_rows("machine")
    # A subcontractor takes any number of lots as it is.
    counts = np.where(table.numbers["outside"] == 1, 1, np.nan_to_num(table.numbers["count"], nan=1))
    if (count := int(counts.sum())) > limits.MACHINES:
        message = f"it has {count:,} machines; the limit is {limits.MACHINES:,}."
        table.findings.fault("machines", "limit", table.raw.origin, message)
        return None
    table.warn_of_twins("machine_group", "groups")
    like = counts.astype(np.intp)
    row, number = concatenated_ranges(np.ones_like(like), like)
    names = _own_names(table, row, number, like[row] > 1)
    table = table.take(row)
    listed, groups = table.names["machine"], table.names["machine_group"]

    # A row with no group is a group of its own.
    key = np.where(groups.codes < 0, len(groups.labels) + row, groups.codes)
    _, group, group_sizes = np.unique(key, return_inverse=True, return_counts=True)
    members = np.concatenate([np.arange(count), np.arange(count), np.argsort(group, kind="stable")])
    sizes = np.concatenate([np.ones(count, np.intp), like, group_sizes])
    length, width = sides(table, "table_size", "table_width")
    return Machines(
        table=table,
        names=names,
        listed=listed,
        groups=groups,
        listed_place=np.where(like[row] > 1, count + row, np.arange(count)),
        group_place=count + len(like) + group,
        first_group=count + len(like),
        members=members,
        starts=np.cumsum(sizes) - sizes,
        sizes=sizes,
        length=length,
        width=width,
        outside=table.numbers["outside"] == 1,
    )


def _own_names(table: TypedTable, row: Ints, number: Ints, numbered: Mask) -> Names:
    """Each machine's name. Like machines have their row's name with a number: Lathe-1, Lathe-2."""
    listed = table.names["machine"]
    if not numbered.any():
        return listed
    texts = [listed[r] + f"-{n}" * bool(is_like) for r, n, is_like in zip(row, number, numbered, strict=True)]
    in_use = {*listed.distinct(), *table.names["machine_group"].distinct()}
    taken = {int(row[m]): texts[m] for m in np.flatnonzero(numbered) if texts[m] in in_use}
    table.fault(
        np.isin(np.arange(len(table)), list(taken)),
        "count",
        "name in use",
        lambda r: f"would make a machine {taken[r]!r}, but that name is in use. Rename one of the two.",
    )
    first = int(np.argmax(numbered))
    table.findings.assume(
        f"{table.raw.origin}: a row with a count is so many machines, named {texts[first]!r}, "
        f"{texts[first + 1]!r} and so on."
    )
    numeric = listed.numeric[listed.codes[row]] & ~numbered
    return Names(pa.array(texts, pa.string()), np.arange(len(texts)), numeric)
