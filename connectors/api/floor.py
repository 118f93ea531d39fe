"""The machines' screens, and what their script reads. That is for the screens alone, and not promised."""

from collections.abc import Callable

from fastapi import APIRouter, Request, Response
from fastapi.responses import HTMLResponse
from pydantic_core import to_json

from connectors.api.auth import role_of
from connectors.api.parameters import Limit, Name
from connectors.api.responses import NO_FRAMES
from connectors.page import screen
from connectors.page.machine_lists import MachineLists
from connectors.store import NotFoundError
from connectors.store.display_client import DisplayClient
from routesel import RouteselError

FIRST_LOTS = 20


def floor_routes(client: DisplayClient, takes_events: bool) -> APIRouter:
    router, lists = APIRouter(prefix="/floor", include_in_schema=False), MachineLists(client)

    @router.get("")
    def get_machines() -> HTMLResponse:
        return _html(lambda: screen.machines_page(lists.machines()), "floor")

    @router.get("/{machine}")
    def get_screen(request: Request, machine: Name) -> HTMLResponse:
        may_report = takes_events and role_of(request.scope) != "reader"

        def page() -> str:
            try:
                lists.of_machine(machine, 1)
            except NotFoundError:
                raise
            except RouteselError:
                pass  # The screen keeps reports, and shows the list that it had, until the store is back.
            return screen.machine_page(machine, may_report)

        return _html(page, "../floor")

    @router.get("/{machine}/list")
    def get_list(machine: Name, limit: Limit = FIRST_LOTS) -> Response:
        return Response(to_json(lists.of_machine(machine, limit)), media_type="application/json")

    @router.get("/{machine}/steps")
    def get_steps(order: str) -> Response:
        return Response(to_json(lists.of_order(order)), media_type="application/json")

    return router


def _html(page: Callable[[], str], to_machines: str) -> HTMLResponse:
    """The link `to_machines` is relative, so that it holds under a proxy's path."""
    try:
        return HTMLResponse(page(), 200, NO_FRAMES)
    except RouteselError as error:
        status = 404 if isinstance(error, NotFoundError) else 503
        return HTMLResponse(screen.notice(error, to_machines), status, NO_FRAMES)
