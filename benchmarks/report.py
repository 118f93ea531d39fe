"""How the report slows as a plan grows, against the smallest plan: `python -m benchmarks.report`.

It needs Chromium on PATH. Each action counts until the browser has laid out its result, and the figure is
the median of nine.
"""

import argparse
import shutil
import tempfile
import time
from pathlib import Path
from statistics import median

from playwright.sync_api import sync_playwright

from benchmarks.stores import solved_shop
from connectors.page import write_report
from connectors.store import Store
from routesel import SolverSettings

TIMED = """(action) => Array.from({ length: 9 }, (_, n) => {
    const search = document.querySelector("#search"), started = performance.now();
    if (action === "search") {
        search.value = `O${n + 1}`;
        search.dispatchEvent(new Event("input", { bubbles: true }));
    } else document.querySelectorAll("#orders tbody tr")[n].click();
    document.body.offsetHeight;
    return performance.now() - started;
})"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--orders", type=int, nargs="+", default=[10, 1000, 10_000], help="10 or more each")
    options = parser.parse_args()
    program = shutil.which("chromium") or parser.error("there is no chromium on PATH")

    print("| Orders | File, MB | Write, s | Open, s | Against the first | Choose an order, ms | Search, ms |")
    print("|---:|---:|---:|---:|---:|---:|---:|")
    first = None
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program)
        for orders in options.orders:
            store, report = Path(folder, f"{orders}.db"), Path(folder, f"{orders}.html")
            problem, plan = solved_shop(orders)
            with Store(store) as writer:
                writer.publish(problem, plan, SolverSettings())
            page = browser.new_page()
            page.set_default_timeout(120_000)
            started = time.perf_counter()
            write_report(store, plan.period, report)
            written = time.perf_counter()
            page.goto(report.as_uri())
            page.wait_for_selector("#shop .main-svg")
            opening = time.perf_counter() - written
            first = first or opening
            choose, search = (median(page.evaluate(TIMED, action)) for action in ("choose", "search"))
            page.close()
            print(
                f"| {orders:,} | {report.stat().st_size / 1e6:.1f} | {written - started:.2f} | {opening:.2f} "
                f"| {opening / first:.1f} | {choose:.0f} | {search:.0f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
