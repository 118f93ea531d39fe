"""An unread column that looks as if it changes a plan is named once. A harmless one is not named at all."""

import pytest

from tests.plants import build, small, values

PLANT = {
    "periods": "period|start|end\nP1|2027-03-01|2027-03-08",
    "shifts": "machine|day|start|end\n|Mon-Fri|08:00|16:00",
    "downtime": "machine|start|end\nL1|2027-03-02|2027-03-03",
    "transport": "from_machine|to_machine|trip_minutes\nLathes|Mills|5",
    "progress": "order_id|step|machine|state\nO1|10|L1|running",
    "materials": "part|material|quantity\nA|Bar|1",
    "supplies": "material|quantity\nBar|100",
}
TELLING = {
    "orders": "JobStatus, WO_STATE, Auftragsstatus, 진행상태, Estado, ONHOLD, JobHeld, Cancelled, Gesperrt, "
    "JobClosed, JobReleased, machine, Work Center, Assigned Machine, ResourceID, Arbeitsplatz, 설비코드, "
    "QtyCompleted, Remaining Qty, Planned Start, Starttermin, Parent Job, Depends On, Hot Job, Credit Hold, "
    "JobFirm, Scrap %, Routing Rev, 완료수량",
    "routings": "teardown_minutes, Tear-down (h), Abrüstzeit, Cleanup, QueHrs, Queue Time, Wait Time, "
    "Liegezeit, 대기시간, MoveHrs, MOVETIME, Transportzeit, Efficiency %, Zeitgrad, Scrap Factor %, "
    "Ausschuss, 불량률, Overlap %, Send-Ahead Quantity, ProdCrewSize, Operators, Lot Size, Losgröße, BMSCH, "
    "Concurrent Capacities, Cavities, Active, is_obsolete, Effective Date, Gültig ab, Expiry, SubContract, "
    "Next Operation No., Alt Machine, Fixture, Inspection Time, Labor Hrs, tiempo de espera, 等待时间",
    "machines": "Status, Active, Blocked, Out of Service, time_efficiency, OEE, Nutzungsgrad, 가동률, "
    "Capacity, No. of Machines, time_stop, Setup Time, Queue Days, Calendar, Hours per Day, Available From, "
    "Crew Size",
    "parts": "Obsolete, disabled, Item Status, LVORM, Min Lot, Lead Time, Scrap Rate, Make/Buy, "
    "Default Machine",
    "availability": "Efficiency, Overtime, Utilization",
    "shifts": "Active, Efficiency, Headcount, Rotation",
    "downtime": "Cancelled, Recurring, Status",
    "transport": "Capacity, Valid To, Loading time",
    "progress": "Reversed, Rejects, Percent",
    "materials": "Scrap Factor, Base Quantity, Valid From",
    "supplies": "Reserved, Blocked, Expiry Date",
}
HARMLESS = (
    "Description, Customer, Customer PO, Notes, Comment, Created On, Modified By, Last Updated, Unit Cost, "
    "Price, Setup Cost, Machine Rate, Hourly Rate, Drawing No, Planner, Sales Order, Project, Colour, "
    "Location, Plant, Company, Currency, Billing Status, Ship To State, Stakeholder, Household, Request No, "
    "Hold Reason, Barcode, Supplier, Manufacturer, Model, Category, Owner, Bezeichnung, Kunde, Werk, 품명, "
    "비고"
)


def warnings(table, header, cell="7", settings=None):
    tables = small(**PLANT)
    tables[table] = [row | dict.fromkeys(header.split(", "), cell) for row in tables[table]]
    return values(build(settings and {"tables": {table: settings}}, **tables).warnings)


@pytest.mark.parametrize("table", TELLING)
def test_each_is_named_once_until_the_settings_confirm_it(table):
    said, headers = warnings(table, TELLING[table]), TELLING[table].split(", ")
    assert {x: sum(f"column {x!r}" in text for text in said) for x in headers} == dict.fromkeys(headers, 1)
    assert not warnings(table, TELLING[table], settings={"ignore_columns": [x.upper() for x in headers]})


@pytest.mark.parametrize("table", TELLING)
def test_harmless_columns_stay_quiet(table):
    assert not warnings(table, HARMLESS)


@pytest.mark.parametrize(
    ("header", "quiet", "telling"),
    [
        ("Teardown", "0,0", "0.5"),
        ("Active", "Yes", "no"),
        ("Obsolete", "", "x"),
        ("Efficiency", "100%", "85%"),
    ],
)
def test_a_column_that_changes_nothing_in_any_row_stays_quiet(header, quiet, telling):
    assert not warnings("routings", header, quiet) and len(warnings("routings", header, telling)) == 1


def test_a_column_that_is_mapped_is_read_and_its_rival_is_named():
    routings = "part|step|machine|process_minutes|setup_minutes|Rüstzeit|Wait\nA|10|L1|4|10|30|60"
    mapping = {"setup_minutes": "Rüstzeit", "wait_minutes": "Wait"}
    (said,) = values(build({"tables": {"routings": {"columns": mapping}}}, routings=routings).warnings)
    assert "column 'setup_minutes' is not read" in said
