"""breakdown, repaired and diff, with no service running."""

import pytest

from connectors.store import Client


@pytest.fixture
def run(cli, example1, plain_flows):
    def run(*arguments, store="plans.db", source=example1, period="P1"):
        variables = {"SOURCE": source, "STORE": store, "PERIOD": period, "CHANGE_PENALTY": 0}
        return cli(*arguments, env={f"ROUTESEL_{name}": value for name, value in variables.items()})

    return run


def test_the_right_answers_of_example_1(run, store_location):
    def total(*arguments, code=0):
        result = run(*arguments, "--json", store=store_location)
        assert result.code == code, result.err
        return result.json["total_minutes"]

    assert total("plan") == 3810
    assert total("breakdown", "G3-M5") == 3850
    assert total("breakdown", "G1-M3") == 3880
    total("repaired", "G3-M5")
    assert total("repaired", "G1-M3") == 3810
    assert total("breakdown", "G2-M1", code=3) == 2310
    lost = run("diff", "--json", store=store_location).json
    assert [(item["order_id"], item["reason"]) for item in lost["newly_deferred"]] == [("O2", "machine_down")]
    assert total("repaired", "G2-M1") == 3810
    assert "Newly routed: O2" in run("diff", store=store_location).out


def test_a_preview_a_breakdown_its_repeat_and_its_diff(run):
    run("plan")
    assert "is the first" in run("diff").out

    preview = run("breakdown", "G3-M5", "--dry-run", "--json").json
    assert "Nothing was stored" in run("breakdown", "G3-M5", "--dry-run").out
    with Client("plans.db") as client:
        assert (preview["version"], client.current_version("P1"), client.events().items) == (None, 1, [])

    real = run("breakdown", "G3-M5", "--event-id", "e-17")
    assert "G3-M5 down: published as version 2" in real.out and "+40 minutes" in real.out

    reused = run("repaired", "G3-M5", "--event-id", "e-17")
    assert reused.code == 2 and "in the log for another event" in reused.err
    repeat = run("breakdown", "G3-M5", "--event-id", "e-17", "--json")
    assert (repeat.json["version"], repeat.json["created"], repeat.json["routes"]) == (
        2,
        False,
        preview["routes"],
    )
    assert "already logged (G3-M5 down)" in repeat.err

    changes = run("diff", "--json").json
    assert (changes["from_version"], changes["cause"], changes["moves"]) == (
        1,
        "G3-M5 down",
        preview["moves"],
    )
    assert run("diff", "--from", 2, "--to", 1, "--json").json["added_minutes"] == -40
    assert run("diff", "--to", 3).code == 2


def test_plan_takes_back_what_the_penalty_left_in_place_after_a_repair(run):
    def result(*arguments):
        # With a time limit, a plan and a replan have the very same settings.
        plan = run(*arguments, "--time-limit", 5, "--change-penalty", 120, "--json").json
        return plan["version"], plan["total_minutes"]

    result("plan")
    assert [result("breakdown", "G3-M5"), result("repaired", "G3-M5")] == [(2, 3860), (3, 3860)]
    assert "change penalty; moving more steps could save up to 50 minutes" in run("routes").out
    assert [result("plan"), result("plan")] == [(4, 3810)] * 2
    # This machine is idle, so a plan from scratch can do no better than the replan.
    assert [result("breakdown", "G3-M6"), result("plan")] == [(5, 3810)] * 2


def test_times_take_out_that_much(run):
    run("breakdown", "G3-M1", "--minutes", 90)  # This is the period's first version, too.
    run("breakdown", "G3-M3", "--at", "2026-03-02 10:00", "--until", "12:30")

    with Client("plans.db") as client:
        assert [client.load("P1", machine).available_minutes for machine in ("G3-M1", "G3-M3")] == [910, 850]


def test_with_no_periods_table_a_later_plan_still_knows_what_is_down(run, example2):
    def plan(*arguments, period):
        return run(*arguments, "--json", source=example2, period=period).json

    machine = plan("plan", period="N5")["routes"]["O1"][0]
    plan("breakdown", machine, period="N5")
    assert not any(machine in route for route in plan("plan", period="N10")["routes"].values())

    plan("repaired", machine, period="N5")
    assert plan("routes", period="N10")["total_minutes"] == 8220


def test_with_progress_finished_steps_stay_and_a_broken_pin_is_told(run, example1):
    run("plan")
    rows = ["period,order_id,step,machine,state", "P1,O1,10,G1-M3,done", "P1,O3,10,G1-M3,pinned"]
    (example1 / "progress.csv").write_text("\n".join(rows))

    replan = run("breakdown", "G1-M3", "--json").json

    assert replan["routes"]["O1"][0] == "G1-M3" != replan["routes"]["O3"][0]
    assert all(words in " ".join(replan["notes"]) for words in ("pin of O3", "work that remains"))


def test_late_orders_of_a_plan_that_allowed_them_stay_in_its_replan(run, example1):
    orders = example1 / "orders.csv"
    orders.write_text(orders.read_text().replace("1100", "100"))
    run("plan", "--allow-late")

    replan = run("breakdown", "G3-M5", "--json").json

    assert (replan["deferred"], [item["order_id"] for item in replan["late"]]) == ([], ["O1"])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["breakdown", "G3-M9"], "no machine 'G3-M9'"),
        (["repaired", "G3-M5", "--period", "P2"], "no period 'P2'"),
        (["breakdown", "G3-M5", "--minutes", "5", "--until", "2030-01-01 10:00"], "not both"),
        (["breakdown", "G3-M5", "--minutes", "0"], "greater than 0"),
        (["breakdown", "G3-M5", "--at", "soon"], "'soon'"),
    ],
)
def test_bad_input_exits_2_and_stores_nothing(run, tmp_path, arguments, message):
    result = run(*arguments)

    assert (result.code, result.out) == (2, "") and message in result.err
    assert not (tmp_path / "plans.db").exists()
