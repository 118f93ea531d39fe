from zoneinfo import ZoneInfo

import pytest

from tests.plants import build, refusal, small, values

BERLIN = ZoneInfo("Europe/Berlin")
WEEK = "period|start|end\nP1|2026-03-02 06:00|2026-03-09 06:00"
SHIFTS = """machine|day|start|end
    |Mon-Fri|06:00|14:00
    Mills|Mon-Fri|22:00|06:00
    M2|Sun|22:00|08:00
    M2|Mon|07:00|09:00"""


def available(**changes):
    problem = build(**{"availability": None, "periods": WEEK, "shifts": SHIFTS} | changes)
    return values(problem.machines, "available_minutes")


def due(*dates, settings=None, **changes):
    orders = "period|order_id|part|quantity|due_date\n" + "\n".join(f"P1|{x}|A|1|{x}" for x in dates)
    return values(build(settings, **{"orders": orders, "periods": WEEK} | changes).orders, "due_minutes")


def test_own_shifts_replace_the_groups_and_those_the_plants():
    # M2 has the end of one Sunday night, overlapping Monday's shift, and the start of the next.
    assert available() == [2400, 2400, 2400, 180 + 480]


def test_downtime_adds_up_and_overlaps_count_once():
    downtime = """machine|start|end
        all|2026-03-03|
        L1|2026-03-03|2026-03-04
        Lathes|2026-03-06 13:00|2026-03-06 18:00"""
    assert available(downtime=downtime) == [2400 - 960 - 60, 2400 - 480 - 60, 2400 - 360 - 120, 660]


def test_a_row_in_availability_is_final():
    row = "period|machine|available_minutes\nP1|L1|77"
    assert available(availability=row, downtime="machine|start|end\n|2026-03-02|")[:2] == [77, 1920]


@pytest.mark.parametrize(("saturday", "hours"), [("2026-03-28", 7), ("2026-10-24", 9)])
def test_a_night_in_which_the_clocks_change(saturday, hours):
    periods = f"period|start|end\nP1|{saturday} 12:00|{saturday[:8]}30 00:00"
    assert available(periods=periods, shifts="day|start|end\nSat|22:00|06:00")[0] == 60 * hours


@pytest.mark.parametrize(
    ("spans", "days"),
    [
        ("P1|2026-03-02|2026-03-06", 5),
        ("P1|2026-03-02|2026-03-02", 1),
        ("P1|2026-03-02|2026-03-09", 7),
        ("P1|2026-02-01|2026-02-28", 28),
        ("P1|2026-01-01|2026-02-01", 31),
        ("P1|2026-03-02|2026-03-04\nP2|2026-03-04|2026-03-06", 2),
        ("P1|2026-03-02|2026-03-09\nP2|2026-03-10|2026-03-17", 8),
    ],
)
def test_a_period_that_ends_on_a_date(spans, days):
    shifts = "day|start|end\ndaily|00:00|24:00"
    assert available(periods="period|start|end\n" + spans, shifts=shifts)[0] == 1440 * days


def test_a_due_date_counts_the_minutes_in_which_some_machine_works():
    dates = "2026-03-02 12:00", "2026-03-02", "2026-03-03T05:00Z", "2026-02-27 13:00", "9999-12-31"
    assert due(*dates, shifts=SHIFTS) == [360, 480 + 120, 960, -(60 + 480 + 480), None]
    assert due(*dates[:2]) == [360, 1080]
    assert due("2026-03-04 06:00", downtime="start|end\n2026-03-03|") == [1440]


def test_dates_that_were_exported_as_their_midnight_get_a_warning(caplog):
    assert due("2026-03-03 00:00", "2026-03-04 06:00") == [1080, 2880] and not caplog.messages
    assert due("2026-03-03 00:00") == [1080] and "the start of its day" in caplog.text


def test_day_and_month_are_told_apart_by_the_settings_or_by_other_dates():
    assert 'could be 04 Mar 2026 or 03 Apr 2026. Set date_order = "dmy" or "mdy"' in refusal(
        due, "04/03/2026"
    )
    assert due("04/03/2026", "13/03/2026")[0] == due("04/03/2026", settings={"date_order": "dmy"})[0] == 3960
    assert due("03/04/2026", periods="period|start|end\nP1|03/02/2026 06:00|03/16/2026 06:00") == [3960]
    assert "could be" in refusal(due, "04/03/2026", "13/03/2026", "03/13/2026")
    assert "does not agree" in refusal(due, "03/13/2026", settings={"date_order": "dmy"})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"periods": None}, "need the start and end of period 'P1'"),
        ({"periods": "period|start|end\nP1|2026-03-02 06:00|2026-03-01 06:00"}, "is not after the start"),
        ({"periods": "period|start|end\nP1|2026-03-02|9999-12-31"}, "over 10 years after the start"),
        ({"shifts": "day|start|end\nMon-Fri|6:00|14:00\n0|6:00|14:00"}, "row 2: day '0' is not a weekday"),
        ({"shifts": "day|start|end\nMon|6.30|14:00"}, "start '6.30' is not a time of day"),
        ({"shifts": "machine|day|start|end\nLathes|Mon|6|14\nM1|Mon|6|14"}, "machine 'M2' has no row"),
        ({"downtime": "machine|start|end\nL1|2026-03-02 10:00|"}, "end is blank"),
        ({"downtime": "machine|start|end\nL9|2026-03-02|"}, "machine 'L9' is not in machines"),
    ],
)
def test_one_mistake_gives_one_fault(changes, message):
    found = refusal(available, **changes)
    assert message in found and "\n" not in found


@pytest.mark.parametrize(
    ("shifts", "downtime"),
    [
        ("Days|Start Time|End Time", "Machine ID|Start Date|End Date"),
        ("day_of_week|shift_start|shift_end", "machines|from|to"),
        ("weekday|from|until", "machine|start_time|until"),
    ],
)
def test_other_names_for_the_calendars_columns(shifts, downtime):
    minutes = available(
        periods=WEEK.replace("start|end", "start_date|end_date"),
        shifts=f"{shifts}\nweekdays|06:00|14:00\nweekend|08:00|09:00",
        downtime=f"{downtime}\nL1|2026-03-03 08:00|2026-03-03 10:00",
    )
    assert minutes == [2400, 2520, 2520, 2520]


def test_downtime_of_a_group_does_not_stop_the_plant():
    assert available(downtime="group|start|end\nLathes|2026-03-03|")[:3] == [1920, 1920, 2400]


def test_a_date_and_a_time_in_two_columns_are_not_read_as_whole_days():
    downtime = "start_date|start_time|end_date|end_time\n2026-03-03|08:00|2026-03-03|10:00"
    message = refusal(lambda: available(downtime=downtime))
    assert "'start_date', 'start_time' could each be start" in message


def test_an_unread_break_is_warned_of_and_a_reason_is_not(caplog):
    available(
        shifts="day|start|end|Break (min)\nMon|06:00|14:00|30", downtime="start|end|reason\n2026-03-03||Fair"
    )
    assert [text for text in caplog.messages if "column" in text] == [
        "shifts: column 'Break (min)' is not read. For a break, write the shift as two rows."
    ]


def worked_days(shifts, machine="L1", **changes):
    """The machine's shifts in March 2026, each as its day and its hours."""
    tables = {
        "availability": None,
        "periods": WEEK,
        "shifts": "machine|day|start|end|date|valid_from|valid_until\n",
    }
    tables["shifts"] += shifts
    problem = build(**tables | changes)
    number = dict(values(problem.machines, "machine", "calendar"))[machine]
    if number is None:
        return "round the clock"
    spans = [(start.astimezone(BERLIN), end) for own, start, end in values(problem.shifts) if own == number]
    return [(x.day, (end - x).total_seconds() / 3600) for x, end in spans if (x.year, x.month) == (2026, 3)]


MONDAYS = [(day, 8) for day in (2, 9, 16, 23, 30)]


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("L1||08:00|12:00|2026-03-07||", sorted([*MONDAYS, (7, 4)])),
        ("Lathes|Sat|22:00|06:00|2026-03-28||", sorted([*MONDAYS, (28, 7)])),
        ("||16:00|20:00|2026-03-09||", [(2, 8), (9, 12), *MONDAYS[2:]]),
        ("M1||08:00|12:00|2026-03-07||", MONDAYS),
        ("|Sat|08:00|12:00||2026-02-01|2026-02-28", MONDAYS),
        ("|Sat|08:00|12:00||2026-03-07|2026-03-14", sorted([*MONDAYS, (7, 4), (14, 4)])),
        ("L1|Mon|08:00|20:00||2026-03-09|2026-03-16", [(2, 8), (9, 12), (16, 12), *MONDAYS[3:]]),
        ("L1|Mon|08:00|20:00||2026-03-20|9999-12-31", [*MONDAYS[:3], (23, 12), (30, 12)]),
    ],
)
def test_a_shift_counts_on_its_days_and_the_usual_ones_on_all_others(rows, expected):
    assert worked_days("|Mon|08:00|16:00|||\n" + rows) == expected


def test_a_plant_may_list_every_shift_by_its_date():
    assert worked_days("||08:00|16:00|2026-03-03||\n||08:00|12:00|2026-03-04||") == [(3, 8), (4, 4)]


def test_the_plants_overtime_does_not_stop_a_machine_that_works_round_the_clock():
    rows = "Mills|Mon|08:00|16:00|||\n||08:00|12:00|2026-03-07||"
    assert worked_days(rows, availability=small()["availability"]) == "round the clock"


def test_a_subcontractor_has_its_own_shifts_or_else_the_blank_rows_and_adds_none_to_the_plants():
    machines = "machine|machine_group|table_size|outside\nL1|Lathes||\nM1|Mills||yes\nM2|Mills||yes"
    rows = "|Mon|08:00|16:00|||\nM2|Tue|00:00|24:00|||"
    assert worked_days(rows, "M1", machines=machines) == MONDAYS
    assert worked_days(rows, "M2", machines=machines)[0] == (3, 24)
    shifts = "machine|day|start|end\n|Mon|08:00|16:00\nM2|Tue|00:00|24:00"
    assert due("2026-03-06", machines=machines, shifts=shifts, availability=None) == [480]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("||08:00|16:00|||", "row 2: day is blank. Every row needs a day or a date."),
        ("|Sat|08:00|16:00||2026-03-09|2026-03-02", "row 2: valid_until '2026-03-02' is before valid_from."),
    ],
)
def test_a_shift_with_no_day_to_count_on_is_refused(row, message):
    assert message in refusal(worked_days, "|Mon|08:00|16:00||2026-01-01|2027-01-01\n" + row)
