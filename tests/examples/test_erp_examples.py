"""From an ERP to a running plan. The timetables are worked out by hand."""

import csv
import shutil
import tomllib

import pytest

from connectors.sources.erp import recognise_erp
from connectors.sources.erp.erpnext import ERPNEXT
from connectors.sources.erp.odoo import ODOO
from connectors.sources.settings import SourceSettings
from connectors.store import Client
from tests.erp_examples import EXAMPLES, MONDAY, fill, local, read
from tests.plants import values, write_text
from tests.stores import query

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


def test_a_shipped_example_is_planned(cli, plain_flows, tmp_path):
    shutil.copytree(EXAMPLES / "odoo", tmp_path, dirs_exist_ok=True)
    result = cli("plan", "--generations", 2, *NOW)
    assert result.code == 0, result.err
    assert ends(tmp_path) == ENDS["odoo"]


@pytest.mark.parametrize(
    ("erp", "server", "part", "promised", "closing"),
    [
        # 5 + 2 minutes on the saw, and 10 + 15 on the free mill.
        ("odoo", "postgres_url", "BRK-S", "09:32", "UPDATE mrp_production SET state = 'done' WHERE id = 2"),
        # 6.5 minutes on the free mill, and a fixed 30.
        (
            "erpnext",
            "mariadb_url",
            "1001",
            "09:36",
            "UPDATE `tabWork Order` SET status = 'Closed' WHERE qty = 20",
        ),
    ],
)
def test_from_a_database_to_a_plan_that_runs_on(
    cli, plain_flows, request, tmp_path, erp, server, part, promised, closing
):
    url = fill(request.getfixturevalue(server), erp)
    begun = cli("init", "--from", url, *NOW)
    assert begun.code == 0 and "No faults" in begun.out, begun.err
    assert cli("plan", "--generations", 2, *NOW).code == 0
    assert ends(tmp_path) == ENDS[erp]
    assert (
        f"2026-03-02T{promised}"
        in cli("promise", "--part", part, "--quantity", 1, "--json", *NOW).json["end"]
    )

    query(url, closing)
    later = cli("plan", "--generations", 2, "--json", "--now", "2026-07-06 07:00").json
    assert (later["period"], list(later["routes"])) == ("2026-W28", list(ENDS[erp])[1:])


@pytest.mark.parametrize(
    ("erp", "system", "kept"),
    [("odoo", ODOO, {"product_uom_id", "default_capacity", "time_type"}), ("erpnext", ERPNEXT, set())],
)
def test_a_site_may_lack_the_columns_that_came_later(tmp_path, erp, system, kept):
    for path in (EXAMPLES / erp / "export").iterdir():
        rows = list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))
        header = [
            x for x in rows[0] if x in {*system.needed_columns(path.stem), *system.defaults(path.stem), *kept}
        ]
        for row in rows:  # With no types of workstation, each operation names one.
            row |= {"workstation": "Mill 1"} if row.get("workstation") == "\\N" else {}
        write_text(tmp_path, {path.stem: [header, *([row[x] for x in header] for row in rows)]})
    assert values(read(tmp_path)[0].orders, "order_id") == list(ENDS[erp])
