"""The plant's clock. It is the computer's, unless a command sets it with `--now`."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime

_set_to: datetime | None = None


def now() -> datetime:
    """The present moment, in UTC."""
    return _set_to or datetime.now(UTC)


@contextmanager
def set_to(instant: datetime | None) -> Iterator[None]:
    """Stop the clock at an instant, for all threads. None leaves it as it is."""
    global _set_to
    before, _set_to = _set_to, instant.astimezone(UTC) if instant else _set_to
    try:
        yield
    finally:
        _set_to = before
