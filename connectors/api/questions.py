"""Routes that answer a planner's questions, each by a search, and those that make an answer real."""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from typing import Protocol, TypeVar, runtime_checkable

from fastapi import APIRouter, HTTPException
from fastapi.responses import JSONResponse

from connectors.api.parameters import Name
from routesel.what_if.questions import (
    Acceptance,
    Changes,
    MovePreview,
    NewOrder,
    Promise,
    Reservation,
    StepMove,
    WhatIf,
    WhatWouldHelp,
)

_PROMISE_WAIT_SECONDS, _DECISION_WAIT_SECONDS = 5, 30

Answer = TypeVar("Answer")


class Advisor(Protocol):
    def promise(self, period: str, order: NewOrder) -> Promise: ...
    def what_if(self, period: str, changes: Changes) -> WhatIf: ...
    def what_would_help(self, period: str) -> WhatWouldHelp: ...


@runtime_checkable
class Decider(Advisor, Protocol):
    def accept(self, period: str, acceptance: Acceptance) -> WhatIf: ...
    def reserve(self, period: str, reservation: Reservation) -> Promise: ...
    def move(self, period: str, move: StepMove) -> MovePreview: ...


class _Searches:
    """One search at a time, always in the same thread, since a thread keeps the memory that one has used."""

    def __init__(self) -> None:
        self._turn, self._thread = threading.Lock(), ThreadPoolExecutor(1)

    def run(self, search: Callable[[], Answer], wait_seconds: float = 0) -> Answer:
        if not self._turn.acquire(timeout=wait_seconds):
            raise HTTPException(429, "Another search is running. Try again shortly.", {"Retry-After": "2"})
        try:
            return self._thread.submit(copy_context().run, search).result()
        finally:
            self._turn.release()


def question_routes(advisor: Advisor | None) -> APIRouter:
    router = APIRouter(prefix="/periods/{period}", tags=["questions"], include_in_schema=advisor is not None)
    # Searches must not crowd out the replans. A promise is short, so it waits its turn, and for no what-if.
    promising, trying = _Searches(), _Searches()

    def asked() -> Advisor:
        if advisor is None:
            raise HTTPException(
                405, "This service only reads the store. Ask `routesel serve`.", {"Allow": ""}
            )
        return advisor

    @router.post("/promise")
    def ask_promise(period: Name, order: NewOrder) -> Promise:
        """The earliest end of a new order that makes no other order late, or later than it is."""
        return promising.run(lambda: asked().promise(period, order), _PROMISE_WAIT_SECONDS)

    @router.post("/what-if")
    def ask_what_if(period: Name, changes: Changes) -> WhatIf:
        """The current plan beside a replan with changes to machines, people, tools, deliveries or orders."""
        return trying.run(lambda: asked().what_if(period, changes))

    @router.post("/what-would-help")
    def ask_what_would_help(period: Name) -> WhatWouldHelp:
        """The changes that remove the most lateness. This takes several searches."""
        return trying.run(lambda: asked().what_would_help(period))

    if not isinstance(advisor, Decider):
        return router
    decider, moving = advisor, _Searches()

    @router.post("/move-preview")
    def preview_move(period: Name, move: StepMove) -> MovePreview:
        """What pinning a step would do to the orders, after a short search. `step.pinned` keeps it."""
        return moving.run(lambda: decider.move(period, move), _PROMISE_WAIT_SECONDS)

    @router.post("/what-if/accept", response_model=WhatIf, responses={409: {"model": WhatIf}})
    def accept_what_if(period: Name, acceptance: Acceptance) -> WhatIf | JSONResponse:
        """Make a what-if real, and publish its plan. If the plan has moved on: 409, with new figures."""
        answer = trying.run(lambda: decider.accept(period, acceptance), _DECISION_WAIT_SECONDS)
        return answer if answer.accepted else _not_done(answer)

    @router.post("/reservations", response_model=Promise, responses={409: {"model": Promise}})
    def reserve_promise(period: Name, reservation: Reservation) -> Promise | JSONResponse:
        """Promise an order, hold its hours and publish that plan. If it is not held: 409, with the answer."""
        answer = promising.run(lambda: decider.reserve(period, reservation), _DECISION_WAIT_SECONDS)
        return answer if answer.reserved else _not_done(answer)

    return router


def _not_done(answer: WhatIf | Promise) -> JSONResponse:
    return JSONResponse({"detail": answer.notes[0], **answer.model_dump(mode="json")}, 409)
