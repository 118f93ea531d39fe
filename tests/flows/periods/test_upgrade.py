"""A plant that upgrades in the middle of a week goes on with its plan. `write.py` says how each stood."""

import gzip
import shutil
from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import pytest

from connectors.store import Store
from flows.config.settings import load_settings
from tests.weeks import Plant

MIDWEEK = Path(__file__).parents[2] / "connectors/store/formats/midweek"


def march(day, hour, minute=0):
    return datetime(2027, 3, day, hour, minute, tzinfo=ZoneInfo("Europe/Berlin"))


def upgraded(name, folder):
    shutil.copytree(MIDWEEK / "plant", folder / "plant")
    if name.endswith("reported"):
        shutil.copy(MIDWEEK / "reported-progress.csv", folder / "plant/progress.csv")
    (folder / "plans.db").write_bytes(gzip.decompress((MIDWEEK / f"{name}.db.gz").read_bytes()))
    plant = Plant(folder)
    plant.settings = load_settings(Path(shutil.copy(MIDWEEK / f"{name}.toml", folder)))
    plant.store = Store(folder / "plans.db")
    return plant


def by_step(plan):
    both = zip(plan.steps.to_pylist(), plan.timetable.to_pylist(), strict=True)
    return {(step["order_id"], step["step"]): step | timed for step, timed in both}


def test_a_plan_without_queues_keeps_its_period_and_its_routes(tmp_path):
    plant = upgraded("format-1", tmp_path)
    before, after = plant.store.plan("W2"), plant.run("W2", march(10, 10, 45), "events")
    assert after.version == before.version + 1 and after.unhandled_events == 0
    assert after.routes.items() <= before.routes.items() and not after.with_queues
    assert [(x.order_id, x.reason) for x in after.deferred] == [("B1", "due_date")]  # The Grinder stops.
    assert {x.machine for x in plant.store.version("W2").outages} == {"Lathe-1", "Grinder"}


@pytest.mark.parametrize("name", ["format-2", "format-2-reported"])
def test_a_timetable_runs_on(name, tmp_path):
    plant, now = upgraded(name, tmp_path), march(10, 10, 45)
    before, after = plant.store.plan("W2"), plant.run("W2", now, "events")
    assert after.version == before.version + 1 and after.unhandled_events == 0
    assert plant.store.problem("W2").is_running_plan
    assert after.routes == before.routes and {"A6", "A7"} <= after.routes.keys()
    assert after.routes["B8"][0] == "Mill-2"
    assert {x["order_id"]: x["priority"] for x in after.orders.to_pylist()}["B6"] == 5

    old = by_step(before)
    for key, step in by_step(after).items():
        if old[key]["state"] == "done":
            assert step["state"] == "done" and step["end_at"] == old[key]["end_at"]
        elif step["state"] not in ("done", "running"):
            assert step["start_at"] >= now and step["machine"] != "Lathe-1"
            assert step["machine"] != "Grinder" or not march(11, 6) <= step["start_at"] < march(11, 10)

    assert {"C1", "C2"} <= plant.run("W3", march(15, 0)).routes.keys()
    assert name.endswith("reported") or plant.store.diff("W3").shifted_steps == 0
