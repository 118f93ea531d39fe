"""The HTTP service on a real port, for tests."""

import queue
import threading
from contextlib import ExitStack, contextmanager

import httpx
import pytest


@contextmanager
def serving(store, **options):
    """The address of a service that runs in a thread."""
    from connectors.api import create_app, run_service

    ready, stop = queue.Queue(), threading.Event()
    arguments = {"port": 0, "on_ready": ready.put, "stop": stop}
    thread = threading.Thread(target=run_service, args=[create_app(store, **options)], kwargs=arguments)
    thread.start()
    try:
        yield ready.get(timeout=60)
    finally:
        stop.set()
        thread.join()


@pytest.fixture
def http():
    """Start a service with `create_app`'s arguments, and get a client for it."""
    with ExitStack() as stack:

        def start(store, **options):
            url = stack.enter_context(serving(store, **options))
            return stack.enter_context(httpx.Client(base_url=url, trust_env=False, timeout=60))

        yield start
