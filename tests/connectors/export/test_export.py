import csv
import re
import resource
from datetime import datetime
from zipfile import ZipFile
from zoneinfo import ZoneInfo

import duckdb
import pytest
from pyarrow import parquet
from python_calamine import CalamineWorkbook

from connectors.errors import TransientError
from connectors.export import export_version, writers
from connectors.export.tables import version_tables
from connectors.store import Store
from routesel import InputError, RouteselError
from tests.stores import query, random_plan, timed_plan

pytestmark = pytest.mark.slow

FORMS = [
    ("out", None),
    ("out", "csv"),
    ("out.duckdb", None),
    ("out.xlsx", None),
    ("out.csv", None),
    ("out.parquet", None),
]
VIEWS = {
    "routes": "version_routes",
    "alternative_changes": "alternative_routes",
    "timetable": "current_timetable",
}


@pytest.fixture
def plans(tmp_path):
    with Store(tmp_path / "plans.db") as store:
        store.publish(*random_plan(1))
        store.publish(*random_plan(2))
        yield store


def read(path):
    """Each table as rows under their header, by a reader that is not the writer."""
    if path.is_dir():
        return {file.stem: read(file)["routes"] for file in path.iterdir()}
    if path.suffix == ".csv":
        with path.open(newline="", encoding="utf-8") as file:
            return {"routes": list(csv.reader(file))}
    if path.suffix == ".xlsx":
        book = CalamineWorkbook.from_path(path)
        return {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}
    if path.suffix == ".parquet":
        tables = {"routes": parquet.read_table(path)}
    else:
        with duckdb.connect(path, read_only=True) as database:
            names = database.sql("SHOW TABLES").fetchall()
            tables = {name: database.table(name).to_arrow_table() for (name,) in names}
    return {
        name: [t.column_names, *(list(row.values()) for row in t.to_pylist())] for name, t in tables.items()
    }


def plain(rows):
    def cell(value):
        try:
            return round(float({"true": 1, "false": 0}.get(value, value)), 9)
        except (TypeError, ValueError):
            return value or ""

    return sorted(([cell(value) for value in row] for row in rows), key=repr)


@pytest.mark.parametrize(("name", "format"), FORMS)
def test_an_export_agrees_with_the_views(plans, tmp_path, name, format):
    export_version(plans, "P1", tmp_path / name, 1, format)
    done = export_version(plans.name, "P1", tmp_path / name, format=format)  # in place of the first

    tables = read(tmp_path / name)
    assert done.version == 2
    assert done.rows == {table: len(rows) - 1 for table, rows in tables.items()}
    assert len(tables) == (1 if name in ("out.csv", "out.parquet") else 8)
    for table, (header, *rows) in tables.items():
        view = VIEWS.get(table, table)
        expected = query(plans.name, f"SELECT {', '.join(header)} FROM {view} WHERE version = 2")
        if table == "alternative_changes":
            changed = random_plan(2)[1].alternatives
            expected = [row for row in expected if row[4] in changed[row[2] - 1].changes]
        assert rows or table == "timetable"
        assert plain(rows) == plain(expected), table


@pytest.mark.parametrize(("name", "format"), FORMS)
def test_an_export_has_the_timetable_on_the_plants_clock(tmp_path, name, format):
    with Store(tmp_path / "plans.db") as store:
        store.publish(*timed_plan())
        export_version(store, "P1", tmp_path / name, format=format)

    def as_in_a_view(cell):
        if not isinstance(cell, datetime):
            return cell
        berlin = ZoneInfo("Europe/Berlin")
        return (cell.astimezone(berlin) if cell.tzinfo else cell.replace(tzinfo=berlin)).isoformat()

    for table, (header, *rows) in read(tmp_path / name).items():
        changed = "WHERE changed" if table == "alternative_changes" else ""
        expected = query(store.name, f"SELECT {', '.join(header)} FROM {VIEWS.get(table, table)} {changed}")
        assert plain(map(as_in_a_view, row) for row in rows) == plain(expected), table
        if table in ("routes", "timetable"):
            assert isinstance(
                rows[0][header.index("start_at")], str if "csv" in (format or name) else datetime
            )


@pytest.mark.parametrize("name", ["out.duckdb", "out.xlsx"])
def test_an_export_of_the_first_release_is_replaced(plans, tmp_path, name):
    tables = version_tables(plans, "P1", 1)
    del tables["timetable"]
    (writers.write_xlsx if "xlsx" in name else writers.write_duckdb)(tables, tmp_path / name)
    export_version(plans, "P1", tmp_path / name)
    assert "timetable" in read(tmp_path / name)


def test_an_empty_plan_still_has_its_columns(store, tmp_path):
    store.publish(*random_plan(orders=0, deferred=(), alternatives=0))
    for name in ("out", "out.duckdb", "out.xlsx"):
        export_version(store, "P1", tmp_path / name)
        (header,) = read(tmp_path / name)["deferred_orders"]
        assert header[:8] == [
            "period",
            "version",
            "order_id",
            "part",
            "quantity",
            "reason",
            "detail",
            "proven",
        ]


def test_text_stays_text(tmp_path):
    odd = ["=1+1", "{=1+1}", "+1", "-A", "@x", "'q", "007", "1E5", "http://a", "<r><t>x</t></r>", '선반, "2"']
    names = {f"O{number}": text for number, text in enumerate(odd, 1)}
    with Store(tmp_path / "plans.db") as store:
        store.publish(*random_plan(orders=len(odd), deferred=(), name=lambda plain: names.get(plain, plain)))

        def order_ids(name):
            export_version(store, "P1", tmp_path / name)
            return [
                row[2] for row in read(tmp_path / name)["routed_orders" if "xlsx" in name else "routes"][1:]
            ]

        assert order_ids("out.xlsx") == odd
        assert set(order_ids("out.parquet")) == set(odd)
        assert set(order_ids("out.csv")) == {f"'{text}" if text[0] in "=+-@'" else text for text in odd}
    with ZipFile(tmp_path / "out.xlsx") as book:
        assert not any(
            re.search(b"<f[ >]", book.read(name)) for name in book.namelist() if "worksheets/" in name
        )


def test_a_long_table_goes_on_in_more_sheets(plans, tmp_path, monkeypatch):
    monkeypatch.setattr(writers, "SHEET_ROWS", 20)
    for _ in range(2):
        done = export_version(plans, "P1", tmp_path / "out.xlsx")
    sheets = read(tmp_path / "out.xlsx")
    assert [len(sheets[name]) - 1 for name in ("routes", "routes 2")] == [20, done.rows["routes"] - 20]


@pytest.mark.parametrize(("name", "format"), FORMS)
def test_a_full_disk_leaves_the_earlier_export(plans, tmp_path, name, format):
    out = tmp_path / "exports" / name
    export_version(plans, "P1", out, 1, format)
    before, limits = read(out), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (500, limits[1]))
    try:
        with pytest.raises(RouteselError, match=r"Cannot write .*File too large"):
            export_version(plans, "P1", out, 2, format)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert (list(out.parent.iterdir()), read(out)) == ([out], before)


def test_only_an_earlier_export_is_replaced(plans, tmp_path):
    theirs = {"orders": random_plan()[0].orders.select(["order_id", "part", "quantity"])}
    (tmp_path / "shop").mkdir()
    writers.write_csv(theirs["orders"], tmp_path / "shop" / "orders.csv")
    writers.write_parquet(theirs["orders"], tmp_path / "orders.parquet")
    writers.write_duckdb(theirs, tmp_path / "shop.duckdb")
    writers.write_xlsx(theirs, tmp_path / "shop.xlsx")
    for name in ("shop", "shop/orders.csv", "orders.parquet", "shop.duckdb", "shop.xlsx"):
        before = read(tmp_path / name)
        with pytest.raises(InputError, match="not an earlier export"):
            export_version(plans, "P1", tmp_path / name)
        assert read(tmp_path / name) == before
    for format in ("csv", "duckdb", "xlsx"):
        with pytest.raises(InputError, match="not an earlier export"):
            export_version(plans, "P1", plans.name, format=format)

    export_version(plans, "P1", tmp_path / "out.duckdb")
    with duckdb.connect(tmp_path / "out.duckdb"), pytest.raises(TransientError, match="open for writing"):
        export_version(plans, "P1", tmp_path / "out.duckdb")


@pytest.mark.parametrize(
    ("period", "folder"), [("2026.03", "2026.03"), ("../a/b", "..%2Fa%2Fb"), ("..", "%2E%2E")]
)
def test_the_period_in_a_path_stays_one_name(plans, tmp_path, period, folder):
    plans.publish(*random_plan(period=period))
    done = export_version(plans, period, tmp_path / "exports" / "{period}" / "v{version}")
    assert done.path == tmp_path / "exports" / folder / "v1"
    assert (done.path / "routes.parquet").is_file()


def test_the_command(cli, plans, tmp_path):
    export = ("export", "--store", "plans.db", "--period", "P1")
    done = cli(*export, "--out", "plan.xlsx", "--version", 1)
    assert done.out.startswith("Wrote version 1 of period P1 to plan.xlsx as xlsx.")
    assert cli(*export, "--out", "tables", "--format", "csv", "--json").json["rows"]["deferred_orders"] == 1
    cli(*export, env={"ROUTESEL_EXPORT_TO": "v{version}", "ROUTESEL_EXPORT_FORMAT": "csv"})
    assert (tmp_path / "v2" / "routes.csv").is_file()

    before = set(tmp_path.iterdir())
    for wrong in (
        [],
        ["--out", "a.pdf"],
        ["--out", "a.csv", "--format", "xlsx"],
        ["--out", "a/b", "--version", 7],
    ):
        assert cli(*export, *wrong).code == 2
    assert set(tmp_path.iterdir()) == before
