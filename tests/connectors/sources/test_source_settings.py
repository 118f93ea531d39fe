from pathlib import Path

import pytest
from pydantic import ValidationError

from connectors import SourceSettings


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"time_zone": "Asia/Seol"}, "Did you mean 'Asia/Seoul'?"),
        ({"time_zone": "../etc"}, "is not a time zone"),
        ({"encoding": "rot13"}, "is not an encoding"),
        ({"tables": {"order": {}}}, "Did you mean 'orders'?"),
        ({"tables": {"orders": {"columns": {"Qty": "quantity"}}}}, "Our name of a column goes on the left"),
        ({"tables": {"orders": {"units": {"quantity": "hours"}}}}, "is not one of: due_minutes"),
        ({"tables": {"orders": {"name": "a", "sql": "FROM a"}}}, "either a name or sql"),
        ({"default_trip_minutes": float("nan")}, "finite"),
    ],
)
def test_bad_settings(settings, message):
    with pytest.raises(ValidationError) as caught:
        SourceSettings(**settings)
    assert message in str(caught.value)


def test_paths_count_from_a_folder_and_all_settings_survive_json():
    settings = SourceSettings(path="a", tables={"orders": {"path": "b", "name": "c"}}).relative_to(
        Path("/plant")
    )
    assert (settings.path, settings.tables["orders"].path) == (Path("/plant/a"), Path("/plant/b"))
    assert SourceSettings.model_validate_json(settings.model_dump_json()) == settings
