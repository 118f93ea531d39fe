"""The validator on timetables that are written out, and on spoilt copies of them."""

from dataclasses import replace
from datetime import timedelta

import pytest

import routesel
from routesel import Alternative, validate
from routesel.plan import QueueFigures
from tests.shops import as_problem
from tests.written_plans import MONDAY, deferring, faults, plan_of, rows, with_cell, wrong_cells

DAYS = [
    {"start_minutes": 480 * d, "start_at": MONDAY + timedelta(d), "end_at": MONDAY + timedelta(d, hours=8)}
    for d in range(5)
]


def shop(*, now=None, down=(), available=999, from_shifts=False, wait=None, outside=False, **changes):
    """Days of 480 minutes. A lot is sawn (60 + 20), moved (10), and milled (100 + 20) on M1 or M2.

    M2 works only the first 240 minutes of the first two days. B is released at 50, and is due at 300.
    """
    tables = {
        "machines": rows(
            "machine machine_group from_shifts outside",
            ("Saw", "Saw"),
            ("M1", "Mills", from_shifts, outside),
            ("M2", "Mills"),
        ),
        "availability": rows("machine available_minutes", ("Saw", 999), ("M1", available), ("M2", 999)),
        "parts": rows("part family", ("pin", "round"), ("key", None)),
        "routings": rows(
            "part step machine process_minutes setup_minutes wait_minutes",
            *(
                (part, *step)
                for part in ("pin", "key")
                for step in [(1, "Saw", 6, 20, wait), (2, "M1", 10, 20), (2, "M2", 10, 20)]
            ),
        ),
        "orders": orders(),
        "transport": rows(
            "from_machine to_machine trip_minutes", ("Saw", "M1", 10), ("Saw", "M2", 10), ("M1", "M2", 5)
        ),
        "working_time": rows("machine start_minutes end_minutes", ("M2", 0, 240), ("M2", 480, 720)),
        "plant_time": DAYS,
        "clock": rows("zone end_minutes now_minutes", ("UTC", 2400, now)),
    }
    return as_problem(tables | changes, down)


def orders(after=None):
    columns = "order_id part quantity due_minutes priority release_minutes after"
    return rows(columns, ("A", "pin", 10, None, 1), ("B", "key", 10, 300, 2, 50, after))


def saw(order, start, setup=20):
    return order, 1, "Saw", 60, setup, 0, start, start + 60 + setup


def mill(order, machine, start, end=None):
    return order, 2, machine, 100, 20, 10, start, start + 120 if end is None else end


A = [saw("A", 0), mill("A", "M1", 90)]
B = [saw("B", 80), mill("B", "M1", 210)]
B_ON_M2 = [saw("B", 80), mill("B", "M2", 170, 530)]
FALLBACKS = [("A", 1, ["Saw", "M2"], 0, None, 210, 0), ("B", 1, ["Saw", "M2"], 0, None, 530, 230)]


def figures(late_orders, weighted, end):
    return QueueFigures(late_orders=late_orders, weighted_late_minutes=weighted, end_minutes=end)


def other(times=((80, 160), (170, 530)), **fields):
    usual = {"total_minutes": 420, "with_queues": figures(1, 460, 530), "timetable": {"B": times}}
    return (Alternative(changes={"B": ["Saw", "M2"]}, **usual | fields),)


def passes(problem, steps, **fields):
    validate(problem, plan_of(problem, steps, **fields))


def fails(problem, steps, **fields):
    return "\n".join(faults(problem, plan_of(problem, steps, **fields)))


def test_true_timetables_pass():
    passes(shop(), A + B, fallbacks=FALLBACKS, alternatives=other())
    passes(shop(), B_ON_M2 + A)
    passes(shop(), [saw("A", 400), mill("A", "M1", 840), saw("B", 480), mill("B", "M2", 600)])
    passes(shop(plant_time=[], clock=[]), A + B)
    passes(shop(available=1, from_shifts=True), A + B)
    passes(shop(), A, deferred=deferring("B"))


@pytest.mark.parametrize(
    ("steps", "fault"),
    [
        ([*A, saw("B", 79), B[1]], "step 1 on Saw from 79 to 159, but A is there until 80."),
        ([*A, B[0], mill("B", "M1", 209.999)], "but A is there until 210."),
        ([A[0], mill("A", "M1", 89), *B], "but the lot is not there before 90."),
        ([saw("B", 49), B[1], saw("A", 200), mill("A", "M1", 330)], "but the lot is not there before 50."),
        ([*A, B[0], mill("B", "M1", 210, 331)], "gives it 121 working minutes, not 120."),
        ([*A, B[0], mill("B", "M2", 170, 290)], "gives it 70 working minutes, not 120."),
        ([*A, B[0], mill("B", "M2", 240, 600)], "does not work at that start or that end."),
        ([A[0], mill("A", "M2", 120, 480), *B], "does not work at that start or that end."),
        ([*A, B[0], mill("B", "M2", 700, 820)], "gives it 20 working minutes, not 120."),
        ([A[0], mill("A", "M2", 480), *B_ON_M2], "but B is there until 530."),
        ([*A, B[0], mill("B", "M1", 400, 300)], "which is no span of time."),
    ],
)
def test_a_broken_rule_is_named(steps, fault):
    assert fault in fails(shop(), steps)


def test_a_row_in_availability_is_a_cap():
    assert "M1 is loaded with 240 minutes, but has 239." in fails(shop(available=239), A + B)


@pytest.mark.parametrize("table", ["steps", "orders", "loads", "fallbacks", "timetable"])
def test_every_stated_cell_is_checked(table):
    problem = shop()
    plan = plan_of(problem, A + B, fallbacks=FALLBACKS)
    if table == "timetable":  # A written plan states no waits.
        plan = routesel.solve(problem, queues=True, generations=0, alternatives=0)
    for column, wrong in wrong_cells(plan, table, 1):
        if column in ("causes_late_minutes", "least_late_minutes") and wrong:
            wrong = 61  # An estimate or a bound, but of a part of the 60 weighted minutes.
        if (column, wrong) != ("late_reason", "pinned"):  # Any sentence will do.
            assert faults(problem, with_cell(plan, table, 1, **{column: wrong})), column


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({"with_queues": figures(0, 60, 330)}, "It states late_orders 0, not 1."),
        ({"with_queues": figures(1, 30, 330)}, "It states weighted_late_minutes 30, not 60."),
        ({"with_queues": figures(1, 60, 331)}, "It states end_minutes 331, not 330."),
        ({"with_queues": None}, "Its timetable has 4 rows, not 0."),
        ({"zone": "Asia/Seoul"}, "It states zone Asia/Seoul, not UTC."),
        ({"status": "optimal"}, "Its status is optimal, but some orders are deferred or late."),
        ({"alternatives": other(total_minutes=419)}, "Alternative 1 states total_minutes 419, not 420."),
        ({"alternatives": other(with_queues=None)}, "Alternative 1 states no figures with queues."),
        ({"alternatives": other(with_queues=figures(1, 60, 530))}, "weighted_late_minutes 60, not 460."),
        ({"alternatives": other([(80, 160)])}, "In alternative 1, B has times for 1 of 2 steps."),
        ({"alternatives": other([(70, 150), (170, 530)])}, "from 70 to 150, but A is there until 80."),
        ({"alternatives": other(timetable={})}, "gives it 30 working minutes, not 120."),
    ],
)
def test_a_wrong_headline_or_alternative_is_named(changes, fault):
    assert any(line.endswith(fault) for line in faults(shop(), replace(plan_of(shop(), A + B), **changes)))


def test_work_shows_the_shift_that_it_is_in():
    plan = plan_of(shop(), [saw("A", 400), mill("A", "M1", 840), saw("B", 480), mill("B", "M2", 600)])
    evening, morning = DAYS[0]["end_at"], DAYS[1]["start_at"]
    assert (plan.timetable["end_at"][0].as_py(), plan.timetable["start_at"][2].as_py()) == (evening, morning)
    for wrong in (
        with_cell(plan, "timetable", 0, end_at=morning),
        with_cell(plan, "timetable", 2, start_at=evening),
    ):
        assert "does not work at that start or that end" in faults(shop(), wrong)[0]


def test_a_fallback_must_fit_the_free_gaps():
    steps = [saw("A", 0), mill("A", "M1", 200), *B_ON_M2]
    passes(shop(), steps, fallbacks=[("B", 1, ["Saw", "M1"], 0, None, 440, 140)])
    assert "through the free gaps it ends at 440." in fails(
        shop(), steps, fallbacks=[("B", 1, ["Saw", "M1"], 0, None, 290, 0)]
    )
    steps[1] = mill("A", "M1", 290)
    passes(shop(), steps, fallbacks=[("B", 1, ["Saw", "M1"], 0, None, 290, 0)])


@pytest.mark.parametrize(
    ("changeovers", "setup"),
    [
        ([(None, "round", "key", 7)], 7),
        ([(None, "key", "round", 7), (None, "pin", "key", 8), ("M2", None, None, 9)], 20),
        ([(None, "round", "key", 7), ("Saw", None, None, 3)], 3),
        ([("Saw", "round", None, 7), ("Saw", None, "key", 4)], 4),
        ([("Saw", "round", None, 0), ("Saw", None, None, 4)], 0),
    ],
)
def test_the_most_specific_changeover_replaces_the_setup(changeovers, setup):
    problem = shop(changeovers=rows("machine from_family to_family setup_minutes", *changeovers))
    passes(problem, [*A, saw("B", 80, setup), B_ON_M2[1]])
    assert f"setup_minutes 11, not {setup}." in fails(problem, [*A, saw("B", 80, 11), mill("B", "M2", 480)])


def test_a_wait_passes_at_night_too():
    def plan(start):
        return [saw("A", 300), mill("A", "M1", start)]

    # It is sawn by 14:20, and 18 hours later it is 08:20.
    passes(shop(wait=18 * 60), plan(510), deferred=deferring("B"))
    assert "not there before 510." in fails(shop(wait=18 * 60), plan(509), deferred=deferring("B"))
    passes(shop(wait=200), plan(490), deferred=deferring("B"))
    assert "not there before 590." in fails(shop(wait=200, plant_time=[]), plan(490), deferred=deferring("B"))


def test_a_subcontractor_takes_lots_at_once():
    steps = [*A, B[0], mill("B", "M1", 170)]
    passes(shop(outside=True, available=0), steps)


def test_an_assembly_waits_for_its_parts():
    problem = shop(orders=orders(after=["A"]))
    passes(problem, [*A, saw("B", 210), mill("B", "M1", 300)])
    assert "B starts at 80, but comes after A, which is there at 210." in fails(problem, A + B)
    assert "comes after A, which is not." in fails(problem, B, deferred=deferring("A"))


def replan(*progress, now=150, steps=A + B, **changes):
    current = rows("order_id step machine start_minutes end_minutes", *((*s[:3], *s[6:]) for s in steps))
    progress = rows("order_id step machine state quantity_done", *progress)
    return shop(now=now, current=current, progress=progress, **changes)


SAWN = ("A", 1, "Saw", 0, 0, 0, 0, 80, "done")
MILLING = ("A", 2, "M1", "running", 4)
LATER_B = [saw("B", 150), mill("B", "M1", 240)]


@pytest.mark.parametrize(
    ("steps", "fault"),
    [
        ([SAWN, ("A", 2, "M1", 60, 0, 0, 90, 210, "running"), *LATER_B], None),
        (
            [SAWN, ("A", 2, "M1", 60, 0, 0, 150, 210, "running"), *LATER_B],
            "but it began at 90.",
        ),
        (
            [SAWN, ("A", 2, "M1", 60, 0, 0, 90, 150, "running"), *LATER_B],
            "gives it 0 working minutes, not 60.",
        ),
        ([(*SAWN[:7], 70, "done"), ("A", 2, "M1", 60, 0, 0, 90, 210, "running"), *LATER_B], "from 0 to 80."),
        ([SAWN, ("A", 2, "M1", 60, 0, 0, 90, 210, "running"), *B], "but the time is already 150."),
    ],
)
def test_a_replan_keeps_what_has_begun_and_starts_nothing_before_now(steps, fault):
    if fault:
        assert fault in fails(replan(MILLING), steps)
    else:
        passes(replan(MILLING), steps)


def test_an_interrupted_lot_moves_from_now_with_a_new_setup():
    problem = replan(MILLING, down=["M1"], available=0)
    passes(problem, [SAWN, ("A", 2, "M2", 60, 20, 5, 155, 235)], deferred=deferring("B"))
    steps = [SAWN, ("A", 2, "M2", 60, 20, 5, 150, 230)]
    assert "not there before 155." in fails(problem, steps, deferred=deferring("B"))


def test_a_machine_is_set_up_for_its_last_done_step():
    changeovers = rows("machine from_family to_family setup_minutes", ("Saw", "round", "key", 7))
    problem = replan(("A", 1, "Saw", "done", 10), now=80, changeovers=changeovers)
    passes(problem, [SAWN, A[1], saw("B", 80, 7), B[1]])


def test_frozen_steps_keep_their_machine_and_their_turn():
    problem = replan(now=0)
    moved = plan_of(problem, A + B_ON_M2)
    validate(problem, moved, freeze_minutes=210)
    assert faults(problem, moved, freeze_minutes=211) == ["Order B has step 2 on M2, but it is frozen on M1."]
    swapped = plan_of(problem, [saw("A", 130), mill("A", "M1", 330), saw("B", 50), B[1]])
    validate(problem, swapped, freeze_minutes=80)
    assert faults(problem, swapped, freeze_minutes=81) == [
        "Order A has step 1 on Saw after B, but it is frozen before it."
    ]
