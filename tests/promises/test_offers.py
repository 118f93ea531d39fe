"""Nothing that the release offered is lost or changed."""

import pytest

from tests.promises import command_line, entry_points, http_routes, python_names, settings, sql_views
from tests.promises.recording import assert_kept, broken_promises, load


def test_python_names_arguments_fields_and_columns():
    assert_kept(load("python.json"), python_names.describe())


def test_commands_and_flags():
    assert_kept(load("flags.json"), command_line.describe_flags())


def test_settings_in_the_file_and_in_variables():
    assert_kept(load("settings.json"), settings.describe())


def test_http_routes_and_parameters():
    assert_kept(load("http.json"), http_routes.describe_routes())


def test_views_and_their_columns(store_location):
    recorded = load("views.json")[sql_views.database_of(store_location)]
    assert_kept(recorded, sql_views.describe(store_location))


def test_flow_entry_points():
    assert_kept(load("entry_points.json"), entry_points.describe())


def test_exit_codes_statuses_and_json_keys_of_real_answers(plain_flows, short_searches, tmp_path):
    recorded = load("answers.json")
    assert_kept(recorded["commands"], command_line.describe_answers(tmp_path))
    assert_kept(recorded["HTTP"], http_routes.describe_answers(tmp_path / "plans.db"))


def test_real_answers_for_a_plant_with_dates_and_queues(plain_flows, short_searches, tmp_path):
    recorded = load("answers.json")
    assert_kept(recorded["commands with queues"], command_line.describe_answers_with_queues(tmp_path))
    assert_kept(recorded["HTTP with queues"], http_routes.describe_answers_with_queues(tmp_path))


@pytest.mark.parametrize(
    ("today", "broken"),
    [
        ({"flags": {"--out": 1, "--new": 2}, "required": ["--out"], "new": 3}, []),
        ({"flags": {"--out": 1}, "required": []}, []),
        ({"flags": {}, "required": ["--out"]}, ["/flags/--out is lost"]),
        ({"flags": {"--out": 2}, "required": ["--out"]}, ["/flags/--out was 1, and is 2"]),
        ({"flags": {"--out": 1}, "required": ["--new"]}, ["/required now has --new"]),
    ],
)
def test_a_loss_or_a_change_breaks_a_promise_and_an_addition_does_not(today, broken):
    assert broken_promises({"flags": {"--out": 1}, "required": ["--out"]}, today) == broken
