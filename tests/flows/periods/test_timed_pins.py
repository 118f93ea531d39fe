"""Steps that are pinned to a time, or ahead of another order. A lot is sawn and milled for 2 h each."""

from dataclasses import replace

import pytest

import routesel
from benchmarks.people.shops import StaffedShop, staffed_tables
from benchmarks.queues.shops import timed_tables
from benchmarks.shops import PERIOD
from connectors import clock
from flows.periods.advisor import Advisor
from routesel.replan.events import RefusedError
from routesel.what_if.questions import NewOrder, StepMove
from tests.plants import values
from tests.staffed_weeks import BY_NOON, ORDERS, Shop
from tests.weeks import GENERATED_MONDAY, Plant, at, says

pytestmark = pytest.mark.slow

ROUTINGS = "part|step|machine|process_minutes|setup_minutes\nA|10|L1|12|0\nA|20|M1|12|0\nB|10|M1|6|0"
THREE = "|X|A|10|2047-03-04 12:00\n|Y|A|10|2047-03-04 14:00\n|Z|A|10|2047-03-29"
NOW = at(0, 7)


def planned(folder, **solver):
    plant = Plant(folder, solver=solver, carry_over=True).write(ORDERS + THREE, routings=ROUTINGS)
    assert starts(plant.run("W1", NOW), "Z") == [at(0, 12), at(0, 14)]
    return plant


def starts(plan, order):
    return [start for name, start in values(plan.timetable, "order_id", "start_at") if name == order]


def pin(plant, order, step=20, machine="M1", **place):
    return plant.report(NOW, "step.pinned", machine, order_id=order, step=step, **place)


@pytest.mark.parametrize("solver", [{}, {"spread": 0.3}], ids=["fixed times", "a spread"])
def test_other_work_goes_round_a_pinned_time_and_round_the_steps_before_it(tmp_path, solver):
    plant = planned(tmp_path, **solver)
    preview = Advisor(plant.settings, plant.store, now=NOW).move(
        "W1", StepMove(order_id="Z", step=20, machine="M1", at=at(0, 12))
    )
    pushed, own = preview.orders
    assert (pushed.late_minutes_after - pushed.late_minutes_before, own.end_after) == (120, at(0, 14))
    plan = pin(plant, "Z", at=at(0, 12))
    assert starts(plan, "Z") == [at(0, 10), at(0, 12)]
    assert sorted([starts(plan, "X"), starts(plan, "Y")]) == [[at(0, 8), at(0, 10)], [at(0, 12), at(0, 14)]]
    assert starts(plant.run("W1", NOW, "fresh"), "Z")[1] == at(0, 12)


def test_a_pin_holds_next_week_and_against_a_promise_until_it_is_undone(tmp_path):
    plant = planned(tmp_path)
    plan = pin(plant, "Z", at=at(9, 10))
    assert values(plan.timetable, "order_id", "step", "waited_for").count(("Z", 20, "pin")) == 1
    assert starts(plant.run("W2", at(7)), "Z")[1] == at(9, 10)
    three_hours = NewOrder(part="B", quantity=30, release=at(9))
    assert Advisor(plant.settings, plant.store, 0.1, at(7)).promise("W2", three_hours).end == at(9, 15)
    assert starts(plant.report(at(7), "step.unpinned", order_id="Z", step=20), "Z")[1] == at(7, 8)


@pytest.mark.parametrize(
    ("place", "words"),
    [
        ({"at": at(0, 9)}, "earliest time after that is Mon 2047-03-04 10:00"),
        ({"at": at(5, 9)}, "earliest time after that is Mon 2047-03-11 08:00"),
        (
            {"at": at(1, 9)},
            "break the pin of X step 20. The earliest time after that is Tue 2047-03-05 12:00",
        ),
        ({"at": at(1, 11)}, "earliest time after that is Tue 2047-03-05 12:00"),
        ({"before": "W"}, "no order 'W'"),
    ],
    ids=["too early", "Saturday", "into a pin", "within a pin", "unknown order"],
)
def test_a_place_that_cannot_be_is_refused(tmp_path, place, words):
    plant = planned(tmp_path)
    pin(plant, "X", at=at(1, 10))
    with pytest.raises(RefusedError, match=words):
        pin(plant, "Z", **place)


def test_a_pin_that_becomes_impossible_gives_way_with_a_note_that_the_validator_needs(tmp_path):
    plant = planned(tmp_path)
    pin(plant, "Z", at=at(0, 10))
    plan = plant.report(NOW, "machine.down", "L1", at=at(0, 8), minutes=30)
    assert starts(plan, "Z")[1] == at(0, 10.5) and says(plan, "The pin of Z step 20 gives way")
    with clock.set_to(NOW):
        assert "it starts Mon 2047-03-04 10:30" in plant.store.decisions("W1").items[0].gave_way
    with pytest.raises(routesel.InvalidPlanError, match="Z step 20 is pinned to"):
        routesel.validate(plant.store.problem("W1"), replace(plan, notes=()))


def test_a_step_goes_before_another_order_and_stays_there(tmp_path):
    plant = planned(tmp_path)
    for plan in (pin(plant, "Z", before="X"), plant.run("W1", NOW, "fresh")):
        assert starts(plan, "Z")[1] < starts(plan, "X")[1] and not says(plan, "gives way")


def test_a_plan_from_scratch_is_built_round_a_pin_that_pushing_does_not_reach(tmp_path, monkeypatch):
    plant = planned(tmp_path)
    pin(plant, "Z", at=at(0, 10))
    monkeypatch.setattr("routesel.solver.timetable.keeping_pins._MOST_PUSHES", 0)
    assert starts(plant.run("W1", NOW, "fresh"), "Z") == [at(0, 8), at(0, 10)]


def test_a_frozen_step_can_be_put_off_without_holding_up_the_others(tmp_path):
    plan = pin(planned(tmp_path, freeze_minutes=480), "X", 10, "L1", at=at(1, 8))
    assert (starts(plan, "X")[0], starts(plan, "Y")[0]) == (at(1, 8), at(0, 8))


def test_a_pinned_step_gets_the_person_that_another_machine_would_have(tmp_path):
    shop = Shop(tmp_path, BY_NOON)
    plan = shop.report(at(0), "step.pinned", "L2", order_id="Y", step=10, at=at(0, 9))
    assert starts(plan, "Y") == [at(0, 9)] and not says(plan, "gives way")


@pytest.mark.parametrize("has_people", [False, True], ids=["machines", "people"])
def test_in_a_full_shop_the_work_behind_a_pin_is_searched_again(tmp_path, monkeypatch, has_people):
    tables = staffed_tables(StaffedShop(100, 1)) if has_people else timed_tables(100, 1, "shifts")[0]
    plant = Plant(tmp_path, solver={"generations": 3}, carry_over=True).write_generated(tables)
    now = GENERATED_MONDAY
    plan = plant.run(PERIOD, now)
    advisor = Advisor(plant.settings, plant.store, now=now)
    # The step that comes tenth on the busiest machine is to start as early as it can.
    busiest = max(plan.loads.to_pylist(), key=lambda load: load["load_minutes"])["machine"]
    moved = [x for x in plan.timetable.sort_by("start_at").to_pylist() if x["machine"] == busiest][9]
    step = {name: moved[name] for name in ("order_id", "step", "machine")}
    when = advisor.move(PERIOD, StepMove(**step, at=now), seconds=0).earliest
    pinned, _ = advisor._situation(PERIOD, [])[0].with_events([{"type": "step.pinned", **step, "at": when}])

    searched = pinned.searched()
    monkeypatch.setattr("routesel.solver.timetable.round_pins._ROUND_SHARES", [1.0])
    only_mended = pinned.searched()

    routesel.validate(pinned.problem, searched)
    assert starts(searched, moved["order_id"]).count(when) == 1
    assert searched.with_queues.weighted_late_minutes < only_mended.with_queues.weighted_late_minutes


def test_previews_follow_the_plan_from_version_to_version(tmp_path):
    plant = planned(tmp_path)
    advisor = Advisor(plant.settings, plant.store, now=NOW)
    move = StepMove(order_id="Z", step=20, machine="M1", at=at(1, 10))
    assert advisor.move("W1", move).refusal is None
    plant.report(NOW, "machine.down", "M1", at=at(1, 8), until=at(1, 12))
    again = advisor.move("W1", move)
    assert (again.version, again.earliest) == (2, at(1, 12))
