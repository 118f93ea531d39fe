"""Shops with fewer people than machines. With no flags, it prints all tables, which takes about 12 minutes.

    python -m benchmarks.people plans [--orders 200 --limit 5] [--shop FOLDER] [--only routesel]
    python -m benchmarks.people absences [--orders 1000]
    python -m benchmarks.people write FOLDER --orders 200

A generated shop has a planted plan in which no order is late.
"""

import argparse
import sys
import tempfile
from pathlib import Path
from typing import Any

from benchmarks import page
from benchmarks.people import absences
from benchmarks.people.one_run import CONTENDERS
from benchmarks.people.shops import StaffedShop, staffed_tables
from benchmarks.processes import measure
from connectors.sources import write_tables
from routesel import RouteselError
from routesel.kernels.warm_up import compile_kernels

CASES = [(50, 5.0), (200, 5.0), (1000, 10.0), (1000, 60.0), (10_000, 60.0)]
_MOST_FOR_PEERS = 1000  # Orders. With more, building PyJobShop's model takes minutes.


def cell(result: dict[str, Any]) -> str:
    if "outcome" in result:
        return str(result["outcome"])
    text = f"{result['late']:,} / {result['lateness']:,.0f}"
    if result.get("deferred"):
        text += f", {result['deferred']:,} deferred"
    return text + " (the start)" * result.get("is_start", False)


def row(
    label: str, source: Path, seconds: float, seed: int, contenders: list[str], has_peers: bool = True
) -> list[str]:
    results: dict[str, dict[str, Any]] = {}
    for name in contenders:
        results[name] = {"outcome": "not run"}
        if has_peers or name == CONTENDERS[0]:
            results[name] = measure("benchmarks.people.one_run", name, source.resolve(), seconds, seed)
        print(f"{label}, {name}: {results[name]}", file=sys.stderr)
    own = results.get(CONTENDERS[0], {})
    figures = [f"{own['first']:.2f}", f"{own['megabytes']:,.0f}"] if "first" in own else ["", ""]
    return [f"{label}, {seconds:g} s", *map(cell, results.values()), *figures]


def write_shop(folder: Path, orders: int, seed: int) -> Path:
    write_tables(staffed_tables(StaffedShop(orders, seed)), folder, parquet=True)
    return folder


def plans(chosen: argparse.Namespace) -> str:
    for family in ("routing", "timetable", "resources"):
        compile_kernels(family)
    contenders, seed = chosen.only or list(CONTENDERS), chosen.seed
    rows = [row(shop.name, shop, chosen.limit or 10, seed, contenders) for shop in chosen.shop]
    cases = [(orders, chosen.limit or dict(CASES[::-1]).get(orders, 10)) for orders in chosen.orders]
    for orders, seconds in cases if cases or rows else CASES:
        with tempfile.TemporaryDirectory() as scratch:
            shop = write_shop(Path(scratch, "shop"), orders, seed)
            rows.append(row(f"{orders:,} orders", shop, seconds, seed, contenders, orders <= _MOST_FOR_PEERS))
    table = page.table(["Shop", *contenders, "First timetable of routesel, s", "Its memory, MB"], rows)
    text = f"Late orders / weighted minutes late, with seed {seed}.\n\n{table}"
    if contenders == [CONTENDERS[0]]:
        return text
    from benchmarks.people.rival import LEAVES_OUT

    return f"{text}\n\n{LEAVES_OUT}"


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        "python -m benchmarks.people", description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    add = parser.add_argument
    add("table", nargs="?", choices=["plans", "absences", "write"])
    add("folder", nargs="?", type=Path, help="where `write` puts a generated shop")
    add("--orders", type=int, nargs="+", default=[], help="sizes of generated shops, a row each")
    add("--shop", type=Path, nargs="+", default=[], help="sources that have the period P1, a row each")
    add("--limit", type=float, help="seconds for each run")
    add("--only", nargs="+", choices=CONTENDERS, help="leave out the other contenders")
    add("--seed", type=int, default=1)
    add("--repeats", type=int, default=5, help="absences, and as many breakdowns")
    chosen = parser.parse_args(arguments)
    if min([chosen.repeats, *chosen.orders]) < 1:
        parser.error("--orders and --repeats must be at least 1")
    if chosen.table == "write":
        if not chosen.folder or len(chosen.orders) != 1:
            parser.error("write needs a folder, and one number of --orders")
        print(write_shop(chosen.folder, chosen.orders[0], chosen.seed))
        return
    if chosen.table != "absences":
        print(plans(chosen), flush=True)
    if chosen.table == "absences" or not (chosen.table or chosen.orders or chosen.shop):
        for orders in chosen.orders or [1000]:
            print(f"\n{absences.measure(orders, chosen.repeats, chosen.seed)}")


if __name__ == "__main__":
    try:
        main()
    except RouteselError as error:
        sys.exit(str(error))
