"""Whether any event is lost or applied twice while the service's processes are killed again and again.

    python -m benchmarks.events.kills [--events 1000] [--seed 1]

Each sender breaks and repairs machines of its own, so the state at the end is known. It repeats an event
until that is acknowledged, and one in ten once more. Meanwhile one of the service's processes is killed
every few seconds. Where that is `serve` itself, it is started again, as systemd would do.
"""

import argparse
import random
import socket
import tempfile
import time
from collections import Counter
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import httpx
import psutil

from benchmarks.events.service import SERVE, running, wait_for
from benchmarks.shops import PERIOD, write_shop
from connectors import read_problem
from connectors.store import Client

SENDERS = 5
VICTIMS = {
    "flows.service.run_process": 5,
    "flows.service.worker": 1,
    "flows.orchestration.server": 1,
    "serve": 1,
}


def send(url: str, sender: int, machines: list[str], count: int, seed: int) -> tuple[list[str], set[str]]:
    """The ids that were acknowledged, and the machines that should be down after them."""
    rng, sent, down = random.Random(seed * SENDERS + sender), [], set()
    with httpx.Client(timeout=60) as http:

        def is_acknowledged(body: dict[str, str]) -> bool:
            with suppress(httpx.TransportError):
                return http.post(f"{url}/events", json=body).status_code == 202
            return False

        for number in range(count):
            machine, kind = rng.choice(machines), rng.choice(["down", "repaired"])
            body = {"id": f"{sender}-{number}", "type": f"machine.{kind}", "machine": machine}
            for _ in range(1 + (rng.random() < 0.1)):
                wait_for(lambda body=body: is_acknowledged(body), 0.2)
            sent.append(body["id"])
            (down.add if kind == "down" else down.discard)(machine)
            time.sleep(rng.uniform(0, 3))
    return sent, down


def kill_until_done(
    pid: int, url: str, senders: list[Future], rng: random.Random, kills: Counter[str]
) -> bool:
    """False when `serve` itself was killed."""
    serve = psutil.Process(pid)
    while not all(sender.done() for sender in senders):
        wait_for(lambda: httpx.get(f"{url}/health").is_success, 0.5)
        time.sleep(rng.uniform(2, 10))
        (victim,) = rng.choices(list(VICTIMS), list(VICTIMS.values()))
        kills[victim] += 1
        if victim == "serve":
            serve.kill()
            return False
        for child in serve.children(recursive=True):
            with suppress(psutil.Error):
                if victim in child.cmdline():
                    child.kill()
    return True


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--events", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    url, rng, kills = f"http://127.0.0.1:{port}", random.Random(arguments.seed), Counter[str]()
    command = [*SERVE, "--period", PERIOD, "--port", str(port), "--prefect-port", "0"]

    with (
        tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as name,
        Client(Path(name, "plans.db")) as store,
        ThreadPoolExecutor(SENDERS) as pool,
    ):
        shop = write_shop(Path(name, "shop"), 200, slack=1.0)
        machines, senders, is_done = read_problem(shop, PERIOD).machines["machine"].to_pylist(), [], False
        while not is_done:
            with running(command, Path(name), "Ready" if senders else "version 1") as (pid, _):
                senders = senders or [
                    pool.submit(
                        send, url, n, machines[n::SENDERS][:2], arguments.events // SENDERS, arguments.seed
                    )
                    for n in range(SENDERS)
                ]
                if is_done := kill_until_done(pid, url, senders, rng, kills):
                    wait_for(lambda: not store.period(PERIOD).unhandled_events, 0.5)
        sent = [event for sender in senders for event in sender.result()[0]]
        down = set().union(*(sender.result()[1] for sender in senders))
        log, versions = store.events(limit=2 * len(sent)).items, store.versions(PERIOD)
        applied = {each.event.id for each in log if each.versions[PERIOD] is not None}
        listed = Counter(event for version in versions for event in version.events)
        facts = {
            "Events acknowledged, and in the log": f"{len(sent):,} and {len(log):,}",
            "Lost": len(set(sent) - applied),
            "Applied by more than one version": sum(times > 1 for times in listed.values()),
            "The last version has just the machines down that should be": (
                "yes" if down == {outage.machine for outage in versions[-1].outages} else "NO"
            ),
            "Versions": len(versions),
            "Kills of the replans' process, the worker, Prefect's server and `serve`": (
                ", ".join(str(kills[victim]) for victim in VICTIMS)
            ),
        }
    print("| Under repeated kills | Result |\n|---|---|")
    for label, value in facts.items():
        print(f"| {label} | {value} |")


if __name__ == "__main__":
    main()
