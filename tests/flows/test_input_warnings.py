"""A warning about the input shows wherever the plan does, for as long as it holds."""

from tests.plants import grids, small, write_text
from tests.web import http  # noqa: F401
from tests.weeks import Plant

STORED = ("--store", "plans.db", "--period", "P1")
WARNING = "Input warning: parts.csv: column 'trip_qty' is not read."


def test_a_warning_comes_and_goes_with_its_cause(cli, tmp_path, plain_flows, http):  # noqa: F811
    def plan(**changes):
        write_text(tmp_path / "shop", grids(small(**changes)))
        return cli("plan", "shop", *STORED, "--generations", "0").out

    assert "warning" not in plan()
    # The same problem but for the warning.
    warned = plan(parts="part|size|trip_qty\nA|50|5\nB|60|5")
    assert WARNING in warned and "no version was added" in warned
    solved = cli("solve", "shop", "--period", "P1", "--generations", "0")
    assert WARNING in solved.out and solved.err.count("trip_qty") == 1
    for flags in ((), ("--json",), ("--order", "O1"), ("--machine", "L1")):
        assert WARNING in cli("routes", *STORED, *flags).out
    cli("report", *STORED, "--out", "plan.html")
    assert "trip_qty" in (tmp_path / "plan.html").read_text(encoding="utf-8")
    assert http(tmp_path / "plans.db").get("/periods/P1/plan").json()["notes"][0].startswith(WARNING)
    replanned = cli("breakdown", "L1", *STORED, "--generations", "0", env={"ROUTESEL_SOURCE": "shop"}).out
    assert "version 2" in replanned and replanned.count(WARNING) == 1
    assert "warning" not in plan()
    assert "warning" not in cli("routes", *STORED).out
    assert WARNING in cli("routes", *STORED, "--version", "1").out


def test_a_warning_on_units_is_shown_once_and_names_the_order_and_no_table_that_is_missing(
    cli, tmp_path, plain_flows
):
    plant = Plant(tmp_path).write("W1|O1|A|1|2000|\nW1|Big|A|9000|2000|\nW2|O2|A|1|2000|")
    periods = ("--period", "W1", "--period", "W2", "--queues", "--carry-over", "--generations", "0")
    done = cli("plan", plant.source, "--store", "plans.db", *periods, "--now", "2047-03-04 07:00")
    for printed in (done.out, done.err):
        assert printed.count("times the machines' minutes. Check order 'Big' first") == 1
        assert "availability" not in printed
