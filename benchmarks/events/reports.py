"""A day of reports from the floor under `routesel serve`: how soon each is planned, and whether any is lost.

    python -m benchmarks.events.reports [--orders 1000] [--reports 3000] [--singles 60] [--seed 1]

The plant has the settings that `routesel init` writes, and has reported so much on each of the two days
before. Its steps take up to a third more or less than planned. The day's reports are sent in bursts of 50 a
second, and one in ten twice, while the service's processes are killed. The last ones are then sent singly, a
few seconds apart, while every machine's screen is open. The peer is a breakdown in the same run.
"""

import argparse
import io
import random
import socket
import statistics
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, redirect_stdout, suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any
from urllib.parse import quote

import httpx
import pyarrow as pa

from benchmarks.events.__main__ import answer
from benchmarks.events.kills import VICTIMS, kill_until_done
from benchmarks.events.service import SERVE, Service, running, wait_for
from benchmarks.queues.shops import timed_tables
from benchmarks.shops import PERIOD
from connectors import clock
from connectors.sources import write_tables
from connectors.store import Store
from flows import planning
from flows.cli.commands.init import init
from flows.cli.demo_floor import reports_of_floor
from flows.config.settings import load_settings
from flows.intake import Intake
from flows.periods.job import prepare
from routesel import Plan
from routesel.replan.events import Report

Body = dict[str, Any]

EARLIER_DAYS = 2
BURST, SENDERS = 50, 10
SCREEN_SECONDS = 3


class Plant:
    """A shop that works two shifts every day, in a time zone in which the second is about to end."""

    def __init__(self, folder: Path, orders: int, seed: int) -> None:
        with redirect_stdout(io.StringIO()):
            init(folder, format="csv")
        for template in (folder / "shop").iterdir():
            template.unlink()
        now = datetime.now(UTC)
        self.zone = f"Etc/GMT{(now.hour - 20 + 12) % 24 - 12:+}"
        settings = load_settings(folder / "routesel.toml")
        source = settings.need_source().model_copy(update={"time_zone": self.zone})
        self.settings, self.store = settings.model_copy(update={"source": source}), Store(folder / "plans.db")
        self.morning = now.astimezone(source.zone).replace(hour=6, minute=0, second=0, microsecond=0)

        tables, _ = timed_tables(orders, seed, "shifts")
        first = (self.morning - timedelta(days=EARLIER_DAYS)).date()
        tables["periods"] = pa.table(
            {"period": [PERIOD], "start": [first], "end": [first + timedelta(weeks=26)]}
        )
        tables["shifts"] = pa.Table.from_pylist(
            [x | {"day": "Mon-Sun"} for x in tables["shifts"].to_pylist()]
        )
        del tables["availability"]
        write_tables(tables, folder / "shop", parquet=True)

    def run(self, now: datetime, reports: list[Body]) -> Plan:
        with clock.set_to(now):
            Intake(self.settings, self.store).accept_all([Report(**each) for each in reports])
            job = prepare(PERIOD, self.settings, self.store, "events" if reports else "plan", now)
            plan = job.to_publish(None if job.unchanged else planning.select.fn(job.problem, job.solver))
            planning.publish.fn(job, plan, self.store)
        return self.store.plan(PERIOD)


def day_of_reports(plan: Plan, until: datetime, wanted: int, rng: random.Random) -> list[Body]:
    """Counts make up the number that is wanted, as far as the lots have pieces."""
    counts, reports, seed = wanted / 2, [], rng.random()
    for _ in range(4):
        reports = reports_of_floor(plan, until, round(counts), random.Random(seed))
        counts *= wanted / len(reports)
    return [each.model_dump(mode="json", exclude_none=True) for each in reports]


def send_in_bursts(url: str, reports: list[Body], rng: random.Random) -> None:
    """Each is sent until it is acknowledged. A burst takes a second, and a pause of a few follows."""
    with httpx.Client(timeout=60) as http, ThreadPoolExecutor(SENDERS) as pool:

        def is_acknowledged(body: Body) -> bool:
            with suppress(httpx.TransportError):
                return http.post(f"{url}/events", json=body).status_code == 202
            return False

        for first in range(0, len(reports), BURST):
            sent = []
            for body in reports[first : first + BURST]:
                for _ in range(1 + (rng.random() < 0.1)):
                    sent.append(pool.submit(wait_for, lambda body=body: is_acknowledged(body), 0.2))
                time.sleep(1 / BURST)
            for each in sent:
                each.result()
            time.sleep(rng.uniform(1, 4))


@contextmanager
def open_screens(url: str, machines: list[str]) -> Iterator[None]:
    stop = threading.Event()

    def poll() -> None:
        with httpx.Client(timeout=60) as http:
            while not stop.is_set():
                for machine in machines:
                    http.get(f"{url}/floor/{quote(machine, safe='')}/list").raise_for_status()
                    stop.wait(SCREEN_SECONDS / len(machines))

    with ThreadPoolExecutor(1) as pool:
        polling = pool.submit(poll)
        try:
            yield
        finally:
            stop.set()
        polling.result()


def send_singly(service: Service, reports: list[Body], rng: random.Random) -> tuple[list[float], list[float]]:
    """The seconds until each is answered, and until a version has it."""
    answered, published = [], []
    with httpx.Client(timeout=60) as http:
        for body in reports:
            began = time.perf_counter()
            http.post(f"{service.url}/events", json=body).raise_for_status()
            answered.append(time.perf_counter() - began)
            wait_for(lambda body=body: service.store.event(body["id"]).versions[PERIOD])
            published.append(time.perf_counter() - began)
            time.sleep(rng.uniform(0.5, 4))
    return answered, published


def wrongly_counted(store: Store, reports: list[Body]) -> int:
    """The steps whose state or pieces in the plan are not what the reports add up to."""
    good, finished = Counter[tuple[str, int]](), set()
    for body in reports:
        good[body["order_id"], body["step"]] += body.get("good", 0)
        finished |= {(body["order_id"], body["step"])} if body["type"] == "step.finished" else set()
    steps = {(x["order_id"], x["step"]): x for x in store.plan(PERIOD).steps.to_pylist()}
    return sum(
        steps[key]["pieces_left"] != (0 if key in finished else steps[key]["quantity"] - made)
        for key, made in good.items()
    )


def megabytes(folder: Path) -> float:
    return sum(each.stat().st_size for each in folder.glob("plans.db*")) / 1e6


def measure(folder: Path, orders: int, wanted: int, singles: int, seed: int) -> dict[str, str]:
    plant, rng, kills, earlier = Plant(folder, orders, seed), random.Random(seed), Counter[str](), []
    store, plan = plant.store, plant.run(plant.morning - timedelta(days=EARLIER_DAYS), [])
    one_version, machines = megabytes(folder), plan.loads["machine"].to_pylist()
    for day in reversed(range(EARLIER_DAYS)):
        morning = plant.morning - timedelta(days=day)
        reports = day_of_reports(plan, morning - timedelta(hours=8), wanted, rng)
        plan, earlier = plant.run(morning, reports), earlier + reports
    reports, before = day_of_reports(plan, datetime.now(UTC), wanted, rng), megabytes(folder)

    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    url, command = f"http://127.0.0.1:{port}", [*SERVE, "--port", str(port), "--prefect-port", "0"]
    with ThreadPoolExecutor(1) as pool:
        senders, is_done = [], False
        while not is_done:
            with running(command, folder, "Ready", ROUTESEL_TIME_ZONE=plant.zone) as (pid, _):
                senders = senders or [
                    pool.submit(send_in_bursts, url, reports[:-singles], random.Random(seed))
                ]
                is_done = kill_until_done(pid, url, senders, rng, kills)
        senders[0].result()
    with running(command, folder, "Ready", ROUTESEL_TIME_ZONE=plant.zone) as (pid, output):
        service = Service(pid, output, store)
        wait_for(lambda: not store.period(PERIOD).unhandled_events, 0.5)
        time.sleep(30)
        with open_screens(url, machines):
            answered, published = send_singly(service, reports[-singles:], rng)
        service.rest()
        wrong, versions, after = (
            wrongly_counted(store, earlier + reports),
            store.versions(PERIOD),
            megabytes(folder),
        )
        log = store.events(limit=10**6).items
        peer = statistics.median(answer(service, service.post, "down", x)[0] for x in machines[:3])

    applied = {each.event.id for each in log if each.versions[PERIOD] is not None}
    lost, kept = sum(x["id"] not in applied for x in reports), sum(x.version > plan.version for x in versions)
    made = versions[-1].version - plan.version
    return {
        "Machines, and reports in the day": f"{len(machines)} and {len(reports):,}",
        "Kills of the replans' process, the worker, Prefect's server and `serve`": ", ".join(
            str(kills[victim]) for victim in VICTIMS
        ),
        "Reports lost, and steps with a wrong count": f"{lost} and {wrong}",
        "Stored and answered: median and slowest, s": _median_and_slowest(answered),
        "Retimed and published: median and slowest, s": _median_and_slowest(published),
        "That median, times a breakdown's": f"{statistics.median(published) / peer:.2f}",
        "Versions published in the day, and still kept": f"{made:,} and {kept:,}",
        "The store before and after the day, MB": f"{before:.0f} and {after:.0f}",
        "That growth, in stores of one version": f"{(after - before) / one_version:.0f}",
    }


def _median_and_slowest(seconds: list[float]) -> str:
    return f"{statistics.median(seconds):.2f} and {max(seconds):.2f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--orders", type=int, default=1000)
    parser.add_argument("--reports", type=int, default=3000)
    parser.add_argument("--singles", type=int, default=60)
    parser.add_argument("--seed", type=int, default=1)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as name:
        facts = measure(Path(name), given.orders, given.reports, given.singles, given.seed)
    print(f"| {given.orders:,} orders | Result |\n|---|---|")
    for label, value in facts.items():
        print(f"| {label} | {value} |")


if __name__ == "__main__":
    main()
