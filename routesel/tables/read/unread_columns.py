"""Unread columns of `routings` in which a step's rows differ: they may be no alternatives at all."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from routesel.tables.arrays import differs_from_previous
from routesel.tables.parse.header import match_columns
from routesel.tables.parse.identifiers import Names, read_names
from routesel.tables.parse.raw import Ints, matches, split
from routesel.tables.parse.typed_table import TypedTable
from routesel.text import shorten, slug

_MOST_COLUMNS = 6

# Headers, as slugs, that name a kind of work or an edition of a routing.
_TELLING = re.compile(
    "^op(s|no|nr|code|name|desc.*)?$|operation|^rev|revision|version|variant|^alt|^bom|rout(e|ing)|"
    "^process$|task|activity|vorgang|arbeitsgang|arbeitsplan|공정"
)
# Headers of what is expected to differ among true alternatives.
_HARMLESS = re.compile(
    "unit|uom|einheit|단위|note|comment|remark|bemerkung|비고|cost|price|rate|time|minutes|hours|seconds|machine|workcent|resource|"
    "tool|fixture|program|operator|prefer|priority|rank|created|modified|updated|changed|"
    "^(row|line|record|u|uu|gu)?(id|no|nr)$|^index$|^unnamed|^column[0-9]*$"
)


def compared_columns(header: Sequence[str], mapping: Mapping[str, str]) -> list[int]:
    """The positions of the unread columns that are worth loading, the most telling first."""
    if mapping.get("routing") == "" and not any(slug(name) == "routing" for name in header):
        return []
    slugs = [slug(name) for name in header]
    times = Counter(slugs)
    ours = {place for places in match_columns("routings", header, {}).values() for place in places}
    ours |= {place for places in match_columns("routings", header, mapping).values() for place in places}
    places = [
        place
        for place, name in enumerate(slugs)
        if name and times[name] == 1 and place not in ours and not _HARMLESS.search(name)
    ]
    return sorted(places, key=lambda place: not _TELLING.search(slugs[place]))[:_MOST_COLUMNS]


class UnreadColumns:
    """The compared columns of a routings table. Each gets one warning at most."""

    def __init__(self, table: TypedTable) -> None:
        self._table, data = table, table.raw.data
        self._columns: dict[str, Names] = {}
        for place in compared_columns(data.column_names, table.settings.columns):
            if slug(data.column_names[place]) in map(slug, table.settings.ignore_columns):
                continue
            names, _ = read_names(split(data.column(place)), len(data))
            self._columns[data.column_names[place].strip()] = names.take(table.index)

    def __bool__(self) -> bool:
        return bool(self._columns)

    def warn_of_differences(self, rows: Ints, step: Ints, place: Ints) -> None:
        """Compare the `rows` that have the same `step`. That and `place` are for all rows of the table."""
        rows = rows[np.argsort(step[rows], kind="stable")]
        for header, names in list(self._columns.items()):
            filled = rows[names.codes[rows] >= 0]
            differs = differs_from_previous(names.codes[filled]) & ~differs_from_previous(step[filled])
            if not differs.any():
                continue
            if _TELLING.search(slug(header)) or not _is_explained(names.take(filled), place[filled]):
                at = int(np.argmax(differs))
                self._warn(header, names, filled[at - 1], filled[at])
                del self._columns[header]

    def _warn(self, header: str, names: Names, first: int, second: int) -> None:
        table = self._table
        message = (
            f"{table.where(second)}: step {table.cell('step', second)} of part "
            f"{table.cell('part', second)!r} has rows with {header} {shorten(names[first])!r} and "
            f"{shorten(names[second])!r}. That column is not read, so an order takes only one of these rows. "
            "If it needs both, give each its own step."
        )
        if "routing" not in table.positions:
            message += (
                f' Under [source.tables.routings.columns], routing = "{header}" reads the column as whole '
                'routings, and routing = "" confirms that the rows are alternatives.'
            )
        table.findings.warn(message)


def _is_explained(values: Names, place: Ints) -> bool:
    """Whether a column holds measurements, or the same value wherever a machine comes again."""
    if matches(values.labels, r"^-?[0-9]*[.,][0-9]*[1-9]").any():
        return True
    machines = len(np.unique(place))
    return machines < len(place) and len(np.unique(place * len(values.labels) + values.codes)) == machines
