"""`routesel serve` as a process, and the ways to talk to it."""

import os
import re
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, TypeVar
from uuid import uuid4

import httpx
import psutil

from benchmarks.shops import PERIOD
from connectors.store import Client

T = TypeVar("T")

SERVE = [str(Path(sys.executable).with_name("routesel")), "serve", "shop", "--store", "plans.db"]


def wait_for(condition: Callable[[], T | None], every: float = 0.02) -> T:
    deadline = time.monotonic() + 300
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError("the service did not get there in 300 s")
        time.sleep(every)
    return value


@contextmanager
def running(command: Sequence[str], folder: Path, ready: str, **variables: str) -> Iterator[tuple[int, str]]:
    """Run a command until the end of the block. Gives its id, and its output once that holds `ready`."""
    inherited = {k: v for k, v in os.environ.items() if not k.startswith(("PREFECT_", "ROUTESEL_"))}
    env = inherited | {"PREFECT_HOME": str(folder / "prefect"), "DO_NOT_TRACK": "1", **variables}
    log = folder / f"{uuid4()}.log"
    with (
        log.open("w") as out,
        subprocess.Popen(command, cwd=folder, env=env, stdout=out, stderr=out) as child,
    ):
        try:
            wait_for(lambda: ready in log.read_text() or child.poll() is not None, 0.1)
            if child.poll() is not None:
                raise RuntimeError(log.read_text())
            yield child.pid, log.read_text()
        finally:
            child.terminate()


class Service:
    def __init__(self, pid: int, output: str, store: Client) -> None:
        self.url, self.prefect = re.findall(r"http://127\.0\.0\.1:\d+(?:/api)?", output)[:2]
        self.store, self._process, self._http = store, psutil.Process(pid), httpx.Client(timeout=60)

    def post(self, kind: str, **fields: object) -> str:
        return self.send(f"machine.{kind}", **fields)

    def send(self, kind: str, **fields: object) -> str:
        body = {"id": uuid4().hex, "type": kind, "period": PERIOD, **fields}
        self._http.post(f"{self.url}/events", json=body).raise_for_status()
        return str(body["id"])

    def ask(self, question: str, body: object) -> dict[str, Any]:
        return dict(
            self._http.post(f"{self.url}/periods/{PERIOD}/{question}", json=body).raise_for_status().json()
        )

    def emit(self, name: str, **payload: object) -> str:
        identity = {"id": str(uuid4()), "occurred": datetime.now(UTC).isoformat()}
        event = {
            **identity,
            "event": name,
            "resource": {"prefect.resource.id": "benchmark"},
            "payload": payload,
        }
        self._http.post(f"{self.prefect}/events", json=[event]).raise_for_status()
        return identity["id"]

    def runs(self, *states: str) -> list[dict[str, Any]]:
        """Those that are due by now, and so not the next period's."""
        is_due = {"expected_start_time": {"before_": datetime.now(UTC).isoformat()}}
        body = {"flow_runs": {"state": {"type": {"any_": states}}, **is_due}, "sort": "END_TIME_DESC"}
        return list(self._http.post(f"{self.prefect}/flow_runs/filter", json=body).json())

    def rest(self) -> None:
        """Wait until no run is under way, and none has followed."""
        for _ in range(2):
            wait_for(lambda: not self.runs("SCHEDULED", "PENDING", "RUNNING"), 0.5)
            time.sleep(1)

    def idle_share(self, seconds: float) -> float:
        """The share of one core that all its processes use while nothing happens."""
        processes = [self._process, *self._process.children(recursive=True)]

        def used() -> float:
            return sum(sum(process.cpu_times()[:4]) for process in processes)

        before = used()
        time.sleep(seconds)
        return (used() - before) / seconds
