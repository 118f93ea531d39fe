"""How the stores beside this file were made: `python write.py NAME...`, with the Python of a release.

`format-1` is by release 4898a85, and the others by df97cc0. The script imports those releases' modules, so it
does not run on today's. The files are never made again.

Each store is of `plant`, under NAME.toml, as it stood on Wednesday 10 March 2027 at 10:40 in Berlin:

- W1 was planned before it began, and replanned on its Tuesday, when Mill-1 stopped for four hours.
- W2 was planned on Sunday night. In format 2 it has W1's unfinished orders, a pin and a priority.
- Lathe-1 has been down since 09:00, with no end, and W2 was replanned for that at 09:10.
- Two events are pending: the Grinder will be down on Thursday morning, and the orders have changed.

The plant of `format-2-reported` reports progress: just what each plan said would be done by the time of
the next run. reported-progress.csv is its last report. The other two report none.
"""

import csv
import gzip
import json
import shutil
import sys
import tempfile
from contextlib import chdir
from datetime import UTC, datetime
from pathlib import Path
from zoneinfo import ZoneInfo

from connectors.store import Store, schema
from flows import intake, planning

HERE = Path(__file__).resolve().parent
sys.path.append(str(HERE.parent))
from answers import client_answers, view_answers  # noqa: E402

IS_FORMAT_1 = hasattr(planning, "announcing")
if IS_FORMAT_1:
    from flows.settings import load_settings
else:
    from flows.config.settings import load_settings
    from flows.periods import job, watch


class Clock(datetime):
    """Stands in for `datetime` in the modules that ask it for the time."""

    @classmethod
    def now(cls, tz=UTC):
        return cls.instant.astimezone(tz)


def march(day, hour, minute=0):
    return datetime(2027, 3, day, hour, minute, tzinfo=ZoneInfo("Europe/Berlin"))


def freeze_the_clock_and_do_without_prefect():
    for module in (schema, intake, planning, *(() if IS_FORMAT_1 else (job, watch))):
        module.datetime = Clock
    for task in ("read", "select", "validate", "publish"):
        setattr(planning, task, getattr(planning, task).fn)
    planning.record_plan = lambda *_: None
    (planning.announcing if IS_FORMAT_1 else planning.notifications).published = lambda *_: None


class Plant:
    def __init__(self, settings, store, reports_progress):
        self.settings, self.store, self.reports_progress = settings, store, reports_progress
        self.progress = {}

    def run(self, now, period, trigger):
        Clock.instant = now
        if self.reports_progress and self.store.periods():
            self.report_progress(now)
        planning.run(period, self.settings, self.store, trigger)

    def log(self, now, **fields):
        Clock.instant = now
        event = intake.Event(id=f"e-{len(self.store.events().items) + 1}", **fields)
        intake.Intake(self.settings, self.store).accept(event, now)

    def replan(self, now, **event):
        self.log(now, **event)
        self.run(now, event["period"], "events")

    def report_progress(self, now):
        period = [each.period for each in self.store.periods() if each.version][-1]
        for work in self.store.timetable(period).items:
            if work.state != "done" and work.start_at < now:
                share = min((now - work.start_at) / (work.end_at - work.start_at), 1)
                before = self.progress.get((work.order_id, work.step), [0])[-1]
                done = before + int(share * (work.quantity - before))
                row = [
                    period,
                    work.order_id,
                    work.step,
                    work.machine,
                    "running" if share < 1 else "done",
                    done,
                ]
                self.progress[work.order_id, work.step] = row
        with Path("plant/progress.csv").open("w", newline="") as file:
            header = ["period", "order_id", "step", "machine", "state", "quantity_done"]
            csv.writer(file, lineterminator="\n").writerows([header, *self.progress.values()])


def live(plant):
    plant.run(march(1, 0), "W1", "schedule")
    plant.replan(march(2, 8), type="machine.down", period="W1", machine="Mill-1", until=march(2, 12))
    plant.run(march(8, 0), "W2", "schedule")
    if not IS_FORMAT_1:
        plant.replan(march(8, 9), type="step.pinned", period="W2", order_id="B8", step=10, machine="Mill-2")
        plant.replan(march(9, 11), type="priority.changed", period="W2", order_id="B6", priority=5)
    plant.replan(march(10, 9, 10), type="machine.down", period="W2", machine="Lathe-1", at=march(10, 9))
    morning = {"at": march(11, 6), "until": march(11, 10)}
    plant.log(march(10, 10, 30), type="machine.down", period="W2", machine="Grinder", **morning)
    plant.log(march(10, 10, 40), type="orders.changed", period="W2")


def write(name):
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        shutil.copytree(HERE / "plant", "plant")
        settings = load_settings(Path(shutil.copy(HERE / f"{name}.toml", "routesel.toml")))
        with Store("plans.db") as store:
            live(plant := Plant(settings, store, name.endswith("reported")))
            answers = {"client": client_answers(store), "views": view_answers("plans.db")}
        if plant.reports_progress:
            shutil.copy("plant/progress.csv", HERE / "reported-progress.csv")
        (HERE / f"{name}.db.gz").write_bytes(gzip.compress(Path("plans.db").read_bytes(), mtime=0))
        (HERE / f"{name}.json.gz").write_bytes(gzip.compress(json.dumps(answers).encode(), mtime=0))


if __name__ == "__main__":
    freeze_the_clock_and_do_without_prefect()
    for name in sys.argv[1:]:
        write(name)
