"""Whatever breaks in the middle of a publish, no part of the version stays and no event is lost."""

import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest
from sqlalchemy import event

from connectors.errors import TransientError
from connectors.store import Client, Store, StoreError, schema
from connectors.store.backends import base, open_database
from routesel.replan.events import Event
from tests.stores import new_database, query, random_plan, start_postgres

ORDERS = 1500  # Enough for rows to reach the disk before the commit.


def prepare(store):
    store.publish(*random_plan(1))
    store.record_event(Event(id="e-1", type="orders.changed", period="P1"))
    return store.position("P1")


def check_untouched(location):
    for table in schema.OF_A_VERSION:
        assert query(location, f"SELECT COUNT(*) FROM {table.name} WHERE version_id <> 1") == [(0,)]
    with Client(location) as client:
        assert [version.version for version in client.versions("P1")] == [1]
        assert client.plan("P1").routes == random_plan(1)[1].routes
        assert client.event("e-1").versions == {"P1": None}


def check_retry(store, position):
    check_untouched(store.name)
    assert store.publish(*random_plan(2), position=position) == (2, True)
    assert store.version("P1").events == ("e-1",)


@contextmanager
def midway(store, action):
    """Act while the publish's steps are on their way into the database."""
    insert = store._database.insert

    def then_act(batches):
        yield from batches
        action()

    def interrupted(connection, table, batches):
        insert(connection, table, then_act(batches) if table is schema.steps else batches)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(store._database, "insert", interrupted)
        yield


def publish_in_a_process(location, trouble):
    program = f"""
import os, resource, signal, sys
from connectors.store import Store
from tests.stores import random_plan
store = Store(sys.argv[1])
position = store.position("P1")
{trouble}
store.publish(*random_plan(2, orders={ORDERS}), position=position)
"""
    root = Path(__file__).parents[3]
    return subprocess.run([sys.executable, "-c", program, location], cwd=root, capture_output=True, text=True)


def test_sigkill_before_the_commit(store, store_location):
    position = prepare(store)
    store.close()
    trouble = """
with store._database.writing() as connection:
    if connection.dialect.name == "sqlite":
        connection.exec_driver_sql("PRAGMA cache_size = 10")
store._database.announce = lambda *_: os.kill(os.getpid(), signal.SIGKILL)
"""
    assert publish_in_a_process(store_location, trouble).returncode == -signal.SIGKILL
    if not store_location.startswith("postgresql"):
        assert Path(f"{store_location}-wal").stat().st_size > 100_000
    check_retry(store, position)


def test_a_file_that_cannot_grow(tmp_path):
    with Store(tmp_path / "plans.db") as store:
        position = prepare(store)
        store.close()
        done = publish_in_a_process(
            store.name, "resource.setrlimit(resource.RLIMIT_FSIZE, (300_000, 300_000))"
        )
        assert done.stderr.endswith("Check that its disk is sound and not full.\n"), done.stderr
        check_retry(store, position)


def test_a_full_disk(tmp_path):
    with Store(tmp_path / "plans.db") as store:
        position = prepare(store)
        with store._database.writing() as connection:
            connection.exec_driver_sql("PRAGMA max_page_count = 100")  # SQLite's own error for a full disk
        with pytest.raises(StoreError, match=r"disk is full\. Nothing was stored"):
            store.publish(*random_plan(2, orders=ORDERS), position=position)
        check_retry(store, position)


def test_ctrl_c(store):
    position = prepare(store)
    with midway(store, lambda: signal.raise_signal(signal.SIGINT)), pytest.raises(KeyboardInterrupt):
        store.publish(*random_plan(2), position=position)
    check_retry(store, position)


def test_readers_go_on_and_writers_wait(store, store_location, monkeypatch):
    position = prepare(store)
    monkeypatch.setattr(base, "LOCK_WAIT_SECONDS", 0.1)

    def look():
        check_untouched(store_location)
        assert query(store_location, "SELECT DISTINCT version FROM current_routes") == [(1,)]
        with Store(store_location) as other, pytest.raises(TransientError, match="lock"):
            other.record_event(Event(type="orders.changed", period="P1"))

    with midway(store, look):
        assert store.publish(*random_plan(2, orders=ORDERS), position=position) == (2, True)


def test_a_long_read_keeps_its_moment_and_holds_up_no_publish(store, store_location):
    prepare(store)
    with open_database(store_location).reading() as connection:
        store.publish(*random_plan(2))
        assert connection.exec_driver_sql("SELECT DISTINCT version FROM current_routes").all() == [(1,)]


def cut_connections(url):
    ours = "application_name = 'routesel' AND datname = current_database()"
    assert query(url, f"SELECT pg_terminate_backend(pid, 10000) FROM pg_stat_activity WHERE {ours}")


def test_a_connection_cut_during_the_copy(postgres_url):
    with Store(postgres_url) as store:
        position = prepare(store)
        with midway(store, lambda: cut_connections(postgres_url)), pytest.raises(TransientError):
            store.publish(*random_plan(2), position=position)
        check_retry(store, position)
        cut_connections(postgres_url)
        assert store.current_version("P1") == 2, "an idle connection that was cut is replaced unnoticed"


def test_a_connection_cut_after_the_commit_but_before_its_reply(postgres_url):
    def commit_then_cut(connection):
        connection.connection.commit()
        cut_connections(postgres_url)
        connection.connection.driver_connection.execute("SELECT 1")

    with Store(postgres_url) as store:
        position = prepare(store)
        event.listen(store._database.engine, "commit", commit_then_cut, once=True)
        with pytest.raises(TransientError):
            store.publish(*random_plan(2), position=position, flow_run_id="run")
        assert store.publish(*random_plan(2), position=position, flow_run_id="run") == (2, True)
        assert len(store.versions("P1")) == 2


def test_a_server_stopped_during_the_copy():
    with start_postgres() as server, Store(new_database(server)) as store:
        position = prepare(store)
        with midway(store, server.stop), pytest.raises(TransientError):
            store.publish(*random_plan(2), position=position)
        with pytest.raises(TransientError, match="Check that the server is running"):
            store.position("P1")
        server.start()
        check_retry(store, position)
