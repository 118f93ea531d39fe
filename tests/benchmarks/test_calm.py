"""The troubles of the benchmark of calm replans are those that it describes."""

import pytest

from benchmarks import calm
from benchmarks.shops import PERIOD
from connectors.store import Store


@pytest.mark.slow
def test_one_step_ends_late_and_one_machine_goes_down(tmp_path):
    calm.write_shop(tmp_path / "shop", 20, 1, 1)
    plant = calm.Plant(tmp_path, generations=1, population=2)
    plan, calendar = plant.first_plan()
    planned = {(row["order_id"], row["step"]): row["end_at"] for row in plan.timetable.to_pylist()}
    late_step = calm.late_step(plan, calendar)
    delays = [x["ended_at"] - planned[x["order_id"], x["step"]] for x in late_step.progress if x["ended_at"]]
    assert [each for each in delays if each] == [calm.DELAY]

    result = plant.replan(calm.breakdown(plan, calendar))
    with Store(tmp_path / "plans.db") as store:
        diff = store.diff(PERIOD)
    assert "down" in diff.cause and result.machines == len(diff.kept_lists + diff.changed_lists) - 1
