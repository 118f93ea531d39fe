"""A time is read in its unit where that is clear, and gets a warning or a fault where it is not."""

import pytest

from tests.plants import build, refusal, values

ONE_STEP = "part|step|machine|process_minutes|setup_minutes\nA|10|L1|4|10"


def routing(process="process_minutes", setup="setup_minutes", cells="4|10", more="", units=None):
    settings = {"columns": {"process_minutes": process, "setup_minutes": setup}, "units": units or {}}
    text = f"part|step|machine|{process}|{setup}{more}\nA|10|L1|{cells}"
    return build({"tables": {"routings": settings}}, routings=text)


def times(problem):
    return values(problem.routings, "process_minutes", "setup_minutes")[0]


def warnings(problem):
    return " ".join(values(problem.warnings))


@pytest.mark.parametrize(
    "header",
    [
        *("Setup (hour)", "Setup Hour", "Setup Hr", "Setup (hr.)", "Setup in h", "Setup / h", "SetupHours"),
        *("Rüstzeit (Std.)", "Rüstzeit in Stunden", "준비(시간)", "Setup [h]", "Préparation (heures)"),
    ],
)
def test_a_header_in_hours(header):
    problem = routing(setup=header, cells="4|0.5")
    assert times(problem) == (4, 30) and not warnings(problem)


@pytest.mark.parametrize("header", ["Std Setup", "준비시간", "Setup(s)", "Setup (min)", "Setup time"])
def test_a_header_that_only_seems_to_name_a_unit(header):
    assert times(routing(setup=header)) == (4, 10)


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        *[(x, "90") for x in ("Cycle Time(s)", "Cycle (sec/pc)", "가공(초)")],
        *[(x, "40") for x in ("Run (pcs/hr)", "Pieces per hour", "Stk/h", "PPH", "시간당 생산량")],
        ("Run (mm:ss)", "1:30"),
        *[("Run", x) for x in ("0:01:30", "90 s", "1.5 min", "PT1M30S")],
    ],
)
def test_ninety_seconds_a_piece(header, cell):
    assert times(routing(process=header, cells=f"{cell}|10")) == (1.5, 10)


@pytest.mark.parametrize(
    ("unit", "cell"), [("pieces/hour", 40), ("minutes:seconds", "1:30"), ("seconds", 90)]
)
def test_the_settings_can_state_each_unit(unit, cell):
    problem = routing(process="Run rate", cells=f"{cell}|10", units={"process_minutes": unit})
    assert times(problem) == (1.5, 10) and not warnings(problem)


def test_a_rate_is_never_read_as_a_time():
    for header in ("Run rate", "Capacity/hr", "Pieces per shift", "Pcs Hr"):
        assert "looks like a rate" in refusal(routing, process=header)
    assert "looks like a rate" in refusal(routing, setup="Setup (pcs/h)")
    assert "not a rate above 0" in refusal(routing, process="Run (pcs/h)", cells="0|10")


@pytest.mark.parametrize("header", ["Run (days)", "Hours per 100", "Run (IM)"])
def test_an_unknown_unit_gets_a_warning_until_it_is_stated(header):
    assert "seems to name another unit" in warnings(routing(process=header))
    assert not warnings(routing(process=header, units={"process_minutes": "minutes"}))


def test_availability_in_hours_and_minutes():
    problem = build(availability="period|machine|available_minutes\nP1|L1|40:30", routings=ONE_STEP)
    assert values(problem.machines, "available_minutes")[0] == 2430


def test_a_column_of_units():
    assert times(routing(setup="Setup", more="|Setup Unit", cells="4|0.5|H")) == (4, 30)
    assert "no unit of time" in refusal(routing, setup="Setup", more="|Setup Unit", cells="4|0.5|KG")
    unclear = {"more": "|UoM", "cells": "4|0.5|H"}
    assert "'UoM' names units of time" in warnings(routing(**unclear))
    assert times(routing(**unclear, units={"setup_minutes": {"column": "UoM"}})) == (4, 30)


def test_a_row_of_units():
    text = "part|step|machine|Run|Setup\n|||(sec)|(h)\nA|10|L1|90|0.5"
    columns = {"process_minutes": "Run", "setup_minutes": "Setup"}
    assert times(build({"tables": {"routings": {"columns": columns}}}, routings=text)) == (1.5, 30)
