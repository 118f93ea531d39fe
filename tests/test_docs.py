"""The manual is complete, and every command in it runs and prints what it shows."""

import io
import os
import re
import shlex
import shutil
import subprocess
import sys
from contextlib import chdir, redirect_stderr, redirect_stdout
from pathlib import Path
from unittest.mock import patch

import pytest

from connectors import SourceSettings
from flows.cli import main
from flows.cli.app import build_app
from flows.cli.registry import COMMANDS
from flows.config.loader import flag_name
from flows.config.settings import Settings
from routesel import SolverSettings
from tests.shortcuts import flows_as_functions, searches_by_generations
from tests.transcripts import examples_in, first_difference

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
MANUAL = (ROOT / "docs/commands.md").read_text()


def section(title):
    found = re.search(rf"^#+ {re.escape(title)}\n(.*?)(?=^#+ |\Z)", MANUAL, re.MULTILINE | re.DOTALL)
    assert found, f"docs/commands.md has no section '{title}'"
    return found[1]


def flags_of(app):
    own = app.assemble_argument_collection() if app.default_command else []
    below = (flags_of(app[name]) for name in app if not name.startswith("-"))
    names = {name for argument in own if argument.show for name in argument.parameter.name or ()}
    return {name for name in names if name.startswith("--")}.union(*below)


def programs_in(page):
    """Not those that need a plant's own server: they are marked `py`, or they talk to Prefect."""
    blocks = re.findall(r"^```python\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)
    return [block for block in blocks if "from prefect" not in block]


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_and_flag_is_documented(command):
    text = section(f"routesel {command}") + section("Shared flags")
    documented = set(re.findall(r"--[a-z-]+", text)) | set(map(flag_name, SolverSettings.model_fields))
    flags = flags_of(build_app(command)[command])
    assert flags and flags - documented == set()


def test_no_command_is_documented_that_does_not_exist():
    assert set(re.findall(r"^### routesel (\S+)", MANUAL, re.MULTILINE)) == set(COMMANDS)


def test_the_tables_of_settings_match_the_settings():
    def listed(title):
        return set(re.findall(r"^\| `(\w+)`", section(title), re.MULTILINE))

    assert listed("General settings") == set(Settings.model_fields) - {"solver"}
    assert listed("Solver settings") == set(SolverSettings.model_fields)
    text = (ROOT / "docs/input.md").read_text()
    assert [name for name in SourceSettings.model_fields if not re.search(rf"\b{name}\b", text)] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!\w+:)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            titles = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles]


@pytest.fixture(scope="module")
def shortcuts():
    with flows_as_functions(), searches_by_generations():
        yield


@pytest.fixture(scope="module")
def after_demo(shortcuts, tmp_path_factory):
    folder = tmp_path_factory.mktemp("docs")
    with chdir(folder):
        assert main(["demo"]) == 0
    return folder


def run(command, monkeypatch):
    """The exit code, and both streams as a terminal would mix them. Plain `routesel` runs in-process."""
    words = shlex.split(command, comments=True)
    if words[0] == "cd" and len(words) == 2:
        monkeypatch.chdir(words[1])
        return 0, ""
    variables = {}
    while re.match(r"\w+=", words[0]):
        variables.update([words.pop(0).split("=", 1)])
    if words[0] == "routesel" and not re.search(r"[|<>;&$*]", command):
        screen = io.StringIO()
        with patch.dict(os.environ, variables), redirect_stdout(screen), redirect_stderr(screen):
            return main(words[1:]), screen.getvalue()
    shell = ["bash", "-o", "pipefail", "-c", command]
    done = subprocess.run(shell, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, timeout=300)
    return done.returncode, done.stdout


@pytest.mark.parametrize(
    "page", [page for page in PAGES if examples_in(page.read_text())], ids=lambda page: page.name
)
def test_every_command_runs_and_prints_what_the_page_shows(page, after_demo, tmp_path, monkeypatch):
    """Each page starts where `routesel demo` ends."""
    shutil.copytree(after_demo, tmp_path, dirs_exist_ok=True)
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=":")
    monkeypatch.setenv("PYTHONUNBUFFERED", "1")
    monkeypatch.delenv("FORCE_COLOR", raising=False)
    for example in examples_in(page.read_text()):
        code, printed = run(example.command, monkeypatch)
        transcript = f"$ {example.command}\n{printed}"
        assert code in example.exit_codes and "Traceback" not in printed, transcript
        if difference := first_difference(example.shown, printed):
            pytest.fail(f"{difference}\n\n{transcript}", pytrace=False)


@pytest.mark.parametrize("page", [page for page in PAGES if programs_in(page)], ids=lambda page: page.name)
def test_every_program_runs(page, after_demo, tmp_path, monkeypatch, capsys):
    """Each runs in the demo's folder, and prints what a comment beside a `print` says."""
    shutil.copytree(after_demo, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path / "routesel-demo")
    for program in programs_in(page):
        exec(compile(program, page.name, "exec"), {"__name__": "__main__"})
        printed = capsys.readouterr().out.splitlines()
        assert set(re.findall(r"^ *print\(.*\)  # (.*)", program, re.MULTILINE)) <= set(printed)
