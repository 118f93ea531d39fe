"""What the commands print of the people in `staffed_plan`."""

import json
from dataclasses import replace
from datetime import timedelta
from typing import get_args
from zoneinfo import ZoneInfo

import pyarrow as pa
import pytest

from connectors.display.people import attendants, person_lists
from connectors.display.skill_loads import skill_loads
from connectors.display.waits import Waits
from connectors.store import SourceInput, Store
from routesel.calendar import Calendar, Hours
from routesel.plan import SCHEMAS, Wait
from routesel.problem import SCHEMAS as PROBLEM_SCHEMAS
from routesel.replan.people_diff import changed_people
from tests.stores import staffed_plan
from tests.written_plans import MONDAY, rows, with_cell


@pytest.fixture
def run(cli, tmp_path, monkeypatch):
    """Version 1 has no dates, and version 2 has. There, the shift of Bob ends at 11:00."""
    monkeypatch.setenv("ROUTESEL_NOW", "2027-03-01T08:00Z")
    problem, plan, settings = staffed_plan()
    calendar = Calendar(ZoneInfo("Europe/Berlin"), people={"Bob": Hours(frozenset({(0, 540, 660)}))})
    with Store(tmp_path / "plans.db") as store:
        store.publish(*staffed_plan(zone=None))
        store.publish(problem, plan, settings, source=SourceInput(problem, calendar))

    def run(*words, code=0):
        result = cli(*words, "--store", "plans.db", "--period", "P1")
        assert result.code == code, result.err
        return [" ".join(line.split()) for line in (result.err if code else result.out).splitlines()]

    return run


def test_steps_say_who_attends_them_and_what_they_wait_for(run):
    assert {
        "10 Saw 2 h 5 min Mon 01 Mar 11:05 Mon 01 Mar 12:25 60 20 0 setup and run: Ann "
        "waits for someone with the skill saw",
        "20 Mill Tue 02 Mar 09:45 Tue 02 Mar 16:45 400 20 10 setup: Ann; run (50%): Bob",
    } <= set(run("routes", "--order", "A"))
    assert (
        "2 Mon 01 Mar 11:05 Mon 01 Mar 12:25 A pin 10 10 20 60 setup and run: Ann Ready to begin "
        "waits for someone with the skill saw"
    ) in run("routes", "--machine", "Saw")


def test_every_kind_of_wait_has_words():
    waits = Waits(staffed_plan()[0])
    for kind in set(get_args(Wait)) - {"lot"}:
        assert waits.cause({"waited_for": kind, "waited_for_name": None, "machine": "Saw"})
    assert waits.cause({"waited_for": "tool", "waited_for_name": "Vice"}) == "the tool Vice"


def test_a_persons_list_is_for_their_next_day_of_work(run, monkeypatch):
    def stints(*flags):
        return [line for line in run("routes", "--person", "Bob", *flags) if " Mill " in line]

    monday = "Mon 01 Mar 11:05 Mon 01 Mar 17:00 Mill run (50%) B pin 10 20 order is late"
    assert stints() == stints("--until", "today") == [monday]
    assert stints("--until", "shift") == []
    assert len(stints("--all")) == len(stints("--version", "1")) == 3
    assert "Away from Wed 03 Mar 09:00 to Thu 04 Mar 09:00." in run("routes", "--person", "Bob")
    monkeypatch.setenv("ROUTESEL_NOW", "2027-03-02T05:00Z")
    assert [line[:16] for line in stints()] == ["Tue 02 Mar 09:00", "Tue 02 Mar 10:05"]

    answer = json.loads(run("routes", "--person", "Ann", "--json")[0])
    assert [each["start_minutes"] for each in answer["stints"]] == [15, 35, 105, 125, 145, 525]
    assert "Did you mean 'Ann'?" in run("routes", "--person", "Anne", code=2)[0]
    assert "Leave out" in run("routes", "--person", "Ann", "--order", "A", code=2)[0]


def test_a_hand_over_shows_on_both_lists():
    plan = with_cell(staffed_plan()[1], "people", 8, person="Cy")
    lists = person_lists(plan)
    assert [(x["takes_over_from"], x["hands_over_to"]) for x in lists["Bob"]] == [(None, "Cy"), (None, None)]
    assert lists["Cy"][0]["takes_over_from"] == "Bob"
    assert attendants(plan.people)["B", 20] == "setup: Ann; run (50%): Bob, then Cy"


def test_skill_loads_count_attention_shifts_and_absences(run):
    problem, plan, _ = staffed_plan()
    days = [(0, MONDAY + timedelta(d), MONDAY + timedelta(d, hours=8)) for d in range(5)]
    shifts = pa.Table.from_pylist(rows("calendar start_at end_at", *days), PROBLEM_SCHEMAS["shifts"])
    problem = with_cell(replace(problem, shifts=shifts), "clock", 0, known_until=MONDAY + timedelta(7))
    problem = with_cell(with_cell(problem, "people", 0, calendar=0), "people", 1, calendar=0)
    loads = skill_loads(problem, plan)
    assert loads.skills == {"mill": ([400], [1920]), "saw": ([160], [4320]), "set": ([40], [2400])}
    assert loads.people == {"mill": 1, "saw": 2, "set": 1}
    assert {"Skill loads up to minute 945", "mill 1 400 945 42% ########"} <= set(
        run("routes", "--version", "1")
    )


def test_diff_says_how_many_people_keep_their_next_hours(run, tmp_path):
    problem, plan, settings = staffed_plan()
    with Store(tmp_path / "plans.db") as store:
        store.publish(
            with_cell(problem, "tools", 0, count=2), with_cell(plan, "people", 7, person="Cy"), settings
        )
    assert "2 of 3 people keep their next four hours. Changed: Cy." in run("diff")


@pytest.mark.parametrize(
    ("later", "done", "is_kept"),
    [
        ([("A", 30), ("B", 130), ("C", 400)], "", True),  # All is delayed.
        ([("A", 0), ("B", 100), ("D", 300)], "", True),  # The change lies past the four hours.
        ([("B", 100), ("C", 300)], "A", True),
        ([("B", 0), ("A", 100), ("C", 300)], "", False),
        ([("D", 0), ("A", 20), ("B", 120)], "", False),
        ([("B", 100), ("C", 300)], "", False),
        ([], "", False),
    ],
)
def test_whose_next_hours_are_kept(later, done, is_kept):
    def tables(stints, done=""):
        people = [("Ann", order, 1, "run", "M", start, start + 100) for order, start in stints]
        columns = "person order_id step phase machine start_minutes end_minutes"
        steps = rows("order_id step state", *((order, 1, "done") for order in done))
        return {
            "people": pa.Table.from_pylist(rows(columns, *people), SCHEMAS["people"]),
            "steps": pa.Table.from_pylist(steps, SCHEMAS["steps"]),
        }

    lists = changed_people(tables([("A", 0), ("B", 100), ("C", 300)]), tables(later, done))
    assert lists == ((["Ann"], []) if is_kept else ([], ["Ann"]))
