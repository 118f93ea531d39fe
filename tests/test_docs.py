"""The manual is complete, and every command in it runs and prints what it shows."""

import io
import os
import re
import shlex
import shutil
import subprocess
import sys
from contextlib import chdir, redirect_stderr, redirect_stdout
from functools import cache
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
from routesel.tables.schema import TABLES
from tests.shortcuts import flows_as_functions, searches_by_generations
from tests.transcripts import examples_in, first_difference

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
UNLISTED_FLAGS = {"--help", "--now", "--no-names"}


def text_of(name):
    return (ROOT / "docs" / f"{name}.md").read_text()


def section(name, title):
    found = re.search(rf"^#+ {re.escape(title)}\n(.*?)(?=^#+ |\Z)", text_of(name), re.MULTILINE | re.DOTALL)
    assert found, f"docs/{name}.md has no section '{title}'"
    return found[1]


def rows_by_name(text):
    """The rows of a table, under each name that stands as code in their first cell."""
    rows = re.findall(r"^\|([^|]*)\|(.*)", text, re.MULTILINE)
    return {name: rest for first, rest in rows for name in re.findall(r"`([^`]+)`", first)}


def files_in(*folders):
    kinds = {".py", ".toml", ".yaml", ".service", ".env", ".html", ".js"}
    return [path for folder in folders for path in (ROOT / folder).rglob("*") if path.suffix in kinds]


@cache
def flags_of_command(command):
    return flags_of(build_app(command)[command])


def flags_of(app):
    own = app.assemble_argument_collection() if app.default_command else []
    below = (flags_of(app[name]) for name in app if not name.startswith("-"))
    names = {name for argument in own if argument.show for name in argument.parameter.name or ()}
    return {name for name in names if name.startswith("--")}.union(*below)


def programs_in(page):
    """Not those that need a plant's own server: they are marked `py`, or they talk to Prefect."""
    blocks = re.findall(r"^```python\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)
    return [block for block in blocks if "from prefect" not in block]


def test_the_manual_stays_short():
    """Words are counted as `wc -w` does."""
    words = {page: len(page.read_text().split()) for page in PAGES}
    readme = words.pop(ROOT / "README.md")
    assert sum(words.values()) <= 25_000
    assert readme + words[ROOT / "docs/first-plan.md"] <= 2_000


def test_the_index_leads_to_every_page():
    linked = set(re.findall(r"\]\(([\w-]+\.md)", text_of("README")))
    assert linked == {page.name for page in PAGES} - {"README.md"}


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_and_flag_is_documented(command):
    text = rows_by_name(section("commands", "Commands"))[command] + section("commands", "Shared flags")
    settings = map(flag_name, [*Settings.model_fields, *SolverSettings.model_fields])
    flags = flags_of_command(command)
    assert flags and flags - {*re.findall(r"--[a-z-]+", text), *settings} == set()


def test_no_command_or_flag_is_documented_that_does_not_exist():
    assert rows_by_name(section("commands", "Commands")).keys() == set(COMMANDS)
    every_flag = set().union(*map(flags_of_command, COMMANDS))
    assert set(re.findall(r"--[a-z][a-z-]*", text_of("commands"))) - every_flag <= UNLISTED_FLAGS
    for page in PAGES:
        shell = re.findall(r"^```(?:sh|console)\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)
        for line in [*re.findall(r"`([^`\n]+)`", page.read_text()), *"".join(shell).splitlines()]:
            if not (use := re.match(r"(?:\$ )?routesel ([a-z-]+)([^#]*)", line)):
                continue
            command, rest = use.groups()
            assert command in COMMANDS, page.name
            flags = set(re.findall(r"(?<= )--[a-z-]+", rest))
            assert flags - flags_of_command(command) <= UNLISTED_FLAGS, page.name


def test_the_tables_of_settings_match_the_settings():
    def listed(title):
        return rows_by_name(section("settings", title)).keys()

    assert listed("General settings") == set(Settings.model_fields) - {"solver"}
    assert listed("Solver settings") == set(SolverSettings.model_fields)
    text = text_of("sources") + text_of("databases")
    assert [name for name in SourceSettings.model_fields if not re.search(rf"\b{name}\b", text)] == []


def test_every_input_column_is_documented():
    text = " ".join(map(text_of, ["input", "routings", "people"]))
    names = {name for table, columns in TABLES.items() for name in [table, *columns]}
    assert [name for name in names if not re.search(rf"[`|] ?{name} ?[`|]", text)] == []


def test_troubleshooting_quotes_real_messages():
    source = "".join(path.read_text() for path in files_in("routesel", "connectors", "flows"))
    source = re.sub(r'"\n *f?"', "", source)  # A long message is written over several lines.
    quoted = rows_by_name(section("troubleshooting", "Messages"))
    assert quoted and [message for message in quoted if message not in source] == []


def test_code_and_samples_name_only_pages_that_exist():
    files = files_in("routesel", "connectors", "flows", "deployments", "examples", "benchmarks")
    named = {page for path in files for page in re.findall(r"\bdocs/[\w-]+\.md", path.read_text())}
    assert named and [page for page in named if not (ROOT / page).exists()] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_paths_of_the_repository_exist(page):
    folders = "routesel|connectors|flows|tests|deployments|benchmarks|examples"
    paths = re.findall(rf"`((?:{folders})/[\w./-]*)`", page.read_text())
    assert [path for path in paths if not (ROOT / path).exists()] == []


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
    with chdir(shutil.copytree(ROOT / "examples/erp-export", folder / "my-plant")):
        assert main(["plan"]) == 0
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
    """Each page starts with the demo's folder and with `my-plant`, but for the one that makes that."""
    if page.name != "first-plan.md":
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
