"""Columns of two sheets that hold the same names, and queries that follow them."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from connectors.sources.mapping import vocabulary as words
from connectors.sources.mapping.export import Export
from connectors.sources.mapping.headers import Fit, spaced
from connectors.sources.mapping.sheet import Sheet
from routesel.text import slug

LIST_SEPARATOR = r"\s*[;,|]\s*"

_KEYS = words.ORDER, words.PART, words.BILL, words.OPERATION, words.STEP, words.MACHINE, words.GROUP


class Link(NamedTuple):
    """A column of one sheet, one of another, and the share of the first's values that the second has."""

    left: str
    right: str
    share: float


def listed_names(values: Iterable[str]) -> set[str]:
    """The names in cells such as `L1; L2`."""
    return {name for value in values for name in re.split(LIST_SEPARATOR, value.strip("[]"))} - {""}


def share(values: set[str], known: set[str]) -> float:
    return len(values & known) / len(values) if values else 0


def may_join(left: Sheet, ours: str, right: Sheet, theirs: str) -> bool:
    """Any two columns share the numbers 1, 2 and 3, so for numbers the headers must agree too."""
    if left.holds(ours, "text"):
        return not left.values(ours) <= {"yes", "no", "true", "false", "True", "False", "Y", "N", "x"}
    if not left.holds(ours, "whole"):
        return False
    if any(key.fit(ours) >= Fit.VARIANT and key.fit(theirs) >= Fit.VARIANT for key in _KEYS):
        return True
    if min(map(len, left.distinct(ours, 50))) >= 5 and not left.holds(ours, "date"):
        return True
    return _refers_to(ours, right, theirs) or _refers_to(theirs, left, ours)


def _refers_to(header: str, sheet: Sheet, key: str) -> bool:
    """Whether a header such as `bom_id` means the column `id` of a sheet such as `mrp_bom`."""
    subject = slug(re.sub(r" (id|no|nr|code|key)$", "", spaced(header)))
    if slug(key) == slug(header):
        return subject != slug(header)
    return bool(words.KEY.fit(key)) and subject != slug(header) and subject in slug(sheet.title)


def links(left: Sheet, right: Sheet, among: Iterable[str] | None = None) -> list[Link]:
    """The columns of `left`, or some of them, of whose values a column of `right` has at least half."""
    found = []
    for ours in left.header if among is None else among:
        values = left.values(ours)
        for theirs in right.header if values and not words.STATUS.fit(ours) else ():
            if (part := share(values, right.values(theirs))) >= 0.5 and may_join(left, ours, right, theirs):
                found.append(Link(ours, theirs, part))
    return sorted(found, key=lambda link: -link.share)


def keys_between(left: Sheet, right: Sheet) -> list[Link]:
    """What to join two sheets on: all keys with one name in both, or else the most telling link."""
    found = sorted(links(left, right), key=lambda link: -link.share * len(left.values(link.left)))
    alike = [x for x in found if slug(x.left) == slug(x.right) and any(key.fit(x.left) for key in _KEYS)]
    unique = [link for link in found if right.is_unique(link.right)]
    return unique[:1] if unique and (len(alike) < 2 or unique[0] in alike) else alike or found[:1]


def bring(
    export: Export,
    sheet: Sheet,
    other: Sheet,
    keys: Sequence[Link],
    headers: Sequence[str],
    *,
    keep_all: bool = True,
) -> tuple[Sheet, list[str]]:
    """A sheet with some columns of another, and their headers there.

    Rows that the other sheet lacks stay with blanks if `keep_all`, so that `check` names them.
    """
    quoted, text = export.dialect.quoted, export.dialect.text

    def same(key: Link) -> str:
        ours, theirs = f"a.{quoted(key.left)}", f"b.{quoted(key.right)}"
        # A file's column is a number or text according to the values of the day.
        has_digits = any(value[0].isdigit() for value in sheet.distinct(key.left, 50))
        return f"{text(ours)} = {text(theirs)}" if has_digits else f"{ours} = {theirs}"

    names = [sheet.free_name(header) for header in headers]
    brought = ", ".join(
        f"b.{quoted(header)}" + f" AS {quoted(name)}" * (name != header)
        for header, name in zip(headers, names, strict=True)
    )
    select = (
        f"SELECT a.*, {brought}\nFROM {sheet.reference} a\n"
        f"{'LEFT JOIN' if keep_all else 'JOIN'} {other.reference} b ON {' AND '.join(map(same, keys))}"
    )
    by = " and ".join(sheet.label(key.left) for key in keys)
    why = f"{other.title!r} gives {', '.join(map(other.label, headers))} for each {by}"
    meanings = {name: f"{other.label(x)} of {other.title!r}" for x, name in zip(headers, names, strict=True)}
    return export.derive("joined", select, [sheet, other], why, meanings), names


def distinct_rows(export: Export, sheet: Sheet, headers: Sequence[str], name: str, why: str = "") -> Sheet:
    """Some columns of a sheet, with each row once."""
    columns = [export.dialect.quoted(header) for header in dict.fromkeys(headers)]
    select = f"SELECT DISTINCT {', '.join(columns)}\nFROM {sheet.reference}\nWHERE {columns[0]} IS NOT NULL"
    return export.derive(name, select, [sheet], why)


def split_lists(export: Export, sheet: Sheet, header: str, name: str) -> tuple[Sheet, str]:
    """A row for each name in a column of lists, and the header of those names."""
    cell = f"trim({export.dialect.quoted(header)}, '[] ')"
    value = f"regexp_split_to_table(coalesce({cell}, ''), '{LIST_SEPARATOR}')"
    label = sheet.label(header)
    return export.with_column(sheet, name, value, f"each of {label}", f"{label} lists several in a cell")
