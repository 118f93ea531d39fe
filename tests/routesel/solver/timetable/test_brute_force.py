"""Both methods with queues, on seeded random shops that mix every rule, against brute force."""

from functools import cache

import pytest

import routesel
from tests.timed_brute_force import TimedBruteForce
from tests.timed_shops import random_timed_shop

pytestmark = pytest.mark.slow

SHOPS, MOST_TIMETABLES = 60, 3000


@cache
def shops():
    found, seed = [], 0
    while len(found) < SHOPS:
        problem, settings = random_timed_shop(seed := seed + 1)
        truth = TimedBruteForce(problem, **settings)
        if truth.size() <= MOST_TIMETABLES:
            found.append((f"seed {seed}", problem, settings, truth, truth.outcomes()))
    return found


@cache
def results(method):
    if method == "exact":
        from ortools.sat.python import cp_model  # noqa: F401 (Once loaded, it needs no child process.)
    found = []
    for name, problem, settings, truth, outcomes in shops():
        plan = routesel.solve(problem, method=method, generations=40, tolerance=0.2, **settings)
        routesel.validate(problem, plan, freeze_minutes=settings.get("freeze_minutes", 0))
        found.append((name, plan, truth.outcome_of(plan), outcomes))
    return found


@pytest.fixture(params=["ga", "exact"])
def solved(request):
    return results(request.param)


@pytest.mark.parametrize("method", ["ga", "exact"])
def test_the_best_timetable_is_found(method):
    for name, _, outcome, outcomes in results(method):
        assert outcome.score_for(method) == min(each.score_for(method) for each in outcomes), name


def test_the_bound_holds_for_every_timetable_of_the_same_orders(solved):
    for name, plan, outcome, outcomes in solved:
        alike = [it.minutes for it in outcomes if (it.routed, it.late) == (outcome.routed, outcome.late)]
        assert plan.lower_bound <= min(alike) + 1e-6, name


def test_every_late_order_has_a_reason(solved):
    reasons = [late["reason"] for _, plan, _, _ in solved for late in plan.to_dict()["late"]]
    assert all(reasons)
    for kind in ("even in an empty shop", " behind ", "off shift"):
        assert any(kind in reason for reason in reasons), kind


def test_exact_proves_every_plan_that_is_whole_and_on_time():
    for name, plan, _, _ in results("exact"):
        assert plan.status == ("partial" if plan.late or plan.deferred else "optimal"), name


def test_the_shops_have_every_outcome():
    plans = [plan for _, plan, _, _ in results("ga")]
    assert {plan.status for plan in plans} == {"optimal", "feasible", "partial"}
    assert all(any(getattr(plan, part) for plan in plans) for part in ("late", "deferred", "alternatives"))
