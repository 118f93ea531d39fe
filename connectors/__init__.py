"""The outside world: sources in; the store, exports, the HTTP API and pages out."""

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

__all__ = [
    "SourceSettings",
    "TransientError",
    "check_source",
    "list_periods",
    "read_calendar",
    "read_period",
    "read_problem",
    "write_example",
]
