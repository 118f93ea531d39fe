"""A plant with dates and shifts, planned and replanned with queues from the command line."""

import pytest

import routesel
from connectors.store import Client
from flows.monitor import compile_first, current_monitor
from tests.plants import grids, small, write_text

QUICK = ("--generations", 2, "--json")
PLANT = {
    "periods": "period|start|end\nP1|2047-03-04 00:00|2047-03-11 00:00",
    "shifts": "day|start|end\nMon-Fri|08:00|16:00",
    "availability": None,
    "routings": "part|step|machine|process_minutes|setup_minutes\nA|10|M1|30|0\nA|10|M2|31|0",
    "orders": "period|order_id|part|quantity|due_minutes\nP1|O1|A|10|480\nP1|O2|A|10|480",
}


@pytest.fixture
def run(cli, tmp_path):
    """Both orders are quickest on M1, where only one can end on Monday."""
    (tmp_path / "shop").mkdir()
    source = write_text(tmp_path / "shop", grids(small(**PLANT)))
    settings = {"SOURCE": source, "SOURCE__TIME_ZONE": "Europe/Berlin", "STORE": "plans.db", "PERIOD": "P1"}
    return lambda *words: cli(*words, env={f"ROUTESEL_{name}": value for name, value in settings.items()})


def ends(plan):
    return sorted(
        (plan["routes"][order][0], steps[0]["end"][5:16]) for order, steps in plan["timetable"].items()
    )


def test_solve_says_when_queues_are_needed_and_mends_it_with_them(run):
    without = run("solve", *QUICK)
    assert (without.code, without.json["total_minutes"]) == (0, 600) and "--queues" in without.err
    timed = run("solve", "--queues", *QUICK)
    assert (timed.code, ends(timed.json)) == (0, [("M1", "03-04T13:00"), ("M2", "03-04T13:10")])


def test_replans_keep_the_queues_and_work_round_the_outage(run, plain_flows):
    assert run("plan", "--queues", "--objective", "finish", "--due-buffer", 30, *QUICK).code == 0
    ranking = run("contingency", "--workers", 1, *QUICK).json
    assert [(each["machine"], each["added_late_minutes"]) for each in ranking] == [("M1", 140), ("M2", 120)]

    morning = run("breakdown", "M1", "--at", "2047-03-04 08:00", "--until", "2047-03-04 10:00", *QUICK)
    assert (morning.code, ends(morning.json)) == (0, [("M1", "03-04T15:00"), ("M2", "03-04T13:10")])
    lost = run("breakdown", "M2", *QUICK)
    assert (lost.code, ends(lost.json)) == (3, [("M1", "03-04T15:00"), ("M1", "03-05T12:00")])
    assert "M1" in lost.json["late"][0]["reason"]

    with Client("plans.db") as client:
        settings = client.settings("P1")
        routesel.validate(client.problem("P1"), client.plan("P1"))
    assert (settings.queues, settings.objective, settings.due_buffer) == (True, "finish", 30)

    afresh = run("plan", *QUICK)
    assert "timetable" not in afresh.json and "Pass --queues to keep one" in afresh.err


@pytest.mark.parametrize(("queues", "stages"), [(False, 0), (True, 1)])
def test_the_wait_for_the_timetables_kernels_has_a_name(queues, stages, monkeypatch):
    heard, compiled = [], []
    monkeypatch.setattr("routesel.kernels.cache.needs_compiling", lambda family: family == "timetable")
    monkeypatch.setattr("routesel.kernels.warm_up.compile_kernels", compiled.append)
    monkeypatch.setattr(current_monitor.get(), "stage", heard.append)
    compile_first(queues)
    assert compiled == ["timetable"] * stages
    assert heard == ["Compiling the timetable search for this machine; this happens once"] * stages
