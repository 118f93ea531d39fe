"""An order of a running plan that turns faulty, and is mended."""

import pytest

from connectors import clock
from flows.periods.advisor import Advisor
from flows.periods.watch import SourceWatch
from routesel import InputError
from routesel.replan.events import Event, RefusedError
from routesel.what_if.questions import NewOrder
from tests.stores import query
from tests.weeks import Plant, at, says, times

# The other orders are released later, and so leave the first days to X. It is turned until Monday 13:30.
OTHERS = "period|order_id|part|quantity|due_date|release_date|after\n" + "\n".join(
    f"|O{n}|A|1|2047-03-22|2047-03-14|" for n in range(10)
)
X = "|X|B|10|2047-03-22||"
ROUTINGS = "part|step|machine|process_minutes|setup_minutes\nA|10|L2|1|1\nB|10|L1|30|30\nB|20|M1|10|20"
WITHOUT_M1 = "machine|machine_group|table_size\nL1|Lathes|\nL2|Lathes|\nM2|Mills|"


@pytest.fixture
def plant(tmp_path):
    source = {"path": tmp_path / "shop", "time_zone": "UTC", "defer_faulty_orders": True}
    solver = {"alternatives": 0, "population": 4, "generations": 0}
    return Plant(tmp_path, solver=solver, carry_over=True, watch_source=True, source=source)


def write(plant, order=X, **tables):
    return plant.write(f"{OTHERS}\n{order}", **{"routings": ROUTINGS} | tables)


def deferred(plan):
    return {each.order_id: each.reason for each in plan.deferred}


def states(plan):
    return [step[:2] for step in times(plan, "X")]


FAULTS = {
    "quantity": {"order": "|X|B|many|2047-03-22||"},
    "part": {"order": "|X|Bb|10|2047-03-22||"},
    "name": {"order": "||B|10|2047-03-22||"},
    "duplicate": {"order": f"{X}\n{X}"},
    "machine": {"machines": WITHOUT_M1},
}


@pytest.mark.parametrize("fault", FAULTS)
def test_it_keeps_its_reports_takes_more_and_goes_on_once_it_is_mended(plant, fault):
    write(plant).run("W1", at(0))
    plant.report(at(0, 9), "step.started", order_id="X", step=10)
    plan = write(plant, **FAULTS[fault]).run("W1", at(0, 10))
    assert deferred(plan) == {"X": "fault"} and len(plan.routes) == 10 and not says(plan, "no longer in")
    assert plant.run("W1", at(0, 11)).version == plan.version
    plant.report(at(0, 15), "step.finished", order_id="X", step=10, scrap=1)
    assert deferred(plant.run("W2", at(7))) == {"X": "fault"}
    plan = write(plant).run("W2", at(7, 9))
    assert not plan.deferred and states(plan) == [("L1", "done"), ("M1", None)]
    first = next(x for x in plan.timetable.to_pylist() if x["order_id"] == "X")
    assert (first["start_at"], first["end_at"]) == (at(0, 9), at(0, 15))
    assert plan.steps["pieces_left"].to_pylist()[-1] == 9


@pytest.mark.parametrize("from_floor", [True, False])
def test_its_running_lot_keeps_the_machine(plant, from_floor):
    tables = {"routings": ROUTINGS + "\nC|10|L1|1|0", "parts": "part|size\nA|\nB|\nC|"}
    other = "\n|Y|C|5|2047-03-22|2047-03-04 10:00|"
    write(plant, X + other, **tables).run("W1", at(0))
    if from_floor:
        plant.report(at(0, 8), "step.started", order_id="X", step=10)
    else:
        tables["progress"] = "order_id|step|machine|state|started_at\nX|10|L1|running|2047-03-04 08:00"
        write(plant, X + other, **tables).run("W1", at(0, 8))
    plan = write(plant, FAULTS["quantity"]["order"] + other, **tables).run("W1", at(0, 10))
    assert times(plan, "Y") == [("L1", None, 330, 335)] and says(plan, "busy until 2047-03-04 13:30")
    assert says(plan, "X is running on L1") != from_floor
    assert plant.run("W1", at(0, 11)).version == plan.version
    if from_floor:
        plan = plant.report(at(0, 12), "step.finished", order_id="X", step=10)
        assert times(plan, "Y") == [("L1", None, 240, 245)] and not says(plan, "busy until")


def test_a_rerun_finds_no_news_in_what_only_finished_orders_needed(plant):
    transport = "from_machine|to_machine|trip_minutes\nL1|M1|5"
    write(plant, "|X|B|10|2047-02-01||", transport=transport).run("W1", at(0))
    plan = plant.run("W2", at(7, 1))
    assert "X" not in plan.routes and plant.run("W2", at(7, 2)).version == plan.version
    write(plant, "|X|B|10|2047-02-01||", transport=transport, parts="part|size\nA|7\nB|")
    assert plant.run("W2", at(7, 3)).version == plan.version + 1


def test_with_no_reports_its_work_stops_and_is_not_taken_to_have_ended(plant):
    write(plant).run("W1", at(0))
    write(plant, **FAULTS["part"]).run("W1", at(0, 10))
    assert deferred(plant.run("W2", at(7))) == {"X": "fault"}
    assert states(write(plant).run("W2", at(7, 1))) == [("L1", "running"), ("M1", None)]


def test_one_that_has_ended_is_finished_and_holds_up_no_assembly(plant):
    pump = "\n|Pump|A|1|2047-03-22|2047-03-14|X"
    write(plant, X + pump).run("W1", at(0))
    plan = write(plant, X + pump, routings=ROUTINGS.replace("B|20|M1", "B|20|M9")).run("W1", at(2))
    assert not plan.deferred and "Pump" in plan.routes and says(plan, "M9")
    assert "X" not in write(plant, X + pump).run("W1", at(3)).routes


def test_a_faulty_row_of_the_next_week_still_continues_its_order(plant):
    write(plant, "W1|X|B|100|2047-03-22||").run("W1", at(0))
    assert deferred(write(plant, "W2|X|B|?|2047-03-22||").run("W2", at(7))) == {"X": "fault"}
    assert states(write(plant, "W2|X|B|100|2047-03-22||").run("W2", at(7, 1)))[0] == ("L1", "running")


def test_one_that_has_only_ever_been_faulty_is_shown_and_is_news_when_mended(plant, monkeypatch):
    monkeypatch.setattr(clock, "now", lambda: at(0, 9))
    (deferral,) = write(plant, "|X|Bb|0|2047-03-22||").run("W1", at(0)).deferred
    assert deferral.detail.count("quantity") == 1 and "part 'Bb' is not in parts" in deferral.detail
    (row,) = query(plant.settings.need_store(), "SELECT order_id, part, reason, due_at FROM deferred_orders")
    assert tuple(row) == ("X", "Bb", "fault", "2047-03-23T00:00:00+00:00")
    with pytest.raises(RefusedError, match="X has never been planned"):
        plant.log(at(0, 9), "step.started", order_id="X", step=10)
    SourceWatch(plant.settings, plant.store).check()
    assert not plant.store.pending("W1")
    SourceWatch(write(plant).settings, plant.store).check()
    assert plant.store.pending("W1") and not plant.run("W1", at(0, 9), "events").deferred
    assert not says(plant.store.plan("W1"), "no longer in")


def test_a_promise_names_the_faulty_orders_and_refuses_a_faulty_part(plant):
    write(plant).run("W1", at(0))
    write(plant, machines=WITHOUT_M1).run("W1", at(0, 10))
    advisor = Advisor(plant.settings, plant.store, now=at(0, 10), seconds=0.01)
    answer = advisor.promise("W1", NewOrder(part="A", quantity=1))
    assert answer.route == ["L2"] and any("X is deferred for a fault" in note for note in answer.notes)
    with pytest.raises(InputError, match=r"No order for 'B' can be planned.*'M1' is not in machines"):
        advisor.promise("W1", NewOrder(part="B", quantity=1))


def test_a_reserved_order_whose_part_turns_faulty_keeps_its_hold(plant):
    write(plant).run("W1", at(0))
    hold = {"order_id": "Quote", "part": "B", "quantity": 1, "priority": 1, "due": at(9), "until": at(5)}
    plant.store.record_event(Event(type="order.reserved", period="W1", reported_at=at(0), **hold))
    assert "Quote" in plant.run("W1", at(0), "events").routes
    plan = write(plant, "|X|A|1|2047-03-22||", machines=WITHOUT_M1).run("W1", at(0, 1))
    assert deferred(plan) == {"Quote": "fault"}
    assert "Quote" in write(plant).run("W1", at(0, 2)).routes


@pytest.mark.parametrize("queues", [False, True])
def test_a_plan_by_periods_defers_it_through_a_breakdown_too(tmp_path, queues):
    source = {"path": tmp_path / "shop", "time_zone": "UTC", "defer_faulty_orders": True}
    plant = Plant(tmp_path, solver={"queues": queues, "alternatives": 0, "generations": 0}, source=source)

    def with_quantity(quantity):
        return plant.write(OTHERS.replace("2047-03-14", "") + f"\nW1|X|B|{quantity}|||", routings=ROUTINGS)

    assert "X" in with_quantity(10).run("W1", at(0)).routes
    assert deferred(with_quantity("?").report(at(0, 9), "orders.changed")) == {"X": "fault"}
    assert deferred(plant.report(at(0, 10), "machine.down", "M2")) == {"X": "fault"}
    plan = with_quantity(10).report(at(0, 11), "orders.changed")
    assert not plan.deferred and (not queues or states(plan)[0] == ("L1", "running"))


def test_an_assembly_follows_its_component_and_a_rerun_finds_no_news(plant):
    more = "\n|Pump|B|1|2047-03-22||X"
    write(plant, X + more).run("W1", at(0))
    plan = write(plant, FAULTS["name"]["order"] + more).run("W1", at(0, 10))
    assert deferred(plan) == {"X": "fault", "Pump": "fault"}
    assert plant.run("W1", at(0, 11)).version == plan.version


def test_the_service_and_its_page_show_the_fault(plant, http):
    write(plant, "||<b>|1|||").run("W1", at(0))
    client = http(plant.settings.need_store())
    (deferral,) = client.get("/periods/W1/deferred").json()["items"]
    assert client.get(f"/periods/W1/orders/{deferral['order_id']}").json()["deferral"] == deferral
    page = client.get("/", params={"period": "W1"}, follow_redirects=True).text
    assert "fault in the source: 1" in page and "part &#39;&lt;b&gt;&#39; is not in parts" in page
