"""With defer_faulty_orders, a fault defers the orders that it concerns and no others."""

from dataclasses import replace

import pytest

import routesel
from connectors import SourceSettings, check_source, read_problem
from routesel.problem import without_faulty_orders
from tests.plants import build, contents, grids, refusal, small, values, write_text

ON = {"defer_faulty_orders": True}
SOUND = [f"P1|O{n}|A|1|||" for n in range(30)]
ORDERS = "\n".join(["period|order_id|part|quantity|due_minutes|priority|after", *SOUND])
ROUTINGS = "part|step|machine|process_minutes|setup_minutes|tool\nA|10|Lathes|4|1|\nA|20|Mills|6|2|"
OF_B = "\nB|10|L1|1|1|\nB|20|M1|1|1|"
PROGRESS = "order_id|step|machine|state|quantity_done\n"
STOCK = {"supplies": "material|quantity\nBar|100", "materials": "part|material|quantity\nA|Bar|1"}


def shop(order="P1|X|B|1|||", routing=OF_B, **tables):
    """Thirty sound orders for A, and one for B."""
    return {"orders": f"{ORDERS}\n{order}", "routings": ROUTINGS + routing} | tables


def faults(problem):
    return {name: fault for name, fault in values(problem.orders, "order_id", "fault") if fault}


CASES = {
    "quantity 'ten' is not a number": shop("P1|X|B|ten|||"),
    "quantity '0' is less than 1": shop("P1|X|B|0|||"),
    "due_minutes 'soon'": shop("P1|X|B|1|soon||"),
    "priority '0.00001'": shop("P1|X|B|1||0.00001|"),
    "part is blank": shop("P1|X||1|||"),
    "part 'C' is not in parts": shop("P1|X|C|1|||"),
    "is a duplicate of row 31": shop("P1|X|B|1|||\nP1|X|A|2|||"),
    "'Nobody', which is not in orders": shop("P1|X|B|1|||Nobody;O1;O2"),
    "makes a circle": shop("P1|X|B|1|||X"),
    "could take": shop("P1|X|B|999999999|||", "\nB|10|L1|99999|1|"),
    "part 'B' has no steps": shop(routing=""),
    "machine 'M9' is not in machines": shop(routing=OF_B + "\nB|30|M9|1|1|"),
    "names several machines": shop(
        routing="\nOld|10|L1/L2|1|1|\nB|10|L1/L2|1|1|", parts="part|size\nA|\nB|\nOld|"
    ),
    "process_minutes is blank": shop(routing=OF_B + "\nB|30|M1||1|"),
    "has no machine that can do it": shop(routing=OF_B + "\nB|30|M1|-|1|"),
    "step '15' of part 'B' has no machine": shop(
        routing="\nB|10|L1|1|1|\nB|15|M1|-|1|\nB|20|L2|1|1|",
        transport="from_machine|to_machine|trip_minutes\nLathes|Mills|1",
    ),
    "step 'x'": shop(routing=OF_B + "\nB|x|M1|1|1|"),
    "is a duplicate of row 4": shop(routing=OF_B + "\nB|20|M1|2|1|"),
    "tool 'Vice'": shop(routing="\nB|10|L1|1|1|Jig\nB|20|M1|1|1|Vice", tools="tool|count\nJig|1"),
    "size '-1' is negative": shop(parts="part|size\nA|50\nB|-1"),
    "part 'B' is a duplicate": shop(parts="part|size\nA|50\nB|1\nB|2"),
    "part 'B' is not in parts": shop(
        parts="part|size\nA|50", changeovers="from_family|to_family|setup_minutes\nA|B|9"
    ),
    "state 'paused'": shop(progress=PROGRESS + "O1|10|L1|done|\nX|10|L1|paused|"),
    "step '15' is not in the route": shop(progress=PROGRESS + "X|15|L1|done|"),
    "quantity_done '7' is more than": shop(progress=PROGRESS + "X|10|L1|running|7"),
    "material 'Tin' is not in supplies": shop(**STOCK | {"materials": STOCK["materials"] + "\nB|Tin|1"}),
    "trip_minutes 'far'": shop(
        transport="from_machine|to_machine|trip_minutes|part\nLathes|Mills|1|\nL1|M1|far|B"
    ),
    "moves from 'L1' to 'L2', for which transport has no row": shop(
        routing="\nB|10|L1|1|1|\nB|20|L2|1|1|",
        transport="from_machine|to_machine|trip_minutes\nLathes|Mills|1",
    ),
    "part 'Bb' is not in parts": shop(routing=OF_B + "\nBb|30|M1|1|1|"),
    "part 'b' is not in parts": shop(**STOCK | {"materials": STOCK["materials"] + "\nb|Bar|1"}),
    "routings, row 5: part is blank": shop(routing=OF_B + "\n|30|M1|1|1|"),
}


@pytest.mark.parametrize("words", CASES)
def test_a_fault_defers_its_order_and_leaves_the_rest_as_if_that_were_not_there(words):
    tables = CASES[words]
    assert refusal(build, **tables)
    problem = build(ON, **tables)
    assert list(faults(problem)) == ["X"] and words in faults(problem)["X"]
    rest, alone = (
        contents(x) for x in (without_faulty_orders(problem), build(ON, **tables | {"orders": ORDERS}))
    )
    assert rest | {"warnings": None} == alone | {"warnings": None}


def test_an_order_with_no_name_goes_by_its_row():
    assert faults(build(ON, **shop("P1||B|1|||"))) == {
        "(orders, row 31)": "orders, row 31: order_id is blank. Every row needs one."
    }


def test_assemblies_follow_unless_they_have_begun_and_do_not_count_towards_the_tenth():
    chain = [
        "P1|X|B|0|||",
        "P1|Begun|A|1|||X",
        *(f"P1|{y}|A|1|||{x}" for x, y in zip("XYZU", "YZUV", strict=True)),
    ]
    problem = build(ON, **shop("\n".join(chain), progress=PROGRESS + "Begun|10|L1|running|"))
    assert list(faults(problem)) == list("XYZUV") and "after Y, which is deferred" in faults(problem)["Z"]


def test_a_fault_in_an_orders_own_routing_is_its_alone_and_one_in_its_parts_is_not_its():
    routings = "part|step|machine|process_minutes|setup_minutes|order_id\nA|10|L1|1|1|\nA|10|L1|?|1|O1\n"
    problem = build(ON, **shop("P1|X|B|1|||\nP1|Y|B|1|||", routings=routings + "B|10|M9|1|1|\nB|10|M1|1|1|Y"))
    assert list(faults(problem)) == ["O1", "X"]


def test_a_fault_that_no_order_has_is_a_warning():
    problem = build(
        ON, **shop(routing=OF_B + "\nOld|10|L1|1|1|\nOld|30|L1|1|1|", progress=PROGRESS + "Z|10|L1|done|")
    )
    assert not faults(problem) and not len(problem.progress)
    assert [x.split(":")[0] for x in values(problem.warnings) if "No order is deferred" in x] == [
        "routings, row 5",
        "progress, row 1",
    ]


def test_a_tenth_of_the_orders_may_have_faults_and_no_more():
    orders = ORDERS.replace("|A|1|", "|A|0|", 3)
    assert len(faults(build(ON, orders=orders))) == 3
    message = refusal(build, ON, orders=orders.replace("|A|1|", "|B|1|", 1))
    assert (
        "row 4: part 'B' has no steps" in message and "4 of 30 orders have a fault, which is more" in message
    )


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"machines": small()["machines"] * 2}, "A fault in machines belongs to no single order"),
        ({"shifts": "day|start|end\nMoonday|08:00|16:00"}, "A fault in shifts"),
        ({"parts": "name|size\nA|1"}, "A fault in parts"),
        ({"routings": ROUTINGS + OF_B + "\n|30|M1|1|1|\nA|40|M1|1|1|"}, "row 5 could be of any part"),
    ],
)
def test_other_faults_still_refuse_and_say_why(tables, words):
    assert words in refusal(build, ON, **shop(**tables))


@pytest.mark.parametrize(
    ("table", "line", "name"),
    [("orders", "P1,Y,A,1,000,,,late", "Y"), ("orders", "P,1,Y", "1"), ("routings", "B,30,M1,1,5,1,0", "X")],
)
def test_a_row_whose_cells_have_slipped_is_set_aside_too(tmp_path, table, line, name):
    write_text(tmp_path, grids(small(**shop())))
    with (tmp_path / f"{table}.csv").open("a") as file:
        file.write(line)
    assert check_source(tmp_path).error.count == 1
    found = faults(read_problem(SourceSettings(path=tmp_path, **ON), "P1"))
    assert list(found) == [name] and "cells" in found[name] and "blank" not in found[name]


@pytest.mark.parametrize("queues", [False, True])
def test_a_plan_defers_it_and_the_validator_holds_the_plan_to_that(queues):
    problem = build(ON, **shop("P1|X|C|1|||"))
    plan = routesel.solve(problem, generations=0, queues=queues, alternatives=0)
    (deferral,) = plan.deferred
    assert (plan.status, len(plan.routes), deferral.reason) == ("partial", 30, "fault")
    routesel.validate(problem, plan)
    for words, changes in {
        "X has a fault, and is not deferred with it": {"deferred": ()},
        "X has a fault": {"deferred": (deferral.model_copy(update={"reason": "capacity"}),)},
        "O1 is deferred for a fault, and has none": {
            "deferred": (deferral, deferral.model_copy(update={"order_id": "O1"}))
        },
        "status is optimal": {"status": "optimal"},
    }.items():
        with pytest.raises(routesel.InvalidPlanError, match=words):
            routesel.validate(problem, replace(plan, **changes))
    with pytest.raises(routesel.UnroutableError, match="X cannot be routed: orders, row 31"):
        routesel.solve(problem, require_all=True)


def test_check_lists_them_and_exits_as_a_plan_with_deferred_orders_does(cli, tmp_path):
    write_text(tmp_path / "shop", grids(small(**shop("P1|X|C|1|||"))))
    (tmp_path / "routesel.toml").write_text('[source]\npath = "shop"\ndefer_faulty_orders = true')
    shown, answer = cli("check"), cli("check", "--json").json
    assert shown.code == 3 and "X: orders.csv, row 32: part 'C' is not in parts" in shown.out
    assert answer["ok"] and [(x["order_id"], x["reason"]) for x in answer["deferred"]] == [("X", "fault")]
