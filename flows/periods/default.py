"""The period that is meant when none is named: the running one."""

from collections.abc import Collection
from datetime import datetime

from connectors import clock, list_periods, read_calendar
from connectors.store import Client
from connectors.store.running import default_period
from flows.config.settings import Settings
from routesel.calendar import Calendar, nearest_period


def period_in_source(settings: Settings) -> str:
    """For a command that reads the source. A period in the settings comes first."""
    if settings.period is None:
        source = settings.need_source()
        calendar = read_calendar(source)
        if found := period_in(calendar, () if calendar.periods else list_periods(source), clock.now()):
            return found
    return settings.need_period()


def period_in_store(settings: Settings) -> str:
    """For a command that reads plans. A period in the settings comes first."""
    if settings.period is None and settings.store is not None:
        with Client(settings.need_store()) as client:
            if found := default_period(client):
                return found
    return settings.need_period()


def period_in(calendar: Calendar, periods: Collection[str], at: datetime) -> str | None:
    """The nearest period that has dates, or else the only one."""
    if found := nearest_period(calendar.periods.values(), at):
        return found.name
    return next(iter(periods)) if len(periods) == 1 else None
