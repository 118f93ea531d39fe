import pickle
import random
import unicodedata

import numpy as np
import pyarrow as pa
import pytest

import routesel
from connectors.sources import example_tables
from routesel.tables import limits
from tests.plants import build, contents, refusal, small, values

ROUTINGS = "part|step|machine|process_minutes|setup_minutes\n"
ORDERS = "period|order_id|part|quantity|due_minutes\n"
PROGRESS = "period|order_id|step|machine|state|quantity_done\n"


@pytest.mark.parametrize(
    ("table", "text", "message"),
    [
        ("routings", ROUTINGS + "A|10|L3|4|0", "routings, row 1: machine 'L3' is not in machines."),
        (
            "routings",
            ROUTINGS + "A|10|lathe|4|0",
            "machine 'lathe' is not in machines. Did you mean 'Lathes'?",
        ),
        (
            "routings",
            ROUTINGS + "A|10|L1|4|0\na|10|L1|4|0",
            "row 2: part 'a' is not in parts. Did you mean 'A'?",
        ),
        (
            "routings",
            ROUTINGS + "A|10|L1|4|0\nA|10.0|L1|5|0",
            "part 'A' and step '10.0' is a duplicate of row 1",
        ),
        ("routings", ROUTINGS + "A|10|L1|-4|0", "row 1: process_minutes '-4' is negative"),
        ("routings", ROUTINGS + "A|10|L1|4|soon", "setup_minutes 'soon' is not a number"),
        ("routings", ROUTINGS + "A|10|L1||0", "process_minutes is blank"),
        ("routings", ROUTINGS + "A|10|L1|4|-", "For no setup, write 0"),
        ("routings", ROUTINGS + "A|10|L1|4|0\nA|20|M1|N/A|", "step '20' of part 'A' has no machine"),
        ("routings", ROUTINGS + "A|10|L1|1e10|0", "is over the limit of 1,000,000,000 minutes"),
        (
            "routings",
            "part|step|machine|proces_minutes|setup_minutes\nA|1|L1|4|0",
            "Did you mean 'proces_min",
        ),
        ("orders", ORDERS + "P1|O1|B|1|", "orders, row 1: part 'B' has no steps in routings"),
        ("orders", ORDERS + "P1|O1|A|0|", "quantity '0' is less than 1"),
        ("orders", ORDERS + "P1|O1|A|2.5|", "quantity '2.5' is not a whole number"),
        ("orders", ORDERS + "P1|O1|A|1|\nP1|O1|A|1|", "row 2: order_id 'O1' is a duplicate of row 1"),
        ("orders", ORDERS + "P1|O1|A|1|\n|O1|A|1|", "row 2: order_id 'O1' is a duplicate of row 1"),
        ("orders", ORDERS + "P1|O1|A|1|\np1|O2|A|1|", "has the periods 'P1' and 'p1'"),
        ("orders", ORDERS + "P1|#REF!|A|1|", "order_id '#REF!' cannot be a name"),
        ("orders", ORDERS + f"P1|{'x' * 1001}|A|1|", "has over 1,000 characters"),
        ("orders", "period|order_id|part|quantity\nP1|O1|A|1", "no column 'due_minutes' or 'due_date'"),
        ("parts", "part|size|Size\nA|1|2", "2 columns are named 'size'"),
        ("parts", "part|size|width\nA||2", "width '2' needs a size beside it"),
        ("availability", "period|machine|available_minutes\nP2|L1|5", "there is no row for period 'P1'"),
        ("availability", small()["availability"][1:], "machine 'L1' has no row for period 'P1'"),
        ("progress", PROGRESS + "P1|O2|10|L1|done|", "order_id 'O2' is not in this period's orders"),
        ("progress", PROGRESS + "P1|O1|15|L1|done|", "step '15' is not in the route of order 'O1'"),
        ("progress", PROGRESS + "P1|O1|10|M1|pinned|", "machine 'M1' has no routing row for step 10"),
        ("progress", PROGRESS + "P1|O1|10|L1|runing|", "Did you mean 'running'?"),
        ("progress", PROGRESS + "P1|O1|10|L1|running|11", "is more than the 10 pieces"),
        ("progress", PROGRESS + "P1|O1|10|L1|pinned|\nP1|O1|10|L2|pinned|", "is a duplicate of row 1"),
    ],
)
def test_one_mistake_gives_one_fault(table, text, message):
    with pytest.raises(routesel.TableError) as caught:
        build(**{table: text})
    assert message in str(caught.value) and caught.value.count == 1


def test_all_faults_are_listed_and_survive_a_trip_to_another_process():
    with pytest.raises(routesel.TableError) as caught:
        build(routings=ROUTINGS + "A|10|X|4|0\nA|20|M1|x|-1", orders=ORDERS + "P1|O1|Z|1|")
    error = pickle.loads(pickle.dumps(caught.value))
    assert {(fault.table, fault.row, fault.value) for fault in error.faults} == {
        ("routings", 1, "X"),
        ("routings", 2, "x"),
        ("routings", 2, "-1"),
        ("orders", 1, "Z"),
    }
    assert str(error).count("\n") == error.count == 4


def many_orders(count, part="A", quantity=1):
    same = {"period": "P1", "part": part, "quantity": quantity, "due_minutes": None}
    return pa.table({"order_id": np.arange(count)} | {key: pa.repeat(x, count) for key, x in same.items()})


def test_a_long_list_of_faults_is_summed_up_by_kind():
    message = refusal(build, orders=many_orders(100_000, part="Z", quantity=-1))
    assert "200,000 faults" in message and "unknown part, 100,000 times" in message
    assert message.count("\n") == 12


def test_periods():
    assert "no period 'p1'. Did you mean 'P1'? The source has 'P1'." in refusal(build, period="p1")
    assert len(build(orders=[]).orders) == 0
    assert len(build(orders=ORDERS + "P2|O1|unknown|-1|").orders) == 0
    nothing = dict.fromkeys(("machines", "parts", "routings", "orders", "availability", "progress"), ())
    assert contents(build(**nothing, periods="period|start|end\nP1|2026-03-02|2026-03-06"))["machines"] == []


def test_identifiers_survive_whole():
    names = ["007", "7", "1E5", "NA", "-", "null", "1.10", "주문 1", 'O\'Neil "x"', "=1+1", "<script>"]
    orders = [{"period": "P1", "order_id": x, "part": "A", "quantity": 1, "due_minutes": None} for x in names]
    assert values(build(orders=orders).orders, "order_id") == names


@pytest.mark.parametrize(
    ("master", "reference"),
    [
        ("7", 7),
        ("7", 7.0),
        (7, "7"),
        ("007", 7),
        (7, "007"),
        ("1E5", 1e5),
        ("7", "7.0"),
        ("1.10", 1.1),
        ("007", '="007"'),
        ("가 나", unicodedata.normalize("NFD", "가\xa0나")),
    ],
)
def test_a_key_joins_however_it_is_typed(master, reference):
    tables = small()
    for row in tables["routings"] + tables["orders"]:
        row["part"] = reference
    problem = build(**tables | {"parts": [{"part": master, "size": 1}]})
    assert values(problem.orders, "part") == values(problem.parts, "part") == [str(master)]


def test_a_number_joins_no_text_unless_one_alone_fits():
    tables = small(parts="part|size\nA|1\n007|1\n07|1")
    tables["orders"][0]["part"] = 7
    assert "part '7' is not in parts. Did you mean '007'?" in refusal(build, **tables)
    tables["orders"][0]["part"] = 1.2345678901234567e18
    assert "over 15 digits" in refusal(build, **tables)


def test_a_period_joins_however_it_is_typed():
    tables = small()
    tables["availability"] = [row | {"period": 1.0} for row in tables["availability"]]
    tables["orders"][0]["period"] = "01"
    assert len(build(period="01", **tables).orders) == 1
    assert "Did you mean '01'?" in refusal(build, period="1", **tables)


def test_the_order_of_rows_matters_only_for_machines_and_orders():
    tables = {name: table.to_pylist() for name, table in example_tables("example1").items()}
    expected = contents(routesel.build_problem("P1", **tables))
    for name in ("parts", "routings", "availability", "transport"):
        random.Random(1).shuffle(tables[name])
    assert contents(routesel.build_problem("P1", **tables)) == expected


def test_priorities_and_progress():
    orders = (
        "period|order_id|part|quantity|due_minutes|priority\nP1|O1|A|10||\nP1|O2|A|10||0\nP1|O3|A|10||0.5"
    )
    problem = build(
        orders=orders, progress=PROGRESS + "P1|O1|20|M2|Running|3\nP1|O1|10|L1|DONE|\nP2|x|1|x|x|"
    )
    assert values(problem.orders, "priority") == [1, 0.0005, 0.5]
    assert [row[:6] for row in values(problem.progress)] == [
        ("O1", 10, "L1", "done", 10, None),
        ("O1", 20, "M2", "running", 3, None),
    ]


def test_a_part_may_be_turned():
    machines = "machine|machine_group|table_length|table_width|max_weight\nL1|Lathes|50|90|\nM1|Mills|70||20"
    problem = build(
        machines=machines,
        parts="part|length|width|weight\nA|40|60|5",
        availability=small()["availability"][::2],
    )
    assert values(problem.machines, "table_size", "table_width", "max_weight") == [
        (90, 50, None),
        (70, None, 20),
    ]
    assert values(problem.parts, "part", "size", "width", "height", "weight") == [("A", 60, 40, None, 5)]


def test_limits_that_the_solver_counts_on(monkeypatch):
    def group(count):
        return [{"machine": f"X{n}", "machine_group": "Lathes", "table_size": None} for n in range(count)]

    def route(steps):
        return ROUTINGS + "\n".join(f"A|{step}|Lathes|1|0" for step in range(steps))

    machines = small()["machines"]
    assert len(build(routings=route(100)).routings) == 200
    assert "has over 100 steps" in refusal(build, routings=route(101))
    assert "has over 200 candidate machines" in refusal(build, machines=machines + group(199))
    assert "2,001 machines; the limit is 2,000" in refusal(build, machines=machines + group(1997))
    assert "30,000,200 candidate machines" in refusal(build, routings=route(100), orders=many_orders(150_001))
    assert "the limit is 50,000,000,000" in refusal(build, orders=many_orders(6, quantity=10**9))
    far = "from_machine|to_machine|trip_minutes\nLathes|Mills|1e9"
    assert "the limit is 50,000,000,000" in refusal(build, orders=many_orders(51), transport=far)
    monkeypatch.setattr(limits, "ORDERS", 5)
    assert "6 orders; the limit is 5" in refusal(build, orders=many_orders(6))


@pytest.mark.parametrize(
    ("table", "column", "factor", "hint"),
    [
        ("routings", "process_minutes", 60, 'process_minutes = "seconds"'),
        ("routings", "process_minutes", 1 / 60, 'process_minutes = "hours"'),
        ("routings", "setup_minutes", 60, 'setup_minutes = "seconds"'),
        ("availability", "available_minutes", 1 / 60, 'available_minutes = "hours"'),
        ("availability", "available_minutes", 60, 'available_minutes = "seconds"'),
        ("orders", "due_minutes", 1 / 60, 'due_minutes = "hours"'),
        ("transport", "trip_minutes", 60, 'trip_minutes = "seconds"'),
        ("parts", "size", 1 / 1000, "the same unit"),
        ("machines", "table_size", 1 / 10, "the same unit"),
    ],
)
def test_a_likely_mistake_of_units_gets_a_warning(table, column, factor, hint, caplog):
    tables = {name: each.to_pylist() for name, each in example_tables("example1").items()}
    routesel.build_problem("P1", **tables)
    assert not caplog.messages
    tables[table] = [row | {column: row[column] * factor} for row in tables[table]]
    routesel.build_problem("P1", **tables)
    assert hint in caplog.text
    caplog.clear()
    stated = routesel.InputSettings(
        tables={table: {"units": {column: "minutes"}}} if "minutes" in column else {}
    )
    routesel.build_problem("P1", settings=stated, **tables)
    assert f"If {column} is" not in caplog.text


@pytest.mark.parametrize(
    ("changes", "warning"),
    [
        ({"parts": "part|size|trip_qty\nA|50|5"}, "column 'trip_qty' is not read. If it is trip_quantity"),
        ({"downtime": "resource|start|end\nL1|2026-03-02|"}, "every row holds for all machines"),
        ({"progress": PROGRESS + "P1|O1|20|M1|done|"}, "the one before it is neither done nor running"),
        (
            {"machines": "machine|machine_group|table_size\nL1|Lathes|\nL2|lathes|\nM1|Mills|\nM2||"},
            "two groups",
        ),
        ({"orders": []}, "there is no order for period 'P1'"),
    ],
)
def test_what_may_be_misread_gets_a_warning(changes, warning, caplog):
    build(**changes)
    assert warning in caplog.text


@pytest.mark.slow
def test_damaged_tables_give_a_sound_problem_or_a_table_error():
    rng = random.Random(1)
    junk = [
        None,
        "",
        "-",
        "x",
        "A",
        "L1",
        "Mills",
        "P1",
        -1,
        0,
        1.5,
        1e300,
        np.nan,
        10**30,
        True,
        "9999-12-31",
        b"\xff",
    ]
    extra = {
        "transport": "from_machine|to_machine|trip_minutes|part\nLathes|Mills|5|\nL1|M1|2|A",
        "orders": "period|order_id|part|quantity|due_date|priority\nP1|O1|A|10|2026-03-04|2",
        "periods": "period|start|end\nP1|2026-03-02|2026-03-06",
        "shifts": "machine|day|start|end\n|Mon-Fri|06:00|14:00",
        "downtime": "machine|start|end\nL1|2026-03-03|2026-03-03",
        "progress": PROGRESS + "P1|O1|10|L1|running|3",
    }
    sound = 0
    for _ in range(120):
        tables = small(**extra)
        for _ in range(rng.randint(1, 3)):
            name = rng.choice([name for name in tables if tables[name]])
            row = rng.choice(tables[name])
            column, harm = rng.choice(list(row)), rng.random()
            row[column] = rng.choice(junk)
            if harm < 0.2:
                tables[name] = [
                    {k: x for k, x in each.items() if k != column} for each in tables[name] if harm < 0.1
                ]
        try:
            problem = build(**tables)
        except routesel.TableError as error:
            assert error.faults
            continue
        sound += 1
        cells = [cell for table in contents(problem).values() for row in table for cell in row]
        assert all(abs(cell) <= limits.NUMBER for cell in cells if isinstance(cell, float))
    assert sound > 2
