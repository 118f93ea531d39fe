import datetime as dt
import re
import zipfile

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlsxwriter

from connectors import SourceSettings, check_source, list_periods, read_calendar, read_problem
from tests.plants import ERROR, grids, refusal, small, values, write_book, write_text

HEADER = "period,order_id,part,quantity,due_minutes"


@pytest.fixture
def shop(tmp_path):
    return write_text(tmp_path / "shop", grids(small()))


@pytest.fixture
def orders(shop):
    """Read the shop with these bytes as its orders."""

    def read(content, **settings):
        (shop / "orders.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        problem = read_problem(SourceSettings(path=shop, **settings), "P1")
        return values(problem.orders, "order_id", "quantity", "due_minutes")

    return read


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        *[("주문-Größe 😀", x) for x in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")],
        *[(x, "cp949") for x in ("주문", "축", "기어박스 하우징 똠", "Φ20㎜")],
        *[(x, "cp1252") for x in ("Größe", "é", "Fräse 20°", "Öl €5", "Peça nº3", "ação")],
    ],
)
def test_the_encoding_is_told_from_the_text(orders, name, encoding):
    assert orders(f"{HEADER}\r\nP1,{name},A,1,\r\n".encode(encoding)) == [(name, 1, None)]


@pytest.mark.parametrize(("name", "encoding"), [("заказ", "cp1251"), ("シャフト", "cp932")])
def test_another_encoding_is_told_or_set(orders, name, encoding):
    content = f"{HEADER}\nP1,{name},A,1,".encode(encoding)
    assert orders(content)[0][0] == orders(content, encoding=encoding)[0][0] == name


def test_the_setting_beats_the_guess_and_a_mark_beats_the_setting(orders):
    assert orders(f"{HEADER}\nP1,ÄÖ,A,1,".encode("cp1252"), encoding="windows-1252")[0][0] == "ÄÖ"
    assert orders(f"{HEADER}\nP1,ÄÖ,A,1,".encode("utf-8-sig"), encoding="cp949")[0][0] == "ÄÖ"
    damaged = f"{HEADER}\nP1,주문서,A,1,\nP1,".encode() + b"\xff,A,1,"
    assert refusal(orders, damaged).startswith("orders.csv, row 3: this is not utf-8 text")


@pytest.mark.parametrize(
    "text",
    [
        f"sep=;\n{HEADER.replace(',', ';')}\nP1;O1;A;1 200;7,5",
        f'{HEADER}\r\r\nP1, "O1", A, "1,200", 7.5\r\r\n\x1a',
        f"{HEADER}\nP1,O1,A,1200,7.5,\n",
        f"{HEADER},priority,note\nP1,O1,A,1200.0,7.5\n  \n",
        f'{HEADER},note\nP1,O1,A,1200,7.5,a 5" bolt\nTotal,,,1200,,',
        f"{HEADER.replace(',', '|')}\n------|----|--|--|--\nP1|O1|A|1200|7.5",
        "Period\tOrder ID\tPart\tQuantity\tDue (hours)\nP1\tO1\tA\t1200\t0.125",
    ],
)
def test_ordinary_untidiness(orders, text):
    assert orders(text) == [("O1", 1200, 7.5)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"Title\n\n{HEADER}\nP1,O1,A,1,\n\nP1,O2,A,x,", "orders.csv, row 6: quantity 'x'"),
        (f'{HEADER},note\nP1,O1,A,1,,"two\nlines"\nP1,O2,A,x,,', "orders.csv, row 4: quantity 'x'"),
        (f"{HEADER}\nP1,O1,A,1,200,900", "row 2: 'P1,O1,A,1,200,900' has more cells than the header's 5"),
        (f"{HEADER}\nP1,O1,A,1,\nP1,O2,A,1,200,\nP1,O3,A,1,", "row 3: 'P1,O2,A,1,200,' has more cells"),
        (f"{HEADER}\nP1,O1,A,10,900\nP1,O2,A,1", "row 3: 'P1,O2,A,1' has 4 of the header's 5 cells"),
        (f'{HEADER},note\nP1,O1,A,1,,"open\nP1,O2,A,1,,x', 'row 2: a quote (") opens here'),
        (f'note,{HEADER}\n"5 in,P1,O1,A,1,\n3",P1,O2,A,1,', 'row 2: a quote (") opens here'),
        (f"{HEADER.replace(',', ';')}\nP1;O1;A;1;1.500", "due_minutes '1.500' could be 1500 or 1.5"),
        ("period,order_id,part,quantity\nP1,O1,A,-1", "row 2: quantity '-1' is negative"),
        ("P1,O1,A,1,900", "there is no column 'order_id'. It has 'P1', 'O1'"),
        ("\n\n", "orders.csv: it is empty"),
        (b"\x89PNG\r\n\x1a\n" + bytes(range(256)), "orders.csv"),
    ],
)
def test_what_could_be_misread_is_refused(orders, text, message):
    assert message in refusal(orders, text)


def test_files_written_the_same_way_show_each_others_decimal_mark(tmp_path):
    sheets = grids(small(parts="part|size\nA|1.500"))
    sheets["routings"][1][3] = "4,5"
    assert values(read_problem(write_text(tmp_path, sheets, delimiter=";"), "P1").parts, "size") == [1500]


def test_finding_tables(shop, caplog):
    (shop / "orders.csv").rename(shop / "Order.CSV")
    (shop / "transport_times.csv").touch()
    (shop / "downtime.csv.gz").touch()
    assert len(read_problem(shop, "P1").orders) == 1
    assert "'transport_times.csv' is not read. If it is transport" in caplog.text
    assert "'downtime.csv.gz' is not read" in caplog.text
    (shop / "routings.csv").rename(shop / "routeings.csv")
    (shop / "parts.parquet").touch()
    (shop / "availability.csv").unlink()
    message = refusal(read_problem, shop, "P1")
    assert "3 faults" in message and "no file named 'routings'. Did you mean 'routeings.csv'?" in message
    assert "'parts.csv', 'parts.parquet' could each be parts" in message
    assert "no such file or folder. Did you mean 'shop'?" in refusal(
        read_problem, shop.with_name("shp"), "P1"
    )
    assert "Give the folder" in refusal(read_problem, shop / "parts.csv", "P1")
    assert "parts: this table is needed" in refusal(read_problem, SourceSettings(), "P1")


def test_a_table_or_column_can_be_left_out(shop, orders):
    (shop / "progress.csv").write_text("something,else\n1,2")
    tables = {"progress": {"name": ""}, "orders": {"columns": {"priority": ""}}}
    assert orders(f"{HEADER},priority\nP1,O1,A,1,,high", tables=tables) == [("O1", 1, None)]


@pytest.mark.parametrize("suffix", ["xlsx", "xls", "ods"])
def test_workbook_cells(tmp_path, suffix):
    sheets = grids(small(periods="period|start|end\nP1|2026-03-02|2026-03-06"))
    sheets["shifts"] = [["day", "start", "end"], [1, dt.time(6), dt.timedelta(hours=24)]]
    sheets["orders"] = [
        [*HEADER.split(","), "due_date"],
        ["P1", 7, "A", 10.0, 1.125, None],
        ["P1", "007", "A", "10", dt.timedelta(hours=30), None],
        ["P1", "1E5", "A", 10, None, dt.date(2026, 3, 2)],
        ["P1", 1234567890123, "A", 10, "-", dt.datetime(2026, 3, 2, 7, 30)],
    ]
    path = write_book(tmp_path / f"shop.{suffix}", sheets)
    expected = [("7", 1.125), ("007", 1800), ("1E5", 1080), ("1234567890123", 90)]
    assert values(read_problem(path, "P1").orders, "order_id", "due_minutes") == expected
    sheets["orders"][2][4] = ERROR
    message = refusal(read_problem, write_book(path, sheets), "P1")
    assert message == f"shop.{suffix}, sheet orders, row 3: due_minutes '#DIV/0!' is not a number."
    path.write_bytes(path.read_bytes()[:600])
    assert "cannot be read as a workbook" in refusal(read_problem, path, "P1")


def test_merged_cells_and_a_formula_that_was_never_worked_out(shop):
    (shop / "orders.csv").unlink()
    with xlsxwriter.Workbook(path := shop / "orders.xlsx") as book:
        sheet = book.add_worksheet()
        for row, cells in enumerate([HEADER.split(","), [None, "O1", "A", 1], [None, "O2", "A", 1]]):
            sheet.write_row(row, 0, cells)
        sheet.merge_range("A2:A3", "P1")
        sheet.merge_range("E2:E3", "")
        sheet.write_formula("E2", "=30*30", None, 900)
    assert values(read_problem(shop, "P1").orders, "due_minutes") == [900, 900]
    with zipfile.ZipFile(path) as archive:
        members = {name: re.sub(b"<v>900</v>", b"<v/>", archive.read(name)) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    assert "row 2: due_minutes '#UNCALCULATED!'" in refusal(read_problem, shop, "P1")


def partition(shop, name, **columns):
    path = shop / "orders" / name
    path.parent.mkdir(parents=True, exist_ok=True)
    pq.write_table(pa.table({"part": ["A"], "quantity": [1], "due_minutes": [None]} | columns), path)


def test_only_the_periods_partitions_are_opened(shop):
    period = "007/'*'"
    for name in ("orders.csv", "availability.csv"):
        text = (shop / name).read_text().replace("P1", period)
        (shop / name).write_text(text) if name != "orders.csv" else (shop / name).unlink()
    partition(shop, "Period=007%2F'%2A'/a.parquet", order_id=[1])
    partition(shop, "Period=007%2F'%2A'/b.parquet", order_id=["02"], due_minutes=[9.5], priority=[2])
    partition(shop, "Period=P2/a.parquet", order_id=[1])
    (shop / "orders/Period=P2/a.parquet").write_text("damaged")
    found = values(read_problem(shop, period).orders, "order_id", "due_minutes", "priority")
    assert found == [("1", None, 1), ("02", 9.5, 2)]
    assert list_periods(shop) == [period, "P2"]
    assert "no period '*'" in refusal(read_problem, shop, "*")
    assert "orders/Period=P2/a.parquet: it cannot be read as Parquet" in str(check_source(shop).error)
    partition(shop, "Period=007%2F'%2A'/c.parquet", order_id=["02"])
    assert "c.parquet, row 1: order_id '02' is a duplicate of orders/" in refusal(read_problem, shop, period)


def test_rows_keep_their_numbers_when_other_periods_are_left_out(shop):
    (shop / "orders.csv").unlink()
    columns = {
        "period": ["P0", "P1", None],
        "order_id": ["a"] * 3,
        "part": ["A"] * 3,
        "quantity": [-1, -2, 1],
    }
    views = {key: pa.array(x, pa.string_view() if key != "quantity" else None) for key, x in columns.items()}
    pq.write_table(
        pa.table(views | {"due_minutes": [float("inf")] * 3, "blob": [[1]] * 3}), shop / "orders.parquet"
    )
    message = refusal(read_problem, shop, "P1")
    assert (
        "row 2: quantity '-2' is negative" in message
        and "row 3: order_id 'a' is a duplicate of row 2" in message
    )
    assert "due_minutes 'inf' is not a number" in message and "row 1" not in message


def test_the_calendar_needs_no_other_tables(shop):
    (shop / "routings.csv").write_text("damaged")
    (shop / "periods.csv").write_text("period,start,end\nP2,2026-03-09,2026-03-16\nP1,2026-03-02,2026-03-09")
    calendar = read_calendar(SourceSettings(path=shop, time_zone="Asia/Seoul"))
    assert list(calendar.periods) == ["P1", "P2"] and calendar.machines == ("L1", "L2", "M1", "M2")
    assert calendar.periods["P1"].end.isoformat() == "2026-03-09T00:00:00+09:00"
