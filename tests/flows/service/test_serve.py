"""`routesel serve` and a work pool's worker as a plant runs them: real processes, on real Prefect servers.

Each scenario takes many process starts, so all that are selected run side by side.
"""

import json
import os
import re
import signal
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path

import httpx
import psutil
import pytest

import routesel
from connectors import read_problem, write_example
from connectors.store import Client, Store
from routesel.processes import kill_descendants
from tests.events import days, post, prefect_events, send_to_prefect, set_periods, uses, wait_until
from tests.plants import grids, small, write_text
from tests.stores import new_database

ROUTESEL, PREFECT = (str(Path(sys.executable).with_name(name)) for name in ("routesel", "prefect"))
TOKEN = "a-long-secret-token"
UNPATCHED = "uses more of a core while idle"
# As `sitecustomize`, this gives the server a task queue that is not the one that routesel patches.
ANOTHER_RELEASE = """
import sys
if "flows.orchestration.server" in sys.orig_argv:
    from docket._subscription import Subscription
    get_message = Subscription.get_message
    Subscription.get_message = lambda self, timeout, more=None: get_message(self, timeout)
"""


class Site:
    """A folder with example 1, a Prefect server and a PostgreSQL database for one scenario."""

    def __init__(self, folder, prefect, database, migrated_prefect_home):
        self.folder, self.prefect, self.database = folder, prefect, database
        self.migrated_prefect_home = migrated_prefect_home
        self.source = write_example("example1", folder / "shop")
        self.env = os.environ | {"ROUTESEL_SOURCE": str(self.source), "ROUTESEL_CHANGE_PENALTY": "0"}
        for name in ("flows", "connectors"):
            (folder / name).mkdir()
            (folder / name / "__init__.py").write_text("raise SystemExit('This is not the one.')")

    def run(self, *command, cwd=None):
        done = subprocess.run(
            command, cwd=cwd or self.folder, env=self.env, capture_output=True, text=True, timeout=300
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    @contextmanager
    def running(self, *command):
        log = self.folder / "output.log"
        options = {"cwd": self.folder, "env": self.env, "start_new_session": True}
        with log.open("w") as out, subprocess.Popen(command, stdout=out, stderr=out, **options) as process:
            try:
                yield process, log
            except Exception as error:
                error.add_note(log.read_text())
                raise
            finally:
                if process.poll() is None:
                    kill_descendants(process.pid)
                    process.kill()

    @contextmanager
    def behind_a_web_proxy(self):
        """One that refuses every connection, as a plant's does for an address on loopback."""
        with socket.socket() as closed:
            closed.bind(("127.0.0.1", 0))
            self.env = {name: text for name, text in self.env.items() if not name.lower().endswith("_proxy")}
            self.env["HTTPS_PROXY"] = f"http://127.0.0.1:{closed.getsockname()[1]}"
            yield

    @contextmanager
    def serving(self, *arguments):
        with self.running(ROUTESEL, "serve", "--port", "0", *arguments) as (process, log):
            service = Service(process, log)
            with service.http:
                yield service


class Service:
    def __init__(self, process, log):
        self.process, self.log, self.password = process, log, ""
        url = self.said(r"Listening on (\S+)\. ")
        self.http = httpx.Client(base_url=url, headers={"Authorization": f"Bearer {TOKEN}"}, timeout=120)

    def said(self, pattern):
        return wait_until(lambda: re.search(pattern, self.log.read_text()))[1]

    @property
    def prefect(self):
        """Its address, with the password if the service has made one."""
        return self.said(r"Ready\. Prefect is at (\S+),").replace("//", f"//{self.password}")

    def read_password(self):
        file = Path(self.said(r"the password in (\S+)\. "))
        assert file.stat().st_mode & 0o077 == 0
        self.password = f"{file.read_text().strip()}@"

    def post(self, kind, machine, **more):
        return self.http.post("/events", json={"type": kind, "period": "P1", "machine": machine} | more)

    def children(self):
        return psutil.Process(self.process.pid).children(recursive=True)

    def kill(self, word):
        """SIGKILL each child that has this word in its command."""
        for child in self.children():
            with suppress(psutil.Error):
                if word in " ".join(child.cmdline()):
                    child.kill()

    def runs(self, flow):
        return ask(
            self.prefect, "flow_runs", flows={"name": {"any_": [flow]}}, sort="EXPECTED_START_TIME_DESC"
        )

    def stop(self, number):
        children = self.children()
        self.process.send_signal(number)
        assert self.process.wait(60) == 0
        assert_all_end(children)
        assert "Traceback" not in self.log.read_text()


def ask(prefect, kind, **filters):
    return post(f"{prefect}/{kind}/filter", filters).json()


def assert_all_end(processes):
    def is_running(process):
        with suppress(psutil.NoSuchProcess):
            return process.status() != psutil.STATUS_ZOMBIE

    assert processes
    wait_until(lambda: not any(map(is_running, processes)), 30)


def a_day_of_service_on_its_own_prefect_server(site):
    periods = days("P1", "P2")
    set_periods(site.source, **periods)
    del site.env["PREFECT_API_URL"]
    site.env |= {
        "PREFECT_HOME": str(site.folder / "prefect"),
        "ROUTESEL_SWEEP_SECONDS": "1",
        "ROUTESEL_TOKEN": TOKEN,
    }
    arguments = ("--store", "plans.db", "--lead-minutes", "60", "--prefect-port", "0")
    orders = site.source / "orders.csv"
    header, *rows = orders.read_text().splitlines()
    orders.write_text("".join([f"{header},priorty\n", *(f"{row},2\n" for row in rows)]))

    with (
        site.behind_a_web_proxy(),
        site.serving(*arguments) as service,
        Client(site.folder / "plans.db") as store,
    ):
        address = service.prefect
        assert httpx.post(f"{address}/events", json=[]).status_code == 401
        service.read_password()

        # The period that was running before the service is planned on start.
        assert wait_until(lambda: store.version("P1"), 300).total_minutes == 3810
        assert service.http.get("/health").json()["status"] == "ok"

        # One that is moved up is planned by the schedule, an hour before it starts.
        planned_at = datetime.now(UTC).replace(microsecond=0) + timedelta(seconds=30)
        start = planned_at + timedelta(minutes=60)
        set_periods(site.source, P1=(periods["P1"][0], start), P2=(start, periods["P2"][1]))

        event_id = send_to_prefect(service.prefect, "routesel.machine.down", period="P1", machine="G3-M5")
        second = wait_until(lambda: store.version("P1", 2))
        assert second.events == (event_id,) and not uses(store.plan("P1", 2), "G3-M5")
        # Prefect's automation also starts a run for it. The service's sweep may have been quicker.
        wait_until(
            lambda: event_id in str([run["parameters"].get("event") for run in service.runs("replan")])
        )

        assert service.post("machine.down", "G9-M9").status_code == 422
        assert service.post("machine.down", "G1-M3", period="P9").status_code == 422
        trial = {"type": "machine.down", "period": "P1", "machine": "G2-M1"}
        assert service.http.post("/previews", json=trial).json()["newly_deferred"][0]["order_id"] == "O2"

        scheduled = wait_until(lambda: store.version("P2", 1))
        (run,) = (run for run in service.runs("plan-on-schedule") if run["id"] == scheduled.flow_run_id)
        assert run["auto_scheduled"] and datetime.fromisoformat(run["expected_start_time"]) == planned_at

        # Prefect's server dies. An event is still taken, and is replanned once the server is back.
        service.kill("flows.orchestration.server")
        assert service.post("machine.down", "G1-M3", id="e-17", at=None, until=None).status_code == 202
        assert store.event("e-17").event.machine == "G1-M3"
        assert service.said(r"P1 version 3 \((.*)\): 3,880 minutes") == "G1-M3 down"
        assert service.http.get("/periods/P1/plan").json()["total_minutes"] == 3880
        wait_until(lambda: len(store.version("P2").outages) == 2)
        assert service.log.read_text().count(f"Prefect is at {address},") == 2
        wait_until(lambda: prefect_events(service.prefect, "routesel.plan.published", None))

        # A command finds the password by itself, and hands its event to the service.
        plan = json.loads(site.run(ROUTESEL, "repaired", "G1-M3", "--store", "plans.db", "--json"))
        by_id = {run["id"]: run for run in service.runs("replan")}
        assert by_id[store.version("P1", plan["version"]).flow_run_id]["deployment_id"]

        said = service.log.read_text()
        assert said.count("'priorty'") == 1
        assert not any(text in said for text in (UNPATCHED, "from anyone", service.password[:-1]))
        assert TOKEN not in str(service.runs("replan")) + service.log.read_text()
        service.stop(signal.SIGINT)


def a_guarded_service_follows_its_source_on_another_release_of_prefect(site):
    set_periods(site.source, **days("P1"))
    del site.env["PREFECT_API_URL"]
    site.env |= {
        **site.migrated_prefect_home(site.folder / "prefect"),
        "PREFECT_SERVER_API_AUTH_STRING": "plant:hunter2",
        "ROUTESEL_TOKEN": TOKEN,
        "ROUTESEL_STORE": "plans.db",
    }
    (another := site.folder / "another-release").mkdir()
    (another / "sitecustomize.py").write_text(ANOTHER_RELEASE)
    site.env["PYTHONPATH"] = os.pathsep.join(filter(None, [str(another), site.env.get("PYTHONPATH")]))
    orders = site.source / "orders.csv"
    with (
        site.serving("--watch-source", "--prefect-port", "0") as service,
        Client(site.folder / "plans.db") as store,
    ):
        wait_until(lambda: store.version("P1"), 300)
        assert httpx.post(f"{service.prefect}/events", json=[]).status_code == 401
        assert service.said(rf"{UNPATCHED}: this release differs in (\S+)\.").endswith("Subscription")

        good = orders.read_text() + "P1,O4,part-1,1,\n"
        orders.write_text(good + "P1,O5,no-such-part,1,\n")
        assert "no-such-part" in wait_until(lambda: store.period("P1").failure).message
        assert service.http.post("/events", json={"type": "machine.down", "machine": "G3-M5"}).is_success
        assert "input stored with version 1" in wait_until(lambda: store.plan("P1", 2)).notes[0]
        assert service.http.get("/periods/P1/orders/O1").json()["unhandled_events"]

        orders.write_text(good)
        wait_until(lambda: "O4" in store.plan("P1").routes and not store.period("P1").unhandled_events)
        assert not uses(store.plan("P1"), "G3-M5")
        assert json.loads(site.run(ROUTESEL, "repaired", "G3-M5", "--json"))["created"]
        assert "from anyone" not in service.log.read_text() and "hunter2" not in service.log.read_text()
        service.stop(signal.SIGTERM)


def nothing_is_lost_when_runs_and_the_service_are_killed(site):
    location = site.database.replace("postgres:@", "postgres:hunter2@")
    assert "hunter2" in location
    site.env |= {"ROUTESEL_STORE": location, "ROUTESEL_PLANT": "killed", "ROUTESEL_PERIOD": "P1"}
    site.env["ROUTESEL_TOKEN"] = TOKEN
    problem = read_problem(site.source, "P1")

    with Store(location) as store:
        store.publish(problem, routesel.solve(problem), routesel.SolverSettings())
        with site.serving() as service:
            assert service.prefect == site.prefect
            assert service.said(r"Prefect at (\S+) takes events from anyone") == site.prefect
            assert service.post("machine.down", "G3-M5").status_code == 202
            failure = wait_until(lambda: service.kill("run_process") or store.period("P1").failure)
            assert "killed" in failure.message
            wait_until(lambda: prefect_events(site.prefect, "routesel.plan.failed", "killed"))

            children = service.children()
            assert service.post("machine.down", "G1-M3").status_code == 202
            service.process.kill()
            assert_all_end(children)
            assert store.period("P1").unhandled_events

        send_to_prefect(site.prefect, "routesel.machine.down", machine="G5-M3", plant="killed")
        with site.serving() as service:
            wait_until(lambda: len(store.version("P1").outages) == 3)
            assert (store.period("P1").total_minutes, store.period("P1").failure) == (3880, None)

            # The command hands its event, and its flags, to the service.
            plan = json.loads(site.run(ROUTESEL, "repaired", "G3-M5", "--seed", "7", "--json"))
            (run,) = (run for run in service.runs("replan") if run["parameters"] == {"solver": {"seed": 7}})
            assert run["deployment_id"] and len(store.version("P1", plan["version"]).outages) == 2
            service.stop(signal.SIGTERM)

    assert not any("hunter2" in str(ask(site.prefect, kind)) for kind in ("flow_runs", "deployments"))
    runs = [run["id"] for run in service.runs("replan")]
    assert "hunter2" not in str(ask(site.prefect, "logs", logs={"flow_run_id": {"any_": runs}}))


def the_floor_reports_in_three_ways_and_nothing_counts_twice(site):
    orders, shifts = "order_id|part|quantity|due_date\nO1|A|100|", "day|start|end\nMon-Sun|00:00|24:00"
    write_text(site.source, grids(small(availability=None, orders=orders, shifts=shifts)))
    for name in ("availability", "transport"):
        (site.source / f"{name}.csv").unlink()
    start, end = days("P1")["P1"]
    (site.source / "periods.csv").write_text(f"period,start,end\nP1,{start.isoformat()},{end.isoformat()}\n")
    (site.folder / "routesel.toml").write_text(
        'store = "plans.db"\nplant = "floor"\ncarry_over = true\n[solver]\nqueues = true\ngenerations = 1\n'
    )
    count = {"type": "step.counted", "order_id": "O1", "step": 10, "good": 2}
    burst = [count | {"id": f"c{number}"} for number in range(10)]

    def pieces_left():
        wait_until(lambda: not store.period("P1").unhandled_events)
        return store.order("P1", "O1").pieces_left

    with site.serving() as service, Client(site.folder / "plans.db") as store:
        wait_until(lambda: store.version("P1"), 300)
        assert service.http.post("/events", json=burst).status_code == 202
        assert pieces_left() == 80
        retimed = store.version("P1")
        assert (retimed.version, retimed.cause, retimed.flow_run_id) == (2, "10 reports from the floor", None)

        assert service.http.post("/events", json=[*burst, count | {"id": "new"}]).status_code == 202
        service.kill("run_process")
        assert pieces_left() == 78

        sent = send_to_prefect(site.prefect, "routesel.step.counted", plant="floor", **count | {"scrap": 1})
        wait_until(lambda: store.event(sent))
        assert pieces_left() == 75
        assert json.loads(site.run(ROUTESEL, "floor", "undo", sent, "--json"))["created"]
        assert pieces_left() == 78
        service.stop(signal.SIGTERM)


def a_process_worker_runs_the_work_pool_file(site):
    set_periods(site.source, **days("P1", "P2"))
    (site.folder / "routesel.toml").write_text('store = "plans.db"\nplant = "pooled"\n')
    site.env |= {"ROUTESEL_CONFIG": str(site.folder / "routesel.toml"), "PREFECT_WORKER_QUERY_SECONDS": "1"}
    post(f"{site.prefect}/work_pools/", {"name": "routesel", "type": "process"})
    project = Path(__file__).parents[3]
    site.run(
        PREFECT, "--no-prompt", "deploy", "--all", "--prefect-file", "deployments/prefect.yaml", cwd=project
    )

    def deployment(flow):
        return httpx.get(f"{site.prefect}/deployments/name/{flow}/plant", timeout=120).json()

    sweep = deployment("sweep")
    assert [each["schedule"]["interval"] for each in sweep["schedules"]] == [60]
    post(f"{site.prefect}/deployments/{sweep['id']}/pause_deployment", {})

    # These were due while no worker ran.
    for minutes in range(1, 6):
        due = {"scheduled_time": (datetime.now(UTC) - timedelta(minutes=minutes)).isoformat()}
        missed = {"state": {"type": "SCHEDULED", "state_details": due}, "tags": ["auto-scheduled"]}
        post(f"{site.prefect}/deployments/{sweep['id']}/create_flow_run", missed)

    def sweeps(*states):
        wanted = {"deployment_id": {"any_": [sweep["id"]]}, "state": {"type": {"any_": states}}}
        return [run for run in ask(site.prefect, "flow_runs", flow_runs=wanted) if not run["auto_scheduled"]]

    def sweep_completes():
        """A sweep fails if Prefect's own database stays busy. Then sweep again, as the schedule would."""
        wait_until(lambda: not sweeps("SCHEDULED", "PENDING", "RUNNING"), 300)
        if not (completed := sweeps("COMPLETED")):
            post(f"{site.prefect}/deployments/{sweep['id']}/create_flow_run", {})
        return completed

    with (
        site.running(PREFECT, "worker", "start", "--pool", "routesel"),
        Client(site.folder / "plans.db") as store,
    ):
        assert len(wait_until(sweep_completes, 300)) == 1
        assert wait_until(lambda: store.version("P1"), 300).cause == "schedule"
        assert len(deployment("plan-on-schedule")["schedules"]) == 1

        send_to_prefect(site.prefect, "routesel.machine.down", machine="G3-M5", plant="pooled")
        assert not uses(wait_until(lambda: store.plan("P1", 2)), "G3-M5")


SCENARIOS = [
    a_day_of_service_on_its_own_prefect_server,
    a_guarded_service_follows_its_source_on_another_release_of_prefect,
    nothing_is_lost_when_runs_and_the_service_are_killed,
    the_floor_reports_in_three_ways_and_nothing_counts_twice,
    a_process_worker_runs_the_work_pool_file,
]


@pytest.fixture(scope="module")
def finished(request, tmp_path_factory, prefect_server, postgres_server, migrated_prefect_home):
    """The selected scenarios, once they have all ended."""
    selected = [
        item.callspec.params["scenario"] for item in request.session.items if "finished" in item.fixturenames
    ]
    sites = [
        Site(
            tmp_path_factory.mktemp("plant"),
            prefect_server,
            new_database(postgres_server),
            migrated_prefect_home,
        )
        for _ in selected
    ]
    with ThreadPoolExecutor(len(selected)) as pool:
        return {scenario: pool.submit(scenario, site) for scenario, site in zip(selected, sites, strict=True)}


@pytest.mark.parametrize("scenario", SCENARIOS, ids=lambda scenario: scenario.__name__)
def test_scenario(finished, scenario):
    finished[scenario].result()


@pytest.mark.parametrize("fault", ["port", "source"])
def test_a_taken_port_or_a_missing_source_exits_2_and_stores_nothing(cli, example1, tmp_path, fault):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        source = example1 if fault == "port" else "nowhere"
        result = cli("serve", source, "--store", "plans.db", "--port", taken.getsockname()[1])

    assert result.code == 2 and ("--port" if fault == "port" else "nowhere") in result.err
    assert not (tmp_path / "plans.db").exists()
