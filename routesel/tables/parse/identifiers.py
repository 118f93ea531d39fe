"""Identifiers: reading them as text, and joining them across tables."""

import datetime as dt
import re
from bisect import bisect
from collections import defaultdict
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from routesel.tables import limits
from routesel.tables.parse.numbers import as_floats, is_number
from routesel.tables.parse.raw import CellGroup, CellStatus, Ints, Mask, matches
from routesel.text import did_you_mean, suggest

_NUMERAL = r"^[0-9]{1,30}(\.[0-9]{1,30})?([eE][-+]?[0-9]{1,2})?$"
_NO_NAME = r"[\x00-\x1f\x7f\x{fffd}]|^#(N/A|NAME\?|(REF|VALUE|DIV/0|NUM|NULL|SPILL|CALC|UNCALCULATED)!)$"
_NEIGHBOURS = 100
_NO_LABELS = pa.array([], pa.string())


@dataclass(frozen=True)
class Names:
    """A column of identifiers: row `i` holds `labels[codes[i]]`, or nothing where its code is -1.

    A label is `numeric` when it was stored as a number, which loses the spelling of `007` or `1E5`.
    """

    labels: pa.Array
    codes: Ints
    numeric: Mask

    def __getitem__(self, row: int) -> str:
        return "" if self.codes[row] < 0 else str(self.labels[int(self.codes[row])].as_py())

    def take(self, rows: Ints | Mask) -> "Names":
        """Some of the rows."""
        return replace(self, codes=self.codes[rows])

    def with_texts(self, texts: list[str | None]) -> "Names":
        """These rows, and then one for each text."""
        added = pa.array(texts, pa.string())
        labels = pc.unique(pa.concat_arrays([self.labels, added.drop_null()]))
        codes = pc.index_in(added, labels).fill_null(-1).to_numpy()
        return Names(
            labels, np.append(self.codes, codes), np.pad(self.numeric, (0, len(labels) - len(self.labels)))
        )

    def to_arrow(self) -> pa.Array:
        """Each row's name."""
        return self.labels.take(pa.array(self.codes, mask=self.codes < 0))

    def distinct(self) -> list[str]:
        """The names that occur, in the order in which they first do."""
        codes = pc.unique(pa.array(self.codes[self.codes >= 0]))
        return list(self.labels.take(codes).to_pylist())

    def rows_in(self, known: "Names") -> Ints:
        """For each row, the first row of `known` with the same name, or -1.

        Where one side was stored as a number, the only name on the other with its value is the same.
        """
        first = np.full(len(known.labels) + 1, -1)
        first[known.codes[::-1]] = np.arange(len(known.codes))[::-1]
        first[-1] = -1
        found = np.append(first[pc.index_in(self.labels, known.labels).fill_null(-1).to_numpy()], -1)
        if (found[:-1] < 0).any() and (self.numeric.any() or known.numeric.any()):
            by_value: dict[Decimal, list[int]] = defaultdict(list)
            for label, value in _values(known.labels, first[:-1] >= 0):
                by_value[value].append(label)
            for label, value in _values(self.labels, found[:-1] < 0):
                same = by_value.get(value, [])
                if len(same) == 1 and (self.numeric[label] or known.numeric[same[0]]):
                    found[label] = first[same[0]]
        return found[self.codes]

    def suggest(self, name: str) -> str:
        """A question that names the nearest of these names, if one is near."""
        padded = self.labels.filter(pc.equal(self._bare, name.lower().lstrip("0")))
        for other in padded.to_pylist():
            if other != name:
                return suggest(other)
        middle = bisect(self._sorted, name.lower(), key=str.lower)
        return did_you_mean(name, self._sorted[max(0, middle - _NEIGHBOURS) : middle + _NEIGHBOURS])

    @cached_property
    def _bare(self) -> pa.Array:
        return pc.utf8_lower(pc.utf8_ltrim(self.labels, "0"))

    @cached_property
    def _sorted(self) -> list[str]:
        return sorted(self.distinct(), key=str.lower)


def _values(labels: pa.Array, among: Mask) -> list[tuple[int, Decimal]]:
    places = np.flatnonzero(among & matches(labels, _NUMERAL))
    return list(zip(places.tolist(), map(Decimal, labels.take(places).to_pylist()), strict=True))


def names_of(texts: list[str]) -> Names:
    """Distinct texts as a column of names."""
    numeric = np.array([bool(re.fullmatch(r"[0-9]+\.0+", text)) for text in texts], bool)
    return Names(pa.array(texts, pa.string()), np.arange(len(texts)), numeric)


def read_names(groups: list[CellGroup], size: int) -> tuple[Names, NDArray[np.int8]]:
    """A column as identifiers, and each cell's status. `NA` and `-` are names like any other."""
    codes, statuses = np.full(size, -1), np.full(size, CellStatus.BLANK, np.int8)
    if not groups:
        return Names(_NO_LABELS, codes, np.zeros(0, bool)), statuses
    texts, numeric, count = [_NO_LABELS], [np.zeros(0, bool)], 0
    for group in groups:
        if not group.is_text and not pa.types.is_nested(group.values.type):
            storage = getattr(group.values, "storage", None)
            encoded = group.values if storage is None else pa.array(map(str, group.values.to_pylist()))
            encoded = encoded.dictionary_encode()
            group = CellGroup(encoded.dictionary, group.rows, encoded.indices.to_numpy())
        text = _spell(group)
        length = pc.utf8_length(text).fill_null(0).to_numpy()
        status = np.where(length == 0, CellStatus.BLANK, CellStatus.OK)
        status[matches(text.fill_null("\0"), _NO_NAME)] = CellStatus.BAD
        status[length > limits.CELL_LENGTH] = CellStatus.TOO_LONG
        group.spread(statuses, status)
        group.spread(codes, np.where(status == CellStatus.OK, count + np.arange(len(text)), -1))
        is_name = status == CellStatus.OK
        texts.append((text if is_name.all() else pc.if_else(is_name, text, "")).cast(pa.string()))
        # A data frame writes a column of whole numbers with gaps as 101.0.
        numeric.append(matches(texts[-1], r"^[0-9]+\.0+$") | is_number(group.values.type))
        count += len(text)
    merged = pa.concat_arrays(texts).dictionary_encode()
    label_of = merged.indices.to_numpy()
    flags = np.zeros(len(merged.dictionary), bool)
    flags[label_of[np.concatenate(numeric)]] = True
    return Names(merged.dictionary, np.append(label_of, -1)[codes], flags), statuses


def _spell(group: CellGroup) -> pa.Array:
    """Each value as text, or null where it cannot be a name."""
    values = group.values
    if group.is_text or pa.types.is_integer(values.type) or pa.types.is_string(values.type):
        return values.cast(pa.large_string())
    if pa.types.is_nested(values.type):
        return pa.nulls(len(values), pa.string())
    if pa.types.is_floating(values.type):
        # Past 15 digits a spreadsheet has already rounded the number, so it may be another name.
        cells = [
            np.format_float_positional(x, trim="-") if abs(x) < 1e15 else None for x in as_floats(values)
        ]
        return pa.array(cells, pa.string())
    try:
        return pa.array([_spell_value(value) for value in values.to_pylist()], pa.string())
    except (OverflowError, ValueError):
        return pa.nulls(len(values), pa.string())


def _spell_value(value: object) -> str:
    if isinstance(value, Decimal):
        return f"{value:f}".rstrip("0").rstrip(".") if "." in f"{value:f}" else f"{value:f}"
    if isinstance(value, dt.datetime) and value.time() == dt.time():
        return value.date().isoformat()
    return str(value)
