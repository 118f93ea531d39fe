"""Run ga and its peers, one at a time, and write the tables and the plot of docs/benchmarks.md.

A gap on a generated shop is to the best bound that any run proved, so it overstates the distance to the
optimum. CP-SAT has its `max_lp` worker and a short presolve, and building its model is not timed. A peer wins
with a lower total, with a proof that ga lacks, or with a proof in under two thirds of ga's time.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from benchmarks import page
from benchmarks.processes import ROOT, measure
from benchmarks.shops import shop_tables
from benchmarks.solvers import CONTENDERS, plot, public, tables
from benchmarks.solvers.tables import Row
from connectors.sources import write_tables
from routesel import RouteselError

LARGE, HUGE = 10_000, 100_000
COMPILE = (
    "import time; from routesel.kernels.warm_up import compile_kernels; began = time.perf_counter(); "
    "compile_kernels(); print(time.perf_counter() - began); "
    "from routesel.kernels.routing.warm_up import warm_up_paper; warm_up_paper()"
)


def options(arguments: list[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.solvers", description=__doc__)
    add = parser.add_argument
    add("--public", type=Path, metavar="FOLDER", help="Generalized Assignment instances, as *.txt")
    add("--sizes", type=int, nargs="*", default=[50, 200, 1000, LARGE, HUGE], help="orders in each shop")
    add("--slack", type=float, default=0.03, help="spare share of each machine (default: %(default)s)")
    add("--seeds", type=int, default=3, help=f"seeds for shops under {LARGE:,} orders (default: %(default)s)")
    add("--other-seeds", type=int, default=1, help="seeds for the larger and the public ones (default: 1)")
    add("--limit", type=float, default=10, help=f"seconds for a run; 3 times that from {HUGE:,} orders")
    add("--peer-limit", type=float, help="another limit for HiGHS and CP-SAT")
    add(
        "--only",
        nargs="+",
        choices=CONTENDERS,
        default=CONTENDERS,
        metavar="NAME",
        help=", ".join(CONTENDERS),
    )
    add("--resume", action="store_true", help="keep the saved results, and run what they lack")
    add("--redo", nargs="+", choices=CONTENDERS, default=[], metavar="NAME", help="resume, but rerun these")
    add("--results", type=Path, default=ROOT / "build" / "solvers.jsonl", help="where results are saved")
    add("--page", type=Path, default=page.PAGE, help="the page to write; the plot goes beside it")
    chosen = parser.parse_args(arguments)
    if chosen.public and not any(chosen.public.glob("*.txt")):
        parser.error(f"{chosen.public} holds no *.txt instances")
    return chosen


def cases(chosen: argparse.Namespace) -> Iterator[tuple[Row, dict[str, Any]]]:
    """Each shop and seed: what identifies it, and its tables."""
    # Read first, so that a bad file ends the run at its start.
    files = sorted(chosen.public.glob("*.txt")) if chosen.public else []
    instances = {path.stem: public.read_instance(path) for path in files}
    for orders in chosen.sizes:
        for seed in range(1, 1 + (chosen.seeds if orders < LARGE else chosen.other_seeds)):
            case = {"shop": f"{orders:,} orders", "seed": seed, "slack": chosen.slack, "orders": orders}
            yield case | {"offset": 0, "best_known": None}, shop_tables(orders, seed, chosen.slack)
    for name, (shop, offset) in instances.items():
        for seed in range(1, 1 + chosen.other_seeds):
            case = {"shop": name, "seed": seed, "slack": None, "orders": len(shop["orders"])}
            yield case | {"offset": offset, "best_known": public.best_known(chosen.public).get(name)}, shop


def compile_seconds(fresh: bool) -> float:
    """The time to compile the kernels into an empty cache, or to load them from the usual one."""
    with tempfile.TemporaryDirectory() as cache:
        variables = os.environ | ({"NUMBA_CACHE_DIR": cache} if fresh else {})
        return float(subprocess.check_output([sys.executable, "-c", COMPILE], env=variables, cwd=ROOT))


def run_all(chosen: argparse.Namespace) -> list[Row]:
    """The rows of the runs asked for. Each is saved as it comes, and of two alike the later one counts."""

    def key(row: Row) -> tuple[Any, ...]:
        return tuple(row[field] for field in ("shop", "seed", "slack", "contender", "limit"))

    chosen.results.parent.mkdir(parents=True, exist_ok=True)
    if chosen.results.exists() and not (chosen.resume or chosen.redo):
        chosen.results.replace(chosen.results.with_suffix(".old"))
    chosen.results.touch()
    saved = {key(row): row for row in map(json.loads, chosen.results.read_text().splitlines())}
    rows = []
    for case, shop in cases(chosen):
        with tempfile.TemporaryDirectory() as scratch:
            write_tables(shop, folder := Path(scratch) / "shop", parquet=True)
            for contender in dict.fromkeys(["ga", *chosen.only]):
                limit = (contender in ("HiGHS", "CP-SAT") and chosen.peer_limit) or chosen.limit
                row = case | {"contender": contender, "limit": limit * (3 if case["orders"] >= HUGE else 1)}
                if key(row) in saved and contender not in chosen.redo:
                    row = saved[key(row)]
                else:
                    row |= measure("benchmarks.solvers.one_run", contender, folder, row["limit"], row["seed"])
                    with chosen.results.open("a") as file:
                        print(json.dumps(row), file=file)
                found = f"{row['outcome']} {row.get('total', '')}"
                print(f"{row['shop']}, seed {row['seed']}, {contender}: {found}", file=sys.stderr)
                rows.append(row)
    return rows


def main(arguments: list[str] | None = None) -> None:
    chosen = options(arguments)
    compile_seconds(fresh=False)
    rows = tables.with_gaps(run_all(chosen))
    regions = tables.regions(rows, compile_seconds(fresh=True), compile_seconds(fresh=False))
    page.publish(chosen.page, regions)
    plot.draw(rows, chosen.page.with_name("gap-over-time.png"))


if __name__ == "__main__":
    try:
        main()
    except RouteselError as error:
        sys.exit(str(error))
