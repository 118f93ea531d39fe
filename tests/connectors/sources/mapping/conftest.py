import tomllib
from functools import partial
from types import SimpleNamespace

import pytest

from connectors import read_problem
from connectors.sources.example_data import weeks_from
from connectors.sources.mapping import made_up_tables
from flows.config.settings import load_settings
from tests.connectors.sources.mapping.exports import write_export

NOW = ("--now", "2027-03-01 07:00")


@pytest.fixture
def guessed(cli, tmp_path, monkeypatch):
    """Run `init --from` on some sheets or a source, and read the first week through what it wrote."""
    monkeypatch.setattr(made_up_tables, "weeks_from", partial(weeks_from, weeks=1))

    def run(source, env=None):
        if isinstance(source, dict):
            source = write_export(tmp_path / "export", source)
        result = cli("init", "--from", source, *NOW, env=env)
        assert result.code == 0, result.err
        text = (tmp_path / "routesel.toml").read_text(encoding="utf-8")
        return SimpleNamespace(
            out=result.out,
            err=result.err,
            text=text.replace("\n#   ", " ").replace("\\\n    ", ""),
            tables=tomllib.loads(text)["source"].get("tables", {}),
            week=lambda: cli("check", "--period", "2027-W09", "--json", *NOW, env=env).json["periods"][0],
            warnings=lambda: cli("check", "--json", *NOW, env=env).json["warnings"],
            problem=lambda: read_problem(load_settings().source, "2027-W09"),
        )

    return run
