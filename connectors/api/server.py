"""Running the service on a port."""

import contextlib
import signal
import socket
import threading
from collections.abc import Callable, Iterator

import uvicorn
from fastapi import FastAPI

from connectors.addresses import is_loopback
from connectors.quiet_server import QuietServer
from routesel import InputError
from routesel.processes import STOP_SIGNALS


def run_service(
    app: FastAPI,
    *,
    host: str = "127.0.0.1",
    port: int = 8000,
    on_ready: Callable[[str], None] | None = None,
    stop: threading.Event | None = None,
) -> None:
    """Serve an app from `create_app` until `stop` is set or, in the main thread, until Ctrl-C or SIGTERM.

    `on_ready` is given the address once the service listens. Port 0 takes any free port.
    """
    if not is_loopback(host) and not app.state.has_token:
        raise InputError(
            f"Host {host!r} would open the service to other computers, which needs a token. "
            "Set ROUTESEL_TOKEN to a long random text, or use 127.0.0.1."
        )
    config = uvicorn.Config(app, log_config=None, access_log=False, ws="none", timeout_graceful_shutdown=5)
    with _listen(host, port) as listener:
        url = f"http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}"
        _Server(config, url, on_ready, stop or threading.Event()).run([listener])


def _listen(host: str, port: int) -> socket.socket:
    try:
        listener = socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
        )
    except (OSError, OverflowError) as error:
        cause = str(getattr(error, "strerror", None) or error).partition(" (while")[0]
        raise InputError(f"Cannot listen on {host} port {port}: {cause}. Change --port or --host.") from None
    # Connections inherit this. Without it, a kept-alive client waits 40 ms for each answer's body.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


class _Server(QuietServer):
    def __init__(
        self, config: uvicorn.Config, url: str, on_ready: Callable[[str], None] | None, stop: threading.Event
    ) -> None:
        super().__init__(config)
        self._url, self._on_ready, self._stop = url, on_ready, stop

    async def main_loop(self) -> None:
        if self._on_ready:
            self._on_ready(self._url)
        threading.Thread(target=self._stop_when_told, daemon=True).start()
        await super().main_loop()

    def _stop_when_told(self) -> None:
        self._stop.wait()
        self.stop()

    @contextlib.contextmanager
    def capture_signals(self) -> Iterator[None]:
        # Uvicorn's own raises the signal again afterwards, which would skip the caller's clean-up.
        is_main = threading.current_thread() is threading.main_thread()
        with contextlib.ExitStack() as restore:
            for number in STOP_SIGNALS if is_main else ():
                restore.callback(signal.signal, number, signal.signal(number, self.handle_exit))
            yield
