"""Chances against a player that shares no code with them, and the search in sampled futures."""

import math
from dataclasses import replace
from statistics import NormalDist, fmean

import pytest

import routesel
from benchmarks.queues.played import play
from benchmarks.queues.shops import timed_tables
from benchmarks.shops import PERIOD
from flows.periods.job import prepare
from routesel.replan import ranking
from routesel.replan.remaining import starting_from
from routesel.solver.timetable.pipeline import encode_shop
from tests.plants import build, values
from tests.staffed_shops import random_staffed_shop
from tests.timed_shops import random_timed_shop
from tests.weeks import Plant, at
from tests.written_plans import faults, with_cell

ORDERS = "period|order_id|part|quantity|due_minutes\n"
ROUTINGS = "part|step|machine|process_minutes|setup_minutes|spread\n"


def share_under(factor, spread):
    sigma = math.sqrt(math.log(1 + spread**2))
    return NormalDist().cdf(math.log(factor) / sigma + sigma / 2)


def solve(problem, **settings):
    plan = routesel.solve(problem, **{"queues": True, "generations": 30} | settings)
    routesel.validate(problem, plan, freeze_minutes=settings.get("freeze_minutes", 0))
    return plan


@pytest.fixture(scope="module")
def shop():
    problem = routesel.build_problem(PERIOD, **timed_tables(80, seed=3)[0])
    return problem, solve(problem, spread=0.4)


def test_chances_are_those_of_an_independent_player(shop):
    problem, plan = shop
    played = play(problem, plan, 0.4).chances
    assert min(played.values()) < 0.9
    assert fmean(abs(chance - played[order]) for order, chance in plan.chances.items()) < 0.01


@pytest.mark.parametrize(
    ("column", "wrong"), [("chance", 1.1), ("safe_end_minutes", 1.0), ("threatened_by", "no such machine")]
)
def test_the_validator_refuses_figures_that_cannot_be(shop, column, wrong):
    problem, plan = shop
    assert any(
        f"states {column} " in x for x in faults(problem, with_cell(plan, "orders", 0, **{column: wrong}))
    )


def test_more_orders_are_on_time_than_under_a_plan_for_fixed_times(shop):
    problem, plan = shop
    ours, fixed = play(problem, plan, 0.4), play(problem, solve(problem), 0.4)
    assert 1 - ours.on_time < (1 - fixed.on_time) / 3
    assert ours.weighted_late_minutes < fixed.weighted_late_minutes / 2


def test_a_search_repeats_on_any_number_of_threads(shop):
    problem, plan = shop
    again = solve(problem, spread=0.4, threads=1)
    assert (again.timetable, again.chances) == (plan.timetable, plan.chances)


def test_a_setup_does_not_vary_and_the_routing_beats_the_setting():
    problem = build(orders=ORDERS + "P1|O1|A|10|180", routings=ROUTINGS + "A|10|L1|10|50|0.5", transport=None)
    plan = solve(problem, spread=0.1)
    assert plan.chances["O1"] == pytest.approx(share_under(1.3, 0.5), abs=0.03)
    assert values(plan.orders, "end_minutes", "late_minutes") == [(150, 0)]


@pytest.mark.parametrize(("due", "machine"), [(115, "L2"), (1000, "L1")])
def test_a_slower_steady_machine_is_taken_only_where_the_date_needs_it(due, machine):
    routings = ROUTINGS + "A|10|L1|10|0|0.5\nA|10|L2|11|0|0"
    plan = solve(build(orders=ORDERS + f"P1|O1|A|10|{due}", routings=routings, transport=None))
    assert (plan.routes, plan.chances) == ({"O1": [machine]}, {"O1": 1})


def test_an_order_is_threatened_by_the_queue_that_it_waits_in():
    routings = ROUTINGS + "A|10|L1|10|0|0.5\nA|20|M1|1|0|0"
    orders = ORDERS + "P1|First|A|20|260\nP1|Second|A|1|270"
    progress = "period|order_id|step|machine|state\nP1|First|10|L1|running"
    plan = solve(build(orders=orders, routings=routings, transport=None, progress=progress))
    assert values(plan.orders, "order_id", "threatened_by") == [("First", None), ("Second", "L1")]


@pytest.mark.parametrize("make", [random_timed_shop, random_staffed_shop])
@pytest.mark.parametrize(("seeds", "orders"), [(range(25), None), (range(25, 29), 30), ([29], 150)])
def test_any_shop_gets_a_valid_plan_that_routes_as_many(make, seeds, orders):
    for seed in seeds:
        problem, settings = make(seed, orders)
        settings |= {"generations": 3, "fallbacks": False}
        plan, first = solve(problem, spread=0.4, **settings), solve(problem, **settings | {"generations": 0})
        solver = routesel.SolverSettings(**settings)
        assert ranking.rank(problem, plan, solver)[0] <= ranking.rank(problem, first, solver)[0], seed
        assert all(0 <= chance <= 1 for chance in plan.chances.values()), seed
        for end, safe in values(plan.orders, "end_minutes", "safe_end_minutes"):
            assert safe is None or safe >= end, seed


@pytest.mark.parametrize("make", [random_timed_shop, random_staffed_shop])
def test_with_next_to_no_spread_the_futures_are_the_timetable(make):
    for seed in range(25):
        problem, settings = make(seed)
        plan = solve(problem, spread=1e-6, **settings | {"generations": 0, "fallbacks": False})
        for end, due, chance in values(plan.orders, "end_minutes", "due_minutes", "chance"):
            if due is not None and chance is not None and end < due - 1:
                assert chance == 1, seed


def test_a_replan_with_no_news_is_not_worth_a_version(shop):
    problem, plan = shop
    problem, solver = starting_from(problem, plan), routesel.SolverSettings(queues=True, spread=0.4)
    again = solve(problem, spread=0.4, generations=3, seed=1)
    assert not ranking.is_clearly_better(problem, again, solver, than=plan)


def test_versions_rank_by_risk_rather_than_by_the_timetable():
    routings = ROUTINGS + "A|10|L1|10|0|0.5\nA|10|L2|11|0|0"
    problem = build(orders=ORDERS + "P1|O1|A|10|115", routings=routings, transport=None)
    steady = solve(problem)
    quick = solve(replace(problem, routings=problem.routings.slice(0, 1)))
    solver = routesel.SolverSettings(queues=True)
    assert quick.total_minutes < steady.total_minutes and not quick.late
    assert ranking.is_better(problem, steady, solver, than=quick)
    assert ranking.mends_a_setback(problem, steady, solver, than=quick)
    assert not ranking.is_better(problem, quick, solver, than=steady)


def test_a_method_that_ignores_the_spread_says_so():
    problem = build(orders=ORDERS + "P1|O1|A|10|1000")
    exact = routesel.solve(problem, queues=True, spread=0.3, method="exact")
    assert exact.chances and any("exact" in note and "planned times" in note for note in exact.notes)
    routes = routesel.solve(problem, spread=0.3, generations=1)
    assert not routes.chances and any("spread" in note for note in routes.notes)


def test_only_a_plan_that_follows_reports_leaves_some_of_the_spread_to_later_searches(tmp_path):
    plant = Plant(tmp_path, solver={"spread": 0.3}, carry_over=True).write("W1|O1|A|10|2000|")

    def share(now):
        job = prepare("W1", plant.settings, plant.store, "schedule", now)
        return encode_shop(job.problem, job.solver)[2].scatter.searched_share

    assert share(at(0, 8)) == 1
    plan = plant.run("W1", at(0, 8))
    assert share(at(0, 9)) == 1
    plant.log(at(0, 9), "step.started", plan.routes["O1"][0], order_id="O1", step=10)
    assert share(at(0, 10)) == 0.6
