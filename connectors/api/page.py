"""The planner's page. A person reads its answers, so a refusal is a page too."""

from fastapi import APIRouter, Request
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import HTMLResponse

from connectors.api.auth import role_of
from connectors.api.parameters import MAX_NUMBER
from connectors.api.proxies import outside_address
from connectors.api.responses import NO_FRAMES
from connectors.errors import TransientError
from connectors.page import render
from connectors.page.served import ServedPages, Wanted
from connectors.store import NotFoundError
from connectors.store.display_client import DisplayClient
from routesel import InputError, RouteselError
from routesel.text import shorten


def page_routes(
    client: DisplayClient, default_period: str | None, public_url: str | None, offers: render.Service
) -> APIRouter:
    router, pages = APIRouter(include_in_schema=False), ServedPages(client, default_period)

    @router.get("/")
    async def get_page(
        request: Request, period: str | None = None, version: str | None = None
    ) -> HTMLResponse:
        async def notice(error: RouteselError, status: int, *, may_come: bool) -> HTMLResponse:
            html = await run_in_threadpool(render.notice, client, period, error, may_come=may_come)
            return HTMLResponse(html, status, NO_FRAMES)

        try:
            number = _version_number(version)
        except InputError as error:
            return await notice(error, 422, may_come=False)
        service = offers if role_of(request.scope) == "planner" else render.Service(False, False)
        own = f"{request.url.scheme}://{request.url.netloc}"
        url = public_url or outside_address(request.scope, None) or own
        try:
            return HTMLResponse(await pages.page(Wanted(period, number, url, service)), 200, NO_FRAMES)
        except NotFoundError as error:
            is_waiting = period is None and number is None
            return await notice(error, 200 if is_waiting else 404, may_come=number is None)
        except RouteselError as error:
            return await notice(error, 503 if isinstance(error, TransientError) else 500, may_come=True)

    return router


def _version_number(text: str | None) -> int | None:
    if not text:
        return None
    is_number = text.isascii() and text.isdigit() and len(text) <= len(str(MAX_NUMBER))
    if not (is_number and 1 <= int(text) <= MAX_NUMBER):
        raise InputError(f"There is no version {shorten(text)!r}. Versions are numbered from 1.")
    return int(text)
