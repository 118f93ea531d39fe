"""Seeded runs give the recorded plans."""

import pytest

import routesel
from tests.promises.recording import assert_kept, broken_promises, load
from tests.promises.seeded_plans import RUNS, arithmetic, describe_plan, plan_of, problem_of

RECORDED = load("plans.json.gz")
RECORDED_RUNS = [
    pytest.param(run, marks=[pytest.mark.slow] if RUNS[run][0].startswith("shop-") else [])
    for run in RECORDED["plans"]
]
ROUNDING = 1e-6


@pytest.mark.parametrize("run", RECORDED_RUNS)
def test_the_plan_is_the_recorded_one(run):
    try:
        assert_kept(RECORDED["plans"][run], describe_plan(plan_of(run)))
    except AssertionError as error:
        if differences := broken_promises(RECORDED["arithmetic"], arithmetic()):
            pytest.skip(f"{run}: {str(error)[:300]}\nThe arithmetic differs too: {'; '.join(differences)}")
        raise


@pytest.mark.parametrize("run", RECORDED_RUNS)
def test_on_any_machine_the_plan_is_valid_and_agrees_with_the_recorded_bounds(run):
    recorded, plan = RECORDED["plans"][run], plan_of(run)
    routesel.validate(problem_of(run), plan, allow_late=RUNS[run][1].get("allow_late", False))
    if not recorded["deferred"] and not plan.deferred and recorded["lower_bound"] is not None:
        assert recorded["lower_bound"] <= plan.total_minutes + ROUNDING
        assert plan.lower_bound <= recorded["total_minutes"] + ROUNDING
