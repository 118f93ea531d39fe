"""What a plan with queues does and says, on shops that are small enough to work out on paper."""

import threading
from dataclasses import replace

import pyarrow as pa
import pytest

import routesel
from benchmarks.queues.shops import timed_tables
from connectors.sources import example_tables
from routesel.problem import SCHEMAS
from routesel.replan.diff import moves
from routesel.replan.remaining import starting_from
from tests.shops import written_shop
from tests.timed_shops import random_timed_shop

ROOMY = {"M1": 1000, "M2": 1000, "M3": 1000}


def solved(problem, **settings):
    plan = routesel.solve(problem, **{"queues": True, "generations": 20} | settings)
    routesel.validate(problem, plan, freeze_minutes=settings.get("freeze_minutes", 0))
    return plan


def reasons(plan):
    return {late["order_id"]: late["reason"] for late in plan.to_dict()["late"]}


def ends(plan):
    return {row["order_id"]: row["end_minutes"] for row in plan.orders.to_pylist()}


def generated(orders, kind=""):
    return routesel.build_problem("P1", **timed_tables(orders, 1, kind)[0])


def test_example_1_is_on_time_in_its_least_minutes():
    plan = solved(routesel.build_problem("P1", **example_tables("example1")))
    assert (plan.status, plan.total_minutes, plan.late) == ("optimal", 3810, {})


def test_a_late_order_names_the_machine_and_the_orders_ahead_of_it():
    orders = {"A": [{"M1": 60}], "B": [{"M1": 50}], "C": [{"M2": 10}, {"M1": 40}]}
    plan = solved(written_shop(ROOMY, orders, due={"A": 60, "B": 110, "C": 100}, priority={"A": 9, "B": 9}))
    assert reasons(plan) == {"C": "It waited 100 minutes at M1 behind A and B."}
    assert (plan.status, plan.late, list(plan.bottlenecks)) == ("partial", {"C": 50}, ["M1"])


def test_an_order_that_is_late_in_an_empty_shop_blames_no_machine():
    plan = solved(written_shop(ROOMY, {"A": [{"M1": 60, "M2": 70}]}, due={"A": 45}))
    assert reasons(plan) == {
        "A": "It could not be on time even in an empty shop, where it would end at minute 60."
    }
    assert not plan.bottlenecks and not plan.deferred


def test_a_fallback_waits_for_a_gap_and_moves_no_other_step():
    orders = {"A": [{"M1": 30, "M2": 40}], "B": [{"M2": 100}]}
    plan = solved(written_shop(ROOMY, orders, due={"A": 50, "B": 100}))
    (fallback,) = plan.fallbacks.to_pylist()
    figures = [
        fallback[name] for name in ("order_id", "route", "extra_minutes", "end_minutes", "late_minutes")
    ]
    assert figures == ["A", ["M2"], 10, 140, 90]


def test_an_alternative_has_its_own_timetable():
    plan = solved(written_shop(ROOMY, {"A": [{"M1": 100, "M2": 101}]}, due={"A": 200}), tolerance=0.05)
    (other,) = plan.alternatives
    assert (other.changes, other.timetable) == ({"A": ["M2"]}, {"A": [(0, 101)]})


@pytest.mark.parametrize("method", ["ga", "exact"])
def test_a_buffer_buys_earlier_ends_but_makes_no_order_late(method):
    problem = written_shop(ROOMY, {name: [{"M1": 50, "M2": 60}] for name in "AB"}, due={"A": 100, "B": 100})
    assert solved(problem, method=method).total_minutes == 100
    early = solved(problem, method=method, due_buffer=45)
    assert (sorted(ends(early).values()), early.late) == ([50, 60], {})


@pytest.mark.parametrize(("objective", "figures"), [("minutes", (100, 100)), ("finish", (60, 110))])
def test_the_objective_decides_between_the_last_end_and_minutes(objective, figures):
    plan = solved(written_shop(ROOMY, {name: [{"M1": 50, "M2": 60}] for name in "AB"}), objective=objective)
    assert (plan.with_queues.end_minutes, plan.total_minutes) == figures


def test_an_assembly_is_deferred_with_its_part():
    problem = written_shop({"M1": 10, "M2": 100}, {"Shaft": [{"M1": 60}], "Pump": [{"M2": 5}]})
    rows = [row | {"after": ["Shaft"] * (row["order_id"] == "Pump")} for row in problem.orders.to_pylist()]
    plan = solved(replace(problem, orders=pa.Table.from_pylist(rows, SCHEMAS["orders"])))
    assert [each.order_id for each in plan.deferred] == ["Shaft", "Pump"]
    assert plan.deferred[1].detail == "It comes after Shaft, which is deferred."


def test_a_shop_in_which_no_part_fits_any_machine_has_an_empty_timetable():
    plan = solved(written_shop({"M1": 100}, {"A": [{"M1": 5}]}, sizes={"M1": 10, "A": 20}))
    assert ([each.reason for each in plan.deferred], len(plan.timetable)) == (["table_size"], 0)


def test_a_machine_that_is_lost_takes_not_even_a_step_of_no_time():
    plan = solved(written_shop({"M1": 0, "M2": 100}, {"A": [{"M1": 0, "M2": 5}]}, down={"M1"}))
    assert plan.routes == {"A": ["M2"]}


def test_paper_ga_says_that_it_has_no_queues():
    with pytest.raises(routesel.InputError, match="paper-ga has no queues"):
        solved(written_shop(ROOMY, {"A": [{"M1": 1}]}), method="paper-ga")


def test_exact_names_the_extra_that_it_needs(monkeypatch):
    monkeypatch.setattr("routesel.solver.timetable.exact.search.find_spec", lambda name: None)
    with pytest.raises(routesel.InputError, match=r"routesel\[exact\]"):
        solved(written_shop(ROOMY, {"A": [{"M1": 1}]}), method="exact")


@pytest.mark.slow
def test_exact_proves_a_plan_in_a_child_process(monkeypatch):
    monkeypatch.setattr("routesel.solver.timetable.exact.search._CHILD_FROM", 0)
    problem = written_shop(ROOMY, {name: [{"M1": 50, "M2": 60}] for name in "AB"}, due={"A": 60, "B": 60})
    plan = solved(problem, method="exact", time_limit=60)
    assert (plan.status, plan.total_minutes, plan.lower_bound) == ("optimal", 110, 110)


@pytest.mark.parametrize("orders", [20, 150], ids=["population", "sweeps"])
@pytest.mark.slow
def test_one_core_and_two_give_the_same_timetable(orders):
    one, two = (solved(generated(orders), generations=3, threads=threads) for threads in (1, 2))
    assert one.timetable == two.timetable


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["", "changeovers", "shifts"])
def test_the_search_mends_the_first_timetable_of_a_large_shop(kind):
    tables, planted = timed_tables(200, 1, kind)
    plan = solved(routesel.build_problem("P1", **tables), generations=30)
    first = plan.convergence[0].weighted_late_minutes
    assert plan.with_queues.weighted_late_minutes < first / 20 and plan.total_minutes < planted


@pytest.mark.slow
def test_a_replan_keeps_to_most_moves_and_says_what_that_costs():
    problem = generated(150)
    rough = solved(problem, generations=0)
    plans = [solved(starting_from(problem, rough), generations=8, most_moves=most) for most in (10_000, 15)]
    free, held = (len(moves(rough.steps, plan.steps)) for plan in plans)
    assert (
        held <= 15 < free
        and plans[1].with_queues.weighted_late_minutes < rough.with_queues.weighted_late_minutes
    )
    assert [any("most_moves" in note for note in plan.notes) for plan in plans] == [False, True]


@pytest.mark.parametrize("seed", range(12))
def test_sweeps_keep_every_rule(seed, monkeypatch):
    monkeypatch.setattr("routesel.solver.timetable.search.strategy.MOST_STEPS_FOR_POPULATION", 0)
    problem, settings = random_timed_shop(seed, orders=40)
    plan = solved(problem, generations=3, **settings)
    assert len(plan.orders) + len(plan.deferred) == 40


def test_a_stopped_search_gives_a_valid_timetable():
    stop = threading.Event()
    plan = solved(generated(150), generations=10**6, stop=stop, on_progress=lambda _: stop.set())
    assert plan.interrupted and len(plan.orders) == 150


def test_without_queues_a_plan_says_how_many_orders_they_would_make_late():
    orders = {name: [{"M1": 50, "M2": 60}] for name in "ABC"}
    crowded = solved(written_shop(ROOMY, orders, due=dict.fromkeys("ABC", 60)), queues=False)
    assert not crowded.late and "about 2 orders late. Use --queues" in crowded.notes[0]
    assert not solved(written_shop(ROOMY, orders, due=dict.fromkeys("ABC", 150)), queues=False).notes
