"""A careless floor's reports never block a replan, and mean the same in any order of arrival.

`REPORT_EXAMPLES=500 pytest tests/flows/periods/test_reports_in_any_order.py` tries many more plants.
"""

import os
import random
import shutil
from datetime import UTC, timedelta

import pytest

from connectors import clock
from flows.intake import Intake
from routesel.replan.events import Report
from tests.random_plants import OWN_MACHINES, UNUSED, ZONE, Source
from tests.weeks import Plant

pytestmark = pytest.mark.slow

FACTS = [
    "order_id",
    "step",
    "machine",
    "state",
    "quantity_done",
    "quantity_scrapped",
    "started_at",
    "ended_at",
]


class Floor:
    """A random plant with its first plan, and reports on any step, machine and count."""

    def __init__(self, folder, seed):
        self.rng = rng = random.Random(seed)
        self.folder, self.source, self._copies = folder, Source(rng), 0
        self.source.vary_routings()
        if seed % 3 == 2:
            self.source.add_resources()
        self.source.write(folder / "first" / "shop")
        self.start = self.source.monday.astimezone(UTC) + timedelta(hours=rng.randint(0, 30))
        self.now = self.start + timedelta(hours=rng.choice([1, 8, 40]))
        plant = self.plant("first")
        self.first = plant.run("7d-0", self.start)
        plant.store.close()

    def plant(self, name):
        source = {"path": self.folder / name / "shop", "time_zone": ZONE.key}
        return Plant(self.folder / name, solver={"alternatives": 1}, carry_over=True, source=source)

    def report(self):
        rng, step = self.rng, self.rng.choice(self.first.steps.to_pylist())
        kind, minutes = (
            rng.choice(["started", "counted", "finished"]),
            (self.now - self.start).total_seconds() / 60,
        )
        pieces = {"good": rng.randint(0, step["quantity"]), "scrap": rng.choice([None, None, 1, 3])}
        return Report(
            id=f"r{rng.random()}",
            type=f"step.{kind}",
            order_id=step["order_id"],
            step=step["step"],
            machine=rng.choice([step["machine"]] * 3 + [*OWN_MACHINES, UNUSED]),
            at=self.start + timedelta(minutes=rng.randint(0, int(minutes))),
            **pieces if kind == "counted" or (kind == "finished" and rng.random() < 0.4) else {},
        )

    def hears(self, *batches):
        """The plan and the past, after a run for each batch of reports."""
        self._copies += 1
        shutil.copytree(self.folder / "first", self.folder / str(self._copies))
        plant = self.plant(str(self._copies))
        for batch in batches:
            with clock.set_to(self.now):
                Intake(plant.settings, plant.store).accept_all(batch)
            plan = plant.run("7d-0", self.now, "events")
        assert not plant.store.pending("7d-0")
        assert plan.routes.keys() >= self.first.routes.keys(), plan.deferred
        past = plant.store.past(list(plan.routes))
        return (plan.steps.to_pylist(), plan.timetable.to_pylist()), past.select(FACTS).to_pylist()


@pytest.mark.parametrize("seed", range(int(os.environ.get("REPORT_EXAMPLES", 3))))
def test_the_order_of_arrival_does_not_matter(tmp_path, seed):
    floor = Floor(tmp_path, seed)
    reports = [floor.report() for _ in range(floor.rng.randint(2, 7))]
    plan, past = floor.hears(reports)
    assert {(x["order_id"], x["step"]) for x in past} >= {(x.order_id, x.step) for x in reports}

    shuffled = floor.rng.sample(reports * 2, 2 * len(reports))
    assert floor.hears(shuffled) == (plan, past)

    # A plan that is published in between is one that the next keeps close to. So only the past is the same.
    wrong = floor.report()
    singly = [[each] for each in floor.rng.sample([*reports, wrong], len(reports) + 1)]
    assert floor.hears(*singly, [Report(type="report.withdrawn", event_id=wrong.id)])[1] == past


@pytest.mark.parametrize("seed", range(int(os.environ.get("REPORT_EXAMPLES", 3))))
def test_a_finished_step_stays_through_breakdowns_edits_and_passing_time(tmp_path, seed):
    floor = Floor(tmp_path, seed)
    rng, plant, now, sent, done = floor.rng, floor.plant("first"), floor.now, [], {}
    for _ in range(10):
        now, reported = now + timedelta(hours=rng.choice([0, 0.1, 3, 30, 100])), None
        kind, orders = rng.choice(["report"] * 4 + ["undo", "machine", "edit"]), floor.source.tables["orders"]
        if kind == "report" or (kind == "undo" and not sent):
            sent.append(reported := floor.report().model_copy(update={"at": rng.choice([now, floor.now])}))
            event = reported
        elif kind == "undo":
            reported = sent.pop(rng.randrange(len(sent)))
            event = Report(type="report.withdrawn", event_id=reported.id)
        elif kind == "machine":
            event = Report(
                type=rng.choice(["machine.down", "machine.repaired"]), machine=rng.choice(OWN_MACHINES)
            )
        else:
            rng.choice(orders)["quantity"] += 5
            floor.source.tables["orders"] = rng.sample(orders, max(len(orders) - rng.randint(0, 1), 1))
            floor.source.write(plant.source)
            event = Report(type="orders.changed")
        with clock.set_to(now):
            ((logged, *_),) = Intake(plant.settings, plant.store).accept_all([event])
        plant.run(logged.period, now, "events")

        past = plant.store.past(list(floor.first.routes)).to_pylist()
        ends = {
            (x["order_id"], x["step"]): (x["machine"], x["ended_at"])
            for x in past
            if x["state"] == "done" and x["from_floor"] and not x["end_guessed"]
        }
        finished = {(x.order_id, x.step) for x in sent if x.type == "step.finished"}
        untouched = {key for key in done.keys() & finished if not reported or key[0] != reported.order_id}
        assert {key: ends.get(key) for key in untouched} == {key: done[key] for key in untouched}
        assert not plant.store.unhandled_periods()
        done = ends
