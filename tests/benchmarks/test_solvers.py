"""The solver benchmark compares like with like, and reports what happened."""

from itertools import product

import numpy as np
import pytest

import connectors
import routesel
from benchmarks import page
from benchmarks.shop_floor import shop_floor_tables
from benchmarks.shops import make_shop, write_shop
from benchmarks.solvers import one_run, plot, public, tables


def test_a_generated_shop_is_seeded_and_has_a_plan_even_with_no_slack(tmp_path):
    problem = connectors.read_problem(write_shop(tmp_path, 6, seed=2, slack=0), "P1")
    assert problem.routings == make_shop(6, seed=2, slack=0).routings != make_shop(6, seed=3).routings
    assert routesel.solve(problem, method="exact", alternatives=0).status == "optimal"


def test_the_shop_with_whole_routings_has_every_addition_and_a_plan():
    problem = routesel.build_problem("P1", **shop_floor_tables(80, seed=1))
    used = [problem.routings["routing"], problem.routings["batch_size"], problem.orders["after"]]
    assert all(any(column.to_pylist()) for column in used)
    plan = routesel.solve(problem, generations=5, alternatives=0)
    routesel.validate(problem, plan)
    assert not plan.deferred and any("Plater" in machine for machine in plan.steps["machine"].to_pylist())
    assert len(set(plan.to_dict()["routings"].values())) == 3


@pytest.mark.parametrize("contender", ["ga", "ga-no-crossover", "HiGHS", "CP-SAT"])
def test_an_assignment_instance_is_solved(tmp_path, contender):
    cost, weight = np.random.default_rng(1).integers(1, 30, (2, 3, 5))
    (tmp_path / "tiny.txt").write_text(" ".join(map(str, [3, 5, *cost.flat, *weight.flat, 30, 30, 30])))
    jobs = np.arange(5)
    best = min(
        cost[agents, jobs].sum()
        for agents in product(range(3), repeat=5)
        if np.bincount(agents, weight[agents, jobs]).max() <= 30
    )
    shop, offset = public.read_instance(tmp_path / "tiny.txt")
    result = one_run.run(contender, routesel.build_problem("P1", **shop), seconds=30, seed=1)
    assert result["total"] - offset == best > cost.min(axis=0).sum()


def test_a_file_that_is_no_instance_is_refused(tmp_path):
    (tmp_path / "short.txt").write_text("2 2 1 2 3")
    with pytest.raises(routesel.InputError, match=r"short\.txt is not one instance"):
        public.read_instance(tmp_path / "short.txt")


@pytest.mark.parametrize("contender", ["HiGHS", "paper-ga"])
def test_a_plan_that_a_peer_was_helped_to_does_not_count(contender):
    tight = make_shop(100, slack=0.03 if contender == "paper-ga" else 5)
    assert one_run.run(contender, tight, seconds=1e-6, seed=1) == {"outcome": "no plan"}


def test_the_report_shows_gaps_and_every_win(tmp_path):
    case = {"shop": "9 orders", "seed": 1, "slack": 0.03, "offset": 0, "best_known": None, "limit": 10}
    case |= {"megabytes": 300, "seconds": 10, "trace": [(1, 120)]}
    rows = tables.with_gaps(
        [
            case | {"contender": "ga", "outcome": "feasible", "total": 102, "bound": 90},
            case | {"contender": "HiGHS", "outcome": "feasible", "total": 101, "bound": 100},
            case | {"contender": "CP-SAT", "outcome": "too large"},
        ]
    )
    path = tmp_path / "benchmarks.md"
    path.write_text("Before.\n<!-- solvers:wins -->\nstale\n<!-- /solvers:wins -->\nAfter.\n")
    page.publish(path, tables.regions(rows, 12.0, 0.5))
    text = path.read_text()
    assert "| 9 orders | 2.000% | 1.000% | skipped: too large |" in text
    assert (
        "| 9 orders | 1 | HiGHS | 1.0 minutes less: 1.000% against 2.000% |\n<!-- /solvers:wins -->\nAfter."
        in text
    )
    assert text.startswith(f"Before.\n<!-- solvers:wins -->\nAt commit `{page.measured_commit()}`:")
    assert "stale" not in text
    plot.draw(rows, tmp_path / "plot.png")
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")
