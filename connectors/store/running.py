"""Which of a store's plans is the one in force now."""

from connectors import clock
from connectors.store.client import Client
from routesel.calendar import Period, nearest_period


def default_period(client: Client) -> str | None:
    """Of the periods that have a plan: the nearest to now by its dates, or else the only one."""
    planned = [each for each in client.periods() if each.version]
    dated = (Period(each.period, each.start, each.end) for each in planned if each.start and each.end)
    if found := nearest_period(dated, clock.now()):
        return found.name
    return planned[0].period if len(planned) == 1 else None
