"""Small shops whose right plan was worked out on paper: from input tables to a validated plan."""

from datetime import UTC, datetime

import pytest

import routesel
from routesel.replan.remaining import remaining_problem
from routesel.tables.build import CheckedTables, checked_problem
from routesel.tables.findings import Findings
from routesel.tables.parse.raw import as_raw
from tests.plants import rows

STEPS = "part|step|machine|process_minutes|setup_minutes"
ORDERS = "order_id|part|quantity|due_date"
AVAILABLE = "period|machine|available_minutes"
WEEKS = "period|start|end\nW1|2027-03-01 00:00|2027-03-08 00:00\nW2|2027-03-08 00:00|2027-03-15 00:00"
DAY_SHIFT = "day|start|end\nMon-Fri|08:00|16:00"
MILLING = f"{STEPS}\nGear|10|Mill|10|0"


def plan_of(routings, orders, *, queues, machines=None, period="W1", default_trip=None, **tables):
    """Plan a week ahead of time. `machines` gives some machines more columns.

    Without `availability`, machines work on weekdays from 08:00 to 16:00.
    """
    steps, more = rows(routings), machines or {}
    calendar = {} if "availability" in tables else {"periods": WEEKS, "shifts": DAY_SHIFT}
    given = {name: rows(text) for name, text in (calendar | tables).items()} | {
        "routings": steps,
        "orders": rows(orders),
        "parts": [{"part": part, "size": 10} for part in dict.fromkeys(row["part"] for row in steps)],
        "machines": [
            {"machine": name, "machine_group": None, "table_size": None} | more.get(name, {})
            for name in dict.fromkeys(row["machine"] for row in steps)
        ],
    }
    raws = {name: as_raw(name, table, ()) for name, table in given.items()}
    settings = routesel.InputSettings(time_zone="Europe/Berlin", default_trip_minutes=default_trip)
    checked = CheckedTables(raws, settings, Findings(), period)
    now = datetime(2027, 2, 1, tzinfo=UTC)
    problem, *_ = remaining_problem(
        checked_problem(checked, period), checked.calendar, (), now, queues=queues
    )
    plan = routesel.solve(problem, queues=queues, generations=2)
    routesel.validate(problem, plan)
    assert not plan.deferred
    return plan


def ends(plan):
    return {order: steps[-1]["end"][:16] for order, steps in plan.to_dict()["timetable"].items()}


@pytest.fixture(params=[False, True], ids=["no queues", "queues"])
def queues(request):
    return request.param


def test_the_routings_of_two_lines_are_not_mixed(queues):
    routings = f"""{STEPS}|routing
        Frame|10|Cut1|1|0|Line 1
        Frame|20|Weld1|5|0|Line 1
        Frame|10|Cut2|4|0|Line 2
        Frame|20|Weld2|3|0|Line 2"""
    plan = plan_of(routings, f"{ORDERS}\nA|Frame|10|", queues=queues)
    assert (plan.routes, plan.total_minutes) == ({"A": ["Cut1", "Weld1"]}, 60)


def test_a_large_lot_earns_the_setup_of_the_shorter_routing(queues):
    routings = f"""{STEPS}|routing
        Shaft|10|Mill-turn|9|90|Mill-turn
        Shaft|10|Lathe|6|15|Two steps
        Shaft|20|Mill|5|15|Two steps"""
    plan = plan_of(routings, f"{ORDERS}\nA|Shaft|10|\nB|Shaft|100|", queues=queues)
    assert (plan.to_dict()["routings"], plan.total_minutes) == (
        {"A": "Two steps", "B": "Mill-turn"},
        140 + 990,
    )


def test_an_expired_routing_is_not_taken(queues):
    routings = f"""{STEPS}|routing|valid_from|valid_until
        Frame|10|Cut1|2|0|A||2026-12-31
        Frame|20|Weld1|4|0|A||2026-12-31
        Frame|10|Cut2|4|0|B|2027-01-01|
        Frame|30|Weld2|3|0|B|2027-01-01|"""
    plan = plan_of(routings, f"{ORDERS}\nA|Frame|10|", queues=queues)
    assert (plan.routes, plan.total_minutes) == ({"A": ["Cut2", "Weld2"]}, 70)


def test_two_operations_with_one_step_number_get_a_warning(caplog):
    routings = f"{STEPS}|operation\nFrame|1|Saw|2|0|Cut\nFrame|2|Lathe|10|0|Turn\nFrame|2|Mill|30|0|Mill"
    plan_of(routings, f"{ORDERS}\nA|Frame|10|", queues=False)
    assert "has rows with operation 'Turn' and 'Mill'" in caplog.text


def test_an_oven_takes_its_time_for_each_batch(queues):
    routings = f"{STEPS}|batch_size\nGear|10|Small|60|0|10\nGear|10|Big|90|0|50"
    plan = plan_of(routings, f"{ORDERS}\nA|Gear|30|", queues=queues)
    assert (plan.routes, plan.total_minutes) == ({"A": ["Big"]}, 90)


def test_a_yield_makes_earlier_steps_larger(queues):
    routings = f"{STEPS}|yield\nFrame|10|Saw|5|0|\nFrame|20|Weld|50|0|80%"
    assert plan_of(routings, f"{ORDERS}\nA|Frame|10|", queues=queues).total_minutes == 13 * 55


def test_scrapped_pieces_are_not_worked_on(queues):
    plan = plan_of(
        f"{STEPS}\nFrame|10|Saw|5|0\nFrame|20|Weld|50|0",
        f"{ORDERS}\nA|Frame|10|",
        availability=f"{AVAILABLE}\nW1|Saw|2400\nW1|Weld|480",
        progress="order_id|step|machine|state|quantity_scrapped\nA|10|Saw|done|2",
        queues=queues,
    )
    assert plan.total_minutes == 400 and any("falls short" in note for note in plan.notes)


def test_a_lot_that_fits_exactly_fits(queues):
    routings = "part|step|machine|process_hours|setup_minutes\nPin|10|Saw|0.166666666666667|0"
    plan = plan_of(routings, f"{ORDERS}\nA|Pin|48|", availability=f"{AVAILABLE}\nW1|Saw|480", queues=queues)
    assert plan.total_minutes == 480


def test_no_route_makes_a_forbidden_move(queues):
    plan = plan_of(
        f"{STEPS}\nFrame|10|Cut1|1|0\nFrame|10|Cut2|4|0\nFrame|20|Weld1|5|0\nFrame|20|Weld2|3|0",
        f"{ORDERS}\nA|Frame|10|",
        transport="from_machine|to_machine|trip_minutes\nCut1|Weld2|never\nCut2|Weld1|never",
        default_trip=5,
        queues=queues,
    )
    assert (plan.routes, plan.total_minutes) == ({"A": ["Cut1", "Weld1"]}, 65)


def test_three_like_lathes_take_three_lots(queues):
    plan = plan_of(
        f"{STEPS}\nPin|10|Lathe|40|0",
        f"{ORDERS}\nA|Pin|10|\nB|Pin|10|\nC|Pin|10|",
        machines={"Lathe": {"count": 3}},
        availability=f"{AVAILABLE}\nW1|Lathe|480",
        queues=queues,
    )
    assert (sorted(plan.routes.values()), plan.total_minutes) == (
        [["Lathe-1"], ["Lathe-2"], ["Lathe-3"]],
        1200,
    )


def test_an_open_order_waits_for_the_week_of_its_release(queues):
    orders = f"""{ORDERS}|release_date
        A|Gear|10|2027-03-03|
        B|Gear|10|2027-03-12|
        C|Gear|10|2027-03-12|2027-03-09"""
    assert plan_of(MILLING, orders, queues=queues).routes == {"A": ["Mill"], "B": ["Mill"]}


def test_a_subcontractor_takes_all_lots_at_once(queues):
    orders = "\n".join([ORDERS, *(f"{order}|Gear|10|2027-03-03" for order in "ABC")])
    machines = {"Plater": {"outside": "yes"}}
    plan = plan_of(f"{MILLING}\nGear|20|Plater|0|960", orders, machines=machines, queues=queues)
    assert (plan.total_minutes, plan.late) == (3180, {})


def test_a_pump_is_assembled_once_its_shaft_is_turned():
    routings = f"{STEPS}\nShaft|10|Lathe|60|0\nPump|10|Bench|10|0"
    plan = plan_of(routings, f"{ORDERS}|after\nPump|Pump|10||Shaft\nShaft|Shaft|10||", queues=True)
    assert (plan.late, ends(plan)) == ({}, {"Pump": "2027-03-02T11:40", "Shaft": "2027-03-02T10:00"})


def test_cooling_passes_overnight():
    routings = f"{STEPS}|wait_minutes\nGear|10|Oven|0|120|960\nGear|20|Mill|10|0|"
    plan = plan_of(routings, f"{ORDERS}\nA|Gear|10|2027-03-01\nB|Gear|10|2027-03-02", queues=True)
    assert (plan.total_minutes, plan.late, ends(plan)["A"]) == (440, {"A": 100}, "2027-03-02T09:40")


def test_the_faster_machine_is_of_no_use_before_its_shift(queues):
    plan = plan_of(
        f"{STEPS}\nPin|10|Early|12|0\nPin|10|Late|10|0",
        f"{ORDERS}\nA|Pin|10|2027-03-01 12:00",
        shifts="machine|day|start|end\nEarly|Mon-Fri|06:00|14:00\nLate|Mon-Fri|14:00|22:00",
        queues=queues,
    )
    assert (plan.routes, plan.late) == ({"A": ["Early"]}, {})
    assert not queues or ends(plan) == {"A": "2027-03-01T08:00"}


def test_a_lot_may_be_longer_than_the_week():
    plan = plan_of(f"{STEPS}\nGear|10|Mill|10|60", f"{ORDERS}\nA|Gear|300|2027-03-12", queues=True)
    assert (plan.late, ends(plan)) == ({}, {"A": "2027-03-09T11:00"})


def test_work_on_fridays_material_runs_on_into_the_next_week():
    plan = plan_of(MILLING, f"{ORDERS}|release_date\nA|Gear|100|2027-03-05|2027-03-05", queues=True)
    assert (plan.late, ends(plan)) == ({"A": 520}, {"A": "2027-03-09T08:40"})


def test_an_order_may_be_overdue_in_minutes():
    orders = "order_id|part|quantity|due_minutes\nA|Gear|10|-960"
    assert plan_of(MILLING, orders, availability=f"{AVAILABLE}\nW1|Mill|2400", queues=True).late == {
        "A": 1060
    }


def test_an_overdue_order_goes_first_and_none_is_deferred():
    orders = f"{ORDERS}\nNew|Gear|150|2027-03-31\nOld|Gear|150|2027-02-24"
    assert plan_of(MILLING, orders, queues=True).late == {"Old": 2460}


def test_a_week_planned_ahead_is_not_charged_for_last_weeks_work(queues):
    plan = plan_of(
        f"{STEPS}\nGear|10|Mill|10|60",
        f"{ORDERS}\nBig|Gear|200|2027-03-12\nNew|Gear|100|2027-03-12",
        progress="order_id|step|machine|state|quantity_done\nBig|10|Mill|running|190",
        period="W2",
        queues=queues,
    )
    assert (plan.total_minutes, plan.late) == (100 + 1060, {})


def test_a_done_batch_is_charged_once_though_two_routings_have_it(queues):
    routings = f"""{STEPS}|routing|batch_size
        Gear|10|Oven|60|0|A|50
        Gear|20|Mill|1|0|A|
        Gear|10|Oven|60|0|B|50
        Gear|20|Lathe|2|0|B|"""
    plan = plan_of(
        routings,
        f"{ORDERS}\nDone|Gear|30|\nNew|Gear|30|",
        availability=f"{AVAILABLE}\nW1|Oven|120\nW1|Mill|480\nW1|Lathe|480",
        progress="order_id|step|machine|state|quantity_done\nDone|10|Oven|done|30",
        queues=queues,
    )
    assert plan.total_minutes == 30 + 60 + 30


def test_three_lots_fit_only_by_sharing_a_setup():
    plan = plan_of(
        f"{STEPS}\nGear|10|Mill|10|120",
        f"{ORDERS}\nA|Gear|10|\nB|Gear|10|\nC|Gear|10|",
        availability=f"{AVAILABLE}\nW1|Mill|480",
        changeovers="machine|from_family|to_family|setup_minutes\n|Gear|Gear|0",
        queues=True,
    )
    assert plan.total_minutes == 420
