"""Fixtures for every test: a clean environment, one Prefect server, the command line, the examples."""

import atexit
import json
import os
import shutil
import signal
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import certifi
import pytest

# Without bytecode, each of the many processes that the tests start would spend a second on compiling.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False

# Prefect reads its settings on import, so a developer's own server and profile are shut out first.
for variable in [name for name in os.environ if name.startswith(("PREFECT_", "ROUTESEL_"))]:
    del os.environ[variable]
os.environ["PREFECT_HOME"] = tempfile.mkdtemp(prefix="routesel-prefect-")
atexit.register(shutil.rmtree, os.environ["PREFECT_HOME"], ignore_errors=True)
os.environ["XDG_CACHE_HOME"] = os.environ["PREFECT_HOME"]  # What-ifs are remembered there.
_home = Path(os.environ["PREFECT_HOME"])

# Each of Prefect's many clients parses all root certificates, though no server here has TLS. One will do.
_root = _home / "root.pem"
_root.write_text("".join(certifi.contents().partition("-----END CERTIFICATE-----\n")[:2]))
os.environ["PREFECT_API_SSL_CERT_FILE"] = str(_root)

# A shell starts a background job with Ctrl-C ignored, and some tests send one.
signal.signal(signal.SIGINT, signal.default_int_handler)

import connectors  # noqa: E402
from flows.cli import main  # noqa: E402
from flows.orchestration.server import local_server  # noqa: E402

pytest_plugins = ["tests.shortcuts", "tests.speed", "tests.stores", "tests.erp_databases", "tests.web"]

COMMAND = str(Path(sys.executable).with_name("routesel"))


@dataclass
class Result:
    code: int
    out: str
    err: str

    @property
    def json(self):
        assert self.out, f"exit {self.code} with no output: {self.err}"
        return json.loads(self.out)


@pytest.fixture(scope="session")
def prefect_server():
    """The API URL of a real server with its scheduler and triggers, for this process and its children."""
    from prefect.settings import PREFECT_API_URL, temporary_settings

    from flows.orchestration.session import flush_to_server

    with (
        local_server(temporary=False) as url,
        temporary_settings({PREFECT_API_URL: url}),
        pytest.MonkeyPatch.context() as patch,
    ):
        patch.setenv("PREFECT_API_URL", url)
        with closing(sqlite3.connect(_home / "prefect.db")) as database:
            database.execute("VACUUM INTO ?", [str(_home / "unused.db")])
        yield url
        flush_to_server()


@pytest.fixture(scope="session")
def migrated_prefect_home(prefect_server):
    """Make a PREFECT_HOME, and give its variables. A server starts there in half the time of a first one."""

    def make(folder):
        folder.mkdir()
        shutil.copy(_home / "unused.db", folder / "prefect.db")
        return {"PREFECT_HOME": str(folder), "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false"}

    return make


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Run `routesel` in this process, in the test's own folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, env=None):
        capsys.readouterr()
        with monkeypatch.context() as patch:
            for name, value in (env or {}).items():
                patch.setenv(name, str(value))
            code = main([str(argument) for argument in arguments])
        return Result(code, *capsys.readouterr())

    return run


@pytest.fixture
def cli_process(tmp_path):
    """Run the installed `routesel` as a process, in the test's own folder. None in `env` unsets."""

    def run(*arguments, env=None, timeout=120):
        variables = {
            name: str(value) for name, value in (os.environ | (env or {})).items() if value is not None
        }
        done = subprocess.run(
            [COMMAND, *map(str, arguments)],
            cwd=tmp_path,
            env=variables,
            capture_output=True,
            text=True,
            timeout=timeout,
        )
        return Result(done.returncode, done.stdout, done.stderr)

    return run


@pytest.fixture
def example1(tmp_path):
    """The paper's first example as a CSV folder. Its period is P1."""
    return connectors.write_example("example1", tmp_path / "example1")


@pytest.fixture
def example2(tmp_path):
    """The paper's second example as a CSV folder. Its periods are N5, N10, N15 and N20."""
    return connectors.write_example("example2", tmp_path / "example2")


@pytest.fixture(autouse=True, scope="module")
def _leaves_the_clock_alone():
    from connectors import clock

    yield
    assert not clock.is_set(), "A test of this file has left the clock set."
