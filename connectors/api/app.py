"""The service, put together."""

import os
from collections.abc import AsyncIterator, Callable, Iterable, Mapping
from contextlib import asynccontextmanager
from importlib.metadata import version as release
from typing import Any

from fastapi import APIRouter, Depends, FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from fastapi.security import HTTPBearer

from connectors.addresses import checked_url
from connectors.api import plans
from connectors.api.auth import ForReaders, Guard, Role
from connectors.api.events import ONE, SEVERAL, AcceptAll, Place, event_routes
from connectors.api.floor import floor_routes
from connectors.api.middleware import EscapedPaths, ETags
from connectors.api.page import page_routes
from connectors.api.questions import Advisor, Decider, question_routes
from connectors.api.responses import Health, Refusal
from connectors.errors import TransientError
from connectors.page import render
from connectors.store import NotFoundError
from connectors.store.display_client import DisplayClient
from connectors.store.errors import NoStoreError
from connectors.store.no_names import NoNamesClient
from routesel import InputError, Plan, RouteselError
from routesel.replan.events import Event, ReusedIdError

MAX_BODY_BYTES = 64 * 1024


def create_app(
    store: str | os.PathLike[str],
    *,
    token: str | None = None,
    period: str | None = None,
    accept: Callable[[Event], bool] | None = None,
    preview: Callable[[Event], Plan] | None = None,
    health: Callable[[], Mapping[str, object]] | None = None,
    read_token: str | None = None,
    place: Place | None = None,
    advisor: Advisor | None = None,
    accept_all: AcceptAll | None = None,
    floor_token: str | None = None,
    public_url: str | None = None,
    read_token_names: bool = True,
    trust_proxy: bool = False,
) -> FastAPI:
    """The HTTP API and the planner's page, on a store that need not exist yet.

    With a `token`, everything but /health needs it, or the `read_token` for reading, or the `floor_token` for
    the machines' screens and their reports. `period` is the one that the page opens on, in place of the
    running one. `accept` stores an event and says whether it was new, and `place` gives an event its period,
    and any warning for the sender. `accept_all` does the work of both, for a list of which it stores all or
    none. With neither way to accept, the service is read-only.
    `preview` gives the plan that an event would lead to, and `advisor` answers promises and what-ifs.
    `health` adds fields to /health, and may set its `status`. Printed lists give `public_url` as the address
    of the screens, or else the one that the page was opened at. With `read_token_names` false, the
    `read_token` gets no names of people and no absences. With no token, a request that shows signs of a
    reverse proxy is refused, unless `trust_proxy` says that the proxy checks who may ask. Behind a proxy,
    links to the next page begin with `public_url`.
    """
    takes_events = bool(accept or accept_all)
    if read_token and (read_token == token or (takes_events and not token)):
        raise InputError("A read_token needs a different token beside it, for those who may report events.")
    if floor_token and (floor_token in (token, read_token) or (takes_events and not token)):
        raise InputError(
            "A floor_token needs a different token beside it, for the planners. No two may be equal."
        )
    given: dict[Role, str | None] = {"planner": token, "floor": floor_token, "reader": read_token}
    tokens = {role: secret for role, secret in given.items() if secret}
    if not (read_token or read_token_names):
        raise InputError("read_token_names = false hides nothing without a read_token. Set that too.")
    client, public_url = DisplayClient(store), public_url and checked_url(public_url)

    routers = event_routes(accept, accept_all, preview, place), question_routes(advisor)
    offers = render.Service(
        takes_events=bool(takes_events and preview),
        answers=bool(advisor),
        decides=isinstance(advisor, Decider),
    )
    app = _app_on(client, routers, public_url, has_token=bool(tokens))
    app.include_router(page_routes(client, period, public_url, offers))
    app.include_router(floor_routes(client, takes_events))
    if not read_token_names:
        # An app of its own, with its own caches, in which no route has a way to the names.
        nameless = NoNamesClient(client)
        readers_app = _app_on(nameless, [event_routes(None, None, None, None)], public_url, has_token=True)
        readers_app.include_router(page_routes(nameless, period, public_url, render.Service(False, False)))
        readers_app.include_router(floor_routes(nameless, takes_events=False))
        app.add_middleware(ForReaders, readers_app=readers_app)
    app.add_middleware(ETags)
    app.add_middleware(Guard, tokens=tokens, public_url=public_url, trust_proxy=trust_proxy)
    app.add_middleware(EscapedPaths)

    @app.get("/health", responses={503: {"model": Health}})
    def get_health(response: Response) -> Health:
        """Whether the service can answer. It needs no token, so it names nothing in the store."""
        fields = {"status": "ok", **(health() if health else {})}
        try:
            client.periods()
        except NoStoreError:
            pass
        except RouteselError:
            fields["status"] = "store unavailable"
        response.status_code = 200 if fields["status"] == "ok" else 503
        return Health.model_validate(fields)

    return app


def _app_on(
    client: DisplayClient, routers: Iterable[APIRouter], public_url: str | None, has_token: bool
) -> FastAPI:
    """The routes that read plans, and these others."""

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        with client:
            yield

    app = FastAPI(
        title="routesel",
        summary="Stored plans, their routes, and the events that change them.",
        version=release("routesel"),
        # Both pages load their scripts from the internet.
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
        max_body_size=MAX_BODY_BYTES,
        generate_unique_id_function=lambda route: route.name,
        exception_handlers={RouteselError: _refuse, RequestValidationError: _refuse_invalid},
        lifespan=lifespan,
    )
    app.state.client, app.state.public_url, app.state.has_token = client, public_url, has_token

    # This only tells OpenAPI of the token. The guard checks it, so that no route can forget to.
    scheme = [Depends(HTTPBearer(auto_error=False))] if has_token else []
    refusals: dict[int | str, dict[str, Any]] = {"4XX": {"model": Refusal}, "5XX": {"model": Refusal}}
    for router in (plans.router, *routers):
        app.include_router(router, dependencies=scheme, responses=refusals)
    return app


def _status(error: RouteselError, method: str = "GET") -> int:
    if isinstance(error, NotFoundError):
        return 404
    if isinstance(error, ReusedIdError):
        return 409
    # In a read, any other bad input is the service's own, such as a wrong password for the store.
    if isinstance(error, InputError) and method == "POST":
        return 422
    return 503 if isinstance(error, TransientError) else 500


async def _refuse(request: Request, error: RouteselError) -> JSONResponse:
    headers = {"Retry-After": "1"} if isinstance(error, TransientError) else None
    return JSONResponse({"detail": str(error)}, _status(error, request.method), headers)


async def _refuse_invalid(_: Request, error: RequestValidationError) -> JSONResponse:
    """One sentence, like every other refusal. FastAPI's own list echoes the input, and fails on NaN."""
    errors = []
    for invalid in error.errors()[:10]:
        source, *path = invalid["loc"]
        names = [name for name in path if isinstance(name, str) and name not in (ONE, SEVERAL)]
        place = ".".join(names) or source
        if path[:1] == [SEVERAL] and path[1:]:
            place = ", ".join([f"Event {path[1] + 1} of {len(error.body)}", *names])
        errors.append(f"{place}: {invalid['msg'].removeprefix('Value error, ')}")
    return JSONResponse({"detail": "; ".join(errors).encode(errors="replace").decode()}, 422)
