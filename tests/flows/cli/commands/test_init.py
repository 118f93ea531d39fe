import re
import tomllib
import zipfile

import pytest

from connectors import SourceSettings
from routesel import SolverSettings


@pytest.mark.parametrize("kind", ["xlsx", "csv"])
def test_the_template_is_sound_and_all_its_orders_fit(cli, kind):
    assert cli("init", "--format", kind).code == 0
    report = cli("check", "--json").json
    assert report["ok"] and report["warnings"] == [] and len(report["tables"]) == 14
    result = cli("solve", "--generations", 1, "--json")
    assert result.code == 0 and len(result.json["routes"]) == 4
    assert all(step["start"] < step["end"] for steps in result.json["timetable"].values() for step in steps)


@pytest.mark.parametrize("day", range(1, 8))
def test_a_first_plan_starts_now_on_any_day(cli, plain_flows, day):
    env = {"ROUTESEL_NOW": f"2027-03-0{day} 09:30"}  # The first is a Monday.
    cli("init", "--format", "csv", env=env)
    result = cli("plan", "--generations", 1, "--json", env=env)
    first = min(step["start"] for steps in result.json["timetable"].values() for step in steps)
    assert result.code == 0 and first.startswith(f"2027-03-0{day}T09:30" if day < 6 else "2027-03-08")


def test_nothing_is_replaced(cli, tmp_path):
    (tmp_path / "shop.xlsx").write_text("mine")
    result = cli("init")
    assert result.code == 2 and "shop.xlsx exists already" in result.err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_every_commented_setting_is_valid(cli, tmp_path):
    cli("init", "new/plant")
    text = (tmp_path / "new/plant/routesel.toml").read_text()
    settings = tomllib.loads(re.sub(r"^# (\[|\w+ = )", r"\1", text, flags=re.MULTILINE))
    assert SourceSettings(**settings["source"]).tables["routings"].units == {"process_minutes": "seconds"}
    assert SolverSettings(**settings["solver"]).time_limit == 10


def test_a_name_typed_into_any_sheet_stays_text(cli, tmp_path):
    cli("init")
    with zipfile.ZipFile(tmp_path / "shop.xlsx") as book:
        assert 'formatCode="@"' in book.read("xl/styles.xml").decode()
        sheets = [book.read(f"xl/worksheets/sheet{number}.xml").decode() for number in range(1, 15)]
    # Every sheet's first column holds names, and text is the only style that a column is given.
    assert all(re.search(r'<col min="1" [^>]*style=', sheet) for sheet in sheets)
