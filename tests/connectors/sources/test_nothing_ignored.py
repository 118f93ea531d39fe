"""Tables, rows and columns that could be lost on the way from a file to a plan."""

import datetime as dt
import re
import sqlite3
from contextlib import closing

import pytest

from connectors import SourceSettings, check_source, read_problem
from tests.plants import build, grids, rows, small, values, write_book, write_text


def warnings(folder, **settings):
    report = check_source(SourceSettings(path=folder, time_zone="UTC", **settings))
    assert report.error is None
    return report.warnings


def test_an_unread_table_is_named_once_if_its_name_says_that_it_matters(tmp_path):
    telling = re.split(
        ", ",
        "Holidays 2027, maintenance_plan, Shop Calendar, overtime, Setup Matrix, Rüstmatrix, WIP, 생산실적, "
        "holds, Rush Orders, dependencies, alternate_machines, scrap_rates, Skill Matrix, vacations, BOM, "
        "fixtures",
    )
    harmless = ["customers", "notes", "prices", "suppliers", "thresholds", "README"]
    write_text(tmp_path, grids(small() | dict.fromkeys(telling + harmless, rows("a|b\n1|2"))))
    said = warnings(tmp_path)
    assert sorted(text.split("'")[1] for text in said) == sorted(f"{name}.csv" for name in telling)
    assert not warnings(tmp_path, ignore_tables=telling)


@pytest.mark.parametrize(
    ("select", "named"),
    [
        ("* FROM jobs", ["'Job Status'", "'Machine'"]),
        (
            "period, order_id, part, quantity, due_minutes FROM jobs",
            ["'Job Status' of jobs.csv", "'Machine' of"],
        ),
        ("""* EXCLUDE ("Job Status", machine) FROM jobs j WHERE j."job status" = 'open'""", []),
    ],
)
def test_a_query_hides_no_column_that_it_does_not_mention(tmp_path, select, named):
    jobs = [row | {"Job Status": "open", "Machine": "L1", "Customer": "Acme"} for row in small()["orders"]]
    write_text(tmp_path, grids(small(orders=None, jobs=jobs)))
    said = warnings(tmp_path, tables={"orders": {"sql": f"SELECT {select}"}})
    assert len(said) == len(named) and all(f"column {x}" in text for x, text in zip(named, said, strict=True))


def test_a_files_column_is_named_only_if_it_holds_something(tmp_path):
    routings = [row | {"Teardown": "20", "Queue": "0"} for row in small()["routings"]]
    (said,) = warnings(write_text(tmp_path, grids(small(routings=routings))))
    assert said.startswith("routings.csv: column 'Teardown' is not read, and looks like a teardown.")


@pytest.mark.parametrize("margin", [[], [None]])
@pytest.mark.parametrize("form", ["shop", "shop.xlsx"])
def test_a_query_can_take_a_column_with_no_header_by_its_position(tmp_path, form, margin):
    sheets = grids(small(orders="order_id|part|quantity|due_minutes\nO1|A|1|\nO2|B|1|"))
    sheets["routings"].append(["B", 10, "L1", 1, 1])
    sheets["matrix"] = [margin + line for line in ([None, "A", "B"], ["A", 0, 90], ["B", 200, 0])]
    (write_book if "." in form else write_text)(tmp_path / form, sheets)
    sql = (
        "UNPIVOT (SELECT #1 AS from_family, A, B FROM matrix) ON A, B INTO NAME to_family VALUE setup_minutes"
    )
    problem = read_problem(SourceSettings(path=tmp_path / form, tables={"changeovers": {"sql": sql}}), "P1")
    assert {("A", "B", 90), ("B", "A", 200)} <= set(values(problem.changeovers.drop_columns("machine")))


@pytest.mark.parametrize(
    ("other", "is_named"),
    [(dt.date(2026, 3, 1), True), ("01.03.2026", True), ("Mar-26", True), (46082, True), ("2026-04", False)],
)
def test_a_period_that_a_spreadsheet_has_changed_is_named(other, is_named):
    (order,), available = small()["orders"], [row | {"period": "2026-03"} for row in small()["availability"]]
    orders = [order | {"period": "2026-03"}, order | {"period": other, "order_id": "O2"}]
    problem = build(period="2026-03", orders=orders, availability=available)
    assert [f"The rows of '{other}' are not in this plan" in x for x in values(problem.warnings)] == [
        True
    ] * is_named


def test_a_total_that_repeats_its_period_or_part_is_no_row():
    total = "\nP1|L1|500\nP1|M1|400\nP1|Total|900\nP2|L1|100\nP2|Summe|100\nP2|Grand Total|1000"
    problem = build(
        availability="period|machine|available_minutes" + total,
        routings="part|step|machine|process_minutes|setup_minutes\nA|10|L1|4|10\nA|20|M1|6|20\nA||Total|10|30",
        orders="period|order_id|part|quantity|due_minutes\nP1|O1|A|10|\nP1|O2|A|5|\nP1|Total|A|15|\nP1|Sum|A|2|",
    )
    assert values(problem.orders, "order_id") == ["O1", "O2", "Sum"] and len(problem.routings) == 2


def test_a_nearly_empty_period_gets_no_warning_on_units_unless_its_times_look_like_hours():
    week = [row | {"available_minutes": 7200} for row in small()["availability"]]
    assert not len(build(availability=week).warnings)
    hours = "part|step|machine|process_minutes|setup_minutes\nA|10|Lathes|0.07|0.2\nA|20|Mills|0.1|0.3"
    assert "If process_minutes is in hours" in values(build(availability=week, routings=hours).warnings)[0]


def test_an_efficiency_that_only_some_rows_get_is_named():
    machines = "machine|machine_group|table_size|efficiency\nL1|Lathes||200%\nL2|Lathes||\nM1|||50%\nM2|||"
    routings = (
        "part|step|machine|process_minutes|setup_minutes\nA|10|Lathes|4|1\nA|20|M1|6|1\nA|30|Lathes|4|1"
    )
    (said,) = values(build(machines=machines, routings=routings + "\nA|30|L1|3|1").warnings)
    assert "row 2: the efficiency of 'M1' is not applied" in said and "(rows like this: 1)" in said
    confirmed = build(machines=machines.replace("M1|", "M1|Mills"), routings=routings + "\nA|20|Mills|-|")
    assert not len(confirmed.warnings)


def test_a_sheet_that_several_queries_share_has_each_column_named_once_at_most(tmp_path):
    sheet = rows("order_id|part|quantity|step|machine|run|Setup|Teardown|Hold\nO1|A|5|10|L1|3|10|5|x")
    write_text(tmp_path, grids(small(orders=None, routings=None, parts=None, jobs=sheet)))
    queries = {
        "orders": "order_id, part, quantity, NULL AS due_minutes",
        "routings": "part, step, machine, run AS process_minutes, Setup AS setup_minutes",
        "parts": "DISTINCT part, NULL AS size",
    }
    said = warnings(tmp_path, tables={name: {"sql": f"SELECT {x} FROM jobs"} for name, x in queries.items()})
    assert sorted(text.split("'")[1] for text in said) == ["Hold", "Teardown"]


def with_columns(table, **columns):
    """A small shop with six orders. Each further column repeats its values, which have `|` between."""
    tables = small(orders=[small()["orders"][0] | {"order_id": f"O{n}"} for n in range(6)])
    values = {name: text.split("|") for name, text in columns.items()}
    tables[table] = [
        row | {name: each[n % len(each)] for name, each in values.items()}
        for n, row in enumerate(tables[table])
    ]
    return tables


def named_columns(said):
    return sorted(name for text in said for name in re.findall("column '(.*?)'", text))


BY_VALUES = {
    "orders": {
        "Zelle": "||L1",
        "Kit": "O1; O2|",
        "Into": "B",
        "Parked": "Y|N|Y|N|Y|?",
        "Sys": "REL|CRTD",
        "Q": "rush|",
    },
    "routings": {"VGW03": "\uff15|2,5e1", "Soak": "2 h|", "Or": "M1|L2"},
    "machines": {"Derate": "85%|1", "Condition": "ok|broken"},
}
HARMLESS = {
    "orders": {"Client": "Acme|Bolt", "Net": "12.5|8", "Copy": "A", "Kitted": "Y", "Text": "L1"},
    "routings": {"Unit cost": "5|7", "NC": "10023|10057", "Extra": "0", "What": "Hot dip|Turn"},
    "machines": {"Built": "2009|2015", "Bay": "4|2", "Type": "Mazak|DMG"},
}


@pytest.mark.parametrize("table", BY_VALUES)
def test_a_column_with_an_unknown_header_is_named_for_its_values(tmp_path, table):
    tables = with_columns(table, **BY_VALUES[table], **HARMLESS[table])
    said = warnings(write_text(tmp_path, grids(tables)))
    assert named_columns(said) == sorted(BY_VALUES[table]) and len(said) == 1
    assert not warnings(tmp_path, tables={table: {"ignore_columns": list(BY_VALUES[table])}})
    assert named_columns(values(build(**tables).warnings)) == sorted(BY_VALUES[table])


@pytest.mark.parametrize("form", ["text", "workbook", "sqlite"])
def test_values_count_behind_a_query_and_in_a_table_that_is_not_read(tmp_path, form):
    tables = with_columns("orders", Zelle="L1|", Client="Acme|Bolt", Used="Y|N")
    tables |= {"tuning": rows("Asset|Factor\nL1|0.8\nM1|0.9"), "texts": rows("Item|Words\nA|Axle\nB|Bush")}
    path = tmp_path / {"text": "shop", "workbook": "shop.xlsx", "sqlite": "shop.db"}[form]
    tables["jobs"] = tables.pop("orders")
    if form == "sqlite":
        with closing(sqlite3.connect(path)) as database, database:
            for name, (header, *lines) in grids(tables).items():
                database.execute(f"CREATE TABLE {name} ({', '.join(header)})")
                database.executemany(f"INSERT INTO {name} VALUES ({','.join('?' * len(header))})", lines)
    else:
        (write_book if form == "workbook" else write_text)(path, grids(tables))
    sql = "SELECT period, order_id, part, quantity, due_minutes FROM jobs WHERE Used IS NOT NULL"
    place = {"url": f"sqlite:///{path}"} if form == "sqlite" else {"path": path}
    table, column = check_source(SourceSettings(**place, tables={"orders": {"sql": sql}})).warnings
    assert named_columns([column]) == ["Zelle"]
    assert re.findall(r"'(\w+)[.'].*?\((.*?)\)", table) == [("tuning", "names of machines")]


def test_machines_that_have_numbers_for_names_are_recognised_too():
    tables = with_columns("orders", Zelle="101||", Box="1|2|3|4|5|7")
    tables["machines"] += [
        tables["machines"][0] | {"machine": x, "machine_group": "Old"} for x in ("101", "1")
    ]
    assert named_columns(values(build(**tables).warnings)) == ["Zelle"]
