"""What a printed dispatch list needs beside the plan: its machine's shifts, and the code of its screen."""

from collections.abc import Sequence
from datetime import datetime
from functools import lru_cache

import segno

from connectors.addresses import loopback_warning, screen_url
from connectors.display.shifts import shift_ends
from connectors.page.cells import Row
from routesel.calendar import Calendar

_MOST_ROWS = 77  # 520 characters, at 0.33 mm a dot.


def shifts(calendar: Calendar, machines: Sequence[str], now: datetime) -> Row:
    """The `ends` of each set of shifts, as times, and which set each machine works."""
    hours = [calendar.hours.get(name) for name in machines]
    one_of_each = dict(zip(hours, machines, strict=True))
    ends = (shift_ends(calendar, name, now) for name in one_of_each.values())
    return {
        "ends": [[end.timestamp() / 60 for end in own] for own in ends],
        "of": [list(one_of_each).index(each) for each in hours],
    }


def screens(service: str, machines: Sequence[str]) -> Row:
    return {
        "address": f"{service.rstrip('/')}/floor",
        "warning": loopback_warning(service),
        "codes": [_code(screen_url(service, name)) for name in machines],
    }


@lru_cache(maxsize=2000)
def _code(url: str) -> list[str] | None:
    """A QR code's rows as hexadecimal numbers. None where it would be too fine to scan in a heading."""
    try:
        code = segno.make_qr(url, error="l")
    except segno.DataOverflowError:
        return None
    rows = [f"{int(''.join(map(str, row)), 2):x}" for row in code.matrix]
    return rows if len(rows) <= _MOST_ROWS else None
