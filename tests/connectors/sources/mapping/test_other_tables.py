"""Statuses, priorities, progress, working time and changeovers."""

import pytest

from tests.connectors.sources.mapping.exports import ORDERS, PLAIN, STEPS


@pytest.fixture(autouse=True)
def _read_once(monkeypatch):
    """Each test reads through the mapping itself, so the check that ends `init` would only take time."""
    monkeypatch.setattr("flows.cli.commands.init._passes_check", lambda settings: True)


def rows(table, *columns):
    return sorted(tuple(row.values()) for row in table.select(columns).to_pylist())


def with_statuses(header, *values):
    orders = ORDERS
    for old, new in zip(("Released", "released", "Cancelled"), values, strict=True):
        orders = orders.replace(f",{old}", f",{new}")
    return {"jobs": orders.replace("Job Status", header), "operations": STEPS}


@pytest.mark.parametrize(
    ("column", "planned", "is_sure"),
    [
        (("State", "Not Completed", "Partly delivered", "DELIVERED"), 2, True),
        (("System status", "REL PRT", "REL PCNF", "REL CNF TECO"), 2, True),
        (("Phase", "Open", "In progress", "Cancelled"), 2, False),
        (("Cancelled", "no", "", "yes"), 2, False),
        (("Status", "Open", "Amber", "Closed"), 2, False),
        (("Status", "10", "20", "90"), 3, False),
    ],
)
def test_closed_orders_are_left_out_and_unknown_statuses_are_asked_about(guessed, column, planned, is_sure):
    result = guessed(with_statuses(*column))
    assert result.week()["orders"] == planned
    assert ("# Unsure" not in result.text) == is_sure


def test_priorities_in_words_are_read(guessed):
    orders = guessed(with_statuses("Priority", "Low", "URGENT", "Normal")).problem().orders
    assert orders["priority"].to_pylist() == [1, 4, 2]


def test_priorities_in_numbers_are_not_guessed(guessed):
    result = guessed(with_statuses("Priority", "1", "5", "3"))
    assert (
        set(result.problem().orders["priority"].to_pylist()) == {1} and "Which is more urgent" in result.text
    )


def test_finished_pieces_are_not_made_again(guessed):
    orders = guessed(with_statuses("Qty done", "4", "", "0")).problem().orders
    assert orders["quantity"].to_pylist() == [6, 20, 5]


@pytest.mark.parametrize(
    "sheets",
    [
        PLAIN
        | {
            "bookings": (
                "Job,Op,Machine,Status,Good qty\nA,10,Saw,Finished,10\nA,20,Lathe,Started,4\n"
                "B,10,Lathe,Waiting,0\nZ,10,Saw,Finished,1"
            )
        },
        PLAIN
        | {
            "feedback": (
                "Job,Op,Actual start,Actual end,Qty done\nA,10,2027-02-26 08:00,2027-02-26 09:00,10\n"
                "A,20,2027-02-26 09:00,,4"
            )
        },
        {
            "plan": """
                Job,Part,Qty,Op,Machine,Run min,Status,Qty done
                A,Shaft,10,10,Saw,2,Complete,10
                A,Shaft,10,20,Lathe,12,In Progress,4
                B,Flange,20,10,Lathe,5,Not started,0
                C,Flange,20,10,Lathe,5,Cancelled,0
            """
        },
    ],
    ids=["statuses", "times and no machine", "beside the steps"],
)
def test_progress_is_found(guessed, sheets):
    problem = guessed(sheets).problem()
    assert problem.orders["order_id"].to_pylist() == ["A", "B"]
    assert rows(problem.progress, "order_id", "step", "machine", "state", "quantity_done") == [
        ("A", 10, "Saw", "done", 10),
        ("A", 20, "Lathe", "running", 4),
    ]


@pytest.mark.parametrize(
    ("sheets", "hours"),
    [
        ({}, 3 * 40),
        ({"shifts": "Shift,Start Time,End Time\nEarly,06:00,14:00\nLate,14:00,22:00"}, 3 * 80),
        ({"calendar": "dayofweek,hour_from,hour_to\n0,8,12\n4,8,17"}, 3 * 13),
        (
            {"shift plan": "From,To,Mon,Tue,Wed,Thu,Fri,Sat\n06:00,14:00,x,x,x,x,,\n06:00,12:00,,,,,x,x"},
            3 * 44,
        ),
        (
            {
                "machines": (
                    "Machine,Shift start,Shift end\nSaw,08:00,12:00\nLathe,06:00,22:00\nMill,08:00,16:00"
                )
            },
            140,
        ),
        ({"machines": "Machine,Hours per day\nSaw,4\nLathe,24\nMill,7.5"}, 20 + 120 + 37.5),
        (
            {
                "machines": "Machine,Calendar\nSaw,Day\nLathe,Long\nMill,Day",
                "calendars": "Calendar,Days,Start,End\nDay,Mon-Fri,08:00,16:00\nLong,Mon-Sat,06:00,16:00",
            },
            40 + 60 + 40,
        ),
        (
            {
                "machine_calendar": """
                    machine_id,start,end,status
                    Saw,2027-03-01 08:00,2027-03-01 16:00,AVAILABLE
                    Saw,2027-03-02 08:00,2027-03-02 16:00,MAINTENANCE
                    Lathe,2027-03-01 22:00,2027-03-02 06:00,AVAILABLE
                    Mill,2027-03-03 08:00,2027-03-03 12:00,AVAILABLE
                """
            },
            8 + 8 + 4,
        ),
        ({"shifts": "date,start_time,end_time\n2027-03-01,2027-03-01T22:00:00,2027-03-02T06:00:00"}, 24),
        (
            {
                "machines": """
                    Machine,Type,Available from,Available until
                    S1,Saw,2027-03-01 08:00,2027-03-01 16:00
                    S1,Saw,2027-03-02 08:00,2027-03-02 10:00
                    L1,Lathe,2027-03-01 08:00,2027-03-01 16:00
                    M1,Mill,2027-03-01 08:00,2027-03-01 12:00
                """
            },
            22,
        ),
        ({"holidays": "Date,Name\n2027-03-02,Founders' day"}, 3 * 32),
        ({"maintenance": "Asset,From,Until\nSaw,2027-03-02 08:00,2027-03-02 10:00"}, 118),
        ({"maintenance": "Machine,Date,Start,End\nSaw,2027-03-02,08:00,11:00"}, 117),
        ({"hr_leave": "id,name,date\n1,Dentist,2027-03-02"}, 120),
        ({"leave": "Employee,From,Until\nAnn,2027-03-02,2027-03-04"}, 120),
    ],
)
def test_working_time_is_found(guessed, sheets, hours):
    assert guessed(PLAIN | sheets).week()["available_minutes"] == 60 * hours


COLOURS = "Item,Colour\nShaft,Dark\nFlange,Light"


@pytest.mark.parametrize(
    ("sheets", "dark", "light"),
    [
        ({"items": COLOURS, "cleaning": "From/To,Dark,Light\nDark,0,90\nLight,20,0"}, "Dark", "Light"),
        (
            {"items": COLOURS, "changeovers": ",Dark,Light,Red\nDark,0,90,5\nLight,20,0,5\nRed,5,5,0"},
            "Dark",
            "Light",
        ),
        ({"setup_matrix": "To,Shaft,Flange\nShaft,-,20\nFlange,90,-"}, "Shaft", "Flange"),
        (
            {"changeover": "from_sku,to_sku,changeover_hrs\nShaft,Flange,1.5\nFlange,Shaft,0.333333"},
            "Shaft",
            "Flange",
        ),
    ],
)
def test_changeovers_are_found(guessed, sheets, dark, light):
    found = rows(guessed(PLAIN | sheets).problem().changeovers, "from_family", "to_family", "setup_minutes")
    assert {row for row in found if row[2]} == {(dark, light, 90), (light, dark, 20)}


def test_a_matrix_of_machines_is_transport(guessed):
    result = guessed(PLAIN | {"travel": "From,Saw,Lathe,Mill\nSaw,0,4,6\nLathe,4,0,2\nMill,6,2,0"})
    assert "changeovers" not in result.tables
    assert {4, 2} <= set(result.problem().transport["trip_minutes"].to_pylist())


def test_what_cannot_be_used_is_named(guessed):
    machines = "Machine,Status\nSaw,Active\nLathe,Under repair\nMill,Active"
    result = guessed(PLAIN | {"machines": machines, "downtime": "Machine,Minutes\nSaw,30"})
    warned = " ".join(result.warnings())
    assert "'Lathe' may be out of service" in warned and "Is 'downtime' needed" in warned
    assert result.week()["least_work_minutes"] == 390
