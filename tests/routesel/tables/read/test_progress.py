"""Progress on a machine that the routing does not know, and several rows for one step."""

import random

import pytest

import routesel
from tests.brute_force import BruteForce
from tests.plants import build, contents, refusal, rows, values
from tests.shops import PERIOD, random_tables

PROGRESS = "order_id|step|machine|state|quantity_done|quantity_scrapped|started_at|ended_at\n"
ORDERS = "period|order_id|part|quantity|due_minutes\nP1|O1|A|10|\nP1|O2|A|10|\nP1|O3|A|10|"
WEEK = "period|start|end\nP1|2027-03-01 06:00|2027-03-08 06:00"
HEADER = "part|routing|step|machine|process_minutes|setup_minutes\n"
ONE_LATHE = HEADER + "A||10|L2|4|10\nA||20|M2|6|20"
LINES = HEADER + "A|Cell|10|M2|9|0\nA|Line|10|L1|4|0\nA|Line|20|M1|6|0"


def progress(*lines):
    return PROGRESS + "\n".join(line + "|" * (7 - line.count("|")) for line in lines)


def solved(problem, **settings):
    plan = routesel.solve(problem, generations=2, **settings)
    routesel.validate(problem, plan)
    return plan


@pytest.mark.parametrize("queues", [False, True])
@pytest.mark.parametrize("row", ["done", "running|4", "done|4"])
def test_a_step_on_an_unknown_machine_is_taken_for_its_order_alone(row, queues, caplog):
    problem = build(
        parts="part|size\nA|150",  # Too large for L1.
        machines="machine|machine_group|table_size\nL1|L|100\nL2|L|\nM1|M|\nM2|M|",
        routings=ONE_LATHE,
        orders=ORDERS,
        progress=progress(f"O1|10|L1|{row}", "O3|20|M2|running"),
    )
    assert solved(problem, queues=queues).routes == {
        "O1": ["L1", "M2"],
        "O2": ["L2", "M2"],
        "O3": ["L2", "M2"],
    }
    assert "step 10 of order 'O1' has begun on 'L1', which its routing does not have" in caplog.text
    assert "with the times of 'L2'" in caplog.text


@pytest.mark.parametrize("queues", [False, True])
def test_a_move_that_was_made_is_a_fact_and_the_next_takes_its_time(queues):
    problem = build(
        routings=ONE_LATHE + "\nA||30|L2|1|0",
        transport="from_machine|to_machine|trip_minutes\nL2|M2|5\nL2|M1|never\nM1|L2|7",
        progress=progress("O1|10|L2|done", "O1|20|M1|running"),
    )
    steps = solved(problem, queues=queues).steps
    assert values(steps, "machine", "transport_minutes") == [("L2", 0), ("M1", 0), ("L2", 7)]


def test_an_unknown_machine_needs_no_trip_and_no_availability():
    problem = build(
        routings=ONE_LATHE,
        availability="period|machine|available_minutes\nP1|L2|500\nP1|M2|500",
        transport="from_machine|to_machine|trip_minutes\nL2|M2|5",
        progress=progress("O1|10|L1|done"),
    )
    assert solved(problem).routes == {"O1": ["L1", "M2"]}


def test_the_times_are_those_of_a_machine_of_the_same_group():
    problem = build(routings=HEADER + "A||10|L1|4|0\nA||10|M2|9|1", progress=progress("O1|10|M1|running"))
    assert values(problem.routings, "machine", "process_minutes", "withdrawn") == [
        ("L1", 4, None),
        ("M1", 9, True),
        ("M2", 9, None),
    ]


def test_rows_that_mix_routings_follow_the_furthest_step(caplog):
    mixed = progress("O1|10|M2|done", "O1|20|M1|running", "O2|10|M2|running")
    problem = build(routings=LINES, orders=ORDERS, progress=mixed)
    routes = solved(problem).routes
    assert (routes["O1"], routes["O2"]) == (["M2", "M1"], ["M2"]) and routes["O3"] != ["M2", "M1"]
    assert values(problem.orders, "routing") == ["Line", "Cell", None]

    problem = build(
        routings=LINES.replace("Cell|10", "Cell|5"), progress=progress("O1|5|M2|done", "O1|20|M1|done")
    )
    assert solved(problem).routes == {"O1": ["L1", "M1"]}
    assert "row 1: no routing has step 5 together with the other reported steps of order 'O1'" in caplog.text


def test_brute_force_agrees_where_steps_have_begun_on_any_machine():
    strays = 0
    for seed in range(25):
        tables, rng = random_tables(seed, orders=3, tightness=0.3, progress=True), random.Random(seed)
        for row in tables.get("progress", []):
            if row["state"] != "pinned":
                row["machine"] = rng.choice(tables["machines"])["machine"]
        problem = routesel.build_problem(PERIOD, **tables)
        truth = BruteForce(problem)
        if any(values(problem.routings, "withdrawn")) and truth.size() < 500:
            strays += 1
            plan = solved(problem)
            assert truth.score(truth.plan_of(plan.routes, {})) == min(map(truth.score, truth.plans())), seed
    assert strays >= 10


@pytest.mark.parametrize(
    ("cards", "summed"),
    [
        (["L1|done|6|1", "L1|done|2|1"], ("L1", "done", 10, 2, 8)),
        (["L1|done|6", "L2|running|1"], ("L2", "running", 7, None, None)),
        (["L1|done", "L1|running|3"], ("L1", "running", 3, None, None)),
        (["L1|done", "L1|done|3"], ("L1", "done", 10, None, None)),
        (["L1|done|3", "L2|done|7"], ("L2", "done", 10, None, 10)),
        (["L1|done|8", "L1|done|7"], ("L1", "done", 10, None, 10)),
        (["L1|pinned", "L2|running|2"], ("L2", "running", 2, None, None)),
        (["L1|pinned", "L1|pinned"], ("L1", "pinned", 0, None, None)),
    ],
)
def test_the_rows_of_a_step_are_summed_in_any_order(cards, summed):
    given = rows(progress(*(f"O1|10|{card}" for card in cards)))
    problem, columns = build(progress=given), ("quantity_done", "quantity_scrapped", "quantity_counted")
    assert values(problem.progress, "machine", "state", *columns) == [summed]
    assert contents(build(progress=given[::-1]))["progress"] == contents(problem)["progress"]


def test_summed_rows_reach_from_the_first_start_to_the_last_end():
    first = "O1|10|L1|done|7||2027-03-01 07:00|2027-03-01 09:00"
    second = "O1|10|L2|done|3||2027-03-01 08:00|2027-03-01 11:00"

    def read(*cards):
        (row,) = build({"time_zone": "UTC"}, periods=WEEK, progress=progress(*cards)).progress.to_pylist()
        return row["machine"], row["started_at"].hour, row["ended_at"] and row["ended_at"].hour

    assert read(first, second) == ("L2", 7, 11)
    assert read(first, "O1|10|L2|running|1||2027-03-01 10:00") == ("L2", 7, None)


def test_an_exact_copy_counts_with_a_warning(caplog):
    problem = build(progress=progress("O1|10|L1|running|3", "O1|10|L1|running|1", "O1|10|L1|Running|3"))
    assert values(problem.progress, "quantity_done") == [7]
    assert "row 3: it is an exact copy of progress, row 1" in caplog.text


def test_each_row_of_a_step_is_checked():
    cards = progress("O1|10|L1|running|3", "O1|10|L9|done|1")
    assert "row 2: machine 'L9' is not in machines" in refusal(build, progress=cards)
