"""demo, solve, plan, routes and history, as a user runs them."""

import json
import os
import pty
import re
import select
import shlex
import signal
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import pytest

import routesel
from benchmarks.shops import write_shop
from connectors.store import Client
from tests.shortcuts import flows_as_functions

COMMAND = Path(sys.executable).with_name("routesel")
STORED = ("--store", "plans.db", "--period", "P1")
O1 = ["G1-M3", "G2-M3", "G3-M5", "G4-M2", "G5-M4"]


def rush(source):
    """Add an order that no route can finish in time."""
    path = source / "orders.csv"
    header, *rows = path.read_text(encoding="utf-8-sig").splitlines()
    cells = dict(zip(header.replace('"', "").split(","), rows[0].split(","), strict=True))
    cells |= {"order_id": "[bold]rush", "due_minutes": "5"}
    path.write_text("\n".join([header, *rows, ",".join(cells.values())]))


@pytest.fixture
def planned(cli, example1, plain_flows):
    return cli("plan", example1, *STORED, "--json").json


def test_solve_prints_the_plan_and_stores_nothing(cli, example1, tmp_path):
    result = cli("solve", example1, "--period", "P1")
    assert (result.code, result.err) == (0, "")
    for words in (
        "3 orders routed in 3,810 minutes",
        "Proven optimal",
        " > ".join(O1),
        "all 4 optimal plans",
    ):
        assert words in result.out
    assert list(tmp_path.iterdir()) == [example1]


@pytest.mark.parametrize("method", ["ga", "exact"])
def test_solve_as_json_with_everything_from_the_file(cli, example1, method):
    Path("routesel.toml").write_text('source = "example1"\nperiod = "P1"\n[solver]\nalternatives = 0')
    plan = cli("solve", "--json", "--method", method, env={"ROUTESEL_ALTERNATIVES": 2}).json
    assert (plan["version"], plan["status"], plan["total_minutes"]) == (None, "optimal", 3810)
    assert plan["routes"]["O1"] == O1 and len(plan["alternatives"]) == 2


def test_an_order_that_cannot_be_on_time_is_deferred_late_or_a_failure(cli, example1):
    rush(example1)
    deferred, late, failed = (
        cli("solve", example1, "--period", "P1", *flag) for flag in ([], ["--allow-late"], ["--require-all"])
    )
    assert (
        deferred.code == 3
        and "3 of 4 orders" in deferred.out
        and "[bold]rush  due_date  proven" in deferred.out
    )
    assert late.code == 3 and "1 late" in late.out and "Late orders" in late.out
    assert (failed.code, failed.out) == (1, "") and "[bold]rush" in failed.err


def test_solve_never_prints_a_plan_that_fails_validation(cli, example1, monkeypatch):
    solve = routesel.solve
    monkeypatch.setattr(routesel, "solve", lambda *a, **k: replace(solve(*a, **k), total_minutes=1.0))
    result = cli("solve", example1, "--period", "P1", "--json")
    assert (result.code, result.out) == (1, "") and "total" in result.err


def test_a_large_plan_fits_on_a_screen_or_two_unless_all_is_asked_for(cli, tmp_path, plain_flows):
    shop = write_shop(tmp_path / "shop", 300)
    short = cli("plan", shop, *STORED, "--generations", "0").out
    assert len(short.splitlines()) < 80
    assert all(words in short for words in ("and 290 more", "Proven within", "fullest first", "Bottlenecks"))
    whole = cli("routes", *STORED, "--all").out
    assert all(f"  {order} " in whole for order in cli("routes", *STORED, "--json").json["routes"])


def test_routes_and_history_give_back_what_was_planned(cli, example1, planned):
    assert planned.pop("created") and cli("routes", *STORED, "--json").json == planned
    rush(example1)
    assert cli("plan", example1, *STORED).code == 3

    assert cli("routes", *STORED, "--version", "1", "--json").json == planned
    assert "is deferred" in cli("routes", *STORED, "--order", "[bold]rush").out
    versions = cli("history", *STORED, "--json").json
    assert [(v["version"], v["status"]) for v in versions] == [(1, "optimal"), (2, "partial")]
    assert "the current one is 2" in cli("history", *STORED).out


def test_routes_with_a_filter(cli, planned):
    def kept(*flags):
        return cli("routes", *STORED, "--json", *flags).json

    one = kept("--order", "O1")
    assert (one["routes"], one["alternatives"], one["total_minutes"]) == ({"O1": O1}, [], 3810)
    assert all(
        any(machine not in f["route"] for f in one["fallbacks"]["O1"]) for machine in ("G1-M3", "G3-M5")
    )
    assert list(kept("--machine", "G3-M5")["routes"]) == ["O1", "O3"]
    assert kept("--machine", "G3-M5", "--order", "O2")["routes"] == {}
    assert "160 to spare" in cli("routes", *STORED, "--order", "O1").out
    assert "works 740 of 1,200 minutes" in cli("routes", *STORED, "--machine", "G3-M5").out
    for flag, value in (("--order", "O9"), ("--machine", "G9"), ("--version", "7")):
        refused = cli("routes", *STORED, flag, value)
        assert refused.code == 2 and value in refused.err


def test_reading_commands_load_neither_prefect_nor_numba(planned, tmp_path):
    script = f"""
import sys
from flows.cli import main
for arguments in (["--help"], ["plan", "--help"], ["routes", *{STORED}], ["history", *{STORED}]):
    assert main(arguments) == 0
assert not {{"prefect", "numba"}} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True, stdout=subprocess.DEVNULL)


def test_bad_input_is_refused_before_a_server_is_started(cli, example1, monkeypatch):
    monkeypatch.delenv("PREFECT_API_URL", raising=False)
    monkeypatch.setattr(
        "flows.orchestration.session.prefect_session", lambda settings: pytest.fail("reached Prefect")
    )
    result = cli("plan", example1, "--period", "P9", "--store", "plans.db")
    assert result.code == 2 and "'P9'" in result.err and not Path("plans.db").exists()


def test_the_demo_runs_twice_and_keeps_to_its_own_folder(cli, prefect_server, short_searches, monkeypatch):
    first = cli("demo", env={"ROUTESEL_STORE": "real.db"})
    assert (first.code, first.err) == (0, "")
    for words in (
        "3,810",
        "With queues: none is late",
        "Alternative plans",
        "Machine loads",
        "G3-M5 broke down",
        "routesel routes",
    ):
        assert words in first.out
    with flows_as_functions():
        again = cli("demo", "--json").json
    assert (again["version"], again["total_minutes"], again["breakdown"]["version"]) == (1, 3810, 2)
    assert all("G3-M5" not in route for route in again["breakdown"]["routes"].values())
    assert "G3-M5" in Path(again["report"]).read_text() and not Path("real.db").exists()

    assert "WO-4101" in Path(again["plant_report"]).read_text() and "120 orders on 14 machines" in first.out
    assert "with 10 people" in first.out and "30 take turns with the one housing fixture" in first.out
    assert re.search(r"It runs for [1-9]\d* h.* at night", first.out)
    assert "No step changes its machine or its time" in first.out.split("a new week begins")[1]

    monkeypatch.chdir("routesel-demo/plant")
    suggested = [
        shlex.split(line, comments=True)[1:] for line in first.out.splitlines() if "  routesel " in line
    ]
    with flows_as_functions():
        codes = {words[0]: cli(*words).code for words in suggested if words != ["serve"]}
    assert len(codes) >= 5 and set(codes.values()) <= {0, 3}, codes


def test_the_demo_leaves_a_users_folder_alone(cli):
    Path("mine").mkdir()
    Path("mine/plans.db").write_text("precious")
    assert cli("demo", "--folder", "mine").code == 2
    assert [path.read_text() for path in Path("mine").iterdir()] == ["precious"]


def test_ctrl_c_on_a_terminal_publishes_the_best_plan_so_far_with_no_set_up(tmp_path, migrated_prefect_home):
    """The hardest way at once: a temporary server, a folder with its own packages, and Ctrl-C to all."""
    shop = write_shop(tmp_path / "shop", 200)
    for package in ("flows", "connectors"):
        (tmp_path / package).mkdir()
        (tmp_path / package / "__init__.py").write_text("raise SystemExit('the wrong package')")
    env = os.environ | migrated_prefect_home(tmp_path / "home") | {"TERM": "xterm", "COLUMNS": "120"}
    del env["PREFECT_API_URL"]
    screen, terminal = pty.openpty()
    command = [COMMAND, "plan", shop, *STORED, "--time-limit", "600", "--json"]
    with subprocess.Popen(
        command,
        cwd=tmp_path,
        env=env,
        stdout=subprocess.PIPE,
        stderr=terminal,
        process_group=0,
        # A test run in the background inherits an ignored SIGINT.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        shown, printed, interrupted = b"", b"", False
        deadline = time.monotonic() + 300
        try:
            while process.poll() is None and time.monotonic() < deadline:
                ready = select.select([screen, process.stdout], [], [], 0.1)[0]
                shown += os.read(screen, 65536) if screen in ready else b""
                printed += os.read(process.stdout.fileno(), 65536) if process.stdout in ready else b""
                if b"Ctrl-C takes this plan" in shown and b"gap" in shown and not interrupted:
                    os.killpg(process.pid, signal.SIGINT)
                    interrupted = True
        finally:
            process.kill()
            os.close(screen)
            os.close(terminal)
        printed += process.stdout.read()

    assert interrupted and process.returncode in (0, 3), shown[-2000:]
    assert b"temporary Prefect server" in shown and b"Traceback" not in shown
    assert json.loads(printed)["version"] == 1
    with Client(tmp_path / "plans.db") as client:
        assert client.version("P1").interrupted
