import datetime as dt
import math
import random
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pyarrow as pa
import pytest

from routesel.tables.parse.numbers import decimal_marks, read_numbers
from routesel.tables.parse.raw import CellStatus, column_of, split
from tests.plants import build, refusal, values

STYLES = [
    (".", ""),
    (".", ","),
    (".", "'"),
    (".", " "),
    (",", ""),
    (",", "."),
    (",", "\xa0"),
    (",", "\u202f"),
]


def read(cells, mark=None, **options):
    column = cells if isinstance(cells, pa.Array) else column_of(cells)
    numbers, states = read_numbers(split(pa.chunked_array([column])), len(column), mark, **options)
    return [
        x if state == CellStatus.OK else CellStatus(state)
        for x, state in zip(numbers.tolist(), states, strict=True)
    ]


def draw(rng):
    return Decimal(rng.randrange(10 ** rng.randint(1, 9))).scaleb(-rng.randint(0, 4))


def spell(number, mark, group):
    return f"{number:,f}".translate({ord("."): mark, ord(","): group})


@pytest.mark.parametrize(("mark", "group"), STYLES)
def test_a_number_is_read_right_or_called_ambiguous(mark, group):
    rng = random.Random(f"{mark}{group}")
    numbers = [draw(rng) for _ in range(2000)]
    texts = [rng.choice(["", " ", "\t"]) + spell(x, mark, group) + rng.choice(["", " "]) for x in numbers]
    assert read(texts, mark) == [float(x) for x in numbers]
    assert decimal_marks(split(pa.chunked_array([texts]))) == {mark}
    unaided = read(texts)
    assert all(
        got is CellStatus.AMBIGUOUS or got == float(x) for got, x in zip(unaided, numbers, strict=True)
    )
    assert sum(got is CellStatus.AMBIGUOUS for got in unaided) < 400


def test_random_text_is_finite_or_refused_and_agrees_with_python():
    rng = random.Random(1)
    texts = ["".join(rng.choices("0123456789.,-+eE :%'n", k=rng.randint(1, 7))) for _ in range(20_000)]
    for text, got in zip(texts, read(texts, "."), strict=True):
        if not isinstance(got, CellStatus):
            assert math.isfinite(got) and got == float(text.translate(dict.fromkeys(map(ord, ", '"))))


@pytest.mark.parametrize(("unit", "factor"), [("seconds", Fraction(1, 60)), ("hours", 60)])
def test_units_give_the_float_nearest_to_the_true_value(unit, factor):
    rng = random.Random(unit)
    numbers = [Decimal(rng.randrange(10**5)).scaleb(-rng.randint(0, 4)) for _ in range(5000)]
    true = [float(Fraction(x) * factor) for x in numbers]
    assert read([float(x) for x in numbers], unit=unit) == true
    assert read([f"{x:f}" for x in numbers], ".", unit=unit) == true


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        *[(x, CellStatus.BAD) for x in ("inf", "1e999", "1,23,456", "12 5", "1.2.3", "5 m", "0x1F", "1_0")],
        *[(x, CellStatus.BLANK) for x in ("nan", math.nan)],
        ("5 min", 5),
        *[(x, 12.25) for x in ("1.225E+01", "1,225E+01")],
        *[(x, CellStatus.BAD) for x in (math.inf, True, dt.date(2026, 1, 1), "50%", "#N/A")],
        *[(x, CellStatus.DASH) for x in ("-", " N/A ", "n/a", "\u2013", "NULL")],
        ("\uff11\uff12\uff0e\uff15", 12.5),
        ("\u22123", -3),
        ("1E3", 1000),
        ("+.5", 0.5),
        ("0,125", 0.125),
        ("1234.567", 1234.567),
        ("1:30", CellStatus.AMBIGUOUS),
        ("1:30:30", 90.5),
        (dt.timedelta(days=1, seconds=30), 1440.5),
        (dt.time(0, 45), 45),
        (" ", CellStatus.BLANK),
    ],
)
def test_a_time_cell_beside_others(cell, expected):
    got = read([cell, 7, "8", None], unit="minutes")
    assert got == [expected, 7, 8, CellStatus.BLANK] and isinstance(got[0], CellStatus) == isinstance(
        expected, CellStatus
    )


def test_typed_numbers_are_what_a_person_sees():
    assert read(pa.array([0.1, None], pa.float32())) == [0.1, CellStatus.BLANK]
    assert read(pa.array([Decimal("0.30")], pa.decimal128(38, 20))) == [0.3]
    assert read(pa.array([2**64 - 1], pa.uint64())) == [2.0**64]
    assert read(pa.array(np.array([1.5], np.float16))) == [1.5]
    assert read(pa.array([1.125, 1.125]).dictionary_encode()) == [1.125, 1.125]
    assert read([1.125, "-"]) == [1.125, CellStatus.DASH]
    assert read(pa.array([[1]])) == [CellStatus.BAD]
    intervals = pa.array([(0, 1, 30 * 10**9), (1, 0, 0)], pa.month_day_nano_interval())
    assert read(intervals, unit="hours") == [1440.5, CellStatus.BAD]


def sizes(*texts, **settings):
    parts = [{"part": name, "size": text} for name, text in zip("ABC", texts, strict=False)]
    return values(build(settings, parts=parts).parts, "size")[0]


def test_the_mark_comes_from_the_settings_or_from_other_numbers():
    assert sizes("1.500", "2,5") == sizes("1,500", "2.5") == sizes("1.500", decimal=",") == 1500
    assert sizes("1.500", "2.5") == sizes("1,500", "2,5") == sizes("1.500", "2.000") == 1.5
    assert sizes("1.500", decimal=".", tables={"parts": {"decimal": ","}}) == 1500
    assert "'1.500' could be 1500 or 1.5. Set decimal" in refusal(sizes, "1.500", "2,5", "2.5")
    assert "could be 1500 or 1.5" in refusal(sizes, "1.500", "800")
    assert "'2.5' does not agree with the setting decimal" in refusal(sizes, "1.500", "2.5", decimal=",")


def test_a_comma_in_a_time_for_one_piece_is_never_presumed_to_group():
    routings = "part|step|machine|process_minutes|setup_minutes \n A|10|L1|1,250|0"
    assert "could be 1250 or 1.25" in refusal(build, routings=routings)


@pytest.mark.parametrize(
    ("header", "units", "minutes"),
    [
        ("Run Hours", {}, 360),
        ("RunHrs", {}, 360),
        ("Process Time(h)", {}, 360),
        ("cycle_time_s", {}, 0.1),
        ("Cycle [s/pc]", {}, 0.1),
        ("가공시간(초)", {}, 0.1),
        ("Cycle Time(s)", {}, 0.1),
        ("Operation(s)", {}, 6),
        ("Second pass", {}, 6),
        ("Run Hours", {"process_minutes": "minutes"}, 6),
    ],
)
def test_a_mapped_header_may_name_its_unit(header, units, minutes):
    settings = {"tables": {"routings": {"columns": {"process_minutes": header}, "units": units}}}
    problem = build(settings, routings=f"part|step|machine|{header}|setup_minutes\nA|1|L1|6|0")
    assert values(problem.routings, "process_minutes") == [pytest.approx(minutes)]
