"""Where plans and events are kept, in SQLite or PostgreSQL.

`Client` reads, and is promised to stay with the other names in `__all__`. Writing is for the flows alone.
"""

from connectors.store.actuals_records import Actuals, FinishedOrder, TimeTaken
from connectors.store.client import Client
from connectors.store.errors import ConflictError as ConflictError
from connectors.store.errors import NotFoundError, StoreError
from connectors.store.maintenance import copy_store as copy_store
from connectors.store.maintenance import prune_store as prune_store
from connectors.store.records import (
    Contingencies,
    Contingency,
    ContingencyPlan,
    Detour,
    Diff,
    EventPage,
    Failure,
    Fallback,
    Load,
    LoggedEvent,
    Move,
    OrderRoute,
    Page,
    Period,
    Route,
    ShiftedStep,
    Step,
    Stint,
    Version,
    Work,
)
from connectors.store.run_records import CurrentVersion as CurrentVersion
from connectors.store.run_records import LogEntry as LogEntry
from connectors.store.run_records import PeriodView as PeriodView
from connectors.store.run_records import SourceInput as SourceInput
from connectors.store.run_records import StorePosition as StorePosition
from connectors.store.writer import Store as Store

__all__ = [
    "Actuals",
    "Client",
    "Contingencies",
    "Contingency",
    "ContingencyPlan",
    "Detour",
    "Diff",
    "EventPage",
    "Failure",
    "Fallback",
    "FinishedOrder",
    "Load",
    "LoggedEvent",
    "Move",
    "NotFoundError",
    "OrderRoute",
    "Page",
    "Period",
    "Route",
    "ShiftedStep",
    "Step",
    "Stint",
    "StoreError",
    "TimeTaken",
    "Version",
    "Work",
]
