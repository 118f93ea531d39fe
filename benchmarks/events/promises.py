"""How soon `routesel serve` answers a promise, and how early the promised end is.

    python -m benchmarks.events.promises [--orders 1000] [--repeats 15]

Each question is for the part and quantity of another of the shop's orders. The peer is a what-if with the
same lot as a rush order, which replans the whole shop and lets other orders be late.
"""

import argparse
import statistics
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from benchmarks.events.__main__ import write_running_shop
from benchmarks.events.service import SERVE, Service, running
from benchmarks.shops import PERIOD
from connectors.store import Client

SETTLING_SECONDS = 10
PEER_REPEATS = 5


@contextmanager
def served_shop(orders: int, *, with_people: bool = False) -> Iterator[tuple[Service, int, Client]]:
    """A running plan under `serve`, once it has settled: the service, its process id and its store."""
    with tempfile.TemporaryDirectory() as name, Client(Path(name, "plans.db")) as store:
        write_running_shop(Path(name, "shop"), orders, with_people=with_people)
        command = [*SERVE, "--port", "0", "--prefect-port", "0", "--queues"]
        with running(command, Path(name), "version 1") as (pid, output):
            service = Service(pid, output, store)
            time.sleep(SETTLING_SECONDS)
            yield service, pid, store


def ask(service: Service, question: str, body: object) -> tuple[float, dict[str, Any]]:
    began = time.perf_counter()
    answer = service.ask(question, body)
    return time.perf_counter() - began, answer


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--orders", type=int, default=1000)
    parser.add_argument("--repeats", type=int, default=15)
    options = parser.parse_args()
    with served_shop(options.orders) as (service, _, store):
        lots = store.problem(PERIOD).orders.select(["part", "quantity"])[: options.repeats].to_pylist()
        found = {
            "Promise": [ask(service, "promise", lot) for lot in lots],
            "Promise, forced to a due time that it misses": [
                ask(service, "promise", lot | {"due_minutes": 0}) for lot in lots
            ],
            "What-if with a rush order": [
                ask(service, "what-if", {"rush_orders": [lot]}) for lot in lots[:PEER_REPEATS]
            ],
            "What would help": [ask(service, "what-would-help", {})],
        }

    peer = statistics.median(seconds for seconds, _ in found["What-if with a rush order"])
    print(f"| {options.orders:,} orders | Questions | Median, s | Slowest, s | Times the what-if |")
    print("|---" * 5 + "|")
    for title, answers in found.items():
        seconds = [each for each, _ in answers]
        median = statistics.median(seconds)
        print(f"| {title} | {len(seconds)} | {median:.2f} | {max(seconds):.2f} | {median / peer:.2f} |")
    promises = [answer for _, answer in found["Promise"]]
    print(f"\nProven earliest: {sum(each['proven'] for each in promises)} of {len(promises)}.")
    print(f"Steps that would move, median: {statistics.median(len(each['moves']) for each in promises):.0f}.")


if __name__ == "__main__":
    main()
