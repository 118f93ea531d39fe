"""ERPNext's tables, on servers and as CSV files. Every figure is worked out from examples/erpnext."""

import shutil

import pytest

from connectors import clock
from connectors.sources.api import read_period
from tests.erp_examples import EXAMPLES, MONDAY, fill, hours, local, mapped, read, routing
from tests.plants import values
from tests.stores import query

FIRST, SECOND, THIRD = (f"MFG-WO-2026-000{number}" for number in (12, 13, 14))


@pytest.fixture
def erpnext(mariadb_url):
    return fill(mariadb_url, "erpnext")


@pytest.fixture
def export(tmp_path):
    return shutil.copytree(EXAMPLES / "erpnext" / "export", tmp_path / "export")


def progress(problem):
    columns = "step", "machine", "state", "quantity_counted", "quantity_scrapped", "started_at", "ended_at"
    return [(*row[:5], *map(local, row[5:])) for row in values(problem.progress, *columns)]


def check_the_example(place):
    problem, calendar = read(place)
    assert calendar.zone.key == "Europe/Berlin"
    assert values(problem.machines, "machine") == ["Mill 1", "Mill 2", "Oven-1", "Oven-2", "Saw"]
    orders = values(problem.orders, "order_id", "quantity", "after")
    assert orders == [(FIRST, 20, None), (SECOND, 25, [THIRD]), (THIRD, 10, None)]
    assert [tuple(map(local, x)) for x in values(problem.order_dates, "due_at", "release_at")] == [
        ("Wed 00:00", "Fri 08:00"),
        (None, "Mon 08:00"),
        ("Sat 00:00", "Wed 08:00"),
    ]
    ovens = [(30, "Oven-1", 6, 0), (30, "Oven-2", 6, 0)]
    assert routing(problem, FIRST) == [
        (10, "Saw", 2, 0),
        (20, "Mill 1", 12, 0),
        (20, "Mill 2", 12, 0),
        *ovens,
    ]
    assert routing(problem, SECOND) == [(10, "Saw", 2, 0), (20, "Mill 1", 15, 0), *ovens]
    # Its workstation is disabled, and its inspection has a fixed time.
    assert routing(problem, THIRD) == [(10, "Mill 1", 6.5, 0), (10, "Mill 2", 6.5, 0), (20, "Saw", 0, 30)]
    # Only the 15 minutes differ from the default BOMs, whose times are for 2 pieces or a batch of 10.
    assert values(problem.routings.filter(problem.routings["one_off"].is_valid()), "process_minutes") == [15]
    assert progress(problem) == [
        (10, "Saw", "done", 19, 1, "Fri 14:00", "Fri 14:45"),
        (20, "Mill 2", "running", None, None, "Mon 08:00", None),
    ]
    assert values(problem.progress, "quantity_done")[1] == 5
    assert [hours(calendar, "Saw", day) for day in range(7)] == [8, 8, 8, 0, 8, 0, 0]
    assert (hours(calendar, "Mill 2", 1), hours(calendar, "Oven-2", 1)) == (6, 8.5)
    assert [hours(calendar, "Saw", day) for day in (18, 19, 20)] == [8, 0, 0]  # The holiday list has ended.
    assert len(problem.warnings) == 1 and "Stopped" in values(problem.warnings)[0]


@pytest.mark.parametrize("server", ["mariadb_url", "postgres_url"])
def test_a_server_gives_the_example(request, server):
    check_the_example(fill(request.getfixturevalue(server), "erpnext"))


@pytest.mark.parametrize("null", ["\\N", "NULL"])
def test_files_give_the_same_plant(export, null):
    for path in export.iterdir():
        path.write_text(path.read_text().replace("\\N", null))
    check_the_example(export)


def test_odd_rows(erpnext):
    query(
        erpnext,
        """
        UPDATE `tabJob Card` SET docstatus = 1, status = 'Completed', total_completed_qty = 17
            WHERE name = 'PO-JOB00003';
        UPDATE `tabJob Card Time Log` SET to_time = from_time WHERE to_time IS NULL;
        UPDATE `tabWork Order Operation` SET completed_qty = 17, process_loss_qty = 3 WHERE name = 'o3';
        UPDATE `tabWork Order` SET qty = 24.5, produced_qty = 4 WHERE name LIKE '%13';
        UPDATE tabSingles SET value = '1' WHERE field = 'allow_production_on_holidays';
        DELETE FROM `tabWorkstation Working Hour` WHERE parent = 'Oven';
        """,
    )
    problem, calendar = read(erpnext)
    assert progress(problem)[1] == (20, "Mill 2", "done", 17, 2, "Mon 08:00", "Mon 09:00")
    assert [row[2:4] for row in progress(problem)[2:]] == [("done", 4)] * 3  # The other 21 are planned.
    assert routing(problem, SECOND)[0] == (10, "Saw", 2, 0)
    assert [hours(calendar, *x) for x in (("Saw", 3), ("Saw", 19), ("Oven-1", 0))] == [8, 8, 24]
    assert "round the clock: 'Oven'" in mapped(erpnext)[1][0]


def test_a_loss_that_leaves_out_the_earlier_ones_is_added_to_them(erpnext):
    query(
        erpnext,
        """
        DELETE FROM `tabJob Card` WHERE operation_id = 'o3';
        UPDATE `tabWork Order Operation` SET completed_qty = 17, process_loss_qty = 2 WHERE name = 'o3';
        """,
    )
    assert progress(read(erpnext)[0])[1][2:5] == ("done", 17, 2)


def test_an_order_with_no_operations_takes_those_of_its_bom(erpnext):
    query(erpnext, f"DELETE FROM `tabWork Order Operation` WHERE parent = '{SECOND}'")
    assert [row[1:3] for row in routing(read(erpnext)[0], SECOND)] == [
        ("Saw", 2),
        ("Mill 1", 12),
        ("Mill 2", 12),
        ("Oven-1", 6),
        ("Oven-2", 6),
    ]


@pytest.mark.parametrize("server", ["mariadb_url", "postgres_url"])
def test_a_database_may_lack_most_tables_and_columns(request, server):
    url = request.getfixturevalue(server)
    bare = """
        CREATE TABLE "tabWorkstation" (name varchar(140));
        INSERT INTO "tabWorkstation" VALUES ('Press');
        CREATE TABLE "tabWorkstation Working Hour" (parent varchar(140), start_time time, end_time time);
        INSERT INTO "tabWorkstation Working Hour" VALUES ('Press', '08:00', '15:00');
        CREATE TABLE "tabWork Order" (
            name varchar(140), status varchar(140), production_item varchar(140), qty decimal(21,9));
        INSERT INTO "tabWork Order" VALUES ('WO-1', 'Stock Reserved', 'LID', 10);
        CREATE TABLE "tabWork Order Operation" (
            parent varchar(140), idx int, workstation varchar(140), time_in_mins decimal(21,9));
        INSERT INTO "tabWork Order Operation" VALUES ('WO-1', 1, 'Press', 70)
    """
    query(url, bare.replace('"', "`") if server == "mariadb_url" else bare)
    settings, notes = mapped(url)
    with clock.set_to(MONDAY):
        problem, calendar = read_period(settings.model_copy(update={"time_zone": "UTC"}), "2026-W10")
    assert routing(problem, "WO-1") == [(10, "Press", 7, 0)] and hours(calendar, "Press", 0) == 7
    assert "in tabWorkstation Working Hour, enabled 1" in notes[1]


def test_an_export_may_have_empty_tables_or_only_the_needed_ones(export):
    optional = [
        x for x in export.iterdir() if x.stem.endswith(("Card", "Log", "Entry", "Item", "Holiday", "List"))
    ]
    for path in optional:
        path.write_text(path.read_text().splitlines()[0] + "\n")
    assert routing(read(export)[0], THIRD)[-1] == (20, "Saw", 0, 30)
    for path in (*optional, *export.glob("tabS*"), *export.glob("*Hour.csv"), export / "tabOperation.csv"):
        path.unlink()
    assert [row[:5] for row in progress(read(export)[0])] == [(10, "Saw", "done", 19, 1)]
    assert " tabJob Card," in mapped(export)[1][0]
