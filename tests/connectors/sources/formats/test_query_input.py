from datetime import UTC, datetime

import pytest

from connectors import SourceSettings, clock, read_problem
from tests.plants import grids, refusal, small, values, write_text

JOBS = [
    ["no", "code", "qty", "done", "price", "hours", "rate", "note", "empty", "bin"],
    ["007", "12.50", "12.500000000", "2.500000000", "9.50", "8", "0.16666666666666666", "NULL", "\\N", "123"],
    ["008", "12.5", "9.000000000", "\\N", "10.00", "1.50", "NULL", "rush", "NULL", "NULL"],
]


@pytest.fixture
def orders(tmp_path):
    write_text(tmp_path, grids(small(orders=None)) | {"jobs": JOBS})

    def read(columns, rest="FROM jobs", zone="UTC"):
        sql = f"SELECT 'P1' AS period, 'A' AS part, 900 AS due_minutes, {columns} {rest}"
        source = SourceSettings(path=tmp_path, time_zone=zone, tables={"orders": {"sql": sql}})
        return values(read_problem(source, "P1").orders, "order_id", "quantity")

    return read


@pytest.mark.parametrize(
    ("quantity", "expected"),
    [
        ("qty - coalesce(done, 0)", [10, 9]),
        ("2 * price", [19, 20]),
        ("hours * 2", [16, 3]),
        ("round(60 * coalesce(rate, 1))", [10, 60]),
        ("CASE WHEN price < qty THEN 1 ELSE 2 END", [1, 2]),
        ("row_number() OVER (ORDER BY qty)", [2, 1]),
        ("length(coalesce(note, 'x'))", [1, 4]),
        ("coalesce(empty, 3) + length(coalesce(empty, 'x'))", [4, 4]),
        ("coalesce(length(trim(bin)), 1)", [3, 1]),
        ("2 * replace(qty, ',', '.')::DOUBLE", [25, 18]),
        ("1 + coalesce(2 * nullif(rate, 'NULL')::DOUBLE > 0, false)::INT", [2, 1]),
    ],
)
def test_a_databases_decimals_and_nulls_can_be_calculated_with(orders, quantity, expected):
    found = orders(f"no AS order_id, {quantity} AS quantity", "FROM jobs ORDER BY no")
    assert found == list(zip(["007", "008"], expected, strict=True))


def test_the_cell_that_keeps_a_column_from_being_numbers_is_named(orders, tmp_path):
    write_text(tmp_path, {"jobs": [["no", "qty"], ["1", "2.000000"], ["2", "NULL"], ["3", "two"]]})
    message = refusal(orders, "no AS order_id, 2 * qty AS quantity")
    assert "jobs.csv, row 4: qty is 'two', so the whole column is text." in message


def test_a_number_is_followed_through_another_name(orders):
    rest = "FROM (SELECT no, coalesce(price, hours) AS amount FROM jobs)"
    assert orders("no AS order_id, amount * 2 AS quantity", rest) == [("007", 19), ("008", 20)]


@pytest.mark.parametrize(
    ("name", "rest"),
    [
        ("code", "FROM jobs"),
        ("trim(code)", "FROM jobs"),
        ("coalesce(code, no)", "FROM jobs WHERE code >= '1'"),
        ("last", "FROM (SELECT max(code) AS last, min(qty) AS qty FROM jobs GROUP BY no ORDER BY no)"),
        ("a.code", "FROM (SELECT code, no FROM jobs) a JOIN jobs USING (code) ORDER BY a.no"),
    ],
)
def test_names_that_look_like_decimals_stay_as_they_are(orders, name, rest):
    assert orders(f"{name} AS order_id, 2 * qty AS quantity", rest) == [("12.50", 25), ("12.5", 18)]


@pytest.mark.parametrize(("zone", "day", "hour"), [("Asia/Seoul", 3, 5), ("America/Chicago", 2, 14)])
def test_a_query_runs_in_the_plants_zone_and_by_its_clock(orders, zone, day, hour):
    assert (
        orders("'x' AS order_id, hour(TIMESTAMPTZ '2026-03-02 20:00:00+00') AS quantity", "", zone)[0][1]
        == hour
    )
    with clock.set_to(datetime(2026, 3, 2, 20, tzinfo=UTC)):
        found = orders("'now() ' || current_date AS order_id, hour(now()) AS quantity", "", zone)
    assert found == [(f"now() 2026-03-0{day}", hour)]
