"""Who may ask: the token, and the checks that keep other sites' pages out."""

import base64
import secrets
from collections.abc import Mapping
from typing import Literal
from urllib.parse import urlsplit

from fastapi.responses import JSONResponse
from starlette.datastructures import Headers
from starlette.types import ASGIApp, Receive, Scope, Send

from connectors.addresses import is_loopback
from connectors.api.proxies import forwarded, host_name, sign_of_proxy

Role = Literal["planner", "floor", "reader"]
"""Whose token a request has. Where the service has no token, everyone is a planner."""

_ROLE = "routesel.role"


def role_of(scope: Scope) -> Role:
    """The role of a request that the guard has let through."""
    role: Role = scope[_ROLE]
    return role


class Guard:
    """Middleware that refuses a request before any route sees it."""

    def __init__(
        self, app: ASGIApp, tokens: Mapping[Role, str], public_url: str | None, trust_proxy: bool
    ) -> None:
        self.app = app
        self.tokens = tokens
        self.public_host = urlsplit(public_url or "").netloc.lower()
        self.trust_proxy = trust_proxy

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        refusal = self._refusal(scope) if scope["type"] == "http" else None
        await (refusal or self.app)(scope, receive, send)

    def _refusal(self, scope: Scope) -> JSONResponse | None:
        headers = Headers(scope=scope)
        given = _token(headers)
        roles = [role for role, token in self.tokens.items() if secrets.compare_digest(given, token.encode())]
        scope[_ROLE] = role = roles[0] if roles else "reader" if self.tokens else "planner"
        if not self.tokens:
            if reason := self._why_not_local(scope, headers):
                return _refuse(403, f"Without a token, only localhost is answered. {reason}")
        elif scope["path"] != "/health" and not roles:
            refusal = _refuse(
                401, "Send the token as 'Authorization: Bearer TOKEN'. In a browser, it is the password."
            )
            refusal.headers.append("WWW-Authenticate", 'Basic realm="routesel", charset="UTF-8"')
            refusal.headers.append("WWW-Authenticate", 'Bearer realm="routesel"')
            return refusal
        if roles and role == "reader" and scope["method"] not in ("GET", "HEAD"):
            return _refuse(
                403, "This token may only read. Events, previews, promises and what-ifs need the other one."
            )
        if role == "floor" and not _is_for_the_floor(scope["method"], scope["path"]):
            return _refuse(403, "This token is for the machines' screens and their reports. Open /floor.")
        if scope["method"] == "POST":
            if _is_cross_origin(headers, self.public_host):
                return _refuse(
                    403,
                    "A page of another site may not post here. Use the service's own page. "
                    "Behind a proxy, set public_url to that page's address.",
                )
            # A browser sends JSON to another origin only after asking, and the service never says yes.
            if headers.get("content-type", "").partition(";")[0].strip().lower() != "application/json":
                return _refuse(415, "Send the body with 'Content-Type: application/json'.")
        return None

    def _why_not_local(self, scope: Scope, headers: Headers) -> str | None:
        name = host_name(headers.get("host", "")).lower()
        is_trusted_name = self.trust_proxy and name and name == host_name(self.public_host)
        # Another site can point its own name at 127.0.0.1, and so become this service's origin.
        if not (is_loopback(name) or is_trusted_name):
            way_out = ", or public_url to the proxy's address" if self.trust_proxy else ""
            return f"Set ROUTESEL_TOKEN to use other names{way_out}."
        if not self.trust_proxy and scope["path"] != "/health" and (sign := sign_of_proxy(scope)):
            return (
                f"This request has {sign}, as from a proxy. Set ROUTESEL_TOKEN. "
                "If there is no proxy, or it checks who may ask, set trust_proxy = true."
            )
        return None


class ForReaders:
    """Middleware that hands the requests of the read-only token to another app."""

    def __init__(self, app: ASGIApp, readers_app: ASGIApp) -> None:
        self.app = app
        self.readers_app = readers_app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        is_reader = scope["type"] == "http" and role_of(scope) == "reader" and scope["path"] != "/health"
        await (self.readers_app if is_reader else self.app)(scope, receive, send)


def _is_for_the_floor(method: str, path: str) -> bool:
    """The route that takes events checks their types."""
    if method == "POST":
        return path == "/events"
    return method in ("GET", "HEAD") and (path in ("/health", "/floor") or path.startswith("/floor/"))


def _refuse(status: int, detail: str) -> JSONResponse:
    return JSONResponse({"detail": detail}, status)


def _token(headers: Headers) -> bytes:
    """A bearer token, or the password of a browser's sign-in prompt."""
    scheme, _, value = headers.get("authorization", "").partition(" ")
    if scheme.lower() == "bearer":
        return value.encode("latin-1").strip()
    try:
        return base64.b64decode(value).partition(b":")[2] if scheme.lower() == "basic" else b""
    except ValueError:
        return b""


def _is_cross_origin(headers: Headers, public_host: str) -> bool:
    """Browsers set these headers, and pages cannot. Other programs send neither."""
    if "sec-fetch-site" in headers:
        return headers["sec-fetch-site"] not in ("same-origin", "none")
    if "origin" in headers:
        own = {headers.get("host", "").lower(), forwarded(headers, "host").lower(), public_host} - {""}
        return headers["origin"].partition("://")[2].lower() not in own
    return False
