"""A table as it was found, and its cells split by type, ready for the readers."""

import ast
import datetime as dt
import decimal
import numbers
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from routesel.tables import limits
from routesel.tables.findings import Fault

Ints = NDArray[np.intp]
Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]

_SPACES = " \t\r\n\v\f\x85\xa0\u2002\u2003\u2007\u2009\u200b\u200e\u200f\u202f\u3000\ufeff"
_DASH = r"(?i)^([-\x{2010}-\x{2015}\x{2212}\x{ff0d}]+|n/a|n\.a\.?|na|null|none|\\N)$"
_LIST = r"^[\[({].*[\])}]$"
_NO_VALUE = pa.array(["", "NaN", "nan", "NaT", "<NA>"], pa.large_string())
_FEW_TEXTS, _FEW_BYTES = 64, 4096
_PLAIN = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | {0x2212: ord("-"), 0x2019: ord("'")}


@dataclass(frozen=True)
class RawTable:
    """A table's cells, with what a message needs to point at one.

    `rows` has the number that the user sees for each row (default: from 1). Where the rows come from
    several files, `files` names them and `file_of` gives each row's. `header` is the whole header when
    `data` holds only some columns, and `periods` names all periods when it holds only one's rows. Tables
    of one `family` were written the same way, so one can show how another spells numbers and dates.
    `usual_decimal` is the decimal mark that the format implies, and `form` describes the format.
    `broken` has the faults of rows whose cells may have slipped. Those are reported already.
    `sample` has all columns of the table that this one is taken from, and as its `header` the unread ones.
    """

    data: pa.Table
    origin: str
    rows: Ints | None = None
    files: Sequence[str] = ()
    file_of: Ints | None = None
    header: Sequence[str] = ()
    periods: Sequence[str] = ()
    family: str = ""
    usual_decimal: str | None = "."
    form: str = ""
    broken: Sequence[Fault] = ()
    sample: "RawTable | None" = None

    @cached_property
    def broken_rows(self) -> dict[int, Fault]:
        """The faults in `broken`, by the index of their rows."""
        if not self.broken or self.rows is None:
            return {}
        faults = {(each.place, each.row): each for each in self.broken}
        found = np.flatnonzero(np.isin(self.rows, [each.row or 0 for each in self.broken])).tolist()
        return {index: faults[self.place(index)] for index in found if self.place(index) in faults}

    def place(self, index: int) -> tuple[str, int]:
        """The file and the row number of a row."""
        origin = self.origin if self.file_of is None else self.files[self.file_of[index]]
        return origin, int(index + 1 if self.rows is None else self.rows[index])


class CellStatus(IntEnum):
    """What a reader made of a cell. A `DASH` is `-`, `N/A` or the like."""

    OK = 0
    BLANK = 1
    DASH = 2
    BAD = 3
    AMBIGUOUS = 4
    CLASH = 5
    TOO_LONG = 6


@dataclass(frozen=True)
class CellGroup:
    """A column's cells of one type: `rows[i]` holds `values[codes[i]]`. Text is trimmed."""

    values: pa.Array
    rows: Ints | slice
    codes: Ints | slice

    @property
    def is_text(self) -> bool:
        return bool(self.values.type == pa.large_string())

    def spread(self, column: NDArray[Any], by_value: NDArray[Any]) -> None:
        """Write what was worked out for each value into the rows that hold it."""
        column[self.rows] = by_value[self.codes]

    @cached_property
    def digits(self) -> pa.Array:
        """The texts, with the full-width digits and signs of East Asian keyboards made plain."""
        if pc.all(pc.string_is_ascii(self.values)).as_py() is not False:
            return self.values
        return pa.array([text.translate(_PLAIN) for text in self.values.to_pylist()], self.values.type)

    def text_statuses(self) -> NDArray[np.int8]:
        """For each text, `BLANK` or `DASH` where it is that, and else `BAD` until a reader knows better."""
        statuses = np.full(len(self.values), CellStatus.BAD, np.int8)
        statuses[matches(self.values, _DASH)] = CellStatus.DASH
        statuses[to_mask(pc.is_in(self.values, _NO_VALUE))] = CellStatus.BLANK
        return statuses


def to_mask(flags: pa.Array) -> Mask:
    """Arrow booleans as a NumPy mask."""
    return np.array(flags.to_numpy(zero_copy_only=False), dtype=bool)


def matches(texts: pa.Array, pattern: str) -> Mask:
    """Which texts match a regular expression."""
    if len(texts) <= _FEW_TEXTS and texts.get_total_buffer_size() <= _FEW_BYTES:
        return _few_matches(tuple(texts.to_pylist()), pattern).copy()
    return to_mask(pc.match_substring_regex(texts, pattern))


@lru_cache(maxsize=2048)
def _few_matches(texts: tuple[str | None, ...], pattern: str) -> Mask:
    """Arrow compiles the pattern for each call, which takes longer than to match a few texts."""
    return to_mask(pc.match_substring_regex(pa.array(texts, pa.string()), pattern))


def split(column: pa.ChunkedArray) -> list[CellGroup]:
    """A column's cells by type. Nulls are in no group."""
    if pa.types.is_union(column.type):
        cells = column.combine_chunks()
        if cells.type.mode == "dense":
            return split(pa.chunked_array([column_of(cells.to_pylist())]))
        kinds = cells.type_codes.to_numpy()
        fields = (
            pc.if_else(kinds == code, cells.field(i), None) for i, code in enumerate(cells.type.type_codes)
        )
        return [group for field in fields for group in split(pa.chunked_array([field]))]
    is_float = pa.types.is_float64(column.type) or pa.types.is_float32(column.type)
    if is_float and pc.any(missing := pc.is_nan(column)).as_py():  # A data frame has NaN for no value.
        column = pc.if_else(missing, None, column)
    if column.null_count == len(column):
        return []
    if pa.types.is_dictionary(column.type):
        if not _is_text(column.type.value_type) or any(
            chunk.dictionary.null_count for chunk in column.chunks
        ):
            return split(column.cast(column.type.value_type))
    elif _is_text(column.type):
        column = column.cast(pa.large_binary()).dictionary_encode()
    rows: Ints | slice = slice(None)
    if column.null_count:
        rows, column = np.flatnonzero(to_mask(column.is_valid())), column.drop_null()
    if not pa.types.is_dictionary(column.type):
        return [CellGroup(column.combine_chunks(), rows, slice(None))]
    cells = column.cast(pa.dictionary(pa.int32(), pa.large_binary())).combine_chunks()
    return [CellGroup(_tidy(cells.dictionary), rows, cells.indices.to_numpy())]


def joined(group: CellGroup) -> CellGroup:
    """Cells that are lists, or are written as Python or JSON does, as text with semicolons between."""
    is_list = pa.types.is_list(group.values.type) or pa.types.is_large_list(group.values.type)
    if not (is_list or (group.is_text and matches(group.values, _LIST).any())):
        return group
    texts = pa.array(map(_with_semicolons, group.values.to_pylist()), pa.large_string())
    return CellGroup(_tidy(texts), group.rows, group.codes)


def _with_semicolons(cell: Any) -> str:
    items = cell
    if isinstance(cell, str) and len(cell) <= limits.CELL_LENGTH and re.match(_LIST, cell):
        with suppress(ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
            items = ast.literal_eval(cell)
    if not isinstance(items, list | tuple | set):
        return str(cell)
    names = [str(item) for item in items if item is not None]
    return ";".join(sorted(names) if isinstance(items, set) else names)


def _is_text(kind: pa.DataType) -> bool:
    return any(word in str(kind).partition("<")[0] for word in ("string", "binary"))


def _tidy(values: pa.Array) -> pa.Array:
    try:
        texts = values.cast(pa.large_string())
    except pa.ArrowInvalid:
        texts = pa.array([value.decode(errors="replace") for value in values.to_pylist()], pa.large_string())
    texts = pc.utf8_trim(texts, _SPACES)
    if pc.any(pc.starts_with(texts, '="')).as_py():
        # Exports write ="007" to keep a spreadsheet from dropping the zeros.
        texts = pc.replace_substring_regex(texts, r'^="([^"]*)"$', r"\1")
    if pc.all(pc.string_is_ascii(texts)).as_py() is False:
        # What looks the same must compare equal: spaces that do not break, and letters written in parts.
        texts = pc.replace_substring_regex(texts, r"[\x{a0}\x{2007}\x{2009}\x{202f}\x{3000}]", " ")
        texts = pa.array([unicodedata.normalize("NFC", text) for text in texts.to_pylist()], texts.type)
    return texts


def column_of(values: Sequence[Any]) -> pa.Array:
    """Python values as a column. Mixed types give a union, so that a number is never taken for text."""
    types = set(map(type, values)) - {type(None)}
    if types <= {str}:
        return pa.array(values, pa.string())
    values = [_plain(value) for value in values] if types - {str, float, dt.date} else values
    kinds: dict[object, int] = {}
    codes = [0 if value is None else kinds.setdefault(_kind(value), len(kinds)) for value in values]
    fields = [
        pa.array([value if code == own else None for value, code in zip(values, codes, strict=True)])
        for own in kinds.values()
    ]
    return fields[0] if len(fields) == 1 else pa.UnionArray.from_sparse(pa.array(codes, pa.int8()), fields)


def _kind(value: object) -> object:
    return "instant" if isinstance(value, dt.datetime) and value.tzinfo else type(value)


def _plain(value: object) -> object:
    if isinstance(value, numbers.Integral) and not isinstance(value, bool) and abs(int(value)) < 2**63:
        return int(value)
    if isinstance(value, float | np.floating | decimal.Decimal):
        return float(str(value))
    return value if value is None or isinstance(value, dt.date | dt.time | dt.timedelta) else str(value)


def as_raw(name: str, table: pa.Table | Iterable[Mapping[str, Any]], columns: Iterable[str]) -> RawTable:
    """An Arrow table, a data frame or a list of dicts as a raw table. An empty list gets `columns`."""
    if isinstance(table, Mapping):
        return RawTable(pa.table({key: column_of(list(values)) for key, values in table.items()}), name)
    if hasattr(table, "__arrow_c_stream__"):
        return RawTable(pa.table(table), name)
    rows = list(table)
    header = dict.fromkeys(key for row in rows for key in row) if rows else columns
    return RawTable(pa.table({str(key): column_of([row.get(key) for row in rows]) for key in header}), name)
