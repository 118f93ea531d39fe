"""How this project uses Prefect: one way to run a task, and one way for a command to reach a server."""

import logging
import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, ParamSpec, TypeVar

import httpx
from prefect import Task, get_client
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import State, TaskRun
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogWorker, PrefectConsoleHandler
from prefect.settings import PREFECT_API_URL, temporary_settings

from connectors.errors import TransientError
from flows.prefect_server import local_server
from flows.watch import watcher
from routesel import RouteselError

P = ParamSpec("P")
R = TypeVar("R")

RETRY_DELAYS = [1.0, 3.0, 9.0]


def _is_transient(task: Task[..., Any], run: TaskRun, state: State[Any]) -> bool:
    return isinstance(state.data, TransientError)


def pure_task(name: str) -> Callable[[Callable[P, R]], Task[P, R]]:
    """A task whose inputs and result are neither hashed nor written to disk, since they can be large."""
    return lambda function: Task(function, name=name, cache_policy=NO_CACHE, persist_result=False)


def io_task(name: str) -> Callable[[Callable[P, R]], Task[P, R]]:
    """Like `pure_task`, and tried again after a passing I/O fault, but after no other."""
    return lambda function: pure_task(name)(function).with_options(
        retries=len(RETRY_DELAYS), retry_delay_seconds=RETRY_DELAYS, retry_condition_fn=_is_transient
    )


@contextmanager
def prefect_session() -> Iterator[None]:
    """Run flows from a command: on PREFECT_API_URL, or else on a temporary server, and quietly."""
    with ExitStack() as stack:
        stack.enter_context(_quiet_console())
        if PREFECT_API_URL.value():
            _check_server()
        else:
            watcher.get().stage("Starting a temporary Prefect server")
            url = stack.enter_context(local_server())
            stack.enter_context(temporary_settings({PREFECT_API_URL: url}))
            stack.callback(send_the_rest)
        yield


def _check_server() -> None:
    with get_client(sync_client=True) as client:
        fault = client.api_healthcheck()
    if fault is not None:
        url = httpx.URL(PREFECT_API_URL.value()).copy_with(userinfo=b"")
        raise RouteselError(
            f"The Prefect server at {url} does not answer ({fault}). "
            "Start it, or unset PREFECT_API_URL to use a temporary one."
        )


def send_the_rest() -> None:
    """Logs and task states travel in the background, and must arrive before the server stops."""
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
    try:
        yield
    finally:
        for handler in handlers:
            handler.removeFilter(drop)
