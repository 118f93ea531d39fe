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
        self.source.write(folder / "first" / "shop")
        self.start = self.source.monday.astimezone(UTC) + timedelta(hours=rng.randint(0, 30))
        self.now = self.start + timedelta(hours=rng.choice([1, 8, 40]))
        plant = self._plant("first")
        self.first = plant.run("7d-0", self.start)
        plant.store.close()

    def _plant(self, name):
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
        plant = self._plant(str(self._copies))
        for batch in batches:
            with clock.set_to(self.now):
                Intake(plant.settings, plant.store).accept_all(batch)
            plan = plant.run("7d-0", self.now, "events")
        assert not plant.store.pending("7d-0")
        assert plan.routes.keys() >= self.first.routes.keys(), plan.deferred
        past = plant.store.past(list(plan.routes))
        return (plan.steps.to_pylist(), plan.timetable.to_pylist()), past.select(FACTS).to_pylist()


@pytest.mark.parametrize("seed", range(int(os.environ.get("REPORT_EXAMPLES", 6))))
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
