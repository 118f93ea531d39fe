"""Accepted what-ifs and reserved promises, and the list that undoes them and outages."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from connectors import clock
from connectors.store.display_client import DisplayClient
from flows.deciding import Decider
from flows.periods.watch import SourceWatch
from routesel import InputError
from routesel.replan.events import RefusedError
from routesel.what_if.questions import Acceptance, Changes, Reservation
from tests.plants import values
from tests.shortcuts import flows_as_functions
from tests.staffed_weeks import BAR, BY_NOON, ONE_LONG, ORDERS, ROUTINGS, Shop
from tests.weeks import Plant, at, says

pytestmark = pytest.mark.slow

LATHE = "part|step|machine|process_minutes|setup_minutes\nA|10|L1|6|0\nB|10|L1|6|0"
SATURDAY = {"extra_shifts": [{"machine": "L1", "at": at(12, 8), "until": at(12, 16)}]}
EVENING = {"at": at(0, 16), "until": at(0, 18)}


@pytest.fixture(autouse=True, scope="module")
def no_server():
    with flows_as_functions():
        yield


def lathe(folder, orders, **settings):
    """It makes 80 pieces a day."""
    plant = Plant(folder, **{"carry_over": True} | settings).write(ORDERS + orders, routings=LATHE)
    plant.run("W1", at(0, 7))
    return plant


def decider(plant, now):
    return Decider(plant.settings, plant.store, now=now)


def accept(plant, now, note=None, order_id=None, **changes):
    asked = decider(plant, now)
    trial = asked.what_if("W1", Changes(**changes)).trial
    return asked.accept("W1", Acceptance(trial=trial, note=note, order_id=order_id))


def reserve(plant, now, order_id, **fields):
    return decider(plant, now).reserve("W1", Reservation(order_id=order_id, part="B", quantity=80, **fields))


def listed(plant, now, period="W1"):
    with clock.set_to(now):
        return plant.store.decisions(period).items


def ends(plan):
    return dict(values(plan.orders, "order_id", "end_at"))


def test_an_accepted_shift_survives_the_turn_of_the_period_until_it_is_undone(tmp_path):
    plant = lathe(tmp_path, "|X|A|1040|2047-03-19")
    answer = accept(plant, at(0, 7), "Agreed with the foreman", **SATURDAY)
    assert (answer.before.late_orders, answer.after.late_orders, answer.accepted.version) == (1, 0, 2)
    assert ends(plant.store.plan("W1")) == ends(plant.run("W2", at(7))) == {"X": at(15, 16)}
    assert not plant.store.unhandled_periods()
    with DisplayClient(plant.store.name) as client:
        assert client.calendar("W2", None).working_minutes("L1", at(12), at(13)) == 480
    (shift,) = listed(plant, at(7), "W2")
    assert (shift.made_at, shift.note) == (at(0, 7), "Agreed with the foreman")

    assert ends(plant.report(at(7, 1), "decision.undone", event_id=shift.id)) == {"X": at(16, 16)}
    assert plant.store.version("W2").cause.startswith('undo of "an extra shift on L1')
    assert ends(plant.run("W3", at(14))) == {"X": at(16, 16)}
    with pytest.raises(RefusedError, match="not in force"):
        plant.log(at(14), "decision.undone", event_id=shift.id)


@pytest.mark.parametrize("queues", [True, False])
def test_a_plant_without_a_running_plan_can_accept_and_undo(tmp_path, queues):
    plant = lathe(tmp_path, "W1|X|A|300|\nW1|Y|A|300|", carry_over=False, solver={"queues": queues})
    (event_id,) = accept(plant, at(0, 7), extra_machines=["L1"]).accepted.event_ids
    assert sorted(plant.run("W1", at(0, 7), "plan").routes.values()) == [["L1"], ["L1 (2)"]]
    assert "L1 (2)" not in str(plant.report(at(0, 7), "decision.undone", event_id=event_id).routes)
    with pytest.raises(InputError, match="Only a running plan"):
        reserve(plant, at(0, 7), "Q1")


def test_a_plan_that_has_moved_on_gives_new_figures_first(tmp_path):
    plant = lathe(tmp_path, "|X|A|1040|2047-03-19")
    asked = decider(plant, at(0, 7))
    shown = asked.what_if("W1", Changes(**SATURDAY))
    plant.report(at(0, 7), "machine.down", "L1", at=at(1, 8), minutes=60)
    anew = asked.accept("W1", Acceptance(trial=shown.trial))
    assert (anew.accepted, anew.after.late_minutes, plant.store.current_version("W1")) == (None, 60, 2)
    twice = [asked.accept("W1", Acceptance(trial=anew.trial)).accepted.version for _ in range(2)]
    assert twice == [3, 3] and plant.store.plan("W1").late == {"X": 60}


def test_an_added_machine_can_break_down_and_gives_way_to_the_real_one(tmp_path):
    plant = lathe(tmp_path, "|X|A|80|2047-03-04\n|Y|A|80|2047-03-04")
    accept(plant, at(0, 7), extra_machines=["L1"])
    assert len(plant.report(at(0, 7), "machine.down", "L1 (2)", minutes=60).late) == 1
    machines = "machine|machine_group|table_size\nL1||\nL2||\nM1||\nM2||\nL1 (2)||"
    plant.write(f"{ORDERS}|X|A|80|2047-03-04", routings=LATHE, machines=machines)
    assert says(plant.report(at(0, 7), "orders.changed"), "No longer in force: one more machine")
    assert [each.type for each in listed(plant, at(0, 7))] == ["machine.down"]


BARS = {"supplies": "material|quantity|date\nBar|10|\nBar|20|2047-03-05 08:00", **BAR}
JIG = {"routings": ROUTINGS + "A|10|L1|18|60|Jig||\nB|10|L2|18|60|Jig||", "tools": "tool|count\nJig|1"}
TURNERS = {"people": "person|skills\nAnn|turn\nBob|turn;mill"}


@pytest.mark.parametrize(
    ("orders", "tables", "changes", "in_source"),
    [
        (BY_NOON, {}, {"training": [{"person": "Bob", "skill": "turn"}]}, TURNERS),
        (BY_NOON, JIG | TURNERS, {"extra_tools": ["Jig"]}, {"tools": "tool|count\nJig|2"}),
        (
            BY_NOON,
            BARS | TURNERS,
            {"deliveries": [{"material": "Bar", "at": at(0, 8)}]},
            {"supplies": "material|quantity|date\nBar|10|\nBar|20|2047-03-04 08:00"},
        ),
        (
            BY_NOON,
            BARS | TURNERS,
            {"deliveries": [{"material": "Bar", "amount": 20}]},
            {"supplies": "material|quantity|date\nBar|30|\nBar|20|2047-03-05 08:00"},
        ),
        (
            ONE_LONG,
            {},
            {"extra_shifts": [{"machine": "L1", **EVENING}], "overtime": [{"person": "Ann", **EVENING}]},
            None,
        ),
    ],
    ids=["skill", "tool", "earlier delivery", "more material", "overtime"],
)
def test_a_change_of_resources_holds_until_the_source_has_it(tmp_path, orders, tables, changes, in_source):
    shop = Shop(tmp_path, orders, **tables)
    assert shop.plan.late and accept(shop, at(0), **changes).accepted
    assert not shop.store.plan("W1").late and not shop.run("W1", at(0, 1), "fresh").late
    if in_source:
        assert shop.late_after_editing(**in_source) == 0 and not listed(shop, at(0, 1))


def test_a_hold_keeps_its_hours_and_is_never_planned_twice(tmp_path):
    plant = lathe(tmp_path, "|X|A|80|2047-03-29")
    with ThreadPoolExecutor(2) as pool:
        answers = list(pool.map(lambda name: reserve(plant, at(0, 7), name), ["Q1", "Q2"]))
    dues = {each.reserved.order_id: each.reserved.due for each in answers}
    assert sorted(dues.values()) == [at(0, 16), at(1, 16)]
    assert ends(plant.store.plan("W1")) == dues | {"X": at(2, 16)}
    for taken in ("X", "Q1"):
        with pytest.raises(InputError, match="already is an order"):
            reserve(plant, at(0, 7), taken)

    plant.write(f"{ORDERS}|X|A|80|2047-03-29\nW1|Q1|B|80|2047-03-05", routings=LATHE)
    assert ends(plant.report(at(0, 12), "orders.changed")) == dues | {"X": at(2, 16)}
    assert [each.event.order_id for each in listed(plant, at(0, 12))] == ["Q2"]


@pytest.mark.parametrize("period", ["", "W2"])
def test_what_was_made_under_a_hold_is_not_made_again(tmp_path, period):
    plant = lathe(tmp_path, "|X|A|80|2047-03-29")
    reserve(plant, at(0, 7), "Q1")
    plant.report(at(0, 16), "step.finished", order_id="Q1", step=10, good=80)
    plant.run("W2", at(7))
    plant.write(f"{ORDERS}|X|A|80|2047-03-29\n{period}|Q1|B|90|2047-03-15", routings=LATHE)
    for plan in (plant.report(at(7, 1), "orders.changed"), plant.run("W2", at(7, 2))):
        assert sorted(values(plan.steps, "order_id", "process_minutes")) == [("Q1", 60), ("X", 480)]


def test_a_hold_lapses_and_one_that_misses_its_date_is_not_made(tmp_path):
    plant = lathe(tmp_path, "|X|A|80|2047-03-29", hold_days=8)
    missed = reserve(plant, at(0, 7), "Q1", due=at(0, 12)), reserve(plant, at(0, 7), "Q1", end=at(0, 12))
    assert [each.reserved for each in missed] == [None, None] and plant.store.current_version("W1") == 1
    assert reserve(plant, at(0, 7), "Q1", release=at(10)).reserved.lapses == at(8, 7)
    assert ends(plant.run("W2", at(7))) == {"Q1": at(10, 16)}
    plant.run("W2", at(8, 6))
    for now, periods in ((at(8, 6), []), (at(8, 8), ["W2"])):
        with clock.set_to(now):
            SourceWatch(plant.settings, plant.store).check()
        assert plant.store.unhandled_periods() == periods
    lapsed = plant.run("W2", at(8, 8), "events")
    assert not lapsed.routes and says(lapsed, "The hold lapsed on 2047-03-12 07:00")


def test_a_rush_order_is_held_and_with_a_chance_a_promise_is_due_at_its_safe_end(tmp_path):
    plant = lathe(tmp_path, "|X|A|80|2047-03-29", solver={"spread": 0.3})
    accept(plant, at(0, 7), order_id="R", rush_orders=[{"part": "B", "quantity": 40}])
    assert plant.store.order("W1", "R").due_at == ends(plant.store.plan("W1"))["R"] == at(0, 12)
    answer = reserve(plant, at(0, 7), "Q1", chance=0.9)
    assert 0 <= (answer.reserved.due - answer.end).total_seconds() < 60
    assert plant.store.plan("W1").chances["Q1"] == pytest.approx(0.9, abs=0.04)


@pytest.mark.parametrize("carry_over", [True, False])
def test_an_announced_outage_can_be_changed_and_withdrawn(tmp_path, carry_over):
    plant = lathe(tmp_path, "W1|X|A|160|", carry_over=carry_over)
    first = plant.log(at(0, 7), "machine.down", "L1", at=at(1, 8), until=at(1, 12), note="Service")
    assert ends(plant.run("W1", at(0, 7), "events")) == {"X": at(2, 12)}
    assert ends(plant.report(at(0, 7), "machine.down", "L1", until=at(1, 9), replaces=first.id)) == {
        "X": at(2, 9)
    }
    (outage,) = listed(plant, at(0, 7))
    assert (outage.text, outage.note) == ("L1 down from 2047-03-05 08:00 until 2047-03-05 09:00", "Service")
    assert not listed(plant, at(1, 9))
    with clock.set_to(at(0, 7)):
        assert ends(plant.report(at(0, 7), "decision.undone", event_id=outage.id)) == {"X": at(1, 16)}


def test_the_repair_of_a_machine_that_is_not_down_says_so(tmp_path):
    plant = lathe(tmp_path, "|X|A|80|")
    plant.log(at(0, 8), "machine.repaired", "L1")
    assert plant.warning == "L1 is not reported as down now, so this repair ends nothing."
    plant.report(at(0, 9), "machine.down", "L1")
    plant.log(at(0, 10), "machine.repaired", "L1")
    assert plant.warning is None
