"""Dates, times of day and weekdays, however they are typed or spelled.

A date may be `2026-03-02`, `2026. 3. 2.`, `2026년 3월 2일`, `20260302`, `2 Mar 2026`, `March 2, 2026`,
`13/03/2026` or a spreadsheet's day number. A time may be `14:30`, `14:30:15`, `2:30 PM`, `오후 2:30` or
`24:00`, and after a date it may have `Z` or an offset.
"""

import re
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta, timezone
from functools import lru_cache
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from routesel.errors import InputError
from routesel.tables.parse.numbers import as_floats, duration_minutes, is_number
from routesel.tables.parse.raw import CellGroup, CellStatus, Floats, Mask
from routesel.tables.settings import InputSettings

ORDERS = frozenset({"dmy", "mdy", "ymd"})
DAY_MINUTES = 1440

# English and German; for weekdays also Korean and the ISO number.
_MONTHS = (
    "january januar|february februar|march märz mrz|april|may mai|june juni|july juli|august|"
    "september sept|october oktober|november|december dezember"
)
_WEEKDAYS = (
    "monday mo montag 월 월요일 1|tuesday tu tues di dienstag 화 화요일 2|"
    "wednesday we mi mittwoch 수 수요일 3|thursday th thur thurs do donnerstag 목 목요일 4|"
    "friday fr freitag 금 금요일 5|saturday sa samstag 토 토요일 6|sunday su so sonntag 일 일요일 7"
)
_MONTH, _WEEKDAY = (
    {
        name: place
        for place, names in enumerate(words.split("|"))
        for word in names.split()
        for name in (word, word[:3])
    }
    for words in (_MONTHS, _WEEKDAYS)
)

_CLOCK = (
    r"(?P<before>오전|오후)? ?(?P<hour>\d{1,2})"
    r"(?::(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d{1,9})?))?|(?= ?[ap]))"
    r" ?(?:(?P<after>[ap])\.?m\.?)?"
)
_OFFSET = r" ?(?P<utc>z|utc|gmt)?(?:(?P<sign>[-+])(?P<hours>\d\d?)(?::?(?P<minutes>\d\d))?)?"
_MOMENT = re.compile(rf"(?P<day>.+?)(?:(?:,? |t){_CLOCK}{_OFFSET})?", re.ASCII)
_FIELD = r"(\d+|[^\W\d]+)(?:(?<=\d)(?:st|nd|rd|th))?"
_FIELDS = re.compile(rf"{_FIELD}(?:[-/.년] ?| ){_FIELD}(?:[-/.,월] ?|\., | )(\d+)[.일]?")
_NO_DATE = re.compile(r"0[-0./: ]*")  # SAP and MySQL write zeros for no date.
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)
_FIRST, _LAST = datetime(1, 1, 3), datetime(9999, 12, 29)

Moment = date | datetime


@lru_cache(maxsize=4096)
def readings(text: str) -> dict[str, Moment]:
    """What a text means under each order of day, month and year that makes a date of it."""
    text = " ".join(text.lower().split()) if len(text) < 100 else ""
    text = re.sub(r" ?\(.\)", "", text)
    first, _, rest = text.partition(" ")
    if first.rstrip(",.") in _WEEKDAY and not first[0].isdigit():
        text = rest
    if re.fullmatch(r"[0-9]{5}([.,][0-9]+)?|[0-9]{8}(\.0*)?", text):
        moment = _from_number(float(text.replace(",", ".")))
        return dict.fromkeys(ORDERS, moment) if moment else {}
    text = re.sub(r"^(\d{4})(\d\d)(\d\d)[t ]?(\d\d)(\d\d)(\d\d)", r"\1-\2-\3 \4:\5:\6", text)
    if not (parts := _MOMENT.fullmatch(text)):
        return {}
    days = _days(parts["day"])
    if not parts["hour"]:
        return dict(days)
    try:
        since_midnight, zone = timedelta(minutes=_minutes(parts)), _offset(parts)
        return {
            order: datetime(x.year, x.month, x.day, tzinfo=zone) + since_midnight for order, x in days.items()
        }
    except (ValueError, OverflowError):
        return {}


@lru_cache(maxsize=4096)
def _days(text: str) -> dict[str, date]:
    if not (
        match := _FIELDS.fullmatch(text) or re.fullmatch(r"(\d{4})(\d\d)(\d\d)|(\d\d?)([a-z]{3})(\d+)", text)
    ):
        return {}
    fields = [field for field in match.groups() if field]
    named = any(field in _MONTH for field in fields)
    days = {}
    for order in ORDERS:
        year, month, day = (fields[order.index(letter)] for letter in "ymd")
        if len(year) in (2, 4) and len(day) <= 2 and (month in _MONTH if named else len(month) <= 2):
            with suppress(ValueError):
                number = _MONTH[month] + 1 if named else int(month)
                days[order] = date(int(year) + (2000 if len(year) == 2 else 0), number, int(day))
    if named and len(days) > 1:
        # Nobody who writes 05-JAN-26 means the year 2005.
        del days["ymd"]
    plain = named or len(fields[0]) == 4 or "년" in text
    if plain and (day_meant := days.get("ymd") or next(iter(days.values()), None)):
        return dict.fromkeys(ORDERS, day_meant)
    return days


def _minutes(parts: re.Match[str]) -> float:
    hour, minute = int(parts["hour"]), int(parts["minute"] or 0)
    second = float((parts["second"] or "0").replace(",", "."))
    if half := parts["after"] or parts["before"]:
        if hour > 12:
            raise ValueError(hour)
        hour = hour % 12 + (12 if half in ("p", "오후") else 0)
    minutes = hour * 60 + minute + second / 60
    if minute > 59 or second >= 60 or minutes > DAY_MINUTES:
        raise ValueError(minutes)
    return minutes


def _offset(parts: re.Match[str]) -> timezone | None:
    if not parts["sign"]:
        return UTC if parts["utc"] else None
    offset = timedelta(hours=int(parts["hours"]), minutes=int(parts["minutes"] or 0))
    return timezone(offset if parts["sign"] == "+" else -offset)


def _from_number(number: float) -> Moment | None:
    """A date from 20260105, or from a spreadsheet's count of days for the years 2000 to 2099."""
    if 36_526 <= number < 73_051:
        moment = _SPREADSHEET_EPOCH + timedelta(seconds=round(number * 86_400))
        return moment.date() if number.is_integer() else moment
    if 19_000_101 <= number <= 99_991_231 and number.is_integer():
        with suppress(ValueError):
            return date.fromisoformat(str(int(number)))
    return None


def date_orders(groups: list[CellGroup]) -> set[str]:
    """The orders of day, month and year that agree with every date that is text."""
    orders = set(ORDERS)
    for text in _unsure_texts(groups):
        orders &= readings(text).keys() or ORDERS
    return orders


def has_two_readings(groups: list[CellGroup]) -> bool:
    """Whether some cell, such as `01/02/2026`, depends on the order of day and month."""
    return any(len(set(readings(text).values())) > 1 for text in _unsure_texts(groups))


def years_by_order(groups: list[CellGroup]) -> dict[str, list[int]]:
    """The years of the dates that are text and have two readings, under each order."""
    years: dict[str, list[int]] = {order: [] for order in ORDERS}
    for options in map(readings, _unsure_texts(groups)):
        for order, moment in options.items() if len(set(options.values())) > 1 else ():
            years[order].append(moment.year)
    return years


def sure_years(groups: list[CellGroup]) -> set[int]:
    """The years of the dates that have one reading."""
    moments = (moment for group in map(_distinct_days, groups) for moment in _moments(group, ORDERS))
    return {moment.year for moment in moments if isinstance(moment, date)}


def half_converted(groups: list[CellGroup]) -> tuple[date, str] | None:
    """A typed date and a text, if a spreadsheet seems to have taken days for months wherever it could."""
    typed = [_distinct_days(group) for group in groups if not group.is_text]
    texts = [text for text in _unsure_texts(groups) if typed and re.match(r"\d\d?[-./]\d\d?[-./]\d", text)]
    if not texts or any({"dmy", "mdy"} <= readings(text).keys() for text in texts):
        return None
    days = [moment for group in typed for moment in _moments(group, ORDERS) if isinstance(moment, date)]
    swappable = [day for day in days if day.day != day.month]
    return (swappable[0], texts[0]) if swappable and all(day.day <= 12 for day in days) else None


def _unsure_texts(groups: list[CellGroup]) -> list[str]:
    return [
        text
        for group in groups
        if group.is_text
        for text in group.digits.to_pylist()
        if not text[:4].isdigit()
    ]


def _choose(text: str, orders: frozenset[str]) -> Moment | CellStatus:
    options = readings(text)
    meanings = {moment for order, moment in options.items() if order in orders}
    if len(meanings) == 1:
        return meanings.pop()
    return CellStatus.AMBIGUOUS if meanings else CellStatus.CLASH if options else CellStatus.BAD


def _in_zone(moment: Moment, zone: ZoneInfo) -> datetime:
    if not isinstance(moment, datetime):
        moment = datetime(moment.year, moment.month, moment.day)
    # Exports write 9999-12-31 for "never", and no zone can be applied so near the calendar's end.
    return min(max(moment.replace(tzinfo=None), _FIRST), _LAST).replace(tzinfo=moment.tzinfo or zone)


def read_dates(
    groups: list[CellGroup], size: int, orders: frozenset[str], zone: ZoneInfo
) -> tuple[Floats, Mask, NDArray[np.int8]]:
    """A column as seconds since 1970, which cells name a day but no time of it, and each cell's status."""
    seconds, whole_day, statuses = (
        np.full(size, np.nan),
        np.zeros(size, bool),
        np.full(size, CellStatus.BLANK, np.int8),
    )
    for group in map(_distinct_days, groups):
        cells = _moments(group, orders)
        stamps = [_in_zone(cell, zone).timestamp() if isinstance(cell, date) else np.nan for cell in cells]
        group.spread(seconds, np.array(stamps))
        group.spread(whole_day, np.array([type(cell) is date for cell in cells]))
        group.spread(
            statuses, np.array([cell if isinstance(cell, CellStatus) else CellStatus.OK for cell in cells])
        )
    return seconds, whole_day, statuses


def _distinct_days(group: CellGroup) -> CellGroup:
    """Typed dates with each value once, as text is already. A long table has few different ones."""
    if not pa.types.is_date(group.values.type) and not pa.types.is_timestamp(group.values.type):
        return group
    encoded = group.values.dictionary_encode()
    return CellGroup(encoded.dictionary, group.rows, encoded.indices.to_numpy()[group.codes])


def _moments(group: CellGroup, orders: frozenset[str]) -> list[Moment | CellStatus]:
    values, kind = group.values, group.values.type
    if group.is_text:
        cells = zip(group.digits.to_pylist(), group.text_statuses(), strict=True)
        return [
            CellStatus(status)
            if status != CellStatus.BAD
            else CellStatus.DASH
            if _NO_DATE.fullmatch(text)
            else _choose(text, orders)
            for text, status in cells
        ]
    if is_number(kind):
        return [
            _from_number(x) or (CellStatus.BAD if x else CellStatus.DASH) for x in as_floats(values).tolist()
        ]
    if not (pa.types.is_date(kind) or pa.types.is_timestamp(kind)):
        return [CellStatus.BAD] * len(values)
    # By way of NumPy, since Python's dates cannot hold a database's "infinity".
    stamps = values.to_numpy(zero_copy_only=False).astype("M8[ms]")
    stamps = stamps.clip(np.datetime64(_FIRST, "ms"), np.datetime64(_LAST, "ms"))
    moments = stamps.astype("M8[D]" if pa.types.is_date(kind) else "M8[ms]").tolist()
    aware = pa.types.is_timestamp(kind) and kind.tz
    return [CellStatus.BAD if x is None else x.replace(tzinfo=UTC) if aware else x for x in moments]


def parse_instant(text: str, settings: InputSettings) -> datetime:
    """A date and time that a user typed, in the plant's time zone unless it has an offset."""
    moment = _choose(text, frozenset([settings.date_order]) if settings.date_order else ORDERS)
    if isinstance(moment, CellStatus):
        cause = "does not tell day from month" if moment == CellStatus.AMBIGUOUS else "is not a date and time"
        raise InputError(f"{text!r} {cause}. Write it as 2026-03-02 14:30.")
    return _in_zone(moment, settings.zone)


def read_clocks(groups: list[CellGroup], size: int) -> tuple[Floats, NDArray[np.int8]]:
    """A column of times of day as minutes from midnight, up to 24:00, and each cell's status."""
    minutes, statuses = np.full(size, np.nan), np.full(size, CellStatus.BLANK, np.int8)
    for group in groups:
        status = np.full(len(group.values), CellStatus.BAD, np.int8)
        if group.is_text:
            status = group.text_statuses()
        if group.is_text or is_number(group.values.type) or pa.types.is_date(group.values.type):
            values = np.array([_clock(text) for text in group.values.cast(pa.string()).to_pylist()])
        else:
            values = duration_minutes(group.values)
        status[(values >= 0) & (values <= DAY_MINUTES)] = CellStatus.OK
        group.spread(minutes, np.where(status == CellStatus.OK, values, np.nan))
        group.spread(statuses, status)
    return minutes, statuses


def _clock(text: str) -> float:
    if text == "1900-01-01":  # how a spreadsheet stores 24:00
        return DAY_MINUTES
    if re.fullmatch("PT24H(0+M)?(0+S)?", text):  # and how an ods file does
        return DAY_MINUTES
    # 6 is 06:00 and 0630 is 06:30, but 6.30 could be 06:30 or 06:18.
    if bare := re.fullmatch(r"([0-9]{1,2})([0-9]{2})?(?:\.0+)?", text):
        text = f"{bare[1]}:{bare[2] or '00'}"
    with suppress(ValueError):
        if parts := re.fullmatch(_CLOCK, " ".join(text.lower().split()), re.ASCII):
            return _minutes(parts)
    return np.nan


def weekdays(text: str) -> list[int]:
    """The days that `Mon`, `Mon-Fri` or `Sat, Sun` name, Monday being 0. Empty if it names none."""
    text = text.lower()
    if text in ("daily", "all", "every day", "매일"):
        return list(range(7))
    text = re.sub(r"weekends?|주말", "sat-sun", re.sub(r"weekdays|평일", "mon-fri", text))
    days = []
    for item in re.split(r"[,;/+& ]+", re.sub(r"\.0+\b|\.", "", re.sub(r" *([-~\u2013]| to ) *", "-", text))):
        ends = [_WEEKDAY.get(name, -1) for name in item.split("-")]
        if len(ends) > 2 or -1 in ends:
            return []
        days += [(ends[0] + ahead) % 7 for ahead in range((ends[-1] - ends[0]) % 7 + 1)]
    return days
