"""A plant in which order O2 has a routing of its own: 100 minutes on M2, 200 on L2 and 50 on M1."""

import pytest

from flows.periods.advisor import Advisor
from routesel.what_if.questions import NewOrder
from tests.plants import refusal, values
from tests.weeks import PROGRESS, WEEK, Plant, at, says, times

HEADER = "part|step|machine|process_minutes|setup_minutes|order_id\n"
OF_PART = "A|10|L1|30|30|\nA|20|M1|10|20|\n"
OF_O2 = "A|10|M2|10|0|O2\nA|20|L2|20|0|O2\nA|30|M1|5|0|O2\n"
ORDERS = "|O1|A|10|2000|\n|O2|A|10|2000|"


def planned(folder, routings=OF_PART + OF_O2, orders=ORDERS, **settings):
    plant = Plant(folder, **{"carry_over": True} | settings).write(orders, routings=HEADER + routings)
    plant.run("W1", at(0))
    return plant


def test_it_is_stored_reported_on_and_finished_by_its_own_steps(tmp_path):
    plant = planned(tmp_path)
    assert plant.store.plan("W1").routes == {"O1": ["L1", "M1"], "O2": ["M2", "L2", "M1"]}
    assert plant.store.order("W1", "O2").part == "A"
    assert "30" in refusal(plant.log, at(0, 9), "step.started", order_id="O1", step=30)
    plant.log(at(0, 9), "step.finished", order_id="O2", step=10)
    plan = plant.report(at(0, 10), "step.finished", order_id="O2", step=20)
    assert [step[:2] for step in times(plan, "O2")] == [("M2", "done"), ("L2", "done"), ("M1", None)]


def test_a_breakdown_interrupts_a_step_that_is_taken_to_run(tmp_path):
    plan = planned(tmp_path).report(at(0, 9), "machine.down", "M2", until=at(0, 12))
    assert times(plan, "O2")[0][::3] == ("M2", 240 + 40)


def test_a_promise_takes_the_routing_of_the_part_or_says_that_there_is_none(tmp_path):
    def promise(plant):
        return Advisor(plant.settings, plant.store, now=at(0)).promise("W1", NewOrder(part="A", quantity=1))

    plant = planned(tmp_path, orders="|O2|A|10|2000|")
    assert promise(plant).end == at(0, 9.5)
    plant.write("|O2|A|10|2000|", routings=HEADER + OF_O2)
    assert refusal(promise, plant) == (
        "new order for A: part 'A' has steps in routings.csv only for other orders. Add its routing, in rows "
        "with no order_id."
    )


@pytest.mark.parametrize("queues", [True, False])
def test_a_carried_order_keeps_its_routing_when_the_source_has_dropped_both(tmp_path, queues):
    plant = planned(tmp_path, orders=f"W1|O2|A|10||{WEEK - 50}", solver={"queues": queues})
    progress = None if queues else PROGRESS + "W1|O2|10|M2|done|"
    plant.write("W2|O3|A|10|2000|", routings=HEADER + OF_PART, progress=progress)
    for day in (7, 7.1):
        plan = plant.run("W2", at(day))
        assert plan.routes == {"O2": ["M2", "L2", "M1"], "O3": ["L1", "M1"]}


def test_the_last_step_of_the_part_does_not_finish_the_order(tmp_path):
    progress = PROGRESS + "W1|O1|20|M1|done|\nW1|O2|10|M2|done|\nW1|O2|20|L2|done|"
    orders = "W1|O1|A|10|2000|\nW1|O2|A|10|2000|"
    plant = Plant(tmp_path, carry_over=True).write(
        orders, routings=HEADER + OF_PART + OF_O2, progress=progress
    )
    assert list(plant.run("W2", at(7)).routes) == ["O2"]


def test_times_are_learned_for_the_part_where_an_order_has_the_same_and_else_for_the_machine(tmp_path):
    # Each lot takes twice its time. O0 to O3 have the part's time, and the others each their own.
    minutes = [3, 3, 3, 3, 1, 2, 4]
    routings = "A|10|L1|3|0|\n" + "\n".join(f"A|10|L1|{x}|0|O{n}" for n, x in enumerate(minutes))
    orders = "\n".join(f"|O{n}|A|10|4000|" for n in range(7))
    plant, hour = planned(tmp_path, routings, orders, learn_times=True), 8.0
    for n in (0, 1, 2, 4, 5):
        start, hour = hour, hour + minutes[n] / 3
        plant.log(at(0, hour), "step.started", order_id=f"O{n}", step=10, at=at(0, start))
        plant.log(at(0, hour), "step.finished", order_id=f"O{n}", step=10, at=at(0, hour))
    plant.run("W1", at(0, 16), "events")
    assert says(plant.run("W1", at(1, 6)), "learned from 5 steps")
    problem = plant.store.problem("W1")
    learned = dict(values(problem.routings, "part", "process_minutes"))
    assert [learned["A (order O3)"], learned["A (order O6)"]] == pytest.approx([6, 8], rel=0.2)
    assert {("A", None, 3), ("A", "order O4", 1)} < set(
        values(problem.learned_times, "part", "routing", "reports")
    )
    assert problem.learned_times["edited_at"].null_count == len(problem.learned_times)


def test_people_see_the_part_under_its_own_name(tmp_path, cli):
    # O2 is late, and O3 is deferred, since its only machine is too small.
    routings = HEADER + OF_O2.replace("M2", "L2").replace("M1", "L2") + "A|10|M1|1|0|O3"
    plant = Plant(tmp_path, solver={"spread": 0.2}, carry_over=True)
    plant.write("|O2|A|10|50|\n|O3|A|10||", routings=routings, parts="part|size\nA|150").run("W1", at(0))
    where = ("--store", "plans.db", "--period", "W1", "--now", at(0).isoformat())
    commands = [("routes",), ("routes", "--order", "O2"), ("routes", "--machine", "L2"), ("routes", "--json")]
    commands += [("report", "--out", "out.html"), ("export", "--out", "out", "--format", "csv")]
    results = [cli(*command, *where) for command in commands]
    assert {result.code for result in results} <= {0, 3}
    files = [tmp_path / "out.html", *(tmp_path / "out").iterdir()]
    assert not [
        x for x in (*(each.out for each in results), *(x.read_text() for x in files)) if "A (order" in x
    ]
