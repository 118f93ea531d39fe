"""The periods that a source names. Rows are lost where one is retyped, or changed by a spreadsheet."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np

from routesel.tables.parse.identifiers import names_of
from routesel.tables.parse.typed_table import TypedTable
from routesel.text import did_you_mean, listing

_MOST_UNLIKE = 3


def distinct_periods(periods: list[str], tables: Mapping[str, TypedTable]) -> list[str]:
    """The periods, less those that are another one stored as a number."""
    columns = [table.names["period"] for table in tables.values() if "period" in table.names]
    numeric = {label for names in columns for label in names.labels.filter(names.numeric).to_pylist()}
    texts = {label for names in columns for label in names.labels.filter(~names.numeric).to_pylist()}
    numeric -= texts
    every = replace(names_of(periods), numeric=np.array([name in numeric for name in periods], bool))
    found = every.rows_in(names_of([name for name in periods if name not in numeric]))
    return [name for name, row in zip(periods, found, strict=True) if name not in numeric or row < 0]


def is_known(period: str, periods: list[str], tables: Mapping[str, TypedTable], unread: set[str]) -> bool:
    """Whether a period is among the source's. One with two spellings is a fault."""
    origin, findings = tables["orders"].raw.origin, tables["orders"].findings
    twins = [name for name in periods if name != period and _plain(name) == _plain(period)]
    if period not in periods:
        if not unread & {"availability", "periods"}:
            hint = did_you_mean(period, twins or periods[-1000:])
            message = f"there is no period {period!r}.{hint} The source has {listing(periods)}."
            findings.fault("orders", "unknown period", origin, message, "period")
        return False
    for name in _strays(period, [x for x in periods if x not in twins], _declared(tables)):
        findings.warn(
            f"The source has the periods {period!r} and {name!r}. The rows of {name!r} are not in "
            "this plan. If both are one period, spell it one way."
        )
    for twin in twins:
        spellings = " and ".join(map(repr, sorted([period, twin])))
        message = f"the source has the periods {spellings}. Spell the period one way in all tables."
        findings.fault("orders", "period spelled two ways", origin, message, "period")
    return not twins


def _plain(period: str) -> str:
    return "".join(period.casefold().split()).lstrip("0")


def _declared(tables: Mapping[str, TypedTable]) -> set[str]:
    """The periods that have dates or available minutes."""
    own = (tables[name] for name in ("periods", "availability") if name in tables)
    return {name for x in own for name in (*x.every_period.names["period"].distinct(), *x.raw.periods)}


def _strays(period: str, names: Sequence[str], declared: Collection[str]) -> list[str]:
    """The `names` that may mean a period.

    Such a name has the same numbers, as 2026-W1 beside 2026-W01. Or it is the date that a spreadsheet makes
    of 2026-03. Or it is written unlike the period and is declared nowhere, as Mar-26 or 46082.
    """
    numbers, others = _numbers_in(period), [name for name in names if name != period]
    alike = [
        name
        for name in others
        if (numbers and _numbers_in(name) == numbers and not (name in declared and period in declared))
        or (len(numbers) == 2 and sorted(_numbers_in(name)) == sorted([*numbers, "1"]))
    ]
    unlike = [x for x in others if x not in declared and x not in alike and _form(x) != _form(period)]
    return alike + unlike[:_MOST_UNLIKE] * (period in declared)


def _numbers_in(period: str) -> list[str]:
    return [digits.lstrip("0") for digits in re.findall(r"[0-9]+", period)]


def _form(period: str) -> str:
    """W9 and KW10 are both a9."""
    return re.sub(r"[^\W\d]+", "a", re.sub(r"\d+", "9", period))
