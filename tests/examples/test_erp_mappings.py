"""What `init --from` makes of an export."""

import tomllib
from pathlib import Path

from tests.plants import grids, small, write_book, write_text

EXAMPLES = Path(__file__).parents[2] / "examples"
SOLVE = ("solve", "--generations", 2, "--json")


def guessed(cli, folder, export):
    result = cli("init", "--from", export)
    assert result.code == 0, result.err
    text = (folder / "routesel.toml").read_text(encoding="utf-8")
    return text, tomllib.loads(text)["source"].get("tables", {})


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
