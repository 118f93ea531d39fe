"""promise and what-if, as a user types them."""

import re
import shlex

import pytest

from tests.shortcuts import flows_as_functions
from tests.staffed_weeks import BAR, BY_NOON, Shop
from tests.weeks import Plant, at

pytestmark = pytest.mark.slow

LOT = ("promise", "--part", "A", "--quantity", "1")
SETTINGS = 'store = "plans.db"\n[source]\npath = "shop"\ntime_zone = "UTC"\n[solver]\ngenerations = 5\n'


@pytest.fixture
def run(cli, tmp_path):
    plant = Plant(tmp_path).write("W1|O1|A|10|450|\nW1|O2|A|10|450|")
    plant.run("W1", at(0))
    (tmp_path / "routesel.toml").write_text(SETTINGS)
    return cli


def test_a_promise_takes_days_times_and_minutes(run):
    same = [run(*LOT, "--release", text, "--json").json for text in ("2047-03-06", "6 Mar 2047 08:00", "960")]
    assert same[0] == same[1] == same[2]
    assert (same[0]["end_minutes"], same[0]["end"], same[0]["route"]) == (
        1050,
        "2047-03-06T09:30:00Z",
        ["L1", "M1"],
    )

    met, missed = (run(*LOT, "--due", due) for due in ("2047-03-05", "2047-03-04 09:30"))
    assert met.code == 0 and "It meets its due time, on Tue 05 Mar 2047." in met.out
    assert missed.code == 3 and "Late if it were forced" in missed.out


def test_what_if_prints_both_plans_side_by_side(run):
    trial = run("what-if", "--extra-machine", "L1", "--rush-order", "A", "--quantity", "2")
    assert trial.code == 0 and "Current plan What if" in " ".join(trial.out.split())
    assert "The rush order would take" in trial.out


def test_each_suggestion_is_printed_as_flags_that_give_its_figures(cli, tmp_path):
    """Ann turns one lot after the other, from 10:00 when the bars come. They are 2 h and 6 h late.

    An evening shift ends the second that day, though no fewer working hours late.
    """
    supplies = "material|quantity|date\nBar|30|2047-03-04 10:00"
    people = "person|skills\nAnn|turn\n-Bob O'Neil|mill"
    Shop(tmp_path, BY_NOON, carry_over=False, people=people, supplies=supplies, **BAR)
    (tmp_path / "routesel.toml").write_text(SETTINGS.replace("= 5", "= 1"))
    lines = cli("what-if").out.partition("add:\n")[2].splitlines()
    typed = [shlex.split(line)[1:] for line in lines]
    late = {words[0]: cli("what-if", *words, "--json").json["after"]["late_minutes"] for words in typed}
    assert late == {"--teach=-Bob O'Neil": 240, "--delivery": 240, "--extra-shift": 480}

    away = cli("what-if", "--absent", "Ann", "--until", "2047-03-04 11:00")
    assert "Ann absent" in away.out and "8 h 10 h +2 h" in " ".join(away.out.split())


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ((*LOT, "--due", "soon"), "'soon' is not a date"),
        ((*LOT[:-1], "0"), "quantity"),
        ((*LOT, "--period", "W2"), "W2"),
        (("what-if", "--at", "2047-03-04 10:00"), "go with one of"),
        (("what-if", "--rush-order", "A"), "quantity"),
        (("pin", "O1", "10"), "or else pass --undo"),
        (("priority", "O1", "0"), "priority"),
    ],
)
def test_bad_usage_exits_2(run, words, said):
    result = run(*words)
    assert (result.code, result.out) == (2, "") and said in result.err


@flows_as_functions()
def test_a_what_if_whose_figures_have_changed_is_shown_again_before_it_is_accepted(run):
    change = ("what-if", "--extra-machine", "L1", "--json")
    seen = run(*change).json
    assert run("breakdown", "M1", "--at", "2047-03-04 08:00").code in (0, 3)
    stale = run(*change, "--accept")
    assert (stale.code, stale.json["accepted"]) == (1, None) and "nothing was accepted" in stale.err
    assert stale.json["after"] != seen["after"]
    accepted = run(*change, "--accept").json
    assert (accepted["after"], accepted["accepted"]["version"]) == (stale.json["after"], 3)


@flows_as_functions()
def test_an_accepted_what_if_is_the_plan_that_was_shown_and_is_undone_by_its_short_id(run, monkeypatch):
    change = ("what-if", "--extra-machine", "L1")
    assert "same command with --accept" in run(*change).out
    with monkeypatch.context() as patched:
        patched.delattr("flows.periods.advisor.try_changes")  # So it cannot search again.
        accepted = run(*change, "--accept", "--note", "Hired")
    assert accepted.code == 0 and "published as version 2" in accepted.out
    assert "named L1 (2) Hired" in " ".join(run("decisions").out.split())
    undo = accepted.out.partition("To take it back: routesel ")[2].split()
    assert "published as version 3" in run(*undo).out
    assert run("decisions", "--json").json["items"] == []


def test_work_beyond_its_period_is_shown_by_week_and_not_as_one_huge_load(run, tmp_path):
    Plant(tmp_path).write("W1|O1|A|200|450|")
    out = run("solve", "--queues", "--period", "W1").out
    assert "Week 12" in out and max(map(int, re.findall(r"(\d+)%", out))) == 100
