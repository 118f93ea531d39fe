"""People, their skills and their hours."""

from dataclasses import replace
from datetime import datetime
from zoneinfo import ZoneInfo

import pyarrow as pa
import pytest

from routesel.calendar import Calendar
from routesel.calendar.problem_tables import recounted, shifted
from routesel.problem import SCHEMAS
from routesel.tables.build import CheckedTables, checked_problem
from routesel.tables.findings import Findings
from routesel.tables.parse.raw import as_raw
from routesel.tables.settings import InputSettings
from tests.plants import build, contents, refusal, small, values

BERLIN = ZoneInfo("Europe/Berlin")
MACHINES = "machine|machine_group|table_size|setup_skill|run_skill|attention\n"
ROUTINGS = "part|step|machine|process_minutes|setup_minutes|setup_skill|run_skill|attention\n"
SHIFTS = "machine|person|day|date|start|end|valid_until\n"
PLANT = SHIFTS + "||Mon-Fri||06:00|22:00|\n"
STAFFED = {
    "machines": MACHINES + "L1|Lathes||set|turn|0,5\nL2|Lathes||set||\nM1|Mills||||",
    "people": "person|skills|team\nAnn|set; turn|Early\nBob|turn|Early\nCy||",
    "periods": "period|start|end\nP1|2027-03-01|2027-03-08",
    "availability": None,
    "orders": "period|order_id|part|quantity|due_minutes\nP1|O1|A|200|4000",
    "shifts": PLANT,
}


def staffed(**changes):
    return build(**STAFFED | changes)


def needs(problem):
    return values(problem.routings, "machine", "setup_skill", "run_skill", "attention")


def week_of(problem, person):
    """Such as "Mon 06-14", for the first week."""
    number = dict(values(problem.people, "person", "calendar"))[person]
    spans = [(a, b) for each, a, b in values(problem.shifts) if each == number]
    local = [[x.astimezone(BERLIN) for x in span] for span in spans]
    return ", ".join(f"{a:%a %H}-{b:%H}" for a, b in local if a < datetime(2027, 3, 8, tzinfo=BERLIN))


def days(hours, names="Mon Tue Wed Thu Fri"):
    return ", ".join(f"{day} {hours}" for day in names.split())


def test_a_routing_beats_its_machine(caplog):
    assert needs(staffed()) == [
        ("L1", "set", "turn", 0.5),
        ("L2", "set", None, None),
        ("M1", None, None, None),
    ]
    routings = ROUTINGS + "A|10|Lathes|4|10|nobody|-|\nA|10|L2|4|10||set|25%\nA|20|M1|6|20|turn||"
    assert needs(staffed(routings=routings)) == [
        ("L1", None, "turn", 0.5),
        ("L2", "set", "set", 0.25),
        ("M1", "turn", None, None),
    ]
    assert not caplog.messages


def test_a_step_that_began_elsewhere_needs_the_skills_of_that_machine():
    progress = "order_id|step|machine|state\nO1|20|L1|running"
    rows = values(staffed(progress=progress).routings, "step", "machine", "run_skill", "withdrawn")
    assert (20, "L1", "turn", True) in rows


def test_a_row_for_each_skill_is_one_person_and_numbers_match_their_text():
    people = [{"person": 7, "skill": x, "team": team} for x, team in [("01", None), ("2", "A"), ("01", "A")]]
    machines = [row | {"run_skill": 1} for row in small()["machines"]]
    problem = staffed(people=people, machines=machines, shifts=PLANT + "|007|Mon-Fri||06:00|10:00|")
    assert values(problem.people, "person", "skills", "team") == [("7", ["01", "2"], "A")]
    assert set(values(problem.routings, "run_skill")) == {"01"} and week_of(problem, "7") == days("06-10")


@pytest.mark.parametrize(
    ("rows", "ann", "bob", "cy"),
    [
        ("|Early|Mon-Fri||06:00|14:00|", days("06-14"), days("06-14"), days("06-22")),
        (
            "|Early|Mon-Fri||06:00|14:00|\n|Ann|Mon-Thu||08:00|12:00|",
            days("08-12", "Mon Tue Wed Thu"),
            days("06-14"),
            days("06-22"),
        ),
        # Once her own rows have run out, Ann is with her team. Cy has none, and has left.
        (
            "|Early|Mon-Fri||06:00|14:00|\n|Ann|Mon-Fri||14:00|22:00|2027-03-02\n|Cy|Mon-Fri||08:00|16:00|2027-03-01",
            days("14-22", "Mon Tue") + ", " + days("06-14", "Wed Thu Fri"),
            days("06-14"),
            "Mon 08-16",
        ),
        # Overtime is for those who work the rows of whom it names.
        (
            "|Early|Mon-Fri||06:00|14:00|\n|||2027-03-06|08:00|12:00|\n|Bob||2027-03-07|09:00|11:00|",
            days("06-14"),
            days("06-14") + ", Sun 09-11",
            days("06-22") + ", Sat 08-12",
        ),
        ("|Ann||2027-03-06|08:00|12:00|", days("06-22") + ", Sat 08-12", days("06-22"), days("06-22")),
        # A roster.
        (
            "|Early||2027-03-02|06:00|14:00|\n|Early||2027-03-06|06:00|14:00|",
            "Tue 06-14, Sat 06-14",
            "Tue 06-14, Sat 06-14",
            days("06-22"),
        ),
    ],
)
def test_who_works_which_rows(rows, ann, bob, cy):
    problem = staffed(shifts=PLANT + rows)
    assert [week_of(problem, name) for name in ("Ann", "Bob", "Cy")] == [ann, bob, cy]


def test_downtime_adds_up_and_people_never_change_the_machines():
    downtime = "machine|person|start|end\n||2027-03-01|\nL1||2027-03-02|"
    before = contents(staffed(downtime=downtime))
    problem = staffed(
        downtime=downtime + "\n|Early|2027-03-03|\n|Ann|2027-03-05|",
        shifts=PLANT + "|Bob|daily||00:00|24:00|",
    )
    assert week_of(problem, "Ann") == days("06-22", "Tue Thu")
    absences = [(x, a.astimezone(BERLIN).day, kind) for x, a, _, kind, _ in values(problem.absences)]
    assert absences == [
        (x, day, "downtime") for x, own in [("Ann", [1, 3, 5]), ("Bob", [1, 3]), ("Cy", [1])] for day in own
    ]
    after = contents(problem)
    assert all(after[name] == before[name] for name in ("machines", "stops", "working_time", "plant_time"))


def test_with_shifts_only_for_people_the_machines_work_round_the_clock(caplog):
    problem = staffed(shifts=SHIFTS + "|Early|Mon-Fri||06:00|14:00|")
    assert values(problem.machines, "calendar", "available_minutes") == [(None, 7 * 1440)] * 3
    assert week_of(problem, "Bob") == days("06-14") and values(problem.people, "calendar")[2] is None
    assert "work round the clock: L1, L2, M1" in caplog.text


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"routings": ROUTINGS + "A|10|L1|4|10||trun|"},
            "routings, row 1: run_skill 'trun' is a skill that nobody in people has. Did you mean 'turn'?",
        ),
        ({"routings": ROUTINGS + "A|10|L1|4|10|set;turn||"}, "setup_skill 'set;turn' names several skills"),
        ({"routings": ROUTINGS + "A|10|L1|4|10|||50"}, "attention '50' is over the limit of 1. Write 85% as"),
        ({"routings": ROUTINGS + "A|10|L1|4|10|||0"}, "For pieces that need nobody"),
        ({"people": None}, "machines, row 1: setup_skill 'set' needs a table people"),
        ({"people": "name|skills\nAnn|set;turn"}, "people: there is no column 'person'."),
        (
            {"people": "person|skills|team\nAnn|set|A\nAnn|turn|B"},
            "row 2: team 'B' is a second team for 'Ann'",
        ),
        (
            {"shifts": PLANT + "|Erly|Mon||06:00|14:00|"},
            "shifts, row 2: person 'Erly' is no person and no team in people. Did you mean 'Early'?",
        ),
        ({"downtime": "machine|person|start|end\nL1|Ann|2027-03-02|"}, "person 'Ann' is beside a machine"),
        (
            {"people": "person|skills|team\nA|set|A\nB|turn|A", "shifts": PLANT + "|A|Mon-Fri||06:00|14:00|"},
            "person 'A' is both a person and a team",
        ),
    ],
)
def test_faults(changes, message):
    assert message in refusal(staffed, **changes)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"machines": small()["machines"]}, "people: no step needs the people, so they have no effect."),
        (
            {"machines": MACHINES + "L1|Lathes||set|turn|\nM1|Mills||set||0.5"},
            "machines, row 2: attention has no effect",
        ),
        (
            {"routings": ROUTINGS + "A|10|L1|4|10|||0.3\nA|20|M1|4|10|||0.3"},
            "routings, row 2: attention has no",
        ),
        ({"people": "person|skills\nAnn|set;turn\nBob|set, turn"}, "'set, turn' is read as one skill"),
        ({"people": "person|skills\nAnn|set;turn\nBob|Set"}, "'set' and 'Set' are read as two skills"),
        (
            {
                "people": STAFFED["people"] + "\nDi|turn|Erly",
                "shifts": PLANT + "|Early|Mon-Fri||06:00|14:00|",
            },
            "the team 'Erly' has no rows, so it has the plant's shifts. Did you mean 'Early'?",
        ),
        (
            {"machines": "machine|machine_group|table_size|outside|run_skill\nL1|Lathes|||\nM|Mills||y|set"},
            "routings, row 2: the step waits for your people on an outside machine too.",
        ),
        ({"people": "person|skill|skill 2\nAnn|set;turn|weld"}, "column 'skill 2' is not read"),
        ({"shifts": "machine|team|day|start|end\n|Early|Mon-Fri|06:00|14:00"}, "column 'team' is not read"),
        ({"shifts": PLANT + "|Bob||2027-03-02|06:00|14:00|"}, "they are read as a roster"),
        (
            {"shifts": SHIFTS + "Lathes||daily||06:00|22:00|\nMills||daily||06:00|22:00|"},
            "these people have no shifts, so they are there whenever a machine works: Ann, Bob.",
        ),
        (
            {"periods": None, "availability": small()["availability"][:3]},
            "the people's shifts and downtime are not used",
        ),
        (
            {"shifts": PLANT + "|Ann|Mon-Fri||06:00|14:00|2027-02-19"},
            "No shift covers the skill 'set': nobody who has it (Ann) is at work at any time.",
        ),
        (
            {"shifts": PLANT + "L2||Mon-Fri||22:00|06:00|"},
            "No shift covers the skill 'set' on L2: nobody who has it (Ann) is at work while",
        ),
    ],
)
def test_warnings(changes, message, caplog):
    staffed(**changes)
    (warning,) = caplog.messages
    assert message in warning


def test_the_calendar_reaches_as_far_as_the_only_setter_needs():
    orders = "period|order_id|part|quantity|due_minutes\n" + "".join(f"P1|O{n}|A|300|\n" for n in range(20))
    problem = staffed(orders=orders, shifts=PLANT + "|Early|Mon-Fri||06:00|06:10|")
    minutes = sum((b - a).total_seconds() / 60 for n, a, b in values(problem.shifts) if n == 1)
    assert values(problem.people, "calendar")[0] == 1 and minutes > 20 * (10 + 300 * 4)


def test_the_calendar_is_stored_and_counted_again():
    tables = small(**STAFFED, downtime="person|start|end\nAnn|2027-03-02|")
    raws = {name: as_raw(name, rows, ()) for name, rows in tables.items()}
    checked = CheckedTables(raws, InputSettings(time_zone=BERLIN.key), Findings(), "P1")
    problem, calendar = checked_problem(checked, "P1"), checked.calendar
    assert Calendar.from_json(calendar.to_json()) == calendar and list(calendar.people) == [
        "Ann",
        "Bob",
        "Cy",
    ]
    assert not Calendar.from_json('{"zone": "UTC", "periods": {}, "hours": {"L1": [[], []]}}').people

    sick = pa.Table.from_pylist([{"person": "Bob", "kind": "absence", "name": "e1"}], SCHEMAS["absences"])
    stint = pa.Table.from_pylist([{"start_minutes": 100, "end_minutes": 160}], SCHEMAS["current_people"])
    problem = replace(problem, absences=pa.concat_tables([problem.absences, sick]), current_people=stint)
    again = recounted(problem, calendar, calendar.periods["P1"])
    assert values(again.absences) == values(problem.absences) and week_of(again, "Ann") == week_of(
        problem, "Ann"
    )
    assert values(shifted(problem, 40).current_people, "start_minutes", "end_minutes") == [(60, 120)]
