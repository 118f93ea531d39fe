from datetime import UTC, datetime, timedelta

import pytest

from connectors import clock, write_example

PERIODS = "period,start,end\nP1,2026-03-23 00:00,2026-03-30 00:00\nP2,2026-03-30 00:00,2026-04-06 00:00\n"
BERLIN = {"ROUTESEL_SOURCE": "shop", "ROUTESEL_SOURCE__TIME_ZONE": "Europe/Berlin", "ROUTESEL_GENERATIONS": 1}


@pytest.fixture(autouse=True)
def two_weeks(tmp_path):
    shop = write_example("example1", tmp_path / "shop")
    (shop / "periods.csv").write_text(PERIODS)
    for table in (shop / "orders.csv", shop / "availability.csv"):
        header, *rows = table.read_text().splitlines()
        table.write_text(
            "\n".join([header, *rows, *(row.replace("P1", "P2").replace("O", "N") for row in rows)])
        )


@pytest.mark.parametrize(
    ("now", "period"),
    [
        ("2026-03-29 23:59", "P1"),
        ("2026-03-30 00:00", "P2"),
        ("2026-03-29T22:00Z", "P2"),
        ("2026-03-30T06:59+09:00", "P1"),
    ],
)
def test_the_time_is_the_plants_unless_it_has_an_offset(cli, now, period):
    assert cli("solve", "--json", "--now", now, env=BERLIN).json["period"] == period
    assert cli("solve", "--json", env=BERLIN | {"ROUTESEL_NOW": now}).json["period"] == period
    assert not clock.is_set()


def test_the_flag_beats_the_variable(cli):
    result = cli("solve", "--json", "--now", "2026-03-24", env=BERLIN | {"ROUTESEL_NOW": "2026-04-01"})
    assert result.json["period"] == "P1" and "ROUTESEL_NOW" not in result.err


@pytest.mark.parametrize(
    ("now", "cause"),
    [
        ("soon", "'soon' is not a date and time"),
        ("2026-03-29 02:30", "there is no 02:30 on 2026-03-29 in Europe/Berlin"),
        ("9999-12-31", "'9999-12-31' is not in the years"),
    ],
)
def test_a_bad_time_is_refused_with_its_place(cli, now, cause):
    flag, variable = cli("check", "--now", now, env=BERLIN), cli("check", env=BERLIN | {"ROUTESEL_NOW": now})
    assert flag.code == 2 and flag.err.startswith(f"--now: {cause}")
    assert variable.code == 2 and variable.err.startswith(f"ROUTESEL_NOW: {cause}")


def test_flows_run_at_the_set_time_and_a_store_alone_gives_the_zone(cli, prefect_server):
    env = BERLIN | {"ROUTESEL_STORE": "plans.db", "ROUTESEL_NOW": "2026-03-31 09:00"}
    assert cli("plan", "--fresh", "--json", env=env).json["period"] == "P2"
    assert cli("breakdown", "G3-M5", "--json", env=env).json["period"] == "P2"
    skipped = cli("routes", "--store", "plans.db", "--now", "2026-03-29 02:30")
    assert skipped.code == 2 and "Europe/Berlin" in skipped.err


def test_a_set_clock_stands_or_runs_on():
    then = datetime(2026, 3, 2, tzinfo=UTC)
    with clock.set_to(then):
        assert clock.now() == then
        with clock.set_to(then, running=True):
            assert then < clock.now() < then + timedelta(minutes=1)
        assert clock.now() == then
