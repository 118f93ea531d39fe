"""Periods that may be another one, retyped or changed by a spreadsheet. Their rows would be lost."""

import re
from collections.abc import Collection, Sequence

_MOST_UNLIKE = 3


def stray_periods(period: str, names: Sequence[str], declared: Collection[str]) -> list[str]:
    """The `names` that may mean a period. One is `declared` if it has dates or available minutes.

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
