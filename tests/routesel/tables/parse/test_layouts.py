"""Tables that are laid out for the eye, and data that would be left out."""

import pytest

from tests.plants import build, contents, refusal, values

ROUTINGS = "part|step|machine|process_minutes|setup_minutes\n"
ORDERS = "period|order_id|part|quantity|due_minutes\n"


def warnings(**changes):
    return " ".join(values(build(**changes).warnings))


@pytest.mark.parametrize("corner", ["", "from", "From / To"])
def test_a_matrix_of_transport_is_its_list(corner):
    listed = "from_machine|to_machine|trip_minutes\nLathes|Mills|5\nMills|Lathes|7"
    matrix = [{corner: "Lathes", "Lathes": "", "Mills": 5}, {corner: "Mills", "Lathes": "7", "Mills": None}]
    assert contents(build(transport=matrix)) == contents(build(transport=listed))


def test_a_matrix_with_its_names_last_and_a_total():
    listed = "from_machine|to_machine|trip_minutes\nLathes|Mills|5"
    assert contents(build(transport="Mills|from\n5|Lathes\n5|Total")) == contents(build(transport=listed))


def test_a_matrix_with_unknown_headers_is_named(caplog):
    refusal(build, transport="from|LATHES|MILLS\nLathes|1|5")
    assert "if this is a matrix" in caplog.text


def test_machines_as_columns():
    matrix = build(routings="part|step|setup_minutes|L1|L2|M1\nA|10|10|4|5|\nA|20|20|||6")
    listed = build(routings=ROUTINGS + "A|10|L1|4|10\nA|10|L2|5|10\nA|20|M1|6|20")
    assert contents(matrix) == contents(listed)


def test_parts_and_steps_that_are_written_once_are_filled_down():
    sparse = build(routings=ROUTINGS + "A|10|L1|4|10\n||L2|5|10\n|20|M1|6|20\nB|10|L1|1|1")
    full = build(routings=ROUTINGS + "A|10|L1|4|10\nA|10|L2|5|10\nA|20|M1|6|20\nB|10|L1|1|1")
    assert contents(sparse) == contents(full)
    assert "part is blank" in refusal(build, routings=ROUTINGS + "A|10|L1|4|10\nA|10|L2|5|10\n|20|M1|6|20")


@pytest.mark.parametrize("cell", ["L1, L2", "L1/L2", "L1 or L2"])
def test_several_machines_in_a_cell_get_one_message(cell):
    message = refusal(build, routings=ROUTINGS + f"A|10|{cell}|4|10\nA|20|{cell}|4|10")
    assert message.count("Write one row for each") == 1 and "not in machines" not in message


@pytest.mark.parametrize("total", ["Total|||10|", "|Summe||10|", "|||10|", "P1 Total|||10|"])
def test_a_total_is_no_order(total):
    assert values(build(orders=ORDERS + f"P1|O1|A|4|\nP1|O2|A|6|\n{total}").orders, "order_id") == [
        "O1",
        "O2",
    ]


def test_what_would_be_left_out_gets_a_warning():
    assert warnings() == ""
    assert "'P01'" in warnings(orders=ORDERS + "P1|O1|A|10|\nP01|O2|A|10|")
    assert "'Prio'" in warnings(orders="period|order_id|part|quantity|due_minutes|Prio\nP1|O1|A|10||3")
    assert "process time is 0" in warnings(routings=ROUTINGS + "A|10|L1|4|10\nA|10|L2|0|0")


def test_one_column_is_not_offered_for_two():
    message = refusal(build, routings="part|step|machine|minutes\nA|10|L1|4")
    assert message.count("Did you mean") <= 1 and "process_minutes" in message and "setup_minutes" in message
