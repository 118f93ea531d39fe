import pytest

from tests.plants import build, refusal, small, values


def shop(machines=(), routings=(), header="spread"):
    tables = small()
    for name, cells in (("machines", machines), ("routings", routings)):
        for row, cell in zip(tables[name], cells, strict=False):
            row[header] = cell
    return tables


def spreads(**given):
    return values(build(**shop(**given)).routings, "spread")


def test_a_routing_beats_its_machine_and_zero_is_a_value(caplog):
    assert spreads() == [None] * 4
    assert spreads(machines=["0.2", "", "30%", "0"]) == [0.2, None, 0.3, 0]
    assert spreads(machines=["0.2", "", "30%", "-"], routings=["0", ""]) == [0, 0, 0.3, None]
    assert spreads(routings=["2", "3"], header="Spread (%)") == [0.02, 0.02, 0.03, 0.03]
    assert not caplog.messages


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ("30", "is over the limit of 3. Write 30% as 0.3"),
        ("-0.1", "is negative"),
        ("wide", "is not a number"),
    ],
)
def test_a_bad_value_is_refused(cell, cause):
    assert f"row 2: spread '{cell}' {cause}" in refusal(build, **shop(["0.2", cell, "0.3", ""]))


@pytest.mark.parametrize("cells", [["30", "40", "", ""], ["2", "3", "12", "1"], ["low", "high", "", ""]])
def test_a_column_that_holds_something_else_is_left_out(cells, caplog):
    assert spreads(machines=cells) == [None] * 4 and "The column is not read" in caplog.text


def test_a_value_over_one_is_read_with_a_warning_until_it_is_confirmed(caplog):
    tables = shop(["2", "", "", ""])
    assert (
        build({"tables": {"machines": {"columns": {"spread": "spread"}}}}, **tables) and not caplog.messages
    )
    assert values(build(**tables).routings, "spread")[0] == 2 and "scatter by 200%" in caplog.text
