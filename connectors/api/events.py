"""Routes that read the event log, add to it, and preview an event."""

import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Annotated
from urllib.parse import quote

from fastapi import APIRouter, Body, HTTPException, Request, Response
from pydantic import Discriminator, Field, Tag

from connectors.api.auth import role_of
from connectors.api.parameters import PAGE_SIZE, After, Limit, Name, Paging, Store
from connectors.api.responses import Preview, Receipt
from connectors.store import Client, EventPage, LoggedEvent, Move, NotFoundError
from connectors.store.running import default_period
from routesel import Plan
from routesel.replan import diff as plan_diff
from routesel.replan.events import Event, RefusedError, Report

Place = Callable[[Report], tuple[Event, str | None]]
AcceptAll = Callable[[Sequence[Report]], Sequence[tuple[Event, bool, str | None]]]

ONE, SEVERAL = "one event", "a list"
# Told apart by their form, so that a refusal speaks only of the one that was sent.
_OneOrSeveral = Annotated[
    Annotated[Report, Tag(ONE)] | Annotated[list[Report], Field(min_length=1), Tag(SEVERAL)],
    Discriminator(lambda body: SEVERAL if isinstance(body, list) else ONE),
]


def event_routes(
    accept: Callable[[Event], bool] | None,
    accept_all: AcceptAll | None,
    preview: Callable[[Event], Plan] | None,
    place: Place | None,
) -> APIRouter:
    router = APIRouter(tags=["events"])
    previewing = threading.Lock()

    def placed(report: Report, store: Client) -> tuple[Event, str | None]:
        if place:
            return place(report)
        if period := report.period or default_period(store):
            return report.in_period(period), None
        raise RefusedError("No period is given, and none is running. Name the period.")

    @router.get("/events")
    def list_events(
        store: Store, pager: Paging, period: str | None = None, after: After = 0, limit: Limit = PAGE_SIZE
    ) -> EventPage:
        """The event log, oldest first. With a period, only the events that affect it."""
        page = store.events(period, after, limit)
        pager.link(page.next)
        return page

    @router.get("/events/{event_id}")
    def get_event(store: Store, event_id: Name) -> LoggedEvent:
        """One event, and for each period the version that applied it."""
        return store.event(event_id)

    def post_one(store: Store, report: Report, request: Request, response: Response) -> Receipt:
        """Report an event. The answer comes once it is in the store, and the replan follows."""
        if accept is None:
            raise _read_only("GET")
        _check_sender(request, [report])
        event, warning = placed(report, store)
        is_new = accept(event)
        if not is_new:
            with suppress(NotFoundError):
                report.check_repeats(store.event(event.id).event)
        return _receipt(response, event, is_new, warning)

    def post_one_or_several(
        sent: Annotated[_OneOrSeveral, Body()], request: Request, response: Response
    ) -> Receipt | list[Receipt]:
        """Report an event, or a list of which all or none are stored. The replan follows the answer."""
        assert accept_all
        reports = sent if isinstance(sent, list) else [sent]
        _check_sender(request, reports)
        logged = accept_all(reports)
        if isinstance(sent, Report):
            return _receipt(response, *logged[0])
        return [
            Receipt(id=x.id, period=x.period, new=is_new, warning=warning) for x, is_new, warning in logged
        ]

    router.add_api_route(
        "/events",
        post_one_or_several if accept_all else post_one,
        methods=["POST"],
        name="post_event",
        status_code=202,
        response_model_exclude_none=True,
        include_in_schema=bool(accept or accept_all),
    )

    @router.post("/previews", include_in_schema=preview is not None)
    def preview_event(store: Store, report: Report) -> Preview:
        """What an event would move and cost. Nothing is stored."""
        if preview is None:
            raise _read_only("")
        # A preview is a solve, and must not crowd out the replans.
        if not previewing.acquire(blocking=False):
            raise HTTPException(429, "Another preview is running. Try again shortly.", {"Retry-After": "2"})
        try:
            event, warning = placed(report, store)
            return _compare(store.plan(event.period), preview(event), warning)
        finally:
            previewing.release()

    return router


def _check_sender(request: Request, reports: Sequence[Report]) -> None:
    for report in reports if role_of(request.scope) == "floor" else ():
        if not (report.is_floor_report or report.is_of_outage):
            raise HTTPException(
                403,
                f"This token may report on steps, machines and people, and {report.type} is for a planner. "
                "Nothing is stored.",
            )


def _receipt(response: Response, event: Event, is_new: bool, warning: str | None) -> Receipt:
    response.headers["Location"] = f"/events/{quote(event.id, safe='')}"
    return Receipt(id=event.id, period=event.period, new=is_new, warning=warning)


def _read_only(allowed: str) -> HTTPException:
    return HTTPException(405, "This service is read-only. `routesel serve` takes events.", {"Allow": allowed})


def _compare(before: Plan, after: Plan, warning: str | None) -> Preview:
    assert before.version is not None
    moved = plan_diff.moves(before.steps, after.steps).drop_null()
    was_routed = set(before.orders["order_id"].to_pylist())
    return Preview(
        period=before.period,
        from_version=before.version,
        total_minutes=after.total_minutes,
        added_minutes=plan_diff.added_minutes(before.steps, after.steps),
        moved_steps=len(moved),
        late_orders=len(after.late),
        newly_deferred=[each for each in after.deferred if each.order_id in was_routed],
        newly_routed=[order for order in after.orders["order_id"].to_pylist() if order not in was_routed],
        moves=[Move(**row) for row in moved[:PAGE_SIZE].to_pylist()],
        notes=[warning, *after.notes] if warning else list(after.notes),
    )
