"""Time and memory of a publish, against plain sqlite3: `python -m benchmarks.publish`.

Each store takes the same plan twice, in a process of its own. The second publish, which also compares the
plan with its parent, is the one timed. Memory is the most that the process grew by, over both.
"""

import argparse
import multiprocessing
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path

from benchmarks.memory import peak_growth
from benchmarks.stores import Peer, postgresql, solved_shop
from connectors.store import Store
from routesel import Plan, Problem, SolverSettings

PEER = "plain sqlite3"


def measure(kind: str, location: str, problem: Problem, plan: Plan) -> tuple[float, float]:
    """Seconds, and MB of memory."""
    store = Peer(location) if kind == PEER else Store(location)
    if isinstance(store, Store):
        store.create()
    with peak_growth() as megabytes:
        for seed in range(2):
            started = time.perf_counter()
            if isinstance(store, Peer):
                store.publish(plan)
            else:
                store.publish(problem, plan, SolverSettings(seed=seed))
            seconds = time.perf_counter() - started
    return seconds, megabytes()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--orders", type=int, nargs="+", default=[1000, 10_000, 100_000])
    sizes = parser.parse_args().orders

    print("| Orders | Steps | Fallbacks | Store | Seconds | Against the peer | Memory, MB | MB a version |")
    print("|---:|---:|---:|---|---:|---:|---:|---:|")
    with tempfile.TemporaryDirectory() as folder, postgresql() as url:
        for orders in sizes:
            problem, plan = (replace(each, period=str(orders)) for each in solved_shop(orders))
            peer_seconds = None
            for kind in (PEER, "SQLite", "PostgreSQL"):
                path = Path(folder, f"{kind}-{orders}.db")
                with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                    location = url if kind == "PostgreSQL" else str(path)
                    seconds, memory = pool.submit(measure, kind, location, problem, plan).result()
                peer_seconds = peer_seconds or seconds
                size = f"{path.stat().st_size / 2e6:.1f}" if path.exists() else ""
                print(
                    f"| {orders:,} | {len(plan.steps):,} | {len(plan.fallbacks):,} | {kind} | {seconds:.2f} "
                    f"| {seconds / peer_seconds:.2f} | {memory:.0f} | {size} |",
                    flush=True,
                )


if __name__ == "__main__":
    main()
