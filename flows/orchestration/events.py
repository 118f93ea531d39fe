"""Read events back from a Prefect server: the shop floor's, and those of flow runs."""

import asyncio
from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import datetime
from urllib.parse import urlsplit
from uuid import UUID

from prefect.client.orchestration import SyncPrefectClient
from prefect.events import Event as PrefectEvent
from prefect.events.clients import get_events_subscriber
from prefect.events.filters import EventFilter

from flows.intake import EVENTS_IN

PAGE_SIZE = 50  # The most that a server gives.
RECONNECT_SECONDS = (1, 1, 5, 30)
_RUN = "prefect.flow-run."


def events_since(client: SyncPrefectClient, since: datetime) -> Iterator[PrefectEvent]:
    """Every plant's incoming events from this time on, oldest first."""
    wanted = {"event": {"name": list(EVENTS_IN)}, "occurred": {"since": since}, "order": "ASC"}
    page = client.read_events(EventFilter.model_validate(wanted), limit=PAGE_SIZE)
    yield from page.events
    while page.next_page:
        # The server's link says /api wherever the server is mounted, so only its query is of use.
        query = urlsplit(str(page.next_page)).query
        page = client.read_events_page(f"/events/filter/next?{query}")
        yield from page.events


def follow_runs(on_state: Callable[[UUID, str], None], on_lost: Callable[[], None]) -> None:
    """Tell of each flow run that is Scheduled or Cancelling as it happens, for ever. Some may be missed."""
    wanted = EventFilter.model_validate({"event": {"name": [f"{_RUN}Scheduled", f"{_RUN}Cancelling"]}})

    async def follow() -> None:
        failures = 0
        while True:
            with suppress(Exception):  # Polling finds the runs too, only later.
                async with get_events_subscriber(
                    wanted.model_copy(deep=True), reconnection_attempts=0
                ) as events:
                    failures = 0
                    async for event in events:
                        on_state(UUID(event.resource.id.removeprefix(_RUN)), event.event.removeprefix(_RUN))
            on_lost()
            await asyncio.sleep(RECONNECT_SECONDS[min(failures, len(RECONNECT_SECONDS) - 1)])
            failures += 1

    asyncio.run(follow())
