"""Which of two plans is the better one, and which is worth a version."""

import random
from dataclasses import replace

import pyarrow as pa
import pytest

import routesel
from routesel import SolverSettings
from routesel.encoding.ticks import PER_MINUTE
from routesel.plan import SCHEMAS, QueueFigures
from routesel.replan.ranking import Rank, is_better, is_clearly_better, is_set_back, mends_a_setback, rank
from routesel.solver.timetable import pipeline
from routesel.solver.timetable.solution import Score
from tests.plants import build
from tests.timed_shops import random_timed_shop

FEWEST, LIMIT = {"objective": "late-orders"}, {"most_late_minutes": 100}
PRIORITIES = {"urgent": 5, "a": 0.1, "b": 0.2, "c": 0.3, "started": 0.1, "pinned": 0.1}


@pytest.fixture(scope="module")
def problem():
    lines = [f"P1|{order}|A|1|400|{priority}" for order, priority in PRIORITIES.items()]
    return build(
        orders="\n".join(["period|order_id|part|quantity|due_minutes|priority", *lines]),
        progress="period|order_id|step|machine|state\nP1|started|10|L1|done\nP1|pinned|10|L1|pinned",
    )


def plan(deferred="", late="", minutes=100):
    """A plan with only what its rank depends on."""
    routed = [order for order in PRIORITIES if order not in deferred.split()]
    rows = [{"order_id": order, "late_minutes": float(order in late.split())} for order in routed]
    return routesel.Plan(
        period="P1",
        status="partial",
        total_minutes=minutes,
        lower_bound=None,
        solve_seconds=0,
        steps=SCHEMAS["steps"].empty_table(),
        orders=pa.Table.from_pylist(rows, SCHEMAS["orders"]),
        loads=SCHEMAS["loads"].empty_table(),
    )


@pytest.mark.parametrize(
    ("better", "worse"),
    [
        (plan("a b c", minutes=900), plan("urgent")),
        (plan("urgent a b c pinned"), plan("started")),
        (plan("pinned"), plan("b")),
        (plan(late="a b"), plan("a")),
        (plan(minutes=900), plan(late="a")),
        (plan("a b", minutes=99), plan("c")),  # In floating point, 0.1 + 0.2 is more than 0.3.
    ],
)
def test_plans_rank_by_deferred_priority_then_late_orders_then_minutes(problem, better, worse):
    assert is_better(problem, better, SolverSettings(), than=worse)
    assert not is_better(problem, worse, SolverSettings(), than=better)


def timed(deferred="", minutes=100, **ends):
    """A plan with queues. Its orders are due at 400, and end at 100 unless `ends` says otherwise."""
    bare = plan(deferred, minutes=minutes)
    rows = [
        {
            "order_id": order,
            "priority": PRIORITIES[order],
            "due_minutes": 400,
            "end_minutes": ends.get(order, 100),
            "late_minutes": max(ends.get(order, 100) - 400, 0),
        }
        for order in bare.orders["order_id"].to_pylist()
    ]
    late = [row["priority"] * (row["end_minutes"] - 400) for row in rows if row["end_minutes"] > 400]
    last = max(row["end_minutes"] for row in rows)
    figures = QueueFigures(late_orders=len(late), weighted_late_minutes=sum(late), end_minutes=last)
    return replace(bare, orders=pa.Table.from_pylist(rows, SCHEMAS["orders"]), with_queues=figures)


@pytest.mark.parametrize(
    ("settings", "better", "worse"),
    [
        ({}, timed(urgent=900), timed("a")),
        ({}, timed(a=500, b=500, minutes=900), timed(urgent=410)),
        ({}, timed(a=390, minutes=99), timed()),
        ({"objective": "finish"}, timed(minutes=900), timed(a=390)),
        ({"objective": "finish"}, timed(a=500), timed(urgent=410)),
        ({"objective": "finish"}, timed(minutes=99), timed()),
        ({"due_buffer": 60}, timed(a=340, minutes=900), timed(a=390)),
        ({"due_buffer": 60}, timed(urgent=400), timed(a=401)),
        (FEWEST, timed(c=9000), timed(a=401, b=401, started=401)),
        (FEWEST, timed(a=401, b=401), timed(c=500)),
        (FEWEST | LIMIT, timed(a=500, b=500, urgent=500), timed(a=501)),
    ],
)
def test_with_queues_weighted_lateness_comes_second(problem, settings, better, worse):
    solver = SolverSettings(queues=True, **settings)
    assert is_better(problem, better, solver, than=worse)
    assert not is_better(problem, worse, solver, than=better)


def test_a_rounding_error_makes_no_plan_better(problem):
    assert not is_better(problem, plan(minutes=100 - 1e-9), SolverSettings(), than=plan())


FINISH, BUFFER = {"objective": "finish"}, {"due_buffer": 60}


@pytest.mark.parametrize(
    ("settings", "new", "old", "is_clear"),
    [
        ({}, timed(urgent=578), timed(urgent=600), True),
        ({}, timed(urgent=582), timed(urgent=600), False),
        ({}, timed(), timed(a=401), True),
        ({}, timed(a=500, b=500), timed(urgent=600), True),
        ({}, timed(urgent=599, minutes=98), timed(urgent=600), True),
        ({}, timed(urgent=601, minutes=50), timed(urgent=600), False),
        ({}, timed(minutes=99.5), timed(), False),
        (FEWEST, timed(a=500, b=500), timed(c=900, started=401), True),
        (FEWEST, timed(c=9000), timed(a=401, c=401), True),
        (FEWEST, timed(a=401, c=401), timed(c=9000), False),
        (FEWEST, timed(urgent=900), timed(urgent=900, a=401), False),
        (LIMIT, timed(urgent=500), timed(a=501), True),
        (LIMIT, timed(a=501), timed(urgent=500), False),
        (LIMIT, timed(urgent=690, a=500), timed(urgent=700), False),
        (LIMIT, timed(urgent=680, a=500), timed(urgent=700), True),
        (BUFFER, timed(minutes=200), timed(urgent=360), True),
        (BUFFER, timed(), timed(a=360), False),
        (BUFFER, timed(urgent=360, minutes=50), timed(), False),
        (FINISH, timed(a=240, minutes=200), timed(a=300), True),
        (FINISH, timed(a=250), timed(a=300), False),
        (FINISH, timed(a=300, minutes=50), timed(a=250), False),
    ],
)
def test_a_version_needs_a_clear_gain_and_no_loss_before_it(problem, settings, new, old, is_clear):
    assert is_clearly_better(problem, new, SolverSettings(queues=True, **settings), than=old) == is_clear


@pytest.mark.parametrize(
    ("settings", "retimed", "before"),
    [
        (LIMIT, timed(a=501), timed(a=499)),
        (BUFFER, timed(urgent=360), timed()),
        (FINISH, timed(a=300), timed(a=200)),
    ],
)
def test_a_setback_and_its_mending_go_by_the_settings(problem, settings, retimed, before):
    for given in (settings, {}):
        solver = SolverSettings(queues=True, **given)
        assert is_set_back(problem, retimed, solver, since=before) == bool(given)
        assert not is_set_back(problem, before, solver, since=retimed)
        assert mends_a_setback(problem, before, solver, than=retimed) == bool(given)


def test_plans_rank_as_the_search_ranks_its_timetables(monkeypatch):
    """The search's own score of each timetable is noted as it is decoded."""
    assert ("overrun", *Rank._fields) == Score._fields
    scores, decode, telling = [], pipeline.decode_plan, set()

    def noting(timetable, run, outcome):
        scores.append(outcome.solutions[0].score)
        return decode(timetable, run, outcome)

    monkeypatch.setattr(pipeline, "decode_plan", noting)
    for seed in range(90):
        rng, (problem, settings) = random.Random(seed), random_timed_shop(seed, orders=6)
        if problem.now_minutes or len(problem.plant_time):
            continue  # The search takes an order that is done to end now, and its ticks may count nights.
        settings |= {"change_penalty": 0, "generations": 0, "alternatives": 0, "fallbacks": False}
        settings |= {"objective": rng.choice(["finish", "late-orders"]), "due_buffer": rng.choice([0, 7])}
        solver = SolverSettings(**settings, most_late_minutes=rng.choice([None, 0, 20]))
        levels, score = rank(problem, routesel.solve(problem, solver), solver), scores[-1]
        units = 1, PER_MINUTE, 1, *[PER_MINUTE] * 4
        assert levels == pytest.approx([x / unit for x, unit in zip(score[1:], units, strict=True)]), seed
        telling |= {name for name, level in levels._asdict().items() if level}
    assert telling == set(Rank._fields)
