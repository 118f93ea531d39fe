"""Promises and what-ifs on a plant with dates, whose answers can be worked out on paper."""

import pytest

from flows.periods.advisor import Advisor
from routesel import InputError
from routesel.what_if.questions import Changes, NewOrder
from tests.weeks import DAY, TABLES, Plant, at

pytestmark = pytest.mark.slow

ONE_WAY = "part|step|machine|process_minutes|setup_minutes\nA|10|L1|30|30\nA|20|M1|10|20\nB|10|M2|5|0"
DATED = "period|order_id|part|quantity|due_date\n"
TUESDAY = "2047-03-05"


def advisor(plant, now=None):
    return Advisor(plant.settings, plant.store, now=now or at(0))


def tried(plant, now=None, **changes):
    return advisor(plant, now).what_if("W1", Changes(**changes))


@pytest.fixture
def plant(tmp_path):
    """L1 turns three lots for 330 minutes each. The last ends on Wednesday 10:30, 150 minutes late."""
    orders = DATED + "\n".join(f"W1|O{number}|A|10|{TUESDAY}" for number in (1, 2, 3))
    plant = Plant(tmp_path).write(orders, routings=ONE_WAY)
    assert list(plant.run("W1", at(0)).late.values()) == [150]
    yield plant
    assert plant.store.current_version("W1") == 1 and not plant.store.events().items


def test_a_promise_waits_for_orders_that_have_no_slack(plant):
    answer = advisor(plant).promise("W1", NewOrder(part="A", quantity=1, due=TUESDAY))
    assert (answer.end_minutes, answer.end, answer.route) == (1140, at(2, 11), ["L1", "M1"])
    assert (answer.moves, answer.proven, answer.meets_due, answer.due) == ([], False, False, at(2))
    assert answer.forced.meets_due and [(x.was_late_minutes, x.late_minutes) for x in answer.forced.late] == [
        (150, 210)
    ]


def test_a_promise_moves_an_order_that_has_slack(tmp_path):
    plant = Plant(tmp_path).write("W1|O1|A|10|960|", routings=ONE_WAY)
    plant.run("W1", at(0))
    answer = advisor(plant).promise("W1", NewOrder(part="A", quantity=1))
    assert (answer.end_minutes, answer.proven, answer.meets_due) == (90, True, None)
    assert [(x.order_id, x.step, x.start_minutes - x.from_start_minutes) for x in answer.moves] == [
        ("O1", 10, 60),
        ("O1", 20, 60),
    ]
    # Once O1 has begun, it goes first.
    assert advisor(plant, at(0, 9)).promise("W1", NewOrder(part="A", quantity=1)).end_minutes == 420


def test_a_part_with_no_order_is_read_from_the_source(plant):
    order = NewOrder(part="B", quantity=12, release="2047-03-07")
    assert advisor(plant).promise("W1", order).end == at(3, 9)
    with pytest.raises(InputError, match=r"no part 'b'\. Did you mean 'B'"):
        advisor(plant).promise("W1", NewOrder(part="b", quantity=1))

    plant.settings = plant.settings.model_copy(update={"source": None})
    assert advisor(plant).promise("W1", NewOrder(part="A", quantity=1)).end_minutes == 1140
    with pytest.raises(InputError, match="name the source"):
        advisor(plant).promise("W1", order)


def test_a_promise_says_what_it_assumes(tmp_path):
    plant = Plant(tmp_path, solver={"queues": False}).write("W1|O1|A|10|960|", routings=ONE_WAY)
    plant.run("W1", at(0))
    plant.write("W1|O1|A|10|960|\nW1|O2|A|1|960|", routings=ONE_WAY)
    notes = " ".join(advisor(plant).promise("W1", NewOrder(part="A", quantity=100)).notes)
    assert all(words in notes for words in ("orders have changed", "has no timetable", "ends after W1"))
    plant.log(at(0), "machine.down", "L1")
    answer = advisor(plant, at(0, 1)).promise("W1", NewOrder(part="A", quantity=1))
    assert (answer.end, answer.deferral.reason) == (None, "machine_down") and "1 event" in answer.notes[0]


@pytest.mark.parametrize(
    ("machine", "start", "end", "late"),
    [
        ("L1", at(0, 16), at(0, 17), 90),
        ("L1", at(0, 16), at(0, 20), 0),
        ("L1", at(0, 15), at(0, 17), 90),  # Its first hour is worked anyway.
        ("M1", at(0, 16), at(0, 20), 150),  # The lathe is what holds the orders up.
        ("L1", at(5, 8), at(5, 16), 150),
    ],
)
def test_an_extra_shift(plant, machine, start, end, late):
    answer = tried(plant, extra_shifts=[{"machine": machine, "at": start, "until": end}])
    assert (answer.before.late_minutes, answer.after.late_minutes) == (150, late)
    assert answer.after.total_minutes == answer.before.total_minutes == 1350


def test_an_extra_shift_gives_what_the_same_row_in_the_source_does(plant, tmp_path):
    """The orders are due at midnight, so an evening's work on that day is still in time."""
    evening = [{"machine": name, "at": at(1, 16), "until": at(1, 19)} for name in ("L1", "M1")]
    answer = tried(plant, at(1, 9), extra_shifts=evening)
    assert [(x.late_minutes_before, x.late_minutes_after) for x in answer.orders] == [(150, 0)]

    real = Plant(tmp_path / "real")
    orders = (plant.source / "orders.csv").read_text().replace(",", "|").strip()
    real.write(orders, routings=ONE_WAY, shifts=TABLES["shifts"] + "\nTue|16:00|19:00")
    assert not real.run("W1", at(0)).late


def test_one_more_machine_an_outage_and_a_rush_order(plant):
    twin = tried(plant, extra_machines=["L1"])
    assert (twin.after.late_orders, twin.moved_steps) == (0, 1) and "L1 (2)" in twin.changes[0]
    assert tried(plant, outages=[{"machine": "L1", "minutes": 60}]).after.late_minutes == 210
    assert tried(plant, outages=[{"machine": "L1"}]).after.deferred_orders == 3

    rush = tried(plant, rush_orders=[{"part": "A", "quantity": 1}])
    assert (rush.rush_orders[0].end, rush.rush_orders[0].late_minutes) == (at(0, 9.5), None)
    assert (rush.after.late_orders, rush.after.late_minutes) == (1, 210)


def test_what_would_help_lists_only_shifts_that_do(plant):
    answer = advisor(plant).what_would_help("W1")
    assert answer.before == answer.replanned and {shift.machine for shift in answer.shifts} == {"L1"}
    best = answer.shifts[0]
    again = tried(plant, extra_shifts=[{"machine": best.machine, "at": best.at, "until": best.until}])
    assert again.after == best.after and best.after.late_orders == 0


@pytest.mark.parametrize("queues", [False, True])
def test_with_no_dates_an_extra_shift_is_more_minutes(tmp_path, queues):
    caps = f"period|machine|available_minutes\nW1|L1|{DAY}\nW1|M1|{DAY}"
    plant = Plant(tmp_path, solver={"queues": queues})
    plant.write("W1|O1|A|10||\nW1|O2|A|10||", routings=ONE_WAY, availability=caps, periods=None, shifts=None)
    assert len(plant.run("W1", at(0)).deferred) == 1
    (shift,) = advisor(plant).what_would_help("W1").shifts
    assert (shift.machine, shift.at, shift.minutes, shift.after.deferred_orders) == ("L1", None, 480, 0)
    with pytest.raises(InputError, match="has no dates"):
        tried(plant, extra_shifts=[{"machine": "L1", "at": at(0), "until": at(1)}])


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"extra_machines": ["L11"]}, "Did you mean 'L1'"),
        ({"extra_shifts": [{"machine": "L1", "at": at(1, 16)}]}, "needs an end"),
        ({"extra_shifts": [{"machine": "L1", "minutes": 60}]}, "say when"),
        ({"extra_shifts": [{"machine": "L1", "at": at(1, 9), "minutes": 60}]}, "on shift then"),
        ({"extra_shifts": [{"machine": "L1", "at": at(-1), "minutes": 60}]}, "must end after"),
        ({"extra_shifts": [{"machine": "L1", "at": at(400), "minutes": 60}]}, "days from now"),
        ({"outages": [{"machine": "L1", "at": at(2), "until": at(1)}]}, "must end after"),
        ({"rush_orders": [{"part": "A", "quantity": 10**9}]}, "Check the quantity"),
    ],
)
def test_a_change_that_makes_no_sense_is_refused(plant, changes, words):
    with pytest.raises(InputError, match=words):
        tried(plant, **changes)


@pytest.mark.parametrize(("carry_over", "late"), [(False, 0), (True, 150)])
def test_due_minutes_follow_an_extra_shift_only_in_a_running_plan(tmp_path, carry_over, late):
    orders = "\n".join(f"W1|O{number}|A|10|{2 * DAY}|" for number in (1, 2, 3))
    plant = Plant(tmp_path, carry_over=carry_over).write(orders, routings=ONE_WAY)
    plant.run("W1", at(0))
    answer = tried(plant, extra_shifts=[{"machine": "L1", "at": at(0, 16), "until": at(0, 20)}])
    assert (answer.before.late_minutes, answer.after.late_minutes) == (150, late)
    assert any("brings the due time of 3 orders forward" in note for note in answer.notes) == carry_over
    helpful = advisor(plant).what_would_help("W1")
    assert [shift.at for shift in helpful.shifts] == [*(() if carry_over else (at(0), at(0, 16))), at(1, 16)]
    assert helpful.notes[0].endswith(" 2 h.")  # Tuesday evening counts as 480 more minutes late.
