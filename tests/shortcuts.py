"""Fixtures that spare a test what is not its subject: Prefect's server, the search's clock, migrations."""

import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, nullcontext
from contextvars import copy_context
from pathlib import Path
from uuid import uuid4

import pytest

from connectors.store import Store
from connectors.store.backends.sqlite import SQLite

GENERATIONS = 1
STORE_TESTS = Path(__file__).parent / "connectors" / "store"


class _Threads(ThreadPoolExecutor):
    """Takes tasks as Prefect's runner does, and calls their functions."""

    def submit(self, task, parameters):
        values = {name: each if isinstance(each, str) else each.unwrap() for name, each in parameters.items()}
        future = super().submit(copy_context().run, task.fn, **values)
        future.wrapped_future = future
        return future


@contextmanager
def flows_as_functions():
    """Flows and tasks are plain calls: no run, event or artifact is recorded, and nothing is retried.

    Any other use of a server fails, and does not start one.
    """
    from prefect import Flow
    from prefect.settings import PREFECT_API_URL, PREFECT_SERVER_EPHEMERAL_ENABLED, temporary_settings

    from flows.orchestration import artifacts, notifications, pool, session, tasks

    def call(self, *args, **kwargs):
        return self.fn(*args, **kwargs)

    def run(self, *args, **kwargs):
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("PREFECT__FLOW_RUN_ID", str(uuid4()))
            return self.fn(*args, **kwargs)

    with (
        temporary_settings({PREFECT_API_URL: None, PREFECT_SERVER_EPHEMERAL_ENABLED: False}),
        pytest.MonkeyPatch.context() as patch,
    ):
        patch.delenv("PREFECT_API_URL", raising=False)
        patch.setattr(Flow, "__call__", run)
        patch.setattr(tasks.PrefectTask, "__call__", call)
        patch.setattr(pool, "ThreadPoolTaskRunner", _Threads)
        patch.setattr(session, "own_server", lambda meanwhile: nullcontext(meanwhile()))
        patch.setattr(notifications, "emit_event", lambda *args, **kwargs: None)
        patch.setattr(artifacts, "create_markdown_artifact", lambda *args, **kwargs: None)
        yield


@contextmanager
def searches_by_generations():
    """A search with queues, which would use up its time limit, ends after one generation instead."""
    from routesel.solver.timetable import pipeline

    select = pipeline.select_timetable

    def bounded(problem, settings, *rest):
        if settings.generations is None and settings.method == "ga":
            settings = settings.model_copy(update={"generations": GENERATIONS, "time_limit": None})
        return select(problem, settings, *rest)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(pipeline, "select_timetable", bounded)
        yield


@pytest.fixture
def plain_flows():
    with flows_as_functions():
        yield


@pytest.fixture
def short_searches():
    with searches_by_generations():
        yield


@pytest.fixture(scope="session")
def _new_store_sql(tmp_path_factory):
    """The statements that give what the migrations make of an empty SQLite file."""
    path = tmp_path_factory.mktemp("new-store") / "plans.db"
    with Store(path) as store:
        store.create()
    with closing(sqlite3.connect(path)) as connection:
        _begin, *statements, _commit = connection.iterdump()
    return [*statements, "ANALYZE sqlite_master"]  # This loads the statistics.


@pytest.fixture(autouse=True, scope="module")
def _new_stores_from_a_dump(request, _new_store_sql):
    """Migrating takes ten times as long. The store's own tests, and other processes, still do it."""
    migrate = SQLite._migrate

    def restore_or_upgrade(self, connection, found):
        if found is not None:
            return migrate(self, connection, found)
        for statement in _new_store_sql:
            connection.exec_driver_sql(statement)

    with pytest.MonkeyPatch.context() as patch:
        if STORE_TESTS not in request.path.parents:
            patch.setattr(SQLite, "_migrate", restore_or_upgrade)
        yield
