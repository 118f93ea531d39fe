"""What a run reads from the store before it plans, and what it hands over to publish."""

from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

from routesel import Plan, Problem
from routesel.calendar import Calendar
from routesel.replan.events import Event
from routesel.replan.outages import Outage
from routesel.reports import KnownLot


class LogEntry(NamedTuple):
    """A checked event, the other periods that it reaches, and the order of a report on a step."""

    event: Event
    reaches: Sequence[str] = ()
    lot: KnownLot | None = None


class StorePosition(NamedTuple):
    """What a run starts from: a period's current version and the event log, seen at one moment."""

    version: int | None
    events: tuple[Event, ...]
    pending: tuple[Event, ...]
    event_seq: int
    postponed: tuple[str, ...] = ()
    """The ids of events that the run does not apply, and that stay pending."""
    last_number: int = 0
    """The number of the newest version of any period, as in `CurrentVersion`."""


class CurrentVersion(NamedTuple):
    """A period's current version. `number` counts the versions of all periods, in the order of publishing."""

    period: str
    version: int
    number: int
    now_at: datetime | None
    has_timetable: bool
    is_running_plan: bool
    start: datetime | None
    end: datetime | None


class PeriodView(NamedTuple):
    """What one period shows of a running plan, and where the store stood for that period."""

    problem: Problem
    plan: Plan
    position: StorePosition
    outages: Sequence[Outage]


class SourceInput(NamedTuple):
    """A period as it was read from the source, before outages and the clock."""

    problem: Problem
    calendar: Calendar


class Published(NamedTuple):
    """`created` is false when the current version already had these inputs and settings."""

    version: int
    created: bool
