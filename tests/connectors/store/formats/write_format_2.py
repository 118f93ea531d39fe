"""How format-2.db.gz and format-2.json.gz were made: by this script, with the Python of release df97cc0.

It imports that release's modules, so it does not run on today's. The files are never made again.

P1 is the paper's first example, without queues: planned, then G3-M5 and G2-M1 down in turn, with a
contingency plan for version 1, and a repair that a failed run left pending. W10 is `plant`, with queues:
planned, then Lathe-1 down for a day, a step pinned and a priority changed. It has a contingency plan too.
"""

import gzip
import json
import tempfile
from datetime import UTC, datetime
from pathlib import Path

from answers import client_answers, view_answers

from connectors import write_example
from connectors.store import Store
from flows import contingency, planning
from flows.config.settings import Settings
from flows.intake import Intake
from flows.periods.job import prepare
from routesel.replan.events import Event

HERE = Path(__file__).parent
NOW = datetime(2026, 3, 2, 7, tzinfo=UTC)


def publish(store, settings, period, **event):
    if event:
        Intake(settings, store).accept(Event(period=period, **{"type": "machine.down"} | event), NOW)
    job = prepare(period, settings, store, "events" if event else "schedule", NOW)
    planning.publish.fn(job, planning.select.fn(job.problem, job.solver, job.start), store)


def save_contingency(store, period, machine):
    problem, plan, solver = contingency.read_version.fn(period, store)
    store.save_contingencies(
        period, plan.version, [contingency.lose_machine.fn(problem, plan, machine, solver)]
    )


def settings_for(source, **solver):
    given = {"source": {"path": source, "time_zone": "UTC"}, "solver": {"generations": 5, **solver}}
    return Settings.model_validate(given)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "plans.db")
        paper = settings_for(write_example("example1", Path(scratch, "example")), change_penalty=0)
        plant = settings_for(HERE / "plant", queues=True)
        with Store(path) as store:
            publish(store, paper, "P1")
            save_contingency(store, "P1", "G3-M5")
            publish(store, paper, "P1", id="e-1", machine="G3-M5")
            publish(store, paper, "P1", id="e-2", machine="G2-M1")
            publish(store, plant, "W10")
            day = {"at": datetime(2026, 3, 3, tzinfo=UTC), "until": datetime(2026, 3, 4, tzinfo=UTC)}
            publish(store, plant, "W10", id="w-1", machine="Lathe-1", **day)
            publish(
                store, plant, "W10", id="w-2", type="step.pinned", order_id="A-3", step=20, machine="Mill-2"
            )
            publish(store, plant, "W10", id="w-3", type="priority.changed", order_id="A-3", priority=3)
            save_contingency(store, "W10", "Mill-1")
            store.record_event(Event(id="e-3", type="machine.repaired", period="P1", machine="G3-M5"))
            store.mark_failed("P1", "The source is locked.")
            answers = {"client": client_answers(store), "views": view_answers(path)}
        (HERE / "format-2.db.gz").write_bytes(gzip.compress(path.read_bytes(), mtime=0))
        (HERE / "format-2.json.gz").write_bytes(gzip.compress(json.dumps(answers).encode(), mtime=0))
