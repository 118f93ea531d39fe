"""What databases print, web pages named .xls, and queries over files."""

import pytest

from connectors import SourceSettings, read_problem
from tests.plants import grids, refusal, small, values, write_text

HEADER = "period,order_id,part,quantity,due_minutes"
LISTINGS = {
    "psql": """\
 period | order_id | part | quantity | due_minutes
--------+----------+------+----------+-------------
 P1     | O 1      | A    |       10 |
(1 row)
""",
    "mysql": """\
+--------+----------+------+----------+-------------+
| period | order_id | part | quantity | due_minutes |
+--------+----------+------+----------+-------------+
| P1     | O 1      | A    |       10 |        NULL |
+--------+----------+------+----------+-------------+
""",
    "sqlcmd": """\
period order_id   part quantity    due_minutes
------ ---------- ---- ----------- -----------
P1     O 1        A             10        NULL

(1 rows affected)
""",
    "sqlcmd with commas": f"{HEADER}\n------,--------,----,--------,-----------\n"
    "P1,O 1,A,10,NULL\n\n(1 rows affected)\n",
    "html": """<html><table><tr><th>period<th>order_id<th>part<th>quantity<th>due_minutes
<tr><td>P1<td>O&nbsp;1<td><b>A</b><td>10<td></table></html>""",
}


@pytest.fixture
def shop(tmp_path):
    return write_text(tmp_path, grids(small(orders=None)))


@pytest.mark.parametrize("kind", LISTINGS)
def test_a_listing_is_a_table(shop, kind):
    (shop / ("orders.xls" if kind == "html" else "orders.txt")).write_text(LISTINGS[kind])
    orders = read_problem(shop, "P1").orders
    assert values(orders, "order_id", "quantity", "due_minutes") == [("O 1", 10, None)]


def test_a_long_note_does_no_harm_and_a_long_name_is_refused_with_the_limit(shop):
    (shop / "orders.csv").write_text(f"{HEADER},note\nP1,O1,A,10,,{'x' * 2_000_000}\n")
    assert len(read_problem(shop, "P1").orders) == 1
    (shop / "orders.csv").write_text(f"{HEADER}\nP1,{'x' * 200_000},A,10,\n")
    assert "1,000 characters" in refusal(read_problem, shop, "P1")


def test_too_many_columns_are_refused_with_the_limit(shop):
    more = [f"c{number}" for number in range(10_001)]
    (shop / "orders.csv").write_text(f"{HEADER},{','.join(more)}\nP1,O1,A,10,{',' * len(more)}\n")
    assert "10,000 columns" in refusal(read_problem, shop, "P1")


def test_a_pivot_is_a_query_and_a_second_statement_is_not(shop):
    (shop / "lines.csv").write_text("order_id,part,kind,amount\nO1,A,quantity,10\nO1,A,due_minutes,400\n")

    def read(sql):
        return read_problem(SourceSettings(path=shop, tables={"orders": {"sql": sql}}), "P1")

    pivot = "PIVOT lines ON kind USING sum(amount)"
    assert values(read(pivot).orders, "order_id", "quantity", "due_minutes") == [("O1", 10, 400)]
    assert "a single SELECT" in refusal(read, f"{pivot}; DROP TABLE lines")


@pytest.mark.parametrize("name", ["100.234.567", "12.50", "1.000", "1e5", "007", "12345678901234567890"])
def test_a_query_leaves_an_id_as_it_is(shop, name):
    (shop / "jobs.csv").write_text(f"job,part,quantity,due_minutes\n{name},A,10,\n")
    settings = SourceSettings(path=shop, tables={"orders": {"sql": "SELECT job AS order_id, * FROM jobs"}})
    assert values(read_problem(settings, "P1").orders, "order_id") == [name]
