"""What a column holds, as its values show."""

import re
from collections.abc import Callable, Sequence
from statistics import median
from typing import Literal

from routesel.tables.parse.dates import readings, weekdays

Kind = Literal["name", "text", "whole", "number", "time", "date", "clock", "weekday"]

_NO_VALUE = {"-", "n/a", "na", "null", "none", "nan", "\\n"}
_NUMBER = r"[-+]?(\d[\d.,' ]*|\.\d+)([eE][-+]?\d+)? ?%?"
_WITH_UNIT = r"(?i)(\d[\d.,]* ?(h|hrs?|hours?|m|mins?|minutes?|s|secs?|seconds?) ?)+|PT[\dHMS.]+"
_CLOCK = r"(?i)\d{1,2}:\d\d(:\d\d(\.\d+)?)?( ?[ap]m)?|\d{1,2} ?[ap]m"
_DAY_NUMBERS = range(36_000, 60_000)  # How a spreadsheet stores the years 1998 to 2064.


def is_blank(text: str | None) -> bool:
    return not text or text.casefold() in _NO_VALUE


def is_number(text: str) -> bool:
    return bool(re.fullmatch(_NUMBER, text))


def is_plain_number(text: str) -> bool:
    """Whether any database can compute with it."""
    return bool(re.fullmatch(r"-?\d+(\.\d+)?", text))


def names_its_unit(text: str) -> bool:
    return bool(re.fullmatch(rf"{_WITH_UNIT}|\d+:\d\d:\d\d(\.\d+)?", text))


def _is_date(text: str) -> bool:
    if re.fullmatch(r"\d{5}(\.\d+)?", text):
        return int(text[:5]) in _DAY_NUMBERS
    return bool(readings(text)) and (not text.isdigit() or text.startswith(("19", "20")))


_TESTS: dict[Kind, Callable[[str], object]] = {
    "name": lambda text: len(text) < 200,
    "text": lambda text: not is_number(text) and not _is_date(text) and not re.fullmatch(_CLOCK, text),
    "whole": lambda text: re.fullmatch(r"\d+([.,]0+)?|\d{1,3}([,. ]\d{3})+([.,]0+)?", text),
    "number": is_number,
    "time": lambda text: is_number(text) or names_its_unit(text) or re.fullmatch(r"\d+:\d\d", text),
    "date": _is_date,
    "clock": lambda text: re.fullmatch(rf"{_CLOCK}|[01]?\d|2[0-4]|([01]\d|2[0-4])[0-5]\d", text),
    "weekday": lambda text: text == "0" or weekdays(text),
}


def are(kind: Kind, values: Sequence[str]) -> bool:
    """Whether most values are of a kind. The others are faults for `check` to name."""
    return 3 * sum(bool(_TESTS[kind](value)) for value in values) >= 2 * len(values) > 0


def as_number(text: str | None) -> float | None:
    """A value's rough size, whichever its decimal mark is."""
    plain = (text or "").replace(",", ".")
    return float(plain) if is_plain_number(plain) else None


def typical(values: Sequence[str]) -> float | None:
    """The median of the values above 0."""
    numbers = [number for number in map(as_number, values) if number and number > 0]
    return median(numbers) if numbers else None
