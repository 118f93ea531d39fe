"""Numbers and durations, however they are typed or spelled.

A number may be `1234.5`, `1,234.5`, `1.234,5`, `1 234,5`, `1'234.5` or `1e3`.
"""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from routesel.tables.parse.raw import CellGroup, CellStatus, Floats, Mask, matches
from routesel.tables.parse.units import unit_named
from routesel.tables.schema import RATES, Unit

MARKS = frozenset(".,")

_GAP = " '"
_TWO_WAYS = r"^[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}$"
_CLOCK = r"^[0-9]{1,9}:[0-5][0-9](:[0-5][0-9](\.[0-9]{1,9})?)?$"
_SECONDS: dict[Unit | None, int] = {"seconds": 1, "minutes": 60, "hours": 3600}
_BILLION = 1e9
_LEAST_DECIMALS = 6  # With fewer, a time may well be meant as it is written.


def _pattern(mark: str) -> str:
    other = "," if mark == "." else "."
    grouped = rf"[1-9][0-9]{{0,2}}(([{other}][0-9]{{3}})+|([{_GAP}][0-9]{{3}})+)([{mark}][0-9]*)?"
    # A number with an exponent has no groups of thousands, so 1.225E+01 is 12.25.
    plain = rf"([0-9]+([{mark}][0-9]*)?|[{mark}][0-9]+)([eE][-+]?[0-9]{{1,3}})?"
    return rf"^[-+]?({grouped}|{plain})$"


def is_number(kind: pa.DataType) -> bool:
    """Whether an Arrow type is one of numbers."""
    return bool(pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind))


def as_floats(values: pa.Array) -> Floats:
    """Typed numbers as the floats nearest to what a person sees: a float32 0.1 is 0.1."""
    if values.type != pa.float64() and not pa.types.is_integer(values.type):
        values = values.cast(pa.string()).cast(pa.float64())
    return np.asarray(values.to_numpy(), dtype=np.float64)


def scale(values: Floats, times: float = 1, over: Floats | float = 1) -> Floats:
    """`values * times / over`, as the float nearest to what their decimal spellings give.

    In plain floats 4.1 hours are 245.99999999999997 minutes, and a lot of 246 would not fit.
    """
    with np.errstate(all="ignore"):
        top, bottom = np.rint(values * _BILLION), np.rint(np.multiply(over, _BILLION))
        exact = (top / _BILLION == values) & (bottom / _BILLION == over) & (np.abs(top) * times < 2**53)
        return np.where(exact, top * times / bottom, values * times / over)


def decimal_marks(groups: list[CellGroup]) -> set[str]:
    """The decimal marks that agree with every number that is text."""
    marks = set(MARKS)
    for group in groups:
        if group.is_text:
            texts = group.digits.filter(matches(group.digits, "[.,]"))
            point, comma = matches(texts, _pattern(".")), matches(texts, _pattern(","))
            marks -= {
                mark for mark, refuted in ((",", point & ~comma), (".", comma & ~point)) if refuted.any()
            }
    return marks


def has_two_readings(groups: list[CellGroup]) -> bool:
    """Whether some cell, such as `1.500`, depends on the decimal mark."""
    return any(group.is_text and matches(group.digits, _TWO_WAYS).any() for group in groups)


def read_numbers(
    groups: list[CellGroup],
    size: int,
    mark: str | None,
    unit: Unit | None = None,
    percent: bool = False,
    ambiguous_commas: bool = False,
) -> tuple[Floats, NDArray[np.int8]]:
    """A column as floats, NaN where a cell has none, and each cell's status.

    With a `unit` the column is one of times: the result is in minutes, and durations are taken too.
    `1.500` is ambiguous with no `mark`, and with `ambiguous_commas` so is `1,500`.
    """
    numbers, statuses = np.full(size, np.nan), np.full(size, CellStatus.BLANK, np.int8)
    for group in groups:
        status = np.full(len(group.values), CellStatus.OK, np.int8)
        if group.is_text:
            values, status = _from_text(group, mark, percent, ambiguous_commas)
            values = _to_minutes(values, unit)
            if unit:
                _read_clocks(group.digits, values, status, unit)
                _read_spelled_out(group, mark, values, status)
        elif is_number(group.values.type):
            values = _to_minutes(as_floats(group.values), unit)
        else:
            values = duration_minutes(group.values) if unit else np.full(len(status), np.nan)
        status[(status == CellStatus.OK) & ~np.isfinite(values)] = CellStatus.BAD
        # Adding 0 turns -0 into 0.
        group.spread(numbers, np.where(status == CellStatus.OK, values + 0.0, np.nan))
        group.spread(statuses, status)
    return numbers, statuses


def _to_minutes(values: Floats, unit: Unit | None) -> Floats:
    if unit is None:
        return values
    if unit == "seconds":
        return scale(values, over=60)
    if unit in RATES:
        with np.errstate(all="ignore"):
            minutes = RATES[unit] / values
            # A rate such as 6.6666666 an hour is a rounded 9 minutes.
            seconds = np.rint(minutes * 60)
            return np.where(np.abs(seconds - minutes * 60) <= 1e-6 * seconds, seconds / 60, minutes)
    return _unrounded(values, 60 if unit == "hours" else 1)


def _unrounded(values: Floats, unit_minutes: int) -> Floats:
    """Hours or minutes as minutes, without the rounding of an export.

    Ten minutes come as 0.166666666666667 hours, or as 0.166667. Taken as they stand, 48 of them would not
    fit into 480 minutes.
    """
    minutes = values.copy() if unit_minutes == 1 else scale(values, times=unit_minutes)
    with np.errstate(all="ignore"):
        to_microseconds = np.rint(minutes * 6e7) / 6e7
        noise = np.abs(to_microseconds - minutes) <= 1e-14 * np.abs(minutes)
        minutes[noise] = to_microseconds[noise]
        seconds = np.rint(minutes * 60)
        near = np.flatnonzero((seconds / 60 != minutes) & (np.abs(seconds - minutes * 60) < 0.01))
    for decimals in range(_LEAST_DECIMALS, 16):
        rounded = near[np.round(seconds[near] / (60 * unit_minutes), decimals) == values[near]]
        minutes[rounded] = seconds[rounded] / 60
    return minutes


def _from_text(
    group: CellGroup, mark: str | None, percent: bool, ambiguous_commas: bool
) -> tuple[Floats, NDArray[np.int8]]:
    texts = group.digits
    values = np.full(len(texts), np.nan)
    shares: Mask = matches(texts, "%$") & percent
    if shares.any():
        texts = pc.replace_substring_regex(texts, " *%$", "")
    fits = {each: matches(texts, _pattern(each)) for each in MARKS}
    statuses = group.text_statuses()
    statuses[fits["."] | fits[","]] = CellStatus.CLASH
    for each in (mark,) if mark else MARKS:
        digits = texts.filter(fits[each])
        digits = pc.replace_substring_regex(digits, rf"^\+|[{_GAP}{',' if each == '.' else '.'}]", "")
        values[fits[each]] = pc.replace_substring(digits, ",", ".").cast(pa.float64()).to_numpy()
        statuses[fits[each]] = CellStatus.OK
    if ambiguous_commas or not mark:
        statuses[matches(texts, _TWO_WAYS) & (matches(texts, ",") | (not mark))] = CellStatus.AMBIGUOUS
    values[shares] = scale(values[shares], over=100)
    return values, statuses


def _read_clocks(texts: pa.Array, minutes: Floats, statuses: NDArray[np.int8], unit: Unit) -> None:
    """Fill in durations such as 1:30:00. Only the column's unit can say what 1:30 is."""
    places = np.flatnonzero(matches(texts, _CLOCK))
    for place, text in zip(places, texts.take(places).to_pylist(), strict=True):
        hours, minute, *second = text.split(":")
        if second or unit == "hours":
            seconds = int(hours) * 3600 + int(minute) * 60 + float(second[0] if second else 0)
            minutes[place], statuses[place] = seconds / 60, CellStatus.OK
        elif unit == "minutes:seconds":
            minutes[place], statuses[place] = (int(hours) * 60 + int(minute)) / 60, CellStatus.OK
        else:
            statuses[place] = CellStatus.AMBIGUOUS


def _read_spelled_out(
    group: CellGroup, mark: str | None, minutes: Floats, statuses: NDArray[np.int8]
) -> None:
    """Fill in durations that name their own units: 30 min, 1h 30m, PT40H, or 1 day, 16:00:00."""
    places = np.flatnonzero(statuses == CellStatus.BAD)
    for place, text in zip(places, group.digits.take(places).to_pylist(), strict=True):
        if (seconds := _spelled_seconds(text.lower(), mark) if len(text) < 40 else None) is not None:
            minutes[place], statuses[place] = seconds / 60, CellStatus.OK


def _spelled_seconds(text: str, mark: str | None) -> float | None:
    if days := re.fullmatch(r"(\d{1,4})(?: days?,? |\.)(\d\d?):([0-5]\d):([0-5]\d(?:\.\d+)?)", text):
        return sum(
            float(part) * size for part, size in zip(days.groups(), (86_400, 3600, 60, 1), strict=True)
        )
    number = r"(\d{1,9}(?:[.,]\d+)?)"
    if iso := re.fullmatch(rf"p(?:{number}d)?t(?:{number}h)?(?:{number}m)?(?:{number}s)?", text):
        pairs = [(x, size) for x, size in zip(iso.groups(), (86_400, 3600, 60, 1), strict=True) if x]
    elif re.fullmatch(rf"(?:{number} ?[^\W\d]+\.? ?){{1,3}}", text):
        words = re.findall(rf"{number} ?([^\W\d]+)", text)
        # An m alone may be metres or months, but not after hours.
        named = [unit_named("min" if word == "m" and len(words) > 1 else word) for _, word in words]
        pairs = [(x, _SECONDS.get(unit, 0)) for (x, _), unit in zip(words, named, strict=True)]
        if any(re.fullmatch(_TWO_WAYS, x) and not (mark and mark in x) for x, _ in pairs):
            return None
    else:
        return None
    if not pairs or not all(size for _, size in pairs):
        return None
    return round(sum(float(x.replace(",", ".")) * size for x, size in pairs), 6)


def duration_minutes(values: pa.Array) -> Floats:
    """Durations, intervals and times of day as minutes. NaN for any other type, and for months."""
    kind = values.type
    if pa.types.is_duration(kind) or pa.types.is_time(kind):
        ticks = values.view(pa.int32() if kind.bit_width == 32 else pa.int64()).to_numpy()
        return np.asarray(ticks / (60 * {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}[kind.unit]))
    if pa.types.is_interval(kind):
        spans = values.to_pylist()
        return np.array([np.nan if x.months else (x.days * 864e11 + x.nanoseconds) / 6e10 for x in spans])
    if pa.types.is_timestamp(kind) or pa.types.is_date(kind):
        # A spreadsheet's time of a day or more is a date in January 1900.
        since = values.to_numpy(zero_copy_only=False).astype("M8[ms]") - np.datetime64("1899-12-31")
        minutes = since / np.timedelta64(1, "m")
        return np.where((minutes >= 0) & (minutes < 60 * 1440), minutes, np.nan)
    return np.full(len(values), np.nan)
