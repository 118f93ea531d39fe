"""Cells that list several names, separated by semicolons."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from routesel.tables.arrays import concatenated_ranges
from routesel.tables.parse.identifiers import Names, names_of
from routesel.tables.parse.raw import Ints
from routesel.tables.parse.typed_table import TypedTable
from routesel.text import shorten


def listed_names(cells: Names, known: Names | None = None) -> tuple[Ints, Names]:
    """Each name in the cells, with its row. A cell that is one of the `known` names is not split."""
    rows = np.flatnonzero(cells.codes >= 0)
    if not len(rows):
        return rows, names_of([])
    cells = cells.take(rows)
    texts = cells.to_arrow()
    separated = pc.replace_substring(texts, ";", "\n")
    if known is not None:
        separated = pc.if_else(cells.rows_in(known) >= 0, texts, separated)
    lists = pc.split_pattern(separated, "\n")
    cell, pieces = pc.list_parent_indices(lists).to_numpy(), pc.utf8_trim_whitespace(lists.flatten())
    filled = np.asarray(pc.not_equal(pieces, ""))
    cell, encoded = cell[filled], pieces.filter(filled).dictionary_encode()
    codes, numeric = encoded.indices.to_numpy().astype(np.intp), np.zeros(len(encoded.dictionary), bool)
    numeric[codes[cells.numeric[cells.codes[cell]]]] = True
    return rows[cell], Names(encoded.dictionary, codes, numeric)


@dataclass(frozen=True)
class Lists:
    """A list for each row of a table: `item[n]` belongs to `row[n]`. Rows ascend."""

    row: Ints
    item: Ints

    def items(self, rows: Ints) -> tuple[Ints, Ints]:
        """The lists of some rows end to end: which of `rows` each item is of, and the item."""
        first = np.searchsorted(self.row, rows)
        parent, place = concatenated_ranges(first, np.searchsorted(self.row, rows, "right") - first)
        return parent, self.item[place]


def as_arrow_lists(sizes: Ints, items: pa.Array) -> pa.Array:
    """Items cut into lists of these sizes. An empty one is null."""
    offsets = pa.array(np.append(0, np.cumsum(sizes)), pa.int32())
    return pa.ListArray.from_arrays(offsets, items, mask=pa.array(sizes == 0))


def refer_to_each(table: TypedTable, column: str, known: Names, where: str) -> Lists:
    """The rows of `known` that each cell lists. A name that is not there is reported."""
    row, names = listed_names(table.names[column], known)
    item = names.rows_in(known)
    unknown = np.flatnonzero(item < 0)
    first = dict(zip(row[unknown].tolist()[::-1], unknown.tolist()[::-1], strict=True))

    def cause(at: int) -> str:
        name = names[first[at]]
        subject = "" if name == table.names[column][at] else f"names {shorten(name)!r}, which "
        hint = " Separate several by a semicolon." if lists_several(name, known) else known.suggest(name)
        return f"{subject}is not in {where}.{hint}"

    table.fault(np.bincount(row[unknown], minlength=len(table)) > 0, column, f"unknown {column}", cause)
    return Lists(row[item >= 0], item[item >= 0])


def lists_several(text: str, known: Names) -> bool:
    """Whether a text is several of the known names, with some mark between them."""
    marked = text.translate(dict.fromkeys(map(ord, ",/+|&"), ";"))
    for pieces in ([x.strip() for x in marked.split(";")], marked.replace(";", " ").split()):
        if len(pieces) > 1 and (names_of(list(dict.fromkeys(pieces))).rows_in(known) >= 0).all():
            return True
    return False
