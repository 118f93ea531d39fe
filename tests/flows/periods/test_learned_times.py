"""Learned times in a running plan. Part A is turned on L1, with a setup of 30 minutes and 3 for a piece."""

import json

import pytest

from connectors import clock
from flows.cli import main
from flows.periods.advisor import Advisor
from routesel.what_if.questions import NewOrder
from tests.plants import values
from tests.weeks import Plant, at, says

ORDERS = "period|order_id|part|quantity|due_date\n" + "\n".join(f"|O{n}|A|10|2047-03-22" for n in range(14))
ROUTINGS = "part|step|machine|process_minutes|setup_minutes"
PROGRESS = "order_id|step|machine|state|started_at|ended_at\n"
MACHINES = "machine|machine_group|table_size|spread\nL1|Lathes||{}\nL2|Lathes||\nM1|Mills||\nM2|Mills||"


def begin(folder, store=None, learn_times=True, **tables):
    plant = Plant(
        folder, store, {"alternatives": 0, "population": 4}, carry_over=True, learn_times=learn_times
    )
    write(plant, **tables).run("W1", at(0))
    return plant


def write(plant, minutes=3, **tables):
    return plant.write(ORDERS, **{"routings": f"{ROUTINGS}\nA|10|L1|{minutes}|30\nA|20|M1|1|0"} | tables)


def work(plant, order, start, end, step=10):
    plant.log(end, "step.started", order_id=f"O{order}", step=step, at=start)
    return plant.log(end, "step.finished", order_id=f"O{order}", step=step, at=end)


def work_a_day(plant, day, first, lots=5):
    """Each lot takes twice its routing's process time."""
    for n in range(lots):
        last = work(plant, first + n, at(day, 8 + 1.5 * n), at(day, 9.5 + 1.5 * n))
    return plant.run("W1", at(day, 16), "events"), last


def planned(plant, column="process_minutes"):
    return values(plant.store.problem("W1").routings, column)[0]


def runs(plant):
    steps = plant.store.timed_steps(at(20), 100).sort_by("ended_at")
    return values(steps, "listed_minutes", "run_minutes")


def test_plans_follow_the_reports_day_by_day(tmp_path, store_location, monkeypatch, capsys):
    plant = begin(tmp_path, store_location)
    plan, _ = work_a_day(plant, 0, 0)
    assert plant.run("W1", at(0, 17), "events").version == plan.version
    assert planned(plant) == 3 and says(plan, "No times are learned yet")

    plan = plant.run("W1", at(1, 6))
    first = planned(plant)
    assert 5 < first < 6.2 and planned(plant, "spread") is None and says(plan, "learned from 5 steps")
    assert values(plant.store.source_input("W1").problem.routings, "process_minutes") == [3, 1]
    plan, last = work_a_day(plant, 1, 5)
    assert planned(plant) == first and runs(plant) == [(30, 60)] * 10

    plan = plant.run("W1", at(2, 6))
    second = planned(plant)
    assert first != second == pytest.approx(6, rel=0.03) and 0 < planned(plant, "spread") < 0.2
    assert plant.run("W1", at(2, 6), "events").version == plan.version
    answer = Advisor(plant.settings, plant.store, now=at(2, 6)).promise(
        "W1", NewOrder(part="A", quantity=100)
    )
    assert answer.end > at(3, 8) and any("learned from 10 steps" in note for note in answer.notes)

    monkeypatch.setattr(clock, "now", lambda: at(2, 6))
    assert main(["actuals", "--store", store_location, "--json"]) == 0
    found = json.loads(capsys.readouterr().out)["process_times"]
    assert [(x["machine"], x["learned_minutes"], x["reports"]) for x in found["routings"]] == [
        ("L1", second, 10)
    ]
    assert main(["actuals", "--store", store_location]) == 0
    assert f"A 10 L1 3 {second:g}" in " ".join(capsys.readouterr().out.split())

    plant.report(at(2, 7), "report.withdrawn", event_id=last.id)
    assert says(plant.run("W1", at(2, 7)), "learned from 10 steps")
    write(plant, 5.5, machines=MACHINES.format(0.6)).report(at(2, 7.5), "orders.changed")
    assert (planned(plant), planned(plant, "spread")) == (5.5, 0.6)
    plant.run("W1", at(3, 6))
    assert planned(plant) == 5.5


def test_a_row_with_no_reports_leans_on_its_machine_until_it_is_edited(tmp_path):
    def routings(minutes):
        return f"{ROUTINGS}\nA|10|L1|3|30\nA|20|L1|{minutes}|0"

    plant = begin(tmp_path, routings=routings(1))
    work_a_day(plant, 0, 0)
    plant.run("W1", at(1, 6))
    assert values(plant.store.problem("W1").routings, "process_minutes")[1] > 1.2
    write(plant, routings=routings(2)).report(at(1, 7), "orders.changed")
    plant.run("W1", at(2, 6))
    first, second = values(plant.store.problem("W1").routings, "process_minutes")
    assert first > 5 and second == 2

    plant.settings = plant.settings.model_copy(update={"learn_times": False})
    assert not says(plant.run("W1", at(2, 6)), "learned") and planned(plant) == 3


def test_lots_that_were_interrupted_or_guessed_show_no_time(tmp_path):
    plant = begin(tmp_path, learn_times=False)
    work(plant, 0, at(0, 8), at(0, 10))
    plant.log(at(0, 10), "step.started", order_id="O1", step=10)
    work(plant, 1, at(0, 12), at(0, 13))
    work(plant, 2, at(0, 15), at(1, 9))
    plant.report(at(1, 10), "step.finished", order_id="O3", step=10)
    assert runs(plant) == [(30, 90), (None, None), (30, 90)]
    plant.report(at(1, 11), "machine.down", "L1", at=at(0, 9), until=at(0, 9.5))
    assert runs(plant)[0] == (30, None)


def test_a_changeover_is_no_process_time(tmp_path):
    changeovers = "from_family|to_family|setup_minutes\nA|A|5"
    cards = "".join(f"O{n}|10|L1|done|2047-03-04 {8 + n}:00|2047-03-04 {9 + n}:00\n" for n in range(2))
    plant = begin(tmp_path, changeovers=changeovers)
    write(plant, changeovers=changeovers, progress=PROGRESS + cards).report(at(0, 11), "orders.changed")
    assert runs(plant) == [(None, None), (30, 55)]


def test_a_wait_for_a_person_is_no_process_time(tmp_path):
    plant = begin(
        tmp_path,
        routings=f"{ROUTINGS}|run_skill\nA|10|L1|3|30|turn\nA|20|M1|1|0|turn",
        people="person|skills\nAnn|turn",
        shifts="person|day|start|end\n|Mon-Fri|08:00|16:00\nAnn|Mon-Fri|08:00|12:00",
    )
    work(plant, 0, at(0, 11), at(1, 8.5))
    work(plant, 1, at(1, 9), at(1, 11))
    work(plant, 0, at(1, 10), at(1, 10.5), step=20)
    plant.run("W1", at(1, 12), "events")
    assert runs(plant) == [(30, pytest.approx(60, abs=1)), (None, None), (None, None)]


def test_without_a_running_plan_the_setting_is_said_to_be_ignored(tmp_path):
    plant = Plant(tmp_path, learn_times=True).write("W1|O1|A|10||")
    assert says(plant.run("W1", at(0)), "learn_times is ignored")


def test_an_edit_of_a_spread_is_news(tmp_path):
    plant = begin(tmp_path, learn_times=False, machines=MACHINES.format(0.2))
    versions = [
        write(plant, machines=MACHINES.format(spread)).report(at(0), "orders.changed").version
        for spread in (0.2, 0.5, 0.5, "")
    ]
    assert versions == [1, 2, 2, 3] and values(plant.store.problem("W1", 2).routings, "spread") == [0.5, None]
