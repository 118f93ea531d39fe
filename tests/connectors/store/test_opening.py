"""What counts as a store, and what is refused."""

import subprocess
import sys
import traceback

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from connectors.errors import TransientError
from connectors.store import Client, NotFoundError, Store, StoreError, schema
from connectors.store.backends import open_database
from routesel import InputError
from routesel.replan.events import Event
from tests.stores import query, random_plan


def test_the_migrations_make_the_tables_that_the_code_expects(store_location):
    with open_database(store_location).writing() as connection:
        options = {"version_table": schema.FORMAT_TABLE, "compare_type": connection.dialect.name != "sqlite"}
        context = MigrationContext.configure(connection, opts=options)
        assert context.get_current_revision() == str(schema.FORMAT)
        assert compare_metadata(context, schema.metadata) == []


def test_only_a_write_creates_a_store(store, store_location, tmp_path):
    client = Client(store_location)
    assert store.position("P1") == (None, (), (), 0, (), 0)
    assert store.periods() == store.unhandled_periods() == []
    store.mark_failed("P1", "Bad input.")
    with pytest.raises(NotFoundError, match="There is no store at"):
        client.periods()
    assert list(tmp_path.iterdir()) == []

    store.create()
    assert client.periods() == []


def test_a_newer_format_is_refused(store, store_location):
    store.publish(*random_plan())
    already_open = Client(store_location)
    already_open.periods()
    query(store_location, "UPDATE routesel_format SET version_num = '10'")
    for use in (Client(store_location).periods, already_open.periods, lambda: store.publish(*random_plan(1))):
        with pytest.raises(InputError, match=rf"of format 10, .* up to {schema.FORMAT}\. Upgrade routesel"):
            use()
    assert query(store_location, "SELECT COUNT(*) FROM plan_versions") == [(1,)]


@pytest.mark.parametrize("kind", ["text", "one byte", "database"])
def test_a_file_that_is_not_a_store_is_left_as_it_is(tmp_path, kind):
    path = tmp_path / "other.db"
    if kind == "database":
        query(path, "CREATE TABLE orders (order_id)")
    else:
        path.write_text("order_id,part\nO1,A\n" if kind == "text" else "x")
    before = path.read_bytes()
    for use in (Client(path).periods, Store(path).periods, Store(path).create):
        with pytest.raises(InputError, match="is not a routesel store"):
            use()
    assert (list(tmp_path.iterdir()), path.read_bytes()) == ([path], before)


def test_any_path_will_do_but_a_folder(tmp_path):
    path = tmp_path / "new folder" / "계획 100% #1?mode=ro.db"
    with Store(path) as store:
        store.publish(*random_plan())
    assert query(path, "PRAGMA journal_mode") == [("wal",)]
    with pytest.raises(InputError, match="is not a file"):
        Store(tmp_path).create()
    with pytest.raises(StoreError, match="Cannot open the store"):
        Store(path / "plans.db").create()


def test_a_damaged_store_is_reported(tmp_path):
    path = tmp_path / "plans.db"
    with Store(path) as store:
        store.publish(*random_plan())
    query(path, "UPDATE routesel_files SET parquet = x'00'")
    with Client(path) as client, pytest.raises(StoreError, match="damaged"):
        client.plan("P1")
    path.write_bytes(path.read_bytes()[:5000])
    with pytest.raises(StoreError, match="Restore it from a backup"):
        Client(path).periods()


def test_an_event_never_goes_into_a_deleted_file(tmp_path):
    with Store(tmp_path / "plans.db") as store:
        store.publish(*random_plan())
        for file in tmp_path.iterdir():
            file.unlink()
        store.record_event(Event(id="e-1", type="orders.changed", period="P1"))
    assert query(tmp_path / "plans.db", "SELECT id FROM event_log") == [("e-1",)]


def test_reading_changes_nothing_and_imports_nothing_slow(tmp_path):
    path = tmp_path / "plans.db"
    with Store(path) as store:
        store.publish(*random_plan())
    before = path.read_bytes()
    program = """
import sys
from connectors.errors import TransientError
from connectors.store import Client
client = Client(sys.argv[1])
client.plan("P1"), client.order("P1", "O1"), client.diff("P1")
print(*{"alembic", "numba", "prefect", "psycopg", "duckdb"} & set(sys.modules))
"""
    assert subprocess.check_output([sys.executable, "-c", program, path], text=True).split() == []
    assert (list(tmp_path.iterdir()), path.read_bytes()) == ([path], before)


@pytest.mark.parametrize(
    "template",
    [
        "postgresql://planner:hunter2@/missing?host={host}",
        "postgres://planner@/missing?host={host}&password=hunter2",
        "postgresql+psycopg://postgres:hunter2@/missing?host={host}",
        "postgresql://postgres:hunter2@/postgres?host={host}&sslmode=sometimes",
        "postgresql://postgres:hunter2@/postgres?host={host}&port=x",
        "postgresql://postgres:hunter2@/postgres?host={host}&no_such_option=1",
        "postgresql://planner:a@hunter2@/plans?host={host}",
        "postgresql://planner:hunter2/plans?host={host}",
        "postgresql:///plans?host={host}&password=a@hunter2",
        "postgresql:/planner:hunter2@/plans?host={host}",
        "mysql://planner:hunter2@/plans",
        "host={host} password=hunter2",
    ],
)
def test_no_error_shows_the_password(postgres_server, template, tmp_path, monkeypatch, caplog):
    monkeypatch.chdir(tmp_path)
    caplog.set_level("DEBUG")
    with pytest.raises(InputError) as raised:
        Store(template.format(host=postgres_server.folder)).create()
    assert "hunter2" not in "".join(traceback.format_exception(raised.value)) + caplog.text
    assert list(tmp_path.iterdir()) == []


def test_logging_in_with_a_password(postgres_server, postgres_url):
    rules = postgres_server.data / "pg_hba.conf"
    rules.write_text("local all guarded scram-sha-256\n" + rules.read_text())
    query(postgres_url, "SELECT pg_reload_conf()")
    query(postgres_url, "CREATE ROLE guarded LOGIN SUPERUSER PASSWORD 'hunter2@?/:#'")

    with Store(postgres_url.replace("postgres:@", "guarded:hunter2%40%3F/:#@")) as store:
        store.publish(*random_plan())
        assert "guarded" in store.name
        assert "hunter2" not in store.name + repr(store)
    mistaken = Client(postgres_url.replace("postgres:@", "guarded:hunter2@"))
    with pytest.raises(InputError, match="password authentication failed") as raised:
        mistaken.periods()
    assert "hunter2" not in "".join(traceback.format_exception(raised.value))


def test_a_server_that_is_not_running_may_be_tried_again(tmp_path):
    with pytest.raises(TransientError, match="Check that the server is running"):
        Client(f"postgresql:///plans?host={tmp_path}/invalid-password").periods()
