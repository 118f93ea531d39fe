"""The plant's clock. It is the computer's, unless a command sets it with `--now`."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta

# The instant at which the clock stands, or how far it runs ahead of the computer's. The newest counts.
# Threads may end their settings in any order.
_settings: dict[object, datetime | timedelta] = {}


def now() -> datetime:
    """The present moment, in UTC."""
    setting = [timedelta(), *_settings.values()][-1]
    return setting if isinstance(setting, datetime) else datetime.now(UTC) + setting


def is_set() -> bool:
    return bool(_settings)


@contextmanager
def set_to(instant: datetime | None, *, running: bool = False) -> Iterator[None]:
    """Stop the clock at an instant, or let it run on from there, for all threads. None leaves it as it is."""
    own = object()
    if instant:
        _settings[own] = instant - datetime.now(UTC) if running else instant.astimezone(UTC)
    try:
        yield
    finally:
        _settings.pop(own, None)
