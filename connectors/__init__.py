"""The outside world: sources in; the store, exports, the HTTP API and pages out.

Only the names in `__all__`, here and in `connectors.store`, are promised to stay. The rest serve the flows.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from connectors.errors import TransientError
from connectors.sources import SourceSettings, list_periods, read_example, read_problem, write_example
from connectors.sources import check_source as check_source
from connectors.sources import read_calendar as read_calendar
from connectors.sources import read_period as read_period

if TYPE_CHECKING:
    from connectors.export import export_version
    from connectors.page import write_report

__all__ = [
    "SourceSettings",
    "TransientError",
    "export_version",
    "list_periods",
    "read_example",
    "read_problem",
    "write_example",
    "write_report",
]

# These need SQLAlchemy, which a program that only reads a source should not wait for.
_ON_DEMAND = {"export_version": "connectors.export", "write_report": "connectors.page"}

if not TYPE_CHECKING:  # Or a type checker would take any misspelt name.

    def __getattr__(name: str) -> object:
        if name not in _ON_DEMAND:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(_ON_DEMAND[name]), name)
