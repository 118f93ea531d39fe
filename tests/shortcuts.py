"""Fixtures that spare a test Prefect's server and the search's clock, where neither is its subject."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, nullcontext
from contextvars import copy_context
from uuid import uuid4

import pytest

GENERATIONS = 1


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
