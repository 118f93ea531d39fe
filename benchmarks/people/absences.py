"""How soon `routesel serve` answers an absence, and a breakdown in the same shop."""

import statistics
import tempfile
import time
from collections import Counter
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pyarrow as pa

from benchmarks import page
from benchmarks.events.service import SERVE, Service, running, wait_for
from benchmarks.people.shops import StaffedShop, staffed_tables
from benchmarks.shops import PERIOD
from connectors.sources import write_tables
from connectors.store import Client

_AWAY = timedelta(days=4)  # It holds a shift, whichever day it starts on.


def _answer(service: Service, kind: str, **fields: str) -> tuple[float, float]:
    """The seconds to the new version, and the share of steps that have moved once the search is over."""
    store, until = service.store, (datetime.now(UTC) + _AWAY).isoformat()
    before, began = store.current_version(PERIOD), time.perf_counter()
    service.send(kind, until=until, **fields)
    wait_for(lambda: store.current_version(PERIOD) > before)
    seconds = time.perf_counter() - began
    service.rest()
    return seconds, store.diff(PERIOD, before).moved_steps / len(store.plan(PERIOD).steps)


def _busiest_soon(table: pa.Table, column: str) -> list[str]:
    """The people or machines with work in the next days, those with the most steps first."""
    soon = datetime.now(UTC) + _AWAY
    counts = Counter(row[column] for row in table.to_pylist() if row["start_at"] < soon)
    return [name for name, _ in counts.most_common()]


def measure(orders: int, repeats: int, seed: int) -> str:
    """Absences and breakdowns take turns, so that both meet the same shop."""
    tables, start = staffed_tables(StaffedShop(orders, seed)), datetime.now(UTC) - timedelta(hours=1)
    tables["periods"] = pa.table({"period": [PERIOD], "start": [start], "end": [start + timedelta(weeks=26)]})
    flags = ["--port", "0", "--prefect-port", "0", "--queues"]
    with tempfile.TemporaryDirectory() as name, Client(Path(name, "plans.db")) as store:
        write_tables(tables, Path(name, "shop"), parquet=True)
        with running([*SERVE, *flags], Path(name), "version 1") as (pid, output):
            service = Service(pid, output, store)
            service.rest()
            plan = store.plan(PERIOD)
            pairs = zip(
                _busiest_soon(plan.people, "person"), _busiest_soon(plan.timetable, "machine"), strict=False
            )
            answers = [
                (
                    _answer(service, "person.absent", person=person),
                    _answer(service, "machine.down", machine=machine),
                )
                for person, machine in list(pairs)[:repeats]
            ]
    rows = []
    for label, own in zip(("An absence", "A breakdown"), zip(*answers, strict=True), strict=True):
        seconds, moved = zip(*own, strict=True)
        rows.append([label, f"{statistics.median(seconds):.2f}", f"{max(seconds):.2f}", f"{max(moved):.1%}"])
    header = [f"{orders:,} orders, {len(answers)} of each", "Median, s", "Slowest, s", "Most steps moved"]
    return page.table(header, rows)
