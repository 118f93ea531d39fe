"""How soon `routesel serve` answers a breakdown, how much that moves, and what the idle service uses.

    python -m benchmarks.events [--orders 1000] [--repeats 9]

The service runs with default settings on a Prefect server of its own, and watches its source. Each breakdown
takes one of the busiest machines for a day. The peer is an empty flow that Prefect's own runner serves from
the same server, polling twice a second, and that an event trigger starts.
"""

import argparse
import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from benchmarks.events.service import SERVE, Service, running, wait_for
from benchmarks.people.shops import StaffedShop, staffed_tables
from benchmarks.queues.shops import timed_tables
from benchmarks.shops import PERIOD
from connectors.store import Client

DAY = 960
SETTLING_SECONDS, IDLE_SECONDS = 70, 120

EMPTY_FLOW = """
from prefect import flow, serve
from prefect.events import DeploymentEventTrigger

@flow
def empty():
    pass

if __name__ == "__main__":
    trigger = DeploymentEventTrigger(expect={"peer.ping"})
    serve(empty.to_deployment("peer", triggers=[trigger]), query_seconds=0.5)
"""


def write_running_shop(folder: Path, orders: int, *, with_people: bool = False) -> None:
    """A shop with shifts, whose period began a week ago."""
    tables = staffed_tables(StaffedShop(orders, 1)) if with_people else timed_tables(orders, 1, "shifts")[0]
    start = datetime.now(UTC) - timedelta(days=7)
    tables["periods"] = pa.table({"period": [PERIOD], "start": [start], "end": [start + timedelta(weeks=26)]})
    tables.pop("availability", None)
    folder.mkdir()
    for name, table in tables.items():
        pq.write_table(table, folder / f"{name}.parquet")


def answer(service: Service, send: Callable[..., str], kind: str, machine: str) -> tuple[float, float]:
    """The seconds to the new version, and the share of steps that have moved once the search is over."""
    service.rest()
    store = service.store
    before, began = store.current_version(PERIOD), time.perf_counter()
    send(kind, machine=machine, minutes=DAY)
    wait_for(lambda: store.current_version(PERIOD) > before)
    seconds = time.perf_counter() - began
    service.rest()
    return seconds, store.diff(PERIOD, before).moved_steps / len(store.plan(PERIOD).steps)


def seconds_to_empty_flow(service: Service) -> float:
    service.rest()
    done, began = len(service.runs("COMPLETED")), datetime.now(UTC)
    service.emit("peer.ping")
    run = wait_for(lambda: runs[0] if len(runs := service.runs("COMPLETED")) > done else None, 0.5)
    return (datetime.fromisoformat(run["end_time"]) - began).total_seconds()


def measure(orders: int, repeats: int, queues: bool) -> list[str]:
    flags = ["--port", "0", "--prefect-port", "0", "--watch-source", "--queues" if queues else "--no-queues"]
    with tempfile.TemporaryDirectory() as name, Client(Path(name, "plans.db")) as store:
        folder = Path(name)
        write_running_shop(folder / "shop", orders)
        (folder / "peer.py").write_text(EMPTY_FLOW)
        with running([*SERVE, *flags], folder, "version 1") as (pid, output):
            service = Service(pid, output, store)
            time.sleep(SETTLING_SECONDS)
            idle = service.idle_share(IDLE_SECONDS)
            busiest = iter(
                store.plan(PERIOD).loads.sort_by([("load_minutes", "descending")])["machine"].to_pylist()
            )
            ways = {
                "POST /events": (service.post, "down"),
                "Prefect event": (service.emit, "routesel.machine.down"),
            }
            found = {
                way: [answer(service, *how, next(busiest)) for _ in range(repeats)]
                for way, how in ways.items()
            }
            with running(
                [sys.executable, "peer.py"], folder, "being served", PREFECT_API_URL=service.prefect
            ):
                empty = statistics.median(seconds_to_empty_flow(service) for _ in range(3))

    lines = []
    for way, answers in found.items():
        seconds, moved = zip(*answers, strict=True)
        median = statistics.median(seconds)
        cells = f"{median:.2f} | {max(seconds):.2f} | {median / empty:.2f} | {max(moved):.1%} | {idle:.1%}"
        lines.append(f"| {way}, {'with' if queues else 'without'} queues | {cells} |")
    return lines


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--orders", type=int, default=1000)
    parser.add_argument("--repeats", type=int, default=9)
    arguments = parser.parse_args()
    columns = "Median, s | Slowest, s | Times the empty flow | Most steps moved | Idle, of one core"
    print(f"| {arguments.orders:,} orders | {columns} |\n|---|---|---|---|---|---|")
    for queues in (True, False):
        print(*measure(arguments.orders, arguments.repeats, queues), sep="\n", flush=True)


if __name__ == "__main__":
    main()
