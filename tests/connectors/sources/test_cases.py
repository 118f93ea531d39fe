"""Files as plants save them. Each is read rightly, or gets a message that names the cause.

A folder in `cases` holds the files in which it differs from `plain_case`, a made-up shop of 555 minutes. Its
`expect.toml` describes the `form`, and has the right `total_minutes`, the `deferred` orders and the texts
that the plan `shows`. `says` is a pattern for a warning or a refusal that is right too.
"""

import re
import shutil
import tomllib
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow

HERE = Path(__file__).parent
SOLVE = ("solve", "--generations", 2, "--alternatives", 0)


def lay_out(case, folder, without):
    shutil.copytree(HERE / "plain_case", folder, dirs_exist_ok=True)
    for table in (*without, *(file.stem for file in case.glob("shop/*"))):
        (folder / f"shop/{table}.csv").unlink(missing_ok=True)
    shutil.copytree(case, folder, dirs_exist_ok=True)


def test_the_plain_shop_gets_no_warning(cli, tmp_path):
    shutil.copytree(HERE / "plain_case", tmp_path, dirs_exist_ok=True)
    result = cli(*SOLVE, "--json")
    assert (result.json["total_minutes"], result.json["notes"], result.err) == (555, [], "")


@pytest.mark.parametrize("case", sorted((HERE / "cases").iterdir()), ids=lambda case: case.name)
def test_no_file_is_misread_in_silence(case, cli, tmp_path):
    expected = tomllib.loads((case / "expect.toml").read_text(encoding="utf-8"))
    lay_out(case, tmp_path, expected.get("without", ()))
    result = cli(*SOLVE, "--json")
    if re.search(expected.get("says", "$^."), result.err, re.IGNORECASE):
        is_refused = result.code == 2
        assert is_refused or re.search(expected["says"], " ".join(result.json["notes"]), re.IGNORECASE)
        return
    assert result.code in (0, 3), result.err
    deferred = sorted(order["order_id"] for order in result.json["deferred"])
    found = {"total_minutes": result.json["total_minutes"], "deferred": deferred}
    facts = {name: expected[name] for name in found if name in expected}
    assert facts and facts.items() <= found.items()
    printed = cli(*SOLVE).out
    assert [text for text in expected.get("shows", ()) if text not in printed] == []
