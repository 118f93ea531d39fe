"""Stored plans outlive the release that wrote them. `formats` holds a store from each released format."""

import dataclasses
import gzip
import json
import re
import signal
import sqlite3
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import pyarrow as pa
import pytest
from sqlalchemy import Column, Double, MetaData, insert, select

import routesel
from connectors import export_version, read_example, read_problem
from connectors.store import Client, ConflictError, Store, StoreError, copy_store, migrations, schema
from connectors.store.backends import open_database
from connectors.store.queries import parquet_archive
from routesel.replan.events import Event
from tests.connectors.store.formats.answers import client_answers
from tests.promises.recording import assert_kept
from tests.stores import query, random_plan, timed_plan

pytestmark = pytest.mark.slow

HERE = Path(__file__).parent
FORMATS = HERE / "formats"
RELEASED = {"format-1": 1, "format-2": 2}
MIDWEEK = {"midweek/format-1": 1, "midweek/format-2": 2, "midweek/format-2-reported": 2}
FORMAT_OF = RELEASED | MIDWEEK

every_format = pytest.mark.parametrize("released", RELEASED)
every_older_format = pytest.mark.parametrize(
    "released", [name for name, number in RELEASED.items() if number < schema.FORMAT]
)


def recorded(released):
    """What a store said under the release that wrote it, but for what depends on the day of asking."""
    answers = json.loads(gzip.decompress((FORMATS / f"{released}.json.gz").read_bytes()))
    for period in answers["client"]["periods"]:
        period.pop("is_running", None)
    if view := answers["views"].get("plan_periods"):
        place = view["columns"].index("is_running")
        for row in [view["columns"], *view["rows"]]:
            del row[place]
    return answers


@pytest.fixture
def released():
    """The store that a test gets unless it names others. The script beside each says what is in it."""
    return "format-1"


@pytest.fixture
def old_file(released, tmp_path):
    """The SQLite store that a release wrote."""
    path = tmp_path / "old.db"
    path.write_bytes(gzip.decompress((FORMATS / f"{released}.db.gz").read_bytes()))
    return path


@pytest.fixture
def old_postgres(released, old_file, postgres_url):
    """The same rows, in the tables that its format makes on PostgreSQL."""
    engine, tables = open_database(postgres_url).engine, MetaData()
    with engine.begin() as connection, closing(sqlite3.connect(old_file)) as source:
        migrations.upgrade(connection, FORMAT_OF[released])
        tables.reflect(connection)
        source.row_factory = sqlite3.Row
        for table in tables.sorted_tables:
            if table.name != schema.FORMAT_TABLE:
                rows = [dict(row) for row in source.execute(f"SELECT * FROM {table.name}")]
                if rows:
                    connection.execute(insert(table), rows)
    engine.dispose()
    return postgres_url


@pytest.fixture(params=["old_file", "old_postgres"])
def old_store(request, released):
    return str(request.getfixturevalue(request.param))


def format_of(location):
    return int(query(location, "SELECT version_num FROM routesel_format")[0][0])


def assert_whole(location, released):
    """The client and the views say all that they said under the release."""
    answers = recorded(released)
    with Client(location) as client:
        assert_kept(answers["client"], client_answers(client))
    for view, was in answers["views"].items():
        rows = query(location, f"SELECT {', '.join(was['columns'])} FROM {view}")
        assert len(rows) == len(was["rows"]), view
        assert rows or released in MIDWEEK, view
        assert set(rows) == set(map(tuple, was["rows"])), view


def assert_every_version_is_valid(store):
    for period in store.periods():
        for version in store.versions(period.period):
            at = period.period, version.version
            routesel.validate(store.problem(*at), store.plan(*at))


def as_role(url, role, *rights):
    """The URL of a new role. Roles belong to the server, so each is named after its database."""
    name = f"{role}_{query(url, 'SELECT current_database()')[0][0]}"
    query(url, f"CREATE ROLE {name} LOGIN")
    for right in rights:
        query(url, f"GRANT {right} TO {name}")
    return url.replace("//postgres:", f"//{name}:")


@every_format
def test_a_writer_upgrades_the_store_and_loses_nothing(old_store, released):
    with Store(old_store) as store, Client(old_store) as reader:
        assert reader.current_version("P1") == 3
        store.create()
        assert format_of(old_store) == schema.FORMAT
        assert_whole(old_store, released)
        assert bool(query(old_store, "SELECT * FROM current_timetable")) == (released != "format-1")
        assert_every_version_is_valid(store)

        assert store.publish(*random_plan(), position=store.position("P1")) == (4, True)
        assert reader.version("P1").events == ("e-3",)
        store.publish(*timed_plan())
        assert reader.timetable("P1").total == 4


@pytest.mark.parametrize("released", MIDWEEK)
def test_a_store_from_the_middle_of_a_week_opens_whole(old_store, released):
    assert_whole(old_store, released)
    with Store(old_store) as store:
        store.create()
        assert format_of(old_store) == schema.FORMAT
        assert_whole(old_store, released)
        assert_every_version_is_valid(store)
        assert [event.type for event in store.position("W2").pending] == ["machine.down", "orders.changed"]


@every_format
def test_an_old_store_has_nothing_to_compare_with_its_plans(old_file):
    with Store(old_file) as store:
        found = store.actuals()
        assert (found.has_running_plan, found.finished_orders, store.former_lot("O1")) == (False, 0, None)


@every_format
def test_a_reader_leaves_an_old_store_as_it_is(old_store, released, http, tmp_path):
    reader, answers = old_store, recorded(released)["client"]
    if old_store.startswith("postgresql"):
        reader = as_role(old_store, "reader", "SELECT ON ALL TABLES IN SCHEMA public")
    assert_whole(reader, released)

    service, last = http(reader), max(name for name in answers if name.startswith("W10"))
    assert service.get("/periods/W10/plan").json()["routes"] == answers[last]["plan"]["routes"]
    assert "Gehäuse" in service.get("/?period=W10").raise_for_status().text
    exported = export_version(reader, "P1", tmp_path / "export", version=1)
    assert exported.rows["routes"] == len(answers["P1 1"]["plan"]["tables"]["steps"]["step"])
    copy_store(reader, tmp_path / "copy.db")
    assert_whole(tmp_path / "copy.db", released)
    assert (format_of(old_store), format_of(tmp_path / "copy.db")) == (FORMAT_OF[released], schema.FORMAT)


def test_an_old_store_reads_as_if_it_had_newer_tables_and_columns(old_store, monkeypatch):
    later = MetaData()
    for table in schema.metadata.sorted_tables:
        table.to_metadata(later)
    versions = later.tables["routesel_versions"]
    versions.append_column(Column("later_minutes", Double))
    monkeypatch.setattr(schema, "metadata", later)
    with open_database(old_store).reading() as connection:
        assert connection.execute(select(schema.timetable).where(schema.timetable.c.step == 1)).all() == []
        first = select(versions.c.period, versions.c.later_minutes).where(versions.c.id == 1)
        assert (
            connection.execute(first).all() == connection.execute(select(first.cte())).all() == [("P1", None)]
        )


@every_older_format
def test_a_kill_during_the_upgrade_loses_nothing(old_store, released):
    program = """
import os, signal, sys
from sqlalchemy import event
from connectors.store import Store
store = Store(sys.argv[1])

@event.listens_for(store._database.engine, "after_cursor_execute")
def kill(connection, cursor, statement, *_):
    if statement.startswith("UPDATE routesel_format"):  # The last statement of a migration.
        os.kill(os.getpid(), signal.SIGKILL)

store.create()
"""
    assert subprocess.run([sys.executable, "-c", program, old_store]).returncode == -signal.SIGKILL
    assert format_of(old_store) == FORMAT_OF[released]
    Store(old_store).create()  # This would fail on any table that the killed upgrade had left.
    assert_whole(old_store, released)


@every_older_format
def test_a_write_that_fails_takes_its_upgrade_back(old_store, released):
    with Store(old_store) as store:
        with pytest.raises(ConflictError):
            store.publish(*random_plan(), position=store.position("P1")._replace(version=1))
        assert format_of(old_store) == FORMAT_OF[released]
        assert store.publish(*random_plan()) == (4, True)


@every_older_format
def test_writers_that_start_together_upgrade_once(old_store):
    together = threading.Barrier(4)

    def report(number):
        with Store(old_store) as store:
            store.position("P1")
            together.wait(60)
            return store.record_event(Event(id=f"new-{number}", type="orders.changed", period="P1"))

    with ThreadPoolExecutor(4) as pool:
        assert all(pool.map(report, range(4)))
    assert query(old_store, "SELECT * FROM routesel_format") == [(str(schema.FORMAT),)]
    assert query(old_store, "SELECT COUNT(*) FROM event_log WHERE id LIKE 'new-%'") == [(4,)]


def test_grants_survive_and_reach_the_new_tables(old_postgres, released):
    views = ", ".join(recorded(released)["views"])
    only_views = as_role(old_postgres, "views", f"SELECT ON {views}")
    everything = as_role(old_postgres, "tables", "SELECT ON ALL TABLES IN SCHEMA public")
    only_loads = as_role(old_postgres, "loads", "SELECT ON machine_loads")
    query(old_postgres, 'CREATE ROLE "100% odd: name"; GRANT SELECT ON current_routes TO "100% odd: name"')
    query(old_postgres, "CREATE VIEW theirs AS SELECT order_id FROM plan_versions, current_routes")
    query(old_postgres, "CREATE SCHEMA postgres")  # It comes first in the search path of the writer.

    Store(old_postgres).create()

    for view in [*recorded(released)["views"], "current_timetable"]:
        assert query(only_views, f"SELECT COUNT(*) FROM {view}")
    assert query(everything, "SELECT * FROM routesel_timetable") == []
    assert_whole(everything, released)
    assert query(old_postgres, "SELECT * FROM theirs")
    for url, name in [(only_views, "routesel_timetable"), (only_loads, "current_timetable")]:
        with pytest.raises(Exception, match="permission denied"):
            query(url, f"SELECT * FROM {name}")


def test_a_writer_that_may_not_upgrade_is_told_so(old_postgres):
    writer = as_role(old_postgres, "writer", "ALL ON ALL TABLES IN SCHEMA public")
    with pytest.raises(StoreError, match=r"permission denied.* upgrade from format 1"):
        Store(writer).create()
    assert format_of(old_postgres) == 1
    Store(old_postgres).create()
    assert Store(writer).publish(*random_plan()) == (4, True)


@pytest.mark.parametrize("period", ["P1", "W10"])
def test_the_inputs_are_unchanged_across_the_upgrade(old_file, period):
    """Or each plant's first run after an upgrade would replace its plan for no reason."""
    problem = read_example() if period == "P1" else read_problem(FORMATS / "plant", period)
    settings = routesel.SolverSettings(generations=5, change_penalty=0)
    query(old_file, "UPDATE routesel_periods SET version = 1")  # The version from before any outage.
    with Store(old_file) as store:
        assert store.is_unchanged(problem, settings)
        store.create()
        assert store.is_unchanged(problem, settings)
        assert store.publish(problem, store.plan(period), settings) == (1, False)


def test_a_calendar_counts_as_a_change_only_for_a_version_that_kept_one(old_file):
    with Store(old_file) as store:
        problem, settings = store.problem("W10"), store.settings("W10")
        columns = problem.machines.drop_columns(["from_shifts", "outside"]).to_pydict()
        machines = pa.table(columns | {"from_shifts": [True] * 4, "outside": [False] * 4})
        shift = pa.table({"machine": ["Mill-1"], "start_minutes": [0.0], "end_minutes": [960.0]})
        with_calendar = dataclasses.replace(problem, machines=machines, working_time=shift)
        assert store.is_unchanged(with_calendar, settings)

        other_seed = settings.model_copy(update={"seed": 1})
        store.publish(problem, store.plan("W10"), other_seed)
        assert not store.is_unchanged(with_calendar, other_seed)


def test_an_old_version_has_newer_columns_as_null_and_newer_tables_empty(old_file, monkeypatch):
    later = pa.field("later_minutes", pa.float64())
    orders = parquet_archive.SCHEMAS["problem/orders"]
    monkeypatch.setitem(parquet_archive.SCHEMAS, "problem/orders", orders.append(later))
    monkeypatch.setitem(parquet_archive.SCHEMAS, "problem/later", pa.schema([later]))
    with Store(old_file) as store:
        problem, settings = store.problem("P1"), store.settings("P1")
        assert problem.orders["later_minutes"].to_pylist() == [None] * 3
        assert store.is_unchanged(problem, settings)
        filled = problem.orders.drop_columns(later.name).append_column(later, [[0.0, 5.0, None]])
        assert not store.is_unchanged(dataclasses.replace(problem, orders=filled), settings)
        with store._reading() as connection:
            assert parquet_archive.load(connection, 1, "problem/later") == pa.schema([later]).empty_table()

        query(old_file, "DELETE FROM routesel_version_files WHERE name = 'problem/transport'")
        with pytest.raises(StoreError, match="damaged"):
            store.problem("P1")


def test_a_setting_that_an_old_version_lacks_takes_its_default(old_file):
    with Store(old_file) as store:
        problem, settings = store.problem("P1"), store.settings("P1")
        query(old_file, "UPDATE routesel_versions SET settings = json_remove(settings, '$.tolerance')")
        assert store.is_unchanged(problem, settings)
        assert not store.is_unchanged(problem, settings.model_copy(update={"tolerance": 0.5}))


@every_format
def test_an_old_store_has_the_layout_of_a_new_one(old_file, tmp_path):
    """So a migration that was edited, and not added, is caught."""
    layouts = []
    for path in (old_file, tmp_path / "new.db"):
        with Store(path) as store:
            store.create()
        layouts.append(
            {name: str(sql).split() for name, sql in query(path, "SELECT name, sql FROM sqlite_master")}
        )
    assert layouts[0] == layouts[1]


@pytest.mark.parametrize("zone", ["Europe/Berlin", None])
def test_a_version_with_queues_comes_back_whole_and_can_be_validated(store, zone):
    problem, plan, settings = timed_plan(zone)
    store.publish(problem, plan, settings)

    assert vars(store.problem("P1")) == vars(problem)
    stored = store.plan("P1")
    assert vars(dataclasses.replace(stored, version=None)) == vars(dataclasses.replace(plan))
    routesel.validate(store.problem("P1"), stored)
    assert store.is_unchanged(problem, settings)


def test_a_users_own_view_outlives_the_widening_of_ours(old_store):
    query(old_store, "CREATE VIEW theirs AS SELECT order_id, step, machine FROM fallback_routes")
    before = query(old_store, "SELECT * FROM theirs")
    Store(old_store).create()
    assert sorted(query(old_store, "SELECT * FROM theirs")) == sorted(before) != []
    assert query(old_store, "SELECT DISTINCT routing, end_at FROM fallback_routes") == [(None, None)]


def test_a_version_can_be_reproduced(store, example2):
    problem, settings = read_problem(example2, "N10"), routesel.SolverSettings(generations=3, seed=5)
    store.publish(problem, routesel.solve(problem, settings), settings)

    stored = store.plan("N10")
    again = routesel.solve(store.problem("N10"), store.settings("N10"), start=store.start("N10"))
    assert (again.steps, again.fallbacks, again.alternatives) == (
        stored.steps,
        stored.fallbacks,
        stored.alternatives,
    )
    assert store.is_unchanged(read_problem(example2, "N10"), settings)


def test_the_programs_in_the_manual(old_file, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    copy_store(old_file, "plans.db")
    manual = (HERE.parents[2] / "docs" / "store.md").read_text()
    names = {}
    for program in re.findall(r"```python\n(.*?)```", manual, re.DOTALL):
        exec(program, names)
    assert [route.order_id for route in names["routes"]] == ["O1", "O3"]
    assert query("plans.db", *re.findall(r"```sql\n(.*?)```", manual, re.DOTALL))
