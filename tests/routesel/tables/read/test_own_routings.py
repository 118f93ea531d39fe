"""Rows of routings that name an order. Part A takes 10 + 4 a piece on a lathe, and 20 + 6 on a mill."""

import pytest

import routesel
from tests.plants import build, refusal, values

HEADER = "part|step|machine|process_minutes|setup_minutes|order_id\n"
OF_PART = "A|10|Lathes|4|10|\nA|20|Mills|6|20|\n"
OF_O2 = "A|10|L2|1|0|O2\nA|15|M2|2|0|O2\nA|30|L1|3|5|O2\n"
ORDERS = "period|order_id|part|quantity|due_minutes\nP1|O1|A|10|\nP1|O2|A|10|"


def shop(routings, orders=ORDERS, **more):
    return build(routings=HEADER + routings, orders=orders, **more)


def warnings(problem):
    return values(problem.warnings)


@pytest.mark.parametrize("queues", [False, True])
def test_an_order_takes_its_own_rows_and_no_other_order_does(queues):
    problem = shop(OF_PART + OF_O2)
    plan = routesel.solve(problem, routesel.SolverSettings(generations=2, queues=queues))
    routesel.validate(problem, plan)
    assert plan.routes["O2"] == ["L2", "M2", "L1"] and len(plan.routes["O1"]) == 2
    assert plan.total_minutes == 130 + 65 and not warnings(problem)
    assert set(values(plan.steps, "part")) == {"A"}


def test_the_validator_holds_an_order_to_its_own_rows():
    plan = routesel.solve(shop(OF_PART), routesel.SolverSettings(generations=1))
    with pytest.raises(routesel.InvalidPlanError, match="O2"):
        routesel.validate(shop(OF_PART + OF_O2), plan)


def test_a_part_needs_no_routing_while_each_order_has_its_own():
    assert len(shop(OF_O2 + "A|10|L1|9|0|O1").routings) == 4
    message = refusal(shop, OF_O2)
    assert "row 1: part 'A' has steps in routings only for other orders" in message


def test_own_rows_keep_the_size_family_and_trips_of_their_part():
    problem = shop(
        OF_PART + "A|10|Lathes|1|0|O2\nA|20|M2|1|0|O2",
        parts="part|size\nA|150",
        machines="machine|machine_group|table_size\nL1|Lathes|100\nL2|Lathes|\nM1|Mills|100\nM2|Mills|",
        transport="from_group|to_group|trip_minutes|part\nLathes|Mills|1|\nLathes|Mills|7|A",
    )
    plan = routesel.solve(problem, routesel.SolverSettings(generations=1))
    assert plan.routes["O2"] == ["L2", "M2"] and plan.total_minutes == 137 + 27
    assert values(problem.parts, "family") == ["A", "A"]


def test_rows_of_closed_or_unknown_orders_do_no_harm_and_are_named_once():
    problem = shop(OF_PART + "A|10|Gone|many|-1|O7\nZ|x|L1|||O8\nA|10|L1|1|0|O7")
    assert warnings(problem) == [
        "routings, row 3: the rows of 2 orders (O7, O8) are not used, since no such order is open."
    ]
    assert values(problem.routings) == values(shop(OF_PART).routings)


def test_a_fault_in_own_rows_names_the_row():
    assert "row 3: machine 'L9' is not in machines" in refusal(shop, OF_PART + "A|10|L9|1|0|O2")
    assert "row 3: part 'B' is not the part of order 'O2', which is for 'A'" in refusal(
        shop, OF_PART + "B|10|L1|1|0|O2"
    )
    assert "duplicate of row 3" in refusal(shop, OF_PART + "A|10|L1|1|0|O2\nA|10|L1|2|0|O2")


def test_progress_is_held_against_the_order_s_own_steps():
    progress = "order_id|step|machine|state\n{}|10|L2|done\n{}|15|M2|running"
    assert len(shop(OF_PART + OF_O2, progress=progress.format("O2", "O2")).progress) == 2
    assert "not in the route of order 'O1'" in refusal(
        shop, OF_PART + OF_O2, progress=progress.format("O1", "O1")
    )


def test_own_rows_replace_the_routing_that_an_order_names():
    routings = "part|step|machine|process_minutes|setup_minutes|routing|order_id\n"
    routings += "A|10|L1|4|0|usual|\nA|10|M1|5|0|other|\nA|10|L2|1|0||O2"
    orders = "period|order_id|part|quantity|due_minutes|routing\nP1|O1|A|10||other\nP1|O2|A|10||usual"
    plan = routesel.solve(build(routings=routings, orders=orders), routesel.SolverSettings(generations=1))
    assert plan.routes == {"O1": ["M1"], "O2": ["L2"]}


@pytest.mark.parametrize(
    "routings",
    [
        "A|10|Lathes|4|10|1\nA|20|Mills|6|20|2",  # A sort order.
        "A|10|Lathes|4|10|O0\nA|20|Mills|6|20|O0",  # The order for which the routing was first written.
    ],
)
def test_a_column_order_id_that_names_no_orders_is_left_unread_as_it_always_was(routings):
    problem = shop(routings)
    assert values(problem.routings) == values(shop(OF_PART).routings)
    assert len(warnings(problem)) == 1 and "seems to hold something else" in warnings(problem)[0]


def test_an_order_id_that_is_written_only_once_is_questioned():
    problem = shop("A|10|L1|1|0|O2\nA|20|M1|1|0|")
    assert "order_id is blank under 'O2'" in warnings(problem)[0]


def test_rows_of_an_order_that_its_status_leaves_out_are_not_named_again():
    orders = "period|order_id|part|quantity|due_minutes|status\nP1|O1|A|10||open\nP1|O2|A|10||closed"
    settings = {"tables": {"orders": {"plan_statuses": ["open"]}}}
    problem = shop(OF_PART + "A|10|Gone|1|0|O2", orders, settings=settings)
    assert len(warnings(problem)) == 1 and "left out by their status" in warnings(problem)[0]


def test_an_order_is_found_under_the_number_that_a_data_frame_has_made_of_it():
    problem = shop(OF_PART + "A|10|L1|1|0|1002.0", ORDERS.replace("O2", "1002"))
    assert values(problem.parts, "order_id") == [None, "1002"]
