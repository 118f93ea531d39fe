"""Nothing is lost between periods."""

from datetime import UTC, datetime, timedelta

import pytest

from connectors import check_source
from flows.periods.watch import pass_on
from tests.events import days, set_periods
from tests.stores import query
from tests.weeks import PROGRESS, WEEK, Plant, at, says, times

pytestmark = pytest.mark.slow

# O1 ends on Monday. O2 starts 120 minutes before the week's end, and is due 900 minutes after it.
FIRST_WEEK = f"W1|O1|A|10|960|\nW1|O2|A|10|{WEEK + 900}|{WEEK - 120}"
ORDERS = FIRST_WEEK + "\nW2|O3|A|10|2000|"


def planned(tmp_path, orders=ORDERS, **settings):
    plant = Plant(tmp_path, **{"carry_over": True} | settings).write(orders)
    plant.run("W1", at(0))
    return plant


def dues(plan):
    return dict(zip(plan.orders["order_id"].to_pylist(), plan.orders["due_minutes"].to_pylist(), strict=True))


def test_a_running_lot_comes_with_its_progress_due_date_and_route(tmp_path, store_location):
    plan = planned(tmp_path, store=store_location).run("W2", at(7))
    assert dues(plan) == {"O2": 900, "O3": 2000}
    assert times(plan, "O2") == [("L1", "running", -120, 210), ("M1", None, 210, 330)]
    assert says(plan, "is taken to have happened") and says(plan, "no longer shown: 1 order (O1)")


def test_a_period_that_is_planned_ahead_shows_the_work_before_it(tmp_path):
    plan = planned(tmp_path).run("W2", at(3))
    assert dues(plan) == {"O1": 960 - WEEK, "O2": 900, "O3": 2000}
    assert times(plan, "O2") == [("L1", None, -120, 210), ("M1", None, 210, 330)]


def test_without_queues_a_lot_is_carried_over_as_its_report_left_it(tmp_path):
    plant = planned(tmp_path, solver={"queues": False})
    plan = plant.write(ORDERS, progress=PROGRESS + "W1|O1|10|L2|running|4\nW1|O2|20|M1|done|").run(
        "W2", at(7)
    )
    assert dues(plan) == {"O1": 960 - WEEK, "O3": 2000} and says(plan, "going by its reported progress")
    assert plan.routes["O1"][0] == "L2" and plant.store.order("W2", "O1").pieces_left == 6


def test_what_is_reported_decides_what_the_next_period_has(tmp_path):
    rows = PROGRESS + "W1|O1|10|L2|running|4\nW1|O2|10|L1|done|\nW1|O2|20|M1|done|"
    plant = planned(tmp_path).write(ORDERS, progress=PROGRESS + "W1|O1|10|L2|running|4")
    assert set(plant.run("W2", at(4)).routes) == {"O1", "O2", "O3"}
    plan = plant.write(ORDERS, progress=rows).report(at(7), "orders.changed")
    assert dues(plan) == {"O1": 960 - WEEK, "O3": 2000}
    assert times(plan, "O1")[0] == ("L2", "running", -WEEK, 240)

    # The floor goes on reporting, under the new period. The source is sound for those who have no store too.
    plan = plant.write(ORDERS, progress=rows + "\nW2|O1|10|L2|done|").report(at(7, 13), "orders.changed")
    assert [state for _, state, *_ in times(plan, "O1")] == ["done", None]
    assert (
        check_source(plant.settings.source).error is check_source(plant.settings.source, "W2").error is None
    )


def test_a_deferred_order_is_carried_from_week_to_week(tmp_path):
    plant = Plant(tmp_path, carry_over=True, solver={"queues": False}).write(
        "W1|O1|A|10|9000|\nW1|O2|A|1|9000|"
    )
    plant.log(at(0), "machine.down", "L2")
    plant.log(at(0), "machine.down", "L1", until=at(4, 14))
    assert [each.order_id for each in plant.run("W1", at(0)).deferred] == ["O1"]
    plant.log(at(6), "machine.down", "L1", at=at(7), until=at(14))
    assert [each.order_id for each in plant.run("W2", at(7)).deferred] == ["O1"]
    assert dues(plant.run("W3", at(14))) == {"O1": 9000 - 2 * WEEK}


def test_an_export_of_the_new_week_alone_loses_no_order(tmp_path):
    plan = planned(tmp_path).write("W2|O3|A|10|2000|").run("W2", at(7))
    assert dues(plan) == {"O3": 2000, "O2": 900} and says(plan, "as last stored: 1 order (O2)")


@pytest.mark.parametrize(
    ("orders", "routed", "words"),
    [
        ("W1|O1|A|10|960|\nW2|O3|A|10|2000|", {"O3"}, "no longer in the source"),
        (FIRST_WEEK + "\nW2|O2|A|4|2000|", {"O2"}, "another part or quantity"),
        (
            ORDERS + "\nW1|O4|A|1|5000|",
            {"O2", "O3", "O4"},
            "not known to be finished, so planned: 1 order (O4)",
        ),
    ],
    ids=["cancelled", "replaced", "never planned"],
)
def test_changes_to_last_weeks_orders_are_followed_and_told(tmp_path, orders, routed, words):
    plan = planned(tmp_path).write(orders).run("W2", at(7))
    assert set(plan.routes) == routed and says(plan, words)


def test_an_open_order_is_not_made_twice(tmp_path):
    plant = planned(
        tmp_path, "period|order_id|part|quantity|due_date|after\n|O1|A|10|2047-03-20|\n|O2|A|80|2047-03-20|O1"
    )
    second = plant.run("W2", at(7))
    assert list(second.routes) == ["O2"] and times(second, "O2")[0][1] == "running"
    assert "O1" not in plant.run("W3", at(14)).routes


@pytest.mark.parametrize("progress", [None, PROGRESS + "W1|O1|10|L1|running|1"])
def test_with_carry_over_off_the_plan_names_the_orders_left_behind(tmp_path, progress):
    plan = planned(tmp_path, carry_over=None).write(ORDERS, progress=progress).run("W2", at(7))
    assert list(plan.routes) == ["O3"] and says(plan, "Left behind in W1")
    assert says(plan, "2 orders (O1, O2)" if progress else "1 order (O2)")


def test_next_week_follows_this_weeks_replan_and_keeps_carrying_unasked(tmp_path):
    plant = planned(tmp_path)
    plant.run("W2", at(3))
    plant.settings = plant.settings.model_copy(update={"carry_over": None})
    plant.report(at(4, 9), "machine.down", "L1", until=at(4, 15))
    pass_on("W1", plant.store.source_input("W1").calendar, plant.settings, plant.store)
    assert plant.store.unhandled_periods() == ["W2"]
    assert times(plant.run("W2", at(4, 9), "events"), "O2")[0] == ("L1", None, -60, 270)


def test_commands_and_the_view_take_the_running_period(cli, example1, prefect_server, store_location, store):
    set_periods(example1, **days("P1", "P2"))
    env = {"ROUTESEL_SOURCE": example1, "ROUTESEL_STORE": store_location}
    assert cli("plan", "--json", env=env).json["period"] == "P1"
    cli("plan", "--period", "P2", "--carry-over", env=env)
    with (example1 / "orders.csv").open("a") as orders:
        orders.write("P1,O4,part-1,1,\n")
    assert "O4" in cli("replan", "--json", env=env).json["routes"]
    assert cli("routes", "--json", env=env).json["period"] == "P1"
    assert len(cli("history", "--json", env=env).json) == 2
    assert [each.is_running for each in store.periods()] == [True, False]
    assert abs(store.period("P1").start - datetime.now(UTC) + timedelta(hours=1)) < timedelta(minutes=10)
    running = query(store_location, "SELECT period FROM plan_periods WHERE is_running")
    assert running == [("P1",)]
