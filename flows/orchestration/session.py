"""How a command finds a Prefect server, or starts one, and runs flows on it."""

import logging
import os
import ssl
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from pathlib import Path

import httpx
from prefect import get_client
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogWorker, PrefectConsoleHandler
from prefect.settings import (
    PREFECT_API_AUTH_STRING,
    PREFECT_API_URL,
    get_current_settings,
    temporary_settings,
)

from flows.config.settings import Settings
from flows.config.web_proxy import bypass_web_proxy
from flows.monitor import compile_first, current_monitor
from flows.orchestration.password import saved_or_new_password, saved_password
from flows.orchestration.server import local_server
from routesel import RouteselError


@contextmanager
def prefect_session(settings: Settings | None = None) -> Iterator[None]:
    """Run flows from a command, quietly, under these settings: on PREFECT_API_URL, or a temporary server.

    The server of a `routesel serve` with the same PREFECT_HOME is used in place of a temporary one.
    """
    with ExitStack() as stack:
        if settings is not None:
            stack.enter_context(settings.in_force())
        stack.enter_context(_quiet_console())
        if url := PREFECT_API_URL.value():
            bypass_web_proxy(url)
            if not _auth_string() and _is_advertised(url):
                stack.enter_context(_as_client_of(url))
            _check_server()
        else:
            if url := served_url():
                stack.enter_context(_as_client_of(url))
            else:
                current_monitor.get().stage("Starting a temporary Prefect server")
                queues, spread = (settings.solver.queues, settings.solver.spread) if settings else (False, 0)
                if settings and lacks_password(settings):
                    stack.enter_context(with_own_password())
                stack.enter_context(own_server(meanwhile=lambda: compile_first(queues, spread=spread)))
        stack.callback(flush_to_server)
        try:
            yield
        except httpx.HTTPStatusError as error:
            code = error.response.status_code
            way_out = (
                "Check PREFECT_API_AUTH_STRING or PREFECT_API_KEY" if code in (401, 403) else "See its log"
            )
            raise RouteselError(f"{_server()} answered with status {code}. {way_out}.") from None
        except httpx.TransportError as error:
            raise RouteselError(
                f"{_server()} was lost during the run ({error}). routesel history shows what was published."
            ) from None


@contextmanager
def session_if_served(settings: Settings) -> Iterator[None]:
    """For news of a version that no flow has published. With no server, nobody is listening for it."""
    with ExitStack() as stack:
        if PREFECT_API_URL.value() or served_url():
            try:
                stack.enter_context(prefect_session(settings))
            except RouteselError as error:
                logging.getLogger(__name__).warning("Prefect may not hear of the new version. %s", error)
        yield


@contextmanager
def own_server(
    port: int = 0, *, temporary: bool = True, meanwhile: Callable[[], None] = lambda: None
) -> Iterator[str]:
    """Start a server, and be its client. Prefect's auth string guards it, under either of its two names."""
    secret = _auth_string()
    env = {"PREFECT_SERVER_API_AUTH_STRING": secret, "PREFECT_API_AUTH_STRING": secret} if secret else {}
    with local_server(port, temporary=temporary, env=env, meanwhile=meanwhile) as url, _as_client_of(url):
        yield url


def lacks_password(settings: Settings) -> bool:
    """Whether a server that routesel starts is to be guarded, and the user has given it no auth string."""
    return settings.is_prefect_guarded() and not _auth_string()


def with_own_password() -> AbstractContextManager[object]:
    return temporary_settings({PREFECT_API_AUTH_STRING: saved_or_new_password()})


def _as_client_of(url: str) -> AbstractContextManager[object]:
    """Only for a server that routesel has started, since no other may see the saved password."""
    secret = _auth_string() or saved_password()
    return temporary_settings({PREFECT_API_URL: url, PREFECT_API_AUTH_STRING: secret})


def _auth_string() -> str | None:
    settings = get_current_settings()
    secret = settings.server.api.auth_string or settings.api.auth_string
    return secret.get_secret_value() if secret else None


def one_root_certificate() -> dict[str, str]:
    """Prefect's setting for the runs of a server on loopback.

    That server has no TLS, yet each of a run's many clients would parse every root certificate, which takes
    longer than a small replan. Prefect has no setting for none, so they are given a file with one.
    """
    path = get_current_settings().home / "routesel-root.pem"
    try:
        root, *_ = httpx.create_ssl_context().get_ca_certs(binary_form=True)
        path.write_text(ssl.DER_cert_to_PEM_cert(root))
    except (OSError, ValueError) as error:
        logging.getLogger(__name__).warning("Runs will start a little later without %s: %s", path, error)
        return {}
    return {"PREFECT_API_SSL_CERT_FILE": str(path)}


@contextmanager
def advertised(url: str) -> Iterator[None]:
    """Let this user's other commands find a server, and so spare them starting their own."""
    _address_file().write_text(url)
    try:
        yield
    finally:
        with suppress(OSError):
            if _address_file().read_text() == url:
                _address_file().unlink()


def served_url() -> str | None:
    """The address of an advertised server that still answers, and lets this user in."""
    with suppress(OSError, ValueError, httpx.HTTPError, httpx.InvalidURL):
        url = _address_file().read_text()
        name, _, password = (_auth_string() or saved_password() or "").partition(":")
        auth = (name, password) if name or password else None
        answer = httpx.get(f"{url}/admin/version", auth=auth, timeout=5, trust_env=False)
        if answer.is_success and isinstance(answer.json(), str):
            return url
    return None


def _is_advertised(url: str) -> bool:
    with suppress(OSError):
        return _address_file().read_text() == url.replace("//localhost:", "//127.0.0.1:").rstrip("/")
    return False


def _address_file() -> Path:
    return get_current_settings().home / "routesel-server.url"


def _check_server() -> None:
    with get_client(sync_client=True) as client:
        error = client.api_healthcheck()
    if isinstance(error, httpx.HTTPStatusError):
        code = error.response.status_code
        raise RouteselError(f"{_server()} answered with status {code}. PREFECT_API_URL should end in /api.")
    if error is not None:
        way_out = "Start it, or unset PREFECT_API_URL to use a temporary one."
        if "CERTIFICATE_VERIFY_FAILED" in str(error):
            way_out = "With a private CA, set PREFECT_API_SSL_CERT_FILE to the file of its certificate."
        raise RouteselError(f"{_server()} does not answer ({error}). {way_out}")


def _server() -> str:
    return f"The Prefect server at {httpx.URL(PREFECT_API_URL.value()).copy_with(userinfo=b'')}"


def flush_to_server() -> None:
    """Logs and task states travel in the background, and must arrive before the command ends."""
    APILogWorker.drain_all(timeout=10)
    EventsWorker.drain_all(timeout=10)


@contextmanager
def _quiet_console() -> Iterator[None]:
    """Keep Prefect's logs off the terminal unless PREFECT_LOGGING_LEVEL asks. The server still gets them."""
    loggers = [logging.getLogger(), *logging.getLogger().manager.loggerDict.values()]
    handlers = {
        handler
        for logger in loggers
        for handler in getattr(logger, "handlers", ())
        if isinstance(handler, PrefectConsoleHandler) and "PREFECT_LOGGING_LEVEL" not in os.environ
    }

    def drop(record: logging.LogRecord) -> bool:
        return False

    for handler in handlers:
        handler.addFilter(drop)
    # Or else Prefect writes to the terminal about each log line that it could not send.
    complains, logging.raiseExceptions = logging.raiseExceptions, not handlers
    try:
        yield
    finally:
        logging.raiseExceptions = complains
        for handler in handlers:
            handler.removeFilter(drop)
