"""However the shop is laid out, the mapping gives the same work."""

import re
from pathlib import Path

import pytest
from pyarrow.csv import read_csv

from connectors.sources.example_data import write_tables
from tests.connectors.sources.mapping.exports import LAYOUTS, ORDERS, PLAIN, STEPS, write_export
from tests.plants import grids, small, write_book, write_text


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_layout_needs_no_edit(guessed, layout):
    result = guessed(LAYOUTS[layout])
    assert result.err == "", result.out
    assert all(x.startswith("Open question") for x in result.warnings()), result.out
    week = result.week()
    assert (week["orders"], week["steps"], week["least_work_minutes"]) == (2, 4, 390), result.text


def test_each_guess_shows_values_and_the_check_follows(guessed):
    result = guessed(PLAIN)
    assert 'columns.machine = "Work Centre"  # Guess: Saw, Lathe, Mill' in result.text
    assert "Saw, Lathe, Mill" in result.out and "No faults" in result.out
    assert "# Unsure" not in result.text and "defer_faulty_orders = true" in result.text


def test_a_guess_from_values_alone_is_marked(guessed):
    result = guessed(LAYOUTS["a language that we do not know"])
    for header in ("vaihe", "kone", "kesto", "asetus", "kpl", "toimitus"):
        assert f'"{header}"  # Unsure' in result.text
    assert "A plan may be wrong until" in result.out


def test_an_open_question_is_a_warning_until_it_is_deleted(guessed, tmp_path):
    result = guessed(PLAIN)
    (warning,) = result.problem().warnings["text"].to_pylist()[:1]
    assert result.warnings()[0] == warning and "When do the machines work?" in warning
    settings = tmp_path / "routesel.toml"
    settings.write_text(re.sub(r"(?s)open_questions = .*?\n]", "", settings.read_text()))
    assert not any("question" in warning for warning in result.warnings())


def test_a_time_for_the_whole_order_is_shared_among_its_pieces(guessed):
    rows = "Job,Part,Qty,Seq,Machine,Total hours\nA,Pin,100,1,Saw,5\nA,Pin,100,2,Mill,10\nB,Nut,20,1,Saw,1"
    routings = guessed({"jobs": rows}).problem().routings
    assert routings["process_minutes"].to_pylist() == pytest.approx([3, 6, 3])


def test_the_likelier_name_wins_over_the_exact_one(guessed):
    tables = guessed(LAYOUTS["a material beside the part, and a step put in between"]).tables
    assert (tables["orders"]["columns"]["part"], tables["routings"]["columns"]["machine"]) == (
        "Part Number",
        "Machine ID",
    )


@pytest.mark.parametrize("hours", [(0.01, 0.01), (1, 2)], ids=["a piece", "the lot"])
def test_two_orders_of_a_part_show_what_a_time_is_for(guessed, hours):
    rows = "Job,Part,Qty,Machine,Hours\nA,Pin,100,Saw,{}\nB,Pin,200,Saw,{}".format(*hours)
    result = guessed({"jobs": rows})
    assert result.week()["least_work_minutes"] == 180 and "# Unsure" not in result.text


def test_a_workbook_and_a_duckdb_file_are_read_as_a_folder_is(guessed, tmp_path):
    folder = write_export(tmp_path / "export", LAYOUTS["steps across columns"])
    for name in ("shop.xlsx", "shop.duckdb"):
        source = write_tables({"job list": read_csv(folder / "jobs.csv")}, tmp_path / name)
        assert guessed(source).week()["least_work_minutes"] == 390
        (tmp_path / "routesel.toml").unlink()


def test_an_order_keeps_its_own_steps(guessed):
    sheet = LAYOUTS["one sheet"]["plan"].replace("Closed", "Open")
    assert guessed({"plan": sheet}).week()["steps"] == 5


def test_an_order_stays_when_a_later_export_has_its_first_step_closed(guessed, tmp_path):
    sheet = LAYOUTS["one sheet"]["plan"]
    result = guessed({"plan": sheet})
    write_export(tmp_path / "export", {"plan": sheet.replace("Open,1,Saw", "Closed,1,Saw")})
    assert result.week()["orders"] == 2


def test_an_order_with_no_due_date_does_not_take_the_one_above(guessed):
    orders = guessed(LAYOUTS["one sheet, each order named once"]).problem().orders
    assert orders["due_minutes"].to_pylist() == [4 * 480, None]


def test_a_single_file_is_read_without_its_neighbours(guessed, tmp_path):
    folder = write_export(
        tmp_path / "export", LAYOUTS["one sheet"] | {"downtime": "start,end\n2027-03-01,2027-03-09"}
    )
    week = guessed(folder / "plan.csv").week()
    assert (week["least_work_minutes"], week["available_minutes"]) == (390, 3 * 2400)


def test_our_own_names_need_no_guess(cli, guessed, tmp_path):
    assert "# Guess" not in guessed(write_book(tmp_path / "book.xlsx", grids(small()))).text
    assert cli("solve", "--generations", 2, "--json").json["total_minutes"] == 130


def test_names_stay_text_in_queries_and_settings(guessed, tmp_path):
    machine, part = "M'1 \\ ''' --", 'Item ("a\\b" [solver]); --'
    sheets = {
        'it\'s "jobs"': [["Job", part, "Qty"], ["A", "007", "10"]],
        "machines": [["Machine"], [machine], ["Lathe"]],
        "times": [[part, machine, "Lathe"], ["007", "2", "12"], ["7", "1", "1"]],
    }
    problem = guessed(write_text(tmp_path / "odd", sheets)).problem()
    assert problem.routings.select(["part", "machine", "process_minutes"]).to_pylist() == [
        {"part": "007", "machine": machine, "process_minutes": 2},
        {"part": "007", "machine": "Lathe", "process_minutes": 12},
    ]


def test_a_mapping_with_faults_is_written_and_said_to_be_unfinished(guessed):
    result = guessed({"jobs": ORDERS})
    assert "Which table has the routings?" in result.text and "The mapping is not finished" in result.out
    assert "routings" in result.err


def test_a_clear_header_over_odd_values_is_not_passed_over(guessed):
    result = guessed(PLAIN | {"jobs": ORDERS.replace(",10,", ",ten,").replace(",20,", ",twenty,")})
    assert "Qty 'ten' is not a number" in result.err


def test_many_tables_of_orders_do_not_hide_the_machines(guessed):
    others = {f"sales_order_{number}": "id,qty\n1,1" for number in range(30)}
    result = guessed(PLAIN | others | {"work_centres": "Code\nSaw\nLathe\nMill"})
    assert (result.tables["machines"]["name"], result.tables["orders"]["name"]) == ("work_centres", "jobs")


def test_a_second_table_of_steps_is_named(guessed):
    result = guessed(PLAIN | {"operations_hall2": STEPS})
    assert "Which table has the steps" in result.text and "operations_hall2" in result.out


def test_a_second_table_of_orders_is_asked_about_whatever_its_name(guessed):
    assert "Is 'mps' needed as orders?" in guessed(PLAIN | {"mps": "Item,Qty,Due\nShaft,4,2027-03-05"}).text


def test_jobs_that_name_no_machine_share_one(guessed):
    result = guessed({"jobs": "job,processing_time_min\nA,40\nB,20"})
    assert result.week()["least_work_minutes"] == 60 and "only one machine?" in result.text


def test_an_export_with_nothing_of_ours_is_refused(cli, tmp_path):
    write_export(tmp_path / "export", {"colours": "name,shade\nred,dark"})
    result = cli("init", "--from", "export")
    assert result.code == 2 and "colours" in result.err and not (tmp_path / "routesel.toml").exists()


def test_the_example_export_is_mapped_as_its_own_settings_map_it(cli, guessed):
    example = Path(__file__).parents[4] / "examples" / "erp-export"
    guessed(example)
    ours, theirs = (
        cli("check", "--json", *flags).json for flags in ((), ("--config", example / "routesel.toml"))
    )
    assert ours["tables"] == theirs["tables"] and ours["periods"][0]["least_work_minutes"] == 5210
