"""Each rule on people, tools and material, on a shop that is small enough to work out on paper.

A lot is six pieces. By default, machines and people work from 08:00 to 16:00, Monday to Friday.
"""

import pytest

import routesel
from tests.plants import build, values

TABLES = {
    "machines": "machine|machine_group|table_size\nM1||\nM2||\nM3||",
    "parts": "part|size\nA|\nB|\nC|",
    "periods": "period|start|end\nP1|2027-03-01|2027-03-08 00:00",
    "availability": None,
}
SHIFTS = "machine|person|day|start|end\n||Mon-Fri|08:00|16:00"
AWAY = "machine|person|start|end\n"
SUPPLIES = "material|quantity|date\n"
USES_BAR = "part|material|quantity\nA|Bar|1\nB|Bar|1"


def solved(columns, *routings, due=(), shifts="", **tables):
    """One order for each part that has a routing, named after it. `due` has their due times in March."""
    header = f"part|step|machine|setup_minutes|process_minutes|{columns}".removesuffix("|")
    parts = sorted({row[0] for row in routings})
    due = [*due, *["05 16:00"] * (len(parts) - len(due))]
    orders = [f"P1|{part}|{part}|6|2027-03-{time}" for part, time in zip(parts, due, strict=True)]
    tables = {"orders": "\n".join(["period|order_id|part|quantity|due_date", *orders])} | tables
    tables |= {"routings": "\n".join([header, *routings]), "shifts": f"{SHIFTS}\n{shifts}"}
    problem = build({"time_zone": "UTC"}, **TABLES | tables)
    plan = routesel.solve(problem, queues=True, generations=5, alternatives=0)
    routesel.validate(problem, plan)
    return plan


def times(plan):
    return [f"{a:%a %H:%M}-{b:%a %H:%M}" for a, b in values(plan.timetable, "start_at", "end_at")]


def stints(plan):
    rows = values(plan.people, "person", "phase", "start_at", "end_at")
    return [f"{person} {phase} {a:%a %H:%M}-{b:%H:%M}" for person, phase, a, b in rows]


def reason(plan):
    (late,) = plan.to_dict()["late"]
    return late["reason"]


def deferral(plan):
    (only,) = plan.deferred
    return only.order_id, only.reason, only.detail


def people(*rows):
    return "\n".join(["person|skills", *rows])


@pytest.mark.parametrize(("attention", "last_end"), [("1", "11:00"), ("0.5", "10:00"), ("0.33", "09:00")])
def test_one_person_tends_as_many_machines_as_their_shares_allow(attention, last_end):
    rows = (f"{part}|10|M{n}|0|10|cut|{attention}" for n, part in enumerate("ABC", 1))
    plan = solved("run_skill|attention", *rows, people=people("Ann|cut"), due=[f"01 {last_end}"] * 3)
    assert max(each[-5:] for each in times(plan)) == last_end


def test_a_setup_takes_a_whole_person():
    rows = "A|10|M1|0|10|cut|cut|0.5", "B|10|M2|30|10|cut|cut|0.5"
    plan = solved("setup_skill|run_skill|attention", *rows, people=people("Ann|cut"), due=["01 09:30"] * 2)
    assert stints(plan) == ["Ann run Mon 08:30-09:30", "Ann setup Mon 08:00-08:30", "Ann run Mon 08:30-09:30"]


def test_the_late_shift_takes_over_and_a_gap_between_shifts_is_a_pause():
    shifts = "|Ann|Mon-Fri|08:00|11:00\n|Bob|Mon-Fri|12:00|16:00"
    plan = solved("run_skill", "A|10|M1|0|50|cut", people=people("Ann|cut", "Bob|cut"), shifts=shifts)
    assert stints(plan) == ["Ann run Mon 08:00-11:00", "Bob run Mon 12:00-14:00"]


def test_a_machine_runs_unattended_at_night_and_its_next_setup_waits_for_the_morning():
    rows, shifts = ("A|10|M1|60|120|set", "B|10|M1|60|10|set"), "M1||daily|00:00|24:00"
    orders = "period|order_id|part|quantity|due_date|release_date\n"
    orders += "P1|A|A|6|2027-03-01 21:00|2027-03-01 08:00\nP1|B|B|6|2027-03-02 10:00|2027-03-01 08:00"
    plan = solved("setup_skill", *rows, people=people("Ann|set"), shifts=shifts, orders=orders)
    assert times(plan) == ["Mon 08:00-Mon 21:00", "Tue 08:00-Tue 10:00"]
    assert values(plan.timetable, "waited_for", "waited_for_name")[1] == ("person", "set")


def test_a_slower_machine_wins_when_the_quick_one_has_nobody():
    rows, staff = ("A|10|M1|0|10|cut", "A|10|M2|0|20|grind"), people("Ann|cut", "Bob|grind")
    away = AWAY + "|Ann|2027-03-01 00:00|2027-03-03 00:00"
    assert solved("run_skill", *rows, people=staff, due=["01 16:00"]).routes == {"A": ["M1"]}
    assert solved("run_skill", *rows, people=staff, due=["01 16:00"], downtime=away).routes == {"A": ["M2"]}
    assert solved("run_skill", *rows, people=staff, due=["05 16:00"], downtime=away).routes == {"A": ["M1"]}


def test_the_person_with_two_skills_does_what_nobody_else_can():
    rows, staff = ("A|10|M1|0|10|cut", "B|10|M2|0|10|grind"), people("Ann|cut;grind", "Bob|cut")
    plan = solved("run_skill", *rows, people=staff, due=["01 09:00"] * 2)
    assert stints(plan) == ["Bob run Mon 08:00-09:00", "Ann run Mon 08:00-09:00"]


def test_a_late_order_names_the_skill_and_who_is_busy_or_away():
    rows, staff = ("A|10|M1|0|10|cut", "B|10|M2|0|20|cut"), people("Ann|cut")
    busy = solved("run_skill", *rows, people=staff, due=["01 09:00", "01 10:30"])
    assert reason(busy) == "It waited 1 h at M2 for someone with the skill cut (Ann is busy or off shift)."
    away = AWAY + "|Ann|2027-03-01 08:30|2027-03-01 11:30"
    plan = solved("run_skill", rows[0], people=staff, due=["01 09:00"], downtime=away)
    assert reason(plan).endswith(
        "It paused for 3 h of working time at M1, for want of someone with the skill cut (Ann is away)."
    )


def test_an_order_is_deferred_when_its_only_person_never_comes():
    shifts = "|Ann|Sat|08:00|16:00"  # When no machine works.
    plan = solved("run_skill", "A|10|M1|0|10|cut", "B|10|M1|0|10|", people=people("Ann|cut"), shifts=shifts)
    order, why, detail = deferral(plan)
    assert (order, why, list(plan.routes)) == ("A", "skill", ["B"])
    assert "the skill cut on M1" in detail and "held by Ann" in detail


@pytest.mark.parametrize(("count", "second"), [(1, "Tue 09:00-Tue 19:00"), (2, "Mon 08:00-Mon 18:00")])
def test_a_tool_is_held_through_the_night(count, second):
    orders = "period|order_id|part|quantity|due_date|priority|release_date\n"
    orders += "P1|A|A|6|2027-03-02 09:00|9|\nP1|B|B|6|2027-03-01 18:00|1|2027-03-01 08:00"
    rows, tools = ("A|10|M1|0|90|Jig", "B|10|M2|0|100|Jig"), f"tool|count\nJig|{count}"
    plan = solved("tool", *rows, tools=tools, orders=orders, shifts="M2||daily|00:00|24:00")
    assert times(plan) == ["Mon 08:00-Tue 09:00", second]


def test_a_late_order_names_the_tool_and_one_with_too_few_is_deferred():
    rows = "A|10|M1|0|10|Jig", "B|10|M2|0|20|Jig", "C|10|M3|0|10|Jig;Jig"
    plan = solved("tool", *rows, tools="tool|count\nJig|1", due=["01 09:00", "01 10:30"])
    assert reason(plan) == "It waited 1 h at M2 for the tool Jig."
    assert deferral(plan) == ("C", "tool", "Step 10 needs 2 of the tool Jig, and the shop has 1.")


@pytest.mark.parametrize(
    ("sent", "each", "second"),
    [
        ("", 30, "Mon 10:00-Mon 13:00"),
        (2, 30, "Mon 08:40-Mon 11:40"),
        (2, 5, "Mon 09:40-Mon 10:10"),  # It comes to the last two pieces just as they arrive.
        (4, 5, "Mon 09:40-Mon 10:10"),
        (5, 5, "Mon 09:40-Mon 10:10"),
        (6, 5, "Mon 10:00-Mon 10:30"),
    ],
)
def test_a_step_starts_on_pieces_that_are_sent_ahead_and_never_runs_out(sent, each, second):
    plan = solved("send_ahead", f"A|10|M1|0|20|{sent}", f"A|20|M2|0|{each}|")
    assert times(plan) == ["Mon 08:00-Mon 10:00", second]


def test_an_unbroken_step_waits_for_a_stretch_in_which_people_hand_over():
    staff, shifts = people("Ann|cut", "Bob|cut"), "|Ann|Mon-Fri|08:00|12:00\n|Bob|Wed|12:00|16:00"
    plan = solved("run_skill|unbroken", "A|10|M1|0|60|cut|yes", people=staff, shifts=shifts)
    assert stints(plan) == ["Ann run Wed 08:00-12:00", "Bob run Wed 12:00-14:00"]


def test_an_unbroken_step_that_is_longer_than_any_shift_is_deferred():
    plan = solved("unbroken", "A|10|M1|1|80|yes", "B|10|M1|0|10|", "B|20|M2|0|80|yes", due=["05 16:00"] * 2)
    assert times(plan) == ["Mon 08:00-Mon 09:00", "Tue 08:00-Tue 16:00"]
    detail = "Step 10 may not pause and takes 481 minutes. No stretch of work on M1 is that long."
    assert deferral(plan) == ("A", "unbroken", detail)


def test_the_stock_goes_to_the_urgent_order_and_the_other_names_the_delivery():
    supplies = SUPPLIES + "Bar|8|\nBar|4|2027-03-03 10:00"
    rows, due = ("A|10|M1|0|10", "B|10|M2|0|10"), ["02 16:00", "01 16:00"]
    plan = solved("", *rows, materials=USES_BAR, supplies=supplies, due=due)
    assert times(plan) == ["Wed 10:00-Wed 11:00", "Mon 08:00-Mon 09:00"]
    assert reason(plan) == "It waited 2 d 2 h at M1 for a delivery of Bar."


def test_only_the_step_that_takes_the_material_waits_for_it():
    materials, supplies = "part|step|material|quantity\nA|20|Bar|1", SUPPLIES + "Bar|6|2027-03-02"
    plan = solved("", "A|10|M1|0|10", "A|20|M2|0|10", materials=materials, supplies=supplies)
    assert times(plan) == ["Mon 08:00-Mon 09:00", "Tue 08:00-Tue 09:00"]


@pytest.mark.parametrize(("priority", "left_out"), [(1, "A"), (2, "B")])
def test_scarce_material_goes_by_priority_and_then_by_due_date(priority, left_out):
    orders = f"period|order_id|part|quantity|due_date|priority\nP1|A|A|6|2027-03-05|{priority}\n"
    tables = {"orders": orders + "P1|B|B|6|2027-03-02|1", "materials": USES_BAR}
    plan = solved("", "A|10|M1|0|10", "B|10|M2|0|10", supplies=SUPPLIES + "Bar|10|", **tables)
    detail = "It needs 6 of Bar, and other orders leave 4 of the 10 in stock or on order: 2 short."
    assert deferral(plan) == (left_out, "material", detail)


def test_a_transfer_lot_waits_into_the_night_and_is_worked_in_the_morning():
    plan = solved("send_ahead|wait_minutes", "A|10|M1|0|120|3|180", "A|20|M2|0|120||")
    assert times(plan) == ["Mon 08:00-Tue 12:00", "Tue 09:00-Wed 13:00"]


def test_someone_sets_two_machines_first_so_as_to_tend_both():
    rows = "A|10|M1|30|10|cut|cut|0.5", "B|10|M2|30|10|cut|cut|0.5"
    plan = solved("setup_skill|run_skill|attention", *rows, people=people("Ann|cut"), due=["01 10:00"] * 2)
    assert not plan.late and stints(plan).count("Ann run Mon 09:00-10:00") == 2
