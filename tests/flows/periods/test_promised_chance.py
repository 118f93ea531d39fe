"""Promises where times vary, on one lathe that works from 08:00 to 16:00."""

import math
from statistics import NormalDist

import pytest

from benchmarks.queues.shops import timed_tables
from benchmarks.shops import PERIOD
from flows.periods.advisor import Advisor
from routesel import InputError
from routesel.what_if.questions import Changes, NewOrder
from tests.weeks import GENERATED_MONDAY, Plant, at

ROUTINGS = "part|step|machine|process_minutes|setup_minutes\nA|10|L1|10|0"
SIGMA = math.sqrt(math.log(1 + 0.4**2))


def ask(folder, spread, orders, **question):
    plant = Plant(folder, solver={"spread": spread}, carry_over=True)
    plant.write(orders, routings=ROUTINGS, transport=None)
    plant.run("W1", at(0, 8))
    return Advisor(plant.settings, plant.store, 0.1, at(0, 8)).promise("W1", NewOrder(part="A", **question))


@pytest.mark.parametrize("chance", [0.65, 0.9])
def test_the_end_is_the_quantile_of_the_lognormal_time(tmp_path, chance):
    answer = ask(tmp_path, 0.4, "W1|O1|A|1|2000|", quantity=10, chance=chance, due_minutes=120)
    quantile = 100 * math.exp(SIGMA * NormalDist().inv_cdf(chance) - SIGMA**2 / 2)
    assert answer.end_minutes == answer.safe_end_minutes == pytest.approx(quantile, rel=0.06)
    assert answer.end == answer.safe_end and answer.steps[-1].end_minutes == 100
    assert answer.chance_of_due == pytest.approx(
        NormalDist().cdf(math.log(1.2) / SIGMA + SIGMA / 2), abs=0.04
    )
    assert answer.meets_due == (chance == 0.65) == (answer.forced is None)
    assert not answer.proven and not (answer.forced and answer.forced.meets_due)


@pytest.mark.parametrize(("spread", "end"), [(0, 50), (0.4, 150)])
def test_another_order_keeps_the_slack_that_its_chance_needs(tmp_path, spread, end):
    answer = ask(tmp_path, spread, "W1|O1|A|10|160|", quantity=5)
    assert answer.end_minutes == end
    assert answer.safe_end_minutes > end if spread else answer.safe_end_minutes is answer.safe_chance is None


def test_a_chance_is_refused_where_it_would_mean_nothing(tmp_path):
    with pytest.raises(InputError, match="Set spread"):
        ask(tmp_path, 0, "W1|O1|A|1|2000|", quantity=1, chance=0.9)
    with pytest.raises(ValueError, match="only a promise"):
        Changes(rush_orders=[NewOrder(part="A", quantity=1, chance=0.9)])


def test_a_what_if_shows_a_gain_that_lies_only_in_the_chances(tmp_path):
    plant = Plant(tmp_path, solver={"spread": 0.4}, carry_over=True)
    plant.write("W1|O1|A|10|210|\nW1|O2|A|10|210|", routings=ROUTINGS, transport=None).run("W1", at(0, 8))
    answer = Advisor(plant.settings, plant.store, 0.2, at(0, 8)).what_if("W1", Changes(extra_machines=["L1"]))
    assert answer.before.late_orders == answer.after.late_orders == 0
    assert answer.before.expected_late_orders > 0.3 > 0.1 > answer.after.expected_late_orders


def test_a_promise_in_a_full_shop_leaves_the_others_their_chances(tmp_path):
    tables, _ = timed_tables(60, 1, "shifts")
    plant = Plant(tmp_path, solver={"spread": 0.3, "generations": 2}, carry_over=True).write_generated(tables)
    before = plant.run(PERIOD, GENERATED_MONDAY).chances
    lot = max(tables["orders"].select(["part", "quantity"]).to_pylist(), key=lambda each: each["quantity"])
    advisor = Advisor(plant.settings, plant.store, 0.3, GENERATED_MONDAY)
    after = advisor._promise(PERIOD, NewOrder(**lot))[1].plan.chances
    assert len(after) == 61 and sum(before[order] - after[order] for order in before) <= 0.51
