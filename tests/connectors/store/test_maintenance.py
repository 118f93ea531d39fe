import json
import re
import subprocess
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest

from connectors.store import (
    Client,
    Contingency,
    NotFoundError,
    Store,
    StoreError,
    copy_store,
    prune_store,
    schema,
)
from connectors.store.maintenance import keep_newest
from routesel import InputError
from routesel.replan.events import Event
from tests.stores import new_database, query, random_plan, staffed_plan


def fill(location):
    """Rows in every table."""
    with Store(location) as store:
        store.record_event(Event(id="e-1", type="orders.changed", period="P1"), affected_periods=["P2"])
        for seed in range(3):
            store.publish(*random_plan(seed), position=store.position("P1"))
        store.publish(*random_plan(period="P2"))
        store.mark_failed("P2", "")
        figures = {"total_minutes": 1 / 3, "added_minutes": 1e-9, "stranded_orders": 0, "moved_steps": 1}
        store.save_contingencies("P1", 1, [Contingency(machine="G1-M1", deferred=(), changes={}, **figures)])
    query(
        location,
        "INSERT INTO routesel_timetable VALUES (1, 1, 10, 1, 0, 4.1" + ", NULL" * 8 + ")",
    )
    stint = "1, 1, 1, 10, 'G1-M1', 'Ann', 'run', 'cut', 0.5, 0, 4.1, NULL, NULL"
    query(location, f"INSERT INTO routesel_stints VALUES ({stint})")
    query(location, "INSERT INTO routesel_past (order_id, period, step) VALUES ('O1', 'P1', 10)")
    lot, day = "'O1', '', 'A'", "'2027-03-01T08:00:00.000Z'"
    for table, values in {
        "reports": f"1, 'e-1', {lot}, 10, 10, 'started', NULL, NULL, NULL, {day}, {day}, NULL, NULL",
        "order_records": f"{lot}, NULL, 10, {day}, NULL, FALSE, 10, 0.5, '[]'" + ", NULL" * 8,
        "step_records": f"{lot}, 10, '[]'" + ", NULL" * (len(schema.step_records.c) - 5),
        "risk_notices": f"'O1', {day}, {day}, NULL",
    }.items():
        query(location, f"INSERT INTO routesel_{table} VALUES ({values})")
    query(location, "INSERT INTO routesel_alternative_routings VALUES (1, 1, 1, 'Line 2')")


def contents(location):
    return {name: set(query(location, f"SELECT * FROM {name}")) for name in schema.metadata.tables}


def test_a_copy_into_postgresql_and_back_is_whole(tmp_path, postgres_url):
    fill(tmp_path / "plans.db")
    original = contents(tmp_path / "plans.db")
    assert all(original.values())

    assert copy_store(tmp_path / "plans.db", postgres_url) == {"periods": 2, "versions": 4, "events": 1}
    copy_store(postgres_url, tmp_path / "back.db")
    assert contents(postgres_url) == contents(tmp_path / "back.db") == original

    with Store(postgres_url) as store:
        store.record_event(Event(id="e-2", type="orders.changed", period="P2"))
        assert store.publish(*random_plan(9, period="P2"), position=store.position("P2")) == (2, True)
        assert store.version("P2").events == ("e-1", "e-2")


def test_a_copy_overwrites_nothing(store_location, tmp_path):
    with pytest.raises(NotFoundError):
        copy_store(store_location, tmp_path / "copy.db")
    assert list(tmp_path.iterdir()) == []
    fill(store_location)
    with pytest.raises(InputError, match="already holds plans"):
        copy_store(store_location, store_location)


def test_a_copy_that_fails_leaves_nothing(tmp_path, postgres_url):
    fill(tmp_path / "plans.db")
    query(tmp_path / "plans.db", "DROP TABLE routesel_steps")
    with pytest.raises(StoreError, match=r"plans\.db: no such table"):
        copy_store(tmp_path / "plans.db", postgres_url)
    assert query(postgres_url, "SELECT * FROM pg_tables WHERE schemaname = 'public'") == []


def test_pruning_keeps_current_versions_and_events(store, store_location):
    fill(store_location)
    before, diff = contents(store_location), store.diff("P1")
    assert prune_store(store_location, 1, dry_run=True) == {"P1": [1, 2]}
    assert prune_store(store_location, 1, period="P2") == {}
    assert prune_store(store_location, 1, before=datetime.now(UTC) - timedelta(hours=1)) == {}
    with pytest.raises(InputError, match="current one always stays"):
        prune_store(store_location, 0)
    assert contents(store_location) == before

    assert prune_store(store_location, 2) == {"P1": [1]}
    assert prune_store(store_location, 1, before=datetime.now(UTC)) == {"P1": [2]}
    after = contents(store_location)
    assert {row[0] for table in schema.OF_A_VERSION for row in after[table.name]} == {3, 4}
    assert {digest for digest, _ in after["routesel_files"]} == {
        row[2] for row in after["routesel_version_files"]
    }
    assert store.problem("P1").routings == random_plan()[0].routings
    assert store.diff("P1") == diff
    assert store.event("e-1").versions == {"P1": 1, "P2": None}
    with pytest.raises(NotFoundError, match="was pruned"):
        store.plan("P1", 2)
    assert store.publish(*random_plan(9)).version == 4


def test_only_the_newest_versions_and_the_current_ones_are_kept(store, store_location):
    store.publish(*random_plan(period="P2"))
    for seed in range(4):
        store.publish(*random_plan(seed))
    keep_newest(store_location, 2)
    assert [[x.version for x in store.versions(period)] for period in ("P1", "P2")] == [[3, 4], [1]]


@pytest.mark.parametrize("prune", [prune_store, keep_newest])
def test_pruning_gives_the_space_back(tmp_path, prune):
    with Store(path := tmp_path / "plans.db") as store:
        for seed in range(30):
            store.publish(*random_plan(seed))
    before = sum(file.stat().st_size for file in tmp_path.iterdir())
    prune(path, 1)
    assert sum(file.stat().st_size for file in tmp_path.iterdir()) < before / 2


def test_the_commands(cli, postgres_url, tmp_path):
    fill(tmp_path / "plans.db")
    url = postgres_url.replace("postgres:@", "postgres:hunter2@")
    assert url != postgres_url
    copied = cli("store", "copy", "--store", "plans.db", "--to", url)
    assert copied.out.startswith(
        "Copied 2 periods, 4 versions and 1 event from plans.db to postgresql://postgres@/"
    )
    again = cli("store", "copy", "--store", "plans.db", "--to", url)
    assert again.code == 2
    assert "hunter2" not in copied.out + again.err

    prune = ("store", "prune", "--store", url, "--keep", 1)
    assert cli(*prune, "--older-than", 1).out == "No version is old enough to prune.\n"
    assert cli(*prune, "--older-than", "nan").code == 2
    assert "1 to 2" in cli(*prune, "--dry-run").out
    assert cli(*prune, "--json", env={"ROUTESEL_PERIOD": "P2"}).json == {
        "dry_run": False,
        "pruned": {"P1": [1, 2]},
    }


def test_pg_dump_and_pg_restore(postgres_server, postgres_url, tmp_path):
    fill(postgres_url)
    restored, tools, dump = new_database(postgres_server), postgres_server.bin_path, tmp_path / "plans.dump"
    subprocess.run([tools / "pg_dump", "--format=custom", f"--file={dump}", postgres_url], check=True)
    subprocess.run([tools / "pg_restore", "--single-transaction", f"--dbname={restored}", dump], check=True)
    assert contents(restored) == contents(postgres_url)
    with Store(restored) as store:
        assert store.publish(*random_plan(9)).version == 4


def test_the_roles_in_the_manual(postgres_server):
    import psycopg

    manual = (Path(__file__).parents[3] / "docs" / "postgresql.md").read_text()
    create, grant, without_names = re.findall(r"```sql\n(CREATE ROLE.*?)```", manual, re.DOTALL)
    for statement in create.splitlines():
        query(postgres_server.get_uri(), statement)
    admin = postgres_server.get_uri("plans")
    planner, scheduler = (admin.replace("//postgres:", f"//{role}:") for role in ("routesel", "scheduler"))
    query(admin, grant)

    with psycopg.connect(scheduler, autocommit=True) as listener:
        listener.execute("LISTEN routesel_published")
        fill(planner)
        heard = [json.loads(note.payload) for note in listener.notifies(timeout=30, stop_after=4)]
    assert heard[2:] == [{"period": "P1", "version": 3}, {"period": "P2", "version": 1}]

    with Client(scheduler) as client:
        assert client.plan("P1").routes == random_plan(2)[1].routes
    assert query(scheduler, "SELECT MAX(version) FROM current_routes") == [(3,)]
    with Store(scheduler) as store, pytest.raises(StoreError, match="permission denied"):
        store.publish(*random_plan(9))

    with Store(planner) as store:
        store.publish(*staffed_plan())
    query(admin, f"{without_names}; REVOKE plan_readers FROM scheduler; GRANT route_readers TO scheduler")
    assert query(scheduler, "SELECT order_id FROM routed_orders WHERE late_minutes > 0") == [("B",)]
    assert len(query(scheduler, "SELECT * FROM current_steps")) == 4
    for rows in ("current_stints", "routed_orders", "plan_versions", "event_log", "routesel_files"):
        with pytest.raises(psycopg.errors.InsufficientPrivilege):
            query(scheduler, f"SELECT * FROM {rows}")


def test_a_store_may_have_a_schema_of_its_own(postgres_url):
    query(postgres_url, "CREATE SCHEMA plant_a; CREATE TABLE machine_loads (theirs int)")
    with pytest.raises(StoreError, match="a schema of its own"):
        Store(postgres_url).create()
    fill(f"{postgres_url}&options=-csearch_path%3Dplant_a")
    assert query(postgres_url, "SELECT COUNT(*) FROM plant_a.plan_versions") == [(4,)]
