"""How many machines keep their next five lots in a replan, and what that costs against a free replan.

    python -m benchmarks.calm [--orders 200] [--seeds 3] [--allowed 1 0.85 0.7] [--first-seconds 10]

A shop with shifts is planned, and follows its plan until Tuesday at 10:00, in the middle of a shift. Then its
busiest machine goes down for a day, or else a step on a busy machine ends 30 minutes late. Each is replanned
twice, in the default time: with the default change penalty, and with none.
"""

import argparse
import logging
import shutil
import tempfile
from collections import Counter
from collections.abc import Callable, Iterator
from datetime import UTC, datetime, timedelta
from itertools import product
from math import ceil
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq

from benchmarks.planting import Row
from benchmarks.queues.shops import timed_tables
from benchmarks.shops import PERIOD
from connectors.store import Store
from flows import planning
from flows.config.settings import Settings
from flows.intake import Intake
from flows.periods.job import prepare
from routesel import Plan
from routesel.calendar import Calendar
from routesel.replan.events import Report
from routesel.replan.policy import Trigger

MONDAY = datetime(2027, 1, 4, tzinfo=UTC)
NOW = MONDAY + timedelta(days=1, hours=10)
DAY, DELAY = timedelta(days=1), timedelta(minutes=30)


class Trouble(NamedTuple):
    """What is reported and when, with the rows of `progress` if the plant has any."""

    at: datetime
    report: Report
    progress: list[Row]


class Result(NamedTuple):
    """A machine that is down is not counted."""

    kept: int
    machines: int
    late_minutes: float
    moved_steps: int


class Plant:
    """A folder with a shop's tables and its store."""

    def __init__(self, folder: Path, **solver: Any) -> None:
        self._folder = folder
        given = {"source": {"path": folder / "shop", "time_zone": "UTC"}, "carry_over": True}
        self._settings = Settings.model_validate({**given, "solver": {"queues": True, **solver}})

    def first_plan(self) -> tuple[Plan, Calendar]:
        with Store(self._folder / "plans.db") as store:
            return self._run(store, "plan", MONDAY)

    def replan(self, trouble: Trouble) -> Result:
        if trouble.progress:
            pq.write_table(pa.Table.from_pylist(trouble.progress), self._folder / "shop" / "progress.parquet")
        with Store(self._folder / "plans.db") as store:
            intake = Intake(self._settings, store)
            intake.accept(intake.place(trouble.report, trouble.at)[0], trouble.at)
            (plan, _), diff = self._run(store, "events", trouble.at), store.diff(PERIOD)
        kept, changed = ({*each} - {trouble.report.machine} for each in (diff.kept_lists, diff.changed_lists))
        assert plan.with_queues and not plan.deferred
        return Result(
            len(kept), len(kept | changed), plan.with_queues.weighted_late_minutes, diff.moved_steps
        )

    def _run(self, store: Store, trigger: Trigger, now: datetime) -> tuple[Plan, Calendar]:
        """The search always runs, and what it finds is published."""
        job = prepare(PERIOD, self._settings, store, trigger, now)
        plan = planning.select.fn(job.problem, job.solver, job.start)
        planning.validate.fn(job.problem, plan, job.solver)
        planning.publish.fn(job, plan, store)
        return plan, job.source.calendar


def write_shop(folder: Path, orders: int, seed: int, allowed: float) -> None:
    """Each order keeps the share `allowed` of the time in which it is sure to fit."""
    tables = timed_tables(orders, seed, "shifts")[0]
    rows = tables["orders"].to_pylist()
    for row in rows:
        release = row["release_minutes"]
        row["due_minutes"] = release + ceil(allowed * (row["due_minutes"] - release))
    tables["orders"] = pa.Table.from_pylist(rows)
    del tables["availability"]
    folder.mkdir(parents=True)
    for name, table in tables.items():
        pq.write_table(table, folder / f"{name}.parquet")


def _busy_time(plan: Plan) -> Counter[str]:
    """For each machine, the seconds of the day from now on for which it has a lot."""
    busy: Counter[str] = Counter()
    for row in plan.timetable.to_pylist():
        busy[row["machine"]] += max(
            (min(row["end_at"], NOW + DAY) - max(row["start_at"], NOW)).total_seconds(), 0
        )
    return busy


def breakdown(plan: Plan, _: Calendar) -> Trouble:
    ((machine, _),) = _busy_time(plan).most_common(1)
    return Trouble(NOW, Report(type="machine.down", machine=machine, until=NOW + DAY), [])


def late_step(plan: Plan, calendar: Calendar) -> Trouble:
    """Of the steps that end within two hours, that of the busiest machine. All else has gone to plan."""
    busy, steps = _busy_time(plan), zip(plan.steps.to_pylist(), plan.timetable.to_pylist(), strict=True)
    rows = sorted((step | timed for step, timed in steps), key=lambda row: row["start_at"])
    soon = (row for row in rows if NOW <= row["end_at"] < NOW + timedelta(hours=2))
    late = max(soon, key=lambda row: busy[row["machine"]])
    now = late["end_at"] + DELAY
    held_up, progress = {late["machine"], late["order_id"]}, []
    for row in (row for row in rows if row["start_at"] < now):
        needs = {row["machine"], row["order_id"]}
        if row["start_at"] >= late["end_at"] and needs & held_up:
            held_up |= needs
            continue
        end = now if row is late else row["end_at"]
        report = {"period": PERIOD, "started_at": row["start_at"], "state": "done", "ended_at": end}
        report |= {name: row[name] for name in ("order_id", "step", "machine")} | {"quantity_done": None}
        if end > now:
            left = calendar.working_minutes(row["machine"], now, end) / row["process_minutes"]
            made = max(int(row["quantity"] * (1 - left)), 0)
            report |= {"state": "running", "ended_at": None, "quantity_done": made}
        progress.append(report)
    return Trouble(now, Report(type="orders.changed"), progress)


TROUBLES: dict[str, Callable[[Plan, Calendar], Trouble]] = {
    "Machine down for a day": breakdown,
    "Step 30 minutes late": late_step,
}


def replans(folder: Path, first_plan: Plan, calendar: Calendar) -> Iterator[tuple[str, Result, Result]]:
    """Each trouble of a planned shop, with its replan and its free replan."""

    def replan(trouble: Trouble, **solver: Any) -> Result:
        with tempfile.TemporaryDirectory() as scratch:
            return Plant(shutil.copytree(folder, Path(scratch, "plant")), **solver).replan(trouble)

    for name, make in TROUBLES.items():
        trouble = make(first_plan, calendar)
        yield name, replan(trouble), replan(trouble, change_penalty=0)


def _row(title: str, pairs: list[tuple[Result, Result]]) -> str:
    calm, free = (Result(*map(sum, zip(*each, strict=True))) for each in zip(*pairs, strict=True))
    more = f"{calm.late_minutes / free.late_minutes - 1:+.1%}" if free.late_minutes else ""
    cells = [
        f"{calm.kept / calm.machines:.0%}",
        f"{min(each.kept / each.machines for each, _ in pairs):.0%}",
        f"{free.kept / free.machines:.0%}",
        *(f"{each.late_minutes / len(pairs):,.0f}" for each in (calm, free)),
        more,
        *(f"{each.moved_steps / len(pairs):,.0f}" for each in (calm, free)),
    ]
    return f"| {title} | {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--orders", type=int, default=200)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument(
        "--allowed", type=float, nargs="+", default=[1, 0.85, 0.7], help="shares of a time that is sure to do"
    )
    parser.add_argument("--first-seconds", type=float, default=10, help="for the first plan")
    options = parser.parse_args()
    logging.disable(logging.WARNING)

    found: dict[str, dict[float, list[tuple[Result, Result]]]] = {name: {} for name in TROUBLES}
    for allowed, seed in product(options.allowed, range(1, options.seeds + 1)):
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch)
            write_shop(folder / "shop", options.orders, seed, allowed)
            planned = Plant(folder, time_limit=options.first_seconds).first_plan()
            for name, calm, free in replans(folder, *planned):
                found[name].setdefault(allowed, []).append((calm, free))

    columns = ["Trouble", "Time allowed", "Lists kept", "In the worst shop", "Free"]
    columns += ["Weighted minutes late", "Free", "Difference", "Steps moved", "Free"]
    print(f"| {' | '.join(columns)} |", "|---" * len(columns) + "|", sep="\n")
    for name, by_allowed in found.items():
        for allowed, pairs in by_allowed.items():
            print(_row(f"{name} | {allowed:.0%}", pairs))
        print(_row(f"{name} | All", [pair for pairs in by_allowed.values() for pair in pairs]))


if __name__ == "__main__":
    main()
