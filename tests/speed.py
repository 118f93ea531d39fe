"""Marks the slow tests, which `make quick` leaves out, and starts them first.

A test is slow if it needs a server, a browser or another process. Its fixtures and its code tell.
Any other test that takes seconds needs `@pytest.mark.slow`.
"""

import gc
import inspect
import os
from functools import cache
from pathlib import Path

import pytest

SLOW_FIXTURES = {"prefect_server", "postgres_server", "mariadb_server", "browser", "cli_process"}
SLOW_NAMES = {"subprocess", "multiprocessing", "local_server", "start_postgres"}


def pytest_configure():
    folders = [str(Path(__file__).with_name("startup")), os.environ.get("PYTHONPATH")]
    os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, folders))


@pytest.hookimpl(tryfirst=True)  # Before `-m` selects.
def pytest_collection_modifyitems(items):
    for item in items:
        if _is_slow(item):
            item.add_marker(pytest.mark.slow)

    # Each process takes a file at a time. A long file that started last would leave the other one idle.
    with_prefect = {item.path for item in items if "prefect_server" in item.fixturenames}
    with_slow = {item.path for item in items if item.get_closest_marker("slow")}
    items.sort(key=lambda item: (item.path not in with_prefect, item.path not in with_slow))


def pytest_collection_finish():
    # Or each full garbage collection would walk all that Prefect, Numba and the rest made on import.
    gc.freeze()
    gc.set_threshold(50_000, 20, 100)


def _is_slow(item):
    # These fixtures ask for a server only once they run, so their parameters have to tell.
    parameters = item.callspec.params if hasattr(item, "callspec") else {}
    on_server = any(parameters.get(name) in ("postgresql", "mariadb") for name in ("store_location", "erp"))
    return on_server or SLOW_FIXTURES & set(item.fixturenames) or SLOW_NAMES & _names_used(item.function)


@cache
def _names_used(function):
    """The names in a function, and in those of its own module that it calls, however indirectly."""
    function = inspect.unwrap(function)
    names, waiting = set(), [function.__code__]
    while waiting:
        code = waiting.pop()
        waiting += filter(inspect.iscode, code.co_consts)
        for name in set(code.co_names) - names:
            names.add(name)
            helper = function.__globals__.get(name)
            if inspect.isfunction(helper) and helper.__module__ == function.__module__:
                waiting.append(inspect.unwrap(helper).__code__)
    return names
