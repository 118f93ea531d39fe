"""The warning beside a stored plan that may be out of date."""

from connectors.store import Client
from flows.cli.console import note
from routesel.text import count


def warn_if_behind(client: Client, period: str) -> None:
    """Say on standard error when the current version may no longer match the shop."""
    state = client.period(period)
    if state.unhandled_events:
        note(f"This plan does not yet reflect {count(state.unhandled_events, 'reported event')}.", "yellow")
    if state.failure:
        note(f"The last run for this period failed: {state.failure.message}", "yellow")
