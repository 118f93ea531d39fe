"""routesel api and routesel report"""

import os
import re
import signal
import socket
import subprocess
import sys

import httpx
import pytest

from connectors.store import Store
from tests.stores import random_plan


@pytest.fixture
def path(tmp_path):
    with Store(tmp_path / "plans.db") as store:
        store.publish(*random_plan(1))
        store.publish(*random_plan(2))
    return tmp_path / "plans.db"


def test_api_serves_a_store_until_sigterm_without_prefect_or_numba(path):
    program = (
        "import sys, flows.cli as c; print(c.main(sys.argv[1:]), {'prefect', 'numba'} & set(sys.modules))"
    )
    command = [sys.executable, "-c", program, "api", "--store", path, "--port", "0"]
    environment, before = os.environ | {"ROUTESEL_TOKEN": "s3cret"}, path.read_bytes()
    with subprocess.Popen(command, env=environment, text=True, stdout=-1, stderr=-1) as process:
        try:
            url = re.search(r"http://127\.0\.0\.1:\d+", process.stderr.readline())[0]
            with httpx.Client(base_url=url, trust_env=False, timeout=60) as service:
                assert service.get("/periods/P1/plan").status_code == 401
                service.headers["Authorization"] = "Bearer s3cret"
                assert service.get("/periods/P1/plan").json()["version"] == 2
                page = service.get("/").text
                assert "Plan for P1" in page and "<dialog" not in page
        finally:
            process.send_signal(signal.SIGTERM)
        assert process.communicate(timeout=30)[0] == "0 set()\n"
    assert path.read_bytes() == before


def test_api_refuses_to_start_wrongly(path, cli):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        for flags, words in [
            (["--store", path, "--port", port], f"Cannot listen on 127.0.0.1 port {port}"),
            (["--store", path, "--port", port, "--host", "0.0.0.0"], "ROUTESEL_TOKEN"),
            (["--store", "typo.db", "--port", port], "no store"),
        ]:
            result = cli("api", *flags)
            assert result.code == 2 and words in result.err


def test_a_store_password_reaches_no_answer_and_no_log(http, cli, caplog, tmp_path_factory):
    url = f"postgresql://planner:hunter2@/plans?host={tmp_path_factory.mktemp('no-server')}"
    caplog.set_level("DEBUG")
    service = http(url)
    answers = [service.get(each) for each in ("/health", "/periods", "/", "/openapi.json")]
    assert [answer.status_code for answer in answers] == [503, 503, 503, 200]
    results = [cli("api", "--store", url), cli("report", "--store", url, "--period", "P1")]
    assert [result.code for result in results] == [1, 1]
    assert "hunter2" not in "".join(
        [caplog.text, *(a.text for a in answers), *(r.out + r.err for r in results)]
    )


def test_report_writes_the_version_asked_for(path, cli, tmp_path):
    given = ["report", "--store", path, "--period", "P1"]
    assert cli(*given, "--json").json == {"period": "P1", "version": 2, "path": "report.html"}
    assert "This is an old version" not in (tmp_path / "report.html").read_text("utf-8")
    assert "version 1" in cli(*given, "--version", 1, "--out", "new/old.html").out
    assert "This is an old version" in (tmp_path / "new/old.html").read_text("utf-8")


def test_a_refused_report_changes_no_file(path, cli, tmp_path):
    (tmp_path / "report.html").write_text("earlier")
    before = path.read_bytes()
    assert cli("report", "--store", path, "--period", "P9").code == 2
    assert cli("report", "--store", path, "--period", "P1", "--out", path).code == 2
    blocked = cli("report", "--store", path, "--period", "P1", "--out", "report.html/x.html")
    assert blocked.code == 1 and "Cannot write" in blocked.err
    assert ((tmp_path / "report.html").read_text(), path.read_bytes()) == ("earlier", before)
