import os
import signal
import sqlite3
from contextlib import closing

import pytest

from connectors import TransientError, check_source, read_problem
from connectors.sources.databases.database import Database
from connectors.sources.sql_text import is_one_select
from tests.erp_databases import on
from tests.plants import refusal, values
from tests.stores import query


@pytest.fixture
def meanwhile(erp, monkeypatch):
    """Have the ERP commit some statements once, after the first table has been read."""

    def commit(statements):
        read, waiting = Database.read, [statements]

        def read_then_commit(*arguments):
            raw = read(*arguments)
            while waiting:
                erp.run(waiting.pop())
            return raw

        monkeypatch.setattr(Database, "read", read_then_commit)

    return commit


def test_all_tables_are_of_one_moment(erp, meanwhile):
    meanwhile("""
        BEGIN; INSERT INTO machines VALUES ('M2', 'Mills', NULL); UPDATE routings SET machine = 'M2';
        INSERT INTO availability VALUES ('P1', 'M2', 500); UPDATE orders SET quantity = 11; COMMIT
    """)
    before, after = erp.read(), erp.read()
    assert (values(before.routings, "machine"), values(before.orders, "quantity")) == (["L1", "M1"], [10])
    assert (values(after.routings, "machine"), values(after.orders, "quantity")) == (["M2", "M2"], [11])


@on("postgresql", "mariadb")
@pytest.mark.parametrize(
    "emptying",
    [
        "TRUNCATE orders",
        "CREATE TABLE fresh AS SELECT * FROM orders LIMIT 0; DROP TABLE orders; "
        "ALTER TABLE fresh RENAME TO orders",
    ],
)
def test_a_table_that_a_loader_replaces_is_not_taken_for_empty(erp, meanwhile, emptying):
    meanwhile(f"{emptying}; INSERT INTO orders VALUES ('P1', 'O9', '007', 1, 400)")
    assert values(erp.read().orders, "order_id") == ["O9"]


@on("mariadb")
def test_a_table_without_snapshots_is_named(erp):
    erp.run("ALTER TABLE orders ENGINE MyISAM; CREATE TABLE log (line TEXT) ENGINE MyISAM")
    (warning,) = check_source(erp.source(), "P1").warnings
    assert "the table orders is kept by MyISAM, which has no snapshots" in warning


def test_no_query_writes(erp, tmp_path):
    writes = [
        "DELETE FROM orders",
        "DROP TABLE orders",
        "COMMIT",
        "SELECT 1; COMMIT; DELETE FROM orders",
        "SELECT * INTO copied FROM orders",
        "WITH x AS (SELECT 1) DELETE FROM orders",
    ]
    if erp.system == "postgresql":
        erp.run("CREATE FUNCTION wipe() RETURNS int AS 'DELETE FROM orders; SELECT 1' LANGUAGE sql")
        writes += ["WITH gone AS (DELETE FROM orders RETURNING *) SELECT * FROM gone"]
        writes += ["SELECT set_config('transaction_read_only', 'off', true), wipe()"]
    if erp.system == "mariadb":
        erp.run("CREATE FUNCTION wipe() RETURNS int BEGIN DELETE FROM orders; RETURN 1; END")
        writes += [f"SELECT * FROM orders INTO OUTFILE '{tmp_path}/copied'"]
    for sql in writes:
        assert refusal(erp.read, parts=sql).startswith("the query for parts: ")
    if erp.system != "sqlite":
        assert "read only transaction" in refusal(erp.read, parts="SELECT wipe()").lower().replace("-", " ")
    assert len(erp.read().orders) == 1 and not (tmp_path / "copied").exists()


@pytest.mark.parametrize(
    ("dialect", "sql", "is_allowed"),
    [
        ("postgresql", "/* a; b */ (SELECT $x$;$x$, E'\\';', 'c:\\' AS \"into\", moved_into) ; -- end", True),
        ("mysql", "# it's\nSELECT 'a\\';', `into` FROM t", True),
        ("mysql", "SELECT 1 /*! INTO OUTFILE 'x' */", False),
        ("mssql", "SELECT [update], 'delete', last_update FROM a INNER MERGE JOIN b ON 1 = 1", True),
        ("mssql", "SELECT 1 DELETE FROM orders", False),
        ("mssql", "SELECT 1 COMMIT", False),
    ],
)
def test_strings_names_and_comments_are_no_commands(dialect, sql, is_allowed):
    assert is_one_select(sql, dialect) == is_allowed


def test_a_slow_query_ends_at_the_time_limit(erp):
    slow = {
        "postgresql": "SELECT pg_sleep(3000)",
        "mariadb": "SELECT * FROM orders WHERE sleep(3000)",
        "sqlite": "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT max(i) FROM n",
    }
    with pytest.raises(TransientError, match=r"took longer than 0\.3 s.* raise timeout_seconds"):
        erp.read(machines=slow[erp.system], timeout_seconds=0.3)


@on("postgresql", "mariadb")
def test_so_does_a_frozen_server(erp, request):
    server = request.getfixturevalue("postgres_server" if erp.system == "postgresql" else "mariadb_server")
    os.kill(server.pid, signal.SIGSTOP)
    try:
        with pytest.raises(TransientError, match=r"took longer than 0\.2 s"):
            erp.read(timeout_seconds=0.2)
    finally:
        os.kill(server.pid, signal.SIGCONT)


@pytest.mark.parametrize("url", ["postgresql:///erp?host={}", "mysql://localhost/erp?unix_socket={}/none"])
def test_a_server_that_is_down_may_be_tried_again(url, tmp_path):
    with pytest.raises(TransientError, match="Check that its server is running"):
        read_problem(url.format(tmp_path), "P1")


@on("postgresql")
def test_a_connection_that_is_cut_may_be_tried_again(erp, meanwhile):
    meanwhile("""
        SELECT pg_terminate_backend(pid, 60000) FROM pg_stat_activity
        WHERE application_name = 'routesel' AND datname = current_database()
    """)
    with pytest.raises(TransientError, match="Cannot reach"):
        erp.read()


@on("postgresql")
def test_a_reader_needs_only_the_columns_that_are_read(erp):
    erp.run("""
        ALTER TABLE parts ADD secret_price int; CREATE ROLE narrow LOGIN;
        GRANT SELECT ON machines, availability, routings, orders TO narrow;
        GRANT SELECT (part, size) ON parts TO narrow
    """)
    url = erp.url.replace("//postgres:", "//narrow:")
    assert len(read_problem(url, "P1").orders) == 1
    query(erp.url, "REVOKE SELECT ON orders FROM narrow")
    assert "table orders: permission denied" in refusal(read_problem, url, "P1")


@on("sqlite")
def test_a_locked_sqlite_file_is_waited_for(erp, tmp_path):
    with closing(sqlite3.connect(tmp_path / "erp.db", isolation_level=None)) as writer:
        writer.executescript("PRAGMA journal_mode = DELETE; BEGIN EXCLUSIVE")
        with pytest.raises(TransientError, match=r"is locked.* raise lock_wait_seconds"):
            erp.read(lock_wait_seconds=0)
