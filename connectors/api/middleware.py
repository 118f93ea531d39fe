"""What holds for every route: names may contain slashes, and answers carry an ETag."""

import hashlib
from urllib.parse import quote, unquote_to_bytes

from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send


class EscapedPaths:
    """Route on the path with its escapes kept, so that `A%2F7` is one name. `parameters.Name` undoes them."""

    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http":
            names = (quote(unquote_to_bytes(name), safe="") for name in scope["raw_path"].split(b"/"))
            scope = {**scope, "path": "/".join(names)}
        await self.app(scope, receive, send)


class ETags:
    """Tag each answer to a GET by its content, and reply 304 to a client that already has it.

    A tag made from the version alone would outlive a restored store, and would miss what changes within a
    version, such as a contingency plan going stale. Every route sends its body in one piece.
    """

    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http" or scope["method"] != "GET":
            return await self.app(scope, receive, send)
        known = {
            tag.strip().removeprefix("W/") for tag in Headers(scope=scope).get("if-none-match", "").split(",")
        }
        start: Message = {}

        async def send_tagged(message: Message) -> None:
            if message["type"] == "http.response.start":
                return start.update(message)
            headers = MutableHeaders(scope=start)
            headers["X-Content-Type-Options"] = "nosniff"
            if start["status"] == 200:
                headers["ETag"] = f'"{hashlib.sha256(message["body"]).hexdigest()[:32]}"'
                headers["Cache-Control"] = "private, no-cache"
                if known & {headers["ETag"], "*"}:
                    start["status"], message = 304, {**message, "body": b""}
                    del headers["Content-Length"], headers["Content-Type"]
            await send(start)
            await send(message)

        await self.app(scope, receive, send_tagged)
