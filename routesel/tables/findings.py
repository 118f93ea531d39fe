"""What reading the tables found: faults that stop it, warnings, and what was assumed."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from copy import copy
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from routesel.errors import InputError

BROKEN_ROW = "broken row"
"""The kind of fault of a row of text that has too many or too few cells."""

_KEPT_OF_A_KIND = 100
_LISTED_IN_FULL = 100
_SHOWN_OF_A_KIND = 5


@dataclass(frozen=True)
class Fault:
    """One thing wrong with the input. `place` names the file, sheet or table; `kind` the sort of fault."""

    table: str
    kind: str
    place: str
    message: str
    row: int | None = None
    column: str | None = None
    value: str | None = None

    def __str__(self) -> str:
        return f"{self.place}{'' if self.row is None else f', row {self.row}'}: {self.message}"


class TableError(InputError):
    """The input tables have faults. `faults` has the first 100 of each kind, `count` counts them all."""

    def __init__(self, message: str, faults: tuple[Fault, ...] = (), count: int = 0) -> None:
        super().__init__(message)
        self.faults = faults
        self.count = count


@dataclass
class RowFaults:
    """Faults of one kind, in rows that belong to an order or a part. None is left out, however many.

    `index` has each row's place in the raw table, and `names` its columns of names. `describe` takes a place
    among these rows. A fault `is_shown` once an order is deferred for it.
    """

    table: str
    kind: str
    index: NDArray[np.intp]
    names: Mapping[str, Any]
    describe: Callable[[int], Fault]
    is_shown: NDArray[np.bool_] = field(init=False)

    def __post_init__(self) -> None:
        self.is_shown = np.zeros(len(self.index), bool)


class Findings:
    """Collects faults, so that the user sees them all at once.

    Where it `defers` faulty orders, the faults that are also in `of_rows` do not refuse the input.
    """

    def __init__(self) -> None:
        self.faults: dict[tuple[str, str], list[Fault]] = {}
        self.counts: Counter[tuple[str, str]] = Counter()
        self.warnings: list[str] = []
        self.assumptions: list[str] = []
        self.defers = False
        self.of_rows: list[RowFaults] = []
        self._refusals: list[str] = []

    @property
    def refuses(self) -> bool:
        """Whether no plan can be made."""
        return bool(self._refusals) or self.counts.total() > sum(len(each.index) for each in self.of_rows)

    def refuse(self, cause: str) -> None:
        """Refuse the input for faults that would otherwise only defer orders."""
        if cause not in self._refusals:
            self._refusals.append(cause)

    def add(self, table: str, kind: str, count: int, faults: Iterable[Fault]) -> None:
        """Note `count` faults of one kind. Only those that are kept are drawn from `faults`."""
        if count:
            kept = self.faults.setdefault((table, kind), [])
            kept.extend(islice(faults, _KEPT_OF_A_KIND - len(kept)))
            self.counts[table, kind] += count

    def fault(self, table: str, kind: str, place: str, message: str, column: str | None = None) -> None:
        """Note a fault that no single row has."""
        fault = Fault(table, kind, place, message, column=column)
        if fault not in self.faults.get((table, kind), ()):
            self.add(table, kind, 1, [fault])

    def withdraw(self, table: str) -> None:
        """Forget a table's faults."""
        for key in [key for key in self.counts if key[0] == table]:
            del self.faults[key], self.counts[key]
        self.of_rows = [each for each in self.of_rows if each.table != table]

    def copy(self) -> "Findings":
        """The findings as they stand, for `restore`."""
        other = copy(self)
        vars(other).update({name: copy(value) for name, value in vars(self).items()})
        other.faults = {key: list(faults) for key, faults in self.faults.items()}
        return other

    def restore(self, earlier: "Findings") -> None:
        """Forget what was found since a copy was made."""
        vars(self).update(vars(earlier))

    def has(self, table: str) -> bool:
        """Whether a table has a fault, so that what follows from it need not be reported too."""
        return any(name == table for name, _ in self.counts)

    def warn(self, text: str) -> None:
        """Note something that is allowed but likely a mistake."""
        if text not in self.warnings:
            self.warnings.append(text)

    def assume(self, text: str) -> None:
        """Note how something was read that could have been read another way."""
        if text not in self.assumptions:
            self.assumptions.append(text)

    def error(self) -> TableError | None:
        """The error that lists the faults, if they refuse the input. A long list is summed up by kind."""
        if not self.refuses:
            return None
        total = self.counts.total()
        kept = tuple(fault for faults in self.faults.values() for fault in faults)
        if total == 1:
            return TableError("\n".join([str(kept[0]), *self._why_not_deferred()]), kept, total)
        lines = [f"The input has {total:,} faults:"]
        for (table, kind), faults in self.faults.items():
            if total <= _LISTED_IN_FULL or self.counts[table, kind] <= _SHOWN_OF_A_KIND:
                lines += [f"  {fault}" for fault in faults]
            else:
                lines.append(f"  {table}: {kind}, {self.counts[table, kind]:,} times. The first:")
                lines += [f"    {fault}" for fault in faults[:_SHOWN_OF_A_KIND]]
        return TableError("\n".join([*lines, *self._why_not_deferred()]), kept, total)

    def _why_not_deferred(self) -> list[str]:
        if not self.defers or self.has("source"):
            return []
        owned = Counter[str]()
        for each in self.of_rows:
            owned[each.table] += len(each.index)
        others = Counter(table for table, _ in self.counts.elements()) - owned
        causes = [f"A fault in {', '.join(others)} belongs to no single order or part."] * bool(others)
        return [
            f"Nothing is planned, although defer_faulty_orders is set. {' '.join(causes or self._refusals)}"
        ]

    def raise_faults(self) -> None:
        """Raise `TableError` if the faults refuse the input."""
        if error := self.error():
            raise error
