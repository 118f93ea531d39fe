"""A shop with every column of routings and queues, in each format."""

import datetime as dt

import pyarrow as pa
import pytest

from connectors import SourceSettings, read_problem
from connectors.sources import check_source, write_tables
from tests.plants import build, contents, grids, rows, values, write_book, write_text

TEXT = {
    "machines": """machine|machine_group|table_size|outside|count
        Lathe|||no|2
        Oven||||
        Plater|||yes|""",
    "parts": "part|size|family\nShaft|10|Steel\nPump|10|",
    "routings": """
        part|routing|step|machine|process_minutes|setup_minutes|batch_size|wait_minutes|yield|valid_to
        Shaft|Old|10|Lathe|1|10||||2026-12-31
        Shaft|Soft|10|Lathe|9|10|||0.8|
        Shaft|Hard|10|Lathe|5|10||||
        Shaft|Hard|20|Oven|60|0|20|240||
        Pump||10|Lathe|30|5||||
        Pump||20|Plater|0|960||||""",
    "orders": """period|order_id|part|quantity|due_date|release_date|routing|after
        W1|S0|Shaft|10||||
        W2|S1|Shaft|10|2027-03-10||Hard|
        |P1|Pump|10|2027-03-12|2027-03-09||S0;S1
        |P2|Pump|10||2027-04-01||""",
    "transport": "from_machine|to_machine|trip_minutes\nLathe|Oven|5\nLathe|Plater|60\nOven|Plater|never",
    "periods": "period|start|end\nW1|2027-03-01|2027-03-08\nW2|2027-03-08|2027-03-15",
    "progress": "period|order_id|step|machine|state|quantity_scrapped\nW2|S1|10|Lathe-2|done|2",
    "shifts": "day|start|end\nMon-Fri|08:00|16:00",
    "changeovers": "machine|from_family|to_family|setup_minutes\nLathe|Steel|Pump|25",
}


def typed(cell):
    for read in (float, dt.date.fromisoformat, {"yes": True, "no": False, "": None}.__getitem__):
        try:
            return read(cell)
        except (ValueError, KeyError):
            pass
    return cell


def typed_rows(name):
    return [{key: typed(cell) for key, cell in row.items()} for row in rows(TEXT[name])]


def arrow_tables():
    return {
        name: pa.Table.from_pylist(rows(TEXT[name]) if name == "transport" else typed_rows(name))
        for name in TEXT
    }


def partitions(folder):
    header, *body = grids({"orders": rows(TEXT["orders"])})["orders"]
    for period in ("W1", "W2", ""):
        lines = [header[1:], *(line[1:] for line in body if line[0] == period)]
        write_text(folder / "orders" / f"period={period or 'NULL'}", {"part": lines})
    return write_text(folder, grids({name: rows(TEXT[name]) for name in TEXT if name != "orders"}))


FORMS = {
    "csv": lambda folder: write_text(folder, grids({name: rows(text) for name, text in TEXT.items()})),
    "xlsx": lambda folder: write_book(folder / "shop.xlsx", grids({name: typed_rows(name) for name in TEXT})),
    "duckdb": lambda folder: write_tables(arrow_tables(), folder / "shop.duckdb"),
    "parquet": lambda folder: write_tables(arrow_tables(), folder, parquet=True),
    "partitions": partitions,
}


def source(path):
    return SourceSettings(path=path, time_zone="Europe/Berlin")


@pytest.mark.parametrize("form", FORMS)
def test_every_format_gives_the_same_problem(form, tmp_path, caplog):
    problem = read_problem(source(FORMS[form](tmp_path)), "W2")
    expected = contents(build(period="W2", availability=None, **TEXT))
    assert sorted(values(problem.orders, "order_id", "after")) == [("P1", ["S1"]), ("S1", None)]
    found = contents(problem)
    for by_order in ("orders", "order_dates"):
        assert sorted(found.pop(by_order)) == sorted(expected.pop(by_order))
    assert found == expected
    assert not caplog.messages


@pytest.mark.parametrize("form", ["csv", "xlsx", "duckdb", "parquet"])
def test_every_format_warns_of_an_unread_column(form, tmp_path, monkeypatch, caplog):
    header = "part|operation|step|machine|process_minutes|setup_minutes\n"
    steps = "Shaft|Turn|10|Lathe|5|0\nShaft|Harden|10|Oven|5|0\nPump|Turn|10|Lathe|5|0"
    monkeypatch.setitem(TEXT, "routings", header + steps)
    monkeypatch.setitem(TEXT, "orders", TEXT["orders"].replace("Hard", ""))
    read_problem(source(FORMS[form](tmp_path)), "W2")
    assert "has rows with operation 'Turn' and 'Harden'" in caplog.text


def test_check_reads_all_periods_and_reports_an_open_orders_fault_once(tmp_path, monkeypatch):
    report = check_source(source(FORMS["csv"](tmp_path)))
    assert [(each.period, each.orders) for each in report.periods] == [("W1", 1), ("W2", 2)]
    assert not report.warnings and not any(table.unused_columns for table in report.tables)
    monkeypatch.setitem(TEXT, "orders", TEXT["orders"] + "\n|X|Lid|1||||")
    assert "row 6: part 'Lid' is not in parts" in str(error := check_source(FORMS["csv"](tmp_path)).error)
    assert error.count == 1


def test_an_unreadable_table_that_is_only_named_changeovers_is_left_out(tmp_path):
    (FORMS["csv"](tmp_path) / "changeovers.csv").write_text("")
    report = check_source(source(tmp_path))
    assert report.error is None and "The table is not read" in report.warnings[0]
