"""Run the methods with queues one at a time, and write their tables in docs/benchmarks.md.

With "routes first", the routing and the sequencing each get the whole time limit. CP-SAT starts from the same
first timetable as ga. PyJobShop has two workers, and building its model is not timed. Memory is the peak
resident size, from reading to validating.
"""

import argparse
import csv
import sys
import tempfile
from collections import defaultdict
from math import isfinite
from pathlib import Path
from statistics import mean
from typing import Any, NamedTuple, get_args

from benchmarks import page
from benchmarks.processes import measure
from benchmarks.queues.backlogs import Backlog, bottleneck_shop
from benchmarks.queues.backlogs import Kind as BacklogKind
from benchmarks.queues.rules import best_rule
from benchmarks.queues.shops import Kind, timed_tables
from connectors.sources import write_tables
from routesel import RouteselError
from routesel.kernels.warm_up import compile_kernels

Result = dict[str, Any]


class Case(NamedTuple):
    orders: int
    kind: Kind = ""
    seconds: float = 10

    def __str__(self) -> str:
        return ", ".join(filter(None, [f"{self.orders:,} orders", self.kind, f"{self.seconds:g} s"]))


CASES = [
    *(Case(orders) for orders in (50, 200, 1000)),
    Case(400, "changeovers"),
    Case(500, "shifts"),
    Case(1000, "tight"),
    Case(10_000, seconds=60),
    Case(100_000, seconds=120),
]
BACKLOGS = [
    *(Backlog(*each) for each in [(300, 1, 1.1), (300, 4, 1.3), (1000, 1, 1.1), (1000, 4, 1.1)]),
    *(Backlog(*each) for each in [(1000, 4, 1.3), (1000, 10, 1.3), (3000, 4, 1.3), (3000, 10, 2)]),
    Backlog(10_000, 4, 1.3),
    *(Backlog(1000, 4, 1.3, kind) for kind in get_args(BacklogKind)[1:]),
]
POPULATION_CASES = [Case(50), Case(100, "tight"), Case(1000)]
VARIANTS = ["population", "no crossover", "no population"]
_MOST_ORDERS_FOR_PEERS = 1000


def run(contender: str, source: Path, seconds: float, seed: int) -> Result:
    result = measure("benchmarks.queues.one_run", contender, source.resolve(), seconds, seed)
    print(f"{source.name}, seed {seed}, {contender}: {result}", file=sys.stderr)
    return result


def run_case(case: Case, contenders: list[str], seeds: int) -> dict[str, list[Result]]:
    """Each contender's results. A total is the share by which it exceeds that of the planted plan."""
    results = defaultdict(list)
    for seed in range(1, seeds + 1):
        tables, planted = timed_tables(case.orders, seed, case.kind)
        with tempfile.TemporaryDirectory() as scratch:
            write_tables(tables, folder := Path(scratch) / str(case), parquet=True)
            for contender in contenders:
                result = run(contender, folder, case.seconds, seed)
                results[contender].append(result | {"excess": result.get("total", 0) / planted - 1})
    return results


def cell(results: list[Result]) -> str:
    if failures := [result["outcome"] for result in results if "outcome" in result]:
        return str(failures[0])
    if not results:
        return "not run"
    late, lateness, deferred = (
        mean(each[name] for each in results) for name in ("late", "lateness", "deferred")
    )
    total = f"{results[0]['total']:,.0f}"
    if "excess" in results[0]:
        total = f"{mean(each['excess'] for each in results):+.1%}"
    return f"{round(late, 1):,g} / {lateness:,.0f} / {total}" + f", {deferred:g} deferred" * bool(deferred)


def gap_cell(gaps: list[float]) -> str:
    """The mean and the worst of the runs that found a plan. The others have an infinite gap."""
    found = [gap for gap in gaps if isfinite(gap)]
    if not found:
        return "no plan"
    text = f"{mean(found):.1%} (worst {max(found):.1%})"
    return text if found == gaps else f"{text}, no plan in {len(gaps) - len(found)} of {len(gaps)}"


def generated(seeds: int, most_orders: int) -> str:
    contenders, rows = ["ga", "routes first", "CP-SAT"], []
    for case in (case for case in CASES if case.orders <= most_orders):
        is_large = case.orders > _MOST_ORDERS_FOR_PEERS
        results = run_case(case, ["ga"], 1) if is_large else run_case(case, contenders, seeds)
        first, megabytes = (
            max(each.get(name, 0) for each in results["ga"]) for name in ("first", "megabytes")
        )
        rows.append(
            [case, *(cell(results[name]) for name in contenders), f"{first:.2f}", f"{megabytes:,.0f}"]
        )
    table = page.table(["Shop", *contenders, "First timetable of ga, s", "Its memory, MB"], rows)
    return f"Means of {seeds} seeds, and 1 seed above {_MOST_ORDERS_FOR_PEERS:,} orders.\n\n{table}"


def population(seeds: int, most_orders: int) -> str:
    cases = [case for case in POPULATION_CASES if case.orders <= most_orders]
    rows = [[case, *map(cell, run_case(case, VARIANTS, seeds).values())] for case in cases]
    return f"Means of {seeds} seeds.\n\n{page.table(['Shop', *VARIANTS], rows)}"


def backlog(seed: int, most_orders: int) -> str:
    rows, shares = [], []
    for shop in (shop for shop in BACKLOGS if shop.orders <= most_orders):
        orders = shop.draw(seed)
        runs = [("ga", 1), ("ga", 10), ("CP-SAT", 10)]
        has_peer = shop.orders <= _MOST_ORDERS_FOR_PEERS and shop.kind != "people"
        with tempfile.TemporaryDirectory() as scratch:
            write_tables(shop.tables(orders), folder := Path(scratch) / str(shop), parquet=True)
            rule = best_rule(shop, orders)
            results = [run(name, folder, seconds, seed) for name, seconds in runs[: 2 + has_peer]]
        cells = [each.get("outcome") or f"{each['lateness'] / rule:.3f}" for each in results]
        rows.append([shop, f"{rule:,.0f}", *cells, *["not run"] * (not has_peer)])
        shares.append(results[1]["lateness"] / rule)
    table = page.table(["Shop", "The best rule", "ga, 1 s", "ga, 10 s", "CP-SAT, 10 s"], rows)
    gaps = []
    for number in range(seed, seed + 3):
        tables, bound = bottleneck_shop(number)
        with tempfile.TemporaryDirectory() as scratch:
            write_tables(tables, folder := Path(scratch) / "bottleneck", parquet=True)
            gaps.append(run("finish", folder, 10, seed)["value"] / bound - 1)
    return (
        f"Weighted minutes late, and as a multiple of that, with seed {seed}.\n\n{table}\n\n"
        f"The mean in 10 s is {mean(shares):.2f}. With `--objective finish`, the worst of three shops with "
        f"one bottleneck ends {max(gaps):.2%} after its bound in 10 s."
    )


def public(folder: Path, contenders: list[str], seconds: float) -> str:
    with (folder / "best_known.csv").open() as file:
        best = {row["file"]: float(row["best"]) for row in csv.DictReader(file)}
    rows = []
    for suffix, label in ((".fjs", "Last end"), (".jss", "Weighted lateness")):
        if names := [name for name in best if name.endswith(suffix)]:
            row = [f"{label}, {len(names)} instances"]
            for contender in contenders:
                gaps = [run(contender, folder / name, seconds, 1)["value"] / best[name] - 1 for name in names]
                row.append(gap_cell(gaps))
            rows.append(row)
    caption = f"Mean gap to the best known value. Each instance: 1 seed of {seconds:g} s."
    return f"{caption}\n\n{page.table(['Objective', *contenders], rows)}"


def own(folders: list[Path], seconds: float) -> str:
    contenders = ["ga", "routes first", "CP-SAT"]
    rows = [[path.name, *(cell([run(name, path, seconds, 1)]) for name in contenders)] for path in folders]
    return (
        f"Late orders / weighted minutes late / total minutes.\n\n{page.table(['Shop', *contenders], rows)}"
    )


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.queues", description=__doc__)
    parser.add_argument("--page", type=Path, default=page.PAGE)
    tables = parser.add_subparsers(dest="table", required=True)
    for name in ("generated", "population"):
        add = tables.add_parser(name).add_argument
        add("--seeds", type=int, default=2)
        add("--most-orders", type=int, default=100_000, help="leave out larger shops")
    add = tables.add_parser("backlog").add_argument
    add("--seed", type=int, default=2)
    add("--most-orders", type=int, default=10_000, help="leave out larger shops")
    add = tables.add_parser("public").add_argument
    add("folder", type=Path, help="*.fjs, *.jss and best_known.csv")
    add("--limit", type=float, default=10)
    add("--population", action="store_true", help="compare ga with and without its population")
    add = tables.add_parser("own", help="shops of your own; the table is only printed").add_argument
    add("folders", type=Path, nargs="+", help="sources that have the period P1")
    add("--limit", type=float, default=10)
    chosen = parser.parse_args(arguments)

    for family in ("routing", "timetable", "resources"):
        compile_kernels(family)
    if chosen.table == "own":
        print(own(chosen.folders, chosen.limit))
    elif chosen.table == "backlog":
        page.publish(chosen.page, {"queues:backlog": backlog(chosen.seed, chosen.most_orders)})
    elif chosen.table == "public":
        region, contenders = (
            ("public-population", VARIANTS) if chosen.population else ("public", ["ga", "PyJobShop"])
        )
        page.publish(chosen.page, {f"queues:{region}": public(chosen.folder, contenders, chosen.limit)})
    else:
        text = (generated if chosen.table == "generated" else population)(chosen.seeds, chosen.most_orders)
        page.publish(chosen.page, {f"queues:{chosen.table}": text})


if __name__ == "__main__":
    try:
        main()
    except RouteselError as error:
        sys.exit(str(error))
