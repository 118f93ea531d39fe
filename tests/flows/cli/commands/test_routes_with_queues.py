"""What `routes` prints of a timetable that is written out in `timed_plan`."""

import re
import sys
from dataclasses import replace

import pytest

from connectors.store import Store
from flows.cli.print_plan import exit_code, print_headline
from tests.stores import timed_plan
from tests.weeks import Plant, at


@pytest.fixture
def routes(cli, tmp_path, monkeypatch):
    """Version 1 has no dates, and version 2 has. Gives the result, and its lines with single spaces."""
    monkeypatch.setenv("ROUTESEL_NOW", "2027-03-01T09:00Z")
    with Store(tmp_path / "plans.db") as store:
        store.publish(*timed_plan(zone=None))
        store.publish(*timed_plan())

    def run(*flags):
        result = cli("routes", "--store", "plans.db", "--period", "P1", *flags)
        assert result.code == 0, result.err
        return result, [" ".join(line.split()) for line in result.out.splitlines()]

    return run


def test_the_plan_says_who_is_late_and_why(routes):
    _, lines = routes()
    assert {
        "Period P1, version 2: 2 orders routed in 1,020 minutes, 1 late",
        "With queues: 10 min (working time, weighted by priority) late. "
        "The last order ends on Tue 02 Mar 2027 at 16:45 CET.",
        "B 5 min It waited.",
        "B pin 10 510 Tue 02 Mar 09:45 Tue 02 Mar 09:40 Saw > Mill (routing apart)",
        "1 1,010 -10 2 30 min A: Turn (routing whole)",
        "Machine Weighted working time late from waiting for it",
        "Mill 10 min",
    } <= set(lines)
    assert exit_code(timed_plan()[1]) == 3


def test_a_bound_on_the_minutes_is_no_proof_of_a_late_plan(capsys):
    print_headline(replace(timed_plan()[1], lower_bound=1020))
    printed = capsys.readouterr().out
    assert "optimal" not in printed and "meet a proven bound (1,020). It says nothing of lateness." in printed


def test_a_machines_work_is_a_dispatch_list(routes):
    lines = routes("--machine", "Mill")[1]
    assert lines[-4] == "Mill, version 2, printed on Mon 01 Mar 2027 at 10:00 CET"
    assert lines[-2:] == [
        "1 Mon 01 Mar 10:45 Tue 02 Mar 09:45 B pin 10 20 20 400 Waits for Saw, step 10 order is late",
        "2 Tue 02 Mar 09:45 Tue 02 Mar 16:45 A pin 10 20 20 400 Waits for Saw, step 10",
    ]
    old = routes("--machine", "Mill", "--version", 1)[1]
    assert old[-4] == "OLD VERSION. The current one is 2."
    assert old[-1] == "2 525 945 A pin 10 20 20 400 Waits for Saw, step 10"


def test_a_dispatch_list_starts_with_what_is_next_and_can_end_with_the_shift(cli, tmp_path):
    plant = Plant(tmp_path, carry_over=True).write(
        "\n".join(f"W1|O{number}|A|10||" for number in range(40)),
        routings="part|step|machine|process_minutes|setup_minutes\nA|10|L1|6|0",
        shifts="day|start|end\nMon-Fri|08:00|12:00\nMon-Fri|12:00|16:00",
    )
    plant.run("W1", at(0, 8))
    first = plant.store.work_list("W1", "L1").items[0].order_id
    plant.report(at(0, 9), "step.finished", order_id=first, step=10)
    plant.log(at(0, 9), "machine.down", "L2")

    def run(*flags):
        return cli("routes", "--store", "plans.db", *flags, env={"ROUTESEL_NOW": at(0, 9).isoformat()})

    for until, steps in [("shift", 3), ("today", 7)]:
        out = run("--machine", "L1", "--until", until).out
        assert re.findall(r"^ +(\d+)  Mon", out, re.MULTILINE) == [str(n + 1) for n in range(steps)]
    assert "http://127.0.0.1:8000/floor/L1\nA phone cannot open" in out
    assert run("--machine", "L1", "--until", "shift", "--json").json["dispatch"][-1]["position"] == 4
    whole = run("--machine", "L1", "--all").out
    assert whole.count("L1, version 2, printed on") == whole.count("EVENTS PENDING") == 2
    assert "Give --machine too" in run("--until", "today").err


def test_an_order_has_its_times_its_waits_and_the_ends_of_its_fallbacks(routes):
    assert {
        "It is due on Tue 02 Mar 2027 at 09:40 CET: late by 5 min.",
        "It waited.",
        "10 Saw Mon 01 Mar 09:15 Mon 01 Mar 10:35 60 20 0",
        "1 -10 Tue 02 Mar 09:35 Turn (routing whole) Saw, Mill",
    } <= set(routes("--order", "B")[1])
    assert {
        "It is due at minute 960: 15 working minutes to spare.",
        "10 Saw 100 180 60 20 0",
        "20 Mill 525 945 400 20 10",
    } <= set(routes("--order", "A", "--version", 1)[1])


@pytest.mark.parametrize("flags", [["--json"], ["--json", "--order", "A"], []])
def test_notes_reach_standard_error_when_the_output_goes_elsewhere(routes, flags):
    result, _ = routes(*flags)
    assert result.err == "A note.\n" and "A note." in result.out


def test_a_note_is_printed_once_where_both_streams_are_one(routes, monkeypatch):
    monkeypatch.setattr(sys, "stderr", sys.stdout)
    assert routes()[0].out.count("A note.") == 1
