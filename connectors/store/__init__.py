"""Where plans and events are kept, in SQLite or PostgreSQL. `Client` reads, and `Store` also writes."""

from connectors.store.client import Client
from connectors.store.errors import ConflictError, NotFoundError, StoreError
from connectors.store.maintenance import copy_store, prune_store
from connectors.store.records import (
    Contingencies,
    Contingency,
    ContingencyPlan,
    Detour,
    Diff,
    EventPage,
    Failure,
    Fallback,
    Head,
    Load,
    LoggedEvent,
    Move,
    OrderRoute,
    Page,
    Period,
    Published,
    Route,
    Step,
    Version,
    Work,
)
from connectors.store.store import Store

__all__ = [
    "Client",
    "ConflictError",
    "Contingencies",
    "Contingency",
    "ContingencyPlan",
    "Detour",
    "Diff",
    "EventPage",
    "Failure",
    "Fallback",
    "Head",
    "Load",
    "LoggedEvent",
    "Move",
    "NotFoundError",
    "OrderRoute",
    "Page",
    "Period",
    "Published",
    "Route",
    "Step",
    "Store",
    "StoreError",
    "Version",
    "Work",
    "copy_store",
    "prune_store",
]
