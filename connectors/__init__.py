"""The outside world: sources in; the store, exports, the HTTP API and pages out."""

from typing import TYPE_CHECKING

from connectors.errors import TransientError
from connectors.sources import (
    SourceSettings,
    check_source,
    list_periods,
    read_calendar,
    read_period,
    read_problem,
    write_example,
)

if TYPE_CHECKING:
    from connectors.api import create_app

__all__ = [
    "SourceSettings",
    "TransientError",
    "check_source",
    "create_app",
    "list_periods",
    "read_calendar",
    "read_period",
    "read_problem",
    "write_example",
]


def __getattr__(name: str) -> object:
    """FastAPI is slow to import, so it is loaded only for those who ask for the service."""
    if name != "create_app":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from connectors.api import create_app

    return create_app
