"""The benchmark with queues draws the shops that it describes, and reads public instances rightly."""

from math import inf

import pytest

import routesel
from benchmarks.planting import SHIFT, Shop
from benchmarks.queues import job_shops, one_run
from benchmarks.queues.__main__ import cell, gap_cell
from benchmarks.queues.shops import timed_tables


@pytest.mark.parametrize("kind", ["", "changeovers", "shifts"])
def test_a_generated_shop_can_be_on_time(kind):
    tables, planted = timed_tables(12, 1, kind)
    problem = routesel.build_problem("P1", **tables)
    plan = routesel.solve(problem, queues=True, generations=20, alternatives=0)
    routesel.validate(problem, plan)
    assert not plan.late and not plan.deferred and plan.total_minutes <= planted


@pytest.mark.parametrize(
    ("on_one_shift", "ends"), [("AB", 2 * SHIFT + 25), ("A", SHIFT + 25), ("B", 2 * SHIFT + 5)]
)
@pytest.mark.parametrize("is_assembly", [False, True])
def test_a_planted_lot_moves_by_the_products_rules(on_one_shift, ends, is_assembly):
    shop = Shop(2, 1)
    shop.orders = [{"part": "P", "quantity": 1, "release_minutes": 0}] * (1 + is_assembly)
    shop.parts, shop.trip = {"P": {"size": 1, "trip_quantity": 1}}, {("A", "B"): 30}
    shop.machines, shop.on_one_shift = {name: {"table_size": 1} for name in "AB"}, set(on_one_shift)
    first, second = (
        [{"machine": name, "setup_minutes": 0, "process_minutes": minutes}]
        for name, minutes in (("A", SHIFT - 10), ("B", 5))
    )
    planted = (
        shop.simulate([[first], [second]], {1: 0}) if is_assembly else shop.simulate([[first, second]], {})
    )

    # The move would end 20 minutes after the first shift.
    assert planted.ends[-1] == ends


@pytest.mark.parametrize(
    ("name", "text", "best"),
    [
        ("two.fjs", "2 2 1\n2 2 1 3 2 9 1 2 2\n1 2 1 4 2 3\n", 5),
        ("two.jss", "2 1\n0 10\n0 20\n", 2 * (30 - 26)),
    ],
)
def test_a_job_shop_instance_is_solved(tmp_path, name, text, best):
    (tmp_path / name).write_text(text)
    assert one_run.run("ga", tmp_path / name, seconds=1, seed=1)["value"] == best


def test_a_file_that_is_no_job_shop_is_refused(tmp_path):
    (tmp_path / "bad.fjs").write_text("1 1\n3 1 1 5\n")
    with pytest.raises(routesel.InputError, match=r"bad\.fjs is not a job shop"):
        job_shops.read_jobs(tmp_path / "bad.fjs")


def test_a_cell_holds_the_means_or_the_failure():
    result = {"late": 1, "lateness": 1000, "deferred": 0, "total": 96, "excess": -0.04}
    assert cell([result, result | {"late": 2, "lateness": 2000}]) == "1.5 / 1,500 / -4.0%"
    assert cell([result, {"outcome": "too large"}]) == "too large"


def test_runs_with_no_plan_are_counted_beside_the_mean_gap():
    assert gap_cell([0.01, 0.03]) == "2.0% (worst 3.0%)"
    assert gap_cell([0.01, inf, 0.03]) == "2.0% (worst 3.0%), no plan in 1 of 3"
    assert gap_cell([inf]) == "no plan"
