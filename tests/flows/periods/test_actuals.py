"""Plan against actual, on a shop that is small enough to check on paper."""

import json
import re
from pathlib import Path

import pytest

from connectors import clock
from connectors.store import NotFoundError, prune_store
from flows.cli import main
from routesel.reports import Lot
from tests.stores import query
from tests.weeks import Plant, at

ORDERS = "period|order_id|part|quantity|due_date\n"
PROGRESS = "order_id|step|machine|state|quantity_done|quantity_scrapped|started_at|ended_at\n"
ROUTINGS = "part|routing|step|machine|process_minutes|setup_minutes|wait_minutes\n"
# A lot of ten is turned for 5 h 30 min on L1, and then milled for 2 h on M1: from 08:00 to 15:30.
ONE = ORDERS + "|O1|A|10|2047-03-05"
QUICK = {"alternatives": 0, "population": 4}
OTHER = ORDERS + "|O2|A|10|2047-03-22"


@pytest.fixture(autouse=True)
def three_weeks_on(monkeypatch):
    monkeypatch.setattr(clock, "now", lambda: at(20))


@pytest.fixture
def plant(tmp_path):
    return Plant(tmp_path, solver=QUICK, carry_over=True)


def begin(plant, orders=ONE, **tables):
    plant.write(orders, **tables).run("W1", at(0))
    return plant


def floor(plant, now, kind, step, order="O1", **fields):
    event = plant.log(now, f"step.{kind}", order_id=order, step=step, **fields)
    plant.run(event.period, now, "events")
    return event


def undo(plant, now, event):
    plant.report(now, "report.withdrawn", event_id=event.id)


def counts(plant, period="W1"):
    found = plant.store.actuals(period)
    return found.finished_orders, found.on_time_orders


def minutes(rows):
    return [(each.name, each.planned_minutes, each.real_minutes) for each in rows]


def test_the_client_the_views_and_the_command_show_an_order_that_has_left(tmp_path, store_location, capsys):
    plant = Plant(tmp_path, store_location, QUICK, carry_over=True)
    floor(begin(plant), at(0, 9), "started", 10)
    floor(plant, at(0, 15), "finished", 10)
    floor(plant, at(0, 15), "started", 20, machine="M2")
    floor(plant, at(2, 9), "finished", 20, at=at(1, 10), scrap=2)
    plant.write(OTHER).run("W2", at(7))
    prune_store(store_location, keep=1)

    found = plant.store.actuals("W1")
    (order,) = found.orders
    assert (order.first_planned_end, order.end, order.due) == (at(0, 15.5), at(1, 10), at(2))
    assert (found.done_steps, found.steps_as_planned, found.share_as_planned) == (2, 1, 0.5)
    assert minutes(found.machines) == [("L1", 330, 360), ("M2", 130, 180)]
    assert minutes(found.parts) == [("A", 460, 540)]
    assert found.notes == ["Ended short through scrap: O1 (8 of 10)."]
    assert counts(plant, "W2") == counts(plant, "W3") == (0, 0) and plant.store.actuals().period == "W3"

    page = (Path(__file__).parents[3] / "docs/actuals.md").read_text()
    assert query(store_location, re.findall(r"```sql\n(.*?)```", page, re.DOTALL)[0]) == [("W1", 1, 1)]
    steps = "SELECT step, planned_machine, on_planned_day, real_minutes FROM actual_steps ORDER BY step"
    assert query(store_location, steps) == [(10, "L1", True, 360), (20, "M1", False, 180)]

    def printed(*flags):
        assert main(["actuals", "--store", store_location, *flags]) == 0
        return " ".join(capsys.readouterr().out.split())

    text = printed("--period", "W1")
    assert "1 finished, 1 on time (100%)" in text and "1 of 2 on the planned machine and day (50%)" in text
    assert "O1 A 8 of 10 Mon 04 Mar 15:30 Tue 05 Mar 10:00 18 h 30 min later Tue 05 Mar" in text
    assert "M2 1 2 h 10 min 3 h +50 min 138%" in text
    assert "No step is reported to have ended in this period" in printed()
    assert json.loads(printed("--period", "W1", "--json"))["on_time_orders"] == 1


def test_a_plant_without_a_running_plan_is_told_so(tmp_path):
    store = begin(Plant(tmp_path), ORDERS + "W1|O1|A|10|").store
    found = store.actuals()
    assert not found.has_running_plan and "needs a running plan" in found.notes[0]
    with pytest.raises(NotFoundError, match="no plan for period 'W9'"):
        store.actuals("W9")


def test_assumed_work_counts_nowhere(plant):
    begin(plant).report(at(3), "orders.changed")
    plant.run("W2", at(7))
    assert plant.store.actuals("W1").done_steps == 0 and counts(plant) == (0, 0)
    with pytest.raises(NotFoundError, match="no period 'W9'"):
        plant.store.actuals("W9")


def test_the_figures_follow_an_undo_and_a_late_report(plant):
    wrong = floor(begin(plant), at(2, 9), "finished", 20)
    assert counts(plant) == (1, 0) and plant.store.actuals("W1").done_steps == 1
    undo(plant, at(2, 10), wrong)
    assert counts(plant) == (0, 0) and plant.store.actuals("W1").done_steps == 0

    plant.run("W2", at(7, 1))
    floor(plant, at(7, 9), "finished", 20, at=at(0, 15))
    assert (counts(plant), counts(plant, "W2")) == ((1, 1), (0, 0))
    assert plant.store.actuals("W1").share_as_planned == 1


def test_a_step_is_measured_by_the_plan_at_the_start_of_its_period(plant):
    floor(begin(plant), at(4, 15), "finished", 10)  # Milling is then planned to end on Monday.
    floor(plant, at(7, 12), "finished", 20)
    assert [plant.store.actuals(period).share_as_planned for period in ("W1", "W2")] == [0, 1]
    assert plant.store.actuals("W2").orders[0].first_planned_end == at(0, 15.5)


def test_an_outage_is_no_working_time_even_if_reported_late(plant):
    floor(begin(plant), at(0, 8), "started", 10)
    floor(plant, at(1, 9), "finished", 10)
    assert minutes(plant.store.actuals("W1").machines) == [("L1", 330, 540)]
    outage = plant.log(at(1, 10), "machine.down", "L1", at=at(0, 10), until=at(0, 12))
    plant.run("W1", at(1, 10), "events")
    assert minutes(plant.store.actuals("W1").machines) == [("L1", 330, 420)]
    undo(plant, at(1, 11), outage)
    assert minutes(plant.store.actuals("W1").machines) == [("L1", 330, 540)]


def test_an_order_with_too_few_pieces_has_not_ended(plant):
    floor(begin(plant), at(0, 15), "finished", 20, good=6)
    assert counts(plant) == (0, 0)
    floor(plant, at(2, 9), "finished", 20, good=4)
    assert counts(plant) == (1, 0)


def test_an_order_is_measured_by_its_first_route_and_by_the_due_time_at_its_end(plant):
    assert begin(plant, parts="part|size\nA|500").store.plan("W1").deferred
    plant.write(ONE.replace("03-05", "03-07")).report(at(1), "orders.changed")
    floor(plant, at(2, 9), "finished", 20)
    plant.write(ONE.replace("03-05", "03-04")).report(at(3), "orders.changed")
    found = plant.store.actuals("W1")
    assert (found.orders[0].first_due, found.orders[0].due, found.on_time_orders) == (at(2), at(4), 1)
    assert found.orders[0].first_planned_end == at(1, 15.5)
    assert "On time only by a due time that was moved: O1." in found.notes


def test_an_order_ends_after_the_last_step_and_wait_of_the_routing_taken(plant, monkeypatch):
    routings = ROUTINGS + "A|Line|10|L1|1|0|\nA|Line|20|M1|1|0|\nA|Cell|10|M2|30|0|120"
    begin(plant, ORDERS + "|O1|A|10|", routings=routings)
    done = PROGRESS + "O1|10|M2|done|||2047-03-04 08:00|2047-03-04 12:00"
    plant.write(ORDERS + "|O1|A|10|", routings=routings, progress=done).report(at(0, 13), "orders.changed")
    found = plant.store.actuals("W1")
    assert (found.orders[0].end, found.on_time_orders, found.share_as_planned) == (at(0, 14), 1, 0)
    assert found.notes == ["Counted as on time, with no due time: O1."]
    monkeypatch.setattr(clock, "now", lambda: at(0, 13))
    assert counts(plant) == (0, 0)


def test_a_guessed_end_and_work_outside_the_shifts_give_no_real_minutes(plant):
    cards = PROGRESS + "O1|10|L1|done|||2047-03-09 08:00|2047-03-09 12:00\nO1|20|M1|done||||"
    begin(plant).write(ONE, progress=cards).report(at(6), "orders.changed")
    found = plant.store.actuals("W1")
    assert (found.finished_orders, found.done_steps, found.compared_steps, found.timed_steps) == (1, 2, 1, 0)
    assert found.orders[0].end_guessed
    assert all(
        words in " ".join(found.notes) for words in ("is a guess", "no reported end", "no working time")
    )


def test_an_order_goes_on_while_one_of_its_job_cards_runs(plant):
    orders, cards = ORDERS + "W1|O1|A|10|", PROGRESS + "O1|20|M1|done||||\nO1|20|L1|running|3|||"
    plan = plant.write(orders, progress=cards).run("W2", at(7, 9))
    assert plan.routes["O1"][1] == "L1" and counts(plant, "W2") == (0, 0)


def test_one_name_in_two_periods_is_two_orders(plant):
    floor(begin(plant, ORDERS + "W1|O1|A|10|\nW2|O1|A|4|2047-03-11"), at(0, 15), "finished", 20)
    floor(plant, at(8, 9), "finished", 20)
    assert [[x.quantity for x in plant.store.actuals(name).orders] for name in ("W1", "W2")] == [[10], [4]]
    assert (counts(plant), counts(plant, "W2")) == ((1, 1), (1, 0))


def test_an_order_that_left_with_nothing_begun_is_still_known(plant):
    begin(plant).write(OTHER).report(at(0, 1), "orders.changed")
    known = plant.store.former_lot("O1")
    assert (known.lot, known.quantity, list(known.machines)) == (Lot("O1", "", "A"), 10, [10, 20])
    steps = plant.store.planned_steps([known.lot]).select(["machine", "started_at", "ended_at", "is_last"])
    assert [tuple(row.values()) for row in steps.to_pylist()] == [
        ("L1", at(0, 8), at(0, 13.5), False),
        ("M1", at(0, 13.5), at(0, 15.5), True),
    ]
