"""Time and memory of reading a period, against a plain read: `python -m benchmarks.reading`.

The peer only loads the tables into Arrow. routesel also types, checks, joins and expands them. Each figure
is the best of several reads in a process of its own; memory is the most that the process grew by.
"""

import argparse
import multiprocessing
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import duckdb
import pyarrow.csv
import pyarrow.parquet
from python_calamine import CalamineWorkbook

from benchmarks.memory import peak_growth
from benchmarks.shops import PERIOD, shop_tables
from connectors import read_problem
from connectors.sources import write_tables

MOST_WORKBOOK_ORDERS = 1000


def plain_parquet(path: Path) -> object:
    return [pyarrow.parquet.read_table(file) for file in path.iterdir()]


def plain_csv(path: Path) -> object:
    return [pyarrow.csv.read_csv(file) for file in path.iterdir()]


def plain_duckdb(path: Path) -> object:
    with duckdb.connect(path, read_only=True) as database:
        return [database.table(name).to_arrow_table() for (name,) in database.sql("SHOW TABLES").fetchall()]


def plain_workbook(path: Path) -> object:
    book = CalamineWorkbook.from_path(path)
    return [book.get_sheet_by_name(name).to_python() for name in book.sheet_names]


def ours(path: Path) -> object:
    return read_problem(path, PERIOD)


FORMS = {
    "Parquet": ("parquet", "pyarrow", plain_parquet),
    "DuckDB": ("shop.duckdb", "duckdb", plain_duckdb),
    "CSV": ("csv", "pyarrow", plain_csv),
    "xlsx": ("shop.xlsx", "calamine", plain_workbook),
}


def measure(read: Callable[[Path], object], path: Path, repeats: int) -> tuple[float, float]:
    """Seconds, and MB of memory."""
    seconds = []
    with peak_growth() as megabytes:
        for _ in range(repeats):
            started = time.perf_counter()
            read(path)
            seconds.append(time.perf_counter() - started)
    return min(seconds), megabytes()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--orders", type=int, nargs="+", default=[1000, 10_000, 100_000])
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()

    print("| Orders | Rows | Source | Seconds | Peer | Peer's seconds | Ratio | Memory, MB | Peer's, MB |")
    print("|---:|---:|---|---:|---|---:|---:|---:|---:|")
    for orders in arguments.orders:
        tables = shop_tables(orders)
        for form, (name, peer, plain) in FORMS.items():
            if form == "xlsx" and orders > MOST_WORKBOOK_ORDERS:
                continue
            with (
                tempfile.TemporaryDirectory() as folder,
                ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool,
            ):
                path = write_tables(tables, Path(folder, name), parquet=form == "Parquet")
                (seconds, memory), (peer_seconds, peer_memory) = (
                    pool.submit(measure, read, path, arguments.repeats).result() for read in (ours, plain)
                )
            print(
                f"| {orders:,} | {sum(map(len, tables.values())):,} | {form} | {seconds:.3f} | {peer} "
                f"| {peer_seconds:.3f} | {seconds / peer_seconds:.1f} | {memory:.0f} | {peer_memory:.0f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
