"""The validator on written timetables with people, tools, material, transfer lots and unbroken steps."""

from dataclasses import replace
from datetime import timedelta

import pytest

from routesel import Alternative, Deferral, validate
from tests.shops import as_problem
from tests.written_plans import MONDAY, faults, plan_of, rows, with_cell, with_stints, wrong_cells


def at(minutes, day=0):
    return MONDAY + timedelta(day, minutes=minutes)


def shop(saw=None, mill=None, *, now=None, quantity=10, **changes):
    """Days of 480 minutes. A pin is sawn (20 + 6 each) and then milled (20 + 10 each). A key is only milled.

    Sam sets. Ann cuts in the first half of each day, and Bob in the second.
    """
    days = range(8)
    tables = {
        "machines": rows("machine calendar", ("Saw", 0), ("M1", 0), ("M2", 0)),
        "availability": rows("machine available_minutes", ("Saw", 9999), ("M1", 9999), ("M2", 9999)),
        "parts": rows("part trip_quantity", ("pin", 2), ("key",)),
        "routings": [
            {"part": part, "step": step, "machine": on, "process_minutes": each, "setup_minutes": 20}
            | (more or {})
            for part, step, on, each, more in [
                ("pin", 1, "Saw", 6, saw),
                *((part, 2, on, 10, mill) for part in ("pin", "key") for on in ("M1", "M2")),
            ]
        ],
        "orders": rows("order_id part quantity", ("A", "key", quantity), ("B", "key", quantity)),
        "people": rows(
            "person skills calendar", ("Sam", ["set"], 0), ("Ann", ["cut"], 1), ("Bob", ["cut"], 2)
        ),
        "shifts": [
            {"calendar": calendar, "start_at": at(start, day), "end_at": at(end, day)}
            for calendar, (start, end) in enumerate([(0, 480), (0, 240), (240, 480)])
            for day in days
        ],
        "plant_time": [{"start_minutes": 480 * d, "start_at": at(0, d), "end_at": at(480, d)} for d in days],
        "clock": rows("zone end_minutes now_minutes known_until", ("UTC", 2400, now, at(0, 8))),
    }
    return as_problem(tables | changes)


def milled(order, machine, start, end=None):
    return order, 2, machine, 100, 20, 0, start, start + 120 if end is None else end


def staffed(problem, steps, *stints, **fields):
    """A plan with stints: order, person, phase, start and end. They are at the order's last step."""
    plan, table = plan_of(problem, steps, **fields), []
    routing = problem.routings.to_pylist()[-1]
    for order, person, phase, start, end in stints:
        step = [row for row in plan.steps.to_pylist() if row["order_id"] == order][-1]
        table.append(
            step
            | {"person": person, "phase": phase, "skill": routing[f"{phase}_skill"]}
            | {"attention": (phase == "run" and routing["attention"]) or 1}
            | {"start_minutes": start, "end_minutes": end}
        )
    return with_stints(problem, plan, table)


def says(problem, plan, words):
    found = faults(problem, plan)
    assert any(words in line for line in found), found


BOTH = {"setup_skill": "set", "run_skill": "cut"}
A = [("A", "Sam", "setup", 0, 20), ("A", "Ann", "run", 20, 120)]
B = [("B", "Sam", "setup", 20, 40), ("B", "Ann", "run", 180, 240), ("B", "Bob", "run", 240, 280)]
STEPS = [milled("A", "M1", 0), milled("B", "M2", 20, 280)]


def test_a_step_may_pause_for_people_and_be_handed_over():
    problem = shop(mill=BOTH)
    validate(problem, staffed(problem, STEPS, *A, *B))


def test_every_cell_of_a_stint_is_checked():
    problem = shop(mill=BOTH)
    plan = staffed(problem, STEPS, *A, *B)
    for column, value in [*wrong_cells(plan, "people", 3), ("machine", "M1"), ("order_id", "C")]:
        assert faults(problem, with_cell(plan, "people", 3, **{column: value})), column


@pytest.mark.parametrize(
    ("start", "end", "stints", "words"),
    [
        (20, 280, [], "setup is attended for 0 minutes, not 20"),
        (20, 280, [B[0], ("Ann", "run", 190, 240), B[2]], "run is attended for 90 minutes, not 100"),
        (20, 280, [B[0], ("Ann", "run", 180, 280)], "not at work throughout"),
        (20, 280, [B[0], ("Sam", "run", 180, 280)], "needs the skill cut, which that person lacks"),
        (20, 200, [B[0], ("Ann", "run", 100, 200)], "add up to more than 1"),
        (10, 280, [("Sam", "setup", 10, 30), *B[1:]], "add up to more than 1"),
        (180, 300, [*B[1:], ("Sam", "setup", 280, 300)], "the run has already begun"),
        (170, 280, [("Sam", "setup", 170, 190), *B[1:]], "the stint before it is not over"),
        (20, 280, [B[0], B[2], B[1]], "listed after one that it should precede"),
        (10, 280, B, "does not start with its first work"),
        (20, 290, B, "does not end with its last work"),
        (20, 270, B, "outside the step's own time"),
        (20, 540, [B[0], ("Bob", "run", 440, 540)], "the machine does not work throughout"),
    ],
)
def test_a_wrong_stint_is_caught(start, end, stints, words):
    problem, steps = shop(mill=BOTH), [STEPS[0], milled("B", "M2", start, end)]
    says(problem, staffed(problem, steps, *A, *(("B", *each[-4:]) for each in stints)), words)


def test_stints_follow_the_steps_and_need_a_skill_to_be_asked_for():
    problem = shop(mill=BOTH)
    plan = staffed(problem, STEPS, *A, *B)
    says(problem, staffed(problem, STEPS, *B, *A), "listed after")
    says(shop(mill={"run_skill": "cut"}), plan, "is for a setup that needs nobody")
    says(shop(), plan, "no step is planned with people")
    says(
        problem, replace(plan, alternatives=(Alternative(total_minutes=240, changes={}),)), "has alternatives"
    )


@pytest.mark.parametrize(
    ("start", "end", "valid"), [(None, None, False), (200, 210, False), (120, 180, True)]
)
def test_nobody_works_while_absent(start, end, valid):
    away = {"person": "Ann", "start_at": start and at(start), "end_at": end and at(end), "kind": "absence"}
    problem = shop(mill=BOTH, absences=[away])
    plan = staffed(problem, STEPS, *A, *B)
    validate(problem, plan) if valid else says(problem, plan, "not at work throughout")


def test_one_person_tends_two_machines_at_half_attention():
    steps = [milled("A", "M1", 0), milled("B", "M2", 20)]
    stints = [*A, B[0], ("B", "Ann", "run", 40, 140)]
    half, more = (shop(mill=BOTH | {"attention": share}) for share in (0.5, 0.51))
    validate(half, staffed(half, steps, *stints))
    says(more, staffed(more, steps, *stints), "add up to more than 1")


def test_a_phase_that_needs_nobody_runs_whenever_its_machine_does():
    problem = shop(mill={"setup_skill": "set"})
    stints = A[0], ("B", "Sam", "setup", 400, 420)
    validate(problem, staffed(problem, [STEPS[0], milled("B", "M2", 400)], *stints))
    for end in (510, 530):
        says(problem, staffed(problem, [STEPS[0], milled("B", "M2", 400, end)], *stints), "does not fill")
    problem = shop(mill={"run_skill": "cut"})
    validate(problem, staffed(problem, [STEPS[0], milled("B", "M2", 0, 280)], A[1], *B[1:]))
    plan = staffed(problem, [STEPS[0], milled("B", "M2", 170, 280)], A[1], *B[1:])
    says(problem, plan, "runs before its setup is over")


def running(*steps):
    """Progress for steps that began at 0: order, step, machine and pieces done."""
    return [
        row | {"state": "running", "started_at": MONDAY}
        for row in rows("order_id step machine quantity_done", *steps)
    ]


def test_a_running_step_gets_people_from_now_and_may_pause_though_unbroken():
    problem = shop(
        mill=BOTH | {"unbroken": True}, now=60, progress=running(("A", 2, "M1", 4), ("B", 2, "M2", 4))
    )

    def plan(start):
        steps = [
            ("A", 2, "M1", 60, 0, 0, 0, start + 60, "running"),
            ("B", 2, "M2", 60, 0, 0, 0, 180, "running"),
        ]
        return staffed(problem, steps, ("A", "Ann", "run", start, start + 60), ("B", "Ann", "run", 120, 180))

    validate(problem, plan(60))
    says(problem, plan(50), "the time is already 60")


def test_a_tool_is_held_through_pauses():
    def vices(count, each=1):
        return shop(mill=BOTH | {"tools": ["Vice"] * each}, tools=rows("tool count", ("Vice", count)))

    validate(vices(2), staffed(vices(2), STEPS, *A, *B))
    says(vices(1), staffed(vices(1), STEPS, *A, *B), "2 of Vice are in use, and there are 1")
    says(vices(3, 2), staffed(vices(3, 2), STEPS, *A, *B), "4 of Vice are in use")
    in_turn = [STEPS[0], milled("B", "M2", 120, 280)], *A, ("B", "Sam", "setup", 120, 140), *B[1:]
    validate(vices(1), staffed(vices(1), *in_turn))


def test_running_steps_take_turns_with_a_tool():
    progress = running(("A", 2, "M1", 4), ("B", 2, "M2", 4))
    problem = shop(mill={"tools": ["Vice"]}, tools=rows("tool count", ("Vice", 1)), now=60, progress=progress)

    def plan(end):
        return plan_of(
            problem,
            [("A", 2, "M1", 60, 0, 0, 0, 120, "running"), ("B", 2, "M2", 60, 0, 0, 0, end, "running")],
        )

    validate(problem, plan(180))
    says(problem, plan(170), "2 of Vice are in use")


def with_bars(stock, mill=None, **changes):
    """Each key takes 0.1 of a bar, at a step that it lacks. Two more bars come at minute 200."""
    materials = rows("part step material quantity", ("key", 7, "Bar", 0.1))
    supplies = rows("material quantity arrives_at", ("Bar", stock), ("Bar", 2, at(200)))
    return shop(mill=mill, **{"materials": materials, "supplies": supplies} | changes)


def test_a_step_takes_its_material_when_it_starts():
    def plan(problem, start):
        return plan_of(problem, [milled("A", "M1", 0), milled("B", "M2", start)])

    validate(with_bars(2), plan(with_bars(2), 0))
    validate(with_bars(1), plan(with_bars(1), 200))
    says(with_bars(1.99), plan(with_bars(1.99), 199), "Bar is then 0.00998 short")
    used = with_bars(2, used_stock=rows("material quantity", ("Bar", 0.5)))
    says(used, plan(used, 0), "short")
    lossy = with_bars(2, {"yield": 0.5})
    steps = [("A", 2, "M1", 200, 20, 0, 0, 220), ("B", 2, "M2", 200, 20, 0, 0, 220)]
    says(lossy, plan_of(lossy, steps), "Bar is then 2 short")


@pytest.mark.parametrize("state", ["running", "interrupted"])
def test_a_step_that_has_begun_takes_no_more_material(state):
    problem = with_bars(1, now=60, progress=[running(("A", 2, "M1", 4))[0] | {"state": state}])
    step = (0, 0, 0, 120, "running") if state == "running" else (20, 0, 60, 140)
    validate(problem, plan_of(problem, [("A", 2, "M1", 60, *step), milled("B", "M2", 60)]))


def sending(saw=None, mill=None, **changes):
    """One order of pins, sent on in fours. A trip takes two of them, and 5 minutes."""
    trips = rows("from_machine to_machine trip_minutes", ("Saw", "M1", 5))
    orders = rows("order_id part quantity", ("A", "pin", 10))
    return shop({"send_ahead": 4} | (saw or {}), mill, orders=orders, transport=trips, **changes)


@pytest.mark.parametrize(
    ("saw", "sawn", "each", "earliest", "words"),
    [
        ({}, 60, 10, 20 + 24 + 10, "the lot is not there before 54"),
        ({"wait_minutes": 7}, 60, 10, 61, "the lot is not there before 61"),
        ({"batch_size": 5, "process_minutes": 30}, 60, 10, 60, "the lot is not there before 60"),
        ({"yield": 0.8}, 78, 10, 20 + 42 + 10, "the lot is not there before 72"),
        ({"process_minutes": 30}, 300, 1, 320 + 5 - 8 - 20, "transfer lot 3 before it arrives at 325"),
    ],
)
def test_no_piece_is_worked_before_it_arrives(saw, sawn, each, earliest, words):
    problem = sending(saw, {"process_minutes": each})

    def plan(start):
        mill = "A", 2, "M1", 10 * each, 20, 25, start, start + 20 + 10 * each
        return plan_of(problem, [("A", 1, "Saw", sawn, 20, 0, 0, 20 + sawn), mill])

    validate(problem, plan(earliest))
    says(problem, plan(earliest - 1), words)


def test_a_running_step_waits_for_pieces_from_the_one_before():
    problem = sending(
        mill={"process_minutes": 1}, now=60, progress=running(("A", 1, "Saw", 5), ("A", 2, "M1", 2))
    )

    def plan(end):
        return plan_of(
            problem, [("A", 1, "Saw", 30, 0, 0, 0, 90, "running"), ("A", 2, "M1", 8, 0, 0, 0, end, "running")]
        )

    validate(problem, plan(97))
    says(problem, plan(96), "transfer lot 3 before it arrives at 95")


def test_an_unbroken_step_does_not_pause_for_the_night_or_for_people():
    problem = shop(mill={"unbroken": True})
    validate(problem, plan_of(problem, [STEPS[0], milled("B", "M2", 360)]))
    says(problem, plan_of(problem, [STEPS[0], milled("B", "M2", 361)]), "the step is unbroken")
    problem = shop(mill=BOTH | {"unbroken": True})
    says(problem, staffed(problem, STEPS, *A, *B), "the step is unbroken")
    validate(
        problem,
        staffed(problem, [STEPS[0], milled("B", "M2", 160)], *A, ("B", "Sam", "setup", 160, 180), *B[1:]),
    )


@pytest.mark.parametrize(
    ("kind", "name", "valid"),
    [
        ("person", "set", True),
        ("person", "Sam", False),
        ("tool", "Vice", True),
        ("tool", "Bar", False),
        ("material", "Bar", True),
        ("material", None, False),
        ("stretch", None, False),
        ("pieces", None, False),
    ],
)
def test_a_step_waits_only_for_what_it_needs(kind, name, valid):
    problem = with_bars(2, BOTH | {"tools": ["Vice"]}, tools=rows("tool count", ("Vice", 2)))
    plan, ready = staffed(problem, STEPS, *A, *B), {"ready_minutes": 0, "ready_at": MONDAY, "assumed": False}
    plan = with_cell(
        with_cell(plan, "timetable", 0, **ready),
        "timetable",
        1,
        **ready,
        waited_for=kind,
        waited_for_name=name,
    )
    validate(problem, plan) if valid else says(problem, plan, "did not wait for")


URGENT_B = rows("order_id part quantity priority", ("A", "key", 10, 1), ("B", "key", 10, 2))


@pytest.mark.parametrize(
    ("needs", "reason", "proven", "words"),
    [
        ({"run_skill": "weld"}, "skill", True, None),
        ({"run_skill": "cut"}, "skill", False, None),
        ({"run_skill": "cut", "process_minutes": 1}, "skill", True, "people with its skills are at work"),
        ({"unbroken": True}, "skill", False, "it needs no skill"),
        ({"tools": ["Vice", "Vice"]}, "tool", True, None),
        ({"tools": ["Vice"]}, "tool", True, "there are enough of its tools"),
        ({"unbroken": True}, "tool", False, "it needs no tool"),
        ({"unbroken": True, "process_minutes": 50}, "unbroken", True, None),
        ({"unbroken": True, "run_skill": "cut", "process_minutes": 40}, "unbroken", True, "fit the calendar"),
        ({"run_skill": "cut"}, "unbroken", False, "it has no unbroken step"),
        ({"run_skill": "cut"}, "material", False, "it takes no material"),
        ({}, "skill", False, "the plan heeds no such thing"),
    ],
)
def test_a_deferral_needs_its_reason(needs, reason, proven, words):
    orders = rows("order_id part quantity", ("A", "key", 10), ("B", "pin", 10))
    problem = shop(needs, orders=orders, tools=rows("tool count", ("Vice", 1)))
    deferral = Deferral(order_id="B", reason=reason, detail="", proven=proven)
    plan = plan_of(problem, STEPS[:1], deferred=(deferral,))
    says(problem, plan, words) if words else validate(problem, plan)


@pytest.mark.parametrize(
    ("stock", "changes", "words"),
    [(1.5, {}, None), (2.5, {}, "leaves enough"), (1.5, {"orders": URGENT_B}, "all orders that come first")],
)
def test_material_goes_to_the_orders_that_come_first(stock, changes, words):
    problem = with_bars(0, supplies=rows("material quantity", ("Bar", stock)), **changes)
    deferral = Deferral(order_id="B", reason="material", detail="", proven=True)
    plan = plan_of(problem, STEPS[:1], deferred=(deferral,))
    says(problem, plan, words) if words else validate(problem, plan)
