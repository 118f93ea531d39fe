"""The pages that a service has built, kept for their next readers."""

import asyncio
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache, partial
from itertools import count
from typing import NamedTuple

from connectors.page import render
from connectors.page.circumstances import Circumstances, read_circumstances, with_circumstances
from connectors.page.context import of_version
from connectors.store.display_client import DisplayClient

_KEPT_VERSIONS = 3
_KEPT_PAGES = 8


class Wanted(NamedTuple):
    """What a reader asks for. None is the period that the page opens on, or the current version."""

    period: str | None
    version: int | None
    public_url: str
    service: render.Service


class _Built(NamedTuple):
    html: bytes
    circumstances: Circumstances
    checked: int
    """The turn at which the store was last read for it."""


class ServedPages:
    """A version's data is worked out once, and its page again only when the circumstances change.

    One thread does all of it, so readers who come together share the work. They wait in no thread of their
    own: a search would then run in any of many threads, and each would hold back the memory that it had used.
    """

    def __init__(self, client: DisplayClient, default_period: str | None) -> None:
        self._client, self._default_period = client, default_period
        # The key is the version's header, because a restored store may use its number again.
        self._of_version = lru_cache(_KEPT_VERSIONS)(partial(of_version, client))
        self._pages: dict[Wanted, _Built] = {}
        self._turns = count()
        self._builder = ThreadPoolExecutor(1, "page")

    async def page(self, wanted: Wanted) -> bytes:
        """It shows the store as it was at some moment of this call."""
        return await asyncio.wrap_future(self._builder.submit(self._page, wanted, next(self._turns)))

    def _page(self, wanted: Wanted, asked: int) -> bytes:
        built = self._pages.pop(wanted, None)
        if not built or built.checked < asked:
            built = self._checked(wanted, built)
        self._pages[wanted] = built
        if len(self._pages) > _KEPT_PAGES:
            del self._pages[next(iter(self._pages))]
        return built.html

    def _checked(self, wanted: Wanted, earlier: _Built | None) -> _Built:
        client, turn = self._client, next(self._turns)
        period = wanted.period or render.opening_period(client, self._default_period)
        now = read_circumstances(client, period, wanted.version)
        if earlier and earlier.circumstances == now:
            return earlier._replace(checked=turn)
        shown = with_circumstances(client, self._of_version(now.header), now)
        return _Built(render.page(shown, wanted.public_url, wanted.service).encode(), now, turn)
