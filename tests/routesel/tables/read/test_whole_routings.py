import pytest

from tests.plants import build, contents, refusal, rows, values

HEADER = "part|routing|step|machine|process_minutes|setup_minutes"
LINES = f"{HEADER}\nA|Cell|10|M2|9|0\nA|Line|10|L1|4|0\nA|Line|20|M1|6|0"
ORDERS = "period|order_id|part|quantity|due_minutes|routing\n"
PROGRESS = "period|order_id|step|machine|state\n"
WEEK = "period|start|end\nP1|2027-03-01 06:00|2027-03-08 06:00"


def dated(*lines):
    return "\n".join([f"{HEADER}|valid_from|valid_until", *lines])


def test_a_part_keeps_its_routings_apart_in_any_order_of_rows(caplog):
    problem = build(routings=LINES, orders=ORDERS + "P1|O1|A|10||Line\nP1|O2|A|10||\nP1|O3|A|10||-")
    assert values(problem.routings, "routing", "step", "machine") == [
        ("Cell", 10, "M2"),
        ("Line", 10, "L1"),
        ("Line", 20, "M1"),
    ]
    assert values(problem.orders, "routing") == ["Line", None, None]
    assert contents(build(routings=rows(LINES)[::-1])) == contents(build(routings=LINES))
    assert not caplog.messages


def test_a_routing_that_is_a_number_joins_its_text():
    orders = [rows(ORDERS + "P1|O1|A|10||")[0] | {"routing": 2.0}]
    routings = LINES.replace("Cell", "01").replace("Line", "02")
    assert values(build(routings=routings, orders=orders).orders, "routing") == ["02"]


def test_only_moves_within_a_routing_need_a_time():
    assert (
        len(build(routings=LINES, transport="from_machine|to_machine|trip_minutes\nL1|M1|5").transport) == 1
    )


@pytest.mark.parametrize(
    ("first", "last", "counts"),
    [
        ("", "2027-02-28", False),
        ("", "2027-03-01", True),
        ("", "2027-03-01 05:00", False),
        ("2027-03-01", "2027-03-01", True),
        ("2027-03-02", "9999-12-31", False),
        ("2020-01-01", "9999-12-31", True),
        ("1900-01-01", "1900-01-01", True),
    ],
)
def test_a_row_counts_where_the_period_starts_within_its_dates(first, last, counts):
    problem = build(routings=dated("A||10|L1|4|0||", f"A||10|L2|4|0|{first}|{last}"), periods=WEEK)
    assert values(problem.routings, "machine") == ["L1", "L2"][: 1 + counts]


def test_a_row_may_have_a_successor(caplog):
    routings = dated("A||10|L1|4|0||2026-12-31", "A||10|L1|3|0|2027-01-01|")
    assert values(build(routings=routings, periods=WEEK).routings, "process_minutes") == [3]
    assert "is a duplicate of row 1" in refusal(build, routings=routings)
    assert len(build(routings=routings.replace("L1|3", "L2|3")).routings) == 2
    assert "valid_from and valid_until are not used" in caplog.text


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"orders": ORDERS + "P1|O1|A|1||Lime"}, "'Lime' is no routing of part 'A'. It has 'Cell', 'Line'."),
        ({"routings": LINES + "\nA|Line|20|M1|7|0"}, "routing 'Line' and step '20' is a duplicate of row 3"),
        (
            {"routings": dated("A||10|L1|4|0||2026-12-31")},
            "part 'A' has no row in routings that is valid on 2027-03-01",
        ),
        ({"routings": dated("A||10|L1|4|0|2027-01-02|2027-01-01")}, "'2027-01-01' is before valid_from"),
        (
            {
                "routings": dated("A|Old|10|L1|4|0||2026-12-31", "A|New|10|L1|3|0||"),
                "orders": ORDERS + "P1|O1|A|1||Old",
            },
            "routing 'Old' of part 'A' is not valid when the order can start",
        ),
        (
            {"progress": PROGRESS + "P1|O1|10|M2|pinned\nP1|O1|20|M1|pinned"},
            "row 2: machine 'M1' is in no routing that has the other pinned steps of order 'O1'",
        ),
        (
            {"orders": ORDERS + "P1|O1|A|1||Line", "progress": PROGRESS + "P1|O1|10|M2|pinned"},
            "machine 'M2' has no routing row for step 10",
        ),
    ],
)
def test_one_mistake_gives_one_fault(changes, message):
    found = refusal(build, **{"routings": LINES, "periods": WEEK} | changes)
    assert message in found and "\n" not in found


@pytest.mark.parametrize(
    ("lines", "warning"),
    [
        ("A||10|L1|4|0\nA||20|L2|4|0\nA|X|20|M1|4|0\nA|Y|20|M2|4|0\nA|Y|30|M2|4|0", "routings lack step 10"),
        ("A|X|10|L1|4|0\nA|X|20|L2|4|0\nA|Y|30|M1|4|0\nA|Y|40|M2|4|0", "have no step in common"),
    ],
)
def test_routings_that_may_be_pieces_of_one_route_get_a_warning(lines, warning, caplog):
    build({"tables": {"routings": {"columns": {"routing": "routing"}}}}, routings=f"{HEADER}\n{lines}")
    assert not caplog.messages
    build(routings=f"{HEADER}\n{lines}")
    assert warning in caplog.text


def with_extra(header, cells):
    steps = ["A|10|L1", "A|10|L2", "A|20|L1", "A|20|L2"]
    lines = (f"{step}|4|0|{cell}" for step, cell in zip(steps, cells, strict=True))
    return "\n".join([f"part|step|machine|process_minutes|setup_minutes|{header}", *lines])


@pytest.mark.parametrize(
    ("header", "cells", "warns"),
    [
        ("Operation", ["Turn", "Mill", "Turn", "Mill"], True),
        ("revision", ["1", "1", "1", "2"], True),
        ("Fertigungsart", ["a", "b", "c", "c"], True),
        ("operation", ["Turn", "Turn", "Mill", ""], False),
        ("hall", ["East", "West", "East", "West"], False),
        ("feed", ["0.2", "0.25", "0.3", "0.1"], False),
        ("Notes", ["a", "b", "c", "d"], False),
        ("id", ["1", "2", "3", "4"], False),
    ],
)
def test_rows_of_a_step_that_differ_in_an_unread_column(header, cells, warns, caplog):
    build({"tables": {"routings": {"columns": {"routing": ""}}}}, routings=with_extra(header, cells))
    assert "has rows with" not in caplog.text
    assert len(build(routings=with_extra(header, cells)).routings) == 4
    assert (f"has rows with {header} " in caplog.text) == warns
