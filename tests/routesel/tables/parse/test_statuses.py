import pytest

import routesel
from tests.plants import build, grids, refusal, small, values, write_text

ORDERS = """period|order_id|part|quantity|due_minutes|status
P1|O1|A|10||Released
P1|O2|A|10|| in  PROGRESS
P1|O3|Gone|0||Cancelled
P1|O4|A|10||cancelled
P1|O5|A|10||
P2|O6|A|10||Closed"""


def planning(*statuses, **more):
    return {"tables": {"orders": {"plan_statuses": statuses, **more}}}


def test_case_and_spaces_do_not_count_and_each_other_value_is_counted():
    problem = build(planning("released", "In_Progress"), orders=ORDERS)
    assert values(problem.orders, "order_id") == ["O1", "O2"]
    assert values(problem.warnings) == ["orders: left out by their status: 2 'Cancelled', 1 blank."]
    assert values(build(planning("released", ""), orders=ORDERS).orders, "order_id") == ["O1", "O5"]


@pytest.mark.parametrize(("listed", "cell", "other"), [(2, "2.0", "20"), (True, "TRUE", "0"), (1, "1", "-1")])
def test_a_status_may_be_a_code(listed, cell, other):
    orders = f"order_id|part|quantity|due_minutes|State\nO1|A|1||{cell}\nO2|A|1||{other}"
    problem = build(planning(listed, columns={"status": "State"}), orders=orders)
    assert values(problem.orders, "order_id") == ["O1"]


def test_a_status_with_no_setting_is_named_with_its_values():
    orders = ORDERS.replace("Gone|0", "A|1").replace("Released", "#N/A")
    problem = build(orders=orders)
    assert len(problem.orders) == 5
    (warning,) = values(problem.warnings)
    assert "2 'Cancelled'" in warning and "plan_statuses" in warning
    assert not len(build({"tables": {"orders": {"columns": {"status": ""}}}}, orders=orders).warnings)


def test_the_setting_needs_its_column_and_readable_cells():
    assert "no column 'status'" in refusal(build, planning("released"))
    assert "row 1: status '#N/A'" in refusal(build, planning("x"), orders=ORDERS.replace("Released", "#N/A"))
    with pytest.raises(ValueError, match="only orders have a status"):
        routesel.InputSettings(tables={"parts": {"plan_statuses": ["active"]}})


def test_a_setting_that_leaves_out_every_order_is_pointed_out():
    assert "no order is planned" in values(build(planning("open"), orders=ORDERS).warnings)[0]


def test_a_mistyped_setting_is_pointed_out(caplog):
    build(planning("relased", "in progress"), orders=ORDERS)
    assert "no order has the status 'relased', and those with 'Released' are left out" in caplog.text


def test_rows_that_name_an_order_that_is_left_out_are_no_faults(caplog):
    orders = "order_id|part|quantity|due_minutes|status|after\nO1|A|1||Open|O2\nO2|A|1||Closed|"
    progress = "order_id|step|machine|state\nO2|99|Sold|done\nO1|10|L1|running"
    problem = build(planning("open"), orders=orders, progress=progress)
    assert values(problem.orders, "order_id", "after") == [("O1", None)]
    assert values(problem.progress, "order_id") == ["O1"]
    assert "after names 'O2', whose status 'Closed' is not planned, so it counts as finished" in caplog.text


def test_check_counts_the_rows_of_each_value(cli, tmp_path):
    available = [row | {"period": x} for x in ("P1", "P2") for row in small()["availability"]]
    write_text(tmp_path / "shop", grids(small(orders=ORDERS, availability=available)))
    (tmp_path / "routesel.toml").write_text(
        '[source]\npath = "shop"\n[source.tables.orders]\nplan_statuses = ["released", "in progress"]'
    )
    assert cli("check", "--json").json["left_out"] == {"Cancelled": 2, "": 1, "Closed": 1}
    shown = cli("check", "--period", "P1")
    assert shown.code == 0 and "Cancelled 2 (blank) 1" in " ".join(shown.out.split())
