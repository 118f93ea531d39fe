"""What every method must do, judged by the paper's examples and by brute force."""

import threading
import time
from collections import Counter
from functools import cache
from itertools import product

import pytest

import routesel
from benchmarks.shops import make_shop
from connectors.sources import example_tables
from tests.brute_force import BruteForce, exact, total_minutes
from tests.shops import random_shop

METHODS = ["ga", "paper-ga", "exact"]
PROVING = ["ga", "exact"]

# Each kind of shop: how it is drawn, and how it is solved.
KINDS = {
    "fresh": ({}, {}),
    "overloaded": ({"tightness": 1}, {}),
    "late allowed": ({"tightness": 1}, {"allow_late": True}),
    "replan": ({"current": True, "down": True}, {"change_penalty": 2.5}),
    "under way": ({"current": True, "down": True, "progress": True}, {"change_penalty": 1}),
    "under way, late allowed": ({"down": True, "progress": True}, {"allow_late": True}),
}
PLAIN_KINDS = list(KINDS)
KINDS |= {
    f"shop floor, {kind}": (KINDS[kind][0] | {"shop_floor": True}, KINDS[kind][1])
    for kind in ("fresh", "late allowed", "replan", "under way", "under way, late allowed")
}
QUICK_KINDS = ["overloaded", "shop floor, under way, late allowed"]
SHOPS_OF_A_KIND, MOST_PLANS, ALTERNATIVES = 15, 3000, 5


def cases(kinds, methods):
    """Each kind of shop with each method. Brute force takes seconds, so most kinds are marked slow."""
    return [
        pytest.param(kind, method, marks=() if kind in QUICK_KINDS else pytest.mark.slow)
        for kind, method in product(kinds, methods)
    ]


def example(period):
    return routesel.build_problem(period, **example_tables("example1" if period == "P1" else "example2"))


def solved(problem, method, **settings):
    plan = routesel.solve(problem, method=method, **settings)
    routesel.validate(problem, plan, settings.get("allow_late", False))
    return plan


def all_routes(plan):
    return [plan.routes, *(plan.routes | alternative.changes for alternative in plan.alternatives)]


def all_plans(truth, plan):
    """The chosen plan and its alternatives, in the terms of brute force."""
    routings = plan.to_dict().get("routings", {})
    chosen = truth.plan_of(plan.routes, routings)
    return [chosen, *(chosen | truth.plan_of(a.changes, a.routings) for a in plan.alternatives)]


def defers_for_shifts(truth, plans):
    """Whether a best plan defers an order that may be late, which the solver then puts off its shifts."""
    return any(
        order not in plan and truth.may_be_late(order) and any(r.too_slow_on for r in truth.routes[order])
        for score, plan in plans
        if score[0] == plans[0][0][0]
        for order in truth.possible.keys() & truth.keeps_to_shifts
    )


@cache
def shops(kind):
    """Seeded shops that are small enough, each with its brute force, and its plans by score."""
    drawing, settings = KINDS[kind]
    found, seed = [], 1000 * list(KINDS).index(kind)
    while len(found) < SHOPS_OF_A_KIND:
        problem = random_shop(seed := seed + 1, **drawing)
        truth = BruteForce(problem, **settings)
        if len(truth.orders) > 1 and truth.size() <= MOST_PLANS:
            plans = sorted(((truth.score(plan), plan) for plan in truth.plans()), key=lambda pair: pair[0])
            # Some must be so contested that an order which could be on time is deferred, or late.
            wanted = len(found) % 5 or plans[0][0][kind.removeprefix("shop floor, ") == "late allowed"]
            if wanted and not defers_for_shifts(truth, plans):
                found.append((seed, problem, truth, plans))
    return found


@cache
def results(kind, method):
    settings = KINDS[kind][1] | {"generations": 30, "alternatives": ALTERNATIVES, "tolerance": 0.05}
    settings |= {"population": 6} if method == "paper-ga" else {}
    return [
        (f"seed {seed}", truth, plans, solved(problem, method, **settings))
        for seed, problem, truth, plans in shops(kind)
    ]


@pytest.mark.parametrize("method", PROVING)
def test_example_1_has_exactly_four_optimal_plans(method):
    plan = solved(example("P1"), method, alternatives=3)
    assert (plan.status, plan.total_minutes, plan.lower_bound) == ("optimal", 3810, 3810)
    assert plan.optima_complete
    spelled = [
        [" ".join(machine[-1] for machine in routes[order]) for order in ("O1", "O2", "O3")]
        for routes in all_routes(plan)
    ]
    # In the sequence of the tie rule: earlier machines first.
    assert spelled == [["3 3 5 2 4", "2 1 2 4", f"4 3 5 {end}"] for end in ("2 2", "4 1", "4 2", "4 3")]


@pytest.mark.parametrize("method", PROVING)
@pytest.mark.parametrize(("period", "optimum"), [("N5", 4110), ("N10", 8220), ("N15", 12210), ("N20", 16540)])
def test_example_2_optima(method, period, optimum):
    plan = solved(example(period), method)
    assert (plan.status, plan.total_minutes, plan.lower_bound) == ("optimal", optimum, optimum)
    assert [alternative.total_minutes for alternative in plan.alternatives] == [optimum] * 3
    assert not plan.optima_complete


@pytest.mark.parametrize(
    ("method", "period", "count"),
    [("exact", "N5", 8), ("ga", "N5", 8), ("ga", "N10", 384), ("ga", "N15", 15360), ("ga", "N20", 1536)],
)
@pytest.mark.slow
def test_example_2_lists_every_optimal_plan(method, period, count):
    plan = solved(example(period), method, alternatives=20_000, tolerance=0, time_limit=120)
    assert (1 + len(plan.alternatives), plan.optima_complete) == (count, True)


@pytest.mark.slow
def test_the_random_shops_cover_every_case():
    seen = Counter()
    for kind in KINDS:
        for _, _, truth, plans in shops(kind):
            (deferred, late, _), best = plans[0]
            seen["crowded"] += deferred > 0
            seen["late by choice"] += late > 0
            seen["overdue"] += bool(truth.overdue)
            seen["impossible"] += len(truth.possible) < len(truth.orders)
            seen["tie"] += len(plans) > 1 and plans[1][0] == plans[0][0]
            seen["moved"] += any(route.moved for route in best.values())
            seen["revisit"] += any(len(set(route.machines)) < len(route.machines) for route in best.values())
            steps = [step for order, route in best.items() for step in truth.steps[order][route.routing]]
            seen["interrupted"] += any(step["state"] == "interrupted" for step in steps)
            seen["scrap"] += any(step["scrapped"] for step in steps)
            seen["pin to a group"] += any(s["state"] == "pinned" and len(s["rows"]) > 1 for s in steps)
            seen["yields differ"] += any(len({row["yield"] for row in s["rows"]}) > 1 for s in steps)
            seen["routings"] += any(len({len(r.machines) for r in truth.routes[o]}) > 1 for o in best)
            seen["begun, routing open"] += any(len(truth.steps[o]) > 1 for o in truth.started)
            seen["off shift"] += any(r.too_slow_on and not r.late for o in best for r in truth.routes[o])
    assert min(seen.values()) >= 2, seen


@pytest.mark.parametrize(("kind", "method"), cases(KINDS, PROVING))
class TestAgainstBruteForce:
    def test_it_finds_and_proves_the_optimum(self, kind, method):
        for seed, truth, plans, plan in results(kind, method):
            chosen = all_plans(truth, plan)[0]
            best = plans[0][0]
            if plan.deferred and truth.is_replan:
                # A replan keeps a routed order before one of its weight that is due later, at any cost.
                assert truth.score(chosen)[0] == best[0], seed
                best = min(score for score, other in plans if other.keys() == chosen.keys())
            assert truth.score(chosen) == best, seed
            whole = len(chosen) == len(truth.orders) and not any(route.late for route in chosen.values())
            assert plan.status == ("optimal" if whole else "partial"), seed
            assert all(deferral.proven for deferral in plan.deferred), seed

    def test_the_bound_holds_for_the_routed_orders(self, kind, method):
        for seed, truth, plans, plan in results(kind, method):
            rivals = [
                total_minutes(other)
                for _, other in plans
                if other.keys() == plan.routes.keys()
                and all(order in plan.late for order, route in other.items() if route.late)
            ]
            assert exact(plan.lower_bound) <= min(rivals), seed
            if plan.status == "optimal" and kind.endswith(("fresh", "overloaded")):
                assert plan.lower_bound == plan.total_minutes, seed
            assert exact(plan.total_minutes) == total_minutes(all_plans(truth, plan)[0]), seed

    def test_optimal_plans_are_listed_first_and_completely(self, kind, method):
        for seed, truth, plans, plan in results(kind, method):
            optima = [other for score, other in plans if score == plans[0][0]]
            listed = all_plans(truth, plan)
            missed = [other for other in optima if other not in listed]
            assert not (plan.optima_complete and missed), seed
            assert max(map(total_minutes, listed)) <= total_minutes(listed[0]) * exact(1.05), seed
            if kind.endswith(("fresh", "overloaded")):
                alike = [other for other in optima if other.keys() == plan.routes.keys()]
                assert all(other in alike for other in listed[: len(alike)]), seed
                assert len(listed) >= min(len(alike), ALTERNATIVES + 1), seed
                assert plan.optima_complete or missed or plan.deferred, seed


@pytest.mark.parametrize(("kind", "method"), cases(KINDS, PROVING) + cases(PLAIN_KINDS, ["paper-ga"]))
class TestEveryPlan:
    def test_it_is_valid_and_no_deferred_order_could_be_added(self, kind, method):
        for seed, truth, plans, plan in results(kind, method):
            valid = [other for _, other in plans]
            assert all(listed in valid for listed in all_plans(truth, plan)), seed
            chosen = all_plans(truth, plan)[0]
            assert not any(truth.fitting(deferral.order_id, chosen) for deferral in plan.deferred), seed

    def test_reasons_are_true(self, kind, method):
        for seed, truth, plans, plan in results(kind, method):
            for deferral in plan.deferred:
                order = deferral.order_id
                routes = truth.routes[order]
                timely = [route for route in routes if truth.may_be_late(order) or not route.late]
                if not truth.may_be_late(order):  # A machine that works too little while it is down is down.
                    timely = [r for r in timely if all(truth.machines[m]["down"] for m in r.too_slow_on)]
                strict = order in truth.keeps_to_shifts
                causes = {
                    "table_size": not routes,
                    "due_date": not timely,
                    "machine_down": all(r.needs_down_machine or (strict and r.too_slow_on) for r in timely),
                    "capacity": True,
                }
                assert deferral.reason == next(cause for cause in causes if causes[cause]), seed
                if order not in truth.possible:
                    assert deferral.proven, seed
                elif deferral.proven:
                    assert truth.score(all_plans(truth, plan)[0])[0] == plans[0][0][0], seed

    def test_fallbacks_are_the_best_ways_round_each_machine(self, kind, method):
        for seed, truth, _, plan in results(kind, method):
            chosen, fallbacks = all_plans(truth, plan)[0], plan.fallbacks.to_pylist()
            for order, own in chosen.items():
                usable = [route for route in truth.fitting(order, chosen) if own.late or not route.late]
                given = [
                    truth.plan_of({order: f["route"]}, {order: f["routing"]})[order]
                    for f in fallbacks
                    if f["order_id"] == order
                ]
                assert all(route in usable for route in given), seed
                for machine in own.loads:
                    best = [
                        min((route.minutes for route in routes if machine not in route.loads), default=None)
                        for routes in (given, usable)
                    ]
                    assert best[0] == best[1], seed


@pytest.mark.parametrize("method", METHODS)
def test_a_seed_repeats_exactly(method):
    problem = random_shop(4, orders=12, tightness=0.1)
    first, again = (solved(problem, method, seed=5, generations=20, alternatives=4) for _ in range(2))
    assert first.alternatives and all_routes(first) == all_routes(again)


@pytest.mark.parametrize("method", METHODS)
def test_a_period_with_no_orders(method):
    plan = solved(random_shop(1, orders=0), method)
    assert (plan.status, plan.total_minutes, plan.routes) == ("optimal", 0, {})


@pytest.mark.parametrize("method", METHODS)
def test_require_all_tells_impossible_from_not_found(method):
    crowded = next(
        p
        for _, p, truth, plans in shops("overloaded")
        if plans[0][0][0] and len(truth.possible) == len(truth.orders)
    )
    with pytest.raises(routesel.UnroutableError) as caught:
        routesel.solve(crowded, method=method, require_all=True, generations=30)
    assert caught.value.proven == (method in PROVING)

    # This shop has a plan for all its orders, which no method has time to find.
    with pytest.raises(routesel.UnroutableError, match="No plan was found in time") as caught:
        routesel.solve(make_shop(150, slack=0), method=method, require_all=True, time_limit=1e-6)
    assert not caught.value.proven


@pytest.mark.parametrize("method", METHODS)
def test_stopping_gives_a_valid_plan(method):
    stop, problem = threading.Event(), make_shop(150)
    began = time.monotonic()
    plan = solved(
        problem, method, time_limit=600, generations=10**9, stop=stop, on_progress=lambda _: stop.set()
    )
    assert plan.interrupted and plan.routes
    assert time.monotonic() - began < 300
