"""One table of an export, or the result of a query over such tables."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

from connectors.sources.mapping.cell_kinds import Kind, are, is_blank
from connectors.sources.mapping.headers import Fit, Meaning
from routesel.tables.parse.identifiers import Names, read_names
from routesel.tables.parse.raw import RawTable, split
from routesel.text import slug

_VALUES_TO_JUDGE = 300


@dataclass(eq=False)
class Sheet:
    """A table, sheet or file, whose rows are loaded when they are first needed.

    `reference` is how a query names it. One that we derive has the `select` that gives it from its `inputs`,
    `why` that is needed, and the `meanings` of the columns that it adds. If it does
    nothing but add columns, `added` has their SQL.
    """

    name: str
    reference: str
    header: list[str]
    load: Callable[[], RawTable]
    select: str = ""
    inputs: tuple["Sheet", ...] = ()
    why: str = ""
    meanings: Mapping[str, str] = field(default_factory=dict)
    added: Mapping[str, str] = field(default_factory=dict)
    _columns: dict[str, Names] = field(default_factory=dict)

    @cached_property
    def raw(self) -> RawTable:
        return self.load()

    def __len__(self) -> int:
        return len(self.raw.data)

    def __bool__(self) -> bool:
        return True

    @property
    def lineage(self) -> list["Sheet"]:
        """All sheets that it is made from, each after its own inputs, and then itself."""
        return list(dict.fromkeys([*(x for each in self.inputs for x in each.lineage), self]))

    @property
    def title(self) -> str:
        """The name that the user knows."""
        return self.lineage[0].name

    @property
    def sql(self) -> str:
        """The whole query of a derived sheet."""
        parts = [
            f"{each.reference} AS (\n  "
            + re.sub("\n(?=FROM|JOIN|LEFT|UNION|WHERE)", "\n  ", each.select)
            + "\n)"
            for each in self.lineage[:-1]
            if each.select
        ]
        return f"WITH {', '.join(parts)}\n{self.select}" if parts else self.select

    def first_with(self, header: str) -> "Sheet":
        """The simplest sheet that it is made from, and that already has a column."""
        return self.inputs[0].first_with(header) if self.inputs and header in self.inputs[0].header else self

    def label(self, header: str) -> str:
        """A column as the user knows it."""
        own = (each.meanings[header] for each in reversed(self.lineage) if header in each.meanings)
        return next(own, repr(header))

    def _names(self, header: str) -> Names:
        if header not in self._columns:
            column = self.raw.data.column(self.header.index(header))
            self._columns[header] = read_names(split(column), len(column))[0]
        return self._columns[header]

    def cells(self, header: str) -> list[str | None]:
        return [None if is_blank(cell) else cell for cell in self._names(header).to_arrow().to_pylist()]

    def distinct(self, header: str, most: int | None = None) -> list[str]:
        """A column's values, each once and without blanks."""
        return [value for value in self._names(header).labels[:most].to_pylist() if not is_blank(value)]

    def values(self, header: str) -> set[str]:
        return set(self.distinct(header))

    def holds(self, header: str, kind: Kind) -> bool:
        return are(kind, self.distinct(header, _VALUES_TO_JUDGE))

    def is_unique(self, *headers: str) -> bool:
        """Whether no two rows have the same values in these columns."""
        rows = [row for row in zip(*map(self.cells, headers), strict=True) if all(row)]
        return len(set(rows)) == len(rows)

    def decides(self, key: str, header: str) -> bool:
        """Whether all rows with one `key` have the same value in a column."""
        pairs = {pair for pair in zip(self.cells(key), self.cells(header), strict=True) if pair[0]}
        return len(pairs) == len(self.values(key))

    def fitting(self, meaning: Meaning, taken: Iterable[str] = ()) -> list[str]:
        """The columns whose header and values suit a meaning, the likeliest first."""
        found = [x for x in self.header if meaning.fit(x) and x not in set(taken)]
        found = [x for x in found if not len(self) or self.holds(x, meaning.kind)]
        return sorted(found, key=meaning.rank)

    def first(self, meaning: Meaning, taken: Iterable[str] = (), least: Fit = Fit.HINT) -> str | None:
        return next((x for x in self.fitting(meaning, taken) if meaning.fit(x) >= least), None)

    def holding(self, values: set[str], among: Iterable[str]) -> str | None:
        """The first of some columns that holds the most of these values, if that is over half of them."""
        shared = {header: len(values & self.values(header)) for header in among}
        best = max(shared, key=shared.__getitem__, default=None)
        return best if best and 2 * shared[best] > len(values) else None

    def free_name(self, wanted: str) -> str:
        """A name for a new column."""
        while slug(wanted) in map(slug, self.header):
            wanted = f"our_{wanted}"
        return wanted
