"""The rules of a running plan, each on a shop that is small enough to check on paper."""

import pytest

from connectors import clock
from flows.periods.watch import SourceWatch
from routesel import InputError
from tests.weeks import TABLES, Plant, at, says

ORDERS = "period|order_id|part|quantity|due_date|release_date\n"
PROGRESS = "order_id|step|machine|state|quantity_done|started_at|ended_at\n"
ROUTINGS = "part|step|machine|process_minutes|setup_minutes"
# A lot of ten is turned for 5 h 30 min, and then milled for 2 h.
ONE_WAY = f"{ROUTINGS}\nA|10|L1|30|30\nA|20|M1|10|20"
ONE = ORDERS + "|O1|A|10|2047-03-22|"


@pytest.fixture
def plant(tmp_path):
    return Plant(tmp_path, carry_over=True, watch_source=True)


def spans(plan, order="O1"):
    return [(x["start_at"], x["end_at"]) for x in plan.timetable.to_pylist() if x["order_id"] == order]


def test_a_first_plan_starts_now(plant):
    plan = plant.write(ONE, routings=ONE_WAY).run("W1", at(3, 9))
    assert spans(plan) == [(at(3, 9), at(3, 14.5)), (at(3, 14.5), at(4, 8.5))]


def test_an_outage_next_week_counts_and_is_named_as_the_wait(plant):
    plant.write(ORDERS + "|O1|A|10|2047-03-22|2047-03-12", routings=ONE_WAY).run("W1", at(0))
    plant.log(at(1), "machine.down", "L1", id="service", period="W1", at=at(8), until=at(9, 10))
    plan = plant.run("W1", at(1), "events")
    assert spans(plan)[0] == (at(9, 10), at(9, 15.5))
    first = plan.timetable.to_pylist()[0]
    assert (first["waited_for"], first["waited_for_name"]) == ("outage", "service")


def test_an_order_of_a_later_period_holds_its_machines_unseen(plant):
    orders = ORDERS + "W1|O1|A|10|2047-03-22|2047-03-11\nW2|O2|A|10|2047-03-11|"
    plan = plant.write(orders, routings=ONE_WAY).run("W1", at(0))
    assert list(plan.routes) == ["O1"] and spans(plan)[0][0] == at(7, 13.5)
    assert spans(plant.run("W2", at(7)), "O2")[0][0] == at(7, 8)


def test_orders_past_the_horizon_are_counted_and_come_in_time(tmp_path):
    plant = Plant(tmp_path, carry_over=True, horizon_days=10).write(ONE + "\n|O2|A|10||2047-03-19")
    plan = plant.run("W1", at(0))
    assert list(plan.routes) == ["O1"] and says(plan, "cannot start within 10 days")
    assert list(plant.run("W2", at(7)).routes) == ["O2"]


def test_a_new_shift_renumbers_the_minutes_and_keeps_the_past(plant):
    before = plant.write(ONE, routings=ONE_WAY).run("W1", at(2, 8))
    plant.write(ONE, routings=ONE_WAY, shifts=TABLES["shifts"] + "\nMon-Tue|16:00|23:00")
    after = plant.report(at(2, 9), "orders.changed")
    assert spans(after) == spans(before) and after.steps["state"].to_pylist() == ["running", None]
    assert after.timetable["start_minutes"][0].as_py() == before.timetable["start_minutes"][0].as_py() + 840


def test_a_dated_shift_is_worked_once(plant):
    shifts = "machine|day|date|start|end\n|Mon-Fri||08:00|16:00\nL1||2047-03-09|08:00|16:00"
    plan = plant.write(ORDERS + "|O1|A|100|2047-03-22|", routings=ONE_WAY, shifts=shifts).run("W1", at(5))
    assert spans(plan)[0] == (at(5, 8), at(14, 10.5))  # 50 h 30 min: a Saturday, a week, and the rest.


@pytest.mark.parametrize(("done", "ends"), [("", 13.5), ("4", 11.25)])
def test_a_running_step_has_the_rest_of_its_setup_or_its_other_pieces_left(plant, done, ends):
    plant.write(ONE, routings=ONE_WAY).run("W1", at(0))
    plant.write(ONE, routings=ONE_WAY, progress=PROGRESS + f"O1|10|L1|running|{done}|2047-03-04 08:00|")
    assert spans(plant.report(at(0, 8.25), "orders.changed"))[0] == (at(0, 8), at(0, ends))


def test_a_report_outlives_its_row_and_pinning_takes_it_back(plant):
    done = PROGRESS + "O1|10|L1|done||2047-03-04 08:10|2047-03-04 12:00"
    plant.write(ONE, routings=ONE_WAY, progress=done).run("W1", at(0, 12))
    (plant.source / "progress.csv").write_text(PROGRESS.replace("|", ","))
    plan = plant.report(at(2, 9), "orders.changed")
    assert spans(plan) == [(at(0, 8 + 1 / 6), at(0, 12)), (at(2, 9), at(2, 11))]
    plant.write(ONE, routings=ONE_WAY, progress=PROGRESS + "O1|10|L1|pinned|||")
    assert spans(plant.report(at(2, 10), "orders.changed"))[0] == (at(2, 10), at(2, 15.5))


def test_an_order_that_comes_back_has_the_steps_that_it_had_begun(plant):
    other = "\n|O2|A|1|2047-03-22|2047-03-20"
    done = PROGRESS + "O1|10|L1|done||2047-03-04 08:00|2047-03-04 12:00"
    plant.write(ONE + other, routings=ONE_WAY, progress=done).run("W1", at(0, 12))
    plant.write(ORDERS + other.strip(), routings=ONE_WAY)
    (plant.source / "progress.csv").unlink()
    assert says(plant.report(at(0, 13), "orders.changed"), "no longer in the source")
    plant.write(ONE + other, routings=ONE_WAY)
    assert spans(plant.report(at(1, 8), "orders.changed")) == [(at(0, 8), at(0, 12)), (at(1, 8), at(1, 10))]


def test_each_order_takes_the_routing_of_its_release_and_keeps_it_once_begun(plant):
    routings = f"{ROUTINGS}|valid_from|valid_until\nA|10|L1|30|0||2047-03-05\nA|10|L2|20|0|2047-03-06|"
    orders = ORDERS + "|O1|A|40|2047-03-22|\n|O2|A|10|2047-03-22|2047-03-07"
    routes = {"O1": ["L1"], "O2": ["L2"]}
    assert plant.write(orders, routings=routings).run("W1", at(0)).routes == routes
    assert plant.run("W1", at(2, 9), "fresh").routes == routes


def test_an_open_order_with_no_due_date_is_never_late(plant):
    plan = plant.write(ORDERS + "|O1|A|100||\nW1|O2|A|200||", routings=ONE_WAY).run("W1", at(0))
    assert list(plan.late) == ["O2"]


def test_work_past_a_hundred_years_is_refused_by_name(plant):
    plant.write(ONE + "\n|Huge|A|500000||", routings=ONE_WAY)
    with pytest.raises(InputError, match=r"Order 'Huge' would end after .*214\d"):
        plant.run("W1", at(0))


def test_monday_is_no_news_to_the_diff_or_to_the_watch(plant):
    plant.write(ORDERS + "|O1|A|150|2047-03-22|\n|O2|A|10|2047-03-22|2047-03-13").run("W1", at(0))
    plant.run("W2", at(7))
    diff = plant.store.diff("W2")
    assert (diff.from_period, diff.moved_steps, diff.shifted_steps) == ("W1", 0, 0)
    with clock.set_to(at(10, 11)):
        SourceWatch(plant.settings, plant.store).check()
    assert plant.store.pending("W2") == ()


@pytest.mark.parametrize("starts", [("08:00", "09:00"), ("09:00", "08:00")])
def test_two_lots_that_run_on_one_machine_end_in_turn(plant, starts):
    rows = [f"O{n}|10|L1|running|5|2047-03-04 {start}|" for n, start in enumerate(starts, 1)]
    plant.write(ONE + "\n|O2|A|10|2047-03-22|", routings=ONE_WAY, progress=PROGRESS + "\n".join(rows))
    plan = plant.run("W1", at(0, 10))
    assert sorted(spans(plan, order)[0][1] for order in ("O1", "O2")) == [at(0, 12.5), at(0, 15)]
    assert says(plan, "Several lots are reported as running on L1")
