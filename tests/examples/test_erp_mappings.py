"""The shipped mappings for two ERPs, and what `init --from` makes of the same exports."""

import shutil
import tomllib
from pathlib import Path

import pytest

from tests.plants import grids, small, write_book, write_text

EXAMPLES = Path(__file__).parents[2] / "examples"
SOLVE = ("solve", "--generations", 2, "--json")


@pytest.mark.parametrize(
    ("erp", "orders", "minutes"),
    [
        # 20 x (2 + 12 + 4), and 60 x 50 / 10 with 30 for the lot.
        ("erpnext", ["MFG-WO-2026-00012", "MFG-WO-2026-00013"], 360 + 330),
        # The same work, with 60 x 3 for drilling, and the work centers' setups.
        ("odoo", ["WH/MO/00042", "WH/MO/00043"], 360 + 55 + 480 + 50),
    ],
)
def test_a_shipped_mapping_plans_the_open_orders(cli, tmp_path, erp, orders, minutes):
    shutil.copytree(EXAMPLES / erp, tmp_path, dirs_exist_ok=True)
    result = cli(*SOLVE)
    assert (result.code, result.err) == (0, "")
    assert (list(result.json["routes"]), result.json["total_minutes"]) == (orders, minutes)


def guessed(cli, folder, export):
    result = cli("init", "--from", export)
    assert result.code == 0, result.err
    text = (folder / "routesel.toml").read_text(encoding="utf-8")
    return text, tomllib.loads(text)["source"].get("tables", {})


@pytest.mark.parametrize(
    ("erp", "orders", "due", "doubt"),
    [
        ("erpnext", "tabWork Order", "expected_delivery_date", "Is each time for one piece"),
        ("odoo", "mrp_production", "date_deadline", "Are they machines to choose from?"),
    ],
)
def test_init_maps_an_export_and_asks_what_it_cannot_tell(cli, tmp_path, erp, orders, due, doubt):
    text, tables = guessed(cli, tmp_path, EXAMPLES / erp / "export")
    assert (tables["orders"]["name"], tables["orders"]["columns"]["due_date"]) == (orders, due)
    assert f'"{due}"  # Guess' in text and "# Question: Which orders are to be planned?" in text
    assert doubt in text.replace("\n#   ", " ")
    assert cli("check", "--json").json["faults"] == []


def test_init_maps_an_export_with_labels_as_headers(cli, tmp_path):
    _, tables = guessed(cli, tmp_path, EXAMPLES / "erp-export")
    assert tables["routings"]["columns"]["process_minutes"] == "Run (sec)"
    assert tables["machines"]["columns"]["machine_group"] == "Department"


def test_our_own_names_need_no_guess(cli, tmp_path):
    text, _ = guessed(cli, tmp_path, write_book(tmp_path / "book.xlsx", grids(small())))
    assert "# Guess" not in text
    assert cli(*SOLVE).json["total_minutes"] == 130


def test_a_header_stays_text_in_the_settings(cli, tmp_path):
    sheets = grids(small())
    header = 'Qty ("a\\b"\n[solver])'
    sheets["orders"][0][3] = header.replace("\n", " ")
    sheets["parts"] = [["part", header], ["A", "1"]]
    _, tables = guessed(cli, tmp_path, write_text(tmp_path / "export", sheets))
    assert tables["orders"]["columns"]["quantity"] == header.replace("\n", " ")


def test_an_export_with_nothing_of_ours_is_refused(cli, tmp_path):
    write_text(tmp_path / "export", {"colours": [["name", "shade"], ["red", "dark"]]})
    result = cli("init", "--from", "export")
    assert result.code == 2 and "colours" in result.err and not (tmp_path / "routesel.toml").exists()
