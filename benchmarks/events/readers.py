"""How soon `routesel serve` gives its page to many readers, and whether its memory grows.

    python -m benchmarks.events.readers [--orders 1000] [--readers 20] [--minutes 2] [--pause 0]

Each reader loads the whole page again `--pause` seconds after it has arrived. Meanwhile a planner asks for a
promise every 10 seconds, and reports a short breakdown every minute, which leads to a new version.
"""

import argparse
import statistics
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import count

import httpx
import psutil

from benchmarks.events.promises import ask, served_shop
from benchmarks.events.service import Service
from benchmarks.shops import PERIOD

TURN_SECONDS = 10
TURNS_TO_A_BREAKDOWN = 6


def read_pages(url: str, pause: float, until: float) -> list[float]:
    seconds = []
    with httpx.Client(timeout=60, trust_env=False) as http:
        while (began := time.perf_counter()) < until:
            http.get(url).raise_for_status()
            seconds.append(time.perf_counter() - began)
            time.sleep(pause)
    return seconds


def plan_meanwhile(service: Service, pid: int, until: float) -> tuple[list[float], list[float]]:
    """The seconds of each promise, and the service's megabytes after it."""
    problem = service.store.problem(PERIOD)
    lots, machines = problem.orders.select(["part", "quantity"]).to_pylist(), problem.machines["machine"]
    promises, memory = [], []
    for turn in count():
        if time.perf_counter() >= until:
            break
        seconds, _ = ask(service, "promise", lots[turn % len(lots)])
        promises.append(seconds)
        memory.append(psutil.Process(pid).memory_info().rss / 1e6)
        if turn % TURNS_TO_A_BREAKDOWN == 0:
            service.post("down", machine=machines[turn % len(machines)].as_py(), minutes=30)
        time.sleep(max(TURN_SECONDS - seconds, 0))
    return promises, memory


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--orders", type=int, default=1000)
    parser.add_argument("--readers", type=int, default=20)
    parser.add_argument("--minutes", type=float, default=2, help="1 or more")
    parser.add_argument("--pause", type=float, default=0)
    options = parser.parse_args()
    with served_shop(options.orders) as (service, pid, store):
        until = time.perf_counter() + 60 * options.minutes
        with ThreadPoolExecutor(options.readers) as pool:
            readers = [
                pool.submit(read_pages, service.url, options.pause, until) for _ in range(options.readers)
            ]
            promises, memory = plan_meanwhile(service, pid, until)
        pages = [seconds for reader in readers for seconds in reader.result()]
        versions = store.current_version(PERIOD)

    fifths = (memory[len(memory) * n // 5 : len(memory) * (n + 1) // 5] for n in range(5))
    print(f"{len(pages):,} pages of {versions} versions, and {len(promises)} promises.")
    for title, seconds in (("Page", pages), ("Promise", promises)):
        median, high = statistics.median(seconds), statistics.quantiles(seconds, n=20, method="inclusive")[-1]
        print(f"{title}: median {median:.2f} s, 95th percentile {high:.2f} s, slowest {max(seconds):.2f} s.")
    print(f"Most memory in each fifth of the run, MB: {', '.join(f'{max(each):.0f}' for each in fifths)}.")


if __name__ == "__main__":
    main()
