import traceback
from functools import partial
from pathlib import Path
from urllib.parse import quote

import pytest

from connectors import SourceSettings, read_problem
from flows.config.settings import load_settings
from routesel import InputError
from tests.erp_databases import on

PASSWORD = "hunter2@?/:#%é"


@pytest.fixture
def guarded(erp, request):
    """The URL of a user who needs the password, without it."""
    if erp.system == "mariadb":
        erp.run(f"CREATE USER reader@localhost IDENTIFIED BY '{PASSWORD}'")
        erp.run("GRANT SELECT ON * TO reader@localhost")
        return erp.url.replace("root@", "reader@")
    rules = request.getfixturevalue("postgres_server").data / "pg_hba.conf"
    rules.write_text("local all reader scram-sha-256\n" + rules.read_text())
    erp.run(f"DROP ROLE IF EXISTS reader; CREATE ROLE reader LOGIN SUPERUSER PASSWORD '{PASSWORD}'")
    erp.run("SELECT pg_reload_conf()")
    return erp.url.replace("postgres:@", "reader@")


@on("postgresql", "mariadb")
def test_the_password_is_in_the_url_or_a_variable_and_is_never_shown(guarded, cli, caplog):
    caplog.set_level("DEBUG")
    full = guarded.replace("reader@", f"reader:{quote(PASSWORD, safe='')}@")
    check = partial(cli, "check", "--period", "P1")
    results = [
        check(full),
        check("--json", env={"ROUTESEL_SOURCE": full}),
        check(guarded, env={"ROUTESEL_SOURCE__PASSWORD": PASSWORD}),
        check(guarded, env={"ROUTESEL_SOURCE__PASSWORD": "hunter2"}),
    ]
    assert [result.code for result in results] == [0, 0, 0, 2]
    assert "ROUTESEL_SOURCE__PASSWORD" in results[-1].out + results[-1].err
    source = SourceSettings(url=full, password=PASSWORD)
    assert "hunter2" not in f"{results}{caplog.text}{source!r}{source.model_dump_json()}{source.place()!r}"


@pytest.mark.parametrize(
    "template",
    [
        "postgresql://postgres:hunter2@/missing?host={host}",
        "postgres://nobody@/postgres?host={host}&password=hunter2",
        "postgresql://postgres:hunter2@/postgres?host={host}&sslmode=sometimes",
        "postgresql://postgres:hunter2@/postgres?host={host}&port=x",
        "postgresql://planner:a@hunter2@/erp?host={host}",
        "postgresql://planner:hunter2/erp?host={host}",
        "postgresql:/planner:hunter2@/erp?host={host}",
        "mysql://planner:hunter2@localhost/erp?unix_socket={host}/none&no_such_option=1",
        "oracle://planner:hunter2@/erp",
        "jdbc:postgresql:///erp?password=hunter2",
        "planner:hunter2@localhost/erp",
        "Server=erp;User Id=planner;Password=hunter2",
    ],
)
def test_no_error_shows_the_password(postgres_server, template, cli):
    url = template.format(host=postgres_server.folder)
    with pytest.raises((InputError, ValueError)) as raised:
        read_problem(url, "P1")
    assert "hunter2" not in "".join(traceback.format_exception(raised.value))
    result = cli("solve", url, "--period", "P1")
    assert result.code == 2 and "hunter2" not in result.out + result.err


def test_the_sources_password_goes_to_no_other_server():
    tables = {"orders": {"url": "mysql://ann@erp/sales"}, "parts": {"url": "mysql://ann@other/erp"}}
    source = SourceSettings(url="mysql://ann@erp/erp", password="hunter2", tables=tables)
    passwords = [source.place(table).parts.password for table in ("machines", "orders", "parts")]
    assert passwords == ["hunter2", "hunter2", None]


@pytest.mark.parametrize("line", ["source = {!r}", "[source]\npath = {!r}", "[source]\nurl = {!r}"])
def test_a_url_in_the_file_reaches_a_child_process_and_yields_to_a_flag(line, tmp_path, monkeypatch):
    config = tmp_path / "plant" / "routesel.toml"
    config.parent.mkdir()
    config.write_text(line.format("sqlite:///erp.db"))
    assert load_settings(config).source.place().file == tmp_path / "plant" / "erp.db"
    assert load_settings(config, source="export").source.place() == Path("export")

    config.write_text(line.format("mysql://ann@erp/erp"))
    monkeypatch.setenv("ROUTESEL_SOURCE__PASSWORD", "{hunter2")
    for name, value in load_settings(config).to_environ().items():
        monkeypatch.setenv(name, value)
    assert load_settings().source.place().parts.password == "{hunter2"
