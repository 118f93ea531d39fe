"""Fewest late orders and a limit on lateness, on seeded random shops, against brute force."""

import random
from dataclasses import replace
from functools import cache

import pytest

import routesel
from routesel.columns import with_column
from tests.timed_brute_force import TimedBruteForce
from tests.timed_shops import random_timed_shop

pytestmark = pytest.mark.slow

AIMS = {
    "late-orders": {"objective": "late-orders"},
    "limit": {"most_late_minutes": True},
    "both": {"objective": "late-orders", "most_late_minutes": True},
}
# Few shops of three orders have a best timetable that depends on the aim. These do.
SEEDS = {
    "late-orders": (98, 210, 225, 274, 321, 573, 1492, 1568),
    "limit": (25, 40, 60, 130, 139, 183, 193, 198, 301, 328),
    "both": (25, 40, 60, 130, 139, 183, 193, 198, 301, 328),
}


def crowded_shop(seed, aim):
    """Its orders are due so soon that they compete, and some may have to break the limit."""
    rng, (problem, settings) = random.Random(seed), random_timed_shop(seed, orders=3)
    rows = problem.routings.to_pylist()
    lot = round(max(2 * row["process_minutes"] + row["setup_minutes"] for row in rows)) + 1
    due = [float(rng.randint(lot // 2, 2 * lot)) for _ in range(len(problem.orders))]
    limit = rng.randint(0, lot)
    settings |= {name: limit if value is True else value for name, value in AIMS[aim].items()}
    return replace(problem, orders=with_column(problem.orders, "due_minutes", due)), settings


@cache
def shops(aim):
    found = []
    for seed in SEEDS[aim]:
        problem, settings = crowded_shop(seed, aim)
        truth = TimedBruteForce(problem, **settings)
        found.append((seed, problem, settings, truth, truth.outcomes()))
    return found


def aim_matters(outcomes):
    scores = [each.score for each in outcomes]
    return min(scores)[3:] != min(scores, key=lambda score: (score[0], *score[3:]))[3:]


def check_best_is_found(method, aim):
    for seed, problem, settings, truth, outcomes in shops(aim):
        plan = routesel.solve(problem, method=method, generations=40, **settings)
        routesel.validate(problem, plan, freeze_minutes=settings.get("freeze_minutes", 0))
        outcome = truth.outcome_of(plan)
        assert outcome.score_for(method) == min(each.score_for(method) for each in outcomes), seed
        alike = [it.minutes for it in outcomes if (it.routed, it.late) == (outcome.routed, outcome.late)]
        assert plan.lower_bound <= min(alike) + 1e-6, seed


@pytest.mark.parametrize("aim", AIMS)
def test_exact_finds_the_best_timetable(aim):
    from ortools.sat.python import cp_model  # noqa: F401 (Once loaded, it needs no child process.)

    check_best_is_found("exact", aim)


@pytest.mark.parametrize("aim", AIMS)
def test_the_aim_changes_the_best_timetable_of_most_shops(aim):
    assert sum(aim_matters(outcomes) for *_, outcomes in shops(aim)) > len(SEEDS[aim]) / 2


@pytest.mark.parametrize("aim", AIMS)
def test_ga_finds_the_best_timetable(aim):
    check_best_is_found("ga", aim)


def test_a_pinned_step_that_counts_as_done_leaves_its_machine_set_up_for_it():
    problem, settings = crowded_shop(154, "late-orders")
    plan = routesel.solve(problem, generations=1, **settings)
    routesel.validate(problem, plan)
    assert plan.steps["setup_minutes"][0].as_py() == 4  # The changeover from that step's family.
