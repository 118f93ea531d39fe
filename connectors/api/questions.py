"""Routes that answer a planner's questions. Each is a search, and none stores anything."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Protocol

from fastapi import APIRouter, HTTPException

from connectors.api.parameters import Name
from routesel.what_if.questions import Changes, NewOrder, Promise, WhatIf, WhatWouldHelp

_PROMISE_WAIT_SECONDS = 5


class Advisor(Protocol):
    def promise(self, period: str, order: NewOrder) -> Promise: ...
    def what_if(self, period: str, changes: Changes) -> WhatIf: ...
    def what_would_help(self, period: str) -> WhatWouldHelp: ...


def question_routes(advisor: Advisor | None) -> APIRouter:
    router = APIRouter(prefix="/periods/{period}", tags=["questions"], include_in_schema=advisor is not None)
    # Searches must not crowd out the replans. A promise is short, so it waits its turn, and for no what-if.
    promising, trying = threading.Lock(), threading.Lock()

    @contextmanager
    def turn(lock: threading.Lock, wait: float = 0) -> Iterator[Advisor]:
        if advisor is None:
            raise HTTPException(
                405, "This service only reads the store. Ask `routesel serve`.", {"Allow": ""}
            )
        if not lock.acquire(timeout=wait):
            raise HTTPException(429, "Another search is running. Try again shortly.", {"Retry-After": "2"})
        try:
            yield advisor
        finally:
            lock.release()

    @router.post("/promise")
    def ask_promise(period: Name, order: NewOrder) -> Promise:
        """The earliest end of a new order that makes no other order late, or later than it is."""
        with turn(promising, _PROMISE_WAIT_SECONDS) as asked:
            return asked.promise(period, order)

    @router.post("/what-if")
    def ask_what_if(period: Name, changes: Changes) -> WhatIf:
        """The current plan beside a replan with changes to machines, people, tools, deliveries or orders."""
        with turn(trying) as asked:
            return asked.what_if(period, changes)

    @router.post("/what-would-help")
    def ask_what_would_help(period: Name) -> WhatWouldHelp:
        """The changes that remove the most lateness. This takes several searches."""
        with turn(trying) as asked:
            return asked.what_would_help(period)

    return router
