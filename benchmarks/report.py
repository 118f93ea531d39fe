"""How the report slows as a plan grows, against the smallest plan: `python -m benchmarks.report`.

It needs Chromium on PATH. Each action counts until its result is drawn and laid out, and the figure is the
median of nine. The plans have queues, shifts and dates.
"""

import argparse
import shutil
import tempfile
import time
from pathlib import Path
from statistics import median

from playwright.sync_api import sync_playwright

import routesel
from benchmarks.queues.shops import timed_tables
from benchmarks.shops import PERIOD
from connectors.page import write_report
from connectors.store import Store

ACTIONS = ("pan", "choose", "search")
TIMED = """async (action) => {
    const [search, canvas, times] = [document.querySelector("#search"), document.querySelector("canvas"), []];
    for (let n = 0; n < 9; n++) {
        await new Promise(requestAnimationFrame);
        // The chart draws in the next frame. This clock starts just before that, and stops just after.
        let drawing;
        requestAnimationFrame(() => (drawing = performance.now()));
        const started = performance.now();
        if (action === "search") {
            search.value = `O${n + 1}`;
            search.dispatchEvent(new Event("input", { bubbles: true }));
        } else if (action === "pan") {
            canvas.dispatchEvent(new KeyboardEvent("keydown", { key: n % 2 ? "ArrowLeft" : "ArrowRight" }));
        } else document.querySelectorAll("#orders tbody tr")[n].click();
        const acted = performance.now() - started;
        await new Promise(requestAnimationFrame);
        canvas.getContext("2d").getImageData(0, 0, 1, 1);
        document.body.offsetHeight;
        times.push(acted + performance.now() - drawing);
    }
    return times;
}"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--orders", type=int, nargs="+", default=[60, 1000, 10_000], help="10 or more each")
    options = parser.parse_args()
    program = shutil.which("chromium") or parser.error("there is no chromium on PATH")

    print(
        "| Orders | File, MB | Write, s | Open, s | Against the first | Pan, ms | Choose, ms | Search, ms |"
    )
    print("|---:" * 8 + "|")
    first = None
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program)
        for orders in options.orders:
            store, report = Path(folder, f"{orders}.db"), Path(folder, f"{orders}.html")
            problem = routesel.build_problem(PERIOD, **timed_tables(orders, 1, "shifts")[0])
            settings = routesel.SolverSettings(queues=True, time_limit=1 + orders / 2000)
            with Store(store) as writer:
                writer.publish(problem, routesel.solve(problem, settings), settings)
            page = browser.new_page(viewport={"width": 1366, "height": 900})
            page.set_default_timeout(120_000)
            started = time.perf_counter()
            write_report(store, PERIOD, report)
            written = time.perf_counter()
            page.goto(report.as_uri())
            page.wait_for_selector("#gantt[data-range]")
            opening = time.perf_counter() - written
            first = first or opening
            actions = " | ".join(f"{median(page.evaluate(TIMED, action)):.0f}" for action in ACTIONS)
            page.close()
            print(
                f"| {orders:,} | {report.stat().st_size / 1e6:.2f} | {written - started:.2f} | {opening:.2f} "
                f"| {opening / first:.1f} | {actions} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
