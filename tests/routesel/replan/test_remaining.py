"""The changed problem of a replan, and what moved."""

import random
from datetime import UTC, datetime, timedelta

import pyarrow as pa
import pytest

import routesel
from connectors.sources import example_tables
from routesel.calendar import Calendar, Period
from routesel.replan.diff import added_minutes, moves
from routesel.replan.events import Event
from routesel.replan.remaining import remaining_problem, starting_from, without_machine
from tests.plants import build

START = datetime(2026, 3, 2, tzinfo=UTC)
NO_CLOCK = Calendar(UTC)
CLOCK = Calendar(UTC, {"P1": Period("P1", START, START + timedelta(minutes=1000))})
BEGUN = [
    ("O1", 10, "G1-M3", "done", None),
    ("O1", 20, "G2-M3", "running", 4),
    ("O1", 30, "G3-M5", "pinned", None),
]


def minute(minutes):
    return START + timedelta(minutes=minutes)


def shop(progress=()):
    names = ("period", "order_id", "step", "machine", "state", "quantity_done")
    rows = [dict(zip(names, ("P1", *row), strict=True)) for row in progress]
    tables = example_tables("example1")
    within_group = {"from_machine": "G2", "to_machine": "G2", "trip_minutes": "7", "part": None}
    trips = [*tables.pop("transport").to_pylist(), within_group]
    return routesel.build_problem("P1", **tables, transport=trips, progress=rows or None)


def down(machine, reported=0, **more):
    return Event(type="machine.down", period="P1", machine=machine, reported_at=minute(reported), **more)


def machine(problem, name):
    (row,) = (row for row in problem.machines.to_pylist() if row["machine"] == name)
    return row["available_minutes"], row["down"]


@pytest.mark.parametrize(("outage", "state"), [({"minutes": 30}, (None, False)), ({}, (0, True))])
def test_a_subcontractor_has_no_limit_until_it_is_lost_whole(outage, state):
    problem = build(
        machines="machine|machine_group|table_size|outside\nL1|Lathes||\nM1|Mills||yes",
        availability="period|machine|available_minutes\nP1|L1|500",
        progress="period|order_id|step|machine|state\nP1|O1|10|L1|done",
    )
    problem, *_ = remaining_problem(problem, NO_CLOCK, [down("M1", **outage)], minute(1))
    assert machine(problem, "M1") == state


def test_with_no_progress_the_whole_period_is_planned_less_its_outages():
    events = [
        down("G1-M1", 90, minutes=120),
        down("G1-M2", at=minute(500), until=minute(560)),
        down("G1-M3", 90),
    ]

    problem, outages, *_ = remaining_problem(shop(), CLOCK, events, minute(100))

    states = [machine(problem, f"G1-M{n}") for n in (1, 2, 3, 4)]
    assert states == [(680, True), (640, False), (0, True), (800, False)]
    assert problem.orders.equals(shop().orders)
    assert [outage.describe() for outage in outages] == [
        "G1-M1 loses 120 minutes",
        "G1-M2 loses 60 minutes",
        "G1-M3 is down until repaired",
    ]


def test_an_outage_longer_than_the_availability_leaves_nothing():
    problem, *_ = remaining_problem(shop(), NO_CLOCK, [down("G1-M1", minutes=5000)], minute(9000))

    assert machine(problem, "G1-M1") == (0, True)


def test_a_machine_that_has_left_the_source_is_forgotten():
    problem, outages, *_ = remaining_problem(shop(), CLOCK, [down("scrapped")], minute(1))

    assert (problem.machines, outages) == (shop().machines, ())


def test_with_progress_only_the_time_that_remains_is_planned():
    events = [
        down("G1-M1", at=minute(200), until=minute(300)),
        down("G1-M2", at=minute(0), until=minute(200)),
    ]

    problem, *_ = remaining_problem(shop(BEGUN), CLOCK, events, minute(250.5))

    assert [machine(problem, name) for name in ("G1-M1", "G1-M2")] == [(600 - 50, True), (525, False)]
    assert problem.orders["due_minutes"].to_pylist() == [850, 1550, 1350]


def test_in_a_period_that_has_ended_now_is_the_time_of_its_last_event():
    problem, *_ = remaining_problem(shop(BEGUN), CLOCK, [down("G1-M1", 5000, at=minute(250))], minute(5000))

    assert [machine(problem, name) for name in ("G1-M1", "G1-M2")] == [(0, True), (525, False)]
    assert problem.orders["due_minutes"][0].as_py() == 850


def test_with_no_clock_the_work_done_so_far_is_the_time_that_has_passed():
    problem, *_ = remaining_problem(shop(BEGUN), NO_CLOCK, [], minute(250))

    left = [machine(problem, name)[0] for name in ("G1-M3", "G2-M3", "G3-M5")]
    assert left == [800 - (10 * 10 + 40), 500 - (4 * 13 + 20), machine(shop(), "G3-M5")[0]]
    assert problem.orders["due_minutes"].to_pylist() == [1100 - 140 - 72, 1800, 1600]


def test_an_interrupted_lot_moves_a_broken_pin_is_told_and_a_started_order_is_only_flagged_late():
    plan = routesel.solve(shop())
    problem, *_ = remaining_problem(shop(BEGUN), CLOCK, [down("G2-M3", 400), down("G3-M5", 400)], minute(400))

    replan = routesel.solve(starting_from(problem, plan))

    done, moved, unpinned = [step for step in replan.steps.to_pylist() if step["order_id"] == "O1"][:3]
    times = {(row["part"], row["step"], row["machine"]): row for row in problem.routings.to_pylist()}
    new = times["part-1", 20, moved["machine"]]
    assert (done["machine"], done["process_minutes"]) == ("G1-M3", 0)
    assert (moved["process_minutes"], moved["setup_minutes"]) == (
        6 * new["process_minutes"],
        new["setup_minutes"],
    )
    assert moved["machine"] != "G2-M3" and moved["transport_minutes"] == 7
    assert unpinned["machine"] != "G3-M5"
    assert any("O1" in note and "G3-M5" in note for note in replan.notes)

    overdue, *_ = remaining_problem(shop(BEGUN), CLOCK, [], minute(500))
    assert list(routesel.solve(starting_from(overdue, plan)).late) == ["O1"]


@pytest.mark.parametrize(("lose", "total", "deferred"), [("G3-M5", 3850, []), ("G2-M1", 2310, ["O2"])])
def test_a_contingency_is_the_problem_of_a_real_breakdown(lose, total, deferred):
    plan = routesel.solve(shop())
    real = starting_from(remaining_problem(shop(), NO_CLOCK, [down(lose)], minute(1))[0], plan)

    imagined = without_machine(shop(), plan, lose)

    assert (imagined.machines, imagined.current) == (real.machines, real.current)
    replan = routesel.solve(imagined, change_penalty=0)
    assert (replan.total_minutes, [item.order_id for item in replan.deferred]) == (total, deferred)
    assert added_minutes(plan.steps, replan.steps) == (0 if deferred else total - 3810)


def test_moves_lead_from_one_plan_to_the_other():
    schema = pa.schema({"order_id": pa.string(), "step": pa.int64(), "machine": pa.string()})
    for seed in range(50):
        rng = random.Random(seed)
        keys = [(f"O{order}", step) for order in range(4) for step in (10, 20)]
        before, after = ({key: rng.choice("AB") for key in keys if rng.random() < 0.7} for _ in range(2))
        tables = (
            pa.Table.from_pylist(
                [{"order_id": o, "step": s, "machine": m} for (o, s), m in plan.items()], schema
            )
            for plan in (before, after)
        )

        found = [tuple(row.values()) for row in moves(*tables).to_pylist()]

        assert found == [(*k, before.get(k), after.get(k)) for k in keys if before.get(k) != after.get(k)]
