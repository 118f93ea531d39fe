"""Raw tables to typed ones: columns matched, cells read, and every bad cell reported."""

from collections.abc import Callable, Mapping
from copy import copy
from dataclasses import replace

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from routesel.tables.findings import Fault, Findings, RowFaults
from routesel.tables.parse.header import check_header, match_columns, spellings
from routesel.tables.parse.identifiers import Names
from routesel.tables.parse.raw import (
    CellGroup,
    CellStatus,
    Floats,
    Ints,
    Mask,
    RawTable,
    joined,
    matches,
    split,
)
from routesel.tables.parse.units import unit_in
from routesel.tables.schema import OF_ORDERS_AND_PARTS, TABLES, Unit
from routesel.tables.settings import InputSettings
from routesel.text import shorten, slug

_ANY = r"(?i)^(-+|\*|all|any|n/a|null|\\N)$"
_NONE = r"(?i)^(-+|n/a|null|none|\\N)$"
_NAMES_OF_A_ROW = ("order_id", "part", "step", "machine", "person", "tool", "material")
_FROM_STORE = -1  # The index of a row that is not in the raw table.


class TypedTable:
    """A table whose cells have been read. A number is NaN, and a name's code -1, where a cell has none."""

    def __init__(self, name: str, raw: RawTable, settings: InputSettings, findings: Findings) -> None:
        self.name, self.raw, self.findings = name, raw, findings
        self.settings = settings.table(name)
        self.index: Ints = np.arange(len(raw.data))
        self.names: dict[str, Names] = {}
        self.numbers: dict[str, Floats] = {}
        self.whole_day: dict[str, Mask] = {}
        self.statuses: dict[str, NDArray[np.int8]] = {}
        self.row_units: dict[str, Unit] = {}
        found = match_columns(name, raw.data.column_names, self.settings.columns)
        self.positions = {column: places[0] for column, places in found.items()}
        self.headers = {column: raw.data.column_names[place] for column, place in self.positions.items()}
        self.cell_groups = {column: split(raw.data.column(place)) for column, place in self.positions.items()}
        for column in (x for x in self.positions if TABLES[name][x].several):
            self.cell_groups[column] = list(map(joined, self.cell_groups[column]))
        self.complete = check_header(name, raw, found, self.settings, findings)
        self._reported: dict[tuple[str, str], Mask] = {}
        self._every_period: TypedTable | None = None
        self.left_out: TypedTable | None = None
        """The rows of all periods that an order's status leaves out."""

    @property
    def every_period(self) -> "TypedTable":
        """The table with the rows of other periods too, as far as those were read."""
        return self if self._every_period is None else self._every_period

    def __len__(self) -> int:
        return len(self.index)

    def take(self, rows: Ints | Mask) -> "TypedTable":
        """Some of the rows."""
        if rows.dtype == bool and rows.all():
            return copy(self)
        part = copy(self)
        part.index = self.index[rows]
        part.names = {column: names.take(rows) for column, names in self.names.items()}
        for arrays in ("numbers", "whole_day", "statuses"):
            setattr(part, arrays, {column: values[rows] for column, values in getattr(self, arrays).items()})
        return part

    def without(self, rows: Mask) -> "TypedTable":
        """The table less some rows, which become its `left_out`."""
        part = self.take(~rows)
        part.left_out = self.take(rows)
        return part

    def of_period(self, rows: Ints | Mask) -> "TypedTable":
        """One period's rows. The others stay within reach as `every_period`."""
        part = self.take(rows)
        part._every_period = self.every_period
        return part

    def alone(self) -> "TypedTable":
        """The same rows, with no others within reach."""
        part = copy(self)
        part._every_period = None
        return part

    def with_rows(self, rows: pa.Table) -> "TypedTable":
        """The table with typed rows from the store added. Columns that they lack are blank."""
        part, count = copy(self), len(rows)
        part.index = np.append(self.index, np.full(count, _FROM_STORE))
        part.names, part.numbers, part.statuses = {}, {}, {}
        for column, statuses in self.statuses.items():
            cells = rows[column] if column in rows.column_names else pa.chunked_array([pa.nulls(count)])
            added = np.where(np.asarray(cells.is_null()), CellStatus.BLANK, CellStatus.OK)
            part.statuses[column] = np.append(statuses, added).astype(np.int8)
            if column in self.names:
                part.names[column] = self.names[column].with_texts(cells.to_pylist())
            else:
                part.numbers[column] = np.append(self.numbers[column], cells.cast(pa.float64()).to_numpy())
        part.whole_day = {
            name: np.append(days, np.zeros(count, bool)) for name, days in self.whole_day.items()
        }
        return part

    def _place(self, row: int) -> tuple[str, int]:
        if self.index[row] == _FROM_STORE:
            return "the orders that are carried over or asked about", int(
                np.count_nonzero(self.index[: row + 1] < 0)
            )
        return self.raw.place(self.index[row])

    def cell(self, column: str, row: int) -> str:
        """A cell as the user wrote it."""
        if self.index[row] == _FROM_STORE:
            return self.names[column][row] if column in self.names else f"{self.numbers[column][row]:g}"
        if column not in self.positions:
            return ""
        try:
            value = self.raw.data.column(self.positions[column])[int(self.index[row])].as_py()
        except (OverflowError, ValueError):
            return "?"
        text = "" if value is None else str(value).strip()
        return shorten(text.removesuffix(".0") if isinstance(value, float) else text)

    def where(self, row: int) -> str:
        """A row's place, for a message."""
        return "{}, row {}".format(*self._place(row))

    def describe(self, row: int, column: str, kind: str, cause: str) -> Fault:
        """A cell's fault. Its message names the column and the value, and goes on with the cause."""
        place, number = self._place(row)
        value = self.cell(column, row)
        subject = self.headers.get(column, column).strip() + (f" {value!r}" if value else "")
        if self.index[row] == _FROM_STORE:  # It has no row that a user could look up.
            return Fault(
                self.name, kind, self.names["order_id"][row], f"{subject} {cause}", None, column, value
            )
        message = f"{subject} {cause}{self._whose_row(row, column)}"
        return Fault(self.name, kind, place, message, number, column, value)

    def _whose_row(self, row: int, column: str) -> str:
        """Nobody can look up a row of a query or a database by its number, so its names are given too."""
        if not self.raw.form.startswith("SQL"):
            return ""
        cells = {name: self.cell(name, row) for name in _NAMES_OF_A_ROW if name != column}
        names = ", ".join(f"{name} {cell!r}" for name, cell in cells.items() if cell)
        return f" The row has {names}." if names else ""

    def fault(
        self, rows: Mask, column: str, kind: str, cause: str | Callable[[int], str], owner: Ints | None = None
    ) -> None:
        """Report rows. One that several periods share is reported once.

        `owner` gives each row the row that is set aside for its fault, where that is another.
        """
        if not len(found := np.flatnonzero(rows)):
            return
        reported = self._reported.setdefault((column, kind), np.zeros(len(self.raw.data) + 1, bool))
        found = found[~reported[self.index[found]] & ~self.is_broken[found]]
        reported[self.index[found]] = True
        reported[_FROM_STORE] = False

        def describe(row: int) -> Fault:
            return self.describe(row, column, kind, cause if isinstance(cause, str) else cause(row))

        self.findings.add(self.name, kind, len(found), map(describe, map(int, found)))
        self.note_owners(found, kind, describe, owner)

    def has_fault_in(self, column: str) -> Mask:
        """The rows whose cell in a column has been reported."""
        reported = (rows[self.index] for (name, _), rows in self._reported.items() if name == column)
        return np.asarray(np.any([np.zeros(len(self), bool), *reported], axis=0))

    def first_fault(self, rows: Mask, column: str, kind: str, cause: str) -> None:
        """Report only the first of some rows, unless each must be known to set its orders aside."""
        self.fault(rows if self.findings.defers else rows & (np.cumsum(rows) == 1), column, kind, cause)

    def note_owners(
        self, found: Ints, kind: str, describe: Callable[[int], Fault], owner: Ints | None = None
    ) -> None:
        """Keep the faults of rows that belong to an order or a part, so that only those are set aside."""
        if self.name == "transport":
            found = found[self.names["part"].codes[found] >= 0]
        if self.findings.defers and len(found) and self.name in (*OF_ORDERS_AND_PARTS, "transport"):
            rows = self.take(found if owner is None else owner[found])
            faults = RowFaults(self.name, kind, rows.index, rows.names, lambda n: describe(int(found[n])))
            self.findings.of_rows.append(faults)

    @property
    def is_broken(self) -> Mask:
        """The rows whose cells may have slipped. They have no other fault."""
        return np.isin(self.index, list(self.raw.broken_rows))

    def allow_any(self, column: str, *known: Names) -> None:
        """Where a blank means any, take `-`, `*`, `all` and the like for blank, unless one is a name."""
        self._take_for_blank(column, _ANY, *known)

    def allow_none(self, column: str, *known: Names) -> None:
        """Where a blank means none, take `-`, `N/A` and the like for blank, unless one is a name."""
        self._take_for_blank(column, _NONE, *known)

    def _take_for_blank(self, column: str, pattern: str, *known: Names) -> None:
        names = self.names[column]
        if (stand_ins := matches(names.labels, pattern)).any():
            rows = np.append(stand_ins, False)[names.codes]
            for others in known:
                rows &= names.rows_in(others) < 0
            self.names[column] = replace(names, codes=np.where(rows, -1, names.codes))
            self.statuses[column][rows] = CellStatus.BLANK

    def warn_of_twins(self, names: str | Names, kind: str) -> None:
        """Warn of some names, or those of a column, that differ only in case or spaces."""
        spelled: dict[str, str] = {}
        for label in (self.names[names] if isinstance(names, str) else names).distinct():
            if (other := spelled.setdefault("".join(label.casefold().split()), label)) != label:
                self.findings.warn(f"{self.raw.origin}: {other!r} and {label!r} are read as two {kind}.")

    def refer(self, column: str, known: Names, where: str, among: Mask | bool = True) -> Ints:
        """The row of `known` that each row names, or -1. A name that is not there is reported."""
        names = self.names[column]
        rows = names.rows_in(known)
        unknown = (rows < 0) & (names.codes >= 0) & among
        self.fault(
            unknown, column, f"unknown {column}", lambda row: f"is not in {where}.{known.suggest(names[row])}"
        )
        return rows

    def repeats(self, keys: Mapping[str, Ints], among: Mask | bool = True) -> Mask:
        """Report the rows that have the key of an earlier row, and return which they are."""
        rows = np.flatnonzero(np.broadcast_to(among, len(self)))
        key = np.zeros(len(rows), np.int64)
        for values in keys.values():
            radix = int(values.max(initial=0)) + 2
            if int(key.max(initial=0)) * radix >= 2**62:
                key = np.unique(key, return_inverse=True)[1]
            key = key * radix + values[rows] + 1
        _, first, same = np.unique(key, return_index=True, return_inverse=True)
        earlier = np.arange(len(self))
        earlier[rows] = rows[first[same]]
        repeated: Mask = earlier != np.arange(len(self))
        *others, last = (column for column in keys if column in self.positions)

        def cause(row: int) -> str:
            rest = " and ".join(
                f"{column} {self.cell(column, row)!r}" for column in others if self.cell(column, row)
            )
            place, number = self._place(earlier[row])
            there = f"row {number}" if self.raw.file_of is None else f"{place}, row {number}"
            return f"{f'with {rest} ' if rest else ''}is a duplicate of {there}. Keep one of them."

        self.fault(repeated, last, "duplicate key", cause, owner=earlier)
        return repeated

    def unique_rows(self, column: str) -> "TypedTable":
        """The first row of each name. Further ones are reported."""
        named = self.names[column].codes >= 0
        return self.take(named & ~self.repeats({column: self.names[column].codes}, named))

    def cell_groups_of(self, *kinds: str) -> list[CellGroup]:
        """The cells of all columns of some kinds."""
        specs = TABLES[self.name]
        return [
            group
            for column, groups in self.cell_groups.items()
            if specs[column].kind in kinds
            for group in groups
        ]

    def unit(self, column: str) -> Unit | None:
        """The unit of a time column: by the settings, a row of units or its header; else minutes."""
        spec = TABLES[self.name][column]
        if spec.kind != "minutes":
            return None
        header = self.headers.get(column, "")
        named = spellings(column, spec).get(slug(header)) or unit_in(header)
        stated = self.settings.units.get(column)
        return (
            (stated if isinstance(stated, str) else None) or self.row_units.get(column) or named or "minutes"
        )
