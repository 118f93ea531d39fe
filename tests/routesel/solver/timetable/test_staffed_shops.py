"""The search with people, tools and material on random shops, against the validator and a brute force."""

from functools import cache

import pytest

import routesel
from routesel.replan.remaining import starting_from
from routesel.solver.timetable.current import CurrentTimetable
from tests.staffed_brute_force import StaffedBruteForce, subsets
from tests.staffed_shops import random_staffed_shop, tiny_shop
from tests.timed_shops import random_timed_shop

pytestmark = pytest.mark.slow

# The brute force takes seconds on those that are left out. The last three mixed shops once failed.
TINY_SHOPS = [seed for seed in range(30) if seed not in (2, 3, 11, 12, 15, 27)]
MIXED_SHOPS = [*range(30), 131, 319, 926]


@cache
def solved(seed):
    problem = tiny_shop(seed)
    plan = routesel.solve(problem, queues=True, generations=20)
    routesel.validate(problem, plan)
    return plan, StaffedBruteForce(problem)


def score(plan):
    return round(plan.with_queues.weighted_late_minutes, 3), round(plan.total_minutes, 3)


def weight(truth, orders):
    return sum(map(truth.weight, orders))


def better_sets(plan, truth):
    """The sets of orders that have a plan, and weigh more than the routed ones."""
    heavier = (it for it in subsets(truth.orders) if weight(truth, it) > weight(truth, plan.routes))
    return [orders for orders in heavier if truth.best(frozenset(orders))]


def is_best(plan, truth):
    """A plan may beat the brute force, which hands over only at whole slots."""
    return not better_sets(plan, truth) and score(plan) <= truth.best(frozenset(plan.routes))


@pytest.mark.parametrize("seed", MIXED_SHOPS)
def test_every_plan_is_valid(seed):
    problem, settings = random_staffed_shop(seed)
    plan = routesel.solve(problem, generations=seed % 4, **settings)
    routesel.validate(problem, plan, freeze_minutes=settings.get("freeze_minutes", 0))


def test_the_best_timetable_is_nearly_always_found():
    assert sum(is_best(*solved(seed)) for seed in TINY_SHOPS) >= 0.9 * len(TINY_SHOPS)


@pytest.mark.parametrize("seed", TINY_SHOPS)
def test_what_a_plan_calls_proven_is_so(seed):
    plan, truth = solved(seed)
    assert plan.lower_bound <= truth.least_minutes(plan.routes) + 1e-6
    assert plan.status != "optimal" or is_best(plan, truth)
    for deferral in plan.deferred:
        assert not (deferral.proven and any(deferral.order_id in it for it in better_sets(plan, truth)))


def test_material_that_went_to_less_urgent_orders_is_no_reason_for_a_deferral():
    problem, settings = random_staffed_shop(983)
    plan = routesel.solve(problem, generations=1, **settings)
    routesel.validate(problem, plan, freeze_minutes=settings["freeze_minutes"])
    assert [(each.order_id, each.reason) for each in plan.deferred] == [("O1", "machine_down")]


def test_a_plan_that_routes_no_order_can_be_carried_on():
    problem, given = random_staffed_shop(290)
    settings = routesel.SolverSettings(**given, generations=1)
    first = routesel.solve(problem, settings)
    assert CurrentTimetable(starting_from(problem, first), settings).plan().deferred == first.deferred


@pytest.mark.parametrize(
    ("draw", "seed", "orders"),
    [
        (random_timed_shop, 5010, 14),
        (random_timed_shop, 1174, 14),
        (random_staffed_shop, 5027, 30),
        (random_staffed_shop, 5108, 2),
    ],
    ids=["wait by routing", "three routings", "done sender and receiver", "batches after made pieces"],
)
def test_a_lot_that_has_begun_is_ready_when_the_validator_says(draw, seed, orders):
    problem, settings = draw(seed, orders=orders)
    plan = routesel.solve(problem, generations=1, **settings)
    assert len(problem.progress) and len(plan.orders)
    routesel.validate(problem, plan, freeze_minutes=settings.get("freeze_minutes", 0))
