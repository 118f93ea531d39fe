"""One order's route and fallbacks, against plain sqlite3: `python -m benchmarks.lookup`.

Each store gets ten versions of one plan. Random orders are looked up while another process publishes the
last of them, and then again at rest.
"""

import argparse
import multiprocessing
import random
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import partial

import numpy as np

from benchmarks.stores import Peer, postgresql, solved_shop
from connectors.store import Client, Store
from routesel import Plan, Problem, SolverSettings

PEER = "plain sqlite3"
AT_REST = 5000

_plan: tuple[Problem, Plan]


def hold(problem: Problem, plan: Plan) -> None:
    """Hand the plan to a publishing process once, so that sending it is no part of what is measured."""
    global _plan
    _plan = problem, plan


def publish(kind: str, location: str, seeds: Sequence[int]) -> None:
    for seed in seeds:
        if kind == PEER:
            Peer(location).publish(_plan[1])
        else:
            with Store(location) as store:
                store.publish(*_plan, SolverSettings(seed=seed))


def milliseconds(
    look_up: Callable[[str], object], order_ids: list[str], go_on: Callable[[int], bool]
) -> list[float]:
    rng, taken = random.Random(1), []
    while not taken or go_on(len(taken)):
        order_id = rng.choice(order_ids)
        started = time.perf_counter()
        look_up(order_id)
        taken.append(1000 * (time.perf_counter() - started))
    return taken


def compare(
    stores: dict[str, str],
    reader: Callable[[str, str, str], AbstractContextManager[Callable[[str], object]]],
    orders: int,
    versions: int,
    peer_name: str = PEER,
) -> None:
    """Print the table. `stores` has the peer first; `reader(kind, location, period)` gives a look-up."""
    problem, plan = solved_shop(orders)
    order_ids = plan.orders["order_id"].to_pylist()
    print("| Store | When | Look-ups | Median, ms | 99th percentile, ms | Against the peer | Longest, ms |")
    print("|---|---|---:|---:|---:|---:|---:|")
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn"), hold, (problem, plan)) as pool:
        list(pool.map(partial(publish, seeds=range(1, versions)), stores, stores.values()))
        peer: dict[str, float] = {}
        for kind, location in stores.items():
            with reader(kind, location, plan.period) as look_up:
                look_up(order_ids[0])
                last = pool.submit(publish, kind, location, [0])
                during = milliseconds(look_up, order_ids, lambda _, last=last: not last.done())
                last.result()
                at_rest = milliseconds(look_up, order_ids, lambda count: count < AT_REST)
            for when, taken in (("at rest", at_rest), ("during a publish", during)):
                median, p99 = np.percentile(taken, [50, 99])
                print(
                    f"| {peer_name if kind == PEER else kind} | {when} | {len(taken):,} | {median:.3f} "
                    f"| {p99:.3f} | {p99 / peer.setdefault(when, p99):.1f} | {max(taken):.1f} |",
                    flush=True,
                )


@contextmanager
def in_python(kind: str, location: str, period: str) -> Iterator[Callable[[str], object]]:
    if kind == PEER:
        yield Peer(location).order
    else:
        with Client(location) as client:
            yield partial(client.order, period)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--orders", type=int, default=100_000)
    parser.add_argument("--versions", type=int, default=10, help="2 or more")
    parser.add_argument("--postgresql", action="store_true", help="measure PostgreSQL in place of SQLite")
    options = parser.parse_args()
    with ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory())
        stores = {PEER: f"{folder}/peer.db"}
        if options.postgresql:
            stores["PostgreSQL"] = stack.enter_context(postgresql())
        else:
            stores["SQLite"] = f"{folder}/plans.db"
        compare(stores, in_python, options.orders, options.versions)


if __name__ == "__main__":
    main()
