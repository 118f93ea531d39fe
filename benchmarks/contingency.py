"""How long contingency plans take, and what a second worker gains.

    python -m benchmarks.contingency [SOURCE] [--period P1] [--dask]

Each row times the whole `routesel contingency` command against a running Prefect server. The last two
rows fix the generations, so that both do the same work; under a time limit any two workers would halve
the time, even on one core.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from benchmarks.shops import write_shop
from flows.prefect_server import local_server


def routesel(*arguments: object) -> tuple[float, str]:
    """The seconds that a command takes, and what it prints."""
    command = [str(Path(sys.executable).with_name("routesel")), *map(str, arguments), "--json"]
    began = time.perf_counter()
    done = subprocess.run(command, stdout=subprocess.PIPE, text=True)
    if done.returncode not in (0, 3):
        raise SystemExit(f"routesel {arguments[0]} exited with {done.returncode}")
    return time.perf_counter() - began, done.stdout


@contextmanager
def workers(number: int, dask: bool) -> Iterator[tuple[object, ...]]:
    """The flags that put the solves on that many workers."""
    if not dask:
        yield "--workers", number
        return
    from benchmarks.dask_cluster import dask_cluster

    with dask_cluster(number) as (client, _):
        yield "--dask-address", client.scheduler.address


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("source", nargs="?", help="default: a generated shop of 1,000 orders with slack 0.5")
    parser.add_argument("--period", default="P1")
    parser.add_argument("--generations", type=int, default=10, help="for the rows that compare workers")
    parser.add_argument("--dask", action="store_true", help="use Dask worker processes on loopback")
    options = parser.parse_args()

    with tempfile.TemporaryDirectory() as scratch:
        os.environ |= {"PREFECT_HOME": scratch, "ROUTESEL_CONFIG": os.devnull}
        source = options.source or write_shop(Path(scratch, "shop"), 1000, slack=0.5)
        stored = ("--store", Path(scratch, "plans.db"), "--period", options.period)
        fixed = ("--generations", options.generations)
        rows = []
        with local_server() as url:
            os.environ["PREFECT_API_URL"] = url
            routesel("plan", source, *stored, "--time-limit", 5)
            for label, number, flags in (
                ("default", 2, ()),
                ("fixed work", 1, fixed),
                ("fixed work", 2, fixed),
            ):
                with workers(number, options.dask) as where:
                    seconds, printed = routesel("contingency", *stored, *where, *flags)
                rows.append((label, number, seconds, json.loads(printed)))

    print(
        "| Settings | Workers | Machines | Seconds | Against one worker | Orders stranded | Minutes added |"
    )
    print("|---|---|---|---|---|---|---|")
    for label, number, seconds, ranking in rows:
        speed = f"{rows[1][2] / seconds:.2f}x" if label == "fixed work" else ""
        stranded, added = (sum(item[key] for item in ranking) for key in ("stranded_orders", "added_minutes"))
        kind = f"{number} {'Dask' if options.dask else 'local'}"
        print(
            f"| {label} | {kind} | {len(ranking)} | {seconds:.1f} | {speed} | {stranded:,} | {added:,.0f} |"
        )
    if rows[1][3] != rows[2][3]:
        raise SystemExit("One worker and two gave different plans for the same seed and generations.")


if __name__ == "__main__":
    main()
