"""The planning flow, as a real Prefect server sees it."""

import signal
import socket
import threading
import time
from dataclasses import replace

import httpx
import pytest
from prefect.settings import PREFECT_API_URL, temporary_settings

import routesel
from connectors import read_problem
from connectors.errors import TransientError
from connectors.store import Client, Store
from flows import planning
from flows.orchestration.session import flush_to_server
from tests.events import plant_settings
from tests.plants import grids, small, write_text

STORED = ("--store", "plans.db", "--period", "P1")


@pytest.fixture
def ask(prefect_server):
    def ask(kind, run, at_least=1):
        """The server's records of one kind for a flow run. They arrive in the background."""
        by_run = {"flow_runs": {"id": {"any_": [run]}}}
        body = {"logs": {"flow_run_id": {"any_": [run]}}} if kind == "logs" else by_run
        flush_to_server()
        for _ in range(300):
            records = httpx.post(f"{prefect_server}/{kind}/filter", json=body).raise_for_status().json()
            if len([r for r in records if r.get("state_type", "COMPLETED") == "COMPLETED"]) >= at_least:
                return records
            time.sleep(0.1)
        raise AssertionError(f"{kind}: {records}")

    return ask


def run_id(store="plans.db"):
    with Client(store) as client:
        return client.version("P1").flow_run_id


def failing(monkeypatch, owner, name, errors):
    """Make a function raise these errors, one for each call, and then work. Returns the list of calls."""
    real, calls = getattr(owner, name), []

    def flaky(*args, **kwargs):
        calls.append(args)
        if len(calls) <= len(errors):
            raise errors[len(calls) - 1]
        return real(*args, **kwargs)

    monkeypatch.setattr(owner, name, flaky)
    return calls


def test_a_run_has_four_tasks_and_a_summary_and_keeps_quiet(cli, example1, ask):
    result = cli("plan", example1, *STORED, "--json")

    assert (result.code, result.err, result.json["total_minutes"]) == (0, "", 3810)
    tasks = sorted(ask("task_runs", run_id(), at_least=4), key=lambda task: task["start_time"])
    assert [task["name"].partition("-")[0] for task in tasks] == ["read", "select", "validate", "publish"]
    assert all(task["cache_key"] is None and task["state"]["data"] is None for task in tasks)
    (artifact,) = ask("artifacts", run_id())
    assert "Period P1, version 1" in artifact["data"] and "3,810" in artifact["data"]


def test_an_unchanged_rerun_neither_solves_nor_adds_a_version(cli, example1, plain_flows, monkeypatch):
    solves = failing(monkeypatch, routesel, "solve", [])
    plans = [cli("plan", example1, *STORED, "--json", *flags).json for flags in ([], [], ["--seed", "1"])]
    assert [(plan["version"], plan["created"]) for plan in plans] == [(1, True), (1, False), (2, True)]
    assert len(solves) == 2


def test_a_plan_that_defers_more_orders_but_less_priority_replaces_a_replan(tmp_path, plain_flows):
    def shop(name, priority):
        """The lathe has time for the large order, or for both small ones."""
        tables = small(
            routings="part|step|machine|process_minutes|setup_minutes\nA|10|L1|10|0",
            orders="period|order_id|part|quantity|due_minutes|priority\n"
            f"P1|large|A|50||{priority}\nP1|small-1|A|20||1\nP1|small-2|A|20||1",
        )
        return write_text(tmp_path / name, grids(tables))

    source = shop("shop", priority=5)
    settings = plant_settings(source, tmp_path / "plans.db", solver={})
    without_the_large_order = routesel.solve(read_problem(shop("equal", priority=1), "P1"))
    assert list(without_the_large_order.routes) == ["small-1", "small-2"]
    with settings.in_force(), Store(settings.need_store()) as store:
        store.publish(
            read_problem(source, "P1"), without_the_large_order, settings.solver, cause="L1 repaired"
        )

        assert planning.plan_period("P1").created
        assert list(store.plan("P1").routes) == ["large"]


def test_passing_faults_are_retried(cli, example1, prefect_server, monkeypatch):
    reads = failing(monkeypatch, planning, "prepare", [TransientError("locked")])
    writes = failing(monkeypatch, Store, "publish", [TransientError("cut")])
    assert cli("plan", example1, *STORED, "--json").json["version"] == 1
    assert (len(reads), len(writes)) == (2, 2)


def test_bad_input_is_not_retried_and_stores_nothing(cli, example1, prefect_server, monkeypatch, tmp_path):
    reads = failing(monkeypatch, planning, "prepare", [])
    (example1 / "parts.csv").unlink()
    result = cli("plan", example1, *STORED, "--json")
    assert (result.code, result.out, len(reads)) == (2, "", 1)
    assert "parts" in result.err and "Traceback" not in result.err
    assert not (tmp_path / "plans.db").exists()


def test_a_plan_that_fails_validation_is_not_published(cli, example1, plain_flows, monkeypatch):
    cli("plan", example1, *STORED)
    solve = routesel.solve
    monkeypatch.setattr(routesel, "solve", lambda *a, **k: replace(solve(*a, **k), total_minutes=1.0))

    assert cli("plan", example1, *STORED, "--seed", "1").code == 1

    current = cli("routes", *STORED, "--json")
    assert (current.json["version"], current.json["total_minutes"]) == (1, 3810)
    assert "last run for this period failed" in current.err


def test_the_stores_password_never_reaches_prefect(cli, example1, ask, postgres_url):
    url = httpx.URL(postgres_url)
    store = postgres_url if url.password else str(url.copy_merge_params({"password": "hunter2"}))
    result = cli("plan", example1, "--period", "P1", env={"ROUTESEL_STORE": store})

    assert result.code == 0, result.err
    seen = [ask(kind, run_id(store)) for kind in ("flow_runs", "task_runs", "artifacts", "logs")]
    assert seen[0][0]["parameters"] == {"period": "P1", "fresh": False}
    assert (url.password or "hunter2") not in str(seen) + result.out + result.err


def test_a_server_that_does_not_answer_is_named(cli, example1):
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{unheard.getsockname()[1]}/api"
        with temporary_settings({PREFECT_API_URL: url}):
            result = cli("plan", example1, *STORED)
    assert result.code == 1 and url in result.err and "unset PREFECT_API_URL" in result.err


def test_the_server_answers_no_other_sites_page(prefect_server):
    def status(**headers):
        return httpx.get(f"{prefect_server}/health", headers=headers).status_code

    own = prefect_server.removesuffix("/api")
    assert (status(), status(origin=own)) == (200, 200)
    assert (status(origin="http://other.example"), status(host="other.example")) == (403, 403)


def test_several_periods_in_one_call(cli, example2, prefect_server):
    def plan(*periods):
        return cli("plan", example2, "--store", "plans.db", "--json", *(f"--period={p}" for p in periods))

    assert plan("N5", "N99").code == 2
    assert cli("routes", "--store", "plans.db", "--period", "N5").code == 2

    assert plan("N10").json["created"]
    plans = [(p["period"], p["total_minutes"], p["created"]) for p in plan("N5", "N10", "N15").json]
    assert plans == [("N5", 4110, True), ("N10", 8220, False), ("N15", 12210, True)]


def test_ctrl_c_leaves_a_period_that_had_not_begun_as_it_was(cli, example2, prefect_server, monkeypatch):
    solve = routesel.solve

    def interrupted(*args, stop, **kwargs):
        plan = solve(*args, **kwargs)
        time.sleep(0.2)
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        assert stop.wait(60)
        return plan

    monkeypatch.setattr(routesel, "solve", interrupted)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        result = cli("plan", example2, "--store", "plans.db", "--period=N5", "--period=N10", "--workers=1")
    finally:
        signal.signal(signal.SIGINT, before)

    assert result.code == 1 and "Planned: N5. Left as they were: N10." in result.err
    with Client("plans.db") as client:
        assert [period.period for period in client.periods()] == ["N5"]
