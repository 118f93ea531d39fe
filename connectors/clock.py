"""The plant's clock. It is the computer's, unless a command sets it with `--now`."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta

# The instant at which the clock stands, or how far it runs ahead of the computer's.
_setting: datetime | timedelta | None = None


def now() -> datetime:
    """The present moment, in UTC."""
    return _setting if isinstance(_setting, datetime) else datetime.now(UTC) + (_setting or timedelta())


def is_set() -> bool:
    return _setting is not None


@contextmanager
def set_to(instant: datetime | None, *, running: bool = False) -> Iterator[None]:
    """Stop the clock at an instant, or let it run on from there, for all threads. None leaves it as it is."""
    global _setting
    before = _setting
    if instant:
        _setting = instant - datetime.now(UTC) if running else instant.astimezone(UTC)
    try:
        yield
    finally:
        _setting = before
