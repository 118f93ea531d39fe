"""routesel simulate, as a planner runs it."""

import pytest

from flows.simulation.planner import Planner
from tests.weeks import Plant, at

SETTINGS = 'store = "plans.db"\ncarry_over = true\n[source]\npath = "shop"\ntime_zone = "UTC"\n'
QUICK = ["--generations", 1, "--every", 600]
MONDAY = ["--now", "2047-03-04 08:00"]


@pytest.fixture
def plant(tmp_path):
    (tmp_path / "routesel.toml").write_text(SETTINGS + "[solver]\nqueues = true\n")
    return Plant(tmp_path, carry_over=True).write("W1|O1|A|10|460|\nW1|O2|A|10|900|")


def test_it_prints_the_table_and_its_assumptions_and_stores_nothing(cli, plant, tmp_path):
    files = {path: path.read_bytes() for path in tmp_path.rglob("*.*")}
    result = cli("simulate", *QUICK, *MONDAY, "--seeds", 1)
    assert result.code == 0 and result.out.startswith("2 orders, from Mon 04 Mar")
    assert result.out.count("Machine that") == 4 and "No spread is set, so 0.3 is assumed" in result.out
    assert {path: path.read_bytes() for path in tmp_path.rglob("*.*")} == files


def test_a_seed_gives_the_same_result_again(cli, plant):
    one, again, other = (
        cli("simulate", *QUICK, *MONDAY, "--seeds", 1, "--seed", seed, "--json").json for seed in (1, 1, 2)
    )
    assert one == again and one["ways"] != other["ways"]


def test_it_goes_on_from_the_stored_plan_and_leaves_that_as_it_is(cli, plant):
    plant.run("W1", at(0, 8))
    work = sum(x["process_minutes"] + x["setup_minutes"] for x in plant.store.plan("W1").steps.to_pylist())
    turning = len({route[0] for route in plant.store.plan("W1").routes.values()})
    answer = cli("simulate", *QUICK, "--now", "2047-03-04 10:00", "--spread", 0, "--json").json
    assert answer["seeds"] == 1 and answer["ways"][0]["machining_minutes"] == work - 120 * turning
    assert answer["ways"][0]["late_orders"] == 0
    assert plant.store.current_version("W1") == 1 and not plant.store.events().items


def test_with_days_only_the_orders_that_are_due_by_then_count(cli, plant):
    answer = cli("simulate", *QUICK, *MONDAY, "--spread", 0, "--days", 0.5, "--json").json
    assert (answer["orders"], answer["end"]) == (1, "2047-03-04T20:00:00Z")


def test_after_ctrl_c_the_complete_seeds_count(cli, plant, monkeypatch):
    run = Planner.run

    def interrupted(self, *arguments):
        if self.title.startswith("Seed 2"):
            raise KeyboardInterrupt
        run(self, *arguments)

    monkeypatch.setattr(Planner, "run", interrupted)
    answer = cli("simulate", *QUICK, *MONDAY, "--json").json
    assert answer["seeds"] == 1 and "It was interrupted after 1 of 5 seeds." in answer["notes"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ([*MONDAY, "--no-queues"], "Pass --queues"),
        (["--now", "2048-01-01 08:00"], "The periods table ends on 2047-03-25"),
        ([*MONDAY, "--days", 0.1], "No open order is due within those days"),
        ([*MONDAY, "--seeds", 0], "--seeds: should be from 1"),
        ([*MONDAY, "--every", "nan"], "--every: should be from 1"),
    ],
)
def test_what_cannot_be_played_is_refused(cli, plant, arguments, words):
    result = cli("simulate", *arguments)
    assert result.code == 2 and words in result.err


def test_a_source_needs_dates_and_a_name_for_each_order(cli, plant, example1):
    assert "periods table with dates" in cli("simulate", example1).err
    plant.write("W1|O1|A|10|460|\nW2|O1|A|5|900|")
    assert "Several periods have an order named O1" in cli("simulate", *MONDAY).err
