"""The samples in deployments/. test_serve.py runs prefect.yaml on a real worker."""

import configparser
import re
import shlex
import tomllib
from pathlib import Path

import pytest
import yaml

from connectors.sources.settings import SourceSettings, SourceTable
from flows.cli.app import build_app
from flows.config.settings import Settings, load_settings
from flows.intake import EVENTS_IN
from flows.orchestration.old_runs import ENTRY_POINTS
from routesel import SolverSettings

FOLDER = Path(__file__).parents[3] / "deployments"


# For experiments with the search. A plant leaves these alone.
TUNING = {"method", "generations", "seed", "tolerance", "linearisation"}
TUNING |= {"population", "crossover_rate", "mutation_rate"}


def sample_lines():
    return (FOLDER / "routesel.toml").read_text().splitlines()


def switched_on(line):
    return re.sub(r"^# (?=\w+ = )", "", line)


def test_every_setting_is_in_the_samples():
    given = tomllib.loads("\n".join(map(switched_on, sample_lines())))
    secrets = set(re.findall(r"ROUTESEL_(\w+)=", (FOLDER / "secrets.env").read_text()))
    source = {*given["source"], *(name.removeprefix("SOURCE__").lower() for name in secrets)}

    assert set(Settings.model_fields) - set(given) - set(map(str.lower, secrets)) == set()
    assert set(SolverSettings.model_fields) - set(given["solver"]) == TUNING
    assert set(SourceSettings.model_fields) - source == set()
    assert set(SourceTable.model_fields) - source - set(given["source"]["tables"]["orders"]) == set()


@pytest.mark.parametrize("left_out", [("path", "name"), ("url", "sql")])
def test_the_sample_settings_load_with_every_line_in_use(tmp_path, left_out):
    lines = [line for line in map(switched_on, sample_lines()) if line.partition(" = ")[0] not in left_out]
    (tmp_path / "routesel.toml").write_text("\n".join(lines))

    settings = load_settings(tmp_path / "routesel.toml")

    assert settings.plant == "north" and settings.solver.queues


def test_in_the_sample_only_a_scheduled_plan_takes_the_solvers_whole_time():
    settings = load_settings(FOLDER / "routesel.toml")

    limits = {name: getattr(settings, name) for name in Settings.model_fields if name.endswith("_time_limit")}

    assert settings.solver.seconds == 30 and set(limits.values()) == {2}


def test_the_work_pool_file_has_every_flow_and_event():
    deployed = yaml.safe_load((FOLDER / "prefect.yaml").read_text())["deployments"]
    (trigger,) = (trigger for each in deployed for trigger in each.get("triggers", ()))

    assert {each["entrypoint"] for each in deployed} == set(ENTRY_POINTS)
    assert set(trigger["expect"]) == set(EVENTS_IN)


def test_the_systemd_unit_starts_a_real_command():
    unit = configparser.ConfigParser(strict=False)
    unit.read(FOLDER / "routesel.service")
    _, *arguments = shlex.split(unit["Service"]["ExecStart"])

    command, bound, _ = build_app("serve").parse_args(arguments, exit_on_error=False)

    assert (command.__name__, bound.kwargs["config"].name) == ("serve", "routesel.toml")
