"""Odoo's tables, on PostgreSQL and as CSV files. Every figure is worked out from examples/odoo."""

import shutil

import pytest

from connectors import check_source
from connectors.sources.erp import recognise_erp
from connectors.sources.settings import SourceSettings
from tests.erp_examples import EXAMPLES, ODOO_VERSIONS, fill, hours, local, mapped, read, routing
from tests.plants import refusal, values
from tests.stores import query


@pytest.fixture
def odoo(postgres_url):
    return fill(postgres_url, "odoo")


@pytest.fixture
def export(tmp_path):
    return shutil.copytree(EXAMPLES / "odoo" / "export", tmp_path / "export")


def check_the_example(place):
    problem, calendar = read(place)
    assert calendar.zone.key == "Europe/Berlin"
    assert values(problem.machines, "machine") == ["Saw", "Mill 1", "Mill 2", "Oven"]
    assert values(problem.orders, "order_id", "quantity", "priority", "after") == [
        ("WH/MO/00041", 20, 1, None),
        ("WH/MO/00042", 12, 5, ["WH/MO/00043"]),  # A dozen, and urgent.
        ("WH/MO/00043", 10, 1, None),
    ]
    assert sorted(values(problem.parts, "listed_as")) == ["BRK-L", "BRK-S", "Shaft #3"]
    dates = {
        name: tuple(map(local, x))
        for name, *x in values(problem.order_dates, "order_id", "due_at", "release_at")
    }
    assert dates == {"WH/MO/00041": ("Tue 16:00", None), "WH/MO/00043": ("Fri 12:00", "Wed 08:00")}

    # Mill 2 is an alternative at 80%. The saw has no cleanup time.
    assert routing(problem, "WH/MO/00041") == [
        (10, "Saw", 2, 5),
        (20, "Mill 1", 12, 30),
        (20, "Mill 2", 15, 10),
    ]
    # Milling was raised to 210 minutes, step 30 is cancelled, and 40 was added. The oven takes 5 of these.
    assert routing(problem, "WH/MO/00042") == [
        (10, "Saw", 2, 5),
        (20, "Mill 1", 15, 30),
        (20, "Mill 2", 18.75, 10),
        (40, "Saw", 3, 5),
        (50, "Oven", 60, 30, 5),
    ]
    assert routing(problem, "WH/MO/00043") == [(10, "Mill 1", 6, 30)]  # Its own work center is archived.
    progress = values(problem.progress, "step", "machine", "state", "quantity_done", "started_at", "ended_at")
    assert [(*row[:4], *map(local, row[4:])) for row in progress] == [
        (10, "Saw", "done", 20, "Fri 14:00", "Fri 14:45"),
        (20, "Mill 1", "running", 5, "Mon 08:00", None),
    ]
    assert [hours(calendar, "Mill 1", day) for day in range(7)] == [8, 8, 8, 0, 8, 0, 0]
    assert (hours(calendar, "Mill 2", 1), hours(calendar, "Oven", 1)) == (6, 8.5)
    assert len(problem.warnings) == 1 and "draft" in values(problem.warnings)[0]


@pytest.mark.parametrize("version", ODOO_VERSIONS)
def test_each_version_gives_the_same_plant(odoo, version):
    query(odoo, ODOO_VERSIONS[version])
    check_the_example(odoo)


def test_files_give_the_same_plant(export):
    check_the_example(export)


def test_a_product_s_routing_follows_its_variant_and_its_first_active_bill(odoo):
    settings, _ = mapped(odoo)
    rows = query(odoo, settings.tables["routings"].sql)
    assert [(part, step, machine, each) for order, part, step, machine, _, each, _ in rows if not order] == [
        ("BRK-L", 10, "Saw", 2),
        ("BRK-L", 20, "Mill 1", 12),
        ("BRK-L", 20, "Mill 2", 15),
        ("BRK-L", 30, "Oven", 60),
        ("BRK-S", 10, "Saw", 2),
        ("BRK-S", 20, "Mill 1", 12),
        ("BRK-S", 20, "Mill 2", 15),
        ("Shaft #3", 10, "Mill 1", 6),
    ]


def test_since_19_a_cycle_makes_the_bill_s_quantity_and_a_factor_multiplies(odoo):
    query(odoo, ODOO_VERSIONS["19"])
    query(
        odoo,
        """
        DELETE FROM mrp_workcenter_capacity WHERE workcenter_id IN (2, 5);
        UPDATE mrp_bom SET product_qty = 2 WHERE id = 3;
        UPDATE mrp_workorder SET duration_expected = 5 * 6 WHERE id = 8;
        UPDATE mrp_production SET product_qty = 2, product_uom_id = 2 WHERE id = 3;
        """,
    )
    problem, _ = read(odoo)
    assert routing(problem, "WH/MO/00043") == [(10, "Mill 1", 6, 30, 2)]
    assert values(problem.orders, "quantity")[1] == 24


def test_odd_rows(odoo):
    query(
        odoo,
        """
        UPDATE mrp_production SET qty_producing = 5 WHERE id = 2;
        UPDATE mrp_production SET origin = 'S00013,WH/MO/00042' WHERE id = 4;
        UPDATE mrp_workorder SET duration_expected = 30 + 5 * 14 WHERE id = 3;
        UPDATE mrp_workorder SET qty_reported_from_previous_wo = 0.5 WHERE id = 4;
        UPDATE mrp_workcenter_capacity SET capacity = 4.5;
        UPDATE mrp_workcenter SET name = 'Mill 1', working_state = 'blocked' WHERE id = 3;
        UPDATE product_product SET default_code = 'BRK' WHERE id < 3;
        UPDATE resource_calendar_attendance SET week_type = '0' WHERE calendar_id = 2 AND dayofweek = '0';
        UPDATE resource_calendar_attendance SET week_type = '1' WHERE calendar_id = 2 AND dayofweek = '1';
        INSERT INTO resource_calendar_attendance
            VALUES (99, 1, '5', 18, 24, 'afternoon', 11, NULL, '2026-03-07');
        """,
    )
    problem, calendar = read(odoo)
    assert (20, "Mill 1 #2", 14, 30) in routing(problem, "WH/MO/00041")  # Its duration is for 5 pieces.
    assert routing(problem, "WH/MO/00042")[-1] == (50, "Oven", 3 * 60 / 12, 30)
    assert values(problem.progress, "step", "state", "quantity_counted")[-1] == (10, "done", 6)
    assert values(problem.orders, "after")[1] == ["WH/MO/00043"]
    assert "BRK #2" in values(problem.parts, "listed_as")
    # 2 March 2026 is day 739,677, so 105,668 whole weeks have passed, and its week is a first week.
    assert [hours(calendar, "Oven", day) for day in (0, 1, 7, 8)] == [8.5, 0, 0, 8.5]
    assert [hours(calendar, *x) for x in (("Saw", 5), ("Saw", 12), ("Mill 1 #2", 5))] == [6, 0, 0]
    assert any("Blocked now: 'Mill 1 #3'" in note for note in mapped(odoo)[1])


def test_a_step_with_only_an_archived_work_center_is_a_fault_and_is_not_skipped(export):
    (export / "mrp_workcenter_alternative_rel.csv").write_text("workcenter_id,alternative_workcenter_id\n")
    settings = mapped(export)[0].model_copy(update={"defer_faulty_orders": False})
    assert "'Old mill (archived)' is not in machines" in str(check_source(settings).error)


def test_an_export_may_lack_what_is_not_needed_and_is_told_so(export):
    for path in export.iterdir():
        if path.stem.endswith(("_rel", "_capacity", "_leaves", "_calendar", "_resource", "_combination")):
            path.unlink()
    (export / "mrp_workcenter.csv").write_text(
        (export / "mrp_workcenter.csv").read_text().replace(",f,", ",t,")
    )
    settings, notes = mapped(export)
    assert settings.time_zone is None and "resource_calendar_leaves" in notes[0]
    assert routing(read(export)[0], "WH/MO/00041") == [(10, "Saw", 2, 5), (20, "Mill 1", 12, 30)]

    (export / "mrp_workorder.csv").unlink()
    (export / "product_product.csv").write_text("default_code\nBRK\n")
    message = refusal(recognise_erp, SourceSettings(path=export))
    assert "looks like Odoo, but lacks the table mrp_workorder; id in the table product_product." in message


BARE = """
    CREATE TABLE mrp_workcenter (id int, name jsonb, default_capacity float8, time_start float8);
    INSERT INTO mrp_workcenter VALUES (1, '{"en_US": "Press"}', 4, 10);
    CREATE TABLE product_product (id int, default_code varchar);
    INSERT INTO product_product VALUES (1, 'LID');
    CREATE TABLE mrp_production (id int, name varchar, product_id int, product_qty numeric, state varchar);
    INSERT INTO mrp_production VALUES (1, 'MO/1', 1, 10, 'confirmed');
    CREATE TABLE mrp_workorder (
        id int, production_id int, workcenter_id int, state varchar, duration_expected numeric);
    INSERT INTO mrp_workorder VALUES (1, 1, 1, 'ready', 70);
    CREATE TABLE resource_calendar_leaves (date_from timestamp, date_to timestamp);
"""


def test_a_database_may_have_only_orders_and_their_work_and_is_told_so(postgres_url):
    query(postgres_url, BARE)
    settings, notes = mapped(postgres_url)
    assert query(postgres_url, settings.tables["routings"].sql) == [("MO/1", "LID", 10, "Press", 4, 20, 10)]
    assert " mrp_bom," in notes[0] and "active true, time_efficiency 100, time_stop 0" in notes[1]
    assert "round the clock: 'Press'" in notes[2]


def test_check_lets_a_work_center_with_no_hours_work_as_the_plan_does(cli, postgres_url):
    query(postgres_url, BARE)
    result = cli("init", "--from", postgres_url)
    assert "No faults" in result.out and "round the clock" in cli("check", "--json").json["warnings"][0]


def test_an_order_with_no_work_orders_takes_its_bill_s_operations(odoo):
    query(odoo, "DELETE FROM mrp_workorder WHERE production_id = 3")
    assert routing(read(odoo)[0], "WH/MO/00042") == [
        (10, "Saw", 2, 5),
        (20, "Mill 1", 12, 30),
        (20, "Mill 2", 15, 10),
        (30, "Oven", 60, 30, 5),
    ]


def test_another_source_is_no_erp(example1):
    assert recognise_erp(SourceSettings(path=example1)) is None
