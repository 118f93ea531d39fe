"""Arrow columns as arrays, and sums that can be compared with a limit."""

from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Column = Any  # An Arrow array, chunked or not.

# A decimal is read, multiplied and added with one rounding each, and its limit is read with one more.
_ROUNDING = 4 * 2.0**-53
_GRID = 2.0**16


def floats(column: Column) -> Floats:
    """Blanks become NaN, which is neither above nor below anything."""
    return np.asarray(column.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False))


def ints(column: Column, blank: int = 0) -> Ints:
    return np.asarray(column.fill_null(blank).to_numpy(zero_copy_only=False), dtype=np.int64)


def flags(column: Column) -> Flags:
    return np.asarray(column.fill_null(False).to_numpy(zero_copy_only=False), dtype=bool)


def runs(first: Ints, lengths: Ints) -> tuple[Ints, Ints]:
    """The runs `first, first + 1, ...` end to end: which run each item is of, and the item."""
    run = np.repeat(np.arange(len(lengths)), lengths)
    return run, np.arange(len(run)) + (first - (np.cumsum(lengths) - lengths))[run]


def rows_in(names: Column, among: Column) -> Ints:
    """Where each name is in `among`, or -1."""
    return ints(pc.index_in(names, value_set=among), -1)


def find(keys: Ints, sorted_keys: Ints) -> Ints:
    """Where each key is in `sorted_keys`, or -1."""
    place = np.searchsorted(sorted_keys, keys)
    return np.where(np.append(sorted_keys, -1)[place] == keys, place, -1)


def level_at_start(owner: Ints, start: Floats, end: Floats, amount: Floats | Ints) -> Floats:
    """For each interval, its owner's sum of amounts once it has started. 0 if it is empty."""
    amount = amount * (end > start)
    change = np.append(amount, -amount).astype(float)
    by, level = np.lexsort((change, np.append(start, end), np.tile(owner, 2))), np.zeros(len(change))
    level[by] = np.cumsum(change[by])
    return level[: len(start)] * (end > start)


def differs(stated: Column, true: Column) -> Flags:
    """Where two columns differ. Two blanks are alike."""
    differ = pc.coalesce(pc.not_equal(stated, true), pc.not_equal(stated.is_null(), true.is_null()))
    return np.asarray(differ.to_numpy(zero_copy_only=False))


def misstated(stated: Floats, true: Floats, tolerance: float = 1e-5) -> Flags:
    """Where a stated figure is further off than rounding it for print explains."""
    return ~(np.abs(stated - true) <= tolerance + 1e-10 * np.abs(true))


class Sums(NamedTuple):
    """Sums of minutes that lose nothing to the number of terms.

    Each term is split into a multiple of 2**-16, and such terms add up exactly, and a tiny rest.
    """

    coarse: Floats
    rest: Floats

    @classmethod
    def of(cls, terms: Floats, group: Ints, groups: int) -> "Sums":
        coarse = np.rint(terms * _GRID) / _GRID
        return cls(*(np.bincount(group, part, groups).astype(float) for part in (coarse, terms - coarse)))

    @property
    def minutes(self) -> Floats:
        return self.coarse + self.rest

    def over(self, limit: Floats) -> Flags:
        """Where a sum is above its limit by more than binary fractions can account for."""
        return (self.coarse - limit) + self.rest > 1e-9 + _ROUNDING * np.abs(limit)
