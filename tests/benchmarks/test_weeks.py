"""The simulated weeks, on a plant that is cut down to a few orders."""

import pyarrow.parquet as pq
import pytest

from benchmarks.weeks import erp
from benchmarks.weeks.one_run import one_run
from benchmarks.weeks.plant import DAY, Scenario, instant

SMALL = Scenario(weeks=1, orders=40, use=0.1, wrong=0.2)
QUICK = {"generations": 0, "fallbacks": False}


def test_an_order_is_in_the_source_from_three_days_before_its_release_until_it_is_finished(monkeypatch):
    exports, steer = {}, erp.PlannerWithErp.steer

    def watched(self, floor, news):
        steer(self, floor, news)
        listed = pq.read_table(self.settings.source.path / "orders.parquet")["order_id"].to_pylist()
        exports[floor.now / 1e6] = set(listed), set(floor.ends)

    monkeypatch.setattr(erp.PlannerWithErp, "steer", watched)
    figures = one_run("plan", 1, SMALL, every=10 * DAY, changes=QUICK)
    assert (figures["orders"], figures["unfinished"]) == (5, 0)
    for day, last in enumerate([4, 5, 5, 5, 5]):  # An order is released each day.
        listed, finished = exports[instant(day * DAY).timestamp()]
        assert listed == {f"O{number + 1}" for number in range(last)} - finished
    assert finished


def test_the_limit_meets_the_same_real_times(monkeypatch):
    times = []

    def measured(shop, future):
        times.append(
            {
                (order.name, step.number, machine): x.each * future.factor(order, step.number, x)
                for order in shop.orders.values()
                for step in order.routings[None]
                for machine, x in step.options.items()
            }
        )
        raise InterruptedError

    monkeypatch.setattr("benchmarks.weeks.one_run.Floor", measured)
    for way in ("ends-first", "limit"):
        with pytest.raises(InterruptedError):
            one_run(way, 1, SMALL)
    assert times[0] and times[0] == pytest.approx(times[1])
