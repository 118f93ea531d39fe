"""Rows of `routings` or `materials` whose part is blank or unknown, and the parts that they may belong to.

Most are those of an old part, and do no harm. But if the name is mistyped, the real part would be planned
with a step or a material missing.
"""

from collections import defaultdict

import numpy as np

from routesel.tables.arrays import differs_from_previous
from routesel.tables.parse.identifiers import Names, names_of
from routesel.tables.parse.raw import Ints
from routesel.tables.parse.typed_table import TypedTable
from routesel.tables.read.parts import Parts
from routesel.text import nearest, slug

_MOST_COMPARED = 50


def parts_that_may_lack(
    table: TypedTable, index: Ints, parts: Parts, orders: TypedTable
) -> tuple[Names, Ints]:
    """Some parts, each beside the place in `index` of a stray row that may be its own.

    A blank may be of the part above or below it, and refuses the plan where the table is not sorted by part.
    An unknown name that no order has may be of such a neighbour, or of a part with nearly that name, unless
    that part has the row's step or material already.
    """
    table = table.every_period
    names, place_of = table.names["part"], dict(zip(index.tolist(), range(len(index)), strict=True))
    rows = _Rows(table, names.rows_in(parts.names), parts)
    is_ordered = names.rows_in(orders.names["part"]) >= 0
    by_name = defaultdict(list)
    for row in np.flatnonzero(np.isin(table.index, index) & ~is_ordered).tolist():
        by_name[names[row] or row].append(row)
    found: dict[int, int] = {}
    for number, own in enumerate(by_name.values()):
        for part in rows.owners_of(own, is_compared=number < _MOST_COMPARED):
            found.setdefault(part, place_of[int(table.index[own[0]])])
    return names_of([parts.names[part] for part in found]), np.array(list(found.values()), np.intp)


class _Rows:
    """A table's rows, each with its `part` or -1."""

    def __init__(self, table: TypedTable, part: Ints, parts: Parts) -> None:
        self._table, self._part, self._parts = table, part, parts
        self._known = np.flatnonzero(part >= 0)
        self._has_steps = table.name == "routings"
        self._item = table.numbers["step"] if self._has_steps else table.names["material"].codes
        self._by_name = {name: n for n, name in enumerate(parts.names.to_arrow().to_pylist())}
        self._by_slug = {slug(name): n for name, n in self._by_name.items()}

    def owners_of(self, own: list[int], *, is_compared: bool) -> list[int]:
        """The parts that the rows of one stray name may belong to. To compare names is slow."""
        name, first = self._table.names["part"][own[0]], min(own, key=lambda row: self._item[row])
        at = int(np.searchsorted(self._known, first))
        above, below = self._known[max(at - 1, 0) : at].tolist(), self._known[at : at + 1].tolist()
        if not name:
            self._need_sorted_rows(first)
        neighbours = [int(self._part[row]) for row in above + below]
        is_within = len(neighbours) == 2 and neighbours[0] == neighbours[1]
        if is_within or (not name and not self._has_steps):
            return neighbours
        # A step that could not be read fits anywhere, since no comparison with it holds.
        fitting = [row for row in above if not self._item[first] <= self._item[row]]
        fitting += [row for row in below if not self._item[first] >= self._item[row]]
        likely = [int(self._part[row]) for row in fitting if self._has_steps]
        if not name:
            return likely or neighbours
        if slug(name) in self._by_slug:
            return [self._by_slug[slug(name)]]
        if is_compared and (near := nearest(name, self._by_name, 0.6 if self._has_steps else 0.9)):
            likely.append(self._by_name[near])
        return [part for part in likely if self._item[first] not in self._item[self._part == part]]

    def _need_sorted_rows(self, blank: int) -> None:
        part = self._part[self._known]
        if np.count_nonzero(differs_from_previous(part)) > len(np.unique(part)):
            self._table.findings.refuse(
                f"{self._table.where(blank)} could be of any part, since the rows are not sorted by part."
            )
