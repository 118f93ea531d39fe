"""A plant's 52nd week against its first: the answer to a breakdown, and the size of the store.

    python -m benchmarks.events.year [--orders 1000] [--repeats 9] [--weeks 52]

The plant has the settings that `routesel init` writes, and its life ends now. About so many orders are
open at any time, and the source keeps the finished ones. Each working day has 28 events, which is 20 a day
over the week, and one short replan. Then `routesel serve` answers breakdowns, as in `benchmarks.events`.
"""

import argparse
import io
import random
import statistics
import tempfile
import time
from contextlib import redirect_stdout
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import pyarrow as pa

from benchmarks.events.__main__ import answer
from benchmarks.events.service import SERVE, Service, running
from benchmarks.planting import SHIFT
from benchmarks.queues.shops import timed_tables
from benchmarks.shops import PERIOD
from connectors import clock
from connectors.sources import write_tables
from connectors.store import Store
from flows import planning
from flows.cli.commands.init import init
from flows.config.settings import load_settings
from flows.intake import Intake
from flows.periods.job import prepare
from routesel.replan.events import Event

EVENTS_A_DAY, WORKING_DAY, SETTLING_SECONDS = 28, 2 * SHIFT, 30


class Plant:
    """A shop with shifts whose orders come again, under new names, once its planted plan has ended."""

    def __init__(self, folder: Path, orders: int, weeks: int) -> None:
        with redirect_stdout(io.StringIO()):
            init(folder, format="csv")
        for template in (folder / "shop").iterdir():
            template.unlink()
        self._source, self._settings = folder / "shop", load_settings(folder / "routesel.toml")
        self._zone, self.store = self._settings.need_source().zone, Store(folder / "plans.db")
        today = clock.now().astimezone(self._zone).date()
        self._first = today - timedelta(days=today.weekday(), weeks=weeks - 1)
        self.days = int(np.busday_count(self._first, today + timedelta(days=1)))

        tables, _ = timed_tables(orders, 1, "shifts")
        self._orders, self._machines = (
            tables.pop("orders").to_pylist(),
            tables["machines"]["machine"].to_pylist(),
        )
        self._round = -(-max(order["due_minutes"] for order in self._orders) // WORKING_DAY)
        self._periods = [PERIOD if week == weeks - 1 else f"W{week + 1}" for week in range(weeks + 13)]
        mondays = [f"{self._first + timedelta(weeks=week)} 00:00" for week in range(weeks + 14)]
        tables["periods"] = pa.table({"period": self._periods, "start": mondays[:-1], "end": mondays[1:]})
        del tables["availability"]
        write_tables(tables, self._source, parquet=True)

    def _instant(self, minute: float) -> datetime:
        day, rest = divmod(minute, WORKING_DAY)
        midnight = datetime.fromisoformat(str(np.busday_offset(self._first, day))).replace(tzinfo=self._zone)
        return (midnight + timedelta(hours=6, minutes=rest)).astimezone(UTC)

    def _write_orders(self, day: int) -> None:
        rows = [
            {name: order[name] for name in ("part", "quantity", "priority")}
            | {"order_id": f"{order['order_id']}-{first}"}
            | {
                f"{x}_date": self._instant(first * WORKING_DAY + order[f"{x}_minutes"])
                for x in ("release", "due")
            }
            for first in range(0, day + self._round + 1, self._round)
            for order in self._orders
            if first + order["release_minutes"] / WORKING_DAY < day + self._round
        ]
        write_tables({"orders": pa.Table.from_pylist(rows)}, self._source, parquet=True)

    def live(self, day: int, rng: random.Random) -> None:
        """The orders that are known by this morning, the day's short stops, announced, and the plan."""
        self._write_orders(day)
        period, intake = self._periods[day // 5], Intake(self._settings, self.store)
        now = min(self._instant(day * WORKING_DAY), clock.now())
        for number in range(EVENTS_A_DAY if day else 0):
            at = now + timedelta(minutes=rng.randrange(WORKING_DAY))
            stop = {"type": "machine.down", "machine": rng.choice(self._machines), "at": at, "minutes": 15}
            event = Event(period=period, **stop if number % 2 else {"type": "orders.changed"})
            intake.accept(event, now)
        is_first = day % 5 == 0
        settings = self._settings.with_solver({"time_limit": 0.5 if day else 10})
        job = prepare(period, settings, self.store, "schedule" if is_first else "events", now)
        if plan := job.to_publish(None if job.unchanged else planning.select.fn(job.problem, job.solver)):
            planning.validate.fn(job.problem, plan, job.solver)
        planning.publish.fn(job, plan, self.store)
        planning.prune(settings.need_store(), settings.keep_versions)


def measure(orders: int, weeks: int, repeats: int) -> tuple[float, str]:
    with tempfile.TemporaryDirectory() as name:
        folder, rng = Path(name), random.Random(1)
        plant = Plant(folder, orders, weeks)
        for day in range(plant.days):
            plant.live(day, rng)
        store, megabytes = plant.store, sum(x.stat().st_size for x in folder.glob("plans.db*")) / 1e6
        with running([*SERVE, "--port", "0", "--prefect-port", "0"], folder, "Ready") as (pid, output):
            service = Service(pid, output, store)
            time.sleep(SETTLING_SECONDS)
            plan = store.plan(PERIOD)
            busiest = plan.loads.sort_by([("load_minutes", "descending")])["machine"].to_pylist()
            answers = [answer(service, service.post, "down", machine) for machine in busiest[:repeats]]
    seconds, moved = zip(*answers, strict=True)
    median = statistics.median(seconds)
    cells = f"{len(plan.orders):,} | {median:.2f} | {max(seconds):.2f} | {max(moved):.1%} | {megabytes:,.0f}"
    return median, f"| {weeks} | {cells}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--orders", type=int, default=1000)
    parser.add_argument("--repeats", type=int, default=9)
    parser.add_argument("--weeks", type=int, default=52)
    options = parser.parse_args()
    columns = "Orders shown | Median, s | Slowest, s | Most steps moved | Store, MB | Times week 1"
    print(f"| Week | {columns} |\n|---|---|---|---|---|---|---|")
    first = None
    for weeks in dict.fromkeys((1, options.weeks)):
        median, line = measure(options.orders, weeks, options.repeats)
        first = first or median
        print(f"{line} | {median / first:.2f} |", flush=True)


if __name__ == "__main__":
    main()
