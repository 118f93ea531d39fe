"""A Prefect server on loopback, as a child process that lives exactly as long as its parent needs it.

Prefect's own launcher leaves its server behind when the parent is killed, lets Ctrl-C end it while a plan
is still to be published, and lets it write to the user's terminal. This one runs the same application.
"""

import gc
import logging
import os
import socket
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from flows.orchestration import idle_server
from routesel import RouteselError
from routesel.processes import Child, Parent

STOP_SECONDS = 5


@contextmanager
def local_server(
    port: int = 0,
    *,
    temporary: bool = True,
    env: Mapping[str, str] | None = None,
    meanwhile: Callable[[], None] = lambda: None,
) -> Iterator[str]:
    """Start a server on the database in PREFECT_HOME, and give its API URL. Port 0 is any free one.

    A temporary server records runs, but has no scheduler, no triggers and no UI. `env` is laid over
    the environment that the server inherits. `meanwhile` is work to do while the server starts.
    """
    limit = float(os.environ["PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS"])
    arguments = ("-m", __name__, str(port), "temporary" if temporary else "full")
    with tempfile.TemporaryFile("w+", errors="replace") as log:
        child = Child(
            *arguments, env={**os.environ, **idle_server.slower_settings(), **(env or {})}, stderr=log
        )
        url = None
        try:
            meanwhile()
            url = _wait_for_url(child, limit)
            if url is None:
                log.seek(0)
                last_line = log.read().strip().rpartition("\n")[2]
                raise RouteselError(
                    f"Prefect's server did not start: {last_line or f'no answer in {limit:g} s'}\n"
                    "Set PREFECT_HOME to an empty folder, or PREFECT_API_URL to a running server."
                )
            yield url
        finally:
            # One that is still starting ends by itself, once that is safe.
            child.close(grace_seconds=STOP_SECONDS + 1 if url else None)


def _wait_for_url(child: Child, seconds: float) -> str | None:
    """The URL that the server sends once it is up. One that takes longer than this is killed."""
    deadline = threading.Timer(seconds, child.kill)
    deadline.start()
    try:
        for message in child.messages():
            if isinstance(message, str):
                return message
            logging.getLogger(__name__).warning("%s", message["warning"])
        return None
    finally:
        deadline.cancel()


class _SameOriginOnly:
    """Prefect answers every origin, so any page open in a browser here could send it events or code."""

    def __init__(self, app: Any) -> None:
        self._app = app

    async def __call__(self, scope: dict[str, Any], receive: Any, send: Any) -> None:
        headers = {name: value.decode("latin-1") for name, value in scope.get("headers", ())}
        host = headers.get(b"host", "localhost")
        loopback = {f"{name}:{host.rpartition(':')[2]}" for name in ("127.0.0.1", "localhost")}
        origin = headers.get(b"origin", f"http://{host}").removeprefix("http://")
        if scope["type"] == "lifespan" or {host, origin} <= loopback:
            await self._app(scope, receive, send)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close"})
        else:
            await send({"type": "http.response.start", "status": 403})
            await send({"type": "http.response.body", "body": b"This server answers only its own pages."})


def _serve(port: int, temporary: bool) -> None:
    started = threading.Event()

    def stop() -> None:
        # The start must finish first: a migration cut in half would spoil the database.
        started.wait()
        server.stop()
        threading.Event().wait(STOP_SECONDS)
        os._exit(0)

    parent = Parent(on_stop=stop)
    listener = socket.create_server(("127.0.0.1", port))
    base_path = os.environ.get("PREFECT_SERVER_API_BASE_PATH") or "/api"
    url = f"http://127.0.0.1:{listener.getsockname()[1]}{base_path.rstrip('/')}"
    os.environ["PREFECT_API_URL"] = url

    gc.set_threshold(50_000)  # Prefect's import is a fifth quicker with fewer collections.

    import uvicorn
    from filelock import FileLock
    from prefect.server.api.server import create_app
    from prefect.settings import get_current_settings

    from connectors.quiet_server import QuietServer

    home = get_current_settings().home
    home.mkdir(parents=True, exist_ok=True)

    class Server(QuietServer):
        async def startup(self, sockets: list[socket.socket] | None = None) -> None:
            # Two servers that migrate one new database at once both fail, so they take turns.
            with FileLock(home / "routesel-start.lock", timeout=3600):
                await super().startup(sockets)
            started.set()
            if self.started:
                parent.send(url)

    if not temporary and (unpatched := idle_server.slow_down()):
        cost = "Prefect's server works, but uses more of a core while idle"
        parent.send({"warning": f"{cost}: this release differs in {', '.join(unpatched)}."})
    app = _SameOriginOnly(create_app(ephemeral=temporary, final=True))
    server = Server(uvicorn.Config(app, log_level="error", timeout_graceful_shutdown=1))
    server.run([listener])


if __name__ == "__main__":
    _serve(int(sys.argv[1]), sys.argv[2] == "temporary")
    os._exit(0)  # Unloading Prefect takes a second, and nothing is left to save.
