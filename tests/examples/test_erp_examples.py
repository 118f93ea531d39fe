"""From an ERP to a running plan. The timetables are worked out by hand."""

import shutil
import tomllib

import pytest

from connectors.sources.erp import recognise_erp
from connectors.sources.settings import SourceSettings
from connectors.store import Client
from tests.erp_examples import EXAMPLES, MONDAY, local
from tests.plants import values

NOW = ("--now", MONDAY.isoformat())
ENDS = {
    # 41 mills its last 15 pieces. 43 is released on Wednesday, and 42 follows it: 29, 210 and 41 minutes,
    # which ends after the oven's shift. Thursday is a holiday, and the oven takes 210 minutes from 06:00.
    "odoo": {"WH/MO/00041": "Mon 12:00", "WH/MO/00042": "Fri 09:30", "WH/MO/00043": "Wed 09:30"},
    # 12 has lost a piece: 14 x 12 minutes and 19 x 6. 14 takes 65 and 30, and then 13 takes 50, 375 and 150.
    "erpnext": {
        "MFG-WO-2026-00012": "Mon 13:42",
        "MFG-WO-2026-00013": "Fri 11:10",
        "MFG-WO-2026-00014": "Wed 09:35",
    },
}


def ends(folder, period="2026-W10"):
    with Client(folder / "plans.db") as client:
        return {name: local(end) for name, end in values(client.plan(period).orders, "order_id", "end_at")}


@pytest.mark.parametrize("erp", ENDS)
def test_a_shipped_example_has_the_settings_that_init_finds(erp):
    found = recognise_erp(SourceSettings(path=EXAMPLES / erp / "export"))
    shipped = (EXAMPLES / erp / "routesel.toml").read_text(encoding="utf-8")
    assert shipped.endswith(found.tables_toml)
    assert tomllib.loads(shipped)["source"]["time_zone"] == found.time_zone


@pytest.mark.parametrize("erp", ENDS)
def test_a_shipped_example_is_planned(cli, plain_flows, tmp_path, erp):
    shutil.copytree(EXAMPLES / erp, tmp_path, dirs_exist_ok=True)
    result = cli("plan", "--generations", 2, *NOW)
    assert result.code == 0, result.err
    assert ends(tmp_path) == ENDS[erp]
