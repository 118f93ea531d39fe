import sys

import pytest

from connectors import SourceSettings, check_source, read_problem
from connectors.sources.databases import database
from connectors.sources.databases.database import open_database
from tests.erp_databases import on
from tests.plants import refusal, values


def test_a_url_is_a_source(erp):
    problem = read_problem(erp.url, "P1")
    assert values(problem.orders, "order_id", "part", "quantity", "due_minutes") == [("O1", "007", 10, 400)]
    assert values(problem.routings, "process_minutes") == [4.1, 6]


@on("sqlite")
def test_a_fault_names_the_order_or_part_of_its_row(erp):
    erp.run("UPDATE routings SET process_minutes = -1 WHERE step = 20")
    assert "The row has part '007', step '20', machine 'M1'." in refusal(erp.read)


def test_a_view_by_name_and_a_query_with_percent_signs_and_colons(erp):
    erp.run("""
        CREATE VIEW centres AS SELECT machine AS code, machine_group, table_size FROM machines;
        UPDATE orders SET order_id = '5%s :a %(b)s ?' WHERE period = 'P1'
    """)
    tables = {
        "machines": {"name": "Centres", "columns": {"machine": "code"}},
        "orders": {"sql": "SELECT * FROM orders WHERE order_id LIKE '5%s :a %' AND part <> ';'; -- 100%"},
    }
    assert values(erp.read(tables=tables).orders, "order_id") == ["5%s :a %(b)s ?"]


@on("postgresql", "mariadb")
def test_a_table_in_another_schema_is_read_only_where_it_is_named(erp):
    erp.run("""
        CREATE SCHEMA archive; CREATE TABLE archive.transport AS SELECT 'L1' AS from_machine,
            'M1' AS to_machine, 7 AS trip_minutes
    """)
    assert len(erp.read().transport) == 0
    named = erp.read(tables={"transport": {"name": "archive.transport"}})
    assert values(named.transport, "trip_minutes") == [7]
    assert "no table named 'archive.x'" in refusal(erp.read, tables={"orders": {"name": "archive.x"}})


def test_one_table_in_a_database_and_the_rest_in_files(erp, example1):
    sql = "SELECT period, order_id, 'part-1' AS part, quantity, 9000 AS due_minutes FROM orders"
    for key in ("url", "path"):
        source = SourceSettings(path=example1, tables={"orders": {key: erp.url, "sql": sql}})
        assert values(read_problem(source, "P1").orders, "order_id", "due_minutes") == [("O1", 9000)]


def test_each_wrong_query_is_reported_and_the_other_tables_are_still_read(erp):
    report = check_source(erp.source(machines="SELECT * FROM nowhere", parts="SELECT nothing_1 FROM parts"))
    first, second = (str(fault) for fault in report.error.faults)
    assert first.startswith("the query for machines") and "nowhere" in first
    assert second.startswith("the query for parts") and "nothing_1" in second
    assert "orders" in [read.table for read in report.tables]


def test_the_tables_with_their_columns_and_first_rows(erp):
    erp.run("INSERT INTO parts VALUES ('008', 60), ('009', 70)")
    with open_database(erp.url) as found:
        assert found.names == ["availability", "machines", "orders", "parts", "routings"]
        assert found.columns("parts") == ["part", "size"]
        assert values(found.sample("parts", 2).data) == [("007", 50), ("008", 60)]


@on("sqlite")
def test_sqlites_loose_types_also_from_batch_to_batch(erp, monkeypatch):
    erp.run("""
        DROP TABLE orders; CREATE TABLE orders (period, order_id, part, quantity, due_minutes);
        INSERT INTO orders VALUES ('P1', 1, '007', 1, NULL), ('P1', '002', 7, '2', NULL),
            ('P1', CAST('three' AS BLOB), '007', 3.0, 400.5), ('P2', 4, '007', 'many', ''),
            ('P1', 9007199254740993, '007', 5, '')
    """)
    for rows in (1, 2, 100):
        monkeypatch.setattr(database, "_BATCH_ROWS", rows)
        assert values(erp.read().orders, "order_id", "quantity", "due_minutes") == [
            ("1", 1, None),
            ("002", 2, None),
            ("three", 3, 400.5),
            ("9007199254740993", 5, None),
        ]


@pytest.mark.parametrize(
    ("scheme", "driver", "extra"),
    [
        ("postgresql+psycopg2", "psycopg", "postgres"),
        ("mariadb", "pymysql", "mysql"),
        ("mysql", "pymysql", "mysql"),
        ("mssql", "pymssql", "mssql"),
    ],
)
def test_a_missing_driver_names_its_extra(scheme, driver, extra, monkeypatch):
    monkeypatch.setitem(sys.modules, driver, None)
    assert f"pip install 'routesel[{extra}]'" in refusal(read_problem, f"{scheme}://user@/erp", "P1")


def test_a_sqlite_file_that_is_missing_is_not_made(tmp_path):
    assert "there is no such file" in refusal(read_problem, f"sqlite:///{tmp_path}/erp.db", "P1")
    assert list(tmp_path.iterdir()) == []
    (tmp_path / "erp.db").write_text("machine,machine_group\n" * 20)
    assert "not a database" in refusal(read_problem, f"sqlite:///{tmp_path}/erp.db", "P1")
