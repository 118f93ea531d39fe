"""People, tools and material from each kind of source, through a guessed mapping, and in a running plan."""

import datetime as dt
import tomllib
from datetime import date

import pyarrow as pa
import pytest

from connectors import SourceSettings, check_source, read_problem
from connectors.sources.api import read_calendar, read_checked_tables
from connectors.sources.example_data import write_tables
from connectors.sources.mapping.draft import draft_mapping
from connectors.sources.mapping.questions import ask_nobody
from routesel.problem import SCHEMAS
from routesel.tables.read.running_orders import RunningPlan
from routesel.tables.running_input import running_problem
from tests.plants import build, contents, grids, rows, small, values, write_book, write_text

SHOP = small(
    machines="machine|machine_group|table_size|setup_skill|run_skill|attention\n"
    "L1|Lathes||turn|turn|50%\nM1|Mills||mill|mill|",
    routings="part|step|machine|process_minutes|setup_minutes|tool|send_ahead|unbroken\n"
    "A|10|Lathes|40|10|Vice;Jaw|5|\nA|20|Mills|60|20|||yes",
    availability=None,
    periods="period|start|end\nP1|2027-03-01|2027-03-08",
    shifts="person|day|start|end\n|Mon-Fri|06:00|22:00\nEarly|Mon-Fri|06:00|14:00",
    downtime="person|start|end\nBob|2027-03-02|",
    people="person|skills|team\nAnn|turn;mill|Early\nBob|mill|",
    tools="tool|count\nVice|1\nJaw|2",
    materials="part|step|material|quantity\nA|20|Bar|0.5",
    supplies="material|quantity|date\nBar|6|\nBar|20|2027-03-04",
)


def expected(**changes):
    return contents(build(availability=None, **SHOP | changes))


def source(path, **settings):
    return SourceSettings.model_validate({"path": path, "time_zone": "Europe/Berlin"} | settings)


def typed_workbook(folder):
    sheets = grids(SHOP)
    sheets["machines"][1][-1], sheets["supplies"][2][1:] = 0.5, [20, dt.date(2027, 3, 4)]
    sheets["routings"][2][-1] = True
    return write_book(folder / "shop.xlsx", sheets)


def arrow():
    return {name: pa.Table.from_pylist(table) for name, table in SHOP.items()}


@pytest.mark.parametrize(
    "write",
    [
        lambda folder: write_text(folder, grids(SHOP), delimiter=";"),
        lambda folder: write_tables(arrow(), folder, parquet=True),
        lambda folder: write_tables(arrow(), folder / "shop.duckdb"),
        typed_workbook,
    ],
    ids=["csv", "parquet", "duckdb", "xlsx"],
)
def test_every_kind_of_source_gives_the_same_problem(write, tmp_path):
    settings = source(write(tmp_path))
    problem = read_problem(settings, "P1")
    assert contents(problem) == expected() and not len(problem.warnings)
    assert all(map(len, (problem.people, problem.absences, problem.tools, problem.supplies)))
    assert read_calendar(settings).people["Ann"].weekly_minutes == 5 * 480


def test_skills_and_tools_may_be_lists(tmp_path):
    tables = {
        "people": {"sql": "SELECT * REPLACE (string_split(skills, ';') AS skills) FROM people"},
        "routings": {"sql": "SELECT * REPLACE (string_split(tool, ';') AS tool) FROM routings"},
    }
    problem = read_problem(source(write_text(tmp_path, grids(SHOP)), tables=tables), "P1")
    people = [row | {"skills": row["skills"].split(";")} for row in SHOP["people"]]
    routings = [
        row | {"tool": tools} for row, tools in zip(SHOP["routings"], [("Vice", "Jaw"), []], strict=True)
    ]
    assert contents(problem) == expected() == expected(people=people, routings=routings)


def test_a_second_skill_that_slips_into_the_next_cell_gets_a_warning(tmp_path):
    write_text(tmp_path, grids(SHOP), delimiter=";")
    (tmp_path / "people.csv").write_text("person;skills;team\nAnn;turn;Early\nBob;mill;turn")
    (warning,) = check_source(source(tmp_path)).warnings
    assert "row 3: the team 'turn' is also a skill" in warning


def drafted(folder):
    return draft_mapping(source(folder), folder, date(2027, 3, 1), ask_nobody)


def test_an_export_is_mapped_by_names_and_shared_values(tmp_path):
    export = {name: SHOP[name] for name in ("parts", "orders", "periods")} | {
        "Work Centers": rows(
            "Work Center|Group|Required Skill|Operator Share\nL1|Lathes|turn|50%\nM1|Mills|mill|"
        ),
        "Operations": rows(
            "Item|Op|Work Center|Run Minutes|Setup Minutes|Fixture|Send-Ahead Quantity|Uninterruptible\n"
            "A|10|Lathes|40|10|Vice;Jaw|5|no\nA|20|Mills|60|20||0|yes"
        ),
        "Shifts": rows("Crew|Day|From|To\n|Mon-Fri|06:00|22:00\nEarly|Mon-Fri|06:00|14:00"),
        "Leave": rows("Employee|From|To\nBob|2027-03-02|2027-03-02"),
        "Employees": rows("Name|Qualifications|Crew\nAnn|turn;mill|Early\nBob|mill|"),
        "Fixtures": rows("Fixture|Qty\nVice|1\nJaw|2"),
        "BOM Lines": rows("Parent Item|Op|Component|Qty Per\nA|20|Bar|0.5"),
        "Stock": rows("Item|On Hand|ETA\nBar|6|\nBar|20|2027-03-04"),
    }
    text = drafted(write_text(tmp_path, grids(export))).tables
    problem = read_problem(source(tmp_path, **tomllib.loads(text)["source"]), "P1")
    assert contents(problem) == expected()


def test_lists_of_staff_and_stock_that_nothing_names_are_left_alone(tmp_path):
    others = {
        "employees": rows("name|phone\nAnn|12"),
        "stock": rows("item|qty\nGloves|4"),
        "materials": rows("part|size\nA|50"),
    }
    write_text(tmp_path, grids({name: x for name, x in small().items() if name != "parts"} | others))
    assert not check_source(source(tmp_path, tables={"parts": {"name": "materials"}})).warnings
    assert not drafted(tmp_path).guesses.tables.keys() & {"people", "materials", "supplies"}


def test_a_table_that_is_missed_is_looked_for_by_its_name(tmp_path):
    write_text(tmp_path, grids(SHOP))
    (tmp_path / "tools.csv").unlink()
    (tmp_path / "fixtures.csv").write_text("fixture,qty\nVice,1")
    assert "The file 'fixtures.csv' is not read. If it is tools" in check_source(source(tmp_path)).warnings[0]


@pytest.mark.parametrize("table", ["people", "tools", "materials", "supplies"])
def test_a_failed_export_of_a_table_in_use_is_a_fault(table, tmp_path):
    (write_text(tmp_path, grids(SHOP)) / f"{table}.csv").write_text("")
    assert str(check_source(source(tmp_path)).error).startswith(f"{table}.csv: it is empty.")


def test_each_revision_of_a_part_has_its_own_needs_and_the_parts_materials(tmp_path):
    revised = {
        "routings": rows(
            "part|step|machine|process_minutes|setup_minutes|tool|valid_from|valid_until\n"
            "A|20|L1|40|10|Vice||2027-03-02\nA|20|M1|60|20|Jaw|2027-03-03|"
        ),
        "orders": rows("order_id|part|quantity|due_date|release_date\nO1|A|10||\nO2|A|10||2027-03-04"),
    }
    checked = read_checked_tables(source(write_text(tmp_path, grids(SHOP | revised))), "P1", runs_on=True)
    period = checked.calendar.periods["P1"]
    plan = RunningPlan(period, period.start, 91, [], SCHEMAS["carried"].empty_table())
    problem, later = running_problem(checked, plan), "A (from 2027-03-03 00:00)"
    assert values(problem.routings, "part", "run_skill", "tools") == [
        ("A", "turn", ["Vice"]),
        (later, "mill", ["Jaw"]),
    ]
    assert values(problem.materials, "part", "material") == [("A", "Bar"), (later, "Bar")]
    assert values(problem.absences, "person", "kind") == [("Bob", "downtime")]
