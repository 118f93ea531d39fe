"""Tools, material, sending ahead and steps that may not pause; and sources that only use their names."""

from datetime import UTC, datetime

import pytest

import routesel
from tests.plants import build, contents, refusal, small, values

ROUTINGS = "part|step|machine|process_minutes|setup_minutes|tool|send_ahead|unbroken\n"
MATERIALS = "part|step|material|quantity\n"
SUPPLIES = "material|quantity|date\n"
SHOP = {
    "routings": ROUTINGS
    + "A|10|L1|4|10|Vice; Jaw;Jaw|5|no\nA|10|L2|4|10|-|0|\nA|20|M1|6|20|A;B||yes\nB|10|L1|1|1|Pin||",
    "tools": "tool|count\nPin|0\nJaw|2\nVice|1\nA;B|1",
    "materials": MATERIALS + "A||Bar|0.5\nA|20|Bolt|4\nA|20|Oil|0\nB||Plate|1",
    "supplies": SUPPLIES + "Bar|6|\nBolt|0|\nOil|1|\nPlate|3|\nBar|20|2027-03-04",
    "periods": "period|start|end\nP1|2027-03-01|2027-03-08",
}


def shop(**changes):
    return build(**SHOP | changes)


def test_a_problem_has_what_its_orders_need(caplog):
    problem = shop()
    assert values(problem.routings, "machine", "tools", "send_ahead", "unbroken") == [
        ("L1", ["Vice", "Jaw", "Jaw"], 5, None),
        ("L2", None, None, None),
        ("M1", ["A;B"], None, True),
    ]
    assert values(problem.tools) == [("Jaw", 2), ("Vice", 1), ("A;B", 1)]
    assert values(problem.materials) == [("A", None, "Bar", 0.5), ("A", 20, "Bolt", 4)]
    midnight_in_berlin = datetime(2027, 3, 3, 23, tzinfo=UTC)
    assert values(problem.supplies) == [("Bar", 6, None), ("Bolt", 0, None), ("Bar", 20, midnight_in_berlin)]
    assert not caplog.messages


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"routings": ROUTINGS + "A|10|L1|4|10|Jaw;Vise||"},
            "routings, row 1: tool 'Jaw;Vise' names 'Vise', which is not in tools. Did you mean 'Vice'?",
        ),
        ({"routings": ROUTINGS + "A|10|L1|4|10|Jaw, Vice||"}, "Separate several by a semicolon."),
        ({"tools": SHOP["tools"] + "\nJaw|1"}, "tools, row 5: tool 'Jaw' is a duplicate of row 2."),
        ({"tools": SHOP["tools"] + "\nRing|1.5"}, "tools, row 5: count '1.5' is not a whole number."),
        (
            {"materials": MATERIALS + "A||bar|1"},
            "materials, row 1: material 'bar' is not in supplies. Did you mean 'Bar'?",
        ),
        ({"materials": MATERIALS + "A||Wire|1"}, "Give it a row there, with quantity 0 if there is none."),
        ({"materials": MATERIALS + "C||Bar|1"}, "materials, row 1: part 'C' is not in parts."),
        ({"materials": MATERIALS + "A||Bar|1\nA||Bar|1"}, "is a duplicate of row 1."),
        ({"supplies": "material|qty\nBar|6"}, "supplies: there is no column 'quantity'."),
        ({"supplies": SHOP["supplies"] + "\nBar|-2|"}, "supplies, row 6: quantity '-2' is negative."),
        ({"periods": None}, "supplies: date needs the start of period 'P1'."),
        (
            {
                "materials": MATERIALS + "A||Bar|1e9",
                "orders": "order_id|part|quantity|due_minutes\nO1|A|5000|",
            },
            "makes the orders take over 1,000,000,000,000 of the material",
        ),
    ],
)
def test_faults(changes, message):
    assert message in refusal(shop, **changes)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"routings": ROUTINGS + "A|10|L1|4|10|Jaw||\nA|20|M1|4|10||5|"},
            "routings, row 2: send_ahead has no effect on a last step.",
        ),
        (
            {"tools": SHOP["tools"].replace("Jaw|2", "Jaw|1")},
            "tools, row 2: the count of 'Jaw' is 1, so a step that needs 2 cannot be planned.",
        ),
        ({"materials": MATERIALS + "A|25|Bar|1"}, "materials, row 1: the part's routing has no such step"),
        (
            {"supplies": SHOP["supplies"] + "\nbar.|9|"},
            "no part takes 'bar.', and it does not count as 'Bar'",
        ),
        ({"supplies": SHOP["supplies"] + "\nBar|9|9999-12-31"}, "row 6: the date is over 10 years ahead"),
        (
            {"supplies": SHOP["supplies"].replace("date", "ETA")},
            "supplies: column 'ETA' is not read. If it belongs in date, map it",
        ),
    ],
)
def test_warnings(changes, message, caplog):
    assert sum(values(shop(**changes).supplies, "quantity")) <= 30
    (warning,) = caplog.messages
    assert message in warning


def with_cells(table, **cells):
    return {table: [row | cells for row in small()[table]]}


@pytest.mark.parametrize(
    "changes",
    [
        with_cells("routings", tool="T12 end mill"),
        with_cells("routings", attention="Wear gloves"),
        with_cells("routings", unbroken="chips"),
        {"people": "name|phone\nAnn|12"},
        {"tools": "tool|diameter\nT12|8"},
        {"tools": "tool|count\nT12|many\nT12|few"},
        {"materials": "material|density\nSteel|7.8"},
        {"materials": MATERIALS + "A||Bar|1\nNo part||Bar|some"},
        {"supplies": SUPPLIES + "Gloves|-3|"},
        {"downtime": "machine|start|end|person\nL1|2027-03-02||Ann"},
    ],
    ids=str,
)
def test_a_source_that_only_uses_the_names_keeps_its_problem(changes, caplog):
    dated = {"periods": SHOP["periods"], "downtime": "machine|start|end\nL1|2027-03-02|"}
    assert contents(build(**dated | changes)) | {"warnings": []} == contents(build(**dated))
    (warning,) = caplog.messages
    assert "is not read" in warning and '= ""' in warning


@pytest.mark.parametrize(
    ("changes", "year"),
    [
        ({"supplies": SHOP["supplies"] + "\nBolt|99|2032-06-01"}, 2033),
        # Many machines could share the work, but the one vice is out for 600 days.
        (
            {
                "machines": "machine|machine_group|table_size|count\nL1|||200",
                "availability": "period|machine|available_minutes\nP1|L1|500",
                "routings": ROUTINGS + "A|20|L1|144|0|Vice||",
                "orders": "order_id|part|quantity|due_minutes\n"
                + "".join(f"O{n}|A|10|\n" for n in range(600)),
            },
            2029,
        ),
    ],
    ids=["a late delivery", "one tool"],
)
def test_the_calendar_reaches_past_what_holds_the_work_up(changes, year):
    assert values(shop(**changes).clock, "known_until")[0].year >= year


def test_a_plan_without_queues_says_what_it_ignores():
    machines = with_cells("machines", setup_skill="set", run_skill="set", attention="0.5")
    (note,) = routesel.solve(shop(people="person|skills\nAnn|set", **machines), generations=1).notes
    words = (
        "people tools tool materials supplies setup_skill run_skill attention send_ahead unbroken --queues"
    )
    assert all(word in note for word in words.split())
